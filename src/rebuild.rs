//! `shoal rebuild`: a glider's track, from the ranges that it stored and the floats' positions.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use shoal_agent::navigation::{StoredRange, rebuild};
use shoal_files::readers::Table;
use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;

const COLUMNS: [&str; 4] = ["time_s", "range_m", "beacon_north_m", "beacon_east_m"];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// CSV with time_s, range_m, beacon_north_m and beacon_east_m
    #[arg(long, value_name = "FILE")]
    ranges: PathBuf,
    /// Where the glider was launched, in metres
    #[arg(long, value_name = "N,E", allow_hyphen_values = true, value_parser = parse_start)]
    start: Vec2,
    /// A new file for the track: time_s, north_m, east_m and radius95_m at each range
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

fn parse_start(text: &str) -> Result<Vec2, String> {
    let parts = text.split_once(',').and_then(|(north, east)| north.trim().parse().ok().zip(east.trim().parse().ok()));
    parts
        .map(|(north, east)| Vec2::new(north, east))
        .filter(|start| start.norm().is_finite())
        .ok_or("give metres north and east, such as 0,-10000".to_owned())
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let table = Table::read(&args.ranges, &COLUMNS)?;
    let columns = COLUMNS.iter().map(|name| table.column(name)).collect::<Result<Vec<_>, _>>()?;
    let mut ranges = Vec::new();
    for row in table.rows() {
        let row = row?;
        let [time_s, range_m, north_m, east_m] = [0, 1, 2, 3].map(|i| row.number(columns[i]));
        ranges.push(StoredRange { time: Time(time_s?), float: Vec2::new(north_m?, east_m?), range_m: range_m? });
    }
    ranges.sort_by(|a, b| a.time.0.total_cmp(&b.time.0));
    let track = rebuild(args.start, &ranges);
    let row = |(range, (at, radius_m)): (&StoredRange, &(Vec2, f64))| {
        format!("{},{:.1},{:.1},{radius_m:.1}\n", range.time.0, at.x, at.y)
    };
    let text = format!("time_s,north_m,east_m,radius95_m\n{}", ranges.iter().zip(&track).map(row).collect::<String>());
    let written = File::create_new(&args.out).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| {
        Problem::new(args.out.display(), None, format!("cannot be written: {error}. Choose another --out."))
    })?;
    crate::output::print(format_args!("Wrote {} positions to {}", track.len(), args.out.display()))
}
