//! The actor that owns the agent's core: hands it each input, and carries out what it decides.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use actix::{Actor, AsyncContext, Context, Handler, Supervised};
use serde_json::Value;
use shoal_io::clock::Clock;
use shoal_io::driver::{Fault, Mail, Outlet};
use shoal_io::keys::Credentials;
use shoal_io::link::ocean::{Answer, FromOcean, Tick};
use shoal_io::link::upload::Uploader;
use shoal_io::link::{Air, Call, Reply};
use shoal_io::modems::SERVICE_PERIOD;
use shoal_io::store::{Committer, Stored};
use shoal_protocol::acoustic::Transmission;
use shoal_protocol::binary;
use shoal_protocol::message::{Event, FromVehicle};
use shoal_protocol::payload::Delivery;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;
use tokio::sync::oneshot;

use super::devices::{Attached, Effect, News};
use super::port::Port;
use super::record::Recorder;
use crate::{Agent, Input, Output, Sensors};

const SAMPLE_PERIOD: Duration = Duration::from_millis(200);
/// Deeper than this the antenna is under water.
const ANTENNA_M: f64 = 0.5;
/// A depth older than this no longer keeps the radio quiet: a vehicle whose gauge has failed must still call.
const DEPTH_LIFE_S: f64 = 5.0;
/// So many of the process's own alarms wait for the radio.
const MAX_UNSENT: usize = 16;
/// A stopping agent waits so many samples for its autopilot to confirm that it has disarmed.
const RELEASE_SAMPLES: u32 = 15;

/// What reaches the helm other than from a device.
pub(super) enum Message {
    Radio(Reply),
    Stored(Stored),
    Fault(Fault),
    Stop,
}

impl From<Reply> for Message {
    fn from(reply: Reply) -> Self {
        Self::Radio(reply)
    }
}

impl From<Fault> for Message {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// What waits for the memory before it to be stored, though never past the next sample. The drive does not wait at all.
pub(super) enum Held {
    Transmit(Transmission),
    Call(Call),
    /// A line for the payload program of this number.
    Reply(u64, Value),
    Deliver(Vec<Delivery>),
}

pub(super) struct Parts {
    pub(super) credentials: Credentials,
    /// Only at sea. In a rehearsal the ocean is the clock.
    pub(super) clock: Option<Clock>,
    pub(super) radio: Outlet<Call>,
    pub(super) air: Air,
    pub(super) devices: Attached,
    pub(super) committer: Committer<Held>,
    pub(super) recorder: Option<Recorder>,
    pub(super) port: Option<Port>,
    pub(super) uploader: Uploader,
}

pub(super) struct AgentActor {
    parts: Parts,
    core: Agent,
    /// The latest, for a core that has panicked to carry on from.
    memory: Option<Vec<u8>>,
    /// The last sample's, by the vehicle's own clock.
    now: Time,
    submerged: Time,
    /// To be raised at the next sample, when the time is known.
    faults: Vec<String>,
    unsent: VecDeque<Event>,
    /// Calls that something other than the coordinator has answered.
    strangers: u64,
    /// Gone once it has begun to stop.
    over: Option<oneshot::Sender<Result<(), Problem>>>,
}

impl AgentActor {
    pub(super) fn new(
        mut parts: Parts,
        memory: Option<Vec<u8>>,
        faults: Vec<String>,
        over: oneshot::Sender<Result<(), Problem>>,
    ) -> Self {
        Self {
            core: parts.track_history(memory.as_deref()),
            now: Time::default(),
            submerged: Time::LONG_AGO,
            unsent: VecDeque::new(),
            strangers: 0,
            over: Some(over),
            parts,
            memory,
            faults,
        }
    }

    /// The vehicle's own clock.
    fn own_time(&self) -> Time {
        self.parts.clock.as_ref().map_or(self.now, Clock::now)
    }

    fn tell_clock(&mut self) {
        if let Some(state) = self.parts.clock.as_mut().map(Clock::take_state) {
            self.step(&Input::Clock(state));
        }
    }

    fn sample_at_sea(&mut self) {
        if self.parts.clock.as_mut().is_some_and(Clock::follow_pps) {
            self.tell_clock();
        }
        self.sample(Sensors { time: self.own_time(), ..Sensors::default() });
        let (fleet_now, clock) = (self.core.fleet_time(self.own_time()), self.parts.clock.as_mut());
        if let Some(text) = clock.filter(|_| self.core.has_fleet_time()).and_then(|it| it.review_time_of_day(fleet_now))
        {
            self.raise("clock", text);
        }
    }

    fn listen(&mut self, now: Time) {
        self.parts.devices.listen(now, &self.core).iter().for_each(|input| self.step(input));
    }

    fn follow(&mut self, tick: Tick<Input>) {
        self.parts.air.set_carries(tick.radio);
        let mut played = Sensors { time: tick.time, ..Sensors::default() };
        for input in tick.inputs {
            match input {
                Input::Sensors(sensors) => played = sensors,
                input => self.step(&input),
            }
        }
        self.listen(played.time);
        self.sample(played);
        self.parts.committer.hold(Held::Call(Call::Settle(tick.number)));
        self.release();
    }

