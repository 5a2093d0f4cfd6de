//! Takes in measured positions: GPS with its jumps, and USBL with its spikes.

use std::f64::consts::TAU;

use nalgebra::Matrix2;
use shoal_protocol::plane::Vec2;

use super::filter::{CURRENT, GPS_ERROR, GPS_JUMP, POSITION, State, mahalanobis, pair};
use super::hypothesis::Hypothesis;
use super::trail::Leg;
use super::{Fix, FixSource};

/// The correlation time of a receiver's ordinary error.
const GPS_ERROR_LASTS_S: f64 = 60.0;
/// The share of a receiver's stated error that is independent from fix to fix.
const GPS_JITTER: f64 = 0.12;
/// No fix is better than this, given the antenna's place on a rolling hull.
const MIN_SD_M: f64 = 0.03;
/// The size of a GPS jump or a USBL spike, on each axis.
const JUMP_SD_M: f64 = 50.0;
/// A smaller step is a real push on the hull or a change of satellites, and the estimate follows it.
const MIN_JUMP_M: f64 = 5.0;
/// The chance, each second, that a jump begins, and that one ends.
const JUMP_BEGINS: f64 = 1e-4;
const JUMP_ENDS: f64 = 5e-3;
/// The odds that a step means a wrong position and not a GPS jump, while other measurements confirm the position.
const WRONG_THOUGH_CONFIRMED: f64 = 0.01;
/// The same odds after dead reckoning alone.
const WRONG_UNCONFIRMED: f64 = 0.2;
/// The same odds after enough dead reckoning to explain the step.
const WRONG_BY_STRAYING: f64 = 30.0;
/// How fast dead reckoning alone can drift, as in a layer with a different current.
const STRAYS_MPS: f64 = 0.3;
/// Chi-squared with two degrees of freedom exceeds this once in 3,000 fixes.
const SURPRISING: f64 = 16.0;
const USBL_SPIKE_SHARE: f64 = 0.1;
/// The log odds that a GPS which was taken to have jumped is right after all, once a range has disagreed with the estimate.
const SECOND_CHANCE: f64 = -6.0;
/// The chance that a USBL fix far from the estimate is right. Three in a row that agree overturn the estimate.
const USBL_OVERTURNS: f64 = 5e-6;

/// A fix with all that every hypothesis needs to weigh it.
pub(super) struct Sighting<'a> {
    pub(super) fix: &'a Fix,
    /// From now to the fix's time.
    pub(super) leg: Leg,
    /// The time since the previous GPS fix.
    pub(super) gap_s: f64,
    /// For how long the estimate has rested on dead reckoning alone.
    pub(super) unconfirmed_s: f64,
}

impl Sighting<'_> {
    fn could_have_strayed(&self, step: Vec2) -> bool {
        step.norm() < STRAYS_MPS * self.unconfirmed_s
    }
}

/// The logarithm of the density of a jump or a spike. Its tail is heavy, so no size is impossible.
fn jump_density(step: Vec2, spread: Matrix2<f64>) -> f64 {
    let variance = JUMP_SD_M.powi(2) + spread.trace() / 2.0;
    -(TAU * variance).ln() - 1.5 * (step.norm_squared() / variance).ln_1p()
}

impl Hypothesis {
    /// The residual of a fix on one axis, its Jacobian, and the variance of its noise.
    fn sight(&self, sighting: &Sighting, axis: usize) -> (f64, State, f64) {
        let (fix, state) = (sighting.fix, &self.filter.mean);
        let travel = sighting.leg.travel(state);
        let mut slope = travel.slope_along(Vec2::ith(axis, 1.0));
        let mut predicted = state[POSITION + axis] + travel.displacement[axis];
        let mut sd = fix.sd_m;
        if fix.source == FixSource::Gps {
            predicted += state[GPS_JUMP + axis] + fix.sd_m * state[GPS_ERROR + axis];
            (slope[GPS_JUMP + axis], slope[GPS_ERROR + axis]) = (1.0, fix.sd_m);
            sd *= GPS_JITTER;
        }
        (fix.position[axis] - predicted, slope, sd * sd + MIN_SD_M.powi(2) + self.slip(&sighting.leg))
    }

    /// How far a fix is from where it was expected, and the covariance of that.
    fn miss(&self, sighting: &Sighting) -> (Vec2, Matrix2<f64>) {
        let [(north, north_slope, noise), (east, east_slope, _)] = [0, 1].map(|axis| self.sight(sighting, axis));
        let first = self.filter.innovation(&north_slope, north, noise);
        let second = self.filter.innovation(&east_slope, east, noise);
        let shared = east_slope.dot(&first.spread);
        (Vec2::new(north, east), Matrix2::new(first.variance, shared, shared, second.variance))
    }

    /// Takes a fix as true, and returns the logarithm of its density.
    fn believe(&mut self, sighting: &Sighting) -> f64 {
        let mut density = 0.0;
        for axis in 0..2 {
            let (residual, slope, noise) = self.sight(sighting, axis);
            let innovation = self.filter.innovation(&slope, residual, noise);
            self.filter.update(&innovation, 1.0);
            density += innovation.log_density();
        }
        density
    }

