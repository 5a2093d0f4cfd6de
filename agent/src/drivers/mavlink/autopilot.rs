//! One autopilot that has been heard: what it says, what it is sent, and what is wrong with it.

use mavlink::dialects::ardupilotmega::{
    COMMAND_LONG_DATA, HEARTBEAT_DATA, MANUAL_CONTROL_DATA, MavCmd, MavMessage, MavModeFlag, MavResult, MavSeverity,
    MavState, MavType, PARAM_REQUEST_READ_DATA, SYS_STATUS_DATA,
};
use shoal_protocol::mission::WaterKind;
use shoal_protocol::time::Time;

use super::authority::{Authority, Control, Heartbeat, Request};
use super::battery::Battery;
use super::depth::{DepthGauge, DepthTarget};
use super::firmware::{Firmware, ROVER_HOLD, SUB_DEPTH_HOLD, SUB_SURFACE};
use super::parameters::Parameters;
use super::steering::{self, Sticks};
use super::telemetry::Telemetry;
use super::{AUTOPILOT, GROUND_STATION};
use crate::drivers::{Demand, DriverMemory, Finding};
use crate::io::Sensors;

/// Just under the 3 s after which ArduSub's failsafe acts. After a silence this long, Shoal sends no sticks and does not
/// pass for the ground station until it has seen a heartbeat, since either would clear the failsafe's flag unseen.
const LAPSE_S: f64 = 2.5;
const SILENT_S: f64 = 3.0;
/// A change that is found after a lapse is judged once other ground stations have had this long to be heard, and the
/// parameters to come; or after the longer time, come what may.
const LISTEN_S: [f64; 2] = [1.5, 4.0];
/// Another ground station, or its joystick, counts as present for this long after it was heard.
const PRESENT_S: f64 = 3.0;
/// Mode and arming take two heartbeats; this long is a refusal.
const TAKING_S: f64 = 6.0;
/// Sticks are centred for this long before they are given back. Released off centre, they would stay so.
const CENTRING_S: f64 = 1.0;
/// A stick this far from its centre, of 1000, is being moved.
const STICK_MOVED: i32 = 200;
/// A boat must be able to outrun the formation by this factor, to regain its slot.
const SPEED_MARGIN: f64 = 1.3;
/// ArduSub tells of a standing leak only in a text, every 20 s. So it takes this long to know that there is none.
const LEAK_PERIOD_S: f64 = 21.0;
/// Deeper than this, nobody can have their hands on the vehicle.
const OUT_OF_REACH_M: f64 = 0.5;
const MAX_NEWS: usize = 16;

pub(super) struct Autopilot {
    pub(super) system: u8,
    pub(super) firmware: Firmware,
    authority: Authority,
    parameters: Parameters,
    telemetry: Telemetry,
    gauge: DepthGauge,
    target: DepthTarget,
    battery: Battery,
    water: WaterKind,
    /// The readings since the last sample.
    depth_m: Option<f64>,
    battery_pct: Option<f64>,
    /// Its last word on why it will not arm or change mode.
    objection: String,
    /// When anything was last heard from it, and since when with no lapse.
    heard: Time,
    listening: Time,
    /// There has been a lapse, and no heartbeat has been judged since.
    lapsed: bool,
    leaked: Time,
    other_station: Time,
    joystick: Time,
    /// When Shoal last had the sticks.
    held_sticks: Time,
    news: Vec<String>,
}

impl Autopilot {
    pub(super) fn new(now: Time, system: u8, firmware: Firmware, memory: &DriverMemory) -> Self {
        Self {
            system,
            firmware,
            authority: Authority::new(firmware, now, &memory.autopilot, memory.piloted),
            parameters: Parameters::new(firmware),
            telemetry: Telemetry::new(firmware),
            gauge: DepthGauge::new(memory.surface_hpa),
            target: DepthTarget::default(),
            battery: Battery::new(memory.charge),
            water: WaterKind::default(),
            depth_m: None,
            battery_pct: None,
            objection: String::new(),
            heard: now,
            listening: now,
            lapsed: true,
            leaked: if memory.leak { now } else { Time::LONG_AGO },
            other_station: Time::LONG_AGO,
            joystick: Time::LONG_AGO,
            held_sticks: Time::LONG_AGO,
            news: Vec::new(),
        }
    }

    pub(super) fn memory(&self, now: Time) -> DriverMemory {
        DriverMemory {
            piloted: self.authority.control == Control::Yielded,
            leak: self.leaks(now),
            autopilot: self.authority.memory(),
            surface_hpa: self.gauge.surface_hpa,
            charge: self.battery.last,
        }
    }

