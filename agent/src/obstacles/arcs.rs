//! The final check on a finned vehicle's heading. It can neither stop nor turn on the spot, so each candidate heading
//! is simulated as it would really be flown: straight on for a moment, round an arc, and then straight.

use std::f64::consts::TAU;

use shoal_protocol::plane::{Vec2, along, wrap};

use super::chart::Mark;
use crate::guidance::Hazard;
use crate::navigator::NavState;

const HEADINGS: usize = 24;
const STEP_M: f64 = 2.0;
/// The rudder takes effect after `LAG_S`, and the turn that follows has `WIDER` times the minimum radius.
const LAG_S: f64 = 2.0;
const WIDER: f64 = 1.2;
/// An arc that passes further off than this is clear.
const CLEAR_M: f64 = 7.0;
/// A finned vehicle cannot creep round a corner, so an obstacle's unseen extent (`Mark::behind`) is scaled by this.
const FAR_END: f64 = 2.5;
/// The cost of a hit, where a radian's departure from the wanted heading costs 1.
const HIT_COST: f64 = 40.0;
/// The cost per radian of change from the last choice, so that it does not waver between the sides of an obstacle.
const WAVERING_COST: f64 = 0.5;

pub(super) struct Arcs<'a> {
    own: &'a NavState,
    radius_m: f64,
    speed_mps: f64,
    marks: Vec<Mark>,
    vehicles: &'a [Hazard],
}

impl<'a> Arcs<'a> {
    /// `marks` returns the obstacles within a given range.
    pub(super) fn new(
        own: &'a NavState,
        turning_radius_m: f64,
        vehicles: &'a [Hazard],
        marks: impl FnOnce(f64) -> Vec<Mark>,
    ) -> Self {
        let (radius_m, speed_mps) = (WIDER * turning_radius_m, own.forward_mps.max(0.5));
        Self { own, radius_m, speed_mps, vehicles, marks: marks(3.0 * radius_m + 2.0 * LAG_S * speed_mps + CLEAR_M) }
    }

    /// A heading through the water to take instead of `wanted`. `None` if `wanted` is clear.
    pub(super) fn instead_of(&self, wanted: f64, last: Option<f64>) -> Option<f64> {
        if self.marks.is_empty() || self.danger(wanted, &[]) == 0.0 {
            return None;
        }
        let cost = |heading: f64| {
            let wavering = last.map_or(0.0, |last| WAVERING_COST * wrap(heading - last).abs());
            wrap(heading - wanted).abs() + wavering + HIT_COST * self.danger(heading, self.vehicles)
        };
        let headings = (0..HEADINGS).map(|i| wanted + TAU * i as f64 / HEADINGS as f64);
        headings.map(|heading| (cost(heading), heading)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    fn danger(&self, aim: f64, vehicles: &[Hazard]) -> f64 {
        let (lag_m, drift) = (LAG_S * self.speed_mps, self.own.current / self.speed_mps);
        let mut heading = self.own.heading + self.own.rates[2] * LAG_S / 2.0;
        let mut place = self.own.position + (along(heading) + drift) * lag_m;
        // The straight part is long enough to leave room for one more turn away.
        let length_m = self.radius_m * wrap(aim - heading).abs() + self.radius_m + lag_m;
        let max_turn = STEP_M / self.radius_m;
        let steps = (length_m / STEP_M).ceil() as usize;
        let (mut worst, mut sum) = (0.0_f64, 0.0);
        for step in 1..=steps {
            heading += wrap(aim - heading).clamp(-max_turn, max_turn);
            place += (along(heading) + drift) * STEP_M;
            let after_s = LAG_S + step as f64 * STEP_M / self.speed_mps;
            let off_m = |other: &Hazard| {
                let depth_m = self.own.depth_m.max(other.shallowest_m).min(other.deepest_m);
                (other.position + other.velocity * after_s - place).norm().hypot(depth_m - self.own.depth_m)
            };
            let clearance_m = vehicles.iter().map(off_m).fold(self.clearance_m(place), f64::min);
            let nearness = (1.0 - clearance_m / CLEAR_M).max(0.0).powi(2);
            (worst, sum) = (worst.max(nearness), sum + nearness);
        }
        // By the sum alone, it would be cheaper to cross a wall than to run along it.
        worst + 0.2 * sum / steps as f64
    }

    fn clearance_m(&self, place: Vec2) -> f64 {
        let places = self.marks.iter().flat_map(|mark| mark.places().chain([mark.position + mark.behind * FAR_END]));
        places.map(|mark| (mark - place).norm_squared()).fold(f64::INFINITY, f64::min).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The heading chosen by a vehicle going north at 1.5 m/s, with a wall across its bows.
    fn choice(wall_north_m: f64, wanted: f64) -> Option<f64> {
        let own = NavState { forward_mps: 1.5, ..NavState::default() };
        let mark = |east: i32| Mark {
            position: Vec2::new(wall_north_m, east.into()),
            behind: Vec2::zeros(),
            spread_m: 0.0,
            seen_here: true,
        };
        Arcs::new(&own, 10.0, &[], |_| (-40..=4).map(mark).collect()).instead_of(wanted, None).map(wrap)
    }

    #[test]
    fn it_turns_for_a_walls_near_end_while_there_is_room_and_no_sooner() {
        assert_eq!(choice(30.0, 0.0), None);
        assert!(choice(21.0, 0.0).is_some_and(|heading| heading != 0.0));
        assert!(choice(15.0, -1.0).is_some_and(|heading| heading > 0.5));
    }
}
