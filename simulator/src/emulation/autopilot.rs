//! ArduSub in depth hold and ArduRover in GUIDED, with their rules for what they accept and their failsafes.

use std::collections::BTreeMap;

use mavlink::dialects::common::*;
use mavlink::{MavHeader, Message, MessageData};
use shoal_agent::Sensors;
use shoal_agent::vehicles::{MavlinkWire, THRUST_CURVE};
use shoal_shared::model::Model;
use shoal_shared::plane::{Vec2, along};
use shoal_shared::time::Time;

use super::loops::{Loops, Way};

const SYSTEM: u8 = 1;
const GROUND_STATION: u32 = 255;
const SUB_DEPTH_HOLD: u32 = 2;
const SUB_MANUAL: u32 = 19;
const ROVER_GUIDED: u32 = 15;
/// ArduPilot's defaults, in seconds.
const PILOT_INPUT_S: f64 = 3.0;
const ATTITUDE_TARGET_S: f64 = 5.0;
const GUIDED_TARGET_S: f64 = 3.0;
const LEAK_WARNING_S: f64 = 20.0;
/// The sea's ticks are not exact on a drifting clock.
const SLACK_S: f64 = 0.01;

pub(super) struct Autopilot {
    model: Model,
    wire: MavlinkWire,
    loops: Loops,
    mode: u32,
    armed: bool,
    /// By message id: the period, and when it was last sent. Nothing but the heartbeat flows until it is asked for.
    streams: BTreeMap<u32, (f64, Time)>,
    heading: (Time, f64),
    depth_m: Option<f64>,
    speed_mps: f64,
    sticks: (Time, [f64; 2]),
    warned: Time,
    battery_pct: i8,
    /// Waits for its stream.
    gps: GPS_RAW_INT_DATA,
}

impl Autopilot {
    pub(super) fn new(model: Model) -> Self {
        Self {
            mode: if model.max_depth_m > 0.0 { SUB_MANUAL } else { 0 },
            model,
            wire: MavlinkWire::default(),
            loops: Loops::default(),
            armed: false,
            streams: BTreeMap::from([(0, (1.0, Time::LONG_AGO))]),
            heading: (Time::LONG_AGO, 0.0),
            depth_m: None,
            speed_mps: 0.0,
            sticks: (Time::LONG_AGO, [0.0; 2]),
            warned: Time::LONG_AGO,
            battery_pct: -1,
            gps: GPS_RAW_INT_DATA::default(),
        }
    }

    fn dives(&self) -> bool {
        self.model.max_depth_m > 0.0
    }

    fn say(&mut self, message: MavMessage) {
        self.wire.write(SYSTEM, 1, &message);
    }

    fn warn(&mut self, text: &str) {
        let severity = MavSeverity::MAV_SEVERITY_CRITICAL;
        self.say(MavMessage::STATUSTEXT(STATUSTEXT_DATA { severity, text: text.into(), ..Default::default() }));
    }

    pub(super) fn command(&mut self, now: Time, bytes: &[u8]) -> Vec<u8> {
        for (header, message) in self.wire.read(bytes) {
            if message.target_system_id().is_none_or(|target| target == SYSTEM) {
                self.obey(now, header, message);
            }
        }
        self.wire.take_output()
    }

    fn obey(&mut self, now: Time, header: MavHeader, message: MavMessage) {
        let (dives, mode) = (self.dives(), self.mode);
        match message {
            MavMessage::COMMAND_LONG(it) => {
                let result = self.carry_out(&it);
                self.say(MavMessage::COMMAND_ACK(COMMAND_ACK_DATA {
                    command: it.command,
                    result,
                    ..Default::default()
                }));
            }
            MavMessage::PARAM_REQUEST_READ(PARAM_REQUEST_READ_DATA { param_id, .. }) => {
                let param_value = match param_id.to_str() {
                    Ok("SYSID_MYGCS") => GROUND_STATION as f32,
                    Ok("WP_SPEED") if !dives => self.model.top_speed_mps as f32,
                    _ => return,
                };
                self.say(MavMessage::PARAM_VALUE(PARAM_VALUE_DATA { param_id, param_value, ..Default::default() }));
            }
            MavMessage::RC_CHANNELS_OVERRIDE(it) if dives && header.system_id == GROUND_STATION => {
                let share =
                    |pulse: u16| if (1100..=1900).contains(&pulse) { (f64::from(pulse) - 1500.0) / 400.0 } else { 0.0 };
                let thrust = |stick: f64| stick.abs().powf(THRUST_CURVE).copysign(stick);
                self.sticks = (now, [it.chan5_raw, it.chan6_raw].map(share).map(thrust));
            }
            MavMessage::SET_ATTITUDE_TARGET(it) if dives && it.type_mask.bits() & 64 != 0 => {
                let [w, x, y, z] = it.q.map(f64::from);
                self.heading = (now, (2.0 * (w * z + x * y)).atan2(1.0 - 2.0 * (y * y + z * z)));
            }
            MavMessage::SET_POSITION_TARGET_GLOBAL_INT(it)
                if dives && mode == SUB_DEPTH_HOLD && it.type_mask.bits() & 4 == 0 =>
            {
                self.depth_m = Some(-f64::from(it.alt));
            }
            // Velocity and yaw, with position, acceleration and yaw rate ignored. The sign of `vx` is ahead or astern.
            MavMessage::SET_POSITION_TARGET_LOCAL_NED(it)
                if !dives && mode == ROVER_GUIDED && it.type_mask.bits() == 2535 =>
            {
                self.heading = (now, it.yaw.into());
                self.speed_mps = f64::from(it.vx.hypot(it.vy)).min(self.model.top_speed_mps).copysign(it.vx.into());
            }
            _ => {}
        }
    }

