//! The account of what is left of an area: narrow strips along the line heading, each with the stretches still unseen.

use std::f64::consts::PI;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use shoal_protocol::mission::Site;
use shoal_protocol::outline;
use shoal_protocol::plane::{Pose, Vec2, along, bearing, starboard_of};

use crate::planners::Patch;

const STRIPS_PER_SWATH: f64 = 24.0;
/// With fewer, a narrow area would lose its tapering ends.
const MIN_STRIPS: f64 = 48.0;
const MAX_STRIPS: f64 = 40_000.0;
/// A shorter stretch is within the sonar's reach from its neighbours.
const MIN_STRETCH_M: f64 = 2.0;
/// An outline with more corners has only its convex hull's sides tried as the line heading.
const MAX_HEADINGS: usize = 100;
const MAX_SAMPLES: usize = 2000;
/// How closely a patch is drawn.
const DRAWN_TO_M: f64 = 1.0;

pub(super) type Stretch = (f64, f64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Ledger {
    pub(super) heading: f64,
    /// How far to starboard of the origin the first strip begins.
    pub(super) first_m: f64,
    pub(super) width_m: f64,
    pub(super) unseen: Vec<Vec<Stretch>>,
    whole_m: f64,
}

/// Across the heading, then along it.
fn turned(point: Vec2, heading: f64) -> Vec2 {
    Vec2::new(point.dot(&starboard_of(along(heading))), point.dot(&along(heading)))
}

fn extent(corners: &[Vec2], heading: f64) -> Stretch {
    let abeam = starboard_of(along(heading));
    corners
        .iter()
        .map(|corner| corner.dot(&abeam))
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}

/// The stretch of the line at `x` that is within `reach_m` of the segment from `a` to `b`.
fn within_reach([a, b]: [Vec2; 2], reach_m: f64, x: f64) -> Stretch {
    let aside = starboard_of(b - a).try_normalize(1e-9).unwrap_or_default() * reach_m;
    let round_ends = [a, b]
        .into_iter()
        .flat_map(|end| [-1.0, 1.0].map(|side| end.y + side * (reach_m.powi(2) - (x - end.x).powi(2)).sqrt()));
    let edges = [aside, -aside].into_iter().map(|aside| ((x - a.x - aside.x) / (b.x - a.x), aside.y));
    let crossings =
        edges.filter(|(share, _)| (0.0..=1.0).contains(share)).map(|(share, y)| a.y + y + share * (b.y - a.y));
    // An end that is out of reach gives no number, which `min` and `max` pass over.
    round_ends.chain(crossings).fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), y| (low.min(y), high.max(y)))
}

impl Ledger {
    /// Whatever of the pieces is outside the site's fence, or inside one of its keep-outs, is no part of the work.
    pub(super) fn new(pieces: &[Vec<Vec2>], site: &Site, heading: Option<f64>, swath_m: f64) -> Self {
        let hull = outline::convex_hull(pieces.iter().flatten().copied());
        let narrowest = || {
            let corners = if let [only] = pieces
                && only.len() <= MAX_HEADINGS
            {
                only
            } else {
                &hull
            };
            let headings = outline::sides(corners).map(|(from, to)| bearing(to - from).rem_euclid(PI));
            let widths = headings.map(|heading| (extent(&hull, heading), heading));
            widths.min_by_key(|((low, high), _)| (high - low) as u64).map_or(0.0, |(_, heading)| heading)
        };
        let heading = heading.unwrap_or_else(narrowest);
        let (first_m, last_m) = extent(&hull, heading);
        let count = ((last_m - first_m) / swath_m * STRIPS_PER_SWATH).ceil().clamp(MIN_STRIPS, MAX_STRIPS);
        let width_m = (last_m - first_m) / count;
        let turn = |corners: &Vec<Vec2>| corners.iter().map(|&corner| turned(corner, heading)).collect::<Vec<_>>();
        let [pieces, keep_outs]: [Vec<_>; 2] =
            [pieces, &site.keep_out].map(|outlines| outlines.iter().map(turn).collect());
        let fence = site.fence.as_ref().map(turn);
        let strip = |i: usize| {
            outline::wet_spans_at(&pieces, fence.as_deref(), &keep_outs, first_m + (i as f64 + 0.5) * width_m)
        };
        let ledger = Self { heading, first_m, width_m, unseen: (0..count as usize).map(strip).collect(), whole_m: 0.0 };
        Self { whole_m: ledger.unseen_m(), ..ledger }
    }

