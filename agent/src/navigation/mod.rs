//! Where the vehicle is, how sure that is, and what its sensors get wrong.
//!
//! [`Estimator`] is a bank of extended Kalman filters. Each is a hypothesis about how good the sensors are, and about
//! which measurements were true. The same estimator runs aboard and on recorded logs.

mod bank;
mod beacons;
mod checkpoint;
mod cold_fix;
mod estimator;
mod filter;
mod fixes;
mod hypothesis;
mod model;
mod ranging;
mod recorded;
mod smoother;
#[cfg(test)]
mod tests;
mod trail;
mod watch;

use shoal_shared::plane::Vec2;
use shoal_shared::time::Time;

pub use checkpoint::Checkpoint;
pub use cold_fix::{ColdFix, Place, cold_fix};
pub use estimator::Estimator;
pub use recorded::{Learnt, Log, LoggedRange, Track, TrackPoint};

/// Dead reckoning since the last `Motion`, in the body frame of that earlier instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Motion {
    pub time: Time,
    pub forward_m: f64,
    pub starboard_m: f64,
    /// Clockwise. Aboard, the change of the compass.
    pub turn_rad: f64,
    /// From a DVL's bottom track. Otherwise it is through the water, so the current and the log's scale apply.
    pub over_ground: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FixSource {
    Gps,
    Usbl,
    /// The vehicle is on the deck, at the ship's known position. Trusted outright.
    Deck,
}

/// A measured position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fix {
    /// When the vehicle was there, which may be well before the fix arrives.
    pub time: Time,
    pub position: Vec2,
    /// On each axis.
    pub sd_m: f64,
    pub source: FixSource,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// Carries the error of this vehicle's clock.
    OneWay,
    RoundTrip,
}

/// A measured distance to a beacon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    /// When the vehicle was at this distance.
    pub time: Time,
    pub beacon: u16,
    pub beacon_position: Vec2,
    /// The beacon's own claim, on each axis. Its error is taken to persist from ping to ping.
    pub beacon_sd_m: f64,
    /// The difference in depth.
    pub vertical_m: f64,
    pub slant_m: f64,
    pub sd_m: f64,
    pub timing: Timing,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub position: Vec2,
    /// Add it to the compass.
    pub heading_offset_rad: f64,
    /// Multiply the speed log by it.
    pub speed_scale: f64,
    pub current: Vec2,
    /// On each axis.
    pub current_sd_mps: f64,
    /// Holds the truth 95% of the time.
    pub radius95_m: f64,
    /// The measurements contradict the position, or fit another one about as well.
    pub lost: bool,
    /// The GPS has jumped, and is being used with an offset.
    pub gps_rejected: bool,
}

/// Beyond any measurement on Earth, and small enough that its fourth power is finite.
const LARGEST: f64 = 1e12;

/// Whether all are numbers that arithmetic can safely be done on.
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
