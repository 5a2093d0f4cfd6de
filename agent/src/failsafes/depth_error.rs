//! Notices a vehicle that stays far from the depth that it is steered to: its autopilot's zero is wrong, its trim is too
//! much for its thrusters, or it is caught.

use shoal_protocol::time::Time;

/// A sonar at the wrong height by less than this still sees what was planned.
const TOLERANCE_M: f64 = 1.0;
/// Gaining this much counts as getting there.
const GAIN_M: f64 = 0.3;
/// Longer than an autopilot takes to arm and to trim out its own error.
const STANDING_S: f64 = 60.0;

#[derive(Default)]
pub(super) struct DepthError {
    /// The depth wanted, the least error so far, and since when that has stood.
    best: Option<(f64, f64, Time)>,
}

impl DepthError {
    /// `wanted_m` is nothing while the vehicle is not being steered to a depth.
    pub(super) fn observe(&mut self, now: Time, wanted_m: Option<f64>, depth_m: f64) {
        let wrong =
            wanted_m.map(|wanted_m| (wanted_m, (wanted_m - depth_m).abs())).filter(|(_, by_m)| *by_m > TOLERANCE_M);
        self.best = wrong.map(|(wanted_m, error_m)| match self.best {
            Some(best) if (best.0 - wanted_m).abs() < TOLERANCE_M && error_m > best.1 - GAIN_M => best,
            _ => (wanted_m, error_m, now),
        });
    }

    /// The depth that it has failed to reach, if it has.
    pub(super) fn standing_m(&self, now: Time) -> Option<f64> {
        self.best.filter(|(.., since)| now - *since > STANDING_S).map(|(wanted_m, ..)| wanted_m)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_dive_is_no_error_but_sticking_at_half_depth_is_one_after_a_minute() {
        let first_alarm = |depth_m: fn(f64) -> f64| {
            let mut inputs = DepthError::default();
            (0..600).map(f64::from).find(|&second| {
                inputs.observe(Time(second), Some(6.0), depth_m(second));
                inputs.standing_m(Time(second)).is_some()
            })
        };
        assert_eq!(first_alarm(|second| (second / 50.0).min(6.0)), None);
        assert_eq!(first_alarm(|second| (second / 2.0).min(3.0)), Some(67.0));
    }
}
