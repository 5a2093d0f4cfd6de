//! The fleet's clock.

use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

/// An instant, in seconds: from the start of a simulated run, or from the Unix epoch at sea.
///
/// Durations are plain `f64` seconds. At today's Unix times an `f64` resolves 0.24 µs, which is 0.4 mm of range.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Time(pub f64);

impl Time {
    /// Before everything, so that "never" needs no special case when an age is compared with a limit.
    pub const LONG_AGO: Self = Self(-1e15);

    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

/// Ties a process's clock to its computer's uptime. Stored, it lets the next process on the same boot go on with the
/// very same clock, whatever has been done to the time of day.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Boot {
    /// The kernel's name for this boot. Nil where it gives none.
    pub id: Uuid,
    /// What the process's clock read at an uptime of zero.
    pub at: Time,
}

/// What a process at sea tells its core of the clock that it stamps inputs with.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClockState {
    pub boot: Boot,
    /// The computer has restarted since the core's state was stored, so the clock lacks the time that passed meanwhile.
    pub lost: bool,
    /// The computer's time of day less this clock.
    pub system_ahead_s: f64,
}

impl Add<f64> for Time {
    type Output = Self;

    #[inline]
    fn add(self, seconds: f64) -> Self {
        Self(self.0 + seconds)
    }
}

impl Sub<f64> for Time {
    type Output = Self;

    #[inline]
    fn sub(self, seconds: f64) -> Self {
        Self(self.0 - seconds)
    }
}

impl Sub for Time {
    type Output = f64;

    #[inline]
    fn sub(self, earlier: Self) -> f64 {
        self.0 - earlier.0
    }
}
