//! The bodies of requests and answers. Each type both reads or writes its kind, and describes it for OpenAPI.

use std::marker::PhantomData;
use std::pin::Pin;
use std::time::Duration;

use actix_web::body::BoxBody;
use actix_web::http::StatusCode;
use actix_web::web::{Bytes, Payload};
use actix_web::{FromRequest, HttpMessage, HttpRequest, HttpResponse, Responder, dev};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use tokio::time::timeout;

use super::operation::{Describe, Operation};
use super::refusal::Refusal;
use crate::commands;

/// The timeout for a request's body to arrive.
const PATIENCE: Duration = Duration::from_secs(15);
/// The limit on an uploaded route or area. Larger files are logs, with more points than a command may have.
const MAX_FILE_BYTES: usize = 8 << 20;
const JSON: &str = "application/json";

type Reading<T> = Pin<Box<dyn Future<Output = Result<T, Refusal>>>>;
pub(super) type Reply<T> = Result<Json<T>, Refusal>;

/// A `T` that has been written as JSON, so that it is written once however many clients ask for it.
pub(super) struct Json<T>(String, PhantomData<fn() -> T>);

/// A request's JSON, which should be a `T`. It is kept as text, since the core journals a command as it was given.
pub(super) struct JsonText<T> {
    pub(super) text: String,
    expected: PhantomData<T>,
}

/// An uploaded file, of any media type.
pub(super) struct File(pub(super) Bytes);

pub(super) struct Png(pub(super) Vec<u8>);

/// A chart tile's media type and bytes, if there is such a tile.
pub(super) struct Tile(pub(super) Option<(&'static str, Vec<u8>)>);

impl<T: Serialize> Json<T> {
    pub(super) fn of(value: &T) -> Self {
        Self(serde_json::to_string(value).unwrap_or_default(), PhantomData)
    }

    pub(super) fn text(&self) -> &str {
        &self.0
    }
}

impl<T> Default for Json<T> {
    fn default() -> Self {
        Self(String::new(), PhantomData)
    }
}

impl<T> Clone for Json<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<T> Responder for Json<T> {
    type Body = BoxBody;

    fn respond_to(self, _: &HttpRequest) -> HttpResponse {
        HttpResponse::Ok().content_type(JSON).body(self.0)
    }
}

impl<T: JsonSchema> Describe for Json<T> {
    fn describe(operation: &mut Operation) {
        let schema = operation.answer_schema::<T>();
        operation.answers(200, "The answer.", json!({ JSON: { "schema": schema } }));
    }
}

impl<T: DeserializeOwned> JsonText<T> {
    pub(super) fn parse(&self) -> serde_json::Result<T> {
        serde_json::from_str(&self.text)
    }
}

impl<T: 'static> FromRequest for JsonText<T> {
    type Error = Refusal;
    type Future = Reading<Self>;

    fn from_request(request: &HttpRequest, payload: &mut dev::Payload) -> Self::Future {
        let is_json = request.content_type().eq_ignore_ascii_case(JSON);
        let body = read(request, payload, commands::MAX_BYTES);
        Box::pin(async move {
            // Requiring JSON blocks cross-site request forgery, since an HTML form cannot send this content type.
            if !is_json {
                let why = "send it with `Content-Type: application/json`.";
                return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, why));
            }
            let text = String::from_utf8(body.await?.into()).map_err(|_| Refusal::bad("the body is not UTF-8."))?;
            Ok(Self { text, expected: PhantomData })
        })
    }
}

impl<T: JsonSchema> Describe for JsonText<T> {
    fn describe(operation: &mut Operation) {
        let schema = operation.request_schema::<T>();
        operation.takes(json!({ JSON: { "schema": schema } }));
        operation.refuses(415, "The body is not `application/json`.");
        describe_reading(operation, commands::MAX_BYTES);
    }
}

impl FromRequest for File {
    type Error = Refusal;
    type Future = Reading<Self>;

    fn from_request(request: &HttpRequest, payload: &mut dev::Payload) -> Self::Future {
        let body = read(request, payload, MAX_FILE_BYTES);
        Box::pin(async move { body.await.map(Self) })
    }
}

impl Describe for File {
    fn describe(operation: &mut Operation) {
        operation.takes(json!({ "application/octet-stream": {} }));
        describe_reading(operation, MAX_FILE_BYTES);
    }
}

impl Responder for Png {
    type Body = BoxBody;

    fn respond_to(self, _: &HttpRequest) -> HttpResponse {
        HttpResponse::Ok().content_type("image/png").body(self.0)
    }
}

impl Describe for Png {
    fn describe(operation: &mut Operation) {
        operation.answers(200, "The picture.", json!({ "image/png": {} }));
    }
}

impl Responder for Tile {
    type Body = BoxBody;

    fn respond_to(self, _: &HttpRequest) -> HttpResponse {
        match self.0 {
            Some((kind, bytes)) => HttpResponse::Ok().content_type(kind).body(bytes),
            None => HttpResponse::NoContent().finish(),
        }
    }
}

impl Describe for Tile {
    fn describe(operation: &mut Operation) {
        operation.answers(200, "The tile.", json!({ "image/png": {}, "image/jpeg": {}, "image/webp": {} }));
        operation.answers(204, "The chart has no such tile.", json!({}));
    }
}

fn read(request: &HttpRequest, payload: &mut dev::Payload, max_bytes: usize) -> Reading<Bytes> {
    let payload = Payload::from_request(request, payload);
    Box::pin(async move {
        let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive. Send it again.");
        let too_large = |_| {
            let why = format!("the body is over {} MB. Thin its points.", max_bytes >> 20);
            Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, why)
        };
        let read = timeout(PATIENCE, payload.await.map_err(Refusal::bad)?.to_bytes_limited(max_bytes)).await;
        read.map_err(too_slow)?.map_err(too_large)?.map_err(Refusal::bad)
    })
}

fn describe_reading(operation: &mut Operation, max_bytes: usize) {
    operation.refuses(400, "The body is not accepted.");
    operation.refuses(408, format!("The body has not arrived in {} s.", PATIENCE.as_secs()));
    operation.refuses(413, format!("The body is over {} MB.", max_bytes >> 20));
}
