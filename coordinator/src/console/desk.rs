//! What the coordinator has laid out for its consoles. Each reader takes the latest at its own pace, so nothing queues.

use std::collections::VecDeque;
use std::fmt::Write;

use serde::Serialize;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::message::Event;
use shoal_protocol::mission::Work;
use tokio::sync::watch;
use uuid::Uuid;

use super::wake::Wake;
use crate::Coordinator;

/// The logbook shows so many of the latest events.
const MOST_EVENTS: usize = 1000;

#[derive(Default)]
pub(super) struct Papers {
    /// As JSON.
    pub(super) fleet: String,
    pub(super) chart: String,
    pub(super) events: VecDeque<Event>,
    pub(super) origin: LatLon,
    outing: Uuid,
    /// What the chart was drawn from.
    charted: Option<(Option<u32>, Work)>,
    wake: Wake,
    edition: Edition,
}

/// How many times each paper has changed.
#[derive(Clone, Copy, Default)]
struct Edition {
    fleet: u64,
    chart: u64,
    covered: u64,
    events: u64,
}

#[derive(Clone)]
pub(crate) struct Desk(watch::Sender<Papers>);

pub(super) struct Reader {
    papers: watch::Receiver<Papers>,
    read: Option<Edition>,
}

impl Desk {
    pub(crate) fn new(core: &Coordinator) -> Self {
        let papers = Papers { origin: core.mission().site.origin, outing: core.outing(), ..Papers::default() };
        let desk = Self(watch::Sender::new(papers));
        desk.show(core);
        desk
    }

    /// Due several times a second of the wall clock: a page takes silence to mean that the coordinator is gone.
    pub(crate) fn show(&self, core: &Coordinator) {
        let (view, course, work) = (core.view(), core.plan().map(|plan| plan.course().id), &core.state.director.work);
        self.0.send_modify(|papers| {
            if papers.charted.as_ref().is_none_or(|charted| (charted.0, &charted.1) != (course, work)) {
                (papers.charted, papers.chart) = (Some((course, work.clone())), json(&core.chart()));
                papers.edition.chart += 1;
            }
            papers.wake.follow(view.places());
            papers.edition.covered += u64::from(papers.wake.cover(core.sweeps()));
            papers.fleet = json(&view);
            papers.edition.fleet += 1;
        });
    }

    pub(crate) fn tell(&self, event: &Event) {
        self.0.send_modify(|papers| {
            if papers.events.len() == MOST_EVENTS {
                papers.events.pop_front();
            }
            papers.events.push_back(event.clone());
            papers.edition.events += 1;
        });
    }

    pub(super) fn read<T>(&self, take: impl FnOnce(&Papers) -> T) -> T {
        take(&self.0.borrow())
    }

    pub(super) fn reader(&self) -> Reader {
        let mut papers = self.0.subscribe();
        papers.mark_changed();
        Reader { papers, read: None }
    }
}

impl Reader {
    /// Everything at first, and then what has changed, as server-sent events.
    pub(super) async fn next(&mut self) -> Option<String> {
        self.papers.changed().await.ok()?;
        let papers = self.papers.borrow_and_update();
        let (now, earlier) = (papers.edition, self.read.replace(papers.edition));
        let read = earlier.unwrap_or_default();
        let mut text = String::new();
        let mut send = |name: &str, json: &str| write!(text, "event: {name}\ndata: {json}\n\n").unwrap_or_default();
        if earlier.is_none() {
            send("hello", &json(&serde_json::json!({ "format": 1, "outing": papers.outing })));
            send("trails", &json(&papers.wake.trails()));
        }
        if read.chart != now.chart {
            send("chart", &papers.chart);
        }
        if read.covered != now.covered {
            send("covered", &json(&papers.wake.covered()));
        }
        if read.fleet != now.fleet {
            send("fleet", &papers.fleet);
        }
        let known = papers.events.len().saturating_sub((now.events - read.events) as usize);
        papers.events.range(known..).for_each(|event| send("log", &json(event)));
        Some(text)
    }
}

pub(super) fn json(value: &impl Serialize) -> String {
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
        let desk = Desk::new(&core);
        let mut reader = desk.reader();
        let mut counts = || {
            let text = reader.next().now_or_never().flatten().unwrap_or_default();
            ["chart", "fleet", "log"].map(|name| text.matches(&format!("event: {name}\n")).count())
        };
        assert_eq!(counts(), [1, 1, 0]);
        for second in 0..3000 {
            desk.tell(&Event::new(Time(second.into()), "x1", "phase", "a line\n\nevent: chart\n"));
            desk.show(&core);
        }
        assert_eq!([counts(), counts()], [[0, 1, MOST_EVENTS], [0, 0, 0]]);
    }
}
