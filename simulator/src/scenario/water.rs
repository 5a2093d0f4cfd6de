//! The water: how it moves, what is in it, what lies under it, and the ice on top.

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_files::places::SpeedProfile;
use shoal_files::seabed::SeabedSource;
use shoal_files::source::Source;
use shoal_protocol::flaw::{Flaw, within};
use shoal_protocol::mission::{MAX_DISTANCE_M, Mission, WaterKind};
use shoal_protocol::plane::{Vec2, along};
use shoal_protocol::seabed::Seabed;
use shoal_protocol::time::Time;
use shoal_protocol::waters::Waters;
use std::sync::Arc;

use super::Velocity;

/// A plume's path is summed over so many layers.
const LAYERS: usize = 16;
/// Sound does not cross water shallower than this. An estimate.
const SOUND_DEPTH_M: f64 = 0.7;
const BED_MARGIN_M: f64 = 300.0;
/// The moon's half day.
const TIDE_PERIOD_S: f64 = 44_712.0;
/// The depth of the layer that the wind drives.
const WIND_LAYER_M: f64 = 10.0;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Water {
    /// Under ice, relative to the ice.
    pub(crate) current: Velocity,
    /// Added to it: a tidal stream that is slack at the start, and reaches this a quarter of a period later.
    tide: Velocity,
    /// Defaults to 44,712: the moon's half day.
    tide_period_s: Option<f64>,
    /// Without a `tide`: one that changes the current by this much in an hour, in a direction drawn from the seed.
    tide_change_mps: f64,
    /// Added to the current: eddies 400 m across, which turn this fast.
    pub(crate) eddies_mps: f64,
    /// Without `shear`: the surface runs this much faster downwind than the water from 10 m down.
    surface_shear_mps: f64,
    /// Of the surface above the sea, as a GPS gives it. The air is thinner there.
    pub(crate) altitude_m: f64,
    /// Defaults to 1025 or, where the site's water is fresh, 1000.
    density_kg_m3: Option<f64>,
    /// Added to the current: rows of depth_m, north_mps and east_mps.
    shear: Vec<[f64; 3]>,
    /// Defaults to what the fleet assumes.
    pub(super) sound_speed_mps: Option<f64>,
    pub(super) sound_speed_profile: Option<SpeedProfile>,
    /// Rows of depth_m, temperature_c and practical salinity. Defaults to 10 °C and 35 throughout.
    ctd: Vec<[f64; 3]>,
    /// The true depth. Defaults to the site's.
    depth_m: Option<f64>,
    /// The true seabed. Defaults to the site's, unless depth_m is given.
    seabed: Option<SeabedSource>,
    /// Makes land of all that is outside the fence or in a keep-out. From its edge the bed falls this much for each metre.
    shore_slope: Option<f64>,
    #[serde(skip)]
    bed: Option<Seabed>,
    #[serde(skip)]
    shore: Option<Arc<Waters>>,
    /// Rises in the seabed that the mission does not know of.
    banks: Vec<Bank>,
    /// The pump's level at which a profiler truly hangs. Defaults to its model's.
    pub(crate) neutral_pct: Option<f64>,
    pub(crate) leak: Option<Leak>,
    ice: Option<Ice>,
}

/// A smooth round hill.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Bank {
    north_m: f64,
    east_m: f64,
    radius_m: f64,
    /// At its top.
    depth_m: f64,
}

/// A leak on the seabed. Its plume rises, is carried by the current at each depth, and widens as it goes.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Leak {
    north_m: f64,
    east_m: f64,
    rise_mps: f64,
    /// The tracer at the source, where the plume's standard deviation is width_m.
    tracer: f64,
    width_m: f64,
    /// What that grows by for each metre risen.
    spread: f64,
}

/// The ice carries the ship and the floats round a circle.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Ice {
    drift_mps: f64,
    gyre_m: f64,
}

/// Linear between rows, and constant beyond them.
fn at_depth(rows: &[[f64; 3]], depth_m: f64) -> Option<Vec2> {
    let next = rows.partition_point(|row| row[0] < depth_m);
    let (above, below) = (rows.get(next.saturating_sub(1))?, rows.get(next).or(rows.last())?);
    let share = ((depth_m - above[0]) / (below[0] - above[0]).max(1e-9)).clamp(0.0, 1.0);
    Some(Vec2::new(above[1], above[2]).lerp(&Vec2::new(below[1], below[2]), share))
}

impl Water {
    pub(crate) fn ice_mps(&self, now: Time) -> Vec2 {
        self.ice.as_ref().map_or(Vec2::zeros(), |ice| along(now.0 * ice.drift_mps / ice.gyre_m) * ice.drift_mps)
    }

