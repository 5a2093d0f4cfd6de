//! A route's legs as lines. A corner is cut where that loses little of either leg, and looped round where not.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Course, Line, Member};
use shoal_protocol::mission::Step;
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::{Pose, Vec2, bearing, wrap};

use super::Planner;
use crate::planning::{Request, fly_lines, surveyors};

/// A leg this long is work, and may lose only this share at each end. A shorter one may be all corner.
const LONG_LEG_M: f64 = 150.0;
const MAX_CUT: f64 = 0.125;
/// Cut beyond what the arc needs, so that rounding never leaves a turn just too tight to fly.
const SLACK_M: f64 = 1.0;

/// Distances are metres along the route from its first point.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Route {
    points: Vec<Vec2>,
    /// Where each line of the present course begins.
    line_starts_m: Vec<f64>,
    /// How far each surveyor has been seen to get.
    reached_m: Vec<f64>,
    /// Where the present course ends, if it takes in all the rest.
    last_line: Option<Line>,
}

impl Route {
    pub(super) fn new(points: &[Vec2]) -> Self {
        Self { points: points.to_vec(), line_starts_m: Vec::new(), reached_m: vec![0.0], last_line: None }
    }

    fn length_m(&self) -> f64 {
        self.points.windows(2).map(|leg| (leg[1] - leg[0]).norm()).sum()
    }

    /// A new course takes up from the one that got least far, so a lost diver's stretch is flown again.
    fn done_m(&self) -> f64 {
        self.reached_m.iter().copied().fold(f64::INFINITY, f64::min).min(self.length_m())
    }

    pub(super) fn begin(&mut self, course: &Course) {
        let lines = self.all_lines(course);
        let whole = lines.len() == course.lines.len();
        let same_end =
            |line: &Line| course.lines.last().is_some_and(|last| (last.length_m - line.length_m).abs() < 1.0);
        self.last_line = lines.last().map(|(line, _)| *line).filter(|line| whole && same_end(line));
        self.line_starts_m = lines.into_iter().map(|(_, start_m)| start_m).collect();
        self.reached_m = vec![self.done_m(); surveyors(&course.members).count().max(1)];
    }

    /// Each line, with where on the route it begins.
    pub(super) fn lines(&self, course: &Course) -> Vec<(Line, f64)> {
        self.all_lines(course).into_iter().take(Course::MAX_LINES).collect()
    }

    fn all_lines(&self, course: &Course) -> Vec<(Line, f64)> {
        let (legs, radius_m) = (self.legs_left(course.turn_radius_m), course.turn_radius_m);
        let allowance = |leg: &Line, settle_m: f64| match leg.length_m >= LONG_LEG_M {
            true => MAX_CUT * leg.length_m - settle_m,
            false => leg.length_m / 2.0,
        };
        let cut = |pair: &[(Line, f64)]| {
            let turn = wrap(pair[1].0.start.heading - pair[0].0.start.heading).abs();
            let needed_m = (radius_m * (turn / 2.0).tan() + SLACK_M).max(2.0 * SLACK_M);
            if needed_m <= allowance(&pair[0].0, 0.0).min(allowance(&pair[1].0, course.settle_m)) {
                needed_m
            } else {
                0.0
            }
        };
        let cuts: Vec<f64> = [0.0].into_iter().chain(legs.windows(2).map(cut)).chain([0.0]).collect();
        let line = |(&(leg, start_m), cuts): (&(Line, f64), &[f64])| {
            let (straight_m, settle_m) =
                (leg.length_m - cuts[0] - cuts[1], if cuts[0] > 0.0 { course.settle_m } else { 0.0 });
            let (skipped_m, length_m) = match straight_m - settle_m {
                length_m if length_m > SLACK_M => (cuts[0] + settle_m, length_m),
                _ => (cuts[0] + straight_m / 2.0, 0.0),
            };
            (Line { start: leg.at(skipped_m), length_m }, start_m + skipped_m)
        };
        legs.iter().zip(cuts.windows(2)).map(line).collect()
    }

    /// What is left, with the points thinned to a turning radius apart: the formation cannot follow finer detail.
    fn legs_left(&self, radius_m: f64) -> Vec<(Line, f64)> {
        let (done_m, mut walked_m, mut marks) = (self.done_m(), 0.0, Vec::<(Vec2, f64)>::new());
        for leg in self.points.windows(2) {
            let length_m = (leg[1] - leg[0]).norm();
            if marks.is_empty() && done_m < walked_m + length_m - SLACK_M {
                let from_m = (done_m - walked_m).max(0.0);
                marks.push((leg[0] + (leg[1] - leg[0]) * from_m / length_m, walked_m + from_m));
            }
            walked_m += length_m;
            marks.extend((!marks.is_empty()).then_some((leg[1], walked_m)));
        }
        let (mut kept, count) = (Vec::<(Vec2, f64)>::new(), marks.len());
        for (i, &mark) in marks.iter().enumerate() {
            let far = |other: &(Vec2, f64)| (other.0 - mark.0).norm() >= radius_m;
            let long = |other: &(Vec2, f64)| (other.0 - mark.0).norm() >= LONG_LEG_M;
            if i + 1 == count || kept.last().is_none_or(far) || marks.get(i + 1).is_some_and(long) {
                kept.push(mark);
            }
        }
        let leg = |ends: &[(Vec2, f64)]| {
            let span = ends[1].0 - ends[0].0;
            (Line { start: Pose { position: ends[0].0, heading: bearing(span) }, length_m: span.norm() }, ends[0].1)
        };
        let legs: Vec<_> = kept.windows(2).map(leg).collect();
        // A short step between two long legs is left to the turn that joins them.
        let is_step = |i: usize| legs[i].0.length_m < 2.0 * (radius_m + SLACK_M) && i > 0 && i + 1 < legs.len();
        let between_long = |i: usize| legs[i - 1].0.length_m.min(legs[i + 1].0.length_m) >= LONG_LEG_M;
        (0..legs.len())
            .filter(|&i| !(is_step(i) && legs[i].0.length_m < LONG_LEG_M && between_long(i)))
            .map(|i| legs[i])
            .collect()
    }
}

impl Planner for Route {
    fn share_done(&self) -> f64 {
        self.done_m() / self.length_m().max(1e-9)
    }

    fn is_done(&self) -> bool {
        self.length_m() - self.done_m() < 1.0
    }

    fn plan(&mut self, request: &Request) -> Option<Plan> {
        let plan = fly_lines(request, |course| self.lines(course).into_iter().map(|(line, _)| line).collect())?;
        self.begin(plan.course());
        Some(plan)
    }

    fn credit(&mut self, _: &Step, plan: &Plan, member: &Member, progress_s: Range<f64>) {
        let surveyor = surveyors(&plan.course().members).position(|one| one == member);
        let Some(reached_m) = surveyor.and_then(|surveyor| self.reached_m.get_mut(surveyor)) else { return };
        for (line, stretch) in plan.stretches(&member.slot, progress_s) {
            *reached_m =
                self.line_starts_m.get(line).map_or(*reached_m, |start_m| reached_m.max(start_m + stretch.end));
        }
    }

    /// A route is not flown again for what one vehicle missed.
    fn close(&mut self, plan: &Plan) {
        let course = plan.course();
        let end_m =
            course.lines.iter().zip(&self.line_starts_m).map(|(line, start_m)| start_m + line.length_m).next_back();
        self.reached_m = vec![end_m.filter(|_| self.last_line.is_none()).unwrap_or(self.length_m())];
    }
}
