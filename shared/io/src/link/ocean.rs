//! The link to `shoal ocean`, which in a rehearsal is a process's clock and stands in for its devices.
//!
//! A process first sends its name. From then on the ocean sends a [`Tick`], and waits for its [`Answer::Done`].

use std::io;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use shoal_protocol::binary;
use shoal_protocol::time::Time;
use tokio::io::{AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use super::frames;
use crate::driver::{Driver, DriverRun, Fault, Inlet, Orders};

/// The pause between attempts to reach an ocean that is not running yet.
const RETRY: Duration = Duration::from_millis(250);

#[derive(Serialize, Deserialize)]
pub enum FromOcean<Input> {
    Tick(Tick<Input>),
    /// The run has ended.
    Over,
    /// This process has no place in the scenario.
    Refused(String),
}

#[derive(Serialize, Deserialize)]
pub struct Tick<Input> {
    pub number: u64,
    /// The ship's clock. A vehicle's own is in its sample.
    pub time: Time,
    /// Whether datagrams pass between this process and the ship. This is hidden from the cores.
    pub radio: bool,
    pub inputs: Vec<Input>,
}

#[derive(Serialize, Deserialize)]
pub enum Answer<Effect> {
    Effect(Effect),
    /// All that this tick led to has been done, over the radio too.
    Done(u64),
}

/// What a core's actor receives from its links and devices.
pub enum News<Input> {
    Ocean(FromOcean<Input>),
    Fault(Fault),
}

impl<Input> From<Fault> for News<Input> {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// The driver at a process's end.
pub struct OceanLink {
    pub address: String,
    /// The name of the vehicle, or of the coordinator.
    pub name: String,
}

impl<Input, Effect> Driver<Answer<Effect>, News<Input>> for OceanLink
where
    Input: DeserializeOwned + Send + 'static,
    Effect: Serialize + 'static,
{
    fn name(&self) -> String {
        format!("the link to the ocean at {}", self.address)
    }

    fn run(&self, mut answers: Orders<Answer<Effect>>, core: Inlet<News<Input>>) -> DriverRun {
        let (address, name) = (self.address.clone(), self.name.clone());
        let attend = async move {
            let mut stream = reach(&address).await;
            stream.set_nodelay(true)?;
            stream.write_all(&frames::framed(&binary::encode(&name))).await?;
            let (down, mut up) = stream.split();
            let listen = async {
                let mut down = BufReader::new(down);
                loop {
                    let said: FromOcean<Input> = frames::read_value(&mut down, binary::MAX_BYTES).await?;
                    let is_last = !matches!(said, FromOcean::Tick(_));
                    core.send(News::Ocean(said)).await;
                    if is_last {
                        return io::Result::Ok(());
                    }
                }
            };
            // Only the reader reports how the link ended: the ocean's last message may still be unread when a write
            // fails.
            let speak = async {
                let _ = frames::write_all(&mut up, &mut answers, |answer| binary::encode(&answer)).await;
                std::future::pending().await
            };
            tokio::select! {
                ended = listen => ended,
                ended = speak => ended,
            }
        };
        Box::pin(async { attend.await.map_err(|error| error.to_string()) })
    }
}

async fn reach(address: &str) -> TcpStream {
    let mut said = false;
    loop {
        match TcpStream::connect(address).await {
            Ok(stream) => return stream,
            Err(error) if !std::mem::replace(&mut said, true) => {
                tracing::info!(address, "waiting for the ocean: {error}")
            }
            Err(_) => {}
        }
        tokio::time::sleep(RETRY).await;
    }
}
