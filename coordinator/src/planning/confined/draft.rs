//! Builds a course a line at a time, from a place to gather to a place to stop.

use std::f64::consts::{PI, TAU};

use shoal_protocol::message::{Course, Line, Progress};
use shoal_protocol::plan::{Plan, RUN_OUT_M, turn_length_m};
use shoal_protocol::plane::{Pose, along, wrap};

use super::Pilotage;
use super::joins::{Join, packed};
use crate::planning::trespass;

/// The straight between the gathering and the first line, for those that hover and for those that come in from a loiter.
const RUN_IN_M: [f64; 2] = [15.0, 80.0];
/// A place to gather or stop is looked for on rings this far apart, in so many directions on each.
const RING_STEP_M: f64 = 20.0;
const RINGS: u32 = 25;
const DIRECTIONS: u32 = 12;
/// A first or last line is shortened by this much at a time, so many times at most, to make room on it.
const CUT_M: f64 = 15.0;
const MAX_CUTS: u32 = 20;
/// Finding a way round takes a millisecond, so only this many are tried for each choice.
const MAX_TRIES: usize = 8;
/// So many lines are tried as the first, before the work is taken to be out of reach.
const MAX_FIRSTS: usize = 60;
/// Kept free at a course's end, for the way to its stop.
const SPARE_LINES: usize = 12;
/// Of the time that a frame's progress can count, the share that the path may take at full speed. Turns are slower.
const TIME_SHARE: f64 = 0.6;

pub(crate) struct Draft<'a> {
    pilotage: &'a Pilotage<'a>,
    course: Course,
    length_m: f64,
}

pub(crate) fn reversed(line: Line) -> Line {
    Line { start: Pose { position: line.end().position, heading: wrap(line.start.heading + PI) }, ..line }
}

