//! Picks the logs to export: every part of each vehicle's, once, in the order written.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use shoal_protocol::problem::Problem;

use crate::log::{Entry, Reader, Start, Topic, name_and_number, parts};

/// The name in the coordinator's log. No vehicle may have it.
const COORDINATOR: &str = "coordinator";

pub(super) struct Source {
    pub(super) path: PathBuf,
    pub(super) vehicle: String,
    /// Without links. Parts in one folder follow each other.
    pub(super) folder: PathBuf,
    part: u64,
    bytes: u64,
    first: Option<Entry>,
}

/// A file that is no log is only warned of, as long as another is a vehicle's log.
pub(super) fn choose(paths: &[PathBuf], warnings: &mut Vec<String>) -> Result<Vec<Source>, Problem> {
    let (mut seen, mut sources, mut refused) = (BTreeSet::new(), Vec::new(), Vec::new());
    for path in paths.iter().flat_map(|path| parts(path)) {
        let whole = path.canonicalize().map_err(|error| {
            Problem::new(path.display(), None, format!("cannot be read: {error}. Give .mcap logs, or their folders."))
        })?;
        if !seen.insert(whole.clone()) {
            continue;
        }
        match Source::open(&path, &whole) {
            Ok(source) if source.vehicle == COORDINATOR => {
                warnings
                    .push(format!("{} is the coordinator's log, which has no samples: passed over", path.display()));
            }
            Ok(source) => sources.push(source),
            Err(problem) => refused.push(problem),
        }
    }
    if let Some(problem) = refused.first().filter(|_| sources.is_empty()) {
        return Err(problem.clone());
    }
    warnings.extend(refused.iter().map(|problem| format!("{} is left out: {}", problem.file, problem.message)));

    // The longest first, since a copy may have been made while its log still grew.
    sources.sort_by(|a, b| b.bytes.cmp(&a.bytes).then(a.path.cmp(&b.path)));
    let mut chosen: Vec<Source> = Vec::new();
    for source in sources {
        match chosen.iter().find(|other| source.is_copy_of(other)) {
            Some(other) => {
                warnings.push(format!("{} is a copy of {}: passed over", source.path.display(), other.path.display()));
            }
            None => chosen.push(source),
        }
    }
    chosen.sort_by(|a, b| (&a.vehicle, &a.folder, a.part).cmp(&(&b.vehicle, &b.folder, b.part)));
    Ok(chosen)
}

impl Source {
    fn open(path: &Path, whole: &Path) -> Result<Self, Problem> {
        let first = Reader::open(path)?.next().transpose()?;
        let start = first.as_ref().filter(|entry| entry.topic == Topic::Start).and_then(|it| it.parse::<Start>().ok());
        // If the log's beginning is damaged, only the file's name says whose it is.
        let (named, part) = name_and_number(path).unwrap_or(("unknown", 1));
        Ok(Self {
            path: path.to_path_buf(),
            vehicle: start.map_or_else(|| named.to_owned(), |start| start.name),
            folder: whole.parent().unwrap_or(whole).to_path_buf(),
            part,
            bytes: whole.metadata().map_or(0, |about| about.len()),
            first,
        })
    }

    /// Whether every message that can be read from it is in `other` too, in the same order.
    fn is_copy_of(&self, other: &Self) -> bool {
        let entries = |source: &Self| {
            let mut reader = Reader::open(&source.path).ok()?;
            Some(std::iter::from_fn(move || reader.next_past_damage()))
        };
        let is_within = || {
            let (mut own, mut others) = (entries(self)?, entries(other)?);
            Some(own.all(|entry| others.any(|it| it == entry)))
        };
        self.first.is_some() && self.first == other.first && is_within() == Some(true)
    }
}
