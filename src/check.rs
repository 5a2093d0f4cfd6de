//! `shoal check`: validates and plans a mission without running it.

use std::path::PathBuf;

use serde_json::{Value, json};
use shoal_coordinator::{Estimate, StepEstimate};
use shoal_protocol::acoustic::{Channel, Schedule};
use shoal_protocol::mission::{Mission, Step, VehicleId};
use shoal_protocol::modem::Ranging;
use shoal_protocol::problem::Problem;
use shoal_simulator::{Capacity, Scenario};

use crate::output::{self, clock};

/// In the first time a diver goes some 150 m. In the second, a fleet could have surfaced and had the course by radio.
const SLOW_ORDER_S: f64 = 120.0;
const SLOW_COURSE_S: f64 = 900.0;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[arg(help = crate::scenario_help())]
    scenario: PathBuf,
    /// Print the duration, the coverage, the warnings and each vehicle's role and energy as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let scenario = Scenario::load(&args.scenario)?;
    let (mission, estimate) = (scenario.mission(), scenario.estimate());
    let (schedule, acoustic, mut warnings) = (Schedule::new(mission), &mission.acoustic, estimate.warnings.clone());
    let is_whole = estimate.steps.iter().all(|step| step.is_skipped || step.is_whole());
    let mut lines = vec![format!("{} can be flown{}", mission.name, if is_whole { "" } else { ", but not all of it" })];
    if let [only] = &estimate.steps[..] {
        lines.extend(describe_lines(only).map(|text| format!("  lines      {text}")));
    }
    let [total, at_work] = [estimate.total_s, estimate.survey_s].map(clock);
    lines.push(format!("  duration   about {total} from first launch to last recovery; {at_work} at work"));
    lines.push(format!("  bound      {} for the lines, the deck and straight passages alone", clock(estimate.bound_s)));
    lines.extend(estimate.coverage().map(|share| format!("  coverage   {:.1}% can be reached", 100.0 * share)));
    if mission.is_under_ice() {
        lines.push("  acoustic   pings only, from the floats".to_owned());
    } else {
        let ranging = if acoustic.ranging == Ranging::OneWay { "one-way" } else { "two-way" };
        let (modem, bytes) = (acoustic.modem.name(), Channel::status_bytes(mission));
        let (round_s, cycle_s) = (schedule.round_s(), schedule.cycle_s());
        lines.push(format!("  acoustic   {modem}, {ranging}; a status is {bytes} bytes"));
        lines.push(format!(
            "  schedule   each beacon pings every {round_s:.1} s; everyone reports within {cycle_s:.1} s"
        ));
        let room = Channel::usual_payload_room(mission);
        lines.push(format!("  payload    {room} bytes or more are spare in a vehicle's frame, in formation"));
    }
    if let Some(capacity) = Capacity::measure(&scenario) {
        let [age, order, course] = [capacity.report_age_s, capacity.order_s, capacity.course_s].map(wait);
        let line = format!("a diver's report is {age} old; an order reaches all in {order}, a new course in {course}");
        lines.push(format!("  channel    {line}"));
        if capacity.order_s > SLOW_ORDER_S || capacity.course_s > SLOW_COURSE_S {
            warnings.push(format!(
                "one acoustic channel is too slow to direct this fleet under water: an order takes {order}, and a new \
                 course {course}. Use fewer vehicles, a faster modem, or work nearer the ship."
            ));
        }
    }
    for (step, planned) in mission.steps.iter().zip(&estimate.steps) {
        lines.push(String::new());
        lines.extend((mission.steps.len() > 1).then(|| describe_step(mission, step, planned)));
        lines.extend(roles(mission, step, planned, &estimate.used_pct).into_iter().filter(|_| !planned.is_skipped));
    }
    if args.json {
        return output::print(format_args!("{:#}", as_json(mission, estimate, &warnings)));
    }
    output::warn(&warnings);
    output::print(lines.join("\n"))
}

