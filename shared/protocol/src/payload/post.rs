//! One member's end of the exchange of parcels: what it is sending, what it is receiving, and what waits for its user.
//!
//! A parcel arrives once because each end stores its state before it speaks of it. The owner asks [`Post::take_change`] when.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::bundle::{Bundle, Item};
use super::content::{Content, MAX_MESSAGE_BYTES, MAX_PARCEL_BYTES};
use super::receiver::{Joined, Receiver};
use super::sender::{Outcome, Receipt, Sender, Terms};
use crate::acoustic::{Schedule, Station};
use crate::mission::Mission;
use crate::time::Time;

/// The most that waits to be sent, and the most that waits for the user. Both are in every snapshot.
const MAX_PARCELS: usize = 256;
const MAX_BYTES: usize = 128 << 10;
const MAX_LIFETIME_S: f64 = 43_200.0;
const MAX_ID_BYTES: usize = 100;
/// So many of the user's own names for parcels are remembered.
const REMEMBERED_IDS: usize = 2 * MAX_PARCELS;
/// By radio, an acknowledgement is made up this long after a piece was sent, and is overdue after the next.
const RADIO_LAG_S: f64 = 0.5;
const RADIO_TIMEOUT_S: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Radio,
    Sound,
}

/// Something for the member's user. It is kept until [`Post::note_taken`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    /// Counts this member's deliveries. One that is handed over again after a restart has the same.
    pub serial: u32,
    pub time: Time,
    pub notice: Notice,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notice {
    Received { from: Station, content: Content },
    Receipt(Receipt),
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error(
        "{full}: {0} parcels of {1} bytes wait, to be sent or for their receipts to be read. Send less, or try later.",
        full = Self::FULL
    )]
    Full(usize, usize),
    #[error("{0}")]
    Invalid(String),
}

impl Refusal {
    /// How the text of [`Self::Full`] begins.
    pub const FULL: &str = "the queue is full";
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Post {
    sender: Sender,
    receiver: Receiver,
    inbox: VecDeque<Delivery>,
    /// The last number given to a parcel, and to a delivery.
    numbered: u32,
    delivered: u32,
    ids: VecDeque<(String, u32)>,
    /// The last delivery that has been handed over since the process began.
    #[serde(skip)]
    handed: u32,
    #[serde(skip)]
    has_changed: bool,
    #[serde(skip)]
    is_refusing: bool,
    #[serde(skip)]
    has_alarmed: bool,
}

impl Post {
    /// The ship's. A sortie begins with its journal, so no vehicle has heard from it yet.
    pub fn of_ship(mission: &Mission) -> Self {
        Self { sender: Sender::first(mission.ids().map(Station::Vehicle)), ..Self::default() }
    }

    /// Takes over from the last sortie's: what waits for the user stays, and what was still to be sent is given up.
    pub fn succeed(&mut self, mut last: Self, now: Time) {
        let receipts: Vec<Receipt> = last.sender.expire(Time(f64::INFINITY)).collect();
        *self =
            Self { sender: std::mem::take(&mut self.sender), receiver: Receiver::default(), has_changed: true, ..last };
        receipts.into_iter().for_each(|receipt| self.deliver(Notice::Receipt(receipt), now));
    }

    pub fn step_clock(&mut self, step_s: f64) {
        self.sender.step_clock(step_s);
    }

    /// Returns the parcel's number, which its receipt will bear, and whether it is new.
    pub fn send(
        &mut self,
        mission: &Mission,
        to: Station,
        content: &Content,
        terms: &Terms,
        now: Time,
    ) -> Result<(u32, bool), Refusal> {
        if let Some((_, number)) = self.ids.iter().find(|(id, _)| Some(id) == terms.id.as_ref()) {
            return Ok((*number, false));
        }
        let bytes = content.pack(mission).map_err(|error| Refusal::Invalid(error.to_string()))?;
        let why = match content {
            Content::Message(bytes) if bytes.len() > MAX_MESSAGE_BYTES => {
                Some(format!("a message has {MAX_MESSAGE_BYTES} bytes at most. Split it."))
            }
            _ if bytes.len() > MAX_PARCEL_BYTES => Some("it is too long for one parcel. Send less.".to_owned()),
            _ if terms.priority > 9 => Some("give a `priority` from 0 to 9.".to_owned()),
            _ if !(1.0..=MAX_LIFETIME_S).contains(&terms.lifetime_s) => {
                Some(format!("give a `lifetime_s` from 1 to {MAX_LIFETIME_S}."))
            }
            _ if terms.id.as_ref().is_some_and(|id| id.len() > MAX_ID_BYTES) => {
                Some(format!("give an `id` of at most {MAX_ID_BYTES} bytes."))
            }
            _ => None,
        };
        why.map_or(Ok(()), |why| Err(Refusal::Invalid(why)))?;
        // A receipt is never dropped, so one that has not been read still counts.
        let (waiting, waiting_bytes) = self.sender.load();
        let count = waiting + self.inbox.iter().filter(|it| matches!(it.notice, Notice::Receipt(_))).count();
        if count >= MAX_PARCELS || waiting_bytes + bytes.len() > MAX_BYTES {
            return Err(Refusal::Full(count, waiting_bytes));
        }
        (self.numbered, self.has_changed) = (self.numbered.wrapping_add(1), true);
        let (number, id, kind) = (self.numbered, terms.id.clone(), content.name().to_owned());
        self.ids.extend(id.clone().map(|id| (id, number)));
        self.ids.drain(..self.ids.len().saturating_sub(REMEMBERED_IDS));
        self.sender.add(Receipt { number, id, to, kind, outcome: Outcome::Expired }, terms, bytes, now);
        Ok((number, true))
    }

