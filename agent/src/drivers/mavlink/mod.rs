//! Drives ArduSub and ArduRover over MAVLink.
//!
//! A boat runs in GUIDED, on heading and speed. A submersible runs in depth hold, on heading, depth and the agent's own
//! thrust: without a DVL its autopilot has no velocity to close a loop on, other than the one that Shoal would feed it.

mod authority;
mod autopilot;
mod battery;
mod channels;
mod depth;
mod firmware;
mod memory;
mod parameters;
mod steering;
mod telemetry;
mod wire;

use mavlink::MavHeader;
use mavlink::dialects::ardupilotmega::{HEARTBEAT_DATA, MavAutopilot, MavMessage, MavModeFlag, MavState, MavType};
use shoal_protocol::time::Time;

use super::{Demand, Finding, Vehicle};
use crate::io::Sensors;
use autopilot::Autopilot;
use channels::Channels;
use firmware::Firmware;
pub use memory::DriverMemory;
pub use wire::MavlinkWire;

const AUTOPILOT: u8 = 1;
/// ArduPilot obeys sticks, and counts heartbeats, only from its ground station's system ID.
const GROUND_STATION: u8 = 255;
const ONBOARD_COMPUTER: u8 = 191;
const HEARTBEAT_PERIOD_S: f64 = 0.99;

pub(super) struct Mavlink {
    wire: MavlinkWire,
    /// The first supported autopilot whose heartbeat was received.
    autopilot: Option<Autopilot>,
    /// The stored state with which `autopilot` is created.
    remembered: DriverMemory,
    /// A heartbeat came from an autopilot that is neither ArduSub nor ArduRover.
    stranger: bool,
    channels: Channels,
    greeted: Time,
    as_ground_station: bool,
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
    pub(super) fn new(remembered: DriverMemory) -> Self {
        Self {
            wire: MavlinkWire::default(),
            autopilot: None,
            remembered,
            stranger: false,
            channels: Channels::new(),
            greeted: Time::LONG_AGO,
            as_ground_station: false,
        }
    }

    fn hear(&mut self, now: Time, header: MavHeader, message: &MavMessage) {
        let from_an_autopilot = header.component_id == AUTOPILOT;
        if let (None, MavMessage::HEARTBEAT(it)) = (&self.autopilot, message)
            && from_an_autopilot
            && it.autopilot != MavAutopilot::MAV_AUTOPILOT_INVALID
        {
            let known = Firmware::of(it).zip(header.system_id.try_into().ok());
            self.autopilot = known.map(|(firmware, system)| Autopilot::new(now, system, firmware, &self.remembered));
            self.stranger = self.autopilot.is_none();
        }
        if let Some(it) = self.autopilot.as_ref().filter(|it| header.system_id == u32::from(it.system)) {
            self.channels.hear(now, it.firmware, message);
        }
        match &mut self.autopilot {
            Some(it) if from_an_autopilot && header.system_id == u32::from(it.system) => it.hear(now, message),
            Some(it) => it.overhear(now, message),
            None => {}
        }
    }
}

impl Vehicle for Mavlink {
    fn receive(&mut self, now: Time, bytes: &[u8]) {
        for (header, message) in self.wire.read(bytes) {
            self.hear(now, header, &message);
        }
    }

    fn sense(&mut self, now: Time) -> Sensors {
        match &mut self.autopilot {
            Some(autopilot) => Sensors { samples: self.channels.take(), ..autopilot.sense(now) },
            None => Sensors { piloted: self.remembered.piloted, ..Sensors::default() },
        }
    }

    fn drive(&mut self, now: Time, demand: &Demand) -> Vec<u8> {
        let (mut messages, as_ground_station) =
            self.autopilot.as_mut().map(|it| it.drive(now, demand)).unwrap_or_default();
        // The heartbeat goes before any request, or the failsafe would undo the mode that a hand-back sets.
        let is_new_part = std::mem::replace(&mut self.as_ground_station, as_ground_station) != as_ground_station;
        if is_new_part || now - self.greeted >= HEARTBEAT_PERIOD_S {
            self.greeted = now;
            messages.insert(0, heartbeat());
        }
        let known = demand.belief.zip(demand.mission).filter(|_| self.autopilot.is_some());
        messages.extend(known.map(|(belief, mission)| steering::feed(now, belief, mission.site.origin)));
        // Shoal uses the ground station's system ID only while driving. Otherwise it would mask a pilot's lost link.
        let system = if as_ground_station { GROUND_STATION } else { GROUND_STATION - 1 };
        messages.iter().for_each(|message| self.wire.write(system, ONBOARD_COMPUTER, message));
        self.wire.take_output()
    }

    fn fault(&self, now: Time, demand: &Demand) -> Option<String> {
        match &self.autopilot {
            Some(autopilot) => autopilot.fault(now, demand),
            None if self.stranger => Some("its autopilot is neither ArduSub nor ArduRover".to_owned()),
            None => Some("no autopilot has been heard".to_owned()),
        }
    }

    fn describe(&self) -> Option<String> {
        self.autopilot.as_ref().map(|it| format!("{}, system {}", it.firmware.name(), it.system))
    }

    fn memory(&self, now: Time) -> DriverMemory {
        self.autopilot.as_ref().map_or_else(|| self.remembered.clone(), |autopilot| autopilot.memory(now))
    }

    fn hand_back(&mut self) {
        self.autopilot.iter_mut().for_each(Autopilot::hand_back);
    }

    fn take_news(&mut self) -> Vec<String> {
        self.autopilot.as_mut().map(Autopilot::take_news).unwrap_or_default()
    }

    fn is_engaged(&self) -> bool {
        self.autopilot.as_ref().is_some_and(Autopilot::is_engaged)
    }

    fn findings(&self) -> Vec<Finding> {
        self.autopilot.as_ref().map(Autopilot::findings).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests;
