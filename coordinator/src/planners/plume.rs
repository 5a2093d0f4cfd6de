//! A plume survey. The profilers fly it by themselves; the ship sends them to the strongest reading of the rough survey.

use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Aim, Duty, Phase};
use shoal_protocol::mission::{Mission, Task, VehicleId};
use shoal_protocol::model::Model;

use super::profile::{RAMPS_S, climb_s};
use super::{Outcome, Planner, Review};
use crate::planning::transit_s;
use crate::roster::Record;

/// The share that is done.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PlumeSearch(f64);

impl Planner for PlumeSearch {
    fn share_done(&self) -> f64 {
        self.0
    }

    fn review(&mut self, review: &mut Review) -> Option<Outcome> {
        let Task::Plume(plume) = &review.step.task else { return None };
        if review.aim.is_some() || !rough_survey_is_in(review) {
            return review.outcome_once_all_have_left();
        }
        let findings = review.records().filter_map(|(id, record)| Some((id, record.sighting?.status.finding?)));
        let strongest = findings.max_by(|a, b| a.1.tracer.total_cmp(&b.1.tracer));
        let Some((id, found)) = strongest.filter(|(_, found)| found.tracer >= plume.least_tracer) else {
            review.log.note(review.now, "plan", "the rough survey found no plume");
            return Some(Outcome::Done);
        };
        let (place, depth_m) =
            (found.position.map(f64::round), found.depth_m.round().clamp(plume.top_m, plume.bottom_m));
        let text = format!(
            "{} read {:.1} at {} m north, {} m east and {depth_m} m down: the precise survey goes there",
            review.mission.name_of(id),
            found.tracer,
            place.x,
            place.y
        );
        review.log.note(review.now, "plan", text);
        (self.0, review.aim) = (0.5, Some(Aim::Spot { place, depth_m }));
        None
    }

    fn duration_s(&self, mission: &Mission, task: &Task, model: &Model) -> Option<f64> {
        let Task::Plume(plume) = task else { return None };
        let legs_s = plume.legs * (climb_s(model, plume.bottom_m - plume.top_m) + RAMPS_S);
        let out_s = climb_s(model, plume.top_m)
            + transit_s(mission, model, plume.source)
            + plume.radius_m / model.top_speed_mps;
        Some(legs_s + 2.0 * out_s)
    }
}

/// A profiler that has finished its part holds.
fn rough_survey_is_in(review: &Review) -> bool {
    let revision = review.order.assignments[review.step.team.index()].revision;
    let at_work =
        |(id, record): &(VehicleId, &Record)| review.order.duty(*id) == Duty::Work && record.is_sound(review.now);
    let mut working = review.records().filter(at_work).peekable();
    review.all_launched()
        && !(review.order.hold || review.order.assignments[review.step.team.index()].hold)
        && working.peek().is_some()
        && working.all(|(_, record)| record.epoch >= revision && record.phase() == Some(Phase::Hold))
}
