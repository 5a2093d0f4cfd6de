//! Shares a force and moment among thrusters and fins. Where they cannot give it all, heading comes before speed.
//!
//! Thrust is shared by a weighted pseudo-inverse, T = W Kᵀ (K W Kᵀ)⁻¹ τ, W being the thrusters' health (Marani and
//! others, SAUVIM Phase III-C, 2010). The axes are served one at a time, each with what those before it left.

use nalgebra::{Matrix6, Vector6};
use shoal_protocol::model::{MAX_ACTUATORS, Model};

use super::{HEAVE, PITCH, ROLL, SURGE, SWAY, YAW};

const PRIORITY: [usize; 6] = [YAW, PITCH, HEAVE, SURGE, SWAY, ROLL];
/// The pseudo-inverse is recomputed when a thruster's health has changed by this much.
const HEALTH_STEP: f64 = 0.02;
/// Below this health, the other thrusters make up for a weak one, even at a cost to axes of lower priority.
const WEAK: f64 = 0.85;

type PerThruster = [f64; MAX_ACTUATORS];

pub(super) struct Allocator {
    /// Each actuator's force and moment for one newton.
    pub(super) thrusters: Vec<Vector6<f64>>,
    pub(super) fins: Vec<Vector6<f64>>,
    /// Each thruster's maximum thrust astern and ahead, at full health.
    limits_n: Vec<(f64, f64)>,
    health: PerThruster,
    /// For each axis, the newtons that each thruster gives per unit of force or moment on that axis.
    shares: [PerThruster; 6],
    /// The axes that the thrusters can control at full health.
    pushes: [bool; 6],
    /// Each fin's pitch and yaw moments at full deflection and 1 m/s.
    fin_moments: Vec<[f64; 2]>,
}

impl Allocator {
    pub(super) fn new(model: &Model) -> Self {
        let full = |fin: &shoal_protocol::model::Fin| fin.wrench() * fin.lift * fin.throw_deg.to_radians();
        let mut allocator = Self {
            thrusters: model.thrusters.iter().map(|thruster| thruster.wrench()).collect(),
            fins: model.fins.iter().map(|fin| fin.wrench()).collect(),
            limits_n: model.thrusters.iter().map(|thruster| (thruster.astern_n, thruster.ahead_n)).collect(),
            health: [1.0; MAX_ACTUATORS],
            shares: Default::default(),
            pushes: [true; 6],
            fin_moments: model.fins.iter().map(full).map(|full| [full[PITCH], full[YAW]]).collect(),
        };
        allocator.shares = allocator.inverse(&allocator.health, &PRIORITY);
        allocator.pushes = std::array::from_fn(|axis| allocator.wrench(&allocator.shares[axis])[axis] > 0.9);
        allocator.shares = allocator.inverse(&allocator.health, &PRIORITY);
        allocator
    }

    pub(super) fn pushes(&self, axis: usize) -> bool {
        self.pushes[axis]
    }

    pub(super) fn set_health(&mut self, health: &[f64]) {
        if self.health.iter().zip(health).any(|(old, new)| (old - new).abs() > HEALTH_STEP) {
            self.health.iter_mut().zip(health).for_each(|(old, new)| *old = *new);
            self.shares = self.inverse(&self.health, &PRIORITY);
        }
    }

    pub(super) fn is_weakened(&self) -> bool {
        self.health.iter().any(|&health| health < WEAK)
    }

    /// The most that the thrusters can give along an axis, in the weaker direction for all but surge.
    pub(super) fn most(&self, axis: usize) -> f64 {
        let most = |sign: f64| sign * self.wrench(&self.thrusts(&Vector6::ith(axis, sign * 1e5)))[axis];
        if axis == SURGE { most(1.0) } else { most(1.0).min(most(-1.0)) }
    }

    /// Commands from -1 to 1: the thrusters', then the fins'. A weak thruster is commanded more, to give its share.
    pub(super) fn share(&self, wrench: &Vector6<f64>, flow_mps: f64) -> Vec<f64> {
        let thrusts = self.thrusts(wrench);
        let unmet = wrench - self.wrench(&thrusts);
        let command = |(i, (astern_n, ahead_n)): (usize, &(f64, f64))| {
            (thrusts[i] / self.health[i] / if thrusts[i] < 0.0 { astern_n.max(1e-9) } else { *ahead_n })
                .clamp(-1.0, 1.0)
        };
        let authority =
            |i: usize| self.fin_moments.iter().map(|fin| fin[i] * fin[i]).sum::<f64>().max(1e-9) * flow_mps * flow_mps;
        let (pitch, yaw) = (unmet[PITCH] / authority(0), unmet[YAW] / authority(1));
        let deflections = self.fin_moments.iter().map(|fin| (fin[0] * pitch + fin[1] * yaw).clamp(-1.0, 1.0));
        self.limits_n.iter().enumerate().map(command).chain(deflections).collect()
    }

