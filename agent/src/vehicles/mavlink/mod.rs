//! Drives ArduSub and ArduRover over MAVLink.
//!
//! A boat runs in GUIDED, on heading and speed. A submersible runs in depth hold, on heading, depth and the agent's own
//! thrust: without a DVL its autopilot has no velocity to close a loop on, other than the one that Shoal would feed it.

mod authority;
mod steering;
mod telemetry;
mod wire;

use mavlink::MavHeader;
use mavlink::dialects::common::{
    COMMAND_LONG_DATA, HEARTBEAT_DATA, MavAutopilot, MavCmd, MavMessage, MavModeFlag, MavResult, MavSeverity, MavState,
    MavType, PARAM_REQUEST_READ_DATA,
};
use shoal_shared::time::Time;

use super::{Vehicle, Wish};
use crate::io::Sensors;
use authority::{Authority, Beat, Control};
pub use steering::THRUST_CURVE;
use telemetry::Telemetry;
pub use wire::MavlinkWire;

const AUTOPILOT: u8 = 1;
/// ArduPilot obeys sticks, and counts heartbeats, only from its ground station's system.
const GROUND_STATION: u8 = 255;
const ONBOARD_COMPUTER: u8 = 191;
/// Heartbeats and unconfirmed commands are repeated at this period.
const REPEAT_S: f64 = 0.99;
const SILENT_S: f64 = 3.0;
/// Mode and arming take two heartbeats; this long is a refusal.
const TAKING_S: f64 = 6.0;
/// A stick this far from its centre, of 1000, is being moved.
const STICK_MOVED: i32 = 200;
/// A boat must be able to outrun the formation by this factor, to regain its slot.
const SPEED_MARGIN: f64 = 1.3;
/// The ground station's id has had two names.
const PARAMETERS: [&str; 3] = ["SYSID_MYGCS", "MAV_GCS_SYSID", "WP_SPEED"];
const PARAMETER_PERIOD_S: f64 = 10.0;

/// The two number their modes differently: 4 is GUIDED on a submersible and HOLD on a boat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Firmware {
    Sub,
    Rover,
}

impl Firmware {
    fn name(self) -> &'static str {
        match self {
            Self::Sub => "ArduSub",
            Self::Rover => "ArduRover",
        }
    }

    fn guided(self) -> u32 {
        match self {
            Self::Sub => 4,
            Self::Rover => 15,
        }
    }

    fn working_mode(self) -> u32 {
        match self {
            Self::Sub => 2,
            Self::Rover => self.guided(),
        }
    }

    /// Shoal's own modes, and those of the ground-station failsafe: SURFACE; HOLD, RTL and SMART_RTL.
    fn is_unattended(self, mode: u32) -> bool {
        let failsafes: &[u32] = if self == Self::Sub { &[9] } else { &[4, 11, 12] };
        mode == self.guided() || mode == self.working_mode() || failsafes.contains(&mode)
    }
}

/// The first autopilot to be heard.
struct Autopilot {
    system: u8,
    firmware: Firmware,
    authority: Authority,
    telemetry: Telemetry,
    /// Its last word on why it will not arm or change mode.
    objection: String,
    ground_station: Option<f32>,
    top_speed_mps: Option<f32>,
    holds_sticks: bool,
    repeated: Time,
    inquired: Time,
}

#[derive(Default)]
pub(super) struct Mavlink {
    wire: MavlinkWire,
    autopilot: Option<Autopilot>,
    /// An autopilot was heard that is neither of the two.
    stranger: bool,
    greeted: Option<Time>,
}

fn heartbeat() -> MavMessage {
    MavMessage::HEARTBEAT(HEARTBEAT_DATA {
        mavtype: MavType::MAV_TYPE_ONBOARD_CONTROLLER,
        autopilot: MavAutopilot::MAV_AUTOPILOT_INVALID,
        base_mode: MavModeFlag::empty(),
        system_status: MavState::MAV_STATE_ACTIVE,
        ..Default::default()
    })
}

