//! `shoal init`: a commented mission to start from.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use shoal_protocol::problem::Problem;
use shoal_simulator::Scenario;

use crate::output;

const TEMPLATE: &str = include_str!("template.toml");

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to put mission.toml in
    dir: PathBuf,
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let (mission, schema) = (args.dir.join("mission.toml"), args.dir.join("mission.schema.json"));
    let failed = |path: &PathBuf, error: io::Error| match error.kind() {
        io::ErrorKind::AlreadyExists => Problem::new(path.display(), None, "it exists already. Choose another folder."),
        _ => Problem::new(path.display(), None, format!("cannot write here: {error}. Choose another folder.")),
    };
    fs::create_dir_all(&args.dir).map_err(|error| failed(&args.dir, error))?;
    File::create_new(&mission)
        .and_then(|mut file| file.write_all(TEMPLATE.as_bytes()))
        .map_err(|error| failed(&mission, error))?;
    if !schema.exists() {
        fs::write(&schema, format!("{:#}\n", Scenario::schema())).map_err(|error| failed(&schema, error))?;
    }
    let path = mission.display();
    output::print(format_args!(
        "Wrote {path}. Edit it, then:\n  shoal check {path}\n  shoal sim {path}\n  shoal demo {path}"
    ))
}
