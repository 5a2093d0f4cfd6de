//! One scenario over many seeds, on all cores, in shards that merge to the same result.

mod page;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use shoal_shared::files;
use shoal_shared::problem::Problem;

use crate::record::{RunFolder, Summary};
use crate::scenario::Scenario;

/// Each seed's row is held in memory until the end.
pub const MOST_SEEDS: u64 = 1_000_000;

/// A row of `runs.csv`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    pub seed: u64,
    pub passed: bool,
    duration_s: f64,
    launched: u32,
    recovered: u32,
    coverage: Option<f64>,
    separation_min_m: Option<f64>,
    navigation_rms_m: Option<f64>,
    containment: Option<f64>,
    radius95_rms_m: Option<f64>,
    formation_rms_m: Option<f64>,
    line_entry_max_m: Option<f64>,
    status_bytes_max: Option<u32>,
    faults: String,
    pub failures: String,
    /// The command that runs this seed alone.
    pub command: String,
    format: u32,
}

type Figure = (&'static str, fn(&Row) -> Option<f64>);

const FIGURES: [Figure; 9] = [
    ("duration_s", |row| Some(row.duration_s)),
    ("recovered", |row| Some(row.recovered.into())),
    ("coverage", |row| row.coverage),
    ("separation_min_m", |row| row.separation_min_m),
    ("navigation_rms_m", |row| row.navigation_rms_m),
    ("containment", |row| row.containment),
    ("radius95_rms_m", |row| row.radius95_rms_m),
    ("formation_rms_m", |row| row.formation_rms_m),
    ("line_entry_max_m", |row| row.line_entry_max_m),
];

/// How one figure fell out over the seeds.
#[non_exhaustive]
pub struct Spread {
    pub name: &'static str,
    /// Least first. Never empty.
    values: Vec<f64>,
}

impl Spread {
    pub fn mean(&self) -> f64 {
        self.values.iter().sum::<f64>() / self.values.len() as f64
    }

    /// 0 for the least, 1 for the greatest.
    pub fn quantile(&self, share: f64) -> f64 {
        self.values[((self.values.len() - 1) as f64 * share.clamp(0.0, 1.0)).round() as usize]
    }
}

pub fn spreads(rows: &[Row]) -> Vec<Spread> {
    let spread = |(name, figure): Figure| {
        let mut values: Vec<f64> = rows.iter().filter_map(figure).filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        (!values.is_empty()).then_some(Spread { name, values })
    };
    FIGURES.into_iter().filter_map(spread).collect()
}

/// Shard `index` of `count`, from 1, takes every `count`th seed.
pub fn shard(seeds: RangeInclusive<u64>, index: usize, count: usize) -> Vec<u64> {
    seeds.skip(index.saturating_sub(1)).step_by(count.max(1)).collect()
}

/// `done` is told of each run as it ends, in any order.
pub fn run(scenario: &Arc<Scenario>, seeds: &[u64], done: impl Fn(&Row) + Sync) -> Result<Vec<Row>, Problem> {
    let one = |&seed: &u64| {
        let row = row(scenario, crate::run(scenario, seed, None, |_| {})?);
        done(&row);
        Ok(row)
    };
    seeds.par_iter().with_max_len(1).map(one).collect()
}

fn row(scenario: &Scenario, summary: Summary) -> Row {
    let name = scenario.source().name();
    let plain = name.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    let quoted = if plain { name.to_owned() } else { format!("'{}'", name.replace('\'', r"'\''")) };
    Row {
        seed: summary.seed,
        passed: summary.passed,
        duration_s: summary.duration_s,
        launched: summary.launched,
        recovered: summary.recovered,
        coverage: summary.coverage,
        separation_min_m: summary.separation_min_m,
        navigation_rms_m: summary.navigation_rms_m,
        containment: summary.containment,
        radius95_rms_m: summary.radius95_rms_m,
        formation_rms_m: summary.formation_rms_m,
        line_entry_max_m: summary.line_entry_max_m,
        status_bytes_max: summary.status_bytes_max,
        faults: summary.faults.join("; "),
        failures: summary.failures.join("; "),
        command: format!("shoal sim {quoted} --seed {}", summary.seed),
        format: summary.format,
    }
}

impl Row {
    fn campaign(&self) -> &str {
        self.command.trim_start_matches("shoal sim ").rsplit_once(" --seed ").map_or("", |(scenario, _)| scenario)
    }
}

/// Writes `runs.csv` and `report.html`.
pub fn write(folder: &RunFolder, rows: &[Row]) -> Result<(), Problem> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let written = rows.iter().try_for_each(|row| table.serialize(row)).map_err(|error| error.to_string());
    let bytes = written.and_then(|()| table.into_inner().map_err(|error| error.to_string()));
    folder.write("runs.csv", bytes.map_err(|why| Problem::new(folder.path().display(), None, why))?)?;
    folder.write("report.html", page::render(rows))
}

/// The rows of several shards, each a folder or its `runs.csv`, in the order of their seeds.
pub fn merge(shards: &[impl AsRef<Path>]) -> Result<Vec<Row>, Problem> {
    let mut merged = std::collections::BTreeMap::<u64, Row>::new();
    for shard in shards.iter().map(AsRef::as_ref) {
        let path = if shard.is_dir() { shard.join("runs.csv") } else { shard.to_path_buf() };
        let text = files::read_text(&path)?;
        for (index, row) in csv::Reader::from_reader(text.as_bytes()).deserialize::<Row>().enumerate() {
            let problem = |text: String| Problem::new(path.display(), Some(index + 2), text);
            let row =
                row.map_err(|error| problem(format!("{error}. Give a runs.csv as `shoal sim --seeds` wrote it.")))?;
            let conflict = match merged.get(&row.seed).or(merged.values().next()) {
                _ if row.format != 1 => format!("it is in format {}. Upgrade shoal", row.format),
                Some(other) if other.campaign() != row.campaign() => {
                    format!("it is of {}, not {}. Merge one scenario's shards", row.campaign(), other.campaign())
                }
                Some(other) if other.seed == row.seed && *other != row => {
                    format!("another shard has other figures for seed {}. Run both with one file and release", row.seed)
                }
                _ => {
                    merged.insert(row.seed, row);
                    continue;
                }
            };
            return Err(problem(format!("{conflict}.")));
        }
    }
    Ok(merged.into_values().collect())
}
