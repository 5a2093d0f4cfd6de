//! Candidate noise models of the sensors and the current. The bank runs them all, weighted by the measurements.

use std::sync::LazyLock;

use super::filter::{CLOCK, CLOCK_DRIFT, CURRENT, CURRENT_RATE, GYRO_DRIFT, HEADING, RANGE_SCALE, SPEED_SCALE, State};

const DEGREE: f64 = std::f64::consts::PI / 180.0;
/// What a clock that is out by one part in a million adds to a range each second.
const PPM_MPS: f64 = 1.5e-3;

/// A quantity to be learnt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unknown {
    /// Its standard deviation before any measurement.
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
    /// The error, as a share of a step's length, for each radian turned in the step, since sideslip is seldom measured.
    pub(super) slip_in_turns: f64,
    pub(super) heading: Unknown,
    /// The heading offset's change after a turn of one radian: a compass's deviation differs from one heading to another.
    pub(super) heading_in_turns: f64,
    pub(super) gyro_drift: Unknown,
    pub(super) speed_scale: Unknown,
    pub(super) current: Unknown,
    /// The current's change after a climb or a dive of one metre.
    pub(super) shear_mps: f64,
    pub(super) current_rate: Unknown,
    pub(super) range_scale: Unknown,
    pub(super) clock: Unknown,
    pub(super) clock_drift: Unknown,
    /// The lower bound on the learnt range noise, as a multiple of the stated noise.
    pub(super) min_noise: f64,
    /// The lower bound on each beacon's persistent range error, in metres, whatever accuracy the beacon reports.
    pub(super) min_beacon_sd_m: f64,
    /// The share of a beacon's position error, as a variance, that every GPS receiver nearby has too.
    pub(super) common_error: f64,
    /// Whether this model is penalised for a range scale near 1, in favour of models that take the scale as exact.
    pub(super) doubts_scale: bool,
    /// What its log weight loses each second while there are waves.
    pub(super) doubt_in_waves: f64,
}

/// Beacons that lie to one side, and are surveyed a few metres wrong, look like a scale error of less than this, at every ping.
const SLIGHT_SCALE: f64 = 0.02;
/// So a slight scale error is believed only if it makes each range this much likelier, as a logarithm.
const SLIGHT_SCALE_COST: f64 = 0.2;

impl Model {
    /// The penalty subtracted from each range's log-likelihood.
    pub(super) fn handicap(&self, state: &State) -> f64 {
        if self.doubts_scale {
            SLIGHT_SCALE_COST * (-(state[RANGE_SCALE] / SLIGHT_SCALE).powi(2) / 2.0).exp()
        } else {
            0.0
        }
    }

    /// The calibration parameters, each with its index in the state.
    pub(super) fn unknowns(&self) -> [(usize, Unknown); 10] {
        [
            (HEADING, self.heading),
            (GYRO_DRIFT, self.gyro_drift),
            (SPEED_SCALE, self.speed_scale),
            (CURRENT, self.current),
            (CURRENT + 1, self.current),
            (CURRENT_RATE, self.current_rate),
            (CURRENT_RATE + 1, self.current_rate),
            (RANGE_SCALE, self.range_scale),
            (CLOCK, self.clock),
            (CLOCK_DRIFT, self.clock_drift),
        ]
    }
}

/// A calibrated compass and log and a good clock, in a tide with eddies. A stream builds steadily, by up to a metre a
/// second in an hour, so its rate is learnt too.
const TIDAL: Model = Model {
    slip_per_second: 0.05,
    slip_per_metre: 0.02,
    slip_in_turns: 1.0,
    heading: unknown(3.0 * DEGREE, 0.02 * DEGREE),
    heading_in_turns: 2.5 * DEGREE,
    gyro_drift: ABSENT,
    speed_scale: unknown(0.04, 5e-5),
    current: unknown(0.35, 5e-3),
    shear_mps: 0.02,
    current_rate: unknown(3e-4, 1e-5),
    range_scale: unknown(0.015, 2e-5),
    clock: unknown(3.0, 0.003),
    clock_drift: unknown(9.0 * PPM_MPS, 0.002 * PPM_MPS),
    min_noise: 1.0,
    min_beacon_sd_m: 0.0,
    common_error: 0.25,
    doubts_scale: false,
    doubt_in_waves: 0.0,
};

