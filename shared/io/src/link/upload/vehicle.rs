//! The vehicle's end of an upload. It has a thread of its own, since it waits for the disk.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use quinn::{RecvStream, SendStream};
use shoal_protocol::binary;
use tokio::sync::Notify;

use super::exchange::{
    Answer, Ask, BLOCK_BYTES, Digest, GREETING, MAX_DIGESTS, MAX_FRAME_BYTES, MAX_WRITE_BLOCKS, digest_of,
};
use super::prune::{self, Found, Version};
use crate::link::caller::Caller;
use crate::link::frames;

/// The pause between two looks at the folders. It is shorter than the link's idle timeout.
const REST: Duration = Duration::from_secs(5);
/// Writes are sized to be answered within this, which is then all that they can delay a report by.
const ANSWER_WITHIN: Duration = Duration::from_millis(300);
/// A log that is being written changes only within this of its end, where its summary is.
const TAIL_BYTES: u64 = 64 << 10;
/// A file that has changed within this time may be open, and is not pruned.
const IN_USE: Duration = Duration::from_secs(600);

/// Where a vehicle's files are.
pub struct Shelves {
    /// The vehicle's. Other logs in the folder are not its own.
    pub name: String,
    pub logs: PathBuf,
    /// The log that is being written.
    pub live: Option<PathBuf>,
    pub files: PathBuf,
    pub keep_bytes: Option<u64>,
}

pub struct Uploader {
    link: Arc<Notify>,
    alarm: Arc<Mutex<Option<String>>>,
}

/// One end's way to ask the other. A fault of the link is the outer error, and one of either disk the inner.
pub(super) trait Line {
    async fn ask(&mut self, ask: Ask) -> io::Result<Answer>;
}

pub(super) struct Uploads {
    shelves: Shelves,
    uploaded: HashMap<PathBuf, Version>,
    /// How many blocks of the live log the ship is known to have for good.
    settled_blocks: u64,
    write_blocks: u64,
    /// What has been wrong since the last look.
    pub(super) trouble: Option<String>,
}

