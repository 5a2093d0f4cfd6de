//! Estimates the vehicle's position and compass error from the DVL and sonar sightings of the dock's feature.
//!
//! It is separate from the main estimate, which is good to a metre or two on the Earth. This one is good to centimetres
//! relative to the feature.

use nalgebra::{Matrix2, Matrix2x3, Matrix3, Vector3};
use shoal_protocol::mission::Dock;
use shoal_protocol::plane::{Vec2, along, bearing, starboard_of, wrap};
use shoal_protocol::time::Time;

use crate::navigator::NavState;
use crate::situation::Situation;

const RANGE_SD_M: f64 = 0.06;
const BEARING_SD: f64 = 0.011;
/// The variance that dead reckoning gains in a second: with bottom track, and without.
const WANDER: (f64, f64) = (1e-4, 3e-3);
const COMPASS_SD: f64 = 0.05;
/// A sighting is rejected if its squared Mahalanobis distance exceeds this.
const GATE: f64 = 16.0;
/// Sightings are taken for the feature only if they match the layout of its points to within this.
const SHAPE_M: f64 = 1.0;

#[derive(Clone)]
pub(super) struct LocalFix {
    time: Time,
    /// North, east, and the correction to add to the compass.
    state: Vector3<f64>,
    covariance: Matrix3<f64>,
}

impl LocalFix {
    /// A first fix, once every point of the feature is in sight together.
    pub(super) fn found(at: &Situation, dock: &Dock<Vec2>) -> Option<Self> {
        let offsets: Vec<Vec2> =
            at.landmarks.iter().map(|&[range_m, angle]| along(at.own.heading + angle) * range_m).collect();
        let fits = |position: &Vec2| {
            dock.feature.iter().all(|point| offsets.iter().any(|offset| (position + offset - point).norm() < SHAPE_M))
        };
        let first = dock.feature.first()?;
        let position = offsets.iter().map(|offset| first - offset).find(fits)?;
        let covariance = Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, COMPASS_SD * COMPASS_SD));
        Some(Self { time: at.now, state: position.push(at.own.heading_offset), covariance })
    }

    pub(super) fn position(&self) -> Vec2 {
        self.state.xy()
    }

    /// Converts a true bearing to the main estimate's frame, whose compass correction differs from this filter's.
    pub(super) fn as_believed(&self, true_bearing: f64, own: &NavState) -> f64 {
        true_bearing - self.state.z + own.heading_offset
    }

    pub(super) fn advanced(mut self, at: &Situation, dock: &Dock<Vec2>) -> Self {
        let (own, dt) = (at.own, at.now - std::mem::replace(&mut self.time, at.now));
        let correction = along(self.state.z - own.heading_offset);
        let velocity = own.bottom_track.unwrap_or(own.velocity);
        let moved = (correction * velocity.x + starboard_of(correction) * velocity.y) * dt;
        let mut step = Matrix3::identity();
        (step.m13, step.m23) = (-moved.y, moved.x);
        let wander = if own.bottom_track.is_some() { WANDER.0 } else { WANDER.1 };
        self.state += moved.push(0.0);
        self.covariance = step * self.covariance * step.transpose()
            + Matrix3::from_diagonal(&Vector3::new(wander, wander, 1e-9)) * dt.abs();
        at.landmarks.iter().for_each(|&sight| self.sight(sight, own.heading - own.heading_offset, &dock.feature));
        self
    }

    fn sight(&mut self, [range_m, angle]: [f64; 2], compass: f64, feature: &[Vec2]) {
        let seen_at = self.position() + along(compass + self.state.z + angle) * range_m;
        let Some(point) = feature.iter().min_by(|a, b| (*a - seen_at).norm().total_cmp(&(*b - seen_at).norm())) else {
            return;
        };
        let offset = point - self.position();
        let (expected_m, toward) = (offset.norm().max(0.1), along(bearing(offset)));
        let surprise = Vec2::new(range_m - expected_m, wrap(compass + self.state.z + angle - bearing(offset)));
        let slopes = Matrix2x3::new(-toward.x, -toward.y, 0.0, toward.y / expected_m, -toward.x / expected_m, -1.0);
        let spread = slopes * self.covariance * slopes.transpose()
            + Matrix2::new(RANGE_SD_M.powi(2), 0.0, 0.0, BEARING_SD.powi(2));
        let Some(inverse) = spread.try_inverse().filter(|inverse| surprise.dot(&(inverse * surprise)) < GATE) else {
            return;
        };
        let gain = self.covariance * slopes.transpose() * inverse;
        self.state += gain * surprise;
        self.covariance -= gain * spread * gain.transpose();
    }
}
