//! The figures of a site: how far out of bounds anyone got, how near to a vessel, and how well divers kept their height.

use shoal_protocol::mission::{Role, VehicleId};

use super::Row;
use super::rms::Rms;
use crate::capsule::Capsule;
use crate::scenario::Scenario;

#[derive(Default)]
pub(super) struct SiteScore {
    /// The furthest, and whose.
    pub(super) breach: Option<(f64, VehicleId)>,
    pub(super) vessel_distance_min_m: Option<f64>,
    pub(super) altitude_error: Rms,
}

impl SiteScore {
    pub(super) fn second(&mut self, scenario: &Scenario, rows: &[Row], vessels: &[Capsule]) {
        for row in rows.iter().filter(|row| row.phase != "dead") {
            let breach_m = -scenario.bounds.room_m(row.position);
            if breach_m > self.breach.map_or(0.0, |(furthest_m, _)| furthest_m) {
                self.breach = Some((breach_m, row.vehicle));
            }
            let distances_m = vessels.iter().map(|hull| hull.clearance_m(row.position));
            self.vessel_distance_min_m = distances_m.chain(self.vessel_distance_min_m).reduce(f64::min);
            let wanted_m = row.step.and_then(|id| scenario.mission.steps.get(id.index())?.altitude_m);
            if let Some(wanted_m) =
                wanted_m.filter(|_| row.line.is_some() && row.role == Role::Diver.name() && row.altitude_m.is_finite())
            {
                self.altitude_error.add(row.altitude_m - wanted_m);
            }
        }
    }
}
