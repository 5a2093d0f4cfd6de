//! The lasting errors of one vehicle's instruments and clock.

use std::f64::consts::TAU;

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use shoal_protocol::modem::Ranging;

use shoal_protocol::time::Time;

use super::gps::GpsError;
use super::noise::normal;
use crate::scenario::Scenario;

/// Deeper than this, the antenna is under water.
pub(crate) const ANTENNA_M: f64 = 0.2;
/// Without PPS, a clock is set once over the network, with an error of this standard deviation.
const COARSE_CLOCK_SD_S: f64 = 0.01;
/// Of the variance of a compass's deviation, the shares that come from hard iron and from soft iron. Estimates.
const IRON_SHARES: [f64; 2] = [0.8, 0.2];

/// A vehicle's own clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    pub(super) set: Time,
    pub(super) offset_s: f64,
    drift: f64,
}

impl Clock {
    pub(crate) const PERFECT: Self = Self { set: Time(0.0), offset_s: 0.0, drift: 0.0 };

    pub(crate) fn reads(&self, truth: Time) -> Time {
        truth + self.offset_s + self.drift * (truth - self.set)
    }

    pub(crate) fn truth(&self, reading: Time) -> Time {
        self.set + (reading - self.set - self.offset_s) / (1.0 + self.drift)
    }
}

pub(crate) struct Instruments {
    pub(crate) clock: Clock,
    pub(crate) compass_bias: f64,
    pub(super) speed_scale: f64,
    pub(super) gps_error: GpsError,
    /// The accuracy that its GPS states.
    pub(super) gps_claim_m: f64,
    /// The amplitude and the phase of the compass's deviation: once round the card, and twice.
    deviation: [(f64, f64); 2],
    pub(crate) rng: ChaCha8Rng,
}

impl Instruments {
    pub(crate) fn new(scenario: &Scenario, mut rng: ChaCha8Rng) -> Self {
        let errors = &scenario.sim.sensors;
        let offset_sd_s = if scenario.mission.acoustic.ranging == Ranging::TwoWay { COARSE_CLOCK_SD_S } else { 0.0 };
        let mut draw = |sd| normal(&mut rng, sd);
        let clock = Clock { set: Time(0.0), offset_s: draw(offset_sd_s), drift: draw(errors.clock_drift_ppm * 1e-6) };
        let compass_bias = draw(errors.compass_bias_deg.to_radians());
        let speed_scale = (1.0 + draw(errors.speed_scale)).max(0.1);
        let gps_error = GpsError::own(scenario, &mut rng);
        // A figure that the scenario does not vary takes no number from the stream.
        let mut between = |least: f64, most: f64| if most > least { rng.random_range(least..most) } else { least };
        let [least, most] = errors.gps_claim.ends();
        let gps_claim_m = errors.gps_sd_m * between(least.ln(), most.ln()).exp();
        let size = errors.compass_deviation_deg.to_radians();
        let deviation =
            IRON_SHARES.map(|share| (size * share.sqrt(), between(0.0, if size > 0.0 { TAU } else { 0.0 })));
        Self { clock, compass_bias, speed_scale, gps_error, gps_claim_m, deviation, rng }
    }

    /// What the compass adds to a true heading.
    pub(super) fn compass_error(&self, heading: f64) -> f64 {
        let harmonics = (1..).map(f64::from).zip(self.deviation).filter(|(_, (size, _))| *size > 0.0);
        self.compass_bias + harmonics.map(|(order, (size, phase))| size * (order * heading + phase).sin()).sum::<f64>()
    }
}
