//! `shoal ocean`: the sea of `shoal sim`, with the agents and the coordinator as other processes at the end of sockets.
//!
//! The sea is their clock, and it moves on only when each has answered its tick. So a run on a starved machine is
//! slower, and no different.

mod connections;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use shoal_agent::actor as vehicle;
use shoal_coordinator::actor as ship;
use shoal_io::link::ocean::{FromOcean, Tick};
use shoal_io::port::Device;
use shoal_protocol::acoustic::Station;
use shoal_protocol::message::Event;
use shoal_protocol::mission::VehicleId;
use shoal_protocol::problem::Problem;
use tokio::net::TcpListener;
use tokio::time::{Instant, sleep_until, timeout_at};

use crate::emulation::Emulation;
use crate::summary::Summary;
use crate::world::{Sea, WorldEvent};
use crate::{RunFolder, Scenario};
use connections::{Connections, Said};

/// The longest that the sea stands still for a process. It then goes on without it until it answers again.
const PATIENCE: Duration = Duration::from_secs(10);
/// Lost time is made up by running faster, but no more of it than this.
const MAX_LAG: Duration = Duration::from_millis(500);

pub struct Settings {
    pub scenario: Arc<Scenario>,
    pub seed: u64,
    pub folder: RunFolder,
    pub listen: SocketAddr,
    /// Times real time.
    pub speed: f64,
    /// Whether somebody acts on [`OceanMessage::Kill`] and [`OceanMessage::Restart`]. If not, the process only gets no ticks.
    pub restarts_are_real: bool,
    /// Those to present in their own protocols, each with its station's name.
    pub devices: Vec<(String, Device)>,
    /// The folder of ArduPilot's SITL programs, to run in place of the emulated autopilots.
    pub sitl: Option<PathBuf>,
}

/// What the ocean has to say to whoever runs it.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OceanMessage {
    /// A station's name, and its device as `PROTOCOL:PORT`. All come before the next.
    Presented(String, String),
    Listening(SocketAddr),
    Event(Event),
    /// A fault ends the process of this name.
    Kill(String),
    /// A fault asks it to stop.
    Terminate(String),
    Restart(String),
    /// The last. The run folder is complete.
    Summary(Box<Summary>),
}

struct Ocean {
    sea: Sea,
    connections: Connections,
    emulation: Emulation,
    vehicles: usize,
    restarts_are_real: bool,
    ticks: u64,
}

/// Waits for every process, then runs until the scenario's end or `stop`.
pub async fn run(
    settings: Settings,
    mut tell: impl FnMut(OceanMessage),
    stop: impl Future<Output = ()>,
) -> Result<(), Problem> {
    let Settings { scenario, seed, folder, listen, speed, restarts_are_real, mut devices, sitl } = settings;
    let emulation = Emulation::open(&scenario, &mut devices, sitl.as_deref())?;
    let autopilots = emulation.autopilots();
    scenario.check_autopilot_faults(|id| autopilots.contains(&id))?;
    let failed = |error| Problem::new(listen, None, format!("cannot listen here: {error}. Choose another --listen."));
    let listener = TcpListener::bind(listen).await.map_err(failed)?;
    let address = listener.local_addr().map_err(failed)?;
    let (connections, vehicles) = (Connections::open(listener, scenario.mission()), scenario.mission().vehicles.len());
    let tick_s = scenario.mission().tick_s();
    let mut ocean = Ocean {
        sea: Sea::new(scenario, seed, Some(folder))?,
        connections,
        emulation,
        vehicles,
        restarts_are_real,
        ticks: 0,
    };
    autopilots.into_iter().for_each(|id| ocean.sea.fit_autopilot(id));
    devices.into_iter().for_each(|(name, device)| tell(OceanMessage::Presented(name, device.to_string())));
    tell(OceanMessage::Listening(address));
    let stop = pin!(stop);
    tokio::select! {
        outcome = ocean.flow(Duration::from_secs_f64(tick_s / speed), &mut tell) => outcome?,
        () = stop => {}
    }
    let summary = ocean.sea.finish();
    ocean.connections.close().await;
    summary.map(|summary| tell(OceanMessage::Summary(Box::new(summary))))
}

