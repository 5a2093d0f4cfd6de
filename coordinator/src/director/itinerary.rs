//! A team's itinerary: its present course, and the next steps that it carries in case the ship falls silent.

use shoal_protocol::message::{Assignment, Course, Sighting, Tasking};
use shoal_protocol::mission::{Mission, StepId, TeamId};
use shoal_protocol::plan::Plan;

use super::courses::Outset;
use super::{Context, Director, StepState, TeamState};
use crate::planning;

/// A team that has not been heard for this many rounds may be going on by itself. Its leader waits longer.
const OUT_OF_TOUCH_ROUNDS: f64 = 8.0;

impl Director {
    pub(super) fn others(&self, team: TeamId) -> impl Iterator<Item = (TeamId, &TeamState)> {
        (0..).map(TeamId).zip(&self.teams).filter(move |(other, _)| *other != team)
    }

    /// Whether a step is tied to a place, unlike a wait.
    pub(super) fn holds_its_water(&self, step: Option<StepId>) -> bool {
        step.is_some_and(|id| !self.steps[id.index()].step.task.is_anywhere())
    }

    /// Works out the plan and the footprints from the order.
    pub(super) fn read_itinerary(&mut self, mission: &Mission, team: TeamId) {
        let courses = self.assignment(team).itinerary.iter().map_while(|tasking| tasking.course.clone());
        let plans: Vec<Plan> = courses.map(|course| Plan::new(mission, course)).collect();
        let state = &mut self.teams[team.index()];
        state.footprints =
            plans.iter().filter(|_| mission.teams.len() > 1).map(|plan| plan.footprint(mission)).collect();
        state.plan = plans.into_iter().next();
    }

    pub(super) fn set_itinerary(&mut self, mission: &Mission, team: TeamId, itinerary: Vec<Tasking>) {
        if self.assignment(team).itinerary == itinerary {
            return;
        }
        // Each course takes an epoch for its id, so the order's own must end up past them all.
        let last_id = itinerary.iter().filter_map(|tasking| Some(tasking.course.as_ref()?.id)).max();
        self.order.epoch = self.order.epoch.max(last_id.unwrap_or(0).saturating_sub(1));
        self.amend(|order| order.assignments[team.index()].itinerary = itinerary);
        self.read_itinerary(mission, team);
    }

    /// Gives the team a new present course. Whatever of other teams' it is in the way of is planned again.
    pub(super) fn start_itinerary(&mut self, team: TeamId, tasking: Tasking, context: &mut Context) {
        let is_new_step = self.assignment(team).itinerary.first().is_none_or(|present| present.step != tasking.step);
        if is_new_step {
            self.amend(|order| {
                let assignment = &mut order.assignments[team.index()];
                (assignment.homeward, assignment.aim) = (false, None);
            });
        }
        if let Some(course) = &tasking.course {
            course.members.iter().for_each(|member| context.roster[member.vehicle].last_role = Some(member.slot.role));
            self.next_line += course.lines.len() as u32;
        }
        let holds_its_water = self.holds_its_water(tasking.step);
        self.set_itinerary(context.mission, team, vec![tasking]);
        let state = &mut self.teams[team.index()];
        (state.plan_clock, state.stale, state.flown, state.carried, state.laid) =
            (None, None, None, None, Some(context.now));
        state.wait.begin_course();
        state.manning = Default::default();
        let Some(used) = state.footprints.first().cloned() else { return };
        let is_shared = |other: &Vec<_>| planning::is_shared(context.mission, &used, other);
        for other in context.mission.team_ids().filter(|other| *other != team) {
            let only_waits = !self.holds_its_water(self.teams[other.index()].step);
            let state = &mut self.teams[other.index()];
            if holds_its_water && only_waits && state.footprints.first().is_some_and(is_shared) {
                state.stale = Some("another team needs the water".to_owned());
            }
            state.carried.take_if(|_| state.footprints.iter().skip(1).any(is_shared));
        }
    }

    /// Makes every team's carried steps be planned afresh, after the operator has changed a step.
    pub(crate) fn note_edit(&mut self) {
        self.teams.iter_mut().for_each(|team| (team.carried, team.retry) = (None, None));
        self.changes += 1;
    }

    /// The steps that a team could go on to by itself, in order: those that are flown in formation and wait for no other
    /// team.
    fn steps_to_carry(&self, mission: &Mission, team: TeamId, present: StepId) -> Vec<StepId> {
        let mut chain = vec![present];
        // Vehicles know the mission's own steps, but of one that the operator added only its course.
        let can_judge = |id: StepId| {
            let step = &self.steps[id.index()].step;
            step.task.is_carried()
                && (id.index() < mission.steps.len() || (step.when.is_none() && step.until.is_none()))
        };
        while chain.len() < Assignment::MAX_TASKINGS && can_judge(present) {
            let next = self.open_steps(team).find(|id| !chain.contains(id) && self.blocker(*id, &chain).is_none());
            let Some(next) = next.filter(|&id| can_judge(id)) else { break };
            chain.push(next);
        }
        chain.split_off(1)
    }

