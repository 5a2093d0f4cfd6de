//! Drives an acoustic modem: bytes and time go in; bytes to write, frames, ranges and faults come out.
//!
//! One command is outstanding at a time. Frames are sent and stamped by the modem's own clock, never by the host's
//! writes and reads, whose jitter would be tens of metres of range.

mod clock;
mod evologics;
mod fitted;
mod micromodem;
mod nanomodem;
mod protocol;

use std::collections::VecDeque;

use shoal_protocol::acoustic::{Reception, Transmission};
use shoal_protocol::mission::Mission;
use shoal_protocol::modem::{Modem, Ranging};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use clock::{Counter, nearest};
pub use fitted::{Fitted, Fitting, SERVICE_PERIOD, clock_fault};
use protocol::{Protocol, Said, Step, Timing};

const POLL_S: f64 = 0.99;
/// A setup step or a ping is retried after this long. A Micromodem takes half a second to report its time.
const SETUP_PATIENCE_S: f64 = 0.99;
/// The reply timeout, from the end of a command's transfer. Short enough for two retries before a frame is due.
const PATIENCE_S: f64 = 0.15;
/// A modem is silent after this long without a reply: longer than a run of frames can keep it from answering its host.
const SILENT_S: f64 = 10.0;
/// A modem gives up on a ping within this time.
const PING_S: f64 = 5.0;
/// A partly received message is discarded after this long without more bytes.
const STALLED_S: f64 = 1.0;
/// Twice the longest message.
const MAX_UNREAD: usize = 8192;
/// A frame is not given to the modem with less than this left before its transmit time.
const MIN_LEAD_S: f64 = 0.02;
/// A modem that cannot schedule a transmission is given a frame no later than this into its TDMA slot.
const UNTIMED_LATE_S: f64 = 0.25;
/// A frame that began further than this from its scheduled time gave its receivers a false range.
const ON_TIME_S: f64 = 0.002;
/// A received frame is held this long for the USBL's fix on its sender.
const SIGHT_S: f64 = 0.3;
/// A received frame whose timestamp is further than this from now is dropped.
const OLDEST_S: f64 = 15.0;
const DAY_S: f64 = 86_400.0;
/// This many frames in a row that fail to be sent are a fault, reported to the operator.
const MISSES: u32 = 3;

/// A USBL head's fix on a frame's sender.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sight {
    /// North and east of the head.
    Position { offset_m: Vec2, sd_m: f64 },
    /// In radians: clockwise from north, and above the horizontal.
    Direction { bearing: f64, elevation: f64, sd: f64 },
}

