//! The wind, and its push on whatever is above the water.

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_protocol::flaw::{Flaw, within};
use shoal_protocol::model::Model;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

const AIR_KG_M3: f64 = 1.225;
/// Estimates of the area that the wind sees, times its drag coefficient, for a hull of one kilogram: a boat's, and that
/// of a diver lying awash. It grows as the mass to the power two thirds, so a boat of 22 kg shows 0.16 m².
const WINDAGE_M2: [f64; 2] = [0.02, 0.004];
/// Gusts are the sum of these: a period in seconds, and a share of the mean speed.
const GUSTS: [(f64, f64); 3] = [(7.0, 0.1), (23.0, 0.12), (61.0, 0.12)];

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wind {
    /// The mean. Gusts add up to a third.
    #[serde(default)]
    speed_mps: f64,
    /// Where it blows from. Defaults to north or, in a sea that is not calm, to a direction drawn from the seed.
    pub(crate) from_deg: Option<f64>,
}

impl Wind {
    /// North and east, on a hull at the surface that moves at `velocity`.
    pub(crate) fn force_n(self, model: &Model, downwind: Vec2, velocity: Vec2, now: Time) -> Vec2 {
        let gust: f64 =
            GUSTS.iter().map(|(period_s, share)| share * (std::f64::consts::TAU * now.0 / period_s).sin()).sum();
        let felt = downwind * self.speed_mps * (1.0 + gust) - velocity;
        let area_m2 = WINDAGE_M2[usize::from(model.max_depth_m > 0.0)] * model.hull.mass_kg.powf(2.0 / 3.0);
        felt * felt.norm() * AIR_KG_M3 * area_m2 / 2.0
    }

    pub(super) fn check(&self) -> Result<(), Flaw> {
        within("sim.wind.speed_mps", self.speed_mps, 0.0, 40.0)?;
        within("sim.wind.from_deg", self.from_deg.unwrap_or(0.0), -360.0, 360.0)
    }
}
