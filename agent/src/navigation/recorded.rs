//! Runs the estimator over a recorded log, as it would have run at the time.

use shoal_protocol::plane::{Pose, Vec2, wrap};
use shoal_protocol::time::Time;

use super::filter::{CLOCK, CURRENT, GYRO_DRIFT, HEADING, RANGE_SCALE, SPEED_SCALE, State, pair};
use super::hypothesis::Hypothesis;
use super::model::Model;
use super::ranging::MIN_SD_M;
use super::{ColdFix, Estimator, Motion, Range, Timing};

/// Logs do not record how noisy their ranges are. This is the first guess, between a good modem and a poor one.
pub(super) const GUESSED_SD_M: f64 = 0.8;
/// How long a range may follow the last motion, or precede the first, and still count as of the same instant.
const SAME_INSTANT_S: f64 = 1e-6;

/// Dead reckoning and ranges from one dive, from sensors of unknown kind and quality.
#[derive(Clone, Debug)]
pub struct Log {
    pub(super) start: Option<Pose>,
    pub(super) motions: Vec<Motion>,
    /// In order of time, and all within the motions' span.
    pub(super) ranges: Vec<Range>,
}

/// A range as logs have it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LoggedRange {
    pub time: Time,
    pub beacon: u16,
    pub beacon_position: Vec2,
    pub horizontal_m: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackPoint {
    pub time: Time,
    pub pose: Pose,
    pub radius95_m: f64,
    pub lost: bool,
}

/// The calibration at the end of a log.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Learnt {
    /// Measured range over true range.
    pub range_scale: f64,
    /// What is added to every range.
    pub range_offset_m: f64,
    pub range_sd_m: f64,
    /// Multiply the logged distances by it.
    pub speed_scale: f64,
    /// Add it to the dead-reckoned heading.
    pub heading_offset_rad: f64,
    /// The rate of that offset, or `None` if the heading behaves like a compass's.
    pub gyro_drift_rad_per_s: Option<f64>,
    pub current: Vec2,
    /// The share of ranges that were rejected, as multipath or as from a misplaced beacon.
    pub rejected_share: f64,
}

impl Learnt {
    pub(super) fn new(model: &Model, state: &State, noise_factor: f64, rejected_share: f64) -> Self {
        Self {
            range_scale: 1.0 + state[RANGE_SCALE],
            range_offset_m: state[CLOCK],
            range_sd_m: GUESSED_SD_M.hypot(MIN_SD_M) * noise_factor.sqrt(),
            speed_scale: 1.0 + state[SPEED_SCALE],
            heading_offset_rad: wrap(state[HEADING]),
            gyro_drift_rad_per_s: (model.gyro_drift.sd > 0.0).then_some(state[GYRO_DRIFT]),
            current: pair(state, CURRENT),
            rejected_share,
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Track {
    /// One for each motion.
    pub points: Vec<TrackPoint>,
    pub learnt: Learnt,
    /// The result of the last range-only search. `None` if the estimator never needed one.
    pub last_search: Option<ColdFix>,
}

impl Log {
    /// `start` is the pose at the first motion's time; without it, the ranges must find it.
    ///
    /// Motions are in order of time. Ranges may be in any order; repeats, and those outside the motions' span, are
    /// dropped. `None` if there is no motion.
    pub fn new(start: Option<Pose>, mut motions: Vec<Motion>, ranges: &[LoggedRange]) -> Option<Self> {
        motions.retain(Motion::is_sane);
        let span = motions.first()?.time - SAME_INSTANT_S..=motions.last()?.time + SAME_INSTANT_S;
        // The first motion leads up to the start, so it is no part of the track.
        motions[0] = Motion { forward_m: 0.0, starboard_m: 0.0, turn_rad: 0.0, ..motions[0] };
        let complete = |logged: &LoggedRange| Range {
            time: logged.time,
            beacon: logged.beacon,
            beacon_position: logged.beacon_position,
            beacon_sd_m: 0.0,
            vertical_m: 0.0,
            slant_m: logged.horizontal_m,
            sd_m: GUESSED_SD_M,
            timing: Timing::OneWay,
        };
        let mut ranges: Vec<Range> =
            ranges.iter().map(complete).filter(|range| range.is_sane() && span.contains(&range.time)).collect();
        let key = |range: &Range| (range.time, range.beacon, range.slant_m, range.beacon_position.data.0);
        ranges.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        ranges.dedup();
        Some(Self { start, motions, ranges })
    }

    /// How many ranges will be weighed.
    pub fn range_count(&self) -> usize {
        self.ranges.len()
    }

    /// Each motion, with the ranges measured since the one before.
    pub(super) fn steps(&self) -> impl Iterator<Item = (&Motion, &[Range])> {
        let mut rest = &self.ranges[..];
        self.motions.iter().map(move |motion| {
            let due;
            (due, rest) = rest.split_at(rest.partition_point(|range| range.time <= motion.time + SAME_INSTANT_S));
            (motion, due)
        })
    }

    /// The track as it was known at the time: no point uses a later range.
    pub fn live(&self) -> Track {
        self.run(|_| {}).0
    }

    pub(super) fn run(&self, mut after_each_step: impl FnMut(&[Hypothesis])) -> (Track, f64) {
        let mut estimator = Estimator::recorded(self.motions[0].time, self.start);
        let mut points = Vec::with_capacity(self.motions.len());
        for (motion, ranges) in self.steps() {
            estimator.advance(motion);
            ranges.iter().for_each(|range| estimator.range(range));
            let estimate = estimator.estimate();
            let heading = wrap(estimator.raw_heading() + estimate.heading_offset_rad);
            let pose = Pose { position: estimate.position, heading };
            points.push(TrackPoint { time: motion.time, pose, radius95_m: estimate.radius95_m, lost: estimate.lost });
            after_each_step(estimator.hypotheses());
        }
        let best = &estimator.hypotheses()[0];
        let learnt = Learnt::new(best.model, &best.filter.mean, best.noise_factor(), estimator.rejected_share());
        (Track { points, learnt, last_search: estimator.last_search() }, best.noise_factor())
    }
}