fn as_json(mission: &Mission, estimate: &Estimate, warnings: &[String]) -> Value {
    let vehicle = |id: VehicleId| {
        let own = || {
            mission
                .steps
                .iter()
                .zip(&estimate.steps)
                .filter(|(step, planned)| step.team == mission.vehicles[id.index()].team && !planned.is_skipped)
        };
        let role = own()
            .find_map(|(_, planned)| planned.plan.as_ref())
            .map(|plan| plan.slot(id).map_or("spare", |slot| slot.role.name()));
        let role = role.or(own().next().map(|(step, _)| step.task.name()));
        json!({ "name": mission.name_of(id), "role": role, "energy_pct": estimate.used_pct[id.index()] })
    };
    let step = |(step, planned): (&Step, &StepEstimate)| json!({ "name": step.name, "start_s": planned.start_s, "end_s": planned.end_s, "reached": planned.share, "gaps": planned.gaps });
    json!({
        "name": mission.name,
        "duration_s": estimate.total_s,
        "bound_s": estimate.bound_s,
        "coverage": estimate.coverage(),
        "warnings": warnings,
        "vehicles": mission.ids().map(vehicle).collect::<Vec<_>>(),
        "steps": mission.steps.iter().zip(&estimate.steps).map(step).collect::<Vec<_>>(),
    })
}

fn describe_lines(planned: &StepEstimate) -> Option<String> {
    let course = planned.plan.as_ref().map(|plan| plan.course()).filter(|course| !course.is_station())?;
    let length_m: f64 = course.lines.iter().map(|line| line.length_m).sum();
    Some(format!("{}, {length_m:.0} m in all, with turns of {} m radius", planned.lines, course.turn_radius_m))
}

fn describe_step(mission: &Mission, step: &Step, planned: &StepEstimate) -> String {
    let team =
        if mission.teams.len() > 1 { format!(" by team {}", mission.teams[step.team.index()]) } else { String::new() };
    let conditions = [("when", &step.when), ("until", &step.until)];
    let conditions: String =
        conditions.iter().filter_map(|(key, it)| Some(format!(", {key} {}", it.as_ref()?.0))).collect();
    let lines = describe_lines(planned).map(|text| format!("\n  lines      {text}")).unwrap_or_default();
    let [start, end] = [planned.start_s, planned.end_s].map(clock);
    format!("  step {}: {}{team}, from about {start} to {end}{conditions}{lines}", step.name, step.task.name())
}

/// A table of the step's team. The energy is for the whole mission.
fn roles(mission: &Mission, step: &Step, planned: &StepEstimate, used_pct: &[f64]) -> Vec<String> {
    let heading = format!(
        "  {:<12}{:<10}{:<8}{:>10}{:>13}{:>9}  energy",
        "vehicle", "model", "role", "forward_m", "starboard_m", "depth_m"
    );
    let row = |id: VehicleId| {
        let (model, used_pct) = (mission.model_of(id), used_pct[id.index()]);
        let slot = match planned.plan.as_ref().map(|plan| plan.slot(id)) {
            Some(Some(slot)) => {
                format!("{:<8}{:>10}{:>13}{:>9}", slot.role.name(), slot.forward_m, slot.starboard_m, slot.depth_m)
            }
            Some(None) => "spare".to_owned(),
            None => String::new(),
        };
        let used_wh = used_pct / 100.0 * model.battery_wh;
        format!(
            "  {:<11} {:<9} {slot:<40}  {used_wh:.0} Wh, {used_pct:.0}% of its battery",
            mission.name_of(id),
            model.name
        )
    };
    [heading].into_iter().chain(mission.members(step.team).into_iter().map(row)).collect()
}

fn wait(seconds: f64) -> String {
    if seconds.is_finite() { format!("{seconds:.0} s") } else { "over an hour".to_owned() }
}
