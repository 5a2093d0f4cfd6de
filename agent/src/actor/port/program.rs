//! One payload program's connection. It runs on the port's own thread, and meets the agent only in bounded queues.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde_json::Value;
use shoal_files::payload::{MAX_LINE_BYTES, Request, read_line};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::{mpsc, watch};
use tokio::time::timeout;

use super::album::Album;

/// The lines that wait in each direction.
pub(super) const QUEUE: usize = 1024;
/// A program that has taken nothing for this long, with its socket's buffer full, is not reading.
const STALL: Duration = Duration::from_secs(5);

/// A line from a program: when it came, and what it asks for or what is wrong with it.
pub(super) type Said = (Instant, Result<Vec<Request>, Refused>);

/// What is wrong with a line.
pub(super) struct Refused {
    pub(super) why: String,
    /// The `id` of the parcel that it asked for, if it gave one, so that its program can tell which was refused.
    pub(super) id: Option<String>,
}

impl Refused {
    fn new(why: String, line: &[u8]) -> Self {
        let line: Value = serde_json::from_slice(line).unwrap_or_default();
        Self { why, id: line["send"]["id"].as_str().or(line["id"].as_str()).map(str::to_owned) }
    }
}

/// The agent's end of a connection. Dropping it closes the connection, once what is queued has been written.
pub(super) struct Program {
    pub(super) name: String,
    pub(super) said: mpsc::Receiver<Said>,
    /// Each line with the serial of the delivery that it is, if it is one.
    pub(super) lines: mpsc::Sender<(String, Option<u32>)>,
    /// The serials of the deliveries that have been written.
    pub(super) written: mpsc::Receiver<u32>,
    pub(super) troubles: Arc<Troubles>,
}

/// Each is raised by the connection, and lowered by the agent when it has seen it.
#[derive(Default)]
pub(super) struct Troubles {
    pub(super) babbles: AtomicBool,
    pub(super) stalls: AtomicBool,
}

/// `state` is the latest line on the vehicle. A slow reader skips to it.
pub(super) fn serve(stream: TcpStream, name: String, state: watch::Receiver<String>, album: Arc<Album>) -> Program {
    let ((say, said), (lines, queued), (note, written)) =
        (mpsc::channel(QUEUE), mpsc::channel(QUEUE), mpsc::channel(QUEUE));
    let (troubles, _) = (Arc::new(Troubles::default()), stream.set_nodelay(true));
    let (reading, writing) = stream.into_split();
    tokio::spawn(listen(reading, say, album, Arc::clone(&troubles)));
    tokio::spawn(speak(writing, queued, note, state, Arc::clone(&troubles)));
    Program { name, said, lines, written, troubles }
}

async fn listen(
    reading: OwnedReadHalf,
    say: mpsc::Sender<Said>,
    album: Arc<Album>,
    troubles: Arc<Troubles>,
) -> Option<()> {
    let (mut reading, mut is_overlong) = (BufReader::new(reading), false);
    loop {
        let mut line = Vec::new();
        let mut limited = (&mut reading).take(MAX_LINE_BYTES as u64);
        let length = tokio::select! {
            read = limited.read_until(b'\n', &mut line) => read.ok().filter(|length| *length > 0)?,
            () = say.closed() => return None,
        };
        let (came, is_cut) = (Instant::now(), length == MAX_LINE_BYTES && !line.ends_with(b"\n"));
        let text = String::from_utf8_lossy(&line).trim().trim_start_matches('\u{feff}').to_owned();
        let said = match (std::mem::replace(&mut is_overlong, is_cut), is_cut) {
            (true, _) => continue,
            (false, true) => Err(format!("a line has {MAX_LINE_BYTES} bytes at most. End each with a newline.")),
            _ if text.is_empty() => continue,
            // Any web page can make a browser post to this port, and its body would pass for a line.
            _ if text.ends_with("HTTP/1.1") || text.ends_with("HTTP/1.0") => {
                let refused = Refused { why: "this port takes JSON lines, not HTTP.".to_owned(), id: None };
                return say.send((came, Err(refused))).await.ok();
            }
            _ if text.contains("\"picture\"") => {
                let album = Arc::clone(&album);
                let encoded = tokio::task::spawn_blocking(move || read_line(&text, |file| album.add(file))).await;
                encoded.unwrap_or_else(|_| Err("the picture could not be encoded.".to_owned()))
            }
            _ => read_line(&text, |_| Err("write the key `picture` without escapes.".to_owned())),
        };
        if say.try_send((came, said.map_err(|why| Refused::new(why, &line)))).is_err() {
            troubles.babbles.store(true, Ordering::Relaxed);
            tokio::task::yield_now().await;
        }
    }
}

async fn speak(
    mut writing: OwnedWriteHalf,
    mut queued: mpsc::Receiver<(String, Option<u32>)>,
    note: mpsc::Sender<u32>,
    mut state: watch::Receiver<String>,
    troubles: Arc<Troubles>,
) -> Option<()> {
    state.mark_changed();
    loop {
        let (line, serial) = tokio::select! {
            biased;
            queued = queued.recv() => queued?,
            changed = state.changed() => changed.ok().map(|()| (state.borrow_and_update().clone(), None))?,
        };
        let mut write = std::pin::pin!(writing.write_all(line.as_bytes()));
        loop {
            match timeout(STALL, &mut write).await {
                Ok(outcome) => break outcome.ok()?,
                Err(_) if note.is_closed() => return None,
                Err(_) => troubles.stalls.store(true, Ordering::Relaxed),
            }
        }
        if let Some(serial) = serial {
            note.send(serial).await.ok()?;
        }
    }
}
