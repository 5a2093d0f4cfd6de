//! Sees obstacles on the forward sonar, remembers them, and steers round them.
//!
//! An obstacle is taken to fill the water from the seabed to the surface: the sonar does not say how tall it is.

mod arcs;
mod chart;
mod reflex;
mod segment;
mod traffic;
mod way;

use shoal_protocol::message::Obstacle;
use shoal_protocol::mission::{Method, Mission, VehicleId};
use shoal_protocol::plane::{Vec2, along, bearing, nearest_on_segment, starboard_of};
use shoal_protocol::time::Time;

use crate::guidance::{Hazard, Reference, amble_mps, cruise_mps};
use crate::io::SonarImage;
use crate::navigator::NavState;
use crate::situation::Situation;
use arcs::Arcs;
use chart::{Chart, Mark};
use segment::Segmenter;
use traffic::Traffic;

/// The way ahead is watched for this far, and the way that the behaviour steers for the next.
const AHEAD_M: f64 = 45.0;
const STEERED_M: f64 = 14.0;
/// An obstacle this near, and within the next of the vehicle's track, stops it.
const STOP_M: f64 = 10.0;
const TRACK_M: f64 = 1.5;
/// Avoidance of other vehicles may push this one no nearer to an obstacle.
const HAZARD_M: f64 = 7.5;
const HAZARD_RANGE_M: f64 = 30.0;
/// For so long after a detour, a vehicle creeps unless it has seen the water ahead, and this far to either side.
const WARY_S: f64 = 60.0;
const CREEP_MPS: f64 = 0.4;
const BESIDE_M: f64 = 2.0;
/// With this much more way than the current across it, a hull crabs by 16°.
const CRAB_RATIO: f64 = 3.5;
const PASSING_M: f64 = 22.0;

#[derive(Default)]
pub(crate) struct Obstacles {
    segmenter: Segmenter,
    chart: Chart,
    traffic: Traffic,
    /// What it tells the fleet of, and since when.
    news: Option<(Obstacle, Time)>,
    detour: Option<Vec2>,
    detoured: Option<Time>,
    /// The heading through the water that a finned vehicle must take.
    veer: Option<f64>,
}

pub(crate) fn passing_under_m(mission: &Mission) -> f64 {
    mission.min_separation_m + 1.5
}

impl Obstacles {
    /// Returns news for the log.
    pub(crate) fn see(&mut self, image: &SonarImage, own: &NavState, now: Time, round_s: f64) -> Option<String> {
        let scan = self.segmenter.scan(image, own, now)?;
        let boat = self.traffic.see(self.chart.update(scan), now);
        if self.traffic.news(now).is_none() && self.news.is_none_or(|(_, since)| now - since >= round_s) {
            self.news = self.chart.next_to_share(own.position).map(|obstacle| (obstacle, now));
        }
        boat.map(|velocity| {
            let course_deg = bearing(velocity).to_degrees().rem_euclid(360.0);
            format!("sees something that moves at {:.1} m/s on {course_deg:03.0}°", velocity.norm())
        })
    }

    pub(crate) fn hear_of(&mut self, obstacle: Obstacle, seen: Time, now: Time) {
        match obstacle.speed_mps > 0.0 {
            true => self.traffic.hear_of(obstacle, seen, now),
            false => self.chart.add_report(obstacle, now),
        }
    }

    /// What to tell the fleet at `time`. A boat goes before a wreck.
    pub(crate) fn news(&self, time: Time) -> Option<Obstacle> {
        self.traffic.news(time).or(self.news.map(|(obstacle, _)| obstacle))
    }

    fn near(&self, here: Vec2, range_m: f64, now: Time) -> impl Iterator<Item = Mark> {
        let boats = self.traffic.marks(now).filter(move |mark| (mark.position - here).norm() < range_m);
        self.chart.near(here, range_m).chain(boats)
    }

    fn is_wary(&self, now: Time) -> bool {
        self.detoured.is_some_and(|detoured| now - detoured < WARY_S)
    }

    /// When it last left its behaviour's way for an obstacle.
    pub(crate) fn detoured(&self) -> Option<Time> {
        self.detoured
    }

    /// The range of an obstacle that the vehicle is about to hit.
    pub(crate) fn blocked_m(&self, own: &NavState) -> Option<f64> {
        let (track, heading) = (along(bearing(own.velocity)), along(own.heading));
        let on =
            |way: Vec2, offset: Vec2| (0.0..STOP_M).contains(&offset.dot(&way)) && offset.perp(&way).abs() < TRACK_M;
        let steered = self.detour.map_or(heading, |velocity| along(bearing(velocity)));
        let near = self
            .chart
            .near(own.position, STOP_M)
            .filter(|mark| mark.seen_here)
            .map(|mark| mark.position - own.position);
        let in_the_way = near.filter(|&offset| own.velocity.norm() > 0.4 && on(track, offset) && on(steered, offset));
        in_the_way.map(|offset| offset.norm()).min_by(f64::total_cmp)
    }

