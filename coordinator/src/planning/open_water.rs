//! A course for lines that have room round them: the whole formation, joined by the shortest turns.

use shoal_protocol::message::{Course, Line, Progress};
use shoal_protocol::mission::Mission;
use shoal_protocol::plan::{Limits, Plan};
use shoal_protocol::plane::Pose;
use shoal_protocol::waters::Waters;

use super::{MAX_WIDENINGS, Request, WIDENING, crowding_m, fouls_ship, trespass};

/// The straight before each line, and the further run before the first: for those that hover, and for those that must
/// come in from a loiter.
const SETTLE_M: [f64; 2] = [12.0, 25.0];
const RUN_IN_M: [f64; 2] = [20.0, 130.0];
/// Kept between a berth and the ship's clearance, so that the deck is free to launch.
const BERTH_MARGIN_M: f64 = 15.0;

/// Plans as many of `lines` as one course can hold. `None` if there are none, or if the course would not stay
/// in bounds or cannot be reached.
pub(crate) fn fly_in_the_open(request: &Request, lines: impl Fn(&Course) -> Vec<Line>) -> Option<Plan> {
    let Request { mission, step, members, .. } = request;
    let (finned, waters) = (usize::from(request.has_fins()), request.waters());
    let limits = Limits::of_members(mission, members, step.speed_mps, request.current_mps);
    let mut course =
        Course { turn_radius_m: Limits::turn_radius_m(&limits), settle_m: SETTLE_M[finned], ..request.blank_course() };
    let mut best: Option<(f64, Course)> = None;
    for _ in 0..MAX_WIDENINGS {
        course.lines = lines(&course);
        let is_afloat = |line: &Line| waters.is_clear(line.start.position, line.end().position, 0.0);
        course.lines.iter().all(is_afloat).then_some(())?;
        course.start = start(request, &waters, &course, RUN_IN_M[finned])?;
        let crowding_m = crowding_m(request, &Plan::new(mission, course.clone()));
        if best.as_ref().is_none_or(|(min_m, _)| crowding_m < *min_m) {
            best = Some((crowding_m, course.clone()));
        }
        if crowding_m <= 0.0 {
            break;
        }
        course.turn_radius_m = (course.turn_radius_m * WIDENING).ceil().min(10_000.0);
    }
    let (_, mut course) = best?;
    shorten(mission, &mut course);
    let plan = Plan::new(mission, course.as_packed(mission).ok()?);
    (trespass(mission, &waters, &plan, 0.0).is_none() && request.can_reach(plan.course().start.position))
        .then_some(plan)
}

/// Cuts the course down to what a frame's progress can count.
fn shorten(mission: &Mission, course: &mut Course) {
    while Plan::new(mission, course.clone()).duration_s() > 0.95 * f64::from(Progress::MAX_S) {
        match &mut course.lines[..] {
            [only] if only.length_m > 100.0 => only.length_m /= 2.0,
            [] | [_] => return,
            lines => {
                let kept = lines.len() * 3 / 4;
                course.lines.truncate(kept);
            }
        }
    }
}

/// Where the formation gathers: straight before the first line, unless the ship or the fence is in the way there.
fn start(request: &Request, waters: &Waters, course: &Course, run_in_m: f64) -> Option<Pose> {
    let (mission, first) = (request.mission, course.lines.first()?);
    let foremost_m = course.members.iter().map(|member| member.slot.forward_m).fold(0.0, f64::max);
    let back_m = course.settle_m + run_in_m + foremost_m;
    let step_m = mission.ship.clearance_m + mission.formation_reach_m() + BERTH_MARGIN_M;
    let straight = [1.0, 0.5, 0.1].map(|share| first.at(-course.settle_m - foremost_m - run_in_m * share));
    let aside = [(0.0, 1.0), (0.0, -1.0), (0.0, 2.0), (0.0, -2.0), (1.0, 0.0), (2.0, 0.0), (3.0, 0.0)].map(
        |(back, side): (f64, f64)| {
            let swing_m = if side == 0.0 { 0.0 } else { (2.0 * course.turn_radius_m + 5.0 - run_in_m).max(0.0) };
            Pose {
                position: first.start.offset(-back_m - swing_m - back * step_m, side * step_m),
                heading: first.start.heading,
            }
        },
    );
    let faults = |&start: &Pose| {
        let plan =
            Plan::new(mission, Course { start, lines: vec![Line { length_m: 1.0, ..*first }], ..course.clone() });
        let berths = plan.berths(mission, waters, 0.0);
        let room_m = mission.ship.clearance_m + BERTH_MARGIN_M;
        let by_ship = berths.iter().any(|berth| (berth.centre - request.ship).norm() < berth.radius_m + room_m);
        let fenced = berths.iter().any(|berth| waters.room_m(berth.centre) < berth.room_needed_m(&mission.site));
        (fenced || trespass(mission, waters, &plan, 0.0).is_some(), by_ship, fouls_ship(mission, &plan, request.ship))
    };
    // Only a formation that hovers can do with less than its full run-in.
    let straight = &straight[..if run_in_m == RUN_IN_M[0] { 3 } else { 1 }];
    let mut best: Option<(_, Pose)> = None;
    for pose in straight.iter().chain(&aside) {
        let found = faults(pose);
        if best.is_none_or(|(least, _)| found < least) {
            best = Some((found, *pose));
        }
        if found == (false, false, false) {
            break;
        }
    }
    best.map(|(_, pose)| pose)
}