    fn wrench(&self, thrusts: &PerThruster) -> Vector6<f64> {
        self.thrusters.iter().zip(thrusts).map(|(column, thrust)| column * *thrust).sum()
    }

    /// The weighted pseudo-inverse over `axes`. The other axes are unconstrained.
    fn inverse(&self, weights: &PerThruster, axes: &[usize]) -> [PerThruster; 6] {
        let kept = Vector6::from_fn(|axis, _| f64::from(axes.contains(&axis) && self.pushes[axis]));
        let columns = || self.thrusters.iter().map(|column| column.component_mul(&kept)).zip(weights);
        let gram: Matrix6<f64> = columns().map(|(column, weight)| column * column.transpose() * *weight).sum();
        // The damping leaves an axis that no thruster reaches at zero instead of making the matrix singular.
        let inverse = (gram + Matrix6::identity() * 1e-6).try_inverse().unwrap_or_default();
        let mut shares = [PerThruster::default(); 6];
        for (i, (column, weight)) in columns().enumerate() {
            (inverse * column * *weight).iter().zip(&mut shares).for_each(|(share, axis)| axis[i] = *share);
        }
        shares
    }

    fn thrusts(&self, wanted: &Vector6<f64>) -> PerThruster {
        let (mut thrusts, weakened) = (PerThruster::default(), self.is_weakened());
        for (rank, axis) in PRIORITY.into_iter().enumerate().filter(|&(_, axis)| self.pushes[axis]) {
            if !weakened {
                self.add(&mut thrusts, &self.shares[axis], wanted[axis]);
                continue;
            }
            let (mut shares, mut weights) = (self.shares[axis], self.health);
            for _ in 0..self.thrusters.len() {
                let unmet = wanted[axis] - self.wrench(&thrusts)[axis];
                let Some(spent) = self.add(&mut thrusts, &shares, unmet) else { break };
                weights[spent] = 0.0;
                shares = self.inverse(&weights, &PRIORITY[..=rank])[axis];
                if self.wrench(&shares)[axis] < 0.9 {
                    break;
                }
            }
        }
        thrusts
    }

    /// Adds as much of `amount` as the thrust limits allow. Returns the thruster that saturated, if one did.
    fn add(&self, thrusts: &mut PerThruster, shares: &PerThruster, amount: f64) -> Option<usize> {
        let (mut fits, mut spent) = (1.0, None);
        for (i, (astern_n, ahead_n)) in self.limits_n.iter().enumerate().filter(|(i, _)| shares[*i].abs() > 1e-4) {
            let more = shares[i] * amount;
            let room =
                if more > 0.0 { ahead_n * self.health[i] - thrusts[i] } else { astern_n * self.health[i] + thrusts[i] };
            if more.abs() * fits > room.max(0.0) {
                (fits, spent) = (room.max(0.0) / more.abs(), Some(i));
            }
        }
        thrusts.iter_mut().zip(shares).for_each(|(thrust, share)| *thrust += share * amount * fits);
        spent
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn share(model: &str, health: &[f64], surge: f64, yaw: f64) -> Vec<f64> {
        let mut allocator = Allocator::new(&shoal_files::models::built_in(model).unwrap());
        allocator.set_health(health);
        let commands = allocator.share(&Vector6::new(surge, 0.0, 0.0, 0.0, 0.0, yaw), 1.0);
        commands.iter().map(|command| (command * 1000.0).round() / 1000.0).collect()
    }

    #[test]
    fn a_saturated_boat_gives_up_speed_and_keeps_its_turn() {
        // 7 N·m on arms of 0.35 m is 20 N more to port than to starboard, and port can give 40 N.
        assert_eq!(share("usv", &[], 500.0, 7.0), [1.0, 0.5, 0.0]);
    }

    #[test]
    fn a_boat_with_a_weak_propeller_goes_straight_at_the_weak_ones_pace() {
        assert_eq!(share("usv", &[0.25, 1.0], 500.0, 0.0), [1.0, 0.25, 0.0]);
    }

    #[test]
    fn side_thrusters_turn_a_hovering_vehicle_without_pushing_it() {
        // 22 N·m on arms of 1.1 m is 10 N of 25 each way.
        assert_eq!(share("x300", &[], 20.0, 22.0)[..5], [0.5, 0.4, -0.4, 0.0, 0.0]);
    }

    #[test]
    fn with_its_bow_thruster_nearly_gone_it_turns_on_the_stern_one() {
        // The bow gives its 2.5 N, and the stern the other 17.5 N of the 20.
        assert_eq!(share("x300", &[1.0, 0.1], 0.0, 22.0)[1..3], [1.0, -0.7]);
    }

    #[test]
    fn a_finned_vehicle_turns_to_starboard_by_lifting_its_tail_to_port() {
        assert_eq!(share("torpedo", &[], 0.0, 100.0), [0.0, -1.0, 0.0, 0.0, 0.0]);
    }
}
