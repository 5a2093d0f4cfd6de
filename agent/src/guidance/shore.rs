//! How near a velocity would take a vehicle to the edge of its waters.
//!
//! A hull that can stop need only not be about to cross it. A finned one must always have a way out, so its steering is
//! flown ahead: a few seconds toward the velocity, and then on, or hard over to either side.

use shoal_protocol::model::Model;
use shoal_protocol::plane::{Vec2, along, bearing, wrap};
use shoal_protocol::waters::Waters;

use super::track::Track;
use crate::navigator::NavState;

/// A hull that can stop is judged over these seconds. Any hull is judged over the first two while it keeps its place.
const STOPPING_S: [f64; 4] = [1.5, 3.0, 5.0, 7.0];
/// A finned hull that heads further than this from its course is not keeping its place.
const ON_COURSE: f64 = 0.3;
/// A finned hull is flown ahead in steps of this long: so many toward the velocity, and then so many more.
const STEP_S: f64 = 1.5;
const COMMITTED_STEPS: usize = 4;
const ONWARD_STEPS: usize = 16;
/// A hard turn is followed until the hull heads this far from where it began, or for so many steps.
const ABOUT: f64 = 3.6;
const MAX_TURN_STEPS: usize = 50;
/// Its rate of turn and its speed follow their commands with these lags. Its circle is taken to be this much wider than
/// its model's.
const TURN_LAG_S: f64 = 3.0;
const SPEED_LAG_S: f64 = 5.0;
const CIRCLE_MARGIN: f64 = 1.25;
/// Going out of bounds counts for this many direct hits on a neighbour, which may yet swerve.
const WEIGHT: f64 = 2.0;

#[derive(Clone, Copy)]
pub(crate) struct Shore<'a> {
    pub(crate) waters: &'a Waters,
    /// The distance to keep from it: in a slot or a berth, which is itself in bounds, and anywhere else.
    pub(crate) planned_m: f64,
    pub(crate) keep_m: f64,
    pub(crate) is_in_place: bool,
}

/// A finned hull, flown ahead.
#[derive(Clone, Copy)]
struct Hull {
    position: Vec2,
    heading: f64,
    turn_rate: f64,
    speed_mps: f64,
}

impl Shore<'_> {
    /// Whether any track could come near it.
    pub(super) fn matters(&self, model: &Model, own: &NavState) -> bool {
        let reach_s = if model.can_stop() { STOPPING_S[3] } else { STEP_S * (COMMITTED_STEPS + ONWARD_STEPS) as f64 };
        self.waters.room_m(own.position) < self.keep_m + reach_s * (model.top_speed_mps + own.current.norm())
    }

    /// `on_plan` is whether the velocity is the one that the vehicle's behaviour asks for.
    pub(super) fn intrusion(&self, model: &Model, own: &NavState, track: &Track, on_plan: bool) -> f64 {
        let stopping = |count: usize, keep_m: f64| {
            STOPPING_S[..count].iter().map(|&after_s| self.inside(track.position(after_s), keep_m).powi(2)).sum::<f64>()
                / 2.0
        };
        let water = track.run().velocity - own.current;
        let is_on_course = model.can_stop() || wrap(bearing(water) - own.heading).abs() < ON_COURSE;
        WEIGHT
            * match () {
                () if on_plan && self.is_in_place && is_on_course => stopping(2, self.planned_m),
                () if model.can_stop() => stopping(4, self.keep_m),
                () => self.finned_intrusion(model, own, water),
            }
    }

    /// As a share of the distance to keep.
    fn inside(&self, place: Vec2, keep_m: f64) -> f64 {
        ((keep_m - self.waters.room_m(place)) / keep_m).clamp(0.0, 1e3)
    }

    fn finned_intrusion(&self, model: &Model, own: &NavState, water: Vec2) -> f64 {
        let (wanted_mps, course) = (water.norm().clamp(model.steerage_mps, model.top_speed_mps), bearing(water));
        // With a `side` of 1 or -1 it turns hard over, and with 0 it steers the course.
        let step = |hull: &mut Hull, side: f64| {
            let most = hull.speed_mps / (CIRCLE_MARGIN * model.turning_radius_m);
            let command = if side == 0.0 {
                model.control.angle_bandwidth * wrap(course - hull.heading) / 2.0
            } else {
                side * most
            };
            hull.turn_rate += (command.clamp(-most, most) - hull.turn_rate) * STEP_S / TURN_LAG_S;
            hull.speed_mps += (wanted_mps - hull.speed_mps) * STEP_S / SPEED_LAG_S;
            hull.position +=
                (along(hull.heading + hull.turn_rate * STEP_S / 2.0) * hull.speed_mps + own.current) * STEP_S;
            hull.heading += hull.turn_rate * STEP_S;
            self.inside(hull.position, self.keep_m)
        };
        let mut hull = Hull {
            position: own.position,
            heading: own.heading,
            turn_rate: own.rates[2],
            speed_mps: own.forward_mps.max(model.steerage_mps),
        };
        let committed = (0..COMMITTED_STEPS).map(|_| step(&mut hull, 0.0)).fold(0.0, f64::max);
        let way_out = |side: f64| {
            let (mut later, mut worst) = (hull, 0.0_f64);
            for _ in 0..if side == 0.0 { ONWARD_STEPS } else { MAX_TURN_STEPS } {
                worst = worst.max(step(&mut later, side));
                if side * (later.heading - hull.heading) > ABOUT {
                    break;
                }
            }
            worst
        };
        let way_out = [0.0, 1.0, -1.0]
            .into_iter()
            .fold(f64::INFINITY, |best, side| if best > 0.0 { best.min(way_out(side)) } else { best });
        committed + way_out
    }
}
