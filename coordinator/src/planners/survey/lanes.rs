//! Lawnmower lanes over whatever a ledger has unseen, and their order in open water.

use shoal_protocol::message::{Course, Line};
use shoal_protocol::plan::turn_length_m;
use shoal_protocol::plane::{Pose, Vec2};

use super::Sonars;
use super::ledger::{Ledger, Stretch};
use crate::planning::{Request, reversed};

/// A line is flown straight through a gap unless that is longer than this and four turning radii.
const BRIDGE_M: f64 = 80.0;
/// Each line runs on this far at both ends, for the divers' error along it.
const OVERRUN_M: f64 = 2.0;

impl Ledger {
    /// In the order that makes the shortest tour of those tried.
    pub(super) fn toured_lanes(&self, request: &Request, course: &Course) -> Vec<Line> {
        let (sonars, mut tours) = (Sonars::new(request.step, course), Vec::new());
        for first_sense in [1.0, -1.0] {
            let lines = self.lanes_for(&sonars, course, first_sense);
            let distance = |line: &Line| (line.start.position - request.from).norm();
            let nearest = (0..lines.len()).min_by(|&a, &b| distance(&lines[a]).total_cmp(&distance(&lines[b])));
            let firsts = nearest.into_iter().flat_map(|nearest| [0, lines.len() - 1, nearest]);
            tours.extend(firsts.map(|first| tour(lines.clone(), first, sonars.is_reversible(), request, course)));
        }
        tours.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or_else(Vec::new, |(_, lines)| lines)
    }

    pub(super) fn lanes_for(&self, sonars: &Sonars, course: &Course, first_sense: f64) -> Vec<Line> {
        self.lanes(
            &sonars.offsets_m,
            sonars.sure_reach_m.max(self.width_m),
            first_sense,
            BRIDGE_M.max(4.0 * course.turn_radius_m),
        )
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
                let line = Line::new(start, to - from + 2.0 * OVERRUN_M);
                if sense > 0.0 { line } else { reversed(line) }
            }));
            sense = -sense;
        }
        lines.truncate(Course::MAX_LINES);
        lines
    }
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

#[cfg(test)]
mod tests {
    use super::super::ledger::tests::square;
    use super::*;

    #[test]
    fn two_divers_thirty_metres_apart_cross_240_metres_in_four_lines() {
        let lines = square().lanes(&[-15.0, 15.0], 15.0, 1.0, 80.0);
        let starts: Vec<_> =
            lines.iter().map(|line| (line.start.position.x.round(), line.start.position.y.round())).collect();
        assert_eq!(starts, [(-2.0, 30.0), (302.0, 90.0), (-2.0, 150.0), (302.0, 210.0)]);
    }

    #[test]
    fn only_the_strip_that_was_missed_is_planned_again() {
        let mut ledger = square();
        ledger.sweep([Vec2::new(0.0, 105.0), Vec2::new(300.0, 105.0)], 105.0);
        ledger.sweep([Vec2::new(0.0, 225.0), Vec2::new(200.0, 225.0)], 15.0);
        let [line] = ledger.lanes(&[0.0], 15.0, 1.0, 80.0)[..] else { panic!("there should be one line") };
        assert_eq!(
            [line.start.position, line.end().position].map(|end| end.map(f64::round)),
            [Vec2::new(203.0, 225.0), Vec2::new(302.0, 225.0)]
        );
    }
}
