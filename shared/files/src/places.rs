//! The ways a mission gives places and profiles: as metres, as latitude and longitude, or as a file.

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_protocol::flaw::{Flaw, within};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::{MAX_DISTANCE_M, check_area};
use shoal_protocol::plane::Vec2;
use shoal_protocol::sound::Profile;

use crate::readers::{self, Contents, Place};
use crate::source::Source;

/// Degrees, as a number or as text such as "35°01.2'S".
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write degrees as a number, or as text such as \"35 01.2 S\"")]
enum Degrees {
    Number(f64),
    Text(String),
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Coordinates {
    lat: Degrees,
    lon: Degrees,
}

/// Latitude and longitude.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write a place as { lat = -35.02, lon = 138.42 } or \"35 01.2 S, 138 25.2 E\"")]
pub enum Origin {
    Text(String),
    Table(Coordinates),
}

/// Metres north and east, or latitude and longitude.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write a point as [north, east] in metres, or as { lat, lon }")]
pub enum Point {
    Local([f64; 2]),
    Earth(Origin),
}

/// Points, or the name of a file that holds them.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write a list of points, each [north, east] or { lat = .., lon = .. }, or a file's name")]
pub enum Points {
    File(String),
    List(Vec<Point>),
}

/// Pairs of depth and speed, or the name of a cast's file.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write a list of [depth_m, speed_mps] pairs, or a file's name")]
pub enum SpeedProfile {
    File(String),
    Samples(Vec<(f64, f64)>),
}

impl Origin {
    pub(crate) fn resolve(&self) -> Result<LatLon, Flaw> {
        self.lat_lon("site.origin")
    }

    fn lat_lon(&self, key: &str) -> Result<LatLon, Flaw> {
        let degrees = |value: &Degrees, parse: fn(&str) -> Result<f64, String>| match value {
            Degrees::Number(number) => Ok(*number),
            Degrees::Text(text) => parse(text).map_err(|why| Flaw::new(key, why)),
        };
        let place = match self {
            Self::Text(text) => readers::parse_position(text).map_err(|why| Flaw::new(key, why))?,
            Self::Table(Coordinates { lat, lon }) => {
                LatLon { lat: degrees(lat, readers::parse_latitude)?, lon: degrees(lon, readers::parse_longitude)? }
            }
        };
        within(&format!("{key}.lat"), place.lat, -90.0, 90.0)?;
        within(&format!("{key}.lon"), place.lon, -180.0, 180.0)?;
        Ok(place)
    }
}

impl Point {
    pub fn resolve(&self, key: &str, origin: LatLon) -> Result<Vec2, Flaw> {
        let place = match self {
            Self::Local([north, east]) => Place::Local(Vec2::new(*north, *east)),
            Self::Earth(place) => Place::Earth(place.lat_lon(key)?),
        };
        on_plane(key, &place, origin)
    }
}

fn on_plane(key: &str, place: &Place, origin: LatLon) -> Result<Vec2, Flaw> {
    let (position, distance_m) = match place {
        Place::Local(position) => (*position, position.norm()),
        Place::Earth(place) => (place.to_plane(origin), place.chord_m(origin)),
    };
    if !distance_m.is_finite() {
        return Err(Flaw::new(key, "a point is not a number. Give its metres north and east."));
    }
    if distance_m > MAX_DISTANCE_M {
        let text = format!(
            "a point lies {:.0} km from the site's origin, and the limit is {} km. Move the origin to the work, or see \
             whether latitude and longitude are swapped.",
            distance_m / 1000.0,
            MAX_DISTANCE_M / 1000.0
        );
        return Err(Flaw::new(key, text));
    }
    Ok(position)
}

fn open(source: Option<&Source>, key: &str, file: &str, warnings: &mut Vec<String>) -> Result<Contents, Flaw> {
    let source = source.ok_or(Flaw::new(key, "a command cannot name a file. Give the points themselves."))?;
    let contents = readers::read(&source.beside(file)).map_err(|problem| Flaw::new(key, problem.to_string()))?;
    for warning in contents.warnings.iter().map(|warning| format!("{file}: {warning}")) {
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
    Ok(contents)
}

impl SpeedProfile {
    /// The profile of the `table` that may give `sound_speed_profile` or `sound_speed_mps`.
    pub fn resolve(
        profile: Option<&Self>,
        speed_mps: Option<f64>,
        table: &str,
        source: &Source,
        warnings: &mut Vec<String>,
    ) -> Result<Profile, Flaw> {
        let key = format!("{table}.sound_speed_profile");
        let samples = match (profile, speed_mps) {
            (Some(_), Some(_)) => return Err(Flaw::new(key, "give sound_speed_mps or a profile, not both.")),
            (None, speed) => {
                let speed = speed.unwrap_or(1500.0);
                within(&format!("{table}.sound_speed_mps"), speed, 1300.0, 1700.0)?;
                return Ok(Profile::uniform(speed));
            }
            (Some(Self::Samples(samples)), None) => samples.clone(),
            (Some(Self::File(file)), None) => open(Some(source), &key, file, warnings)?.sound_speed,
        };
        if samples.is_empty() {
            return Err(Flaw::new(key, "there are no sound speeds in it. Give a cast, or [depth_m, speed_mps] pairs."));
        }
        Profile::new(&samples).map_err(|why| Flaw::new(key, why))
    }
}

type Outline = Vec<Vec2>;

/// Turns a mission's points into positions on the site's plane.
pub(crate) struct Reader<'a> {
    /// `None` for a step that came by a command, and so has no files beside it.
    pub(crate) source: Option<&'a Source>,
    pub(crate) origin: LatLon,
    pub(crate) warnings: &'a mut Vec<String>,
}

impl Reader<'_> {
    pub(crate) fn area(&mut self, points: &Points) -> Result<Outline, Flaw> {
        let key = "mission.area";
        let outline = match points {
            Points::List(points) => self.listed(key, points)?,
            Points::File(file) => {
                let Contents { mut areas, routes, fences, .. } = open(self.source, key, file, self.warnings)?;
                if areas.is_empty() {
                    areas =
                        routes.into_iter().map(|route| route.into_iter().map(|point| point.place).collect()).collect();
                }
                if !fences.is_empty() {
                    self.warnings
                        .push(format!("{file}: its fences and holes apply only if [site] fence names it too."));
                }
                self.placed(key, &only(key, file, "area", areas)?)?
            }
        };
        Ok(open_ring(outline))
    }

