//! Keeps a core's latest snapshot on disk: the coordinator's journal, and an agent's memory.
//!
//! Two files are written alternately, each in place. So the last whole snapshot survives a power cut at any moment, the
//! store never outgrows two snapshots, and a disk that others have filled still has the blocks that it needs.

mod committer;

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io::{self, Read};
use std::os::unix::fs::{DirBuilderExt, FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

pub use committer::{Committer, Stored};

use shoal_protocol::binary;
use shoal_protocol::problem::Problem;

use crate::retry::{self, Failure};

const MAGIC: &[u8; 7] = b"SHOALST";
const FORMAT: u8 = 1;
/// The magic, the format, a CRC-32 of the rest, the snapshot's serial number and its length.
const HEADER_BYTES: usize = 7 + 1 + 4 + 8 + 4;

/// A folder's store, locked against other processes for as long as this lives.
pub struct Store {
    folder: PathBuf,
    name: &'static str,
    files: [File; 2],
    /// The serial number of the next snapshot. Its last bit picks the file.
    next: u64,
    _lock: File,
}

/// What a store held when it was opened.
#[derive(Debug, PartialEq, Eq)]
pub enum Found {
    Nothing,
    Whole(Vec<u8>),
    /// One file is torn or damaged. This is what the other holds, if it was ever written.
    Torn(Option<Vec<u8>>),
    /// The store is unreadable, for this reason.
    Unusable(String),
}

enum Slot {
    Empty,
    Whole(u64, Vec<u8>),
    Damaged,
    Format(u8),
}

impl Store {
    /// The files are `name.0` and `name.1`.
    pub fn open(folder: &Path, name: &'static str) -> Result<(Self, Found), Problem> {
        Ok(Self::try_open(folder, name)?)
    }

    /// As [`Self::open`], but it waits for another process to let go of the folder.
    pub async fn open_when_free(folder: &Path, name: &'static str) -> Result<(Self, Found), Problem> {
        retry::until_it_passes(|| Self::try_open(folder, name)).await
    }

    fn try_open(folder: &Path, name: &'static str) -> Result<(Self, Found), Failure> {
        let failed = |error| unusable(folder, &error);
        DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(failed)?;
        let lock = File::open(folder).map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::Error(error) => Failure::Lasting(failed(error)),
            TryLockError::WouldBlock => {
                let text = "another shoal is using it. Stop that, or choose another --state.";
                Failure::Passing(Problem::new(folder.display(), None, text))
            }
        })?;
        let files = open_files(folder, name).map_err(failed)?;
        let (next, found) = match [read_slot(&files[0]).map_err(failed)?, read_slot(&files[1]).map_err(failed)?] {
            [Slot::Format(format), _] | [_, Slot::Format(format)] => {
                (0, Found::Unusable(format!("it is in format {format}, and this release reads format {FORMAT}")))
            }
            [Slot::Whole(a, first), Slot::Whole(b, second)] => {
                (a.max(b).wrapping_add(1), Found::Whole(if a > b { first } else { second }))
            }
            [Slot::Whole(serial, only), other] | [other, Slot::Whole(serial, only)] => {
                let torn = matches!(other, Slot::Damaged);
                (serial.wrapping_add(1), if torn { Found::Torn(Some(only)) } else { Found::Whole(only) })
            }
            [Slot::Empty, Slot::Empty] => (0, Found::Nothing),
            [Slot::Damaged, Slot::Empty] => (0, Found::Torn(None)),
            [_, Slot::Damaged] => (0, Found::Unusable("both of its files are damaged".to_owned())),
        };
        Ok((Self { folder: folder.to_path_buf(), name, files, next, _lock: lock }, found))
    }

    /// Moves what is stored to a new folder under `earlier/`, which it returns, and starts empty.
    pub fn set_aside(&mut self) -> Result<PathBuf, Problem> {
        let failed = |error| unusable(&self.folder, &error);
        let earlier = self.folder.join("earlier");
        let taken = fs::read_dir(&earlier).into_iter().flatten().flatten();
        let last = taken.filter_map(|entry| entry.file_name().to_str()?.parse::<u32>().ok()).max().unwrap_or(0);
        let aside = earlier.join((u64::from(last) + 1).to_string());
        fs::create_dir_all(&aside).map_err(failed)?;
        // The older file first: a power cut between the two moves must not bring an older state back.
        for index in [self.next % 2, 1 - self.next % 2] {
            let file = format!("{}.{index}", self.name);
            fs::rename(self.folder.join(&file), aside.join(&file)).map_err(failed)?;
        }
        (self.files, self.next) = (open_files(&self.folder, self.name).map_err(failed)?, 0);
        Ok(aside)
    }

    /// Returns once the snapshot would survive a power cut. If it fails, the one before still stands.
    pub fn write(&mut self, snapshot: &[u8]) -> io::Result<()> {
        if snapshot.is_empty() || snapshot.len() > binary::MAX_BYTES {
            return Err(io::Error::other("the state is too large to be read back"));
        }
        let body = [&self.next.to_le_bytes()[..], &(snapshot.len() as u32).to_le_bytes(), snapshot].concat();
        let record = [&MAGIC[..], &[FORMAT], &crc32fast::hash(&body).to_le_bytes(), &body].concat();
        let file = &self.files[(self.next % 2) as usize];
        file.write_all_at(&record, 0)?;
        file.sync_data()?;
        self.next = self.next.wrapping_add(1);
        Ok(())
    }
}

