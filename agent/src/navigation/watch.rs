//! Notices when the ranges contradict the estimate, and proposes where the vehicle may be instead.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use shoal_protocol::plane::{Vec2, starboard_of};
use shoal_protocol::time::Time;

use super::bank::Bank;
use super::cold_fix::{Circles, ColdFix, Place, fits};
use super::filter::{
    CLOCK, CLOCK_DRIFT, CURRENT, GPS_JUMP, GYRO_DRIFT, HEADING, POSITION, RANGE_SCALE, SPEED_SCALE, State, mahalanobis,
    pair, radius95,
};
use super::hypothesis::Hypothesis;
use super::hypothesis::UNKNOWN_SD_M;
use super::ranging::Ping;
use super::trail::Trail;
use super::{Range, Timing};

/// Rival positions closer together than this are mere imprecision: the vehicle is not lost.
pub(super) const LOST_M: f64 = 10.0;
/// Within this radius, dead reckoning still tells on which side of a near beacon the vehicle is, which a search cannot.
const VAGUE_M: f64 = 2.0 * LOST_M;
/// Enough ranges for a majority to show through 40% of echoes, and few enough to search in microseconds.
const WINDOW: usize = 20;
/// The estimate is judged by this many of the latest ranges.
const JUDGED: usize = 10;
/// A search is repeated after this many more ranges.
const SEARCH_EVERY: usize = 3;
/// A candidate position's log-likelihood over the window must exceed the estimate's by this much.
const MIN_GAIN: f64 = 5.0;
/// At this gain in log-likelihood a candidate starts with the same weight as the estimate. It is high because the
/// search chose the best of many positions.
const LEVEL_GAIN: f64 = 14.0;
/// A lost vehicle is likelier to be near where it thought it was: mostly within this.
const STRAYS_M: f64 = 50.0;
/// How fast dead reckoning may drift unnoticed. If one beacon of two disagrees faster than this, the beacon is at
/// fault.
const UNNOTICED_MPS: f64 = 0.12;
/// A beacon is outvoted after three pings that suddenly miss by more than `OUTVOTED_M`, and agree with each other
/// within `ALIKE_M`. Echoes scatter more.
const OUTVOTED_M: f64 = 3.0;
const ALIKE_M: f64 = 1.5;
/// An outvoted beacon is used again once it has agreed for this long. A beacon position that is wrong sideways can fit
/// for a whole survey line.
const PROBATION_S: f64 = 300.0;
/// A beacon stays outvoted only while the others agree with the estimate at least this often.
const CORROBORATED_FOR_S: f64 = 60.0;
/// A turn within the window of at least this angle cannot be mistaken for gyro drift.
const TELLING_TURN_RAD: f64 = 0.5;
/// Headings tried when there is no compass.
const HEADINGS: u32 = 16;

#[derive(Clone, Debug)]
struct Heard {
    range: Range,
    agreed: bool,
    miss_m: f64,
    /// The dead-reckoned heading when the range was received, uncorrected.
    heading: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Watch {
    /// Oldest first.
    window: VecDeque<Heard>,
    since_search: usize,
    /// When two beacons last agreed with the estimate, one after the other.
    corroborated: Time,
    /// Three beacons have agreed with the estimate, and at least two have ever since.
    vouched_for: bool,
    /// A beacon that the others have outvoted, and when it was last far out.
    outvoted: Option<(u16, Time)>,
    /// For a fix that had no prior and is not yet told from its mirror image, the distance between the two.
    mirror_m: Option<f64>,
    has_compass: bool,
}

/// The result of one range-only search.
struct Search {
    outcome: ColdFix,
    /// The calibration that it assumed.
    state: State,
    /// The window's ranges, moved to the present time and corrected for known errors.
    ranges: Vec<Range>,
    /// The second place is only the first one's reflection, for which the calibration does not hold.
    is_reflected: bool,
}

impl Search {
    fn places(&self) -> Vec<Place> {
        match self.outcome {
            ColdFix::Found(place) => vec![place],
            ColdFix::Mirror(first, _) if self.is_reflected => vec![first],
            ColdFix::Mirror(first, second) => vec![first, second],
            ColdFix::Degenerate | ColdFix::Inconsistent => Vec::new(),
        }
    }

    fn score(&self) -> f64 {
        self.places().first().map_or(f64::NEG_INFINITY, |place| place.score)
    }
}

impl Watch {
    pub(super) fn new(has_compass: bool, has_prior: bool) -> Self {
        Self {
            window: VecDeque::new(),
            since_search: 0,
            corroborated: Time::LONG_AGO,
            vouched_for: false,
            outvoted: None,
            mirror_m: (!has_prior).then_some(UNKNOWN_SD_M),
            has_compass,
        }
    }

    /// Whether this exact range has been received already. Loggers and relays can cause duplicates.
    pub(super) fn has_heard(&self, range: &Range) -> bool {
        self.window.iter().any(|heard| heard.range == *range)
    }

    pub(super) fn corroborated(&self) -> Time {
        self.corroborated
    }