    fn carry_out(&mut self, it: &COMMAND_LONG_DATA) -> MavResult {
        match it.command {
            MavCmd::MAV_CMD_DO_SET_MODE if it.param1 == 1.0 => (self.mode, self.depth_m) = (it.param2 as u32, None),
            MavCmd::MAV_CMD_COMPONENT_ARM_DISARM => (self.armed, self.loops) = (it.param1 == 1.0, Loops::default()),
            MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL if (1.0..256.0).contains(&it.param1) => {
                let period_s = if it.param2 > 0.0 { f64::from(it.param2) / 1e6 } else { f64::INFINITY };
                self.streams.insert(it.param1 as u32, (period_s, Time::LONG_AGO));
            }
            _ => return MavResult::MAV_RESULT_UNSUPPORTED,
        }
        MavResult::MAV_RESULT_ACCEPTED
    }

    /// The telemetry of a sample. `velocity` is over the ground.
    pub(super) fn report(&mut self, sensors: &Sensors, velocity: Vec2) -> Vec<u8> {
        let now = sensors.time;
        if self.dives() && self.armed && now - self.sticks.0 > PILOT_INPUT_S {
            self.armed = false;
            self.warn("Lost manual control");
        }
        if sensors.leak && now - self.warned > LEAK_WARNING_S {
            self.warned = now;
            self.warn("Leak Detected");
        }
        self.battery_pct = sensors.battery_pct.map_or(self.battery_pct, |charge| charge as i8);
        if let Some(fix) = sensors.gps {
            let [lat, lon] = [fix.place.lat, fix.place.lon].map(|degrees| (degrees * 1e7).round() as i32);
            let (fix_type, h_acc) = (GpsFixType::GPS_FIX_TYPE_3D_FIX, ((fix.sd_m * 1000.0) as u32).max(1));
            self.gps = GPS_RAW_INT_DATA { fix_type, lat, lon, h_acc, satellites_visible: 12, ..Default::default() };
            // A fix goes out as it comes, or it would be stale.
            self.streams.entry(GPS_RAW_INT_DATA::ID).and_modify(|(_, sent)| *sent = Time::LONG_AGO);
        }
        for message in self.telemetry(sensors, velocity) {
            let stream = self.streams.get_mut(&message.message_id());
            if let Some((_, sent)) = stream.filter(|(period_s, sent)| now - *sent >= period_s - SLACK_S) {
                *sent = now;
                self.say(message);
            }
        }
        self.gps = GPS_RAW_INT_DATA::default();
        self.wire.take_output()
    }

    fn telemetry(&self, sensors: &Sensors, velocity: Vec2) -> Vec<MavMessage> {
        let mut messages = vec![
            MavMessage::HEARTBEAT(HEARTBEAT_DATA {
                custom_mode: self.mode,
                mavtype: if self.dives() { MavType::MAV_TYPE_SUBMARINE } else { MavType::MAV_TYPE_SURFACE_BOAT },
                autopilot: MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA,
                base_mode: MavModeFlag::from_bits_retain(1 | u8::from(self.armed) << 7),
                ..Default::default()
            }),
            MavMessage::SYS_STATUS(SYS_STATUS_DATA { battery_remaining: self.battery_pct, ..Default::default() }),
            MavMessage::GPS_RAW_INT(self.gps.clone()),
        ];
        messages.extend(sensors.attitude.zip(sensors.rates).map(|(angles, rates)| {
            let ([roll, pitch, yaw], [rollspeed, pitchspeed, yawspeed]) =
                (angles.map(|it| it as f32), rates.map(|it| it as f32));
            MavMessage::ATTITUDE(ATTITUDE_DATA { roll, pitch, yaw, rollspeed, pitchspeed, yawspeed, time_boot_ms: 0 })
        }));
        messages.extend(sensors.depth_m.map(|depth_m| {
            let [vx, vy] = [velocity.x, velocity.y].map(|speed| (speed * 100.0).round() as i16);
            let relative_alt = (-depth_m * 1000.0) as i32;
            MavMessage::GLOBAL_POSITION_INT(GLOBAL_POSITION_INT_DATA { relative_alt, vx, vy, ..Default::default() })
        }));
        messages.extend(sensors.altitude_m.map(|altitude_m| {
            MavMessage::DISTANCE_SENSOR(DISTANCE_SENSOR_DATA {
                current_distance: (altitude_m * 100.0) as u16,
                max_distance: 10_000,
                orientation: MavSensorOrientation::MAV_SENSOR_ROTATION_PITCH_270,
                ..Default::default()
            })
        }));
        messages
    }

    /// The thrusters' commands for the coming tick.
    pub(super) fn steer(&mut self, sensors: &Sensors, velocity: Vec2) -> Vec<f64> {
        let (age_s, compass) = (sensors.time - self.heading.0, sensors.attitude.map_or(0.0, |[.., yaw]| yaw));
        match (self.armed, self.dives(), self.mode) {
            (true, true, SUB_DEPTH_HOLD) => {
                let heading = if age_s < ATTITUDE_TARGET_S { self.heading.1 } else { compass };
                let depth_m = *self.depth_m.get_or_insert(sensors.depth_m.unwrap_or(0.0));
                self.loops.steer(&self.model, sensors, heading, depth_m, Way::Thrust(self.sticks.1))
            }
            (true, false, ROVER_GUIDED) if age_s < GUIDED_TARGET_S => {
                let way = Way::Speed(self.speed_mps, velocity.dot(&along(compass)));
                self.loops.steer(&self.model, sensors, self.heading.1, 0.0, way)
            }
            _ => Vec::new(),
        }
    }
}