    /// The rival hypothesis that the fix is right and the position was wrong.
    fn moved_to(&self, sighting: &Sighting, weight: f64) -> Self {
        let mut moved = Self { weight, ..self.clone() };
        if sighting.fix.source == FixSource::Gps {
            moved.filter.reset_pair(GPS_JUMP, Vec2::zeros(), 0.0);
        }
        let travelled = sighting.leg.travel(&self.filter.mean).displacement;
        moved.filter.reset_pair(POSITION, sighting.fix.position - travelled, JUMP_SD_M + 10.0 * sighting.fix.sd_m);

        moved.believe(sighting);
        moved
    }

    /// The rival hypothesis that the GPS has not jumped at all, and that it is the position that is out.
    pub(super) fn with_gps_believed(&self) -> Self {
        let mut rival = Self { weight: self.weight + SECOND_CHANCE, ..self.clone() };
        let (filter, sd_m) = (&mut rival.filter, self.filter.variance(POSITION).sqrt());
        filter.reset_pair(POSITION, filter.position() + pair(&filter.mean, GPS_JUMP), sd_m);
        filter.reset_pair(GPS_JUMP, Vec2::zeros(), 0.0);
        rival.channel.forgive();
        rival
    }

    /// Lets the GPS's error wander for this long.
    pub(super) fn age_gps_error(&mut self, seconds: f64) {
        let kept = (-seconds / GPS_ERROR_LASTS_S).exp();
        self.filter.fade(GPS_ERROR, kept);
        self.filter.fade(GPS_ERROR + 1, kept);
    }

    /// Takes in a GPS fix. If it is far from where it was expected, the other explanations are added to `rivals`. Returns
    /// how far it was, as a squared count of standard deviations.
    pub(super) fn see_gps(&mut self, sighting: &Sighting, rivals: &mut Vec<Self>) -> f64 {
        if self.gps_has_jumped() && pair(&self.filter.mean, GPS_JUMP).norm() < MIN_JUMP_M / 2.0 {
            // The ranges have shown that the jump is negligible.
            let jump = pair(&self.filter.mean, GPS_JUMP);
            self.filter.reset_pair(GPS_JUMP, Vec2::zeros(), 0.0);
            self.filter.widen_pair(POSITION, jump * jump.transpose());
        }
        let (step, spread) = self.miss(sighting);
        let surprise = mahalanobis(step, spread);
        if step.norm() > MIN_JUMP_M && surprise > SURPRISING / 4.0 {
            self.explain_step(sighting, step, spread, rivals);
        } else if surprise > SURPRISING {
            self.weight -= (SURPRISING + (surprise / SURPRISING).ln()) / 2.0;
            self.filter.widen_pair(POSITION, step * step.transpose());
            // If it happens again and again, it is the current that has changed.
            self.filter.widen_pair(CURRENT, step * step.transpose() / (10.0 + sighting.gap_s).powi(2));
        }
        self.weight += self.believe(sighting);
        surprise
    }

    fn explain_step(&self, sighting: &Sighting, step: Vec2, spread: Matrix2<f64>, rivals: &mut Vec<Self>) {
        // Jumps end in time, so a gap longer than a typical jump adds nothing to the chance of being in one.
        let gap_s = sighting.gap_s.clamp(1.0, 1.0 / JUMP_ENDS);
        let jump_weight = self.weight + (JUMP_BEGINS * gap_s).ln() + jump_density(step, spread);
        let mut jumped = Self { weight: jump_weight, ..self.clone() };
        jumped.filter.reset_pair(GPS_JUMP, pair(&self.filter.mean, GPS_JUMP) + step, 4.0 * JUMP_SD_M);
        jumped.believe(sighting);
        rivals.push(jumped);

        if self.gps_has_jumped() {
            let mut ended = self.clone();
            ended.filter.reset_pair(GPS_JUMP, Vec2::zeros(), 0.0);
            ended.weight += (JUMP_ENDS * gap_s).ln() + ended.believe(sighting);
            rivals.push(ended);
        }
        let odds = match (sighting.could_have_strayed(step), sighting.unconfirmed_s > 0.0) {
            (true, _) => WRONG_BY_STRAYING,
            (false, true) => WRONG_UNCONFIRMED,
            (false, false) => WRONG_THOUGH_CONFIRMED,
        };
        let wrong_weight = jump_weight + odds.ln();
        rivals.push(self.moved_to(sighting, wrong_weight));
    }

    /// Takes in a USBL fix, and returns the probability that it was not a spike.
    pub(super) fn see_usbl(&mut self, sighting: &Sighting, rivals: &mut Vec<Self>) -> f64 {
        let (step, spread) = self.miss(sighting);
        let spike = USBL_SPIKE_SHARE.ln() + jump_density(step, spread);
        if mahalanobis(step, spread) > SURPRISING {
            let doubt = if sighting.could_have_strayed(step) { USBL_OVERTURNS.sqrt() } else { USBL_OVERTURNS };
            rivals.push(self.moved_to(sighting, self.weight + doubt.ln() + spike));
        }
        let mut taken = self.clone();
        let genuine = (1.0 - USBL_SPIKE_SHARE).ln() + taken.believe(sighting);
        let belief = 1.0 / (1.0 + (spike - genuine).min(700.0).exp());
        if (0.01..0.99).contains(&belief) {
            taken.weight += genuine;
            rivals.push(taken);
            self.weight += spike;
        } else if belief > 0.5 {
            self.filter = taken.filter;
            self.weight += genuine;
        } else {
            self.weight += spike;
        }
        belief
    }
}
