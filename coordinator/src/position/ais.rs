//! Other vessels, from the AIS sentences and reports among the ship's own.

use std::collections::BTreeMap;

use shoal_files::ais::{self, Decoder, Report};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::MAX_DISTANCE_M;
use shoal_protocol::plane::{Vec2, along};

use crate::io::VesselReport;

/// With more than this, names and sizes are forgotten and learnt again.
const MAX_REMEMBERED: usize = 4000;

#[derive(Default)]
pub(super) struct Receiver {
    decoder: Decoder,
    /// Each vessel's name and length, which come apart from its position.
    particulars: BTreeMap<u32, (Option<String>, Option<f64>)>,
}

impl Receiver {
    pub(super) fn read(&mut self, line: &str, origin: LatLon) -> Option<VesselReport> {
        let Report { mmsi, place, speed_mps, course_deg, length_m, name } = match line.starts_with('{') {
            true => ais::from_gpsd(&serde_json::from_str(line).ok()?)?,
            false => self.decoder.push(line)?,
        };
        if self.particulars.len() >= MAX_REMEMBERED {
            self.particulars.clear();
        }
        let known = self.particulars.entry(mmsi).or_default();
        *known = (name.or(known.0.take()), length_m.or(known.1));
        Some(VesselReport {
            id: format!("{mmsi:09}"),
            name: known.0.clone(),
            position: place.filter(|place| place.chord_m(origin) <= MAX_DISTANCE_M)?.to_plane(origin),
            velocity: speed_mps
                .zip(course_deg)
                .map_or(Vec2::zeros(), |(speed_mps, course)| along(course.to_radians()) * speed_mps),
            length_m: known.1,
            for_s: VesselReport::AIS_LIFE_S,
        })
    }
}
