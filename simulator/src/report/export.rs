//! Tracks as GeoJSON (RFC 7946), for a GIS.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::track::{Moment, Series};

/// The limit for the whole fleet: about 20 MB. Five vehicles keep a point every 2 s for two days.
const MAX_POINTS: usize = 500_000;

/// The source of a position: the station's own estimate, or the ship's prediction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Witness {
    Itself,
    /// Predicted from the last report that the ship received.
    Ship,
}

#[derive(Clone, Copy)]
struct Mark {
    time: Time,
    position: Vec2,
    depth_m: f64,
}

impl Moment for Mark {
    fn time_s(&self) -> f32 {
        self.time.0 as f32
    }
}

pub(super) struct Export {
    began: Time,
    max_each: usize,
    /// Keyed by vehicle and source. The vehicle is `None` for the ship's own track.
    tracks: BTreeMap<(Option<VehicleId>, Witness), Series<Mark>>,
}

impl Export {
    pub(super) fn new(mission: &Mission, began: Time) -> Self {
        Self { began, max_each: MAX_POINTS / (mission.vehicles.len() + 1), tracks: BTreeMap::new() }
    }

    pub(super) fn add(&mut self, of: Option<VehicleId>, witness: Witness, time: Time, position: Vec2, depth_m: f64) {
        let track = self.tracks.entry((of, witness)).or_insert_with(|| Series::new(self.max_each));
        track.add(Mark { time, position, depth_m });
    }

    pub(super) fn geojson(&self, mission: &Mission) -> String {
        let round = |value: f64, scale: f64| (value * scale).round() / scale + 0.0;
        let mut features: Vec<Value> = Vec::new();
        for (&(of, witness), track) in &self.tracks {
            let point = |mark: &Mark| {
                let LatLon { lat, lon } = LatLon::from_plane(mark.position, mission.site.origin);
                (
                    [round(lon, 1e7), round(lat, 1e7), round(-mark.depth_m, 100.0)],
                    round(self.began.0 + mark.time.0, 10.0),
                )
            };
            let points: Vec<([f64; 3], f64)> = track.moments().iter().map(point).collect();
            // A line is cut at the date line, or maps would draw it round the world.
            for part in points.chunk_by(|a, b| (a.0[0] - b.0[0]).abs() < 180.0).filter(|part| part.len() > 1) {
                let (coordinates, times_s): (Vec<_>, Vec<_>) = part.iter().copied().unzip();
                let name = of.map_or("ship", |vehicle| mission.name_of(vehicle));
                let source = if witness == Witness::Itself { "own_estimate" } else { "ship_prediction" };
                features.push(json!({
                    "type": "Feature",
                    "properties": { "name": name, "source": source, "times_s": times_s },
                    "geometry": { "type": "LineString", "coordinates": coordinates },
                }));
            }
        }
        format!("{}\n", json!({ "type": "FeatureCollection", "format": 1, "name": mission.name, "features": features }))
    }
}
