//! The formation's pace: the leader's decision for each beat, the operator's stop, and how long it has stood still.

use shoal_protocol::message::{Duty, Keeping, Member, Pace, Phase, Progress};
use shoal_protocol::plan_clock::PlanClock;
use shoal_protocol::time::Time;

use super::Fleet;

/// A member's word counts for this many of its turns.
const FRESH_TURNS: f64 = 5.0;
/// A formation that is gathering waits this long for a silent member. The ship has replaced it well before.
const GATHER_PATIENCE_S: f64 = 360.0;
/// A stop that lies more than this many rounds astern was chosen on stale word. It is left to the leader's next beat.
const MAX_OVERRUN_ROUNDS: f64 = 4.0;

impl Fleet {
    /// Stops the plan where the order says.
    pub(crate) fn heed_stop(&mut self, now: Time) {
        let Some(at_beat_s) = self.assignment().stop_s.filter(|_| self.cursor.position == 0) else { return };
        let overrun_s = self.plan_clock.seconds(now) - f64::from(at_beat_s);
        if (0.0..MAX_OVERRUN_ROUNDS * self.schedule.round_s()).contains(&overrun_s) {
            let stopped = Progress { at_beat_s, pace: Pace::Hold, next: Some(Pace::Hold) };
            self.plan_clock = PlanClock::new(&self.schedule, now, stopped);
        }
    }

    /// Counts the time that its formation stands still with the ship silent. While the ship is heard, that is its to end.
    pub(crate) fn spend_patience(&mut self, now: Time, dt: f64) {
        let is_unflown = self.plan.as_ref().is_some_and(|plan| self.plan_clock.seconds(now) < plan.duration_s());
        let pace = self.plan_clock.pace(now);
        if pace != Pace::Hold || (is_unflown && !self.is_held() && self.deck(now).is_none()) {
            self.patience.spend(dt, pace);
        }
    }

    pub(crate) fn waited_s(&self) -> f64 {
        self.patience.waited_s
    }

    /// Announces the next pace if this vehicle leads and has not yet. Returns it where it is a change.
    pub(crate) fn set_pace(&mut self, now: Time, phase: Phase, keeping: Keeping, asks_hold: bool) -> Option<Pace> {
        let progress = self.plan_clock.progress(now);
        if !self.is_leading() || progress.next.is_some() {
            return None;
        }
        let plan = self.plan.as_ref()?;
        let stopped = progress.pace == Pace::Hold;
        let allowed = |phase, keeping| match keeping {
            Keeping::Far if stopped || phase != Phase::Survey => Pace::Hold,
            Keeping::Far => plan.slowest_pace(),
            _ => Pace::Full,
        };
        let by_member = |member: &Member| {
            let period_s = self.schedule.period_s(member.vehicle, Some(plan.course()));
            match (self.order.duty(member.vehicle), &self.sightings[member.vehicle.index()]) {
                _ if member.vehicle == self.me => allowed(phase, keeping),
                // It is aboard because it has been recovered, not because it has yet to be launched.
                (Duty::Aboard, Some((seen, _)))
                    if seen.status.phase.is_homing() || seen.status.phase == Phase::Recovered =>
                {
                    Pace::Full
                }
                (Duty::Aboard, _) | (_, None) if stopped => Pace::Hold,
                (Duty::Work, Some((seen, epoch))) if now - seen.time < FRESH_TURNS * period_s => {
                    let briefed = *epoch >= plan.course().id && seen.status.phase.is_afloat();
                    if briefed { allowed(seen.status.phase, seen.status.keeping) } else { Pace::Hold }
                }
                (Duty::Work, Some((seen, _))) if stopped && now - seen.time < GATHER_PATIENCE_S => Pace::Hold,
                _ => Pace::Full,
            }
        };
        // A change announced late in a beat would reach only some, so it waits for the next.
        let late = now.0.rem_euclid(self.schedule.beat_s()) > self.schedule.round_s();
        let next = match plan.course().members.iter().map(by_member).min() {
            _ if late => progress.pace,
            Some(pace) if !(self.is_held() || asks_hold) => pace,
            _ => Pace::Hold,
        };
        self.plan_clock = PlanClock::new(&self.schedule, now, Progress { next: Some(next), ..progress });
        (next != progress.pace).then_some(next)
    }
}
