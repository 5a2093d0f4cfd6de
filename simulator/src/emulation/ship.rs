//! The ship's GPS, compass and AIS, as NMEA 0183 or as gpsd's reports.

use shoal_coordinator::{ShipFix, VesselReport};
use shoal_files::ais;
use shoal_io::port::text::sentence;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::plane::bearing;

const KNOT_MPS: f64 = 1852.0 / 3600.0;

fn compass(angle: f64) -> f64 {
    angle.to_degrees().rem_euclid(360.0)
}

/// `ddmm.mmmmm,N`, with `width` digits of degrees.
fn minutes(degrees: f64, width: usize, sides: [char; 2]) -> String {
    let units = (degrees.abs() * 60e5).round() as u64;
    let side = sides[usize::from(degrees < 0.0)];
    format!("{:0width$}{:02}.{:05},{side}", units / 6_000_000, units / 100_000 % 60, units % 100_000)
}

pub(super) fn nmea(fix: &ShipFix, origin: LatLon) -> Vec<u8> {
    let place = LatLon::from_plane(fix.position, origin);
    let (lat, lon) = (minutes(place.lat, 2, ['N', 'S']), minutes(place.lon, 3, ['E', 'W']));
    let (knots, course) = (fix.velocity.norm() / KNOT_MPS, compass(bearing(fix.velocity)));
    let heading = fix.heading.map(|heading| sentence(&format!("HEHDT,{:.2},T", compass(heading))));
    [heading.unwrap_or_default(), sentence(&format!("GPRMC,,A,{lat},{lon},{knots:.3},{course:.2},,,,A"))].concat()
}

pub(super) fn gpsd(fix: &ShipFix, origin: LatLon) -> Vec<u8> {
    let (LatLon { lat, lon }, speed) = (LatLon::from_plane(fix.position, origin), fix.velocity.norm());
    let attitude = serde_json::json!({ "class": "ATT", "heading": fix.heading.map(compass) });
    let track = compass(bearing(fix.velocity));
    let motion =
        serde_json::json!({ "class": "TPV", "mode": 3, "lat": lat, "lon": lon, "speed": speed, "track": track });
    format!("{attitude}\r\n{motion}\r\n").into_bytes()
}

/// A vessel's particulars and position, as an AIS receiver passes them on.
pub(super) fn ais(vessel: &VesselReport, origin: LatLon) -> Vec<u8> {
    let report = ais::Report {
        mmsi: vessel.id.parse().unwrap_or_default(),
        place: Some(LatLon::from_plane(vessel.position, origin)),
        speed_mps: Some(vessel.velocity.norm()),
        course_deg: Some(compass(bearing(vessel.velocity))),
        length_m: vessel.length_m,
        name: vessel.name.clone(),
    };
    ais::encode_static(&report)
        .into_iter()
        .chain([ais::encode_position(&report)])
        .flat_map(|line| format!("{line}\r\n").into_bytes())
        .collect()
}
