//! Finds a vehicle's logs and payload files, and deletes the oldest of those that the ship has.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use super::ship::{MAX_DEPTH, is_plain};

/// No more files than this are looked at.
const MAX_FILES: usize = 100_000;

/// What tells one state of a file from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Version {
    pub(super) birth: u128,
    pub(super) length: u64,
    pub(super) modified: SystemTime,
}

#[derive(Clone, Debug)]
pub(super) struct Found {
    pub(super) path: PathBuf,
    /// Its path on the ship, under the vehicle's folder.
    pub(super) remote: Vec<String>,
    pub(super) version: Version,
}

impl Version {
    pub(super) fn of(about: &Metadata) -> Self {
        let created = about.created().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let birth = created.map_or(about.ino().into(), |since| since.as_nanos());
        Self { birth, length: about.len(), modified: about.modified().unwrap_or(UNIX_EPOCH) }
    }
}

/// Adds the plain files under a folder that are `wanted`. Hidden ones, those that end in `.part`, and links are passed over.
pub(super) fn find(folder: &Path, remote: &[String], wanted: &dyn Fn(&str) -> bool, found: &mut Vec<Found>) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (Ok(name), Ok(about)) = (entry.file_name().into_string(), entry.metadata()) else { continue };
        if !is_plain(&name) || !wanted(&name) || found.len() >= MAX_FILES {
            continue;
        }
        let remote = [remote, &[name]].concat();
        if about.is_file() {
            found.push(Found { path: entry.path(), remote, version: Version::of(&about) });
        } else if about.is_dir() && remote.len() <= MAX_DEPTH {
            find(&entry.path(), &remote, wanted, found);
        }
    }
}

/// Deletes files, the oldest first, until they take no more than `keep_bytes`. Only one that `may_go`, and that is still just as
/// it was `uploaded`, is deleted.
pub(super) fn prune(
    files: &[Found],
    uploaded: &HashMap<PathBuf, Version>,
    may_go: impl Fn(&Found) -> bool,
    keep_bytes: u64,
) {
    let (mut total, mut oldest_first) =
        (files.iter().map(|file| file.version.length).sum::<u64>(), files.iter().collect::<Vec<_>>());
    oldest_first.sort_by_key(|file| file.version.modified);
    for file in oldest_first.into_iter().filter(|file| may_go(file)) {
        let is_aboard_ship =
            || fs::metadata(&file.path).is_ok_and(|about| uploaded.get(&file.path) == Some(&Version::of(&about)));
        if total > keep_bytes && is_aboard_ship() && fs::remove_file(&file.path).is_ok() {
            tracing::info!("has pruned {}, which the ship has", file.path.display());
            total -= file.version.length;
        }
    }
}
