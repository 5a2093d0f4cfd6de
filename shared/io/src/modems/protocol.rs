//! The interface common to all makes of modem, so that one driver can run any of them.

use shoal_protocol::time::Time;

use super::Sight;

/// One make's command set: it formats commands and parses replies. It keeps no time and no queue.
pub(super) trait Protocol: Send {
    /// The step of setting up that follows `done` others. Step 0 forgets what was known of the modem.
    fn setup(&mut self, done: usize, now: Time) -> Step;
    /// A command that checks that the modem is there, and reads its counter if it has one.
    fn poll(&mut self) -> Vec<u8>;
    /// A broadcast, to begin when the modem's counter reads `counter_s`.
    fn send(&mut self, counter_s: Option<f64>, payload: &[u8]) -> Vec<u8>;
    fn ping(&mut self, address: u8) -> Vec<u8>;
    /// The length in bytes of the first message, and its meaning. `None` while it is incomplete.
    fn parse(&mut self, unread: &[u8]) -> Option<(usize, Said)>;
    fn timing(&self) -> Timing;
}

pub(super) enum Step {
    Required(Vec<u8>),
    /// A command that some models refuse, and can work without.
    Optional(Vec<u8>),
    NotYet,
    Done,
}

/// How a modem times its transmissions and receptions.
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
    /// The modem is busy, so the command is worth retrying.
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
    /// A frame that was accepted was not transmitted.
    Unsent(String),
    /// A ping's one-way travel time, if it was answered.
    Pinged(Option<f64>),
    /// The rest of the reply must be requested, with this command.
    FollowUp(Vec<u8>),
    Restarted,
    /// The modem is unusable as it is, for this reason.
    Unfit(String),
    Other,
}

pub(super) fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window == wanted)
}

/// The first line's length including its line end, and its text without that.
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
