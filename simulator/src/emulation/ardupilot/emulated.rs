//! Shoal's emulation of ArduSub and ArduRover: what they accept, their modes, and their failsafes. It follows what
//! version 4.7 does in its own simulator, and `tests/ardupilot` holds both to the same cases.

use mavlink::dialects::ardupilotmega::*;
use mavlink::{MavHeader, Message};
use shoal_agent::Sensors;
use shoal_agent::drivers::MavlinkWire;
use shoal_protocol::plane::{Vec2, along, bearing, wrap};
use shoal_protocol::time::Time;

use super::loops::{Loops, Way};
use super::setup::Setup;
use super::streams::{Shown, Streams, pressure_pa};
use super::{AUTOPILOT, ChargeCount, Firmware, GROUND_STATION, SYSTEM, Truth, frame};
use crate::world::Servos;

const SUB_DEPTH_HOLD: u32 = 2;
const SUB_GUIDED: u32 = 4;
const SUB_SURFACE: u32 = 9;
const SUB_MANUAL: u32 = 19;
const ROVER_MANUAL: u32 = 0;
const ROVER_HOLD: u32 = 4;
const ROVER_LOITER: u32 = 5;
const ROVER_RTL: u32 = 11;
const ROVER_SMART_RTL: u32 = 12;
const ROVER_GUIDED: u32 = 15;
/// ArduPilot's own timeouts and warning interval, in seconds.
const ATTITUDE_TARGET_S: f64 = 5.0;
const GUIDED_TARGET_S: f64 = 3.0;
const LEAK_WARNING_S: f64 = 20.0;
/// The autopilot sends nothing for this long after a reboot.
const BOOT_S: f64 = 2.0;
/// The autopilot's uptime when the rehearsal begins.
const HEAD_START_S: f64 = 60.0;
/// The pressure that ArduSub assumes for a metre of water, before scaling by `BARO_SPEC_GRAV`.
const PA_PER_M: f64 = 9800.0;

pub(super) struct Emulated {
    setup: Setup,
    wire: MavlinkWire,
    streams: Streams,
    loops: Loops,
    charge: ChargeCount,
    /// The latest sample.
    sensors: Sensors,
    truth: Truth,
    booted: Time,
    mode: u32,
    armed: bool,
    in_failsafe: bool,
    /// When the ground station's system id last sent a heartbeat. `sticks` is the time and values of its last RC
    /// override.
    station_seen: Option<Time>,
    sticks: (Time, [f64; 2]),
    heading: (Time, f64),
    speed_mps: f64,
    altitude_m: Option<f64>,
    /// Where it was armed, and (`anchor`) the point at which it loiters.
    home: Vec2,
    anchor: Option<Vec2>,
    warned: Time,
}

impl Emulated {
    pub(super) fn new(setup: Setup) -> Self {
        Self {
            mode: if setup.dives() { SUB_MANUAL } else { ROVER_MANUAL },
            setup,
            wire: MavlinkWire::default(),
            streams: Streams::new(),
            loops: Loops::default(),
            charge: ChargeCount::default(),
            sensors: Sensors::default(),
            truth: Truth::default(),
            booted: Time(-HEAD_START_S),
            armed: false,
            in_failsafe: false,
            station_seen: None,
            sticks: (Time::LONG_AGO, [0.0; 2]),
            heading: (Time::LONG_AGO, 0.0),
            speed_mps: 0.0,
            altitude_m: None,
            home: Vec2::zeros(),
            anchor: None,
            warned: Time::LONG_AGO,
        }
    }

    fn say(&mut self, message: MavMessage) {
        self.wire.write(SYSTEM, AUTOPILOT, &message);
    }

    fn warn(&mut self, text: &str) {
        let severity = MavSeverity::MAV_SEVERITY_CRITICAL;
        self.say(MavMessage::STATUSTEXT(STATUSTEXT_DATA { severity, text: text.into(), ..Default::default() }));
    }

    fn set_mode(&mut self, mode: u32) {
        (self.mode, self.altitude_m, self.anchor) = (mode, None, None);
    }

    /// How many metres the autopilot's own altitude changes for each true metre of depth.
    fn depth_scale(&self) -> f64 {
        (pressure_pa(&self.setup, 1.0) - self.setup.air_pa())
            / PA_PER_M
            / self.setup.parameter("BARO_SPEC_GRAV").max(0.5)
    }