#[derive(Clone, Debug, PartialEq)]
pub enum News {
    Heard(Reception, Option<Sight>),
    /// The one-way travel time of [`Driver::ping`], if it was answered.
    Pinged(Option<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ask {
    Setup { required: bool },
    Poll,
    Send,
    Ping,
}

#[derive(Clone, Copy)]
enum Stage {
    /// The number of setup steps done, and the earliest time for the next.
    Setup(usize, Time),
    Ready,
}

pub struct Driver {
    modem: Modem,
    protocol: Box<dyn Protocol>,
    /// A byte's time on a serial line. Zero on a network.
    byte_s: f64,
    stage: Stage,
    counter: Option<Counter>,
    /// The whole seconds by which a modem's time of day has been found ahead of the host's.
    modem_ahead_s: f64,
    address: Option<u8>,
    /// The command outstanding, and when its last byte reached the modem.
    asked: Option<(Ask, Time)>,
    unread: Vec<u8>,
    read: Time,
    /// When the modem last sent a message that was understood.
    answered: Time,
    polled: Time,
    to_send: Option<Transmission>,
    to_ping: Option<u8>,
    /// The latest frame's transmit time, and why it was not sent, if it was not.
    latest: Option<(Time, Option<String>)>,
    /// How many frames in a row before the latest were not sent, and the last reason.
    misses: (u32, String),
    complaint: Option<String>,
    silent: bool,
    usbl: bool,
    /// A frame held for its USBL fix: its sender, when the wait began, and the frame.
    held: Option<(Option<u8>, Time, Reception)>,
    recent: VecDeque<Vec<u8>>,
    output: Vec<u8>,
    news: Vec<News>,
}

impl Driver {
    /// For a link that has just been opened. `baud` is a serial line's.
    pub fn new(modem: Modem, baud: Option<u32>, now: Time) -> Self {
        Self {
            modem,
            protocol: match modem {
                Modem::Evologics => Box::new(evologics::Evologics::new(baud.is_some())),
                Modem::Nanomodem => Box::new(nanomodem::Nanomodem::default()),
                Modem::Micromodem => Box::new(micromodem::Micromodem::default()),
            },
            byte_s: baud.map_or(0.0, |baud| 10.0 / f64::from(baud)),
            stage: Stage::Setup(0, now),
            counter: None,
            modem_ahead_s: 0.0,
            address: None,
            asked: None,
            unread: Vec::new(),
            read: now,
            answered: now,
            polled: Time::LONG_AGO,
            to_send: None,
            to_ping: None,
            latest: None,
            misses: (0, String::new()),
            complaint: None,
            silent: false,
            usbl: false,
            held: None,
            recent: VecDeque::new(),
            output: Vec::new(),
            news: Vec::new(),
        }
    }

    /// Makes each received frame wait briefly for the USBL's fix on its sender.
    pub fn expect_sights(&mut self, usbl: bool) {
        self.usbl = usbl;
    }

    pub fn send(&mut self, now: Time, transmission: Transmission) {
        self.misses = match self.latest.replace((transmission.at, Some("it was not ready".to_owned()))) {
            Some((_, Some(why))) => (self.misses.0 + 1, why),
            _ => (0, String::new()),
        };
        self.to_send = Some(transmission);
        self.asked = self.asked.filter(|(ask, _)| *ask != Ask::Send);
        self.poll(now);
    }

    /// Has the modem time a round trip by itself. This ignores the TDMA schedule, so it is for use before a mission.
    pub fn ping(&mut self, address: u8) {
        self.to_ping = Some(address);
    }

    pub fn receive(&mut self, now: Time, bytes: &[u8]) {
        if now - std::mem::replace(&mut self.read, now) > STALLED_S || self.unread.len() > MAX_UNREAD {
            self.unread.clear();
        }
        self.unread.extend(bytes);
        let mut taken = 0;
        while let Some((length, said)) = self.protocol.parse(&self.unread[taken..]) {
            taken += length;
            self.heed(now, said);
        }
        self.unread.drain(..taken);
        self.poll(now);
    }

    /// To be called at least five times a second.
    pub fn poll(&mut self, now: Time) {
        if let Some((.., reception)) = self.held.take_if(|(_, since, _)| (now - *since).abs() > SIGHT_S) {
            self.news.push(News::Heard(reception, None));
        }
        if (now - self.answered).abs() > SILENT_S {
            (self.silent, self.answered) = (true, now);
            self.start_again(now);
        }
        if let Some((ask, asked)) = self.asked {
            let unhurried = matches!(ask, Ask::Setup { .. } | Ask::Ping);
            // The answer may be the message that is still coming in.
            let since = if self.unread.is_empty() { asked } else { asked.max(self.read) };
            if (now - since).abs() < if unhurried { SETUP_PATIENCE_S } else { PATIENCE_S } {
                return;
            }
            self.asked = None;
            if ask == Ask::Send {
                self.note_latest(Some("it did not answer".to_owned()));
                // Do not retry: a second copy would go out on the next second, in another station's TDMA slot.
                self.to_send.take_if(|_| matches!(self.protocol.timing(), Timing::Seconds { .. }));
            }
        }
        if let Some((ask, command)) = self.next_command(now) {
            self.asked = Some((ask, now + self.byte_s * command.len() as f64));
            self.output.extend(command);
        }
    }

    /// To be written at once and in one piece: a Nanomodem abandons a command that pauses.
    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.output)
    }

    pub fn take_news(&mut self) -> Vec<News> {
        std::mem::take(&mut self.news)
    }

    /// The modem's address, once it is set up and its counter, if it has one, has been read.
    pub fn ready(&self) -> Option<u8> {
        let timed = self.counter.is_some() || !matches!(self.protocol.timing(), Timing::Counter { .. });
        self.address.filter(|_| timed && matches!(self.stage, Stage::Ready))
    }

    pub fn has_answered(&self) -> bool {
        self.address.is_some()
    }

