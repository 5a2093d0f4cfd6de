//! Gets a vehicle clear of the wide hazard circles round a lost hull's possible positions. Between two of them,
//! stopping can remain the cheapest choice for ever, and the vehicle would drift out to sea with them.

use shoal_protocol::plane::{Vec2, along, bearing};

/// The share of the wanted speed that is not made good is averaged over `AVERAGED_LOOKS` avoidance steps, one a second.
/// The vehicle is deadlocked when that average exceeds `BALKED`.
const AVERAGED_LOOKS: f64 = 20.0;
const BALKED: f64 = 0.65;
/// A deadlocked vehicle aims `ROUND_ABOUT` radians to starboard, for `ROUNDING_LOOKS` steps.
const ROUND_ABOUT: f64 = 1.3;
const ROUNDING_LOOKS: u32 = 70;
/// A vehicle that wants less speed than this has all but arrived, and is not deadlocked.
const MIN_MPS: f64 = 0.5;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DeadlockEscape {
    shortfall: f64,
    looks_left: u32,
}

impl DeadlockEscape {
    /// The state after one more avoidance step with a wide hazard in the way.
    pub(super) fn after(self, wanted: Vec2, actual: Vec2) -> Self {
        let shortfall = if wanted.norm() > MIN_MPS { 1.0 - actual.dot(&wanted) / wanted.norm_squared() } else { 0.0 };
        match self.shortfall + (shortfall - self.shortfall) / AVERAGED_LOOKS {
            _ if self.looks_left > 0 => Self { looks_left: self.looks_left - 1, ..self },
            shortfall if shortfall > BALKED => Self { shortfall: 0.0, looks_left: ROUNDING_LOOKS },
            shortfall => Self { shortfall, looks_left: 0 },
        }
    }

    /// The velocity to aim for instead of `wanted`. `None` unless an escape is under way.
    pub(super) fn aim(self, wanted: Vec2) -> Option<Vec2> {
        (self.looks_left > 0).then(|| along(bearing(wanted) + ROUND_ABOUT) * wanted.norm())
    }
}
