//! Estimates a glider's orbit: its range, its heading and the current, all relative to the line from the float.
//!
//! The bearing from the float is unobservable, and is not needed. At first the heading is unknown too, so a bank of
//! Kalman filters starts with headings all round the compass, and the ranges prune it.

mod steering;

use std::f64::consts::TAU;

use nalgebra::{Matrix5, Vector5};
use serde::{Deserialize, Serialize};
use shoal_protocol::plane::{Vec2, wrap};
use shoal_protocol::time::Time;

use crate::navigation::float_range::{BAD_PER_M, GOOD, VARIANCE_M2, good_per_m};

const RANGE: usize = 0;
/// Clockwise from straight away from the float.
const HEADING: usize = 1;
const OUTWARD_CURRENT: usize = 2;
const CLOCKWISE_CURRENT: usize = 3;
const SPEED: usize = 4;

const HYPOTHESES: usize = 16;
const MAX_HYPOTHESES: usize = 100;
/// A hypothesis this much less likely than the best is dropped.
const UNLIKELY: f64 = 1e-6;
/// Hypotheses are merged when this close in range (m), heading (rad) and current (m/s).
const ALIKE: (f64, f64, f64) = (300.0, 0.15, 0.06);
const FIRST_RANGE_SD_M: f64 = 100.0;
const TURN_SD: f64 = 0.04;
const CURRENT_SD_MPS: f64 = 0.12;
/// The variance that the current gains each second. It amounts to 0.016 m/s in a day.
const CURRENT_WANDER: f64 = 3e-9;
/// The estimate has diverged when the running share of good ranges falls below this.
const LOST_SHARE: f64 = 0.12;
/// One accepted outlier can make the filter reject the good ranges after it. So a range that misses by `RIVAL_M` starts
/// a rival hypothesis, with odds of `RIVAL`, which wins if the next few ranges agree with it.
const RIVAL_M: std::ops::Range<f64> = 450.0..3000.0;
const RIVAL: f64 = 0.005;
const RIVAL_HEADING_SD: f64 = 0.35;
const STRAYED_S: f64 = 6000.0;

#[derive(Clone, Serialize, Deserialize)]
struct Hypothesis {
    state: Vector5<f64>,
    covariance: Matrix5<f64>,
    weight: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Orbit {
    time: Time,
    speed_mps: f64,
    /// The likeliest first.
    bank: Vec<Hypothesis>,
    good_share: f64,
}

/// The state after `seconds` of straight flight, relative to the new line from the float.
fn flown(x: &Vector5<f64>, seconds: f64) -> Vector5<f64> {
    let (sin, cos) = x[HEADING].sin_cos();
    let outward_m = x[RANGE] + (x[SPEED] * cos + x[OUTWARD_CURRENT]) * seconds;
    let clockwise_m = (x[SPEED] * sin + x[CLOCKWISE_CURRENT]) * seconds;
    let range_m = (outward_m * outward_m + clockwise_m * clockwise_m).sqrt().max(1.0);
    let (sin, cos, (a, b)) = (clockwise_m / range_m, outward_m / range_m, (x[OUTWARD_CURRENT], x[CLOCKWISE_CURRENT]));
    Vector5::new(range_m, x[HEADING] - clockwise_m.atan2(outward_m), a * cos + b * sin, b * cos - a * sin, x[SPEED])
}

impl Hypothesis {
    fn absorb(&mut self, other: &Self, weight: f64) {
        self.weight += weight;
        let (share, mut gap) = (weight / self.weight, other.state - self.state);
        gap[HEADING] = wrap(gap[HEADING]);
        self.covariance += (other.covariance - self.covariance + gap * gap.transpose() * (1.0 - share)) * share;
        self.state += gap * share;
    }

    /// The rival hypothesis: that an apparent outlier is right, and the heading has been wrong for a while. `None`
    /// unless the range is positive and misses by `RIVAL_M`.
    fn convinced(&self, range_m: f64) -> Option<Self> {
        let (mut rival, surprise_m) = (self.clone(), range_m - self.state[RANGE]);
        let strayed = (surprise_m / (self.state[SPEED] * STRAYED_S)).clamp(-1.0, 1.0);
        rival.state[RANGE] = range_m;
        rival.state[HEADING] -= strayed * self.state[HEADING].sin();
        rival.covariance.fill_row(RANGE, 0.0);
        rival.covariance.fill_column(RANGE, 0.0);
        rival.covariance[(RANGE, RANGE)] = VARIANCE_M2;
        rival.covariance[(HEADING, HEADING)] += RIVAL_HEADING_SD * RIVAL_HEADING_SD;
        (RIVAL_M.contains(&surprise_m.abs()) && range_m > 0.0).then_some(rival)
    }
}

impl Orbit {
    pub(super) fn new(time: Time, range_m: f64, speed_mps: f64) -> Self {
        let sd = Vector5::new(
            FIRST_RANGE_SD_M,
            TAU / HYPOTHESES as f64 / 2.0,
            CURRENT_SD_MPS,
            CURRENT_SD_MPS,
            0.05 * speed_mps,
        );
        let hypothesis = |i: usize| Hypothesis {
            state: Vector5::new(range_m, TAU * i as f64 / HYPOTHESES as f64, 0.0, 0.0, speed_mps),
            covariance: Matrix5::from_diagonal(&sd.component_mul(&sd)),
            weight: 1.0,
        };
        Self { time, speed_mps, bank: (0..HYPOTHESES).map(hypothesis).collect(), good_share: GOOD }
    }

