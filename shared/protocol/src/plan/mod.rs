//! Where every slot is at every moment of a course. The ship and each vehicle work it out alike from the order.
//!
//! Slots hang on the path: one 25 m astern of the leader's is 25 m behind it along the path, and turns where it turned.

mod berths;
mod limits;
mod path;

use std::ops::Range;

use crate::outline;

pub use berths::{Berth, Queue};
pub use limits::Limits;
pub use path::{is_turn_clear, turn_length_m};

use crate::message::{Course, Pace};
use crate::mission::{Mission, Slot, VehicleId};
use crate::plane::{Vec2, starboard_of};
use crate::waters::Waters;
use path::{Path, Point};

/// The formation's speed changes gently enough for the outermost vehicle to follow.
const ACCELERATION_MPS2: f64 = 0.04;
/// The timetable has a row for each of these, or fewer on a very long course.
const STEP_M: f64 = 2.0;
const MAX_STEPS: f64 = 20_000.0;
/// The hindmost slot runs this far past the last line.
pub const RUN_OUT_M: f64 = 6.0;
const FOOTPRINT_STEP_S: f64 = 8.0;
/// A drawn path may cut a turn by this much.
const TRACE_SAG_M: f64 = 0.2;

#[derive(Clone, Debug)]
pub struct Plan {
    course: Course,
    /// Each vehicle's.
    slots: Vec<Option<Slot>>,
    path: Path,
    /// Where along the path each of the course's lines lies.
    lines: Vec<Range<f64>>,
    step_m: f64,
    /// Seconds into the plan at which the leader's slot has gone each whole number of steps.
    timetable: Vec<f64>,
    /// The plan is cut into as many equal spells as it has steps. This is the step in which each begins.
    index: Vec<u32>,
    slowest: Pace,
}

/// Where a slot is, and how it moves at full pace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    pub position: Vec2,
    pub velocity: Vec2,
    /// The path's heading, and its rate of change.
    pub heading: f64,
    pub turn_rate: f64,
    pub line: Option<u32>,
}

impl Plan {
    pub fn new(mission: &Mission, course: Course) -> Self {
        let mut path = Path::new(course.start);
        let slots = mission.ids().map(|id| course.slot(id)).collect();
        if course.is_station() {
            let (timetable, index) = (vec![0.0, course.stay_s.max(1.0)], vec![0]);
            return Self { slots, course, path, lines: Vec::new(), step_m: 0.0, timetable, index, slowest: Pace::Full };
        }
        let (mut lines, mut end) = (Vec::with_capacity(course.lines.len()), course.start);
        for line in &course.lines {
            let settle_m = if line.length_m > 0.0 { course.settle_m } else { 0.0 };
            path.turn(std::mem::replace(&mut end, line.end()), line.at(-settle_m), course.turn_radius_m);
            path.extend(0.0, settle_m + line.length_m);
            lines.push(path.length_m() - line.length_m..path.length_m());
        }
        let hindmost_m = course.members.iter().map(|member| member.slot.forward_m).fold(0.0, f64::min);
        let length_m = path.length_m() - hindmost_m + RUN_OUT_M;
        let steps = (length_m / STEP_M).ceil().clamp(1.0, MAX_STEPS);
        let step_m = length_m / steps;

        let limits = Limits::of_members(mission, &course.members, course.speed_mps, course.current_mps);
        let speed_at = |step: usize| {
            let distance_m = (step as f64 + 0.5) * step_m;
            limits::speed(&limits, course.speed_mps, |slot| path.curvature(distance_m + slot.forward_m))
        };
        let mut speeds: Vec<f64> = (0..steps as usize).map(speed_at).collect();
        let reachable = |speed: f64| (speed * speed + 2.0 * ACCELERATION_MPS2 * step_m).sqrt();
        for i in 1..speeds.len() {
            speeds[i] = speeds[i].min(reachable(speeds[i - 1]));
        }
        for i in (1..speeds.len()).rev() {
            speeds[i - 1] = speeds[i - 1].min(reachable(speeds[i]));
        }
        let mut timetable = vec![0.0];
        timetable.extend(speeds.iter().scan(0.0, |elapsed, speed| {
            *elapsed += step_m / speed;
            Some(*elapsed)
        }));
        let spell_s = timetable[speeds.len()] / speeds.len() as f64;
        let step_at =
            |spell: usize| timetable.partition_point(|&time| time <= spell as f64 * spell_s).saturating_sub(1) as u32;
        let index = (0..speeds.len()).map(step_at).collect();
        let slowest = limits::slowest_pace(&limits, course.speed_mps);
        Self { slots, course, path, lines, step_m, timetable, index, slowest }
    }

    pub fn course(&self) -> &Course {
        &self.course
    }

    pub fn slot(&self, vehicle: VehicleId) -> Option<Slot> {
        *self.slots.get(vehicle.index())?
    }

    pub fn duration_s(&self) -> f64 {
        self.timetable[self.timetable.len() - 1]
    }

    /// The least pace, short of a hold, at which every member keeps steerage on a line.
    pub fn slowest_pace(&self) -> Pace {
        self.slowest
    }

