//! A visit to the dock by one vehicle. The rest of its team, if it has one, keep a station over it.

use serde::{Deserialize, Serialize};
use shoal_protocol::forecast::CLIMB_MPS;
use shoal_protocol::mission::{Mission, Task};
use shoal_protocol::model::Model;
use shoal_protocol::plan::Plan;

use super::{Outcome, Planner, Review};
use crate::planning::{self, Request};

/// The share that is done.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Docking(f64);

impl Planner for Docking {
    fn share_done(&self) -> f64 {
        self.0
    }

    fn plan(&mut self, request: &Request) -> Option<Plan> {
        planning::station(request, request.mission.dock.as_ref()?.at, f64::INFINITY)
    }

    fn review(&mut self, review: &mut Review) -> Option<Outcome> {
        match review.order.assignments[review.step.team.index()].course() {
            Some(course) => {
                let docker = course.members.iter().find(|member| member.slot.dives())?;
                review.has_finished(docker.vehicle).then_some(Outcome::Done)
            }
            None => review.outcome_once_all_have_left(),
        }
    }

    fn duration_s(&self, mission: &Mission, _: &Task, model: &Model) -> Option<f64> {
        let dock = mission.dock.as_ref()?;
        Some(2.0 * (planning::transit_s(mission, model, dock.at) + dock.depth_m / CLIMB_MPS) + dock.payload_s)
    }
}
