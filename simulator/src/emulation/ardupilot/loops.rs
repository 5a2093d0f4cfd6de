//! An emulated autopilot's control loops, and its mixer.

use nalgebra::Vector6;
use shoal_agent::Sensors;
use shoal_protocol::model::Model;
use shoal_protocol::plane::wrap;

const SURGE: usize = 0;
const SWAY: usize = 1;
const HEAVE: usize = 2;
const YAW: usize = 5;
const TICK_S: f64 = 0.2;
/// Bandwidths in 1/s, low enough for the simulator's five samples a second.
const ANGLE_GAIN: f64 = 0.7;
const RATE_GAIN: f64 = 1.6;
const SPEED_GAIN: f64 = 1.0;
const DEPTH_GAIN: f64 = 0.3;
const TRIM_S: f64 = 4.0;
const MAX_TURN_RATE: f64 = 0.5;
const MAX_SINK_MPS: f64 = 0.35;
/// With a target depth shallower than this, the vehicle is left to float at the surface.
const SURFACE_M: f64 = 0.1;

/// The demand for forward motion.
pub(super) enum Way {
    /// Shares of full thrust, forward and to starboard.
    Thrust([f64; 2]),
    /// The target speed over the ground, and the actual speed.
    Speed(f64, f64),
}

#[derive(Default)]
pub(super) struct Loops {
    depth_m: Option<f64>,
    sink_mps: f64,
    speed_trim_mps: f64,
}

impl Loops {
    pub(super) fn steer(&mut self, model: &Model, sensors: &Sensors, heading: f64, depth_m: f64, way: Way) -> Vec<f64> {
        let (Some(attitude), Some(rates), Some(at_m)) = (sensors.attitude, sensors.rates, sensors.depth_m) else {
            return Vec::new();
        };
        self.sink_mps += ((at_m - self.depth_m.replace(at_m).unwrap_or(at_m)) / TICK_S - self.sink_mps) / 2.0;
        let mass = model.hull.total_mass();
        let follow = |axis: usize, wanted: f64, made: f64, gain: f64| {
            mass[axis] * gain * (wanted - made) + model.hull.drag(axis, wanted)
        };
        let mut wrench = Vector6::zeros();
        for (axis, wanted) in [0.0, 0.0, heading].into_iter().enumerate() {
            let rate = (ANGLE_GAIN * wrap(wanted - attitude[axis])).clamp(-MAX_TURN_RATE, MAX_TURN_RATE);
            wrench[3 + axis] = follow(3 + axis, rate, rates[axis], RATE_GAIN);
        }
        if depth_m > SURFACE_M || at_m > 3.0 * SURFACE_M {
            let aim_m = if depth_m > SURFACE_M { depth_m } else { -1.0 };
            let sink_mps = (DEPTH_GAIN * (aim_m - at_m)).clamp(-MAX_SINK_MPS, MAX_SINK_MPS);
            wrench[HEAVE] = follow(HEAVE, sink_mps, self.sink_mps, SPEED_GAIN) + model.hull.spare_buoyancy_n;
        }
        match way {
            Way::Thrust(shares) => [SURGE, SWAY].into_iter().for_each(|axis| {
                wrench[axis] = shares[axis] * model.full_force_n(axis, shares[axis].signum());
            }),
            Way::Speed(wanted, made) => {
                self.speed_trim_mps = (self.speed_trim_mps + (wanted - made) * TICK_S / TRIM_S).clamp(-1.0, 1.0);
                wrench[SURGE] = follow(SURGE, wanted + self.speed_trim_mps, made + self.speed_trim_mps, SPEED_GAIN);
            }
        }
        mix(model, &wrench)
    }
}

/// Allocates each axis's demand among the thrusters that act on it, attitude first, as far as they have thrust left.
/// Like ArduPilot's own mixer, it assumes a symmetric frame.
fn mix(model: &Model, wrench: &Vector6<f64>) -> Vec<f64> {
    let mut thrusts_n = vec![0.0; model.thrusters.len()];
    for axis in [YAW, 4, 3, HEAVE, SURGE, SWAY] {
        let arms: Vec<f64> = model.thrusters.iter().map(|thruster| thruster.wrench()[axis]).collect();
        let leverage: f64 = arms.iter().map(|arm| arm * arm).sum();
        let more_n: Vec<f64> = arms.iter().map(|arm| wrench[axis] * arm / leverage.max(1e-6)).collect();
        let room = model.thrusters.iter().zip(&thrusts_n).zip(&more_n).filter(|(_, more)| more.abs() > 1e-9);
        let share =
            room.map(|((thruster, now), more)| (thruster.thrust_n(more.signum()) - now) / more).fold(1.0, f64::min);
        thrusts_n.iter_mut().zip(more_n).for_each(|(thrust, more)| *thrust += share.max(0.0) * more);
    }
    let full_n =
        |thruster: &shoal_protocol::model::Thruster, thrust: f64| thruster.thrust_n(thrust.signum()).abs().max(1e-9);
    model.thrusters.iter().zip(thrusts_n).map(|(thruster, thrust)| thrust / full_n(thruster, thrust)).collect()
}
