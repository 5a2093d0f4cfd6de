//! The messages that QUIC carries while a vehicle's antenna is out of the water.
//!
//! The exchange keeps no state about connections. A vehicle reports once a second; the ship answers with whatever the
//! report shows to be missing. So any message may be lost, and either end may restart.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Current, Event, Order, ShipStatus, Status, Stick};
use crate::mission::{Mission, VehicleId};
use crate::plane::Vec2;
use crate::time::Time;
use crate::vessel::Vessel;

/// Who a vehicle is, as its certificate says.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    pub name: String,
    pub uuid: Uuid,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "the large variant is by far the commonest")]
pub enum FromVehicle {
    /// Asks for a briefing.
    Hello(Identity),
    Report(Report),
    Event(Event),
    Payload(Carried),
}

/// A bundle of users' data, in the form that [`crate::payload`] gives it for either link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Carried {
    pub sortie: Uuid,
    /// `None` for the ship.
    pub from: Option<VehicleId>,
    pub sent: Time,
    /// A boat has heard it by sound, and passes it on: it is often nearer to a diver than the ship is.
    pub is_relayed: bool,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// The sortie that the vehicle was briefed for.
    pub sortie: Uuid,
    pub time: Time,
    pub epoch: u32,
    pub status: Status,
    pub current: Current,
    /// Why the self-test fails, if it does.
    pub unfit: Option<String>,
    /// Acoustic frames that it has refused.
    pub refused_frames: u32,
    /// The divers that it has heard since its last report. A boat is often nearer to them than the ship is.
    pub relayed: Vec<Sighting>,
    pub kept: Kept,
    #[serde(default)]
    pub readiness: Readiness,
    /// How many of the operator's keep-outs it holds.
    #[serde(default)]
    pub keep_outs: u8,
}

/// What the deck needs to know of a vehicle, beyond its status.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Readiness {
    /// What its self-test is still waiting for. Nothing is wrong, but it cannot be launched yet.
    pub waiting: Option<String>,
    /// It does not know the fleet's time, so the times in its report mean nothing.
    pub clock_lost: bool,
    /// It has yet to hear the ship by sound, and will not leave for the work until it has.
    pub awaits_sound: bool,
    /// A pilot, or its autopilot's failsafe, has it.
    pub piloted: bool,
    /// It lies within the crew's reach.
    pub alongside: bool,
}

/// When a vehicle was in its slot. With it the ship can credit work that it did not hear being done.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Kept {
    pub course: u32,
    /// From and to, in seconds of the plan.
    pub stretches_s: Vec<[f64; 2]>,
}

impl Kept {
    /// With more breaks than this, the earliest stretches are forgotten.
    pub const MAX_STRETCHES: usize = 48;

    pub fn extend(&mut self, course: u32, since_s: f64, until_s: f64) {
        if std::mem::replace(&mut self.course, course) != course {
            self.stretches_s.clear();
        }
        self.stretches_s.pop_if(|[from_s, _]| *from_s == since_s);
        self.stretches_s.push([since_s, until_s]);
        if self.stretches_s.len() > Self::MAX_STRETCHES {
            self.stretches_s.remove(0);
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum FromShip {
    Briefing(Box<Briefing>),
    Order(Order),
    /// Logs name a message by this word.
    #[serde(rename = "Picture")]
    TrafficUpdate(TrafficUpdate),
    /// With when it was so. Sent at once, unasked.
    Stick(Time, Stick),
    /// All that the operator has added in this sortie.
    KeepOuts(Vec<Vec<Vec2>>),
    /// The ship's own, or another vehicle's that it forwards.
    Payload(Carried),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Briefing {
    /// Names this one run of the mission. Acoustic tags cover it, so frames of another day are refused.
    pub sortie: Uuid,
    pub you: VehicleId,
    pub mission: Mission,
    /// The fleet's time when this was sent.
    #[serde(default)]
    pub time: Time,
}

/// What the ship knows of a vehicle's surroundings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrafficUpdate {
    pub time: Time,
    pub ship: ShipStatus,
    /// Pooled over the fleet.
    pub current: Current,
    pub sightings: Vec<Sighting>,
    /// These have just reported from too far off to matter, so whatever was last heard of them is out of date.
    pub elsewhere: Vec<VehicleId>,
    /// The time in the report that this answers. With `time`, it lets the vehicle compare its clock with the ship's.
    #[serde(default)]
    pub answers: Time,
    /// The ship has restarted its computer, and has yet to learn the fleet's time again.
    #[serde(default)]
    pub clock_lost: bool,
    /// The oldest epoch that any vehicle of this team holds. While that is behind, its boats relay the order by sound.
    #[serde(default)]
    pub team_epoch: Option<u32>,
    /// The other traffic that comes nearest to the fleet.
    #[serde(default)]
    pub vessels: Vec<Vessel>,
}

/// A vehicle's latest status, and when it was true.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sighting {
    pub time: Time,
    pub status: Status,
    /// It came by radio, so the next is due within a second or two.
    pub by_radio: bool,
}
