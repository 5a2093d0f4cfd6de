//! An inspection: a station at the point, for as long as it takes one vehicle to have been there for the time wanted.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use shoal_protocol::message::Member;
use shoal_protocol::mission::{Inspect, Mission, Step, Task};
use shoal_protocol::model::Model;
use shoal_protocol::plan::Plan;

use super::Planner;
use crate::planning::{self, Request};

/// A status rounds down how long its sender has been in place, and arrives late.
const MARGIN_S: f64 = 10.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Inspection {
    task: Inspect,
    /// How long a vehicle is known to have been in place.
    stayed_s: f64,
    /// The moment of the present course up to which that has been counted.
    counted_s: f64,
}

impl Inspection {
    pub(super) fn new(task: &Inspect) -> Self {
        Self { task: task.clone(), stayed_s: 0.0, counted_s: 0.0 }
    }

    fn wanted_s(&self) -> f64 {
        self.task.for_s.unwrap_or(f64::INFINITY)
    }
}

impl Planner for Inspection {
    fn share_done(&self) -> f64 {
        (self.stayed_s / self.wanted_s()).min(1.0)
    }

    fn plan(&mut self, request: &Request) -> Option<Plan> {
        self.counted_s = 0.0;
        planning::station(request, self.task.at, self.wanted_s() - self.stayed_s + MARGIN_S)
    }

    fn duration_s(&self, _: &Mission, _: &Task, _: &Model) -> Option<f64> {
        Some(self.wanted_s())
    }

    fn credit(&mut self, _: &Step, plan: &Plan, member: &Member, progress_s: Range<f64>) {
        if planning::surveyors(&plan.course().members).next() == Some(member) {
            self.stayed_s += (progress_s.end - progress_s.start.max(self.counted_s)).max(0.0);
            self.counted_s = self.counted_s.max(progress_s.end);
        }
    }
}