    pub(super) fn restarted(&self, range_m: f64) -> Self {
        Self::new(self.time, range_m, self.speed_mps)
    }

    /// Whether the estimate has diverged: few ranges fit, or the current seems nearly as fast as the glider. In
    /// straight flight, any heading fits the ranges if the current is taken to be strong enough.
    pub(super) fn is_lost(&self) -> bool {
        let is_swept = |x: &Vector5<f64>| x[OUTWARD_CURRENT].hypot(x[CLOCKWISE_CURRENT]) > 0.95 * x[SPEED];
        self.good_share < LOST_SHARE || self.bank.first().is_none_or(|best| is_swept(&best.state))
    }

    pub(super) fn range_m(&self) -> f64 {
        self.bank.first().map_or(0.0, |best| best.state[RANGE])
    }

    fn advance(&mut self, time: Time) {
        let seconds = time - std::mem::replace(&mut self.time, time);
        for Hypothesis { state, covariance, .. } in self.bank.iter_mut().filter(|_| seconds != 0.0) {
            let next = flown(state, seconds);
            let columns: [_; 5] =
                std::array::from_fn(|i| (flown(&(*state + Vector5::ith(i, 1e-5)), seconds) - next) / 1e-5);
            let (jacobian, wander) = (Matrix5::from_columns(&columns), CURRENT_WANDER * seconds.abs());
            *covariance = jacobian * *covariance * jacobian.transpose()
                + Matrix5::from_diagonal(&Vector5::new(0.0, 0.0, wander, wander, 0.0));
            // Over a year of steps, rounding would make the covariance asymmetric, and then not positive definite.
            (*state, *covariance) = (next, covariance.symmetric_part());
        }
    }

    pub(super) fn turn(&mut self, time: Time, angle: f64) {
        self.advance(time);
        for hypothesis in self.bank.iter_mut().filter(|_| angle != 0.0) {
            hypothesis.state[HEADING] = wrap(hypothesis.state[HEADING] + angle);
            hypothesis.covariance[(HEADING, HEADING)] += TURN_SD * TURN_SD;
        }
    }

    /// Applies a range. Each hypothesis forks into one that accepts it and one that rejects it as an outlier.
    pub(super) fn range(&mut self, time: Time, range_m: f64) {
        self.advance(time);
        let rival = self.bank.first().and_then(|best| best.convinced(range_m));
        let (mut good_weight, mut total_weight) = (0.0, 0.0);
        for doubter in std::mem::take(&mut self.bank) {
            let Hypothesis { state, covariance, weight } = doubter;
            let (surprise, variance) = (range_m - state[RANGE], covariance[(RANGE, RANGE)] + VARIANCE_M2);
            let if_good = weight * good_per_m(surprise, variance);
            let (if_bad, gain) = (weight * BAD_PER_M, covariance.column(RANGE) / variance);
            let (state, covariance) = (state + gain * surprise, covariance - gain * gain.transpose() * variance);
            self.bank
                .extend([Hypothesis { state, covariance, weight: if_good }, Hypothesis { weight: if_bad, ..doubter }]);
            (good_weight, total_weight) = (good_weight + if_good, total_weight + if_good + if_bad);
        }
        self.bank.extend(rival.map(|rival| Hypothesis { weight: RIVAL * rival.weight * BAD_PER_M, ..rival }));
        self.good_share += (good_weight / total_weight - self.good_share) / 12.0;
        self.weed();
    }

    /// Drops unlikely hypotheses, and merges those that have converged into the likelier one.
    fn weed(&mut self) {
        self.bank.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let best = self.bank.first().map_or(1.0, |best| best.weight);
        let mut kept: Vec<Hypothesis> = Vec::new();
        for hypothesis in self.bank.drain(..).filter(|one| one.weight > UNLIKELY * best) {
            let alike = |other: &&mut Hypothesis| {
                let gap = |part: usize| other.state[part] - hypothesis.state[part];
                gap(RANGE).abs() < ALIKE.0
                    && Vec2::new(gap(OUTWARD_CURRENT), gap(CLOCKWISE_CURRENT)).norm() < ALIKE.2
                    && wrap(gap(HEADING)).abs() < ALIKE.1
            };
            match kept.iter_mut().find(alike) {
                Some(twin) => twin.absorb(&hypothesis, hypothesis.weight / best),
                None => kept.push(Hypothesis { weight: hypothesis.weight / best, ..hypothesis }),
            }
        }
        kept.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        kept.truncate(MAX_HYPOTHESES);
        self.bank = kept;
    }
}
