//! The other traffic that the ship knows of: by AIS, or because the operator has marked it.

use serde::{Deserialize, Serialize};
use shoal_protocol::mission::Mission;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;
use shoal_protocol::vessel::Vessel;

use crate::bounds::Circle;
use crate::io::VesselReport;

/// With more, the furthest from the ship is forgotten. Each needs a number of one byte.
const MAX_KNOWN: usize = 200;
/// AIS gives a vessel's size only every six minutes. Until then, and for one that never does, this is its length.
const UNKNOWN_LENGTH_M: f64 = 20.0;
/// A GPS gives some speed even at a mooring. So a new vessel is under way from half a knot, and one that is known must
/// pass a further mark to change, or each report could have the plan made again.
const UNDER_WAY_MPS: f64 = 0.26;
const STOPPED_MPS: f64 = 0.15;
const MOVED_OFF_MPS: f64 = 0.4;
/// Two receivers on one ship agree on its velocity to within this.
const OWN_SPEED_MPS: f64 = 0.5;
/// A vessel matters to a place if it comes this near to it within this time.
const NEAR_M: f64 = 800.0;
const SOON_S: f64 = 600.0;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Vessels(Vec<Known>);

#[derive(Serialize, Deserialize)]
pub(crate) struct Known {
    /// Its MMSI, or what the operator called it.
    pub(crate) id: String,
    pub(crate) name: Option<String>,
    pub(crate) vessel: Vessel,
    expires: Time,
}

impl Known {
    pub(crate) fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

/// Whether a report is the ship's own. gpsd passes those on like any other, and so does a second receiver aboard.
pub(crate) fn is_own(report: &VesselReport, ship: Vec2, velocity: Vec2) -> bool {
    let is_aboard = (report.position - ship).norm() < report.length_m.unwrap_or(0.0).max(UNKNOWN_LENGTH_M);
    is_aboard && (report.velocity - velocity).norm() < OWN_SPEED_MPS
}

impl Vessels {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Known> {
        self.0.iter()
    }

    pub(crate) fn take(&mut self, report: &VesselReport, ship: Vec2, now: Time) {
        let before = self.0.iter().position(|known| known.id == report.id).map(|index| self.0.remove(index));
        let free = || {
            (0..=u8::MAX).find(|number| self.0.iter().all(|known| known.vessel.number != *number)).unwrap_or_default()
        };
        let vessel = Vessel {
            number: before.as_ref().map_or_else(free, |known| known.vessel.number),
            time: now,
            position: report.position,
            velocity: report.velocity.cap_magnitude(VesselReport::MAX_SPEED_MPS),
            length_m: report.length_m.unwrap_or(UNKNOWN_LENGTH_M).clamp(1.0, VesselReport::MAX_LENGTH_M),
        };
        let least_mps =
            before.map_or(UNDER_WAY_MPS, |known| if known.vessel.is_under_way() { STOPPED_MPS } else { MOVED_OFF_MPS });
        let vessel =
            if vessel.velocity.norm() > least_mps { vessel } else { Vessel { velocity: Vec2::zeros(), ..vessel } };
        if vessel.is_finite() && report.for_s > 0.0 {
            self.0.push(Known {
                id: report.id.clone(),
                name: report.name.clone(),
                vessel,
                expires: now + report.for_s,
            });
        }
        if self.0.len() > MAX_KNOWN {
            self.0.sort_by_key(|known| (known.vessel.position_at(now) - ship).norm() as u64);
            self.0.pop();
        }
    }

    pub(crate) fn forget_old(&mut self, now: Time) {
        self.0.retain(|known| now < known.expires);
    }

    /// Those that matter to a vehicle at `place`, the nearest to pass first.
    pub(crate) fn near(&self, place: Vec2, now: Time) -> Vec<&Known> {
        let miss_m =
            |known: &Known| known.vessel.nearest_m(&[(0.0, place), (SOON_S, place)], now) - known.vessel.length_m / 2.0;
        let mut near: Vec<&Known> = self.0.iter().filter(|known| miss_m(known) < NEAR_M).collect();
        near.sort_by(|a, b| miss_m(a).total_cmp(&miss_m(b)));
        near
    }

    /// The water that plans leave to the vessels that lie still near the work.
    pub(crate) fn moorings(&self, mission: &Mission, ship: Vec2) -> Vec<Circle> {
        let mut still = self.0.iter().map(|known| &known.vessel).filter(|vessel| !vessel.is_under_way()).peekable();
        let Some((low, high)) = still.peek().map(|_| mission.bounds()) else { return Vec::new() };
        let mut near: Vec<&Vessel> =
            still.filter(|vessel| (vessel.position - vessel.position.sup(&low).inf(&high)).norm() < NEAR_M).collect();
        near.sort_by_key(|vessel| vessel.number);
        near.into_iter().map(|vessel| (vessel.position, vessel.berth_m(mission, ship))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vessel_that_creeps_is_neither_moored_nor_under_way_by_turns() {
        let mut vessels = Vessels::default();
        let states = [0.3, 0.2, 0.3, 0.1, 0.3, 0.2, 0.5].map(|speed_mps| {
            let (position, velocity) = (Vec2::x() * 500.0, Vec2::y() * speed_mps);
            vessels.take(
                &VesselReport { id: "1".into(), name: None, position, velocity, length_m: None, for_s: 60.0 },
                Vec2::zeros(),
                Time(0.0),
            );
            vessels.0[0].vessel.is_under_way()
        });
        assert_eq!(states, [true, true, true, false, false, false, true]);
    }
}
