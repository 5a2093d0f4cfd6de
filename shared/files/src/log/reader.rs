//! Reads one log from its start, as far as it is whole.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use mcap::MAGIC;
use mcap::records::Record;
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};
use serde::de::DeserializeOwned;
use serde_json::Value;
use shoal_protocol::mission::Mission;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;

use super::{FORMAT, Topic, json};
use crate::stored;

/// Several times the largest chunk that is written.
const MAX_RECORD_BYTES: usize = 32 << 20;
const READ_BYTES: usize = 1 << 16;
/// The name of the compression, after its length. It is this far into every chunk, so a search for it finds them.
const CHUNK_MARK: &[u8] = b"\x04\0\0\0zstd";
const CHUNK_MARK_OFFSET: u64 = 37;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    pub topic: Topic,
    /// Counts the topic's messages from 0, those that were lost too.
    pub sequence: u32,
    pub time: Time,
    json: Vec<u8>,
}

impl Entry {
    /// As the type that [`Topic`] names, or as a [`Value`].
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, String> {
        json::plain(&self.value()?)
    }

    /// For [`Topic::Mission`].
    pub fn mission(&self) -> Result<Mission, String> {
        let json = self.value()?;
        if json.get("packed").is_some() { json::restore(&json) } else { stored::mission_from_json(&json) }
    }

    /// The message as it was written.
    pub(crate) fn json(&self) -> &[u8] {
        &self.json
    }

    fn value(&self) -> Result<Value, String> {
        serde_json::from_slice(&self.json).map_err(|error| error.to_string())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    Whole,
    /// The file has no proper end, as after a power cut.
    Cut,
    /// The file has a proper end, but cannot be read up to it.
    Damaged(String),
}

/// Yields the messages in the order written. Each chunk's checksum is checked before any of it is believed.
pub struct Reader {
    path: PathBuf,
    file: BufReader<File>,
    records: LinearReader,
    topics: BTreeMap<u16, Topic>,
    is_closed: bool,
    /// How far into the file it has read, and the offset before which no unread chunk begins.
    offset: u64,
    done_to: u64,
    /// How many messages it has met, and the channels among them that were no known topic's.
    messages: u64,
    passed_over: BTreeSet<u16>,
    has_skipped: bool,
    ending: Option<Ending>,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Problem> {
        let problem = |text: String| Problem::new(path.display(), None, text);
        let unreadable = |error| problem(format!("cannot be read: {error}."));
        let foreign = || problem("this is not an MCAP log. Give a file such as logs/coordinator.mcap.".to_owned());
        let about = path.metadata().map_err(unreadable)?;
        if !about.is_file() {
            return Err(foreign());
        }
        let file = File::open(path).map_err(unreadable)?;
        let has_magic_at = |offset| {
            let mut magic = [0; MAGIC.len()];
            file.read_exact_at(&mut magic, offset).is_ok() && magic == MAGIC
        };
        if about.len() > 0 && !has_magic_at(0) {
            return Err(foreign());
        }
        let last = about.len().saturating_sub(MAGIC.len() as u64);
        let is_closed = last > 0 && has_magic_at(last);
        let (path, file, records) =
            (path.to_path_buf(), BufReader::new(file), LinearReader::new_with_options(options()));
        Ok(Self {
            path,
            file,
            records,
            topics: BTreeMap::new(),
            is_closed,
            offset: 0,
            done_to: 0,
            messages: 0,
            passed_over: BTreeSet::new(),
            has_skipped: false,
            ending: None,
        })
    }

    /// Known once the last entry has been read.
    pub fn ending(&self) -> Option<&Ending> {
        self.ending.as_ref()
    }

