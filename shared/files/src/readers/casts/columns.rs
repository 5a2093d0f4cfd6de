//! A cast as a CSV table with named columns, such as a CastAway's.

use shoal_protocol::problem::Problem;

use super::profile::Cast;
use super::quantity::{self, Quantity, Unit};
use super::seawater::{self, Scan};
use crate::readers::contents::Findings;
use crate::readers::table::{Column, Table, key};
use crate::readers::text::quoted;

/// The labels of rows that sum up a cast.
const SUMMARIES: [&str; 13] =
    ["min", "minimum", "max", "maximum", "mean", "average", "avg", "median", "std", "stdev", "stddev", "sd", "count"];

/// Whether some column (salinity, conductivity or sound speed) could only belong to a cast. A plain depth or speed
/// could also be a route's.
pub(crate) fn is_surely_a_cast(table: &Table) -> bool {
    table.names().any(|name| match quantity::of_column(name).map(|unit| unit.quantity) {
        Some(Quantity::Salinity | Quantity::Conductivity) => true,
        Some(Quantity::Speed) => key(name).contains("sound") || key(name).starts_with("sv"),
        _ => false,
    })
}

/// `text` is the whole file, whose title lines may give the latitude.
pub(in crate::readers) fn read(table: &Table, text: &str, found: &mut Findings) -> Result<(), Problem> {
    let columns = measured_columns(table)?;
    let units: Vec<_> = columns.iter().map(|&(_, unit)| unit).collect();
    seawater::check_columns(&units, found).map_err(|need| {
        table.header_problem(format!(
            "{need}, but the columns are {}. Name them like depth_m,speed_mps, or lat,lon for a route.",
            table.listed_names()
        ))
    })?;
    let is_label = |name: &str| matches!(key(name).trim_end_matches("id"), "cast" | "station" | "profile");
    let labels: Vec<_> = table.columns().filter(|(_, name)| is_label(name)).map(|(column, _)| column).collect();

    let (mut cast, mut first_label, latitude_deg) = (Cast::default(), None, seawater::latitude_deg(text));
    for row in table.rows() {
        let row = row?;
        let label = labels.iter().map(|&column| row.text(column)).collect::<Vec<_>>().join(" ");
        let first = first_label.get_or_insert_with(|| label.clone());
        if label != *first && !label.trim().is_empty() {
            found.warn(format!("The file holds several casts. Only the first, {}, was read.", quoted(first)));
            continue;
        }
        if row.cells().any(|cell| SUMMARIES.contains(&key(cell).as_str())) {
            cast.skip_summary(row.line());
            continue;
        }
        let mut scan = Scan::default();
        for &(column, unit) in &columns {
            if !matches!(row.text(column).to_lowercase().as_str(), "" | "nan" | "na" | "n/a") {
                scan.set(unit, row.number(column)?);
            }
        }
        cast.push(row.line(), scan.reading(row.line(), latitude_deg))?;
    }
    let has_depth = units.iter().any(|unit| unit.quantity == Quantity::Depth);
    let is_gauge = |name: &str| ["seapressure", "gauge", "psig"].iter().any(|word| key(name).contains(word));
    cast.may_be_absolute = !has_depth && !table.names().any(is_gauge);
    cast.finish(found)
}

fn measured_columns(table: &Table) -> Result<Vec<(Column, Unit)>, Problem> {
    let mut columns = Vec::new();
    // RBR's files have both "Pressure", which includes the atmosphere's, and "Sea pressure". Only "Sea pressure" is
    // used.
    let has_sea_pressure = table.names().any(|name| key(name).starts_with("seapressure"));
    for quantity in Quantity::ALL {
        let unit = |name: &str| {
            let is_absolute = has_sea_pressure && ["pres", "abs"].iter().any(|start| key(name).starts_with(start));
            quantity::of_column(name).filter(|unit| unit.quantity == quantity && !is_absolute)
        };
        let column = table.column_where(quantity.names()[0], |name| unit(name).is_some())?;
        columns.extend(column.zip(table.names().find_map(unit)));
    }
    Ok(columns)
}

#[cfg(test)]
mod tests {
    use crate::readers::format::parse;

    #[test]
    fn a_cast_is_the_same_in_each_spelling() {
        for text in [
            "depth_m,speed_mps\n0,1524\n3.048,1493.52\n",
            "Speed and depth at lat 50 lon -4\ndepth speed\nm m/s\n0 1524\n3.048 1493.52\n",
            "Sound Speed (ft/s);Depth (ft)\n4900;10\n5000;0\n;20\n",
            "% Start latitude,50\n% Start longitude,-4\n% \nPressure (Decibar),Depth (Meter),\
             Specific conductance (MicroSiemens per Centimeter),Sound velocity (Meters per Second)\n\
             0,0,5e4,1524\n3.1,3.048,5e4,1493.52\n",
            "station,lat,lon,depth,sound_speed\nA,50,-4,0,1524\nA,50,-4,3.048,1493.52\nB,51,-4,1,1400\n",
        ] {
            assert_eq!(parse(text, "").unwrap().sound_speed, [(0.0, 1524.0), (3.048, 1493.52)], "{text}");
        }
    }

    #[test]
    fn fresh_water_has_its_published_speed() {
        // Del Grosso and Mader (1972): 1482.34 m/s at 20 °C.
        let read = parse("depth,temp,salinity\n0,20,0\n", "").unwrap();
        assert!((read.sound_speed[0].1 - 1482.34).abs() < 0.1 && read.warns_of("computed"));
    }

    #[test]
    fn a_missing_unit_is_not_guessed_and_a_wrong_one_is_caught() {
        assert!(parse("depth,temp,conductivity\n1,10,3.8\n", "").unwrap_err().message.contains("mS/cm"));
        assert!(parse("depth,speed\n1,4900\n", "").unwrap_err().message.contains("1350 to 1800 m/s"));
    }
}
