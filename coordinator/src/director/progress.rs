//! Takes in what vehicles report of their progress, and credits it to their steps.

use shoal_protocol::message::{Keeping, Kept, Sighting};
use shoal_protocol::mission::{Mission, TeamId, VehicleId};
use shoal_protocol::plan_clock::PlanClock;

use super::{Context, Director};
use crate::planning;

/// At the end of a course, the ship waits this many cycles for each diver's last report, and at least the time after.
const LAST_REPORT_CYCLES: f64 = 8.0;
const MIN_LAST_REPORT_S: f64 = 90.0;

impl Director {
    /// Takes what a status says of its formation's progress and of the work done. `epoch` is the one that it holds.
    pub(crate) fn note(&mut self, seen: &Sighting, epoch: u32, context: &mut Context) {
        let (status, team) = (&seen.status, self.order.team_of(context.mission, seen.status.vehicle));
        self.follow_team(team, seen, epoch, context);
        let state = &mut self.teams[team.index()];
        let Some(plan) =
            state.plan.as_ref().filter(|plan| epoch >= plan.course().id && status.course_mark == plan.course().mark)
        else {
            return;
        };
        let (clock, course) = (PlanClock::new(context.schedule, seen.time, status.progress), plan.course().id);
        let progress_s = clock.seconds(seen.time).min(plan.duration_s());
        if plan.slot(status.vehicle).is_some() && (status.leading || status.progress.next.is_some()) {
            state.plan_clock = Some(clock);
        }
        if let Some(streak_s) = status.keeping.streak_s() {
            self.credit(
                context.mission,
                status.vehicle,
                &Kept { course, stretches_s: vec![[progress_s - streak_s, progress_s]] },
            );
        }
    }

    /// Takes a vehicle's own account of when it was in its slot.
    pub(crate) fn credit(&mut self, mission: &Mission, vehicle: VehicleId, kept: &Kept) {
        let team = self.order.team_of(mission, vehicle);
        let (state, present) = (&self.teams[team.index()], self.order.assignments[team.index()].itinerary.first());
        let Some(id) = state.step.filter(|id| present.is_some_and(|tasking| tasking.step == Some(*id))) else { return };
        let Some(plan) = state.plan.as_ref().filter(|plan| plan.course().id == kept.course) else { return };
        let Some(member) = plan.course().members.iter().find(|member| member.vehicle == vehicle) else { return };
        let record = &mut self.steps[id.index()];
        for &[from_s, to_s] in kept.stretches_s.iter().take(Kept::MAX_STRETCHES).filter(|[from, to]| from <= to) {
            record.planner.get_mut().credit(&record.step, plan, member, from_s.max(0.0)..to_s.min(plan.duration_s()));
        }
    }

    /// Whether the course has run out, and every surveyor that can be heard has reported what it flew.
    pub(super) fn is_flown(&mut self, team: TeamId, context: &Context) -> bool {
        let state = &mut self.teams[team.index()];
        let Some(plan) = state.plan.as_ref().filter(|plan| state.progress_s(context.now) >= plan.duration_s()) else {
            state.flown = None;
            return false;
        };
        let since = *state.flown.get_or_insert(context.now);
        let has_reported = |id: VehicleId| {
            context.roster[id]
                .sighting
                .is_some_and(|seen| seen.time > since && matches!(seen.status.keeping, Keeping::On(_) | Keeping::Near))
        };
        planning::surveyors(&plan.course().members).all(|member| has_reported(member.vehicle))
            || state.step.is_some_and(|id| self.steps[id.index()].planner.get().is_done())
            || context.now - since > (LAST_REPORT_CYCLES * context.schedule.cycle_s()).max(MIN_LAST_REPORT_S)
    }
}
