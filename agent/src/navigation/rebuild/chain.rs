//! A rough first track for a glider, which cannot diverge: the best chain through the crossings of its range circles.
//!
//! Two ranges from different floats cross in two places. The true crossings lie close to one another from ping to ping,
//! and the rest are strewn over kilometres. Dynamic programming finds the likeliest chain of the whole voyage at once.

use std::f64::consts::TAU;

use shoal_protocol::plane::{Vec2, crossings};
use shoal_protocol::time::Time;

use super::StoredRange;

/// A range is crossed with the `PARTNERS` ranges before it, if their floats are more than `MIN_BASELINE_M` apart and
/// their times less than `MAX_APART_S`.
const PARTNERS: usize = 2;
const MIN_BASELINE_M: f64 = 1000.0;
const MAX_APART_S: f64 = 3600.0;
/// The spread from one true crossing to the next, on each axis: the crossings' own error, and the glider's travel.
const SCATTER_M: f64 = 350.0;
const TRAVEL_MPS: f64 = 0.25;
/// A false crossing may be anywhere in about this area.
const STREWN_M2: f64 = 5e7;
/// A link reaches back over at most `LOOK_BACK` crossings. Otherwise the chain breaks, at a cost of `BREAK` in
/// log-likelihood.
const LOOK_BACK: usize = 150;
const BREAK: f64 = 20.0;

struct Crossing {
    time: Time,
    place: Vec2,
    /// The log-likelihood of the best chain that ends here, and the index of the previous crossing in that chain.
    score: f64,
    before: Option<usize>,
}

/// Where the glider was at each range, to about half a kilometre. `None` if no two ranges cross.
pub(super) fn sketch(start: Vec2, ranges: &[StoredRange]) -> Option<Vec<Vec2>> {
    let mut all = vec![Crossing { time: ranges.first()?.time, place: start, score: BREAK, before: None }];
    let mut best = 0;
    for (i, range) in ranges.iter().enumerate() {
        let earlier = all.len();
        for place in ranges[i.saturating_sub(PARTNERS)..i].iter().filter_map(|other| cross(range, other)).flatten() {
            let link = |j: usize| {
                let variance = (SCATTER_M + TRAVEL_MPS * (range.time - all[j].time)).powi(2);
                let miss = (place - all[j].place).norm_squared() / variance / 2.0;
                (miss < BREAK / 2.0).then(|| (all[j].score + (STREWN_M2 / (TAU * variance)).ln() - miss, j))
            };
            let links = (earlier.saturating_sub(LOOK_BACK)..earlier).filter_map(link);
            let (score, before) = links.fold((all[best].score - BREAK, best), |a, b| if b.0 > a.0 { b } else { a });
            all.push(Crossing { time: range.time, place, score, before: Some(before) });
        }
        best = (earlier..all.len()).fold(best, |best, j| if all[j].score > all[best].score { j } else { best });
    }
    let mut chain: Vec<&Crossing> = std::iter::successors(Some(&all[best]), |one| Some(&all[one.before?])).collect();
    chain.reverse();
    let place_at = |range: &StoredRange| {
        let next = chain.partition_point(|one| one.time < range.time).clamp(1, chain.len() - 1);
        let (from, to) = (chain[next - 1], chain[next]);
        from.place.lerp(&to.place, ((range.time - from.time) / (to.time - from.time).max(1e-9)).clamp(0.0, 1.0))
    };
    (chain.len() > 1).then(|| ranges.iter().map(place_at).collect())
}

/// Circles that only nearly meet are taken to touch.
fn cross(one: &StoredRange, other: &StoredRange) -> Option<[Vec2; 2]> {
    let apart = (other.float - one.float).norm() > MIN_BASELINE_M && one.time - other.time < MAX_APART_S;
    let places = apart.then(|| crossings((one.float, one.range_m), (other.float, other.range_m)));
    places.filter(|[place, _]| (place - one.float).norm() < one.range_m + SCATTER_M)
}