    pub(crate) fn current_at(&self, depth_m: f64, now: Time) -> Vec2 {
        let steady = self.current.vector() + at_depth(&self.shear, depth_m).unwrap_or_default() + self.ice_mps(now);
        match self.tide.vector() {
            tide if tide == Vec2::zeros() => steady,
            tide => steady + tide * (self.tide_rate() * now.0).sin(),
        }
    }

    /// In radians a second.
    fn tide_rate(&self) -> f64 {
        std::f64::consts::TAU / self.tide_period_s.unwrap_or(TIDE_PERIOD_S)
    }

    /// What `tide_change_mps` and `surface_shear_mps` add to the current, along the unit vectors that a run gives them.
    pub(crate) fn drawn_current_at(&self, depth_m: f64, now: Time, flood: Vec2, downwind: Vec2) -> Vec2 {
        let has_tide = self.tide_change_mps > 0.0 && self.tide.vector() == Vec2::zeros();
        let rate = self.tide_rate();
        let tide_mps = if has_tide { self.tide_change_mps / (3600.0 * rate) * (rate * now.0).sin() } else { 0.0 };
        let shear_mps = if self.shear.is_empty() { self.surface_shear_mps } else { 0.0 };
        flood * tide_mps + downwind * shear_mps * (1.0 - depth_m / WIND_LAYER_M).max(0.0)
    }

    pub(crate) fn density_kg_m3(&self, mission: &Mission) -> f64 {
        self.density_kg_m3.unwrap_or(if mission.site.water == WaterKind::Fresh { 1000.0 } else { 1025.0 })
    }

    /// Temperature and salinity.
    pub(crate) fn ctd_at(&self, depth_m: f64) -> (f64, f64) {
        at_depth(&self.ctd, depth_m).map_or((10.0, 35.0), |values| (values.x, values.y))
    }

    fn flat_m(&self, mission: &Mission) -> f64 {
        self.depth_m.or(mission.site.water_depth_m).unwrap_or(f64::INFINITY)
    }

    pub(crate) fn seabed_m(&self, mission: &Mission, at: Vec2) -> f64 {
        let flat_m = self.bed.as_ref().and_then(|bed| bed.depth_m(at)).unwrap_or(self.flat_m(mission));
        let flat_m = self
            .shore
            .as_ref()
            .zip(self.shore_slope)
            .map_or(flat_m, |(shore, slope)| flat_m.min(shore.room_m(at) * slope));
        let over_bank = self.banks.iter().map(|bank| {
            let out = ((at - Vec2::new(bank.north_m, bank.east_m)).norm() / bank.radius_m).min(1.0);
            bank.depth_m + (flat_m - bank.depth_m) * out * out * (3.0 - 2.0 * out)
        });
        over_bank.fold(flat_m, f64::min)
    }

    /// Reads the true seabed, for as far round the work as any vehicle may get.
    pub(super) fn lay_seabed(&mut self, mission: &Mission, source: &Source, bounds: &Arc<Waters>) -> Result<(), Flaw> {
        let ((low, high), margin) = (mission.bounds(), Vec2::repeat(BED_MARGIN_M));
        let read = |file: &SeabedSource| {
            file.resolve(
                "sim.water.seabed",
                source,
                mission.site.origin,
                (low - margin, high + margin),
                &mut Vec::new(),
            )
        };
        self.bed = self.seabed.as_ref().map(read).transpose()?.or(mission
            .site
            .seabed
            .clone()
            .filter(|_| self.depth_m.is_none()));
        self.shore = self.shore_slope.map(|_| Arc::clone(bounds));
        Ok(())
    }

    /// Whether land or shallows lie between two places. Sound gets over a deeper shoal by bouncing.
    pub(crate) fn blocks_sound(&self, from: Vec2, to: Vec2) -> bool {
        let by_land = self
            .shore
            .as_ref()
            .zip(self.shore_slope)
            .is_some_and(|(shore, slope)| !shore.is_clear(from, to, SOUND_DEPTH_M / slope));
        by_land
            || self.bed.as_ref().is_some_and(|bed| {
                let steps = ((to - from).norm() / bed.cell_m()).ceil().min(1000.0);
                (1..steps as u32).any(|step| {
                    bed.depth_m(from.lerp(&to, f64::from(step) / steps)).is_some_and(|depth_m| depth_m < SOUND_DEPTH_M)
                })
            })
    }

