//! Where the vehicle believed itself to be in the last minutes, so that a late reading is put where its water was met.

use std::collections::VecDeque;

use shoal_files::payload::MAX_AGE_S;
use shoal_protocol::payload::{Place, Stamp};
use shoal_protocol::time::Time;

const PERIOD_S: f64 = 0.99;
/// Across a longer gap, the track is not known.
const MAX_GAP_S: f64 = 5.0;

#[derive(Default)]
pub(super) struct Track {
    places: VecDeque<(Time, Place)>,
}

impl Track {
    pub(super) fn add(&mut self, now: Time, place: Place) {
        // The last entry is always the latest. It is kept only if it lies a period after the one before.
        if self.places.len() > 1
            && self.places[self.places.len() - 1].0 - self.places[self.places.len() - 2].0 < PERIOD_S
        {
            self.places.pop_back();
        }
        while self.places.back().is_some_and(|(time, _)| *time >= now) {
            self.places.pop_back();
        }
        while self.places.front().is_some_and(|(time, _)| now - *time > MAX_AGE_S + MAX_GAP_S) {
            self.places.pop_front();
        }
        self.places.push_back((now, place));
    }

    pub(super) fn stamp(&self, time: Time) -> Stamp {
        let index = self.places.partition_point(|(known, _)| *known < time);
        let place = self.places.get(index).and_then(|&(later, to)| {
            if later == time {
                return Some(to);
            }
            let (earlier, from) = self.places[index.checked_sub(1)?];
            let share = (time - earlier) / (later - earlier);
            (later - earlier <= MAX_GAP_S).then(|| Place {
                position: from.position.lerp(&to.position, share),
                depth_m: from.depth_m + (to.depth_m - from.depth_m) * share,
                radius95_m: from.radius95_m.max(to.radius95_m),
            })
        });
        Stamp { time, place }
    }
}

#[cfg(test)]
mod tests {
    use shoal_protocol::plane::Vec2;

    use super::*;

    #[test]
    fn a_time_is_placed_between_its_neighbours_but_not_before_the_first_or_in_a_gap() {
        let mut track = Track::default();
        for time_s in (50..500).chain(600..700).map(|tick| f64::from(tick) / 5.0) {
            track.add(Time(time_s), Place { position: Vec2::new(2.0 * time_s, 0.0), depth_m: 1.0, radius95_m: 1.0 });
        }
        let north_m = |time_s| track.stamp(Time(time_s)).place.map(|place| (place.position.x * 1e3).round() / 1e3);
        assert_eq!([5.0, 42.3, 110.0, 139.8].map(north_m), [None, Some(84.6), None, Some(279.6)]);
    }
}