    fn sample(&mut self, played: Sensors) {
        if self.over.is_none() {
            self.now = played.time;
            self.parts.devices.release(self.now, &self.core);
            return;
        }
        let (now, (sensors, word)) = (played.time, self.parts.devices.sense(played, &self.core));
        word.into_iter().for_each(|text| self.fault(text));
        self.now = now;
        self.parts.devices.take_news().into_iter().for_each(|text| self.raise("autopilot", text));
        if let Some(depth_m) = sensors.depth_m {
            let model = self.core.model();
            let antenna_m = model.map_or(ANTENNA_M, |model| model.antenna_m);
            self.submerged = if depth_m > antenna_m && sensors.tether_n.is_none() { now } else { Time::LONG_AGO };
        }
        while let Some(held) = self.parts.committer.release_early() {
            self.carry_out(held);
        }
        self.parts.radio.send(Call::Tick { now, antenna_up: (now - self.submerged).abs() > DEPTH_LIFE_S });
        self.step(&Input::Sensors(sensors));
        self.serve_payloads();
        if let Some(belief) = self.core.belief() {
            self.parts.devices.ocean.send(Answer::Effect(Effect::Believe(belief)));
        }
        self.parts.uploader.take_alarm().into_iter().for_each(|text| self.fault(text));
        match self.parts.committer.change() {
            Some(Err(why)) => self.fault(format!("cannot store its memory, and would forget on a restart: {why}")),
            Some(Ok(())) => self.raise("memory", "stores its memory again".to_owned()),
            None => {}
        }
        if let Some(text) = self.parts.recorder.as_mut().and_then(|recorder| recorder.log.trouble()) {
            self.fault(text);
        }
        std::mem::take(&mut self.faults).into_iter().for_each(|text| self.raise(Event::ALARM, text));
    }

    /// Due after each sample, when the vehicle has had its command.
    fn serve_payloads(&mut self) {
        let Some(port) = &mut self.parts.port else { return };
        let now = self.core.fleet_time(self.now);
        port.show(now, self.core.mission().zip(self.core.belief().as_ref()));
        let (requests, alarms) = (port.take_requests(now, self.parts.devices.at_sea), port.take_alarms());
        if !requests.is_empty() {
            self.step(&Input::Payload(requests));
        }
        alarms.into_iter().for_each(|text| self.fault(text));
    }

    fn step(&mut self, input: &Input) {
        if self.over.is_none() {
            return;
        }
        let mut outputs = Vec::new();
        let survived = catch_unwind(AssertUnwindSafe(|| self.core.handle(input, &mut outputs))).is_ok();
        if let Some(recorder) = &mut self.parts.recorder {
            recorder.step(&self.core, input, survived.then_some(&outputs));
        }
        if !survived {
            self.core = self.parts.track_history(self.memory.as_deref());
            self.parts.devices.drive(self.now, None, &self.core);
            if !matches!(input, Input::Clock(_)) {
                self.tell_clock();
            }
            return self.fault("its core has panicked, and carries on from its memory".to_owned());
        }
        let mut sampled = Vec::new();
        for output in outputs {
            match output {
                Output::Drive(drive) => self.parts.devices.drive(self.now, drive, &self.core),
                Output::Transmit(transmission) => self.parts.committer.hold(Held::Transmit(transmission)),
                Output::Radio(bytes) => self.parts.committer.hold(Held::Call(Call::Send(bytes))),
                Output::Remember(memory) => self.parts.committer.remember(self.memory.insert(memory).clone()),
                Output::Event(event) => self.tell(event),
                Output::HandBack => self.parts.devices.hand_back(),
                Output::Sampled(samples) => sampled.push(samples),
                Output::Accepted(answer) => {
                    let now = self.core.fleet_time(self.now);
                    let reply = self.parts.port.as_mut().and_then(|port| port.accepted(answer, now));
                    reply.into_iter().for_each(|(program, line)| self.parts.committer.hold(Held::Reply(program, line)));
                }
                Output::Deliver(deliveries) => self.parts.committer.hold(Held::Deliver(deliveries)),
            }
        }
        if !sampled.is_empty() {
            self.parts.devices.ocean.send(Answer::Effect(Effect::Sample(sampled)));
        }
        self.release();
    }

    fn release(&mut self) {
        while let Some((held, _)) = self.parts.committer.release() {
            self.carry_out(held);
        }
    }

    fn carry_out(&mut self, held: Held) {
        match held {
            Held::Transmit(transmission) => self.parts.devices.transmit(self.own_time(), transmission),
            Held::Call(call) => self.parts.radio.send(call),
            Held::Reply(program, line) => self.parts.port.iter().for_each(|port| port.reply(program, line.clone())),
            Held::Deliver(deliveries) => {
                if let Some((port, mission)) = self.parts.port.as_mut().zip(self.core.mission()) {
                    deliveries.iter().for_each(|delivery| port.deliver(mission, delivery));
                }
                self.parts.devices.ocean.send(Answer::Effect(Effect::Deliver(deliveries)));
            }
        }
    }

