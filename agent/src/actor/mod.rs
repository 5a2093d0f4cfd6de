//! The agent as a process: an actor that owns the core, amid its radio link, its devices and its memory on disk.

mod agent_actor;
mod devices;
mod port;
mod record;
mod storage;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use actix::{Actor, AsyncContext, Supervisor};
use shoal_files::log::Urgency;
use shoal_files::stored;
use shoal_io::clock::Clock;
use shoal_io::driver::{Inlet, MAILBOX, supervise};
use shoal_io::keys::Credentials;
use shoal_io::link::upload::{Shelves, Uploader};
use shoal_io::link::{Air, Caller};
use shoal_io::store::Committer;
use shoal_protocol::problem::Problem;
use tokio::sync::oneshot;

pub use devices::{Devices, Effect, ranging_fault};
pub use port::open_picture;
pub use record::{Recorder, rerun};

use crate::Agent;
use crate::drivers::DriverMemory;
use crate::memory::Memory;
use agent_actor::{AgentActor, Message, Parts};
use port::Port;
use storage::Storage;

pub struct Settings {
    pub credentials: Credentials,
    /// The coordinator's host and port.
    pub ship: String,
    /// The folder for its memory.
    pub state: PathBuf,
    pub logs: PathBuf,
    pub devices: Devices,
    /// Where payload programs connect.
    pub payload: Option<SocketAddr>,
    /// The folder of their files, which go to the ship with the logs.
    pub files: PathBuf,
    /// What the logs and those files are pruned to, as far as the ship has them.
    pub keep_bytes: Option<u64>,
}

/// Runs in the current actix system, until `stop` or the end of a rehearsal. The vehicle is disarmed on the way out.
pub async fn run(settings: Settings, stop: impl Future<Output = ()>) -> Result<(), Problem> {
    let Settings { credentials, ship, state, logs, devices, payload, files, keep_bytes } = settings;
    let (air, mut faults, mut stop) = (Air::default(), Vec::new(), std::pin::pin!(stop));
    let caller = Caller::new(&credentials, &ship, air.clone())?;
    let (mut storage, memory) = tokio::select! {
        opened = open_memory(&state, &credentials, &mut faults) => opened,
        () = &mut stop => return Ok(()),
    };
    let driver_store = match devices.vehicle {
        Some(_) => Some(open_driver_memory(&state, &mut faults).await),
        None => None,
    };
    let clock = devices.ocean.is_none().then(|| match memory.as_deref().and_then(|bytes| Memory::read(bytes).ok()) {
        Some((_, memory)) => Clock::resume(devices.pps, memory.boot, memory.stored + memory.clock_ahead_s),
        None => Clock::new(devices.pps),
    });
    // A vehicle that restarts at sea with a full disk must still come home.
    let recorder = Recorder::create(&logs, credentials.identity(), credentials.acoustic_key(), Urgency::Live);
    let recorder = recorder.inspect_err(|problem| faults.push(problem.to_string())).ok();
    // Nor does a port that is taken keep it from coming home.
    let port = payload
        .and_then(|address| Port::open(address, &files).inspect_err(|problem| faults.push(problem.to_string())).ok());
    let port = port.map(|(port, address)| {
        tracing::info!("payloads connect to {address}");
        port
    });
    let (name, live) = (credentials.identity().name.clone(), recorder.as_ref().map(|it| it.log.path().to_path_buf()));
    let uploader = Uploader::start(caller.clone(), Shelves { name, logs, live, files, keep_bytes });
    let (over, ended) = oneshot::channel();
    let agent_actor = Supervisor::start(move |context: &mut <AgentActor as Actor>::Context| {
        context.set_mailbox_capacity(MAILBOX);
        let inlet = Inlet::<Message>::new(context.address().recipient());
        let radio = supervise(Box::new(caller), inlet.clone());
        let devices =
            devices.attach(&credentials.identity().name, driver_store, Inlet::new(context.address().recipient()));
        let committer =
            Committer::new(move |bytes| storage.write(bytes), move |stored| inlet.post(Message::Stored(stored)));
        AgentActor::new(
            Parts { credentials, clock, radio, air, devices, committer, recorder, port, uploader },
            memory,
            faults,
            over,
        )
    });
    let mut ended = std::pin::pin!(ended);
    let outcome = tokio::select! {
        outcome = &mut ended => outcome,
        () = stop => {
            Inlet::new(agent_actor.recipient()).post(Message::Stop);
            ended.await
        }
    };
    outcome.expect("the helm has panicked outside the core, and the process must be restarted")
}

async fn open_memory(state: &Path, own: &Credentials, faults: &mut Vec<String>) -> (Storage, Option<Vec<u8>>) {
    let fits = |memory: Vec<u8>| match Agent::resume(own.identity().clone(), own.acoustic_key().clone(), &memory) {
        Ok(_) => Ok(memory),
        Err(error) => Err(error.to_string()),
    };
    Storage::open(state, "memory", fits, faults).await
}

async fn open_driver_memory(state: &Path, faults: &mut Vec<String>) -> (Storage, DriverMemory) {
    let read = |bytes: Vec<u8>| stored::decode(&bytes).map_err(|error| error.to_string());
    let (storage, memory) = Storage::open(&state.join("vehicle"), "memory", read, faults).await;
    (storage, memory.unwrap_or_default())
}
