//! The ways a mission gives places and profiles: as metres, as latitude and longitude, or as a file.

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_protocol::flaw::{Flaw, within};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::{MAX_DISTANCE_M, MIN_DIVE_M, check_area};
use shoal_protocol::outline;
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

/// The outlines that a site's keys and files give. Whichever key names a file, its fences and holes end up here.
#[derive(Default)]
pub(crate) struct Bounds {
    /// Each with the key that gave it.
    fences: Vec<(String, Vec<Outline>)>,
    keep_outs: Vec<Outline>,
}

impl Bounds {
    /// The fence and the keep-outs. Of a fence in several pieces, the fleet can use only the one that the ship is in.
    pub(crate) fn settle(
        mut self,
        ship: Vec2,
        warnings: &mut Vec<String>,
    ) -> Result<(Option<Outline>, Vec<Outline>), Flaw> {
        let mut fence: Option<Outline> = None;
        for (key, pieces) in self.fences {
            let count = pieces.len();
            let holding = pieces.into_iter().filter(|piece| count == 1 || outline::contains(piece, ship));
            let Some(piece) = holding.min_by(|a, b| outline::area_m2(a).total_cmp(&outline::area_m2(b))) else {
                return Err(Flaw::new(
                    key,
                    format!("the ship is in none of the fence's {count} pieces. Move [ship] into one."),
                ));
            };
            warnings.extend(
                (count > 1)
                    .then(|| format!("the fence is in {count} pieces. Vehicles stay in the one that holds the ship.")),
            );
            match &fence {
                // A vehicle must be inside both, so whatever of the first lies outside this one is a keep-out.
                Some(first) if *first != piece => self.keep_outs.extend(outline::beyond(first, &piece)),
                _ => fence = Some(piece),
            }
        }
        Ok((fence, self.keep_outs))
    }
}

/// Turns a mission's points into positions on the site's plane.
pub(crate) struct Reader<'a> {
    /// `None` for a step that came by a command, and so has no files beside it.
    pub(crate) source: Option<&'a Source>,
    pub(crate) origin: LatLon,
    pub(crate) warnings: &'a mut Vec<String>,
    pub(crate) bounds: &'a mut Bounds,
}

