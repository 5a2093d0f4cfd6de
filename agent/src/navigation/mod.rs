//! Estimates the vehicle's position, its uncertainty, and the errors of its sensors.
//!
//! `Estimator` is a bank of extended Kalman filters. Each is a hypothesis about how good the sensors are, and about
//! which measurements were true. The same estimator runs aboard and on recorded logs.

mod bank;
mod beacons;
mod channel;
mod checkpoint;
mod cold_fix;
mod estimator;
mod filter;
mod fixes;
pub(crate) mod float_range;
mod hypothesis;
mod model;
mod ranging;
mod rebuild;
mod recorded;
mod seaway;
mod smoother;
#[cfg(test)]
mod tests;
mod trail;
mod watch;

use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

pub(crate) use checkpoint::Checkpoint;
pub use cold_fix::{ColdFix, Place};
pub(crate) use estimator::Estimator;
pub use rebuild::{StoredRange, rebuild};
pub use recorded::{Learnt, Log, LoggedRange, Track, TrackPoint};
pub(crate) use seaway::Seaway;

/// Dead reckoning since the last `Motion`, in the body frame of that earlier instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Motion {
    pub time: Time,
    pub forward_m: f64,
    pub starboard_m: f64,
    /// Clockwise. On a vehicle, the change in the compass heading.
    pub turn_rad: f64,
    /// Whether the motion is over the ground, as from a DVL's bottom track. Otherwise it is through the water, so the
    /// current and the speed log's scale apply.
    pub over_ground: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FixSource {
    Gps,
    Usbl,
}

/// A measured position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fix {
    /// When the vehicle was there, which may be well before the fix arrives.
    pub(crate) time: Time,
    pub(crate) position: Vec2,
    /// The standard deviation on each axis.
    pub(crate) sd_m: f64,
    pub(crate) source: FixSource,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timing {
    /// Carries the error of this vehicle's clock.
    OneWay,
    RoundTrip,
}

/// The ship's number as a beacon. Those of vehicles are their own.
pub(crate) const SHIP_BEACON: u16 = shoal_protocol::mission::MAX_VEHICLES as u16;

/// A measured distance to a beacon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    /// When the vehicle was at this distance.
    pub(crate) time: Time,
    pub(crate) beacon: u16,
    pub(crate) beacon_position: Vec2,
    /// The position accuracy that the beacon reports, on each axis. Its error is taken to persist from ping to ping.
    pub(crate) beacon_sd_m: f64,
    /// The difference in depth.
    pub(crate) vertical_m: f64,
    pub(crate) slant_m: f64,
    pub(crate) sd_m: f64,
    pub(crate) timing: Timing,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) position: Vec2,
    /// Add it to the compass.
    pub(crate) heading_offset_rad: f64,
    /// Multiply the speed log by it.
    pub(crate) speed_scale: f64,
    pub(crate) current: Vec2,
    /// The standard deviation of the current, on each axis.
    pub(crate) current_sd_mps: f64,
    /// The radius that contains the true position 95% of the time.
    pub(crate) radius95_m: f64,
    /// The measurements contradict the position, or fit another one about as well.
    pub(crate) lost: bool,
    /// The GPS has jumped, and is being used with an offset.
    pub(crate) gps_rejected: bool,
}

/// Beyond any measurement on Earth, and small enough that its fourth power is finite.
const LARGEST: f64 = 1e12;

/// Whether all values are finite, and small enough for the filter's arithmetic.
fn sane(values: &[f64]) -> bool {
    values.iter().all(|value| value.abs() < LARGEST)
}

impl Motion {
    fn is_sane(&self) -> bool {
        sane(&[self.time.0, self.forward_m, self.starboard_m, self.turn_rad])
    }
}

impl Fix {
    fn is_sane(&self) -> bool {
        sane(&[self.time.0, self.position.x, self.position.y, self.sd_m])
    }
}

impl Range {
    fn is_sane(&self) -> bool {
        let beacon = self.beacon_position;
        sane(&[self.time.0, beacon.x, beacon.y, self.beacon_sd_m, self.vertical_m, self.slant_m, self.sd_m])
    }
}
