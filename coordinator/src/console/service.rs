//! What every route has to work with, and the reading of a request's body.

use std::time::Duration;

use actix_web::http::StatusCode;
use actix_web::web::{Bytes, Payload};
use actix_web::{HttpMessage, HttpRequest, HttpResponse};
use serde::Serialize;
use shoal_protocol::payload;
use tokio::time::timeout;

use super::Backdrop;
use super::access::Access;
use super::console_state::{ConsoleState, json};
use super::refusal::Refusal;
use crate::archive::Archive;
use crate::commands;
use crate::operator::Operator;
use crate::tickets::Ticket;

/// The timeout for a request's body to arrive, and for the coordinator to answer.
const PATIENCE: Duration = Duration::from_secs(15);

pub(super) struct Service {
    pub(super) access: Access,
    pub(super) console_state: ConsoleState,
    pub(super) operator: Operator,
    pub(super) backdrop: Backdrop,
    pub(super) archive: Archive,
}

pub(super) type Reply = Result<HttpResponse, Refusal>;

impl Service {
    pub(super) async fn command(&self, json: String) -> Result<Ticket, Refusal> {
        let answer = timeout(PATIENCE, self.operator.command(json)).await.map_err(|_| {
            let why = "the coordinator has not answered, and may yet obey. Send it again with the same `id`.";
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, why)
        })?;
        answer.map_err(|why| match why.starts_with(payload::Refusal::FULL) {
            true => Refusal::new(StatusCode::TOO_MANY_REQUESTS, why),
            false => Refusal::bad(why),
        })
    }
}

pub(super) fn reply(value: &impl Serialize) -> HttpResponse {
    reply_with(json(value))
}

pub(super) fn reply_with(json: String) -> HttpResponse {
    HttpResponse::Ok().content_type("application/json").body(json)
}

pub(super) async fn body(payload: Payload, max_bytes: usize) -> Result<Bytes, Refusal> {
    let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive. Send it again.");
    let too_large = |_| {
        Refusal::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the body is over {} MB. Thin its points.", max_bytes >> 20),
        )
    };
    let read = timeout(PATIENCE, payload.to_bytes_limited(max_bytes)).await;
    read.map_err(too_slow)?.map_err(too_large)?.map_err(Refusal::bad)
}

pub(super) async fn json_body(request: &HttpRequest, payload: Payload) -> Result<String, Refusal> {
    // Requiring JSON blocks cross-site request forgery, since an HTML form cannot send this content type.
    if !request.content_type().eq_ignore_ascii_case("application/json") {
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "send it with `Content-Type: application/json`."));
    }
    String::from_utf8(body(payload, commands::MAX_BYTES).await?.into())
        .map_err(|_| Refusal::bad("the body is not UTF-8."))
}
