//! Runs ArduPilot's own simulator (SITL) as a hull's autopilot. Shoal simulates the hull's motion and feeds it to SITL
//! through ArduPilot's JSON physics interface. SITL waits for each step, so the two stay in lockstep at any speed.
//!
//! SITL makes its own compass, barometer and GPS readings from the hull's motion. Shoal's simulated GPS errors and
//! outages reach it as parameters, and the battery, leak probe and echo sounder as MAVLink messages.

mod process;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use mavlink::dialects::ardupilotmega::*;
use nalgebra::{Rotation3, Vector3};
use shoal_agent::Sensors;
use shoal_agent::drivers::MavlinkWire;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::plane::{Vec2, wrap};

use super::setup::{GRAVITY_MPS2, SEA_LEVEL_PA, Setup};
use super::{AUTOPILOT, ChargeCount, Firmware, PERIPHERAL, SYSTEM, Truth, command_long, frame, streams};
use crate::world::{Body, Servos};
use process::Process;

/// Physics steps in each simulation tick. Each firmware needs two for each iteration of its main loop.
const SUB_STEPS: u32 = 80;
const ROVER_STEPS: u32 = 20;
const TICKS_PER_S: f64 = 5.0;
/// SITL runs on deck for this long before the simulation's clock starts, to align its estimator.
const WARM_UP_S: f64 = 50.0;
/// SITL's earth is a sphere with this many metres to the degree.
const M_PER_DEGREE: f64 = 111_318.845_021_450_34;
/// A submersible's barometer in SITL takes the water's surface to be at sea level, and its density to be this.
const SITL_DENSITY_KG_M3: f64 = 1024.0;
/// Caps the acceleration that SITL is given. No thrust reaches it, but recovery does, as the simulator lifts a hull
/// aboard in a single step.
const MAX_ACCELERATION_MPS2: f64 = 20.0;
/// The sensor bit in another component's `SYS_STATUS` from which ArduSub detects a leak.
const WATER_SENSOR: u32 = 0x2000_0000;

/// Parameters that stand in for a real vehicle's calibration and wiring. A firmware ignores any that it lacks.
const BENCH: [(&str, f64); 20] = [
    ("BATT_MONITOR", 4.0),
    // The simulator sets the charge. A pack this large keeps SITL's own consumption from changing it.
    ("BATT_CAPACITY", 1e7),
    ("LOG_BACKEND_TYPE", 0.0),
    ("RC_PROTOCOLS", 0.0),
    ("MODE_CH", 0.0),
    ("BTN4_FUNCTION", 4.0),
    ("BARO_EXT_BUS", 1.0),
    ("SIM_GPS1_VERR_X", 0.06),
    ("SIM_GPS1_VERR_Y", 0.06),
    ("SIM_BARO_RND", 0.02),
    ("SIM_BAR2_RND", 0.02),
    ("COMPASS_OFS_X", 5.0),
    ("COMPASS_OFS_Y", 13.0),
    ("COMPASS_OFS_Z", -18.0),
    ("COMPASS_OFS2_X", 5.0),
    ("COMPASS_OFS2_Y", 13.0),
    ("COMPASS_OFS2_Z", -18.0),
    ("COMPASS_OFS3_X", 5.0),
    ("COMPASS_OFS3_Y", 13.0),
    ("COMPASS_OFS3_Z", -18.0),
];
const BOAT_OUTPUTS: [(&str, f64); 6] = [
    ("SERVO1_FUNCTION", 73.0),
    ("SERVO3_FUNCTION", 74.0),
    ("SERVO1_MIN", 1100.0),
    ("SERVO1_MAX", 1900.0),
    ("SERVO3_MIN", 1100.0),
    ("SERVO3_MAX", 1900.0),
];

pub(super) struct Sitl {
    program: PathBuf,
    setup: Setup,
    process: Process,
    wire: MavlinkWire,
    charge: ChargeCount,
    /// Since the process started.
    time_s: f64,
    warmed_up: bool,
    velocity: Option<Vector3<f64>>,
    failure: Option<String>,
}

fn steps(setup: &Setup) -> u32 {
    if setup.dives() { SUB_STEPS } else { ROVER_STEPS }
}

