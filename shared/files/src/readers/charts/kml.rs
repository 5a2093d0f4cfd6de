//! KML: paths and tracks are routes, and polygons are areas.

use roxmltree::Node;
use shoal_protocol::problem::Problem;

use super::height::{self, Height, Point};
use crate::readers::contents::{Findings, Place, within_limit};
use crate::readers::text::quoted;
use crate::readers::xml::{children, fault_at, text_of};

pub(in crate::readers) fn read(root: Node, found: &mut Findings) -> Result<(), Problem> {
    let mut lone_points = Vec::new();
    visit(root, "", &mut lone_points, found)?;
    height::add_lone_points(&lone_points, found).map_err(|message| fault_at(root, message))
}

/// `mode` is the `altitudeMode` inherited from the enclosing geometry.
fn visit(node: Node, mode: &str, lone_points: &mut Vec<Point>, found: &mut Findings) -> Result<(), Problem> {
    let own_mode = children(node, "altitudeMode").last().map(text_of);
    let mode = own_mode.as_deref().unwrap_or(mode);
    let added = match node.tag_name().name() {
        "Point" => {
            lone_points.extend(points(node, mode)?);
            within_limit(lone_points.len())
        }
        "LineString" | "Track" => {
            let points = points(node, mode)?;
            if points.is_empty() {
                found.warn("A path with no points was left out.");
            }
            height::add_route(&points, found)
        }
        "LinearRing" => {
            let outline = height::outline(&points(node, mode)?, found);
            let is_hole = node.ancestors().any(|above| above.tag_name().name().eq_ignore_ascii_case("innerBoundaryIs"));
            if is_hole { found.add_hole(outline) } else { found.add_area(outline) }
        }
        "coordinates" => Err("these coordinates are in no LinearRing, LineString or Point. Put them in one.".into()),
        name @ ("Polygon" | "outerBoundaryIs" | "innerBoundaryIs") if node.first_element_child().is_none() => {
            found.warn(format!("An empty {name} was left out."));
            Ok(())
        }
        name @ ("NetworkLink" | "GroundOverlay" | "PhotoOverlay" | "Model" | "Tour") => {
            found.warn(format!("A {name} was left out."));
            Ok(())
        }
        _ => {
            if children(node, "visibility").any(|visibility| text_of(visibility) == "0") {
                found.warn("Places that are hidden in the file were read too.");
            }
            let mut elements = node.children().filter(Node::is_element);
            return elements.try_for_each(|child| visit(child, mode, lone_points, found));
        }
    };
    added.map_err(|message| fault_at(node, message))
}

fn points(geometry: Node, mode: &str) -> Result<Vec<Point>, Problem> {
    let mut points = Vec::new();
    for list in children(geometry, "coordinates") {
        // Spaces separate the points, but people also type them beside the commas within a point.
        let mut text = text_of(list).split(',').fold(String::new(), |text, part| text + part.trim() + ",");
        text.pop();
        within_limit(points.len() + text.split_whitespace().count()).map_err(|message| fault_at(list, message))?;
        for tuple in text.split_whitespace() {
            points.push(point(tuple, ',', mode).map_err(|message| fault_at(list, message))?);
        }
    }
    for coord in children(geometry, "coord") {
        // A track leaves a position empty where it had no fix.
        let tuple = text_of(coord).split_whitespace().collect::<Vec<_>>().join(" ");
        if !tuple.is_empty() {
            points.push(point(&tuple, ' ', mode).map_err(|message| fault_at(coord, message))?);
        }
    }
    Ok(points)
}

fn point(tuple: &str, separator: char, mode: &str) -> Result<Point, String> {
    let finite = |number: &str| number.replace('−', "-").parse().ok().filter(|number: &f64| number.is_finite());
    let (lon, lat, up) = match tuple.split(separator).map(finite).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[lon, lat]) => (lon, lat, None),
        Some(&[lon, lat, up]) => (lon, lat, Some(up)),
        _ => return Err(format!("{} is not longitude, latitude and perhaps altitude. Correct it.", quoted(tuple))),
    };
    let height = match (mode, up) {
        ("absolute", Some(up)) => Height::AboveSeaLevel(up),
        // At sea, KML's ground is the surface.
        ("relativeToGround", Some(up)) => Height::AboveSurface(up),
        ("relativeToSeaFloor" | "clampToSeaFloor", _) => Height::Unusable(up.unwrap_or_default(), "above the seabed"),
        (_, None | Some(0.0)) => Height::None,
        (_, Some(up)) => Height::Unusable(up, "that are clamped to the ground"),
    };
    Ok((Place::earth(lat, lon)?, height))
}

#[cfg(test)]
mod tests {
    use shoal_protocol::problem::Problem;

    use crate::readers::Contents;
    use crate::readers::format::parse;

    /// With a blank line first and `gx` undeclared, as files in the wild are.
    fn kml(geometry: &str) -> Result<Contents, Problem> {
        let start = "\n<?xml version='1.0'?><kml xmlns='http://www.opengis.net/kml/2.2'><Folder><Placemark>\n";
        parse(&format!("{start}{geometry}</Placemark></Folder></kml>"), "")
    }

    #[test]
    fn every_part_of_a_multigeometry_is_read() {
        let ring = |corners| format!("<LinearRing><coordinates>{corners}</coordinates></LinearRing>");
        let read = kml(&format!(
            "<MultiGeometry><LineString><coordinates>4, 52, 0 <!-- turn -->\n5,53</coordinates></LineString>\
             <Polygon><outerBoundaryIs>{}</outerBoundaryIs><innerBoundaryIs>{}</innerBoundaryIs></Polygon>\
             </MultiGeometry>",
            ring("0,0 9,0 9,8 0,0"),
            ring("5,1 6,1 6,2 5,1"),
        ))
        .unwrap();
        assert_eq!(read.route(0), [(52.0, 4.0, None), (53.0, 5.0, None)]);
        assert_eq!((read.areas.len(), read.area(0)), (1, vec![(0.0, 0.0), (0.0, 9.0), (8.0, 9.0)]));
        assert!(read.fences[0].keep_out && read.fences[0].outline.len() == 3);
    }

    #[test]
    fn the_altitude_mode_decides_what_is_a_depth() {
        for (mode, depth_m) in [
            ("absolute", Some(6.0)),
            ("relativeToGround", Some(6.0)),
            ("clampToGround", None),
            ("relativeToSeaFloor", None),
        ] {
            let track = "<gx:Track><gx:coord>4 52 -6</gx:coord><gx:coord/></gx:Track>";
            let read =
                kml(&format!("<gx:MultiTrack><altitudeMode>{mode}</altitudeMode>{track}</gx:MultiTrack>")).unwrap();
            assert_eq!(read.route(0), [(52.0, 4.0, depth_m)]);
            assert_eq!(read.warns_of("not used"), depth_m.is_none());
        }
    }

    #[test]
    fn a_hole_without_its_ring_is_not_dropped_in_silence() {
        let polygon = "<Polygon><innerBoundaryIs><coordinates>5,1 6,1 6,2</coordinates></innerBoundaryIs></Polygon>";
        assert!(kml(polygon).unwrap_err().message.contains("LinearRing"));
    }

    #[test]
    fn decimal_commas_and_a_bare_link_are_refused() {
        assert_eq!(kml("<Point><coordinates>4,1,52,2</coordinates></Point>").unwrap_err().line, Some(3));
        assert!(kml("<NetworkLink/>").unwrap_err().message.contains("NetworkLink"));
    }
}
