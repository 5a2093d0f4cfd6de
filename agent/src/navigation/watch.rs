//! Notices when the ranges contradict the estimate, and proposes where the vehicle may be instead.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use nalgebra::Matrix2;
use shoal_shared::plane::Vec2;
use shoal_shared::time::Time;

use super::bank::Bank;
use super::cold_fix::{Circles, ColdFix, Place, fits};
use super::filter::{
    CLOCK, CLOCK_DRIFT, CURRENT, GPS_JUMP, GYRO_DRIFT, HEADING, POSITION, RANGE_SCALE, SPEED_SCALE, State, mahalanobis,
    pair, radius95,
};
use super::hypothesis::Hypothesis;
use super::ranging::Ping;
use super::trail::Trail;
use super::{Range, Timing};

/// Doubt between places nearer than this is only imprecision.
pub(super) const LOST_M: f64 = 10.0;
/// Enough ranges for a majority to show through 40% of echoes, and few enough to search in microseconds.
const WINDOW: usize = 20;
/// The latest ranges, by which the estimate is judged.
const JUDGED: usize = 10;
/// A search is repeated after this many more ranges.
const SEARCH_EVERY: usize = 3;
/// A place must explain the window this much better than the estimate does, as a logarithm.
const LEAST_GAIN: f64 = 5.0;
/// It starts level with the estimate at this gain, since the search has had its pick of places.
const LEVEL_GAIN: f64 = 14.0;
/// How fast dead reckoning may go wrong unnoticed. A quicker disagreement with one beacon of two is that beacon's fault.
const UNNOTICED_MPS: f64 = 0.12;
/// Headings tried when there is no compass.
const HEADINGS: u32 = 16;

#[derive(Clone, Debug)]
struct Heard {
    range: Range,
    agreed: bool,
    miss_m: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Watch {
    /// Oldest first.
    window: VecDeque<Heard>,
    since_search: usize,
    /// When two beacons last agreed with the estimate, one after the other.
    corroborated: Time,
    has_compass: bool,
}

/// What one search came to.
struct Search {
    outcome: ColdFix,
    /// The calibration that it assumed.
    state: State,
    /// The window, as if heard now and free of known errors.
    ranges: Vec<Range>,
}

impl Search {
    fn places(&self) -> Vec<Place> {
        match self.outcome {
            ColdFix::Found(place) => vec![place],
            ColdFix::Mirror(first, second) => vec![first, second],
            ColdFix::Degenerate | ColdFix::Inconsistent => Vec::new(),
        }
    }

    fn score(&self) -> f64 {
        self.places().first().map_or(f64::NEG_INFINITY, |place| place.score)
    }
}

impl Watch {
    pub(super) fn new(has_compass: bool) -> Self {
        Self { window: VecDeque::new(), since_search: 0, corroborated: Time::LONG_AGO, has_compass }
    }

    /// Whether this very range has been heard already, as loggers and relays cause.
    pub(super) fn has_heard(&self, range: &Range) -> bool {
        self.window.iter().any(|heard| heard.range == *range)
    }

    pub(super) fn corroborated(&self) -> Time {
        self.corroborated
    }

    pub(super) fn note(&mut self, range: &Range, agreed: bool, miss_m: f64) {
        if agreed && self.window.back().is_some_and(|last| last.agreed && last.range.beacon != range.beacon) {
            self.corroborated = range.time;
        }
        if self.window.len() == WINDOW {
            self.window.pop_front();
        }
        self.window.push_back(Heard { range: *range, agreed, miss_m });
        self.since_search += 1;
    }

    /// A trusted position has made the old disagreements irrelevant.
    pub(super) fn clear(&mut self) {
        self.window.clear();
    }

    fn judged(&self) -> impl Iterator<Item = &Heard> {
        self.window.iter().rev().take(JUDGED)
    }

    /// If nearly all of the latest ranges disagree with the estimate, by how much they typically do.
    pub(super) fn contradiction_m(&self) -> Option<f64> {
        let (heard, agreed) = (self.judged().count(), self.judged().filter(|heard| heard.agreed).count());
        // Echoes are long, so a run of them takes more to convince than short ranges do.
        let short = self.judged().filter(|heard| !heard.agreed && heard.miss_m < 0.0).count();
        ((agreed == 0 && heard == JUDGED) || (short >= 3 && agreed * 4 <= heard))
            .then(|| self.judged().map(|heard| heard.miss_m.abs()).sum::<f64>() / heard as f64)
    }

