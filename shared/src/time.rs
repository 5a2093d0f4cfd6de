//! The fleet's clock.

use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// An instant, in seconds: from the start of a simulated run, or from the Unix epoch at sea.
///
/// Durations are plain `f64` seconds. At today's Unix times an `f64` resolves 0.24 µs, which is 0.4 mm of range.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Time(pub f64);

impl Time {
    /// Before everything, so that "never" needs no special case when an age is compared with a limit.
    pub const LONG_AGO: Self = Self(-1e15);

    /// The system's clock. Only the processes read it, never the cores.
    pub fn of_system() -> Self {
        Self(std::time::UNIX_EPOCH.elapsed().map_or(0.0, |since| since.as_secs_f64()))
    }

    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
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
