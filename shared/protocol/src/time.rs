//! The fleet's clock.

use std::ops::{Add, Sub};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

/// An instant, in seconds: from the start of a simulated run, or from the Unix epoch at sea.
///
/// Durations are plain `f64` seconds. At today's Unix times an `f64` resolves 0.24 µs, which is 0.4 mm of range.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
#[schemars(description = "Unix seconds at sea. A rehearsal counts from 0.")]
pub struct Time(pub f64);

impl Time {
    /// Before everything, so that "never" needs no special case when an age is compared with a limit.
    pub const LONG_AGO: Self = Self(-1e15);

    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

/// Relates a process's clock to its computer's uptime. Once stored, it lets a process restarted in the same boot
/// continue the same clock, even if the system time has been changed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Boot {
    /// The kernel's boot id, or nil if the kernel gives none.
    pub id: Uuid,
    /// What the process's clock read at an uptime of zero.
    pub at: Time,
}

/// The state of the clock that a process at sea timestamps inputs with, as reported to its core.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClockState {
    pub boot: Boot,
    /// The computer has rebooted since the core's state was stored, so this clock is behind by the time in between.
    pub lost: bool,
    /// The computer's system time minus this clock's time.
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
