//! The HTTP routes, which `docs/api.md` describes.

use std::convert::Infallible;
use std::time::Duration;

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::{Method, StatusCode};
use actix_web::middleware::Next;
use actix_web::web::{self, Bytes, Data, Payload};
use actix_web::{HttpMessage, HttpRequest, HttpResponse, ResponseError};
use serde::Deserialize;
use tokio::time::timeout;

use super::access::Access;
use super::console_state::{ConsoleState, json};
use super::refusal::Refusal;
use super::{Backdrop, Outlines, assets};
use crate::commands;
use crate::operator::Operator;

/// The limit on an uploaded route or area. Larger files are logs, with more points than a command may have.
const MAX_FILE_BYTES: usize = 8 << 20;
/// The timeout for a request's body to arrive, and for the coordinator to answer.
const PATIENCE: Duration = Duration::from_secs(15);

pub(super) struct Service {
    pub(super) access: Access,
    pub(super) console_state: ConsoleState,
    pub(super) operator: Operator,
    pub(super) backdrop: Backdrop,
}

type Reply = Result<HttpResponse, Refusal>;

pub(super) fn configure(config: &mut web::ServiceConfig) {
    config
        .route(
            "/api/fleet",
            web::get().to(async |at: Data<Service>| at.console_state.read(|documents| reply(documents.fleet.clone()))),
        )
        .route(
            "/api/chart",
            web::get().to(async |at: Data<Service>| at.console_state.read(|documents| reply(documents.chart.clone()))),
        )
        .route(
            "/api/log",
            web::get().to(async |at: Data<Service>| at.console_state.read(|documents| reply(json(&documents.events)))),
        )
        .route("/api/backdrop", web::get().to(async |at: Data<Service>| reply(json(&at.backdrop))))
        .route("/api/tiles/{zoom}/{column}/{row}", web::get().to(tile))
        .route("/api/events", web::get().to(events))
        .route("/api/commands", web::post().to(command))
        .route("/api/outlines", web::post().to(outlines))
        .default_service(web::to(page));
}

/// Every request passes here first.
pub(super) async fn guard(
    service: Data<Service>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    match service.access.check(request.request(), assets::find(request.path()).is_some()) {
        Ok(()) => next.call(request).await,
        Err(refusal) => Ok(request.into_response(refusal.error_response())),
    }
}

fn reply(json: String) -> HttpResponse {
    HttpResponse::Ok().content_type("application/json").body(json)
}

async fn page(request: HttpRequest) -> Reply {
    let found = assets::find(request.path()).filter(|_| matches!(*request.method(), Method::GET | Method::HEAD));
    let why = "there is no such route. Try GET /api/fleet, GET /api/events or POST /api/commands.";
    let (kind, text) = found.ok_or(Refusal::new(StatusCode::NOT_FOUND, why))?;
    Ok(HttpResponse::Ok().content_type(kind).body(text))
}

async fn events(service: Data<Service>) -> HttpResponse {
    let stream = futures_util::stream::unfold(service.console_state.reader(), async |mut reader| {
        Some((Ok::<_, Infallible>(Bytes::from(reader.next().await?)), reader))
    });
    HttpResponse::Ok().content_type("text/event-stream").streaming(stream)
}

async fn tile(service: Data<Service>, path: web::Path<(u8, u32, u32)>) -> HttpResponse {
    let (zoom, column, row) = path.into_inner();
    match web::block(move || service.backdrop.tile(zoom, column, row)).await {
        Ok(Some((kind, bytes))) => HttpResponse::Ok().content_type(kind).body(bytes),
        _ => HttpResponse::NoContent().finish(),
    }
}

async fn body(payload: Payload, max_bytes: usize) -> Result<Bytes, Refusal> {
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

async fn command(service: Data<Service>, request: HttpRequest, payload: Payload) -> Reply {
    // Requiring JSON blocks cross-site request forgery, since an HTML form cannot send this content type.
    if !request.content_type().eq_ignore_ascii_case("application/json") {
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "send it with `Content-Type: application/json`."));
    }
    let text = String::from_utf8(body(payload, commands::MAX_BYTES).await?.into());
    let text = text.map_err(|_| Refusal::bad("the body is not UTF-8."))?;
    let answer = timeout(PATIENCE, service.operator.command(text)).await.map_err(|_| {
        let why = "the coordinator has not answered, and may yet obey. Send it again with the same `id`.";
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, why)
    })?;
    Ok(reply(json(&answer.map_err(Refusal::bad)?)))
}

#[derive(Deserialize)]
struct Upload {
    #[serde(default)]
    name: String,
}

async fn outlines(service: Data<Service>, upload: web::Query<Upload>, payload: Payload) -> Reply {
    let (bytes, origin) =
        (body(payload, MAX_FILE_BYTES).await?, service.console_state.read(|documents| documents.origin));
    let read = web::block(move || Outlines::of_upload(&upload.name, &bytes, origin)).await;
    Ok(reply(json(&read.map_err(Refusal::bad)?.map_err(Refusal::bad)?)))
}
