//! What the modems have in common, so that one driver can hold the conversation with any of them.

use shoal_protocol::time::Time;

use super::Sight;

/// One make's wording. It keeps no time and no queue.
pub(super) trait Protocol: Send {
    /// The step of setting up that follows `done` others. Step 0 forgets what was known of the modem.
    fn setup(&mut self, done: usize, now: Time) -> Step;
    /// Shows that the modem is there, and reads its counter if it has one.
    fn poll(&mut self) -> Vec<u8>;
    /// A broadcast, to begin when the modem's counter reads `counter_s`.
    fn send(&mut self, counter_s: Option<f64>, payload: &[u8]) -> Vec<u8>;
    fn ping(&mut self, address: u8) -> Vec<u8>;
    /// How many bytes make up the first message, and its meaning. Nothing while it is incomplete.
    fn parse(&mut self, unread: &[u8]) -> Option<(usize, Said)>;
    fn timing(&self) -> Timing;
}

pub(super) enum Step {
    Required(Vec<u8>),
    /// Some models refuse it, and do without.
    Optional(Vec<u8>),
    NotYet,
    Done,
}

/// How a modem times what it sends and hears.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Timing {
    /// By a counter of its own, which wraps.
    Counter {
        period_s: f64,
    },
    /// By the time of day, sending on its next whole second.
    Seconds {
        external_pps: bool,
    },
    Untimed,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Said {
    /// A setting, a poll or a ping was accepted.
    Done,
    /// A frame was accepted for sending.
    Queued,
    Address(u8),
    Counter(f64),
    /// Worth asking again.
    Busy(String),
    Refused(String),
    /// `stamp_s` is the frame's start, by the modem's [`Timing`].
    Frame {
        from: Option<u8>,
        stamp_s: Option<f64>,
        bytes: Vec<u8>,
    },
    Sight {
        from: u8,
        sight: Sight,
    },
    /// The modem's time of day, in whole seconds, when it was asked.
    TimeOfDay(f64),
    /// The time of day at which the last frame began.
    Sent(f64),
    /// A frame that was accepted did not go.
    Unsent(String),
    /// A ping's one-way travel time, if it was answered.
    Pinged(Option<f64>),
    /// The rest of the answer must be asked for, with this.
    FollowUp(Vec<u8>),
    Restarted,
    /// The modem cannot serve as it is.
    Unfit(String),
    Other,
}

pub(super) fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window == wanted)
}

/// The length of the first line with its end, and its text without.
pub(super) fn line(unread: &[u8]) -> Option<(usize, String)> {
    let end = find(unread, b"\n")?;
    Some((end + 1, String::from_utf8_lossy(&unread[..end]).trim().to_owned()))
}

pub(super) fn digits(bytes: &[u8]) -> Option<u64> {
    std::str::from_utf8(bytes).ok().filter(|_| bytes.iter().all(u8::is_ascii_digit))?.parse().ok()
}

pub(super) fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}
