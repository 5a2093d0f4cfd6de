//! The shape of an obstacle in the simulated sea.

use shoal_protocol::plane::Vec2;
use shoal_protocol::plane::nearest_on_segment;
use shoal_protocol::time::Time;

/// All points within a radius of a segment.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(crate) struct Capsule {
    pub(crate) ends: [Vec2; 2],
    pub(crate) radius_m: f64,
    pub(crate) velocity: Vec2,
}

impl Capsule {
    pub(crate) fn at(&self, now: Time) -> Self {
        Self { ends: self.ends.map(|end| end + self.velocity * now.0), ..*self }
    }

    pub(crate) fn clearance_m(&self, point: Vec2) -> f64 {
        (nearest_on_segment(point, self.ends[0], self.ends[1]) - point).norm() - self.radius_m
    }
}
