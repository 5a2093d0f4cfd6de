//! What an agent stores so that it can carry on after a restart, under water too.

use serde::{Deserialize, Serialize};
use shoal_shared::binary::{self, DecodeError};
use shoal_shared::message::{Briefing, Kept, Order};
use shoal_shared::plane::Vec2;
use shoal_shared::time::Time;

use crate::control::Ballast;
use crate::fleet::FleetMemory;
use crate::jobs::{Docking, Errand};
use crate::navigation::Checkpoint;
use crate::safety::Latched;

/// How often it is stored, besides whenever an order or a tripped rung changes it.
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
    pub(crate) errand: Option<Errand>,
    pub(crate) ballast: Option<Ballast>,
    pub(crate) last_fix: Option<(Time, Vec2)>,
    pub(crate) navigation: Option<Checkpoint>,
    pub(crate) fleet: FleetMemory,
    pub(crate) latched: Latched,
}

impl Memory {
    pub(crate) fn read(bytes: &[u8]) -> Result<(Briefing, Self), DecodeError> {
        let (briefing, memory): (Briefing, Self) = binary::decode(bytes)?;
        let order = memory.order.as_packed(briefing.mission.vehicles.len());
        match order {
            Ok(order) if memory.stored.0.is_finite() && memory.clock_ahead_s.is_finite() => {
                Ok((briefing, Self { order, ..memory }))
            }
            _ => Err(DecodeError::Damaged("its order or its clock makes no sense".into())),
        }
    }
}
