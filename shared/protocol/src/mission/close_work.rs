//! What a mission says of a seabed dock, and of a tether.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Mission;
use crate::flaw::{Flaw, suggest, within};
use crate::mission::VehicleId;
use crate::model::Model;
use crate::plane::Vec2;

/// A sonar sees a feature from 2 to 25 m. These leave a margin at both ends.
const FEATURE_RANGE_M: (f64, f64) = (4.0, 18.0);
const MAX_FEATURE_POINTS: usize = 4;

/// A dock on the seabed, found by a known feature beside it. `P` is how a place is given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Dock<P> {
    pub at: P,
    pub depth_m: f64,
    /// Points that stand out on sonar. With two or more the compass's error is found too; with one, it is not.
    pub feature: Vec<P>,
    /// Where the vehicle leaves the surface. Defaults to above its search.
    pub dive_at: Option<P>,
    /// How long it waits at the dock for the payload's work to be called done.
    #[serde(default = "ten_minutes")]
    pub payload_s: f64,
    /// It hovers level, instead of at the tilt that costs no thrust.
    #[serde(default)]
    pub level: bool,
    /// The vehicles that end the mission in the dock instead of on the ship.
    #[serde(default)]
    pub recovers: Vec<String>,
}

fn ten_minutes() -> f64 {
    600.0
}

/// A cable from the ship, all paid out. It carries the radio's messages at any depth.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Tether {
    pub length_m: f64,
    pub diameter_m: f64,
    /// In the water.
    pub weight_n_per_m: f64,
    /// Past this pull the vehicle stops, and asks the operator.
    pub limit_n: f64,
}

impl Default for Tether {
    fn default() -> Self {
        Self { length_m: 100.0, diameter_m: 0.0076, weight_n_per_m: 0.01, limit_n: 50.0 }
    }
}

impl Tether {
    pub(super) fn check(&self, key: &str) -> Result<(), Flaw> {
        within(&format!("{key}.length_m"), self.length_m, 30.0, 2000.0)?;
        within(&format!("{key}.diameter_m"), self.diameter_m, 0.002, 0.05)?;
        within(&format!("{key}.weight_n_per_m"), self.weight_n_per_m, -1.0, 5.0)?;
        within(&format!("{key}.limit_n"), self.limit_n, 1.0, 1e4)
    }
}

impl Dock<Vec2> {
    pub fn feature_middle(&self) -> Vec2 {
        self.feature.iter().sum::<Vec2>() / self.feature.len().max(1) as f64
    }

    /// It must hover, move sideways, and go so deep.
    pub fn suits(&self, model: &Model) -> bool {
        model.can_stop() && model.pump.is_none() && model.can_sidle() && model.max_depth_m >= self.depth_m
    }

    pub(super) fn check(&self, mission: &Mission) -> Result<(), Flaw> {
        let clear_m = mission.site.water_depth_m.map_or(6500.0, |water_m| water_m - mission.safety.seabed_keep_out_m);
        within("dock.depth_m", self.depth_m, 2.0, clear_m)?;
        within("dock.payload_s", self.payload_s, 0.0, 1e6)?;
        let in_sight = |point: &Vec2| (FEATURE_RANGE_M.0..=FEATURE_RANGE_M.1).contains(&(point - self.at).norm());
        if !(1..=MAX_FEATURE_POINTS).contains(&self.feature.len()) || !self.feature.iter().all(in_sight) {
            let text = format!(
                "give 1 to {MAX_FEATURE_POINTS} points, each {} to {} m from the dock.",
                FEATURE_RANGE_M.0, FEATURE_RANGE_M.1
            );
            return Err(Flaw::new("dock.feature", text));
        }
        let middle = self.feature_middle() - self.at;
        if self.feature.iter().any(|point| (point - self.at).angle(&middle) > 0.4) {
            return Err(Flaw::new(
                "dock.feature",
                "from the dock these do not fit in the sonar's view. Keep them within 45°.",
            ));
        }
        let fitting: Vec<&str> =
            mission.ids().filter(|&id| self.suits(mission.model_of(id))).map(|id| mission.name_of(id)).collect();
        match self.recovers.iter().find(|name| !fitting.contains(&name.as_str())) {
            _ if fitting.is_empty() => {
                Err(Flaw::new("dock", "no vehicle can hover and move sideways at this depth. Add one."))
            }
            Some(name) => Err(Flaw::new(
                "dock.recovers",
                format!("`{name}` is no vehicle that can dock. {}", suggest(name, &fitting)),
            )),
            None => Ok(()),
        }
    }
}

impl Mission {
    /// The dock in which this vehicle ends the mission, if it does.
    pub fn berthing_dock(&self, vehicle: VehicleId) -> Option<&Dock<Vec2>> {
        self.dock.as_ref().filter(|dock| dock.recovers.iter().any(|name| name == self.name_of(vehicle)))
    }
}
