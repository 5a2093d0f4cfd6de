//! `shoal picture`: pictures to and from the progressive stream in which they travel by sound.

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use shoal_picture::{Error, MAX_FILE_BYTES, MAX_PIXELS, MAX_SIDE, MAX_STREAM_BYTES, Picture, Region};
use shoal_protocol::problem::Problem;

use crate::output;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Turn a picture into a stream, any prefix of which decodes
    Encode {
        /// A PNG, JPEG or PGM file; colour becomes grey
        picture: PathBuf,
        /// The most bytes to write
        #[arg(long, value_name = "N")]
        bytes: usize,
        /// A new file for the stream
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// A rectangle that gets its bits first, in pixels from the top left corner
        #[arg(long, value_name = "X,Y,W,H")]
        region: Option<Region>,
    },
    /// Turn a stream, whole or cut short, into a picture
    Decode {
        /// A stream from `shoal picture encode`
        file: PathBuf,
        /// A new file for the picture
        #[arg(long, value_name = "PNG")]
        out: PathBuf,
    },
}

pub(crate) fn run(args: Args) -> Result<(), Problem> {
    match args.command {
        Command::Encode { picture, bytes, out, region } => encode(&picture, bytes, region, &out),
        Command::Decode { file, out } => decode(&file, &out),
    }
}

fn encode(path: &Path, max_bytes: usize, region: Option<Region>, out: &Path) -> Result<(), Problem> {
    let problem = |error: Error| Problem::new(path.display(), None, error.to_string());
    // One byte more than the limit, so that a file which is too large is refused and not cut.
    let original = shoal_picture::read(&read(path, MAX_FILE_BYTES + 1)?).map_err(problem)?;
    let (width, height) = (original.width(), original.height());
    if region.is_some_and(|region| !region.is_within(width, height)) {
        return Err(problem(Error::RegionOutside { width, height }));
    }
    let picture = original.shrunk_to_fit();
    if size(&picture) != size(&original) {
        output::warn(&[format!(
            "{} is {}, so it is sent as {}. A stream holds {MAX_SIDE} pixels on a side and {MAX_PIXELS} in all.",
            path.display(),
            size(&original),
            size(&picture)
        )]);
    }
    let region = region.map(|region| region.rescaled(&original, &picture));
    let stream = shoal_picture::encode(&picture, region, max_bytes).map_err(problem)?;
    write_new(out, &stream)?;
    output::print(format_args!("Wrote {} pixels in {} bytes to {}", size(&picture), stream.len(), out.display()))
}

fn decode(path: &Path, out: &Path) -> Result<(), Problem> {
    let problem = |error: Error| Problem::new(path.display(), None, error.to_string());
    let stream = read(path, MAX_STREAM_BYTES)?;
    let decoded = shoal_picture::decode(&stream).map_err(problem)?;
    if let Some(offset) = decoded.damaged_from {
        output::warn(&[format!(
            "{} is damaged at or after byte {offset}, so its last {} bytes were not used. Send them again.",
            path.display(),
            stream.len() - offset
        )]);
    }
    write_new(out, &shoal_picture::to_png(&decoded.picture).map_err(problem)?)?;
    let used = decoded.damaged_from.unwrap_or(stream.len());
    output::print(format_args!("Wrote {} pixels from {used} bytes to {}", size(&decoded.picture), out.display()))
}

fn size(picture: &Picture) -> String {
    format!("{} by {}", picture.width(), picture.height())
}

/// Reads no more than `max_bytes`, however long the file is.
fn read(path: &Path, max_bytes: usize) -> Result<Vec<u8>, Problem> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(max_bytes as u64).read_to_end(&mut bytes))
        .map_err(|error| Problem::new(path.display(), None, format!("cannot be read: {error}. Check the path.")))?;
    Ok(bytes)
}

fn write_new(path: &Path, bytes: &[u8]) -> Result<(), Problem> {
    let written = File::create_new(path).and_then(|mut file| file.write_all(bytes));
    written.map_err(|error| {
        Problem::new(path.display(), None, format!("cannot be written: {error}. Choose another --out."))
    })
}
