//! Judges from the hull's rocking at the surface whether there are waves. Where there are, there is wind, and the current
//! changes from gust to gust and with depth.

use serde::{Deserialize, Serialize};
use shoal_protocol::plane::Vec2;

/// The change of roll and pitch in a second, in radians: up to the first in flat water, and past the second in any sea.
const FLAT_RAD: f64 = 0.013;
const WAVY_RAD: f64 = 0.023;
/// One lurch, as in a launch or a turn, counts for no more than this.
const MAX_RAD: f64 = 0.06;
/// The rocking is averaged over about this many seconds on the surface.
const MEMORY_S: f64 = 40.0;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Seaway {
    #[serde(skip)]
    last_tilt: Option<Vec2>,
    rocking_rad: f64,
}

impl Seaway {
    /// Takes the roll and pitch once a second, or nothing while the vehicle is under water.
    pub(crate) fn feel(&mut self, tilt: Option<Vec2>) {
        if let Some((now, before)) = tilt.zip(std::mem::replace(&mut self.last_tilt, tilt)) {
            self.rocking_rad += ((now - before).norm().min(MAX_RAD) - self.rocking_rad) / MEMORY_S;
        }
    }

    /// From 0 in flat water to 1.
    pub(crate) fn waviness(&self) -> f64 {
        ((self.rocking_rad - FLAT_RAD) / (WAVY_RAD - FLAT_RAD)).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_roll_of_two_degrees_is_a_sea_and_is_remembered_under_water() {
        let after = |roll_deg: f64| {
            let mut seaway = Seaway::default();
            (0..180).for_each(|s| seaway.feel(Some(Vec2::x() * roll_deg.to_radians() * (1.6 * f64::from(s)).sin())));
            (0..600).for_each(|_| seaway.feel(None));
            seaway.waviness()
        };
        assert_eq!([after(0.5), after(2.0)], [0.0, 1.0]);
    }
}
