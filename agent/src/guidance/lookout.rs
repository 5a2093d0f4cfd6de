//! Keeps one vehicle clear of other vessels. A formation is kept clear as one by the ship, and this is then its last resort.
//!
//! The vehicle gives way to everything, since it is small and may not be seen. Where COLREG would have it stand on, it does
//! so for longer before it acts (rule 17). It turns to starboard rather than to port (14, 17), passes astern (15), and
//! makes one change that is large enough to be seen (16).

use std::f64::consts::TAU;

use shoal_protocol::forecast::CLIMB_MPS;
use shoal_protocol::model::Model;
use shoal_protocol::plane::{Vec2, along, bearing, starboard_of, wrap};
use shoal_protocol::time::Time;
use shoal_protocol::vessel::Vessel;
use shoal_protocol::waters::Waters;

use super::{Reference, amble_mps, cruise_mps};
use crate::navigator::NavState;

/// How far ahead it looks: when it must give way, when it stands on, in a formation that the ship keeps clear, and for a
/// vessel that lies still.
const GIVING_WAY_S: f64 = 180.0;
const STANDING_ON_S: f64 = 130.0;
const IN_FORMATION_S: f64 = 25.0;
const MOORED_S: f64 = 40.0;
/// Beyond a vessel's berth: what makes it act, and what it then wants. Both are a quarter as much for one that lies still.
const ACT_MARGIN_M: f64 = 10.0;
const SAFE_MARGIN_M: f64 = 20.0;
/// A diver stays down if a vessel would come by within this long of its surfacing.
const SURFACED_S: f64 = 60.0;
/// From dead ahead, a vessel within the first angle is met head on. One beyond the second is overtaking (rule 13).
const HEAD_ON: f64 = 0.2;
const OVERTAKING: f64 = 1.96;
const DIRECTIONS: u32 = 24;
/// Where changing velocity by 1 m/s costs 1.
const HIT_COST: f64 = 400.0;
const PORT_COST: f64 = 1.5;
const CROSSING_COST: f64 = 5.0;
/// It takes about this long to answer.
const LAG_S: f64 = 5.0;

/// What the lookout goes by.
pub(crate) struct Watch<'a> {
    pub(crate) now: Time,
    pub(crate) model: &'a Model,
    pub(crate) own: &'a NavState,
    pub(crate) waters: &'a Waters,
    /// Each with how far from its middle to keep.
    pub(crate) vessels: Vec<(Vessel, f64)>,
    /// How far the vehicle means to go before it stops.
    pub(crate) to_go_m: f64,
    pub(crate) is_in_formation: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Lookout {
    velocity: Option<Vec2>,
    /// It must stay this deep for now.
    ceiling_m: Option<f64>,
}

impl Lookout {
    pub(crate) fn look(self, watch: &Watch, wanted: &Reference) -> Self {
        let Watch { now, own, model, .. } = *watch;
        // A diver that stays under a vessel's keel need not keep clear of it.
        let is_in_reach = |(vessel, _): &&(Vessel, f64)| wanted.depth_m.min(own.depth_m) < vessel.keel_clearance_m();
        let vessels: Vec<(Vessel, f64)> = watch.vessels.iter().filter(is_in_reach).copied().collect();
        let staying = [(0.0, own.position), (own.depth_m / CLIMB_MPS + SURFACED_S, own.position)];
        let overhead = vessels.iter().filter(|(vessel, berth_m)| vessel.nearest_m(&staying, now) < *berth_m);
        let ceiling_m =
            overhead.map(|(vessel, _)| vessel.keel_clearance_m()).reduce(f64::max).filter(|_| own.depth_m > 1.0);

        let margin_m = match (watch.is_in_formation, self.velocity) {
            (true, _) => ACT_MARGIN_M / 2.0,
            (false, None) => ACT_MARGIN_M,
            (false, Some(_)) => (ACT_MARGIN_M + SAFE_MARGIN_M) / 2.0,
        };
        let is_threat = |&(vessel, berth_m): &(Vessel, f64)| {
            let horizon_s = if self.velocity.is_some() && !watch.is_in_formation && vessel.is_under_way() {
                GIVING_WAY_S
            } else {
                watch.horizon_s(&vessel, wanted.velocity)
            };
            horizon_s > 0.0
                && shortfall_m(&vessel, berth_m, margin_m, &watch.way(wanted.velocity, watch.to_go_m, horizon_s), now)
                    > 0.0
        };
        if !vessels.iter().any(is_threat) {
            return Self { velocity: None, ceiling_m };
        }
        let cost = |&velocity: &Vec2| {
            let clear = watch.waters.clear_stretches(
                own.position,
                along(bearing(velocity)),
                velocity.norm() * GIVING_WAY_S,
                0.0,
            );
            let room_m = clear.first().map_or(0.0, |stretch| (stretch.end - ACT_MARGIN_M).max(0.0));
            let of_vessel = |&(vessel, berth_m): &(Vessel, f64)| {
                let way = watch.way(velocity, room_m, if vessel.is_under_way() { GIVING_WAY_S } else { MOORED_S });
                // One that is too near already is judged by how soon it gets out.
                let later = [(3.0 * LAG_S, own.position + velocity * 2.0 * LAG_S); 2];
                let short = [&way[..], &later]
                    .map(|way| (shortfall_m(&vessel, berth_m, SAFE_MARGIN_M, way, now) / berth_m).powi(2));
                let crosses = vessel.is_crossed_ahead([own.position, way[2].1], now, way[2].0, f64::INFINITY);
                HIT_COST * (short[0] + short[1]) + if crosses { CROSSING_COST } else { 0.0 }
            };
            let is_to_port = velocity.dot(&starboard_of(wanted.velocity)) < -0.1
                && vessels.iter().any(|(vessel, _)| vessel.is_under_way());
            vessels.iter().map(of_vessel).sum::<f64>()
                + (velocity - wanted.velocity).norm_squared()
                + self.velocity.map_or(0.0, |last| (velocity - last).norm_squared())
                + if is_to_port { PORT_COST } else { 0.0 }
        };
        let speeds = [if model.can_stop() { cruise_mps(model) / 2.0 } else { amble_mps(model) }, cruise_mps(model)];
        let directions = (0..DIRECTIONS).map(|i| along(TAU * f64::from(i) / f64::from(DIRECTIONS)));
        let fan = directions.flat_map(|direction| speeds.map(|speed| own.current + direction * speed));
        let costed = fan.chain(model.can_stop().then(Vec2::zeros)).map(|velocity| (cost(&velocity), velocity));
        Self { velocity: costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, velocity)| velocity), ceiling_m }
    }

    pub(crate) fn is_giving_way(&self) -> bool {
        self.velocity.is_some()
    }

    /// `must_rise` lets a vehicle in an emergency come up whatever is overhead.
    pub(crate) fn apply(&self, wanted: Reference, own: &NavState, must_rise: bool) -> Reference {
        let depth_m = self
            .ceiling_m
            .filter(|_| !must_rise)
            .map_or(wanted.depth_m, |ceiling_m| wanted.depth_m.max(ceiling_m.min(own.depth_m + 1.0)));
        self.velocity.map_or(Reference { depth_m, ..wanted }, |velocity| Reference::moving(velocity, depth_m))
    }
}

