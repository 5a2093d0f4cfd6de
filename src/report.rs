//! `shoal report`: a report and GeoJSON tracks, from the logs of a day at sea.

use std::fs;
use std::path::{Path, PathBuf};

use shoal_protocol::problem::Problem;

use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// One sortie's logs: .mcap files, or folders that hold them
    #[arg(required = true)]
    logs: Vec<PathBuf>,
    /// Where report.html and tracks.geojson go
    #[arg(long, value_name = "DIR", default_value = "report")]
    out: PathBuf,
    /// Replace them if they are already there
    #[arg(long)]
    force: bool,
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let results = ["report.html", "tracks.geojson"].map(|file| args.out.join(file));
    if let Some(old) = results.iter().find(|path| !args.force && path.symlink_metadata().is_ok()) {
        let why = "it exists already. Choose another --out, or add --force to replace it.";
        return Err(Problem::new(old.display(), None, why));
    }
    let mut logs = args.logs.iter().map(|path| logs_at(path)).collect::<Result<Vec<_>, _>>()?.concat();
    logs.sort();
    logs.dedup();
    let debrief = shoal_simulator::debrief(&logs)?;
    output::warn(&debrief.warnings);
    for (path, text) in results.iter().zip([debrief.html, debrief.geojson]) {
        fs::create_dir_all(&args.out).and_then(|()| fs::write(path, text)).map_err(|error| {
            Problem::new(path.display(), None, format!("cannot write here: {error}. Choose another --out."))
        })?;
        output::print(path.display())?;
    }
    Ok(())
}

/// A folder's own logs, and those in its `logs` folder.
pub(crate) fn logs_at(path: &Path) -> Result<Vec<PathBuf>, Problem> {
    if !path.is_dir() {
        return Ok(vec![path.to_path_buf()]);
    }
    let entries = [path.to_path_buf(), path.join("logs")].into_iter().flat_map(fs::read_dir).flatten().flatten();
    let logs: Vec<PathBuf> =
        entries.map(|entry| entry.path()).filter(|file| file.extension().is_some_and(|end| end == "mcap")).collect();
    if logs.is_empty() {
        let why = "there is no .mcap log in it. Give the folders that the processes logged to; `sim` needs --record.";
        return Err(Problem::new(path.display(), None, why));
    }
    Ok(logs)
}
