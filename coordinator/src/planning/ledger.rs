//! The account of what is left to do, credited from what the vehicles say that they have flown.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Course, Line, Member};
use shoal_protocol::mission::{Mission, Work};
use shoal_protocol::plan::Plan;

use super::lanes::Strips;
use super::legs::Route;
use super::{Request, surveyors};

/// A share of the area too small to send the fleet back for.
const CRUMBS: f64 = 0.002;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Ledger {
    Area(Strips),
    Route(Route),
    /// The share that is done. A task has no lines.
    Task(f64),
}

impl Ledger {
    pub(crate) fn new(mission: &Mission, work: &Work) -> Self {
        match work {
            Work::Area { outline, line_heading } => Self::Area(Strips::new(outline, *line_heading, mission.swath_m)),
            Work::Route(points) => Self::Route(Route::new(points)),
            Work::Task(..) => Self::Task(0.0),
        }
    }

    pub(crate) fn share_done(&self) -> f64 {
        match self {
            Self::Area(strips) => strips.share_done(),
            Self::Route(route) => route.share_done(),
            Self::Task(share) => *share,
        }
    }

    pub(crate) fn is_done(&self) -> bool {
        match self {
            Self::Area(strips) => strips.share_done() > 1.0 - CRUMBS,
            Self::Route(route) => route.is_done(),
            Self::Task(share) => *share >= 1.0,
        }
    }

    /// Lines for what is left, in the order to fly them.
    pub(super) fn lines(&self, request: &Request, course: &Course) -> Vec<Line> {
        match self {
            Self::Area(strips) => strips.lines(request, course),
            Self::Route(route) => route.lines(course).into_iter().map(|(line, _)| line).collect(),
            Self::Task(_) => Vec::new(),
        }
    }

    pub(super) fn begin(&mut self, course: &Course) {
        if let Self::Route(route) = self {
            route.begin(course);
        }
    }

    /// `member` kept its slot through these seconds of the plan.
    pub(crate) fn credit(&mut self, mission: &Mission, plan: &Plan, member: &Member, progress_s: Range<f64>) {
        let course = plan.course();
        let Some(surveyor) = surveyors(&course.members).position(|one| one.vehicle == member.vehicle) else { return };
        for (index, stretch) in plan.stretches(&member.slot, progress_s) {
            match self {
                Self::Area(strips) => {
                    let ends = [stretch.start, stretch.end]
                        .map(|m| course.lines[index].start.offset(m, member.slot.starboard_m));
                    strips.sweep(ends, mission.swath_m / 2.0);
                }
                Self::Route(route) => route.credit(surveyor, index, stretch.end),
                Self::Task(_) => {}
            }
        }
    }

    /// The formation has reached the end of its course. A route is not flown again for what one vehicle missed.
    pub(crate) fn close(&mut self, plan: &Plan) {
        if let Self::Route(route) = self {
            route.close(plan.course());
        }
    }
}
