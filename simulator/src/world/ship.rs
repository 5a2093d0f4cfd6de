//! The ship: its motion, its deck crew, and its USBL head.

use nalgebra::Vector3;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use shoal_coordinator::{DeckRequest, DeckWord, ShipFix, Usbl};
use shoal_protocol::plane::{Vec2, along, bearing};
use shoal_protocol::time::Time;
use shoal_protocol::waters::Waters;

use super::cable::Cable;
use super::gps::GpsError;
use super::noise::normal;
use super::vehicle::{Place, Vehicle};
use crate::scenario::Scenario;

/// The crew cannot catch a vehicle that passes faster, or lies deeper.
const CAPTURE_MPS: f64 = 1.5;
const CAPTURE_DEPTH_M: f64 = 0.5;
const NEAR_SHORE_M: f64 = 50.0;
/// The dock's latch closes on a vehicle this near.
const DOCK_REACH_M: f64 = 0.25;
/// From Choyekh (2016), section 3.2: no fix of a vehicle shallower than this or further from the vertical, and this
/// share of the rest lost.
const USBL_SHALLOWEST_M: f64 = 10.0;
const USBL_CONE_DEG: f64 = 60.0;
const USBL_LOST: f64 = 0.075;
/// Estimates: the error as a share of the slant range, over a floor; and how often and how far a fix is wild.
const USBL_ERROR: f64 = 0.005;
const USBL_FLOOR_M: f64 = 0.5;
const USBL_SPIKES: f64 = 0.05;
const USBL_SPIKE_M: std::ops::Range<f64> = 10.0..100.0;

pub(crate) struct Ship {
    pub(crate) position: Vec2,
    pub(crate) velocity: Vec2,
    pub(crate) launch_heading: f64,
    pub(crate) request: DeckRequest,
    pub(crate) launched: Time,
    pub(crate) recovered: Time,
    pub(crate) coordinator_out: Time,
    pub(crate) coordinator_runs: bool,
    /// Whether the crew will fumble the pass that is under way.
    fumbling: Option<bool>,
    /// `None` where its GPS is exact.
    gps_error: Option<GpsError>,
    rng: ChaCha8Rng,
}

/// Vehicles go over the side pointing at the work or, near the shore, out to sea.
fn launch_heading(scenario: &Scenario, work: Vec2) -> f64 {
    let ship = scenario.mission.ship.position();
    let afloat = Waters::new(&scenario.mission.site, &[], scenario.mission.floating_depth_m());
    bearing(afloat.seaward(ship).filter(|_| afloat.room_m(ship) < NEAR_SHORE_M).unwrap_or(work - ship))
}

impl Ship {
    pub(crate) fn new(scenario: &Scenario, mut rng: ChaCha8Rng) -> Self {
        let position = scenario.mission.ship.position();
        let start = scenario.estimate.plans().next().map(|plan| plan.course().start.position);
        Self {
            position,
            velocity: scenario.sim.ship.velocity.vector(),
            launch_heading: launch_heading(
                scenario,
                start.or(scenario.mission.work_points().first().copied()).unwrap_or_default(),
            ),
            request: DeckRequest::Wait,
            launched: Time::LONG_AGO,
            recovered: Time::LONG_AGO,
            coordinator_out: Time(0.0),
            coordinator_runs: true,
            fumbling: None,
            gps_error: scenario.sim.sensors.ship_gps_errs.then(|| GpsError::own(scenario, &mut rng)),
            rng,
        }
    }

    /// Due once a second. `common_m` is the error that all receivers share.
    pub(crate) fn fix(&mut self, common_m: Vec2) -> ShipFix {
        let heading = (self.velocity.norm() > 0.0).then(|| bearing(self.velocity));
        self.gps_error.iter_mut().for_each(|error| error.pass_second(&mut self.rng));
        let error_m = self.gps_error.map_or(Vec2::zeros(), |own| own.offset_m + common_m);
        ShipFix { position: self.position + error_m, velocity: self.velocity, heading }
    }

