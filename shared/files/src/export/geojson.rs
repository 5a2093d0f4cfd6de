//! Writes a dataset as GeoJSON (RFC 7946): a point for each row, with the CSV's columns as its properties.

use std::io::{self, Write};

use serde_json::{Value, to_writer};

use super::columns::{self, FIXED, Numbers};
use super::dataset::Dataset;

/// Where the numbers that say a row's place begin among the fixed columns.
const FIRST_PLACE_COLUMN: usize = 3;

pub(super) fn write(dataset: &Dataset, out: &mut impl Write) -> io::Result<()> {
    let names = columns::names(dataset.channels(), &FIXED, str::to_owned);
    let names = FIXED[FIRST_PLACE_COLUMN..].iter().copied().chain(names.iter().map(String::as_str));
    let keys: Vec<String> = names.map(|name| format!(",{}:", Value::from(name))).collect();
    out.write_all(br#"{"type":"FeatureCollection","features":["#)?;
    let mut separator = "";
    dataset.for_each(|row| {
        let numbers = Numbers::of(row);
        write!(out, "{}\n{{\"type\":\"Feature\",\"geometry\":", std::mem::replace(&mut separator, ","))?;
        match numbers.lon.zip(numbers.lat) {
            Some((lon, lat)) => {
                let height_m = numbers.depth_m.map(|depth_m| format!(",{}", 0.0 - depth_m)).unwrap_or_default();
                write!(out, r#"{{"type":"Point","coordinates":[{lon},{lat}{height_m}]}}"#)?;
            }
            None => out.write_all(b"null")?,
        }
        let (time_s, utc) = (Value::from(numbers.time_s), Value::from(columns::utc(row)));
        write!(out, r#","properties":{{"time_s":{time_s},"utc":{utc},"vehicle":"#)?;
        to_writer(&mut *out, &row.trajectory.vehicle)?;
        for (key, number) in keys.iter().zip(numbers.place().iter().chain(row.values)) {
            if let Some(number) = number {
                out.write_all(key.as_bytes())?;
                to_writer(&mut *out, number)?;
            }
        }
        out.write_all(b"}}")
    })?;
    out.write_all(b"\n]}\n")
}
