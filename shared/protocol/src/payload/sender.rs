//! The parcels that one member is sending: which piece goes next, and when a parcel is delivered or given up.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::bundle::{Bundle, Item};
use super::ranges::Ranges;
use crate::acoustic::Station;
use crate::time::Time;

/// No parcel is numbered this far beyond one that is still being sent, so the receiver still remembers having had that one.
const WINDOW: u8 = 32;
/// Nor this far beyond the newest that the receiver is known to have heard of, so it never takes a new id for an old one.
const MAX_UNHEARD: u8 = 64;
/// Each timeout with no word from the receiver doubles the next, so many times at most.
const MAX_BACKOFFS: u32 = 2;

/// How a parcel is to be sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    /// From 0 to 9. The higher goes first.
    pub priority: u8,
    pub lifetime_s: f64,
    /// The user's own name for it. A second parcel under the same name is not sent.
    pub id: Option<String>,
}

/// What became of a parcel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    pub number: u32,
    pub id: Option<String>,
    pub to: Station,
    /// The name of its kind of content.
    pub kind: String,
    pub outcome: Outcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Delivered,
    /// Its time ran out before any of it was sent, so it has not arrived.
    Expired,
    /// Its time ran out with no acknowledgement. It may have arrived.
    Unconfirmed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Parcel {
    receipt: Receipt,
    priority: u8,
    expires: Time,
    bytes: Vec<u8>,
    /// Given when its first piece is sent.
    id: Option<u8>,
    /// After a restart it is sent from its start again, until the receiver says what it has.
    #[serde(skip)]
    received: Ranges,
    /// The pieces that may still be on their way: when each was sent, and how long its acknowledgement may take.
    #[serde(skip)]
    in_flight: Vec<(Range<u32>, Time, f64)>,
    #[serde(skip)]
    backoffs: u32,
}

/// The ids of the parcels for one receiver.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Numbering {
    next: u8,
    /// The receiver is known to have heard of the id before this one.
    heard: u8,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Sender {
    /// The most urgent first.
    parcels: Vec<Parcel>,
    /// A receiver is missing until it has said which ids it has heard: a vehicle that has lost its memory must not reuse them.
    numberings: BTreeMap<Station, Numbering>,
    #[serde(skip)]
    probed: BTreeMap<Station, Time>,
}

impl Parcel {
    fn next_stretch(&mut self, now: Time) -> Option<Range<u32>> {
        let gap = |parcel: &Self| {
            let in_flight = parcel.in_flight.iter().map(|(stretch, ..)| stretch);
            Ranges::from_iter(parcel.received.stretches().iter().chain(in_flight).cloned())
                .first_gap(parcel.bytes.len() as u32)
        };
        // Room is scarce and acknowledgements are lost too, so nothing is sent again on a guess while there is more to send.
        gap(self).or_else(|| {
            let factor = f64::from(1 << self.backoffs);
            self.in_flight.iter().all(|(_, sent, timeout_s)| (now - *sent).abs() > timeout_s * factor).then_some(())?;
            self.backoffs = (self.backoffs + 1).min(MAX_BACKOFFS);
            // Any one piece draws an acknowledgement, which shows what else is missing.
            self.in_flight.pop();
            gap(self).or_else(|| Some(self.bytes.len().checked_sub(1)? as u32..self.bytes.len() as u32))
        })
    }
}

impl Sender {
    /// For a sender whose receivers cannot have heard from it before.
    pub(super) fn first(receivers: impl Iterator<Item = Station>) -> Self {
        Self { numberings: receivers.map(|to| (to, Numbering::default())).collect(), ..Self::default() }
    }

    /// How many parcels wait, and their bytes.
    pub(super) fn load(&self) -> (usize, usize) {
        (self.parcels.len(), self.parcels.iter().map(|parcel| parcel.bytes.len()).sum())
    }

    pub(super) fn add(&mut self, receipt: Receipt, terms: &Terms, bytes: Vec<u8>, now: Time) {
        let (priority, expires) = (terms.priority, now + terms.lifetime_s);
        let parcel = Parcel {
            receipt,
            priority,
            expires,
            bytes,
            id: None,
            received: Ranges::default(),
            in_flight: Vec::new(),
            backoffs: 0,
        };
        self.parcels.insert(self.parcels.partition_point(|other| other.priority >= priority), parcel);
    }