    /// Does what the coordinator asks, if the deck can. Returns what was done.
    pub(crate) fn work_deck(&mut self, scenario: &Scenario, vehicles: &mut [Vehicle], now: Time) -> Option<DeckWord> {
        let deck = &scenario.mission.ship;
        match self.request {
            DeckRequest::Launch(id) => {
                let vehicle = vehicles
                    .get_mut(id.index())
                    .filter(|one| one.place == Place::Aboard && one.has_power() && one.belief.is_some())?;
                (now - self.launched >= deck.launch_interval_s).then(|| {
                    (vehicle.place, self.launched) = (Place::Afloat, now);
                    let tether = scenario.mission.vehicles[id.index()].tether.as_ref();
                    vehicle.cable = tether.map(|tether| Cable::coiled(tether, self.position.push(0.0)));
                    DeckWord::Launched(id)
                })
            }
            DeckRequest::Recover(id) => {
                let vehicle = vehicles.get_mut(id.index()).filter(|one| one.is_afloat() && !one.faults.dead)?;
                let body = &vehicle.body;
                let (place, reach_m, velocity) = match scenario.mission.berthing_dock(id) {
                    Some(dock) => (dock.at.push(dock.depth_m), DOCK_REACH_M, Vec2::zeros()),
                    None => (self.position.push(0.0), deck.capture_radius_m, self.velocity),
                };
                if (body.position - place).norm() > reach_m {
                    self.fumbling = None;
                    return None;
                }
                let fumbling =
                    *self.fumbling.get_or_insert_with(|| self.rng.random_bool(scenario.sim.ship.missed_captures));
                let gentle =
                    body.depth_m() < place.z + CAPTURE_DEPTH_M && (body.velocity.xy() - velocity).norm() < CAPTURE_MPS;
                (gentle && !fumbling && now - self.recovered >= deck.recovery_interval_s).then(|| {
                    (vehicle.place, self.recovered, self.fumbling) = (Place::Recovered, now, None);
                    DeckWord::Recovered(id)
                })
            }
            DeckRequest::Wait | DeckRequest::Secure => None,
        }
    }

    /// A fix on a frame that was sent from `from`.
    pub(crate) fn usbl(&mut self, from: Vector3<f64>) -> Option<Usbl> {
        let offset = from.xy() - self.position;
        let in_cone = from.z >= USBL_SHALLOWEST_M && offset.norm() <= from.z * USBL_CONE_DEG.to_radians().tan();
        if !in_cone || self.rng.random_bool(USBL_LOST) {
            return None;
        }
        let sd_m = USBL_FLOOR_M + USBL_ERROR * offset.norm().hypot(from.z);
        let spike_m = if self.rng.random_bool(USBL_SPIKES) { self.rng.random_range(USBL_SPIKE_M) } else { 0.0 };
        let spike = along(self.rng.random_range(0.0..std::f64::consts::TAU)) * spike_m;
        Some(Usbl { offset_m: offset.map(|part| part + normal(&mut self.rng, sd_m)) + spike, sd_m })
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_usbl_sees_nothing_shallow_or_outside_its_cone_and_is_sometimes_wild() {
        let mut ship = Ship::new(&Scenario::load("arrowhead".as_ref()).unwrap(), ChaCha8Rng::seed_from_u64(1));
        let mut fixes = |north_m, depth_m| {
            (0..4000).filter_map(|_| ship.usbl(Vector3::new(north_m, 0.0, depth_m))).collect::<Vec<_>>()
        };
        assert_eq!((fixes(0.0, 9.0).len(), fixes(175.0, 100.0).len()), (0, 0));
        let inside = fixes(170.0, 100.0);
        let wild = inside.iter().filter(|fix| (fix.offset_m - Vec2::new(170.0, 0.0)).norm() > 7.0).count();
        assert!(inside.len().abs_diff(3700) < 60 && wild.abs_diff(185) < 45);
    }
}
