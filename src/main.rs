//! The command line: parses, calls a crate, prints.

mod inspect;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

const BAD_INPUT: u8 = 2;

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show what was read from a route, area, fence or sound-speed file, as JSON
    Inspect(inspect::Args),
}

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Inspect(args) => inspect::run(args),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(problem) => {
            // With standard error closed, the exit status still tells.
            let _ = writeln!(io::stderr(), "{problem}");
            ExitCode::from(BAD_INPUT)
        }
    }
}
