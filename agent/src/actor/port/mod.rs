//! The payload port: JSON lines over TCP, for the users' own programs on the vehicle.
//!
//! Sockets, parsing and pictures are another thread's work. The agent's thread only takes a bounded number of requests at each
//! tick and never waits, so no program can disturb control.

mod album;
mod lines;
mod program;

use std::collections::{BTreeMap, VecDeque};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use serde_json::{Value, json};
use shoal_files::payload::{MAX_AGE_S, Parcel, Request, delivery_line, picture_terms};
use shoal_protocol::mission::Mission;
use shoal_protocol::payload::{Content, Delivery, Notice, PictureRequest, Refusal};
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;
use tokio::sync::{mpsc, watch};

use crate::io::Belief;
use album::Album;
pub use album::open_picture;
use program::{Program, Refused};

const MAX_PROGRAMS: usize = 16;
/// The most lines that are taken from all programs at a tick: 1,000 a second.
const LINES_PER_TICK: usize = 200;
/// A program that leaves sooner than this was a one-off, and is not missed.
const SETTLED_S: f64 = 10.0;
/// An alarm of one kind is raised no more often than this.
const ALARM_PERIOD_S: f64 = 300.0;
/// The pause after a connection could not be accepted, as when the process is out of file descriptors.
const REST: Duration = Duration::from_millis(250);

/// A request's serial, and its answer.
type Answered = (u32, Result<Content, String>);

struct Connected {
    number: u64,
    since: Time,
    program: Program,
    /// The last delivery that it has been given.
    given: u32,
}

pub(super) struct Port {
    arrivals: mpsc::Receiver<Program>,
    programs: Vec<Connected>,
    connections: u64,
    state: watch::Sender<String>,
    /// The survey line that the vehicle was last on.
    line: Option<u32>,
    /// The lines of the messages and receipts that have yet to be written to any program, by their serials.
    deliveries: BTreeMap<u32, String>,
    taken: Vec<u32>,
    asking: mpsc::Sender<(u32, PictureRequest)>,
    answered: mpsc::Receiver<Answered>,
    /// For each `Send` that the core has yet to answer: its program, and the program's own id for it.
    unanswered: VecDeque<(Option<u64>, Option<String>)>,
    alarms: Alarms,
}

#[derive(Default)]
struct Alarms {
    raised: BTreeMap<&'static str, Time>,
    unread: Vec<String>,
}

impl Alarms {
    fn raise(&mut self, kind: &'static str, now: Time, text: impl FnOnce() -> String) {
        if self.raised.get(kind).is_none_or(|last| (now - *last).abs() > ALARM_PERIOD_S) {
            self.raised.insert(kind, now);
            self.unread.push(text());
        }
    }
}

impl Connected {
    /// A line that its queue has no room for is dropped.
    fn tell(&self, line: Value) {
        let _ = self.program.lines.try_send((lines::written(line), None));
    }
}

impl Port {
    /// Returns with it the address, whose port may have been picked. Pictures are kept under `files`.
    pub(super) fn open(address: SocketAddr, files: &Path) -> Result<(Self, SocketAddr), Problem> {
        let failed =
            |error| Problem::new(address, None, format!("cannot listen here: {error}. Choose another --payload."));
        let listener =
            TcpListener::bind(address).and_then(|it| it.set_nonblocking(true).map(|()| it)).map_err(failed)?;
        let bound = listener.local_addr().map_err(failed)?;
        let album = Album::new(files.join("pictures"), (!address.ip().is_loopback()).then(|| files.to_path_buf()));
        let ((arrive, arrivals), (state, watching)) = (mpsc::channel(MAX_PROGRAMS), watch::channel(String::new()));
        let ((asking, asked), (answer, answered)) = (mpsc::channel(program::QUEUE), mpsc::channel(1));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        std::thread::spawn(move || {
            let album = Arc::new(album);
            runtime.spawn(answer_requests(asked, answer, Arc::clone(&album)));
            runtime.block_on(accept(listener, arrive, watching, album))
        });
        let port = Self {
            arrivals,
            programs: Vec::new(),
            connections: 0,
            state,
            line: None,
            deliveries: BTreeMap::new(),
            taken: Vec::new(),
            asking,
            answered,
            unanswered: VecDeque::new(),
            alarms: Alarms::default(),
        };
        Ok((port, bound))
    }

