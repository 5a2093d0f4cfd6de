//! A kind of vehicle, as data: what it can do, and the coefficients of its motion.
//!
//! Six-element lists run surge, sway, heave, roll, pitch, yaw, in body axes (forward, starboard, down) from the centre
//! of mass.

mod buoyancy;
mod tuning;

use nalgebra::{Vector3, Vector6};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::flaw::{Flaw, within};
pub use buoyancy::{Glide, Pump};
pub use tuning::Tuning;

/// A finned vehicle's circle over the ground, in its turning radii: room for the current and for corrections.
pub(crate) const FINNED_RADII: f64 = 2.0;
/// Thrusters and fins together.
pub const MAX_ACTUATORS: usize = 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Model {
    pub format: u32,
    pub name: String,
    /// 0 for a float that is frozen into the ice.
    pub top_speed_mps: f64,
    /// 0 for a boat.
    #[serde(default)]
    pub max_depth_m: f64,
    /// The speed through the water below which its fins do not steer it. 0 for a vehicle that can stop and turn.
    #[serde(default)]
    pub steerage_mps: f64,
    #[serde(default)]
    pub turning_radius_m: f64,
    pub battery_wh: f64,
    /// Computers, sensors and modem.
    pub hotel_w: f64,
    pub hull: Hull,
    #[serde(default, rename = "thruster")]
    pub thrusters: Vec<Thruster>,
    #[serde(default, rename = "fin")]
    pub fins: Vec<Fin>,
    pub glide: Option<Glide>,
    pub pump: Option<Pump>,
    /// Deeper than this its radio's antenna is under water, and the agent does not call the ship.
    #[serde(default = "half_a_metre")]
    pub antenna_m: f64,
    /// How deep it reaches while it floats.
    #[serde(default = "half_a_metre")]
    pub draught_m: f64,
    /// Whether it measures its speed through the water. Only the simulator reads this: an agent uses a log if one speaks.
    #[serde(default = "yes")]
    pub speed_log: bool,
    #[serde(default)]
    pub control: Tuning,
}

fn yes() -> bool {
    true
}