    /// What is wrong with the modem, or with it for this mission.
    pub fn fault(&self, mission: Option<&Mission>) -> Option<String> {
        if self.silent {
            return Some("it does not answer. See its power, cable and baud rate".to_owned());
        }
        let misses = (self.misses.0 >= MISSES).then(|| format!("frames are not being sent: {}", self.misses.1));
        self.complaint.clone().or_else(|| self.unsuited(mission?)).or(misses)
    }

    fn unsuited(&self, mission: &Mission) -> Option<String> {
        let (ours, theirs) = (self.modem.name(), mission.acoustic.modem.name());
        if ours != theirs {
            return Some(format!("it is driven as {ours}, but the mission's schedule is for {theirs}"));
        }
        let ranges = self.ready().is_some() && mission.has_divers();
        let text = match (self.protocol.timing(), mission.acoustic.ranging) {
            (Timing::Untimed, _) => "its firmware has no system timer ($XTE), so divers would get no ranges. Update it",
            (Timing::Seconds { external_pps: false }, Ranging::OneWay) => {
                "it has no external PPS, which one-way ranging needs. Wire one in, or set ranging = \"two-way\""
            }
            _ => return None,
        };
        ranges.then(|| text.to_owned())
    }

    fn start_again(&mut self, not_before: Time) {
        (self.stage, self.asked, self.counter) = (Stage::Setup(0, not_before), None, None);
    }

    fn note_latest(&mut self, why_not: Option<String>) {
        if let Some((_, outcome)) = &mut self.latest {
            *outcome = why_not;
        }
    }

    fn next_command(&mut self, now: Time) -> Option<(Ask, Vec<u8>)> {
        if let Stage::Setup(done, not_before) = self.stage {
            if now < not_before {
                return None;
            }
            match self.protocol.setup(done, now) {
                Step::Required(command) => return Some((Ask::Setup { required: true }, command)),
                Step::Optional(command) => return Some((Ask::Setup { required: false }, command)),
                Step::NotYet => return None,
                Step::Done => (self.stage, self.complaint, self.polled) = (Stage::Ready, None, Time::LONG_AGO),
            }
        }
        if let Some(command) = self.send_command(now) {
            return Some((Ask::Send, command));
        }
        if let Some(address) = self.to_ping {
            return Some((Ask::Ping, self.protocol.ping(address)));
        }
        // Do not poll a modem that holds a frame to send, or that waits for a ping's reply.
        let holding = self.latest.as_ref().is_some_and(|(at, _)| (0.0..2.0).contains(&(*at - now)));
        if holding || (-PING_S..POLL_S).contains(&(now - self.polled)) {
            return None;
        }
        self.polled = now;
        Some((Ask::Poll, self.protocol.poll()))
    }

    fn send_command(&mut self, now: Time) -> Option<Vec<u8>> {
        let frame = self.to_send.as_ref()?;
        let (counter_s, lead_s) = match self.protocol.timing() {
            Timing::Counter { .. } => (self.counter.as_ref().and_then(|it| it.reading_s(frame.at)), MIN_LEAD_S..60.0),
            Timing::Seconds { .. } => (Some(0.0), MIN_LEAD_S..1.0 - MIN_LEAD_S),
            Timing::Untimed => (None, -UNTIMED_LATE_S..MIN_LEAD_S),
        };
        let command = self.protocol.send(counter_s, &frame.bytes);
        let in_hand_s = frame.at - now - self.byte_s * command.len() as f64;
        if in_hand_s < lead_s.start || (counter_s.is_none() && self.protocol.timing() != Timing::Untimed) {
            self.to_send = None;
        }
        (self.to_send.is_some() && lead_s.contains(&in_hand_s)).then_some(command)
    }

