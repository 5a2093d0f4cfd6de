//! A hull's motion in six degrees of freedom (Fossen, Handbook of Marine Craft Hydrodynamics and Motion Control):
//!
//! M ν̇ + C(ν) ν + D(ν) ν + g(η) = τ, with ν the velocity through the water and M diagonal, added mass included.

use nalgebra::{Rotation3, Vector3, Vector6};
use shoal_protocol::model::Model;
use shoal_protocol::plane::{Vec2, wrap};

use super::buoyancy::Bladder;

pub(super) const GRAVITY_MPS2: f64 = 9.81;
/// A fin has no effect at the steerage speed, and its full effect at this fraction above that speed.
const STALL_BAND: f64 = 0.1;
/// A bobbing hull loses energy to the waves that it makes. This share of critical damping is an estimate.
const BOBBING_DAMPING: f64 = 0.3;
/// Limits on the state, since Euler angles are singular at the vertical and a model file can hold any values.
const MAX_PITCH: f64 = 1.4;
const MAX_SPEED: f64 = 20.0;

#[derive(Clone, Debug)]
pub(crate) struct Body {
    model: Model,
    mass: Vector6<f64>,
    thrust_wrenches: Vec<Vector6<f64>>,
    fin_wrenches: Vec<Vector6<f64>>,
    /// North, east, down.
    pub(crate) position: Vector3<f64>,
    /// Roll, pitch, heading.
    pub(crate) attitude: Vector3<f64>,
    pub(crate) nu: Vector6<f64>,
    /// North, east and down, over the ground.
    pub(crate) velocity: Vector3<f64>,
    pub(crate) thrust_n: Vec<f64>,
    /// The share of its thrust that each thruster still gives.
    pub(crate) health: Vec<f64>,
    pub(crate) commands: Vec<f64>,
    /// A thruster gives nothing for a smaller command.
    pub(crate) dead_band: f64,
    /// Forward, to starboard and down from the centre of mass.
    pub(crate) buoyancy_centre: Vector3<f64>,
    /// The external force from the tether and the wind: north, east and down.
    pub(crate) pull: Vector3<f64>,
    pub(crate) bladder: Option<Bladder>,
    /// A profiler without power drops its weight, and has its hull's spare buoyancy.
    pub(crate) weight_dropped: bool,
}

impl Body {
    pub(crate) fn new(model: Model) -> Self {
        Self {
            mass: model.hull.total_mass(),
            thrust_wrenches: model.thrusters.iter().map(|thruster| thruster.wrench()).collect(),
            fin_wrenches: model.fins.iter().map(|fin| fin.wrench()).collect(),
            position: Vector3::zeros(),
            attitude: Vector3::zeros(),
            nu: Vector6::zeros(),
            velocity: Vector3::zeros(),
            thrust_n: vec![0.0; model.thrusters.len()],
            health: vec![1.0; model.thrusters.len()],
            commands: Vec::new(),
            dead_band: 0.0,
            bladder: model.pump.as_ref().map(Bladder::new),
            weight_dropped: false,
            buoyancy_centre: -Vector3::z() * model.hull.righting_arm_m,
            pull: Vector3::zeros(),
            model,
        }
    }

    pub(crate) fn model(&self) -> &Model {
        &self.model
    }

    pub(crate) fn flat(&self) -> Vec2 {
        self.position.xy()
    }

    /// Never negative: a hull that floats above its waterline is at depth zero.
    pub(crate) fn depth_m(&self) -> f64 {
        self.position.z.max(0.0)
    }

    pub(crate) fn thrust_w(&self) -> f64 {
        self.model.thrusters.iter().zip(&self.thrust_n).map(|(thruster, &thrust)| thruster.power_at(thrust)).sum()
    }

    pub(crate) fn pump_w(&self) -> f64 {
        self.bladder.as_ref().map_or(0.0, |bladder| bladder.power_w)
    }

