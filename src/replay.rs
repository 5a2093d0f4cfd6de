//! `shoal replay`: runs a log through this release's code, and reports whether it makes the same decisions.

use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::Value;
use shoal_files::log::replay::{self, Difference, Rerun};
use shoal_files::log::{self, Ending, Start};
use shoal_io::keys::COORDINATOR;
use shoal_protocol::problem::Problem;

use crate::output;

/// A value is truncated to this many characters when it is printed.
const MAX_CHARACTERS: usize = 600;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// An agent's or the coordinator's log. The logs from its restarts (NAME.2.mcap and on) are replayed too
    log: PathBuf,
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Problem> {
    let (mut confirmed, mut damage) = (0, None);
    for part in log::parts(&args.log) {
        let (findings, name) = (replay::check(&part, rerun)?, part.display());
        if let Some([from, to]) = findings.span {
            let steps = findings.same;
            output::print(format_args!(
                "{name}: the same decisions in {steps} steps, from {:.1} s to {:.1} s",
                from.0, to.0
            ))?;
        }
        if let Some(Difference { step, time, input, place, recorded, today, .. }) = findings.difference {
            let [input, recorded, today] = [input, recorded, today].map(shown);
            output::print(format_args!(
                "{name}: step {step}, at {:.1} s, differs in {place}\n  recorded  {recorded}\n  today     {today}\n  \
                 input     {input}",
                time.0
            ))?;
            return Ok(output::verdict(false));
        }
        if findings.skipped > 0 {
            let count = findings.skipped;
            output::note(format_args!("warning: {name} has lost some steps, so {count} after them cannot be checked"));
        }
        match findings.ending {
            Some(Ending::Cut) => output::note(format_args!("warning: {name} is cut short, and was read up to the cut")),
            Some(Ending::Damaged(why)) => {
                let text = format!("it is damaged ({why}), and was replayed only up to there. Copy it again.");
                damage.get_or_insert(Problem::new(name, None, text));
            }
            _ => {}
        }
        confirmed += findings.same;
    }
    let empty = || Problem::new(args.log.display(), None, "it holds no steps of an agent or a coordinator to replay.");
    damage.or_else(|| (confirmed == 0).then(empty)).map_or(Ok(ExitCode::SUCCESS), Err)
}

fn rerun(start: &Start) -> Result<Rerun, String> {
    if start.name == COORDINATOR { shoal_coordinator::actor::rerun(start) } else { shoal_agent::actor::rerun(start) }
}

fn shown(value: Value) -> String {
    let text = if value.is_null() { "nothing".to_owned() } else { value.to_string() };
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((end, _)) => format!("{} ...", &text[..end]),
        None => text,
    }
}
