//! The actor that owns the coordinator's core: hands it each input, and carries out what it decides once that is in
//! the journal.

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use actix::{Actor, AsyncContext, Context, Handler, Supervised};
use shoal_io::clock::Clock;
use shoal_io::driver::{Fault, Mail, Outlet};
use shoal_io::link::ocean::{Answer, FromOcean, Tick};
use shoal_io::link::{Arrival, Peer};
use shoal_io::modems::SERVICE_PERIOD;
use shoal_io::store::{Committer, Stored};
use shoal_protocol::acoustic::FleetKey;
use shoal_protocol::message::{Event, Stage};
use shoal_protocol::mission::VehicleId;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;
use tokio::sync::oneshot;
use uuid::Uuid;

use super::devices::{Attached, Effect, News};
use super::journal::Opening;
use super::record::Recorder;
use crate::archive::Writer;
use crate::console::ConsoleState;
use crate::operator::{Answering, CommandRequest};
use crate::roster::Whereabouts;
use crate::{Coordinator, Input, Output, Ticket};

const TICK_PERIOD: Duration = Duration::from_millis(200);
/// Its id makes it harmless after a restart.
const START: &str = r#"{"command": "start", "id": "--start"}"#;
/// So many of the process's own alarms wait for the next tick.
const MAX_ALARMS: usize = 32;

/// What reaches the actor other than from a device.
pub(super) enum Message {
    Radio(Arrival),
    Stored(Stored),
    /// The serials of the deliveries that are in the archive, or why nothing can be.
    Archived(Result<Vec<u32>, String>),
    Fault(Fault),
    Stop,
}

impl From<Arrival> for Message {
    fn from(arrival: Arrival) -> Self {
        Self::Radio(arrival)
    }
}

impl From<Fault> for Message {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// What waits for the journal.
pub(super) enum Held {
    Output(Output),
    Answer(Answering, Result<Ticket, String>),
    Acknowledge(Peer),
    Close(Peer, String),
    Done(u64),
    Stop(Result<(), Problem>),
}

pub(super) struct Parts {
    pub(super) key: FleetKey,
    /// Only at sea. In a rehearsal the ocean is the clock.
    pub(super) clock: Option<Clock>,
    pub(super) _radio: Outlet<Infallible>,
    pub(super) devices: Attached,
    pub(super) committer: Committer<Held>,
    pub(super) console_state: ConsoleState,
    pub(super) recorder: Option<Recorder>,
    pub(super) archive: Writer,
}

pub(super) struct CoordinatorActor {
    parts: Parts,
    core: Coordinator,
    /// The latest, for a core that has panicked to carry on from.
    snapshot: Option<Vec<u8>>,
    /// The latest connection of each admitted vehicle.
    peers: HashMap<VehicleId, Peer>,
    /// The ocean's clock, in a rehearsal.
    tide: Time,
    must_start: bool,
    alarms: Vec<String>,
    /// Callers that the link has turned away.
    strangers: u64,
    /// Those known to hold another acoustic key.
    wrong_key: HashSet<VehicleId>,
    /// The stage and the chart's revision that were last shown.
    shown: Option<(Stage, (Uuid, u32))>,
    /// The ocean has ended its run, so no further sortie could be flown.
    is_rehearsed: bool,
    over: Option<oneshot::Sender<Result<(), Problem>>>,
}

impl CoordinatorActor {
    pub(super) fn new(parts: Parts, opening: Opening, start: bool, over: oneshot::Sender<Result<(), Problem>>) -> Self {
        Self {
            parts,
            tide: opening.core.now,
            // A restart must never put a recovered fleet back in the water.
            must_start: start && !opening.core.stage().is_homeward(),
            core: opening.core,
            snapshot: opening.snapshot,
            peers: HashMap::new(),
            alarms: opening.alarms,
            strangers: 0,
            wrong_key: HashSet::new(),
            shown: None,
            is_rehearsed: false,
            over: Some(over),
        }
    }

    fn follow(&mut self, tick: Tick<Input>) {
        self.tide = tick.time;
        tick.inputs.iter().filter(|input| !matches!(input, Input::Tick)).for_each(|input| self.take(input));
        self.listen();
        self.tick();
        self.hold(Held::Done(tick.number));
    }

    fn now(&self) -> Time {
        self.parts.clock.as_ref().map_or(self.tide, Clock::now)
    }

    fn listen(&mut self) {
        self.parts.devices.listen(self.now(), self.core.mission()).iter().for_each(|input| self.take(input));
    }

    fn tell_clock(&mut self) {
        if let Some(state) = self.parts.clock.as_mut().map(Clock::take_state) {
            self.take(&Input::Clock(state));
        }
    }

