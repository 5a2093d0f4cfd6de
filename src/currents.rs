//! `shoal currents`: the absolute current profile of a Teledyne RDI PD0 file, or its raw cells.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use shoal_files::adcp::{self, Corrections, Layer, Reference, Settings, Tally, Track};
use shoal_files::readers;
use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;
use shoal_protocol::sound;

use crate::{output, saving};

/// Faster than any tidal race, so a larger figure is in another unit.
const MAX_CURRENT_MPS: f64 = 10.0;
const MAX_SMOOTH_LAYERS: usize = 99;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A Teledyne RDI PD0 file
    file: PathBuf,
    /// A new file for the profile: depth_m, north_mps, east_mps and samples
    #[arg(long, value_name = "CSV")]
    out: PathBuf,
    /// Write every cell as it was recorded, in place of the profile
    #[arg(long, conflicts_with = "ProfileArgs")]
    cells: bool,
    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    profile: ProfileArgs,
}

#[derive(clap::Args)]
struct ProfileArgs {
    /// In place of bottom track: the dive's depth-averaged current from its GPS drift, in m/s
    #[arg(long, value_name = "N,E", allow_hyphen_values = true, value_parser = parse_current)]
    #[arg(conflicts_with = "track")]
    mean_current: Option<Vec2>,
    /// For where there is no bottom track: the vehicle's positions, with time_s, north_m and east_m
    #[arg(long, value_name = "CSV", requires = "track_start")]
    track: Option<PathBuf>,
    /// The track's time_s at the first ensemble
    #[arg(long, value_name = "S", requires = "track", allow_hyphen_values = true, value_parser = within(-1e10..=1e10))]
    track_start: Option<f64>,
    /// The layers' thickness in metres [default: the instrument's cell size]
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = within(0.05..=1000.0))]
    bin: Option<f64>,
    /// Take a moving average over this odd number of layers
    #[arg(long, value_name = "LAYERS", value_parser = parse_smooth)]
    smooth: Option<usize>,
    /// Degrees to add to the recorded heading, east positive, if that is magnetic
    #[arg(long, value_name = "DEG", allow_hyphen_values = true, value_parser = within(-180.0..=180.0))]
    declination: Option<f64>,
    /// How many metres the transducer is below the recorded depth
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = within(-1000.0..=11_000.0))]
    depth_offset: Option<f64>,
    /// A cast with the true speed of sound, to correct velocities and ranges by
    #[arg(long, value_name = "FILE")]
    sound_speed: Option<PathBuf>,
}

fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("give a number from {} to {}", range.start(), range.end()))
    }
}

fn parse_current(text: &str) -> Result<Vec2, String> {
    let component = |text: &str| within(-MAX_CURRENT_MPS..=MAX_CURRENT_MPS)(text).ok();
    let current = text.split_once(',').and_then(|(north, east)| Some(Vec2::new(component(north)?, component(east)?)));
    current.ok_or_else(|| format!("give m/s north and east, each {MAX_CURRENT_MPS} at most, such as 0.12,-0.05"))
}

fn parse_smooth(text: &str) -> Result<usize, String> {
    let layers = text.parse().ok().filter(|layers| layers % 2 == 1 && *layers <= MAX_SMOOTH_LAYERS);
    layers.ok_or_else(|| format!("give an odd number up to {MAX_SMOOTH_LAYERS}, such as 5"))
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    let inputs = [Some(&args.file), args.profile.track.as_ref(), args.profile.sound_speed.as_ref()];
    saving::check(&inputs.into_iter().flatten().collect::<Vec<_>>(), &[&args.out], args.force)?;
    if args.cells { write_cells(&args) } else { write_profile(&args) }
}

fn warn(warning: String) {
    output::warn(&[warning]);
}

/// What the output was made from. It repeats that there was damage, since the warnings go to another stream.
fn origin(Tally { ensembles, damaged_bytes }: Tally) -> String {
    match damaged_bytes {
        0 => format!("from {ensembles} ensembles"),
        _ => format!("from {ensembles} whole ensembles, leaving out {damaged_bytes} bytes"),
    }
}

fn write_cells(args: &Args) -> Result<(), Problem> {
    let unwritable = |error| saving::unwritable(&args.out, &error);
    let (cells, tally) = saving::stream(&args.out, |out| {
        writeln!(out, "ensemble,cell,v1_mm_s,v2_mm_s,v3_mm_s,v4_mm_s").map_err(unwritable)?;
        let mut cells = 0_u64;
        let tally = adcp::read_each(&args.file, &mut warn, |ensemble| {
            for (cell, velocities) in (1..).zip(&ensemble.cells) {
                let [v1, v2, v3, v4] = velocities.map(|mm_s| mm_s.map(|mm_s| mm_s.to_string()).unwrap_or_default());
                writeln!(out, "{},{cell},{v1},{v2},{v3},{v4}", ensemble.number).map_err(unwritable)?;
                cells += 1;
            }
            Ok(())
        })?;
        if cells == 0 {
            let message = "its ensembles hold no cells. Record again with water profiling turned on.";
            return Err(Problem::new(args.file.display(), None, message));
        }
        Ok((cells, tally))
    })?;
    output::print(format_args!("Wrote {cells} cells to {}, {}.", args.out.display(), origin(tally)))
}

fn read_cast(path: &Path) -> Result<sound::Profile, Problem> {
    let problem = |message: String| Problem::new(path.display(), None, message);
    let contents = readers::read(path)?;
    output::warn(&contents.warnings);
    if contents.sound_speed.is_empty() {
        return Err(problem("it holds no speeds of sound. Give a cast, or CSV with depth_m and speed_mps.".to_owned()));
    }
    sound::Profile::new(&contents.sound_speed).map_err(problem)
}

fn settings(args: &ProfileArgs) -> Result<Settings, Problem> {
    let reference = match (args.mean_current, args.track.as_deref().zip(args.track_start)) {
        (Some(mean), _) => Reference::MeanCurrent(mean),
        (None, Some((path, start_s))) => Reference::Track(Track::read(path, start_s)?),
        (None, None) => Reference::BottomTrack,
    };
    let corrections = Corrections {
        declination: args.declination.unwrap_or(0.0).to_radians(),
        depth_offset_m: args.depth_offset.unwrap_or(0.0),
        sound_speed: args.sound_speed.as_deref().map(read_cast).transpose()?,
    };
    Ok(Settings { reference, corrections, bin_m: args.bin, smooth: args.smooth.unwrap_or(1) })
}

fn write_profile(args: &Args) -> Result<(), Problem> {
    let profile = adcp::profile(&args.file, &settings(&args.profile)?, &mut warn)?;
    let row = |Layer { depth_m, current, samples }: &Layer| {
        format!("{depth_m:.3},{:.4},{:.4},{samples}\n", current.x, current.y)
    };
    let rows: String = profile.layers.iter().map(row).collect();
    saving::save(&args.out, &format!("depth_m,north_mps,east_mps,samples\n{rows}"))?;
    let (layers, out) = (profile.layers.len(), args.out.display());
    output::print(format_args!("Wrote {layers} layers to {out}, {}. {}", origin(profile.tally), profile.basis))
}
