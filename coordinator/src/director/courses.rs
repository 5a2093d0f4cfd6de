//! Lays a team's course, and lays it again whenever it will no longer do.

use shoal_protocol::message::{Course, Duty, Member, Stage, Tasking};
use shoal_protocol::mission::{Mission, Step, StepId, Task, TeamId, VehicleId, Wait};
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::{Pose, Vec2};

use super::{Context, Director, is_operators};
use crate::planners::AnyPlanner;
use crate::planning::{self, Candidate, Request};
use crate::roster::Whereabouts;

/// With too few vehicles to go on, the ship waits this long for a silent one to come back.
const SHORT_HANDED_S: f64 = 420.0;
/// A vehicle that has come back is worth a new course only if this much of the old one is left.
const WORTH_REFORMING_S: f64 = 600.0;
/// A team goes back for gaps until this many courses in a row have gained next to nothing.
const MAX_FRUITLESS: u32 = 2;
const FRUITLESS_SHARE: f64 = 0.001;
/// A current this much over the allowance calls for slower, wider turns.
const CURRENT_EXCESS_MPS: f64 = 0.12;

/// Where a course begins, and what it is to be called.
#[derive(Clone, Copy)]
pub(super) struct Outset {
    pub(super) from: Vec2,
    pub(super) id: u32,
    pub(super) mark: u8,
    pub(super) first_line: u32,
}

/// What a team flies while its next step is not ready.
fn standby(team: TeamId) -> Step {
    let (name, task) = (String::new(), Task::Wait(Wait { for_s: None }));
    let (speed_mps, swath_m, overlap_m, slots) = (1.0, 1.0, 0.0, Vec::new());
    Step {
        name,
        team,
        task,
        speed_mps,
        swath_m,
        overlap_m,
        figure: None,
        slots,
        after: None,
        when: None,
        until: None,
        entry: None,
        altitude_m: None,
        route_depths_m: Vec::new(),
    }
}

impl Director {
    pub(super) fn review_course(&mut self, team: TeamId, context: &mut Context) {
        let Some(id) = self.teams[team.index()].step else { return self.review_standby(team, context) };
        let (candidates, now) = (self.candidates(team, context), context.now);
        if self.is_flown(team, context) && self.teams[team.index()].stale.is_none() {
            let (state, planner) = (&mut self.teams[team.index()], self.steps[id.index()].planner.get_mut());
            state.plan.iter().for_each(|plan| planner.close(plan));
            let share = planner.share_done();
            state.fruitless = if share - state.share_at_start < FRUITLESS_SHARE { state.fruitless + 1 } else { 0 };
            state.stale = Some(format!("{:.1}% of the work is left", 100.0 * (1.0 - share)));
        }
        let Some(why) = self.teams[team.index()].stale.clone().or_else(|| self.grounds(team, &candidates, context))
        else {
            self.teams[team.index()].short_handed = None;
            return;
        };
        if self.steps[id.index()].planner.get().is_done() {
            self.conclude_step(id, "the formation has no room for the rest", context.log, now);
        } else if self.teams[team.index()].fruitless >= MAX_FRUITLESS {
            self.conclude_step(id, "going back for the gaps gains nothing", context.log, now);
        } else if !self.lay_course(team, &candidates, &why, context) {
            if self.steps[id.index()].planner.get().is_exhausted() {
                self.conclude_step(id, "the rest cannot be reached", context.log, now);
            } else if !self.awaits_vehicles(team, &candidates, context) {
                self.fail(team, "too few vehicles are left, or they have no room", context);
            }
        }
    }

    /// Whether a team that cannot make a formation may yet be able to.
    fn awaits_vehicles(&mut self, team: TeamId, candidates: &[Candidate], context: &Context) -> bool {
        let (since, now) = (*self.teams[team.index()].short_handed.get_or_insert(context.now), context.now);
        let members = self.order.members(context.mission, team);
        let may_return = |&id: &VehicleId| {
            let record = &context.roster[id];
            let out_for_good = record.in_trouble() || record.withheld || record.whereabouts == Whereabouts::Recovered;
            !out_for_good && self.order.duty(id) != Duty::Home && candidates.iter().all(|one| one.vehicle != id)
        };
        let is_held = members.iter().any(|&id| is_operators(self.order.duty(id)) || context.roster[id].is_piloted(now));
        (now - since < SHORT_HANDED_S || self.order.stage == Stage::Preparing || is_held)
            && members.iter().any(may_return)
    }

