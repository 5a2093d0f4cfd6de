//! Presents the sea's vehicles, modems and ship in their real devices' protocols, for the drivers to rehearse against.
//!
//! Nothing here waits. The processes write before they finish a tick and read as they begin the next, so on one machine
//! the bytes keep step with the sea at any speed.

mod autopilot;
mod loops;
mod modems;
mod ship;
mod socket;

use std::sync::Arc;

use shoal_agent::Sensors;
use shoal_agent::vehicles::Readings;
use shoal_shared::acoustic::{Channel, FrameKind, Station, Transmission};
use shoal_shared::keys::COORDINATOR;
use shoal_shared::message::VehicleId;
use shoal_shared::mission::Mission;
use shoal_shared::port::text::Lines;
use shoal_shared::port::{Device, Protocol};
use shoal_shared::problem::Problem;
use shoal_shared::time::Time;

use crate::Scenario;
use crate::sea::{Happening, Sea};
use autopilot::Autopilot;
use modems::{Emulated, Reaction};
use socket::Socket;

enum Part {
    Modem(Box<dyn Emulated>),
    /// With the latest sample.
    Autopilot(VehicleId, Box<(Autopilot, Sensors)>),
    Json(VehicleId, Lines),
    Nmea,
    /// Whether it has been asked to report.
    Gpsd(bool),
}

struct Presented {
    station: Station,
    protocol: Protocol,
    socket: Socket,
    part: Part,
    /// The station's own clock.
    now: Time,
}

pub(crate) struct Emulation {
    scenario: Arc<Scenario>,
    status_bytes: usize,
    devices: Vec<Presented>,
}

/// The station that has this name, and what plays its device.
fn cast(mission: &Mission, name: &str, device: &Device) -> Result<(Station, Part), String> {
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
        (Protocol::Mavlink, Station::Vehicle(id)) if mission.model_of(id).can_stop() => {
            Part::Autopilot(id, Box::new((Autopilot::new(mission.model_of(id).clone()), Sensors::default())))
        }
        (Protocol::Mavlink, Station::Vehicle(_)) => {
            return Err(format!("{name} steers by fins, unlike ArduSub. Use json."));
        }
        (Protocol::Json, Station::Vehicle(id)) => Part::Json(id, Lines::default()),
        (Protocol::Nmea, Station::Ship) => Part::Nmea,
        (Protocol::Gpsd, Station::Ship) => Part::Gpsd(false),
        _ => return Err("mavlink and json are a vehicle's, nmea and gpsd the coordinator's.".to_owned()),
    };
    Ok((station, part))
}

impl Emulation {
    /// Opens each named station's device, and fills in the ports that were left to be picked.
    pub(crate) fn open(scenario: &Arc<Scenario>, wanted: &mut [(String, Device)]) -> Result<Self, Problem> {
        let mut devices: Vec<Presented> = Vec::new();
        for (name, device) in wanted {
            let place = format!("--device {name}={device}");
            let refuse = |why: String| Problem::new(&place, None, why);
            let ((station, part), protocol) =
                (cast(scenario.mission(), name, device).map_err(refuse)?, device.protocol);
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

    /// Sends through the devices what is theirs to tell, and leaves the rest. Of a sample, that is the clock.
    pub(crate) fn divert(&mut self, sea: &Sea, happenings: &mut Vec<Happening>) {
        let origin = self.scenario.mission().site.origin;
        for Presented { station, socket, part, now, .. } in &mut self.devices {
            use {shoal_agent::Input as Agent, shoal_coordinator::Input as Ship};
            if *station == Station::Ship {
                *now = sea.now();
            }
            happenings.retain_mut(|happening| {
                let bytes = match (happening, &mut *part) {
                    (Happening::Vehicle(id, _), _) if *station != Station::Vehicle(*id) => return true,
                    (Happening::Ship(_), _) if *station != Station::Ship => return true,
                    (Happening::Vehicle(id, Agent::Sensors(sensors)), part) => {
                        *now = sensors.time;
                        if let Some(report) = part.report(sensors, sea.velocity(*id)) {
                            socket.write(&report);
                            *sensors =
                                Sensors { time: sensors.time, clock_set: sensors.clock_set, ..Sensors::default() };
                        }
                        return true;
                    }
                    (Happening::Vehicle(_, Agent::Heard(reception)), Part::Modem(modem)) => {
                        modem.heard(*now, reception, None)
                    }
                    (Happening::Ship(Ship::Heard { reception, usbl }), Part::Modem(modem)) => {
                        modem.heard(*now, reception, *usbl)
                    }
                    (Happening::Ship(Ship::Ship(fix)), Part::Nmea) => ship::nmea(fix, origin),
                    (Happening::Ship(Ship::Ship(fix)), Part::Gpsd(true)) => ship::gpsd(fix, origin),
                    (Happening::Ship(Ship::Ship(_)), Part::Gpsd(false)) => Vec::new(),
                    _ => return true,
                };
                socket.write(&bytes);
                false
            });
        }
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
                        // A modem is not told what a frame is, so the record goes by its sender and size.
                        let kind = match station {
                            Station::Ship => FrameKind::Ship,
                            _ if bytes.len() > self.status_bytes => FrameKind::Ranging,
                            _ => FrameKind::Status,
                        };
                        sea.transmit(*station, Transmission { at, kind, bytes });
                    }
                }
                Part::Autopilot(id, state) => {
                    let (autopilot, sample) = &mut **state;
                    socket.write(&autopilot.command(*now, &bytes));
                    sea.thrust(*id, autopilot.steer(&std::mem::take(sample), sea.velocity(*id)));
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
    /// What a vehicle makes of a sample.
    fn report(&mut self, sensors: &Sensors, velocity: shoal_shared::plane::Vec2) -> Option<Vec<u8>> {
        match self {
            Self::Autopilot(_, state) => {
                state.1 = sensors.clone();
                Some(state.0.report(sensors, velocity))
            }
            Self::Json(..) => Some(format!("{}\n", serde_json::json!(Readings::from(sensors))).into_bytes()),
            _ => None,
        }
    }
}
