//! How a sortie under way takes a correction of its clock.

use shoal_protocol::acoustic::Reception;
use shoal_protocol::message::TrafficUpdate;
use shoal_protocol::time::Time;

use super::Sortie;
use crate::clock::FleetClock;

/// A smaller correction passes for a long or a short tick.
const STEP_S: f64 = 1.0;

impl Sortie {
    /// `arrived` is by the vehicle's own clock.
    pub(crate) fn take_time_by_radio(&mut self, answer: &TrafficUpdate, arrived: Time) {
        let before = self.clock;
        self.clock.compare(answer, arrived);
        self.absorb_step(&before, "the ship's radio");
    }

    pub(super) fn take_time_from(&mut self, reception: &Reception) {
        let before = self.clock;
        if let Some(slow_s) = self.link.find_time(&self.briefing.mission, reception, self.navigator.own(), &before) {
            self.clock.advance(slow_s);
            self.absorb_step(&before, "the frames that it hears");
        }
    }

    /// Carries on across a step of the fleet's time as it would across a restart, from what it remembers.
    fn absorb_step(&mut self, before: &FleetClock, source: &str) {
        let step_s = before.ahead_s() - self.clock.ahead_s();
        if before.is_lost() != self.clock.is_lost() {
            self.stored = Time::LONG_AGO;
        }
        if step_s.abs() < STEP_S {
            return;
        }
        // A lost clock was slow by the time that the computer was off, and that time did pass. Any other step did not.
        let passed = before.is_lost() && step_s > 0.0;
        let memory = if passed { self.memory() } else { self.memory().stepped(step_s, self.fleet.schedule()) };
        let (now, channel) = (self.now + step_s, self.link.channel().clone());
        let restored = Self::restored((*self.briefing).clone(), memory, channel);
        let old = std::mem::replace(self, restored);
        (self.clock, self.now, self.news, self.unsent) = (old.clock, now, old.news, old.unsent);
        self.payload = old.payload;
        if !passed {
            self.payload.post.step_clock(step_s);
        }
        self.tell("clock", format!("moves its clock by {step_s:+.1} s, to the fleet's time by {source}"));
    }
}