    /// A team whose next step is not ready stays on deck, or else waits in open water.
    fn review_standby(&mut self, team: TeamId, context: &mut Context) {
        if self.teams[team.index()].waiting.is_none() {
            return;
        }
        let candidates = self.candidates(team, context);
        let members = self.order.members(context.mission, team);
        if members.iter().all(|&id| context.roster[id].whereabouts != Whereabouts::Afloat) {
            return self.set_itinerary(context.mission, team, Vec::new());
        }
        let is_standing_by = self.assignment(team).itinerary.first().is_some_and(|tasking| tasking.step.is_none());
        let has_moved_on = self.teams[team.index()].plan.is_none() || self.teams[team.index()].stale.is_some();
        if !is_standing_by || has_moved_on || self.grounds(team, &candidates, context).is_some() {
            let course = self.draft(team, None, &candidates, self.outset(team, &candidates, context), context);
            self.start_itinerary(
                team,
                Tasking { step: None, course: course.map(|plan| plan.course().clone()) },
                context,
            );
        }
    }

    /// Why the present course will no longer do.
    fn grounds(&mut self, team: TeamId, candidates: &[Candidate], context: &mut Context) -> Option<String> {
        if let Some(why) = self.review_members(team, candidates, context) {
            return Some(why);
        }
        let state = &self.teams[team.index()];
        let (plan, progress_s) = (state.plan.as_ref()?, state.progress_s(context.now));
        let members = &plan.course().members;
        let worth_it = progress_s == 0.0 || plan.duration_s() - progress_s > WORTH_REFORMING_S;
        let would_grow = |step: &Step| {
            let slots = planning::slots_for(context.mission, step, candidates);
            slots.len() > members.len()
                && planning::assign(context.mission, &step.task, &slots, candidates, Pose::default(), None).len()
                    > members.len()
        };
        let has_room =
            || state.step.map_or_else(|| would_grow(&standby(team)), |id| would_grow(&self.steps[id.index()].step));
        if worth_it && candidates.len() > members.len() && has_room() {
            return Some("another vehicle is available".to_owned());
        }
        let current = context.roster.current();
        let current_mps = current.velocity.norm();
        if worth_it
            && !plan.course().is_station()
            && current_mps - 2.0 * current.sd_mps > state.current_mps + CURRENT_EXCESS_MPS
        {
            self.teams[team.index()].current_mps = (current_mps + CURRENT_EXCESS_MPS / 2.0).min(3.0);
            return Some(format!("the current is {current_mps:.2} m/s, more than was planned for"));
        }
        None
    }

    pub(super) fn outset(&self, team: TeamId, candidates: &[Candidate], context: &Context) -> Outset {
        let is_out = |one: &&Candidate| context.roster[one.vehicle].whereabouts == Whereabouts::Afloat;
        let has_slots = candidates.iter().filter(is_out).any(|one| one.slot.is_some());
        let places: Vec<Vec2> = candidates
            .iter()
            .filter(is_out)
            .filter(|one| one.slot.is_some() == has_slots)
            .map(|one| one.position)
            .collect();
        Outset {
            from: if places.is_empty() { context.ship } else { places.iter().sum::<Vec2>() / places.len() as f64 },
            id: self.order.epoch + 1,
            mark: self.assignment(team).course().map_or(1, |course| (course.mark + 1) % Course::MARKS),
            first_line: self.next_line,
        }
    }

    /// Plans a course for one of the team's steps, or for standing by. `None` if these vehicles make no formation.
    pub(super) fn draft(
        &mut self,
        team: TeamId,
        id: Option<StepId>,
        candidates: &[Candidate],
        outset: Outset,
        context: &Context,
    ) -> Option<Plan> {
        let Context { mission, bounds, ship, now, .. } = *context;
        let taken: Vec<Vec<Vec2>> =
            self.others(team).filter_map(|(_, other)| other.footprints.first().cloned()).collect();
        let (state, idle) = (&self.teams[team.index()], standby(team));
        let is_under_way =
            self.order.assignments[team.index()].itinerary.first().is_some_and(|tasking| tasking.step == id);
        let (step, planner) = match id.map(|id| &mut self.steps[id.index()]) {
            Some(record) => (&record.step, &mut record.planner),
            None => (&idle, &mut AnyPlanner::new(mission, &idle)),
        };
        // A step begins with the roles that `shoal check` printed. After that, each keeps what it has if it can.
        let mut candidates: Vec<Candidate> =
            candidates.iter().copied().filter(|one| !context.roster[one.vehicle].missing).collect();
        if !is_under_way && id.is_some() {
            let cast = planning::casting(mission, step, &self.order.members(mission, team));
            let cast_slot = |vehicle| cast.iter().find(|member| member.vehicle == vehicle).map(|member| member.slot);
            candidates.iter_mut().for_each(|one| one.slot = cast_slot(one.vehicle));
        }
        let slots = planning::slots_for(mission, step, &candidates);
        let around = state.plan.as_ref().filter(|_| is_under_way).zip(slots.first());
        let around = around.map(|(plan, slot)| plan.target(slot, state.progress_s(now)));
        let around = around.map_or(Pose { position: outset.from, heading: 0.0 }, |at| Pose {
            position: at.position,
            heading: at.heading,
        });
        // Whoever has taken the lead keeps it.
        let is_leading =
            |id: &VehicleId| is_under_way && context.roster[*id].sighting.is_some_and(|seen| seen.status.leading);
        let ids = || candidates.iter().map(|one| one.vehicle);
        let leader = ids().find(|&id| Some(id) == state.leader).or_else(|| ids().find(is_leading));
        let members = planning::assign(mission, &step.task, &slots, &candidates, around, leader);
        members.first()?;
        let (Outset { from, id, mark, first_line }, current_mps) = (outset, state.current_mps);
        planner.get_mut().plan(&Request {
            mission,
            step,
            bounds,
            current_mps,
            radius95_m: context
                .roster
                .usual_radius_m(members.iter().map(|member| member.vehicle))
                .min(mission.safety.uncertainty_limit_m / 2.0),
            members,
            from,
            ship,
            taken: &taken,
            id,
            mark,
            first_line,
        })
    }