    pub fn has_traffic(&self) -> bool {
        self.sender.load().0 > 0 || self.receiver.owes()
    }

    /// Learns ahead of need which ids the ship has heard, since that would cost a round trip by sound.
    pub fn greet_ship(&mut self, bundle: &mut Bundle, now: Time) {
        self.sender.probe(Station::Ship, bundle, RADIO_TIMEOUT_S, now);
    }

    /// Adds the acknowledgements that are due on a link. `link_to` gives the link that is in use to each member.
    pub fn answer(&mut self, bundle: &mut Bundle, link: Link, link_to: impl Fn(Station) -> Link) {
        // Repeats first, or an answer would be repeated in the frame that it first goes in.
        for repeats in [true, false] {
            self.receiver.answer(bundle, |to| link_to(to) == link, link == Link::Radio, repeats);
        }
    }

    /// Adds pieces of parcels, the most urgent first.
    pub fn fill(
        &mut self,
        bundle: &mut Bundle,
        link: Link,
        link_to: impl Fn(Station) -> Link,
        schedule: &Schedule,
        now: Time,
    ) {
        let timeout_s = |to: Station| match link {
            _ if link_to(to) != link => None,
            Link::Radio => Some(RADIO_TIMEOUT_S),
            Link::Sound => Some(1.5 * if to == Station::Ship { schedule.round_s() } else { schedule.cycle_s() }),
        };
        self.has_changed |= self.sender.fill(bundle, timeout_s, now);
    }

    /// Takes an item that is addressed to this member, in a bundle that was sent at `sent`. Returns the start of a picture, if
    /// more of one has come but not all.
    pub fn receive(
        &mut self,
        mission: &Mission,
        from: Station,
        item: &Item,
        (link, sent): (Link, Time),
        now: Time,
    ) -> Option<Content> {
        match item {
            Item::Piece { id, offset, ends, bytes, .. } => {
                // With no room for it, the piece is as good as lost, and its sender goes on trying.
                self.is_refusing = !self.has_room();
                (!self.is_refusing).then_some(())?;
                let (has_changed, joined) = self.receiver.add(from, *id, *offset, *ends, bytes);
                self.has_changed |= has_changed;
                match joined? {
                    Joined::Whole(bytes) => {
                        let content = Content::unpack(mission, now, &bytes).ok()?;
                        self.deliver(Notice::Received { from, content }, now);
                    }
                    Joined::Prefix(bytes) => {
                        let is_picture =
                            |it: &Content| matches!(it, Content::Picture { .. } | Content::Refinement { .. });
                        return Content::unpack(mission, now, &bytes).ok().filter(is_picture);
                    }
                }
            }
            Item::Acknowledgement { id, stretches, .. } => {
                let receipt = self.sender.acknowledge(from, *id, stretches.as_deref(), sent - lag_s(mission, link))?;
                self.deliver(Notice::Receipt(receipt), now);
            }
            Item::Probe { newest, .. } => self.has_changed |= self.receiver.probed(from, *newest),
            Item::Numbering { newest, .. } => self.sender.note_numbering(from, *newest),
            Item::Readings(_) => {}
        }
        None
    }

    fn has_room(&self) -> bool {
        let size = |delivery: &Delivery| match &delivery.notice {
            Notice::Received {
                content: Content::Message(bytes) | Content::Picture { bytes, .. } | Content::Refinement { bytes, .. },
                ..
            } => Some(bytes.len()),
            Notice::Received { .. } => Some(0),
            Notice::Receipt(_) => None,
        };
        self.inbox.iter().filter_map(size).count() < MAX_PARCELS
            && self.inbox.iter().filter_map(size).sum::<usize>() < MAX_BYTES
    }

    fn deliver(&mut self, notice: Notice, time: Time) {
        (self.delivered, self.has_changed) = (self.delivered.saturating_add(1), true);
        self.inbox.push_back(Delivery { serial: self.delivered, time, notice });
    }

    /// Gives up the parcels whose time has run out, and returns the deliveries that have yet to be handed over.
    pub fn take_deliveries(&mut self, now: Time) -> Vec<Delivery> {
        let receipts: Vec<Receipt> = self.sender.expire(now).collect();
        receipts.into_iter().for_each(|receipt| self.deliver(Notice::Receipt(receipt), now));
        match std::mem::replace(&mut self.handed, self.delivered) {
            handed if handed == self.delivered => Vec::new(),
            handed => self.inbox.iter().filter(|delivery| delivery.serial > handed).cloned().collect(),
        }
    }

    /// The user has these deliveries, so they need not be kept.
    pub fn note_taken(&mut self, serials: &[u32]) {
        self.inbox.retain(|delivery| !serials.contains(&delivery.serial));
        self.has_changed |= !serials.is_empty();
    }

    /// Whether it must be stored before anything that it has given out is sent or shown.
    pub fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }

    /// Says once, each time that it begins to turn parcels away.
    pub fn take_alarm(&mut self) -> Option<&'static str> {
        (!std::mem::replace(&mut self.has_alarmed, self.is_refusing) && self.is_refusing)
            .then_some("turns messages away: its queue is full of those that nothing has read")
    }
}

/// The longest that a piece takes to be in view of the acknowledgement that is made up next.
fn lag_s(mission: &Mission, link: Link) -> f64 {
    let acoustic = &mission.acoustic;
    match link {
        Link::Radio => RADIO_LAG_S,
        Link::Sound => {
            let flight_s = Schedule::reach_m(mission).min(acoustic.range_m()) / acoustic.sound.slowest();
            acoustic.airtime_s(acoustic.modem.max_bytes()) + flight_s + Schedule::NOTICE_S + RADIO_LAG_S
        }
    }
}
