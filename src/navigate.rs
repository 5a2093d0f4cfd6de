//! `shoal navigate`: the vehicles' estimator on a recorded log.

mod drawing;
mod reading;

use std::fmt::Write as _;
use std::path::PathBuf;

use shoal_agent::navigation::{ColdFix, Log, Track};
use shoal_protocol::plane::{Pose, Vec2};
use shoal_protocol::problem::Problem;

use crate::{output, saving};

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
    saving::check(
        &[&args.odometry, &args.ranges],
        &[&args.out].into_iter().chain(&args.draw).collect::<Vec<_>>(),
        args.force,
    )?;
    let motions = reading::motions(&args.odometry)?;
    let ranges = reading::ranges(&args.ranges, &motions)?;
    let log = Log::new(args.start, motions, &ranges).ok_or_else(|| {
        Problem::new(args.odometry.display(), None, "there are no rows under the header. Give at least the start's.")
    })?;
    let track = if args.smooth { log.smoothed() } else { log.live() };
    saving::save(&args.out, &csv(&track))?;
    if let Some(path) = &args.draw {
        saving::save(path, &drawing::svg(&track, &ranges))?;
    }
    output::warn(warning(&track, log.range_count()).as_slice());
    output::print(summary(&track, log.range_count(), ranges.len()))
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
