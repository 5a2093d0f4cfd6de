//! `shoal navigate`: the vehicles' estimator on a recorded log.

mod drawing;
mod reading;

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};

use shoal_agent::navigation::{ColdFix, Log, Track};
use shoal_protocol::plane::{Pose, Vec2};
use shoal_protocol::problem::Problem;

use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// CSV of time_s, forward_m, starboard_m, turn_deg: the motion since the row before, clockwise positive
    #[arg(long, value_name = "FILE")]
    odometry: PathBuf,
    /// CSV of time_s, beacon, range_m, beacon_north_m, beacon_east_m: horizontal ranges, unfiltered
    #[arg(long, value_name = "FILE")]
    ranges: PathBuf,
    /// Metres north, metres east and degrees at the first odometry row. Without it, the start is found from the ranges
    #[arg(long, value_name = "N,E,HEADING", value_parser = parse_start, allow_hyphen_values = true)]
    start: Option<Pose>,
    /// Estimate each row from all the ranges, later ones too
    #[arg(long)]
    smooth: bool,
    /// Where to write time_s, north_m, east_m, heading_deg, radius95_m: a row for each odometry row
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Also draw the track, as SVG
    #[arg(long, value_name = "FILE")]
    draw: Option<PathBuf>,
    /// Replace output files that already exist
    #[arg(long)]
    force: bool,
}

