//! Guidance: turns where the vehicle should be into the velocity and depth that the controller is asked for.

mod avoidance;
mod deadlock_escape;
mod lookout;
mod passage;
mod shore;
mod track;

use std::f64::consts::FRAC_PI_2;

use shoal_protocol::forecast::MAX_CLOSING_MPS;
use shoal_protocol::model::Model;
use shoal_protocol::plan::{Berth, Target};
use shoal_protocol::plane::{Vec2, along, bearing, starboard_of};

use crate::navigator::NavState;
pub(crate) use avoidance::{Avoidance, Hazard};
pub(crate) use lookout::{Lookout, Watch};
pub(crate) use passage::Passage;
pub(crate) use shore::Shore;

/// A finned vehicle keeps at least this multiple of its steerage speed.
pub(crate) const STEERAGE_MARGIN: f64 = 1.15;
/// A position error is closed with this bandwidth, in 1/s: a third of the heading loop's.
const POSITION_GAIN: f64 = 0.17;
/// Far from the target, the closing speed is limited so that this deceleration stops the vehicle in time.
const BRAKING_MPS2: f64 = 0.06;
/// Further ahead of its slot than this, a vehicle goes back for it instead of waiting.
const WAIT_WITHIN_M: f64 = 80.0;
/// Transits are made at this share of top speed.
const CRUISE_SHARE: f64 = 0.78;
/// It goes faster than that if it would not otherwise gain this much on a current.
const HEADWAY_MPS: f64 = 0.5;

/// What the controller is asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reference {
    /// Over the ground.
    pub(crate) velocity: Vec2,
    pub(crate) turn_rate: f64,
    pub(crate) depth_m: f64,
    /// The heading to keep while it moves too slowly for its motion to give one.
    pub(crate) facing: Option<f64>,
    /// Hold `facing` exactly, and move sideways as needed.
    pub(crate) faces: bool,
    /// The vehicle will hover for a while, so it is worth finding the tilt that costs no thrust.
    pub(crate) hovers: bool,
    /// Drift with the current, and control only the depth.
    pub(crate) drifts: bool,
    /// The greatest depth that keeps clear of the seabed.
    pub(crate) floor_m: f64,
}

impl Reference {
    pub(crate) fn moving(velocity: Vec2, depth_m: f64) -> Self {
        Self {
            velocity,
            turn_rate: 0.0,
            depth_m,
            facing: None,
            faces: false,
            hovers: false,
            drifts: false,
            floor_m: f64::INFINITY,
        }
    }
}

/// The cruising speed through the water.
pub(crate) fn cruise_mps(model: &Model) -> f64 {
    model.top_speed_mps * CRUISE_SHARE
}

/// The speed through the water for a passage in this current.
pub(crate) fn passage_mps(model: &Model, current: Vec2) -> f64 {
    (current.norm() + HEADWAY_MPS).clamp(cruise_mps(model), model.top_speed_mps)
}

/// The slowest that a finned vehicle goes by choice: enough over steerage to turn smartly.
pub(crate) fn amble_mps(model: &Model) -> f64 {
    (model.steerage_mps * 1.7).min(cruise_mps(model))
}

fn closing(error: Vec2) -> Vec2 {
    error * POSITION_GAIN.min((2.0 * BRAKING_MPS2 / error.norm()).sqrt())
}

/// The velocity along `direction` that is made good at `water_mps` through a current, crabbing as needed.
pub(crate) fn crabbed(direction: Vec2, water_mps: f64, current: Vec2) -> Vec2 {
    let across = current.dot(&starboard_of(direction));
    direction * (current.dot(&direction) + (water_mps * water_mps - across * across).max(0.0).sqrt()).max(0.1)
}

/// Keeps to a moving slot. `soon` is the slot's motion a moment from now, which makes up for the vehicle's lag.
pub(crate) fn follow(model: &Model, own: &NavState, position: Vec2, soon: &Target, depth_m: f64) -> Reference {
    let (error, ahead) = (position - own.position, along(soon.heading));
    let mut water = soon.velocity + closing(error).cap_magnitude(MAX_CLOSING_MPS) - own.current;
    if error.norm() < WAIT_WITHIN_M {
        // A vehicle that has overshot slows, and lets its slot come to it.
        let least = match model.can_stop() {
            true => (-own.current.dot(&ahead)).min(0.0),
            false => model.steerage_mps * STEERAGE_MARGIN,
        };
        water += ahead * (least - water.dot(&ahead)).max(0.0);
    }
    Reference {
        turn_rate: soon.turn_rate,
        facing: Some(soon.heading),
        ..Reference::moving(water + own.current, depth_m)
    }
}

/// Makes for a berth that moves at `velocity`, then hovers at it or circles it.
pub(crate) fn wait_at(model: &Model, own: &NavState, berth: Berth, velocity: Vec2, depth_m: f64) -> Reference {
    let (offset, current) = (berth.centre - own.position, own.current - velocity);
    let distance_m = offset.norm();
    if berth.radius_m == 0.0 {
        let closing = closing(offset);
        let most = crabbed(along(bearing(offset)), passage_mps(model, current), current).norm().max(0.5);
        return Reference::moving(velocity + closing * (most / closing.norm()).min(1.0), depth_m);
    }
    // A vector field that spirals on to the circle, clockwise.
    let outside = (distance_m - berth.radius_m) / berth.radius_m;
    let course = bearing(offset) - FRAC_PI_2 + (2.5 * outside).atan();
    let water_mps = amble_mps(model) + (cruise_mps(model) - amble_mps(model)) * (outside - 0.5).clamp(0.0, 1.0);
    let circling = crabbed(along(course), water_mps, current);
    let turn_rate = circling.norm() / berth.radius_m / (1.0 + 6.0 * outside * outside);
    Reference { turn_rate, ..Reference::moving(velocity + circling, depth_m) }
}

/// How far a vehicle is from a berth's point or circle.
pub(crate) fn distance_to(berth: Berth, position: Vec2) -> f64 {
    ((berth.centre - position).norm() - berth.radius_m).abs()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vehicle_ahead_of_its_slot_waits_instead_of_turning_about() {
        let own = NavState { position: Vec2::new(40.0, 0.0), ..NavState::default() };
        let slot =
            Target { position: Vec2::zeros(), velocity: Vec2::new(1.2, 0.0), heading: 0.0, turn_rate: 0.0, line: None };
        let speed =
            |name| follow(&shoal_files::models::built_in(name).unwrap(), &own, slot.position, &slot, 0.0).velocity.x;
        assert!((speed("x300") - (1.2 - MAX_CLOSING_MPS)).abs() < 1e-9);
        assert!((speed("torpedo") - 0.69).abs() < 1e-9);
    }

    #[test]
    fn crabbing_across_a_current_is_a_three_four_five_triangle() {
        assert!((crabbed(Vec2::new(1.0, 0.0), 1.0, Vec2::new(0.0, 0.6)) - Vec2::new(0.8, 0.0)).norm() < 1e-12);
    }
}
