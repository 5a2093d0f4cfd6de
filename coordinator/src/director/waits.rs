//! Watches a formation that stands still, or is far behind its plan: says why, raises an alarm, and ends that at a deadline.

use serde::{Deserialize, Serialize};
use shoal_protocol::forecast::SUBMERGED_M;
use shoal_protocol::message::{Assignment, Course, Duty, Keeping, Member, Pace, Phase};
use shoal_protocol::mission::{TeamId, VehicleId};
use shoal_protocol::patience::Patience;
use shoal_protocol::plan::Plan;
use shoal_protocol::time::Time;

use super::{Context, Director};
use crate::roster::Whereabouts;

/// A member that has missed this many of its turns is waited for.
const SILENT_TURNS: f64 = 5.0;
/// A gathering is no wait while its members' distances from their slots fall by this much in this time and a cycle.
const GAIN_M: f64 = 5.0;
const GAIN_S: f64 = 30.0;
/// A step is given up after this many times its planned duration. The operator is warned at the share after.
const MAX_OVERRUN: f64 = 3.0;
const WARNING_SHARE: f64 = 0.85;
/// However short a step is, it has this long for gathering, and for a fault or two.
const OVERRUN_MARGIN_S: f64 = 900.0;
/// A reason names no more vehicles than this.
const MAX_NAMED: usize = 3;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Wait {
    patience: Patience,
    has_alarmed: bool,
    /// How long it has waited for a course to reach members that are heard. On a slow channel that is no fault of theirs, so it
    /// has a limit of its own, as long as the other.
    delivering_s: f64,

    /// The time that its step was first planned to take, and the time spent on it but for the operator's stops.
    planned_s: Option<f64>,
    spent_s: f64,
    /// While it gathers: the least that its members have had to go in all, and when that last fell.
    #[serde(skip)]
    to_go: Option<(f64, Time)>,
    /// Why the formation stands still, and when the wait will be ended if it counts towards a deadline.
    #[serde(skip)]
    pub(crate) reason: Option<(String, Option<Time>)>,
}

impl Wait {
    /// The waiting that it has done stays, or a course that is laid again and again would put the deadline off for ever.
    pub(super) fn begin_course(&mut self) {
        (self.to_go, self.reason) = (None, None);
    }

    /// Gives the step its whole time again.
    pub(crate) fn renew(&mut self) {
        (self.spent_s, self.patience) = (0.0, Patience::default());
    }

    /// For a step with lines. Only the first course counts: it is what `shoal check` promised.
    pub(super) fn expect(&mut self, planned_s: impl FnOnce() -> f64) {
        self.planned_s.get_or_insert_with(planned_s);
    }

    fn is_gaining(&mut self, to_go_m: f64, now: Time, within_s: f64) -> bool {
        let (least_m, since) = self.to_go.get_or_insert((to_go_m, now - within_s));
        if to_go_m < *least_m - GAIN_M {
            (*least_m, *since) = (to_go_m, now);
        }
        now - *since < within_s
    }
}

impl Director {
    /// Ends a step that has taken far longer than was planned, though no one wait in it was too long.
    pub(super) fn review_overrun(&mut self, team: TeamId, dt: f64, context: &mut Context) {
        let assignment = &self.order.assignments[team.index()];
        let is_out = assignment.course().is_some_and(|course| !is_launching(course, context));
        let state = &mut self.teams[team.index()];
        let Some((id, planned_s)) = state.step.zip(state.wait.planned_s).filter(|_| is_out && !is_held(assignment))
        else {
            return;
        };
        state.wait.spent_s += dt;
        let (spent_s, limit_s) = (state.wait.spent_s, MAX_OVERRUN * planned_s + OVERRUN_MARGIN_S);
        let why = || format!("it has taken {:.0} min, where {:.0} were planned", spent_s / 60.0, planned_s / 60.0);
        if spent_s > limit_s {
            self.conclude_step(id, &why(), context.log, context.now);
        } else if (0.0..dt).contains(&(spent_s - WARNING_SHARE * limit_s)) {
            let left_min = (limit_s - spent_s) / 60.0;
            let text =
                format!("the work is slow: {}. It ends in {left_min:.0} min, unless `resume` gives it longer", why());
            context.log.alarm(context.now, text);
        }
    }