    /// Due at each tick.
    pub(super) fn show(&mut self, now: Time, known: Option<(&Mission, &Belief)>) {
        let line = known.and_then(|(_, belief)| belief.line);
        for event in lines::line_events(now, std::mem::replace(&mut self.line, line), line) {
            self.programs.iter().for_each(|connected| connected.tell(event.clone()));
        }
        self.state.send_replace(lines::written(lines::state(now, known)));
    }

    /// What the programs have asked since the last tick. At sea a line is as old as it has waited; a rehearsal has its own clock.
    pub(super) fn take_requests(&mut self, now: Time, at_sea: bool) -> Vec<Request> {
        self.admit(now);
        let (mut requests, share) = (Vec::new(), LINES_PER_TICK / self.programs.len().max(1));
        self.unanswered.clear();
        for connected in &mut self.programs {
            for _ in 0..share {
                let Ok((came, said)) = connected.program.said.try_recv() else { break };
                let waited_s = if at_sea { came.elapsed().as_secs_f64() } else { 0.0 };
                let refuse = |Refused { why, id }| {
                    let name = &connected.program.name;
                    self.alarms
                        .raise("refused", now, || format!("has refused a line from its payload at {name}: {why}"));
                    connected.tell(match id {
                        Some(id) => json!({ "error": why, "refused": { "id": id } }),
                        None => json!({ "error": why }),
                    });
                };
                for mut request in said.map_err(refuse).unwrap_or_default() {
                    if let Request::Samples { age_s, .. } | Request::Send { age_s, .. } = &mut request {
                        *age_s = (*age_s + waited_s).min(MAX_AGE_S);
                    }
                    if let Request::Send { terms, .. } = &request {
                        self.unanswered.push_back((Some(connected.number), terms.id.clone()));
                    }
                    requests.push(request);
                }
            }
        }
        if let Ok((serial, answer)) = self.answered.try_recv() {
            self.taken.push(serial);
            match answer {
                Ok(content) => {
                    self.unanswered.push_back((None, None));
                    requests.push(Request::Send { age_s: 0.0, parcel: Parcel::Reply(content), terms: picture_terms() });
                }
                Err(why) => self.alarms.raise("picture", now, || format!("cannot send more of a picture: {why}")),
            }
        }
        self.hand_over();
        requests.extend((!self.taken.is_empty()).then(|| Request::Taken(std::mem::take(&mut self.taken))));
        requests
    }

    /// Takes in the programs that have come, lets go of those that have left, and notes their troubles.
    fn admit(&mut self, now: Time) {
        for Connected { program, .. } in &mut self.programs {
            while let Ok(serial) = program.written.try_recv() {
                self.taken.extend(self.deliveries.remove(&serial).map(|_| serial));
            }
        }
        let has_left = |it: &mut Connected| it.program.said.is_closed() && it.program.said.is_empty();
        for gone in self.programs.extract_if(.., has_left).filter(|gone| now - gone.since > SETTLED_S) {
            self.alarms.raise("left", now, || format!("has lost its payload at {}", gone.program.name));
        }
        while let Ok(program) = self.arrivals.try_recv() {
            self.connections += 1;
            let connected = Connected { number: self.connections, since: now, program, given: 0 };
            if self.programs.len() < MAX_PROGRAMS {
                self.programs.push(connected);
            } else {
                connected
                    .tell(json!({ "error": format!("{MAX_PROGRAMS} programs are connected already. Close one.") }));
                self.alarms.raise("crowded", now, || format!("turns a payload away: {MAX_PROGRAMS} are connected"));
            }
        }
        for connected in &self.programs {
            let troubles = &connected.program.troubles;
            for (flag, kind, why) in [
                (
                    &troubles.babbles,
                    "babbles",
                    "it sends over 1,000 lines a second, and some are dropped. Put more samples on each line",
                ),
                (
                    &troubles.stalls,
                    "stalls",
                    "it does not read its lines, and misses them. Read them, if only to drop them",
                ),
            ] {
                if flag.swap(false, Ordering::Relaxed) {
                    connected.tell(json!({ "error": format!("{why}.") }));
                    self.alarms.raise(kind, now, || {
                        format!("has trouble with its payload at {}: {why}", connected.program.name)
                    });
                }
            }
        }
    }

