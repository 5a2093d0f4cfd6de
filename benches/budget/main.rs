//! What Shoal costs to run, and where one acoustic channel runs out. `docs/performance.md` has the results.
//!
//! `cargo bench` runs every part; `cargo bench -- cost step` runs some. It needs Linux, and a machine that is otherwise idle.

mod channel;
mod live;
mod missions;
mod process;
mod simulated;

use std::path::Path;
use std::process::ExitCode;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
/// Given a folder to work in.
type Part = fn(&Path) -> Outcome;

const PARTS: [(&str, Part); 8] = [
    ("cost", simulated::cost),
    ("length", simulated::length),
    ("campaign", simulated::campaign),
    ("step", simulated::step),
    ("channel", channel::table),
    ("agent", live::agent),
    ("day", live::day),
    ("demo", live::demo),
];

fn run() -> Outcome {
    let asked: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let names = PARTS.map(|(name, _)| name);
    if let Some(unknown) = asked.iter().find(|word| !names.contains(&word.as_str())) {
        return Err(format!("there is no part `{unknown}`. Choose among {}.", names.join(", ")).into());
    }
    for (name, part) in PARTS.iter().filter(|(name, _)| asked.is_empty() || asked.iter().any(|word| word == name)) {
        println!("\n== {name}");
        part(tempfile::tempdir()?.path())?;
    }
    Ok(())
}

fn main() -> ExitCode {
    run().inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
