//! Places a seabed file's coordinates on the site's plane.

use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::MAX_DISTANCE_M;
use shoal_protocol::plane::Vec2;

use crate::readers::crs::Crs;

/// Points beyond this are left out, since the far side of the Earth would also fall on the plane.
const MAX_RANGE_M: f64 = 3.0 * MAX_DISTANCE_M;

/// What a file's `x` and `y` measure.
pub(super) enum Frame {
    /// Metres east and north of the site's origin.
    Local,
    Earth(Box<Crs>),
}

impl Frame {
    pub(super) fn parse(name: &str) -> Result<Self, String> {
        if name.trim().eq_ignore_ascii_case("local") { Ok(Self::Local) } else { Crs::parse(name).map(Self::from) }
    }

    pub(super) fn crs(&self) -> Option<&Crs> {
        match self {
            Self::Local => None,
            Self::Earth(crs) => Some(crs),
        }
    }

    pub(super) fn is_geographic(&self) -> bool {
        self.crs().is_some_and(Crs::is_geographic)
    }

    /// `None` for a point that is nowhere near the site.
    pub(super) fn to_plane(&self, [x, y]: [f64; 2], origin: LatLon) -> Option<Vec2> {
        let Some(crs) = self.crs() else { return (x.hypot(y) <= MAX_RANGE_M).then(|| Vec2::new(y, x)) };
        crs.to_earth(x, y).filter(|at| at.chord_m(origin) <= MAX_RANGE_M).map(|at| at.to_plane(origin))
    }

    pub(super) fn coordinates(&self, at: Vec2, origin: LatLon) -> Option<[f64; 2]> {
        let Some(crs) = self.crs() else { return Some([at.y, at.x]) };
        crs.coordinates(LatLon::from_plane(at, origin)).map(Into::into)
    }

    /// Says where a point is, to complete "the seabed lies ...".
    pub(super) fn describe(&self, [x, y]: [f64; 2], origin: LatLon) -> String {
        match self.crs().map(|crs| crs.to_earth(x, y)) {
            None => format!("around {y:.0} m north, {x:.0} m east of the site's origin"),
            Some(None) => format!("around x = {x:.0}, y = {y:.0}, which is not on the Earth in its coordinate system"),
            Some(Some(at)) => format!(
                "around latitude {:.4}, longitude {:.4}, {:.1} km from the site's origin",
                at.lat,
                at.lon,
                at.chord_m(origin) / 1000.0
            ),
        }
    }
}

impl From<Crs> for Frame {
    fn from(crs: Crs) -> Self {
        Self::Earth(Box::new(crs))
    }
}
