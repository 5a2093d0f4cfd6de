//! Runs one scenario over many seeds, on all cores. The seeds can be split into shards, which merge to the same result
//! as a single run.

mod page;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use shoal_files::readers;
use shoal_protocol::problem::Problem;

use crate::scenario::Scenario;
use crate::scoring::RunFolder;
use crate::summary::Summary;

/// Each seed's row is held in memory until the end.
pub const MAX_SEEDS: u64 = 1_000_000;

/// The columns of `runs.csv` that are not figures: `FIRST` come before the figures, and `LAST` after them.
const FIRST: [&str; 2] = ["seed", "passed"];
const LAST: [&str; 4] = ["faults", "failures", "command", "format"];
/// The figures that every run has. Those particular to a task follow them.
const FIGURES: [&str; 11] = [
    "duration_s",
    "launched",
    "recovered",
    "coverage",
    "separation_min_m",
    "navigation_rms_m",
    "containment",
    "radius95_rms_m",
    "formation_rms_m",
    "line_entry_max_m",
    "status_bytes_max",
];

/// These come after every other column, so that none of those has moved.
const SITE_FIGURES: [&str; 5] =
    ["reported_coverage", "bounds_breach_max_m", "vessel_distance_min_m", "altitude_rms_m", "hull_gap_min_m"];

/// A row of `runs.csv`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    pub seed: u64,
    pub passed: bool,
    figures: BTreeMap<String, f64>,
    faults: String,
    pub failures: String,
    /// The command that runs this seed alone.
    pub command: String,
}

fn figure_names(rows: &[Row]) -> Vec<&str> {
    let more: BTreeSet<&str> = rows.iter().flat_map(|row| row.figures.keys()).map(String::as_str).collect();
    FIGURES
        .into_iter()
        .chain(more.into_iter().filter(|name| !FIGURES.contains(name) && !SITE_FIGURES.contains(name)))
        .collect()
}

/// The distribution of one figure over the seeds.
#[non_exhaustive]
pub struct Spread {
    pub name: String,
    /// In ascending order, and never empty.
    values: Vec<f64>,
}

impl Spread {
    pub fn mean(&self) -> f64 {
        self.values.iter().sum::<f64>() / self.values.len() as f64
    }

    /// A `share` of 0 gives the minimum, and 1 the maximum.
    pub fn quantile(&self, share: f64) -> f64 {
        self.values[((self.values.len() - 1) as f64 * share.clamp(0.0, 1.0)).round() as usize]
    }
}

pub fn spreads(rows: &[Row]) -> Vec<Spread> {
    let spread = |name: &str| {
        let mut values: Vec<f64> =
            rows.iter().filter_map(|row| row.figures.get(name).copied()).filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        (!values.is_empty()).then_some(Spread { name: name.to_owned(), values })
    };
    figure_names(rows).into_iter().chain(SITE_FIGURES).filter_map(spread).collect()
}

/// The seeds of shard `index` (counted from 1) of `count`: every `count`th seed.
pub fn shard(seeds: RangeInclusive<u64>, index: usize, count: usize) -> Vec<u64> {
    seeds.skip(index.saturating_sub(1)).step_by(count.max(1)).collect()
}

/// Runs the seeds in parallel. `done` is called as each run ends, in any order.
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
    let all = serde_json::json!(summary);
    let common =
        FIGURES.into_iter().chain(SITE_FIGURES).filter_map(|name| Some((name.to_owned(), all[name].as_f64()?)));
    Row {
        seed: summary.seed,
        passed: summary.passed,
        figures: common.chain(summary.task).collect(),
        faults: summary.faults.join("; "),
        failures: summary.failures.join("; "),
        command: format!("shoal sim {quoted} --seed {}", summary.seed),
    }
}

impl Row {
    fn read(mut cells: BTreeMap<String, String>) -> Option<Self> {
        let [seed, passed] = FIRST.map(|name| cells.remove(name));
        let [faults, failures, command, format] = LAST.map(|name| cells.remove(name));
        format.filter(|format| format == "1")?;
        let figures =
            cells.into_iter().filter(|(_, cell)| !cell.is_empty()).map(|(name, cell)| Some((name, cell.parse().ok()?)));
        let (seed, passed, figures) = (seed?.parse().ok()?, passed?.parse().ok()?, figures.collect::<Option<_>>()?);
        Some(Self { seed, passed, figures, faults: faults?, failures: failures?, command: command? })
    }

    fn campaign(&self) -> &str {
        self.command.trim_start_matches("shoal sim ").rsplit_once(" --seed ").map_or("", |(scenario, _)| scenario)
    }
}

/// Writes `runs.csv` and `report.html`.
pub fn write(folder: &RunFolder, rows: &[Row]) -> Result<(), Problem> {
    let mut table = csv::Writer::from_writer(Vec::new());
    let names = figure_names(rows);
    let cells = |row: &Row| {
        let figure = |&name: &&str| row.figures.get(name).map(f64::to_string).unwrap_or_default();
        let last = [row.faults.as_str(), &row.failures, &row.command, "1"].map(str::to_owned);
        [row.seed.to_string(), row.passed.to_string()]
            .into_iter()
            .chain(names.iter().map(figure))
            .chain(last)
            .chain(SITE_FIGURES.iter().map(figure))
            .collect::<Vec<_>>()
    };
    let header = table.write_record(FIRST.iter().chain(&names).chain(&LAST).chain(&SITE_FIGURES));
    let written = header.and_then(|()| rows.iter().try_for_each(|row| table.write_record(cells(row))));
    let written = written.map_err(|error| error.to_string());
    let bytes = written.and_then(|()| table.into_inner().map_err(|error| error.to_string()));
    folder.write("runs.csv", bytes.map_err(|why| Problem::new(folder.path().display(), None, why))?)?;
    folder.write("report.html", page::render(rows))
}

/// The rows of several shards, each a folder or its `runs.csv`, in the order of their seeds.
pub fn merge(shards: &[impl AsRef<Path>]) -> Result<Vec<Row>, Problem> {
    let mut merged = BTreeMap::<u64, Row>::new();
    for shard in shards.iter().map(AsRef::as_ref) {
        let path = if shard.is_dir() { shard.join("runs.csv") } else { shard.to_path_buf() };
        let text = readers::read_text(&path)?;
        for (index, row) in
            csv::Reader::from_reader(text.as_bytes()).deserialize::<BTreeMap<String, String>>().enumerate()
        {
            let problem = |text: String| Problem::new(path.display(), Some(index + 2), text);
            let unreadable =
                || problem("this is no row of format 1. Give a runs.csv as `shoal sim --seeds` wrote it.".to_owned());
            let row = row.ok().and_then(Row::read).ok_or_else(unreadable)?;
            let conflict = match merged.get(&row.seed).or(merged.values().next()) {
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