    pub(super) fn review_carried(&mut self, team: TeamId, context: &mut Context) {
        let (mission, state) = (context.mission, &self.teams[team.index()]);
        let (Some(present), Some(mut last), None) = (state.step, state.plan.as_ref(), &state.stale) else { return };
        let wanted = self.steps_to_carry(mission, team, present);
        if state.carried.as_ref() == Some(&wanted) {
            return;
        }
        let (mut itinerary, candidates) =
            (self.assignment(team).itinerary[..1].to_vec(), self.candidates(team, context));
        let (mut plan, mut lines) = (last.clone(), last.course().lines.len());
        for (count, &id) in (1..).zip(&wanted) {
            last = &plan;
            let (from, mark) =
                (last.target(&last.course().members[0].slot, last.duration_s()).position, last.course().mark);
            let outset = Outset {
                from,
                id: self.order.epoch + count,
                mark: (mark + 1) % Course::MARKS,
                first_line: self.next_line,
            };
            let Some(next) = self.draft(team, Some(id), &candidates, outset, context) else { break };
            let (needed, mut used) =
                (next.footprint(mission), self.others(team).flat_map(|(_, other)| &other.footprints));
            lines += next.course().lines.len();
            if lines > Course::MAX_LINES || used.any(|used| planning::is_shared(mission, &needed, used)) {
                break;
            }
            drop(used);
            self.next_line += next.course().lines.len() as u32;
            itinerary.push(Tasking { step: Some(id), course: Some(next.course().clone()) });
            plan = next;
        }
        self.set_itinerary(mission, team, itinerary);
        self.teams[team.index()].carried = Some(wanted);
    }

    /// Whether the team carries further steps and is out of touch. Deciding anything for it could then fly a step twice.
    pub(super) fn may_have_gone_on(&self, team: TeamId, context: &Context) -> bool {
        let [Tasking { course: Some(course), .. }, _, ..] = &self.assignment(team).itinerary[..] else { return false };
        let records =
            || course.members.iter().map(|member| &context.roster[member.vehicle]).filter(|record| !record.lost);
        let is_heard = |seen: Sighting| context.now - seen.time < OUT_OF_TOUCH_ROUNDS * context.schedule.round_s();
        records().next().is_some() && !records().any(|record| record.sighting.is_some_and(is_heard))
    }

    /// Catches up with a team whose status shows that it has gone on by itself. A leader does that only with its step
    /// ended and all its members present, so those steps are done on its word.
    pub(super) fn follow_team(&mut self, team: TeamId, seen: &Sighting, epoch: u32, context: &mut Context) {
        let (assignment, state) = (self.assignment(team), &self.teams[team.index()]);
        let has_mark =
            |tasking: &Tasking| tasking.course.as_ref().is_some_and(|course| course.mark == seen.status.course_mark);
        let Some(position @ 1..) = assignment.itinerary.iter().position(has_mark) else { return };
        let (Some(present), Some(plan), Some(laid)) = (assignment.itinerary[0].step, &state.plan, state.laid) else {
            return;
        };
        // By sound an epoch is known only by its low bits, so a vehicle that is far behind could look up to date.
        let has_had_time = self.steps[present.index()].step.until.is_some() || context.now - laid >= plan.duration_s();
        if epoch < assignment.revision || !(seen.by_radio || (seen.status.leading && has_had_time)) {
            return;
        }
        let mut passed = assignment.itinerary.clone();
        let rest = passed.split_off(position);
        for Tasking { step, course } in passed {
            let (Some(id), Some(course)) = (step.filter(|id| self.steps[id.index()].state.is_open()), course) else {
                continue;
            };
            let (record, plan) = (&mut self.steps[id.index()], Plan::new(context.mission, course));
            record.started.get_or_insert(context.now);
            if record.step.until.is_none() {
                let planner = record.planner.get_mut();
                plan.course()
                    .members
                    .iter()
                    .for_each(|member| planner.credit(&record.step, &plan, member, 0.0..plan.duration_s()));
                planner.close(&plan);
            }
            // A step that is longer than one course is not done by flying that course.
            match record.step.until.is_some() || !record.step.task.has_lines() || record.planner.get().is_done() {
                true => self.end_step(
                    id,
                    StepState::Done,
                    "the team went on while the ship was silent",
                    context.log,
                    context.now,
                ),
                false => record.state = StepState::Pending,
            }
        }
        self.teams[team.index()].step = None;
        if let Some(id) = rest[0].step.filter(|id| self.steps[id.index()].state.is_open()) {
            self.begin_step(id, context);
        }
        self.set_itinerary(context.mission, team, rest);
        let state = &mut self.teams[team.index()];
        (state.plan_clock, state.stale, state.flown, state.carried, state.share_at_start) =
            (None, None, None, None, 0.0);
        state.manning = Default::default();
    }
}
