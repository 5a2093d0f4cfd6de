//! The answering end of two-way ranging, on a boat or on the ship: how long each frame was held before this one left.

use super::{Outbox, RangingReply, Schedule};
use crate::mission::{MAX_VEHICLES, VehicleId};
use crate::time::Time;

/// Each with its turn on the fleet's clock, and when this station's own clock heard it.
pub struct Answers(Outbox<VehicleId, (VehicleId, Time, Time)>);

impl Default for Answers {
    fn default() -> Self {
        Self(Outbox::new(MAX_VEHICLES))
    }
}

impl Answers {
    pub fn heard(&mut self, from: VehicleId, tdma_slot: Time, own_clock: Time, schedule: &Schedule, is_urgent: bool) {
        // Past a round it may have asked again, unheard, and would take the answer for that question's.
        self.0.post(from, (from, tdma_slot, own_clock), is_urgent.into(), tdma_slot + schedule.round_s());
    }

    /// For a frame that leaves in this turn, at this time by the station's own clock.
    pub fn take(&mut self, tdma_slot: Time, own_clock: Time, most: usize) -> Vec<RangingReply> {
        let answer =
            |(vehicle, asked, heard)| RangingReply { vehicle, shortfall_s: (tdma_slot - asked) - (own_clock - heard) };
        let answers = std::iter::from_fn(|| self.0.next(tdma_slot)).map(answer);
        answers.filter(|reply| (-0.4..6.0).contains(&reply.shortfall_s)).take(most).collect()
    }
}