    pub(super) fn step_clock(&mut self, step_s: f64) {
        self.parcels.iter_mut().for_each(|parcel| parcel.expires = parcel.expires + step_s);
    }

    pub(super) fn expire(&mut self, now: Time) -> impl Iterator<Item = Receipt> {
        self.parcels.extract_if(.., move |parcel| parcel.expires < now).map(|parcel| Receipt {
            outcome: if parcel.id.is_some() { Outcome::Unconfirmed } else { Outcome::Expired },
            ..parcel.receipt
        })
    }

    /// Asks a receiver which ids it has heard, unless that is known well enough or was asked within `timeout_s`.
    pub(super) fn probe(&mut self, to: Station, bundle: &mut Bundle, timeout_s: f64, now: Time) {
        let numbering = self.numberings.get(&to);
        if numbering.is_none_or(|it| it.next.wrapping_sub(it.heard) >= MAX_UNHEARD)
            && self.probed.get(&to).is_none_or(|asked| (now - *asked).abs() > timeout_s)
            && bundle.add(Item::Probe { to, newest: numbering.map(|it| it.next.wrapping_sub(1)) })
        {
            self.probed.insert(to, now);
        }
    }

    /// Adds pieces for the receivers that have a timeout on this link. Returns whether a parcel has been given an id, which must
    /// be stored before the bundle is sent.
    pub(super) fn fill(&mut self, bundle: &mut Bundle, timeout_s: impl Fn(Station) -> Option<f64>, now: Time) -> bool {
        let mut has_numbered = false;
        for index in 0..self.parcels.len() {
            let (to, is_new) = (self.parcels[index].receipt.to, self.parcels[index].id.is_none());
            let Some(timeout_s) = timeout_s(to) else { continue };
            let Some(id) = self.parcels[index].id.or_else(|| self.free_id(to)) else {
                self.probe(to, bundle, timeout_s, now);
                continue;
            };
            let parcel = &mut self.parcels[index];
            while let Some(stretch) = parcel.next_stretch(now) {
                let length = bundle.add_piece(to, id, &parcel.bytes, stretch.clone());
                if length == 0 {
                    return has_numbered;
                }
                parcel.in_flight.push((stretch.start..stretch.start + length, now, timeout_s));
                if let (None, Some(numbering)) = (parcel.id.replace(id), self.numberings.get_mut(&to)) {
                    numbering.next = id.wrapping_add(1);
                }
                has_numbered |= is_new;
            }
        }
        has_numbered
    }

    fn free_id(&self, to: Station) -> Option<u8> {
        let Numbering { next, heard } = *self.numberings.get(&to)?;
        let mut in_use = self.parcels.iter().filter(|parcel| parcel.receipt.to == to).filter_map(|parcel| parcel.id);
        (next.wrapping_sub(heard) < MAX_UNHEARD && in_use.all(|id| next.wrapping_sub(id) < WINDOW)).then_some(next)
    }

    /// `from` says that this is the newest id that it has heard.
    pub(super) fn note_numbering(&mut self, from: Station, newest: Option<u8>) {
        let after = newest.map_or(0, |id| id.wrapping_add(1));
        let numbering = self.numberings.entry(from).or_insert(Numbering { next: after, heard: after });
        if newest.is_some() && numbering.next.wrapping_sub(after) < numbering.next.wrapping_sub(numbering.heard) {
            numbering.heard = after;
        }
    }

    /// Takes an acknowledgement that had all that was sent before `settled` in view. Returns the receipt, if that ends the parcel.
    pub(super) fn acknowledge(
        &mut self,
        from: Station,
        id: u8,
        stretches: Option<&[Range<u32>]>,
        settled: Time,
    ) -> Option<Receipt> {
        let index = self.parcels.iter().position(|parcel| (parcel.receipt.to, parcel.id) == (from, Some(id)))?;
        self.note_numbering(from, Some(id));
        let Some(stretches) = stretches else {
            return Some(Receipt { outcome: Outcome::Delivered, ..self.parcels.remove(index).receipt });
        };
        // It replaces the last: a receiver that restarts forgets the pieces of what is not yet whole.
        let parcel = &mut self.parcels[index];
        (parcel.received, parcel.backoffs) = (stretches.iter().cloned().collect(), 0);
        parcel.in_flight.retain(|(_, sent, _)| *sent > settled);
        None
    }
}