    fn leaks(&self, now: Time) -> bool {
        now - self.leaked < 2.0 * LEAK_PERIOD_S
    }

    fn is_armed(&self) -> bool {
        self.authority.heartbeat.is_some_and(|heartbeat| heartbeat.armed)
    }

    fn gauged_depth_m(&self) -> Option<f64> {
        let boot_hpa = self.parameters.get("BARO2_GND_PRESS").map(|pascals| pascals / 100.0).filter(|hpa| *hpa > 0.0);
        self.gauge.depth_m(self.water.density_kg_m3(), boot_hpa)
    }

    fn note(&mut self, text: String) {
        if self.news.len() < MAX_NEWS {
            self.news.push(text);
        }
    }

    /// A message from the autopilot itself.
    pub(super) fn hear(&mut self, now: Time, message: &MavMessage) {
        if now - std::mem::replace(&mut self.heard, now) > LAPSE_S {
            (self.lapsed, self.listening) = (true, now);
            self.battery.note_reboot();
            self.telemetry.ask_again();
        }
        if self.telemetry.shows_reboot(message) {
            self.battery.note_reboot();
            self.target = DepthTarget::default();
            self.note(format!("finds that {} has restarted", self.firmware.name()));
        }
        self.telemetry.hear(now, message);
        match message {
            MavMessage::HEARTBEAT(it) => self.hear_heartbeat(now, it),
            MavMessage::SYS_STATUS(it) => self.hear_battery(it),
            MavMessage::SCALED_PRESSURE2(it) if self.firmware == Firmware::Sub && it.press_abs.is_finite() => {
                let in_air = !self.authority.afloat && self.authority.heartbeat.is_some() && !self.is_armed();
                self.gauge.hear(now, it.press_abs.into(), in_air);
                self.depth_m = self.gauged_depth_m();
            }
            MavMessage::LOCAL_POSITION_NED(it) => {
                self.gauged_depth_m().into_iter().for_each(|depth_m| self.target.compare(-f64::from(it.z), depth_m));
            }
            MavMessage::STATUSTEXT(status) => {
                let text = status.text.to_str().unwrap_or_default();
                let is_warning = status.severity as u8 <= MavSeverity::MAV_SEVERITY_WARNING as u8;
                if text.contains("Leak Detected") {
                    self.leaked = now;
                } else if is_warning && (text.contains("Arm") || text.contains("mode")) {
                    self.objection = text.to_owned();
                }
            }
            MavMessage::COMMAND_ACK(ack) if ack.command != MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL => match ack.result {
                MavResult::MAV_RESULT_ACCEPTED => self.objection.clear(),
                refusal if self.objection.is_empty() => self.objection = format!("{refusal:?}"),
                _ => {}
            },
            MavMessage::PARAM_VALUE(it) => {
                self.parameters.hear(it.param_id.to_str().unwrap_or_default(), it.param_value)
            }
            _ => {}
        }
    }

    /// A message from anything else on the link.
    pub(super) fn overhear(&mut self, now: Time, message: &MavMessage) {
        match message {
            MavMessage::HEARTBEAT(it) if it.mavtype == MavType::MAV_TYPE_GCS => self.other_station = now,
            MavMessage::VISION_POSITION_DELTA(report) => self.telemetry.hear_dvl(now, report),
            &MavMessage::MANUAL_CONTROL(MANUAL_CONTROL_DATA { target, x, y, r, .. }) if target == self.system => {
                self.joystick = now;
                let moved = [x, y, r].iter().any(|&stick| stick != i16::MAX && i32::from(stick).abs() > STICK_MOVED);
                if moved && self.authority.control == Control::Driving {
                    self.authority.yield_to_pilot();
                    self.note("has had its sticks moved by a pilot".to_owned());
                }
            }
            _ => {}
        }
    }

