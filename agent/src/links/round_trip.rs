//! Two-way ranging without extra frames. A diver's status is the question; each beacon's next frame answers it, saying
//! how long the beacon held it. Each clock times only its own interval, so their offset cancels.

use shoal_protocol::acoustic::{Answers, RangingReply};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::navigator::NavState;

/// What a range loses for each second that an answer was held: two clocks 50 ppm out, and velocities known to 0.05 m/s.
const DOUBT_MPS: f64 = 0.06;

/// A frame's turn on the fleet's clock, and when this vehicle's own clock sent or heard it.
#[derive(Clone, Copy)]
struct Stamp {
    tdma_slot: Time,
    own_clock: Time,
}

pub(super) struct RoundTrips {
    pub(super) answers: Answers,
    /// This vehicle's two latest frames: the newer may still be waiting for its turn.
    asked: [Option<Stamp>; 2],
}

pub(super) struct Trip {
    /// The mean of the way up and the way down.
    pub(super) one_way_s: f64,
    took_s: f64,
}

impl RoundTrips {
    pub(super) fn new() -> Self {
        Self { answers: Answers::default(), asked: [None; 2] }
    }

    /// Notes this vehicle's frame, and returns the answers that it carries.
    pub(super) fn speak(&mut self, tdma_slot: Time, own_clock: Time, most: usize) -> Vec<RangingReply> {
        self.asked = [Some(Stamp { tdma_slot, own_clock }), self.asked[0]];
        self.answers.take(tdma_slot, own_clock, most)
    }

    pub(super) fn complete(&self, reply: &RangingReply, tdma_slot: Time, own_clock: Time) -> Option<Trip> {
        let asked = self.asked.iter().flatten().find(|asked| asked.tdma_slot < tdma_slot)?;
        let (took_s, held_s) = (own_clock - asked.own_clock, (tdma_slot - asked.tdma_slot) - reply.shortfall_s);
        Some(Trip { one_way_s: (took_s - held_s) / 2.0, took_s })
    }
}

impl Trip {
    /// The range at the answer's arrival, and the doubt that the wait adds. Both ends have moved since the question.
    pub(super) fn range_now(
        &self,
        mean_m: f64,
        own: &NavState,
        beacon: Vec2,
        velocity: Vec2,
        depth_m: f64,
    ) -> (f64, f64) {
        let apart = |ago_s: f64| {
            ((own.position - beacon) - (own.velocity - velocity) * ago_s).norm().hypot(own.depth_m - depth_m)
        };
        (mean_m + (apart(0.0) - apart(self.took_s)) / 2.0, DOUBT_MPS * self.took_s)
    }
}

#[cfg(test)]
mod tests {
    use shoal_protocol::acoustic::Schedule;
    use shoal_protocol::mission::VehicleId;

    use super::*;

    #[test]
    fn the_clocks_offset_cancels_and_motion_is_allowed_for() {
        // The beacon's clock is 0.25 s ahead. The diver draws away at 1.5 m/s: 150 m on the way up, 154.65 m down.
        let (mut diver, mut beacon) = (RoundTrips::new(), RoundTrips::new());
        diver.speak(Time(10.0), Time(10.0), 0);
        let schedule = Schedule::new(&crate::sortie::tests::mission());
        beacon.answers.heard(VehicleId(3), Time(10.0), Time(10.35), &schedule, false);
        let replies = beacon.speak(Time(13.0), Time(13.25), 2);
        let trip = diver.complete(&replies[0], Time(13.0), Time(13.1031)).unwrap();
        let own = NavState { position: Vec2::new(160.0, 0.0), velocity: Vec2::new(1.5, 0.0), ..NavState::default() };
        let (range_m, _) = trip.range_now(trip.one_way_s * 1500.0, &own, Vec2::zeros(), Vec2::zeros(), 0.0);
        assert!((range_m - 154.65).abs() < 0.01);
    }
}
