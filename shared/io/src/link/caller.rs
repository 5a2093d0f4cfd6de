//! The vehicle's end of the radio link: calls the ship whenever the antenna is out of the water.
//!
//! Its timeouts run on the core's clock, not the system's, so it behaves alike at sea and at any speed of rehearsal.

use std::cell::{Cell, OnceCell};
use std::error::Error;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use quinn::{ClientConfig, Connection, ConnectionError, Endpoint, EndpointConfig, TokioRuntime};
use shoal_protocol::binary;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;
use tokio::net::UdpSocket;
use tokio::sync::{Notify, mpsc};
use tokio::time::{Instant, sleep_until};

use super::antenna::{Air, Antenna};
use super::{frames, tls};
use crate::driver::{Driver, DriverRun, Inlet, MAILBOX, Orders};
use crate::keys::{Credentials, SHIP_HOST};

/// A connection, or an attempt at one, is abandoned after this long without receiving a datagram.
const SILENCE_S: f64 = 5.0;
/// The least time between two attempts to connect.
const REDIAL_S: f64 = 3.0;
/// The longest that a rehearsal is kept waiting for the ship's answers.
const PATIENCE: Duration = Duration::from_secs(4);

pub enum Call {
    /// To be sent with each of the core's samples.
    Tick { now: Time, antenna_up: bool },
    /// A message for the ship. Dropped if no call is under way.
    Send(Vec<u8>),
    /// Asks for [`Reply::Settled`] once the ship has answered all that was sent, or plainly will not.
    Settle(u64),
}

pub enum Reply {
    Message(Vec<u8>),
    Settled(u64),
    /// The peer that answered is not the fleet's coordinator, for this reason.
    Stranger(String),
}

#[derive(Clone)]
pub struct Caller {
    ship: String,
    config: ClientConfig,
    fingerprint: Vec<u8>,
    air: Air,
}

/// The state of one call: its connection, and how many frames the ship has acknowledged.
#[derive(Default)]
struct Progress {
    connection: OnceCell<Connection>,
    answered: Cell<u64>,
    advanced: Notify,
}

impl Caller {
    /// `ship` is a host and a port. It is looked up for each call.
    pub fn new(own: &Credentials, ship: &str, air: Air) -> Result<Self, Problem> {
        Ok(Self { ship: ship.to_owned(), config: tls::of_vehicle(own)?, fingerprint: own.acoustic_fingerprint(), air })
    }

    /// Connects, sends one message, and returns the ship's reply.
    pub async fn ask(&self, message: Vec<u8>) -> Result<Vec<u8>, String> {
        let connection = self.connect().await.map_err(|error| error.to_string())?;
        let exchange = async {
            let (mut up, mut down) = connection.open_bi().await?;
            up.write_all(&[frames::framed(&self.fingerprint), frames::framed(&message)].concat()).await?;
            loop {
                let frame = frames::read(&mut down, binary::MAX_BYTES).await?;
                if !frame.is_empty() {
                    return std::io::Result::Ok(frame);
                }
            }
        };
        exchange.await.map_err(|error| connection.close_reason().map_or(error.to_string(), |why| why.to_string()))
    }

    async fn keep_calling<News: From<Reply> + Send>(self, mut orders: Orders<Call>, core: Inlet<News>) {
        let (mut dialled, mut last_failure) = (Time::LONG_AGO, String::new());
        while let Some(order) = orders.recv().await {
            match order {
                Call::Tick { now, antenna_up: true } if (now - dialled).abs() >= REDIAL_S => {
                    dialled = now;
                    let progress = Progress::default();
                    let why = self.call(now, &progress, &mut orders, &core).await;
                    let was_up = progress.answered.get() > 1;
                    match why {
                        Some(why) if was_up || why != last_failure => {
                            tracing::warn!(ship = self.ship, "no radio link: {why}");
                            last_failure = why;
                        }
                        None if was_up => tracing::info!("the radio link is down"),
                        _ => tracing::debug!(ship = self.ship, "the ship does not answer"),
                    }
                }
                Call::Settle(number) => core.send(Reply::Settled(number).into()).await,
                Call::Tick { .. } | Call::Send(_) => {}
            }
        }
    }

