//! `shoal sim --seeds`, and `shoal merge` for its shards.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use indicatif::{ProgressBar, ProgressStyle};
use shoal_protocol::problem::Problem;
use shoal_simulator::campaign::{self, Row};
use shoal_simulator::{RunFolder, Scenario};

use crate::output;

/// Only this many failures are printed. The report lists them all.
const PRINTED_FAILURES: usize = 20;

#[derive(clap::Args)]
pub(crate) struct MergeArgs {
    /// Each shard's folder
    #[arg(required = true, value_name = "SHARD")]
    shards: Vec<PathBuf>,
    /// Where the merged results go [default: a new folder under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the results that are already in DIR
    #[arg(long)]
    force: bool,
}

pub(crate) fn parse_seeds(text: &str) -> Result<RangeInclusive<u64>, String> {
    let ends =
        text.split_once("..").and_then(|(a, b)| a.parse::<u64>().ok().zip(b.trim_start_matches('=').parse().ok()));
    match ends {
        Some((a, b)) if a <= b && b - a < campaign::MAX_SEEDS => Ok(a..=b),
        _ => Err(format!("give the first and last seed, such as 1..100, at most {} in all", campaign::MAX_SEEDS)),
    }
}

pub(crate) fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let parts = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    parts
        .filter(|(index, count)| (1..=*count).contains(index))
        .ok_or("give which of how many, from 1/N to N/N".to_owned())
}

pub(crate) fn share(seeds: RangeInclusive<u64>, shard: Option<(usize, usize)>) -> Result<Vec<u64>, Problem> {
    let (index, count) = shard.unwrap_or((1, 1));
    let seeds = campaign::shard(seeds, index, count);
    match seeds.is_empty() {
        true => Err(Problem::new("--shard", None, "this shard has no seeds. Use no more shards than seeds.")),
        false => Ok(seeds),
    }
}

pub(crate) fn run(scenario: &Arc<Scenario>, seeds: &[u64], folder: &RunFolder) -> Result<ExitCode, Problem> {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} seeds, {eta} left {msg}");
    let bar = ProgressBar::new(seeds.len() as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let rows = campaign::run(scenario, seeds, |row| {
        bar.inc(1);
        if !row.passed {
            bar.set_message(format!("(seed {} failed)", row.seed));
        }
    });
    bar.finish_and_clear();
    conclude(&rows?, folder)
}

pub(crate) fn merge(args: MergeArgs) -> Result<ExitCode, Problem> {
    let rows = campaign::merge(&args.shards)?;
    let absent = rows.windows(2).map(|pair| pair[1].seed - pair[0].seed - 1).sum::<u64>();
    if absent > 0 {
        output::warn(&[format!("{absent} seeds between the first and the last are in no shard. Is one missing?")]);
    }
    conclude(&rows, &RunFolder::claim(args.out.as_deref(), "merged", args.force)?)
}

fn conclude(rows: &[Row], folder: &RunFolder) -> Result<ExitCode, Problem> {
    campaign::write(folder, rows)?;
    let failed: Vec<&Row> = rows.iter().filter(|row| !row.passed).collect();
    let mut lines = vec![format!("{} of {} seeds passed", rows.len() - failed.len(), rows.len())];
    lines.push(format!("  {:<24}{:>13}{:>13}{:>13}", "", "least", "mean", "most"));
    for spread in campaign::spreads(rows) {
        lines.push(format!(
            "  {:<24}{:>13.3}{:>13.3}{:>13.3}",
            spread.name,
            spread.quantile(0.0),
            spread.mean(),
            spread.quantile(1.0)
        ));
    }
    lines.extend(failed.iter().take(PRINTED_FAILURES).map(|row| format!("  {}   # {}", row.command, row.failures)));
    lines.push(format!("  report: {}", folder.path().join("report.html").display()));
    output::print(lines.join("\n"))?;
    Ok(output::verdict(failed.is_empty()))
}
