//! Assigns each beacon that is being received a slot in the state vector, for its position error.

use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::Range;
use super::filter::TRACKED_BEACONS;

/// The correlation time of a beacon's position error. A beacon filters its GPS, so this is longer than the receiver's
/// own minute.
const ERROR_LASTS_S: f64 = 120.0;

#[derive(Clone, Copy, Debug)]
struct Heard {
    beacon: u16,
    time: Time,
    direction: Vec2,
}

/// Where in the state vector a beacon's error is kept.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    pub(super) index: usize,
    /// The correlation of its error now with its error at the last ping.
    pub(super) kept: f64,
    pub(super) is_new: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Beacons([Option<Heard>; TRACKED_BEACONS]);

impl Beacons {
    /// The slot for this range's beacon. `None` while all slots are in use by other beacons.
    pub(super) fn hear(&mut self, range: &Range, own_position: Vec2) -> Option<Slot> {
        let direction = (own_position - range.beacon_position).try_normalize(1e-9).unwrap_or_else(Vec2::x);
        let known = self.0.iter().position(|slot| slot.is_some_and(|heard| heard.beacon == range.beacon));
        let is_free = |slot: &Option<Heard>| slot.is_none_or(|heard| range.time - heard.time > ERROR_LASTS_S);
        let index = known.or_else(|| self.0.iter().position(is_free))?;
        let before = self.0[index].replace(Heard { beacon: range.beacon, time: range.time, direction });
        // Only the error along the line of sight is estimated, so it also decorrelates as that line rotates.
        let kept = before.filter(|_| known.is_some()).map_or(0.0, |heard| {
            (-(range.time - heard.time).abs() / ERROR_LASTS_S).exp() * heard.direction.dot(&direction)
        });
        Some(Slot { index, kept, is_new: known.is_none() })
    }
}