    /// Searches if there is reason to, and returns what came of it with any hypotheses worth running.
    pub(super) fn review(&mut self, bank: &Bank, trail: &Trail, has_gps: bool) -> Option<(ColdFix, Vec<Hypothesis>)> {
        if self.since_search < SEARCH_EVERY {
            return None;
        }
        let best = bank.best();
        let radius = radius95(best.filter.block(POSITION));
        let is_vague = radius > LOST_M && self.window.back().is_some_and(|last| radius > last.range.slant_m / 2.0);
        let disagreed = self.judged().filter(|heard| !heard.agreed).count();
        let has_short = self.judged().any(|heard| !heard.agreed && heard.miss_m < 0.0);
        if !is_vague && disagreed < if has_short { 3 } else { JUDGED / 2 } {
            return None;
        }
        self.since_search = 0;

        let present = self.corrected(best, &best.filter.mean, trail);
        let search = self.search(best, trail);
        let here = best.filter.position();
        let (present_score, present_votes) = (Circles::new(&present).score(here), votes(&present, here));
        let mut rivals = Vec::new();
        for place in search.places() {
            let gain = place.score - present_score;
            let votes = votes(&search.ranges, place.position);
            let could_drift = 3.0 * radius + UNNOTICED_MPS * (trail.now() - self.corroborated);
            let outvotes = match (present_votes + usize::from(has_gps), votes) {
                (1, 2) if !has_gps => (place.position - here).norm() < could_drift,
                (present, votes) => votes > present || (!has_gps && self.contradiction_m().is_some()),
            };
            if !(is_vague || (outvotes && gain > LEAST_GAIN)) {
                continue;
            }
            let weight =
                if is_vague { place.score - search.score() + 2.0 } else { (gain - LEVEL_GAIN).clamp(-6.0, 1.0) };
            let is_running = |other: &Hypothesis| {
                let spread = other.filter.block(POSITION);
                other.weight > weight - 2.0
                    && radius95(spread) < 4.0 * place.radius95_m + LOST_M
                    && mahalanobis(other.filter.position() - place.position, spread + place.covariance) < 4.0
                    && (other.filter.mean[HEADING] - search.state[HEADING]).abs() < TAU / f64::from(HEADINGS)
            };
            if !bank.hypotheses.iter().any(is_running) {
                rivals.extend(bank.models().iter().map(|model| {
                    let fresh = Hypothesis { weight, ..Hypothesis::new(model, place.position, 0.0) };
                    self.restarted(fresh, best, &search.state, &place, has_gps)
                }));
            }
        }
        Some((search.outcome, rivals))
    }

    /// Tries what has been learnt, and, since that may be what went wrong, the uncalibrated sensors too.
    fn search(&self, best: &Hypothesis, trail: &Trail) -> Search {
        let mut plain = State::zeros();
        let turns = if self.has_compass { 1 } else { HEADINGS };
        let under = |state: &State| {
            let ranges = self.corrected(best, state, trail);
            Search { outcome: Circles::new(&ranges).solve(), state: *state, ranges }
        };
        let mut found = under(&best.filter.mean);
        for turn in 0..turns {
            if !self.has_compass {
                plain[HEADING] = best.filter.mean[HEADING] + TAU * f64::from(turn) / f64::from(HEADINGS);
            }
            let other = under(&plain);
            // A vehicle that has hardly moved fits every heading, so a new one must be clearly better.
            if other.score() > found.score() + if turn == 0 { 0.0 } else { 2.0 } {
                found = other;
            }
        }
        found
    }

    /// The window with each beacon shifted by the vehicle's motion since, so that all ranges meet at the present place.
    fn corrected(&self, best: &Hypothesis, state: &State, trail: &Trail) -> Vec<Range> {
        let variance = |part: usize| best.filter.variance(part);
        let correct = |heard: &Heard| {
            let (range, leg) = (&heard.range, trail.leg_to(heard.range.time)?);
            let ping = Ping { range, leg, slot: None, gps_sd_m: None };
            let mut noise = ping.range.sd_m.powi(2) * best.noise_factor()
                + best.slip(&leg)
                + (range.slant_m * best.model.range_scale.sd).powi(2)
                + leg.length().powi(2) * (best.model.heading.sd.powi(2) + best.model.speed_scale.sd.powi(2))
                + leg.adrift_s.powi(2) * variance(CURRENT).min(0.1_f64.powi(2));
            let mut slant_m = range.slant_m;
            if range.timing == Timing::OneWay {
                slant_m -= state[CLOCK] + state[CLOCK_DRIFT] * leg.seconds;
                noise += variance(CLOCK);
            }
            Some(Range {
                beacon_position: range.beacon_position - leg.travel(state).displacement,
                slant_m: slant_m / (1.0 + state[RANGE_SCALE]).max(0.5),
                sd_m: noise.sqrt(),
                ..*range
            })
        };
        self.window.iter().filter_map(correct).collect()
    }

    /// Starts `fresh` at a place, with the calibration that found it but none of the old confidence in that.
    fn restarted(
        &self,
        mut fresh: Hypothesis,
        best: &Hypothesis,
        state: &State,
        place: &Place,
        has_gps: bool,
    ) -> Hypothesis {
        let filter = &mut fresh.filter;
        // The window's errors are shared between its ranges, so the fix is worse than its own covariance says.
        filter.widen_pair(POSITION, place.covariance * 4.0 + Matrix2::identity());
        for part in [HEADING, GYRO_DRIFT, SPEED_SCALE, CURRENT, CURRENT + 1, RANGE_SCALE, CLOCK, CLOCK_DRIFT] {
            if filter.variance(part) > 0.0 {
                filter.mean[part] = state[part];
            }
        }
        filter.widen(CLOCK, best.filter.variance(CLOCK));
        if !self.has_compass {
            filter.widen(HEADING, (TAU / f64::from(HEADINGS)).powi(2));
        }
        if has_gps {
            let jump = best.filter.position() + pair(&best.filter.mean, GPS_JUMP) - place.position;
            filter.reset_pair(GPS_JUMP, jump, LOST_M + place.radius95_m);
        }
        fresh
    }
}

/// How many beacons bear out a position.
fn votes(ranges: &[Range], position: Vec2) -> usize {
    let mut beacons: Vec<u16> = ranges.iter().map(|range| range.beacon).collect();
    beacons.sort_unstable();
    beacons.dedup();
    beacons.retain(|&beacon| {
        let own = || ranges.iter().filter(move |range| range.beacon == beacon);
        own().filter(|range| fits(range, position)).count() * 5 >= own().count() * 2
    });
    beacons.len()
}
