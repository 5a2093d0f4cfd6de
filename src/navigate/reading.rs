//! Reads a log's odometry and ranges.

use std::collections::BTreeSet;
use std::path::Path;

use shoal_agent::navigation::{LoggedRange, Motion};
use shoal_files::readers::{Column, Row, Table};
use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;

/// The limit on a distance or a coordinate, which leaves room for UTM's northings.
pub(super) const FURTHEST_M: f64 = 1e8;
/// Unix time in seconds stays below this for centuries. In milliseconds it does not.
const LATEST_S: f64 = 1e11;

fn bounded(row: &Row, column: Column, limit: f64, unit: &str) -> Result<f64, Problem> {
    let value = row.number(column)?;
    if value.abs() > limit {
        return Err(
            row.problem(format!("{} is too large to be in {unit}. Correct it or remove the row.", row.text(column)))
        );
    }
    Ok(value)
}

pub(super) fn motions(path: &Path) -> Result<Vec<Motion>, Problem> {
    let names = ["time_s", "forward_m", "starboard_m", "turn_deg"];
    let table = Table::read(path, &names)?;
    let [time, forward, starboard, turn] = names.map(|name| table.column(name));
    let (time, forward, starboard, turn) = (time?, forward?, starboard?, turn?);
    let mut motions: Vec<Motion> = Vec::new();
    for row in table.rows() {
        let row = row?;
        let motion = Motion {
            time: Time(bounded(&row, time, LATEST_S, "seconds")?),
            forward_m: bounded(&row, forward, FURTHEST_M, "metres")?,
            starboard_m: bounded(&row, starboard, FURTHEST_M, "metres")?,
            turn_rad: bounded(&row, turn, 3600.0, "degrees")?.to_radians(),
            over_ground: false,
        };
        match motions.last() {
            Some(last) if motion.time < last.time => {
                return Err(row.problem(format!(
                    "time_s goes back from {} to {}. Each row is the motion since the one before: sort them by time.",
                    last.time.0, motion.time.0
                )));
            }
            Some(last)
                if *last == motion && (motion.forward_m, motion.starboard_m, motion.turn_rad) != (0.0, 0.0, 0.0) =>
            {
                return Err(row.problem(
                    "this row repeats the one before, time and all. Remove it, or give it its own time if the vehicle moved twice.",
                ));
            }
            _ => motions.push(motion),
        }
    }
    Ok(motions)
}

/// Beacons may have any names. They are numbered in the names' order, so that the rows' order changes nothing.
pub(super) fn ranges(path: &Path, motions: &[Motion]) -> Result<Vec<LoggedRange>, Problem> {
    let names = ["time_s", "beacon", "range_m", "beacon_north_m", "beacon_east_m"];
    let table = Table::read(path, &names)?;
    let [time, beacon, range, north, east] = names.map(|name| table.column(name));
    let (time, beacon, range, north, east) = (time?, beacon?, range?, north?, east?);
    let (mut named, mut beacons) = (Vec::new(), BTreeSet::new());
    for row in table.rows() {
        let row = row?;
        // A spreadsheet may write beacon 1 as 1.0 in some rows.
        let name = row.number(beacon).map_or_else(|_| row.text(beacon).to_lowercase(), |number| number.to_string());
        if name.is_empty() {
            return Err(row.problem("beacon is empty. Name the beacon or remove the row."));
        }
        let horizontal_m = bounded(&row, range, FURTHEST_M, "metres")?;
        if horizontal_m < 0.0 {
            return Err(
                row.problem(format!("range_m is {horizontal_m}, below zero. If no reply came, remove the row."))
            );
        }
        let position =
            Vec2::new(bounded(&row, north, FURTHEST_M, "metres")?, bounded(&row, east, FURTHEST_M, "metres")?);
        let time = Time(bounded(&row, time, LATEST_S, "seconds")?);
        beacons.insert(name.clone());
        named.push((name, LoggedRange { time, beacon: 0, beacon_position: position, horizontal_m }));
    }
    if let ([first, .., last], Some((_, example))) = (motions, named.first())
        && !named.iter().any(|(_, range)| (first.time..=last.time).contains(&range.time))
    {
        return Err(table.problem(format!(
            "no range falls within the odometry's times, {} to {} s; the first is at {} s. Put both files on one clock.",
            first.time.0, last.time.0, example.time.0
        )));
    }
    let beacons = Vec::from_iter(beacons);
    let too_many =
        |_| table.problem("there are more than 65,536 beacons. Check that the beacon column holds their names.");
    let number = |(name, range): (String, LoggedRange)| {
        Ok(LoggedRange {
            beacon: u16::try_from(beacons.partition_point(|other| *other < name)).map_err(too_many)?,
            ..range
        })
    };
    named.into_iter().map(number).collect()
}
