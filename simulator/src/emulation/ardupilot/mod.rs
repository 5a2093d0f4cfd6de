//! An autopilot in a simulated hull, with what surrounds it on a real vehicle: a MAVLink router, a DVL, and a person at
//! a ground station. The autopilot itself is either Shoal's emulation of ArduPilot, or ArduPilot's own simulator
//! (SITL).

mod emulated;
mod frame;
mod loops;
mod setup;
mod sitl;
mod streams;

use std::path::Path;

use mavlink::dialects::ardupilotmega::{
    COMMAND_LONG_DATA, HEARTBEAT_DATA, MavAutopilot, MavCmd, MavMessage, MavModeFlag, MavSeverity, MavType,
    VISION_POSITION_DELTA_DATA,
};
use shoal_agent::Sensors;
use shoal_agent::drivers::MavlinkWire;
use shoal_protocol::message::Event;
use shoal_protocol::mission::VehicleId;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::Scenario;
use crate::scenario::StationAction;
use crate::world::{AutopilotFault, Sea, Servos};
use setup::Setup;

const SYSTEM: u8 = 1;
const AUTOPILOT: u8 = 1;
const GROUND_STATION: u8 = 255;
const MISSION_PLANNER: u8 = 190;
/// The MAVLink component id from which the vehicle's other devices send.
const PERIPHERAL: u8 = 158;
const TICK_US: u64 = 200_000;

/// The numbers and names of each firmware's modes that can occur in a rehearsal.
const SUB_MODES: [(u32, &str); 5] = [(0, "STABILIZE"), (2, "ALT_HOLD"), (4, "GUIDED"), (9, "SURFACE"), (19, "MANUAL")];
const ROVER_MODES: [(u32, &str); 7] =
    [(0, "MANUAL"), (4, "HOLD"), (5, "LOITER"), (11, "RTL"), (12, "SMART_RTL"), (15, "GUIDED"), (16, "INITIALISING")];

/// The hull's true position and velocity over the ground, which a sensor sample does not hold.
#[derive(Clone, Copy, Default)]
struct Truth {
    position: Vec2,
    velocity: Vec2,
}

trait Firmware {
    /// Receives MAVLink bytes sent to the autopilot.
    fn write(&mut self, bytes: &[u8]);
    /// Feeds it a sensor sample, and returns the MAVLink bytes that it has sent since the last one.
    fn sense(&mut self, sensors: &Sensors, truth: Truth) -> Result<Vec<u8>, String>;
    /// Restarts it, as after a loss of power.
    fn reboot(&mut self);
    /// The thruster commands for the coming tick. `None` if it commands them at every physics step, through `servos`.
    fn steer(&mut self) -> Option<Vec<f64>>;
    fn servos(&mut self) -> Option<&mut dyn Servos>;
}

pub(super) struct Autopilot {
    firmware: Box<dyn Firmware>,
    dives: bool,
    /// Decodes the firmware's messages for the run's record, and encodes those of the ground station and the DVL.
    wire: MavlinkWire,
    /// Until when the link to the agent is cut, and until when a ground station is connected.
    cut_until: Time,
    station_until: Time,
    /// What the ground station has sent, which the router forwards to the agent too.
    overheard: Vec<u8>,
    /// The mode, and whether it is armed.
    state: Option<(u32, bool)>,
    news: Vec<String>,
}

impl Autopilot {
    /// `sitl` is the folder that holds `ardurover` and `ardusub`.
    pub(super) fn start(scenario: &Scenario, id: VehicleId, sitl: Option<&Path>) -> Result<Self, String> {
        let setup = Setup::new(scenario, id);
        Ok(Self {
            dives: setup.dives(),
            firmware: match sitl {
                Some(folder) => Box::new(sitl::Sitl::start(folder, setup)?),
                None => Box::new(emulated::Emulated::new(setup)),
            },
            wire: MavlinkWire::default(),
            cut_until: Time::LONG_AGO,
            station_until: Time::LONG_AGO,
            overheard: Vec::new(),
            state: None,
            news: Vec::new(),
        })
    }

    pub(super) fn servos(&mut self) -> Option<&mut dyn Servos> {
        self.firmware.servos()
    }