    fn tick(&mut self) {
        if self.parts.clock.as_mut().is_some_and(Clock::follow_pps) {
            self.tell_clock();
        }
        let clock = self.parts.clock.as_mut().filter(|_| self.core.has_fleet_time());
        if let Some(text) = clock.and_then(|clock| clock.review_time_of_day(clock.now())) {
            self.take(&Input::ClockNote(text));
        }
        if std::mem::take(&mut self.must_start) {
            self.take(&Input::Command(START.to_owned()));
        }
        match self.parts.committer.change() {
            Some(Err(why)) => {
                self.alarm(format!("the journal cannot be written: {why}. Do not restart the coordinator"))
            }
            Some(Ok(())) => self.alarm("the journal is being written again".to_owned()),
            None => {}
        }
        if let Some(text) = self.parts.recorder.as_mut().and_then(|recorder| recorder.log.trouble()) {
            self.alarm(text);
        }
        std::mem::take(&mut self.alarms).into_iter().for_each(|text| self.take(&Input::Alarm(text)));
        self.take(&Input::Tick);
        self.parts.archive.add(self.core.sortie(), Vec::new());
        self.publish();
    }

    /// Shows the ocean the core's state, after each tick.
    fn publish(&mut self) {
        let state = Some((self.core.stage(), self.core.chart_revision()));
        if std::mem::replace(&mut self.shown, state) != state {
            let chart = serde_json::json!(self.core.chart()).to_string();
            self.parts.devices.ocean.send(Answer::Effect(Effect::Show(self.core.stage(), chart)));
        }
    }

    /// The coordinator's events, and those that vehicles have sent.
    fn tell(&mut self, event: &Event) {
        tracing::info!(source = event.source, kind = event.kind, "{}", event.text);
        self.parts.console_state.tell(event);
    }

    /// A fault in laying out the view costs the console, and not the fleet.
    fn show(&self) {
        let _ = catch_unwind(AssertUnwindSafe(|| self.parts.console_state.show(&self.core)));
    }

    fn alarm(&mut self, text: String) {
        if self.alarms.len() < MAX_ALARMS {
            self.alarms.push(text);
        }
    }

    fn note(&mut self, Fault(text): Fault) {
        tracing::warn!("{text}");
        self.alarm(text);
    }

    fn take(&mut self, input: &Input) {
        self.decide(input).into_iter().for_each(|output| self.hold(Held::Output(output)));
    }

    fn command(&mut self, json: String, answering: Answering) {
        let begins_sortie =
            |command: serde_json::Value| command["command"] == "start" || command["command"] == "next_sortie";
        if self.is_rehearsed && serde_json::from_str(&json).is_ok_and(begins_sortie) {
            let why =
                "the rehearsal is over, and its clock stands still. To rehearse several sorties, set [sim] sorties.";
            return self.hold(Held::Answer(answering, Err(why.to_owned())));
        }
        let mut answering = Some(answering);
        let outputs = self.decide(&Input::Command(json));
        self.show();
        for output in outputs {
            match (answering.take_if(|_| matches!(output, Output::Answer(_))), output) {
                (Some(answering), Output::Answer(answer)) => self.hold(Held::Answer(answering, answer)),
                (_, output) => self.hold(Held::Output(output)),
            }
        }
    }

    fn radio(&mut self, peer: Peer, bytes: Vec<u8>) {
        let id = self.core.mission().find(&peer.identity.name);
        if let Some(id) = id.filter(|_| !peer.shares_key) {
            let why = "its acoustic key is not the ship's. Copy the current key files to both";
            if self.wrong_key.insert(id) {
                self.alarm(format!("{} cannot be heard by sound: {why}", peer.identity.name));
            }
            // It is kept from being launched. One that is out already needs its radio all the more.
            if self.core.state.roster[id].whereabouts == Whereabouts::Aboard {
                return peer.close(why);
            }
        }
        let outputs = self.decide(&Input::Radio { from: peer.identity.clone(), bytes });
        if let Some(id) = id.filter(|_| !outputs.iter().any(|output| matches!(output, Output::Refuse { .. }))) {
            self.peers.insert(id, peer.clone());
        }
        for output in outputs {
            match output {
                Output::Refuse { why, .. } => self.hold(Held::Close(peer.clone(), why)),
                output => self.hold(Held::Output(output)),
            }
        }
        self.hold(Held::Acknowledge(peer));
    }

    fn decide(&mut self, input: &Input) -> Vec<Output> {
        let now = self.now();
        let mut outputs = Vec::new();
        let survived = catch_unwind(AssertUnwindSafe(|| self.core.handle(now, input, &mut outputs))).is_ok();
        if let Some(recorder) = &mut self.parts.recorder {
            recorder.step(&self.core, now, input, survived.then_some(&outputs));
        }
        if survived {
            return outputs;
        }
        let resumed = self.snapshot.as_ref().and_then(|snapshot| Coordinator::resume(snapshot, &self.parts.key).ok());
        match resumed {
            Some(core) => self.core = core,
            None => self.over = None,
        }
        self.parts.recorder.iter_mut().for_each(|recorder| recorder.start(&self.core, self.snapshot.as_deref()));
        self.alarm("the coordinator's core has panicked, and carries on from its journal".to_owned());
        Vec::new()
    }

