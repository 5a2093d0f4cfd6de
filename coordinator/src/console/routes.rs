//! The table of HTTP routes. It both configures the server and makes `/api/openapi.json`.

use std::collections::VecDeque;

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::{Method, StatusCode};
use actix_web::middleware::Next;
use actix_web::web::{self, Data, Path, Query};
use actix_web::{HttpRequest, HttpResponse, ResponseError};
use schemars::JsonSchema;
use serde::Deserialize;
use shoal_protocol::message::Event;

use super::bodies::{File, Json, JsonText, Reply, Tile};
use super::openapi::{self, Cause, Endpoint, OpenApi};
use super::refusal::Refusal;
use super::service::Service;
use super::stream::EventStream;
use super::{Backdrop, Outlines, assets, data};
use crate::commands::Command;
use crate::tickets::Ticket;
use crate::view::{Chart, View};

/// What [`guard`] refuses.
const GUARDED: [Cause; 2] = [
    (401, "The console has a token, and this one is missing or wrong."),
    (403, "The request comes from another site's page, or its `Host` is not the console's."),
];
const FULL: Cause = (429, "The queue of messages is full.");
const UNANSWERED: Cause =
    (503, "The core has not answered, and may yet obey. Send it again, with the same `id` if it had one.");
const UNREADABLE: Cause = (500, "The ship's store of payload data cannot be read.");

/// A route's parameters, body and answer are described by its handler's own types.
fn table() -> Vec<Endpoint> {
    vec![
        Endpoint::new(Method::GET, "/api/fleet", fleet).named("get_fleet", "What the ship knows now"),
        Endpoint::new(Method::GET, "/api/chart", chart).named("get_chart", "The site, the work and the planned tracks"),
        Endpoint::new(Method::GET, "/api/log", log).named("get_log", "The latest events since the coordinator started"),
        Endpoint::new(Method::GET, "/api/events", events).named("watch", "The fleet, chart and log, as a stream"),
        Endpoint::new(Method::POST, "/api/commands", command)
            .named("give_command", "Gives a command, and answers with its ticket once it is in the journal")
            .refusing(&[FULL, UNANSWERED]),
        Endpoint::new(Method::POST, "/api/outlines", outlines)
            .named("read_outlines", "Reads the areas and routes in a file, and changes nothing"),
        Endpoint::new(Method::GET, "/api/backdrop", backdrop).named("get_backdrop", "The charts given as `--chart`"),
        Endpoint::new(Method::GET, "/api/tiles/{zoom}/{column}/{row}", tile)
            .named("get_tile", "A tile of the MBTiles chart"),
        Endpoint::new(Method::GET, "/api/samples", data::samples)
            .named("list_samples", "The channels, and the samples that have reached the ship")
            .refusing(&[UNREADABLE]),
        Endpoint::new(Method::GET, "/api/messages", data::messages)
            .named("list_messages", "Messages to the ship, and the state of those from it")
            .refusing(&[UNREADABLE]),
        Endpoint::new(Method::POST, "/api/messages", data::send)
            .named("send_message", "Sends a message to a vehicle's payload programs")
            .refusing(&[FULL, UNANSWERED]),
        Endpoint::new(Method::GET, "/api/contacts", data::contacts).named("list_contacts", "What payloads have found"),
        Endpoint::new(Method::GET, "/api/pictures", data::pictures)
            .named("list_pictures", "The pictures that have come, or have begun to")
            .refusing(&[UNREADABLE]),
        Endpoint::new(Method::GET, "/api/pictures/{number}.png", data::picture)
            .named("get_picture", "A picture, as sharp as what has come of it allows")
            .refusing(&[(409, "Too little of it has come."), UNREADABLE]),
        Endpoint::new(Method::POST, "/api/pictures/{number}/requests", data::ask_for_more)
            .named("refine_picture", "Asks the vehicle for more of a picture, or of a part of it")
            .refusing(&[(409, "Too little of it has come, or it is of an earlier sortie."), FULL, UNREADABLE])
            .refusing(&[(503, "The core has not answered, and may yet ask.")]),
        Endpoint::new(Method::GET, "/api/openapi.json", description).named("get_openapi", "This document"),
    ]
}

pub(super) fn configure(config: &mut web::ServiceConfig) {
    table().into_iter().for_each(|endpoint| endpoint.serve(config));
    config
        .app_data(web::QueryConfig::default().error_handler(|error, _| {
            Refusal::bad(format!("{error}. GET /api/openapi.json describes the query.")).into()
        }))
        .app_data(web::PathConfig::default().error_handler(|error, _| {
            Refusal::new(StatusCode::NOT_FOUND, format!("{error}. GET /api/openapi.json describes the path.")).into()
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

async fn page(request: HttpRequest) -> Result<HttpResponse, Refusal> {
    let found = assets::find(request.path()).filter(|_| matches!(*request.method(), Method::GET | Method::HEAD));
    let why = "there is no such route. Try GET /api/fleet, or GET /api/openapi.json for them all.";
    let (kind, text) = found.ok_or(Refusal::new(StatusCode::NOT_FOUND, why))?;
    Ok(HttpResponse::Ok().content_type(kind).body(text))
}

async fn description(_: Data<Service>) -> Json<OpenApi> {
    Json::of(&openapi::document(&table(), &GUARDED))
}

async fn fleet(service: Data<Service>) -> Json<View> {
    service.console_state.read(|documents| documents.fleet.clone())
}

async fn chart(service: Data<Service>) -> Json<Chart> {
    service.console_state.read(|documents| documents.chart.clone())
}

async fn log(service: Data<Service>) -> Json<VecDeque<Event>> {
    service.console_state.read(|documents| Json::of(&documents.events))
}

async fn events(service: Data<Service>) -> EventStream {
    EventStream(service.console_state.reader())
}

async fn backdrop(service: Data<Service>) -> Json<Backdrop> {
    Json::of(&service.backdrop)
}

/// As web maps number their tiles.
#[derive(Deserialize, JsonSchema)]
struct WhichTile {
    zoom: u8,
    column: u32,
    row: u32,
}

async fn tile(service: Data<Service>, which: Path<WhichTile>) -> Tile {
    let WhichTile { zoom, column, row } = which.into_inner();
    Tile(web::block(move || service.backdrop.tile(zoom, column, row)).await.ok().flatten())
}

async fn command(service: Data<Service>, command: JsonText<Command>) -> Reply<Ticket> {
    Ok(Json::of(&service.command(command.text).await?))
}

#[derive(Deserialize, JsonSchema)]
struct Upload {
    /// The file's name, whose extension tells its format.
    #[serde(default)]
    name: String,
}

async fn outlines(service: Data<Service>, upload: Query<Upload>, File(bytes): File) -> Reply<Outlines> {
    let origin = service.console_state.read(|documents| documents.origin);
    let read = web::block(move || Outlines::of_upload(&upload.name, &bytes, origin)).await;
    Ok(Json::of(&read.map_err(Refusal::bad)?.map_err(Refusal::bad)?))
}
