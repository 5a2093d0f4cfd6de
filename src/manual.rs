//! `shoal manual` and `shoal completions`: the manual pages and shell completions, from the command line's own help.

use std::path::PathBuf;

use clap::CommandFactory;
use shoal_protocol::problem::Problem;

use crate::{Cli, output};

#[derive(clap::Args)]
pub(crate) struct ManualArgs {
    /// A new folder, for shoal.1 and a page for each command
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

#[derive(clap::Args)]
pub(crate) struct CompletionsArgs {
    shell: clap_complete::Shell,
}

pub(crate) fn pages(ManualArgs { folder }: ManualArgs) -> Result<(), Problem> {
    let written = std::fs::create_dir(&folder).and_then(|()| clap_mangen::generate_to(Cli::command(), &folder));
    written.map_err(|error| {
        Problem::new(folder.display(), None, format!("cannot write here: {error}. Name a new folder."))
    })
}

pub(crate) fn completions(CompletionsArgs { shell }: CompletionsArgs) -> Result<(), Problem> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "shoal", &mut script);
    output::print(String::from_utf8_lossy(&script).trim_end())
}
