//! Gets a vehicle clear of the wide circles of a lost hull. Between two of them stopping can be cheapest for ever, and
//! the vehicle would drift out to sea with them.

use shoal_protocol::plane::{Vec2, along, bearing};

/// The share of the wanted speed that is not made good is averaged over so many looks, and must pass the next.
const AVERAGED_LOOKS: f64 = 20.0;
const BALKED: f64 = 0.65;
/// The vehicle then aims this far to starboard, for so many looks.
const ROUND_ABOUT: f64 = 1.3;
const ROUNDING_LOOKS: u32 = 70;
/// One that wants less is as good as there.
const MIN_MPS: f64 = 0.5;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DeadlockEscape {
    shortfall: f64,
    looks_left: u32,
}

impl DeadlockEscape {
    /// After one more look at such a circle.
    pub(super) fn after(self, wanted: Vec2, actual: Vec2) -> Self {
        let shortfall = if wanted.norm() > MIN_MPS { 1.0 - actual.dot(&wanted) / wanted.norm_squared() } else { 0.0 };
        match self.shortfall + (shortfall - self.shortfall) / AVERAGED_LOOKS {
            _ if self.looks_left > 0 => Self { looks_left: self.looks_left - 1, ..self },
            shortfall if shortfall > BALKED => Self { shortfall: 0.0, looks_left: ROUNDING_LOOKS },
            shortfall => Self { shortfall, looks_left: 0 },
        }
    }

    /// What to aim for instead of `wanted`, while it goes round.
    pub(super) fn aim(self, wanted: Vec2) -> Option<Vec2> {
        (self.looks_left > 0).then(|| along(bearing(wanted) + ROUND_ABOUT) * wanted.norm())
    }
}