    fn modes(&self) -> &'static [(u32, &'static str)] {
        if self.dives { &SUB_MODES } else { &ROVER_MODES }
    }

    /// Feeds the firmware a sensor sample, and returns the MAVLink bytes that reach the agent.
    pub(super) fn report(&mut self, sea: &Sea, id: VehicleId, sensors: &Sensors) -> Result<Vec<u8>, String> {
        let (position, velocity) = sea.motion(id);
        let mut bytes = self.firmware.sense(sensors, Truth { position, velocity })?;
        self.wire.read(&bytes).iter().for_each(|(_, message)| self.note(message));
        if let Some([forward, starboard]) = sensors.dvl.and_then(|dvl| dvl.over_ground_mps).filter(|_| self.dives) {
            let position_delta = [forward, starboard, 0.0].map(|speed_mps| (speed_mps * TICK_US as f64 / 1e6) as f32);
            let report = VISION_POSITION_DELTA_DATA {
                time_delta_usec: TICK_US,
                position_delta,
                confidence: 99.0,
                ..Default::default()
            };
            // Water Linked's DVL driver sends with the ground station's system id.
            self.wire.write(GROUND_STATION, 0, &MavMessage::VISION_POSITION_DELTA(report));
        }
        bytes.extend(self.wire.take_output().into_iter().chain(self.overheard.drain(..)));
        Ok(if sea.now() < self.cut_until { Vec::new() } else { bytes })
    }

    fn note(&mut self, message: &MavMessage) {
        match message {
            MavMessage::HEARTBEAT(it) => {
                let (mode, armed) = (it.custom_mode, it.base_mode.contains(MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED));
                if self.state.replace((mode, armed)) != Some((mode, armed)) {
                    let name =
                        self.modes().iter().find(|(number, _)| *number == mode).map_or("another mode", |it| it.1);
                    self.news.push(format!("{} in {name}", if armed { "armed" } else { "disarmed" }));
                }
            }
            MavMessage::STATUSTEXT(it) if it.severity as u8 <= MavSeverity::MAV_SEVERITY_WARNING as u8 => {
                self.news.push(format!("says: {}", it.text.to_str().unwrap_or_default()));
            }
            _ => {}
        }
    }

    /// Forwards what the agent wrote during a tick, and applies the scenario's autopilot faults and ground station
    /// actions.
    pub(super) fn obey(&mut self, sea: &mut Sea, id: VehicleId, name: &str, from_agent: &[u8]) {
        let now = sea.now();
        for (fault, until) in sea.take_autopilot_faults(id) {
            match fault {
                AutopilotFault::Outage => self.cut_until = until,
                AutopilotFault::Restart => self.firmware.reboot(),
                AutopilotFault::Station(action) => {
                    self.station_until = until;
                    self.act(action);
                }
            }
        }
        if now < self.station_until && now.0.fract() == 0.0 {
            let (mavtype, autopilot) = (MavType::MAV_TYPE_GCS, MavAutopilot::MAV_AUTOPILOT_INVALID);
            let heartbeat = MavMessage::HEARTBEAT(HEARTBEAT_DATA { mavtype, autopilot, ..Default::default() });
            self.wire.write(GROUND_STATION, MISSION_PLANNER, &heartbeat);
            self.overheard = self.wire.take_output();
            self.firmware.write(&self.overheard);
        }
        if now >= self.cut_until {
            self.firmware.write(from_agent);
        }
        self.firmware.steer().into_iter().for_each(|actuators| sea.thrust(id, actuators));
        self.news.drain(..).for_each(|text| sea.log(Event::new(now, name, "firmware", text)));
    }

    /// Sends a command from the ground station. The router delivers it only to its target system, so the agent does not
    /// see it.
    fn act(&mut self, action: StationAction) {
        let mode = |names: &[&str]| self.modes().iter().find(|(_, name)| names.contains(name)).map(|it| it.0 as f32);
        let (command, param1, param2) = match action {
            StationAction::Arm => (MavCmd::MAV_CMD_COMPONENT_ARM_DISARM, 1.0, None),
            StationAction::Disarm => (MavCmd::MAV_CMD_COMPONENT_ARM_DISARM, 0.0, None),
            StationAction::Manual => (MavCmd::MAV_CMD_DO_SET_MODE, 1.0, mode(&["MANUAL"])),
            StationAction::Park => (MavCmd::MAV_CMD_DO_SET_MODE, 1.0, mode(&["HOLD", "SURFACE"])),
        };
        self.wire.write(GROUND_STATION, MISSION_PLANNER, &command_long(command, [param1, param2.unwrap_or(0.0)]));
        let bytes = self.wire.take_output();
        self.firmware.write(&bytes);
    }
}

fn command_long(command: MavCmd, [param1, param2]: [f32; 2]) -> MavMessage {
    let (target_system, target_component) = (SYSTEM, AUTOPILOT);
    MavMessage::COMMAND_LONG(COMMAND_LONG_DATA {
        command,
        param1,
        param2,
        target_system,
        target_component,
        ..Default::default()
    })
}

/// The battery charge as an autopilot reports it: counted down from full after every boot.
#[derive(Default)]
struct ChargeCount {
    /// The charge used before the last reboot, which the autopilot no longer counts.
    forgotten_pct: f64,
    charge_pct: f64,
}

impl ChargeCount {
    fn shown_pct(&mut self, sensors: &Sensors) -> f64 {
        self.charge_pct = sensors.battery_pct.unwrap_or(self.charge_pct);
        self.charge_pct + self.forgotten_pct
    }

    fn reboot(&mut self) {
        self.forgotten_pct = 100.0 - self.charge_pct;
    }
}
