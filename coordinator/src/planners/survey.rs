//! Lawnmower lines over whatever is left of an area, for any outline and any spread of divers.
//!
//! The area is held as narrow strips along the line heading, each with the stretches still unseen. A first plan and a
//! plan for the gaps left by a lost diver are therefore the same problem.

use std::f64::consts::PI;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Course, Line, Member};
use shoal_protocol::mission::Step;
use shoal_protocol::outline;
use shoal_protocol::plan::{Plan, turn_length_m};
use shoal_protocol::plane::{Pose, Vec2, along, bearing, starboard_of, wrap};

use super::Planner;
use crate::planning::{Request, fly_lines, surveyors};

const STRIPS_PER_SWATH: f64 = 24.0;
const MAX_STRIPS: f64 = 40_000.0;
/// A shorter stretch is within the sonar's reach from its neighbours.
const MIN_STRETCH_M: f64 = 2.0;
/// A line is flown straight through a gap unless that is longer than this and four turning radii.
const BRIDGE_M: f64 = 80.0;
/// Each line runs on this far at both ends, for the divers' error along it.
const OVERRUN_M: f64 = 2.0;

/// A share of the area too small to send the team back for.
const NEGLIGIBLE_SHARE: f64 = 0.002;

type Stretch = (f64, f64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Strips {
    heading: f64,
    /// How far to starboard of the origin the first strip begins.
    first_m: f64,
    width_m: f64,
    unseen: Vec<Vec<Stretch>>,
    whole_m: f64,
}

/// Across the heading, then along it.
fn turned(point: Vec2, heading: f64) -> Vec2 {
    Vec2::new(point.dot(&starboard_of(along(heading))), point.dot(&along(heading)))
}

fn extent(corners: &[Vec2], heading: f64) -> Stretch {
    let across = corners.iter().map(|&corner| turned(corner, heading).x);
    across.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}

impl Strips {
    pub(super) fn new(corners: &[Vec2], heading: Option<f64>, swath_m: f64) -> Self {
        let narrowest = || {
            let headings = outline::sides(corners).map(|(from, to)| bearing(to - from).rem_euclid(PI));
            let widths = headings.map(|heading| (extent(corners, heading), heading));
            widths.min_by_key(|((low, high), _)| (high - low) as u64).map_or(0.0, |(_, heading)| heading)
        };
        let heading = heading.unwrap_or_else(narrowest);
        let (first_m, last_m) = extent(corners, heading);
        let count = ((last_m - first_m) / swath_m * STRIPS_PER_SWATH).ceil().clamp(1.0, MAX_STRIPS);
        let width_m = (last_m - first_m) / count;
        let corners: Vec<Vec2> = corners.iter().map(|&corner| turned(corner, heading)).collect();
        let unseen =
            (0..count as usize).map(|i| outline::spans_at(&corners, first_m + (i as f64 + 0.5) * width_m)).collect();
        let strips = Self { heading, first_m, width_m, unseen, whole_m: 0.0 };
        Self { whole_m: strips.unseen_m(), ..strips }
    }

    fn unseen_m(&self) -> f64 {
        self.unseen.iter().flatten().map(|(from, to)| to - from).sum()
    }

    /// The strips whose middles are within `reach_m` of a track.
    fn within(&self, across_m: f64, reach_m: f64) -> std::ops::Range<usize> {
        let index =
            |m: f64| (((m - self.first_m) / self.width_m - 0.5).ceil().max(0.0) as usize).min(self.unseen.len());
        index(across_m - reach_m)..index(across_m + reach_m)
    }

    pub(super) fn sweep(&mut self, ends: [Vec2; 2], reach_m: f64) {
        let [a, b] = ends.map(|end| turned(end, self.heading));
        let (from, to) = (a.y.min(b.y), a.y.max(b.y));
        let strips = self.within((a.x + b.x) / 2.0, reach_m);
        for strip in
            self.unseen[strips].iter_mut().filter(|strip| strip.iter().any(|&(low, high)| low < to && from < high))
        {
            let either_side = strip.iter().flat_map(|&(low, high)| [(low, high.min(from)), (low.max(to), high)]);
            *strip = either_side.filter(|(low, high)| high - low > MIN_STRETCH_M).collect();
        }
    }

    pub(super) fn lines(&self, request: &Request, course: &Course) -> Vec<Line> {
        let offsets: Vec<f64> = surveyors(&course.members).map(|member| member.slot.starboard_m).collect();
        let reversible = offsets.iter().all(|one| offsets.iter().any(|other| (one + other).abs() < 0.05));
        let reach_m = ((request.step.swath_m - request.step.overlap_m) / 2.0).max(self.width_m);
        let mut tours = Vec::new();
        for first_sense in [1.0, -1.0] {
            let lines = self.lanes(&offsets, reach_m, first_sense, BRIDGE_M.max(4.0 * course.turn_radius_m));
            let distance = |line: &Line| (line.start.position - request.from).norm();
            let nearest = (0..lines.len()).min_by(|&a, &b| distance(&lines[a]).total_cmp(&distance(&lines[b])));
            let firsts = nearest.into_iter().flat_map(|nearest| [0, lines.len() - 1, nearest]);
            tours.extend(firsts.map(|first| tour(lines.clone(), first, reversible, request, course)));
        }
        tours.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(Vec::new, |(_, lines)| lines)
    }

    /// Lays lanes from one side, each with its outermost swath against the first strip that is still unseen.
    fn lanes(&self, offsets: &[f64], reach_m: f64, mut sense: f64, bridge_m: f64) -> Vec<Line> {
        let (mut unseen, mut lines) = (self.unseen.clone(), Vec::new());
        while let Some(first) =
            unseen.iter().position(|strip| !strip.is_empty()).filter(|_| lines.len() < Course::MAX_LINES)
        {
            let outermost_m = offsets.iter().map(|offset| sense * offset).fold(f64::INFINITY, f64::min);
            let across_m = self.first_m + first as f64 * self.width_m + reach_m - outermost_m;
            let swept = offsets.iter().flat_map(|offset| self.within(across_m + sense * offset, reach_m));
            let mut stretches: Vec<Stretch> =
                swept.chain([first]).flat_map(|i| std::mem::take(&mut unseen[i])).collect();
            stretches.sort_by(|a, b| a.0.total_cmp(&b.0));
            stretches.dedup_by(|next, kept| {
                let joins = next.0 - kept.1 < bridge_m;
                kept.1 = if joins { kept.1.max(next.1) } else { kept.1 };
                joins
            });
            let frame = Pose { position: Vec2::zeros(), heading: self.heading };
            lines.extend(stretches.into_iter().map(|(from, to)| {
                let start = Pose { position: frame.offset(from - OVERRUN_M, across_m), heading: self.heading };
                let line = Line { start, length_m: to - from + 2.0 * OVERRUN_M };
                if sense > 0.0 { line } else { reversed(line) }
            }));
            sense = -sense;
        }
        lines.truncate(Course::MAX_LINES);
        lines
    }
}

fn reversed(line: Line) -> Line {
    Line { start: Pose { position: line.end().position, heading: wrap(line.start.heading + PI) }, ..line }
}

/// From `first`, always on to the line with the shortest turn. Where turns are wide, that skips lines and comes back.
fn tour(mut left: Vec<Line>, first: usize, reversible: bool, request: &Request, course: &Course) -> (f64, Vec<Line>) {
    let mut last = left.remove(first);
    let (mut length_m, mut tour) = ((last.start.position - request.from).norm(), vec![last]);
    while !left.is_empty() {
        let (end, mut best) = (last.end(), (f64::INFINITY, 0, left[0]));
        for (i, &line) in left.iter().enumerate() {
            for line in [Some(line), reversible.then(|| reversed(line))].into_iter().flatten() {
                let entry = line.at(-course.settle_m);
                if (entry.position - end.position).norm() < best.0 {
                    let turn_m = turn_length_m(end, entry, course.turn_radius_m);
                    best = if turn_m < best.0 { (turn_m, i, line) } else { best };
                }
            }
        }
        (length_m, last) = (length_m + best.0 + best.2.length_m, best.2);
        left.remove(best.1);
        tour.push(last);
    }
    (length_m + tour[0].length_m + (last.end().position - request.ship).norm(), tour)
}

impl Planner for Strips {
    fn share_done(&self) -> f64 {
        1.0 - self.unseen_m() / self.whole_m.max(1e-9)
    }

    fn is_done(&self) -> bool {
        self.share_done() > 1.0 - NEGLIGIBLE_SHARE
    }

    fn plan(&mut self, request: &Request) -> Option<Plan> {
        fly_lines(request, |course| self.lines(request, course))
    }

    fn credit(&mut self, step: &Step, plan: &Plan, member: &Member, progress_s: Range<f64>) {
        let course = plan.course();
        if surveyors(&course.members).any(|one| one == member) {
            for (index, stretch) in plan.stretches(&member.slot, progress_s) {
                let ends =
                    [stretch.start, stretch.end].map(|m| course.lines[index].start.offset(m, member.slot.starboard_m));
                self.sweep(ends, step.swath_m / 2.0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square() -> Strips {
        Strips::new(&[(0., 0.), (300., 0.), (300., 240.), (0., 240.)].map(|(x, y)| Vec2::new(x, y)), None, 36.0)
    }

    #[test]
    fn two_divers_thirty_metres_apart_cross_240_metres_in_four_lines() {
        let lines = square().lanes(&[-15.0, 15.0], 15.0, 1.0, 80.0);
        let starts: Vec<_> =
            lines.iter().map(|line| (line.start.position.x.round(), line.start.position.y.round())).collect();
        assert_eq!(starts, [(-2.0, 30.0), (302.0, 90.0), (-2.0, 150.0), (302.0, 210.0)]);
    }

    #[test]
    fn only_the_strip_that_was_missed_is_planned_again() {
        let mut strips = square();
        strips.sweep([Vec2::new(0.0, 105.0), Vec2::new(300.0, 105.0)], 105.0);
        strips.sweep([Vec2::new(0.0, 225.0), Vec2::new(200.0, 225.0)], 15.0);
        assert!((strips.share_done() - (1.0 - 3000.0 / 72_000.0)).abs() < 1e-9);
        let lines = strips.lanes(&[0.0], 15.0, 1.0, 80.0);
        assert_eq!(lines, [Line { start: Pose { position: Vec2::new(198.0, 225.0), heading: 0.0 }, length_m: 104.0 }]);
    }
}