impl Ocean {
    async fn flow(&mut self, period: Duration, tell: &mut impl FnMut(OceanMessage)) -> Result<(), Problem> {
        while !self.connections.awaited().is_empty() {
            tracing::info!("waiting for {}", self.connections.awaited().join(", "));
            let said = self.connections.next().await;
            self.take(said);
        }
        let mut due = Instant::now();
        while !self.sea.is_over() {
            let mut world_events = Vec::new();
            self.sea.advance(&mut world_events, &mut self.emulation.servos());
            self.emulation.divert(&self.sea, &mut world_events)?;
            self.ticks += 1;
            let (to_vehicles, to_ship) = self.sort(world_events, tell);
            self.wait().await;
            self.deal(to_vehicles, to_ship);
            self.wait().await;
            self.emulation.obey(&mut self.sea);
            self.sea.take_events().into_iter().for_each(|event| tell(OceanMessage::Event(event)));
            due = (due + period).max(Instant::now().checked_sub(MAX_LAG).unwrap_or(due));
            if due > Instant::now() {
                sleep_until(due).await;
            }
        }
        Ok(())
    }

    /// Stops and starts processes, and returns the inputs of each vehicle and of the ship.
    fn sort(
        &mut self,
        world_events: Vec<WorldEvent>,
        tell: &mut impl FnMut(OceanMessage),
    ) -> (Vec<Vec<shoal_agent::Input>>, Vec<shoal_coordinator::Input>) {
        let (mut to_vehicles, mut to_ship) = (vec![Vec::new(); self.vehicles], Vec::new());
        for world_event in world_events {
            match world_event {
                WorldEvent::Vehicle(id, input) => to_vehicles[id.index()].push(input),
                WorldEvent::Ship(input) => to_ship.push(input),
                WorldEvent::Stop(station) => tell(OceanMessage::Kill(self.connections.suspend(station))),
                WorldEvent::Terminate(id) => tell(OceanMessage::Terminate(
                    self.connections.await_leaving(Station::Vehicle(id), self.restarts_are_real),
                )),
                WorldEvent::Start(station) => {
                    tell(OceanMessage::Restart(self.connections.expect(station, self.restarts_are_real)))
                }
            }
        }
        (to_vehicles, to_ship)
    }

    fn deal(&mut self, to_vehicles: Vec<Vec<shoal_agent::Input>>, to_ship: Vec<shoal_coordinator::Input>) {
        let (number, time, ship_listens) = (self.ticks, self.sea.now(), self.connections.is_present(Station::Ship));
        self.connections.send(
            Station::Ship,
            number,
            &FromOcean::Tick(Tick { number, time, radio: true, inputs: to_ship }),
        );
        for (id, inputs) in (0..=u8::MAX).map(VehicleId).zip(to_vehicles) {
            let radio = ship_listens && self.sea.has_radio(id);
            self.connections.send(Station::Vehicle(id), number, &FromOcean::Tick(Tick { number, time, radio, inputs }));
        }
    }

    /// Until every process that should be running is there, and has answered its tick.
    async fn wait(&mut self) {
        let deadline = Instant::now() + PATIENCE;
        while let Some(said) = self.connections.next_now() {
            self.take(said);
        }
        while !self.connections.awaited().is_empty() {
            match timeout_at(deadline, self.connections.next()).await {
                Ok(said) => self.take(said),
                Err(_) => {
                    let text = format!("no answer from {}: the sea goes on", self.connections.awaited().join(", "));
                    self.sea.log(Event::new(self.sea.now(), "world", "process", text));
                    self.connections.give_up();
                }
            }
        }
    }

    fn take(&mut self, said: Said) {
        let sea = &mut self.sea;
        match said {
            Said::Vehicle(id, vehicle::Effect::Drive(drive)) => sea.drive(id, drive),
            Said::Vehicle(id, vehicle::Effect::Transmit(transmission)) => {
                sea.transmit(Station::Vehicle(id), transmission)
            }
            Said::Vehicle(id, vehicle::Effect::Believe(belief)) => sea.witness(id, belief),
            Said::Vehicle(_, vehicle::Effect::Tell(event)) | Said::Ship(ship::Effect::Tell(event)) => sea.log(event),
            Said::Ship(ship::Effect::Transmit(transmission)) => sea.transmit(Station::Ship, transmission),
            Said::Ship(ship::Effect::AskDeck(request)) => sea.ask_deck(request),
            Said::Ship(ship::Effect::Show(stage, chart)) => {
                sea.witness_ship(stage, serde_json::from_str(&chart).unwrap_or_default());
            }
            Said::Vehicle(id, vehicle::Effect::Sample(batches)) => {
                batches.iter().for_each(|it| sea.witness_samples(id, it))
            }
            Said::Vehicle(id, vehicle::Effect::Deliver(deliveries)) => sea.witness_deliveries(id, &deliveries),
            Said::Ship(ship::Effect::Receive(arrivals)) => sea.witness_arrivals(&arrivals),
            Said::Nothing => {}
        }
    }
}
