//! The columns that every format has, and the naming of the channels' columns beside them.

use std::collections::BTreeSet;

use chrono::{DateTime, Datelike, Timelike};

use super::dataset::Row;

/// The columns before the channels, in CSV and GeoJSON.
pub(super) const FIXED: [&str; 9] =
    ["time_s", "utc", "vehicle", "lat", "lon", "north_m", "east_m", "depth_m", "radius95_m"];

/// Times are given to a millisecond and distances to a millimetre, which is also about this much of a degree.
const STEPS_PER_UNIT: f64 = 1e3;
const STEPS_PER_DEGREE: f64 = 1e8;

/// A row's numbers, rounded, so that all formats give the same.
pub(super) struct Numbers {
    pub(super) time_s: f64,
    pub(super) lat: Option<f64>,
    pub(super) lon: Option<f64>,
    pub(super) north_m: Option<f64>,
    pub(super) east_m: Option<f64>,
    pub(super) depth_m: Option<f64>,
    pub(super) radius95_m: Option<f64>,
}

impl Numbers {
    pub(super) fn of(row: &Row) -> Self {
        // Adding zero turns minus zero into zero.
        let round = |value: f64, steps: f64| (value * steps).round() / steps + 0.0;
        let (lat_lon, place) = (row.lat_lon(), row.place);
        Self {
            time_s: round(row.time.0, STEPS_PER_UNIT),
            lat: lat_lon.map(|it| round(it.lat, STEPS_PER_DEGREE)),
            lon: lat_lon.map(|it| round(it.lon, STEPS_PER_DEGREE)),
            north_m: place.map(|it| round(it.position.x, STEPS_PER_UNIT)),
            east_m: place.map(|it| round(it.position.y, STEPS_PER_UNIT)),
            depth_m: row.depth_m.map(|it| round(it, STEPS_PER_UNIT)),
            radius95_m: place.map(|it| round(it.radius95_m, STEPS_PER_UNIT)),
        }
    }

    /// In the order of [`FIXED`], from `lat` on.
    pub(super) fn place(&self) -> [Option<f64>; 6] {
        [self.lat, self.lon, self.north_m, self.east_m, self.depth_m, self.radius95_m]
    }
}

/// Such as `2026-03-01T12:00:00.250Z`. `None` in a rehearsal.
pub(super) fn utc(row: &Row) -> Option<String> {
    let at = DateTime::from_timestamp_millis((row.unix_s()? * 1e3).round() as i64)?;
    let date = format!("{:04}-{:02}-{:02}", at.year(), at.month(), at.day());
    Some(format!("{date}T{:02}:{:02}:{:02}.{:03}Z", at.hour(), at.minute(), at.second(), at.timestamp_subsec_millis()))
}

/// A different name for each channel, made `legal` for a format, and numbered if it would be `reserved` or another's.
pub(super) fn names(channels: &[String], reserved: &[&str], legal: impl Fn(&str) -> String) -> Vec<String> {
    let is_kept = |name: &str| legal(name) == name && !reserved.contains(&name);
    // Names that need no change come first, so that a changed one never takes theirs.
    let kept = channels.iter().map(String::as_str).filter(|name| is_kept(name));
    let mut taken: BTreeSet<String> = kept.chain(reserved.iter().copied()).map(str::to_owned).collect();
    let name_of = |channel: &String| {
        if is_kept(channel) {
            return channel.clone();
        }
        let base = legal(channel);
        let (mut name, mut number) = (base.clone(), 1);
        while !taken.insert(name.clone()) {
            number += 1;
            name = format!("{base}_{number}");
        }
        name
    };
    channels.iter().map(name_of).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_changed_name_gives_way_to_one_that_needs_no_change() {
        let channels = ["a b", "a_b", "lat", "lat_2"].map(str::to_owned);
        let names = super::names(&channels, &["lat"], |name| name.replace(' ', "_"));
        assert_eq!(names, ["a_b_2", "a_b", "lat_3", "lat_2"]);
    }
}
