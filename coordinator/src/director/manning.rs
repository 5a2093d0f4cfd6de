//! Decides whom a course still needs, to save ship time: it flies on without a diver where that finishes sooner than
//! gathering anew, and sends home whoever has nothing more to do.

use serde::{Deserialize, Serialize};

use shoal_protocol::message::{Duty, Member, Pace};
use shoal_protocol::mission::{StepId, TeamId, VehicleId};
use shoal_protocol::plan::Plan;

use super::courses::Outset;
use super::{Context, Director, StepRecord, is_operators};
use crate::planners::AnyPlanner;
use crate::planning::{self, Candidate};
use crate::roster::Whereabouts;

/// Stopping and moving off again take about this many beats, besides the passage to the new course.
const REFORMING_BEATS: f64 = 3.0;
/// What surveyors flew in this many cycles may not have been reported yet.
const UNREPORTED_CYCLES: f64 = 3.0;
/// A diver whose lanes hold less than this share of the area unseen has nothing to see. So little is left at any seam.
const SLIVER_SHARE: f64 = 2e-5;
/// Of the divers that a course gives nothing to see, this many stay, in case one that has work fails.
const RESERVE_DIVERS: usize = 1;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Manning {
    /// The members that the present course is flown without.
    pub(super) absent: Vec<VehicleId>,
    /// Who is not needed if the present course goes well. `None` until that has been worked out.
    #[serde(skip)]
    idle: Option<Vec<VehicleId>>,
}

impl StepRecord {
    /// The planner as it will be when these members have flown the plan from `from_s` to its end.
    pub(super) fn after<'a>(
        &self,
        plan: &Plan,
        members: impl IntoIterator<Item = &'a Member>,
        from_s: f64,
    ) -> AnyPlanner {
        let mut flown = self.planner.clone();
        let planner = flown.get_mut();
        members.into_iter().for_each(|member| planner.credit(&self.step, plan, member, from_s..plan.duration_s()));
        planner.close(plan);
        flown
    }
}

impl Director {
    /// Why the course must be laid again for a member that has left it, or has come back.
    pub(super) fn review_members(
        &mut self,
        team: TeamId,
        candidates: &[Candidate],
        context: &mut Context,
    ) -> Option<String> {
        let Context { mission, now, .. } = *context;
        let state = &self.teams[team.index()];
        let members = &state.plan.as_ref()?.course().members;
        let is_candidate = |id: &VehicleId| candidates.iter().any(|one| one.vehicle == *id);
        if let Some(&back) = state.manning.absent.iter().find(|id| is_candidate(id)) {
            return Some(format!("{} is back", mission.name_of(back)));
        }
        let gone: Vec<VehicleId> = members.iter().map(|member| member.vehicle).filter(|id| !is_candidate(id)).collect();
        // A formation that has stopped would wait for a silent member, and has little to lose by a new course.
        let is_moving = state.plan_clock.is_some_and(|clock| clock.pace(now) != Pace::Hold);
        let is_flown = state.flown.is_some();
        let is_settled = |id: &&VehicleId| {
            state.manning.absent.contains(id) && (is_moving || is_flown || self.order.duty(**id) != Duty::Work)
        };
        let name = mission.name_of(*gone.iter().find(|id| !is_settled(id))?);
        let saved_s = if is_moving { self.saving_s(team, &gone, candidates, context) } else { None };
        let Some(saved_s) = saved_s.filter(|saved_s| *saved_s > 0.0) else {
            return Some(format!("{name} is out"));
        };
        let text = format!(
            "{name} is out: the formation keeps going, which should save {saved_s:.0} s, and comes back for what it misses"
        );
        context.log.note(context.now, "plan", text);
        self.teams[team.index()].manning = Manning { absent: gone, idle: None };
        None
    }

    /// How much sooner the step ends by finishing the present course without `gone` than by laying it again now. `None` if
    /// it cannot be flown without them.
    fn saving_s(
        &mut self,
        team: TeamId,
        gone: &[VehicleId],
        candidates: &[Candidate],
        context: &Context,
    ) -> Option<f64> {
        let state = &self.teams[team.index()];
        let id = state.step.filter(|id| self.steps[id.index()].planner.get().can_fill_gaps())?;
        let (plan, progress_s) = (state.plan.clone()?, state.progress_s(context.now));
        let (absent, present): (Vec<&Member>, Vec<&Member>) =
            plan.course().members.iter().partition(|member| gone.contains(&member.vehicle));
        let can_be_spared = |member: &&Member| member.slot.dives() && !is_operators(self.order.duty(member.vehicle));
        (absent.iter().all(can_be_spared) && present.iter().any(|member| member.slot.dives())).then_some(())?;

        let record = &self.steps[id.index()];
        let from_s = (progress_s - UNREPORTED_CYCLES * context.schedule.cycle_s()).max(0.0);
        let (left_now, left_later) = (record.planner.clone(), record.after(&plan, present, from_s));
        let at_the_end = |one: &Candidate| Candidate {
            position: one.slot.map_or(one.position, |slot| plan.target(&slot, plan.duration_s()).position),
            ..*one
        };
        let later: Vec<Candidate> = candidates.iter().map(at_the_end).collect();
        let flying_on_s = plan.duration_s() - progress_s + self.time_to_ship_s(id, left_later, &later, context)?;
        Some(self.time_to_ship_s(id, left_now, candidates, context)? - flying_on_s)
    }

