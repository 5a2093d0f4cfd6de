//! `shoal sim`: one run on a virtual clock, or a campaign of them.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use shoal_protocol::problem::Problem;
use shoal_simulator::{RunFolder, Scenario};

use crate::{campaign, output};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[arg(help = crate::scenario_help())]
    scenario: PathBuf,
    /// Instead of the scenario's own
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Run every seed from A to B, on all cores
    #[arg(long, value_name = "A..B", value_parser = campaign::parse_seeds, conflicts_with = "seed")]
    seeds: Option<RangeInclusive<u64>>,
    /// Run only the Ith of N shares of the seeds, counting from 1
    #[arg(long, value_name = "I/N", value_parser = campaign::parse_shard, requires = "seeds")]
    shard: Option<(usize, usize)>,
    /// Where the results go [default: a new folder under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the results that are already in DIR
    #[arg(long)]
    force: bool,
    /// Add each vehicle's log and the coordinator's, under logs/
    #[arg(long, conflicts_with = "seeds")]
    record: bool,
    /// Do not tell the story of the run
    #[arg(long, short)]
    quiet: bool,
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Problem> {
    let scenario = Arc::new(Scenario::load(&args.scenario)?);
    output::warn(&scenario.estimate().warnings);
    let claim = |suffix: String| {
        RunFolder::claim(args.out.as_deref(), &format!("{}-{suffix}", scenario.mission().name), args.force)
    };
    if let Some(seeds) = args.seeds.clone() {
        let suffix = format!("seeds-{}-{}", seeds.start(), seeds.end());
        let seeds = campaign::share(seeds, args.shard)?;
        return campaign::run(&scenario, &seeds, &claim(suffix)?);
    }
    let seed = args.seed.unwrap_or(scenario.seed());
    let folder = claim(seed.to_string())?;
    let tell = if args.quiet { |_: &_| {} } else { output::narrate };
    let summary = match args.record {
        true => shoal_simulator::run_recorded(&scenario, seed, folder.clone(), tell)?,
        false => shoal_simulator::run(&scenario, seed, Some(folder.clone()), tell)?,
    };
    output::print_summary(&summary, &folder)
}
