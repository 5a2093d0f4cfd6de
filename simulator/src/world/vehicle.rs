//! One vehicle's true state: its hull, its instruments and its faults.

use std::collections::VecDeque;
use std::f64::consts::PI;

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use shoal_agent::{Belief, Setpoint};
use shoal_protocol::mission::VehicleId;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::cable::Cable;
use super::dynamics::Body;
use super::hull;
use super::instruments::{ANTENNA_M, Instruments};
use super::weather::{Swell, Weather};
use crate::scenario::{Scenario, StationAction};

/// A hull follows a wave this much late, so the water rises on it. An estimate.
const HEAVE_LAG_S: f64 = 0.4;
/// From this depth a hull is carried up and down by the waves. Above it, its depth is reckoned from their surface.
const UNDER_WAVES_M: f64 = 2.0;
/// Thrusters stop when no command has come for this long.
const WATCHDOG_S: f64 = 1.0;

/// An autopilot whose loops run faster than the sea's tick, and so must see every step of the hull's motion.
pub(crate) trait Servos {
    /// The number of physics steps in each tick.
    fn steps(&self) -> u32;
    /// Gives the autopilot the hull's state after a step of `dt` seconds, and returns its thruster commands.
    fn exchange(&mut self, body: &Body, dt: f64) -> Vec<f64>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Aboard,
    Afloat,
    Recovered,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum AutopilotFault {
    /// The autopilot's link to the agent is cut.
    Outage,
    Restart,
    Station(StationAction),
}

/// A vehicle's current faults. Each `Time` is when that fault ends.
#[derive(Clone, Debug, Default)]
pub(crate) struct VehicleFaults {
    pub(crate) dead: bool,
    pub(crate) leak: Time,
    pub(crate) acoustic_out: Time,
    pub(crate) radio_out: Time,
    pub(crate) gps_out: Time,
    pub(crate) sensor_out: [Time; 3],
    pub(crate) gps_jumps: Vec<(Time, Vec2)>,
    pub(crate) weak_thrusters: Vec<(Time, usize)>,
    pub(crate) agent_out: Time,
    /// The agent is about to be asked to stop. `stopped_until` is when it will be started again.
    pub(crate) terminated: bool,
    pub(crate) stopped_until: Option<Time>,
    /// Autopilot faults that the emulation has yet to apply.
    pub(crate) of_autopilot: Vec<(AutopilotFault, Time)>,
    /// A fault has taken it out of the mission, or may have.
    pub(crate) unsound: bool,
    /// A battery fault has lowered its charge.
    pub(crate) drained: bool,
}

pub(crate) struct Vehicle {
    pub(crate) body: Body,
    pub(crate) instruments: Instruments,
    pub(crate) place: Place,
    pub(crate) battery_pct: f64,
    pub(crate) faults: VehicleFaults,
    pub(crate) agent_runs: bool,
    pub(crate) has_autopilot: bool,
    pub(crate) aground: bool,
    pub(crate) belief: Option<Belief>,
    pub(crate) commanded: Time,
    /// Commands on their way to the thrusters, each with when it gets there.
    pub(super) delayed: VecDeque<(Time, Vec<f64>)>,
    pub(super) swell: Swell,
    /// The current where it is, as of the last whole second.
    pub(super) current: Vec2,
    /// Its radio is in a burst of loss.
    pub(super) radio_faded: bool,
    pub(crate) cable: Option<Cable>,
    pub(crate) setpoint: Option<Setpoint>,
}

impl Vehicle {
    pub(crate) fn new(scenario: &Scenario, id: VehicleId, mut rng: ChaCha8Rng) -> Self {
        let model = hull::draw(scenario.mission.model_of(id), &scenario.sim.hulls, &mut rng);
        let (mut body, mut instruments) = (Body::new(model), Instruments::new(scenario, rng));
        if let Some((bladder, neutral_pct)) = body.bladder.as_mut().zip(scenario.sim.water.neutral_pct) {
            bladder.neutral_pct = neutral_pct;
        }
        if body.model().glide.is_some() {
            // A glider has no compass: both its gyro's offset and its heading start at random.
            [instruments.compass_bias, body.attitude.z] = [(); 2].map(|()| instruments.rng.random_range(-PI..PI));
        }
        body.buoyancy_centre += Vec2::from(scenario.sim.buoyancy_offset_mm).push(0.0) / 1000.0;
        body.dead_band = scenario.sim.hulls.dead_band;
        let moored = scenario.mission.vehicles[id.index()].moored;
        body.position = moored.unwrap_or_default().push(0.0);
        Self {
            body,
            instruments,
            place: if moored.is_some() { Place::Afloat } else { Place::Aboard },
            battery_pct: scenario.mission.vehicles[id.index()].battery_pct,
            faults: VehicleFaults::default(),
            agent_runs: true,
            has_autopilot: false,
            aground: false,
            belief: None,
            commanded: Time::LONG_AGO,
            delayed: VecDeque::new(),
            swell: Swell::default(),
            current: Vec2::zeros(),
            radio_faded: false,
            cable: None,
            setpoint: None,
        }
    }

