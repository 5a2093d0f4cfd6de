//! Chooses a glider's next turn: to learn its heading while that is in doubt, and then to keep its circle.

use std::f64::consts::TAU;

use nalgebra::Vector5;
use shoal_protocol::plane::wrap;
use shoal_protocol::time::Time;

use super::{CLOCKWISE_CURRENT, HEADING, Hypothesis, OUTWARD_CURRENT, Orbit, RANGE, SPEED, flown};

/// The heading is known when the mean cosine of its error is above this.
const KNOWN: f64 = 0.8;
/// While the heading is unknown, `PROBES` evenly spaced turns are compared. The current's drift cannot be undone at
/// once, so it is counted for `DRIFT_PERIODS` ping periods.
const PROBES: u32 = 24;
const DRIFT_PERIODS: f64 = 3.0;
/// The cost of turning about, and the reward for a right-angle turn, on the scale of the squared range error. Ranges
/// cannot tell a heading from its mirror image until the glider turns, and turning about reveals nothing.
const ABOUT_M2: f64 = 2e5;
const RIGHT_ANGLE_M2: f64 = 3e5;
/// Once the heading is known, the candidates are the ideal turns of this many of the likeliest hypotheses.
const ADVISERS: usize = 4;
/// A range error is corrected over this many ping periods.
const SETTLING_PERIODS: f64 = 1.6;
/// The reward for circling clockwise, on the scale of the squared range error.
const CLOCKWISE_M2: f64 = 5e4;
/// Every turn adds gyro error, so a turn smaller than this, in radians, is put off.
const MIN_TURN: f64 = 0.2;

fn cheapest(turns: impl Iterator<Item = f64>, cost: impl Fn(f64) -> f64) -> f64 {
    turns.map(|turn| (cost(turn), turn)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, turn)| turn)
}

impl Orbit {
    /// The turn to make now, in radians. Far from the circle, it heads the glider towards the float or away from it.
    pub(in crate::behaviours::circle) fn best_turn(&mut self, now: Time, radius_m: f64, period_s: f64) -> f64 {
        self.advance(now);
        let Some(best) = self.bank.first() else { return 0.0 };
        let agreement = self.mean(|one| {
            (one.state[HEADING] - best.state[HEADING]).cos() * (-one.covariance[(HEADING, HEADING)] / 2.0).exp()
        });
        if agreement > KNOWN { self.keep(radius_m, period_s) } else { self.probe(radius_m, period_s) }
    }

    fn mean(&self, of: impl Fn(&Hypothesis) -> f64) -> f64 {
        self.bank.iter().map(|one| one.weight * of(one)).sum::<f64>()
            / self.bank.iter().map(|one| one.weight).sum::<f64>()
    }

    fn probe(&self, radius_m: f64, period_s: f64) -> f64 {
        cheapest((0..PROBES).map(|i| wrap(TAU * f64::from(i) / f64::from(PROBES))), |turn| {
            let error = self.mean(|Hypothesis { state: x, .. }| {
                let outward_mps = x[SPEED] * (x[HEADING] + turn).cos() + DRIFT_PERIODS * x[OUTWARD_CURRENT];
                (x[RANGE] + outward_mps * period_s - radius_m).powi(2)
            });
            error + ABOUT_M2 * (turn / 2.0).sin().powi(2) - RIGHT_ANGLE_M2 * turn.sin().powi(2)
        })
    }

    fn keep(&self, radius_m: f64, period_s: f64) -> f64 {
        let ideal = |Hypothesis { state: x, .. }: &Hypothesis| {
            let swing = (x[SPEED] + x[CLOCKWISE_CURRENT]).max(0.0) * period_s / x[RANGE].max(500.0);
            let outward_mps = (radius_m - x[RANGE]) / (SETTLING_PERIODS * period_s) - x[OUTWARD_CURRENT];
            wrap((outward_mps / x[SPEED]).clamp(-0.99, 0.99).acos() + swing / 2.0 - x[HEADING])
        };
        let turn = cheapest(self.bank.iter().take(ADVISERS).map(ideal), |turn| {
            self.mean(|one| {
                let after = flown(&(one.state + Vector5::ith(HEADING, turn)), SETTLING_PERIODS * period_s);
                (after[RANGE] - radius_m).powi(2) - CLOCKWISE_M2 * after[HEADING].sin()
            })
        });
        if turn.abs() < MIN_TURN { 0.0 } else { turn }
    }
}
