//! What a file holds, and the rules that every format shares in gathering it.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use shoal_protocol::geodesy::LatLon;
use shoal_protocol::plane::{Vec2, along};
use shoal_protocol::problem::Problem;

use super::crs::Crs;
use super::fault;

/// The limit on a file's points, and on a cast's readings. A five-hour cast at 24 Hz is under half of it.
pub(super) const POINTS_MAX: usize = 1_000_000;
/// Further warnings are dropped, as nobody would read them.
const WARNINGS_MAX: usize = 100;
/// Keeps a polygon within 0.4% of its circle's radius.
const CIRCLE_SIDES: u32 = 36;
/// Coordinates beyond this are taken to be on a map grid such as UTM, and not offsets from the site's origin.
const LOCAL_MAX_M: f64 = 100_000.0;
/// Deeper than any sea, and as deep as multibeam profiles are extended.
pub(super) const DEPTH_MAX_M: f64 = 12_000.0;

/// What was understood of a file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Contents {
    pub routes: Vec<Vec<Waypoint>>,
    /// Outlines of three corners or more, not closed by a repeated point.
    pub areas: Vec<Vec<Place>>,
    pub fences: Vec<Fence>,
    /// Depth in metres, strictly increasing from 0 or more, and speed in m/s.
    pub sound_speed: Vec<(f64, f64)>,
    /// What was left out, assumed or changed, as sentences for the user.
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Earth(LatLon),
    /// Metres north and east of the site's origin.
    Local(Vec2),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    pub place: Place,
    pub depth_m: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fence {
    pub keep_out: bool,
    /// Three corners or more, not closed by a repeated point.
    pub outline: Vec<Place>,
}

impl Place {
    pub(super) fn earth(lat: f64, lon: f64) -> Result<Self, String> {
        if lat.abs() <= 90.0 && lon.abs() <= 180.0 {
            return Ok(Self::Earth(LatLon { lat, lon }));
        }
        Err(format!(
            "latitude {lat:?}, longitude {lon:?} is not on the Earth. \
             Check their order, and that they are degrees (WGS 84) and not a map grid."
        ))
    }

    pub(super) fn projected(crs: &Crs, x: f64, y: f64) -> Result<Self, String> {
        let off_earth =
            || format!("x = {x:?}, y = {y:?} is not on the Earth in the file's coordinate system. Check both.");
        crs.to_earth(x, y).map(Self::Earth).ok_or_else(off_earth)
    }

    pub(super) fn local(north_m: f64, east_m: f64) -> Result<Self, String> {
        if north_m.hypot(east_m) <= LOCAL_MAX_M {
            return Ok(Self::Local(Vec2::new(north_m, east_m)));
        }
        Err(format!(
            "{north_m:?} m north, {east_m:?} m east is over {} km from the site's origin. \
             If it is on a map grid such as UTM, call the columns x and y, \
             and name the grid above them, as in # EPSG:32630.",
            LOCAL_MAX_M / 1000.0
        ))
    }

    fn moved(self, by: Vec2) -> Self {
        match self {
            Self::Earth(centre) => Self::Earth(LatLon::from_plane(by, centre)),
            Self::Local(centre) => Self::Local(centre + by),
        }
    }
}

impl Fence {
    /// Approximates a circle by a polygon that errs on the safe side: circumscribed for a keep-out fence, inscribed for
    /// a keep-in one.
    pub(super) fn circle(keep_out: bool, centre: Place, radius_m: f64) -> Result<Self, String> {
        if !(radius_m > 0.0 && radius_m <= LOCAL_MAX_M) {
            return Err(format!(
                "a circular fence has a radius of {radius_m:?} m. Make it above 0 and up to {LOCAL_MAX_M}."
            ));
        }
        let sides = f64::from(CIRCLE_SIDES);
        let reach_m = if keep_out { radius_m / (PI / sides).cos() } else { radius_m };
        let outline = (0..CIRCLE_SIDES).map(|corner| centre.moved(along(TAU * f64::from(corner) / sides) * reach_m));
        Ok(Self { keep_out, outline: outline.collect() })
    }
}

/// Builds up [`Contents`] while a file is read. Its errors have no location in the file: the format's reader adds that.
#[derive(Default)]
pub(super) struct Findings {
    contents: Contents,
    points: usize,
    mentioned: BTreeSet<&'static str>,
}

impl Findings {
    /// Adds a warning, unless the same one has been given already.
    pub(super) fn warn(&mut self, warning: impl Into<String>) {
        let (warnings, warning) = (&mut self.contents.warnings, warning.into());
        if warnings.len() > WARNINGS_MAX || warnings.contains(&warning) {
            return;
        }
        let is_one_too_many = warnings.len() == WARNINGS_MAX;
        warnings.push(if is_one_too_many { "There are more warnings than are shown.".into() } else { warning });
    }

