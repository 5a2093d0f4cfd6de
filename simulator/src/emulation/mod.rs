//! Emulates the simulated vehicles, modems and ship in their real devices' protocols, so that the real drivers can be
//! rehearsed against them.
//!
//! Nothing here blocks. The processes write before they finish a tick and read as they begin the next, so on one
//! machine the bytes stay in step with the simulation at any speed.

mod ardupilot;
mod modems;
mod ship;
mod socket;

use std::path::Path;
use std::sync::Arc;

use shoal_agent::Sensors;
use shoal_agent::drivers::Readings;
use shoal_io::keys::COORDINATOR;
use shoal_io::port::text::Lines;
use shoal_io::port::{Device, Protocol};
use shoal_protocol::acoustic::{Channel, FrameKind, Station, Transmission};
use shoal_protocol::mission::VehicleId;
use shoal_protocol::model::Model;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;

use crate::Scenario;
use crate::world::{Sea, Servos, WorldEvent};
use ardupilot::Autopilot;
use modems::{Emulated, Reaction};
use socket::Socket;

enum Part {
    Modem(Box<dyn Emulated>),
    Autopilot(VehicleId, Box<Autopilot>),
    Json(VehicleId, Lines),
    Nmea,
    /// True once the client has asked for reports with `?WATCH`.
    Gpsd(bool),
}

struct Presented {
    station: Station,
    protocol: Protocol,
    socket: Socket,
    part: Part,
    /// The time by the station's own clock.
    now: Time,
}

pub(crate) struct Emulation {
    scenario: Arc<Scenario>,
    status_bytes: usize,
    devices: Vec<Presented>,
}

fn is_driven_by_thrusters(model: &Model) -> bool {
    model.can_stop() && !model.is_slow() && model.pump.is_none()
}

/// Finds the station called `name`, and creates the emulator for its device.
fn cast(scenario: &Scenario, name: &str, device: &Device, sitl: Option<&Path>) -> Result<(Station, Part), String> {
    let mission = scenario.mission();
    let station = match mission.find(name) {
        Some(id) => Station::Vehicle(id),
        None if name == COORDINATOR => Station::Ship,
        None => return Err(format!("the scenario has no {name}. Name one of its vehicles, or {COORDINATOR}.")),
    };
    let part = match (device.protocol, station) {
        (Protocol::Modem(modem), _) if modem == mission.acoustic.modem => {
            Part::Modem(modems::emulate(modem, device.port.baud()))
        }
        (Protocol::Modem(_), _) => return Err(format!("the scenario's modem is {}.", mission.acoustic.modem.name())),
        (Protocol::Mavlink, Station::Vehicle(id)) if is_driven_by_thrusters(mission.model_of(id)) => {
            Part::Autopilot(id, Box::new(Autopilot::start(scenario, id, sitl).map_err(|why| format!("{why}."))?))
        }
        (Protocol::Mavlink, Station::Vehicle(_)) => {
            return Err(format!("{name} moves by fins or by a pump, unlike an ArduSub or an ArduRover. Use json."));
        }
        (Protocol::Json, Station::Vehicle(id)) => Part::Json(id, Lines::default()),
        (Protocol::Nmea, Station::Ship) => Part::Nmea,
        (Protocol::Gpsd, Station::Ship) => Part::Gpsd(false),
        _ => return Err("mavlink and json are a vehicle's, nmea and gpsd the coordinator's.".to_owned()),
    };
    Ok((station, part))
}

impl Emulation {
    /// Opens each named station's device, and replaces any port number 0 in `wanted` with the one that was picked. With
    /// `sitl`, each autopilot is an ArduPilot SITL program from that folder.
    pub(crate) fn open(
        scenario: &Arc<Scenario>,
        wanted: &mut [(String, Device)],
        sitl: Option<&Path>,
    ) -> Result<Self, Problem> {
        let mut devices: Vec<Presented> = Vec::new();
        for (name, device) in wanted {
            let place = format!("--device {name}={device}");
            let refuse = |why: String| Problem::new(&place, None, why);
            let ((station, part), protocol) = (cast(scenario, name, device, sitl).map_err(refuse)?, device.protocol);
            if devices.iter().any(|other| (other.station, other.protocol.purpose()) == (station, protocol.purpose())) {
                return Err(refuse(format!("{name} has such a device already.")));
            }
            let socket = Socket::open(&mut device.port).map_err(|error| {
                refuse(format!("cannot present it here: {error}. Choose a free port or a new path."))
            })?;
            devices.push(Presented { station, protocol, socket, part, now: Time::default() });
        }
        Ok(Self { status_bytes: Channel::status_bytes(scenario.mission()), scenario: Arc::clone(scenario), devices })
    }

    /// The vehicles that have an autopilot, which runs whether or not their agent does.
    pub(crate) fn autopilots(&self) -> Vec<VehicleId> {
        self.devices
            .iter()
            .filter_map(|it| if let Part::Autopilot(id, _) = it.part { Some(id) } else { None })
            .collect()
    }