    /// Whether to ignore a range, because its beacon keeps missing while two others agree.
    pub(super) fn has_outvoted(&mut self, range: &Range, miss_m: f64) -> bool {
        // With sensors of unknown kind, a steady miss may just as well be a calibration error not yet learnt.
        if !self.has_compass {
            return false;
        }
        let is_the_one = self.outvoted.is_some_and(|(beacon, _)| beacon == range.beacon);
        let own = self.window.iter().rev().filter(|heard| heard.range.beacon == range.beacon);
        let is_steady = own.clone().take(2).filter(|heard| (heard.miss_m - miss_m).abs() < ALIKE_M).count() == 2;
        // A miss that grows slowly may as well be the estimate's fault.
        let was_sudden = own.skip(2).take(1).any(|heard| heard.agreed && (heard.miss_m - miss_m).abs() > OUTVOTED_M);
        if is_steady && miss_m.abs() > OUTVOTED_M && (is_the_one || (was_sudden && self.outvoted.is_none())) {
            self.outvoted = Some((range.beacon, range.time));
        }
        let holds = self.vouched_for && range.time - self.corroborated < CORROBORATED_FOR_S;
        self.outvoted = self.outvoted.filter(|&(_, since)| holds && range.time - since < PROBATION_S);
        self.outvoted.is_some_and(|(beacon, _)| beacon == range.beacon)
    }

    pub(super) fn note(&mut self, range: &Range, agreed: bool, miss_m: f64, heading: f64) {
        let mut latest = self.window.iter().rev().take(2);
        if agreed && latest.any(|last| last.agreed && last.range.beacon != range.beacon) {
            self.corroborated = range.time;
            let mut latest = self.window.iter().rev().map(|heard| (heard.range.beacon, heard.agreed));
            if let (Some((second, true)), Some((third, true))) = (latest.next(), latest.next()) {
                self.vouched_for |= third != second && third != range.beacon;
            }
        }
        if self.window.len() == WINDOW {
            self.window.pop_front();
        }
        self.window.push_back(Heard { range: *range, agreed, miss_m, heading });
        self.since_search += 1;
    }

    /// Called when a position fix has resolved the mirror ambiguity.
    pub(super) fn forget_mirror(&mut self) {
        self.mirror_m = None;
    }

    /// The distance between mirror images, while unresolved. The hypotheses' weights only wander between the two, so
    /// the ranges' geometry must decide.
    pub(super) fn mirror_m(&self) -> Option<f64> {
        self.mirror_m
    }

    fn judged(&self) -> impl Iterator<Item = &Heard> {
        self.window.iter().rev().take(JUDGED)
    }

    /// If nearly all of the latest ranges disagree with the estimate, by how much they typically do.
    pub(super) fn contradiction_m(&self) -> Option<f64> {
        let (heard, agreed) = (self.judged().count(), self.judged().filter(|heard| heard.agreed).count());
        // Echoes only lengthen a range, so it takes more long ranges than short ones to contradict the estimate.
        let short = self.judged().filter(|heard| !heard.agreed && heard.miss_m < 0.0).count();
        ((agreed == 0 && heard == JUDGED) || (short >= 3 && agreed * 4 <= heard))
            .then(|| self.judged().map(|heard| heard.miss_m.abs()).sum::<f64>() / heard as f64)
    }

    /// Runs a range-only search if the estimate is in doubt. Returns its result, and any new hypotheses worth running.
    pub(super) fn review(&mut self, bank: &Bank, trail: &Trail, has_gps: bool) -> Option<(ColdFix, Vec<Hypothesis>)> {
        if self.since_search < SEARCH_EVERY {
            return None;
        }
        let best = bank.best();
        let radius = radius95(best.filter.block(POSITION));
        let is_vague = radius > VAGUE_M && self.window.back().is_some_and(|last| radius > last.range.slant_m / 2.0);
        let disagreed = self.judged().filter(|heard| !heard.agreed).count();
        let has_short = self.judged().any(|heard| !heard.agreed && heard.miss_m < 0.0);
        if !is_vague && self.mirror_m.is_none() && disagreed < if has_short { 3 } else { JUDGED / 2 } {
            return None;
        }
        self.since_search = 0;

        let present = self.corrected(best, &best.filter.mean, trail);
        let search = self.search(best, trail);
        let here = best.filter.position();
        let (present_score, present_votes) = (Circles::new(&present).score(here), votes(&present, here));
        self.vouched_for &= present_votes >= 2;
        match search.outcome {
            ColdFix::Mirror(first, second) if is_vague || self.mirror_m.is_some() => {
                self.mirror_m = Some((first.position - second.position).norm() + second.radius95_m);
            }
            ColdFix::Degenerate | ColdFix::Inconsistent if self.mirror_m == Some(UNKNOWN_SD_M) => {
                self.mirror_m = self.window.back().map(|last| 2.0 * last.range.slant_m);
            }
            ColdFix::Found(place) if (place.position - here).norm() < place.radius95_m + LOST_M => self.mirror_m = None,
            _ => {}
        }
        let is_contradicted = self.contradiction_m().is_some();
        let mut rivals = Vec::new();
        for place in search.places() {
            let gain = place.score - present_score;
            let votes = votes(&search.ranges, place.position);
            let could_drift = 3.0 * radius + UNNOTICED_MPS * (trail.now() - self.corroborated);
            let moved_m = (place.position - here).norm();
            let outvotes = match (present_votes + usize::from(has_gps), votes) {
                // With two correct beacons, some wrong position of a third always fits the estimate's mirror image.
                (present, votes) if self.vouched_for => votes > present && moved_m < could_drift,
                (1, 2) if !has_gps => moved_m < could_drift,
                (present, votes) => votes > present || (!has_gps && is_contradicted),
            };
            if !(is_vague || ((outvotes || self.mirror_m.is_some()) && gain > MIN_GAIN)) {
                continue;
            }
            let weight = if is_vague {
                place.score - search.score() + 2.0
            } else {
                let head_start = if is_contradicted { 2.0 } else { -3.0 };
                (gain - LEVEL_GAIN).clamp(-6.0, head_start) - (moved_m / STRAYS_M).powi(2).ln_1p().min(6.0)
            };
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
                // Or only the position was wrong, and all that was learnt still holds.
                let mut moved = Hypothesis { weight, ..best.clone() };
                put_at(&mut moved, best, &place, has_gps);
                rivals.push(moved);
            }
        }
        Some((search.outcome, rivals))
    }