    pub(crate) fn route(&mut self, points: &Points) -> Result<Vec<Vec2>, Flaw> {
        let key = "mission.route";
        let mut route = match points {
            Points::List(points) => self.listed(key, points)?,
            Points::File(file) => {
                let route = only(key, file, "route", open(self.source, key, file, self.warnings)?.routes)?;
                if route.iter().any(|point| point.depth_m.is_some_and(|depth| depth != 0.0)) {
                    self.warnings.push(format!("{file}: its depths are not used; each diver keeps its slot's depth."));
                }
                route.iter().map(|point| on_plane(key, &point.place, self.origin)).collect::<Result<_, _>>()?
            }
        };
        route.dedup_by(|a, b| (*a - *b).norm() < 0.01);
        Ok(route)
    }

    pub(crate) fn fences(
        &mut self,
        fence: Option<&Points>,
        keep_out: &[Points],
    ) -> Result<(Option<Outline>, Vec<Outline>), Flaw> {
        let (mut inside, mut outside) = (Vec::new(), Vec::new());
        let listed = keep_out.iter().enumerate().map(|(i, points)| (format!("site.keep_out.{i}"), points, true));
        for (key, points, keep_out) in listed.chain(fence.map(|points| ("site.fence".to_owned(), points, false))) {
            let mut outlines = Vec::new();
            match points {
                Points::List(points) => outlines.push((keep_out, self.listed(&key, points)?)),
                Points::File(file) => {
                    let contents = open(self.source, &key, file, self.warnings)?;
                    for fence in contents.fences.iter().filter(|fence| fence.keep_out || !keep_out) {
                        outlines.push((fence.keep_out, self.placed(&key, &fence.outline)?));
                    }
                    let traced = |route: &Vec<readers::Waypoint>| route.iter().map(|point| point.place).collect();
                    let traced: Vec<Vec<Place>> = contents.routes.iter().map(traced).collect();
                    let plain = if contents.areas.is_empty() { &traced } else { &contents.areas };
                    for area in plain.iter().filter(|_| contents.fences.is_empty()) {
                        outlines.push((keep_out, self.placed(&key, area)?));
                    }
                    if outlines.is_empty() {
                        return Err(Flaw::new(key, format!("{file} holds no such outline. See `shoal inspect`.")));
                    }
                }
            }
            for (keep_out, outline) in outlines {
                let outline = open_ring(outline);
                check_area(&key, &outline)?;
                if keep_out { &mut outside } else { &mut inside }.push(outline);
            }
        }
        if inside.len() > 1 {
            return Err(Flaw::new("site.fence", "the file holds several fences to stay inside. Keep only one."));
        }
        Ok((inside.pop(), outside))
    }

    fn listed(&self, key: &str, points: &[Point]) -> Result<Vec<Vec2>, Flaw> {
        points.iter().enumerate().map(|(i, point)| point.resolve(&format!("{key}.{i}"), self.origin)).collect()
    }

    fn placed(&self, key: &str, places: &[Place]) -> Result<Vec<Vec2>, Flaw> {
        places.iter().map(|place| on_plane(key, place, self.origin)).collect()
    }
}

fn only<T>(key: &str, file: &str, what: &str, mut found: Vec<T>) -> Result<T, Flaw> {
    match (found.pop(), found.len()) {
        (Some(one), 0) => Ok(one),
        (None, _) => Err(Flaw::new(key, format!("{file} holds no {what}. `shoal inspect` shows what it holds."))),
        (_, others) => Err(Flaw::new(key, format!("{file} holds {} {what}s. Save the one to fly alone.", others + 1))),
    }
}

/// Drops repeated corners, and the first where it is written again at the end.
pub fn open_ring(mut outline: Outline) -> Outline {
    outline.dedup_by(|a, b| (*a - *b).norm() < 0.01);
    if matches!(outline[..], [first, .., last] if (first - last).norm() < 0.01) {
        outline.pop();
    }
    outline
}
