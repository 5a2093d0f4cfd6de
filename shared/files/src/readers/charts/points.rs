//! A CSV table of points, which is one route.

use shoal_protocol::problem::Problem;

use super::height::{self, Height};
use crate::readers::casts::quantity::{self, Quantity};
use crate::readers::contents::{Findings, Place, within_limit};
use crate::readers::crs::Crs;
use crate::readers::position::{parse_latitude, parse_longitude, parse_position};
use crate::readers::table::{Column, Row, Table, key};
use crate::readers::text::quoted;

/// A column's names, and the units that may follow them.
struct Name(&'static [&'static str], &'static [&'static str]);

const DEGREES: &[&str] = &["", "deg", "degree", "degrees", "dd", "decimaldegrees", "dms", "ddm", "wgs84"];
const METRES: &[&str] = &["", "m", "metres", "meters"];
const LATITUDE: Name = Name(&["lat", "latitude"], DEGREES);
const LONGITUDE: Name = Name(&["lon", "long", "lng", "longitude"], DEGREES);
const POSITION: Name = Name(&["position", "latlon", "latlong"], DEGREES);
const NORTH: Name = Name(&["north", "northing"], METRES);
const EAST: Name = Name(&["east", "easting"], METRES);
/// Programs disagree on which of these is north, and on whether they are metres.
const UNNAMED_AXIS: Name = Name(&["x", "y"], METRES);
/// In a system that the file names, `x` is east and `y` is north. `north_m` and `east_m` are always from the origin.
const GRID_X: Name = Name(&["x", "easting"], METRES);
const GRID_Y: Name = Name(&["y", "northing"], METRES);
/// Prefixes of column names that a user might expect a route to obey. Such a column gets a warning if it is not used.
const ORDERS: [&str; 11] =
    ["alt", "ele", "height", "depth", "down", "up", "speed", "heading", "radius", "hold", "route"];

impl Name {
    fn fits(&self, name: &str) -> bool {
        let key = key(name);
        self.0.iter().filter_map(|stem| key.strip_prefix(stem)).any(|unit| self.1.contains(&unit))
    }

    fn column(&self, table: &Table) -> Result<Option<Column>, Problem> {
        table.column_where(self.0[0], |name| self.fits(name))
    }
}

enum Positions {
    Degrees { lat: Column, lon: Column },
    Metres { north: Column, east: Column },
    Joined(Column),
    Grid { x: Column, y: Column, crs: Box<Crs> },
}

pub(in crate::readers) fn knows(name: &str) -> bool {
    [LATITUDE, LONGITUDE, POSITION, NORTH, EAST, UNNAMED_AXIS].iter().any(|known| known.fits(name))
}

pub(in crate::readers) fn has_positions(table: &Table) -> bool {
    table.names().any(knows)
}

/// Whether the positions could be on a map grid. Latitude and longitude are preferred where a table has both.
pub(in crate::readers) fn may_be_projected(table: &Table) -> bool {
    let has = |known: Name| table.names().any(|name| known.fits(name));
    has(GRID_X) && has(GRID_Y) && !(has(LATITUDE) && has(LONGITUDE))
}

/// `crs` is the system that the file names, if its positions [`may_be_projected`].
pub(in crate::readers) fn read(table: &Table, crs: Option<Crs>, found: &mut Findings) -> Result<(), Problem> {
    crs.iter().filter_map(Crs::warning).for_each(|warning| found.warn(warning));
    let positions = Positions::find(table, crs)?;
    // A route's `z` could point either up or down, so it is not taken as a depth.
    let is_depth = |name: &str| key(name).starts_with("depth") && quantity::of_column(name).is_some();
    let is_z = |name: &str| quantity::of_column(name).is_some_and(|unit| unit.quantity == Quantity::Depth);
    for name in table.names().filter(|name| !is_depth(name)) {
        if is_z(name) || ORDERS.iter().any(|order| key(name).starts_with(order)) {
            found.warn(format!("The column {} is not used. A route takes its position and depth_m.", quoted(name)));
        }
    }
    let depth = table
        .column_where("depth", is_depth)?
        .zip(table.names().find(|name| is_depth(name)).and_then(quantity::of_column));

    let mut points = Vec::new();
    for row in table.rows() {
        let row = row?;
        let depth_m = match depth {
            Some((column, unit)) => row.optional_number(column)?.map(|value| unit.convert(value)),
            None => None,
        };
        if depth_m.is_some_and(|depth_m| depth_m < 0.0) {
            return Err(row.problem("the depth is negative. Depth is positive down: remove the minus signs."));
        }
        points.push((positions.place(&row)?, depth_m.map_or(Height::None, Height::Depth)));
        within_limit(points.len()).map_err(|message| row.problem(message))?;
    }
    height::add_route(&points, found).map_err(|message| table.problem(message))
}

