//! The answer of `GET /api/events`: a reader's server-sent events, and their description.

use std::collections::BTreeMap;
use std::convert::Infallible;

use actix_web::body::BoxBody;
use actix_web::web::Bytes;
use actix_web::{HttpRequest, HttpResponse, Responder};
use serde_json::json;
use shoal_protocol::message::Event;

use super::console_state::{Hello, Reader};
use super::operation::{Describe, Operation};
use crate::view::{Chart, View};

const MEDIA_TYPE: &str = "text/event-stream";

pub(super) struct EventStream(pub(super) Reader);

impl Responder for EventStream {
    type Body = BoxBody;

    fn respond_to(self, _: &HttpRequest) -> HttpResponse {
        let stream = futures_util::stream::unfold(self.0, async |mut reader| {
            Some((Ok::<_, Infallible>(Bytes::from(reader.next().await?)), reader))
        });
        HttpResponse::Ok().content_type(MEDIA_TYPE).streaming(stream)
    }
}

impl Describe for EventStream {
    /// OpenAPI 3.1 cannot describe the events of a stream, so an extension does.
    fn describe(operation: &mut Operation) {
        let events = json!({
            "hello": operation.answer_schema::<Hello>(),
            "trails": operation.answer_schema::<BTreeMap<String, Vec<[f64; 2]>>>(),
            "chart": operation.answer_schema::<Chart>(),
            "swaths": operation.answer_schema::<Vec<f64>>(),
            "covered": operation.answer_schema::<Vec<[[f64; 2]; 2]>>(),
            "fleet": operation.answer_schema::<View>(),
            "log": operation.answer_schema::<Event>(),
        });
        let about = "Named events, each with one line of JSON. `x-events` gives the schema for each name.";
        operation.answers(200, about, json!({ MEDIA_TYPE: { "schema": { "type": "string" }, "x-events": events } }));
    }
}