    fn hold(&mut self, held: Held) {
        match held {
            Held::Output(Output::Remember(snapshot)) => {
                self.parts.committer.remember(self.snapshot.insert(snapshot).clone())
            }
            Held::Output(Output::AdvanceClock(by_s)) => {
                self.parts.clock.iter_mut().for_each(|clock| clock.advance(by_s));
                self.parts.devices.note_clock_step();
            }
            held => self.parts.committer.hold(held),
        }
        self.release();
    }

    /// With a failed disk the fleet is still commanded: an abort must not wait for free space.
    fn release(&mut self) {
        while let Some((held, unstored)) = self.parts.committer.release() {
            match held {
                Held::Output(output) => self.carry_out(output),
                Held::Answer(answering, answer) => {
                    let _ =
                        answering.send(answer.and_then(|ticket| unstored.map_or(Ok(ticket), |why| Err(at_risk(&why)))));
                }
                Held::Acknowledge(peer) => peer.acknowledge(),
                Held::Close(peer, why) => peer.close(&why),
                Held::Done(number) => self.parts.devices.ocean.send(Answer::Done(number)),
                Held::Stop(outcome) => {
                    if let Some(Err(problem)) = self.parts.recorder.take().map(|recorder| recorder.log.close()) {
                        tracing::warn!("{problem}");
                    }
                    let _ = self.over.take().map(|over| over.send(outcome));
                }
            }
        }
    }

    fn carry_out(&mut self, output: Output) {
        match output {
            Output::Radio { to, bytes } => {
                if let Some(peer) = self.peers.get(&to) {
                    peer.send(bytes);
                }
            }
            Output::Transmit(transmission) => self.parts.devices.transmit(self.now(), transmission),
            Output::Deck(request) => self.parts.devices.deck.send(request),
            Output::Event(event) => {
                self.tell(&event);
                self.parts.devices.ocean.send(Answer::Effect(Effect::Tell(event)));
            }
            Output::Relayed(event) => self.tell(&event),
            Output::Arrived(arrivals) => {
                self.parts.archive.add(self.core.sortie(), arrivals.clone());
                self.parts.devices.ocean.send(Answer::Effect(Effect::Receive(arrivals)));
            }
            Output::Answer(_) | Output::Refuse { .. } | Output::Remember(_) | Output::AdvanceClock(_) => {}
        }
    }
}

fn at_risk(why: &str) -> String {
    format!(
        "the command could not be stored: {why}. It is passed to the fleet, but a restart of the coordinator would \
         forget it. Mend the disk, and send it again."
    )
}

impl Actor for CoordinatorActor {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        self.tell_clock();
        // A disk that hangs sends no word, so what waits for it is looked at by the clock.
        context.run_interval(TICK_PERIOD, |coordinator_actor, _| match coordinator_actor.parts.devices.at_sea {
            true => coordinator_actor.tick(),
            false => coordinator_actor.release(),
        });
        context.run_interval(TICK_PERIOD, |coordinator_actor, _| coordinator_actor.show());
        if self.parts.devices.at_sea {
            context.run_interval(SERVICE_PERIOD, |coordinator_actor, _| coordinator_actor.listen());
        }
    }
}

impl Supervised for CoordinatorActor {}

impl Handler<Mail<News>> for CoordinatorActor {
    type Result = ();

    fn handle(&mut self, Mail(news): Mail<News>, _: &mut Context<Self>) {
        match news {
            News::Fault(fault) => self.note(fault),
            News::Ocean(FromOcean::Tick(tick)) => self.follow(tick),
            News::Ocean(FromOcean::Over) => {
                tracing::info!("the rehearsal is over, and the clock stands still");
                self.is_rehearsed = true;
            }
            News::Ocean(FromOcean::Refused(why)) => self.hold(Held::Stop(Err(Problem::new("--ocean", None, why)))),
        }
    }
}

impl Handler<Mail<CommandRequest>> for CoordinatorActor {
    type Result = ();

    fn handle(&mut self, Mail(CommandRequest(json, answering)): Mail<CommandRequest>, _: &mut Context<Self>) {
        self.command(json, answering);
    }
}

impl Handler<Mail<Message>> for CoordinatorActor {
    type Result = ();

    fn handle(&mut self, Mail(word): Mail<Message>, _: &mut Context<Self>) {
        match word {
            Message::Radio(Arrival::Message(peer, bytes)) => self.radio(peer, bytes),
            Message::Radio(Arrival::Stranger(why)) => {
                self.strangers += 1;
                tracing::debug!(count = self.strangers, "a caller was refused at {why}");
                if self.strangers.is_power_of_two() {
                    self.alarm(format!("a caller was refused ({} so far) at {why}", self.strangers));
                }
            }
            Message::Stored(stored) => {
                self.parts.committer.note(stored);
                self.release();
            }
            Message::Archived(Ok(serials)) => self.take(&Input::Archived(serials)),
            Message::Archived(Err(why)) => self.note(Fault(why)),
            Message::Fault(fault) => self.note(fault),
            Message::Stop => self.hold(Held::Stop(Ok(()))),
        }
    }
}
