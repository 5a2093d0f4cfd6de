//! NMEA 0183: RMC, GGA and GLL for position, RMC and VTG for velocity, HDT and HDG for heading.

use nmea::ParseResult;
use nmea::sentences::FixType;
use nmea::sentences::rmc::RmcStatusOfFix;
use shoal_shared::geodesy::LatLon;
use shoal_shared::port::text::fields;

use super::{Reading, velocity};

const KNOT_MPS: f64 = 1852.0 / 3600.0;

pub(super) fn read(line: &str) -> Option<Reading> {
    let fields = fields(line)?;
    let blank = Reading { source: fields[0].to_owned(), ..Reading::default() };
    if fields[0].ends_with("HDG") {
        return Some(Reading { compass_heading: compass(&fields), ..blank });
    }
    let place = |lat: Option<f64>, lon: Option<f64>| Some(LatLon { lat: lat?, lon: lon? });
    let motion = |knots: Option<f32>, course: Option<f32>| {
        velocity(knots.map(|knots| f64::from(knots) * KNOT_MPS), course.map(f64::from))
    };
    Some(match nmea::parse_str(line[line.rfind('$')?..].trim_end()).ok()? {
        ParseResult::RMC(it) if it.status_of_fix != RmcStatusOfFix::Invalid => {
            Reading { place: place(it.lat, it.lon), velocity: motion(it.speed_over_ground, it.true_course), ..blank }
        }
        ParseResult::GGA(it) if it.fix_type.is_some_and(FixType::is_valid) => {
            Reading { place: place(it.latitude, it.longitude), ..blank }
        }
        ParseResult::GLL(it) if it.valid => Reading { place: place(it.latitude, it.longitude), ..blank },
        ParseResult::VTG(it) => Reading { velocity: motion(it.speed_over_ground, it.true_course), ..blank },
        ParseResult::HDT(it) => Reading { true_heading: it.heading.map(f64::from), ..blank },
        _ => return None,
    })
}

/// The magnetic reading plus easterly deviation and variation. Without the variation, true north is unknown.
fn compass(fields: &[&str]) -> Option<f64> {
    let [_, reading, deviation, deviation_side, variation, variation_side] = *fields else { return None };
    let east =
        |degrees: &str, side| degrees.parse().ok().map(|degrees: f64| if side == "W" { -degrees } else { degrees });
    Some(east(reading, "E")? + east(deviation, deviation_side).unwrap_or(0.0) + east(variation, variation_side)?)
}
