//! The history that a console page needs if it is opened late: the vehicles' trails, and the seabed surveyed so far.

use std::collections::{BTreeMap, VecDeque};

use shoal_protocol::mission::VehicleId;
use shoal_protocol::plane::Vec2;

use crate::view::Sweep;

/// A trail covers the last 2 km or more. `web/store.js` extends it in the browser, with the same numbers.
const TRAIL_STEP_M: f64 = 4.0;
const TRAIL_POINTS: usize = 500;
/// The most survey lines kept, counting each vehicle's run of a line separately. Beyond this, the oldest is dropped.
const MAX_RUNS: usize = 4000;
/// Surveyed stretches of a line are merged if the gap between them is within this.
const JOIN_M: f64 = 1.0;

#[derive(Default)]
pub(super) struct TrackHistory {
    trails: BTreeMap<String, VecDeque<Vec2>>,
    /// By the line's number and the vehicle.
    runs: BTreeMap<(u32, VehicleId), Vec<Sweep>>,
}

impl TrackHistory {
    pub(super) fn follow<'a>(&mut self, places: impl Iterator<Item = (&'a str, Vec2)>) {
        for (name, place) in places {
            let trail = self.trails.entry(name.to_owned()).or_default();
            if trail.back().is_none_or(|last| (place - last).norm() >= TRAIL_STEP_M) {
                trail.push_back(rounded(place));
            }
            if trail.len() > TRAIL_POINTS {
                trail.pop_front();
            }
        }
    }

    /// Merges in newly surveyed stretches. Returns whether the coverage has changed.
    pub(super) fn cover(&mut self, sweeps: Vec<Sweep>) -> bool {
        let mut changed = false;
        for mut sweep in sweeps {
            let run = self.runs.entry((sweep.line, sweep.vehicle)).or_default();
            if run.iter().any(|old| old.along_m.start <= sweep.along_m.start && sweep.along_m.end <= old.along_m.end) {
                continue;
            }
            run.retain(|old| {
                let (new, old) = (&mut sweep.along_m, &old.along_m);
                let apart = old.end + JOIN_M < new.start || new.end + JOIN_M < old.start;
                if !apart {
                    *new = new.start.min(old.start)..new.end.max(old.end);
                }
                apart
            });
            run.push(sweep);
            changed = true;
        }
        while self.runs.len() > MAX_RUNS {
            self.runs.pop_first();
        }
        changed
    }

    pub(super) fn trails(&self) -> &BTreeMap<String, VecDeque<Vec2>> {
        &self.trails
    }

    /// The width of each of [`Self::covered`].
    pub(super) fn swaths_m(&self) -> Vec<f64> {
        self.runs.values().flatten().map(|sweep| sweep.swath_m).collect()
    }

    /// The two ends of each surveyed strip's centre line.
    pub(super) fn covered(&self) -> Vec<[Vec2; 2]> {
        let ends =
            |sweep: &Sweep| [sweep.along_m.start, sweep.along_m.end].map(|m| rounded(sweep.start.offset(m, 0.0)));
        self.runs.values().flatten().map(ends).collect()
    }
}

fn rounded(place: Vec2) -> Vec2 {
    place.map(|m| (m * 10.0).round() / 10.0)
}

#[cfg(test)]
mod tests {
    use shoal_protocol::plane::Pose;

    use super::*;

    #[test]
    fn overlapping_reports_make_one_strip_and_a_gap_stays_a_gap() {
        let start = Pose { position: Vec2::new(100.0, 7.0), heading: 0.0 };
        let mut track_history = TrackHistory::default();
        let news = [0.0..20.0, 15.0..40.0, 16.0..30.0, 60.0..80.0].map(|along_m| {
            track_history.cover(vec![Sweep { vehicle: VehicleId(1), line: 1, start, along_m, swath_m: 30.0 }])
        });
        assert_eq!(news, [true, true, false, true]);
        assert_eq!(
            track_history.covered(),
            [[100.0, 140.0], [160.0, 180.0]].map(|ends| ends.map(|north| Vec2::new(north, 7.0)))
        );
    }
}
