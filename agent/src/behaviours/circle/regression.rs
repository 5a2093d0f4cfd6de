//! Set-membership regression (Sliwka, Clément and Probst, 2012): the lines that pass through most ranges' intervals.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use shoal_protocol::time::Time;

/// A good range is taken to lie within this of the truth: two standard deviations of the paper's noise.
const HALF_WIDTH_M: f64 = 300.0;
/// Range rates are tried up to this, of either sign: the glider's speed plus the current's.
const STEEPEST_MPS: f64 = 0.5;
const SLOPES: i32 = 40;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Sample {
    pub(super) time: Time,
    pub(super) range_m: f64,
    /// The angle that the glider turned after this sample, in radians.
    pub(super) turned: f64,
}

/// The range at `now` and its rate: the centre of all lines that agree with most samples. `samples` run newest first.
pub(super) fn fit(samples: &VecDeque<Sample>, speed_mps: f64, now: Time) -> Option<(f64, f64)> {
    let half_m = HALF_WIDTH_M + corridor_m(samples, speed_mps);
    let (mut most, mut area, mut moment) = (3, 0.0, (0.0, 0.0));
    for slope in (-SLOPES..=SLOPES).map(|i| STEEPEST_MPS * f64::from(i) / f64::from(SLOPES)) {
        let mut ranges: Vec<f64> = samples.iter().map(|sample| sample.range_m + slope * (now - sample.time)).collect();
        ranges.sort_by(f64::total_cmp);
        for (i, lowest) in ranges.iter().enumerate() {
            let agreeing = ranges[i..].partition_point(|range| range - lowest < 2.0 * half_m);
            if agreeing > most {
                (most, area, moment) = (agreeing, 0.0, (0.0, 0.0));
            }
            if agreeing == most {
                let highest = ranges[i + agreeing - 1];
                let width = 2.0 * half_m - (highest - lowest);
                (area, moment) =
                    (area + width, (moment.0 + width * (highest + lowest) / 2.0, moment.1 + width * slope));
            }
        }
    }
    (area > 0.0).then(|| (moment.0 / area, moment.1 / area))
}

/// Half the width of the straight corridor that holds the track, which the glider's own turns have bent.
fn corridor_m(samples: &VecDeque<Sample>, speed_mps: f64) -> f64 {
    let (mut angle, mut offset_m, mut track) = (0.0_f64, 0.0, vec![(0.0, 0.0)]);
    for (newer, older) in samples.iter().zip(samples.iter().skip(1)) {
        offset_m += speed_mps * angle.sin() * (newer.time - older.time);
        angle += older.turned;
        track.push((samples[0].time - older.time, offset_m));
    }
    let chord = offset_m / track[track.len() - 1].0.max(1.0);
    let (low, high) = track
        .iter()
        .map(|(ago_s, offset_m)| offset_m - chord * ago_s)
        .fold((0.0, 0.0), |(low, high), m| (m.min(low), m.max(high)));
    (high - low) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn four_ranges_on_a_line_outvote_three_that_are_not() {
        let errors = [0.0, 4000.0, 0.0, -2500.0, 0.0, 1800.0, 0.0];
        let sample = |(i, error): (usize, &f64)| Sample {
            time: Time(-1200.0 * i as f64),
            range_m: 9000.0 - 120.0 * i as f64 + error,
            turned: 0.0,
        };
        let (range_m, rate_mps) = fit(&errors.iter().enumerate().map(sample).collect(), 0.3, Time(0.0)).unwrap();
        assert!((range_m - 9000.0).abs() < 1.0 && (rate_mps - 0.1).abs() < 1e-3);
    }
}
