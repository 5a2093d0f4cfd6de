//! `shoal ocean`: the sea of `shoal sim`, with the agents and the coordinator as other processes at the end of sockets.
//!
//! The sea is their clock, and it moves on only when each has answered its tick. So a run on a starved machine is
//! slower, and no different.

mod harbour;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use shoal_agent::live as vehicle;
use shoal_coordinator::live as ship;
use shoal_io::link::ocean::{FromOcean, Tick};
use shoal_io::port::Device;
use shoal_protocol::acoustic::Station;
use shoal_protocol::message::Event;
use shoal_protocol::mission::VehicleId;
use shoal_protocol::problem::Problem;
use tokio::net::TcpListener;
use tokio::time::{Instant, sleep_until, timeout_at};

use crate::emulation::Emulation;
use crate::sea::{Happening, Sea};
use crate::summary::Summary;
use crate::{RunFolder, Scenario};
use harbour::{Harbour, Said};

/// The longest that the sea stands still for a process. It then goes on without it until it answers again.
const PATIENCE: Duration = Duration::from_secs(10);
/// Lost time is made up by running faster, but no more of it than this.
const MOST_LAG: Duration = Duration::from_millis(500);

pub struct Settings {
    pub scenario: Arc<Scenario>,
    pub seed: u64,
    pub folder: RunFolder,
    pub listen: SocketAddr,
    /// Times real time.
    pub speed: f64,
    /// Whether somebody acts on [`Bulletin::Kill`] and [`Bulletin::Restart`]. If not, the process only gets no ticks.
    pub restarts_are_real: bool,
    /// Those to present in their own protocols, each with its station's name.
    pub devices: Vec<(String, Device)>,
    /// The folder of ArduPilot's SITL programs, to run in place of the emulated autopilots.
    pub sitl: Option<PathBuf>,
}

/// What the ocean has to say to whoever runs it.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bulletin {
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
    Summary(Summary),
}

struct Ocean {
    sea: Sea,
    harbour: Harbour,
    emulation: Emulation,
    vehicles: usize,
    restarts_are_real: bool,
    ticks: u64,
}

/// Waits for every process, then runs until the scenario's end or `stop`.
pub async fn run(
    settings: Settings,
    mut tell: impl FnMut(Bulletin),
    stop: impl Future<Output = ()>,
) -> Result<(), Problem> {
    let Settings { scenario, seed, folder, listen, speed, restarts_are_real, mut devices, sitl } = settings;
    let emulation = Emulation::open(&scenario, &mut devices, sitl.as_deref())?;
    let autopilots = emulation.autopilots();
    scenario.check_autopilot_faults(|id| autopilots.contains(&id))?;
    let failed = |error| Problem::new(listen, None, format!("cannot listen here: {error}. Choose another --listen."));
    let listener = TcpListener::bind(listen).await.map_err(failed)?;
    let address = listener.local_addr().map_err(failed)?;
    let (harbour, vehicles) = (Harbour::open(listener, scenario.mission()), scenario.mission().vehicles.len());
    let tick_s = scenario.mission().tick_s();
    let mut ocean = Ocean {
        sea: Sea::new(scenario, seed, Some(folder))?,
        harbour,
        emulation,
        vehicles,
        restarts_are_real,
        ticks: 0,
    };
    autopilots.into_iter().for_each(|id| ocean.sea.fit_autopilot(id));
    devices.into_iter().for_each(|(name, device)| tell(Bulletin::Presented(name, device.to_string())));
    tell(Bulletin::Listening(address));
    let stop = pin!(stop);
    tokio::select! {
        outcome = ocean.flow(Duration::from_secs_f64(tick_s / speed), &mut tell) => outcome?,
        () = stop => {}
    }
    let summary = ocean.sea.finish();
    ocean.harbour.close().await;
    summary.map(|summary| tell(Bulletin::Summary(summary)))
}

