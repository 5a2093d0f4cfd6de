//! A table of soundings: a position and a depth or an elevation in each row.

use shoal_protocol::mission::MAX_DISTANCE_M;
use shoal_protocol::problem::Problem;

use super::frame::Frame;
use super::sign::Positive;
use crate::readers::table::{Column, Row, Table, key};
use crate::readers::{fault, is_surely_a_cast, parse_latitude, parse_longitude};

/// Triangulating this many takes a few seconds and about 400 MB.
const MAX_SOUNDINGS: usize = 2_000_000;
/// How much of a file is searched for the header of soundings, when it may be of any kind.
const SNIFF_BYTES: usize = 1 << 16;

type Names = &'static [&'static str];

const DEGREES: Names = &["", "deg", "degree", "degrees", "dd", "decimaldegrees", "dms", "ddm", "wgs84"];
const METRES: Names = &["", "m", "metres", "meters"];
/// The names of `x` and of `y`, and the units that may follow them.
const AXES: [(Axes, [Names; 2], Names); 3] = [
    (Axes::Degrees, [&["lon", "long", "lng", "longitude"], &["lat", "latitude"]], DEGREES),
    (Axes::Compass, [&["east"], &["north"]], METRES),
    (
        Axes::Map,
        [&["x", "easting", "e", "utmx", "utme", "pointx"], &["y", "northing", "n", "utmy", "utmn", "pointy"]],
        METRES,
    ),
];
/// The names of the value, the likeliest to be the seabed's first. A sounder's log may have both a depth and the
/// elevation of its antenna.
const VALUES: [(Option<Positive>, Names); 3] = [
    (Some(Positive::Down), &["depth", "waterdepth", "bottomdepth", "sounding", "down"]),
    (Some(Positive::Up), &["elevation", "elev", "bedelevation", "bedlevel", "height", "altitude", "alt", "up"]),
    (None, &["z", "pointz", "bathymetry", "bathy"]),
];
const UNITS_M: [(Names, f64); 4] =
    [(METRES, 1.0), (&["ft", "feet"], 0.3048), (&["fm", "fathoms"], 1.8288), (&["cm"], 0.01)];

#[derive(Clone, Copy, PartialEq)]
enum Axes {
    Degrees,
    /// North and east: metres from the site's origin, unless a system is named.
    Compass,
    /// Coordinates in a system that has to be named.
    Map,
}

pub(super) struct Soundings {
    pub(super) places: Vec<[f64; 2]>,
    /// In metres.
    pub(super) values: Vec<f32>,
    /// What the name of the values' column suggests.
    pub(super) positive: Option<Positive>,
    /// `None` if neither the user nor the columns name one.
    pub(super) frame: Option<Frame>,
}

pub(super) fn starts_like_one(text: &str) -> bool {
    let start = &text[..text.bytes().take(SNIFF_BYTES).rposition(|byte| byte == b'\n').unwrap_or_default()];
    let is_bare_and_wide = Table::without_header(start, &[""; 4]).is_some();
    !is_bare_and_wide
        && find_table(start, &mut Vec::new()).is_ok_and(|table| is_whole(&table) && !is_surely_a_cast(&table))
}

fn is_whole(table: &Table) -> bool {
    position_columns(table, None).is_ok() && value_column(table).is_ok()
}

