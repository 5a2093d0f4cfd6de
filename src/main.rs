//! The command line: parses, calls a crate, prints.

mod agent;
mod campaign;
mod check;
mod coordinator;
mod currents;
mod demo;
mod devices;
mod doctor;
mod export;
mod fit;
mod init;
mod inspect;
mod keys;
mod manual;
mod navigate;
mod ocean;
mod order;
mod output;
mod picture;
mod process;
mod rebuild;
mod replay;
mod report;
mod saving;
mod sim;
mod status;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use shoal_protocol::problem::Problem;
use shoal_simulator::Scenario;

const BAD_INPUT: u8 = 2;

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scenario as real processes on this machine
    Demo(demo::Args),
    /// Run a scenario on a virtual clock, once or over many seeds
    Sim(sim::Args),
    /// Join the shards of a campaign
    Merge(campaign::MergeArgs),
    /// Rebuild a glider's track from the ranges that it stored
    Rebuild(rebuild::Args),
    /// Write a commented mission to start from
    Init(init::Args),
    /// Validate and plan a mission without running it
    Check(check::Args),
    /// Make and keep the fleet's credentials
    Keys(keys::Args),
    /// Run the ship's process
    Coordinator(coordinator::Args),
    /// Show what a running coordinator knows of the fleet
    Status(status::Remote),
    /// Give a running coordinator an order
    Order(order::Args),
    /// Run one vehicle's process
    Agent(agent::Args),
    /// Check a vehicle's keys, clock, devices and reach to the ship before launch
    Doctor(doctor::Args),
    /// Run the simulated sea, for a coordinator and agents to rehearse in
    Ocean(ocean::Args),
    /// Run a recorded log through today's code, and show the first decision that differs
    Replay(replay::Args),
    /// Make a report and GeoJSON tracks from a sortie's logs
    Report(report::Args),
    /// Write the samples in vehicles' logs, each with its smoothed position, as CSV, GeoJSON or NetCDF
    Export(export::Args),
    /// Print the JSON Schema of mission files, for editors
    Schema {
        /// Of vehicles' model files instead
        #[arg(long)]
        model: bool,
    },
    /// Show what was read from a route, area, fence or sound-speed file, as JSON
    Inspect(inspect::Args),
    /// Run the vehicles' estimator on a recorded log of odometry and ranges
    Navigate(navigate::Args),
    /// Fit a model file's drag and added mass to a vehicle's own log
    Fit(fit::Args),
    /// Encode or decode the progressive stream in which pictures travel by sound
    Picture(picture::Args),
    /// Make an absolute current profile from a Teledyne PD0 file
    Currents(currents::Args),
    /// Write the manual pages
    Manual(manual::ManualArgs),
    /// Print a shell's completion script
    Completions(manual::CompletionsArgs),
}

fn scenario_help() -> String {
    format!(
        "A mission or scenario file, or a built-in one: {}",
        Scenario::built_in_names().collect::<Vec<_>>().join(", ")
    )
}

fn run(command: Command) -> Result<ExitCode, Problem> {
    let done = |()| ExitCode::SUCCESS;
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Sim(args) => sim::run(args),
        Command::Merge(args) => campaign::merge(args),
        Command::Rebuild(args) => rebuild::run(args).map(done),
        Command::Init(args) => init::run(args).map(done),
        Command::Check(args) => check::run(args).map(done),
        Command::Keys(args) => keys::run(args).map(done),
        Command::Coordinator(args) => coordinator::run(args).map(done),
        Command::Status(args) => status::run(args).map(done),
        Command::Order(args) => order::run(args),
        Command::Agent(args) => agent::run(args).map(done),
        Command::Doctor(args) => Ok(doctor::run(args)),
        Command::Manual(args) => manual::pages(args).map(done),
        Command::Completions(args) => manual::completions(args).map(done),
        Command::Ocean(args) => ocean::run(args),
        Command::Replay(args) => replay::run(args),
        Command::Report(args) => report::run(args).map(done),
        Command::Export(args) => export::run(args).map(done),
        Command::Schema { model } => {
            output::print(format_args!("{:#}", if model { Scenario::model_schema() } else { Scenario::schema() }))
                .map(done)
        }
        Command::Inspect(args) => inspect::run(args).map(done),
        Command::Fit(args) => fit::run(args).map(done),
        Command::Picture(args) => picture::run(args).map(done),
        Command::Currents(args) => currents::run(args).map(done),
        Command::Navigate(args) => navigate::run(args).map(done),
    }
}

fn main() -> ExitCode {
    run(Cli::parse().command).unwrap_or_else(|problem| {
        output::note(problem);
        ExitCode::from(BAD_INPUT)
    })
}