    /// Whether its remaining thrust is enough to make way against the current and to steer.
    pub(crate) fn has_propulsion(&self, current_mps: f64) -> bool {
        let left = |axis: usize| {
            let thrusters = self.model.thrusters.iter().zip(&self.thrust_wrenches).zip(&self.health);
            thrusters.map(|((thruster, wrench), health)| wrench[axis].abs() * thruster.ahead_n * health).sum::<f64>()
        };
        let min_mps = self.model.steerage_mps.max(2.0 * current_mps).max(0.3) * 1.2;
        let working = self
            .health
            .iter()
            .zip(&self.thrust_wrenches)
            .filter(|(health, wrench)| **health > 0.05 && wrench[2].abs() < 0.7);
        left(0) >= self.model.hull.drag(0, min_mps) && (!self.model.can_stop() || working.count() >= 2)
    }

    fn command(&self, index: usize) -> f64 {
        self.commands.get(index).filter(|command| command.is_finite()).map_or(0.0, |command| command.clamp(-1.0, 1.0))
    }

    /// Semi-implicit Euler: whatever resists a change of velocity is taken at the end of the step, so that a stiff hull
    /// is stable. `water` is the velocity of the water round it: north, east and down.
    pub(crate) fn step(&mut self, water: Vector3<f64>, dt: f64) {
        let (hull, nu) = (&self.model.hull, self.nu);
        let mut force = Vector6::zeros();
        let mut stiffness = Vector6::zeros();
        for (i, thruster) in self.model.thrusters.iter().enumerate() {
            let command = Some(self.command(i)).filter(|command| command.abs() >= self.dead_band).unwrap_or(0.0);
            let wanted_n = thruster.thrust_n(command) * self.health[i];
            self.thrust_n[i] += (wanted_n - self.thrust_n[i]) * (dt / (thruster.lag_s + dt / 2.0)).min(1.0);
            force += self.thrust_wrenches[i] * self.thrust_n[i];
        }
        let (u, steerage) = (nu[0], self.model.steerage_mps);
        let bite = if steerage > 0.0 { ((u / steerage - 1.0) / STALL_BAND).clamp(0.0, 1.0) } else { 1.0 };
        for (i, (fin, wrench)) in self.model.fins.iter().zip(&self.fin_wrenches).enumerate() {
            let deflection = self.command(self.model.thrusters.len() + i) * fin.throw_deg.to_radians() * bite;
            force += wrench * fin.lift * u.abs() * (u * deflection - wrench.dot(&nu));
            stiffness += wrench.component_mul(wrench) * fin.lift * u.abs();
        }
        let first = self.model.thrusters.len() + self.model.fins.len();
        // Left without commands, the pump brings the vehicle up.
        let pumping = if self.commands.is_empty() { 1.0 } else { self.command(first) };
        let (wings, mut buoyancy_n) = ([1, 2].map(|i| self.command(first + i)), hull.spare_buoyancy_n);
        if let Some(bladder) = self.bladder.as_mut().filter(|_| !self.weight_dropped) {
            bladder.run(pumping, self.position.z, dt);
            (force, buoyancy_n) = (force + bladder.wings(&nu, wings), bladder.buoyancy_n());
        }
        if self.position.z < 0.0 {
            let damping = 2.0 * BOBBING_DAMPING * (hull.waterplane_n_per_m * self.mass[2]).sqrt();
            (force[2], stiffness[2]) = (force[2] - damping * self.velocity.z, stiffness[2] + damping);
        }
        for axis in 0..6 {
            force[axis] -= hull.drag(axis, nu[axis]);
            stiffness[axis] += hull.linear_drag[axis] + 2.0 * hull.quadratic_drag[axis] * nu[axis].abs();
        }

        let (linear, angular) = (nu.fixed_rows::<3>(0).into_owned(), nu.fixed_rows::<3>(3).into_owned());
        let momentum = self.mass.fixed_rows::<3>(0).component_mul(&linear);
        let spin = self.mass.fixed_rows::<3>(3).component_mul(&angular);
        let rotation = Rotation3::from_euler_angles(self.attitude.x, self.attitude.y, self.attitude.z);
        let down: Vector3<f64> = rotation.matrix().row(2).transpose();
        let weight_n = hull.mass_kg * GRAVITY_MPS2;
        let emerged_n = (hull.waterplane_n_per_m * (-self.position.z).max(0.0)).min(weight_n + buoyancy_n);
        let pushes = rotation.inverse() * self.pull + down * (emerged_n - buoyancy_n) - angular.cross(&momentum);
        let twists = down.cross(&self.buoyancy_centre) * weight_n - angular.cross(&spin) - linear.cross(&momentum);
        force += Vector6::new(pushes.x, pushes.y, pushes.z, twists.x, twists.y, twists.z);
        stiffness[2] += if emerged_n > 0.0 { hull.waterplane_n_per_m * dt } else { 0.0 };
        stiffness[3] += weight_n * hull.righting_arm_m * dt;
        stiffness[4] += weight_n * hull.righting_arm_m * dt;

        self.nu = (nu + (force * dt).component_div(&(self.mass + stiffness * dt)))
            .map(|part| part.clamp(-MAX_SPEED, MAX_SPEED));
        // Position is integrated by the trapezium rule, with the velocity rotated through half the step's turn, so that
        // halving the step changes little.
        let mean = (nu + self.nu) / 2.0;
        let mean_linear = mean.fixed_rows::<3>(0).into_owned();
        let midway = mean_linear + mean.fixed_rows::<3>(3).cross(&mean_linear) * dt / 2.0;
        self.velocity = rotation * midway + water;
        self.position += self.velocity * dt;
        let cos_pitch = down.y.hypot(down.z).max(1e-3);
        let (sin_roll, cos_roll, q, r) = (down.y / cos_pitch, down.z / cos_pitch, mean[4], mean[5]);
        let turn_rate = (q * sin_roll + r * cos_roll) / cos_pitch;
        let attitude =
            self.attitude + Vector3::new(self.nu[3] - turn_rate * down.x, q * cos_roll - r * sin_roll, turn_rate) * dt;
        self.attitude = Vector3::new(wrap(attitude.x), attitude.y.clamp(-MAX_PITCH, MAX_PITCH), wrap(attitude.z));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(model: &str, depth_m: f64, commands: &[f64], seconds: usize) -> Body {
        let mut body = Body::new(shoal_files::models::built_in(model).unwrap());
        (body.position.z, body.commands) = (depth_m, commands.to_vec());
        (0..seconds * 10).for_each(|_| body.step(Vector3::zeros(), 0.1));
        body
    }

    #[test]
    fn full_thrust_gives_each_models_top_speed() {
        for (model, commands, top_mps) in
            [("x300", &[1.0][..], 2.0), ("usv", &[1.0, 1.0], 2.5), ("torpedo", &[1.0], 2.3)]
        {
            assert!((after(model, 0.0, commands, 60).nu[0] - top_mps).abs() < 0.02, "{model}");
        }
    }

    #[test]
    fn a_dead_hull_rises_at_its_terminal_speed_and_then_floats() {
        // 230 w² + 8 w = 5 N gives w = 0.131 m/s.
        assert!((after("x300", 50.0, &[], 60).velocity.z + 0.131).abs() < 0.005);
        assert!(after("x300", 12.0, &[], 200).depth_m() < 0.05);
    }

    #[test]
    fn a_thruster_reaches_63_percent_after_its_lag() {
        let mut body = after("x300", 0.0, &[1.0], 0);
        (0..4).for_each(|_| body.step(Vector3::zeros(), 0.1));
        assert!((body.thrust_n[0] / 40.0 - 0.632).abs() < 0.005);
    }

    #[test]
    fn the_torpedo_turns_in_ten_metres_and_not_at_all_below_steerage() {
        let turning = after("torpedo", 0.0, &[0.45, -1.0], 90);
        assert!(
            (turning.velocity.norm() / turning.nu[5] - 10.0).abs() < 0.5,
            "{}",
            turning.velocity.norm() / turning.nu[5]
        );
        let slow = after("torpedo", 0.0, &[0.06, -1.0], 90);
        assert!((0.4..0.6).contains(&slow.nu[0]) && slow.attitude.z.abs() < 1e-9);
    }
}
