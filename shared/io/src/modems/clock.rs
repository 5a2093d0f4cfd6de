//! Relates a modem's free-running counter to the host's clock.
//!
//! The modem reads its counter no sooner than the host asks for it. So the reading minus the time of the request is
//! never below the true offset, and the quickest replies come nearest to it. The line under all samples gives offset
//! and drift (Moon, Skelly and Towsley, 1999).

use std::collections::VecDeque;

use shoal_protocol::time::Time;

/// At one sample a second: long enough to measure drift, short enough to follow a crystal as it cools.
const MAX_SAMPLES: usize = 120;
/// Over a shorter span the link's jitter swamps the drift, which is then taken as zero.
const MIN_SPAN_S: f64 = 10.0;
/// Twice the drift of a poor crystal.
const MAX_DRIFT: f64 = 200e-6;
/// A reading this far below the prediction is a late reply to an earlier request, unless the next ones agree with it.
const EARLY_S: f64 = 0.1;
/// A reading this far above the prediction for the time of its own arrival cannot be explained by delay.
const AHEAD_S: f64 = 0.002;
/// This many stray readings in a row mean that one of the clocks has been set.
const STRAYS: usize = 3;

#[derive(Clone, Copy)]
struct Sample {
    asked: Time,
    offset_s: f64,
}

pub(super) struct Counter {
    /// The counter wraps to zero after this long.
    period_s: f64,
    samples: VecDeque<Sample>,
    strays: Vec<Sample>,
    /// The fitted line of offset against time: a point on it, and its slope, which is the drift.
    line: Option<(Sample, f64)>,
}

/// `seconds`, less the whole periods that bring it nearest to zero.
pub(super) fn nearest(seconds: f64, period_s: f64) -> f64 {
    seconds - (seconds / period_s).round() * period_s
}

impl Counter {
    pub(super) fn new(period_s: f64) -> Self {
        Self { period_s, samples: VecDeque::new(), strays: Vec::new(), line: None }
    }

    fn offset_s(&self, at: Time) -> Option<f64> {
        self.line.map(|(point, drift)| point.offset_s + drift * (at - point.asked))
    }

    pub(super) fn sample(&mut self, asked: Time, answered: Time, reading_s: f64) {
        let expected_s = self.offset_s(asked).unwrap_or(reading_s - asked.0);
        let excess_s = nearest(reading_s - asked.0 - expected_s, self.period_s);
        let sample = Sample { asked, offset_s: expected_s + excess_s };
        if excess_s < -EARLY_S || excess_s - (answered - asked).max(0.0) > AHEAD_S {
            self.strays.push(sample);
            if self.strays.len() < STRAYS {
                return;
            }
            self.samples.clear();
        }
        self.strays.clear();
        self.samples.retain(|older| older.asked < asked);
        if self.samples.len() == MAX_SAMPLES {
            self.samples.pop_front();
        }
        self.samples.push_back(sample);
        let drift = self.drift();
        let offsets = self.samples.iter().map(|sample| sample.offset_s + drift * (asked - sample.asked));
        self.line = Some((Sample { asked, offset_s: offsets.fold(f64::INFINITY, f64::min) }, drift));
    }

    /// The slope of the samples' lower hull, at the middle of their span.
    fn drift(&self) -> f64 {
        let slope = |from: &Sample, to: &Sample| (to.offset_s - from.offset_s) / (to.asked - from.asked);
        let mut hull: Vec<Sample> = Vec::new();
        for sample in &self.samples {
            while matches!(&hull[..], [.., before, last] if slope(before, last) >= slope(last, sample)) {
                hull.pop();
            }
            hull.push(*sample);
        }
        let span_s = hull[hull.len() - 1].asked - hull[0].asked;
        let edge = hull.windows(2).find(|edge| edge[1].asked - hull[0].asked >= span_s / 2.0);
        let drift = edge.filter(|_| span_s >= MIN_SPAN_S).map_or(0.0, |edge| slope(&edge[0], &edge[1]));
        drift.clamp(-MAX_DRIFT, MAX_DRIFT)
    }

    /// What the counter reads at `at`. `None` while the offset is unknown or in doubt.
    pub(super) fn reading_s(&self, at: Time) -> Option<f64> {
        self.offset_s(at).filter(|_| self.strays.len() < 2).map(|offset_s| (at.0 + offset_s).rem_euclid(self.period_s))
    }

    /// The host time, near `now`, at which the counter read `reading_s`.
    pub(super) fn time_of(&self, reading_s: f64, now: Time) -> Option<Time> {
        let since_s = nearest(reading_s - self.reading_s(now)?, self.period_s);
        Some(now + since_s / (1.0 + self.line?.1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PERIOD_S: f64 = 4294.967296;
    const START: Time = Time(1.8e9);

    /// A counter that runs 40 ppm fast, and wraps a minute in.
    fn reads(at: Time) -> f64 {
        (PERIOD_S - 60.0 + (at - START) * 1.00004) % PERIOD_S
    }

    #[test]
    fn drift_and_a_wrap_are_followed_through_answers_that_are_mostly_late() {
        let mut counter = Counter::new(PERIOD_S);
        for second in 0..200 {
            let (asked, delay_s) = (START + f64::from(second), f64::from(second * 7 % 5) * 0.004);
            counter.sample(asked, asked + delay_s + 0.001, reads(asked + delay_s));
            if second >= 30 {
                let (ahead, behind) = (asked + 0.6, asked - 2.0);
                assert!(nearest(counter.reading_s(ahead).unwrap() - reads(ahead), PERIOD_S).abs() < 2e-5);
                assert!((counter.time_of(reads(behind), asked).unwrap() - behind).abs() < 2e-5);
            }
        }
    }

    #[test]
    fn one_stale_answer_is_ignored_but_a_clock_that_was_set_is_followed() {
        let mut counter = Counter::new(PERIOD_S);
        let mut ask = |at: f64, reading_s: f64| {
            counter.sample(Time(at), Time(at + 0.001), reading_s);
            counter.reading_s(Time(at))
        };
        assert_eq!(ask(0.0, 100.0), Some(100.0));
        assert_eq!(ask(1.0, 100.0), Some(101.0));
        assert_eq!(ask(2.0, 102.0), Some(102.0));
        assert_eq!([ask(3.0, 500.0), ask(4.0, 501.0), ask(5.0, 502.0)], [Some(103.0), None, Some(502.0)]);
    }
}