fn unusable(folder: &Path, error: &io::Error) -> Problem {
    Problem::new(folder.display(), None, format!("state cannot be kept here: {error}. Choose another --state."))
}

fn open_files(folder: &Path, name: &str) -> io::Result<[File; 2]> {
    let open = |index| {
        let path = folder.join(format!("{name}.{index}"));
        OpenOptions::new().read(true).write(true).create(true).truncate(false).mode(0o600).open(path)
    };
    let files = [open(0)?, open(1)?];
    File::open(folder)?.sync_all()?;
    Ok(files)
}

fn read_slot(file: &File) -> io::Result<Slot> {
    let mut bytes = Vec::new();
    file.take(file.metadata()?.len().min((HEADER_BYTES + binary::MAX_BYTES) as u64)).read_to_end(&mut bytes)?;
    Ok(match bytes.strip_prefix(MAGIC) {
        _ if bytes.is_empty() => Slot::Empty,
        Some([FORMAT, rest @ ..]) => checked(rest).unwrap_or(Slot::Damaged),
        Some([format, rest @ ..]) if checked(rest).is_some() => Slot::Format(*format),
        _ => Slot::Damaged,
    })
}

/// Checks a record's CRC. Any bytes after the snapshot are left over from a longer one, and are ignored.
fn checked(record: &[u8]) -> Option<Slot> {
    let (crc, body) = record.split_first_chunk()?;
    let (serial, rest) = body.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let snapshot = rest.get(..u32::from_le_bytes(*length) as usize)?;
    let whole = crc32fast::hash(&body[..serial.len() + length.len() + snapshot.len()]) == u32::from_le_bytes(*crc);
    whole.then(|| Slot::Whole(u64::from_le_bytes(*serial), snapshot.to_vec()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(folder: &Path) -> Found {
        Store::open(folder, "journal").unwrap().1
    }

    fn holding(snapshots: &[&[u8]]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for snapshot in snapshots {
            Store::open(folder.path(), "journal").unwrap().0.write(snapshot).unwrap();
        }
        folder
    }

    #[test]
    fn the_layout_is_what_pythons_struct_and_zlib_give() {
        let stored = fs::read(holding(&[b"hi"]).path().join("journal.0")).unwrap();
        assert_eq!(stored, b"SHOALST\x01\x9f\xe0\x39\x05\0\0\0\0\0\0\0\0\x02\0\0\0hi");
    }

    #[test]
    fn a_write_cut_at_any_byte_leaves_the_snapshot_before_it() {
        let folder = holding(&[b"the first, a long one", b"second"]);
        let path = folder.path().join("journal.0");
        let old = fs::read(&path).unwrap();
        Store::open(folder.path(), "journal").unwrap().0.write(b"third").unwrap();
        let new = fs::read(&path).unwrap();
        assert_eq!(found(folder.path()), Found::Whole(b"third".to_vec()));
        for cut in 0..HEADER_BYTES + 5 {
            fs::write(&path, [&new[..cut], &old[cut..]].concat()).unwrap();
            let (Found::Whole(snapshot) | Found::Torn(Some(snapshot))) = found(folder.path()) else { panic!("{cut}") };
            assert_eq!(snapshot, b"second", "cut at {cut}");
        }
    }

    #[test]
    fn the_write_after_a_torn_one_spares_the_whole_file() {
        let folder = holding(&[b"first", b"second"]);
        fs::write(folder.path().join("journal.1"), b"SHOALST\x01torn").unwrap();
        let (mut store, was) = Store::open(folder.path(), "journal").unwrap();
        assert_eq!(was, Found::Torn(Some(b"first".to_vec())));
        store.write(b"third").unwrap();
        assert!(fs::read(folder.path().join("journal.0")).unwrap().ends_with(b"first"));
    }

    #[test]
    fn a_store_that_cannot_be_read_is_set_aside_whole() {
        let folder = holding(&[]);
        (0..2).for_each(|index| fs::write(folder.path().join(format!("journal.{index}")), b"junk").unwrap());
        let (mut store, was) = Store::open(folder.path(), "journal").unwrap();
        assert!(matches!(was, Found::Unusable(_)));
        assert_eq!(fs::read(store.set_aside().unwrap().join("journal.1")).unwrap(), b"junk");
        assert_eq!(store.set_aside().unwrap(), folder.path().join("earlier/2"));
        drop(store);
        assert_eq!(found(folder.path()), Found::Nothing);
    }
}
