//! A profiler's pump and wings.

use nalgebra::Vector6;
use shoal_protocol::model::Pump;
use shoal_protocol::plane::Vec2;

/// At launch, the bladder's level is this far above the model's neutral level.
const LAUNCH_PCT: f64 = 10.0;
#[derive(Clone, Debug)]
pub(crate) struct Bladder {
    pump: Pump,
    pub(crate) level_pct: f64,
    pub(crate) neutral_pct: f64,
    direction: f64,
    pause_s: f64,
    pub(crate) power_w: f64,
}

impl Bladder {
    pub(crate) fn new(pump: &Pump) -> Self {
        let level_pct = (pump.neutral_pct + LAUNCH_PCT).min(pump.most_pct);
        Self {
            level_pct,
            neutral_pct: pump.neutral_pct,
            direction: 0.0,
            pause_s: 0.0,
            power_w: 0.0,
            pump: pump.clone(),
        }
    }

    pub(crate) fn buoyancy_n(&self) -> f64 {
        (self.level_pct - self.neutral_pct) * self.pump.newtons_per_pct()
    }

    pub(crate) fn run(&mut self, command: f64, depth_m: f64, dt: f64) {
        let (pump, direction) = (&self.pump, command.round());
        if direction != 0.0 && std::mem::replace(&mut self.direction, direction) != direction {
            self.pause_s = pump.reverse_s;
        }
        self.pause_s = (self.pause_s - dt).max(0.0);
        let rate =
            if self.pause_s > 0.0 { 0.0 } else { direction * pump.rate(direction > 0.0, self.level_pct, depth_m) };
        let before = self.level_pct;
        self.level_pct = (before + rate * dt).clamp(pump.least_pct, pump.most_pct);
        let busy = self.level_pct != before || (direction != 0.0 && self.pause_s > 0.0);
        self.power_w = if busy { pump.power_at(depth_m) } else { 0.0 };
    }

    /// The wings' lift, and the drag that it induces. `commands` are for gliding forward and to starboard.
    pub(crate) fn wings(&self, nu: &Vector6<f64>, commands: [f64; 2]) -> Vector6<f64> {
        let (pump, flow_mps) = (&self.pump, nu[2].abs());
        let angles = Vec2::from(commands) * pump.wing_throw_deg.to_radians();
        let lift = (angles * flow_mps - nu.xy()) * pump.wing_lift * flow_mps;
        Vector6::new(
            lift.x,
            lift.y,
            -lift.dot(&angles) * nu[2].signum(),
            lift.y * pump.wing_height_m,
            -lift.x * pump.wing_height_m,
            0.0,
        )
    }
}
