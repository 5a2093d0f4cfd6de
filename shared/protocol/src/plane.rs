//! The horizontal plane: `x` is north, `y` is east, and angles run clockwise from north, in radians.

use std::f64::consts::{PI, TAU};

use serde::{Deserialize, Serialize};

/// A position, displacement or velocity: north, then east.
pub type Vec2 = nalgebra::Vector2<f64>;

/// The unit vector of a heading.
pub fn along(heading: f64) -> Vec2 {
    let (sin, cos) = heading.sin_cos();
    Vec2::new(cos, sin)
}

/// `vector` rotated 90° to starboard.
pub fn starboard_of(vector: Vec2) -> Vec2 {
    Vec2::new(-vector.y, vector.x)
}

pub fn bearing(vector: Vec2) -> f64 {
    vector.y.atan2(vector.x)
}

/// The same angle, between -π and π.
pub fn wrap(angle: f64) -> f64 {
    if angle.abs() <= PI { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}

/// The point of the segment from `from` to `to` that is nearest to `point`.
pub fn nearest_on_segment(point: Vec2, from: Vec2, to: Vec2) -> Vec2 {
    let span = to - from;
    let length_squared = span.norm_squared();
    if length_squared == 0.0 {
        from
    } else {
        from + span * ((point - from).dot(&span) / length_squared).clamp(0.0, 1.0)
    }
}

/// A position and a direction of travel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    pub position: Vec2,
    pub heading: f64,
}

impl Pose {
    /// The point that lies `forward_m` ahead of this pose and `starboard_m` to starboard of it.
    pub fn offset(&self, forward_m: f64, starboard_m: f64) -> Vec2 {
        let ahead = along(self.heading);
        self.position + ahead * forward_m + starboard_of(ahead) * starboard_m
    }
}

/// The two intersections of two circles, each given as a centre and a radius. If the circles do not intersect, both
/// results are the point where their radical axis crosses the line through the centres.
pub fn crossings((a, radius_a): (Vec2, f64), (b, radius_b): (Vec2, f64)) -> [Vec2; 2] {
    let length = (b - a).norm();
    let (toward, along) =
        ((b - a) / length, (radius_a * radius_a - radius_b * radius_b + length * length) / (2.0 * length));
    let (foot, abeam) =
        (a + toward * along, starboard_of(toward) * (radius_a * radius_a - along * along).max(0.0).sqrt());
    [foot + abeam, foot - abeam]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn starboard_of_a_vehicle_heading_east_is_south() {
        let pose = Pose { position: Vec2::new(10.0, 0.0), heading: PI / 2.0 };
        assert!((pose.offset(2.0, 3.0) - Vec2::new(7.0, 2.0)).norm() < 1e-12);
    }

    #[test]
    fn three_quarters_of_a_turn_to_starboard_is_a_quarter_to_port() {
        assert!((wrap(1.5 * PI) + 0.5 * PI).abs() < 1e-12);
    }
}