impl Ocean {
    async fn flow(&mut self, period: Duration, tell: &mut impl FnMut(Bulletin)) -> Result<(), Problem> {
        while !self.harbour.awaited().is_empty() {
            tracing::info!("waiting for {}", self.harbour.awaited().join(", "));
            let said = self.harbour.next().await;
            self.take(said);
        }
        let mut due = Instant::now();
        while !self.sea.is_over() {
            let mut happenings = Vec::new();
            self.sea.advance(&mut happenings, &mut self.emulation.servos());
            self.emulation.divert(&self.sea, &mut happenings)?;
            self.ticks += 1;
            let (to_vehicles, to_ship) = self.sort(happenings, tell);
            self.wait().await;
            self.deal(to_vehicles, to_ship);
            self.wait().await;
            self.emulation.obey(&mut self.sea);
            self.sea.take_events().into_iter().for_each(|event| tell(Bulletin::Event(event)));
            due = (due + period).max(Instant::now().checked_sub(MOST_LAG).unwrap_or(due));
            if due > Instant::now() {
                sleep_until(due).await;
            }
        }
        Ok(())
    }

    /// Stops and starts processes, and returns the inputs of each vehicle and of the ship.
    fn sort(
        &mut self,
        happenings: Vec<Happening>,
        tell: &mut impl FnMut(Bulletin),
    ) -> (Vec<Vec<shoal_agent::Input>>, Vec<shoal_coordinator::Input>) {
        let (mut to_vehicles, mut to_ship) = (vec![Vec::new(); self.vehicles], Vec::new());
        for happening in happenings {
            match happening {
                Happening::Vehicle(id, input) => to_vehicles[id.index()].push(input),
                Happening::Ship(input) => to_ship.push(input),
                Happening::Stop(station) => tell(Bulletin::Kill(self.harbour.suspend(station))),
                Happening::Terminate(id) => {
                    tell(Bulletin::Terminate(self.harbour.await_leaving(Station::Vehicle(id), self.restarts_are_real)))
                }
                Happening::Start(station) => {
                    tell(Bulletin::Restart(self.harbour.expect(station, self.restarts_are_real)))
                }
            }
        }
        (to_vehicles, to_ship)
    }

    fn deal(&mut self, to_vehicles: Vec<Vec<shoal_agent::Input>>, to_ship: Vec<shoal_coordinator::Input>) {
        let (number, time, ship_listens) = (self.ticks, self.sea.now(), self.harbour.is_present(Station::Ship));
        self.harbour.send(Station::Ship, number, &FromOcean::Tick(Tick { number, time, radio: true, inputs: to_ship }));
        for (id, inputs) in (0..=u8::MAX).map(VehicleId).zip(to_vehicles) {
            let radio = ship_listens && self.sea.has_radio(id);
            self.harbour.send(Station::Vehicle(id), number, &FromOcean::Tick(Tick { number, time, radio, inputs }));
        }
    }

    /// Until every process that should be running is there, and has answered its tick.
    async fn wait(&mut self) {
        let deadline = Instant::now() + PATIENCE;
        while let Some(said) = self.harbour.next_now() {
            self.take(said);
        }
        while !self.harbour.awaited().is_empty() {
            match timeout_at(deadline, self.harbour.next()).await {
                Ok(said) => self.take(said),
                Err(_) => {
                    let text = format!("no answer from {}: the sea goes on", self.harbour.awaited().join(", "));
                    self.sea.log(Event::new(self.sea.now(), "world", "process", text));
                    self.harbour.give_up();
                }
            }
        }
    }

    fn take(&mut self, said: Said) {
        let sea = &mut self.sea;
        match said {
            Said::Vehicle(id, vehicle::Deed::Drive(drive)) => sea.drive(id, drive),
            Said::Vehicle(id, vehicle::Deed::Transmit(transmission)) => {
                sea.transmit(Station::Vehicle(id), transmission)
            }
            Said::Vehicle(id, vehicle::Deed::Believe(belief)) => sea.witness(id, belief),
            Said::Vehicle(_, vehicle::Deed::Tell(event)) | Said::Ship(ship::Deed::Tell(event)) => sea.log(event),
            Said::Ship(ship::Deed::Transmit(transmission)) => sea.transmit(Station::Ship, transmission),
            Said::Ship(ship::Deed::AskDeck(request)) => sea.ask_deck(request),
            Said::Ship(ship::Deed::Show(stage, chart)) => {
                sea.witness_ship(stage, serde_json::from_str(&chart).unwrap_or_default());
            }
            Said::Nothing => {}
        }
    }
}