impl<'a> Pilotage<'a> {
    /// A course that begins with `first`. In a canal the only room to gather may be on that line, which then loses its
    /// start. `None` if the team cannot get there, or has no room to gather.
    pub(crate) fn begin(&'a self, first: Line) -> Option<Draft<'a>> {
        self.request.can_reach(self.entry(&first).position).then_some(())?;
        let cuts_m = (1..=MAX_CUTS).map(|cuts| f64::from(cuts) * CUT_M).take_while(|cut_m| *cut_m < first.length_m);
        let mut shortened = cuts_m.map(|cut_m| part(first, cut_m, first.length_m));
        self.gather_for(first, RINGS).or_else(|| shortened.find_map(|line| self.gather_for(line, 0)))
    }

    /// Straight before the line if there is room, or else on one of so many rings round its start.
    fn gather_for(&'a self, first: Line, rings: u32) -> Option<Draft<'a>> {
        let (mission, first) = (self.request.mission, first.as_packed().ok()?);
        let (entry, [hindmost_m, foremost_m]) = (self.entry(&first), self.length());
        let run_in_m = foremost_m + RUN_IN_M[usize::from(self.request.has_fins())];
        let straight = Pose { position: entry.offset(-run_in_m, 0.0), ..entry };
        let has_room = |&start: &Pose| {
            let berths =
                || Plan::new(mission, Course { start, ..self.course.clone() }).berths(mission, &self.waters, 0.0);
            self.is_straight_clear(start, hindmost_m, run_in_m + RUN_OUT_M)
                && berths().iter().all(|berth| self.waters.room_m(berth.centre) >= berth.room_needed_m(&mission.site))
        };
        let set_out = |start: Pose| {
            let mut draft = Draft { pilotage: self, course: Course { start, ..self.course.clone() }, length_m: 0.0 };
            // Hulls that come in from their loiters need the straight to find their slots in, wherever it is.
            let needs_run_in = self.request.has_fins() && (start.position - straight.position).norm() > 1.0;
            let run_in = Line::new(Pose { position: start.offset(run_in_m, 0.0), ..start }, 0.0);
            ((!needs_run_in || draft.add(run_in)) && draft.add(first)).then_some(draft)
        };
        [straight]
            .into_iter()
            .chain(around(entry, PI, rings))
            .filter_map(packed)
            .filter(has_room)
            .take(MAX_TRIES)
            .find_map(set_out)
    }

    /// Flies as many of the lines as one course can, each group after the one before. With `is_reversible`, a line may be
    /// flown from either end.
    pub(crate) fn tour(&'a self, groups: Vec<Vec<Line>>, is_reversible: bool) -> Option<Plan> {
        let senses = |line: &Line| [Some(*line), is_reversible.then(|| reversed(*line))].into_iter().flatten();
        let mut draft: Option<Draft> = None;
        for mut left in groups {
            if draft.is_none() {
                // To begin at one side leaves no lines stranded behind.
                let cost_m = |&(index, line): &(usize, Line)| {
                    let inward = index.min(left.len() - 1 - index) as f64;
                    (line.start.position - self.request.from).norm() + 2.0 * inward * self.request.step.swath_m
                };
                let mut firsts: Vec<_> = left
                    .iter()
                    .enumerate()
                    .flat_map(|(index, line)| senses(line).map(move |line| (index, line)))
                    .collect();
                firsts.sort_by(|a, b| cost_m(a).total_cmp(&cost_m(b)));
                let mut spread = firsts
                    .iter()
                    .enumerate()
                    .filter(|(rank, _)| *rank < MAX_TRIES || rank % firsts.len().div_ceil(MAX_FIRSTS) == 0);
                if let Some((index, begun)) = spread.find_map(|(_, &(index, line))| Some((index, self.begin(line)?))) {
                    left.remove(index);
                    draft = Some(begun);
                }
            }
            if let Some(draft) = &mut draft {
                while !left.is_empty() && !draft.is_full() {
                    draft.add_nearest(&mut left, senses);
                }
            }
        }
        draft?.finish()
    }

    /// How far astern and ahead of the leader's the slots reach.
    fn length(&self) -> [f64; 2] {
        let forward_m = || self.course.members.iter().map(|member| member.slot.forward_m);
        [forward_m().fold(0.0, f64::min), forward_m().fold(0.0, f64::max)]
    }

    fn is_straight_clear(&self, pose: Pose, from_m: f64, to_m: f64) -> bool {
        self.waters.is_clear(pose.offset(from_m, 0.0), pose.offset(to_m, 0.0), self.turn_clearance_m)
    }
}

impl Draft<'_> {
    pub(crate) fn lines(&self) -> &[Line] {
        &self.course.lines
    }

    pub(crate) fn is_full(&self) -> bool {
        self.course.lines.len() + 2 * SPARE_LINES > Course::MAX_LINES
            || self.length_m / self.course.speed_mps > TIME_SHARE * f64::from(Progress::MAX_S)
    }

    /// Whether there was a way to it.
    pub(crate) fn add(&mut self, line: Line) -> bool {
        self.way_to(line).map(|(join, line)| self.push(join, line)).is_some()
    }

    fn end(&self) -> Pose {
        self.course.lines.last().map_or(self.course.start, Line::end)
    }

    fn way_to(&self, line: Line) -> Option<(Join, Line)> {
        let line = line.as_packed().ok()?;
        let join = self.pilotage.join(self.end(), self.pilotage.entry(&line))?;
        (self.course.lines.len() + join.vias.len() + SPARE_LINES < Course::MAX_LINES).then_some((join, line))
    }

    fn push(&mut self, join: Join, line: Line) {
        self.length_m += join.length_m + self.course.settle_m + line.length_m;
        let depths_m = line.depths_m.map(|[first_m, _]| [first_m; 2]);
        self.course.lines.extend(join.vias.into_iter().map(|via| Line { depths_m, ..via }).chain([line]));
    }

    /// Takes the line that is the shortest way off. If the nearest few have no way to them, they are dropped instead: the
    /// team can make for them on the surface, for a later course.
    fn add_nearest<Senses: Iterator<Item = Line>>(&mut self, left: &mut Vec<Line>, senses: impl Fn(&Line) -> Senses) {
        let (end, radius_m) = (self.end(), self.course.turn_radius_m);
        let all = left.iter().enumerate().flat_map(|(index, line)| senses(line).map(move |line| (index, line)));
        let mut near: Vec<_> =
            all.map(|(index, line)| (turn_length_m(end, self.pilotage.entry(&line), radius_m), index, line)).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        near.truncate(MAX_TRIES);
        let mut best: Option<(usize, Join, Line)> = None;
        for &(least_m, index, line) in &near {
            let to_beat_m = best.as_ref().map_or(f64::INFINITY, |(_, join, _)| join.length_m);
            if least_m < to_beat_m
                && let Some((join, line)) = self.way_to(line).filter(|(join, _)| join.length_m < to_beat_m)
            {
                best = Some((index, join, line));
            }
        }
        let mut taken: Vec<usize> = near.iter().map(|(_, index, _)| *index).collect();
        if let Some((index, join, line)) = best {
            self.push(join, line);
            taken = vec![index];
        }
        let mut indices = 0..;
        left.retain(|_| indices.next().is_some_and(|index| !taken.contains(&index)));
    }

    /// Adds a straight on which the whole formation can come to rest. A last line that has none near it is cut short, or given up.
    pub(crate) fn finish(mut self) -> Option<Plan> {
        let (pilotage, mission) = (self.pilotage, self.pilotage.request.mission);
        let [hindmost_m, foremost_m] = pilotage.length();
        let can_stop = |pose: &Pose| pilotage.is_straight_clear(*pose, 0.0, foremost_m - hindmost_m + RUN_OUT_M + 1.0);
        while !can_stop(&self.course.lines.last()?.end()) {
            let depths_m = self.course.lines.last()?.depths_m.map(|[_, last_m]| [last_m; 2]);
            let stops = around(self.end(), 0.0, RINGS).filter_map(packed).filter(can_stop).take(MAX_TRIES);
            let mut joined = stops
                .filter_map(|stop| Some((pilotage.join(self.end(), stop)?, Line { depths_m, ..Line::new(stop, 0.0) })));
            match joined.find(|(join, _)| join.vias.len() < SPARE_LINES) {
                Some((join, stop)) => self.push(join, stop),
                None => {
                    let last = self.course.lines.pop()?;
                    let mut shortened = (1..=MAX_CUTS)
                        .map(|cuts| last.length_m - f64::from(cuts) * CUT_M)
                        .take_while(|length_m| *length_m > 1.0);
                    self.course.lines.extend(shortened.find_map(|length_m| {
                        part(last, 0.0, length_m).as_packed().ok().filter(|line| can_stop(&line.end()))
                    }));
                }
            }
        }
        let plan = Plan::new(mission, self.course.as_packed(mission).ok()?);
        trespass(mission, &pilotage.waters, &plan, 0.0).is_none().then_some(plan)
    }
}

fn part(line: Line, from_m: f64, to_m: f64) -> Line {
    let depths_m =
        line.depths_m.map(|[first_m, last_m]| [from_m, to_m].map(|m| first_m + (last_m - first_m) * m / line.length_m));
    Line { start: line.at(from_m), length_m: to_m - from_m, depths_m }
}

/// Poses on wider and wider rings round `pose`. Each heads straight outward turned by `turn`, or else along its ring.
fn around(pose: Pose, turn: f64, rings: u32) -> impl Iterator<Item = Pose> {
    let directions =
        move || (0..DIRECTIONS).map(move |i| pose.heading + turn + TAU * f64::from(i) / f64::from(DIRECTIONS));
    let ring = move |ring: u32| {
        directions().flat_map(move |outward| {
            let position = pose.position + along(outward) * f64::from(ring) * RING_STEP_M;
            [turn, PI / 2.0, -PI / 2.0].map(|turn| Pose { position, heading: wrap(outward + turn) })
        })
    };
    (1..=rings).flat_map(ring)
}
