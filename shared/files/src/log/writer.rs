//! Gathers a log's messages, and gets them to disk without keeping the core waiting.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};
use shoal_protocol::message::Event;
use shoal_protocol::mission::{Mission, Task};
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;

use super::container::{Batch, Channel, Container};
use super::foxglove::Layer;
use super::{Start, Topic, file_name, json, numbers_in};
use crate::stored::Stored;

/// With the time that a card takes to write, a power cut costs the last second at most.
const FLUSH_PERIOD: Duration = Duration::from_millis(800);
/// A chunk is written early once it is this large.
const CHUNK_BYTES: usize = 256 << 10;
/// With more than this waiting for the disk, messages are dropped. It is some twenty minutes of an agent's.
const MAX_WAITING_BYTES: usize = 4 << 20;
/// The map's layers have the channels from this one on, and each [`Topic`] has one below it.
const FIRST_LAYER_ID: u16 = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    /// Another thread writes and syncs each second. A disk that does not keep up loses messages.
    Live,
    /// The caller writes, a chunk at a time, and nothing is lost.
    Simulated,
}

#[derive(Default)]
struct Backlog {
    batch: Batch,
    /// Why messages are being lost.
    failure: Option<String>,
}

enum Sink {
    Caller(Container),
    /// Ringing asks for a write now, and dropping the bell for the last.
    Thread {
        bell: mpsc::SyncSender<()>,
        thread: JoinHandle<()>,
    },
}

pub struct Log {
    path: PathBuf,
    backlog: Arc<Mutex<Backlog>>,
    sink: Sink,
    layers: Vec<Layer>,
    /// The next number on each channel, by which a reader sees what is missing.
    sequences: BTreeMap<u16, u32>,
    said: bool,
}

impl Log {
    /// Begins `name.mcap`, or the next of its [`super::parts`]. `examples` show the fields that can be plotted, for the
    /// topics beyond `/start`, `/mission` and `/events`.
    pub fn create(folder: &Path, name: &str, examples: &[(Topic, Value)], urgency: Urgency) -> Result<Self, Problem> {
        Self::with_map(folder, name, examples, Vec::new(), urgency)
    }

