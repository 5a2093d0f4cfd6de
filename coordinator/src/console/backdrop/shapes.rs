//! Reads a GeoJSON chart as land, depth areas, lines and marks on the site's plane.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::MAX_DISTANCE_M;
use shoal_protocol::plane::Vec2;

/// A tablet still pans smoothly with this many points.
const MAX_POINTS: usize = 300_000;
/// Once parsed, JSON takes many times its size.
const MAX_BYTES: usize = 32 << 20;
/// The properties that give a depth and a name, as people write them and as S-57 charts do.
const DEPTH_KEYS: [&str; 5] = ["depth_m", "depth", "DRVAL1", "VALDCO", "VALSOU"];
const NAME_KEYS: [&str; 2] = ["name", "OBJNAM"];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "BackdropKind")]
enum Kind {
    Land,
    /// An area that has a depth.
    Water,
    Line,
    Mark,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "BackdropShape")]
pub(super) struct Shape {
    kind: Kind,
    label: Option<String>,
    /// An area's outline and its holes; or one line; or one point.
    #[schemars(with = "Vec<Vec<[f64; 2]>>")]
    rings: Vec<Vec<Vec2>>,
}

/// An error is the line number, if that is known, and a message.
pub(super) fn read(text: &str, origin: LatLon) -> Result<Vec<Shape>, (Option<usize>, String)> {
    let too_much = || (None, "the chart is too large to draw. Clip it to the site, or simplify it.".to_owned());
    if text.len() > MAX_BYTES {
        return Err(too_much());
    }
    let object = serde_json::from_str(text)
        .map_err(|error| (Some(error.line()), format!("{error}. Give the chart as GeoJSON or MBTiles.")))?;
    let mut shapes = Vec::new();
    gather(&object, &Value::Null, origin, &mut shapes).map_err(|why| (None, why))?;
    shapes.retain(Shape::is_near);
    match shapes.iter().flat_map(|shape| &shape.rings).map(Vec::len).sum() {
        0 => Err((None, "nothing in it is near the site. GeoJSON has longitude first, in WGS 84 degrees.".to_owned())),
        1..=MAX_POINTS => Ok(shapes),
        _ => Err(too_much()),
    }
}

impl Shape {
    fn is_near(&self) -> bool {
        let (low, high) = (Vec2::repeat(f64::INFINITY), Vec2::repeat(f64::NEG_INFINITY));
        let (low, high) = self.rings.iter().flatten().fold((low, high), |(low, high), at| (low.inf(at), high.sup(at)));
        low.max() < MAX_DISTANCE_M && high.min() > -MAX_DISTANCE_M
    }
}

fn list(value: &Value) -> Result<&[Value], String> {
    value
        .as_array()
        .map(Vec::as_slice)
        .ok_or("a list of features or coordinates is missing. Export it again.".to_owned())
}

fn gather(object: &Value, properties: &Value, origin: LatLon, shapes: &mut Vec<Shape>) -> Result<(), String> {
    let name = object["type"].as_str().unwrap_or_default();
    let mut within =
        |members, properties| list(members)?.iter().try_for_each(|one| gather(one, properties, origin, shapes));
    let depth_m = DEPTH_KEYS.iter().find_map(|key| properties[key].as_f64());
    let kind = match name.trim_start_matches("Multi") {
        "FeatureCollection" => return within(&object["features"], properties),
        "GeometryCollection" => return within(&object["geometries"], properties),
        "Feature" if object["geometry"].is_null() => return Ok(()),
        "Feature" => return gather(&object["geometry"], &object["properties"], origin, shapes),
        "Point" => Kind::Mark,
        "LineString" => Kind::Line,
        "Polygon" if depth_m.is_some() => Kind::Water,
        "Polygon" => Kind::Land,
        _ => return Err("an object has no GeoJSON `type`. Give the chart as GeoJSON or MBTiles.".to_owned()),
    };
    let named = NAME_KEYS.iter().find_map(|key| properties[key].as_str()).map(|name| name.chars().take(60).collect());
    let label = named.or(depth_m.map(|depth_m| format!("{depth_m} m")));
    let line = |points| list(points)?.iter().map(|point| place(point, origin)).collect::<Result<Vec<_>, _>>();
    let coordinates = &object["coordinates"];
    for part in if name.starts_with("Multi") { list(coordinates)? } else { std::slice::from_ref(coordinates) } {
        let rings = match kind {
            Kind::Mark => vec![vec![place(part, origin)?]],
            Kind::Line => vec![line(part)?],
            Kind::Land | Kind::Water => list(part)?.iter().map(line).collect::<Result<_, _>>()?,
        };
        shapes.push(Shape { kind, label: label.clone(), rings });
    }
    Ok(())
}

/// Projects a position onto the site's plane at its chord distance from the origin, so that points on the far side of
/// the Earth do not fold back over the site.
fn place(position: &Value, origin: LatLon) -> Result<Vec2, String> {
    let at =
        position[1].as_f64().zip(position[0].as_f64()).filter(|(lat, lon)| lat.abs() <= 90.0 && lon.abs() <= 360.0);
    let (lat, lon) = at.ok_or("a position is not [longitude, latitude] in degrees. Export it in WGS 84.")?;
    let at = LatLon { lat, lon };
    let way = at.to_plane(origin).try_normalize(0.0).unwrap_or(Vec2::x());
    Ok((way * at.chord_m(origin)).map(|m| (m * 10.0).round() / 10.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chart_is_placed_by_longitude_then_latitude_and_the_antipodes_are_left_out() {
        let text = r#"{"type": "FeatureCollection", "features": [
            {"type": "Feature", "properties": {"depth": 12.5}, "geometry": {"type": "Point", "coordinates": [0.002, 0]}},
            {"type": "Feature", "properties": null, "geometry": {"type": "Point", "coordinates": [180, 0]}},
            {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[[[0, 0], [0.1, 0], [0, 0.1]]]]}}]}"#;
        let shapes = read(text, LatLon::default()).unwrap();
        assert_eq!(shapes.iter().map(|shape| shape.kind).collect::<Vec<_>>(), [Kind::Mark, Kind::Land]);
        // On the equator, 0.002° of longitude is 6,378,137 m × 0.002 × π / 180.
        assert_eq!((shapes[0].rings[0][0], shapes[0].label.as_deref()), (Vec2::new(0.0, 222.6), Some("12.5 m")));
    }

    #[test]
    fn a_chart_on_a_map_grid_or_of_another_sea_is_refused() {
        for (coordinates, remedy) in [("[281000, 6120000]", "WGS 84"), ("[20, 60]", "near the site"), ("7", "WGS 84")] {
            let text = format!(r#"{{"type": "Point", "coordinates": {coordinates}}}"#);
            assert!(read(&text, LatLon::default()).unwrap_err().1.contains(remedy));
        }
    }
}
