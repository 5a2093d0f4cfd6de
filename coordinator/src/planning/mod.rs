//! From a step's lines, or its place, and the vehicles at hand to a course.

mod assignment;
mod station;

use shoal_protocol::message::{Course, Line, Member, Progress};
use shoal_protocol::mission::{Mission, Role, Slot, Step};
use shoal_protocol::model::Model;
use shoal_protocol::outline;
use shoal_protocol::plan::{Limits, Plan};
use shoal_protocol::plane::{Pose, Vec2};

pub(crate) use assignment::{Candidate, assign, casting, slots_for};
pub(crate) use station::{open_water, station};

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
/// Beyond the separation, between the water that one team uses and another's.
const TEAM_MARGIN_M: f64 = 15.0;
/// Transits to and from the work are made at about this share of top speed.
pub(crate) const TRANSIT_SHARE: f64 = 0.7;
/// Kept between a slot and the fence.
pub(crate) const FENCE_MARGIN_M: f64 = 6.0;

pub(crate) struct Request<'a> {
    pub(crate) mission: &'a Mission,
    pub(crate) step: &'a Step,
    /// The strongest current to leave room for.
    pub(crate) current_mps: f64,
    pub(crate) members: Vec<Member>,
    /// Where the team is, and where it will end.
    pub(crate) from: Vec2,
    pub(crate) ship: Vec2,
    /// The outlines of the water that other teams are using.
    pub(crate) taken: &'a [Vec<Vec2>],
    pub(crate) id: u32,
    pub(crate) mark: u8,
    pub(crate) first_line: u32,
}

/// The members whose sonar does the work: the divers, or everyone where nobody dives.
pub(crate) fn surveyors(members: &[Member]) -> impl Iterator<Item = &Member> {
    let divers = members.iter().any(|member| member.slot.dives());
    members.iter().filter(move |member| !divers || member.slot.dives())
}

impl Request<'_> {
    /// A course for it that has no start and no lines yet.
    fn blank_course(&self) -> Course {
        Course {
            id: self.id,
            team: self.step.team,
            mark: self.mark,
            speed_mps: self.step.speed_mps,
            current_mps: self.current_mps,
            turn_radius_m: 1.0,
            settle_m: 0.0,
            stay_s: 0.0,
            overlap_m: self.step.overlap_m,
            start: Pose::default(),
            first_line: self.first_line,
            lines: Vec::new(),
            members: self.members.clone(),
        }
    }
}

/// From the ship to a place, for a vehicle by itself.
pub(crate) fn transit_s(mission: &Mission, model: &Model, place: Vec2) -> f64 {
    (place - mission.ship.position()).norm() / (TRANSIT_SHARE * model.top_speed_mps)
}

/// Whether two teams that use the water within these outlines would come too near each other.
pub(crate) fn is_shared(mission: &Mission, one: &[Vec2], other: &[Vec2]) -> bool {
    outline::gap_m(one, other) < mission.min_separation_m + TEAM_MARGIN_M
}

/// Plans as many of `lines` as one course can hold. `None` if there are none.
pub(crate) fn fly_lines(request: &Request, lines: impl Fn(&Course) -> Vec<Line>) -> Option<Plan> {
    let Request { mission, step, members, .. } = request;
    let finned = usize::from(members.iter().any(|member| !mission.model_of(member.vehicle).can_stop()));
    let limits = Limits::of_members(mission, members, step.speed_mps, request.current_mps);
    let mut course =
        Course { turn_radius_m: Limits::turn_radius_m(&limits), settle_m: SETTLE_M[finned], ..request.blank_course() };
    let mut best: Option<(f64, Course)> = None;
    for _ in 0..MAX_WIDENINGS {
        course.lines = lines(&course);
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
    Some(Plan::new(mission, course.as_packed(mission).ok()?))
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
    plan.moments(if plan.course().is_station() { f64::INFINITY } else { 3.0 })
        .flat_map(move |time| members.iter().map(move |member| (member.slot, plan.target(&member.slot, time).position)))
}

/// Where a slot first comes too near the fence or a keep-out area.
pub(crate) fn trespass(mission: &Mission, plan: &Plan) -> Option<Vec2> {
    mission.site.outlines().next()?;
    places(plan).map(|(_, place)| place).find(|&place| mission.site.room_m(place) < FENCE_MARGIN_M)
}

/// Whether a boat's slot passes inside the ship's clearance.
pub(crate) fn fouls_ship(mission: &Mission, plan: &Plan, ship: Vec2) -> bool {
    places(plan).any(|(slot, place)| slot.role != Role::Diver && (place - ship).norm() < mission.ship.clearance_m + 5.0)
}