    /// `dt` has passed since the last call.
    pub(super) fn review_wait(&mut self, team: TeamId, dt: f64, context: &mut Context) {
        let (now, assignment) = (context.now, &self.order.assignments[team.index()]);
        let state = &mut self.teams[team.index()];
        state.wait.reason = None;

        let (progress_s, pace) = (state.progress_s(now), state.plan_clock.map_or(Pace::Hold, |clock| clock.pace(now)));
        let is_flying = |plan: &&Plan| state.step.is_some() && !is_held(assignment) && progress_s < plan.duration_s();
        let Some(plan) = state.plan.as_ref().filter(is_flying) else { return };
        let wait = &mut state.wait;
        if pace != Pace::Hold {
            wait.patience.spend(dt, pace);
            wait.has_alarmed &= wait.patience.waited_s > 0.0;
            wait.delivering_s = 0.0;
            return;
        }
        let members: Vec<&Member> =
            plan.course().members.iter().filter(|it| !state.manning.absent.contains(&it.vehicle)).collect();
        let stragglers: Vec<(VehicleId, String)> =
            members.iter().filter_map(|member| Some((member.vehicle, holds_up(member, plan, context)?))).collect();
        let reason = describe(&stragglers, context);
        // The deck is the crew's to answer for, and the silence of a whole team is the roster's.

        let is_heard = members.iter().any(|member| !is_silent(member, plan, context));
        let to_go_m = |member: &&Member| {
            Some((context.roster[member.vehicle].position(now)? - plan.target(&member.slot, 0.0).position).norm())
        };
        let within_s = GAIN_S + context.schedule.cycle_s();
        let is_gaining = progress_s == 0.0 && wait.is_gaining(members.iter().filter_map(to_go_m).sum(), now, within_s);
        if is_launching(plan.course(), context) || is_gaining || !is_heard {
            wait.reason = Some((reason, None));
            return;
        }
        let limit_s = Patience::limit_s(&context.mission.safety, context.schedule);
        let awaits_course = |member: &&Member| {
            !is_silent(member, plan, context) && context.roster[member.vehicle].epoch < plan.course().id
        };
        if wait.delivering_s < limit_s && members.iter().any(awaits_course) {
            wait.delivering_s += dt;
        } else {
            wait.patience.spend(dt, pace);
        }

        let left_s = limit_s - wait.patience.waited_s;
        if left_s < limit_s / 2.0 && !std::mem::replace(&mut wait.has_alarmed, true) {
            let text =
                format!("the formation is held up: {reason}. In {left_s:.0} s it goes on without, or comes home");
            context.log.alarm(now, text);
        }
        if left_s > 0.0 {
            wait.reason = Some((reason, Some(now + left_s)));
            return;
        }
        (wait.patience.waited_s, wait.delivering_s) = (limit_s / 2.0, 0.0);
        if stragglers.is_empty() {
            return self.fail(team, &format!("the formation has stood still for {limit_s} s"), context);
        }
        self.amend(|order| stragglers.iter().for_each(|(id, _)| order.duties[id.index()] = Duty::Home));
        let text = format!("the formation has waited {limit_s} s, so the ship recalls whoever holds it up: {reason}");
        context.log.alarm(now, text);
    }
}

/// Whether the ship itself has stopped the team, for the operator or for a vessel.
fn is_held(assignment: &Assignment) -> bool {
    assignment.stop_s.is_some() || assignment.sidestep.is_some()
}

fn is_launching(course: &Course, context: &Context) -> bool {
    course.members.iter().any(|member| context.roster[member.vehicle].whereabouts == Whereabouts::Aboard)
}

fn is_silent(member: &Member, plan: &Plan, context: &Context) -> bool {
    let period_s = context.schedule.period_s(member.vehicle, Some(plan.course()));
    context.roster[member.vehicle].sighting.is_none_or(|seen| context.now - seen.time > SILENT_TURNS * period_s)
}

/// What keeps this member from being ready, if anything does.
fn holds_up(member: &Member, plan: &Plan, context: &Context) -> Option<String> {
    let record = &context.roster[member.vehicle];
    let status = record.sighting?.status;
    let is_unsure = status.radius95_m > context.mission.safety.max_diving_radius_m();
    let what = match status.phase {
        _ if record.whereabouts == Whereabouts::Aboard => "has yet to be launched",
        _ if is_silent(member, plan, context) => "is not heard",
        _ if record.epoch < plan.course().id => "has yet to receive the course",
        _ if status.keeping != Keeping::Far => return None,
        _ if record.readiness.awaits_sound => "has yet to hear the ship by sound",
        Phase::Dive => "is diving",
        Phase::Ascent => "is coming up for a fix, or for the course",
        Phase::Station | Phase::Hold if member.slot.dives() && status.depth_m <= SUBMERGED_M => match is_unsure {
            true => return Some(format!("cannot dive, knowing its position only to {:.0} m", status.radius95_m)),
            false => "waits for pings to dive by",
        },
        _ => "is on its way to its place",
    };
    Some(what.to_owned())
}

fn describe(stragglers: &[(VehicleId, String)], context: &Context) -> String {
    let named = stragglers.iter().take(MAX_NAMED).map(|(id, what)| format!("{} {what}", context.mission.name_of(*id)));
    let more = stragglers.len().checked_sub(MAX_NAMED + 1).map(|more| format!("{} more are not ready", more + 1));
    match stragglers.is_empty() {
        true => "its leader has yet to move off".to_owned(),
        false => named.chain(more).collect::<Vec<_>>().join("; "),
    }
}