    fn obey(&mut self, header: MavHeader, message: MavMessage) {
        let (now, dives, mode) = (self.sensors.time, self.setup.dives(), self.mode);
        let from_station = header.system_id == u32::from(GROUND_STATION);
        match message {
            MavMessage::HEARTBEAT(_) if from_station => self.station_seen = Some(now),
            MavMessage::COMMAND_LONG(it) => {
                let result = self.carry_out(&it);
                self.say(MavMessage::COMMAND_ACK(COMMAND_ACK_DATA {
                    command: it.command,
                    result,
                    ..Default::default()
                }));
            }
            MavMessage::PARAM_REQUEST_READ(PARAM_REQUEST_READ_DATA { param_id, .. }) => {
                let value = match param_id.to_str().unwrap_or_default() {
                    "BARO2_GND_PRESS" => Some(self.setup.air_pa()),
                    name => self.setup.parameters.get(name).copied(),
                };
                if let Some(param_value) = value.map(|value| value as f32) {
                    self.say(MavMessage::PARAM_VALUE(PARAM_VALUE_DATA { param_id, param_value, ..Default::default() }));
                }
            }
            // With no RC transmitter to fall back on, a channel that is released or ignored keeps its last value.
            MavMessage::RC_CHANNELS_OVERRIDE(it) if dives && from_station => {
                let stick = |pulse: u16, was: f64| {
                    if (1100..=1900).contains(&pulse) { (f64::from(pulse) - 1500.0) / 400.0 } else { was }
                };
                self.sticks = (now, [stick(it.chan5_raw, self.sticks.1[0]), stick(it.chan6_raw, self.sticks.1[1])]);
            }
            MavMessage::SET_ATTITUDE_TARGET(it) if dives && it.type_mask.bits() & 64 != 0 => {
                let [w, x, y, z] = it.q.map(f64::from);
                self.heading = (now, (2.0 * (w * z + x * y)).atan2(1.0 - 2.0 * (y * y + z * z)));
            }
            // The message's coordinate frame is ignored, so the target is not corrected for home's altitude.
            MavMessage::SET_POSITION_TARGET_GLOBAL_INT(it)
                if dives && mode == SUB_DEPTH_HOLD && it.type_mask.bits() & 4 == 0 =>
            {
                self.altitude_m = Some(it.alt.into());
            }
            // The mask selects velocity and yaw, and ignores position, acceleration and yaw rate. The sign of `vx`
            // chooses ahead or astern.
            MavMessage::SET_POSITION_TARGET_LOCAL_NED(it)
                if !dives && mode == ROVER_GUIDED && it.type_mask.bits() == 2535 =>
            {
                (self.heading, self.anchor) = ((now, it.yaw.into()), None);
                self.speed_mps =
                    f64::from(it.vx.hypot(it.vy)).min(self.setup.parameter("WP_SPEED")).copysign(it.vx.into());
            }
            _ => {}
        }
    }

    fn carry_out(&mut self, it: &COMMAND_LONG_DATA) -> MavResult {
        match it.command {
            MavCmd::MAV_CMD_DO_SET_MODE if self.setup.dives() && it.param2 == SUB_GUIDED as f32 => {
                self.warn("Mode change failed: GUIDED requires position");
                return MavResult::MAV_RESULT_FAILED;
            }
            MavCmd::MAV_CMD_DO_SET_MODE if it.param1 == 1.0 => self.set_mode(it.param2 as u32),
            MavCmd::MAV_CMD_COMPONENT_ARM_DISARM => {
                (self.armed, self.loops, self.home) = (it.param1 == 1.0, Loops::default(), self.truth.position);
                self.set_mode(self.mode);
            }
            MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL if (0.0..256.0).contains(&it.param1) => {
                let period_s = if it.param2 > 0.0 { f64::from(it.param2) / 1e6 } else { f64::INFINITY };
                self.streams.set_period(it.param1 as u32, period_s);
            }
            _ => return MavResult::MAV_RESULT_UNSUPPORTED,
        }
        MavResult::MAV_RESULT_ACCEPTED
    }

    /// Checks ArduSub's pilot-input and leak failsafes. Each acts once when it begins, and the heartbeat shows it until
    /// its cause has gone.
    fn watch_submersible(&mut self) {
        let (now, action) = (self.sensors.time, self.setup.parameter("FS_PILOT_INPUT"));
        let unpiloted = action > 0.0 && now - self.sticks.0 > self.setup.parameter("FS_PILOT_TIMEOUT");
        if !std::mem::replace(&mut self.in_failsafe, unpiloted) && unpiloted {
            (self.armed, self.sticks.1) = (self.armed && action != 2.0, [0.0; 2]);
            self.warn("Lost manual control");
        }
        let action = self.setup.parameter("FS_LEAK_ENABLE");
        if self.sensors.leak && action > 0.0 && now - self.warned > LEAK_WARNING_S {
            if std::mem::replace(&mut self.warned, now) == Time::LONG_AGO && action == 2.0 && self.armed {
                self.set_mode(SUB_SURFACE);
            }
            self.warn("Leak Detected");
        }
        if self.mode == SUB_SURFACE && self.armed && self.sensors.depth_m.is_some_and(|depth_m| depth_m < 0.1) {
            self.set_mode(SUB_DEPTH_HOLD);
        }
    }