    /// How far the leader's slot has gone, and its speed.
    fn advance(&self, progress_s: f64) -> (f64, f64) {
        let progress_s = progress_s.clamp(0.0, self.duration_s());
        let last = self.index.len() - 1;
        let mut step = (self.index[((progress_s / self.duration_s() * self.index.len() as f64) as usize).min(last)]
            as usize)
            .min(last);
        while step < last && self.timetable[step + 1] <= progress_s {
            step += 1;
        }
        let speed = self.step_m / (self.timetable[step + 1] - self.timetable[step]);
        (step as f64 * self.step_m + (progress_s - self.timetable[step]) * speed, speed)
    }

    pub fn target(&self, slot: &Slot, progress_s: f64) -> Target {
        let (leader_m, speed) = self.advance(progress_s);
        let speed = if progress_s < self.duration_s() { speed } else { 0.0 };
        let distance_m = leader_m + slot.forward_m;
        let Point { pose, ahead, curvature } = self.path.point(distance_m);
        let index = self.lines.partition_point(|line| line.end <= distance_m);
        let on_line = self.lines.get(index).is_some_and(|line| line.start <= distance_m);
        Target {
            position: pose.position + starboard_of(ahead) * slot.starboard_m,
            velocity: ahead * speed * (1.0 - curvature * slot.starboard_m),
            heading: pose.heading,
            turn_rate: curvature * speed,
            line: on_line.then(|| self.course.first_line + index as u32),
        }
    }

    /// The depth that a route gives a slot. Between two lines it goes evenly from the one's to the other's.
    pub fn depth_m(&self, slot: &Slot, progress_s: f64) -> f64 {
        let distance_m = self.advance(progress_s).0 + slot.forward_m;
        let ends = |index: usize| Some((self.lines.get(index)?, self.course.lines[index].depths_m?));
        let index = self.lines.partition_point(|line| line.end <= distance_m);
        let (span, [from_m, to_m]) = match (index.checked_sub(1).and_then(ends), ends(index)) {
            _ if !slot.dives() => return 0.0,
            (_, Some((line, depths_m))) if line.start <= distance_m || index == 0 => (line.clone(), depths_m),
            (Some((before, [_, from_m])), Some((line, [to_m, _]))) => (before.end..line.start, [from_m, to_m]),
            (Some((_, [_, last_m])), None) => return last_m,
            _ => return slot.depth_m,
        };
        from_m + (to_m - from_m) * ((distance_m - span.start) / (span.end - span.start).max(1e-9)).clamp(0.0, 1.0)
    }

    /// What a slot runs of each line between two moments: the line's index, and metres from its start.
    pub fn stretches(&self, slot: &Slot, progress_s: Range<f64>) -> impl Iterator<Item = (usize, Range<f64>)> + '_ {
        let [from, to] = [progress_s.start, progress_s.end].map(|time| self.advance(time).0 + slot.forward_m);
        let run = self.lines.iter().enumerate().filter(move |(_, line)| line.start <= to && from <= line.end);
        run.map(move |(index, line)| (index, from.max(line.start) - line.start..to.min(line.end) - line.start))
    }

    /// Moments from the start to the end, about `step_s` apart, or further on a very long course.
    pub fn moments(&self, step_s: f64) -> impl Iterator<Item = f64> + use<> {
        let duration_s = self.duration_s();
        let count = (duration_s / step_s).ceil().clamp(1.0, MAX_STEPS);
        (0..=count as usize).map(move |i| duration_s * i as f64 / count)
    }

    /// The convex outline of all the water that the formation uses.
    pub fn footprint(&self, mission: &Mission) -> Vec<Vec2> {
        let step_s = if self.course.is_station() { self.duration_s() } else { FOOTPRINT_STEP_S };
        let at =
            |progress_s| self.course.members.iter().map(move |member| self.target(&member.slot, progress_s).position);
        let corners = |berth: Berth| {
            [(1., 1.), (1., -1.), (-1., 1.), (-1., -1.)].map(|(x, y)| berth.centre + Vec2::new(x, y) * berth.radius_m)
        };
        let gathering = self.berths(mission, &Waters::default(), 0.0).into_iter().flat_map(corners);
        outline::convex_hull(self.moments(step_s).flat_map(at).chain(gathering))
    }

    /// The points that a slot passes, for drawing.
    pub fn trace(&self, slot: &Slot) -> Vec<Vec2> {
        let mut last = self.target(slot, 0.0);
        let (mut trace, mut turned) = (vec![last.position], 0.0);
        for target in self
            .moments(if self.course.is_station() { f64::INFINITY } else { 2.0 })
            .map(|progress_s| self.target(slot, progress_s))
        {
            let turn = (target.heading - last.heading).abs();
            turned += turn;
            if turned * (target.position - trace[trace.len() - 1]).norm() / 8.0 > TRACE_SAG_M {
                trace.push(last.position);
                turned = turn;
            }
            last = target;
        }
        trace.push(last.position);
        trace
    }
}
