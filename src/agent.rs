//! `shoal agent`: the process that runs on one vehicle.

use std::path::PathBuf;

use shoal_agent::live::{self, Devices, Settings};
use shoal_shared::keys::Credentials;
use shoal_shared::problem::Problem;

use crate::process::{self, OCEAN, SHIP, parse_address};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// This vehicle's file from `shoal keys`
    #[arg(long, value_name = "FILE")]
    keys: PathBuf,
    /// Where the coordinator listens
    #[arg(long, value_name = "HOST:PORT", default_value = SHIP, value_parser = parse_address)]
    ship: String,
    /// The folder for its memory [default: state/NAME]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// The folder for its logs [default: logs/ in the state folder]
    #[arg(long, value_name = "DIR")]
    logs: Option<PathBuf>,
    /// Rehearse in `shoal ocean`, on its clock
    #[arg(long, value_name = "HOST:PORT", num_args = 0..=1, default_missing_value = OCEAN, value_parser = parse_address)]
    ocean: Option<String>,
    #[command(flatten)]
    process: process::Args,
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let credentials = Credentials::of_vehicle(&args.keys)?;
    let state = args.state.unwrap_or_else(|| PathBuf::from("state").join(&credentials.identity().name));
    let logs = args.logs.unwrap_or_else(|| state.join("logs"));
    let devices = Devices { ocean: args.ocean, ..Devices::default() };
    let settings = Settings { credentials, ship: args.ship, state, logs, devices };
    args.process.run(None, async |stop| live::run(settings, stop.asked()).await)
}
