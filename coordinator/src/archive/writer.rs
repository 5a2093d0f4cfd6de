//! Writes to the archive from a thread of its own, so that the core never waits for it.

use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use shoal_protocol::mission::Mission;
use uuid::Uuid;

use super::Archive;
use crate::payload::Arrival;

/// The most arrivals in one transaction, and the most that wait.
const BATCH: usize = 1024;
const QUEUE: usize = 16 * BATCH;
/// The pause before a write that failed is tried again.
const REST: Duration = Duration::from_secs(2);

pub(crate) struct Writer {
    queue: SyncSender<(Uuid, Arrival)>,
    /// The deliveries that found the queue full. The core gives each only once, and holds only so many.
    waiting: Vec<(Uuid, Arrival)>,
}

impl Writer {
    /// `tell` gets the serials of the deliveries that have been stored, or once why nothing can be.
    pub(crate) fn start(
        archive: Archive,
        mission: Mission,
        tell: impl Fn(Result<Vec<u32>, String>) + Send + 'static,
    ) -> Self {
        let (queue, queued) = mpsc::sync_channel(QUEUE);
        std::thread::spawn(move || {
            while let Ok(first) = queued.recv() {
                let batch: Vec<(Uuid, Arrival)> = [first].into_iter().chain(queued.try_iter().take(BATCH)).collect();
                for attempt in 0u64.. {
                    let Err(error) = archive.store(&mission, &batch) else { break };
                    if attempt == 0 {
                        tell(Err(format!("payloads' data cannot be stored: {error}. Free some space")));
                    }
                    std::thread::sleep(REST);
                }
                let serials: Vec<u32> = batch.iter().filter_map(|(_, arrival)| arrival.serial()).collect();
                if !serials.is_empty() {
                    tell(Ok(serials));
                }
            }
        });
        Self { queue, waiting: Vec::new() }
    }

    /// With the queue full, a sample or a glimpse is dropped: the one is in its vehicle's log, and the other will come whole.
    pub(crate) fn add(&mut self, sortie: Uuid, arrivals: Vec<Arrival>) {
        self.waiting.extend(arrivals.into_iter().map(|arrival| (sortie, arrival)));
        self.waiting.retain(|entry| self.queue.try_send(entry.clone()).is_err() && entry.1.serial().is_some());
    }
}
