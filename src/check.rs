//! `shoal check`: validates and plans a mission without running it.

use std::path::PathBuf;

use shoal_protocol::acoustic::{Channel, Schedule};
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
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let scenario = Scenario::load(&args.scenario)?;
    let (mission, estimate) = (scenario.mission(), scenario.estimate());
    let (course, schedule, acoustic) =
        (estimate.plan.as_ref().map(|plan| plan.course()), Schedule::new(mission), &mission.acoustic);
    let ranging = if acoustic.ranging == Ranging::OneWay { "one-way" } else { "two-way" };
    let mut lines = vec![
        format!("{} can be flown", mission.name),
        format!(
            "  duration   about {} from first launch to last recovery; {} at work",
            clock(estimate.total_s),
            clock(estimate.survey_s)
        ),
        format!(
            "  acoustic   {}, {ranging}; a status is {} bytes",
            acoustic.modem.name(),
            Channel::status_bytes(mission)
        ),
        format!(
            "  schedule   each beacon pings every {:.1} s; everyone reports within {:.1} s",
            schedule.round_s(),
            schedule.cycle_s()
        ),
        format!(
            "\n  {:<12}{:<10}{:<8}{:>10}{:>13}{:>9}  energy",
            "vehicle", "model", "role", "forward_m", "starboard_m", "depth_m"
        ),
    ];
    if let Some(course) = course {
        let (count, length_m) = (estimate.lines, course.lines.iter().map(|line| line.length_m).sum::<f64>());
        lines.insert(
            1,
            format!("  lines      {count}, {length_m:.0} m in all, with turns of {} m radius", course.turn_radius_m),
        );
    }
    if mission.is_under_ice() {
        lines.splice(2..4, ["  acoustic   pings only, from the floats".to_owned()]);
    }
    let mut warnings = estimate.warnings.clone();
    if let Some(capacity) = Capacity::measure(&scenario) {
        let [age, order, course] = [capacity.report_age_s, capacity.order_s, capacity.course_s].map(wait);
        let line = format!("a diver's report is {age} old; an order reaches all in {order}, a new course in {course}");
        lines.insert(lines.len() - 1, format!("  channel    {line}"));
        if capacity.order_s > SLOW_ORDER_S || capacity.course_s > SLOW_COURSE_S {
            warnings.push(format!(
                "one acoustic channel is too slow to direct this fleet under water: an order takes {order}, and a new \
                 course {course}. Use fewer vehicles, a faster modem, or work nearer the ship."
            ));
        }
    }
    for id in mission.ids() {
        let (model, used_pct) = (mission.model_of(id), estimate.used_pct[id.index()]);
        let slot = course
            .and_then(|course| course.slot(id))
            .map_or(format!("{:<40}", if course.is_some() { "spare" } else { "" }), |slot| {
                format!("{:<8}{:>10}{:>13}{:>9}", slot.role.name(), slot.forward_m, slot.starboard_m, slot.depth_m)
            });
        let used_wh = used_pct / 100.0 * model.battery_wh;
        lines.push(format!(
            "  {:<11} {:<9} {slot}  {used_wh:.0} Wh, {used_pct:.0}% of its battery",
            mission.name_of(id),
            model.name
        ));
    }
    output::warn(&warnings);
    output::print(lines.join("\n"))
}

fn wait(seconds: f64) -> String {
    if seconds.is_finite() { format!("{seconds:.0} s") } else { "over an hour".to_owned() }
}