    /// True only on the first call for `topic`, so that a warning gives one example instead of repeating for each
    /// point.
    pub(super) fn is_first_mention(&mut self, topic: &'static str) -> bool {
        self.mentioned.insert(topic)
    }

    pub(super) fn add_route(&mut self, route: Vec<Waypoint>) -> Result<(), String> {
        self.count(route.len())?;
        if let Some(depth_m) = route.iter().filter_map(|point| point.depth_m).find(|&depth_m| depth_m > DEPTH_MAX_M) {
            return Err(format!("a depth of {depth_m:?} m is below any seabed. Check its unit."));
        }
        if !route.is_empty() {
            self.contents.routes.push(route);
        }
        Ok(())
    }

    pub(super) fn add_area(&mut self, outline: Vec<Place>) -> Result<(), String> {
        let outline = self.ring(outline)?;
        self.contents.areas.push(outline);
        Ok(())
    }

    pub(super) fn add_hole(&mut self, outline: Vec<Place>) -> Result<(), String> {
        self.warn("A hole in a polygon was read as a fence to keep out of.");
        self.add_fence(Fence { keep_out: true, outline })
    }

    pub(super) fn add_fence(&mut self, fence: Fence) -> Result<(), String> {
        let outline = self.ring(fence.outline)?;
        self.contents.fences.push(Fence { outline, ..fence });
        Ok(())
    }

    pub(super) fn set_sound_speed(&mut self, profile: Vec<(f64, f64)>) {
        self.contents.sound_speed = profile;
    }

    pub(super) fn has_shapes(&self) -> bool {
        self.points > 0
    }

    pub(super) fn finish(self) -> Result<Contents, Problem> {
        if self.has_shapes() || !self.contents.sound_speed.is_empty() {
            return Ok(self.contents);
        }
        let mut sentences = vec!["the file holds no route, area, fence or sound-speed cast.".to_owned()];
        sentences.extend(self.contents.warnings);
        Err(fault(None, sentences.join(" ")))
    }

    fn ring(&mut self, mut outline: Vec<Place>) -> Result<Vec<Place>, String> {
        outline.dedup();
        if outline.first() == outline.last() {
            outline.pop();
        }
        if outline.len() < 3 {
            return Err("a polygon has fewer than 3 corners. Complete it or remove it.".into());
        }
        self.count(outline.len())?;
        Ok(outline)
    }

    fn count(&mut self, points: usize) -> Result<(), String> {
        self.points += points;
        within_limit(self.points)
    }
}

pub(super) fn within_limit(points: usize) -> Result<(), String> {
    if points > POINTS_MAX {
        return Err(format!("the file is over the limit of {POINTS_MAX} points. Keep only the part you need."));
    }
    Ok(())
}

#[cfg(test)]
impl Place {
    /// Latitude and longitude, or north and east.
    pub(super) fn pair(self) -> (f64, f64) {
        match self {
            Self::Earth(at) => (at.lat, at.lon),
            Self::Local(at) => (at.x, at.y),
        }
    }
}

#[cfg(test)]
impl Contents {
    pub(super) fn route(&self, index: usize) -> Vec<(f64, f64, Option<f64>)> {
        self.routes[index].iter().map(|point| (point.place.pair().0, point.place.pair().1, point.depth_m)).collect()
    }

    pub(super) fn area(&self, index: usize) -> Vec<(f64, f64)> {
        self.areas[index].iter().map(|place| place.pair()).collect()
    }

    pub(super) fn warns_of(&self, words: &str) -> bool {
        self.warnings.iter().any(|warning| warning.contains(words))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_circle_becomes_a_polygon_on_its_safe_side() {
        let corners = |keep_out| -> Vec<Vec2> {
            let fence = Fence::circle(keep_out, Place::Local(Vec2::zeros()), 100.0).unwrap();
            fence.outline.iter().map(|place| Vec2::new(place.pair().0, place.pair().1)).collect()
        };
        let (around, within) = (corners(true), corners(false));
        assert!((((around[0] + around[1]) / 2.0).norm() - 100.0).abs() < 1e-9);
        assert!(within.iter().all(|corner| (corner.norm() - 100.0).abs() < 1e-9));
    }

    #[test]
    fn warnings_are_bounded_and_say_so() {
        let mut found = Findings::default();
        (0..1000).for_each(|number| found.warn(format!("{}", number / 2)));
        assert_eq!(found.contents.warnings.len(), 101);
        assert!(found.contents.warns_of("99") && found.contents.warns_of("more warnings"));
    }
}