fn launch(program: &Path, setup: &Setup) -> Result<Process, String> {
    // For a submersible, home is raised above SITL's sea level until its barometer reads the air pressure at the site's
    // altitude. A GPS altitude offset makes up the rest of that altitude.
    let thin_air_m = (SEA_LEVEL_PA - setup.air_pa()) / (SITL_DENSITY_KG_M3 * GRAVITY_MPS2);
    let home_m = if setup.dives() { thin_air_m } else { setup.altitude_m };
    let gps = [("SIM_GPS1_ALT_OFS", setup.altitude_m - home_m), ("SIM_GPS1_ACC", setup.gps_sd_m.max(0.01))];
    let outputs = BOAT_OUTPUTS.into_iter().filter(|_| !setup.dives());
    let mut parameters = setup.parameters.clone();
    let rate = [("SIM_RATE_HZ", f64::from(steps(setup)) * TICKS_PER_S)];
    for (name, value) in BENCH.into_iter().chain(outputs).chain(gps).chain(rate) {
        parameters.entry(name.to_owned()).or_insert(value);
    }
    let mut text = String::new();
    for (name, value) in parameters {
        let _ = writeln!(text, "{name} {value}");
    }
    let home = format!("{:.7},{:.7},{home_m:.2},0", setup.origin.lat, setup.origin.lon);
    Process::start(program, &home, &text).map_err(|error| format!("{} cannot be started: {error}", program.display()))
}

impl Sitl {
    pub(super) fn start(folder: &Path, setup: Setup) -> Result<Self, String> {
        let program = folder.join(if setup.dives() { "ardusub" } else { "ardurover" });
        let program = program.canonicalize().map_err(|error| {
            format!("{}: {error}. Give --sitl the folder that holds ArduPilot's SITL programs", program.display())
        })?;
        Ok(Self {
            process: launch(&program, &setup)?,
            program,
            setup,
            wire: MavlinkWire::default(),
            charge: ChargeCount::default(),
            time_s: 0.0,
            warmed_up: false,
            velocity: None,
            failure: None,
        })
    }

    /// Converts a position on the site's plane to the offset on SITL's spherical Earth that has the same latitude and
    /// longitude.
    fn on_sphere(&self, position: Vec2) -> Vec2 {
        let (origin, place) = (self.setup.origin, LatLon::from_plane(position, self.setup.origin));
        let east_degrees = wrap((place.lon - origin.lon).to_radians()).to_degrees();
        Vec2::new(place.lat - origin.lat, east_degrees * ((place.lat + origin.lat) / 2.0).to_radians().cos())
            * M_PER_DEGREE
    }

    /// Sends SITL the state of `body` after a step of `dt` seconds, and returns its servo pulse widths.
    fn step(&mut self, body: &Body, dt: f64) -> Result<Vec<u16>, String> {
        self.time_s += dt;
        // Depths are scaled so that SITL's barometer, which assumes its own density, reads this water's pressure.
        let scale = Vector3::new(1.0, 1.0, self.setup.density_kg_m3 / SITL_DENSITY_KG_M3);
        let down_m = if self.setup.dives() { body.depth_m() } else { body.position.z };
        let position = self.on_sphere(body.flat()).push(down_m).component_mul(&scale);
        let velocity = body.velocity.component_mul(&scale);
        let change = (velocity - self.velocity.replace(velocity).unwrap_or(velocity)) / dt;
        let rotation = Rotation3::from_euler_angles(body.attitude.x, body.attitude.y, body.attitude.z);
        let felt = rotation.inverse() * (change.cap_magnitude(MAX_ACCELERATION_MPS2) - Vector3::z() * GRAVITY_MPS2);
        let [gyro, felt, position, attitude, velocity] =
            [body.nu.fixed_rows::<3>(3).into_owned(), felt, position, body.attitude, velocity]
                .map(|it| format!("[{:.7},{:.7},{:.7}]", it.x, it.y, it.z));
        // SITL's reader is not a full JSON parser: it needs exactly this whitespace, and a number for a boolean.
        self.process.exchange(&format!(
            "\n{{\"timestamp\":{},\"imu\":{{\"gyro\":{gyro},\"accel_body\":{felt}}},\"position\":{position},\
             \"attitude\":{attitude},\"velocity\":{velocity},\"no_time_sync\":1}}\n",
            self.time_s
        ))
    }

