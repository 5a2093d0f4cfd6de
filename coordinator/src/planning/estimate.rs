//! Plans a whole mission ahead, to say how long it takes and whether the fleet can manage it.

use shoal_protocol::acoustic::Schedule;
use shoal_protocol::flaw::Flaw;
use shoal_protocol::mission::{Mission, Role, VehicleId, Work};
use shoal_protocol::modem::Ranging;
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::Pose;

use super::{Candidate, Ledger, Request, Settings, assign, fillable, fouls_ship, plan, trespass};

/// Transits to and from the work are made at about this share of top speed.
const TRANSIT_SHARE: f64 = 0.7;
/// Gathering, diving and surfacing.
const GATHERING_S: f64 = 150.0;
/// The least that a capture takes, from the call.
const CAPTURE_S: f64 = 45.0;
/// Manoeuvring costs more than a steady run.
const ENERGY_MARGIN: f64 = 1.1;
/// No battery outlasts this many courses of nine hours.
const MAX_COURSES: usize = 100;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The first course. A very long mission has more, and a task has none.
    pub plan: Option<Plan>,
    pub lines: usize,
    pub survey_s: f64,
    /// From the first launch to the last recovery.
    pub total_s: f64,
    /// The share of its battery that each vehicle uses.
    pub used_pct: Vec<f64>,
    pub warnings: Vec<String>,
}

/// Does without any vehicle whose battery would not last, as the coordinator would at sea.
pub fn estimate(mission: &Mission) -> Result<Estimate, Flaw> {
    if let Some(task) = mission.task() {
        return super::task_estimate::estimate(mission, task);
    }
    let candidate = |vehicle: VehicleId| {
        let battery_pct = mission.vehicles[vehicle.index()].battery_pct;
        Candidate { vehicle, position: mission.ship.position(), battery_pct, slot: None }
    };
    let mut candidates: Vec<Candidate> = mission.ids().map(candidate).collect();
    let (mut warnings, mut shortfall) = (mission.warnings.clone(), None);
    loop {
        let Some(estimate) = fly(mission, &candidates)? else {
            return Err(shortfall.unwrap_or_else(|| Flaw::new(work_key(mission), "no course can be laid over this.")));
        };
        let reserve_pct = mission.safety.battery_reserve_pct;
        let short = |one: &Candidate| one.battery_pct < estimate.used_pct[one.vehicle.index()] + reserve_pct;
        let (dropped, kept): (Vec<Candidate>, Vec<Candidate>) = candidates.iter().partition(|one| short(one));
        for Candidate { vehicle, battery_pct, .. } in dropped.iter().copied() {
            let (name, used_pct) = (mission.name_of(vehicle), estimate.used_pct[vehicle.index()]);
            let text = format!(
                "{name} has {battery_pct}% of its battery, but needs {used_pct:.0}% and a reserve of {reserve_pct}%"
            );
            warnings.push(format!("{text}. The others will finish without it."));
            shortfall.get_or_insert(match used_pct + reserve_pct <= 100.0 {
                true => Flaw::new(
                    format!("vehicle.{}.battery_pct", mission.vehicles[vehicle.index()].entry),
                    format!("{text}. Charge it, or plan less."),
                ),
                false => Flaw::new(work_key(mission), format!("{text}. Split the work into smaller missions.")),
            });
        }
        if dropped.is_empty() {
            warnings.extend(cautions(mission, &estimate));
            return Ok(Estimate { warnings, ..estimate });
        }
        candidates = kept;
    }
}

fn work_key(mission: &Mission) -> &'static str {
    if matches!(mission.work, Work::Route(_)) { "mission.route" } else { "mission.area" }
}