    /// Searches with the learnt calibration and, since that may be what went wrong, with none too.
    fn search(&self, best: &Hypothesis, trail: &Trail) -> Search {
        let mut plain = State::zeros();
        let turns = if self.has_compass { 1 } else { HEADINGS };
        let under = |state: &State| {
            let ranges = self.corrected(best, state, trail);
            Search { outcome: Circles::new(&ranges).solve(), state: *state, ranges, is_reflected: false }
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
        if let ColdFix::Found(place) = found.outcome
            && let Some(image) = self.unresolved_image(place.position)
            && (image - place.position).norm() > place.radius95_m
        {
            found.outcome = ColdFix::Mirror(place, Place { position: image, ..place });
            found.is_reflected = true;
        }
        found
    }

    /// Without a compass, a straight track fits as well reflected in a line of beacons. Only a turn shows which way
    /// round it is.
    fn unresolved_image(&self, position: Vec2) -> Option<Vec2> {
        let (first, last) = (self.window.front()?, self.window.back()?);
        if self.has_compass || (last.heading - first.heading).abs() > TELLING_TURN_RAD {
            return None;
        }
        let origin = first.range.beacon_position;
        let offsets = || self.window.iter().map(|heard| heard.range.beacon_position - origin);
        let abeam = starboard_of(offsets().max_by(|a, b| a.norm().total_cmp(&b.norm()))?.try_normalize(1e-6)?);
        let are_in_line = offsets().all(|offset| offset.dot(&abeam).abs() < 2.0 * first.range.sd_m);
        are_in_line.then(|| position - abeam * (2.0 * (position - origin).dot(&abeam)))
    }

    /// The window's ranges, each beacon shifted by the vehicle's motion since, so that all meet at the present
    /// position.
    fn corrected(&self, best: &Hypothesis, state: &State, trail: &Trail) -> Vec<Range> {
        let variance = |part: usize| best.filter.variance(part);
        let correct = |heard: &Heard| {
            let (range, leg) = (&heard.range, trail.leg_to(heard.range.time)?);
            let ping = Ping { range, leg, slot: None, gps_sd_m: None, is_between_boats: false };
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

    /// Starts `fresh` at `place`, with the calibration that the search assumed but with its prior uncertainty.
    fn restarted(
        &self,
        mut fresh: Hypothesis,
        best: &Hypothesis,
        state: &State,
        place: &Place,
        has_gps: bool,
    ) -> Hypothesis {
        put_at(&mut fresh, best, place, has_gps);
        let filter = &mut fresh.filter;
        for part in [HEADING, GYRO_DRIFT, SPEED_SCALE, CURRENT, CURRENT + 1, RANGE_SCALE, CLOCK, CLOCK_DRIFT] {
            if filter.variance(part) > 0.0 {
                filter.mean[part] = state[part];
            }
        }
        if filter.variance(CLOCK_DRIFT) > 0.0 {
            filter.widen(CLOCK, best.filter.variance(CLOCK));
        }
        if !self.has_compass {
            filter.widen(HEADING, (TAU / f64::from(HEADINGS)).powi(2));
        }

        fresh
    }
}

fn put_at(hypothesis: &mut Hypothesis, best: &Hypothesis, place: &Place, has_gps: bool) {
    let filter = &mut hypothesis.filter;
    filter.reset_pair(POSITION, place.position, 1.0);
    // The window's errors are shared between its ranges, so the fix is worse than its own covariance says.
    filter.widen_pair(POSITION, place.covariance * 4.0);
    if has_gps {
        let jump = best.filter.position() + pair(&best.filter.mean, GPS_JUMP) - place.position;
        filter.reset_pair(GPS_JUMP, jump, LOST_M + place.radius95_m);
    }
    hypothesis.channel.forgive();
}

/// How many beacons have ranges that fit `position`.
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
