//! The HTTP routes, which `docs/api.md` describes.

use std::convert::Infallible;

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::{Method, StatusCode};
use actix_web::middleware::Next;
use actix_web::web::{self, Bytes, Data, Payload};
use actix_web::{HttpRequest, HttpResponse, ResponseError};
use serde::Deserialize;

use super::refusal::Refusal;
use super::service::{Reply, Service, body, json_body, reply, reply_with};
use super::{Outlines, assets, data};

/// The limit on an uploaded route or area. Larger files are logs, with more points than a command may have.
const MAX_FILE_BYTES: usize = 8 << 20;

pub(super) fn configure(config: &mut web::ServiceConfig) {
    config
        .route(
            "/api/fleet",
            web::get()
                .to(async |at: Data<Service>| at.console_state.read(|documents| reply_with(documents.fleet.clone()))),
        )
        .route(
            "/api/chart",
            web::get()
                .to(async |at: Data<Service>| at.console_state.read(|documents| reply_with(documents.chart.clone()))),
        )
        .route(
            "/api/log",
            web::get().to(async |at: Data<Service>| at.console_state.read(|documents| reply(&documents.events))),
        )
        .route("/api/backdrop", web::get().to(async |at: Data<Service>| reply(&at.backdrop)))
        .route("/api/tiles/{zoom}/{column}/{row}", web::get().to(tile))
        .route("/api/events", web::get().to(events))
        .route("/api/commands", web::post().to(command))
        .route("/api/outlines", web::post().to(outlines))
        .route("/api/samples", web::get().to(data::samples))
        .route("/api/messages", web::get().to(data::messages))
        .route("/api/messages", web::post().to(data::send))
        .route("/api/contacts", web::get().to(data::contacts))
        .route("/api/pictures", web::get().to(data::pictures))
        .route("/api/pictures/{number}.png", web::get().to(data::picture))
        .route("/api/pictures/{number}/requests", web::post().to(data::ask_for_more))
        .app_data(web::QueryConfig::default().error_handler(|error, _| {
            Refusal::bad(format!("{error}. GET /api/openapi.json describes the query.")).into()
        }))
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

async fn command(service: Data<Service>, request: HttpRequest, payload: Payload) -> Reply {
    Ok(reply(&service.command(json_body(&request, payload).await?).await?))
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
    Ok(reply(&read.map_err(Refusal::bad)?.map_err(Refusal::bad)?))
}
