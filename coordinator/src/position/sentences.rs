//! NMEA 0183: RMC, GGA, GNS and GLL for position, RMC and VTG for velocity, HDT, THS and HDG for heading.
//!
//! The fields are read here and not by a crate, because ships carry every version of the standard at once: a field that
//! a later version added must count where it is present, and be no fault where it is absent.

use shoal_io::port::text::fields;
use shoal_protocol::geodesy::LatLon;

use super::{Reading, velocity};

const KNOT_MPS: f64 = 1852.0 / 3600.0;
/// Autonomous, differential, precise, RTK fixed and RTK float.
const MEASURED_MODES: [char; 5] = ['A', 'D', 'P', 'R', 'F'];
/// Estimated, entered by hand, and simulated.
const UNMEASURED_MODES: [char; 3] = ['E', 'M', 'S'];
/// The GGA fix qualities that correspond to `MEASURED_MODES`. Some receivers give 9 for SBAS.
const MEASURED_QUALITIES: [&str; 6] = ["1", "2", "3", "4", "5", "9"];

pub(super) fn read(line: &str) -> Option<Reading> {
    let fields = fields(line)?;
    let text = |index: usize| fields.get(index).copied().unwrap_or_default();
    let number = |index: usize| text(index).parse().ok().filter(|number: &f64| number.is_finite());
    // Sentences from before version 2.3 have no mode.
    let measured = |index: usize| text(index).is_empty() || text(index).contains(MEASURED_MODES);
    let eastward = |index: usize| signed(number(index)?, text(index + 1), ["E", "W"]);
    let place = |index: usize| {
        let lat = signed(degrees(number(index)?)?, text(index + 1), ["N", "S"])?;
        Some(LatLon { lat, lon: signed(degrees(number(index + 2)?)?, text(index + 3), ["E", "W"])? })
    };
    let motion = |knots: usize, course: usize| velocity(number(knots).map(|knots| knots * KNOT_MPS), number(course));
    let blank = Reading { source: text(0).to_owned(), ..Reading::default() };
    // A sentence name that begins with P is proprietary, such as Garmin's PGRMC.
    Some(match text(0).get(2..).filter(|_| !text(0).starts_with('P'))? {
        "RMC" if text(2) == "A" && measured(12) => {
            Reading { place: place(3), velocity: motion(7, 8), variation: eastward(10), ..blank }
        }
        "RMC" if text(12).contains(UNMEASURED_MODES) => Reading { unmeasured: true, ..blank },
        "GLL" if text(7).contains(UNMEASURED_MODES) => Reading { unmeasured: true, ..blank },
        "GGA" if MEASURED_QUALITIES.contains(&text(6)) => Reading { place: place(2), ..blank },
        // GNS has one mode letter for each constellation.
        "GNS" if text(6).contains(MEASURED_MODES) => Reading { place: place(2), ..blank },
        "GNS" if text(6).contains(UNMEASURED_MODES) => Reading { unmeasured: true, ..blank },
        // The oldest form ends at the longitude.
        "GLL" if text(6) != "V" && measured(7) => Reading { place: place(1), ..blank },
        "VTG" if text(2) == "T" && measured(9) => Reading { velocity: motion(5, 1), ..blank },
        "HDT" => Reading { true_heading: number(1), ..blank },
        "THS" if text(2) == "A" => Reading { true_heading: number(1), ..blank },
        "HDG" => {
            let magnetic_heading = number(1).map(|reading| reading + eastward(2).unwrap_or(0.0));
            Reading { magnetic_heading, variation: eastward(4), ..blank }
        }
        _ => return None,
    })
}

/// From `dddmm.mmmm`.
fn degrees(packed: f64) -> Option<f64> {
    let minutes = packed % 100.0;
    (0.0..60.0).contains(&minutes).then(|| (packed / 100.0).floor() + minutes / 60.0)
}

fn signed(value: f64, side: &str, [positive, negative]: [&str; 2]) -> Option<f64> {
    (side == positive).then_some(value).or((side == negative).then_some(-value))
}