    fn unseen_m(&self) -> f64 {
        self.unseen.iter().flatten().map(|(from, to)| to - from).sum()
    }

    pub(super) fn whole_m2(&self) -> f64 {
        self.whole_m * self.width_m
    }

    /// From 0 to 1. An area that is wholly out of bounds is all unseen.
    pub(super) fn share_unseen(&self) -> f64 {
        if self.whole_m > 0.0 { self.unseen_m() / self.whole_m } else { 1.0 }
    }

    /// The strips whose middles are within `reach_m` of a track.
    pub(super) fn within(&self, across_m: f64, reach_m: f64) -> Range<usize> {
        let index =
            |m: f64| (((m - self.first_m) / self.width_m - 0.5).ceil().max(0.0) as usize).min(self.unseen.len());
        index(across_m - reach_m)..index(across_m + reach_m)
    }

    /// A place on the middle of a strip.
    fn place(&self, strip: f64, along_m: f64) -> Vec2 {
        Pose { position: Vec2::zeros(), heading: self.heading }
            .offset(along_m, self.first_m + (strip + 0.5) * self.width_m)
    }

    /// Unseen places, about `apart_m` from each other or further if there would be very many.
    pub(super) fn samples(&self, apart_m: f64) -> Vec<Vec2> {
        let strips = self.unseen.iter().enumerate().step_by((0.7 * apart_m / self.width_m).ceil() as usize);
        let of_stretch = |strip: usize, (low, high): Stretch| {
            let count = ((high - low) / apart_m).ceil();
            (0..count as u32).map(move |i| self.place(strip as f64, low + (high - low) * (f64::from(i) + 0.5) / count))
        };
        let all: Vec<Vec2> =
            strips.flat_map(|(i, strip)| strip.iter().flat_map(move |&stretch| of_stretch(i, stretch))).collect();
        all.iter().copied().step_by(all.len().div_ceil(MAX_SAMPLES).max(1)).collect()
    }

    /// Each strip that a sweep between these ends touches, with the stretch that it covers.
    fn swept(&self, ends: [Vec2; 2], reach_m: f64) -> impl Iterator<Item = (usize, Stretch)> + use<> {
        let ([a, b], first_m, width_m) = (ends.map(|end| turned(end, self.heading)), self.first_m, self.width_m);
        let strips = self.within((a.x + b.x) / 2.0, (a.x - b.x).abs() / 2.0 + reach_m);
        strips.map(move |i| (i, within_reach([a, b], reach_m, first_m + (i as f64 + 0.5) * width_m)))
    }

    /// The area that [`Self::sweep`] would take.
    pub(super) fn gain_m2(&self, ends: [Vec2; 2], reach_m: f64) -> f64 {
        let of_strip = |(i, (from, to)): (usize, Stretch)| {
            self.unseen[i].iter().map(|&(low, high)| (high.min(to) - low.max(from)).max(0.0)).sum::<f64>()
        };
        self.swept(ends, reach_m).map(of_strip).sum::<f64>() * self.width_m
    }

