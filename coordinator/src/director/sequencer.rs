//! Takes each team through its steps: begins one when it is ready, ends it, and passes it on if the team cannot finish.

use shoal_protocol::expression::{Expression, Variables};
use shoal_protocol::message::Duty;
use shoal_protocol::mission::{Mission, Step, StepId, TeamId, VehicleId};
use shoal_protocol::time::Time;

use super::{Context, Director, StepRecord, StepState};
use crate::logbook::Logbook;
use crate::planners::{Outcome, Review, WHOLE_SHARE, describe_gaps};
use crate::planning;
use crate::roster::{Roster, Whereabouts};

/// A step whose water is in use is tried again this often, since each try plans a course.
const RETRY_S: f64 = 20.0;

impl Director {
    /// The team's steps that have yet to end, in order.
    pub(crate) fn open_steps(&self, team: TeamId) -> impl Iterator<Item = StepId> + '_ {
        let is_open =
            move |id: &StepId| self.steps[id.index()].step.team == team && self.steps[id.index()].state.is_open();
        self.sequence.iter().copied().filter(is_open)
    }

    /// The step that the team is flying, or else its next.
    pub(crate) fn present_step(&self, team: TeamId) -> Option<StepId> {
        self.teams[team.index()].step.or(self.open_steps(team).next())
    }

    /// A step that `id` has yet to wait for, apart from those `assumed` to have ended by then.
    pub(super) fn blocker(&self, id: StepId, assumed: &[StepId]) -> Option<StepId> {
        let step = &self.steps[id.index()].step;
        let blocks = |other: &StepId| self.steps[other.index()].state.is_open() && !assumed.contains(other);
        match &step.after {
            Some(after) => after.iter().copied().find(blocks),
            None => self.open_steps(step.team).take_while(|other| *other != id).find(blocks),
        }
    }

    /// Whether a vehicle that is making for the ship should be left in the water, since its team has more steps.
    pub(crate) fn has_more_for(&self, mission: &Mission, roster: &Roster, vehicle: VehicleId) -> bool {
        let team = self.order.team_of(mission, vehicle);
        self.order.duty(vehicle) == Duty::Work
            && !roster[vehicle].in_trouble()
            && self.open_steps(team).any(|id| self.teams[team.index()].step != Some(id))
    }

    pub(super) fn review_team(&mut self, team: TeamId, context: &mut Context) {
        if self.may_have_gone_on(team, context) {
            return;
        }
        if let Some(id) = self.teams[team.index()].step {
            match self.review_step(id, context) {
                Some(Outcome::Done) => self.end_step(id, StepState::Done, "", context.log, context.now),
                Some(Outcome::Failed(why)) => self.fail(team, why, context),
                None => {}
            }
        }
        if self.teams[team.index()].step.is_none() {
            self.begin_next(team, context);
        }
        self.review_course(team, context);
        self.review_idle(team, context);
        self.review_carried(team, context);
    }

    /// A condition on channels holds if it does for the values of any one of the team.
    fn holds(&self, condition: &Expression, record: &StepRecord, context: &Context) -> bool {
        let members = self.order.members(context.mission, record.step.team);
        let at_work = members.iter().map(|&id| &context.roster[id]).filter(|record| record.is_sound(context.now));
        let variables = Variables {
            elapsed_s: record.started.map_or(0.0, |started| context.now - started),
            done: record.share_done(),
            battery_pct: at_work.filter_map(|record| Some(record.sighting?.status.battery_pct)).fold(100.0, f64::min),
            contacts: context.payloads.contacts.len() as f64,
            channels: &[],
        };
        let values =
            |&id: &VehicleId| context.payloads.values(context.mission, id, context.schedule.cycle_s(), context.now);
        let mut cases: Vec<_> =
            members.iter().map(values).filter(|case| case.iter().any(|(_, value)| !value.is_nan())).collect();
        if cases.is_empty() {
            cases.push(context.mission.channels.iter().map(|channel| (channel.name.as_str(), f64::NAN)).collect());
        }
        cases.iter().any(|channels| condition.holds(&Variables { channels, ..variables }))
    }

    fn review_step(&mut self, id: StepId, context: &mut Context) -> Option<Outcome> {
        let (record, now) = (&self.steps[id.index()], context.now);
        if let Some(until) = record.step.until.as_ref().filter(|until| self.holds(until, record, context)) {
            context.log.note(now, "step", format!("step {} ends, since {}", record.step.name, until.0));
            return Some(Outcome::Done);
        }
        let StepRecord { step, planner, started, .. } = &mut self.steps[id.index()];
        let (team, order) = (step.team, &self.order);
        let assignment = &order.assignments[team.index()];
        // Until the team has been given this step, what its vehicles report is about the last one.
        assignment.itinerary.first().filter(|tasking| tasking.step == Some(id))?;
        let mut review = Review {
            mission: context.mission,
            step,
            order,
            roster: context.roster,
            log: context.log,
            now,
            elapsed_s: now - started.unwrap_or(now),
            team: &order.members(context.mission, team),
            aim: assignment.aim,
        };
        let (outcome, aim) = (planner.get_mut().review(&mut review), review.aim);
        if aim != assignment.aim {
            self.amend(|order| order.assignments[team.index()].aim = aim);
        }
        outcome
    }

    /// Begins the first of the team's steps that is ready, skipping any whose `when` fails.
    fn begin_next(&mut self, team: TeamId, context: &mut Context) {
        let now = context.now;
        let waiting = loop {
            let Some(first) = self.open_steps(team).next() else { return self.send_home(team, context) };
            let Some(id) = self.open_steps(team).find(|&id| self.blocker(id, &[]).is_none()) else {
                let [first, blocker] =
                    [first, self.blocker(first, &[]).unwrap_or(first)].map(|id| &self.steps[id.index()].step.name);
                break format!("step {first} waits for step {blocker}");
            };
            let record = &self.steps[id.index()];
            let when = record.step.when.as_ref().filter(|_| record.started.is_none());
            if let Some(when) = when.filter(|when| !self.holds(when, record, context)) {
                let why = format!("{} does not hold", when.0);
                self.end_step(id, StepState::Skipped, &why, context.log, now);
                continue;
            }
            if self.teams[team.index()].retry.is_some_and(|retry| now < retry) {
                return;
            }
            let Some(other) = self.team_in_the_way(id, context) else { return self.begin_step(id, context) };
            self.teams[team.index()].retry = Some(now + RETRY_S);
            let (name, other) = (&self.steps[id.index()].step.name, &context.mission.teams[other.index()]);
            break format!("step {name} waits for {other} to leave the water that it needs");
        };
        if self.teams[team.index()].waiting.as_ref() != Some(&waiting) {
            context.log.note(now, "step", waiting.as_str());
            self.teams[team.index()].waiting = Some(waiting);
        }
    }

    pub(super) fn begin_step(&mut self, id: StepId, context: &mut Context) {
        let (has_steps, record) = (self.steps.len() > 1, &mut self.steps[id.index()]);
        (record.state, record.started) = (StepState::Running, record.started.or(Some(context.now)));
        let (team, name) = (&mut self.teams[record.step.team.index()], &record.step.name);
        if has_steps {
            let by = &context.mission.teams[record.step.team.index()];
            context.log.note(context.now, "step", format!("step {name} begins, for team {by}"));
        }
        (team.step, team.waiting, team.retry, team.fruitless) = (Some(id), None, None, 0);
        team.wait = Default::default();
        team.stale = Some(if has_steps { "its first course" } else { "the mission starts" }.to_owned());
        self.changes += 1;
    }

    /// Ends a step that has no more to fly. It is done only if next to nothing is left, and else unfinished for this reason.
    pub(super) fn conclude_step(&mut self, id: StepId, why: &str, log: &mut Logbook, now: Time) {
        match self.steps[id.index()].planner.get().share_done() >= WHOLE_SHARE {
            true => self.end_step(id, StepState::Done, "", log, now),
            false => self.end_step(id, StepState::Unfinished, why, log, now),
        }
    }

    /// `why` may be empty.
    pub(crate) fn end_step(&mut self, id: StepId, state: StepState, why: &str, log: &mut Logbook, now: Time) {
        let (has_steps, record) = (self.steps.len() > 1, &mut self.steps[id.index()]);
        (record.state, record.ended) = (state, Some(now));
        let gaps = if state == StepState::Unfinished { record.planner.get().gaps() } else { Vec::new() };
        let why = match (why, &gaps[..]) {
            ("", _) => String::new(),
            (why, []) => format!(": {why}"),
            (why, gaps) => format!(": {why}. That is {}", describe_gaps(gaps)),
        };
        record.gaps = Some(gaps);
        let (name, left_pct) = (&record.step.name, 100.0 * (1.0 - record.share_done()));
        match (state, has_steps) {
            (StepState::Unfinished, false) => {
                log.alarm(now, format!("recovery begins with {left_pct:.1}% of the work undone{why}"))
            }
            (StepState::Unfinished, true) => {
                log.alarm(now, format!("step {name} is left unfinished, with {left_pct:.1}% undone{why}"))
            }
            (StepState::Skipped, _) => log.note(now, "step", format!("step {name} is skipped{why}")),
            (_, true) => log.note(now, "step", format!("step {name} is done{why}")),
            (_, false) => {}
        }
        if let Some(doubt) = record.doubt_of_seams() {
            let what = if has_steps { format!("step {name}") } else { "the survey".to_owned() };
            log.note(now, "coverage", format!("{what} may have less than it reports: {doubt}"));
        }
        self.leave_step(id);
    }

    /// Frees the team that is flying it, if one is.
    fn leave_step(&mut self, id: StepId) {
        self.teams
            .iter_mut()
            .filter(|team| team.step == Some(id))
            .for_each(|team| (team.step, team.stale) = (None, None));
        self.changes += 1;
    }

    pub(super) fn close_open_steps(&mut self, log: &mut Logbook, now: Time) {
        if !self.order.stage.is_homeward() {
            return;
        }
        let has_steps = self.steps.len() > 1;
        for record in self.steps.iter_mut().filter(|record| record.state.is_open()) {
            let is_done = record.planner.get().is_done() && record.planner.get().share_done() >= WHOLE_SHARE;
            record.gaps = Some(if is_done { Vec::new() } else { record.planner.get().gaps() });
            (record.state, record.ended) = (if is_done { StepState::Done } else { StepState::Unfinished }, Some(now));
            if !is_done {
                let (name, left_pct) = (&record.step.name, 100.0 * (1.0 - record.share_done()));
                let what = if has_steps { format!("step {name}") } else { "the work".to_owned() };
                log.alarm(now, format!("{what} is left unfinished, with {left_pct:.1}% undone: the mission is over"));
            }
            self.changes += 1;
        }
    }

    /// The team cannot finish its step. Another team takes over what is left, or else the step stays unfinished.
    pub(super) fn fail(&mut self, team: TeamId, why: &str, context: &mut Context) {
        let Some(id) = self.teams[team.index()].step else { return };
        self.steps[id.index()].failed_teams.push(team);
        let others = context.mission.team_ids().filter(|other| !self.steps[id.index()].failed_teams.contains(other));
        let offers = others.filter_map(|other| self.as_flown_by(id, other, context));
        let Some(mut step) = offers.min_by_key(|step| self.open_steps(step.team).count()) else {
            return self.end_step(id, StepState::Unfinished, why, context.log, context.now);
        };
        let [from, to] = [team, step.team].map(|team| &context.mission.teams[team.index()]);
        context.log.alarm(context.now, format!("step {} passes from team {from} to team {to}: {why}", step.name));
        // What waited for it by default goes on doing so. It has begun, so it waits for nothing in its new team.
        let later: Vec<StepId> = self.open_steps(team).skip_while(|other| *other != id).collect();
        for pair in later.windows(2) {
            self.steps[pair[1].index()].step.after.get_or_insert(vec![pair[0]]);
        }
        step.after = Some(Vec::new());
        self.sequence.retain(|other| *other != id);
        self.sequence.push(id);
        (self.steps[id.index()].step, self.steps[id.index()].state) = (step, StepState::Pending);
        self.leave_step(id);
    }

    /// The step, laid out for the vehicles that another team still has. `None` if they cannot do the same work.
    fn as_flown_by(&self, id: StepId, team: TeamId, context: &Context) -> Option<Step> {
        let (mission, original) = (context.mission, &self.steps[id.index()].step);
        let members: Vec<VehicleId> = self.candidates(team, context).iter().map(|one| one.vehicle).collect();
        members.first()?;
        let mut step = Step { team, ..original.clone() };
        step.figure.iter_mut().for_each(|figure| figure.spares = 0);
        step.lay_out(mission, &members).ok()?;
        // Slots that were given one by one may be more than this team can fill.
        let cast = planning::casting(mission, &step, &members);
        step.slots = if step.is_solo() { Vec::new() } else { cast.iter().map(|member| member.slot).collect() };
        let keeps_depth = !step.task.has_lines() || step.has_divers() == original.has_divers();
        let is_able = keeps_depth && (!cast.is_empty() || step.station_slots(mission, &members).is_none());
        (is_able && step.check(mission, &members).is_ok()).then_some(step)
    }

    /// For a team with no more steps. The whole fleet's recovery begins instead, if it is the last.
    fn send_home(&mut self, team: TeamId, context: &mut Context) {
        if self.assignment(team).homeward || self.steps.iter().all(|record| !record.state.is_open()) {
            return;
        }
        let is_out = |id: &VehicleId| context.roster[*id].whereabouts == Whereabouts::Afloat;
        if self.order.members(context.mission, team).iter().any(is_out) {
            let name = &context.mission.teams[team.index()];
            context.log.note(context.now, "stage", format!("team {name} has no more steps, and comes home"));
        }
        self.teams[team.index()].waiting = None;
        self.set_itinerary(context.mission, team, Vec::new());
        self.amend(|order| order.assignments[team.index()].homeward = true);
    }
}
