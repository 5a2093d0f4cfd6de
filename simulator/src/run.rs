//! One run on a virtual clock: the very cores that go to sea, exchanging the very same bytes, with nothing between them.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shoal_agent::{self as agent, Agent};
use shoal_coordinator::{self as coordinator, Arrival, Coordinator};
use shoal_files::log::{Log, Urgency};
use shoal_files::payload::Request;
use shoal_protocol::acoustic::{FleetKey, Station};
use shoal_protocol::message::{Event, Identity, Stage};
use shoal_protocol::mission::VehicleId;
use shoal_protocol::problem::Problem;
use uuid::Uuid;

use crate::scenario::Scenario;
use crate::scoring::RunFolder;
use crate::summary::Summary;
use crate::world::{Sea, WorldEvent};

/// A core while its process runs, what it had stored, and its log.
struct Process<Core, Recorder> {
    core: Option<Core>,
    stored: Vec<u8>,
    recorder: Option<Recorder>,
}

impl<Core, Recorder> Process<Core, Recorder> {
    fn stop(&mut self) -> Option<Recorder> {
        self.core = None;
        self.recorder.take()
    }
}

struct Run {
    sea: Sea,
    key: FleetKey,
    identities: Vec<Identity>,
    agents: Vec<Process<Agent, agent::actor::Recorder>>,
    coordinator: Process<Coordinator, coordinator::actor::Recorder>,
    /// The folder for logs, if they are wanted.
    logs: Option<PathBuf>,
    /// The stage and the chart's revision that the sea was last told of.
    witnessed: Option<(Stage, (Uuid, u32))>,
    queue: VecDeque<WorldEvent>,
}

/// Runs a scenario to its end. `tell` hears each event as it happens.
pub fn run(
    scenario: &Arc<Scenario>,
    seed: u64,
    folder: Option<RunFolder>,
    tell: impl FnMut(&Event),
) -> Result<Summary, Problem> {
    Run::new(scenario, seed, folder, None)?.finish(tell)
}

/// As [`run`], and each process writes the log that it would at sea.
pub fn run_recorded(
    scenario: &Arc<Scenario>,
    seed: u64,
    folder: RunFolder,
    tell: impl FnMut(&Event),
) -> Result<Summary, Problem> {
    let logs = folder.path().join("logs");
    Run::new(scenario, seed, Some(folder), Some(logs))?.finish(tell)
}

impl Run {
    fn new(
        scenario: &Arc<Scenario>,
        seed: u64,
        folder: Option<RunFolder>,
        logs: Option<PathBuf>,
    ) -> Result<Self, Problem> {
        scenario.check_autopilot_faults(|_| false)?;
        let (mission, mut rng) = (scenario.mission(), ChaCha8Rng::seed_from_u64(!seed));
        let (key, sortie) = (FleetKey(rng.random()), Uuid::from_u128(rng.random()));
        let identity = |id| Identity { name: mission.name_of(id).to_owned(), uuid: Uuid::from_u128(rng.random()) };
        let identities: Vec<Identity> = mission.ids().map(identity).collect();
        let mut coordinator = Coordinator::new(mission.clone(), sortie, &key);
        coordinator.show_ahead(scenario.estimate());
        let mut run = Self {
            sea: Sea::new(Arc::clone(scenario), seed, folder)?,
            agents: mission.ids().map(|_| Process { core: None, stored: Vec::new(), recorder: None }).collect(),
            coordinator: Process { core: Some(coordinator), stored: Vec::new(), recorder: None },
            witnessed: None,
            queue: VecDeque::new(),
            identities,
            key,
            logs,
        };
        mission.ids().map(Station::Vehicle).chain([Station::Ship]).try_for_each(|station| run.start(station))?;
        Ok(run)
    }