fn half_a_metre() -> f64 {
    0.5
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Hull {
    pub mass_kg: f64,
    /// Overall. Each defaults to that of a solid cylinder with the hull's mass and inertia.
    #[serde(default)]
    pub length_m: Option<f64>,
    #[serde(default)]
    pub beam_m: Option<f64>,
    /// Roll, pitch, yaw.
    pub inertia_kgm2: [f64; 3],
    /// kg and kg·m².
    pub added_mass: [f64; 6],
    /// N per m/s, and N·m per rad/s.
    pub linear_drag: [f64; 6],
    /// N per (m/s)², and N·m per (rad/s)².
    pub quadratic_drag: [f64; 6],
    /// Buoyancy less weight, when wholly under water.
    pub spare_buoyancy_n: f64,
    /// Buoyancy lost for each metre that the hull rises out of the water.
    pub waterplane_n_per_m: f64,
    /// How far the centre of buoyancy (a boat's metacentre) stands above the centre of mass.
    pub righting_arm_m: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Thruster {
    pub at_m: [f64; 3],
    pub direction: [f64; 3],
    pub ahead_n: f64,
    pub astern_n: f64,
    /// The time constant of its response.
    pub lag_s: f64,
    /// Drawn at full thrust ahead.
    pub power_w: f64,
}

/// A lifting surface. The hull's own lift is written as a fixed fin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Fin {
    pub at_m: [f64; 3],
    /// The direction of its lift.
    pub normal: [f64; 3],
    /// N per (m/s)² per radian: half the water's density times area times lift slope.
    pub lift: f64,
    /// 0 for a fixed fin.
    #[serde(default)]
    pub throw_deg: f64,
}

/// The force and moment of one newton along `direction` at `at`.
fn wrench(at: [f64; 3], direction: [f64; 3]) -> Vector6<f64> {
    let force = Vector3::from(direction).normalize();
    let moment = Vector3::from(at).cross(&force);
    Vector6::new(force.x, force.y, force.z, moment.x, moment.y, moment.z)
}

impl Thruster {
    pub fn wrench(&self) -> Vector6<f64> {
        wrench(self.at_m, self.direction)
    }

    /// The thrust for a command between -1 and 1.
    pub fn thrust_n(&self, command: f64) -> f64 {
        command * if command < 0.0 { self.astern_n } else { self.ahead_n }
    }

    /// By momentum theory, power goes as thrust to the power 1.5.
    pub fn power_at(&self, thrust_n: f64) -> f64 {
        let share = thrust_n.abs() / self.ahead_n;
        self.power_w * share * share.sqrt()
    }
}

impl Fin {
    pub fn wrench(&self) -> Vector6<f64> {
        wrench(self.at_m, self.normal)
    }
}

impl Hull {
    /// Its length and its beam.
    pub fn size_m(&self) -> [f64; 2] {
        let [roll, _, yaw] = self.inertia_kgm2.map(|inertia| inertia / self.mass_kg);
        [self.length_m.unwrap_or((12.0 * yaw).sqrt()), self.beam_m.unwrap_or((8.0 * roll).sqrt())]
    }

    /// Rigid body and added mass together.
    pub fn total_mass(&self) -> Vector6<f64> {
        let [roll, pitch, yaw] = self.inertia_kgm2;
        Vector6::new(self.mass_kg, self.mass_kg, self.mass_kg, roll, pitch, yaw) + Vector6::from(self.added_mass)
    }

    /// The velocity along an axis at which the drag equals `force`.
    pub fn terminal_speed(&self, axis: usize, force: f64) -> f64 {
        let (linear, quadratic, force) = (self.linear_drag[axis], self.quadratic_drag[axis], force.max(0.0));
        2.0 * force / (linear + (linear * linear + 4.0 * quadratic * force).sqrt()).max(1e-9)
    }

    /// The drag along one of the six axes, with the sign of the velocity.
    pub fn drag(&self, axis: usize, velocity: f64) -> f64 {
        (self.linear_drag[axis] + self.quadratic_drag[axis] * velocity.abs()) * velocity
    }
}

impl Model {
    pub fn can_stop(&self) -> bool {
        self.steerage_mps == 0.0
    }

    /// The circle that it waits on. 0 for a vehicle that can hover.
    pub fn loiter_radius_m(&self) -> f64 {
        if self.can_stop() { 0.0 } else { self.turning_radius_m * FINNED_RADII }
    }

    /// The straight in which a finned hull lines up on the ship, and then gets clear of it.
    pub fn run_in_m(&self) -> f64 {
        4.0 * self.turning_radius_m
    }

    /// Whether a ship that is `room_m` from the shore leaves it no room to come in from any side.
    pub fn needs_run_in(&self, room_m: f64) -> bool {
        !self.can_stop() && !self.is_slow() && room_m < self.run_in_m()
    }

    pub fn can_sidle(&self) -> bool {
        self.max_force_n(1) > 0.0
    }

    pub fn is_moored(&self) -> bool {
        self.top_speed_mps == 0.0
    }

    /// It decides every few minutes, not several times a second.
    pub fn is_slow(&self) -> bool {
        self.is_moored() || self.glide.is_some()
    }

    /// The draw of a steady run through the water, with the hotel load and what it takes to stay down.
    pub fn power_w(&self, speed_mps: f64, submerged: bool) -> f64 {
        let staying_down = if submerged { self.pushing_w(2, self.hull.spare_buoyancy_n) } else { 0.0 };
        self.hotel_w + self.pushing_w(0, self.hull.drag(0, speed_mps)) + staying_down
    }

    /// What sinking at this rate, or rising, adds to the draw of staying down.
    pub fn climbing_w(&self, sink_mps: f64) -> f64 {
        let buoyancy_n = self.hull.spare_buoyancy_n;
        self.pushing_w(2, (buoyancy_n + self.hull.drag(2, sink_mps)).abs()) - self.pushing_w(2, buoyancy_n)
    }

    fn pushing_w(&self, axis: usize, force_n: f64) -> f64 {
        let max_n = self.max_force_n(axis);
        let helping = self.thrusters.iter().filter(|thruster| thruster.wrench()[axis].abs() > 0.3);
        helping.map(|thruster| thruster.power_at(thruster.ahead_n * (force_n / max_n).min(1.0))).sum()
    }

    /// What all thrusters together can push along an axis.
    pub(crate) fn max_force_n(&self, axis: usize) -> f64 {
        self.thrusters.iter().map(|thruster| thruster.wrench()[axis].abs() * thruster.ahead_n).sum()
    }

    /// The same towards one `side` (1 or -1), for which some thrusters run astern.
    pub fn full_force_n(&self, axis: usize, side: f64) -> f64 {
        let push = |thruster: &Thruster, share: f64| share * thruster.thrust_n(share.signum());
        self.thrusters.iter().map(|thruster| push(thruster, thruster.wrench()[axis] * side)).sum()
    }

    pub fn check(&self) -> Result<(), Flaw> {
        if self.format != 1 {
            return Err(Flaw::new("format", "this release reads model files of format = 1."));
        }
        within("top_speed_mps", self.top_speed_mps, if self.is_moored() { 0.0 } else { 0.1 }, 10.0)?;
        within("max_depth_m", self.max_depth_m, 0.0, 11_000.0)?;
        within("steerage_mps", self.steerage_mps, 0.0, 0.7 * self.top_speed_mps)?;
        within("turning_radius_m", self.turning_radius_m, if self.can_stop() { 0.0 } else { 1.0 }, 200.0)?;
        within("battery_wh", self.battery_wh, 1.0, 1e7)?;
        within("hotel_w", self.hotel_w, 0.0, 1e5)?;
        within("antenna_m", self.antenna_m, 0.1, 1.0)?;
        within("draught_m", self.draught_m, 0.0, 20.0)?;
        self.control.check()?;
        let hull = &self.hull;
        within("hull.mass_kg", hull.mass_kg, 1.0, 1e5)?;
        within("hull.length_m", hull.length_m.unwrap_or(1.0), 0.05, 100.0)?;
        within("hull.beam_m", hull.beam_m.unwrap_or(1.0), 0.05, 100.0)?;
        within("hull.spare_buoyancy_n", hull.spare_buoyancy_n, 0.1, 1e6)?;
        within("hull.waterplane_n_per_m", hull.waterplane_n_per_m, 1.0, 1e7)?;
        within("hull.righting_arm_m", hull.righting_arm_m, 0.001, 10.0)?;
        for (key, values, least) in [
            ("inertia_kgm2", &hull.inertia_kgm2[..], 0.001),
            ("added_mass", &hull.added_mass, 0.0),
            ("linear_drag", &hull.linear_drag, 0.0),
            ("quadratic_drag", &hull.quadratic_drag, 0.0),
        ] {
            values.iter().try_for_each(|&value| within(&format!("hull.{key}"), value, least, 1e7))?;
        }
        self.glide.iter().try_for_each(|glide| glide.check(self.max_depth_m))?;
        self.pump.iter().try_for_each(Pump::check)?;
        if self.is_slow() && self.thrusters.is_empty() && self.fins.is_empty() {
            Ok(())
        } else {
            self.check_actuators()
        }
    }

    fn check_actuators(&self) -> Result<(), Flaw> {
        if self.thrusters.len() + self.fins.len() > MAX_ACTUATORS {
            return Err(Flaw::new("thruster", format!("a model has {MAX_ACTUATORS} thrusters and fins at most.")));
        }
        let placed = |key: String, wrench: Vector6<f64>| match wrench.iter().all(|part| part.abs() < 100.0) {
            true => Ok(()),
            false => Err(Flaw::new(key, "give it a direction that is not [0, 0, 0], and a place on the hull.")),
        };
        for (i, thruster) in self.thrusters.iter().enumerate() {
            placed(format!("thruster.{i}.direction"), thruster.wrench())?;
            within(&format!("thruster.{i}.ahead_n"), thruster.ahead_n, 0.1, 1e5)?;
            within(&format!("thruster.{i}.astern_n"), thruster.astern_n, 0.0, 1e5)?;
            within(&format!("thruster.{i}.lag_s"), thruster.lag_s, 0.01, 2.0)?;
            within(&format!("thruster.{i}.power_w"), thruster.power_w, 0.0, 1e6)?;
        }
        for (i, fin) in self.fins.iter().enumerate() {
            placed(format!("fin.{i}.normal"), fin.wrench())?;
            within(&format!("fin.{i}.lift"), fin.lift, 0.0, 1e5)?;
            within(&format!("fin.{i}.throw_deg"), fin.throw_deg, 0.0, 45.0)?;
        }
        let (needed, most) = (self.hull.drag(0, self.top_speed_mps), self.max_force_n(0));
        if most < 0.95 * needed {
            let speed = self.top_speed_mps;
            let text = format!("{speed} m/s takes {needed:.0} N, but the thrusters give {most:.0} N. Lower it.");
            return Err(Flaw::new("top_speed_mps", text));
        }
        let turns = |wrench: Vector6<f64>| wrench[5].abs() > 0.01;
        let steered = match self.can_stop() {
            true => self.thrusters.iter().any(|thruster| turns(thruster.wrench())),
            false => self.fins.iter().any(|fin| fin.throw_deg > 0.0 && turns(fin.wrench())),
        };
        if !steered {
            let text = "nothing turns this vehicle. Add a thruster off its axis, or a moving fin and steerage_mps.";
            return Err(Flaw::new("thruster", text));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_side_thruster_in_the_bow_turns_the_vehicle_to_starboard() {
        assert_eq!(wrench([1.5, 0.0, 0.0], [0.0, 2.0, 0.0]), Vector6::new(0.0, 1.0, 0.0, 0.0, 0.0, 1.5));
    }
}