/// Gusts and strong eddies, a poor compass and log, and a plain quartz clock.
const UNSTEADY: Model = Model {
    slip_per_second: 0.12,
    slip_per_metre: 0.05,
    slip_in_turns: 2.0,
    heading: unknown(8.0 * DEGREE, 0.08 * DEGREE),
    heading_in_turns: 4.0 * DEGREE,
    speed_scale: unknown(0.1, 5e-4),
    current: unknown(0.4, 1.2e-2),
    shear_mps: 0.04,
    range_scale: unknown(0.025, 1e-4),
    clock_drift: unknown(30.0 * PPM_MPS, 0.02 * PPM_MPS),
    ..TIDAL
};

/// Sheltered water, in which dead reckoning holds for minutes. A diver with a single beacon depends on that.
///
/// A poor GPS's error wanders just as an eddy moves a hull, so a rougher sea seldom disproves this model: it would lag by
/// metres, and not know that it did. So it is doubted wherever there are waves.
const STEADY: Model = Model {
    slip_per_second: 0.04,
    heading: unknown(3.0 * DEGREE, 0.005 * DEGREE),
    heading_in_turns: 0.3 * DEGREE,
    current: unknown(0.35, 2e-4),
    shear_mps: 0.003,
    current_rate: unknown(3e-5, 9e-7),
    doubt_in_waves: 0.04,
    ..TIDAL
};

/// For a vehicle with a compass.
pub(super) static ABOARD: [Model; 3] = [TIDAL, UNSTEADY, STEADY];

/// The possible sources of a log's heading, as its offset and the offset's drift: a compass, a good gyro, a poor one.
const HEADINGS: [(Unknown, Unknown); 3] = [
    (unknown(3.0 * DEGREE, 0.02 * DEGREE), ABSENT),
    (unknown(3.0 * DEGREE, 0.1 * DEGREE), unknown(0.4 * DEGREE, 0.001 * DEGREE)),
    (unknown(3.0 * DEGREE, 0.6 * DEGREE), unknown(0.4 * DEGREE, 0.005 * DEGREE)),
];

/// The possible sources of a log's distances, each about three times worse than the last: wheels or bottom track, a
/// speed log, an assumed speed, and a guess in moving water.
const ODOMETERS: [Model; 4] = [
    odometer([0.01, 0.04, 0.3], unknown(0.02, 1e-4), ABSENT),
    odometer([0.07, 0.07, 0.5], unknown(0.05, 5e-4), unknown(0.05, 1e-3)),
    odometer([0.2, 0.15, 1.0], unknown(0.1, 2e-3), unknown(0.1, 3e-3)),
    odometer([0.5, 0.4, 1.0], unknown(0.15, 2e-3), unknown(0.3, 8e-3)),
];

const fn odometer(slips: [f64; 3], speed_scale: Unknown, current: Unknown) -> Model {
    let [slip_per_second, slip_per_metre, slip_in_turns] = slips;
    Model {
        slip_per_second,
        slip_per_metre,
        slip_in_turns,
        speed_scale,
        current,
        heading_in_turns: 0.0,
        current_rate: ABSENT,
        clock_drift: ABSENT,
        common_error: 0.0,
        ..TIDAL
    }
}

/// The possible qualities of a log's ranges: the standard deviations of their scale, their offset (m) and each beacon's
/// position (m), and `min_noise`.
const RANGERS: [(f64, f64, f64, f64); 6] = [
    // Calibrated, to beacons that are placed exactly, by GPS, or only to metres.
    (0.0, 0.0, 0.0, 0.02),
    (0.0, 0.0, 0.5, 0.02),
    (0.0, 0.0, 1.8, 0.02),
    // The same, uncalibrated.
    (0.05, 0.5, 0.0, 0.02),
    (0.05, 0.5, 0.8, 0.02),
    // Good to metres only.
    (0.05, 2.0, 3.0, 4.0),
];

/// The models for a log, which does not record what its sensors were: every combination of the above.
pub(super) fn recorded_models() -> &'static [Model] {
    static MODELS: LazyLock<Vec<Model>> = LazyLock::new(|| {
        let mut models = Vec::new();
        for (heading, gyro_drift) in HEADINGS {
            for odometer in ODOMETERS {
                models.extend(RANGERS.map(|(scale_sd, offset_sd_m, min_beacon_sd_m, min_noise)| Model {
                    heading,
                    gyro_drift,
                    range_scale: unknown(scale_sd, 0.0),
                    clock: unknown(offset_sd_m, 0.0),
                    min_beacon_sd_m,
                    min_noise,
                    doubts_scale: scale_sd > 0.0,
                    ..odometer
                }));
            }
        }
        models
    });
    &MODELS
}
