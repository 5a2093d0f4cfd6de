//! The ocean's connections: which processes are connected, and which have yet to answer their tick.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use shoal_agent::actor as vehicle;
use shoal_coordinator::actor as ship;
use shoal_io::keys::COORDINATOR;
use shoal_io::link::frames;
use shoal_io::link::ocean::{Answer, FromOcean};
use shoal_protocol::acoustic::Station;
use shoal_protocol::binary;
use shoal_protocol::mission::{Mission, VehicleId};
use tokio::io::{AsyncRead, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::timeout;

/// Queue lengths: ticks waiting for a process that has stopped reading, and answers waiting for the simulation.
const MAX_TICKS: usize = 32;
const MAX_ANSWERS: usize = 1024;
/// A late process is sent only one tick in this many. When it wakes it must see the present time, as it would at sea,
/// and not a backlog.
const NUDGE_TICKS: u64 = 150;
const MAX_CONNECTIONS: usize = 600;
const MAX_NAME_BYTES: usize = 256;
/// How long a process gets to send its name after connecting, and to disconnect at the end of the run.
const COURTESY: Duration = Duration::from_secs(5);

pub(super) enum Said {
    Vehicle(VehicleId, vehicle::Effect),
    Ship(ship::Effect),
    /// Only the state of a connection changed, so there is nothing for the simulation to do.
    Nothing,
}

#[allow(clippy::large_enum_variant, reason = "the large variant is by far the commonest")]
enum Signal {
    Joined(mpsc::Sender<Vec<u8>>),
    Said(Said),
    Done(u64),
    Left,
}

/// A station, the serial number of its connection, and what happened on that connection.
type Post = (Station, u64, Signal);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    Ready,
    Owes(u64),
    /// The ocean is waiting for it to connect.
    Expected,
    /// The ocean gave up waiting for it, and will not wait again until it answers a tick or reconnects.
    Late,
    /// A fault has stopped it.
    Suspended,
}

struct Connection {
    name: String,
    standing: Standing,
    line: Option<(u64, mpsc::Sender<Vec<u8>>)>,
    /// It has been asked to stop, so the ocean will not wait for it once it has disconnected.
    leaving: bool,
}

pub(super) struct Connections {
    by_station: BTreeMap<Station, Connection>,
    post: mpsc::Receiver<Post>,
}

impl Connections {
    pub(super) fn open(listener: TcpListener, mission: &Mission) -> Self {
        let vehicles = mission.ids().map(|id| (mission.name_of(id).to_owned(), Station::Vehicle(id)));
        let stations: BTreeMap<String, Station> = vehicles.chain([(COORDINATOR.to_owned(), Station::Ship)]).collect();
        let connection =
            |name: &String| Connection { name: name.clone(), standing: Standing::Expected, line: None, leaving: false };
        let by_station = stations.iter().map(|(name, station)| (*station, connection(name))).collect();
        let (sender, post) = mpsc::channel(MAX_ANSWERS);
        tokio::spawn(accept(listener, Arc::new(stations), sender));
        Self { by_station, post }
    }

    pub(super) fn awaited(&self) -> Vec<&str> {
        let awaited = |connection: &&Connection| matches!(connection.standing, Standing::Owes(_) | Standing::Expected);
        self.by_station.values().filter(awaited).map(|connection| connection.name.as_str()).collect()
    }

    pub(super) fn give_up(&mut self) {
        for connection in self.by_station.values_mut() {
            if matches!(connection.standing, Standing::Owes(_) | Standing::Expected) {
                connection.standing = Standing::Late;
            }
        }
    }

    pub(super) fn is_present(&self, station: Station) -> bool {
        self.by_station.get(&station).is_some_and(|connection| connection.standing == Standing::Ready)
    }

    /// Stops sending ticks to a process and waiting for it. Returns its name, as `await_leaving` and `expect` do.
    pub(super) fn suspend(&mut self, station: Station) -> String {
        self.set(station, |_| Standing::Suspended)
    }

    /// If the process will be asked to stop (`will_ask`), it keeps getting ticks until it disconnects. Otherwise it is
    /// suspended at once.
    pub(super) fn await_leaving(&mut self, station: Station, will_ask: bool) -> String {
        self.by_station.entry(station).and_modify(|connection| connection.leaving = will_ask);
        self.set(station, |connection| if will_ask { connection.standing } else { Standing::Suspended })
    }

    /// Ends a suspension. With `anew`, a new process will connect in place of the old one.
    pub(super) fn expect(&mut self, station: Station, anew: bool) -> String {
        self.by_station.entry(station).and_modify(|connection| connection.leaving = false);
        self.set(
            station,
            |connection| if anew || connection.line.is_none() { Standing::Expected } else { Standing::Ready },
        )
    }

    fn set(&mut self, station: Station, standing: impl FnOnce(&Connection) -> Standing) -> String {
        self.by_station.get_mut(&station).map_or_else(String::new, |connection| {
            connection.standing = standing(connection);
            connection.name.clone()
        })
    }

