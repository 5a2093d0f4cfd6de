//! How long work outside a formation takes, and what it costs each vehicle.

use shoal_protocol::flaw::Flaw;
use shoal_protocol::forecast::CLIMB_MPS;
use shoal_protocol::mission::{Mission, Task, VehicleId};
use shoal_protocol::model::Model;
use shoal_protocol::plane::Vec2;

use super::Estimate;

/// What reversing the pump adds to a descent or an ascent, at most.
const RAMPS_S: f64 = 550.0;
/// The slow descent below the certain depth, to a seabed that may be anywhere.
const SEARCH_S: f64 = 1500.0;
/// A vehicle that drifts while it works has further to come back.
const DRIFT_SHARE: f64 = 0.5;

fn transit_s(mission: &Mission, model: &Model, place: Vec2) -> f64 {
    (place - mission.ship.position()).norm() / (0.7 * model.top_speed_mps)
}

/// Down or up by so many metres.
fn climb_s(model: &Model, metres: f64) -> f64 {
    let max_n = model.pump.as_ref().map_or(0.0, |pump| (pump.most_pct - pump.least_pct) / 2.0 * pump.newtons_per_pct());
    RAMPS_S + metres / model.hull.terminal_speed(2, max_n).max(0.01)
}

fn working_s(mission: &Mission, task: &Task, model: &Model) -> f64 {
    match task {
        Task::Circle(circle) => circle.duration_s,
        Task::Profile(profile) => {
            let dive_s = 2.0 * climb_s(model, profile.depth_m.unwrap_or(profile.certain_depth_m)) + profile.hold_s;
            let dive_s = dive_s + profile.altitude_m.map_or(0.0, |_| SEARCH_S);
            let back_s = dive_s * DRIFT_SHARE * mission.site.current_mps / model.top_speed_mps;
            dive_s + back_s + 2.0 * transit_s(mission, model, profile.at)
        }
        Task::Dock => mission
            .dock
            .as_ref()
            .map_or(0.0, |dock| 2.0 * (transit_s(mission, model, dock.at) + dock.depth_m / CLIMB_MPS) + dock.payload_s),
        Task::Plume(plume) => {
            let legs_s = plume.legs * (climb_s(model, plume.bottom_m - plume.top_m) + RAMPS_S);
            legs_s
                + 2.0
                    * (climb_s(model, plume.top_m)
                        + transit_s(mission, model, plume.source)
                        + plume.radius_m / model.top_speed_mps)
        }
    }
}

pub(super) fn estimate(mission: &Mission, task: &Task) -> Result<Estimate, Flaw> {
    let survey_s = mission.models.iter().map(|model| working_s(mission, task, model)).fold(0.0, f64::max);
    let total_s =
        survey_s + mission.vehicles.len() as f64 * (mission.ship.launch_interval_s + mission.ship.recovery_interval_s);
    let used_pct = |id: VehicleId| {
        let model = mission.model_of(id);
        let working_w = if model.is_slow() { model.hotel_w } else { model.power_w(model.top_speed_mps / 2.0, false) };
        100.0 * working_w * total_s / 3600.0 / model.battery_wh
    };
    let reserve_pct = mission.safety.battery_reserve_pct;
    if let Some(id) = mission.ids().find(|&id| used_pct(id) + reserve_pct > mission.vehicles[id.index()].battery_pct) {
        let (name, charge_pct) = (mission.name_of(id), mission.vehicles[id.index()].battery_pct);
        let text = format!(
            "{name} has {charge_pct}% of its battery, but needs {:.0}% and a reserve of {reserve_pct}%. Plan less.",
            used_pct(id)
        );
        return Err(Flaw::new(task.key(), text));
    }
    if total_s > mission.safety.mission_timer_s {
        let text = format!(
            "this takes about {total_s:.0} s, and the mission timer would end it sooner. Raise [safety] mission_timer_s."
        );
        return Err(Flaw::new(task.key(), text));
    }
    let (used_pct, warnings) = (mission.ids().map(used_pct).collect(), mission.warnings.clone());
    Ok(Estimate { plan: None, lines: 0, survey_s, total_s, used_pct, warnings })
}
