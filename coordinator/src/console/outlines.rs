//! The areas and routes in a user's file, placed on the site for a command.

use shoal_files::places::{open_ring, route_depths_m};
use shoal_protocol::outline;
use std::io::Write;
use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;
use shoal_files::readers::{self, Contents, Place};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::MAX_DISTANCE_M;
use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;

#[derive(Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Outlines {
    /// If the file has no areas, its routes are used as areas, since many programs draw only lines.
    #[schemars(with = "Vec<Vec<[f64; 2]>>")]
    pub areas: Vec<Vec<Vec2>>,
    #[schemars(with = "Vec<Vec<[f64; 2]>>")]
    pub routes: Vec<Vec<Vec2>>,
    /// For each route, the depth at each point. Empty for one that has none of its own.
    pub route_depths_m: Vec<Vec<f64>>,
    /// Its holes and exclusion zones, and whatever lies outside a fence that it says to stay in.
    #[schemars(with = "Vec<Vec<[f64; 2]>>")]
    pub keep_outs: Vec<Vec<Vec2>>,
    pub warnings: Vec<String>,
}

impl Outlines {
    pub fn read(path: &Path, origin: LatLon) -> Result<Self, Problem> {
        let Contents { areas, routes, fences, warnings, .. } = readers::read(path)?;
        let route_depths_m = routes
            .iter()
            .map(|route| route_depths_m(&route.iter().map(|point| point.depth_m).collect::<Vec<_>>()))
            .collect();
        let on_plane = |place: &Place| match *place {
            Place::Local(position) => Ok(position),
            Place::Earth(at) if at.chord_m(origin) <= MAX_DISTANCE_M => Ok(at.to_plane(origin)),
            Place::Earth(at) => {
                let km = at.chord_m(origin) / 1000.0;
                let why = format!("a point lies {km:.0} km from the site. Is it the right file, with latitude first?");
                Err(Problem::new(path.display(), None, why))
            }
        };
        let routes: Vec<Vec<Vec2>> = routes
            .iter()
            .map(|route| route.iter().map(|point| on_plane(&point.place)).collect())
            .collect::<Result<_, _>>()?;
        let areas: Vec<_> = areas.iter().map(|area| area.iter().map(on_plane).collect()).collect::<Result<_, _>>()?;
        let far = 0.7 * MAX_DISTANCE_M;
        let everywhere = [(-far, -far), (far, -far), (far, far), (-far, far)].map(|(x, y)| Vec2::new(x, y));
        let mut keep_outs = Vec::new();
        for fence in fences {
            let corners = open_ring(fence.outline.iter().map(on_plane).collect::<Result<_, _>>()?);
            keep_outs.extend(if fence.keep_out { vec![corners] } else { outline::beyond(&everywhere, &corners) });
        }
        Ok(Self {
            areas: if areas.is_empty() { routes.clone() } else { areas },
            routes,
            route_depths_m,
            keep_outs,
            warnings,
        })
    }

    /// Reads an uploaded file by way of a temporary one. Only the extension of `name` is used in that file's path.
    pub(super) fn of_upload(name: &str, bytes: &[u8], origin: LatLon) -> Result<Self, Problem> {
        let extension = name.rsplit('.').next().unwrap_or_default().chars().filter(char::is_ascii_alphanumeric);
        let suffix: String = ".".chars().chain(extension.take(16)).collect();
        let file = tempfile::Builder::new().suffix(&suffix).tempfile();
        let file = file.and_then(|mut file| file.write_all(bytes).map(|()| file));
        let file = file.map_err(|error| Problem::new(name, None, format!("the ship cannot store it: {error}.")))?;
        Self::read(file.path(), origin).map_err(|problem| Problem::new(name, problem.line, problem.message))
    }
}