    fn hear_heartbeat(&mut self, now: Time, it: &HEARTBEAT_DATA) {
        let new =
            Heartbeat { mode: it.custom_mode, armed: it.base_mode.contains(MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED) };
        let in_failsafe = it.system_status == MavState::MAV_STATE_CRITICAL;
        let may_be_failsafe =
            in_failsafe && self.authority.control != Control::Yielded && self.authority.heartbeat != Some(new);
        let listen_s = LISTEN_S[usize::from(!self.parameters.knows_failsafes())];
        if may_be_failsafe && self.lapsed && now - self.listening < listen_s {
            return;
        }
        let is_failsafe = may_be_failsafe
            && match self.firmware {
                // It acts on a disarmed boat too, but then falls back on HOLD if it has no track to return along.
                Firmware::Rover => {
                    let is_its_mode =
                        self.parameters.failsafe_mode() == Some(new.mode) || (!new.armed && new.mode == ROVER_HOLD);
                    is_its_mode && new.armed == self.is_armed()
                }
                // ArduSub does not say who disarmed it, so it must also be plain that no person could have.
                Firmware::Sub => {
                    self.lapsed
                        && self.is_armed()
                        && self.parameters.failsafe_disarms()
                        && new == (Heartbeat { mode: SUB_DEPTH_HOLD, armed: false })
                        && now - self.other_station > PRESENT_S
                        && self.gauged_depth_m().is_some_and(|depth_m| depth_m > OUT_OF_REACH_M)
                }
            };
        self.lapsed = false;
        self.authority.hear(now, new, is_failsafe).into_iter().for_each(|text| self.note(text));
    }

    fn hear_battery(&mut self, status: &SYS_STATUS_DATA) {
        let volts = (status.voltage_battery != u16::MAX).then(|| f64::from(status.voltage_battery) / 1e3);
        if status.battery_remaining >= 0 {
            let (armed, afloat) = (self.is_armed(), self.authority.afloat);
            self.battery_pct = Some(self.battery.hear(status.battery_remaining.into(), volts, armed, afloat));
        }
    }

    pub(super) fn sense(&mut self, now: Time) -> Sensors {
        let sample = self.telemetry.take(now, self.parameters.gps_delay_s());
        Sensors {
            depth_m: self.depth_m.take().or(sample.depth_m),
            battery_pct: self.battery_pct.take(),
            leak: self.leaks(now),
            piloted: self.authority.control == Control::Yielded,
            waiting: self.waiting(now),
            speed_by_gps: self.firmware == Firmware::Rover,
            ..sample
        }
    }

    /// What must yet happen before it can be said to be fit for launching.
    fn waiting(&self, now: Time) -> Option<String> {
        let name = self.firmware.name();
        Some(match self.firmware {
            _ if self.authority.afloat || self.is_armed() => return None,
            _ if !self.parameters.knows_failsafes() => format!("{name} has not given its parameters"),
            Firmware::Rover if self.telemetry.has_position == Some(false) => format!("{name} has no position estimate"),
            _ if self.telemetry.can_arm == Some(false) => {
                format!("{name} fails its arming checks: {}", self.objection())
            }
            Firmware::Sub if now - self.listening < LEAK_PERIOD_S => format!("it listens for {name}'s leak warning"),
            _ => return None,
        })
    }

    fn objection(&self) -> &str {
        if self.objection.is_empty() { "it gives no reason" } else { &self.objection }
    }

    pub(super) fn hand_back(&mut self) {
        self.authority.hand_back(self.heard);
    }

    pub(super) fn is_engaged(&self) -> bool {
        self.authority.is_engaged()
    }

    pub(super) fn take_news(&mut self) -> Vec<String> {
        std::mem::take(&mut self.news)
    }

    /// What to send now, and whether to send it as the ground station.
    pub(super) fn drive(&mut self, now: Time, demand: &Demand) -> (Vec<MavMessage>, bool) {
        self.water = demand.mission.map_or(self.water, |mission| mission.site.water);
        let in_touch = !self.lapsed && now - self.heard <= LAPSE_S;
        // Out of touch, the only thing that is safe to send is a disarm.
        let request = self.authority.tick(now, demand.drive.is_some(), demand.handling);
        let request = request.filter(|request| in_touch || *request == Request::Disarm);
        let engaged = in_touch && self.authority.is_engaged();
        let mut messages = self.setpoints(now, demand, engaged);
        let as_ground_station = engaged || !messages.is_empty();
        messages.extend(request.map(|request| match request {
            Request::Mode(mode) => self.command(MavCmd::MAV_CMD_DO_SET_MODE, 1.0, mode as f32),
            // The second parameter would override the arming checks.
            Request::Arm => self.command(MavCmd::MAV_CMD_COMPONENT_ARM_DISARM, 1.0, 0.0),
            Request::Disarm => self.command(MavCmd::MAV_CMD_COMPONENT_ARM_DISARM, 0.0, 0.0),
        }));
        for (id, hz) in self.telemetry.due_requests(now) {
            messages.push(self.command(MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL, id as f32, 1e6 / hz));
        }
        messages.extend(self.parameters.due_requests(now).into_iter().map(|name| {
            let (target_system, target_component, param_id) = (self.system, AUTOPILOT, name.into());
            let it = PARAM_REQUEST_READ_DATA { param_index: -1, target_system, target_component, param_id };
            MavMessage::PARAM_REQUEST_READ(it)
        }));
        (messages, as_ground_station)
    }

