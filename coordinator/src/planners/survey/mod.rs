//! A survey: lines over whatever is left of an area, for any outline and any spread of divers.
//!
//! A first plan and a plan for the gaps left by a lost diver are the same problem.

mod inshore;
mod lanes;
mod ledger;

use std::ops::Range;

use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Course, Line, Member};
use shoal_protocol::mission::{Mission, Step};
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::Vec2;

use super::{Patch, Planner};
use crate::planning::{Request, fly_in_the_open, surveyors};
use ledger::Ledger;

/// A share of the area too small to send the team back for: in open water, and where each line takes more getting to.
const NEGLIGIBLE_SHARE: f64 = 0.002;
const NEGLIGIBLE_INSHORE: f64 = 0.015;
/// With more than this, the team goes back for any further stretch that it could not fly.
const MAX_EXCUSED: usize = 2000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Survey {
    #[serde(flatten)]
    ledger: Ledger,
    /// The stretches of track that something kept a surveyor from. They are unseen, but would go no better another time.
    #[serde(default)]
    excused: Vec<[Vec2; 2]>,
    #[serde(skip)]
    is_exhausted: bool,
}

/// Where a formation's surveyors look.
struct Sonars {
    /// To starboard of the leader's path.
    offsets_m: Vec<f64>,
    /// To either side of a surveyor: in all, and less half the overlap.
    reach_m: f64,
    sure_reach_m: f64,
}

impl Sonars {
    fn new(step: &Step, course: &Course) -> Self {
        let offsets_m = surveyors(&course.members).map(|member| member.slot.starboard_m).collect();
        Self { offsets_m, reach_m: step.swath_m / 2.0, sure_reach_m: (step.swath_m - step.overlap_m) / 2.0 }
    }

    /// Whether a line sees the same from either end.
    fn is_reversible(&self) -> bool {
        self.offsets_m.iter().all(|one| self.offsets_m.iter().any(|other| (one + other).abs() < 0.05))
    }

    /// How far from the leader's path they see.
    fn span_m(&self) -> f64 {
        self.offsets_m.iter().fold(0.0, |widest, offset_m| offset_m.abs().max(widest)) + self.reach_m
    }

    fn tracks(&self, line: &Line) -> impl Iterator<Item = [Vec2; 2]> {
        let flown = self.offsets_m.iter().filter(|_| line.length_m > 0.0);
        flown.map(|&offset_m| [0.0, line.length_m].map(|m| line.start.offset(m, offset_m)))
    }

    /// Where two surveyors see the same water, the greater gain of the two is all that is sure.
    fn gain_m2(&self, ledger: &Ledger, line: &Line) -> f64 {
        let gains_m2 = self.tracks(line).map(|ends| ledger.gain_m2(ends, self.reach_m));
        if self.span_m() > self.reach_m { gains_m2.sum() } else { gains_m2.fold(0.0, f64::max) }
    }

    fn sweep(&self, ledger: &mut Ledger, line: &Line) {
        self.tracks(line).for_each(|ends| ledger.sweep(ends, self.reach_m));
    }
}

impl Survey {
    pub(super) fn new(mission: &Mission, step: &Step, line_heading: Option<f64>) -> Self {
        let ledger = Ledger::new(&step.task.pieces(), &mission.site, line_heading, step.swath_m);
        Self { ledger, excused: Vec::new(), is_exhausted: false }
    }
}

/// The ends of what a surveyor's slot runs of each line through these seconds. There are none for any other member.
fn tracks(plan: &Plan, member: &Member, progress_s: Range<f64>) -> Vec<[Vec2; 2]> {
    let course = plan.course();
    let is_surveyor = surveyors(&course.members).any(|one| one == member);
    let stretches = plan
        .stretches(&member.slot, progress_s)
        .filter(|(index, _)| is_surveyor && course.lines[*index].length_m > 0.0);
    stretches
        .map(|(index, run)| [run.start, run.end].map(|m| course.lines[index].start.offset(m, member.slot.starboard_m)))
        .collect()
}

impl Planner for Survey {
    fn share_done(&self) -> f64 {
        1.0 - self.ledger.share_unseen()
    }

    fn is_done(&self) -> bool {
        self.ledger.share_unseen() < NEGLIGIBLE_SHARE
    }

    fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    fn can_fill_gaps(&self) -> bool {
        true
    }

    fn gaps(&self) -> Vec<Patch> {
        self.ledger.patches()
    }

    fn plan(&mut self, request: &Request) -> Option<Plan> {
        let mut left = self.ledger.clone();
        self.excused.iter().for_each(|&ends| left.sweep(ends, request.step.swath_m / 2.0));
        let plan = (left.share_unseen() >= NEGLIGIBLE_SHARE).then(|| {
            let in_the_open = fly_in_the_open(request, |course| left.toured_lanes(request, course));
            in_the_open.or_else(|| inshore::plan(&left, request, NEGLIGIBLE_INSHORE))
        });
        self.is_exhausted = !matches!(plan, Some(Some(_)));
        plan.flatten()
    }

    fn credit(&mut self, step: &Step, plan: &Plan, member: &Member, progress_s: Range<f64>) {
        tracks(plan, member, progress_s).into_iter().for_each(|ends| self.ledger.sweep(ends, step.swath_m / 2.0));
    }

    fn credit_off_slot(&mut self, step: &Step, ends: [Vec2; 2]) {
        self.ledger.sweep(ends, step.swath_m / 2.0);
    }

    fn excuse(&mut self, plan: &Plan, member: &Member, progress_s: Range<f64>) {
        self.excused.extend(tracks(plan, member, progress_s));
        self.excused.truncate(MAX_EXCUSED);
    }
}