/// `frame` is the system that the user or a `.prj` file names.
pub(super) fn read(text: &str, frame: Option<Frame>, warnings: &mut Vec<String>) -> Result<Soundings, Problem> {
    let table = find_table(text, warnings)?;
    let (axes, [x, y]) = position_columns(&table, frame.as_ref())?;
    let (value, positive, unit_m) = value_column(&table)?;
    let (mut places, mut values, mut blanks) = (Vec::new(), Vec::new(), Vec::new());
    for row in table.rows() {
        let row = row?;
        if matches!(row.text(value).to_lowercase().as_str(), "" | "nan" | "na" | "n/a") {
            blanks.push(row.line());
            continue;
        }
        if places.len() == MAX_SOUNDINGS {
            return Err(
                row.problem(format!("the table is over the limit of {MAX_SOUNDINGS} soundings. Crop it or grid it."))
            );
        }
        places.push(if axes == Axes::Degrees { degrees(&row, x, y)? } else { [row.number(x)?, row.number(y)?] });
        values.push((row.number(value)? * unit_m) as f32);
    }
    if let Some(first) = blanks.first() {
        warnings.push(format!("Rows without a depth were left out: {}, the first on line {first}.", blanks.len()));
    }
    let frame = match axes {
        Axes::Degrees if !frame.as_ref().is_some_and(Frame::is_geographic) => {
            if frame.is_some() {
                warnings
                    .push("The table is in latitude and longitude, so it was read as WGS 84 whatever its crs.".into());
            }
            Some(Frame::parse("EPSG:4326").map_err(|message| fault(None, message))?)
        }
        Axes::Compass if places.iter().all(|[x, y]| x.hypot(*y) <= MAX_DISTANCE_M) => {
            frame.filter(|frame| !frame.is_geographic()).or(Some(Frame::Local))
        }
        _ => frame,
    };
    Ok(Soundings { places, values, positive, frame })
}

fn find_table(text: &str, warnings: &mut Vec<String>) -> Result<Table, Problem> {
    let is_axis = |name: &str| AXES.iter().any(|(_, stems, units)| stems.iter().any(|stems| fits(name, stems, units)));
    let is_value = |name: &str| VALUES.iter().any(|(_, stems)| unit_m(name, stems).is_some());
    let score = |names: &[String]| names.iter().filter(|name| is_axis(name) || is_value(name)).count();
    // A comment above bare numbers may mention a depth without being their header.
    let named = Table::with_best_header("", text.into(), score);
    if !named.as_ref().is_some_and(is_whole)
        && let Some(bare) = Table::without_header(text, &["x", "y", "z"])
    {
        warnings.push("The table has no header. Its columns were read as x (east), y (north) and z.".into());
        return Ok(bare);
    }
    named.ok_or_else(|| {
        let message = "this is not a GeoTIFF, an ESRI ASCII grid or a table of soundings. \
                       A table needs a header row, such as lat,lon,depth_m or x,y,elevation.";
        fault(None, message)
    })
}

/// Of several kinds of position, a projected system picks the map's, and otherwise degrees come first.
fn position_columns(table: &Table, frame: Option<&Frame>) -> Result<(Axes, [Column; 2]), Problem> {
    let mut kinds = AXES;
    if frame.is_some_and(|frame| !frame.is_geographic()) {
        kinds.reverse();
    }
    for (axes, stems, units) in kinds {
        let [x, y] = stems.map(|stems| table.column_where(stems[0], |name| fits(name, stems, units)));
        if let (Some(x), Some(y)) = (x?, y?) {
            return Ok((axes, [x, y]));
        }
    }
    Err(table.header_problem(format!(
        "the columns {} do not say where a sounding is. Name them lat and lon, x and y, or north_m and east_m.",
        table.listed_names()
    )))
}

fn value_column(table: &Table) -> Result<(Column, Option<Positive>, f64), Problem> {
    for (positive, stems) in VALUES {
        let column = table.column_where(stems[0], |name| unit_m(name, stems).is_some())?;
        if let Some((column, unit_m)) = column.zip(table.names().find_map(|name| unit_m(name, stems))) {
            return Ok((column, positive, unit_m));
        }
    }
    let names = table.listed_names();
    Err(table.header_problem(format!("none of the columns {names} is a depth. Name one depth_m or elevation_m.")))
}

fn degrees(row: &Row, lon: Column, lat: Column) -> Result<[f64; 2], Problem> {
    let angle =
        |column, parse: fn(&str) -> Result<f64, String>| parse(row.text(column)).map_err(|why| row.problem(why));
    Ok([angle(lon, parse_longitude)?, angle(lat, parse_latitude)?])
}

fn unit_m(name: &str, stems: &[&str]) -> Option<f64> {
    UNITS_M.iter().find(|(units, _)| fits(name, stems, units)).map(|&(_, unit_m)| unit_m)
}

fn fits(name: &str, stems: &[&str], units: &[&str]) -> bool {
    let key = key(name);
    stems.iter().filter_map(|stem| key.strip_prefix(stem)).any(|unit| units.contains(&unit))
}