    fn heed(&mut self, now: Time, said: Said) {
        if said != Said::Other {
            (self.answered, self.silent) = (now, false);
        }
        match said {
            Said::Frame { from, stamp_s, bytes } => self.hear(now, from, stamp_s, bytes),
            Said::Sight { from, sight } => {
                let held = self.held.take_if(|(sender, ..)| *sender == Some(from));
                self.news.extend(held.map(|(.., reception)| News::Heard(reception, Some(sight))));
            }
            Said::Queued => {
                self.asked.take_if(|(ask, _)| *ask == Ask::Send);
                self.to_send = None;
                self.note_latest(None);
            }
            Said::Sent(stamp_s) => {
                let late_s = self.latest.as_ref().map_or(0.0, |(at, _)| nearest(stamp_s - at.0, DAY_S));
                if nearest(late_s, 1.0).abs() > ON_TIME_S {
                    self.note_latest(Some("they do not begin on the second".to_owned()));
                    self.start_again(now);
                } else if self.latest.is_some() {
                    self.modem_ahead_s = late_s.round();
                }
            }
            Said::Unsent(why) => self.note_latest(Some(why)),
            Said::Pinged(travel_s) => {
                self.polled = Time::LONG_AGO;
                self.news.push(News::Pinged(travel_s));
            }
            Said::FollowUp(command) => {
                self.asked = Some((Ask::Ping, now));
                self.output.extend(command);
            }
            Said::Restarted => self.start_again(now),
            Said::Unfit(why) => self.complaint = Some(why),
            Said::Other => {}
            reply => self.answer(now, reply),
        }
    }

    fn answer(&mut self, now: Time, reply: Said) {
        let Some((ask, asked)) = self.asked else { return };
        if let Said::Address(address) = reply {
            self.address = Some(address);
        }
        if let Said::TimeOfDay(seconds) = reply {
            self.modem_ahead_s = nearest(seconds - asked.0.floor(), DAY_S);
        }
        match (ask, reply) {
            (Ask::Send, Said::Busy(why) | Said::Refused(why)) => {
                self.note_latest(Some(why));
                // The frame is retried after `PATIENCE_S`, not at once.
                self.asked = Some((Ask::Poll, now));
                return;
            }
            (Ask::Send, _) | (_, Said::Busy(_)) => return,
            (Ask::Setup { required: true }, Said::Refused(why)) => {
                self.complaint = Some(format!("it refuses to be set up: {why}"));
                self.start_again(now + SETUP_PATIENCE_S);
            }
            (Ask::Setup { .. }, _) => {
                if let Stage::Setup(done, _) = &mut self.stage {
                    *done += 1;
                }
            }
            (Ask::Poll, Said::Counter(reading_s)) => {
                if let Timing::Counter { period_s } = self.protocol.timing() {
                    self.counter.get_or_insert_with(|| Counter::new(period_s)).sample(asked, now, reading_s);
                }
            }
            // The modem refuses a poll that it used to accept: it has restarted, or changed its framing.
            (Ask::Poll, Said::Refused(_)) if self.counter.is_some() => self.start_again(now),
            (Ask::Poll, _) => {}
            (Ask::Ping, reply) => {
                self.news.extend(matches!(reply, Said::Refused(_)).then_some(News::Pinged(None)));
                (self.to_ping, self.polled) = (None, now + PING_S);
            }
        }
        self.asked = None;
    }

    fn hear(&mut self, now: Time, from: Option<u8>, stamp_s: Option<f64>, bytes: Vec<u8>) {
        let at = match (self.protocol.timing(), stamp_s) {
            (Timing::Untimed, _) => Some(now - self.modem.airtime_s(bytes.len()) - self.byte_s * bytes.len() as f64),
            (Timing::Seconds { .. }, Some(stamp_s)) => Some(now + nearest(stamp_s - self.modem_ahead_s - now.0, DAY_S)),
            (Timing::Counter { .. }, Some(stamp_s)) => self.counter.as_ref().and_then(|it| it.time_of(stamp_s, now)),
            // A frame with no timestamp is not from the fleet, whose frames all have one.
            (_, None) => None,
        };
        // A repeat is a duplicate: the fleet's frames all differ, since each authentication tag covers the TDMA slot.
        let Some(at) = at.filter(|at| (now - *at).abs() < OLDEST_S && !self.recent.contains(&bytes)) else { return };
        self.recent.truncate(7);
        self.recent.push_front(bytes.clone());
        self.news.extend(self.held.take().map(|(.., earlier)| News::Heard(earlier, None)));
        match self.usbl {
            true => self.held = Some((from, now, Reception { at, bytes })),
            false => self.news.push(News::Heard(Reception { at, bytes }, None)),
        }
    }
}

#[cfg(test)]
mod tests;