    fn fault(&mut self, text: String) {
        tracing::warn!("{text}");
        if self.faults.len() < MAX_UNSENT {
            self.faults.push(text);
        }
    }

    /// An event of the process's own, which the core does not know of and so will not pass on.
    fn raise(&mut self, kind: &str, text: String) {
        let event = Event::new(self.core.fleet_time(self.now), &self.parts.credentials.identity().name, kind, text);
        self.parts.recorder.iter_mut().for_each(|recorder| recorder.log.event(&event));
        self.unsent.truncate(MAX_UNSENT - 1);
        self.unsent.push_front(event.clone());
        self.tell(event);
    }

    fn tell(&mut self, event: Event) {
        tracing::info!(kind = event.kind, "{}", event.text);
        self.parts.devices.ocean.send(Answer::Effect(Effect::Tell(event)));
    }

    /// Disarms the vehicle, and waits up to so many `samples` to see that done. With none, as when a rehearsal has ended,
    /// the request is only sent.
    fn stop(&mut self, outcome: Result<(), Problem>, samples: u32, context: &mut Context<Self>) {
        let Some(over) = self.over.take() else { return };
        let (mut ending, mut waited) = (Some((over, outcome)), 0);
        self.parts.devices.release(self.own_time(), &self.core);
        context.run_interval(SAMPLE_PERIOD, move |agent_actor, _| {
            waited += 1;
            let released = agent_actor.parts.devices.release(agent_actor.own_time(), &agent_actor.core);
            let Some((over, outcome)) = ending.take_if(|_| released || waited > samples) else { return };
            if !released && samples > 0 {
                tracing::error!("the autopilot has not confirmed that it is disarmed: keep clear of the vehicle");
            }
            if let Some(Err(problem)) = agent_actor.parts.recorder.take().map(|recorder| recorder.log.close()) {
                tracing::warn!("{problem}");
            }
            agent_actor.parts.devices.close();
            let _ = over.send(outcome);
        });
    }
}

impl Parts {
    /// A core, from memory if there is any.
    fn track_history(&mut self, memory: Option<&[u8]>) -> Agent {
        let (identity, key) = (self.credentials.identity(), self.credentials.acoustic_key());
        let resumed = memory.and_then(|memory| Agent::resume(identity.clone(), key.clone(), memory).ok());
        self.recorder.iter_mut().for_each(|recorder| recorder.start(memory.filter(|_| resumed.is_some())));
        resumed.unwrap_or_else(|| Agent::new(identity.clone(), key.clone()))
    }
}

impl Actor for AgentActor {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        if self.parts.devices.at_sea {
            self.now = self.own_time();
            self.tell_clock();
            context.run_interval(SAMPLE_PERIOD, |agent_actor, _| agent_actor.sample_at_sea());
            context.run_interval(SERVICE_PERIOD, |agent_actor, _| agent_actor.listen(agent_actor.own_time()));
        }
    }
}

impl Supervised for AgentActor {}

impl Handler<Mail<News>> for AgentActor {
    type Result = ();

    fn handle(&mut self, Mail(news): Mail<News>, context: &mut Context<Self>) {
        match news {
            News::Fault(Fault(text)) => self.fault(text),
            News::Ocean(FromOcean::Tick(tick)) => self.follow(tick),
            News::Ocean(FromOcean::Over) => self.stop(Ok(()), 0, context),
            News::Ocean(FromOcean::Refused(why)) => self.stop(Err(Problem::new("--ocean", None, why)), 0, context),
        }
    }
}

impl Handler<Mail<Message>> for AgentActor {
    type Result = ();

    fn handle(&mut self, Mail(word): Mail<Message>, context: &mut Context<Self>) {
        match word {
            Message::Radio(Reply::Message(bytes)) => {
                if let Some(arrived) = self.parts.clock.as_ref().map(Clock::now) {
                    self.step(&Input::RadioAt(arrived));
                }
                self.step(&Input::Radio(bytes));
                self.parts.uploader.note_link();
                for event in self.unsent.drain(..).rev() {
                    self.parts.radio.send(Call::Send(binary::encode(&FromVehicle::Event(event))));
                }
            }
            Message::Radio(Reply::Settled(number)) => self.parts.devices.ocean.send(Answer::Done(number)),
            Message::Radio(Reply::Stranger(why)) => {
                self.strangers += 1;
                if self.strangers.is_power_of_two() {
                    self.fault(format!("has refused an answer ({} so far): {why}", self.strangers));
                }
            }
            Message::Stored(stored) => {
                self.parts.committer.note(stored);
                self.release();
            }
            Message::Fault(Fault(text)) => self.fault(text),
            Message::Stop => self.stop(Ok(()), RELEASE_SAMPLES, context),
        }
    }
}
