//! One run on a virtual clock: the very cores that go to sea, exchanging the very same bytes, with nothing between them.

use std::collections::VecDeque;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shoal_agent::{self as agent, Agent};
use shoal_coordinator::{self as coordinator, Coordinator};
use shoal_shared::acoustic::{FleetKey, Station};
use shoal_shared::message::{Event, Identity, Stage, VehicleId};
use shoal_shared::problem::Problem;
use uuid::Uuid;

use crate::record::{RunFolder, Summary};
use crate::scenario::Scenario;
use crate::sea::{Happening, Sea};

/// A core while its process runs, and what it had stored.
struct Process<Core> {
    core: Option<Core>,
    stored: Vec<u8>,
}

struct Run {
    sea: Sea,
    key: FleetKey,
    identities: Vec<Identity>,
    agents: Vec<Process<Agent>>,
    coordinator: Process<Coordinator>,
    /// The stage and the course that the sea was last told of.
    witnessed: Option<(Stage, Option<u32>)>,
    queue: VecDeque<Happening>,
}

/// Runs a scenario to its end. `tell` hears each event as it happens.
pub fn run(
    scenario: &Arc<Scenario>,
    seed: u64,
    folder: Option<RunFolder>,
    mut tell: impl FnMut(&Event),
) -> Result<Summary, Problem> {
    let mut run = Run::new(scenario, seed, folder)?;
    let mut happenings = vec![Happening::Ship(coordinator::Input::Command(r#"{"command": "start"}"#.to_owned()))];
    let (mut from_agent, mut from_ship) = (Vec::new(), Vec::new());
    while !run.sea.is_over() {
        run.sea.advance(&mut happenings);
        run.queue.extend(happenings.drain(..));
        while let Some(happening) = run.queue.pop_front() {
            match happening {
                Happening::Vehicle(id, input) => run.step_agent(id, &input, &mut from_agent),
                Happening::Ship(input) => run.step_coordinator(&input, &mut from_ship),
                Happening::Stop(Station::Ship) => run.coordinator.core = None,
                Happening::Stop(Station::Vehicle(id)) => run.agents[id.index()].core = None,
                Happening::Start(station) => run.restart(station),
            }
        }
        run.sea.take_events().iter().for_each(&mut tell);
    }
    run.sea.finish()
}

impl Run {
    fn new(scenario: &Arc<Scenario>, seed: u64, folder: Option<RunFolder>) -> Result<Self, Problem> {
        let (mission, mut rng) = (scenario.mission(), ChaCha8Rng::seed_from_u64(!seed));
        let (key, outing) = (FleetKey(rng.random()), Uuid::from_u128(rng.random()));
        let identity = |id| Identity { name: mission.name_of(id).to_owned(), uuid: Uuid::from_u128(rng.random()) };
        let identities: Vec<Identity> = mission.ids().map(identity).collect();
        let agent =
            |identity: &Identity| Process { core: Some(Agent::new(identity.clone(), key.clone())), stored: Vec::new() };
        Ok(Self {
            sea: Sea::new(Arc::clone(scenario), seed, folder)?,
            agents: identities.iter().map(agent).collect(),
            coordinator: Process { core: Some(Coordinator::new(mission.clone(), outing, &key)), stored: Vec::new() },
            witnessed: None,
            queue: VecDeque::new(),
            identities,
            key,
        })
    }

    fn restart(&mut self, station: Station) {
        match station {
            Station::Ship => self.coordinator.core = Coordinator::resume(&self.coordinator.stored, &self.key).ok(),
            Station::Vehicle(id) => {
                let (process, identity) = (&mut self.agents[id.index()], &self.identities[id.index()]);
                let resumed = Agent::resume(identity.clone(), self.key.clone(), &process.stored);
                process.core = Some(resumed.unwrap_or_else(|_| Agent::new(identity.clone(), self.key.clone())));
            }
        }
    }

    fn step_agent(&mut self, id: VehicleId, input: &agent::Input, outputs: &mut Vec<agent::Output>) {
        let Process { core: Some(core), stored } = &mut self.agents[id.index()] else { return };
        core.handle(input, outputs);
        for output in outputs.drain(..) {
            match output {
                agent::Output::Drive(drive) => {
                    self.sea.drive(id, drive);
                    core.belief().into_iter().for_each(|belief| self.sea.witness(id, belief));
                }
                agent::Output::Transmit(transmission) => self.sea.transmit(Station::Vehicle(id), transmission),
                agent::Output::Radio(bytes) if self.sea.has_radio(id) => {
                    let from = self.identities[id.index()].clone();
                    self.queue.push_back(Happening::Ship(coordinator::Input::Radio { from, bytes }));
                }
                agent::Output::Remember(bytes) => *stored = bytes,
                agent::Output::Event(event) => self.sea.log(event),
                _ => {}
            }
        }
    }

    fn step_coordinator(&mut self, input: &coordinator::Input, outputs: &mut Vec<coordinator::Output>) {
        let Process { core: Some(core), stored } = &mut self.coordinator else { return };
        core.handle(self.sea.now(), input, outputs);
        for output in outputs.drain(..) {
            match output {
                coordinator::Output::Remember(bytes) => *stored = bytes,
                coordinator::Output::Radio { to, bytes } if self.sea.has_radio(to) => {
                    self.queue.push_back(Happening::Vehicle(to, agent::Input::Radio(bytes)));
                }
                coordinator::Output::Transmit(transmission) => self.sea.transmit(Station::Ship, transmission),
                coordinator::Output::Deck(request) => self.sea.ask_deck(request),
                coordinator::Output::Event(event) => self.sea.log(event),
                _ => {}
            }
        }
        let state = Some((core.stage(), core.plan().map(|plan| plan.course().id)));
        if std::mem::replace(&mut self.witnessed, state) != state {
            self.sea.witness_ship(core.stage(), serde_json::json!(core.chart()));
        }
    }
}
