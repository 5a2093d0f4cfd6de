//! uuv_simulator's waypoint YAML, in metres from the site's origin.

use shoal_protocol::problem::Problem;
use yaml_rust2::Yaml;

use super::height::{self, Height, Point};
use crate::readers::contents::{Findings, Place};
use crate::readers::text::quoted;
use crate::readers::{fault, yaml};

pub(in crate::readers) fn read(text: &str, found: &mut Findings) -> Result<(), Problem> {
    let documents = yaml::parse(text)?;
    let mut documents = documents.iter().filter(|document| !document.is_null());
    documents.try_for_each(|document| read_document(document, found)).map_err(|message| fault(None, message))
}

fn read_document(document: &Yaml, found: &mut Findings) -> Result<(), String> {
    let frame = document["inertial_frame_id"].as_str().map(|id| id.trim().trim_start_matches('/').to_lowercase());
    let is_north_east_down = match frame.as_deref() {
        Some("world") => false,
        Some("world_ned") => true,
        Some(frame) => {
            return Err(format!(
                "the axes of frame {} are unknown. Use world (east, north, up) or world_ned (north, east, down).",
                quoted(frame)
            ));
        }
        None => {
            found.warn("The file names no inertial_frame_id. Its points were read as east, north, up.");
            false
        }
    };
    // The older form is the list alone.
    let waypoints = (document.as_vec().or(document["waypoints"].as_vec()))
        .ok_or("there is no list of \"waypoints\". Each needs a \"point: [x, y, z]\".")?;
    let points = (1..).zip(waypoints).map(|(number, waypoint)| {
        point(&waypoint["point"], is_north_east_down).map_err(|message| format!("waypoint {number}: {message}"))
    });
    let points = points.collect::<Result<Vec<_>, _>>()?;

    let keys = waypoints.iter().filter_map(Yaml::as_hash).flat_map(|waypoint| waypoint.keys().filter_map(Yaml::as_str));
    let mut unused: Vec<_> = keys.filter(|&key| key != "point").collect();
    unused.sort_unstable();
    unused.dedup();
    unused.into_iter().for_each(|key| found.warn(format!("The waypoints' {} is not used.", quoted(key))));
    height::add_route(&points, found)
}

fn point(point: &Yaml, is_north_east_down: bool) -> Result<Point, String> {
    let number = |value: &Yaml| match value {
        Yaml::Integer(whole) => Some(*whole as f64),
        Yaml::Real(text) | Yaml::String(text) => text.trim().parse().ok().filter(|number: &f64| number.is_finite()),
        _ => None,
    };
    match point.as_vec().and_then(|list| list.iter().map(number).collect::<Option<Vec<_>>>()).as_deref() {
        Some(&[north, east, down]) if is_north_east_down => {
            Ok((Place::local(north, east)?, Height::AboveSurface(-down)))
        }
        Some(&[east, north, up]) => Ok((Place::local(north, east)?, Height::AboveSurface(up))),
        _ => Err("its \"point\" is not three numbers. Write it like [10, 20, -5].".into()),
    }
}

#[cfg(test)]
mod tests {
    use crate::readers::format::parse;

    #[test]
    fn the_frame_decides_the_axes() {
        let read = |frame, z| {
            parse(&format!("inertial_frame_id: {frame}\nwaypoints:\n- point: [10, 20.5, {z}]\n  heading: 1\n"), "")
        };
        assert_eq!(read("world", -5).unwrap().route(0), [(20.5, 10.0, Some(5.0))]);
        assert_eq!(read("world_ned", 5).unwrap().route(0), [(10.0, 20.5, Some(5.0))]);
        let airborne = read("world", 5).unwrap();
        assert!(
            airborne.route(0)[0].2.is_none() && airborne.warns_of("above the water") && airborne.warns_of("heading")
        );
        assert!(read("base_link", 5).unwrap_err().message.contains("base_link"));
    }

    #[test]
    fn a_bad_point_is_named_by_its_number() {
        let problem = parse("- point: [1, 2, -3]\n- point: [1, .nan, -3]\n", "").unwrap_err();
        assert!(problem.message.starts_with("waypoint 2"));
    }
}
