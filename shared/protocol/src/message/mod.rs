//! What the ship and the vehicles say to each other, whichever link carries it.

mod order;
mod radio;
mod status;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use order::{Aim, Answer, Assignment, Course, Duty, Line, Member, Order, Reply, Signal, Stage, Stick, Tasking};
pub use radio::{Briefing, Carried, FromShip, FromVehicle, Identity, Kept, Readiness, Report, Sighting, TrafficUpdate};
pub use status::{
    Current, Finding, Keeping, Obstacle, Pace, Phase, Progress, SUBMERGED_M, ShipStatus, ShortEpoch, Status, Trouble,
};

use crate::time::Time;

/// A line of the logbook.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Event {
    pub time_s: Time,
    /// A vehicle's name, `coordinator`, or `world` for what only the simulator knows.
    pub source: String,
    pub kind: String,
    pub text: String,
}

impl Event {
    /// The kind of the events that an operator must acknowledge.
    pub const ALARM: &str = "alarm";

    pub fn new(time: Time, source: &str, kind: &str, text: impl Into<String>) -> Self {
        Self { time_s: time, source: source.to_owned(), kind: kind.to_owned(), text: text.into() }
    }
}
