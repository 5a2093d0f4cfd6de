//! gpsd's JSON reports: `TPV` for position and velocity, `ATT` for heading.

use serde::Deserialize;
use shoal_protocol::geodesy::LatLon;

use super::{Reading, velocity};

/// The values of `status` for a position by dead reckoning alone, one entered by hand, and a simulated one.
const UNMEASURED: [u8; 3] = [5, 7, 8];

#[derive(Deserialize)]
struct Report {
    class: String,
    #[serde(default)]
    device: String,
    /// The fix mode: 2 is a 2D fix and 3 a 3D fix.
    #[serde(default)]
    mode: u8,
    #[serde(default)]
    status: u8,
    lat: Option<f64>,
    lon: Option<f64>,
    speed: Option<f64>,
    track: Option<f64>,
    heading: Option<f64>,
}

pub(super) fn read(line: &str) -> Option<Reading> {
    let report: Report = serde_json::from_str(line).ok()?;
    let blank = Reading { source: report.device, ..Reading::default() };
    match report.class.as_str() {
        "TPV" if UNMEASURED.contains(&report.status) => Some(Reading { unmeasured: true, ..blank }),
        "TPV" if report.mode >= 2 => Some(Reading {
            place: Some(LatLon { lat: report.lat?, lon: report.lon? }),
            velocity: velocity(report.speed, report.track),
            ..blank
        }),
        "ATT" => Some(Reading { true_heading: report.heading, ..blank }),
        _ => None,
    }
}
