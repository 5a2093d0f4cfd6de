//! A process's log: MCAP with JSON messages, for plotting, for reports, and for replay through the core.

mod container;
pub mod foxglove;
pub mod json;
mod reader;
pub mod replay;
mod writer;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use reader::{Ending, Entry, Reader};
pub use writer::{Log, Urgency};

/// Of the messages' contents. The container has MCAP's own version.
const FORMAT: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Topic {
    /// A [`Start`], whenever the core is made or resumed.
    Start,
    /// Each input, with the decisions that followed.
    Steps,
    /// A [`shoal_protocol::mission::Mission`], once it is known.
    Mission,
    /// A [`shoal_protocol::message::Event`] each.
    Events,
    /// An agent's `Belief` each second, with `time_s`, `north_m`, `east_m` and `heading_deg` added.
    Belief,
    /// The coordinator's `View`, every other second.
    View,
    /// The coordinator's `Chart`, whenever it changes.
    Chart,
    /// An agent's readings of the users' channels, a batch each. They may be out of the order of their `time_s`.
    Samples,
}

impl Topic {
    const ALL: [Self; 8] =
        [Self::Start, Self::Steps, Self::Mission, Self::Events, Self::Belief, Self::View, Self::Chart, Self::Samples];

    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "/start",
            Self::Steps => "/steps",
            Self::Mission => "/mission",
            Self::Events => "/events",
            Self::Belief => "/belief",
            Self::View => "/view",
            Self::Chart => "/chart",
            Self::Samples => "/samples",
        }
    }
}

/// What a core began from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Start {
    format: u32,
    /// Of the `shoal` that wrote the log.
    pub release: String,
    /// A vehicle's, or [`shoal_io::keys::COORDINATOR`].
    pub name: String,
    /// A vehicle's own, or the coordinator's sortie.
    pub uuid: Uuid,
    /// The snapshot that it resumed, or else the coordinator's mission, in their byte form as hexadecimal.
    bytes: String,
    pub resumed: bool,
}

impl Start {
    pub fn new(name: &str, uuid: Uuid, bytes: &[u8], resumed: bool) -> Self {
        let release = env!("CARGO_PKG_VERSION").to_owned();
        Self { format: FORMAT, release, name: name.to_owned(), uuid, bytes: hex::encode(bytes), resumed }
    }

    pub fn bytes(&self) -> Vec<u8> {
        hex::decode(&self.bytes).unwrap_or_default()
    }
}

/// A log and those that restarts began after it: `x1.mcap`, `x1.2.mcap`, `x1.3.mcap`.
pub fn parts(first: &Path) -> Vec<PathBuf> {
    let later = name_and_number(first).map(|(name, number)| {
        let folder = first.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        numbers_in(folder, name)
            .into_iter()
            .filter(move |other| *other > number)
            .map(move |n| first.with_file_name(file_name(name, n)))
    });
    [first.to_path_buf()].into_iter().chain(later.into_iter().flatten()).collect()
}

fn file_name(name: &str, number: u64) -> String {
    if number == 1 { format!("{name}.mcap") } else { format!("{name}.{number}.mcap") }
}

pub(crate) fn name_and_number(path: &Path) -> Option<(&str, u64)> {
    let stem = path.file_name()?.to_str()?.strip_suffix(".mcap")?;
    stem.split_once('.').map_or(Some((stem, 1)), |(name, number)| Some((name, number.parse::<u32>().ok()?.into())))
}

/// In order.
fn numbers_in(folder: &Path, name: &str) -> Vec<u64> {
    let files = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let number = |file: PathBuf| name_and_number(&file).filter(|(other, _)| *other == name).map(|(_, number)| number);
    let mut numbers: Vec<u64> = files.filter_map(number).collect();
    numbers.sort_unstable();
    numbers
}

#[cfg(test)]
mod tests;
