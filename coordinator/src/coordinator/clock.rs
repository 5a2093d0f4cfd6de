//! The ship keeps the fleet's time. This is how it gets it back after its computer has restarted.
//!
//! Its process then goes on from the journal's time, which is slow by however long it was down. Vehicles that are out
//! cannot all be told a new time, so the ship takes theirs: from the first report by radio, or from two frames by sound.

use shoal_protocol::acoustic::Reception;
use shoal_protocol::message::Report;
use shoal_protocol::time::{ClockState, Time};

use super::Coordinator;
use crate::io::Output;

/// With no word of the time for so many rounds, and at least the seconds after, the ship's own stands.
const PATIENCE_ROUNDS: f64 = 8.0;
const MIN_PATIENCE_S: f64 = 30.0;

/// A ship that does not know the fleet's time sends nothing by sound, since it would speak in others' turns.
#[derive(Clone, Copy)]
pub(super) struct LostClock {
    since: Time,
    /// The computer's time of day less the clock: the best guess, if nobody knows better.
    system_ahead_s: f64,
}

impl Coordinator {
    pub(super) fn note_clock(&mut self, state: &ClockState) {
        self.state.boot = Some(state.boot);
        if state.lost {
            self.lost_clock = Some(LostClock { since: self.now, system_ahead_s: state.system_ahead_s });
        }
    }

    pub(super) fn take_time_by_radio(&mut self, report: &Report, out: &mut Vec<Output>) {
        if self.lost_clock.is_some() && !report.readiness.clock_lost && report.time.0.abs() < 1e12 {
            let source = self.mission.name_of(report.status.vehicle).to_owned();
            self.advance_clock(report.time - self.now, &source, out);
        }
    }

    /// Returns whether the frame has moved the clock.
    pub(super) fn take_time_by_sound(&mut self, reception: &Reception, out: &mut Vec<Output>) -> bool {
        let (ship, _) = self.ship();
        let slow_s = self.link.find_time(&self.mission, reception, ship, self.lost_clock.is_some());
        slow_s.inspect(|&slow_s| self.advance_clock(slow_s, "the frames that it hears", out)).is_some()
    }

    pub(super) fn review_clock(&mut self, out: &mut Vec<Output>) {
        let Some(LostClock { since, system_ahead_s }) = self.lost_clock else { return };
        let patience_s = (PATIENCE_ROUNDS * self.link.schedule().round_s()).max(MIN_PATIENCE_S);
        if self.state.roster.afloat().next().is_none() || self.now - since > patience_s {
            self.advance_clock(system_ahead_s, "its own computer", out);
        }
    }

    /// The clock only ever moves forward, so no turn is used twice and nothing that is stored lies in the future.
    fn advance_clock(&mut self, by_s: f64, source: &str, out: &mut Vec<Output>) {
        let by_s = by_s.max(0.0);
        (self.now, self.lost_clock, self.stored) = (self.now + by_s, None, None);
        self.state.boot.iter_mut().for_each(|boot| boot.at = boot.at + by_s);
        self.state.log.note(self.now, "clock", format!("the ship takes the time from {source}: {by_s:.1} s on"));
        out.push(Output::AdvanceClock(by_s));
    }
}