impl Uploader {
    pub fn start(caller: Caller, shelves: Shelves) -> Self {
        let uploader = Self { link: Arc::default(), alarm: Arc::default() };
        let (link, alarm) = (Arc::clone(&uploader.link), Arc::clone(&uploader.alarm));
        let raise = move |text| *alarm.lock().unwrap_or_else(PoisonError::into_inner) = Some(text);
        std::thread::spawn(move || match tokio::runtime::Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => runtime.block_on(keep_uploading(caller, Uploads::new(shelves), &link, raise)),
            Err(error) => raise(format!("cannot upload its logs: {error}")),
        });
        uploader
    }

    /// Due whenever the ship has answered by radio.
    pub fn note_link(&self) {
        self.link.notify_one();
    }

    pub fn take_alarm(&self) -> Option<String> {
        self.alarm.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

async fn keep_uploading(caller: Caller, mut uploads: Uploads, link: &Notify, raise: impl Fn(String)) {
    let (mut line, mut was_troubled) = (None, false);
    loop {
        tokio::time::sleep(REST).await;
        link.notified().await;
        if line.is_none() {
            line = dial(&caller).await;
        }
        let Some(open) = &mut line else { continue };
        if uploads.bring_up_to_date(open).await.is_err() {
            line = None;
            continue;
        }
        let is_news = !std::mem::replace(&mut was_troubled, uploads.trouble.is_some());
        uploads.trouble.take().filter(|_| is_news).into_iter().for_each(&raise);
    }
}

async fn dial(caller: &Caller) -> Option<(SendStream, RecvStream)> {
    let (mut up, down) = caller.connect().await.ok()?.open_bi().await.ok()?;
    up.write_all(&frames::framed(GREETING)).await.ok()?;
    Some((up, down))
}

impl Line for (SendStream, RecvStream) {
    async fn ask(&mut self, ask: Ask) -> io::Result<Answer> {
        self.0.write_all(&frames::framed(&binary::encode(&ask))).await?;
        frames::read_value(&mut self.1, MAX_FRAME_BYTES).await
    }
}

enum Failure {
    Link(io::Error),
    Disk(String),
}

async fn ask(line: &mut impl Line, ask: Ask) -> Result<Vec<Digest>, Failure> {
    line.ask(ask).await.map_err(Failure::Link)?.map_err(|why| Failure::Disk(format!("on the ship, {why}")))
}

impl Uploads {
    pub(super) fn new(shelves: Shelves) -> Self {
        Self { shelves, uploaded: HashMap::new(), settled_blocks: 0, write_blocks: 1, trouble: None }
    }

    /// Sends what has changed, the logs first, and then prunes.
    pub(super) async fn bring_up_to_date(&mut self, line: &mut impl Line) -> io::Result<()> {
        let (Shelves { name, logs, files, .. }, mut found) = (&self.shelves, Vec::new());
        let is_own_log = |file: &str| file.ends_with(".mcap") && file.split('.').next() == Some(name);
        prune::find(logs, &[], &is_own_log, &mut found);
        prune::find(files, &["payload".to_owned()], &|_| true, &mut found);
        for file in &found {
            if self.uploaded.get(&file.path) != Some(&file.version) {
                match self.upload(file, line).await {
                    Ok(version) => drop(self.uploaded.insert(file.path.clone(), version)),
                    Err(Failure::Link(error)) => return Err(error),
                    Err(Failure::Disk(why)) => {
                        self.trouble = Some(format!("cannot upload {}: {why}", file.path.display()))
                    }
                }
            }
        }
        if let Some(keep_bytes) = self.shelves.keep_bytes {
            let may_go = |file: &Found| {
                let is_log = file.remote.len() == 1;
                self.shelves.live.as_ref() != Some(&file.path)
                    && (is_log || file.version.modified.elapsed().is_ok_and(|age| age > IN_USE))
            };
            prune::prune(&found, &self.uploaded, may_go, keep_bytes);
            self.uploaded.retain(|path, _| path.exists());
        }
        Ok(())
    }

    /// Returns the state of the file that the ship then has. If it changed meanwhile, that is not its state any longer.
    async fn upload(&mut self, found: &Found, line: &mut impl Line) -> Result<Version, Failure> {
        let unread = |error: io::Error| Failure::Disk(error.to_string());
        let file = File::open(&found.path).map_err(unread)?;
        let version @ Version { length, birth, .. } = Version::of(&file.metadata().map_err(unread)?);
        let read = |offset: u64, most: u64| {
            let mut bytes = vec![0; most.min(length - offset) as usize];
            file.read_exact_at(&mut bytes, offset).map(|()| bytes).map_err(unread)
        };
        // A log's end is written over as it grows. Read at once, it makes the ship's copy a whole log of that moment.
        let (blocks, tail_block) = (length.div_ceil(BLOCK_BYTES), length.saturating_sub(TAIL_BYTES) / BLOCK_BYTES);
        let tail = read(tail_block * BLOCK_BYTES, u64::MAX)?;
        let block = |index: u64| match index.checked_sub(tail_block) {
            Some(later) => Ok(tail.chunks(BLOCK_BYTES as usize).nth(later as usize).unwrap_or_default().to_vec()),
            None => read(index * BLOCK_BYTES, BLOCK_BYTES),
        };
        ask(line, Ask::Open { path: found.remote.clone(), birth }).await?;
        let is_live = self.shelves.live.as_ref() == Some(&found.path);
        // If anything goes wrong, all is compared again the next time: the ship may have lost its copy.
        let first = if is_live { std::mem::take(&mut self.settled_blocks).min(tail_block) } else { 0 };
        for from_block in (first..blocks).step_by(MAX_DIGESTS as usize) {
            let theirs = ask(line, Ask::Digests { from_block }).await?;
            let (end, mut unsent) = (blocks.min(from_block + MAX_DIGESTS), Vec::new());
            for index in from_block..end {
                let bytes = block(index)?;
                let (differs, after) =
                    (theirs.get((index - from_block) as usize) != Some(&digest_of(&bytes)), index * BLOCK_BYTES);
                let after = after + if differs { bytes.len() as u64 } else { 0 };
                unsent.extend(if differs { bytes } else { Vec::new() });
                if !unsent.is_empty()
                    && (!differs || index + 1 == end || unsent.len() as u64 >= self.write_blocks * BLOCK_BYTES)
                {
                    self.write(line, after - unsent.len() as u64, std::mem::take(&mut unsent)).await?;
                }
            }
        }
        ask(line, Ask::Close { length }).await?;
        self.settled_blocks = if is_live { tail_block } else { self.settled_blocks };
        Ok(version)
    }

    async fn write(&mut self, line: &mut impl Line, offset: u64, bytes: Vec<u8>) -> Result<(), Failure> {
        let began = Instant::now();
        ask(line, Ask::Write { offset, bytes }).await?;
        let blocks = if began.elapsed() < ANSWER_WITHIN { self.write_blocks + 1 } else { self.write_blocks / 2 };
        self.write_blocks = blocks.clamp(1, MAX_WRITE_BLOCKS);
        Ok(())
    }
}
