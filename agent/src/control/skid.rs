//! Works out from the model how fast the hull slides sideways, which a speed log does not measure.

use shoal_shared::model::Model;

use super::{SURGE, SWAY, YAW};
use crate::reckoning::{Carried, Own};

#[derive(Default)]
pub(super) struct Skid {
    /// Stands in for a silent log.
    forward_mps: f64,
    starboard_mps: f64,
}

impl Skid {
    pub(super) fn carried(&self) -> Carried {
        Carried::ByItself { forward_mps: self.forward_mps, starboard_mps: self.starboard_mps }
    }

    /// One step of the surge and sway equations, with drag taken implicitly so that any step is stable.
    pub(super) fn update(&mut self, model: &Model, own: &Own, commands: &[f64], dt: f64) {
        let (hull, mass) = (&model.hull, model.hull.total_mass());
        let (u, r) = (own.forward_mps, own.rates[2]);
        let (mut surge_n, mut sway_n, mut fin_drag) = (0.0, -mass[SURGE] * u * r, 0.0);
        for (thruster, &command) in model.thrusters.iter().zip(commands) {
            let force = thruster.wrench() * thruster.thrust_n(command);
            (surge_n, sway_n) = (surge_n + force[SURGE], sway_n + force[SWAY]);
        }
        for (i, fin) in model.fins.iter().enumerate() {
            let (wrench, command) = (fin.wrench(), commands.get(model.thrusters.len() + i).unwrap_or(&0.0));
            let lift = fin.lift * u.abs() * wrench[SWAY];
            sway_n += lift * (u * command * fin.throw_deg.to_radians() - wrench[YAW] * r);
            fin_drag += lift * wrench[SWAY];
        }
        let step = |axis: usize, speed: f64, force: f64, more_drag: f64| {
            let drag = hull.linear_drag[axis] + hull.quadratic_drag[axis] * speed.abs() + more_drag;
            (mass[axis] * speed + force * dt) / (mass[axis] + drag * dt)
        };
        self.forward_mps = step(SURGE, self.forward_mps, surge_n, 0.0);
        self.starboard_mps = step(SWAY, self.starboard_mps, sway_n, fin_drag);
    }
}