impl Mavlink {
    fn hear(&mut self, now: Time, header: MavHeader, message: &MavMessage) {
        let beat = |it: &HEARTBEAT_DATA| Beat {
            mode: it.custom_mode,
            armed: it.base_mode.contains(MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED),
        };
        let from_autopilot = header.component_id == AUTOPILOT;
        match (&mut self.autopilot, message) {
            (None, MavMessage::HEARTBEAT(it))
                if from_autopilot && it.autopilot != MavAutopilot::MAV_AUTOPILOT_INVALID =>
            {
                let firmware = match it.mavtype {
                    MavType::MAV_TYPE_SUBMARINE => Some(Firmware::Sub),
                    MavType::MAV_TYPE_SURFACE_BOAT | MavType::MAV_TYPE_GROUND_ROVER => Some(Firmware::Rover),
                    _ => None,
                };
                let firmware = firmware.filter(|_| it.autopilot == MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA);
                let known = firmware.zip(header.system_id.try_into().ok());
                self.autopilot = known.map(|(firmware, system)| Autopilot::new(now, system, firmware, beat(it)));
                self.stranger = self.autopilot.is_none();
            }
            (Some(autopilot), MavMessage::MANUAL_CONTROL(sticks)) if sticks.target == autopilot.system => {
                let moved = [sticks.x, sticks.y, sticks.r].iter().any(|&stick| i32::from(stick).abs() > STICK_MOVED);
                if moved && autopilot.authority.control == Control::Driving {
                    autopilot.authority.control = Control::Piloted;
                }
            }
            (Some(autopilot), _) if from_autopilot && header.system_id == u32::from(autopilot.system) => {
                match message {
                    MavMessage::HEARTBEAT(it) => autopilot.authority.hear(now, beat(it)),
                    _ => autopilot.hear(now, message),
                }
            }
            _ => {}
        }
    }
}

impl Autopilot {
    fn new(now: Time, system: u8, firmware: Firmware, beat: Beat) -> Self {
        Self {
            system,
            firmware,
            authority: Authority::new(firmware, now, beat),
            telemetry: Telemetry::new(firmware),
            objection: String::new(),
            ground_station: None,
            top_speed_mps: None,
            holds_sticks: false,
            repeated: Time::LONG_AGO,
            inquired: Time::LONG_AGO,
        }
    }

    fn hear(&mut self, now: Time, message: &MavMessage) {
        match message {
            MavMessage::STATUSTEXT(status) => {
                let text = status.text.to_str().unwrap_or_default();
                if text.contains("Leak Detected") {
                    self.telemetry.note_leak(now);
                } else if ["Lost manual control", "heartbeat lost", "GCS Failsafe"].iter().any(|it| text.contains(it)) {
                    self.authority.note_lapse(now);
                } else if status.severity as u8 <= MavSeverity::MAV_SEVERITY_WARNING as u8 {
                    self.objection = text.to_owned();
                }
            }
            MavMessage::COMMAND_ACK(ack) if ack.command != MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL => match ack.result {
                MavResult::MAV_RESULT_ACCEPTED => self.objection.clear(),
                refusal if self.objection.is_empty() => self.objection = format!("{refusal:?}"),
                _ => {}
            },
            MavMessage::PARAM_VALUE(it) => match PARAMETERS.iter().position(|name| it.param_id.to_str() == Ok(name)) {
                Some(0 | 1) => self.ground_station = Some(it.param_value),
                Some(_) => self.top_speed_mps = Some(it.param_value),
                None => {}
            },
            _ => self.telemetry.hear(now, message),
        }
    }

    fn command(&self, command: MavCmd, param1: f32, param2: f32) -> MavMessage {
        let (target_system, target_component) = (self.system, AUTOPILOT);
        let it = COMMAND_LONG_DATA { command, param1, param2, target_system, target_component, ..Default::default() };
        MavMessage::COMMAND_LONG(it)
    }

    fn inquiries(&mut self, now: Time) -> Vec<MavMessage> {
        let rates = self.telemetry.due_requests(now).into_iter();
        let mut messages: Vec<MavMessage> =
            rates.map(|(id, hz)| self.command(MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL, id as f32, 1e6 / hz)).collect();
        if (now - self.inquired).abs() >= PARAMETER_PERIOD_S {
            self.inquired = now;
            messages.extend(PARAMETERS.map(|name| {
                let (target_system, target_component, param_id) = (self.system, AUTOPILOT, name.into());
                let it = PARAM_REQUEST_READ_DATA { param_index: -1, target_system, target_component, param_id };
                MavMessage::PARAM_REQUEST_READ(it)
            }));
        }
        messages
    }

    /// The mode first, so that the vehicle is never armed in another. Arming checks are never overridden.
    fn due_command(&mut self, now: Time) -> Option<MavMessage> {
        let (beat, mode) = (self.authority.beat, self.firmware.working_mode());
        let command = match self.authority.control {
            _ if (now - self.repeated).abs() < REPEAT_S => return None,
            Control::Taking(_) if beat.mode != mode => self.command(MavCmd::MAV_CMD_DO_SET_MODE, 1.0, mode as f32),
            Control::Taking(_) if !beat.armed => self.command(MavCmd::MAV_CMD_COMPONENT_ARM_DISARM, 1.0, 0.0),
            Control::Releasing(_) => self.command(MavCmd::MAV_CMD_COMPONENT_ARM_DISARM, 0.0, 0.0),
            _ => return None,
        };
        self.repeated = now;
        Some(command)
    }

