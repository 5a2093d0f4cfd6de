//! Assigns each beacon that is being received a slot in the state vector, for its position error.

use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::Range;
use super::filter::{BEACON_ERROR, Filter, TRACKED_BEACONS};

/// The correlation time of a beacon's position error. A beacon filters its GPS, so this is longer than the receiver's
/// own minute.
const ERROR_LASTS_S: f64 = 120.0;
/// A surveyed beacon is wrong by the same amount for good. Its error along the line of sight changes only as that line
/// turns, through about this angle.
const ERROR_LASTS_RAD: f64 = 0.5;
/// A beacon that is further out than this many times its claim is left to be outvoted.
const MAX_DISTRUST: f64 = 3.0;
/// How far one range moves the distrust.
const DISTRUST_GAIN: f64 = 0.02;
/// One range counts for no more than an error of five standard deviations.
const MAX_SQUARE: f64 = 25.0;

#[derive(Clone, Copy, Debug)]
struct Heard {
    beacon: u16,
    time: Time,
    position: Vec2,
    direction: Vec2,
    distrust: f64,
}

/// Where in the state vector a beacon's error is kept.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    pub(super) index: usize,
    /// The correlation of its error now with its error at the last ping.
    pub(super) kept: f64,
    pub(super) is_new: bool,
    /// What the accuracy that the beacon states is multiplied by.
    pub(super) distrust: f64,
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
        let distrust = known.and(self.0[index]).map_or(1.0, |heard| heard.distrust);
        let before = self.0[index].replace(Heard {
            beacon: range.beacon,
            time: range.time,
            position: range.beacon_position,
            direction,
            distrust,
        });
        // Only the error along the line of sight is estimated, so it also decorrelates as that line rotates.
        let kept = before.filter(|_| known.is_some()).map_or(0.0, |heard| {
            let (cos, sin) = (heard.direction.dot(&direction), heard.direction.perp(&direction));
            let is_surveyed = range.beacon_sd_m == 0.0 && heard.position == range.beacon_position;
            let aged =
                if is_surveyed { sin.abs() / ERROR_LASTS_RAD } else { (range.time - heard.time).abs() / ERROR_LASTS_S };
            (-aged).exp() * cos
        });
        Some(Slot { index, kept, is_new: known.is_none(), distrust })
    }

    /// Learns how wrong a beacon usually is, from the error that `filter` has just found in it.
    pub(super) fn review(&mut self, slot: Slot, filter: &Filter) {
        let part = BEACON_ERROR + slot.index;
        // In the standard deviations that it is now given, the error found should be as large as the doubt that was removed.
        // Where the geometry shows nothing, both are zero.
        let (square, shown) = (filter.mean[part].powi(2).min(MAX_SQUARE), (1.0 - filter.variance(part)).max(0.0));
        if let Some(heard) = &mut self.0[slot.index] {
            heard.distrust = (heard.distrust * (DISTRUST_GAIN * (square - shown)).exp()).clamp(1.0, MAX_DISTRUST);
        }
    }
}
