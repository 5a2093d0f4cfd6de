//! The ship's store of the users' data: samples, messages and pictures, in one SQLite file that outlasts restarts and sorties.
//!
//! The journal holds a message only until it is here. Storing one again changes nothing, so each is listed once.

mod pictures;
mod writer;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rusqlite::{Connection, Row, params};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use shoal_files::payload::{base64, station_name};
use shoal_protocol::acoustic::Station;
use shoal_protocol::mission::Mission;
use shoal_protocol::payload::{Content, Delivery, Notice, Outcome};
use shoal_protocol::problem::Problem;
use uuid::Uuid;

use crate::payload::{Arrival, Sample};
pub(crate) use pictures::{Known, PictureEntry, Streams};
pub(crate) use writer::Writer;

/// The file's `user_version`.
const FORMAT: u32 = 1;
const FILE: &str = "payloads.sqlite";
/// An entry's `cursor` only grows, even when an entry is replaced, so a reader that asks for what is after one misses nothing.
const TABLES: &str = "CREATE TABLE IF NOT EXISTS entries (
    cursor INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT, sortie TEXT, key TEXT, json TEXT, UNIQUE (kind, key));
    CREATE INDEX IF NOT EXISTS entries_in_order ON entries (kind, cursor);";
/// The most entries in one answer.
pub(crate) const PAGE: u32 = 5000;

#[derive(Clone)]
pub(crate) struct Archive(Arc<Mutex<Connection>>);

/// A message to or from the ship.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Message {
    /// When it reached this state.
    time_s: f64,
    from: String,
    to: String,
    state: MessageState,
    /// Of one that was received.
    base64: Option<String>,
    /// Of one that was sent: as its sending was answered, and the sender's own name for it.
    number: Option<u32>,
    id: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum MessageState {
    Received,
    Queued,
    Delivered,
    /// Its time ran out before any of it was sent.
    Expired,
    /// Its time ran out with no acknowledgement. It may have arrived.
    Unconfirmed,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(rename = "{T}Entry")]
pub(crate) struct Entry<T> {
    /// Give the last that you have as `after`, to get only what is new or has changed.
    cursor: u64,
    #[serde(flatten)]
    entry: T,
}

impl Archive {
    pub(crate) fn open(folder: &Path) -> Result<Self, Problem> {
        let path = folder.join(FILE);
        let failed = |why: String| {
            let text = format!(
                "payloads' data cannot be kept here: {why}. Until it is moved aside, new data lasts only until a restart."
            );
            Problem::new(path.display(), None, text)
        };
        Connection::open(&path).map_err(|error| error.to_string()).and_then(Self::prepare).map_err(failed)
    }

    /// For a ship whose file cannot be opened.
    pub(crate) fn in_memory() -> Result<Self, Problem> {
        Connection::open_in_memory()
            .map_err(|error| error.to_string())
            .and_then(Self::prepare)
            .map_err(|why| Problem::new(FILE, None, why))
    }

    fn prepare(file: Connection) -> Result<Self, String> {
        let format: u32 =
            file.pragma_query_value(None, "user_version", |row| row.get(0)).map_err(|error| error.to_string())?;
        if format > FORMAT {
            return Err(format!("it is in format {format}, which a later release wrote"));
        }
        let batch = format!("PRAGMA journal_mode = WAL; {TABLES} {} PRAGMA user_version = {FORMAT};", pictures::TABLES);
        file.execute_batch(&batch).map_err(|error| error.to_string())?;
        Ok(Self(Arc::new(Mutex::new(file))))
    }

    fn file(&self) -> MutexGuard<'_, Connection> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns once all are safe on disk, or else none is stored.
    fn store(&self, mission: &Mission, arrivals: &[(Uuid, Arrival)]) -> rusqlite::Result<()> {
        let mut file = self.file();
        let file = file.transaction()?;
        arrivals.iter().try_for_each(|(sortie, arrival)| store_one(&file, mission, &sortie.to_string(), arrival))?;
        file.commit()
    }

    /// `sortie` is `None` for all.
    pub(crate) fn samples(&self, sortie: Option<Uuid>, after: u64) -> rusqlite::Result<Vec<Entry<Sample>>> {
        self.entries("sample", sortie, after)
    }

    pub(crate) fn messages(&self, after: u64) -> rusqlite::Result<Vec<Entry<Message>>> {
        self.entries("message", None, after)
    }

