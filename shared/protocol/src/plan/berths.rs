//! Where each vehicle waits: with the formation while it holds, and in the queue round the ship.

use std::f64::consts::{PI, TAU};

use super::Plan;
use crate::mission::{Mission, Site, Slot, VehicleId};
use crate::model::Model;
use crate::plane::{Vec2, along, bearing};
use crate::waters::Waters;

/// Beyond the separation, between two vehicles that hover.
const HOVER_MARGIN_M: f64 = 1.5;
/// Between a loiter and the shore's margin: it is flown less exactly than a point is held.
const LOITER_MARGIN_M: f64 = 9.0;
/// Beyond the separation, between a loiter and any other berth, whose vehicle may be out of place too.
const LOITER_GAP_M: f64 = 16.0;
/// The queue leaves this much either side of the way to the work free for traffic.
const FAIRWAY: f64 = 0.9;
/// A search for a free place gives up after so many rings.
const MAX_RINGS: usize = 200;
const MAX_CONFINED_RINGS: usize = 30;

/// A point to hover at or, with a radius, a circle to fly round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Berth {
    pub centre: Vec2,
    pub radius_m: f64,
}

impl Berth {
    pub fn at(centre: Vec2, model: &Model) -> Self {
        Self { centre, radius_m: model.loiter_radius_m() }
    }

    /// From its centre to the shore. A circle is flown less exactly than a point is held.
    pub fn room_needed_m(&self, site: &Site) -> f64 {
        site.margin_m + if self.radius_m > 0.0 { self.radius_m + LOITER_MARGIN_M } else { 0.0 }
    }

    fn gap_m(&self, other: &Self) -> f64 {
        (self.centre - other.centre).norm() - self.radius_m - other.radius_m
    }
}

/// Directions about `step_m` apart on a ring, beginning at `first` and spreading to both sides.
fn ring(radius_m: f64, step_m: f64, first: f64) -> impl Iterator<Item = f64> {
    let count = (TAU * radius_m / step_m).ceil().max(1.0);
    let side = |i: usize| if i.is_multiple_of(2) { 1.0 } else { -1.0 };
    (0..count as usize).map(move |i| first + side(i) * i.div_ceil(2) as f64 * TAU / count)
}

impl Plan {
    /// How many times further abeam than their slots the finned divers loiter. Where there are several, they keep their
    /// order from port to starboard, so that they do not cross under water when the formation moves off.
    fn spread_of_loiters(&self, mission: &Mission) -> f64 {
        let finned =
            || self.course.members.iter().filter(|it| it.slot.dives() && !mission.model_of(it.vehicle).can_stop());
        let mut lanes_m: Vec<f64> = finned().map(|member| member.slot.starboard_m).collect();
        lanes_m.sort_by(f64::total_cmp);
        lanes_m.dedup_by(|a, b| *a - *b < mission.min_separation_m);
        let nearest_m = lanes_m.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        let radius_m = finned().map(|member| mission.model_of(member.vehicle).loiter_radius_m()).fold(0.0, f64::max);
        let needed_m = 2.0 * radius_m + mission.min_separation_m + LOITER_GAP_M + 0.1;
        if lanes_m.len() > 2 { (needed_m / nearest_m).max(1.0) } else { 1.0 }
    }

