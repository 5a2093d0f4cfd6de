//! What the coordinator has laid out for its consoles. Each reader takes the latest at its own pace, so nothing queues.

use std::collections::VecDeque;
use std::fmt::Write;

use schemars::JsonSchema;
use serde::Serialize;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::message::Event;
use shoal_protocol::mission::DataChannel;
use tokio::sync::watch;
use uuid::Uuid;

use super::bodies::Json;
use super::track_history::TrackHistory;
use crate::Coordinator;
use crate::payload::KnownContact;
use crate::view::{Chart, View};

/// The logbook shows so many of the latest events.
const MAX_EVENTS: usize = 1000;

#[derive(Default)]
pub(super) struct Documents {
    pub(super) fleet: Json<View>,
    pub(super) chart: Json<Chart>,
    pub(super) events: VecDeque<Event>,
    pub(super) origin: LatLon,
    pub(super) channels: Vec<DataChannel>,
    pub(super) contacts: Vec<KnownContact>,
    pub(super) sortie: Uuid,
    /// The revision that the chart was drawn from.
    charted: Option<(Uuid, u32)>,
    track_history: TrackHistory,
    revisions: Revisions,
}

/// A revision number for each document, so that a client is sent only what changed.
#[derive(Clone, Copy, Default)]
struct Revisions {
    sortie: u64,
    fleet: u64,
    chart: u64,
    covered: u64,
    events: u64,
}

/// The stream's first event, which comes again for each new sortie.
#[derive(Serialize, JsonSchema)]
pub(super) struct Hello {
    format: u32,
    /// The sortie's UUID, which a restart keeps.
    #[schemars(with = "String")]
    outing: Uuid,
}

#[derive(Clone)]
pub(crate) struct ConsoleState(watch::Sender<Documents>);

pub(super) struct Reader {
    documents: watch::Receiver<Documents>,
    read: Option<Revisions>,
}

impl ConsoleState {
    pub(crate) fn new(core: &Coordinator) -> Self {
        let documents = Documents {
            origin: core.mission().site.origin,
            sortie: core.sortie(),
            channels: core.mission().channels.clone(),
            ..Documents::default()
        };
        let console_state = Self(watch::Sender::new(documents));
        console_state.show(core);
        console_state
    }

    /// Due several times a second of the wall clock: a page takes silence to mean that the coordinator is gone.
    pub(crate) fn show(&self, core: &Coordinator) {
        let view = core.view();
        self.0.send_modify(|documents| {
            if std::mem::replace(&mut documents.sortie, core.sortie()) != core.sortie() {
                documents.track_history = TrackHistory::default();
                documents.revisions.covered += 1;
                documents.revisions.sortie += 1;
            }
            if documents.charted.replace(core.chart_revision()) != Some(core.chart_revision()) {
                documents.chart = Json::of(&core.chart());
                documents.revisions.chart += 1;
            }
            documents.track_history.follow(view.places());
            documents.revisions.covered += u64::from(documents.track_history.cover(core.sweeps()));
            documents.contacts.clone_from(&core.state.payloads.contacts);
            documents.fleet = Json::of(&view);
            documents.revisions.fleet += 1;
        });
    }

    pub(crate) fn tell(&self, event: &Event) {
        self.0.send_modify(|documents| {
            if documents.events.len() == MAX_EVENTS {
                documents.events.pop_front();
            }
            documents.events.push_back(event.clone());
            documents.revisions.events += 1;
        });
    }

    pub(super) fn read<T>(&self, take: impl FnOnce(&Documents) -> T) -> T {
        take(&self.0.borrow())
    }

    pub(super) fn reader(&self) -> Reader {
        let mut documents = self.0.subscribe();
        documents.mark_changed();
        Reader { documents, read: None }
    }
}

impl Reader {
    /// Everything at first, and then what has changed, as server-sent events.
    pub(super) async fn next(&mut self) -> Option<String> {
        self.documents.changed().await.ok()?;
        let documents = self.documents.borrow_and_update();
        // A new sortie is told from the beginning, as to a new client.
        let now = documents.revisions;
        let earlier = self.read.replace(now).filter(|read| read.sortie == now.sortie);
        let read = earlier.unwrap_or_default();
        let mut text = String::new();
        let mut send = |name: &str, json: &str| write!(text, "event: {name}\ndata: {json}\n\n").unwrap_or_default();
        if earlier.is_none() {
            send("hello", &json(&Hello { format: 1, outing: documents.sortie }));
            send("trails", &json(&documents.track_history.trails()));
        }
        if read.chart != now.chart {
            send("chart", documents.chart.text());
        }
        if read.covered != now.covered {
            send("swaths", &json(&documents.track_history.swaths_m()));
            send("covered", &json(&documents.track_history.covered()));
        }
        if read.fleet != now.fleet {
            send("fleet", documents.fleet.text());
        }
        let known = documents.events.len().saturating_sub((now.events - read.events) as usize);
        documents.events.range(known..).for_each(|event| send("log", &json(event)));
        Some(text)
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use shoal_protocol::acoustic::FleetKey;
    use shoal_protocol::time::Time;

    use super::*;
    use crate::coordinator::tests::mission_with;

    #[test]
    fn a_reader_that_stalls_gets_only_the_latest_and_nothing_twice() {
        let core = Coordinator::new(mission_with("", ""), Uuid::nil(), &FleetKey([3; 32]));
        let console_state = ConsoleState::new(&core);
        let mut reader = console_state.reader();
        let mut counts = || {
            let text = reader.next().now_or_never().flatten().unwrap_or_default();
            ["chart", "fleet", "log"].map(|name| text.matches(&format!("event: {name}\n")).count())
        };
        assert_eq!(counts(), [1, 1, 0]);
        for second in 0..3000 {
            console_state.tell(&Event::new(Time(second.into()), "x1", "phase", "a line\n\nevent: chart\n"));
            console_state.show(&core);
        }
        assert_eq!([counts(), counts()], [[0, 1, MAX_EVENTS], [0, 0, 0]]);
    }
}
