//! The agent as a process: an actor that owns the core, amid its radio link, its devices and its memory on disk.

mod devices;
mod helm;
mod record;

use std::path::PathBuf;

use actix::{Actor, AsyncContext, Supervisor};
use shoal_shared::driver::{Inlet, MAILBOX, supervise};
use shoal_shared::keys::Credentials;
use shoal_shared::link::{Air, Caller};
use shoal_shared::log::Urgency;
use shoal_shared::problem::Problem;
use shoal_shared::store::{Found, Keeper, Store};
use tokio::sync::oneshot;

pub use devices::{Deed, Devices, ranging_fault};
pub use record::{Recorder, rerun};

use crate::Agent;
use helm::{Helm, Parts, Word};

pub struct Settings {
    pub credentials: Credentials,
    /// The coordinator's host and port.
    pub ship: String,
    /// The folder for its memory.
    pub state: PathBuf,
    pub logs: PathBuf,
    pub devices: Devices,
}

/// Runs in the current actix system, until `stop` or the end of a rehearsal. The thrusters are stopped on the way out.
pub async fn run(settings: Settings, stop: impl Future<Output = ()>) -> Result<(), Problem> {
    let Settings { credentials, ship, state, logs, devices } = settings;
    let air = Air::default();
    let caller = Caller::new(&credentials, &ship, air.clone())?;
    let (mut store, found) = Store::open(&state, "memory")?;
    let (memory, mut faults) = recall(found, &mut store, &credentials)?;
    // A vehicle that restarts at sea with a full disk must still come home.
    let recorder = Recorder::create(&logs, credentials.identity(), credentials.acoustic_key(), Urgency::Live);
    let recorder = recorder.inspect_err(|problem| faults.push(problem.to_string())).ok();
    let (over, ended) = oneshot::channel();
    let helm = Supervisor::start(move |context: &mut <Helm as Actor>::Context| {
        context.set_mailbox_capacity(MAILBOX);
        let inlet = Inlet::<Word>::new(context.address().recipient());
        let radio = supervise(Box::new(caller), inlet.clone());
        let devices = devices.attach(&credentials.identity().name, Inlet::new(context.address().recipient()));
        let keeper = Keeper::new(move |bytes| store.write(bytes), move |stored| inlet.post(Word::Stored(stored)));
        Helm::new(Parts { credentials, radio, air, devices, keeper, recorder }, memory, faults, over)
    });
    let mut ended = std::pin::pin!(ended);
    let outcome = tokio::select! {
        outcome = &mut ended => outcome,
        () = stop => {
            Inlet::new(helm.recipient()).post(Word::Stop);
            ended.await
        }
    };
    outcome.expect("the helm has panicked outside the core, and the process must be restarted")
}

/// The memory to carry on from, and what the operator must hear of it. A vehicle starts whatever its memory holds.
fn recall(found: Found, store: &mut Store, own: &Credentials) -> Result<(Option<Vec<u8>>, Vec<String>), Problem> {
    let (memory, torn) = match found {
        Found::Nothing | Found::Torn(None) => return Ok((None, Vec::new())),
        Found::Whole(memory) => (Ok(memory), None),
        Found::Torn(Some(memory)) => (Ok(memory), Some("its last memory is torn; it uses the one before".to_owned())),
        Found::Unusable(why) => (Err(why), None),
    };
    let fits = |memory: Vec<u8>| match Agent::resume(own.identity().clone(), own.acoustic_key().clone(), &memory) {
        Ok(_) => Ok(memory),
        Err(error) => Err(error.to_string()),
    };
    match memory.and_then(fits) {
        Ok(memory) => Ok((Some(memory), torn.into_iter().collect())),
        Err(why) => {
            let aside = store.set_aside()?;
            Ok((None, vec![format!("starts without its memory, which is now in {}: {why}", aside.display())]))
        }
    }
}
