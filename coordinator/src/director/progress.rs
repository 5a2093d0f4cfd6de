//! Takes in what vehicles report of their progress, and credits it to their steps.

use shoal_protocol::message::{Keeping, Kept, Phase, Sighting};
use shoal_protocol::mission::{Mission, TeamId, VehicleId};
use shoal_protocol::plan_clock::PlanClock;

use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::{Context, Director, StepRecord};
use crate::planning;

/// At the end of a course, the ship waits this many cycles for each diver's last report, and at least the time after.
const LAST_REPORT_CYCLES: f64 = 8.0;
const MIN_LAST_REPORT_S: f64 = 90.0;

/// Between two reports further apart than this, a surveyor's track is not known.
const MAX_GAP_S: f64 = 40.0;
/// A surveyor sees what was planned only within this of its slot's depth.
const AT_DEPTH_M: f64 = 2.0;
/// What is excused on either side of a report: the going out and the coming back.
const EXCUSED_S: f64 = 30.0;

/// A surveyor's report from a line, at the right depth.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    line: u32,
    time: Time,
    position: Vec2,
    is_in_slot: bool,
}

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
        self.note_off_slot(team, seen, progress_s, context.mission.vehicles[status.vehicle.index()].sonar);
        if let Some(streak_s) = status.keeping.streak_s() {
            self.credit(
                context.mission,
                status.vehicle,
                &Kept { course, stretches_s: vec![[progress_s - streak_s, progress_s]] },
            );
        }
    }

    /// A surveyor that goes round an obstacle still sees the seabed where it says that it is. What an obstacle or
    /// the seabed makes it miss is excused.
    fn note_off_slot(
        &mut self,
        team: TeamId,
        Sighting { time, status, .. }: &Sighting,
        progress_s: f64,
        has_sonar: bool,
    ) {
        let (state, present) = (&mut self.teams[team.index()], self.order.assignments[team.index()].itinerary.first());
        let Some(id) = state.step.filter(|id| present.is_some_and(|tasking| tasking.step == Some(*id))) else { return };
        let (Some(plan), StepRecord { step, planner, radii_m, .. }) = (&state.plan, &mut self.steps[id.index()]) else {
            return;
        };
        let Some(member) = planning::surveyors(&plan.course().members).find(|member| member.vehicle == status.vehicle)
        else {
            return;
        };
        let is_in_slot = status.keeping.streak_s().is_some();
        let is_at_depth = is_in_slot
            || (step.altitude_m.is_none()
                && (status.depth_m - plan.depth_m(&member.slot, progress_s)).abs() < AT_DEPTH_M);
        if (status.phase, status.keeping) == (Phase::Survey, Keeping::Excused) && (has_sonar || !is_at_depth) {
            planner.get_mut().excuse(plan, member, (progress_s - EXCUSED_S).max(0.0)..progress_s + EXCUSED_S);
        }
        let on_line = plan
            .target(&member.slot, progress_s)
            .line
            .zip(status.position)
            .filter(|_| status.phase == Phase::Survey && is_at_depth);
        let Some((line, position)) = on_line else {
            state.marks.remove(&status.vehicle);
            return;
        };
        *radii_m = (radii_m.0 + status.radius95_m, radii_m.1 + 1.0);
        let before = state.marks.insert(status.vehicle, Mark { line, time: *time, position, is_in_slot });
        let before = before.filter(|mark| mark.line == line && *time - mark.time < MAX_GAP_S);
        if !is_in_slot || before.is_some_and(|mark| !mark.is_in_slot) {
            planner.get_mut().credit_off_slot(step, [before.map_or(position, |mark| mark.position), position]);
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
        let is_away = |id: VehicleId| state.manning.absent.contains(&id) || context.roster[id].missing;
        planning::surveyors(&plan.course().members)
            .all(|member| has_reported(member.vehicle) || is_away(member.vehicle))
            || state.step.is_some_and(|id| self.steps[id.index()].planner.get().is_done())
            || context.now - since > (LAST_REPORT_CYCLES * context.schedule.cycle_s()).max(MIN_LAST_REPORT_S)
    }
}