    fn watch_boat(&mut self) {
        let patience_s = self.setup.parameter("FS_GCS_TIMEOUT") + self.setup.parameter("FS_TIMEOUT");
        let unattended = self.setup.parameter("FS_GCS_ENABLE") > 0.0
            && self.station_seen.is_some_and(|seen| self.sensors.time - seen > patience_s);
        self.in_failsafe &= unattended;
        if unattended && !self.in_failsafe && ![ROVER_HOLD, ROVER_RTL].contains(&self.mode) {
            self.in_failsafe = true;
            self.warn("GCS Failsafe");
            match self.setup.parameter("FS_ACTION") as u8 {
                1 => self.set_mode(ROVER_RTL),
                2 => self.set_mode(ROVER_HOLD),
                3 | 4 => self.set_mode(if self.armed { ROVER_SMART_RTL } else { ROVER_HOLD }),
                5 => self.armed = false,
                6 => self.set_mode(ROVER_LOITER),
                _ => {}
            }
        }
    }

    fn heartbeat(&self) -> HEARTBEAT_DATA {
        let leaks = self.setup.dives() && self.sensors.leak;
        HEARTBEAT_DATA {
            custom_mode: self.mode,
            mavtype: if self.setup.dives() { MavType::MAV_TYPE_SUBMARINE } else { MavType::MAV_TYPE_SURFACE_BOAT },
            autopilot: MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA,
            base_mode: MavModeFlag::from_bits_retain(1 | u8::from(self.armed) << 7),
            system_status: if self.in_failsafe || leaks {
                MavState::MAV_STATE_CRITICAL
            } else {
                MavState::MAV_STATE_ACTIVE
            },
            ..Default::default()
        }
    }

    /// The target heading, depth and forward demand. `None` while the thrusters are stopped.
    fn aim(&mut self) -> Option<(f64, f64, Way)> {
        let (age_s, [.., compass]) = (self.sensors.time - self.heading.0, self.sensors.attitude?);
        let (Truth { position, velocity }, scale) = (self.truth, self.depth_scale());
        let way = |speed_mps: f64| Way::Speed(speed_mps, velocity.dot(&along(compass)));
        let towards = |place: Vec2| {
            let (heading, beyond_m) = (bearing(place - position), (place - position).norm() - 1.0);
            let speed_mps = (0.5 * beyond_m).clamp(0.0, 1.0) * wrap(heading - compass).cos().max(0.0);
            (if beyond_m > 0.0 { heading } else { compass }, 0.0, way(speed_mps))
        };
        let thrust = Way::Thrust(frame::stick_shares(self.sticks.1));
        match (self.setup.dives(), self.mode) {
            _ if !self.armed => None,
            (true, SUB_DEPTH_HOLD) => {
                let altitude_m = *self.altitude_m.get_or_insert(-self.sensors.depth_m? * scale);
                Some((if age_s < ATTITUDE_TARGET_S { self.heading.1 } else { compass }, -altitude_m / scale, thrust))
            }
            (true, SUB_SURFACE) => Some((compass, 0.0, thrust)),
            (false, ROVER_GUIDED) if age_s < GUIDED_TARGET_S => Some((self.heading.1, 0.0, way(self.speed_mps))),
            // A boat with no recent target holds its position under power.
            (false, ROVER_GUIDED | ROVER_LOITER) => Some(towards(*self.anchor.get_or_insert(position))),
            (false, ROVER_RTL | ROVER_SMART_RTL) => Some(towards(self.home)),
            _ => None,
        }
    }
}

impl Firmware for Emulated {
    fn write(&mut self, bytes: &[u8]) {
        for (header, message) in self.wire.read(bytes) {
            if message.target_system_id().is_none_or(|target| target == SYSTEM) && self.sensors.time > self.booted {
                self.obey(header, message);
            }
        }
    }

    fn sense(&mut self, sensors: &Sensors, truth: Truth) -> Result<Vec<u8>, String> {
        (self.sensors, self.truth) = (sensors.clone(), truth);
        let (uptime_s, battery_pct) = (sensors.time - self.booted, self.charge.shown_pct(sensors));
        if uptime_s <= 0.0 {
            return Ok(Vec::new());
        }
        if self.setup.dives() {
            self.watch_submersible()
        } else {
            self.watch_boat()
        }
        let altitude_m = sensors.depth_m.map(|depth_m| -depth_m * self.depth_scale());
        let shown = Shown { heartbeat: self.heartbeat(), uptime_s, battery_pct, altitude_m };
        self.streams.due(&self.setup, sensors, truth, shown).into_iter().for_each(|message| self.say(message));
        Ok(self.wire.take_output())
    }

    fn reboot(&mut self) {
        self.charge.reboot();
        let (booted, charge) = (self.sensors.time + BOOT_S, std::mem::take(&mut self.charge));
        *self = Self { booted, charge, ..Self::new(self.setup.clone()) };
    }

    fn steer(&mut self) -> Option<Vec<f64>> {
        let Some((heading, depth_m, way)) = self.aim() else { return Some(Vec::new()) };
        Some(self.loops.steer(&self.setup.model, &self.sensors, heading, depth_m, way))
    }

    fn servos(&mut self) -> Option<&mut dyn Servos> {
        None
    }
}
