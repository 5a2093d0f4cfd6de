//! The ship's end of the radio link: takes calls from the fleet's vehicles, and turns everyone else away.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::path::Path;
use std::rc::Rc;

use quinn::{Connection, ConnectionError, Endpoint, Incoming};
use rustls::pki_types::CertificateDer;
use shoal_protocol::message::Identity;
use shoal_protocol::problem::Problem;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use uuid::Uuid;

use super::tls::{self, TLS_ALERTS};
use super::{frames, upload};
use crate::driver::{Driver, DriverRun, Inlet, MAILBOX, Orders};
use crate::keys::{COORDINATOR, Credentials, identity_in};
use crate::retry::Failure;

/// A report that relays 254 other vehicles takes about 30 kB.
const MAX_MESSAGE_BYTES: usize = 128 << 10;
/// Four for each vehicle of the largest fleet, since one that has dived leaves a connection to time out.
const MAX_CALLS: usize = 1024;
/// With more calls than this under way, a caller must first prove that its address is its own.
const BUSY_CALLS: usize = 300;

pub enum Arrival {
    /// To be followed by [`Peer::acknowledge`], after any answers.
    Message(Peer, Vec<u8>),
    /// A caller was turned away, for this reason.
    Stranger(String),
}

/// A connected vehicle, whose certificate is the fleet's.
#[derive(Clone)]
pub struct Peer {
    pub identity: Identity,
    /// Whether it holds the same acoustic key as the ship.
    pub shares_key: bool,
    outbox: mpsc::Sender<Vec<u8>>,
    connection: Connection,
}

impl Peer {
    /// Queues a message. A vehicle that has stopped reading is disconnected; it reconnects, and its reports show what
    /// it has missed.
    pub fn send(&self, message: Vec<u8>) {
        if self.outbox.try_send(message).is_err() {
            self.close("it does not keep up");
        }
    }

    pub fn acknowledge(&self) {
        self.send(Vec::new());
    }

    pub fn close(&self, why: &str) {
        self.connection.close(1u32.into(), why.as_bytes());
    }
}

#[derive(Clone)]
pub struct Listener {
    endpoint: Endpoint,
    address: SocketAddr,
    revoked: Rc<[Uuid]>,
    fingerprint: Rc<[u8]>,
    uploads: Rc<Path>,
}

impl Listener {
    /// Each vehicle's logs and files go in a folder of its name under `uploads`.
    pub fn bind(own: &Credentials, address: SocketAddr, uploads: &Path) -> Result<Self, Failure> {
        let failed = |error| {
            let text = format!("cannot listen here: {error}. See the network, or choose another --listen.");
            Failure::of_binding(&error, Problem::new(address, None, text))
        };
        let endpoint = Endpoint::server(tls::of_ship(own)?, address).map_err(failed)?;
        Ok(Self {
            address: endpoint.local_addr().map_err(failed)?,
            endpoint,
            revoked: own.revoked.as_slice().into(),
            fingerprint: own.acoustic_fingerprint().into(),
            uploads: uploads.into(),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    async fn take_calls<News: From<Arrival> + Send>(self, core: Inlet<News>) -> Result<(), String> {
        let mut calls = JoinSet::new();
        loop {
            tokio::select! {
                Some(ended) = calls.join_next() => ended.map_err(|panic| format!("{panic}"))?,
                incoming = self.endpoint.accept() => match incoming.ok_or("its socket has closed")? {
                    incoming if calls.len() >= MAX_CALLS => incoming.ignore(),
                    incoming if calls.len() >= BUSY_CALLS && !incoming.remote_address_validated() => {
                        drop(incoming.retry());
                    }
                    incoming => {
                        let (listener, core, from) = (self.clone(), core.clone(), incoming.remote_address().ip());
                        calls.spawn_local(async move {
                            if let Err(why) = listener.take_call(incoming, &core).await {
                                core.send(Arrival::Stranger(format!("{from}: {why}")).into()).await;
                            }
                        });
                    }
                },
            }
        }
    }

    /// Fails if the caller is not a valid member of the fleet. A link that merely breaks is not an error.
    async fn take_call<News: From<Arrival> + Send>(
        &self,
        incoming: Incoming,
        core: &Inlet<News>,
    ) -> Result<(), String> {
        let connection = match incoming.await {
            Ok(connection) => connection,
            Err(ConnectionError::TransportError(error)) if TLS_ALERTS.contains(&error.code.into()) => {
                return Err(format!("it is not one of this fleet's vehicles ({})", error.reason));
            }
            // The caller's own reason is not passed on, since the caller is not authenticated.
            Err(ConnectionError::ConnectionClosed(close)) if TLS_ALERTS.contains(&close.error_code.into()) => {
                return Err("it holds another fleet's keys".to_owned());
            }
            Err(_) => return Ok(()),
        };
        let served = match self.vehicle_at(&connection) {
            Ok(identity) => match self.serve(&connection, identity.clone(), core).await {
                Err(error) if error.kind() == io::ErrorKind::InvalidData => Err(format!("{}: {error}", identity.name)),
                _ => Ok(()),
            },
            Err(why) => Err(why),
        };
        served.inspect_err(|why| connection.close(1u32.into(), why.as_bytes()))
    }

    fn vehicle_at(&self, connection: &Connection) -> Result<Identity, String> {
        let chain = connection.peer_identity().and_then(|chain| chain.downcast::<Vec<CertificateDer>>().ok());
        match chain.and_then(|chain| identity_in(chain.first()?)) {
            Some(who) if self.revoked.contains(&who.uuid) => Err(format!("the keys of {} are revoked", who.name)),
            Some(who) if who.name != COORDINATOR => Ok(who),
            _ => Err("its certificate is not a vehicle's".to_owned()),
        }
    }

    async fn serve<News: From<Arrival> + Send>(
        &self,
        connection: &Connection,
        identity: Identity,
        core: &Inlet<News>,
    ) -> io::Result<()> {
        let (mut down, mut up) = connection.accept_bi().await?;
        let first = frames::read(&mut up, self.fingerprint.len()).await?;
        if first == upload::GREETING {
            return upload::receive(&self.uploads, &identity.name, &mut up, &mut down).await;
        }
        let shares_key = *first == *self.fingerprint;
        tracing::info!(vehicle = identity.name, from = %connection.remote_address(), "connected");
        let (outbox, mut queue) = mpsc::channel(MAILBOX);
        let peer = Peer { identity, shares_key, outbox, connection: connection.clone() };
        peer.acknowledge();
        let listen = async {
            while connection.close_reason().is_none() {
                let message = frames::read(&mut up, MAX_MESSAGE_BYTES).await?;
                core.send(Arrival::Message(peer.clone(), message).into()).await;
            }
            Ok(())
        };
        tokio::select! {
            ended = listen => ended,
            ended = frames::write_all(&mut down, &mut queue, |frame| frame) => ended,
        }
    }
}

/// It takes no orders: answers go through each [`Peer`].
impl<News: From<Arrival> + Send + 'static> Driver<Infallible, News> for Listener {
    fn name(&self) -> String {
        "the radio link".to_owned()
    }

    fn run(&self, _: Orders<Infallible>, core: Inlet<News>) -> DriverRun {
        Box::pin(self.clone().take_calls(core))
    }
}
