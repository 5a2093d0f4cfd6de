//! A profile. Each profiler dives by itself, and the ship only knows when it is over.

use serde::{Deserialize, Serialize};
use shoal_protocol::mission::{Mission, Task};
use shoal_protocol::model::Model;

use super::{Outcome, Planner, Review};
use crate::planning::transit_s;

/// What reversing the pump adds to a descent or an ascent, at most.
pub(super) const RAMPS_S: f64 = 550.0;
/// The slow descent below the certain depth, to a seabed that may be anywhere.
const SEARCH_S: f64 = 1500.0;
/// A vehicle that drifts while it works has further to come back.
const DRIFT_SHARE: f64 = 0.5;

/// The share that is done.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Profiling(f64);

impl Planner for Profiling {
    fn share_done(&self) -> f64 {
        self.0
    }

    fn review(&mut self, review: &mut Review) -> Option<Outcome> {
        review.outcome_once_all_have_left()
    }

    fn duration_s(&self, mission: &Mission, task: &Task, model: &Model) -> Option<f64> {
        let Task::Profile(profile) = task else { return None };
        let dive_s = 2.0 * climb_s(model, profile.depth_m.unwrap_or(profile.certain_depth_m)) + profile.hold_s;
        let dive_s = dive_s + profile.altitude_m.map_or(0.0, |_| SEARCH_S);
        let back_s = dive_s * DRIFT_SHARE * mission.site.current_mps / model.top_speed_mps;
        Some(dive_s + back_s + 2.0 * transit_s(mission, model, profile.at))
    }
}

/// For a profiler to go down or up by this many metres.
pub(super) fn climb_s(model: &Model, metres: f64) -> f64 {
    let max_n = model.pump.as_ref().map_or(0.0, |pump| (pump.most_pct - pump.least_pct) / 2.0 * pump.newtons_per_pct());
    RAMPS_S + metres / model.hull.terminal_speed(2, max_n).max(0.01)
}