fn fly(mission: &Mission, candidates: &[Candidate]) -> Result<Option<Estimate>, Flaw> {
    let (settings, ship) = (Settings::of(mission), mission.ship.position());
    if mission.site.room_m(ship) < mission.ship.clearance_m {
        let text = "the ship and its clearance_m are not within bounds. Move the ship, or redraw the fence round it.";
        return Err(Flaw::new(if mission.site.fence.is_some() { "site.fence" } else { "site.keep_out" }, text));
    }
    let slots = fillable(mission, &mission.slots, candidates);
    let members = assign(mission, &slots, candidates, Pose { position: ship, heading: 0.0 }, None);
    let Some(leader) = members.first().copied() else { return Ok(None) };
    let mut request =
        Request { mission, settings: &settings, members, from: ship, ship, id: 1, mark: 1, first_line: 1 };
    let mut ledger = Ledger::new(mission, &mission.work);
    let (mut plans, mut transit_m) = (Vec::new(), 0.0);
    let endurance_s = mission
        .models
        .iter()
        .map(|model| 3600.0 * model.battery_wh / model.power_w(settings.speed_mps, false))
        .fold(0.0, f64::max);
    let mut survey_s = 0.0;
    while !ledger.is_done() && plans.len() < MAX_COURSES && survey_s < endurance_s {
        let Some(plan) = plan(&request, &mut ledger) else { break };
        if let Some(place) = trespass(mission, &plan) {
            let text = format!(
                "the formation would be out of bounds at {:.0} m north, {:.0} m east: its turns have a radius of {} m. \
                 Leave more room between the work and the fence or keep-out areas.",
                place.x,
                place.y,
                plan.course().turn_radius_m
            );
            return Err(Flaw::new(work_key(mission), text));
        }
        request.members.iter().for_each(|member| ledger.credit(mission, &plan, member, 0.0..plan.duration_s()));
        ledger.close(&plan);
        transit_m += (plan.course().start.position - request.from).norm();
        request.from = plan.target(&leader.slot, plan.duration_s()).position;
        survey_s += plan.duration_s();
        plans.push(plan);
    }
    if !ledger.is_done() {
        survey_s /= ledger.share_done().max(1e-6);
    }
    transit_m += (ship - request.from).norm() + mission.formation_reach_m();
    let slowest_mps =
        mission.models.iter().map(|model| model.top_speed_mps * TRANSIT_SHARE).fold(f64::INFINITY, f64::min);
    let deck_s =
        candidates.len() as f64 * (mission.ship.launch_interval_s + mission.ship.recovery_interval_s.max(CAPTURE_S));
    let (transit_s, waiting_s) = (transit_m / slowest_mps, deck_s + GATHERING_S * plans.len() as f64);
    let used_pct = |vehicle: VehicleId| {
        let (model, slot) =
            (mission.model_of(vehicle), request.members.iter().find(|member| member.vehicle == vehicle));
        let waiting_w = model.power_w(settings.current_mps.max(1.7 * model.steerage_mps), false);
        let working_j = slot.map_or(waiting_w * (survey_s + transit_s), |member| {
            model.power_w(settings.speed_mps, member.slot.role == Role::Diver) * survey_s
                + model.power_w(slowest_mps, false) * transit_s
        });
        100.0 * ENERGY_MARGIN * (working_j + waiting_w * waiting_s) / 3600.0 / model.battery_wh
    };
    let lines = plans.iter().flat_map(|plan| &plan.course().lines).filter(|line| line.length_m > 0.0).count();
    let (total_s, used_pct) = (survey_s + transit_s + waiting_s, mission.ids().map(used_pct).collect());
    Ok(plans.into_iter().next().map(|plan| Estimate {
        plan: Some(plan),
        lines,
        survey_s,
        total_s,
        used_pct,
        warnings: Vec::new(),
    }))
}

/// What will work, but not well.
fn cautions(mission: &Mission, estimate: &Estimate) -> Vec<String> {
    let (schedule, modem) = (Schedule::new(mission), mission.acoustic.modem);
    let divers = mission.slots.iter().filter(|slot| slot.role == Role::Diver).count();
    let pairs =
        mission.slots.iter().enumerate().flat_map(|(i, a)| mission.slots[..i].iter().map(move |b| a.distance_m(b)));
    let nearest_m = pairs.fold(f64::INFINITY, f64::min);
    let cautions = [
        (
            estimate.total_s > mission.safety.mission_timer_s,
            "the mission timer runs out before the end. Raise mission_timer_s.".to_owned(),
        ),
        (
            divers > 0 && mission.slots.len() - divers < 2,
            "one boat alone gives the divers a weak fix, so they may surface often. Add a beacon.".to_owned(),
        ),
        (
            nearest_m < mission.min_separation_m + 2.0,
            format!(
                "two slots are {nearest_m:.1} m apart, which leaves little over the separation for navigation error."
            ),
        ),
        (
            estimate.plan.as_ref().is_some_and(|plan| fouls_ship(mission, plan, mission.ship.position())),
            "the course passes the ship, so boats will leave their slots to keep clear of it.".to_owned(),
        ),
        (
            Schedule::reach_m(mission) > 0.7 * modem.range_m(),
            format!(
                "parts of the work are near the {} m that {} reaches, so the ship may not hear the fleet.",
                modem.range_m(),
                modem.name()
            ),
        ),
        (
            divers > 0 && schedule.cycle_s() > 120.0,
            format!(
                "one acoustic channel is crowded: each diver reports only every {:.0} s, and a silent one is missed late.",
                schedule.cycle_s()
            ),
        ),
        (
            divers > 0 && mission.acoustic.ranging == Ranging::TwoWay && schedule.cycle_s() > 40.0,
            format!(
                "with two-way ranging each diver gets a fix only every {:.0} s. Use one-way if the clocks allow.",
                schedule.cycle_s()
            ),
        ),
    ];
    cautions.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text).collect()
}
