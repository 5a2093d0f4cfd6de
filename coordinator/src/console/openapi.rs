//! A row of the table of routes, which is both served and described, and the OpenAPI document that the rows make.

use actix_web::http::Method;
use actix_web::{FromRequest, Handler, Responder, Route, web};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::operation::{Describe, Operation, Schemas};

const ABOUT: &str = "The coordinator of a fleet of underwater and surface vehicles. Positions are `[north_m, east_m]` \
    from the site's origin. Times are Unix seconds at sea, and count from 0 in a rehearsal. What is not known is \
    `null`. Later releases may add fields.";
const TOKEN: &str = "Needed if the console has a token, as it does on any address but loopback. It ends the link that \
    the coordinator prints.";

/// A status, and what causes it.
pub(super) type Cause = (u16, &'static str);

/// An OpenAPI 3.1 document.
#[derive(Serialize, JsonSchema)]
pub(super) struct OpenApi(#[schemars(with = "Map<String, Value>")] Value);

pub(super) struct Endpoint {
    method: Method,
    path: &'static str,
    /// Generated clients name their functions by it, so it must not change.
    name: &'static str,
    summary: &'static str,
    /// The handler's own. Those of its arguments come with their types.
    refusals: Vec<Cause>,
    describe: fn(&mut Operation),
    route: Route,
}

impl Endpoint {
    pub(super) fn new<F, Arguments>(method: Method, path: &'static str, handler: F) -> Self
    where
        F: Handler<Arguments, Output: Responder + Describe + 'static>,
        Arguments: FromRequest + Describe + 'static,
    {
        let (route, describe) = (web::method(method.clone()).to(handler), <(Arguments, F::Output)>::describe);
        Self { method, path, name: "", summary: "", refusals: Vec::new(), describe, route }
    }

    pub(super) fn named(self, name: &'static str, summary: &'static str) -> Self {
        Self { name, summary, ..self }
    }

    pub(super) fn refusing(mut self, causes: &[Cause]) -> Self {
        self.refusals.extend(causes);
        self
    }

    pub(super) fn serve(self, config: &mut web::ServiceConfig) {
        config.route(self.path, self.route);
    }
}

/// `guarded` are the refusals that any route may give.
pub(super) fn document(endpoints: &[Endpoint], guarded: &[Cause]) -> OpenApi {
    let (mut schemas, mut paths) = (Schemas::new(), json!({}));
    for Endpoint { method, path, name, summary, refusals, describe, .. } in endpoints {
        let mut operation = Operation::new(&mut schemas);
        describe(&mut operation);
        refusals.iter().chain(guarded).for_each(|&(status, cause)| operation.refuses(status, cause));
        paths[path][method.as_str().to_lowercase()] = operation.finish(name, summary);
    }
    let schemas = schemas.finish(&mut paths);
    OpenApi(json!({
        "openapi": "3.1.0",
        "info": { "title": "Shoal", "version": env!("CARGO_PKG_VERSION"), "description": ABOUT },
        // The empty alternative is a console that has no token.
        "security": [{ "token": [] }, {}],
        "paths": paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": { "token": { "type": "http", "scheme": "bearer", "description": TOKEN } },
        },
    }))
}
