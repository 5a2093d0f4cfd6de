//! The settings of a vehicle's own control loops. An autopilot that follows Shoal's setpoints has loops of its own.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::flaw::{Flaw, within};

/// Bandwidths are in 1/s. Keep the inner ones well under the thrusters' own, and each outer one under half its inner one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Tuning {
    /// Of the rates of roll, pitch and yaw: an inner loop.
    pub rate_bandwidth: f64,
    /// Of the attitude and the heading, round the rates.
    pub angle_bandwidth: f64,
    /// Of the speeds along the hull's axes: an inner loop.
    pub speed_bandwidth: f64,
    /// Of the depth, round the vertical speed.
    pub depth_bandwidth: f64,
    /// The time constant of the integrators.
    pub trim_s: f64,
    pub max_turn_rate_dps: f64,
    pub max_sink_mps: f64,
    /// The steepest dive or climb of a finned vehicle.
    pub max_pitch_deg: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            rate_bandwidth: 1.3,
            angle_bandwidth: 0.55,
            speed_bandwidth: 0.8,
            depth_bandwidth: 0.25,
            trim_s: 10.0,
            max_turn_rate_dps: 17.2,
            max_sink_mps: 0.35,
            max_pitch_deg: 20.0,
        }
    }
}

impl Tuning {
    /// The loops run five times a second, which bounds the inner bandwidths.
    pub(super) fn check(&self) -> Result<(), Flaw> {
        within("control.rate_bandwidth", self.rate_bandwidth, 0.1, 3.0)?;
        within("control.angle_bandwidth", self.angle_bandwidth, 0.02, self.rate_bandwidth / 2.0)?;
        within("control.speed_bandwidth", self.speed_bandwidth, 0.1, 3.0)?;
        within("control.depth_bandwidth", self.depth_bandwidth, 0.02, self.speed_bandwidth / 2.0)?;
        within("control.trim_s", self.trim_s, 2.0, 300.0)?;
        // A planned turn is at up to 6°/s, and other vehicles count on a climb of 0.25 m/s.
        within("control.max_turn_rate_dps", self.max_turn_rate_dps, 8.0, 90.0)?;
        within("control.max_sink_mps", self.max_sink_mps, 0.25, 2.0)?;
        within("control.max_pitch_deg", self.max_pitch_deg, 10.0, 45.0)
    }
}
