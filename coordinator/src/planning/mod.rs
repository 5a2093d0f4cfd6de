//! From the work that is left and the vehicles at hand to a course.

mod assignment;
mod estimate;
mod lanes;
mod ledger;
mod legs;
mod task_estimate;

use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Course, Line, Member, Order, Progress};
use shoal_protocol::mission::{Mission, Role, Slot, VehicleId};
use shoal_protocol::plan::{Limits, Plan};
use shoal_protocol::plane::{Pose, Vec2};

pub(crate) use assignment::{Candidate, assign, fillable};
pub use estimate::{Estimate, estimate};
pub(crate) use ledger::Ledger;

/// The straight before each line, and the further run before the first: for those that hover, and for those that must
/// come in from a loiter.
const SETTLE_M: [f64; 2] = [12.0, 25.0];
const RUN_IN_M: [f64; 2] = [20.0, 130.0];
/// In a turn, slots may close to this much more than the separation.
const TURN_MARGIN_M: f64 = 3.0;
/// A turn in which slots cross is widened by this factor, so many times at most.
const WIDENING: f64 = 1.2;
const MAX_WIDENINGS: usize = 14;
/// Kept between a berth and the ship's clearance, so that the deck is free to launch.
const BERTH_MARGIN_M: f64 = 15.0;
/// Kept between a slot and the fence.
pub(crate) const FENCE_MARGIN_M: f64 = 6.0;

/// What the operator may change while the mission runs, besides the work.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) speed_mps: f64,
    pub(crate) current_mps: f64,
    pub(crate) slots: Vec<Slot>,
    pub(crate) leader: Option<VehicleId>,
}

impl Settings {
    pub(crate) fn of(mission: &Mission) -> Self {
        Self {
            speed_mps: mission.speed_mps,
            current_mps: mission.site.current_mps,
            slots: mission.slots.clone(),
            leader: None,
        }
    }
}

pub(crate) struct Request<'a> {
    pub(crate) mission: &'a Mission,
    pub(crate) settings: &'a Settings,
    pub(crate) members: Vec<Member>,
    /// Where the fleet is, and where it will end.
    pub(crate) from: Vec2,
    pub(crate) ship: Vec2,
    pub(crate) id: u32,
    pub(crate) mark: u8,
    pub(crate) first_line: u32,
}

/// The members whose sonar does the work: the divers, or everyone where nobody dives.
pub(crate) fn surveyors(members: &[Member]) -> impl Iterator<Item = &Member> {
    let divers = members.iter().any(|member| member.slot.role == Role::Diver);
    members.iter().filter(move |member| !divers || member.slot.role == Role::Diver)
}

/// Plans as much of what is left as one course can hold. Nothing if nothing is left.
pub(crate) fn plan(request: &Request, ledger: &mut Ledger) -> Option<Plan> {
    let Request { mission, settings, members, .. } = request;
    let finned = usize::from(members.iter().any(|member| !mission.model_of(member.vehicle).can_stop()));
    let limits = Limits::of_members(mission, members, settings.speed_mps, settings.current_mps);
    let mut course = Course {
        id: request.id,
        mark: request.mark,
        speed_mps: settings.speed_mps,
        current_mps: settings.current_mps,
        turn_radius_m: Limits::turn_radius_m(&limits),
        settle_m: SETTLE_M[finned],
        start: Pose::default(),
        first_line: request.first_line,
        lines: Vec::new(),
        members: members.clone(),
    };
    let mut best: Option<(f64, Course)> = None;
    for _ in 0..MAX_WIDENINGS {
        course.lines = ledger.lines(request, &course);
        course.start = start(request, &course, RUN_IN_M[finned])?;
        let crowding_m = crowding_m(mission, &Plan::new(mission, course.clone()));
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
    let vehicles = mission.vehicles.len();
    let course = Order { course: Some(course), ..Order::all_aboard(vehicles) }.as_packed(vehicles).ok()?.course?;
    ledger.begin(&course);
    Some(Plan::new(mission, course))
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

/// By how much the two slots that come nearest fall short of the room that they should have.
fn crowding_m(mission: &Mission, plan: &Plan) -> f64 {
    let members = &plan.course().members;
    let pairs = (0..members.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let needed = |(a, b): (usize, usize)| {
        let (one, other) = (members[a].slot, members[b].slot);
        let room_m = (one.distance_m(&other) - 0.3).min(mission.min_separation_m + TURN_MARGIN_M);
        let flat_squared = room_m.powi(2) - (one.depth_m - other.depth_m).powi(2);
        (flat_squared > 0.0).then(|| (a, b, flat_squared.sqrt()))
    };
    let pairs: Vec<_> = pairs.filter_map(needed).collect();
    let at = |progress_s| {
        let places: Vec<Vec2> = members.iter().map(|member| plan.target(&member.slot, progress_s).position).collect();
        pairs.iter().map(|&(a, b, room_m)| room_m - (places[a] - places[b]).norm()).fold(0.0, f64::max)
    };
    plan.moments(2.0).map(at).fold(0.0, f64::max)
}

/// Where the formation gathers: straight before the first line, unless the ship or the fence is in the way there.
fn start(request: &Request, course: &Course, run_in_m: f64) -> Option<Pose> {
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
        let berths = plan.berths(mission, 0.0);
        let room_m = mission.ship.clearance_m + BERTH_MARGIN_M;
        let by_ship = berths.iter().any(|berth| (berth.centre - request.ship).norm() < berth.radius_m + room_m);
        let fenced = berths.iter().any(|berth| mission.site.room_m(berth.centre) < berth.radius_m + FENCE_MARGIN_M);
        (fenced || trespass(mission, &plan).is_some(), by_ship, fouls_ship(mission, &plan, request.ship))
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

fn places(plan: &Plan) -> impl Iterator<Item = (Slot, Vec2)> + '_ {
    let members = &plan.course().members;
    plan.moments(3.0)
        .flat_map(move |time| members.iter().map(move |member| (member.slot, plan.target(&member.slot, time).position)))
}

/// Where a slot first comes too near the fence or a keep-out area.
pub(crate) fn trespass(mission: &Mission, plan: &Plan) -> Option<Vec2> {
    mission.site.outlines().next()?;
    places(plan).map(|(_, place)| place).find(|&place| mission.site.room_m(place) < FENCE_MARGIN_M)
}

/// Whether a boat's slot passes inside the ship's clearance.
fn fouls_ship(mission: &Mission, plan: &Plan, ship: Vec2) -> bool {
    places(plan).any(|(slot, place)| slot.role != Role::Diver && (place - ship).norm() < mission.ship.clearance_m + 5.0)
}