    /// The autopilots that run in lockstep with their hull's physics, several steps to a tick.
    pub(crate) fn servos(&mut self) -> Vec<(VehicleId, &mut dyn Servos)> {
        let parts = self.devices.iter_mut().map(|device| &mut device.part);
        parts
            .filter_map(|part| if let Part::Autopilot(id, it) = part { Some((*id, it.servos()?)) } else { None })
            .collect()
    }

    /// Sends each event that an emulated device would report through that device, and removes it from `world_events`. A
    /// sensor sample that goes through a device stays in the list, reduced to its clock fields.
    pub(crate) fn divert(&mut self, sea: &Sea, world_events: &mut Vec<WorldEvent>) -> Result<(), Problem> {
        let (origin, mut outcome) = (self.scenario.mission().site.origin, Ok(()));
        for Presented { station, socket, part, now, .. } in &mut self.devices {
            use {shoal_agent::Input as Agent, shoal_coordinator::Input as Ship};
            if *station == Station::Ship {
                *now = sea.now();
            }
            world_events.retain_mut(|world_event| {
                let bytes = match (world_event, &mut *part) {
                    (WorldEvent::Vehicle(id, _), _) if *station != Station::Vehicle(*id) => return true,
                    (WorldEvent::Ship(_), _) if *station != Station::Ship => return true,
                    (WorldEvent::Vehicle(id, Agent::Sensors(sensors)), part) => {
                        *now = sensors.time;
                        if let Some(report) = part.report(sea, *id, sensors) {
                            match report {
                                Ok(bytes) => socket.write(&bytes),
                                Err(why) => outcome = Err(Problem::new("--sitl", None, format!("{why}."))),
                            }
                            *sensors =
                                Sensors { time: sensors.time, clock_set: sensors.clock_set, ..Sensors::default() };
                        }
                        return true;
                    }
                    (WorldEvent::Vehicle(_, Agent::Heard(reception)), Part::Modem(modem)) => {
                        modem.heard(*now, reception, None)
                    }
                    (WorldEvent::Ship(Ship::Heard { reception, usbl }), Part::Modem(modem)) => {
                        modem.heard(*now, reception, *usbl)
                    }
                    (WorldEvent::Ship(Ship::Ship(fix)), Part::Nmea) => ship::nmea(fix, origin),
                    (WorldEvent::Ship(Ship::Ship(fix)), Part::Gpsd(true)) => ship::gpsd(fix, origin),
                    (WorldEvent::Ship(Ship::Vessel(vessel)), Part::Nmea | Part::Gpsd(true)) => {
                        ship::ais(vessel, origin)
                    }
                    (WorldEvent::Ship(Ship::Ship(_) | Ship::Vessel(_)), Part::Gpsd(false)) => Vec::new(),
                    _ => return true,
                };
                socket.write(&bytes);
                false
            });
        }
        outcome
    }

    /// Carries out what the drivers wrote during a tick.
    pub(crate) fn obey(&mut self, sea: &mut Sea) {
        for Presented { station, socket, part, now, .. } in &mut self.devices {
            let bytes = socket.read();
            match part {
                Part::Modem(modem) => {
                    let mut reaction = Reaction::default();
                    modem.command(*now, &bytes, &mut reaction);
                    socket.write(&reaction.reply);
                    for (at, bytes) in reaction.sent {
                        // A modem is not told a frame's kind, so for the run's record it is inferred from the sender
                        // and size.
                        let kind = match station {
                            Station::Ship => FrameKind::Ship,
                            _ if bytes.len() > self.status_bytes => FrameKind::Ranging,
                            _ => FrameKind::Status,
                        };
                        sea.transmit(*station, Transmission { at, kind, bytes });
                    }
                }
                Part::Autopilot(id, autopilot) => {
                    autopilot.obey(sea, *id, self.scenario.mission().name_of(*id), &bytes)
                }
                Part::Json(id, lines) => {
                    let read = |line: &String| serde_json::from_str::<serde_json::Value>(line).ok();
                    if let Some(mut command) = lines.add(&bytes).last().and_then(read) {
                        let actuators = command.pointer_mut("/drive/actuators").map(serde_json::Value::take);
                        sea.thrust(
                            *id,
                            actuators.and_then(|list| serde_json::from_value(list).ok()).unwrap_or_default(),
                        );
                    }
                }
                Part::Gpsd(watched) => *watched |= bytes.starts_with(b"?WATCH"),
                Part::Nmea => {}
            }
        }
    }
}

impl Part {
    /// Encodes a sensor sample in the vehicle's protocol. `None` if this device is not a vehicle's.
    fn report(&mut self, sea: &Sea, id: VehicleId, sensors: &Sensors) -> Option<Result<Vec<u8>, String>> {
        match self {
            Self::Autopilot(_, autopilot) => Some(autopilot.report(sea, id, sensors)),
            Self::Json(..) => Some(Ok(format!("{}\n", serde_json::json!(Readings::from(sensors))).into_bytes())),
            _ => None,
        }
    }
}