    pub(crate) fn is_afloat(&self) -> bool {
        self.place == Place::Afloat
    }

    pub(crate) fn has_power(&self) -> bool {
        !self.faults.dead && self.battery_pct > 0.0
    }

    /// Whether the vehicle can fairly be expected to return to the ship. One that ran its own battery flat is still
    /// expected; one under ice is not.
    pub(crate) fn is_able(&self, current: Vec2) -> bool {
        let drained = self.faults.drained && self.battery_pct <= 0.0;
        let crippled = self.body.health.iter().any(|&health| health < 1.0) && !self.body.has_propulsion(current.norm());
        !(self.faults.dead || drained || crippled || self.body.model().is_slow())
    }

    /// How far the water has risen on a hull that is slow to follow a wave.
    fn wash_m(&self) -> f64 {
        -HEAVE_LAG_S * self.swell.velocity.z
    }

    /// The share of the waves' rise and fall that shows in its depth.
    fn under_waves(&self) -> f64 {
        (self.body.depth_m() / UNDER_WAVES_M).min(1.0)
    }

    /// What waves add to the depth that its pressure sensor reads.
    pub(super) fn wave_pressure_m(&self) -> f64 {
        self.wash_m() + self.under_waves() * self.swell.lift_m
    }

    pub(super) fn is_antenna_dry(&self) -> bool {
        self.body.position.z + self.wash_m() <= ANTENNA_M && self.body.depth_m() <= ANTENNA_M
    }

    pub(crate) fn has_radio(&self, now: Time) -> bool {
        let is_on_air = self.is_antenna_dry() && !self.radio_faded;
        self.has_power() && (is_on_air || self.cable.is_some()) && self.faults.radio_out <= now
    }

    pub(super) fn swim(
        &mut self,
        scenario: &Scenario,
        weather: &Weather,
        ship: Vec2,
        now: Time,
        servos: Option<&mut (dyn Servos + '_)>,
    ) {
        let (water, tick_s, steps) =
            (&scenario.sim.water, scenario.mission.tick_s(), scenario.sim.substeps.unwrap_or(2));
        let before = self.body.flat();
        let (current, seabed_m) = (self.current, water.seabed_m(&scenario.mission, before));
        self.swell = weather.swell_at(before, self.body.depth_m(), now);
        let flow = (current + self.swell.velocity.xy()).push(self.swell.velocity.z * self.under_waves());
        // This tick's motion began a tick ago.
        while self.delayed.front().is_some_and(|(due, _)| *due <= now - tick_s / 2.0) {
            self.body.commands = self.delayed.pop_front().map(|(_, commands)| commands).unwrap_or_default();
        }
        if (now - self.commanded > WATCHDOG_S + tick_s && servos.is_none()) || !self.has_power() {
            self.body.commands.clear();
            self.setpoint = None;
        }
        self.body.weight_dropped = !self.has_power();
        for (_, index) in self.faults.weak_thrusters.extract_if(.., |(until, _)| *until <= now) {
            self.body.health[index] = 1.0;
        }
        if self.body.model().is_moored() {
            self.body.velocity = water.ice_mps(now).push(0.0);
            self.body.position += self.body.velocity * tick_s;
        } else if self.body.model().glide.is_some() {
            self.glide(self.setpoint, current, tick_s);
        } else if let Some(servos) = servos {
            let dt = tick_s / f64::from(servos.steps());
            for _ in 0..servos.steps() {
                self.body.step(flow, dt);
                self.body.commands = servos.exchange(&self.body, dt);
            }
        } else {
            (0..steps).for_each(|_| self.body.step(flow, tick_s / f64::from(steps)));
        }
        if let Some(cable) = &mut self.cable {
            cable.step(ship.push(0.0), self.body.flat().push(self.body.depth_m()), current, seabed_m, tick_s);
        }
        self.body.pull = self.cable.as_ref().map(|cable| cable.pull).unwrap_or_default();
        if let Some(wind) = scenario.sim.wind.filter(|_| self.body.depth_m() <= ANTENNA_M) {
            self.body.pull += wind.force_n(self.body.model(), weather.downwind, self.body.velocity.xy(), now).push(0.0);
        }
        // A hull that has taken the ground can be driven off it, but no further on.
        let draught_m = self.body.model().draught_m;
        if seabed_m < 3.0 * draught_m && water.seabed_m(&scenario.mission, self.body.flat()) < draught_m.min(seabed_m) {
            (self.body.position.x, self.body.position.y, self.body.nu[0], self.body.nu[1]) =
                (before.x, before.y, 0.0, 0.0);
            self.aground |= self.has_power();
        }
        if self.body.position.z >= seabed_m {
            (self.body.position.z, self.body.nu[2]) = (seabed_m, 0.0);
            self.aground |= self.has_power();
        }
        if !self.faults.dead {
            let power_w = self.body.model().hotel_w + self.body.thrust_w() + self.body.pump_w();
            let used_pct = 100.0 * power_w * tick_s / 3600.0 / self.body.model().battery_wh;
            self.battery_pct = (self.battery_pct - used_pct).max(0.0);
        }
    }
}
