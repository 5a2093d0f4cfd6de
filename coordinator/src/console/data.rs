//! The routes for the users' data: samples, messages, contacts and pictures.

use actix_web::http::StatusCode;
use actix_web::web::{self, Data, Path, Query};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use shoal_files::payload::{Letter, PICTURE_BYTES};
use shoal_protocol::mission::DataChannel;
use uuid::Uuid;

use super::bodies::{Json, JsonText, Png, Reply};
use super::refusal::Refusal;
use super::service::Service;
use crate::archive::{Archive, Entry, Message, PAGE, PictureEntry};
use crate::commands::Refinement;
use crate::payload::{KnownContact, Sample};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Selection {
    /// Only entries with a greater `cursor`. Pictures have none, and are all listed.
    #[serde(default)]
    after: u64,
    /// Of earlier sorties too, as messages always are.
    #[serde(default)]
    all: bool,
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct WhichPicture {
    /// As `/api/pictures` lists it.
    number: u32,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Samples {
    channels: Vec<DataChannel>,
    /// In the order that they came.
    samples: Vec<Entry<Sample>>,
    /// Whether to ask again at once, with `after`.
    more: bool,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Messages {
    /// Of every sortie, in the order that they last changed.
    messages: Vec<Entry<Message>>,
    more: bool,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Contacts {
    contacts: Vec<KnownContact>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Pictures {
    pictures: Vec<PictureEntry>,
}

/// Asks for more of a picture.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct MorePicture {
    /// From 32 to 16,384. Defaults to 440.
    bytes: Option<u32>,
    /// To spend them all on one part: its left, top, width and height, in pixels.
    region: Option<[u32; 4]>,
}

/// It is in the journal, and will be sent.
#[derive(Serialize, JsonSchema)]
pub(super) struct Queued {
    number: u32,
    id: Option<String>,
}

impl Selection {
    fn sortie(&self, service: &Service) -> Option<Uuid> {
        (!self.all).then(|| service.console_state.read(|documents| documents.sortie))
    }
}

async fn read<T: Send + 'static>(
    service: &Service,
    query: impl FnOnce(Archive) -> rusqlite::Result<T> + Send + 'static,
) -> Result<T, Refusal> {
    let (archive, failed) = (service.archive.clone(), |why: String| {
        Refusal::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            format!("the payloads' data cannot be read: {why}. See the ship's disk."),
        )
    });
    web::block(move || query(archive))
        .await
        .map_err(|error| failed(error.to_string()))?
        .map_err(|error| failed(error.to_string()))
}

pub(super) async fn samples(service: Data<Service>, selection: Query<Selection>) -> Reply<Samples> {
    let sortie = selection.sortie(&service);
    let samples = read(&service, move |archive| archive.samples(sortie, selection.after)).await?;
    let channels = service.console_state.read(|documents| documents.channels.clone());
    Ok(Json::of(&Samples { channels, more: samples.len() == PAGE as usize, samples }))
}

pub(super) async fn messages(service: Data<Service>, selection: Query<Selection>) -> Reply<Messages> {
    let messages = read(&service, move |archive| archive.messages(selection.after)).await?;
    Ok(Json::of(&Messages { more: messages.len() == PAGE as usize, messages }))
}

pub(super) async fn send(service: Data<Service>, letter: JsonText<Letter>) -> Reply<Queued> {
    let example = |error| Refusal::bad(format!(r#"{error}. A message looks like {{"to": "x1", "text": "hello"}}."#));
    letter.parse().map_err(example)?;
    queue(&service, "send", serde_json::from_str(&letter.text).map_err(example)?).await
}

async fn queue(service: &Service, command: &str, mut fields: Map<String, Value>) -> Reply<Queued> {
    fields.insert("command".to_owned(), command.into());
    let ticket = service.command(Value::from(fields).to_string()).await?;
    Ok(Json::of(&Queued { number: ticket.number, id: ticket.id }))
}

pub(super) async fn contacts(service: Data<Service>) -> Json<Contacts> {
    Json::of(&Contacts { contacts: service.console_state.read(|documents| documents.contacts.clone()) })
}

pub(super) async fn pictures(service: Data<Service>, selection: Query<Selection>) -> Reply<Pictures> {
    let sortie = selection.sortie(&service);
    Ok(Json::of(&Pictures { pictures: read(&service, move |archive| archive.pictures(sortie)).await? }))
}

fn no_picture(number: u32) -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, format!("there is no picture {number}. GET /api/pictures lists them."))
}

pub(super) async fn picture(service: Data<Service>, which: Path<WhichPicture>) -> Result<Png, Refusal> {
    let number = which.number;
    let png = read(&service, move |archive| Ok(archive.streams(number)?.map(|streams| streams.png())))
        .await?
        .ok_or(no_picture(number))?;
    let png = png.map_err(|error| {
        Refusal::new(StatusCode::CONFLICT, format!("picture {number} cannot be shown yet: {error}"))
    })?;
    Ok(Png(png))
}

pub(super) async fn ask_for_more(
    service: Data<Service>,
    which: Path<WhichPicture>,
    request: JsonText<MorePicture>,
) -> Reply<Queued> {
    let example = |error| {
        Refusal::bad(format!(r#"{error}. A request looks like {{"bytes": 440, "region": [80, 60, 100, 75]}}."#))
    };
    let MorePicture { bytes, region } = request.parse().map_err(example)?;
    let number = which.number;
    let known = read(&service, move |archive| archive.prepare_request(number)).await?.ok_or(no_picture(number))?;
    let conflict = |why: &str| Refusal::new(StatusCode::CONFLICT, why);
    let [width, height] = known.size.ok_or(conflict("too little of the picture has come. Ask again when it shows."))?;
    if known.sortie != service.console_state.read(|documents| documents.sortie.to_string()) {
        return Err(conflict("the picture is of an earlier sortie. It is whole among its vehicle's uploads."));
    }
    let is_inside = |start: u32, length: u32, most: u32| length > 0 && start.saturating_add(length) <= most;
    if region.is_some_and(|[x, y, across, down]| !(is_inside(x, across, width) && is_inside(y, down, height))) {
        return Err(Refusal::bad(format!(
            "give a `region` that lies within the picture's {width} by {height} pixels."
        )));
    }
    let (part, bytes) = (region.map_or(0, |_| known.free_part), bytes.unwrap_or(PICTURE_BYTES as u32));
    let asked = Refinement {
        to: known.vehicle,
        picture: known.own_number,
        part,
        after_bytes: known.bytes,
        bytes,
        region: region.unwrap_or_default(),
    };
    queue(&service, "refine", json!(asked).as_object().cloned().unwrap_or_default()).await
}