    fn command(&self, command: MavCmd, param1: f32, param2: f32) -> MavMessage {
        let (target_system, target_component) = (self.system, AUTOPILOT);
        let it = COMMAND_LONG_DATA { command, param1, param2, target_system, target_component, ..Default::default() };
        MavMessage::COMMAND_LONG(it)
    }

    fn setpoints(&mut self, now: Time, demand: &Demand, engaged: bool) -> Vec<MavMessage> {
        let (system, drive) =
            (self.system, demand.drive.filter(|_| engaged && self.authority.control == Control::Driving));
        if self.firmware == Firmware::Rover {
            let setpoint = steering::rover(system, drive.map(|drive| &drive.setpoint), self.telemetry.heading);
            return engaged.then_some(setpoint).into_iter().collect();
        }
        self.held_sticks = if engaged { now } else { self.held_sticks };
        let surfacing = self.authority.heartbeat == Some(Heartbeat { mode: SUB_SURFACE, armed: true });
        let sticks = match drive.zip(demand.model) {
            Some((drive, model)) => Some(Sticks::Thrust(steering::thrust_shares(model, &drive.actuators))),
            None if now - self.held_sticks < CENTRING_S => Some(Sticks::Thrust([0.0; 2])),
            None if now - self.held_sticks < 1.5 * CENTRING_S => Some(Sticks::Released),
            // With no pilot's sticks to feed it, the failsafe would disarm ArduSub on its way up.
            None => (surfacing && self.authority.control == Control::Yielded).then_some(Sticks::Untouched),
        };
        let mut messages = Vec::from_iter(sticks.map(|sticks| steering::sticks(system, sticks)));
        if let Some((drive, depth_m)) = drive.zip(self.gauged_depth_m()) {
            let altitude_m = self.target.altitude_for(now, drive.setpoint.depth_m, depth_m);
            messages.extend(steering::heading_and_depth(system, drive.setpoint.heading, altitude_m));
        }
        messages
    }

    pub(super) fn fault(&self, now: Time, demand: &Demand) -> Option<String> {
        let (name, objection) = (self.firmware.name(), self.objection());
        let needed_mps = demand
            .mission
            .iter()
            .flat_map(|mission| &mission.steps)
            .filter(|step| step.task.has_lines())
            .map(|step| step.speed_mps * SPEED_MARGIN)
            .fold(0.0, f64::max);
        let slow = self.parameters.get("WP_SPEED").filter(|max_mps| *max_mps < needed_mps);
        let fights = self.firmware == Firmware::Sub && now - self.joystick < PRESENT_S;
        Some(match (self.authority.control, slow, demand.model) {
            _ if now - self.heard > SILENT_S => format!("{name} has fallen silent"),
            _ if self.parameters.ground_station().is_some_and(|id| id != GROUND_STATION) => {
                format!("{name} would not heed Shoal. Set MAV_GCS_SYSID (SYSID_MYGCS) to {GROUND_STATION}")
            }
            (Control::Taking(since), ..) if now - since > TAKING_S => {
                format!("{name} will not arm or change mode: {objection}")
            }
            (Control::Releasing(since), ..) if now - since > TAKING_S => format!("{name} will not disarm: {objection}"),
            (Control::Idle | Control::Driving, ..) if fights => {
                "a ground station's joystick is enabled, and would fight Shoal's sticks. Disable it".to_owned()
            }
            (_, Some(max_mps), _) => {
                format!("WP_SPEED holds it to {max_mps:.2} m/s. Raise it to {needed_mps:.2} or more")
            }
            (.., Some(model)) if self.firmware == Firmware::Rover && demand.dives() => {
                format!("it runs {name}, but the mission takes it for a {}, which dives", model.name)
            }
            _ => return self.parameters.leak_is_unreported().map(str::to_owned),
        })
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        let mut findings = self.parameters.findings();
        if self.firmware == Firmware::Sub {
            let dvl = if self.telemetry.has_dvl() { "heard" } else { "none heard; in air a DVL says nothing" };
            findings.push(("dvl", Ok(dvl.to_owned())));
        }
        findings
    }
}