    /// Decides, once a second, whether the behaviour's way is clear, and if not which way is.
    pub(crate) fn look(&mut self, at: &Situation, wanted: &Reference, goal: Option<Vec2>) {
        let here = at.own.position;
        let steered = here + along(bearing(wanted.velocity)) * STEERED_M * wanted.velocity.norm().min(1.0);
        let goal = goal.map_or(steered, |goal| here + (goal - here).cap_magnitude(AHEAD_M));
        let speed_mps = wanted.velocity.norm().clamp(0.65 * cruise_mps(at.model), cruise_mps(at.model));
        self.detour = match (at.mission.safety.obstacle_method, self.chart.latest_scan()) {
            (Method::Paper, scan) => {
                scan.and_then(|scan| reflex::heading(scan, goal)).map(|heading| along(heading) * speed_mps)
            }
            (Method::Shoal, _) => {
                let fouls = |mark: &Mark| {
                    [steered, goal].iter().any(|&end| {
                        mark.places().any(|place| {
                            (nearest_on_segment(place, here, end) - place).norm() < chart::BERTH_M + mark.spread_m
                        })
                    })
                };
                let fouled =
                    self.near(here, AHEAD_M + chart::BERTH_M + chart::MAX_SPREAD_M, at.now).any(|mark| fouls(&mark));
                fouled
                    .then(|| way::next(self.near(here, way::REACH_M, at.now), here, at.own.heading, goal))
                    .map(|to| (to - here).cap_magnitude(5.0) / 5.0 * speed_mps)
            }
        };
        self.detoured = self.detour.map(|_| at.now).or(self.detoured);
    }

    pub(crate) fn apply(&self, wanted: Reference) -> Reference {
        self.detour.map_or(wanted, |velocity| Reference::moving(velocity, wanted.depth_m))
    }

    /// Decides, once a second, whether a finned vehicle can turn in time for what all else has decided.
    pub(crate) fn try_arcs(&mut self, at: &Situation, wanted: &Reference, vehicles: &[Hazard]) {
        if !at.model.can_stop() && at.mission.safety.obstacle_method == Method::Shoal {
            let marks = |range_m| self.near(at.own.position, range_m, at.now).collect();
            let arcs = Arcs::new(at.own, at.model.turning_radius_m, vehicles, marks);
            self.veer = arcs.instead_of(bearing(wanted.velocity - at.own.current), self.veer);
            self.detoured = self.veer.map(|_| at.now).or(self.detoured);
        }
    }

    /// Holds what all else has decided to what this hull can safely do.
    pub(crate) fn vet(&self, at: &Situation, wanted: Reference) -> Reference {
        let among_obstacles = self.is_wary(at.now) && at.mission.safety.obstacle_method == Method::Shoal;
        match self.veer {
            Some(heading) => Reference::moving(at.own.current + along(heading) * amble_mps(at.model), wanted.depth_m),
            None if among_obstacles && at.model.can_stop() => self.look_first(at, wanted),
            None => wanted,
        }
    }

    /// The sonar is blind to the inside of a turn, so a vehicle that swerves looks where it is going before it goes.
    fn look_first(&self, at: &Situation, wanted: Reference) -> Reference {
        let (here, heading) = (at.own.position, bearing(wanted.velocity));
        // A hull that cannot sidle crabs across the current, and must go fast enough to keep its track in view.
        let across_mps = if at.model.can_sidle() { 0.0 } else { at.own.current.perp(&along(heading)).abs() };
        let creep_mps = CREEP_MPS.max(CRAB_RATIO * across_mps);
        let is_known = || {
            let aside = starboard_of(along(heading)) * BESIDE_M;
            [-aside, aside].iter().all(|side| self.chart.has_looked(here + along(heading) * STOP_M + side))
        };
        if wanted.velocity.norm() <= creep_mps || is_known() {
            return wanted;
        }
        let creeping = Reference::moving(along(heading) * creep_mps, wanted.depth_m);
        Reference { facing: Some(heading), faces: true, ..creeping }
    }

    /// Divers learn of each other's swerves seconds late. So of two that come near, one goes under the other.
    pub(crate) fn pass_under(&self, at: &Situation, vehicles: &[Hazard], depth_m: f64) -> f64 {
        let (order, limit_m) = (at.fleet.order(), at.mission.safety.depth_limit_m.unwrap_or(at.model.max_depth_m));
        let apart_m = passing_under_m(at.mission).min(limit_m - 2.0 - depth_m).max(0.0);
        let dives = |id: &VehicleId| order.slot(*id).is_some_and(|slot| slot.depth_m > 0.0);
        let gives_way = || at.mission.ids().take(at.me.index()).filter(dives).count() % 2 == 1;
        let is_near = |other: &Hazard| {
            (other.position - at.own.position).norm() < PASSING_M
                && (other.shallowest_m - 2.0..other.deepest_m + 2.0).contains(&depth_m)
        };
        let wary = self.is_wary(at.now) && depth_m > 0.0;
        if wary && vehicles.iter().any(is_near) && gives_way() { apart_m } else { 0.0 }
    }

    pub(crate) fn hazards(&self, here: Vec2, now: Time) -> impl Iterator<Item = Hazard> {
        self.near(here, HAZARD_RANGE_M, now).map(|mark| Hazard {
            position: mark.position,
            velocity: Vec2::zeros(),
            radius_m: HAZARD_M + mark.spread_m / 2.0,
            shallowest_m: 0.0,
            deepest_m: f64::INFINITY,
            planned: false,
            // Where a thing may be counts for less than where one is.
            weight: if mark.spread_m > 0.0 { 0.3 } else { 0.7 },
        })
    }
}
