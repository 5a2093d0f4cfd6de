//! Heading, speed and depth control, with gains that follow from the vehicle's model.

mod allocation;
mod ballast;
mod health;
mod skid;
mod trim;

use nalgebra::{Rotation3, Vector3, Vector6};
use shoal_protocol::mission::{Method, Mission, Task};
use shoal_protocol::model::{Hull, Model};
use shoal_protocol::plane::{Vec2, along, bearing, starboard_of, wrap};

use crate::guidance::{Reference, STEERAGE_MARGIN};
use crate::io::{Drive, Sensors, Setpoint};
use crate::navigator::{Carried, NavState};
use allocation::Allocator;
pub(crate) use ballast::Ballast;
use health::Health;
use skid::Skid;
use trim::Trim;

const SURGE: usize = 0;
const SWAY: usize = 1;
const HEAVE: usize = 2;
const ROLL: usize = 3;
const PITCH: usize = 4;
const YAW: usize = 5;

/// A vehicle on its pump starts its thrusters this long before it would enter the seabed's keep-out zone.
const FLOOR_LEAD_S: f64 = 4.0;
/// Below these speeds through the water a vehicle backs or sidles instead of turning about.
const SIDLE_MPS: f64 = 0.5;
const BACK_MPS: f64 = 0.2;

pub(crate) struct Controller {
    allocator: Allocator,
    health: Health,
    pub(crate) ballast: Option<Ballast>,
    skid: Skid,
    hover: Trim,
    hovering: bool,
    /// The mission has it hover level, whatever that costs.
    level: bool,
    /// The commands in force.
    commands: Vec<f64>,
    /// Along each axis, the fins' resistance for a unit of motion at 1 m/s.
    fin_damping: Vector6<f64>,
    trim: Vector6<f64>,
    pitch_trim: f64,
    /// The tether's pull, whose direction is unknown.
    tether_n: f64,
}

/// What a vehicle with a weak thruster can still do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Derating {
    pub(crate) thruster: usize,
    pub(crate) health: f64,
    pub(crate) top_speed_mps: f64,
    pub(crate) steers: bool,
    pub(crate) stays_down: bool,
}

impl Controller {
    pub(crate) fn new(mission: &Mission, model: &Model) -> Self {
        let stated = mission.steps.iter().find_map(|step| match &step.task {
            Task::Profile(profile) => Some((profile.method, profile.neutral_pct)),
            _ => None,
        });
        let (method, neutral_pct) = stated.unwrap_or((Method::Shoal, None));
        Self {
            ballast: model.pump.as_ref().map(|pump| Ballast::new(method, neutral_pct.unwrap_or(pump.neutral_pct))),
            allocator: Allocator::new(model),
            health: Health::new(model),
            skid: Skid::default(),
            hover: Trim::new(&model.hull),
            hovering: false,
            level: mission.dock.as_ref().is_some_and(|dock| dock.level),
            commands: Vec::new(),
            fin_damping: model.fins.iter().map(|fin| fin.wrench().map(|part| part * part) * fin.lift).sum(),
            trim: Vector6::zeros(),
            pitch_trim: 0.0,
            tether_n: 0.0,
        }
    }

    pub(crate) fn feel_tether(&mut self, pull_n: Option<f64>) {
        self.tether_n = pull_n.unwrap_or(0.0).abs();
    }

    /// Takes in how the last commands were obeyed. Returns how the model says that the vehicle moves through the water.
    pub(crate) fn observe(&mut self, model: &Model, own: &NavState, sensors: &Sensors, dt: f64) -> Carried {
        self.health.update(model, &self.commands, &sensors.thrust_n, dt);
        self.allocator.set_health(&self.health.shares);
        let thrust: Vector6<f64> =
            self.allocator.thrusters.iter().zip(self.health.thrusts_n()).map(|(column, thrust)| column * thrust).sum();
        let deflections = self.commands.iter().skip(model.thrusters.len()).copied().chain(std::iter::repeat(0.0));
        self.skid.update(model, own, &thrust, self.allocator.fins.iter().copied().zip(deflections), dt);
        if let Some((ballast, pump)) = self.ballast.as_mut().zip(model.pump.as_ref()) {
            ballast.observe(model, pump, own, sensors.pump_pct, thrust[HEAVE], dt);
        }
        match std::mem::take(&mut self.hovering) {
            true => {
                let (tilt, rates) = ([own.roll, own.pitch], [own.rates[0], own.rates[1]]);
                let flow = flow(own);
                let known = thrust + munk_moment(&model.hull, flow) + fins_lift(model, flow, own.rates);
                let level_flow = Vec2::new(own.forward_mps, own.starboard_mps);
                self.hover.observe(&model.hull, tilt, rates, &known, level_flow, dt);
            }
            false => self.hover.pause(),
        }
        self.skid.carried()
    }

    pub(crate) fn buoyancy_centre_m(&self) -> Option<[f64; 3]> {
        self.hover.centre_m().map(Into::into)
    }