/// By how much a way comes inside a vessel's berth and the margin round that.
fn shortfall_m(vessel: &Vessel, berth_m: f64, margin_m: f64, way: &[(f64, Vec2)], now: Time) -> f64 {
    let margin_m = if vessel.is_under_way() { margin_m } else { margin_m / 4.0 };
    (berth_m + margin_m - vessel.nearest_m(way, now)).max(0.0)
}

impl Watch<'_> {
    /// Taking up a velocity for a distance, and then staying there.
    fn way(&self, velocity: Vec2, distance_m: f64, horizon_s: f64) -> [(f64, Vec2); 4] {
        let run_s = (distance_m / velocity.norm().max(1e-9)).min(horizon_s - LAG_S);
        let answered = self.own.position + (self.own.velocity + velocity) * LAG_S / 2.0;
        let end = answered + velocity * run_s;
        [(0.0, self.own.position), (LAG_S, answered), (LAG_S + run_s, end), (horizon_s, end)]
    }

    /// 0 for one that needs no watching.
    fn horizon_s(&self, vessel: &Vessel, velocity: Vec2) -> f64 {
        let off_the_bow = wrap(bearing(vessel.position_at(self.now) - self.own.position) - bearing(velocity));
        match (vessel.is_under_way(), self.is_in_formation) {
            (false, true) => 0.0,
            (false, false) => MOORED_S,
            (true, true) => IN_FORMATION_S,
            _ if velocity.norm() > 0.3 && !(-HEAD_ON..OVERTAKING).contains(&off_the_bow) => STANDING_ON_S,
            _ => GIVING_WAY_S,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a vehicle that is bound north at 1.5 m/s does about a vessel, at a depth that it wants to leave.
    fn answer(position: [f64; 2], velocity: [f64; 2], depth_m: f64) -> Reference {
        let (mission, wanted) = (crate::sortie::tests::mission(), Reference::moving(Vec2::new(1.5, 0.0), 0.0));
        let own = NavState { velocity: wanted.velocity, depth_m, ..NavState::default() };
        let vessels = vec![(
            Vessel { number: 0, time: Time(0.0), position: position.into(), velocity: velocity.into(), length_m: 15.0 },
            57.5,
        )];
        let (model, waters) = (&mission.models[0], &Waters::default());
        let watch =
            Watch { now: Time(0.0), model, own: &own, waters, vessels, to_go_m: 1000.0, is_in_formation: false };
        Lookout::default().look(&watch, &wanted).apply(wanted, &own, false)
    }

    #[test]
    fn it_turns_to_starboard_for_a_vessel_that_it_meets_head_on() {
        assert!(answer([450.0, 0.0], [-1.5, 0.0], 0.0).velocity.y > 0.3);
    }

    #[test]
    fn it_passes_astern_of_a_vessel_that_crosses_from_starboard() {
        let velocity = answer([240.0, 240.0], [0.0, -1.5], 0.0).velocity;
        assert!(velocity.y >= -0.1 && velocity.x < 1.45, "{velocity}");
    }

    #[test]
    fn it_stands_on_for_a_vessel_to_port_until_that_is_near_and_then_does_not_turn_to_port() {
        assert_eq!(answer([260.0, -260.0], [0.0, 1.5], 0.0).velocity, Vec2::new(1.5, 0.0));
        let late = answer([150.0, -150.0], [0.0, 1.5], 0.0).velocity;
        assert!(late != Vec2::new(1.5, 0.0) && late.y >= -0.1, "{late}");
    }

    #[test]
    fn a_diver_does_not_come_up_in_a_vessels_path() {
        assert_eq!(answer([0.0, -200.0], [0.0, 4.0], 10.0).depth_m, 4.0);
        assert_eq!(answer([-100.0, -200.0], [0.0, 4.0], 10.0).depth_m, 0.0);
    }
}
