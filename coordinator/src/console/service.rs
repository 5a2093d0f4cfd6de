//! What every route has to work with.

use std::time::Duration;

use actix_web::http::StatusCode;
use shoal_protocol::payload;
use tokio::time::timeout;

use super::Backdrop;
use super::access::Access;
use super::console_state::ConsoleState;
use super::refusal::Refusal;
use crate::archive::Archive;
use crate::operator::Operator;
use crate::tickets::Ticket;

/// The timeout for the coordinator to answer.
const PATIENCE: Duration = Duration::from_secs(15);

pub(super) struct Service {
    pub(super) access: Access,
    pub(super) console_state: ConsoleState,
    pub(super) operator: Operator,
    pub(super) backdrop: Backdrop,
    pub(super) archive: Archive,
}

impl Service {
    pub(super) async fn command(&self, json: String) -> Result<Ticket, Refusal> {
        let answer = timeout(PATIENCE, self.operator.command(json)).await.map_err(|_| {
            let why =
                "the coordinator has not answered, and may yet obey. Send it again, with the same `id` if it had one.";
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, why)
        })?;
        answer.map_err(|why| match why.starts_with(payload::Refusal::FULL) {
            true => Refusal::new(StatusCode::TOO_MANY_REQUESTS, why),
            false => Refusal::bad(why),
        })
    }
}
