//! Maps ArduPilot's motor outputs to a model's thrusters: the two motor layouts (ArduPilot's "frames"), and the
//! propellers' response.

use nalgebra::Vector6;
use shoal_protocol::model::Model;

/// A speed controller ignores this share of its range on either side of neutral: 25 µs of 400.
const DEAD_BAND: f64 = 0.0625;
/// Beyond the dead band, thrust is proportional to the command raised to this power. An estimate for a T200.
const CURVE: f64 = 1.4;

/// What each motor's command does in surge, sway, heave, roll, pitch and yaw. This is ArduSub's VECTORED_6DOF, the
/// BlueROV2 Heavy's frame.
const SUBMERSIBLE: [[f64; 6]; 8] = [
    [-1.0, 1.0, 0.0, 0.0, 0.0, 1.0],
    [-1.0, -1.0, 0.0, 0.0, 0.0, -1.0],
    [1.0, 1.0, 0.0, 0.0, 0.0, -1.0],
    [1.0, -1.0, 0.0, 0.0, 0.0, 1.0],
    [0.0, 0.0, 1.0, 1.0, -1.0, 0.0],
    [0.0, 0.0, 1.0, -1.0, -1.0, 0.0],
    [0.0, 0.0, 1.0, 1.0, 1.0, 0.0],
    [0.0, 0.0, 1.0, -1.0, 1.0, 0.0],
];
/// A boat's port thruster is on the first output, and its starboard one on the third.
const BOAT: [[f64; 6]; 3] = [[1.0, 0.0, 0.0, 0.0, 0.0, 1.0], [0.0; 6], [1.0, 0.0, 0.0, 0.0, 0.0, -1.0]];

/// The share of full thrust for a command from -1 to 1.
fn thrust(command: f64) -> f64 {
    ((command.abs().min(1.0) - DEAD_BAND).max(0.0) / (1.0 - DEAD_BAND)).powf(CURVE).copysign(command)
}

/// The command for a share of full thrust ahead.
pub(super) fn command_for(share: f64) -> f64 {
    DEAD_BAND + (1.0 - DEAD_BAND) * share.powf(1.0 / CURVE)
}

/// The shares of full effort on each axis that these motor commands add up to.
fn shares(frame: &[[f64; 6]], commands: impl Iterator<Item = f64>) -> Vector6<f64> {
    let sum: Vector6<f64> = frame.iter().zip(commands).map(|(motor, it)| Vector6::from(*motor) * thrust(it)).sum();
    let full: Vector6<f64> = frame.iter().map(|motor| Vector6::from(*motor).abs()).sum();
    sum.component_div(&full.map(|motors| motors.max(1.0)))
}

/// The shares of full thrust, forward and to starboard, that ArduSub's two sticks give. The sticks are mixed first, and
/// the propellers' curve acts on each motor's sum.
pub(super) fn stick_shares([forward, lateral]: [f64; 2]) -> [f64; 2] {
    let shares = shares(&SUBMERSIBLE, SUBMERSIBLE.iter().map(|motor| motor[0] * forward + motor[1] * lateral));
    [shares[0], shares[1]]
}

/// A model's thruster commands for these pulse widths. Each thruster takes the demand of every axis on which it exerts
/// a force or a moment. For a BlueROV2 Heavy or a skid-steered boat, that reproduces the frame's own wiring.
pub(super) fn actuators(model: &Model, pulses_us: &[u16]) -> Vec<f64> {
    // A pulse of zero is an output that is switched off.
    let commands = pulses_us.iter().map(|&pulse| if pulse < 800 { 0.0 } else { (f64::from(pulse) - 1500.0) / 400.0 });
    let shares = shares(if model.max_depth_m > 0.0 { &SUBMERSIBLE } else { &BOAT }, commands);
    let side = |arm: f64| if arm.abs() < 0.05 { 0.0 } else { arm.signum() };
    model.thrusters.iter().map(|thruster| thruster.wrench().map(side).dot(&shares)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_motor_at_full_drives_its_own_thruster() {
        let boat = actuators(&shoal_files::models::built_in("usv").unwrap(), &[1900, 0, 1520]);
        assert_eq!(boat, [1.0, 0.0]);
        // Ahead, ArduSub runs its two bow motors backwards. The model's thrusters all point ahead.
        let rov = actuators(
            &shoal_files::models::built_in("bluerov").unwrap(),
            &[1100, 1100, 1900, 1900, 1500, 1500, 1500, 1500],
        );
        assert_eq!(rov, [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
    }
}
