//! What the sensors and the water might be like. The bank runs every model, and the measurements choose.

use super::filter::{CLOCK, CLOCK_DRIFT, CURRENT, GYRO_DRIFT, HEADING, RANGE_SCALE, SPEED_SCALE};

const DEGREE: f64 = std::f64::consts::PI / 180.0;
/// What a clock that is out by one part in a million adds to a range each second.
const PPM_MPS: f64 = 1.5e-3;

/// A quantity to be learnt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unknown {
    /// Before any measurement.
    pub(super) sd: f64,
    /// Its random walk: the standard deviation of its change in one second.
    pub(super) wander: f64,
}

const fn unknown(sd: f64, wander: f64) -> Unknown {
    Unknown { sd, wander }
}

const ABSENT: Unknown = unknown(0.0, 0.0);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Model {
    /// Dead reckoning's random error after one second, in metres.
    pub(super) slip_per_second: f64,
    /// The same after one metre.
    pub(super) slip_per_metre: f64,
    /// The share of a step that goes astray for each radian turned in it, since sideslip is seldom measured.
    pub(super) slip_in_turns: f64,
    pub(super) heading: Unknown,
    pub(super) gyro_drift: Unknown,
    pub(super) speed_scale: Unknown,
    pub(super) current: Unknown,
    pub(super) range_scale: Unknown,
    pub(super) clock: Unknown,
    pub(super) clock_drift: Unknown,
    /// The least that range noise may be found to be, as a multiple of the stated noise.
    pub(super) least_noise: f64,
}

impl Model {
    /// The calibration, each with its place in the state.
    pub(super) fn unknowns(&self) -> [(usize, Unknown); 8] {
        [
            (HEADING, self.heading),
            (GYRO_DRIFT, self.gyro_drift),
            (SPEED_SCALE, self.speed_scale),
            (CURRENT, self.current),
            (CURRENT + 1, self.current),
            (RANGE_SCALE, self.range_scale),
            (CLOCK, self.clock),
            (CLOCK_DRIFT, self.clock_drift),
        ]
    }
}

/// A calibrated compass and log, a good clock, and a current that changes by a centimetre a second in an hour.
const STEADY: Model = Model {
    slip_per_second: 0.04,
    slip_per_metre: 0.02,
    slip_in_turns: 1.0,
    heading: unknown(3.0 * DEGREE, 0.003 * DEGREE),
    gyro_drift: ABSENT,
    speed_scale: unknown(0.04, 5e-5),
    current: unknown(0.35, 2e-4),
    range_scale: unknown(0.015, 2e-5),
    clock: unknown(3.0, 0.003),
    clock_drift: unknown(3.0 * PPM_MPS, 0.002 * PPM_MPS),
    least_noise: 1.0,
};

/// Eddies and tide, a compass whose error changes with the heading, and a plain quartz clock.
const UNSTEADY: Model = Model {
    slip_per_second: 0.12,
    slip_per_metre: 0.05,
    slip_in_turns: 2.0,
    heading: unknown(8.0 * DEGREE, 0.08 * DEGREE),
    speed_scale: unknown(0.1, 5e-4),
    current: unknown(0.4, 4e-3),
    range_scale: unknown(0.025, 1e-4),
    clock_drift: unknown(30.0 * PPM_MPS, 0.02 * PPM_MPS),
    ..STEADY
};

/// For a vehicle with a compass. The first is the most likely.
pub(super) static ABOARD: [Model; 2] = [STEADY, UNSTEADY];