    fn set(&mut self, name: &str, value: f64) {
        let (target_system, target_component, param_id) = (SYSTEM, AUTOPILOT, name.into());
        let (param_value, param_type) = (value as f32, MavParamType::MAV_PARAM_TYPE_REAL32);
        self.send(MavMessage::PARAM_SET(PARAM_SET_DATA {
            param_value,
            target_system,
            target_component,
            param_id,
            param_type,
        }));
    }

    fn send(&mut self, message: MavMessage) {
        self.wire.write(SYSTEM, PERIPHERAL, &message);
    }

    /// Feeds SITL the GPS error, battery charge and leak state. GPS and the battery are sampled once a second.
    fn feed_slow_sensors(&mut self, sensors: &Sensors, truth: Truth) {
        self.set("SIM_GPS1_ENABLE", f64::from(u8::from(sensors.gps.is_some())));
        if let Some(fix) = sensors.gps {
            let place = LatLon::from_plane(truth.position, self.setup.origin);
            self.set("SIM_GPS1_GLTCH_X", fix.place.lat - place.lat);
            self.set("SIM_GPS1_GLTCH_Y", wrap((fix.place.lon - place.lon).to_radians()).to_degrees());
        }
        let shown_pct = self.charge.shown_pct(sensors) as f32;
        self.send(command_long(MavCmd::MAV_CMD_BATTERY_RESET, [1.0, shown_pct]));
        if sensors.leak {
            let onboard_control_sensors_enabled = MavSysStatusSensor::from_bits_retain(WATER_SENSOR);
            let onboard_control_sensors_health = MavSysStatusSensor::empty();
            let status = SYS_STATUS_DATA {
                onboard_control_sensors_enabled,
                onboard_control_sensors_health,
                ..Default::default()
            };
            self.send(MavMessage::SYS_STATUS(status));
        }
    }
}

impl Servos for Sitl {
    fn steps(&self) -> u32 {
        steps(&self.setup)
    }

    fn exchange(&mut self, body: &Body, dt: f64) -> Vec<f64> {
        let warming = if std::mem::replace(&mut self.warmed_up, true) { 0 } else { (WARM_UP_S / dt) as u32 };
        let mut pulses_us = Vec::new();
        for step in 0..=warming {
            if self.failure.is_none() {
                pulses_us = self.step(body, dt).inspect_err(|why| self.failure = Some(why.clone())).unwrap_or_default();
            }
            // Discard what SITL sends during warm-up, which would be stale by the time that anything read it.
            if step < warming && step % self.steps() == 0 {
                let _ = self.process.mavlink.read();
            }
        }
        frame::actuators(&self.setup.model, &pulses_us)
    }
}

impl Firmware for Sitl {
    fn write(&mut self, bytes: &[u8]) {
        let _ = self.process.mavlink.write(bytes);
    }

    fn sense(&mut self, sensors: &Sensors, truth: Truth) -> Result<Vec<u8>, String> {
        if let Some(why) = &self.failure {
            return Err(format!("{}: {why}", self.program.display()));
        }
        if sensors.battery_pct.is_some() {
            self.feed_slow_sensors(sensors, truth);
        }
        if let Some(altitude_m) = sensors.altitude_m.filter(|_| self.setup.dives()) {
            self.send(MavMessage::DISTANCE_SENSOR(streams::echo(altitude_m)));
        }
        let (said, fed) = (self.process.mavlink.read().unwrap_or_default(), self.wire.take_output());
        self.write(&fed);
        Ok(said)
    }

    fn reboot(&mut self) {
        self.charge.reboot();
        match launch(&self.program, &self.setup) {
            Ok(process) => (self.process, self.time_s) = (process, 0.0),
            Err(why) => self.failure = Some(why),
        }
    }

    fn steer(&mut self) -> Option<Vec<f64>> {
        None
    }

    fn servos(&mut self) -> Option<&mut dyn Servos> {
        Some(self)
    }
}
