//! Writes snapshots on a thread of its own, and holds back each effect until the snapshots before it are on disk.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// A disk that takes longer than this to write a snapshot counts as failed, until the write returns.
const PATIENCE: Duration = Duration::from_secs(3);

type Numbered = (u64, Vec<u8>);

/// The writing thread's result for a snapshot, to be passed to [`Committer::note`].
pub struct Stored {
    number: u64,
    failure: Option<String>,
}

pub struct Committer<Effect> {
    /// The next snapshot to write. Each holds the whole state, so a newer one replaces one that is still waiting.
    waiting: Arc<Mutex<Option<Numbered>>>,
    bell: mpsc::SyncSender<()>,
    /// Closes when the writing thread has ended.
    writing: mpsc::Receiver<()>,
    given: u64,
    answered: u64,
    /// Since when a write has been outstanding.
    owed: Option<Instant>,
    failure: Option<String>,
    said: bool,
    /// Effects held back, each with the number of the snapshot that must be written first.
    held: VecDeque<(u64, Effect)>,
}

impl<Effect> Committer<Effect> {
    /// Both `write` and `tell` are called on the new thread.
    pub fn new(
        mut write: impl FnMut(&[u8]) -> io::Result<()> + Send + 'static,
        tell: impl Fn(Stored) + Send + 'static,
    ) -> Self {
        let (bell, rung) = mpsc::sync_channel(1);
        let waiting = Arc::new(Mutex::new(None::<Numbered>));
        let backlog = Arc::clone(&waiting);
        let (alive, writing) = mpsc::channel();
        std::thread::spawn(move || {
            let _alive = alive;
            for () in rung {
                let taken = backlog.lock().unwrap_or_else(PoisonError::into_inner).take();
                if let Some((number, snapshot)) = taken {
                    tell(Stored { number, failure: write(&snapshot).err().map(|error| error.to_string()) });
                }
            }
        });
        Self {
            waiting,
            bell,
            writing,
            given: 0,
            answered: 0,
            owed: None,
            failure: None,
            said: false,
            held: VecDeque::new(),
        }
    }

    pub fn remember(&mut self, snapshot: Vec<u8>) {
        self.given += 1;
        self.owed.get_or_insert_with(Instant::now);
        *self.waiting.lock().unwrap_or_else(PoisonError::into_inner) = Some((self.given, snapshot));
        let _ = self.bell.try_send(());
    }

    /// Waits for the last snapshot to be written, unless the disk hangs.
    pub fn finish(self) {
        drop(self.bell);
        let _ = self.writing.recv_timeout(PATIENCE);
    }

    /// Queues an effect behind every snapshot so far.
    pub fn hold(&mut self, effect: Effect) {
        self.held.push_back((self.given, effect));
    }

    pub fn note(&mut self, stored: Stored) {
        (self.answered, self.failure) = (stored.number, stored.failure);
        self.owed = (self.answered < self.given).then(Instant::now);
    }

    /// The next effect that need wait no longer and, if the snapshot before it is not on disk, the reason.
    pub fn release(&mut self) -> Option<(Effect, Option<String>)> {
        let failure = match self.held.front()?.0 <= self.answered {
            true => self.failure.clone(),
            false => Some(self.stall()?),
        };
        self.held.pop_front().map(|(_, effect)| (effect, failure))
    }

    /// The next effect, whether or not its snapshot has been written.
    pub fn release_early(&mut self) -> Option<Effect> {
        self.held.pop_front().map(|(_, effect)| effect)
    }

    /// Reports once that the disk has failed, and why, and once that it works again. `None` if nothing has changed.
    pub fn change(&mut self) -> Option<Result<(), String>> {
        let failure = self.stall().or_else(|| self.failure.clone());
        (std::mem::replace(&mut self.said, failure.is_some()) != self.said).then(|| failure.map_or(Ok(()), Err))
    }

    fn stall(&self) -> Option<String> {
        self.owed.filter(|since| since.elapsed() > PATIENCE).map(|_| "the disk does not answer".to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deed_waits_for_the_snapshot_before_it_and_learns_how_that_went() {
        let ((disk, outcomes), (tell, told)) = (mpsc::channel(), mpsc::channel());
        let mut committer = Committer::new(move |_| outcomes.recv().unwrap(), move |stored| tell.send(stored).unwrap());
        committer.hold("before");
        committer.remember(vec![1]);
        committer.hold("after");
        assert_eq!((committer.release(), committer.release()), (Some(("before", None)), None));

        disk.send(Err(io::Error::other("full"))).unwrap();
        committer.note(told.recv().unwrap());
        assert_eq!(committer.release(), Some(("after", Some("full".to_owned()))));
        assert_eq!((committer.change(), committer.change()), (Some(Err("full".to_owned())), None));

        committer.remember(vec![2]);
        committer.hold("later");
        disk.send(Ok(())).unwrap();
        committer.note(told.recv().unwrap());
        assert_eq!((committer.release(), committer.change()), (Some(("later", None)), Some(Ok(()))));
    }

    #[test]
    fn a_disk_that_hangs_holds_nothing_for_good() {
        let (_disk, never) = mpsc::channel();
        let mut committer = Committer::new(move |_| never.recv().unwrap_or(Ok(())), drop);
        committer.remember(vec![1]);
        committer.hold("abort");
        committer.owed = Some(Instant::now() - 2 * PATIENCE);
        assert_eq!(committer.release(), Some(("abort", Some("the disk does not answer".to_owned()))));
    }
}
