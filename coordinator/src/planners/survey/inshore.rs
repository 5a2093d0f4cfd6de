//! A survey's lines in confined water: lanes cut to fit, and then lines along the shore for what their ends leave. Farm
//! planners such as Fields2Cover call those the headland pass.

use shoal_protocol::message::Line;
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::Pose;

use super::Sonars;
use super::ledger::Ledger;
use crate::planning::{Pilotage, Request, formations};

/// A narrower formation works more slowly or navigates worse. So the team's own is kept if it reaches the first share of
/// what the next would, and that one if it reaches the second share of what a file would.
const GOOD_ENOUGH: [f64; 2] = [0.98, 0.75];
/// A line must gain this share of a square whose side is the swath, unless the whole area is under a hundred of those.
const WORTH_A_LINE: f64 = 0.2;
/// A line along the shore reaches this many swaths either way from the place that it was laid for.
const SHORE_LINE_SWATHS: f64 = 4.0;
/// It is tried at these angles to the nearest piece of shore, each this much further out than a line must be.
const SHORE_TRIES: [(f64, f64); 4] = [(0.0, 1.0), (0.0, 6.0), (0.3, 4.0), (-0.3, 4.0)];

struct Layout<'a> {
    pilotage: Pilotage<'a>,
    sonars: Sonars,
    lanes: Vec<Line>,
    shore_lines: Vec<Line>,
    /// The share of the whole area that they would gain.
    gain: f64,
}

/// A course that gains at least `least_gain`, as a share of the whole area.
pub(super) fn plan(left: &Ledger, request: &Request, least_gain: f64) -> Option<Plan> {
    let mut layouts: Vec<Layout> = Vec::new();
    for members in formations(request) {
        let is_own = layouts.len() == 1;
        if layouts.last().is_none_or(|wider| wider.gain < GOOD_ENOUGH[usize::from(!is_own)] * left.share_unseen()) {
            layouts.push(lay_out(left, request, Pilotage::new(request, members)));
        }
    }
    let is_good =
        |i: usize| layouts[i + 1..].iter().all(|narrower| layouts[i].gain >= GOOD_ENOUGH[i.min(1)] * narrower.gain);
    let chosen = (0..layouts.len()).find(|&i| is_good(i))?;
    let gains_enough = |plan: &Plan, sonars: &Sonars| {
        let mut after = left.clone();
        plan.course().lines.iter().for_each(|line| sonars.sweep(&mut after, line));
        left.share_unseen() - after.share_unseen() >= least_gain
    };
    layouts[chosen..].iter().filter(|layout| layout.gain >= least_gain).find_map(
        |Layout { pilotage, sonars, lanes, shore_lines, .. }| {
            pilotage
                .tour(vec![lanes.clone(), shore_lines.clone()], sonars.is_reversible())
                .filter(|plan| gains_enough(plan, sonars))
        },
    )
}

fn lay_out<'a>(left: &Ledger, request: &Request, pilotage: Pilotage<'a>) -> Layout<'a> {
    let (sonars, swath_m, mut after) =
        (Sonars::new(request.step, pilotage.course()), request.step.swath_m, left.clone());
    let worth_m2 = WORTH_A_LINE * (swath_m * swath_m).min(left.whole_m2() / 100.0);
    let mut lanes: Vec<Line> =
        left.lanes_for(&sonars, pilotage.course(), 1.0).iter().flat_map(|lane| pilotage.clip(lane)).collect();
    lanes.retain(|lane| {
        let is_worth_it = sonars.gain_m2(&after, lane) > worth_m2;
        is_worth_it.then(|| sonars.sweep(&mut after, lane)).is_some()
    });
    let mut shore_lines = Vec::new();
    for strip in (0..after.unseen.len()).step_by((swath_m / 3.0 / after.width_m).ceil() as usize) {
        for (low, high) in after.unseen[strip].clone() {
            let count = ((high - low) / swath_m).ceil();
            for along_m in (0..count as u32).map(|i| low + (high - low) * (f64::from(i) + 0.5) / count) {
                let place = after.place(strip as f64, along_m);
                let is_unseen = after.unseen[strip].iter().any(|&(low, high)| (low..high).contains(&along_m));
                if !is_unseen || after.gain_m2([place; 2], swath_m / 2.0) < worth_m2 / 3.0 {
                    continue;
                }
                let tries = SHORE_TRIES.into_iter().filter_map(|(angle, spare_m)| {
                    let through = pilotage
                        .alongshore(place, spare_m)
                        .filter(|pose| (pose.position - place).norm() < sonars.span_m())?;
                    shore_line(&after, &pilotage, &sonars, Pose { heading: through.heading + angle, ..through })
                });
                let best = tries.map(|line| (sonars.gain_m2(&after, &line), line)).max_by(|a, b| a.0.total_cmp(&b.0));
                if let Some((_, line)) = best.filter(|(gain_m2, _)| *gain_m2 > 1.5 * worth_m2) {
                    sonars.sweep(&mut after, &line);
                    shore_lines.push(line);
                }
            }
        }
    }
    Layout { gain: left.share_unseen() - after.share_unseen(), pilotage, sonars, lanes, shore_lines }
}

/// The line through a pose, as far as it is in bounds and its ends still see something new.
fn shore_line(left: &Ledger, pilotage: &Pilotage, sonars: &Sonars, through: Pose) -> Option<Line> {
    let (reach_m, step_m) = (SHORE_LINE_SWATHS * 2.0 * sonars.reach_m, sonars.reach_m);
    let point = Line::new(through, 0.0);
    let clear = pilotage.stretches(&point, reach_m).into_iter().find(|stretch| stretch.contains(&0.0))?;
    let sees = |m: &f64| sonars.gain_m2(left, &Line::new(point.at(*m), 0.1)) > 0.1 * step_m * step_m;
    let steps =
        |end_m: f64| (0..=(end_m.abs() / step_m) as u32).map(move |i| end_m - f64::from(i) * step_m.copysign(end_m));
    let [from_m, to_m] = [clear.start, clear.end].map(|end_m| steps(end_m).find(sees).unwrap_or(0.0));
    pilotage
        .clip(&Line::new(point.at(from_m), to_m - from_m))
        .into_iter()
        .max_by(|a, b| a.length_m.total_cmp(&b.length_m))
}
