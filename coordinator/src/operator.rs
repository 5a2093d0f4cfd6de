//! How the console and standard input give commands to a running coordinator.

use shoal_io::driver::Inlet;
use tokio::sync::oneshot;

use crate::commands::Ticket;

pub(crate) type Answering = oneshot::Sender<Result<Ticket, String>>;

/// A command as JSON, and where to send its answer.
pub(crate) struct CommandRequest(pub(crate) String, pub(crate) Answering);

/// It may be used from any thread.
#[derive(Clone)]
pub struct Operator(pub(crate) Inlet<CommandRequest>);

impl Operator {
    /// A ticket is given only for a command that is in the journal.
    pub async fn command(&self, json: String) -> Result<Ticket, String> {
        let (answer, answered) = oneshot::channel();
        self.0.send(CommandRequest(json, answer)).await;
        answered.await.unwrap_or_else(|_| Err("the coordinator did not finish with it. Send it again.".to_owned()))
    }
}