    /// The middle of the plume at a depth, and its standard deviation there.
    pub(crate) fn plume_at(&self, mission: &Mission, depth_m: f64) -> Option<(Vec2, f64)> {
        let (leak, risen_m) = (self.leak.as_ref()?, (self.flat_m(mission) - depth_m).max(0.0));
        let layer_m = risen_m / LAYERS as f64;
        let carried: Vec2 = (0..LAYERS).map(|i| self.current_at(depth_m + (i as f64 + 0.5) * layer_m, Time(0.0))).sum();
        Some((
            Vec2::new(leak.north_m, leak.east_m) + carried * layer_m / leak.rise_mps,
            leak.width_m + leak.spread * risen_m,
        ))
    }

    pub(crate) fn tracer_at(&self, mission: &Mission, at: Vec2, depth_m: f64) -> f64 {
        self.plume_at(mission, depth_m).zip(self.leak.as_ref()).map_or(0.0, |((middle, width_m), leak)| {
            leak.tracer
                * (leak.width_m / width_m).powi(2)
                * (-(at - middle).norm_squared() / (2.0 * width_m * width_m)).exp()
        })
    }

    pub(super) fn check(&self, mission: &Mission) -> Result<(), Flaw> {
        let limit =
            |key: &str, value: f64, least: f64, most: f64| within(&format!("sim.water.{key}"), value, least, most);
        let far = MAX_DISTANCE_M;
        self.current.check("sim.water.current")?;
        self.tide.check("sim.water.tide")?;
        limit("tide_change_mps", self.tide_change_mps, 0.0, 1.5)?;
        limit("eddies_mps", self.eddies_mps, 0.0, 1.5)?;
        limit("surface_shear_mps", self.surface_shear_mps, 0.0, 1.5)?;
        limit("tide_period_s", self.tide_period_s.unwrap_or(600.0), 600.0, 1e6)?;
        limit("altitude_m", self.altitude_m, -500.0, 6000.0)?;
        limit("density_kg_m3", self.density_kg_m3.unwrap_or(1000.0), 950.0, 1300.0)?;
        limit("depth_m", self.depth_m.unwrap_or(1.0), 1.0, 11_000.0)?;
        limit("shore_slope", self.shore_slope.unwrap_or(1.0), 0.01, 100.0)?;
        limit("neutral_pct", self.neutral_pct.unwrap_or(50.0), 0.0, 100.0)?;
        for (name, rows, (least, most)) in [("shear", &self.shear, (-3.0, 3.0)), ("ctd", &self.ctd, (-2.5, 42.0))] {
            for (i, row) in rows.iter().enumerate() {
                limit(&format!("{name}.{i}"), row[0], if i == 0 { 0.0 } else { rows[i - 1][0] }, 11_000.0)?;
                row[1..].iter().try_for_each(|&value| limit(&format!("{name}.{i}"), value, least, most))?;
            }
        }
        let flat_m = self.flat_m(mission);
        if flat_m.is_infinite() && (self.leak.is_some() || !self.banks.is_empty()) {
            return Err(Flaw::new("sim.water", "a bank or a leak needs a seabed. Give [site] water_depth_m."));
        }
        for (i, bank) in self.banks.iter().enumerate() {
            let limits = [
                ("north_m", bank.north_m, -far, far),
                ("east_m", bank.east_m, -far, far),
                ("radius_m", bank.radius_m, 1.0, far),
                ("depth_m", bank.depth_m, 1.0, flat_m),
            ];
            limits
                .into_iter()
                .try_for_each(|(key, value, least, most)| limit(&format!("banks.{i}.{key}"), value, least, most))?;
        }
        let of_leak = self.leak.iter().flat_map(|leak| {
            [
                ("leak.north_m", leak.north_m, -far, far),
                ("leak.east_m", leak.east_m, -far, far),
                ("leak.rise_mps", leak.rise_mps, 0.001, 5.0),
                ("leak.tracer", leak.tracer, 0.0, 1e6),
                ("leak.width_m", leak.width_m, 0.1, 1000.0),
                ("leak.spread", leak.spread, 0.0, 1.0),
            ]
        });
        let of_ice = self
            .ice
            .iter()
            .flat_map(|ice| [("ice.drift_mps", ice.drift_mps, 0.0, 1.0), ("ice.gyre_m", ice.gyre_m, 100.0, far)]);
        of_leak.chain(of_ice).try_for_each(|(key, value, least, most)| limit(key, value, least, most))?;
        match self.ice.is_some() && !mission.is_under_ice() {
            true => Err(Flaw::new("sim.water.ice", "only [mission.circle] is flown under ice. Remove the ice.")),
            false => Ok(()),
        }
    }
}
