//! The topics that Foxglove's Map panel draws: positions as `foxglove.LocationFix`, and the chart as `foxglove.GeoJSON`.
//!
//! They repeat in latitude and longitude what other topics hold, so [`super::Reader`] passes over them.

use serde_json::{Value, json};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::outline::sides;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::container::Channel;
use super::json::rounded;

/// The ship's name as a [`Layer::Station`]. No vehicle may have it.
pub const SHIP: &str = "ship";
/// A circle of this many standard deviations holds 95% of a round Gaussian.
const RADIUS95_SD: f64 = 2.448;
/// About a centimetre.
const DEGREE_DECIMALS: i32 = 7;
/// Two values of `foxglove.PositionCovarianceType`.
const COVARIANCE_UNKNOWN: u8 = 0;
const COVARIANCE_APPROXIMATED: u8 = 1;

/// One topic of the map. The panel draws one trail for each topic, so each station has its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Layer {
    /// `/location`: where an agent believes itself to be.
    Own,
    /// `/location/NAME`: where the coordinator places the ship or a vehicle.
    Station(String),
    /// `/map`: the chart.
    Chart,
}

#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub position: Vec2,
    pub depth_m: f64,
    pub radius95_m: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShapeKind {
    Area,
    Fence,
    KeepOut,
    /// The route or the place of a step that is no survey.
    Work,
    /// A vehicle's planned track.
    Track,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape<'a> {
    pub kind: ShapeKind,
    pub name: &'a str,
    pub points: &'a [Vec2],
}

impl Layer {
    pub(super) fn channel(&self, id: u16) -> Channel {
        let (topic, (name, properties)) = match self {
            Self::Own => ("/location".to_owned(), location_fields()),
            Self::Station(name) => (format!("/location/{name}"), location_fields()),
            Self::Chart => ("/map".to_owned(), ("foxglove.GeoJSON", json!({ "geojson": { "type": "string" } }))),
        };
        let schema = json!({ "title": name, "type": "object", "properties": properties });
        Channel { id, topic, schema_name: name.to_owned(), schema }
    }
}

/// The schema's name, and the fields that Foxglove requires of it.
fn location_fields() -> (&'static str, Value) {
    let (integer, number) = (json!({ "type": "integer" }), json!({ "type": "number" }));
    let fields = json!({
        "timestamp": { "type": "object", "title": "time", "properties": { "sec": integer, "nsec": integer } },
        "frame_id": { "type": "string" },
        "latitude": number,
        "longitude": number,
        "altitude": number,
        "position_covariance": { "type": "array", "items": number, "minItems": 9, "maxItems": 9 },
        "position_covariance_type": integer,
    });
    ("foxglove.LocationFix", fields)
}

impl Location {
    /// As a `foxglove.LocationFix`. Its covariance is the circle that has the same 95% radius.
    pub fn fix(&self, name: &str, time: Time, origin: LatLon) -> Value {
        let LatLon { lat, lon } = LatLon::from_plane(self.position, origin);
        let milliseconds = (time.0 * 1e3).round() as u64;
        let variance = rounded(&(self.radius95_m.unwrap_or(0.0) / RADIUS95_SD).powi(2), 3);
        json!({
            "timestamp": { "sec": milliseconds / 1000, "nsec": milliseconds % 1000 * 1_000_000 },
            "frame_id": name,
            "latitude": rounded(&lat, DEGREE_DECIMALS),
            "longitude": rounded(&lon, DEGREE_DECIMALS),
            "altitude": rounded(&-self.depth_m, 1),
            "position_covariance": [variance, 0, 0, 0, variance, 0, 0, 0, 0],
            "position_covariance_type": self.radius95_m.map_or(COVARIANCE_UNKNOWN, |_| COVARIANCE_APPROXIMATED),
        })
    }
}

/// The shapes as one `foxglove.GeoJSON`.
pub fn geojson(shapes: &[Shape], origin: LatLon) -> Value {
    let features: Vec<Value> = shapes.iter().filter_map(|shape| shape.feature(origin)).collect();
    json!({ "geojson": json!({ "type": "FeatureCollection", "features": features }).to_string() })
}

impl Shape<'_> {
    /// `None` if it has no points.
    fn feature(&self, origin: LatLon) -> Option<Value> {
        let (kind, is_outline, colour, fill_opacity) = match self.kind {
            ShapeKind::Area => ("area", true, "#2b7bba", 0.15),
            ShapeKind::Fence => ("fence", true, "#e69f00", 0.0),
            ShapeKind::KeepOut => ("keep_out", true, "#d7301f", 0.3),
            ShapeKind::Work => ("work", false, "#2b7bba", 0.0),
            ShapeKind::Track => ("track", false, "#777777", 0.0),
        };
        let coordinates = |point: &Vec2| {
            let LatLon { lat, lon } = LatLon::from_plane(*point, origin);
            // Longitudes run on past 180°, or a shape across the date line would be drawn round the world.
            rounded(&[lon + 360.0 * ((origin.lon - lon) / 360.0).round(), lat], DEGREE_DECIMALS)
        };
        let mut line: Vec<Value> = self.points.iter().map(coordinates).collect();
        let geometry = match self.points.len() {
            0 => return None,
            1 => json!({ "type": "Point", "coordinates": line[0] }),
            3.. if is_outline => {
                // GeoJSON's rings run anticlockwise. With north as the first axis, a positive area is clockwise.
                if sides(self.points).map(|(from, to)| from.perp(&to)).sum::<f64>() > 0.0 {
                    line.reverse();
                }
                line.push(line[0].clone());
                json!({ "type": "Polygon", "coordinates": [line] })
            }
            _ => json!({ "type": "LineString", "coordinates": line }),
        };
        let style = json!({ "color": colour, "weight": 1.5, "fillOpacity": fill_opacity });
        let properties = json!({ "name": self.name, "kind": kind, "style": style });
        Some(json!({ "type": "Feature", "properties": properties, "geometry": geometry }))
    }
}
