//! Learns how a glider's clock drifts, which nothing under the ice can reset. A part in ten million adds 4.6 km to every
//! range in a year.
//!
//! Two floats' ranges give a position, and a third's then shows what the clock has added to all three.

use serde::{Deserialize, Serialize};
use shoal_protocol::plane::{Vec2, crossings};
use shoal_protocol::time::Time;

use crate::navigation::float_range::{BAD_PER_M, GOOD, VARIANCE_M2, good_per_m};

/// Before any range: an oven-controlled crystal's, as a share of the time that passes.
const DRIFT_SD: f64 = 1e-6;
/// The variance that the drift gains in a second as the crystal ages: 0.01 ppm in a year.
const AGEING: f64 = 3e-24;
/// The step by which a slope is measured.
const NUDGE_M: f64 = 50.0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ClockDrift {
    /// When the clock was last right, and when the drift was last learnt of.
    set: Time,
    learnt: Time,
    drift: f64,
    variance: f64,
}

impl ClockDrift {
    pub(super) fn new(now: Time) -> Self {
        Self { set: now, learnt: now, drift: 0.0, variance: DRIFT_SD * DRIFT_SD }
    }

    /// The true time at which the clock read this.
    pub(super) fn correct(&self, reading: Time) -> Time {
        reading - self.drift * (reading - self.set)
    }

    /// Takes the corrected ranges of one period, each with its float's place in the ice.
    pub(super) fn learn(&mut self, ranges: [(Vec2, f64); 3], sound_mps: f64, now: Time) {
        self.variance += AGEING * (now - std::mem::replace(&mut self.learnt, now)).abs();
        let miss_m = misfit_m(ranges);
        let slope_by = |which: &[usize]| {
            let mut nudged = ranges;
            which.iter().for_each(|&i| nudged[i].1 += NUDGE_M);
            (misfit_m(nudged) - miss_m) / NUDGE_M
        };
        let slope = slope_by(&[0, 1, 2]) * sound_mps * (now - self.set);
        let noise = VARIANCE_M2 * (0..3).map(|i| slope_by(&[i]).powi(2)).sum::<f64>();
        let spread = slope * slope * self.variance + noise;
        // All three must be good, and any one that is bad spreads the miss as widely as its own error.
        let if_good = GOOD * GOOD * good_per_m(miss_m, spread);
        let good = if_good / (if_good + BAD_PER_M / (1.0 - GOOD) * (1.0 - GOOD.powi(3)));
        let gain = self.variance * slope / spread;
        if (good * gain * miss_m).is_finite() {
            self.drift += good * gain * miss_m;
            self.variance -= good * gain * gain * (spread - (1.0 - good) * miss_m * miss_m);
        }
    }
}

/// The first range less the distance to where the other two cross, on the side that fits it better.
fn misfit_m([(place, range_m), second, third]: [(Vec2, f64); 3]) -> f64 {
    let [one, other] = crossings(second, third).map(|crossing| range_m - (crossing - place).norm());
    if one.abs() < other.abs() { one } else { other }
}

#[cfg(test)]
mod tests {
    use shoal_protocol::plane::along;

    use super::*;

    #[test]
    fn a_clock_that_gains_a_part_in_five_million_is_right_to_a_hundredth_of_a_second_after_a_month() {
        let floats = [Vec2::new(10_000.0, 0.0), Vec2::new(-15_000.0, -30_000.0), Vec2::new(-15_000.0, 30_000.0)];
        let mut clock = ClockDrift::new(Time(0.0));
        let error_s = |clock: &ClockDrift, time_s: f64| clock.correct(Time(time_s * (1.0 + 2e-7))).0 - time_s;
        for time_s in (1..2160).map(|period| f64::from(period) * 1200.0) {
            let place = floats[0] + along(time_s / 30_000.0) * 10_000.0;
            let added_m = 1445.0 * error_s(&clock, time_s);
            clock.learn(floats.map(|float| (float, (place - float).norm() + added_m)), 1445.0, Time(time_s));
        }
        assert!(error_s(&clock, 2_592_000.0).abs() < 0.01);
    }
}
