//! All that the coordinator is told, and all that it can do.

use serde::{Deserialize, Serialize};
use shoal_files::stored::Stored;
use shoal_protocol::acoustic::{Reception, Transmission};
use shoal_protocol::message::{Event, Identity};
use shoal_protocol::mission::VehicleId;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::ClockState;

use crate::payload::Arrival;
use crate::tickets::Ticket;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Input {
    /// Due five times a second.
    Tick,
    /// A message from the vehicle whose certificate the link has checked.
    Radio {
        from: Identity,
        bytes: Vec<u8>,
    },
    Heard {
        reception: Reception,
        usbl: Option<Usbl>,
    },
    Ship(ShipFix),
    /// Saying it again is harmless.
    Deck(DeckWord),
    /// An operator's command, as JSON. Each is answered with exactly one [`Output::Answer`].
    Command(String),
    /// Something that the operator must know, from outside the core: a failing disk, a refused certificate.
    Alarm(String),
    /// A line for the log about the computer's time of day.
    ClockNote(String),
    /// Only at sea: first of all, and again whenever the process's clock moves.
    Clock(ClockState),
    Vessel(VesselReport),
    /// The serials of the deliveries that are safe in the archive.
    Archived(Vec<u32>),
}

impl Stored for Input {
    const FORMAT_1_NAME: &'static str = "ShipInput";
}

/// Where the ship's USBL head puts the sender of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Usbl {
    /// North and east of the ship.
    pub offset_m: Vec2,
    pub sd_m: f64,
}

/// The place where vehicles are launched and caught, and its motion over the ground.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ShipFix {
    pub position: Vec2,
    pub velocity: Vec2,
    pub heading: Option<f64>,
}

/// Word of a vessel that is not the fleet's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct VesselReport {
    /// Its MMSI, or what the operator calls it.
    pub id: String,
    pub name: Option<String>,
    pub position: Vec2,
    pub velocity: Vec2,
    pub length_m: Option<f64>,
    /// Without further word, it is forgotten after this long.
    pub for_s: f64,
}

impl VesselReport {
    /// The slowest class of AIS reports every three minutes, and one report may be lost.
    pub const AIS_LIFE_S: f64 = 400.0;
    pub const MAX_SPEED_MPS: f64 = 40.0;
    pub const MAX_LENGTH_M: f64 = 500.0;
}

/// What the deck crew says has happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DeckWord {
    Launched(VehicleId),
    Recovered(VehicleId),
}

/// What the deck crew is asked to do. Each replaces the last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DeckRequest {
    #[default]
    Wait,
    Launch(VehicleId),
    Recover(VehicleId),
    /// The mission is over, and every vehicle that can be heard is aboard.
    Secure,
}

/// To be carried out in order: what is remembered must be safe before anything after it is sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Output {
    /// The whole state, for [`crate::Coordinator::resume`].
    Remember(Vec<u8>),
    Radio {
        to: VehicleId,
        bytes: Vec<u8>,
    },
    /// This certificate is not one of the mission's vehicles'. Its connection should be closed.
    Refuse {
        who: Identity,
        why: String,
    },
    Transmit(Transmission),
    Deck(DeckRequest),
    /// The coordinator's own.
    Event(Event),
    /// A vehicle's, come by radio.
    Relayed(Event),
    Answer(Result<Ticket, String>),
    /// The process must move its clock on by so many seconds, before the next input.
    AdvanceClock(f64),
    /// Users' data, for the archive.
    Arrived(Vec<Arrival>),
}