    /// How long these vehicles would take to gather, fly what `planner` has left of a step, and come back to the ship.
    fn time_to_ship_s(
        &mut self,
        id: StepId,
        planner: AnyPlanner,
        candidates: &[Candidate],
        context: &Context,
    ) -> Option<f64> {
        let (team, speed_mps) = (self.steps[id.index()].step.team, self.steps[id.index()].step.speed_mps);
        let outset @ Outset { from, .. } = self.outset(team, candidates, context);
        if planner.get().is_done() {
            return Some((from - context.ship).norm() / speed_mps);
        }
        let real = std::mem::replace(&mut self.steps[id.index()].planner, planner);
        let time_s = self.draft(team, Some(id), candidates, outset, context).map(|plan| {
            let to_go_m =
                |one: &Candidate| Some((plan.target(&plan.slot(one.vehicle)?, 0.0).position - one.position).norm());
            let gathering_m = candidates.iter().filter_map(to_go_m).fold(0.0, f64::max);
            let home_m =
                (plan.target(&plan.course().members[0].slot, plan.duration_s()).position - context.ship).norm();
            REFORMING_BEATS * context.schedule.beat_s()
                + (gathering_m + home_m) / speed_mps
                + self.steps[id.index()].time_to_finish_s(&plan)
        });
        self.steps[id.index()].planner = real;
        time_s
    }

    /// Sends home those whom the team's last course does not need, so that the deck recovers them while the rest work.
    pub(super) fn review_idle(&mut self, team: TeamId, context: &mut Context) {
        let Context { mission, now, .. } = *context;
        let state = &self.teams[team.index()];
        let is_last = |id: &StepId| self.open_steps(team).all(|other| other == *id) && state.stale.is_none();
        let Some((id, plan)) = state.step.filter(is_last).zip(state.plan.as_ref()) else { return };
        let idle = state.manning.idle.clone().unwrap_or_else(|| self.idle(id, plan, context));
        let is_out = |id: &VehicleId| {
            context.roster[*id].whereabouts == Whereabouts::Afloat
                && context.roster[*id].is_sound(now)
                && self.order.duty(*id) == Duty::Work
        };
        let (divers, spares): (Vec<VehicleId>, Vec<VehicleId>) =
            idle.iter().copied().filter(is_out).partition(|id| plan.slot(*id).is_some());
        // On a roll call, word is too slow for one to leave across the lanes of others that are still coming up.
        let is_below = |member: &Member| {
            let record = &context.roster[member.vehicle];
            !record.lost && record.sighting.is_some_and(|seen| seen.status.is_below())
        };
        let divers_may_go = !(context.schedule.has_roll_call() && plan.course().members.iter().any(is_below));
        // A spare stays for as long as it can without keeping the deck waiting at the end.
        let progress_s = state.progress_s(now);
        let recovery_s = (spares.len() + 1) as f64 * mission.ship.recovery_interval_s;
        let spares_may_go = progress_s > 0.0 && plan.duration_s() - progress_s < recovery_s;

        let manning = &mut self.teams[team.index()].manning;
        let divers = if divers_may_go { divers } else { Vec::new() };
        manning.idle = Some(idle);
        manning.absent.extend(&divers);
        let done: Vec<VehicleId> = divers.into_iter().chain(spares.into_iter().filter(|_| spares_may_go)).collect();
        if let [first, more @ ..] = &done[..] {
            self.amend(|order| done.iter().for_each(|id| order.duties[id.index()] = Duty::Home));
            let more = if more.is_empty() { String::new() } else { format!(" and {} more", more.len()) };
            context.log.note(
                now,
                "plan",
                format!("there is no more work for {}{more}: sent home", mission.name_of(*first)),
            );
        }
    }

    /// The spares, and the divers whose lanes are all seen already. Nobody, unless this course will finish the step.
    fn idle(&self, id: StepId, plan: &Plan, context: &Context) -> Vec<VehicleId> {
        let (record, members) = (&self.steps[id.index()], &plan.course().members);
        let absent = &self.teams[record.step.team.index()].manning.absent;
        let present = || planning::surveyors(members).filter(|member| !absent.contains(&member.vehicle));
        if !record.step.task.has_lines() || !record.after(plan, present(), 0.0).get().is_done() {
            return Vec::new();
        }
        let has_begun =
            record.planner.get().can_fill_gaps() && self.teams[record.step.team.index()].share_at_start > 0.0;
        let sees_nothing = |member: &&Member| {
            has_begun
                && member.slot.dives()
                && record.after(plan, [*member], 0.0).get().share_done() < record.share_done() + SLIVER_SHARE
        };
        let divers =
            present().filter(|member| member.slot != members[0].slot).filter(sees_nothing).skip(RESERVE_DIVERS);
        let spares =
            self.order.members(context.mission, record.step.team).into_iter().filter(|id| plan.slot(*id).is_none());
        divers.map(|member| member.vehicle).chain(spares).collect()
    }
}
