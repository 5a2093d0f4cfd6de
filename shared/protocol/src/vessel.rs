//! Other traffic: a vessel that is not the fleet's, and how near it will come.

use serde::{Deserialize, Serialize};

use crate::mission::Mission;
use crate::plane::{Vec2, starboard_of};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vessel {
    /// The ship's own number for it, which is short enough for a frame.
    pub number: u8,
    /// When it was at `position`.
    pub time: Time,
    pub position: Vec2,
    pub velocity: Vec2,
    pub length_m: f64,
}

impl Vessel {
    /// The most that the fleet is told of at once.
    pub const MAX_TOLD: usize = 16;
    /// The ship gives one that lies still no velocity at all. This allows for a frame's rounding.
    const UNDER_WAY_MPS: f64 = 0.05;

    pub fn position_at(&self, time: Time) -> Vec2 {
        self.position + self.velocity * (time - self.time)
    }

    pub fn is_under_way(&self) -> bool {
        self.velocity.norm() > Self::UNDER_WAY_MPS
    }

    /// How far from its middle the fleet keeps. A neighbour at a quay is passed nearer than that, since the deck must be
    /// reached.
    pub fn berth_m(&self, mission: &Mission, ship: Vec2) -> f64 {
        let (half_m, wanted_m) = (self.length_m / 2.0, mission.safety.vessel_distance_m);
        let spare_m = (self.position - ship).norm() - half_m - mission.ship.clearance_m;
        half_m + if self.is_under_way() { wanted_m } else { wanted_m.min(spare_m).max(mission.min_separation_m) }
    }

    /// How deep a diver must be to pass under it. AIS seldom gives a true draught, so this is a generous one for its length.
    pub fn keel_clearance_m(&self) -> f64 {
        (self.length_m / 15.0).clamp(1.0, 20.0) + 3.0
    }

    /// Whether something that goes straight from `from`, at `time`, to `to`, `seconds` later, crosses its track ahead of
    /// it and within `reach_m` of it.
    pub fn is_crossed_ahead(&self, [from, to]: [Vec2; 2], time: Time, seconds: f64, reach_m: f64) -> bool {
        let Some(ahead) = self.velocity.try_normalize(Self::UNDER_WAY_MPS) else { return false };
        let [first, last] = [from - self.position_at(time), to - self.position_at(time + seconds)];
        let [before, after] = [first, last].map(|offset| offset.dot(&starboard_of(ahead)));
        // One that begins on the track must leave it to one side or the other.
        before * after < 0.0
            && before.abs() > self.length_m / 2.0 + 10.0
            && (0.0..reach_m).contains(&first.lerp(&last, before / (before - after)).dot(&ahead))
    }

    pub fn is_finite(&self) -> bool {
        (self.time.0 + self.position.norm() + self.velocity.norm() + self.length_m).is_finite()
    }

    /// For something that is at `from` at `time` and keeps `velocity`: in how many seconds it is nearest to the vessel
    /// within `horizon_s`, and where it then is from the vessel's middle.
    fn closest_approach(&self, from: Vec2, velocity: Vec2, time: Time, horizon_s: f64) -> (f64, Vec2) {
        let (offset, closing) = (from - self.position_at(time), velocity - self.velocity);
        let after_s = (-offset.dot(&closing) / closing.norm_squared().max(1e-9)).clamp(0.0, horizon_s);
        (after_s, offset + closing * after_s)
    }

    /// The least distance to its middle, for something that goes straight from each of these places to the next. Each
    /// place has the seconds after `time` at which it is reached.
    pub fn nearest_m(&self, way: &[(f64, Vec2)], time: Time) -> f64 {
        let on_leg = |leg: &[(f64, Vec2)]| {
            let [(began_s, from), (ended_s, to)] = [leg[0], leg[1]];
            let seconds = (ended_s - began_s).max(1e-6);
            self.closest_approach(from, (to - from) / seconds, time + began_s, seconds).1.norm()
        };
        way.windows(2).map(on_leg).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EASTBOUND: Vessel = Vessel {
        number: 0,
        time: Time(0.0),
        position: Vec2::new(100.0, -100.0),
        velocity: Vec2::new(0.0, 1.0),
        length_m: 10.0,
    };

    #[test]
    fn a_boat_that_stops_short_of_the_track_misses_by_what_is_left() {
        let way = [(0.0, Vec2::zeros()), (40.0, Vec2::new(40.0, 0.0)), (300.0, Vec2::new(40.0, 0.0))];
        assert!((EASTBOUND.nearest_m(&way, Time(0.0)) - 60.0).abs() < 1e-9);
    }

    #[test]
    fn a_fast_boat_crosses_ahead_and_a_slow_one_astern() {
        let crosses_ahead =
            |seconds| EASTBOUND.is_crossed_ahead([Vec2::zeros(), Vec2::new(200.0, 0.0)], Time(0.0), seconds, 500.0);
        assert_eq!([100.0, 400.0].map(crosses_ahead), [true, false]);
    }
}