fn parse_start(text: &str) -> Result<Pose, String> {
    let number = |part: &str| part.trim().parse().ok().filter(|value: &f64| value.abs() <= reading::FURTHEST_M);
    match text.split(',').map(number).collect::<Vec<_>>()[..] {
        [Some(north), Some(east), Some(heading)] => {
            Ok(Pose { position: Vec2::new(north, east), heading: heading.to_radians() })
        }
        _ => Err("give metres north, metres east and degrees, with decimal points, as in --start=12.5,-40,270".into()),
    }
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    check_outputs(&args)?;
    let motions = reading::motions(&args.odometry)?;
    let ranges = reading::ranges(&args.ranges, &motions)?;
    let log = Log::new(args.start, motions, &ranges).ok_or_else(|| {
        Problem::new(args.odometry.display(), None, "there are no rows under the header. Give at least the start's.")
    })?;
    let track = if args.smooth { log.smoothed() } else { log.live() };
    save(&args.out, &csv(&track))?;
    if let Some(path) = &args.draw {
        save(path, &drawing::svg(&track, &ranges))?;
    }
    output::warn(warning(&track, log.range_count()).as_slice());
    output::print(summary(&track, log.range_count(), ranges.len()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Refuses, before any work, an output that would destroy something or cannot be written.
fn check_outputs(args: &Args) -> Result<(), Problem> {
    let mut taken: Vec<PathBuf> =
        [&args.odometry, &args.ranges].iter().filter_map(|path| path.canonicalize().ok()).collect();
    for path in [Some(&args.out), args.draw.as_ref()].into_iter().flatten() {
        let refuse = |message: &str| Err(Problem::new(path.display(), None, message));
        let (Ok(folder), Some(name)) = (folder_of(path).canonicalize(), path.file_name()) else {
            return refuse("its folder does not exist. Create it, or choose another place.");
        };
        let whole = path.canonicalize().unwrap_or_else(|_| folder.join(name));
        if path.is_dir() {
            return refuse("this is a folder. Name a file.");
        } else if taken.contains(&whole) {
            return refuse("this file is named twice, and would be overwritten. Choose another name for the output.");
        } else if !args.force && path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
            return refuse("this file already exists. Choose another name, or add --force to replace it.");
        }
        taken.push(whole);
    }
    Ok(())
}

/// Writes beside the file and then renames, so that a full disk leaves any old file whole.
fn save(path: &Path, text: &str) -> Result<(), Problem> {
    let write = || {
        // A device, a pipe or a link is written through, not replaced.
        if path.symlink_metadata().is_ok_and(|file| !file.is_file()) {
            return std::fs::write(path, text);
        }
        let create = |draft: &Path| std::fs::File::create_new(draft);
        let mut draft = tempfile::Builder::new().make_in(folder_of(path), create)?;
        draft.write_all(text.as_bytes())?;
        draft.persist(path).map(drop).map_err(|failure| failure.error)
    };
    write()
        .map_err(|error| Problem::new(path.display(), None, format!("cannot write it: {error}. Choose another place.")))
}

fn csv(track: &Track) -> String {
    let mut text = String::from("time_s,north_m,east_m,heading_deg,radius95_m\n");
    for point in &track.points {
        let (time, place, radius) = (point.time.0, point.pose.position, point.radius95_m);
        // Rounded before it is wrapped, so that 360 is never written.
        let heading = (point.pose.heading.to_degrees() * 1e3).round().rem_euclid(360e3).abs() / 1e3;
        let _ = writeln!(text, "{time},{:.3},{:.3},{heading:.3},{radius:.3}", place.x, place.y);
    }
    text
}

fn summary(track: &Track, weighed: usize, read: usize) -> String {
    let learnt = &track.learnt;
    let heading = match learnt.gyro_drift_rad_per_s {
        Some(drift) => format!("like a gyro's, drifting {:+.4} deg/s", -drift.to_degrees()),
        None => "like a compass's".into(),
    };
    let lost = track.points.iter().filter(|point| point.lost).count();
    let mut radii: Vec<f64> = track.points.iter().map(|point| point.radius95_m).collect();
    radii.sort_by(f64::total_cmp);
    let lines = [
        ("rows", format!("{}, lost in {lost}", track.points.len())),
        ("95% radius", format!("{:.2} m median, {:.2} m at most", radii[radii.len() / 2], radii[radii.len() - 1])),
        ("ranges", format!("{weighed}, besides {} repeated or outside the odometry's times", read - weighed)),
        ("rejected", format!("{:.1}%", learnt.rejected_share * 100.0)),
        ("range scale", format!("{:.4}", learnt.range_scale)),
        ("range bias", format!("{:+.2} m", learnt.range_offset_m)),
        ("range noise", format!("{:.2} m", learnt.range_sd_m)),
        ("speed scale", format!("{:.4}", learnt.speed_scale)),
        ("heading bias", format!("{:+.2} deg at the end, {heading}", -learnt.heading_offset_rad.to_degrees())),
        ("current", format!("{:+.3} m/s north, {:+.3} m/s east", learnt.current.x, learnt.current.y)),
    ];
    lines.map(|(name, value)| format!("{name:<13}{value}")).join("\n")
}

fn warning(track: &Track, weighed: usize) -> Option<String> {
    if weighed == 0 {
        return Some("there are no ranges, so the track is dead reckoning alone.".into());
    }
    if !track.points.last()?.lost {
        let mostly_rejected = "most ranges were rejected. Check their unit, and that north and east are not swapped.";
        return (track.learnt.rejected_share > 0.6).then(|| mostly_rejected.into());
    }
    let cause = match track.last_search {
        Some(ColdFix::Mirror(first, second)) => format!(
            "the ranges fit two mirror-image places, lately {:.1}, {:.1} and {:.1}, {:.1}. Give --start, or add a beacon \
             off the line of the others.",
            first.position.x, first.position.y, second.position.x, second.position.y
        ),
        Some(ColdFix::Degenerate) | None => {
            "the ranges are too few, or all from one direction, so a whole arc fits. Give --start, or add a beacon."
                .into()
        }
        Some(ColdFix::Inconsistent | ColdFix::Found(_)) => {
            "no one track fits the ranges. Check the units, the beacons' positions and that both files share a clock."
                .into()
        }
    };
    Some(format!("the vehicle is lost at the end of the log: {cause}"))
}