    /// The team that is at work in water which this step needs, if there is one. One that only waits makes way.
    pub(super) fn team_in_the_way(&mut self, id: StepId, context: &Context) -> Option<TeamId> {
        let team = self.steps[id.index()].step.team;
        self.others(team).find(|(_, other)| self.holds_its_water(other.step))?;
        self.holds_its_water(Some(id)).then_some(())?;
        let candidates = self.candidates(team, context);
        let plan = self.draft(team, Some(id), &candidates, self.outset(team, &candidates, context), context)?;
        let needed = plan.footprint(context.mission);
        let mut working = self.others(team).filter(|(_, other)| self.holds_its_water(other.step));
        let is_shared = |used: &Vec<Vec2>| planning::is_shared(context.mission, &needed, used);
        working.find(|(_, other)| other.footprints.first().is_some_and(is_shared)).map(|(other, _)| other)
    }

    /// Whether the vehicles at hand could be given the step.
    fn lay_course(&mut self, team: TeamId, candidates: &[Candidate], why: &str, context: &mut Context) -> bool {
        let (Some(id), Context { mission, now, .. }) = (self.teams[team.index()].step, &*context) else { return false };
        let (mission, now, step) = (*mission, *now, &self.steps[id.index()].step);
        let why = if self.steps.len() > 1 { format!("step {}: {why}", step.name) } else { why.to_owned() };
        let ids: Vec<VehicleId> = candidates.iter().map(|one| one.vehicle).collect();
        let course = if step.is_solo() || (!step.task.has_lines() && step.station_slots(mission, &ids).is_none()) {
            let slot = step.slots.iter().find(|slot| slot.dives());
            if !ids.iter().any(|&id| slot.is_none_or(|slot| step.task.suits(mission, id, slot))) {
                return false;
            }
            context.log.note(now, "stage", why);
            None
        } else {
            let Some(plan) = self.draft(team, Some(id), candidates, self.outset(team, candidates, context), context)
            else {
                return false;
            };
            context.log.note(now, "plan", format!("{why}: {}", describe(mission, &plan)));
            let record = &self.steps[id.index()];
            if record.step.task.has_lines() {
                let to_go_m = |one: &Candidate| (one.position - plan.course().start.position).norm();
                let passage_s = candidates.iter().map(to_go_m).fold(0.0, f64::max) / record.step.speed_mps;
                self.teams[team.index()].wait.expect(|| passage_s + record.time_to_finish_s(&plan));
            }
            Some(plan.course().clone())
        };
        self.start_itinerary(team, Tasking { step: Some(id), course }, context);
        let state = &mut self.teams[team.index()];
        (state.share_at_start, state.short_handed) = (self.steps[id.index()].planner.get().share_done(), None);
        true
    }
}

fn describe(mission: &Mission, plan: &Plan) -> String {
    let course = plan.course();
    let named = |member: &Member| format!("{} {}", mission.name_of(member.vehicle), member.slot.role.name());
    let roles = match course.members.len() {
        ..=8 => course.members.iter().map(named).collect::<Vec<_>>().join(", "),
        count => format!("{} and {} more", named(&course.members[0]), count - 1),
    };
    let lines = course.lines.iter().filter(|line| line.length_m > 0.0).count();
    match course.is_station() {
        true => format!("a station, with {roles}"),
        false => format!("{lines} lines in {:.0} min, with {roles}", plan.duration_s() / 60.0),
    }
}