    fn finish(mut self, mut tell: impl FnMut(&Event)) -> Result<Summary, Problem> {
        let mut world_events =
            vec![WorldEvent::Ship(coordinator::Input::Command(r#"{"command": "start"}"#.to_owned()))];
        let (mut from_agent, mut from_ship) = (Vec::new(), Vec::new());
        while !self.sea.is_over() {
            self.sea.advance(&mut world_events, &mut []);
            self.queue.extend(world_events.drain(..));
            while let Some(world_event) = self.queue.pop_front() {
                match world_event {
                    WorldEvent::Vehicle(id, input) => self.step_agent(id, &input, &mut from_agent),
                    WorldEvent::Ship(input) => self.step_coordinator(&input, &mut from_ship),
                    WorldEvent::Stop(station) => self.stop(station)?,
                    WorldEvent::Start(station) => self.start(station)?,
                    WorldEvent::Terminate(id) => self.stop(Station::Vehicle(id))?,
                }
            }
            self.sea.take_events().iter().for_each(&mut tell);
        }
        let vehicles = (0..=u8::MAX).take(self.agents.len()).map(|id| Station::Vehicle(VehicleId(id)));
        vehicles.chain([Station::Ship]).try_for_each(|station| self.stop(station))?;
        self.sea.finish()
    }

    /// From what the process has stored, if it has.
    fn start(&mut self, station: Station) -> Result<(), Problem> {
        let (key, logs) = (&self.key, self.logs.as_deref());
        match station {
            Station::Ship => {
                let Process { core, stored, recorder } = &mut self.coordinator;
                let snapshot = core.is_none().then_some(stored.as_slice());
                *core = core.take().or_else(|| Coordinator::resume(stored, key).ok());
                if let Some((logs, core)) = logs.zip(core.as_ref()) {
                    let new = coordinator::actor::Recorder::create(logs, core, key, Urgency::Simulated)?;
                    recorder.insert(new).start(core, snapshot);
                }
            }
            Station::Vehicle(id) => {
                let (Process { core, stored, recorder }, identity) =
                    (&mut self.agents[id.index()], &self.identities[id.index()]);
                let resumed = Agent::resume(identity.clone(), key.clone(), stored).ok();
                if let Some(logs) = logs {
                    let new = agent::actor::Recorder::create(logs, identity, key, Urgency::Simulated)?;
                    recorder.insert(new).start(resumed.is_some().then_some(stored));
                }
                *core = resumed.or_else(|| Some(Agent::new(identity.clone(), key.clone())));
            }
        }
        Ok(())
    }

    fn stop(&mut self, station: Station) -> Result<(), Problem> {
        let log = match station {
            Station::Ship => self.coordinator.stop().map(|recorder| recorder.log),
            Station::Vehicle(id) => self.agents[id.index()].stop().map(|recorder| recorder.log),
        };
        log.map_or(Ok(()), Log::close)
    }

    fn step_agent(&mut self, id: VehicleId, input: &agent::Input, outputs: &mut Vec<agent::Output>) {
        let Process { core: Some(core), stored, recorder } = &mut self.agents[id.index()] else { return };
        core.handle(input, outputs);
        recorder.iter_mut().for_each(|recorder| recorder.step(core, input, Some(outputs)));
        for output in outputs.drain(..) {
            match output {
                agent::Output::Drive(drive) => {
                    self.sea.drive(id, drive);
                    core.belief().into_iter().for_each(|belief| self.sea.witness(id, belief));
                }
                agent::Output::Transmit(transmission) => self.sea.transmit(Station::Vehicle(id), transmission),
                agent::Output::Radio(bytes) if self.sea.has_radio(id) => {
                    let from = self.identities[id.index()].clone();
                    self.queue.push_back(WorldEvent::Ship(coordinator::Input::Radio { from, bytes }));
                }
                agent::Output::Remember(bytes) => *stored = bytes,
                agent::Output::Event(event) => self.sea.log(event),
                agent::Output::Sampled(samples) => self.sea.witness_samples(id, &samples),
                agent::Output::Accepted(Err(why)) => self.sea.log(Event::new(
                    self.sea.now(),
                    &self.identities[id.index()].name,
                    "payload",
                    format!("refuses a line: {why}"),
                )),
                // Its program reads each at once.
                agent::Output::Deliver(deliveries) => {
                    self.sea.witness_deliveries(id, &deliveries);
                    let taken = Request::Taken(deliveries.iter().map(|delivery| delivery.serial).collect());
                    self.queue.push_back(WorldEvent::Vehicle(id, agent::Input::Payload(vec![taken])));
                }
                _ => {}
            }
        }
    }

    fn step_coordinator(&mut self, input: &coordinator::Input, outputs: &mut Vec<coordinator::Output>) {
        let Process { core: Some(core), stored, recorder } = &mut self.coordinator else { return };
        core.handle(self.sea.now(), input, outputs);
        recorder.iter_mut().for_each(|recorder| recorder.step(core, self.sea.now(), input, Some(outputs)));
        for output in outputs.drain(..) {
            match output {
                coordinator::Output::Remember(bytes) => *stored = bytes,
                coordinator::Output::Radio { to, bytes } if self.sea.has_radio(to) => {
                    self.queue.push_back(WorldEvent::Vehicle(to, agent::Input::Radio(bytes)));
                }
                coordinator::Output::Transmit(transmission) => self.sea.transmit(Station::Ship, transmission),
                coordinator::Output::Deck(request) => self.sea.ask_deck(request),
                coordinator::Output::Event(event) => self.sea.log(event),
                coordinator::Output::Arrived(arrivals) => {
                    self.sea.witness_arrivals(&arrivals);
                    let serials: Vec<u32> = arrivals.iter().filter_map(Arrival::serial).collect();
                    self.queue.extend(
                        (!serials.is_empty()).then_some(WorldEvent::Ship(coordinator::Input::Archived(serials))),
                    );
                }
                _ => {}
            }
        }
        let state = Some((core.stage(), core.chart_revision()));
        if std::mem::replace(&mut self.witnessed, state) != state {
            self.sea.witness_ship(core.stage(), serde_json::json!(core.chart()));
        }
    }
}