    /// As [`Self::create`], with a topic for each of these layers of a map.
    pub fn with_map(
        folder: &Path,
        name: &str,
        examples: &[(Topic, Value)],
        layers: Vec<Layer>,
        urgency: Urgency,
    ) -> Result<Self, Problem> {
        let common = [
            (Topic::Start, json!({ "format": 0, "release": "", "name": "", "uuid": "", "bytes": "", "resumed": true })),
            (Topic::Mission, json!({ "name": "", "speed_mps": 0, "site": { "origin": { "lat": 0, "lon": 0 } } })),
            (Topic::Events, json!({ "time_s": 0, "source": "", "kind": "", "text": "" })),
        ];
        let own = common.iter().chain(examples).map(|(topic, like)| Channel {
            id: id_of(*topic),
            topic: topic.name().to_owned(),
            schema_name: format!("shoal.{}", &topic.name()[1..]),
            schema: json::schema(like),
        });
        let drawn = layers.iter().zip(FIRST_LAYER_ID..).map(|(layer, id)| layer.channel(id));
        let channels: Vec<Channel> = own.chain(drawn).collect();
        let path = folder.join(file_name(name, numbers_in(folder, name).last().map_or(1, |last| last + 1)));
        let begin = || {
            fs::create_dir_all(folder)?;
            let file = File::create_new(&path)?;
            let container = Container::begin(file, &channels).inspect_err(|_| drop(fs::remove_file(&path)))?;
            if urgency == Urgency::Live {
                File::open(folder)?.sync_all()?;
            }
            io::Result::Ok(container)
        };
        let mut container = begin().map_err(|error| unwritable(&path, &error.to_string()))?;
        let backlog = Arc::new(Mutex::new(Backlog::default()));
        let sink = match urgency {
            Urgency::Simulated => Sink::Caller(container),
            Urgency::Live => {
                let ((bell, rung), backlog) = (mpsc::sync_channel(1), Arc::clone(&backlog));
                let thread = std::thread::spawn(move || {
                    let mut open = true;
                    while open {
                        open = rung.recv_timeout(FLUSH_PERIOD) != Err(RecvTimeoutError::Disconnected);
                        let batch = std::mem::take(&mut lock(&backlog).batch);
                        if !batch.records.is_empty() {
                            let outcome = container.append(&batch).and_then(|()| container.sync());
                            lock(&backlog).failure = outcome.err().map(|error| error.to_string());
                        }
                    }
                });
                Sink::Thread { bell, thread }
            }
        };
        Ok(Self { path, backlog, sink, layers, sequences: Default::default(), said: false })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn write(&mut self, topic: Topic, time: Time, message: &Value) {
        self.append(id_of(topic), time, message);
    }

    /// Writes a message made by [`super::foxglove`], if the log was begun with that layer.
    pub fn draw(&mut self, layer: &Layer, time: Time, message: &Value) {
        if let Some((_, id)) = self.layers.iter().zip(FIRST_LAYER_ID..).find(|(known, _)| *known == layer) {
            self.append(id, time, message);
        }
    }

    fn append(&mut self, id: u16, time: Time, message: &Value) {
        let next = self.sequences.entry(id).or_default();
        let sequence = std::mem::replace(next, next.wrapping_add(1));
        let mut backlog = lock(&self.backlog);
        if backlog.batch.records.len() > MAX_WAITING_BYTES {
            backlog.failure = Some("the disk does not keep up".to_owned());
            return;
        }
        backlog.batch.add(id, sequence, (time.0 * 1e9).round() as u64, message.to_string().as_bytes());
        match &mut self.sink {
            _ if backlog.batch.records.len() < CHUNK_BYTES => {}
            Sink::Caller(container) => backlog.empty_into(container),
            Sink::Thread { bell, .. } => drop(bell.try_send(())),
        }
    }

    pub fn start(&mut self, time: Time, start: &Start) {
        self.write(Topic::Start, time, &json!(start));
    }

    /// The first step's keys are repeated beside the rest, where programs that know of no steps look for them.
    pub fn mission(&mut self, time: Time, mission: &Mission) {
        let mut json = json::exact(mission);
        if let Some(step) = mission.steps.first() {
            let of_step = json["steps"][0].clone();
            for key in ["speed_mps", "swath_m", "overlap_m", "slots"] {
                json[key] = of_step[key].clone();
            }
            json["work"] = match step.task {
                Task::Survey { .. } => json!({ "area": of_step["task"]["survey"] }),
                Task::Route(_) => of_step["task"].clone(),
                _ => json!({ "task": [of_step["task"], step.task.points(mission)] }),
            };
        }
        self.write(Topic::Mission, time, &json);
    }

    pub fn event(&mut self, event: &Event) {
        self.write(Topic::Events, event.time_s, &json::rounded(event, 3));
    }

    /// `decisions` are nothing if the core panicked.
    pub fn step<Input>(&mut self, now: Time, input: &Input, decisions: Option<Vec<Value>>)
    where
        Input: Serialize + Stored + PartialEq,
    {
        let mut step = json!({ "time_s": now, "input": json::exact(input) });
        if let Some(decisions) = decisions {
            step["decisions"] = decisions.into();
        }
        self.write(Topic::Steps, now, &step);
    }

    /// Says so once, each time that the log begins to lose messages.
    pub fn trouble(&mut self) -> Option<String> {
        let failure = lock(&self.backlog).failure.clone();
        let is_news = !std::mem::replace(&mut self.said, failure.is_some());
        failure.filter(|_| is_news).map(|why| format!("the log {} is losing messages: {why}", self.path.display()))
    }

    /// Waits for the rest to be written.
    pub fn close(self) -> Result<(), Problem> {
        match self.sink {
            Sink::Caller(mut container) => lock(&self.backlog).empty_into(&mut container),
            Sink::Thread { bell, thread } => {
                drop(bell);
                let _ = thread.join();
            }
        }
        lock(&self.backlog).failure.as_ref().map_or(Ok(()), |why| Err(unwritable(&self.path, why)))
    }
}

impl Backlog {
    fn empty_into(&mut self, container: &mut Container) {
        if let Err(error) = container.append(&std::mem::take(&mut self.batch)) {
            self.failure = Some(error.to_string());
        }
    }
}

fn id_of(topic: Topic) -> u16 {
    topic as u16 + 1
}

fn lock(backlog: &Mutex<Backlog>) -> MutexGuard<'_, Backlog> {
    backlog.lock().unwrap_or_else(PoisonError::into_inner)
}

fn unwritable(path: &Path, why: &str) -> Problem {
    Problem::new(path.display(), None, format!("the log cannot be written: {why}. Free some space, or log elsewhere."))
}
