//! What a restarted agent needs to go on navigating.

use nalgebra::Matrix2;
use serde::{Deserialize, Serialize};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::filter::{CURRENT, GPS_ERROR, POSITION};
use super::hypothesis::Hypothesis;
use super::hypothesis::UNKNOWN_SD_M;
use super::model::Model;
use super::trail::Leg;
use super::{Estimate, sane};

const VERSION: u8 = 1;
/// How many states are stored. The later ones decorrelate within minutes anyway.
const KEPT: usize = GPS_ERROR;
/// A vehicle may have run on for this long after its last checkpoint, at this speed on each axis.
const RUN_ON_S: f64 = 10.0;
const RUN_ON_MPS: f64 = 0.7;
/// The error in a stopped hull's drift: it does not quite follow the current that it measured under way.
const LEEWAY_MPS: f64 = 0.04;

/// The position, the calibration and any GPS offset, with their covariance.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    version: u8,
    time: Time,
    mean: [f64; KEPT],
    /// The lower triangle, by rows.
    covariance: Vec<f64>,
}

fn triangle() -> impl Iterator<Item = (usize, usize)> {
    (0..KEPT).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

impl Checkpoint {
    pub(super) fn new(time: Time, best: &Hypothesis, estimate: &Estimate) -> Self {
        let mut filter = best.filter.clone();
        // Only the best hypothesis is stored, so its covariance is widened to cover its rivals.
        let doubt = (estimate.radius95_m / 2.45).powi(2) - filter.block(POSITION).trace() / 2.0;
        filter.widen_pair(POSITION, Matrix2::identity() * doubt.max(0.0));
        Self {
            version: VERSION,
            time,
            mean: std::array::from_fn(|part| filter.mean[part]),
            covariance: triangle().map(|cell| filter.covariance[cell]).collect(),
        }
    }

    pub(crate) fn step_clock(&mut self, step_s: f64) {
        self.time = self.time + step_s;
    }

    /// A damaged checkpoint, or one of another version, gives a hypothesis whose position is unknown.
    pub(super) fn restore(&self, model: &'static Model, now: Time) -> Hypothesis {
        let lost = Hypothesis::new(model, Vec2::zeros(), UNKNOWN_SD_M);
        let is_whole = self.version == VERSION && self.covariance.len() == triangle().count();
        if !is_whole || !sane(&self.mean) || !sane(&self.covariance) || !sane(&[now - self.time]) {
            return lost;
        }
        let mut restored = lost.clone();
        restored.filter.mean.as_mut_slice()[..KEPT].copy_from_slice(&self.mean);
        for ((row, column), &value) in triangle().zip(&self.covariance) {
            restored.filter.covariance[(row, column)] = value;
            restored.filter.covariance[(column, row)] = value;
        }
        if !restored.filter.is_sound() {
            return lost;
        }
        let seconds = (now - self.time).max(0.0);
        let about = restored.filter.mean;
        restored.advance(&Leg { seconds, adrift_s: seconds, ..Leg::default() }, 0.0, &about);
        let unseen_m = RUN_ON_MPS * seconds.min(RUN_ON_S) + LEEWAY_MPS * seconds;
        restored.filter.widen_pair(POSITION, Matrix2::identity() * unseen_m.powi(2));
        // The vehicle may have floated up into a different current.
        restored.filter.widen_pair(CURRENT, Matrix2::identity() * (LEEWAY_MPS / 2.0).powi(2));
        restored
    }
}