    /// Gives each program the deliveries that it has not had, as far as its queue has room.
    fn hand_over(&mut self) {
        for connected in self.programs.iter_mut().filter(|connected| !connected.program.said.is_closed()) {
            for (&serial, line) in self.deliveries.range(connected.given.saturating_add(1)..) {
                if connected.program.lines.try_send((line.clone(), Some(serial))).is_err() {
                    break;
                }
                connected.given = serial;
            }
        }
    }

    /// Takes the core's answer to the next `Send`. Returns the line for its program, to be [`Self::reply`]ed once that is stored.
    pub(super) fn accepted(&mut self, answer: Result<u32, String>, now: Time) -> Option<(u64, Value)> {
        let (program, id) = self.unanswered.pop_front()?;
        if let Some(why) = answer.as_ref().err().filter(|why| why.starts_with(Refusal::FULL) || program.is_none()) {
            self.alarms.raise("full", now, || format!("refuses to send for its payload: {why}"));
        }
        let line = match answer {
            Ok(number) => json!({ "queued": { "number": number, "id": id } }),
            Err(why) => json!({ "error": why, "refused": { "id": id } }),
        };
        Some((program?, line))
    }

    pub(super) fn reply(&self, program: u64, line: Value) {
        self.programs
            .iter()
            .find(|connected| connected.number == program)
            .into_iter()
            .for_each(|it| it.tell(line.clone()));
    }

    pub(super) fn deliver(&mut self, mission: &Mission, delivery: &Delivery) {
        match &delivery.notice {
            Notice::Received { content: Content::Request(request), .. } => {
                let _ = self.asking.try_send((delivery.serial, *request));
            }
            // The port sent it, and no program waits for its receipt.
            Notice::Receipt(receipt) if receipt.kind == "refinement" => self.taken.push(delivery.serial),
            _ => drop(self.deliveries.insert(delivery.serial, lines::written(delivery_line(mission, delivery)))),
        }
    }

    pub(super) fn take_alarms(&mut self) -> Vec<String> {
        std::mem::take(&mut self.alarms.unread)
    }
}

async fn accept(
    listener: TcpListener,
    arrive: mpsc::Sender<Program>,
    state: watch::Receiver<String>,
    album: Arc<Album>,
) -> Option<()> {
    let listener = tokio::net::TcpListener::from_std(listener).ok()?;
    loop {
        match listener.accept().await {
            Ok((stream, from)) => {
                arrive.send(program::serve(stream, from.to_string(), state.clone(), Arc::clone(&album))).await.ok()?
            }
            Err(_) => tokio::time::sleep(REST).await,
        }
    }
}

async fn answer_requests(
    mut asked: mpsc::Receiver<(u32, PictureRequest)>,
    answer: mpsc::Sender<Answered>,
    album: Arc<Album>,
) -> Option<()> {
    loop {
        let ((serial, request), album) = (asked.recv().await?, Arc::clone(&album));
        let answered = tokio::task::spawn_blocking(move || album.answer(request)).await;
        answer.send((serial, answered.unwrap_or_else(|_| Err("it could not be encoded".to_owned())))).await.ok()?;
    }
}