    fn setpoints(&mut self, wish: &Wish) -> Vec<MavMessage> {
        let (system, control) = (self.system, self.authority.control);
        let drive = wish.drive.filter(|_| control == Control::Driving);
        let engaged = !matches!(control, Control::Idle | Control::Piloted);
        if self.firmware == Firmware::Rover {
            let setpoint = steering::rover(system, drive.map(|drive| &drive.setpoint), self.telemetry.heading);
            return engaged.then_some(setpoint).into_iter().collect();
        }
        let mut messages = Vec::new();
        if std::mem::replace(&mut self.holds_sticks, engaged) || engaged {
            let shares = drive.zip(wish.model).map(|(drive, model)| steering::thrust_shares(model, &drive.actuators));
            messages.push(steering::sticks(system, engaged.then(|| shares.unwrap_or_default())));
        }
        if let Some(setpoint) = drive.map(|drive| &drive.setpoint) {
            let altitude_m = self.telemetry.altitude_for(setpoint.depth_m);
            messages.extend(steering::heading_and_depth(system, setpoint.heading, altitude_m));
        }
        messages
    }

    fn fault(&self, now: Time, wish: &Wish) -> Option<String> {
        let name = self.firmware.name();
        let needed_mps = wish.mission.map_or(0.0, |mission| mission.speed_mps * SPEED_MARGIN);
        let slow = self.top_speed_mps.filter(|&most| self.firmware == Firmware::Rover && f64::from(most) < needed_mps);
        let objection = if self.objection.is_empty() { "no answer" } else { &self.objection };
        Some(match (self.authority.control, slow, wish.model) {
            _ if now - self.authority.heard > SILENT_S => format!("{name} has fallen silent"),
            _ if self.ground_station.is_some_and(|id| id != f32::from(GROUND_STATION)) => {
                format!("{name} would not heed Shoal. Set SYSID_MYGCS (MAV_GCS_SYSID) to {GROUND_STATION}")
            }
            (Control::Piloted, ..) => "a pilot or a failsafe has it. Select GUIDED to hand it back".to_owned(),
            (Control::Taking(since), ..) if now - since > TAKING_S => {
                format!("{name} will not arm or change mode: {objection}")
            }
            (Control::Releasing(since), ..) if now - since > TAKING_S => format!("{name} will not disarm: {objection}"),
            (_, Some(most), _) => format!("WP_SPEED holds it to {most} m/s. Raise it to {needed_mps:.2} or more"),
            (.., Some(model)) if self.firmware == Firmware::Rover && wish.dives() => {
                format!("it runs {name}, but the mission takes it for a {}, which dives", model.name)
            }
            _ => return None,
        })
    }
}

impl Vehicle for Mavlink {
    fn receive(&mut self, now: Time, bytes: &[u8]) {
        for (header, message) in self.wire.read(bytes) {
            self.hear(now, header, &message);
        }
    }

    fn sense(&mut self, now: Time) -> Sensors {
        self.autopilot.as_mut().map_or_else(Sensors::default, |autopilot| Sensors {
            piloted: autopilot.authority.control == Control::Piloted,
            ..autopilot.telemetry.take(now)
        })
    }

    fn drive(&mut self, now: Time, wish: &Wish) -> Vec<u8> {
        let mut messages = Vec::new();
        if self.greeted.is_none_or(|last| (now - last).abs() >= REPEAT_S) {
            self.greeted = Some(now);
            messages.push(heartbeat());
        }
        // Unless it is driving, Shoal does not pass for the ground station, which would hide a pilot's lost link.
        let mut system = GROUND_STATION - 1;
        if let Some(autopilot) = &mut self.autopilot {
            autopilot.authority.tick(now, wish.drive.is_some());
            let engaged = !matches!(autopilot.authority.control, Control::Idle | Control::Piloted);
            system = if engaged || autopilot.holds_sticks { GROUND_STATION } else { system };
            messages.extend(autopilot.setpoints(wish));
            messages.extend(autopilot.due_command(now));
            messages.extend(autopilot.inquiries(now));
            let known = wish.belief.zip(wish.mission);
            messages.extend(known.map(|(belief, mission)| steering::feed(now, belief, mission.site.origin)));
        }
        messages.iter().for_each(|message| self.wire.write(system, ONBOARD_COMPUTER, message));
        self.wire.take_output()
    }

    fn fault(&self, now: Time, wish: &Wish) -> Option<String> {
        match &self.autopilot {
            Some(autopilot) => autopilot.fault(now, wish),
            None if self.stranger => Some("its autopilot is neither ArduSub nor ArduRover".to_owned()),
            None => Some("no autopilot has been heard".to_owned()),
        }
    }

    fn describe(&self) -> Option<String> {
        self.autopilot.as_ref().map(|it| format!("{}, system {}", it.firmware.name(), it.system))
    }
}

#[cfg(test)]
mod tests;
