//! Other traffic: a vessel that is not the fleet's, and how near it will come.

use serde::{Deserialize, Serialize};

use crate::plane::Vec2;
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vessel {
    /// The ship's own number for it, which is short enough for a frame.
    pub number: u8,
    /// When it was at `position`.
    pub time: Time,
    pub position: Vec2,
    pub velocity: Vec2,
    pub length_m: f64,
}

impl Vessel {
    /// The most that the fleet is told of at once.
    pub const MAX_TOLD: usize = 16;
    /// Slower than this, it is taken to be moored or at anchor.
    const UNDER_WAY_MPS: f64 = 0.15;

    pub fn position_at(&self, time: Time) -> Vec2 {
        self.position + self.velocity * (time - self.time)
    }

    pub fn is_under_way(&self) -> bool {
        self.velocity.norm() > Self::UNDER_WAY_MPS
    }

    pub fn is_finite(&self) -> bool {
        (self.time.0 + self.position.norm() + self.velocity.norm() + self.length_m).is_finite()
    }

    /// For something that is at `from` at `time` and keeps `velocity`: in how many seconds it is nearest to the vessel
    /// within `horizon_s`, and where it then is from the vessel's middle.
    pub fn closest_approach(&self, from: Vec2, velocity: Vec2, time: Time, horizon_s: f64) -> (f64, Vec2) {
        let (offset, closing) = (from - self.position_at(time), velocity - self.velocity);
        let after_s = (-offset.dot(&closing) / closing.norm_squared().max(1e-9)).clamp(0.0, horizon_s);
        (after_s, offset + closing * after_s)
    }

    /// The distance that is left to its ends at the closest approach.
    pub fn miss_m(&self, from: Vec2, velocity: Vec2, time: Time, horizon_s: f64) -> f64 {
        self.closest_approach(from, velocity, time, horizon_s).1.norm() - self.length_m / 2.0
    }
}