    /// Marks as seen all that is within `reach_m` of the straight track between two places.
    pub(super) fn sweep(&mut self, ends: [Vec2; 2], reach_m: f64) {
        for (i, (from, to)) in self.swept(ends, reach_m) {
            if self.unseen[i].iter().any(|&(low, high)| low < to && from < high) {
                let either_side =
                    self.unseen[i].iter().flat_map(|&(low, high)| [(low, high.min(from)), (low.max(to), high)]);
                self.unseen[i] = either_side.filter(|(low, high)| high - low > MIN_STRETCH_M).collect();
            }
        }
    }

    /// What is unseen, the largest first. A patch is a run of stretches that each adjoin the one in the strip before.
    pub(super) fn patches(&self) -> Vec<Patch> {
        let (mut open, mut closed) = (Vec::<(usize, Vec<Stretch>)>::new(), Vec::new());
        for (i, strip) in self.unseen.iter().enumerate() {
            let mut before = std::mem::take(&mut open);
            for &(low, high) in strip {
                let adjoins =
                    |(_, run): &(usize, Vec<Stretch>)| run.last().is_some_and(|last| last.0 < high && low < last.1);
                let (first, mut run) = before.iter().position(adjoins).map_or((i, Vec::new()), |at| before.remove(at));
                run.push((low, high));
                open.push((first, run));
            }
            closed.append(&mut before);
        }
        let mut patches: Vec<Patch> = closed.iter().chain(&open).map(|(first, run)| self.patch(*first, run)).collect();
        patches.sort_by(|a, b| b.area_m2.total_cmp(&a.area_m2));
        patches
    }

    fn patch(&self, first: usize, run: &[Stretch]) -> Patch {
        let drawn = || (0..run.len()).map(|i| (i, -0.5)).chain([(run.len() - 1, 0.5)]);
        let near = drawn().map(|(i, edge)| self.place((first + i) as f64 + edge, run[i].0));
        let corners: Vec<Vec2> =
            near.chain(drawn().rev().map(|(i, edge)| self.place((first + i) as f64 + edge, run[i].1))).collect();
        let (low, high) = run[run.len() / 2];
        Patch {
            at: self.place((first + run.len() / 2) as f64, (low + high) / 2.0),
            area_m2: run.iter().map(|(low, high)| (high - low) * self.width_m).sum(),
            outline: outline::simplified(&corners, DRAWN_TO_M)
                .into_iter()
                .map(|corner| corner.map(|m| (m * 10.0).round() / 10.0))
                .collect(),
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub(in crate::planners::survey) fn square() -> Ledger {
        let corners = [(0., 0.), (300., 0.), (300., 240.), (0., 240.)].map(|(x, y)| Vec2::new(x, y));
        Ledger::new(&[corners.to_vec()], &crate::coordinator::tests::mission_with("", "").site, None, 36.0)
    }

    #[test]
    fn a_sweep_at_any_heading_takes_a_rectangle_and_two_half_discs() {
        for end in [Vec2::new(100.0, 0.0), Vec2::new(60.0, 80.0), Vec2::new(0.0, -100.0)] {
            let (mut ledger, ends) = (square(), [Vec2::new(100.0, 130.0), Vec2::new(100.0, 130.0) + end]);
            let gain_m2 = ledger.gain_m2(ends, 18.0);
            ledger.sweep(ends, 18.0);
            assert!((gain_m2 / (3600.0 + PI * 324.0) - 1.0).abs() < 0.01);
            assert!((72_000.0 * (1.0 - ledger.share_unseen()) - gain_m2).abs() < 1e-6);
        }
    }

    #[test]
    fn a_lane_down_the_middle_leaves_a_patch_on_either_side() {
        let mut ledger = square();
        ledger.sweep([Vec2::new(0.0, 90.0), Vec2::new(300.0, 90.0)], 30.0);
        let patches: Vec<_> = ledger
            .patches()
            .iter()
            .map(|patch| (patch.area_m2.round(), outline::area_m2(&patch.outline).round()))
            .collect();
        assert_eq!(patches, [(36_000.0, 36_000.0), (18_000.0, 18_000.0)]);
    }
}
