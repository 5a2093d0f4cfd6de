//! Works out from the model how fast the hull slides sideways, which a speed log does not measure.

use nalgebra::Vector6;
use shoal_protocol::model::Model;

use super::{SURGE, SWAY, YAW};
use crate::navigator::{Carried, NavState};

#[derive(Default)]
pub(super) struct Skid {
    /// The modelled forward speed, used when the speed log gives no reading.
    forward_mps: f64,
    starboard_mps: f64,
}

impl Skid {
    pub(super) fn carried(&self) -> Carried {
        Carried::ByItself { forward_mps: self.forward_mps, starboard_mps: self.starboard_mps }
    }

    /// One step of the surge and sway equations, with drag taken implicitly so that any step is stable.
    /// Each of `fins` is a fin's wrench and its command.
    pub(super) fn update(
        &mut self,
        model: &Model,
        own: &NavState,
        thrust: &Vector6<f64>,
        fins: impl Iterator<Item = (Vector6<f64>, f64)>,
        dt: f64,
    ) {
        let (hull, mass) = (&model.hull, model.hull.total_mass());
        let (u, r) = (own.forward_mps, own.rates[2]);
        let (mut sway_n, mut fin_drag) = (thrust[SWAY] - mass[SURGE] * u * r, 0.0);
        for (fin, (wrench, command)) in model.fins.iter().zip(fins) {
            let lift = fin.lift * u.abs() * wrench[SWAY];
            sway_n += lift * (u * command * fin.throw_deg.to_radians() - wrench[YAW] * r);
            fin_drag += lift * wrench[SWAY];
        }
        let step = |axis: usize, speed: f64, force: f64, more_drag: f64| {
            let drag = hull.linear_drag[axis] + hull.quadratic_drag[axis] * speed.abs() + more_drag;
            (mass[axis] * speed + force * dt) / (mass[axis] + drag * dt)
        };
        self.forward_mps = step(SURGE, self.forward_mps, thrust[SURGE], 0.0);
        self.starboard_mps = step(SWAY, self.starboard_mps, sway_n, fin_drag);
    }
}
