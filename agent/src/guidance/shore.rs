//! How near a track would take a vehicle to the edge of its waters.

use shoal_protocol::model::Model;
use shoal_protocol::plane::{Vec2, starboard_of};
use shoal_protocol::waters::Waters;

use super::track::Track;
use crate::navigator::NavState;

/// A hull that can stop is judged over these seconds, or over the first two while it follows a plan that is in bounds.
const STOPPING_S: [f64; 4] = [1.5, 3.0, 5.0, 7.0];
/// A finned hull must have a way out this long after its turn: a circle of so many turning radii, or a straight run.
const COMMITTED_S: f64 = 4.0;
const ESCAPE_RADII: f64 = 1.4;
const STRAIGHT_S: [f64; 6] = [3.0, 6.0, 10.0, 14.0, 18.0, 24.0];
/// The current carries a circle for about this long before the hull heads out again.
const SET_S: f64 = 12.0;
/// Going out of bounds counts for this many direct hits on a neighbour, which may yet swerve.
const WEIGHT: f64 = 2.0;

#[derive(Clone, Copy)]
pub(crate) struct Shore<'a> {
    pub(crate) waters: &'a Waters,
    /// The distance to keep from it.
    pub(crate) keep_m: f64,
}

impl Shore<'_> {
    /// Whether any track could come near it.
    pub(super) fn matters(&self, model: &Model, own: &NavState) -> bool {
        let reach_s = if model.can_stop() { STOPPING_S[3] } else { 2.0 * STRAIGHT_S[5] };
        self.waters.room_m(own.position) < self.keep_m + reach_s * (model.top_speed_mps + own.current.norm())
    }

    pub(super) fn intrusion(&self, model: &Model, own: &NavState, track: &Track, is_in_slot: bool) -> f64 {
        let inside = |place: Vec2, radius_m: f64| {
            ((self.keep_m + radius_m - self.waters.room_m(place)).max(0.0) / self.keep_m).min(1e3).powi(2)
        };
        let along = |times_s: &mut dyn Iterator<Item = f64>| {
            times_s.map(|after_s| inside(track.position(after_s), 0.0)).sum::<f64>() / 2.0
        };
        if model.can_stop() {
            return WEIGHT * along(&mut STOPPING_S.into_iter().take(if is_in_slot { 2 } else { 4 }));
        }
        let (run, radius_m) = (track.run(), ESCAPE_RADII * model.turning_radius_m);
        let free_s = run.began_s + if is_in_slot { 0.0 } else { COMMITTED_S };
        let abeam = starboard_of(run.velocity - own.current).try_normalize(1e-9).unwrap_or_default() * radius_m;
        let circles =
            [abeam, -abeam].map(|abeam| inside(track.position(free_s) + abeam + own.current * SET_S, radius_m) / 4.0);
        let straight = along(&mut STRAIGHT_S.into_iter().map(|after_s| free_s + after_s));
        WEIGHT
            * (along(&mut (1..=4).map(|quarter| free_s * f64::from(quarter) / 4.0))
                + straight.min(circles[0]).min(circles[1]))
    }
}