    /// A berth for each member, as near its slot as leaves everyone a clear column of water to dive and surface in.
    pub fn berths(&self, mission: &Mission, waters: &Waters, progress_s: f64) -> Vec<Berth> {
        let members = &self.course.members;
        let spread = self.spread_of_loiters(mission);
        let at_slot = |i: usize| {
            let (slot, model) = (members[i].slot, mission.model_of(members[i].vehicle));
            let starboard_m = slot.starboard_m * if slot.dives() && !model.can_stop() { spread } else { 1.0 };
            Berth::at(self.target(&Slot { starboard_m, ..slot }, progress_s).position, model)
        };
        let mut berths: Vec<Berth> = (0..members.len()).map(at_slot).collect();
        let middle = berths.iter().map(|berth| berth.centre).sum::<Vec2>() / members.len().max(1) as f64;
        let mut order: Vec<usize> = (0..members.len()).collect();
        order.sort_by_key(|&i| (berths[i].radius_m > 0.0, members[i].slot.depth_m > 0.0));
        for (placed, &i) in order.iter().enumerate() {
            let wanted = berths[i];
            let margin = if wanted.radius_m > 0.0 { LOITER_GAP_M } else { HOVER_MARGIN_M };
            let clear = |berth: &Berth| {
                let apart = |&other: &usize| berth.gap_m(&berths[other]) >= mission.min_separation_m + margin;
                // A slot is in bounds already. Any other place must have room, and be on the same side of the shore.
                let is_slot = berth.radius_m == 0.0 && berth.centre == wanted.centre;
                let slot = self.target(&members[i].slot, progress_s).position;
                let is_in_bounds = || {
                    waters.room_m(berth.centre) >= berth.room_needed_m(&mission.site)
                        && waters.is_clear(slot, berth.centre, 1.0)
                };
                order[..placed].iter().all(apart) && (is_slot || is_in_bounds())
            };
            let step_m = mission.min_separation_m.max(wanted.radius_m / 2.0);
            let mut nearby = (0..if waters.is_open() { MAX_RINGS } else { MAX_CONFINED_RINGS })
                .map(|ring| ring as f64 * step_m)
                .flat_map(|distance_m| {
                    ring(distance_m, step_m, bearing(wanted.centre - middle))
                        .map(move |angle| Berth { centre: wanted.centre + along(angle) * distance_m, ..wanted })
                });
            berths[i] = nearby.find(clear).unwrap_or(wanted);
        }
        berths
    }
}

/// A place for every vehicle near the ship, relative to the ship.
#[derive(Clone, Debug)]
pub struct Queue {
    /// Where the vehicle that is next waits, if it can hover.
    pub standby: Vec2,
    berths: Vec<Berth>,
}

impl Queue {
    pub fn new(mission: &Mission, waters: &Waters) -> Self {
        let (ship, (low, high)) = (mission.ship.position(), mission.bounds());
        let away = bearing((low + high) / 2.0 - ship) + PI;
        // Wide enough for a third vehicle to pass between two that wait.
        let gap_m = 2.0 * mission.min_separation_m + 15.0;
        let first_m = mission.ship.clearance_m + mission.min_separation_m + 7.0;
        let mut placed: Vec<Berth> = Vec::new();
        let mut place = |radius_m: f64| {
            let rings = if waters.is_open() {
                MAX_RINGS
            } else {
                12 + 2 * mission.vehicles.len().isqrt() * (1 + radius_m as usize / 10)
            };
            let distances = (0..rings).map(|ring| first_m + radius_m + ring as f64 * gap_m / 2.0);
            let candidates = |fairway: f64| {
                distances.clone().flat_map(move |distance_m| {
                    let beside_fairway =
                        ring(distance_m, gap_m / 4.0, away).filter(move |angle| (angle - away).abs() < PI - fairway);
                    beside_fairway.map(move |angle| Berth { centre: along(angle) * distance_m, radius_m })
                })
            };
            let free = |berth: &Berth| {
                placed.iter().all(|other| berth.gap_m(other) >= gap_m)
                    && waters.room_m(ship + berth.centre)
                        >= (radius_m + gap_m / 2.0).max(berth.room_needed_m(&mission.site))
                    && waters.is_clear(waters.with_room(ship, 2.0), ship + berth.centre, 0.5)
            };
            // In a cove or a canal, the only water may be on the way to the work.
            let found = candidates(FAIRWAY).find(free).or_else(|| candidates(-1.0).find(free));
            let found = found.unwrap_or(Berth { centre: along(away) * first_m, radius_m });
            placed.push(found);
            found
        };
        let standby = place(0.0).centre;
        let radius_m = |id| Berth::at(ship, mission.model_of(id)).radius_m;
        Self { standby, berths: mission.ids().map(|id| place(radius_m(id))).collect() }
    }

    pub fn berth(&self, vehicle: VehicleId) -> Berth {
        self.berths[vehicle.index()]
    }
}
