//! `shoal ocean`: the simulated water, vehicles and modems, for real agents and a real coordinator to rehearse in.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use shoal_io::port::Device;
use shoal_protocol::problem::Problem;
use shoal_simulator::ocean::{self, OceanMessage, Settings};
use shoal_simulator::{RunFolder, Scenario};

use crate::devices::parse_presented;
use crate::output;
use crate::process::{self, OCEAN, parse_speed};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[arg(help = crate::scenario_help())]
    scenario: PathBuf,
    /// Where the processes join, by TCP. It trusts whoever can reach it
    #[arg(long, value_name = "ADDR", default_value = OCEAN)]
    listen: SocketAddr,
    /// Multiple of real time, as far as the processes keep up
    #[arg(long, value_name = "X", default_value = "1", value_parser = parse_speed)]
    speed: f64,
    /// The random seed, instead of the scenario's own
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Where the results go [default: a new folder under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the results that are already in DIR
    #[arg(long)]
    force: bool,
    /// Present a vehicle's or the coordinator's device where its driver expects it. A path becomes a pseudo-terminal
    #[arg(long, value_name = "NAME=PROTOCOL:PORT", value_parser = parse_presented)]
    device: Vec<(String, Device)>,
    /// Run each `mavlink` device on the ardurover or ardusub in this folder, which are ArduPilot's SITL programs
    #[arg(long, value_name = "DIR", requires = "device")]
    sitl: Option<PathBuf>,
    /// Print JSON lines for a parent process, which must kill and restart processes as the lines direct
    #[arg(long)]
    supervised: bool,
    #[command(flatten)]
    process: process::Args,
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Problem> {
    let scenario = Arc::new(Scenario::load(&args.scenario)?);
    let seed = args.seed.unwrap_or(scenario.seed());
    let folder = RunFolder::claim(args.out.as_deref(), &format!("{}-ocean", scenario.mission().name), args.force)?;
    let (listen, speed, restarts_are_real) = (args.listen, args.speed, args.supervised);
    let settings = Settings {
        scenario,
        seed,
        folder: folder.clone(),
        listen,
        speed,
        restarts_are_real,
        devices: args.device,
        sitl: args.sitl,
    };
    let mut verdict = Ok(ExitCode::SUCCESS);
    let tell = |bulletin| match bulletin {
        _ if args.supervised => drop(output::print(serde_json::json!(bulletin))),
        OceanMessage::Presented(name, device) => drop(output::print(format_args!("{name} has {device}"))),
        OceanMessage::Listening(address) => drop(output::print(format_args!("The ocean is at {address}"))),
        OceanMessage::Event(event) => output::narrate(&event),
        OceanMessage::Kill(name) | OceanMessage::Terminate(name) => tracing::info!("{name} is held still"),
        OceanMessage::Restart(name) => tracing::info!("{name} runs again"),
        OceanMessage::Summary(summary) => verdict = output::print_summary(&summary, &folder),
    };
    args.process.run(None, async |stop| ocean::run(settings, tell, stop.asked()).await)?;
    verdict
}
