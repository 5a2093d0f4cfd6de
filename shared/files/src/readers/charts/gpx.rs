//! GPX: reads routes, then tracks. Waypoints are used only if the file has neither.

use roxmltree::Node;
use shoal_protocol::problem::Problem;

use super::height::{self, Height, Point};
use crate::readers::contents::{Findings, Place};
use crate::readers::number::Number;
use crate::readers::position::{parse_latitude, parse_longitude};
use crate::readers::text::quoted;
use crate::readers::xml::{children, fault_at, text_of};

pub(in crate::readers) fn read(root: Node, found: &mut Findings) -> Result<(), Problem> {
    let routes = children(root, "rte").map(|route| (route, "rtept"));
    let segments = children(root, "trk").flat_map(|track| children(track, "trkseg")).map(|segment| (segment, "trkpt"));
    for (line, name) in routes.chain(segments) {
        let points = points(line, name)?;
        if points.is_empty() {
            found.warn("A route or track with no points was left out.");
        }
        height::add_route(&points, found).map_err(|message| fault_at(line, message))?;
    }
    height::add_lone_points(&points(root, "wpt")?, found).map_err(|message| fault_at(root, message))
}

fn points(parent: Node, name: &'static str) -> Result<Vec<Point>, Problem> {
    children(parent, name).map(|node| point(node).map_err(|message| fault_at(node, message))).collect()
}

fn point(node: Node) -> Result<Point, String> {
    let attribute = |name| node.attribute(name).ok_or_else(|| format!("a point has no {name}. Add it."));
    let place = Place::earth(parse_latitude(attribute("lat")?)?, parse_longitude(attribute("lon")?)?)?;
    let Some(text) = children(node, "ele").map(text_of).find(|text| !text.is_empty()) else {
        return Ok((place, Height::None));
    };
    let up =
        Number::parse(&text).ok_or_else(|| format!("the elevation {} is not a number. Correct it.", quoted(&text)))?;
    // A track's elevation is not a depth: a GPS receiver on deck can read tens of metres below sea level.
    let is_recorded = node.tag_name().name() == "trkpt" && up.value != 0.0;
    Ok((
        place,
        if is_recorded { Height::Unusable(up.value, "in a GPS track") } else { Height::AboveSeaLevel(up.value) },
    ))
}

#[cfg(test)]
mod tests {
    use crate::readers::format::parse;

    #[test]
    fn routes_come_before_tracks_whose_elevation_is_no_depth() {
        let text = "<gpx xmlns='http://www.topografix.com/GPX/1/0'><wpt lat='1' lon='2'/>\
            <trk><trkseg><trkpt lat='50' lon='-4'><ele>-31</ele></trkpt></trkseg></trk>\
            <rte><rtept lon='-5' lat='51'><ele>-3</ele></rtept><rtept lat='52' lon='-6'/></rte></gpx>";
        let read = parse(text, "").unwrap();
        assert_eq!(read.route(0), [(51.0, -5.0, Some(3.0)), (52.0, -6.0, None)]);
        assert_eq!(read.route(1), [(50.0, -4.0, None)]);
        assert!(read.warns_of("GPS track") && read.warns_of("left out (1)"));
    }

    #[test]
    fn waypoints_alone_are_joined_in_order() {
        let read = parse("<gpx><wpt lat='1' lon='2'/><wpt lat='3' lon='4'/></gpx>", "").unwrap();
        assert!(read.route(0) == [(1.0, 2.0, None), (3.0, 4.0, None)] && read.warns_of("joined"));
        assert_eq!(parse("<gpx>\n<wpt lat='1'/></gpx>", "").unwrap_err().line, Some(2));
    }
}
