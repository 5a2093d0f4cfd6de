//! The lasting errors of one vehicle's instruments and clock.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use shoal_protocol::modem::Ranging;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::scenario::Scenario;

/// Deeper than this, the antenna is under water.
pub(crate) const ANTENNA_M: f64 = 0.2;
/// Without PPS, a clock is set once over the network, with an error of this standard deviation.
const COARSE_CLOCK_SD_S: f64 = 0.01;

pub(crate) fn normal(rng: &mut ChaCha8Rng, sd: f64) -> f64 {
    sd * rng.sample::<f64, _>(StandardNormal)
}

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
    pub(super) gps_error: Vec2,
    pub(crate) rng: ChaCha8Rng,
}

impl Instruments {
    pub(crate) fn new(scenario: &Scenario, mut rng: ChaCha8Rng) -> Self {
        let errors = &scenario.sim.sensors;
        let offset_sd_s = if scenario.mission.acoustic.ranging == Ranging::TwoWay { COARSE_CLOCK_SD_S } else { 0.0 };
        let mut draw = |sd| normal(&mut rng, sd);
        Self {
            clock: Clock { set: Time(0.0), offset_s: draw(offset_sd_s), drift: draw(errors.clock_drift_ppm * 1e-6) },
            compass_bias: draw(errors.compass_bias_deg.to_radians()),
            speed_scale: (1.0 + draw(errors.speed_scale)).max(0.1),
            gps_error: Vec2::new(draw(errors.gps_sd_m), draw(errors.gps_sd_m)),
            rng,
        }
    }
}
