//! The error of every GPS receiver in a run: a part that all share, since they see one sky, and a part of each one's own.

use rand_chacha::ChaCha8Rng;
use shoal_protocol::plane::Vec2;

use super::noise::normal;
use crate::scenario::Scenario;

/// A Gauss-Markov error on each axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct GpsError {
    pub(super) offset_m: Vec2,
    sd_m: f64,
    /// Its correlation from one second to the next.
    kept: f64,
}

impl GpsError {
    pub(super) fn common(scenario: &Scenario, rng: &mut ChaCha8Rng) -> Self {
        Self::new(scenario, scenario.sim.sensors.gps_common, rng)
    }

    pub(super) fn own(scenario: &Scenario, rng: &mut ChaCha8Rng) -> Self {
        Self::new(scenario, 1.0 - scenario.sim.sensors.gps_common, rng)
    }

    /// With this share of a receiver's variance.
    fn new(scenario: &Scenario, share: f64, rng: &mut ChaCha8Rng) -> Self {
        let errors = &scenario.sim.sensors;
        let (sd_m, kept) = (errors.gps_sd_m * share.sqrt(), (-1.0 / errors.gps_correlation_s).exp());
        Self { offset_m: Vec2::new(normal(rng, sd_m), normal(rng, sd_m)), sd_m, kept }
    }

    pub(super) fn pass_second(&mut self, rng: &mut ChaCha8Rng) {
        let fresh_sd_m = self.sd_m * (1.0 - self.kept * self.kept).sqrt();
        self.offset_m = self.offset_m.map(|error| error * self.kept + normal(rng, fresh_sd_m));
    }
}
