//! A wait: a station in the nearest open water, until the ship's clock says that the time is up.

use serde::{Deserialize, Serialize};
use shoal_protocol::mission::{Mission, Task, Wait};
use shoal_protocol::model::Model;
use shoal_protocol::plan::Plan;

use super::{Outcome, Planner, Review};
use crate::planning::{self, Request};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Waiting {
    for_s: Option<f64>,
    waited_s: f64,
}

impl Waiting {
    pub(super) fn new(task: &Wait) -> Self {
        Self { for_s: task.for_s, waited_s: 0.0 }
    }

    fn wanted_s(&self) -> f64 {
        self.for_s.unwrap_or(f64::INFINITY)
    }
}

impl Planner for Waiting {
    fn share_done(&self) -> f64 {
        (self.waited_s / self.wanted_s()).min(1.0)
    }

    fn plan(&mut self, request: &Request) -> Option<Plan> {
        planning::station(request, planning::waiting_place(request), self.wanted_s() - self.waited_s)
    }

    fn review(&mut self, review: &mut Review) -> Option<Outcome> {
        self.waited_s = review.elapsed_s;
        self.is_done().then_some(Outcome::Done)
    }

    fn duration_s(&self, _: &Mission, _: &Task, _: &Model) -> Option<f64> {
        Some(self.wanted_s())
    }
}
