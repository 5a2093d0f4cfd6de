//! The leader's one decision: the pace of the next beat.

use shoal_protocol::message::{Duty, Keeping, Member, Pace, Phase, Progress};
use shoal_protocol::plan_clock::PlanClock;
use shoal_protocol::time::Time;

use super::Fleet;

/// A member's word counts for this many of its turns.
const FRESH_TURNS: f64 = 5.0;
/// A formation that is gathering waits this long for a silent member. The ship has replaced it well before.
const GATHER_PATIENCE_S: f64 = 360.0;

impl Fleet {
    /// Announces the next pace if this vehicle leads and has not yet. Returns it where it is a change.
    pub(crate) fn set_pace(&mut self, now: Time, phase: Phase, keeping: Keeping) -> Option<Pace> {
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
            Some(pace) if !self.order.hold => pace,
            _ => Pace::Hold,
        };
        self.plan_clock = PlanClock::new(&self.schedule, now, Progress { next: Some(next), ..progress });
        (next != progress.pace).then_some(next)
    }
}
