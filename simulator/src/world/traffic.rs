//! The vessels that are not the fleet's: where each truly is, and what its AIS says.

use rand_chacha::ChaCha8Rng;
use shoal_coordinator::VesselReport;
use shoal_protocol::plane::{Vec2, along};
use shoal_protocol::time::Time;

use super::faults::Faults;
use super::noise::normal;
use crate::capsule::Capsule;
use crate::scenario::Scenario;

/// ITU-R M.1371: a class A station reports this often under way at up to 14 knots, and this often at anchor.
const UNDER_WAY_S: u64 = 10;
const AT_ANCHOR_S: u64 = 180;
/// Estimates, for a plain GPS receiver.
const POSITION_SD_M: f64 = 2.0;
const VELOCITY_SD_MPS: f64 = 0.02;
/// A hull is this many times as long as it is wide.
const SLENDERNESS: f64 = 4.0;
/// In a range that is given to no country.
const FIRST_MMSI: usize = 100_000_001;

pub(crate) struct Traffic {
    rng: ChaCha8Rng,
}

impl Traffic {
    pub(crate) fn new(rng: ChaCha8Rng) -> Self {
        Self { rng }
    }

    /// Each vessel that has appeared: its place in the scenario's list, how long ago that was, and its hull.
    pub(crate) fn hulls<'a>(
        scenario: &'a Scenario,
        faults: &'a Faults,
        now: Time,
    ) -> impl Iterator<Item = (usize, f64, Capsule)> + 'a {
        scenario.sim.vessel.iter().enumerate().filter_map(move |(index, vessel)| {
            let began = vessel.after.map_or(Some(Time(0.0)), |anchor| faults.time_of(anchor))?;
            let age_s = Some(now - began - vessel.at_s).filter(|age_s| *age_s >= 0.0)?;
            let (ahead, length_m) = (along(vessel.heading_deg.to_radians()), vessel.length_m.unwrap_or(12.0));
            let middle = vessel.at.resolve("", scenario.mission.site.origin).ok()? + ahead * vessel.speed_mps * age_s;
            let radius_m = length_m / SLENDERNESS / 2.0;
            let ends = [-1.0, 1.0].map(|end| middle + ahead * end * (length_m / 2.0 - radius_m));
            Some((index, age_s, Capsule { ends, radius_m, velocity: ahead * vessel.speed_mps }))
        })
    }

    /// Due once a second.
    pub(crate) fn reports(&mut self, scenario: &Scenario, faults: &Faults, now: Time) -> Vec<VesselReport> {
        let is_due = |(index, age_s, hull): &(usize, f64, Capsule)| {
            let period_s = if hull.velocity == Vec2::zeros() { AT_ANCHOR_S } else { UNDER_WAY_S };
            scenario.sim.vessel[*index].ais.unwrap_or(true) && *age_s as u64 % period_s == 1
        };
        let report = |(index, _, hull): (usize, f64, Capsule)| VesselReport {
            id: (FIRST_MMSI + index).to_string(),
            name: Some(format!("VESSEL {}", index + 1)),
            position: ((hull.ends[0] + hull.ends[1]) / 2.0).map(|m| m + normal(&mut self.rng, POSITION_SD_M)),
            velocity: hull.velocity.map(|mps| mps + normal(&mut self.rng, VELOCITY_SD_MPS)),
            length_m: Some((2.0 * SLENDERNESS * hull.radius_m).round()),
            for_s: VesselReport::AIS_LIFE_S,
        };
        Self::hulls(scenario, faults, now).filter(is_due).map(report).collect()
    }
}