impl Reader<'_> {
    /// One piece or more.
    pub(crate) fn area(&mut self, points: &Points) -> Result<Vec<Outline>, Flaw> {
        let key = "mission.area";
        match points {
            Points::List(points) => Ok(vec![open_ring(self.listed(key, points)?)]),
            Points::File(file) => {
                let contents = self.open(key, file)?;
                let pieces = self.plain_outlines(key, &contents)?;
                match pieces.is_empty() {
                    true => Err(Flaw::new(key, format!("{file} holds no area. `shoal inspect` shows what it holds."))),
                    false => Ok(pieces),
                }
            }
        }
    }

    /// With a depth for each point, if the file gives any below the surface.
    pub(crate) fn route(&mut self, points: &Points) -> Result<(Vec<Vec2>, Vec<f64>), Flaw> {
        let key = "mission.route";
        let mut route: Vec<(Vec2, Option<f64>)> = match points {
            Points::List(points) => self.listed(key, points)?.into_iter().map(|place| (place, None)).collect(),
            Points::File(file) => {
                let route = only(key, file, "route", self.open(key, file)?.routes)?;
                route
                    .iter()
                    .map(|point| Ok((on_plane(key, &point.place, self.origin)?, point.depth_m)))
                    .collect::<Result<_, _>>()?
            }
        };
        route.dedup_by(|later, kept| {
            let is_same = (later.0 - kept.0).norm() < 0.01;
            kept.1 = later.1.filter(|_| is_same).or(kept.1);
            is_same
        });
        let (points, depths_m): (Vec<Vec2>, Vec<Option<f64>>) = route.into_iter().unzip();
        if depths_m.iter().flatten().any(|depth_m| *depth_m > 0.0)
            && depths_m.iter().flatten().any(|depth_m| *depth_m < MIN_DIVE_M)
        {
            self.warnings.push(format!("where the route is shallower than {MIN_DIVE_M} m, divers keep that depth."));
        }
        Ok((points, route_depths_m(&depths_m)))
    }

    pub(crate) fn fences(&mut self, fence: Option<&Points>, keep_out: &[Points]) -> Result<(), Flaw> {
        let listed = keep_out.iter().enumerate().map(|(i, points)| (format!("site.keep_out.{i}"), points, true));
        for (key, points, keep_out) in
            fence.map(|points| ("site.fence".to_owned(), points, false)).into_iter().chain(listed)
        {
            let outlines = match points {
                Points::List(points) => vec![open_ring(self.listed(&key, points)?)],
                Points::File(file) => {
                    let contents = self.open(&key, file)?;
                    let outlines = match has_fences_of_its_own(&contents, self.origin) {
                        true => Vec::new(),
                        false => self.plain_outlines(&key, &contents)?,
                    };
                    if outlines.is_empty() && contents.fences.is_empty() {
                        return Err(Flaw::new(key, format!("{file} holds no such outline. See `shoal inspect`.")));
                    }
                    outlines
                }
            };
            self.take(&key, outlines, keep_out)?;
        }
        Ok(())
    }

    /// Reads a file, and takes its fences and holes into the bounds.
    fn open(&mut self, key: &str, file: &str) -> Result<Contents, Flaw> {
        let contents = open(self.source, key, file, self.warnings)?;
        for keep_out in [true, false] {
            let fences = contents.fences.iter().filter(|fence| fence.keep_out == keep_out);
            let outlines =
                fences.map(|fence| self.placed(key, &fence.outline).map(open_ring)).collect::<Result<_, _>>()?;
            self.take(key, outlines, keep_out)?;
        }
        Ok(contents)
    }

    fn take(&mut self, key: &str, outlines: Vec<Outline>, keep_out: bool) -> Result<(), Flaw> {
        outlines.iter().try_for_each(|outline| check_area(key, outline))?;
        let Bounds { fences, keep_outs } = &mut self.bounds;
        match keep_out {
            true => keep_outs
                .extend(outlines.into_iter().filter(|outline| !keep_outs.contains(outline)).collect::<Vec<_>>()),
            false => fences.extend((!outlines.is_empty()).then(|| (key.to_owned(), outlines))),
        }
        Ok(())
    }

    /// A file's polygons or, since many programs draw only lines, its routes.
    fn plain_outlines(&self, key: &str, Contents { areas, routes, .. }: &Contents) -> Result<Vec<Outline>, Flaw> {
        let traced: Vec<Vec<Place>> =
            routes.iter().map(|route| route.iter().map(|point| point.place).collect()).collect();
        if areas.is_empty() { &traced } else { areas }
            .iter()
            .map(|places| self.placed(key, places).map(open_ring))
            .collect()
    }

    fn listed(&self, key: &str, points: &[Point]) -> Result<Vec<Vec2>, Flaw> {
        points.iter().enumerate().map(|(i, point)| point.resolve(&format!("{key}.{i}"), self.origin)).collect()
    }

    fn placed(&self, key: &str, places: &[Place]) -> Result<Vec<Vec2>, Flaw> {
        places.iter().map(|place| on_plane(key, place, self.origin)).collect()
    }
}

/// Whether a file states its fences as such, as an autopilot's plan does. Its routes and areas are then work, and no
/// bounds. In any other file a fence is a hole, and the polygon round it is what the key asks for.
fn has_fences_of_its_own(Contents { areas, fences, .. }: &Contents, origin: LatLon) -> bool {
    let plane =
        |places: &[Place]| places.iter().filter_map(|place| on_plane("", place, origin).ok()).collect::<Vec<_>>();
    let areas: Vec<Outline> = areas.iter().map(|area| plane(area)).collect();
    let is_hole = |corners: Outline| {
        areas.iter().any(|area| corners.iter().take(3).any(|&corner| outline::contains(area, corner)))
    };
    fences.iter().any(|fence| !fence.keep_out || !is_hole(plane(&fence.outline)))
}

/// A point without a depth has that of the one before. Empty if no point is below the surface.
pub fn route_depths_m(given: &[Option<f64>]) -> Vec<f64> {
    let Some(mut depth_m) =
        given.iter().flatten().copied().next().filter(|_| given.iter().flatten().any(|it| *it > 0.0))
    else {
        return Vec::new();
    };
    let mut next = |given: &Option<f64>| {
        depth_m = given.unwrap_or(depth_m);
        depth_m.max(MIN_DIVE_M)
    };
    given.iter().map(&mut next).collect()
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
