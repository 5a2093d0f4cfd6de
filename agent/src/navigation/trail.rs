//! Remembers raw dead reckoning, so that a late measurement can be applied where the vehicle then was.

use std::collections::VecDeque;

use shoal_protocol::plane::{Vec2, along, starboard_of};
use shoal_protocol::time::Time;

use super::Motion;
use super::filter::{CURRENT, GYRO_DRIFT, HEADING, POSITION, SPEED_SCALE, State, pair};

/// Long enough for a lost vehicle to gather a fix from one slow beacon.
const MEMORY_S: f64 = 400.0;
/// Bounds the memory when motion is logged very often.
const MAX_MARKS: usize = 8192;
/// A measurement may be this far ahead of the last motion. Further ahead, its time is wrong.
const LOOK_AHEAD_S: f64 = 5.0;

pub(super) fn rotated(vector: Vec2, angle: f64) -> Vec2 {
    let turn = along(angle);
    vector * turn.x + starboard_of(vector) * turn.y
}

/// Uncorrected motion from one instant to another, which may be earlier.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Leg {
    pub(super) seconds: f64,
    /// The part of `seconds` without bottom track, during which the current's drift was not measured.
    pub(super) adrift_s: f64,
    pub(super) through_water: Vec2,
    pub(super) over_ground: Vec2,
}

/// A leg, corrected by the estimated calibration and current.
pub(super) struct Travel {
    pub(super) displacement: Vec2,
    /// The displacement's derivatives by the heading offset, the gyro's drift and the speed scale.
    pub(super) slopes: [(usize, Vec2); 3],
    pub(super) adrift_s: f64,
}

impl Leg {
    fn plus(&self, other: &Self, factor: f64) -> Self {
        Self {
            seconds: self.seconds + other.seconds * factor,
            adrift_s: self.adrift_s + other.adrift_s * factor,
            through_water: self.through_water + other.through_water * factor,
            over_ground: self.over_ground + other.over_ground * factor,
        }
    }

    pub(super) fn length(&self) -> f64 {
        (self.through_water + self.over_ground).norm()
    }

    /// Corrects the leg by `state`, the state at the leg's start.
    pub(super) fn travel(&self, state: &State) -> Travel {
        let turn = along(state[HEADING] + state[GYRO_DRIFT] * self.seconds / 2.0);
        let turned = |vector: Vec2| vector * turn.x + starboard_of(vector) * turn.y;
        let water = turned(self.through_water);
        let driven = water * (1.0 + state[SPEED_SCALE]) + turned(self.over_ground);
        let abeam = starboard_of(driven);
        Travel {
            displacement: driven + pair(state, CURRENT) * self.adrift_s,
            slopes: [(HEADING, abeam), (GYRO_DRIFT, abeam * self.seconds / 2.0), (SPEED_SCALE, water)],
            adrift_s: self.adrift_s,
        }
    }
}

impl Travel {
    /// The Jacobian, by the state, of the position of the leg's far end along `direction`.
    pub(super) fn slope_along(&self, direction: Vec2) -> State {
        let mut slope = State::zeros();
        for axis in 0..2 {
            slope[POSITION + axis] = direction[axis];
            slope[CURRENT + axis] = direction[axis] * self.adrift_s;
        }
        for (part, change) in self.slopes {
            slope[part] = direction.dot(&change);
        }
        slope
    }
}

#[derive(Clone, Debug)]
pub(super) struct Trail {
    origin: Time,
    /// The running total of motion since `origin` at each earlier step, oldest first. `total` is the latest.
    marks: VecDeque<Leg>,
    total: Leg,
    now: Time,
    heading: f64,
}

impl Trail {
    pub(super) fn new(time: Time, heading: f64) -> Self {
        Self { origin: time, marks: VecDeque::new(), total: Leg::default(), now: time, heading }
    }

    pub(super) fn now(&self) -> Time {
        self.now
    }

    /// The dead-reckoned heading, uncorrected.
    pub(super) fn heading(&self) -> f64 {
        self.heading
    }

    /// Adds a motion and returns it as a leg.
    pub(super) fn extend(&mut self, motion: &Motion) -> Leg {
        let seconds = (motion.time - self.now).max(0.0);
        let step = rotated(Vec2::new(motion.forward_m, motion.starboard_m), self.heading);
        let leg = match motion.over_ground {
            true => Leg { seconds, over_ground: step, ..Leg::default() },
            false => Leg { seconds, adrift_s: seconds, through_water: step, ..Leg::default() },
        };
        self.marks.push_back(self.total);
        self.now = self.now.max(motion.time);
        self.total = Leg { seconds: self.now - self.origin, ..self.total.plus(&leg, 1.0) };
        self.heading += motion.turn_rad;
        let oldest_needed = self.total.seconds - MEMORY_S;
        while self.marks.len() > MAX_MARKS || self.marks.get(1).is_some_and(|mark| mark.seconds < oldest_needed) {
            self.marks.pop_front();
        }
        leg
    }

    /// The leg from now to `time`. `None` if that is older than the history, or too far ahead.
    pub(super) fn leg_to(&self, time: Time) -> Option<Leg> {
        let (seconds, ahead) = (time - self.origin, time - self.now);
        if ahead == 0.0 {
            return Some(Leg::default());
        }
        if ahead > LOOK_AHEAD_S || seconds < self.marks.front().unwrap_or(&self.total).seconds - LOOK_AHEAD_S {
            return None;
        }
        let after = self.marks.partition_point(|mark| mark.seconds <= seconds).max(1);
        let from = self.marks.get(after - 1).unwrap_or(&self.total);
        let span = self.marks.get(after).unwrap_or(&self.total).plus(from, -1.0);
        let share = if span.seconds > 1e-3 { (seconds - from.seconds) / span.seconds } else { 0.0 };
        Some(Leg { seconds: ahead, ..from.plus(&span, share).plus(&self.total, -1.0) })
    }
}
