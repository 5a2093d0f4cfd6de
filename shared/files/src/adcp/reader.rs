//! Finds the whole ensembles in a stream of PD0 bytes, and names the bytes between them.
//!
//! An ensemble states its length in 16 bits, so the reader holds a few times 64 KiB however long the stream is.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use shoal_protocol::problem::Problem;

use super::ensemble::{Ensemble, HEADER_BYTES, decode};

const MARKS: [u8; 2] = [0x7f, 0x7f];
const CHECKSUM_BYTES: usize = 2;
const MAX_ENSEMBLE_BYTES: usize = u16::MAX as usize + CHECKSUM_BYTES;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cause {
    NoHeader,
    Overrun,
    Checksum,
    Malformed,
}

/// A run of bytes that holds no whole ensemble.
#[derive(Clone, Debug, PartialEq)]
pub struct Damage {
    /// Counted from 0.
    pub bytes: Range<u64>,
    /// What is wrong where the run begins.
    cause: Cause,
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = match self.cause {
            Cause::NoHeader => "no ensemble begins there",
            Cause::Overrun => "an ensemble is cut short, or its length is damaged",
            Cause::Checksum => "an ensemble fails its checksum",
            Cause::Malformed => "an ensemble lacks a leader, or has a block that is too short",
        };
        write!(f, "bytes {} to {} are left out: {cause}.", self.bytes.start, self.bytes.end.saturating_sub(1))
    }
}

/// Every byte of a stream belongs to exactly one piece.
#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Ensemble(Box<Ensemble>),
    Damage(Damage),
}

pub struct Reader<R> {
    /// `None` once it has ended or failed.
    source: Option<R>,
    window: Vec<u8>,
    /// `sums[i]` is the sum of all bytes before `window[i]`. A checksum is then one subtraction, which keeps the search
    /// linear in a file that is full of false headers.
    sums: Vec<u16>,
    /// How many bytes of the stream came before the window.
    dropped: u64,
    /// The next byte of the window to look at.
    at: usize,
}

impl<R: Read> Reader<R> {
    pub fn new(source: R) -> Self {
        Self { source: Some(source), window: Vec::new(), sums: vec![0], dropped: 0, at: 0 }
    }

    /// Keeps the longest possible ensemble ahead in the window, or else all that is left of the stream.
    fn refill(&mut self) -> io::Result<()> {
        if self.window.len() - self.at >= MAX_ENSEMBLE_BYTES {
            return Ok(());
        }
        let Some(mut source) = self.source.take() else { return Ok(()) };
        self.window.drain(..self.at);
        self.sums.drain(..self.at);
        self.dropped += self.at as u64;
        self.at = 0;

        let kept = self.window.len();
        let read = source.by_ref().take(MAX_ENSEMBLE_BYTES as u64).read_to_end(&mut self.window);
        let mut sum = self.sums[kept];
        for &byte in &self.window[kept..] {
            sum = sum.wrapping_add(byte.into());
            self.sums.push(sum);
        }
        if read? == MAX_ENSEMBLE_BYTES {
            self.source = Some(source);
        }
        Ok(())
    }

    /// The ensemble that begins at the present byte, and how many bytes it takes.
    fn ensemble_here(&self) -> Result<(Ensemble, usize), Cause> {
        let ahead = &self.window[self.at..];
        if !ahead.starts_with(&MARKS) {
            return Err(Cause::NoHeader);
        }
        let word = |at: usize| ahead.get(at..)?.first_chunk().copied().map(u16::from_le_bytes);
        let length = usize::from(word(MARKS.len()).ok_or(Cause::Overrun)?);
        if length < HEADER_BYTES {
            return Err(Cause::NoHeader);
        }
        if word(length).ok_or(Cause::Overrun)? != self.sums[self.at + length].wrapping_sub(self.sums[self.at]) {
            return Err(Cause::Checksum);
        }
        Ok((decode(&ahead[..length]).ok_or(Cause::Malformed)?, length + CHECKSUM_BYTES))
    }

    fn next_piece(&mut self) -> io::Result<Option<Piece>> {
        let mut damage: Option<Damage> = None;
        loop {
            self.refill()?;
            if self.at == self.window.len() {
                return Ok(damage.map(Piece::Damage));
            }
            match self.ensemble_here() {
                // The damage comes first. The next call finds this ensemble again.
                Ok(_) if damage.is_some() => return Ok(damage.map(Piece::Damage)),
                Ok((ensemble, length)) => {
                    self.at += length;
                    return Ok(Some(Piece::Ensemble(Box::new(ensemble))));
                }
                // A damaged ensemble's length cannot be trusted, so the search moves on by one byte.
                Err(cause) => {
                    let place = self.dropped + self.at as u64;
                    damage.get_or_insert(Damage { bytes: place..place, cause }).bytes.end = place + 1;
                    self.at += 1;
                }
            }
        }
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = io::Result<Piece>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_piece().transpose()
    }
}

/// How much of a file was whole.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub ensembles: u64,
    pub damaged_bytes: u64,
}

/// Gives each whole ensemble of a file to `visit`, and describes each run of damage to `warn` as it is found.
pub fn read_each(
    path: &Path,
    warn: &mut dyn FnMut(String),
    mut visit: impl FnMut(&Ensemble) -> Result<(), Problem>,
) -> Result<Tally, Problem> {
    let problem = |message: &str| Problem::new(path.display(), None, message);
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => problem("there is no such file. Check the path."),
        _ => problem(&format!("cannot be read: {error}. Check its permissions and its disk.")),
    };
    // A profile takes several passes, which a pipe or a device cannot give.
    if !path.metadata().map_err(unreadable)?.is_file() {
        return Err(problem("this is a folder, a pipe or a device. Name a PD0 file."));
    }
    let mut tally = Tally::default();
    for piece in Reader::new(File::open(path).map_err(unreadable)?) {
        match piece.map_err(unreadable)? {
            Piece::Ensemble(ensemble) => {
                tally.ensembles += 1;
                visit(&ensemble)?;
            }
            Piece::Damage(damage) => {
                tally.damaged_bytes += damage.bytes.end - damage.bytes.start;
                warn(format!("{}: {damage}", path.display()));
            }
        }
    }
    match tally {
        Tally { ensembles: 0, damaged_bytes: 0 } => Err(problem("the file is empty. Copy it from the recorder again.")),
        Tally { ensembles: 0, .. } => Err(problem(
            "it holds no whole PD0 ensemble. Give the binary file as a Teledyne RDI instrument records it, \
             not compressed or turned into text.",
        )),
        _ => Ok(tally),
    }
}