    pub(crate) fn derating(&self, model: &Model) -> Option<Derating> {
        let weakest = self.health.shares.iter().copied().enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        let (thruster, health) = weakest.filter(|_| self.allocator.is_weakened())?;
        let enough = |axis: usize, needed: f64| !self.allocator.pushes(axis) || self.allocator.most(axis) >= needed;
        Some(Derating {
            thruster,
            health,
            top_speed_mps: model.hull.terminal_speed(SURGE, self.allocator.most(SURGE)).min(model.top_speed_mps),
            steers: enough(YAW, model.hull.drag(YAW, model.control.max_turn_rate_dps.to_radians() / 3.0)),
            stays_down: enough(HEAVE, 1.5 * model.hull.spare_buoyancy_n),
        })
    }

    pub(crate) fn drive(
        &mut self,
        model: &Model,
        own: &NavState,
        reference: Option<&Reference>,
        dt: f64,
    ) -> Option<Drive> {
        let drive = reference
            .map(|reference| if model.is_slow() { glide(reference) } else { self.steer(model, own, reference, dt) });
        self.commands.clear();
        match &drive {
            Some(drive) => self.commands.extend(&drive.actuators),
            None => (self.trim, self.pitch_trim) = (Vector6::zeros(), 0.0),
        }
        drive
    }

    fn steer(&mut self, model: &Model, own: &NavState, reference: &Reference, dt: f64) -> Drive {
        let (heading, speeds) = self.point(model, own, reference);
        let mass = model.hull.total_mass();
        let mut wrench = Vector6::zeros();
        let mut follow = |axis: usize, wanted: f64, actual: f64, gain: f64| {
            let push = mass[axis] * gain * (wanted - actual);
            // Trim is for small steady errors and the tether, so a large passing error winds it no faster.
            let most = mass[axis] * gain * 0.15 + if axis <= HEAVE { self.tether_n } else { 0.0 };
            self.trim[axis] =
                (self.trim[axis] + push.clamp(-most / 4.0, most / 4.0) * dt / model.control.trim_s).clamp(-most, most);
            let lift = self.fin_damping[axis];
            wrench[axis] =
                push + self.trim[axis] + model.hull.drag(axis, wanted) + lift * own.forward_mps.abs() * wanted;
        };

        let turn_rate = model.control.angle_bandwidth * wrap(heading - own.heading) + reference.turn_rate;
        follow(
            YAW,
            turn_rate
                .clamp(-model.control.max_turn_rate_dps.to_radians(), model.control.max_turn_rate_dps.to_radians()),
            own.rates[2],
            model.control.rate_bandwidth,
        );
        follow(SURGE, speeds.x, own.forward_mps, model.control.speed_bandwidth);
        if self.allocator.pushes(SWAY) {
            follow(SWAY, speeds.y, own.starboard_mps, model.control.speed_bandwidth);
        }
        let floating = reference.depth_m <= 0.0 && own.depth_m < 0.4;
        // Aiming above the surface brings a vehicle up to it briskly.
        let depth_error = if reference.depth_m > 0.0 { reference.depth_m } else { -1.0 } - own.depth_m;
        let sink_mps = (model.control.depth_bandwidth * depth_error)
            .clamp(-model.control.max_sink_mps, model.control.max_sink_mps);
        let mut pitch = 0.0;
        if self.ballast.is_some() {
            // The pump minds the depth. Thrusters only keep it off the seabed, and from ducking under in transit.
            let ducks = reference.depth_m <= 0.0 && !reference.drifts && (0.05..2.0).contains(&own.depth_m);
            if ducks || (own.depth_m + own.sink_mps.max(0.0) * FLOOR_LEAD_S > reference.floor_m && !floating) {
                follow(
                    HEAVE,
                    -(model.control.depth_bandwidth * own.depth_m).min(model.control.max_sink_mps / 2.0),
                    own.sink_mps,
                    model.control.speed_bandwidth,
                );
            }
        } else if floating {
            self.pitch_trim = 0.0;
        } else if self.allocator.pushes(HEAVE) {
            follow(HEAVE, sink_mps, own.sink_mps, model.control.speed_bandwidth);
        } else {
            self.pitch_trim = (self.pitch_trim - 0.004 * depth_error.clamp(-1.0, 1.0) * dt).clamp(-0.15, 0.05);
            pitch = (self.pitch_trim - 0.1 * depth_error / own.forward_mps.max(0.8))
                .clamp(-model.control.max_pitch_deg.to_radians(), model.control.max_pitch_deg.to_radians());
        }
        self.hovering = reference.hovers && !floating && self.allocator.pushes(PITCH);
        if self.hovering {
            let ([roll, pitch], holding) = self.hover.attitude(&model.hull, self.level);
            follow(ROLL, model.control.angle_bandwidth * (roll - own.roll), own.rates[0], model.control.rate_bandwidth);
            follow(
                PITCH,
                model.control.angle_bandwidth * (pitch - own.pitch),
                own.rates[1],
                model.control.rate_bandwidth,
            );
            (wrench[ROLL], wrench[PITCH]) = (wrench[ROLL] + holding[0], wrench[PITCH] + holding[1]);
        } else if model.max_depth_m > 0.0 {
            follow(
                PITCH,
                model.control.angle_bandwidth * (pitch - own.pitch),
                own.rates[1],
                model.control.rate_bandwidth,
            );
        }
        if model.fins.is_empty() && self.allocator.pushes(PITCH) {
            wrench[PITCH] -= munk_moment(&model.hull, flow(own))[PITCH];
        }
        if reference.drifts {
            wrench = Vector6::ith(HEAVE, wrench[HEAVE]);
        } else if !floating && self.allocator.pushes(HEAVE) && self.ballast.is_none() {
            wrench[HEAVE] += model.hull.spare_buoyancy_n;
        }
        let setpoint = Setpoint {
            heading: wrap(heading - own.heading_offset),
            forward_mps: speeds.x / own.speed_scale,
            starboard_mps: speeds.y / own.speed_scale,
            depth_m: reference.depth_m,
            ground_mps: reference.velocity,
        };
        let mut actuators = self.allocator.share(&wrench, own.forward_mps.max(model.steerage_mps).max(0.1));
        if let Some((ballast, pump)) = self.ballast.as_mut().zip(model.pump.as_ref()) {
            let (water, ahead) = (reference.velocity - own.current, along(own.heading));
            let wanted = [(SURGE, water.dot(&ahead)), (SWAY, water.dot(&starboard_of(ahead)))];
            actuators.push(ballast.command(model, pump, reference.depth_m));
            actuators
                .extend(wanted.map(|(axis, wanted_mps)| ballast::wing(model, pump, axis, wanted_mps, own.sink_mps)));
        }
        Drive { setpoint, actuators, release_tether: false }
    }

