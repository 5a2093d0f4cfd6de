//! A survey's lines in confined water: lanes cut to fit, and then lines along the shore for what their ends leave. Farm
//! planners such as Fields2Cover call those the headland pass.

use shoal_protocol::message::{Course, Line};
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::{Pose, Vec2};

use super::Sonars;
use super::ledger::Ledger;
use crate::planning::{Pilotage, Request, formations};

/// A narrower formation works more slowly or navigates worse. So the team's own is kept if it reaches the first share of
/// what the next would, and that one if it reaches the second share of what a file would.
const GOOD_ENOUGH: [f64; 2] = [0.98, 0.75];
/// A line must gain this share of a square whose side is the swath, unless the whole area is under a hundred of those.
const WORTH_A_LINE: f64 = 0.2;
/// A line along the shore must also gain this share of a swath for each metre that it adds to the way. Getting to it is
/// counted as so many turning radii.
const WORTH_THE_WAY: f64 = 0.08;
const JOINING_RADII: f64 = 6.0;
/// A line along the shore reaches this many swaths either way from the place that it was laid for.
const SHORE_LINE_SWATHS: f64 = 4.0;
/// It is tried at these angles to the nearest piece of shore, each this much further out than a line must be.
const SHORE_TRIES: [(f64, f64); 3] = [(0.0, 3.0), (0.3, 4.0), (-0.3, 4.0)];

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
    let shore_lines = shore_lines(&mut after, &pilotage, &sonars, worth_m2);
    Layout { gain: left.share_unseen() - after.share_unseen(), pilotage, sonars, lanes, shore_lines }
}

/// Takes the line that gains most for the way that it adds, again and again, and sweeps each from the ledger.
fn shore_lines(left: &mut Ledger, pilotage: &Pilotage, sonars: &Sonars, worth_m2: f64) -> Vec<Line> {
    let (swath_m, joining_m) = (2.0 * sonars.reach_m, JOINING_RADII * pilotage.course().turn_radius_m);
    let best_at = |left: &Ledger, place: Vec2| {
        (left.gain_m2([place; 2], sonars.reach_m) > worth_m2 / 2.0).then_some(())?;
        let tries = SHORE_TRIES.into_iter().filter_map(|(angle, spare_m)| {
            let through =
                pilotage.alongshore(place, spare_m).filter(|pose| (pose.position - place).norm() < sonars.span_m())?;
            shore_line(left, pilotage, sonars, Pose { heading: through.heading + angle, ..through })
        });
        let gains = tries.map(|line| (sonars.gain_m2(left, &line), line)).filter(|(gain_m2, _)| *gain_m2 > worth_m2);
        let widths = gains.map(|(gain_m2, line)| (gain_m2 / (line.length_m + joining_m), line));
        widths.filter(|(width_m, _)| *width_m > WORTH_THE_WAY * swath_m).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut offers: Vec<(f64, Vec2)> =
        left.samples(swath_m).into_iter().filter_map(|place| Some((best_at(left, place)?.0, place))).collect();
    offers.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut lines = Vec::new();
    // An offer can only have got worse since it was made, so the best is taken once it is found to be still so.
    while let Some((_, place)) = offers.pop().filter(|_| lines.len() < Course::MAX_LINES) {
        let Some((width_m, line)) = best_at(left, place) else { continue };
        if offers.last().is_some_and(|(next_m, _)| 0.8 * next_m > width_m) {
            offers.insert(offers.partition_point(|(other_m, _)| *other_m < width_m), (width_m, place));
        } else {
            sonars.sweep(left, &line);
            lines.push(line);
        }
    }
    lines
}

/// The line through a pose, as far as it is in bounds and its ends still see something new.
fn shore_line(left: &Ledger, pilotage: &Pilotage, sonars: &Sonars, through: Pose) -> Option<Line> {
    let (reach_m, step_m) = (SHORE_LINE_SWATHS * 2.0 * sonars.reach_m, sonars.reach_m);
    let point = Line::new(through, 0.0);
    let clear = pilotage.stretches(&point, reach_m).into_iter().find(|stretch| stretch.contains(&0.0))?;
    let sees = |m: &f64| sonars.gain_m2(left, &Line::new(point.at(*m), 0.1)) > 0.25 * step_m * step_m;
    let steps =
        |end_m: f64| (0..=(end_m.abs() / step_m) as u32).map(move |i| end_m - f64::from(i) * step_m.copysign(end_m));
    let [from_m, to_m] = [clear.start, clear.end].map(|end_m| steps(end_m).find(sees).unwrap_or(0.0));
    pilotage
        .clip(&Line::new(point.at(from_m), to_m - from_m))
        .into_iter()
        .max_by(|a, b| a.length_m.total_cmp(&b.length_m))
}