impl Positions {
    fn find(table: &Table, crs: Option<Crs>) -> Result<Self, Problem> {
        if let Some(crs) = crs
            && let (Some(x), Some(y)) = (GRID_X.column(table)?, GRID_Y.column(table)?)
        {
            return Ok(Self::Grid { x, y, crs: Box::new(crs) });
        }
        if let (Some(lat), Some(lon)) = (LATITUDE.column(table)?, LONGITUDE.column(table)?) {
            return Ok(Self::Degrees { lat, lon });
        }
        if let (Some(north), Some(east)) = (NORTH.column(table)?, EAST.column(table)?) {
            return Ok(Self::Metres { north, east });
        }
        POSITION.column(table)?.map(Self::Joined).ok_or_else(|| {
            table.header_problem(format!(
                "the columns {} do not say where a point is. Name them lat and lon, or north_m and east_m, \
                 or name their map grid above the header, as in # EPSG:32630.",
                table.listed_names()
            ))
        })
    }

    fn place(&self, row: &Row) -> Result<Place, Problem> {
        let place = match *self {
            Self::Degrees { lat, lon } => {
                parse_latitude(row.text(lat)).and_then(|lat| Place::earth(lat, parse_longitude(row.text(lon))?))
            }
            Self::Metres { north, east } => Place::local(row.number(north)?, row.number(east)?),
            Self::Grid { x, y, ref crs } => Place::projected(crs, row.number(x)?, row.number(y)?),
            Self::Joined(column) => parse_position(row.text(column)).map(Place::Earth),
        };
        place.map_err(|message| row.problem(message))
    }
}

#[cfg(test)]
mod tests {
    use crate::readers::format::parse;

    #[test]
    fn a_route_is_the_same_in_each_spelling() {
        for text in [
            "lat,lon,depth_m\n43.5,-70.25,3.048\n44,-71,\n",
            "Harbour run\nName;Longitude (°);Latitude (°);Depth (ft)\nA;-70,25;43,5;10\nB;-71;44;\n",
            "Latitude,Longitude,Depth,Speed\n43°30'00\"N,70°15'W,3.048,1\n44 N,71 W,,1\n",
            "position\tdepth\n43 30 N 70 15 W\t3.048\n44, -71\t\n",
        ] {
            assert_eq!(parse(text, "").unwrap().route(0), [(43.5, -70.25, Some(3.048)), (44.0, -71.0, None)], "{text}");
        }
    }

    #[test]
    fn a_map_grid_is_read_if_it_is_named() {
        for header in ["# CRS: EPSG:32631\nx,y", "Lines (epsg 32631)\nEasting,Northing"] {
            let (lat, lon, _) = parse(&format!("{header}\n500000,0\n"), "").unwrap().route(0)[0];
            assert!(lat.abs() < 1e-9 && (lon - 3.0).abs() < 1e-9);
        }
    }

    #[test]
    fn metres_from_the_origin_stay_so_whatever_the_title_mentions() {
        assert_eq!(parse("# origin in EPSG:4326\nnorth_m,east_m\n1,2\n", "").unwrap().route(0), [(1.0, 2.0, None)]);
    }

    #[test]
    fn an_altitude_column_is_named_and_is_no_depth() {
        let read = parse("east_m,north_m,altitude,z\n10,20,-5,5\n", "").unwrap();
        assert!(read.route(0) == [(20.0, 10.0, None)] && read.warns_of("altitude") && read.warns_of("\"z\""));
    }

    #[test]
    fn what_could_send_a_vehicle_astray_is_refused() {
        for (text, cause) in [
            ("x,y\n1,2\n", "north_m and east_m"),
            ("easting,northing\n500000,4800000\n", "UTM"),
            ("lat,lon,depth\n1,2,-3\n", "positive down"),
            ("lat,lon\n120,30\n", "beyond 90"),
        ] {
            assert!(parse(text, "").unwrap_err().message.contains(cause), "{text}");
        }
    }
}
