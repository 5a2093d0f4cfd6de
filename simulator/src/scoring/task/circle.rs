//! How well gliders kept their circle, and how well the first one's track is rebuilt from its stored ranges.

use std::fmt::Write;

use shoal_agent::Reading;
use shoal_agent::navigation::{StoredRange, rebuild};
use shoal_protocol::mission::{Circle, Mission, VehicleId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::super::rms::Rms;
use super::{Findings, Mean, Measured, Row};
use crate::report::Plot;
use crate::scenario::Scenario;

pub(in crate::scoring) struct Score {
    circle: Circle,
    middle: Option<VehicleId>,
    first_glider: Option<VehicleId>,
    error: Mean,
    worst_m: f64,
    /// The first glider's: days, true range to the float in km.
    history: Vec<(f64, f64)>,
    start: Option<Vec2>,
    /// With whose each is, and where the glider truly was.
    ranges: Vec<(StoredRange, VehicleId, Vec2)>,
}

const DAY_S: f64 = 86_400.0;

impl Score {
    pub(super) fn new(circle: &Circle, mission: &Mission) -> Self {
        Self {
            circle: circle.clone(),
            middle: mission.find(&circle.float),
            first_glider: mission.ids().find(|&id| mission.model_of(id).glide.is_some()),
            error: Mean::default(),
            worst_m: 0.0,
            history: Vec::new(),
            start: None,
            ranges: Vec::new(),
        }
    }

    pub(super) fn second(&mut self, now: Time, rows: &[Row]) {
        let Some(middle) = rows.iter().find(|row| Some(row.vehicle) == self.middle) else { return };
        for glider in rows.iter().filter(|row| row.role == "glider") {
            let range_m = (glider.position - middle.position).norm();
            let error_m = (range_m - self.circle.radii_m[self.circle.ring_at(now.0)]).abs();
            self.error.add(error_m);
            self.worst_m = self.worst_m.max(error_m);
            self.history
                .extend((Some(glider.vehicle) == self.first_glider).then_some((now.0 / DAY_S, range_m / 1000.0)));
        }
    }

    pub(super) fn measured(&mut self, measured: &Measured, believed: impl Fn(VehicleId) -> Option<Vec2>) {
        let Reading::Range { time_s, beacon, range_m } = measured.reading else { return };
        if let Some(float) = believed(beacon).filter(|_| Some(measured.vehicle) == self.first_glider) {
            self.start.get_or_insert(measured.estimate);
            self.ranges.push((StoredRange { time: time_s, float, range_m }, beacon, measured.truth));
        }
    }

    pub(super) fn finish(self, scenario: &Scenario) -> Findings {
        let track =
            rebuild(self.start.unwrap_or_default(), &self.ranges.iter().map(|stored| stored.0).collect::<Vec<_>>());
        let (mut rebuilt, mut csv) =
            (Rms::default(), "time_s,beacon,range_m,beacon_north_m,beacon_east_m\n".to_owned());
        for ((range, beacon, truth), (position, _)) in self.ranges.iter().zip(&track) {
            rebuilt.add((position - truth).norm());
            let name = scenario.mission.name_of(*beacon);
            let _ =
                writeln!(csv, "{},{name},{:.1},{:.1},{:.1}", range.time.0, range.range_m, range.float.x, range.float.y);
        }
        // A second ping whose first was missed reads as a range that would flatten the plot.
        let max_km = 2.0 * self.history.iter().map(|&(_, km)| km).fold(0.0, f64::max);
        let heard = self
            .ranges
            .iter()
            .filter(|stored| Some(stored.1) == self.middle)
            .map(|(range, ..)| (range.time.0 / DAY_S, range.range_m / 1000.0))
            .filter(|&(_, km)| km < max_km);
        let in_km = |position: &Vec2| (position.y / 1000.0, position.x / 1000.0);
        let html = [
            Plot::new("Range to the float", "Line: true. Dots: as heard, up to twice the greatest.", ("days", "km"))
                .dots(heard)
                .line(self.history),
            Plot::new(
                "Track",
                "Line: true. Dots: rebuilt afterwards from the ranges to all floats.",
                ("km east", "km north"),
            )
            .line(self.ranges.iter().map(|stored| in_km(&stored.2)))
            .dots(track.iter().map(|(position, _)| in_km(position))),
        ];
        let mut findings =
            Findings { files: vec![("ranges.csv", csv)], html: html.map(Plot::html).concat(), ..Findings::default() };
        findings.figure("circle_error_mean_m", self.error.value());
        findings.figure("circle_error_max_m", self.error.value().map(|_| self.worst_m));
        findings.figure("rebuilt_rms_m", rebuilt.value());
        findings
    }
}
