//! From a step's lines, or its place, and the vehicles at hand to a course.

mod assignment;
mod confined;
mod open_water;
mod station;

use std::sync::Arc;

use shoal_protocol::message::{Course, Member};
use shoal_protocol::mission::{Mission, Role, Slot, Step};
use shoal_protocol::model::Model;
use shoal_protocol::outline;
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::{Pose, Vec2};
use shoal_protocol::waters::Waters;

pub(crate) use assignment::{Candidate, assign, casting, slots_for};
pub(crate) use confined::{Draft, Pilotage, formations, reversed};
pub(crate) use open_water::fly_in_the_open;
pub(crate) use station::{station, waiting_place};

use crate::bounds::Bounds;

/// In a turn, slots may close to this much more than the separation, or this many of the members' usual 95% radii if that is
/// more. Two that are each so unsure may be that much nearer than they think.
const TURN_MARGIN_M: f64 = 3.0;
const TURN_MARGIN_RADII: f64 = 1.3;
/// A turn in which slots cross is widened by this factor, so many times at most.
const WIDENING: f64 = 1.2;
const MAX_WIDENINGS: usize = 14;
/// Beyond the separation, between the water that one team uses and another's.
const TEAM_MARGIN_M: f64 = 15.0;
/// Transits to and from the work are made at about this share of top speed.
pub(crate) const TRANSIT_SHARE: f64 = 0.7;

pub(crate) struct Request<'a> {
    pub(crate) mission: &'a Mission,
    pub(crate) step: &'a Step,
    pub(crate) bounds: &'a Bounds,
    /// The strongest current to leave room for.
    pub(crate) current_mps: f64,
    /// How well the members usually know their positions. 0 on paper.
    pub(crate) radius95_m: f64,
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
    /// Where its formation can work.
    pub(crate) fn waters(&self) -> Arc<Waters> {
        self.bounds.for_work(self.mission, self.step, None)
    }

    fn has_fins(&self) -> bool {
        self.members.iter().any(|member| !self.mission.model_of(member.vehicle).can_stop())
    }

    /// Whether the team can get there on the surface.
    pub(crate) fn can_reach(&self, place: Vec2) -> bool {
        self.bounds.passage_m(self.mission, self.from, place).is_some()
    }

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
            altitude_m: self.step.altitude_m,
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

fn places(plan: &Plan, from_s: f64) -> impl Iterator<Item = (Slot, Vec2)> + '_ {
    let members = &plan.course().members;
    plan.moments(if plan.course().is_station() { f64::INFINITY } else { 3.0 })
        .filter(move |time| *time >= from_s)
        .flat_map(move |time| members.iter().map(move |member| (member.slot, plan.target(&member.slot, time).position)))
}

/// Where a slot first comes too near the shore of these waters, from a moment of the plan on.
pub(crate) fn trespass(mission: &Mission, waters: &Waters, plan: &Plan, from_s: f64) -> Option<Vec2> {
    let mut ahead = places(plan, from_s).map(|(_, place)| place).take_while(|_| !waters.is_open());
    ahead.find(|&place| waters.room_m(place) < mission.site.margin_m)
}

/// Whether a boat's slot passes inside the ship's clearance.
pub(crate) fn fouls_ship(mission: &Mission, plan: &Plan, ship: Vec2) -> bool {
    places(plan, 0.0)
        .any(|(slot, place)| slot.role != Role::Diver && (place - ship).norm() < mission.ship.clearance_m + 5.0)
}

/// By how much the two slots that come nearest fall short of the room that they should have.
fn crowding_m(Request { mission, radius95_m, .. }: &Request, plan: &Plan) -> f64 {
    let margin_m = TURN_MARGIN_M.max(TURN_MARGIN_RADII * radius95_m);
    let members = &plan.course().members;
    let pairs = (0..members.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let needed = |(a, b): (usize, usize)| {
        let (one, other) = (members[a].slot, members[b].slot);
        let [one, other] =
            [one, other].map(|slot| if plan.course().varies_in_depth() { Slot { depth_m: 0.0, ..slot } } else { slot });
        let room_m = (one.distance_m(&other) - 0.3).min(mission.min_separation_m + margin_m);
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

/// How far from its slot a member may get while the formation waits: nothing, unless it must circle.
pub(crate) fn loiter_reach_m(mission: &Mission, course: &Course) -> f64 {
    2.0 * course.members.iter().map(|member| mission.model_of(member.vehicle).loiter_radius_m()).fold(0.0, f64::max)
}