    /// As `next`, but where that stops short of the end, this goes on from the next chunk that is whole.
    pub(crate) fn next_past_damage(&mut self) -> Option<Result<Entry, Problem>> {
        let mut entry = self.next();
        while entry.is_none() && self.ending != Some(Ending::Whole) {
            let start = self.seek_chunk().ok()??;
            self.records = LinearReader::new_with_options(options().with_skip_start_magic(true));
            (self.offset, self.done_to, self.ending) = (start, start + 1, None);
            entry = self.next();
            self.has_skipped |= entry.is_some();
        }
        entry
    }

    /// Whether it has read on beyond some damage, and so has missed messages.
    pub(crate) fn has_skipped(&self) -> bool {
        self.has_skipped
    }

    /// Moves to the first chunk that begins at `done_to` or later, and returns its offset.
    fn seek_chunk(&mut self) -> io::Result<Option<u64>> {
        let (mut from, mut block) = (self.done_to, vec![0; READ_BYTES]);
        loop {
            let read = self.file.get_ref().read_at(&mut block, from + CHUNK_MARK_OFFSET)?;
            if read < CHUNK_MARK.len() {
                return Ok(None);
            }
            if let Some(index) = block[..read].windows(CHUNK_MARK.len()).position(|bytes| bytes == CHUNK_MARK) {
                return self.file.seek(SeekFrom::Start(from + index as u64)).map(Some);
            }
            from += (read + 1 - CHUNK_MARK.len()) as u64;
        }
    }

    fn read(&mut self) -> Result<Option<Entry>, Box<dyn std::error::Error>> {
        while let Some(event) = self.records.next_event() {
            match event? {
                LinearReadEvent::ReadRequest(wanted) => {
                    let read = self.file.read(self.records.insert(wanted.min(READ_BYTES)))?;
                    self.records.notify_read(read);
                    self.offset += read as u64;
                }
                LinearReadEvent::Record { opcode, data } => match mcap::parse_record(opcode, data)? {
                    Record::Channel(channel) => {
                        let topic = Topic::ALL.into_iter().find(|topic| topic.name() == channel.topic);
                        // The summary repeats each channel, which shows up a damaged first declaration.
                        self.has_skipped |= topic.is_some() && self.passed_over.contains(&channel.id);
                        self.topics.extend(topic.map(|topic| (channel.id, topic)));
                    }
                    Record::Message { header, data } => {
                        (self.done_to, self.messages) = (self.offset, self.messages + 1);
                        let Some(&topic) = self.topics.get(&header.channel_id) else {
                            self.passed_over.insert(header.channel_id);
                            continue;
                        };
                        let time = Time(header.log_time as f64 / 1e9);
                        return Ok(Some(Entry { topic, sequence: header.sequence, time, json: data.into_owned() }));
                    }
                    // A chunk whose first byte is damaged passes for a record of another kind.
                    Record::Statistics(totals) => self.has_skipped |= totals.message_count > self.messages,
                    _ => {}
                },
            }
        }
        Ok(None)
    }
}

fn options() -> LinearReaderOptions {
    LinearReaderOptions::default().with_prevalidate_chunk_crcs(true).with_record_length_limit(MAX_RECORD_BYTES)
}

/// The only error is a log in a later format.
impl Iterator for Reader {
    type Item = Result<Entry, Problem>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ending.is_some() {
            return None;
        }
        self.ending = Some(match self.read() {
            Ok(Some(entry)) => {
                let start = (entry.topic == Topic::Start).then(|| entry.parse::<Value>().ok()).flatten();
                let format =
                    start.and_then(|start| start["format"].as_u64()).filter(|format| *format > u64::from(FORMAT));
                let advice = |format| {
                    format!(
                        "it is in format {format}, and this release reads up to {FORMAT}. Use the release that wrote it."
                    )
                };
                return Some(
                    format.map_or(Ok(entry), |format| Err(Problem::new(self.path.display(), None, advice(format)))),
                );
            }
            Ok(None) => Ending::Whole,
            Err(error) if self.is_closed => Ending::Damaged(error.to_string()),
            Err(_) => Ending::Cut,
        });
        None
    }
}
