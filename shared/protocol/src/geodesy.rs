//! Between latitude and longitude and the site's tangent plane (WGS 84).

use map_3d::Ellipsoid;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plane::Vec2;

/// A place on the Earth, in degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LatLon {
    pub lat: f64,
    pub lon: f64,
}

impl LatLon {
    /// Metres north and east of `origin`, on the plane that touches the Earth there.
    pub fn to_plane(self, origin: Self) -> Vec2 {
        let (north, east, _) = self.to_ned(origin);
        Vec2::new(north, east)
    }

    /// The place at sea level that lies straight below `position` on the plane at `origin`.
    pub fn from_plane(position: Vec2, origin: Self) -> Self {
        let (lat0, lon0) = (origin.lat.to_radians(), origin.lon.to_radians());
        let place = |down| map_3d::ned2geodetic(position.x, position.y, down, lat0, lon0, 0.0, Ellipsoid::WGS84);
        // The sea's surface curves away below the plane. The point's height above the ellipsoid says by how much.
        let (_, _, height) = place(0.0);
        let (lat, lon, _) = place(height);
        Self { lat: lat.to_degrees(), lon: lon.to_degrees() }
    }

    /// The straight distance through the Earth. Unlike a distance on the plane, it is large for the antipodes.
    pub fn chord_m(self, other: Self) -> f64 {
        let (north, east, down) = self.to_ned(other);
        north.hypot(east).hypot(down)
    }

    fn to_ned(self, origin: Self) -> (f64, f64, f64) {
        let (lat, lon) = (self.lat.to_radians(), self.lon.to_radians());
        map_3d::geodetic2ned(lat, lon, 0.0, origin.lat.to_radians(), origin.lon.to_radians(), 0.0, Ellipsoid::WGS84)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_date_line_is_no_further_than_any_other_meridian() {
        // On the equator, 0.002° of longitude is 6,378,137 m × 0.002 × π / 180.
        let east = LatLon { lat: 0.0, lon: -179.999 }.to_plane(LatLon { lat: 0.0, lon: 179.999 });
        assert!((east - Vec2::new(0.0, 222.639)).norm() < 1e-3);
    }

    #[test]
    fn a_position_far_north_comes_back_from_latitude_and_longitude() {
        let (origin, position) = (LatLon { lat: 78.2, lon: 179.99 }, Vec2::new(9000.0, 14_000.0));
        assert!((LatLon::from_plane(position, origin).to_plane(origin) - position).norm() < 0.01);
    }
}
