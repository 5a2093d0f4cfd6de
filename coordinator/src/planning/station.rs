//! A course that stays at one place, and where to put it if any place will do.

use shoal_protocol::message::{Course, Member, Progress};
use shoal_protocol::plan::{Berth, Plan};
use shoal_protocol::plane::{Pose, Vec2, along, starboard_of};

use super::{Request, is_shared};

/// A longer stay is flown as several courses.
const MAX_STAY_S: f64 = 0.9 * Progress::MAX_S as f64;
/// Beyond the ship's clearance: room for the queue round it.
const QUEUE_ROOM_M: f64 = 50.0;
/// Open water is looked for on rings this far apart, in this many directions on each.
const SEARCH_STEP_M: f64 = 30.0;
const SEARCH_RINGS: u32 = 40;
const DIRECTIONS: u32 = 12;

/// The vehicle that dives, or else the leader, is at `middle`. The ring is turned to keep its boats within bounds and
/// clear of the ship. Where no turn does that, each boat that does not fit is moved to the nearest water that has room.
/// `None` if the middle cannot be reached, or the boats do not fit.
pub(crate) fn station(request: &Request, middle: Vec2, stay_s: f64) -> Option<Plan> {
    request.can_reach(middle).then_some(())?;
    let turned = || (0..DIRECTIONS).filter_map(|i| station_facing(request, middle, heading(i), stay_s));
    let best = |plans: &mut dyn Iterator<Item = Plan>| {
        plans.filter(|plan| is_in_bounds(request, plan)).min_by_key(|plan| !is_clear_of_ship(request, plan, 0.0))
    };
    best(&mut turned()).or_else(|| best(&mut turned().filter_map(|plan| squeezed(request, &plan, middle))))
}

/// The same station with its boats moved off the shore. `None` if that crowds them.
fn squeezed(request: &Request, plan: &Plan, middle: Vec2) -> Option<Plan> {
    let (mission, waters, mut course) = (request.mission, request.waters(), plan.course().clone());
    let place = |member: &Member| match plan.target(&member.slot, 0.0).position {
        place if (place - middle).norm() < 1.0 => place,
        place => waters
            .with_room(place, Berth::at(place, mission.model_of(member.vehicle)).room_needed_m(&mission.site) + 2.0),
    };
    let places: Vec<Vec2> = course.members.iter().map(place).collect();
    let is_apart = |(i, place): (usize, &Vec2)| {
        places[..i].iter().all(|other| (other - place).norm() > 2.0 * mission.min_separation_m)
            && waters.is_clear(middle, *place, 1.0)
    };
    places.iter().enumerate().all(is_apart).then_some(())?;
    course.start.position = *places.first()?;
    let ahead = along(course.start.heading);
    for (Member { slot, .. }, offset) in course.members.iter_mut().zip(places.iter().map(|place| place - places[0])) {
        (slot.forward_m, slot.starboard_m) = (offset.dot(&ahead), offset.dot(&starboard_of(ahead)));
    }
    Some(Plan::new(mission, course.as_packed(mission).ok()?))
}

/// The place nearest to the team where it can wait in nobody's way. Failing that, where it is.
pub(crate) fn waiting_place(request: &Request) -> Vec2 {
    let is_open = |place: &Vec2| {
        station_facing(request, *place, 0.0, 1.0).is_some_and(|plan| {
            let footprint = plan.footprint(request.mission);
            is_in_bounds(request, &plan)
                && is_clear_of_ship(request, &plan, QUEUE_ROOM_M)
                && !request.taken.iter().any(|other| is_shared(request.mission, &footprint, other))
                && request.can_reach(*place)
        })
    };
    let ring =
        |ring: u32| (0..DIRECTIONS).map(move |i| request.from + along(heading(i)) * f64::from(ring) * SEARCH_STEP_M);
    (0..SEARCH_RINGS).flat_map(ring).find(is_open).unwrap_or(request.from)
}

fn heading(direction: u32) -> f64 {
    std::f64::consts::TAU * f64::from(direction) / f64::from(DIRECTIONS)
}

fn station_facing(request: &Request, middle: Vec2, heading: f64, stay_s: f64) -> Option<Plan> {
    let slots = || request.members.iter().map(|member| member.slot);
    let focus = slots().find(|slot| slot.dives()).or(slots().next())?;
    let position = Pose { position: middle, heading }.offset(-focus.forward_m, -focus.starboard_m);
    let course = Course {
        start: Pose { position, heading },
        stay_s: stay_s.clamp(1.0, MAX_STAY_S).ceil(),
        ..request.blank_course()
    };
    Some(Plan::new(request.mission, course.as_packed(request.mission).ok()?))
}

fn is_in_bounds(request: &Request, plan: &Plan) -> bool {
    let (mission, waters) = (request.mission, request.waters());
    let berths = plan.berths(mission, &waters, 0.0);
    berths.iter().all(|berth| waters.room_m(berth.centre) >= berth.room_needed_m(&mission.site))
}

fn is_clear_of_ship(request: &Request, plan: &Plan, margin_m: f64) -> bool {
    let room_m = request.mission.ship.clearance_m + request.mission.min_separation_m + margin_m;
    plan.berths(request.mission, &request.waters(), 0.0)
        .iter()
        .all(|berth| (berth.centre - request.ship).norm() >= berth.radius_m + room_m)
}
