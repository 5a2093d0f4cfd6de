//! Shares a force and moment among thrusters and fins. Where they cannot give it all, heading comes before speed.

use nalgebra::{Matrix6, Vector6};
use shoal_shared::model::Model;

use super::{HEAVE, PITCH, SURGE, SWAY, YAW};

const PRIORITY: [usize; 5] = [YAW, PITCH, HEAVE, SURGE, SWAY];

pub(super) struct Allocator {
    /// For each thruster, its newtons for a unit of each axis: a row of the pseudo-inverse.
    shares: Vec<Vector6<f64>>,
    /// The axes along which thrusters can push.
    pushes: [bool; 6],
}

impl Allocator {
    pub(super) fn new(model: &Model) -> Self {
        let columns: Vec<Vector6<f64>> = model.thrusters.iter().map(|thruster| thruster.wrench()).collect();
        let gram: Matrix6<f64> = columns.iter().map(|column| column * column.transpose()).sum();
        // The damping leaves an axis that no thruster reaches at zero instead of making the matrix singular.
        let inverse = (gram + Matrix6::identity() * 1e-6).try_inverse().unwrap_or_default();
        let reach = gram * inverse;
        Self {
            shares: columns.iter().map(|column| inverse * column).collect(),
            pushes: std::array::from_fn(|axis| reach[(axis, axis)] > 0.9),
        }
    }

    pub(super) fn pushes(&self, axis: usize) -> bool {
        self.pushes[axis]
    }

    /// Commands from -1 to 1: the thrusters', then the fins'.
    pub(super) fn share(&self, model: &Model, wrench: &Vector6<f64>, speed_mps: f64) -> Vec<f64> {
        let mut commands = vec![0.0; model.thrusters.len()];
        let mut unmet = *wrench;
        for axis in PRIORITY.into_iter().filter(|&axis| self.pushes[axis]) {
            let fits = model.thrusters.iter().zip(&self.shares).zip(&commands).map(|((thruster, share), used)| {
                let more = share[axis] * wrench[axis];
                let room = if more > 0.0 { thruster.ahead_n - used } else { thruster.astern_n + used };
                if more.abs() > 1e-3 { room / more.abs() } else { 1.0 }
            });
            let given = wrench[axis] * fits.fold(1.0, f64::min).max(0.0);
            commands.iter_mut().zip(&self.shares).for_each(|(thrust, share)| *thrust += share[axis] * given);
            unmet[axis] -= given;
        }
        for (thrust, thruster) in commands.iter_mut().zip(&model.thrusters) {
            *thrust =
                (*thrust / if *thrust < 0.0 { thruster.astern_n.max(1e-9) } else { thruster.ahead_n }).clamp(-1.0, 1.0);
        }
        let flow = speed_mps.max(model.steerage_mps).max(0.1).powi(2);
        let moment = |fin: &shoal_shared::model::Fin| {
            let full = fin.wrench() * fin.lift * flow * fin.throw_deg.to_radians();
            [full[PITCH], full[YAW]]
        };
        let [pitch, yaw] = [0, 1].map(|i| model.fins.iter().map(|fin| moment(fin)[i].powi(2)).sum::<f64>().max(1e-9));
        let deflect = |[to_pitch, to_yaw]: [f64; 2]| to_pitch * unmet[PITCH] / pitch + to_yaw * unmet[YAW] / yaw;
        commands.extend(model.fins.iter().map(|fin| deflect(moment(fin)).clamp(-1.0, 1.0)));
        commands
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn share(model: &str, surge: f64, yaw: f64) -> Vec<f64> {
        let model = Model::built_in(model).unwrap();
        let commands = Allocator::new(&model).share(&model, &Vector6::new(surge, 0.0, 0.0, 0.0, 0.0, yaw), 1.0);
        commands.iter().map(|command| (command * 1000.0).round() / 1000.0).collect()
    }

    #[test]
    fn a_saturated_boat_gives_up_speed_and_keeps_its_turn() {
        // 7 N·m on arms of 0.35 m is 20 N more to port than to starboard, and port can give 40 N.
        assert_eq!(share("usv", 500.0, 7.0), [1.0, 0.5, 0.0]);
    }

    #[test]
    fn side_thrusters_turn_a_hovering_vehicle_without_pushing_it() {
        // 22 N·m on arms of 1.1 m is 10 N of 25 each way.
        assert_eq!(share("x300", 20.0, 22.0)[..5], [0.5, 0.4, -0.4, 0.0, 0.0]);
    }

    #[test]
    fn a_finned_vehicle_turns_to_starboard_by_lifting_its_tail_to_port() {
        assert_eq!(share("torpedo", 0.0, 100.0), [0.0, -1.0, 0.0, 0.0, 0.0]);
    }
}
