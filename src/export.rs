//! `shoal export`: the samples in vehicles' logs, each with its smoothed position, as one file.

use std::io::{self, Seek};
use std::path::PathBuf;

use shoal_files::export::{Format, smoothed_samples};
use shoal_protocol::problem::Problem;

use crate::report::logs_at;
use crate::{output, saving};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Vehicles' logs: .mcap files, or folders that hold them. The logs from restarts (NAME.2.mcap and on) are read too
    #[arg(required = true)]
    logs: Vec<PathBuf>,
    /// A .csv, .geojson or .nc (NetCDF) file
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace it if it is already there
    #[arg(long)]
    force: bool,
}

pub(crate) fn run(Args { logs, out, force }: Args) -> Result<(), Problem> {
    let refusal = |text: String| Problem::new(out.display(), None, text);
    let unknown = || refusal("its ending names no format. End it in .csv, .geojson or .nc.".to_owned());
    let format = Format::of(&out).ok_or_else(unknown)?;
    let logs = logs.iter().map(|path| logs_at(path)).collect::<Result<Vec<_>, _>>()?.concat();
    let check = || saving::check(&logs.iter().collect::<Vec<_>>(), &[&out], force);
    check()?;

    // The temporary files go beside the output, since the system's folder for them may be in memory.
    let scratch = saving::folder_of(&out);
    let dataset = smoothed_samples(&logs, scratch)?;
    output::warn(dataset.warnings());
    if dataset.trajectories().is_empty() {
        let why = "none holds a sample, or a track in the water. Give the logs of vehicles that were launched.";
        return Err(Problem::new("the logs", None, why));
    }
    // The draft has no name until it is whole, so an export that is interrupted leaves nothing behind.
    let draft = || {
        let mut draft = tempfile::tempfile_in(scratch)?;
        format.write(&dataset, &mut draft)?;
        draft.rewind()?;
        io::Result::Ok(draft)
    };
    let mut draft = draft().map_err(|error| refusal(format!("cannot write it: {error}. Choose another place.")))?;
    let summary = dataset.trajectories().iter().map(|trajectory| match trajectory.samples {
        0 => format!("{}: no samples, so {} points of its track\n", trajectory.vehicle, trajectory.rows()),
        samples => format!("{}: {samples} samples\n", trajectory.vehicle),
    });
    let summary: String = summary.collect();
    // This frees the spools' room on the disk. And a long export gives another program time to take the name.
    drop(dataset);
    check()?;
    saving::stream(&out, |file| std::io::copy(&mut draft, file).map_err(|error| saving::unwritable(&out, &error)))?;
    output::print(format_args!("{summary}{}", out.display()))
}
