//! `shoal inspect`: prints what was read from a user's file, as JSON.

use std::path::PathBuf;

use serde_json::{Map, Value, json};
use shoal_files::inspection::{Inspection, inspect};
use shoal_files::readers::{self, Contents, Place, Waypoint};
use shoal_files::seabed::{Positive, Summary};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::problem::Problem;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A route, area, fence, sound-speed, seabed or AIS file
    file: PathBuf,
    /// The site's origin, to place a file that is in metres
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true, value_parser = readers::parse_position)]
    origin: Option<LatLon>,
    /// Read the file as a seabed in this coordinate system, such as EPSG:32630
    #[arg(long)]
    crs: Option<String>,
    /// Read the file as a seabed of depths (down) or of elevations (up)
    #[arg(long, value_name = "down|up")]
    positive: Option<Positive>,
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let found = inspect(&args.file, args.crs.as_deref(), args.positive)?;
    crate::output::print(format_args!("{:#}", report(found, args.origin)))
}

/// An object of the lists that are not empty, and the seabed if there is one.
fn report(Inspection { contents, seabed, vessels }: Inspection, origin: Option<LatLon>) -> Value {
    let Contents { routes, areas, fences, sound_speed, mut warnings, .. } = contents;
    let outlines = areas.iter().chain(fences.iter().map(|fence| &fence.outline));
    let mut places = routes.iter().flatten().map(|point| &point.place).chain(outlines.flatten());
    if origin.is_none() && places.any(|place| matches!(place, Place::Local(_))) {
        warnings.push("The file is in metres from the site's origin. Give --origin LAT,LON to place it.".into());
    }

    let route = |points: &Vec<Waypoint>| points.iter().map(|point| waypoint(point, origin)).collect();
    let outline = |corners: &Vec<Place>| corners.iter().map(|&corner| place(corner, origin)).collect();
    let lists: [(&str, Vec<Value>); 7] = [
        ("routes", routes.iter().map(route).collect()),
        ("areas", areas.iter().map(outline).collect()),
        ("fences", fences.iter().map(|fence| outline(&fence.outline)).collect()),
        (
            "fence_kinds",
            fences.iter().map(|fence| json!(if fence.keep_out { "keep_out" } else { "keep_in" })).collect(),
        ),
        (
            "sound_speed",
            sound_speed.iter().map(|(depth, speed)| json!({"depth_m": depth, "speed_mps": speed})).collect(),
        ),
        ("vessels", vessels.iter().map(|(mmsi, at)| json!({"mmsi": mmsi, "lat": at.lat, "lon": at.lon})).collect()),
        ("warnings", warnings.into_iter().map(Value::String).collect()),
    ];
    let filled = lists.into_iter().filter(|(_, list)| !list.is_empty());
    let mut object: Map<_, _> = filled.map(|(key, list)| (key.to_owned(), Value::Array(list))).collect();
    if let Some(Summary { points, depth_min_m, depth_max_m }) = seabed {
        let summary = json!({"points": points, "depth_min_m": depth_min_m, "depth_max_m": depth_max_m});
        object.insert("seabed".into(), summary);
    }
    object.into()
}

fn waypoint(point: &Waypoint, origin: Option<LatLon>) -> Value {
    let mut object = place(point.place, origin);
    if let Some(depth_m) = point.depth_m {
        object["depth_m"] = depth_m.into();
    }
    object
}

fn place(place: Place, origin: Option<LatLon>) -> Value {
    match (place, origin) {
        (Place::Earth(at), _) => json!(at),
        (Place::Local(position), Some(origin)) => json!(LatLon::from_plane(position, origin)),
        (Place::Local(position), None) => json!({"north_m": position.x, "east_m": position.y}),
    }
}