    /// The heading, and the speeds forward and to starboard through the water, that give the reference's motion.
    fn point(&self, model: &Model, own: &NavState, reference: &Reference) -> (f64, Vec2) {
        let water = reference.velocity - own.current;
        let water = water * (model.top_speed_mps / water.norm()).min(1.0);
        // A hull that skids moves a little to one side of where it points.
        let skid = own.starboard_mps.atan2(own.forward_mps.max(SIDLE_MPS));
        if !model.can_stop() {
            return (bearing(water) - skid, Vec2::new(water.norm().max(model.steerage_mps * STEERAGE_MARGIN), 0.0));
        }
        let sidles = self.allocator.pushes(SWAY);
        if let Some(heading) = reference.facing.filter(|_| sidles && reference.faces) {
            let ahead = along(own.heading);
            return (
                heading,
                Vec2::new(water.dot(&ahead), water.dot(&starboard_of(ahead))).cap_magnitude(1.5 * SIDLE_MPS),
            );
        }
        let slow_mps = if sidles { SIDLE_MPS } else { BACK_MPS };
        let facing = along(reference.facing.unwrap_or(own.heading));
        let onward = water.dot(&facing);
        let pointing = if onward > -slow_mps { water + facing * (slow_mps - onward).max(0.0) } else { water };
        let ahead = along(own.heading);
        let forward_mps = water.dot(&ahead).max(-slow_mps);
        if !sidles {
            return (bearing(pointing) - skid, Vec2::new(forward_mps, 0.0));
        }
        let sidle = (1.0 - (water.norm() - SIDLE_MPS) / SIDLE_MPS).clamp(0.0, 1.0);
        (bearing(pointing), Vec2::new(forward_mps, water.dot(&starboard_of(ahead)).clamp(-0.3, 0.3) * sidle))
    }
}

/// The velocity through the water, along the body's axes.
fn flow(own: &NavState) -> Vector3<f64> {
    let level = Vector3::new(own.forward_mps, own.starboard_mps, own.sink_mps);
    Rotation3::from_euler_angles(own.roll, own.pitch, 0.0).inverse() * level
}

/// The moment that turns a hull broadside to the flow. With no fins to steady it, a fast hull tumbles.
fn munk_moment(hull: &Hull, flow: Vector3<f64>) -> Vector6<f64> {
    let moment = hull.total_mass().fixed_rows::<3>(0).component_mul(&flow).cross(&flow);
    Vector6::new(0.0, 0.0, 0.0, moment.x, moment.y, moment.z)
}

/// What the flow does to fins that are not deflected.
fn fins_lift(model: &Model, flow: Vector3<f64>, [roll_rate, pitch_rate, yaw_rate]: [f64; 3]) -> Vector6<f64> {
    let motion = Vector6::new(flow.x, flow.y, flow.z, roll_rate, pitch_rate, yaw_rate);
    model.fins.iter().map(|fin| -fin.wrench() * fin.lift * flow.x.abs() * fin.wrench().dot(&motion)).sum()
}

/// A glider's own electronics make its turns and its dives.
fn glide(reference: &Reference) -> Drive {
    let Reference { velocity, depth_m, .. } = *reference;
    let setpoint = Setpoint {
        heading: bearing(velocity),
        forward_mps: velocity.norm(),
        starboard_mps: 0.0,
        depth_m,
        ground_mps: velocity,
    };
    Drive { setpoint, actuators: Vec::new(), release_tether: false }
}
