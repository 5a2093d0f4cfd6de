//! How fast a formation may go round a turn, and how wide the turn must be.

use crate::message::{Member, Pace};
use crate::mission::{Mission, Slot, Step};
use crate::model::{FINNED_RADII, Model};

/// The rest of a vehicle's top speed is kept for making up ground.
const TOP_SPEED_SHARE: f64 = 0.92;
const STEERAGE_MARGIN: f64 = 1.1;
/// Faster than this, a hull skids and its dead reckoning suffers.
const MAX_TURN_RATE: f64 = 0.1;
/// The inner vehicle's circle, where it can turn on the spot.
const MIN_RADIUS_M: f64 = 4.0;
/// No turn is wider than this many times the formation's half width, even if the inner vehicle then runs ahead.
const MAX_HALF_WIDTHS: f64 = 8.0;

/// What the vehicle in one slot can do over the ground, whichever way the current runs.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    slot: Slot,
    slowest_mps: f64,
    fastest_mps: f64,
    min_radius_m: f64,
}

impl Limits {
    pub fn of_members(mission: &Mission, members: &[Member], speed_mps: f64, current_mps: f64) -> Vec<Self> {
        let limits = |member: &Member| Self::new(mission.model_of(member.vehicle), member.slot, speed_mps, current_mps);
        members.iter().map(limits).collect()
    }

    /// Of each of its team's models, in every slot of a step that it could be given.
    pub(crate) fn of_any_casting(mission: &Mission, step: &Step) -> Vec<Self> {
        let mut models: Vec<usize> =
            mission.members(step.team).iter().map(|id| mission.vehicles[id.index()].model).collect();
        models.dedup();
        let of_slot = |&slot: &Slot| {
            let able =
                models.iter().map(|&i| &mission.models[i]).filter(move |model| model.max_depth_m >= slot.depth_m);
            able.map(move |model| Self::new(model, slot, step.speed_mps, mission.site.current_mps))
        };
        step.slots.iter().flat_map(of_slot).collect()
    }

    fn new(model: &Model, slot: Slot, speed_mps: f64, current_mps: f64) -> Self {
        let steerage = if model.can_stop() { 0.0 } else { model.steerage_mps * STEERAGE_MARGIN + current_mps };
        Self {
            slot,
            slowest_mps: steerage.min(speed_mps),
            fastest_mps: (model.top_speed_mps * TOP_SPEED_SHARE - current_mps).max(speed_mps),
            min_radius_m: (model.turning_radius_m * FINNED_RADII).max(MIN_RADIUS_M),
        }
    }

    /// The least radius at which, turning either way, the inner vehicle keeps steerage and the outer one keeps up.
    pub fn turn_radius_m(all: &[Self]) -> f64 {
        let half_width = all.iter().map(|limits| limits.slot.starboard_m.abs()).fold(0.0, f64::max);
        let tightest = all.iter().map(|limits| limits.slot.starboard_m.abs() + limits.min_radius_m);
        let mut radius = tightest.fold(2.0 * MIN_RADIUS_M, f64::max).ceil();
        let feasible = |curvature: f64| {
            let (least, most) = bounds(all, |_| curvature);
            least <= most
        };
        while !(feasible(1.0 / radius) && feasible(-1.0 / radius)) && radius < MAX_HALF_WIDTHS * half_width {
            radius += 1.0;
        }
        radius
    }
}

/// The least and the greatest speed of the leader's slot that suit everyone.
fn bounds(all: &[Limits], curvature: impl Fn(&Slot) -> f64) -> (f64, f64) {
    all.iter().fold((0.0, f64::INFINITY), |(least, most), limits| {
        let curvature = curvature(&limits.slot);
        let gain = (1.0 - curvature * limits.slot.starboard_m).max(1e-3);
        let most = most.min(limits.fastest_mps / gain).min(MAX_TURN_RATE / curvature.abs());
        (f64::max(least, limits.slowest_mps / gain), most)
    })
}

/// The speed nearest to `wanted` that suits everyone, given the path's curvature at each slot.
pub(super) fn speed(all: &[Limits], wanted: f64, curvature: impl Fn(&Slot) -> f64) -> f64 {
    let (least, most) = bounds(all, curvature);
    wanted.max(least).min(most)
}

pub(super) fn slowest_pace(all: &[Limits], speed_mps: f64) -> Pace {
    let (least, _) = bounds(all, |_| 0.0);
    [Pace::Half, Pace::Easy].into_iter().find(|pace| pace.rate() * speed_mps >= least).unwrap_or(Pace::Full)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mission::Role;

    fn abeam(starboard_m: f64, slowest_mps: f64, fastest_mps: f64) -> Limits {
        let slot = Slot { role: Role::Beacon, forward_m: 0.0, starboard_m, depth_m: 0.0 };
        Limits { slot, slowest_mps, fastest_mps, min_radius_m: 20.0 }
    }

    #[test]
    fn finned_vehicles_on_both_wings_widen_the_turn() {
        // (R + 25) / (R - 25) may be 1.8 / 1.0 at most, so R is at least 87.5.
        assert_eq!(Limits::turn_radius_m(&[abeam(-25.0, 1.0, 1.8), abeam(25.0, 1.0, 1.8)]), 88.0);
    }

    #[test]
    fn the_formation_slows_so_that_the_outer_vehicle_keeps_up() {
        assert!((speed(&[abeam(-25.0, 0.0, 1.5)], 1.2, |_| 1.0 / 50.0) - 1.0).abs() < 1e-12);
    }
}