    pub(super) fn send(&mut self, station: Station, number: u64, tick: &impl Serialize) {
        let Some(Connection { standing, line: Some((_, line)), .. }) = self.by_station.get_mut(&station) else {
            return;
        };
        let is_due = match standing {
            Standing::Ready => true,
            Standing::Late => number.is_multiple_of(NUDGE_TICKS),
            Standing::Owes(_) | Standing::Expected | Standing::Suspended => false,
        };
        if is_due && line.try_send(binary::encode(tick)).is_ok() && *standing == Standing::Ready {
            *standing = Standing::Owes(number);
        }
    }

    pub(super) async fn next(&mut self) -> Said {
        match self.post.recv().await {
            Some(post) => self.sort(post),
            None => std::future::pending().await,
        }
    }

    pub(super) fn next_now(&mut self) -> Option<Said> {
        self.post.try_recv().ok().map(|post| self.sort(post))
    }

    fn sort(&mut self, (station, serial, signal): Post) -> Said {
        let Some(connection) = self.by_station.get_mut(&station) else { return Said::Nothing };
        let is_current = connection.line.as_ref().is_some_and(|(current, _)| *current == serial);
        let standing = match (signal, connection.standing) {
            (Signal::Joined(line), _) => {
                // Refuse the older process, or two with the same name would displace each other for ever.
                if let Some((_, old)) = connection.line.replace((serial, line)) {
                    let why = format!("another {} has joined the ocean.", connection.name);
                    let _ = old.try_send(binary::encode(&FromOcean::<()>::Refused(why)));
                }
                Standing::Ready
            }
            _ if !is_current => return Said::Nothing,
            (Signal::Left, standing) => {
                connection.line = None;
                match standing {
                    _ if connection.leaving => Standing::Suspended,
                    Standing::Late => Standing::Late,
                    _ => Standing::Expected,
                }
            }
            (Signal::Said(said), _) => return said,
            (Signal::Done(number), Standing::Owes(owed)) if number >= owed => Standing::Ready,
            (Signal::Done(_), Standing::Late) => Standing::Ready,
            (Signal::Done(_), standing) => standing,
        };
        if connection.standing != Standing::Suspended {
            connection.standing = standing;
        }
        Said::Nothing
    }

    /// Tells every process that the run is over, and waits for each to disconnect.
    pub(super) async fn close(mut self) {
        let farewell = binary::encode(&FromOcean::<()>::Over);
        for (_, line) in self.by_station.values().filter_map(|connection| connection.line.as_ref()) {
            let _ = line.try_send(farewell.clone());
        }
        let hung_up = async {
            while self.by_station.values().any(|connection| connection.line.is_some()) {
                self.next().await;
            }
        };
        let _ = timeout(COURTESY, hung_up).await;
    }
}

async fn accept(listener: TcpListener, stations: Arc<BTreeMap<String, Station>>, post: mpsc::Sender<Post>) {
    let mut calls = JoinSet::new();
    for connection in 0.. {
        let accepted = listener.accept().await;
        while calls.try_join_next().is_some() {}
        match accepted {
            Ok((stream, _)) if calls.len() < MAX_CONNECTIONS => {
                calls.spawn(serve(stream, connection, Arc::clone(&stations), post.clone()));
            }
            Ok(_) => {}
            Err(error) => {
                tracing::warn!("cannot take a connection: {error}");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}

async fn serve(
    mut stream: TcpStream,
    connection: u64,
    stations: Arc<BTreeMap<String, Station>>,
    post: mpsc::Sender<Post>,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let name: String = timeout(COURTESY, frames::read_value(&mut stream, MAX_NAME_BYTES)).await??;
    let Some(&station) = stations.get(&name) else {
        let why = format!("its scenario has no vehicle called {name}. Give this agent the keys of one that it has.");
        return stream.write_all(&frames::framed(&binary::encode(&FromOcean::<()>::Refused(why)))).await;
    };
    let pass = async |signal| drop(post.send((station, connection, signal)).await);
    let ((down, mut up), (line, mut queue)) = (stream.split(), mpsc::channel(MAX_TICKS));
    pass(Signal::Joined(line)).await;
    let listen = async {
        let mut down = BufReader::new(down);
        loop {
            let signal = match station {
                Station::Ship => read(&mut down, Said::Ship).await?,
                Station::Vehicle(id) => read(&mut down, |effect| Said::Vehicle(id, effect)).await?,
            };
            pass(signal).await;
        }
    };
    let ended = tokio::select! {
        ended = listen => ended,
        ended = frames::write_all(&mut up, &mut queue, |frame| frame) => ended,
    };
    pass(Signal::Left).await;
    ended
}

async fn read<Effect: DeserializeOwned>(
    stream: &mut (impl AsyncRead + Unpin),
    said: impl Fn(Effect) -> Said,
) -> io::Result<Signal> {
    Ok(match frames::read_value(stream, binary::MAX_BYTES).await? {
        Answer::Effect(effect) => Signal::Said(said(effect)),
        Answer::Done(number) => Signal::Done(number),
    })
}
