//! What an agent stores so that it can carry on after a restart, under water too.

use crate::bounds::Bounds;
use serde::{Deserialize, Serialize};
use shoal_files::stored::{self, Stored};
use shoal_protocol::acoustic::Schedule;
use shoal_protocol::binary::DecodeError;
use shoal_protocol::message::{Briefing, Kept, Order};
use shoal_protocol::payload::Post;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::{Boot, Time};

use crate::behaviours::{CurrentTask, Docking};
use crate::control::Ballast;
use crate::failsafes::Latched;
use crate::fleet::FleetMemory;
use crate::navigation::{Checkpoint, Seaway};

/// How often it is stored, besides whenever an order or a tripped failsafe changes it.
pub(crate) const PERIOD_S: f64 = 5.0;

/// It is stored after the briefing.
#[derive(Serialize, Deserialize)]
pub(crate) struct Memory {
    /// On the fleet's clock.
    pub(crate) stored: Time,
    pub(crate) clock_ahead_s: f64,
    pub(crate) order: Order,
    pub(crate) aborted: bool,
    pub(crate) launched: Option<Time>,
    pub(crate) kept: Kept,
    pub(crate) docking: Docking,
    pub(crate) task: CurrentTask,
    pub(crate) ballast: Option<Ballast>,
    pub(crate) last_fix: Option<(Time, Vec2)>,
    pub(crate) navigation: Option<Checkpoint>,
    #[serde(default)]
    pub(crate) seaway: Seaway,
    pub(crate) fleet: FleetMemory,
    pub(crate) latched: Latched,
    #[serde(default)]
    pub(crate) boot: Option<Boot>,
    #[serde(default)]
    pub(crate) awaits_sound: bool,
    /// The epoch of the last order to take the vehicle back from a pilot. Each is carried out once.
    #[serde(default)]
    pub(crate) handed_back: u32,
    /// Those that the operator has added.
    #[serde(default)]
    pub(crate) keep_outs: Vec<Vec<Vec2>>,
    #[serde(default)]
    pub(crate) post: Post,
}

#[derive(Deserialize)]
struct StoredMemory(Briefing, Memory);

impl Stored for StoredMemory {
    const FORMAT_1_NAME: &'static str = "StoredMemory";
}

impl Memory {
    pub(crate) fn read(bytes: &[u8]) -> Result<(Briefing, Self), DecodeError> {
        let StoredMemory(briefing, memory) = stored::decode(bytes)?;
        Bounds::check(&memory.keep_outs).map_err(DecodeError::Damaged)?;
        let order = memory.order.as_packed(&briefing.mission);
        match order {
            Ok(order) if memory.stored.0.is_finite() && memory.clock_ahead_s.is_finite() => {
                Ok((briefing, Self { order, ..memory }))
            }
            _ => Err(DecodeError::Damaged("its order or its clock makes no sense".into())),
        }
    }

    /// The same state, restated for a fleet's time that has been moved by `step_s`, with no time passing.
    pub(crate) fn stepped(mut self, step_s: f64, schedule: &Schedule) -> Self {
        self.fleet.step_clock(self.stored, step_s, schedule);
        self.navigation.iter_mut().for_each(|checkpoint| checkpoint.step_clock(step_s));
        Self { stored: self.stored + step_s, launched: self.launched.map(|launched| launched + step_s), ..self }
    }
}
