//! Rebuilds a glider's track afterwards, from its stored ranges to all floats and the floats' own positions.
//!
//! There is no usable odometry, so the track is only assumed to be smooth. Each smoothing pass weights every range by
//! the chance that it is good, judged against the previous pass. The first is judged against the rough track from
//! `chain`.

mod chain;

use nalgebra::{Matrix2, Matrix4, Vector4};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::float_range::{BAD_PER_M, VARIANCE_M2, good_per_m};

/// The variance that velocity gains in a second: 0.07 m/s between pings twenty minutes apart.
const WANDER: f64 = 4e-6;
const START_SD: (f64, f64) = (100.0, 0.4);
const SKETCH_SD_M: f64 = 400.0;
const PASSES: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct StoredRange {
    pub time: Time,
    pub float: Vec2,
    pub range_m: f64,
}

/// North, east, and their rates.
#[derive(Clone, Copy)]
struct Belief {
    state: Vector4<f64>,
    covariance: Matrix4<f64>,
}

fn transition(seconds: f64) -> Matrix4<f64> {
    Matrix2::new(1.0, seconds, 0.0, 1.0).kronecker(&Matrix2::identity())
}

impl Belief {
    fn after(&self, seconds: f64) -> Self {
        let noise = Matrix2::new(seconds.powi(3) / 3.0, seconds * seconds / 2.0, seconds * seconds / 2.0, seconds);
        let step = transition(seconds);
        let covariance = step * self.covariance * step.transpose() + noise.kronecker(&Matrix2::identity()) * WANDER;
        Self { state: step * self.state, covariance }
    }

    /// The update for one range. `smoothed` is the previous pass's belief at that time, if any, by which the range is
    /// judged and linearised.
    fn told(&self, range: &StoredRange, smoothed: Option<&Self>) -> Self {
        let judge = smoothed.unwrap_or(self);
        let offset = judge.state.xy() - range.float;
        let slope = (offset / offset.norm().max(1.0)).push(0.0).push(0.0);
        let spread = |belief: &Self| slope.dot(&(belief.covariance * slope)) + VARIANCE_M2;
        let misfit = range.range_m - offset.norm();
        let if_good = good_per_m(misfit, spread(judge));
        let good = if_good / (if_good + BAD_PER_M);
        let (surprise, gain) =
            (misfit - slope.dot(&(self.state - judge.state)), self.covariance * slope / spread(self));
        let doubt = if smoothed.is_some() { 0.0 } else { (1.0 - good) * surprise * surprise };
        Self {
            state: self.state + gain * good * surprise,
            covariance: self.covariance - gain * gain.transpose() * good * (spread(self) - doubt),
        }
    }
}

/// The position at each range, and its 95% radius. `ranges` are in the order of time, and `start` is at the first.
pub fn rebuild(start: Vec2, ranges: &[StoredRange]) -> Vec<(Vec2, f64)> {
    let variances = Vector4::new(START_SD.0, START_SD.0, START_SD.1, START_SD.1).map(|sd| sd * sd);
    let first = Belief { state: start.push(0.0).push(0.0), covariance: Matrix4::from_diagonal(&variances) };
    let gap_s = |i: usize| ranges[i].time - ranges[i.saturating_sub(1)].time;
    let sketched = |place: Vec2| Belief {
        state: place.push(0.0).push(0.0),
        covariance: Matrix4::identity() * SKETCH_SD_M.powi(2),
    };
    let mut track: Vec<Belief> = chain::sketch(start, ranges).into_iter().flatten().map(sketched).collect();
    for _ in 0..PASSES {
        let step = |belief: &mut Belief, i: usize| {
            *belief = belief.after(gap_s(i)).told(&ranges[i], track.get(i));
            Some(*belief)
        };
        track = (0..ranges.len()).scan(first, step).collect();
        // Rauch, Tung and Striebel's backward pass.
        for i in (1..track.len()).rev() {
            let (later, foreseen) = (track[i], track[i - 1].after(gap_s(i)));
            let Some(inverse) = foreseen.covariance.try_inverse() else { continue };
            let gain = track[i - 1].covariance * transition(gap_s(i)).transpose() * inverse;
            track[i - 1].state += gain * (later.state - foreseen.state);
            track[i - 1].covariance += gain * (later.covariance - foreseen.covariance) * gain.transpose();
        }
    }
    let radius95_m = |belief: &Belief| 2.0 * (belief.covariance.m11 + belief.covariance.m22).max(0.0).sqrt();
    track.iter().map(|belief| (belief.state.xy(), radius95_m(belief))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_straight_track_comes_back_with_two_ranges_in_five_far_out() {
        let floats = [Vec2::new(0.0, 0.0), Vec2::new(30_000.0, 0.0), Vec2::new(0.0, 30_000.0)];
        let truth = |i: usize| Vec2::new(8000.0, 5000.0) + Vec2::new(0.2, 0.1) * 400.0 * i as f64;
        let range = |i: usize| {
            let error_m = [0.0, 2500.0, 0.0, 0.0, -1500.0][i % 5];
            StoredRange {
                time: Time(400.0 * i as f64),
                float: floats[i % 3],
                range_m: (truth(i) - floats[i % 3]).norm() + error_m,
            }
        };
        let track = rebuild(truth(0), &(0..200).map(range).collect::<Vec<_>>());
        assert!(track.iter().enumerate().all(|(i, (position, _))| (position - truth(i)).norm() < 30.0));
    }

    #[test]
    fn a_track_that_turns_about_unheard_is_found_again() {
        let floats = [Vec2::new(0.0, 0.0), Vec2::new(30_000.0, 0.0), Vec2::new(0.0, 30_000.0)];
        let truth = |i: usize| Vec2::new(8000.0 + 120.0 * i.min(300 - i) as f64, 5000.0);
        // For ten hours the ranges falsely show it going straight on.
        let heard = |i: usize| if i < 240 { Vec2::new(8000.0 + 120.0 * i as f64, 5000.0) } else { truth(i) };
        let range = |i: usize| StoredRange {
            time: Time(400.0 * i as f64),
            float: floats[i % 3],
            range_m: (heard(i) - floats[i % 3]).norm(),
        };
        let track = rebuild(truth(0), &(0..300).map(range).collect::<Vec<_>>());
        assert!((285..300).all(|i| (track[i].0 - truth(i)).norm() < 200.0), "{:?}", &track[285..]);
    }
}
