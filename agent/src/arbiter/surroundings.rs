//! What avoidance is told of the shore, and the lookout of other vessels.

use shoal_protocol::message::Phase;

use crate::behaviours::Intent;
use crate::fleet::Stance;
use crate::guidance::{Shore, Watch};
use crate::situation::Situation;

/// Kept from the shore, besides the radius of its position.
const SHORE_MARGIN_M: f64 = 2.5;
/// A diver keeps no further off than this for a shelving bed, or it could not get back to a slot beside a keep-out.
const MAX_SHELF_M: f64 = 13.0;

/// The edge of its waters, kept off by the uncertainty of its position and a little more.
pub(super) fn shore<'a>(at: &'a Situation, stance: Stance) -> Shore<'a> {
    let (ship, _) = at.fleet.ship(at.mission, at.now);
    let keep_m = (at.mission.site.margin_m / 2.0).min(SHORE_MARGIN_M)
        + at.own.radius95_m.min(at.mission.safety.uncertainty_limit_m);
    // At a quay, it must come as near as the ship is.
    let is_at_quay = stance == Stance::Alongside
        && (ship - at.own.position).norm() < at.mission.ship.clearance_m.max(at.model.run_in_m());
    let planned_m = if is_at_quay { keep_m.min(0.6 * at.waters().room_m(ship)).max(1.0) } else { keep_m };
    let shelf_m = if at.is_submerged() { at.mission.shelf_m(at.own.depth_m).min(MAX_SHELF_M) } else { 0.0 };
    let is_in_place = stance == Stance::InPlace && at.room_m() > at.mission.site.margin_m;
    Shore { waters: at.waters(), planned_m, keep_m: planned_m.max(shelf_m), is_in_place }
}

pub(super) fn watch<'a>(at: &'a Situation, intent: &Intent) -> Watch<'a> {
    let (ship, _) = at.fleet.ship(at.mission, at.now);
    let is_in_formation = intent.phase == Phase::Survey
        || (at.fleet.slot().is_some()
            && at.fleet.assignment().sidestep.is_some()
            && at.fleet.plan_clock().seconds(at.now) > 0.0);
    Watch {
        now: at.now,
        model: at.model,
        own: at.own,
        waters: at.waters(),
        vessels: at
            .fleet
            .vessels(at.now)
            .map(|vessel| (*vessel, vessel.berth_m(at.mission, ship) + at.model.loiter_radius_m() / 2.0))
            .collect(),
        to_go_m: if intent.phase == Phase::Survey { f64::INFINITY } else { intent.to_go_m.unwrap_or(0.0) },
        is_in_formation,
    }
}