    /// Runs one call. Returns why it ended, or `None` if it timed out in silence.
    async fn call<News: From<Reply> + Send>(
        &self,
        began: Time,
        progress: &Progress,
        orders: &mut Orders<Call>,
        core: &Inlet<News>,
    ) -> Option<String> {
        let (outbox, queue) = mpsc::channel(MAILBOX);
        let mut talk = pin!(self.talk(queue, progress, core));
        let mut sent = u64::from(outbox.try_send(self.fingerprint.clone()).is_ok());
        let (mut heard, mut datagrams) = (began, 0);
        let (mut settling, mut deadline, mut despaired_at) = (None, Instant::now(), None);
        let why = loop {
            tokio::select! {
                ended = &mut talk => {
                    let closed = progress.connection.get().and_then(Connection::close_reason);
                    break closed.map(|why| why.to_string()).or(ended.err().map(|why| why.to_string()));
                }
                () = progress.advanced.notified() => {}
                () = sleep_until(deadline), if settling.is_some() => despaired_at = Some(progress.answered.get()),
                order = orders.recv() => match order? {
                    Call::Tick { now, .. } => {
                        let count = progress.connection.get().map_or(0, |link| link.stats().udp_rx.datagrams);
                        if std::mem::replace(&mut datagrams, count) != count {
                            heard = now;
                        } else if (now - heard).abs() > SILENCE_S {
                            break None;
                        }
                    }
                    Call::Send(message) => sent += u64::from(outbox.try_send(message).is_ok()),
                    Call::Settle(number) => (settling, deadline) = (Some(number), Instant::now() + PATIENCE),
                },
            }
            let answered = progress.answered.get();
            let settled = answered >= sent || !self.air.carries() || despaired_at == Some(answered);
            if let Some(number) = settling.take_if(|_| settled) {
                core.send(Reply::Settled(number).into()).await;
            }
        };
        if let Some(number) = settling {
            core.send(Reply::Settled(number).into()).await;
        }
        why
    }

    async fn talk<News: From<Reply> + Send>(
        &self,
        mut queue: mpsc::Receiver<Vec<u8>>,
        progress: &Progress,
        core: &Inlet<News>,
    ) -> Result<(), Box<dyn Error>> {
        let connection = self.connect().await;
        if let Some(ConnectionError::TransportError(error)) =
            connection.as_ref().err().and_then(|why| why.downcast_ref())
            && tls::TLS_ALERTS.contains(&error.code.into())
        {
            core.send(Reply::Stranger(format!("{} is not this fleet's coordinator", self.ship)).into()).await;
        }
        let connection = connection?;
        let (mut up, mut down) = progress.connection.get_or_init(|| connection).open_bi().await?;
        let listen = async {
            loop {
                let frame = frames::read(&mut down, binary::MAX_BYTES).await?;
                if !frame.is_empty() {
                    core.send(Reply::Message(frame).into()).await;
                    continue;
                }
                if progress.answered.replace(progress.answered.get() + 1) == 1 {
                    tracing::info!(ship = self.ship, "the radio link is up");
                }
                progress.advanced.notify_one();
            }
        };
        tokio::select! {
            ended = listen => ended,
            ended = frames::write_all(&mut up, &mut queue, |frame| frame) => Ok(ended?),
        }
    }

    /// Each call has a socket of its own, so none depends on an interface that went away during a dive.
    pub(super) async fn connect(&self) -> Result<Connection, Box<dyn Error>> {
        let addresses = tokio::net::lookup_host(&self.ship).await?;
        let ship = addresses.min_by_key(|address| address.is_ipv6()).ok_or("its name has no address")?;
        let socket = UdpSocket::bind(crate::port::local_end(ship)).await?;
        let antenna = Arc::new(Antenna { socket, air: self.air.clone() });
        let endpoint =
            Endpoint::new_with_abstract_socket(EndpointConfig::default(), None, antenna, Arc::new(TokioRuntime))?;
        Ok(endpoint.connect_with(self.config.clone(), ship, SHIP_HOST)?.await?)
    }
}

impl<News: From<Reply> + Send + 'static> Driver<Call, News> for Caller {
    fn name(&self) -> String {
        "the radio link".to_owned()
    }

    fn run(&self, orders: Orders<Call>, core: Inlet<News>) -> DriverRun {
        let caller = self.clone();
        Box::pin(async move {
            caller.keep_calling(orders, core).await;
            Ok(())
        })
    }
}
