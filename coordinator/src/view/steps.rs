//! The teams and their steps, laid out for the operator.

use schemars::JsonSchema;
use serde::Serialize;
use shoal_protocol::mission::{Step, StepId, TeamId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::coordinator::Coordinator;
use crate::director::StepState;

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(super) struct TeamView {
    name: String,
    /// The step that it is flying, or else what its next one waits for.
    step: Option<String>,
    waiting: Option<String>,
    /// Why its formation stands still, and how long until that wait is ended.
    held_up: Option<String>,
    deadline_s: Option<f64>,
    hold: bool,
    /// It waits this far north and east of its plan, for a vessel.
    #[schemars(with = "Option<[f64; 2]>")]
    sidestep: Option<Vec2>,
    /// It has no more steps.
    homeward: bool,
    pub(super) course: Option<u32>,
    /// Until the end of its lines, at full pace.
    pub(super) remaining_s: Option<f64>,
    pub(super) pace: Option<f64>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(super) struct StepView {
    pub(super) name: String,
    team: String,
    pub(super) task: &'static str,
    state: StepState,
    /// The share that vehicles have reported flying.
    done: f64,
    started_s: Option<Time>,
    ended_s: Option<Time>,
}

impl Coordinator {
    pub(super) fn team_view(&self, team: TeamId) -> TeamView {
        let director = &self.state.director;
        let (state, assignment) = (&director.teams[team.index()], director.assignment(team));
        let on_lines = state.plan.as_ref().filter(|plan| !plan.course().is_station());
        TeamView {
            name: self.mission.teams[team.index()].clone(),
            step: state.step.map(|id| director.steps[id.index()].step.name.clone()),
            waiting: state.waiting.clone(),
            held_up: state.wait.reason.as_ref().map(|(reason, _)| reason.clone()),
            deadline_s: state.wait.reason.as_ref().and_then(|(_, deadline)| Some((*deadline)? - self.now)),
            hold: director.order.hold || assignment.hold,
            sidestep: assignment.sidestep,
            homeward: director.order.stage.is_homeward() || assignment.homeward,
            course: assignment.course().map(|course| course.id),
            remaining_s: on_lines.map(|plan| (plan.duration_s() - state.progress_s(self.now)).max(0.0)),
            pace: state.plan_clock.map(|clock| clock.pace(self.now).rate()),
        }
    }

    pub(super) fn step_view(&self, id: StepId) -> StepView {
        let record = &self.state.director.steps[id.index()];
        StepView {
            name: record.step.name.clone(),
            team: self.mission.teams[record.step.team.index()].clone(),
            task: record.step.task.name(),
            state: record.state,
            done: record.share_done(),
            started_s: record.started,
            ended_s: record.ended,
        }
    }

    /// The step that stands for the mission where only one can be named: the first that a team is on or will go on to.
    pub(super) fn foremost_step(&self) -> &Step {
        let director = &self.state.director;
        let id = self.mission.team_ids().find_map(|team| director.present_step(team));
        &director.steps[id.unwrap_or_default().index()].step
    }
}
