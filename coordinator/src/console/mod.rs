//! The operator's console: a page and an HTTP API, served from a thread of their own so that no browser can delay the
//! core.

mod access;
mod address;
mod assets;
mod backdrop;
mod bodies;
mod client;
mod console_state;
mod data;
mod openapi;
mod operation;
mod outlines;
mod refusal;
mod routes;
mod service;
mod stream;
mod track_history;

use std::net::{SocketAddr, TcpListener};
use std::path::Path;

use actix_web::middleware::{DefaultHeaders, from_fn};
use actix_web::{App, HttpServer, web};
use shoal_io::retry;
use shoal_protocol::problem::Problem;
use uuid::Uuid;

pub use assets::{MAP_MODULES, THEME};
pub use backdrop::Backdrop;
pub use client::Client;
pub(crate) use console_state::ConsoleState;
pub use outlines::Outlines;

use crate::archive::Archive;
use crate::operator::Operator;
use access::Access;

/// Where the console listens, and where clients connect, by default.
pub const DEFAULT_ADDRESS: &str = "127.0.0.1:4780";
/// Each connection buffers at most one update that its client has not read.
const MAX_CONNECTIONS: usize = 512;

#[derive(Default)]
pub struct Settings {
    /// `None` uses [`DEFAULT_ADDRESS`], or a free port if that is taken.
    pub address: Option<SocketAddr>,
    /// With `None`, a console on any address but loopback gets a token that is made once and kept in the state folder.
    pub token: Option<String>,
    /// Host names by which it may be reached, besides its IP address and `localhost`.
    pub names: Vec<String>,
    pub backdrop: Backdrop,
}

/// A port that has been claimed, before there is a coordinator to answer on it.
pub(crate) struct BoundConsole {
    listener: TcpListener,
    access: Access,
    backdrop: Backdrop,
}

pub(crate) async fn open(settings: Settings, state: &Path, sortie: Uuid) -> Result<BoundConsole, Problem> {
    let claim = || address::claim(settings.address, settings.token.clone(), state, sortie);
    let address::Claim { listener, address, token } = retry::until_it_passes(claim).await?;
    Ok(BoundConsole { listener, access: Access { address, token, names: settings.names }, backdrop: settings.backdrop })
}

impl BoundConsole {
    /// Serves from the current actix system, and returns the link to open.
    pub(crate) fn serve(
        self,
        console_state: ConsoleState,
        operator: Operator,
        archive: Archive,
    ) -> Result<String, Problem> {
        let Self { listener, access, backdrop } = self;
        let (address, link) = (access.address, access.link());
        let service = web::Data::new(service::Service { access, console_state, operator, backdrop, archive });
        let app = move || {
            let headers = access::HEADERS.into_iter().fold(DefaultHeaders::new(), DefaultHeaders::add);
            App::new().app_data(service.clone()).configure(routes::configure).wrap(from_fn(routes::guard)).wrap(headers)
        };
        let server = HttpServer::new(app).workers(1).max_connections(MAX_CONNECTIONS).disable_signals();
        actix::spawn(server.listen(listener).map_err(|error| address::unbindable(address, &error))?.run());
        Ok(link)
    }
}