    fn entries<T: DeserializeOwned>(
        &self,
        kind: &str,
        sortie: Option<Uuid>,
        after: u64,
    ) -> rusqlite::Result<Vec<Entry<T>>> {
        let query = "SELECT cursor, json FROM entries WHERE cursor > ?1 AND kind = ?2 AND (?3 IS NULL OR sortie = ?3) ORDER BY cursor LIMIT ?4";
        let read = |row: &Row| {
            let entry = serde_json::from_str(&row.get::<_, String>(1)?);
            Ok(Entry {
                cursor: row.get(0)?,
                entry: entry.map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?,
            })
        };
        let (file, after, sortie) = (self.file(), after.min(i64::MAX as u64), sortie.map(|sortie| sortie.to_string()));
        file.prepare(query)?.query_map(params![after, kind, sortie, PAGE], read)?.collect()
    }

    pub(crate) fn pictures(&self, sortie: Option<Uuid>) -> rusqlite::Result<Vec<PictureEntry>> {
        pictures::list(&self.file(), sortie.map(|sortie| sortie.to_string()).as_deref(), PAGE)
    }

    pub(crate) fn streams(&self, picture: u32) -> rusqlite::Result<Option<Streams>> {
        pictures::streams(&self.file(), picture)
    }

    pub(crate) fn prepare_request(&self, picture: u32) -> rusqlite::Result<Option<Known>> {
        pictures::prepare_request(&self.file(), picture)
    }
}

fn store_one(file: &Connection, mission: &Mission, sortie: &str, arrival: &Arrival) -> rusqlite::Result<()> {
    let insert = |kind: &str, key: String, entry: serde_json::Value| {
        let insert = "INSERT OR IGNORE INTO entries (kind, sortie, key, json) VALUES (?, ?, ?, ?)";
        file.prepare_cached(insert)?.execute(params![kind, sortie, key, entry.to_string()]).map(drop)
    };
    let name = |station| station_name(mission, station).to_owned();
    let sent = |time_s, to, state, number, id: &Option<String>| {
        serde_json::json!(Message {
            time_s,
            from: name(Station::Ship),
            to: name(to),
            state,
            base64: None,
            number: Some(number),
            id: id.clone()
        })
    };
    let picture =
        |from, content, is_whole| pictures::store(file, sortie, &name(from), mission.site.origin, content, is_whole);
    match arrival {
        Arrival::Sample(it) => {
            insert("sample", format!("{sortie} {} {} {}", it.vehicle, it.channel, it.time_s), serde_json::json!(it))
        }
        Arrival::Glimpse { from, content } => picture(*from, content, false),
        Arrival::Queued { number, id, to, time } => {
            insert("message", format!("queued {number}"), sent(time.0, *to, MessageState::Queued, *number, id))
        }
        Arrival::Delivery(Delivery { serial, time, notice }) => {
            let key = format!("{serial} {}", time.0);
            match notice {
                Notice::Received { from, content: Content::Message(bytes) } => {
                    let (from, to, base64) = (name(*from), name(Station::Ship), Some(base64(bytes)));
                    let message = Message {
                        time_s: time.0,
                        from,
                        to,
                        state: MessageState::Received,
                        base64,
                        number: None,
                        id: None,
                    };
                    insert("message", key, serde_json::json!(message))
                }
                Notice::Received { from, content } => picture(*from, content, true),
                Notice::Receipt(it) if it.kind == "message" => {
                    let state = match it.outcome {
                        Outcome::Delivered => MessageState::Delivered,
                        Outcome::Expired => MessageState::Expired,
                        Outcome::Unconfirmed => MessageState::Unconfirmed,
                    };
                    file.execute(
                        "DELETE FROM entries WHERE (kind, key) = ('message', ?)",
                        [format!("queued {}", it.number)],
                    )?;
                    insert("message", key, sent(time.0, it.to, state, it.number, &it.id))
                }
                Notice::Receipt(_) => Ok(()),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A demo's coordinator wrote the sample. It is never edited.
    #[test]
    fn an_archive_of_format_1_opens_whole() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(FILE), include_bytes!("format1.sqlite")).unwrap();
        let archive = Archive::open(folder.path()).unwrap();
        let samples = archive.samples(None, 0).unwrap();
        assert!(!samples.is_empty() && samples.iter().all(|it| it.entry.channel == "turbidity_ntu"));
        assert_eq!(archive.messages(0).unwrap()[0].entry.base64.as_deref(), Some("aGVsbG8="));
        assert_eq!(archive.pictures(None).unwrap().len(), 1);
        let picture = shoal_picture::read(&archive.streams(1).unwrap().unwrap().png().unwrap()).unwrap();
        assert_eq!((picture.width(), picture.height()), (64, 48));
    }
}
