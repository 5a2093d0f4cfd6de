//! The parcels that one member is receiving: joins their pieces, takes each parcel once, and says what it has.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::bundle::{Bundle, Item, MAX_STRETCHES};
use super::ranges::Ranges;
use crate::acoustic::Station;

/// With more parcels than this begun, the one that has waited longest for a piece is dropped. Its sender sends it again.
const MAX_PARTIALS: usize = 128;
/// Pieces that would leave a parcel in more stretches than this are passed over.
const MAX_KEPT_STRETCHES: usize = 64;
/// With more answers than this waiting, the oldest gives way. Its sender asks again.
const MAX_OWED: usize = 256;
/// A frame may be lost, and an answer is short. So it goes in this many.
const SENDINGS_BY_SOUND: u8 = 2;

/// Which of one sender's parcels have been taken.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Window {
    newest: u8,
    /// Bit n is for the id n before the newest.
    taken: u64,
}

#[derive(Clone, Debug)]
struct Partial {
    from: Station,
    id: u8,
    bytes: Vec<u8>,
    received: Ranges,
    length: Option<u32>,
}

/// An answer that is due: for a parcel, or with no id for a probe.
#[derive(Clone, Copy, Debug)]
struct Owed {
    to: Station,
    id: Option<u8>,
    sendings: u8,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Receiver {
    windows: BTreeMap<Station, Window>,
    #[serde(skip)]
    partials: Vec<Partial>,
    #[serde(skip)]
    owed: Vec<Owed>,
}

/// What a piece has come to.
pub(super) enum Joined {
    /// The parcel's start, which has grown.
    Prefix(Vec<u8>),
    Whole(Vec<u8>),
}

impl Window {
    /// The bit for an id, unless that is too old to have one.
    fn bit(&self, id: u8) -> Option<u64> {
        1u64.checked_shl(self.newest.wrapping_sub(id).into())
    }
}

impl Receiver {
    /// Moves the sender's window on to this id, if it is newer. Returns whether it was.
    fn advance(&mut self, from: Station, id: u8) -> bool {
        let is_first = !self.windows.contains_key(&from);
        let window = self.windows.entry(from).or_insert(Window { newest: id, taken: 0 });
        let ahead = id.wrapping_sub(window.newest) as i8;
        if ahead > 0 {
            *window = Window { newest: id, taken: window.taken.checked_shl(ahead as u32).unwrap_or(0) };
            self.partials.retain(|partial| partial.from != from || window.bit(partial.id).is_some());
        }
        is_first || ahead > 0
    }

    fn owe(&mut self, to: Station, id: Option<u8>) {
        self.owed.retain(|owed| (owed.to, owed.id) != (to, id));
        self.owed.drain(..self.owed.len().saturating_sub(MAX_OWED - 1));
        self.owed.push(Owed { to, id, sendings: 0 });
    }

    /// Returns whether what must be stored has changed.
    pub(super) fn probed(&mut self, from: Station, newest: Option<u8>) -> bool {
        self.owe(from, None);
        newest.is_some_and(|id| self.advance(from, id))
    }

    /// Returns whether what must be stored has changed, and what the piece adds.
    pub(super) fn add(
        &mut self,
        from: Station,
        id: u8,
        offset: u32,
        ends: bool,
        bytes: &[u8],
    ) -> (bool, Option<Joined>) {
        let has_advanced = self.advance(from, id);
        let Some((window, bit)) = self.windows.get(&from).and_then(|window| Some((*window, window.bit(id)?))) else {
            return (has_advanced, None);
        };
        self.owe(from, Some(id));
        if window.taken & bit != 0 {
            return (has_advanced, None);
        }
        let known = self.partials.extract_if(.., |partial| (partial.from, partial.id) == (from, id)).next();
        let mut partial =
            known.unwrap_or(Partial { from, id, bytes: Vec::new(), received: Ranges::default(), length: None });
        let (before, end) = (partial.received.prefix(), offset + bytes.len() as u32);
        if offset <= before || partial.received.stretches().len() < MAX_KEPT_STRETCHES {
            partial.bytes.resize(partial.bytes.len().max(end as usize), 0);
            partial.bytes[offset as usize..end as usize].copy_from_slice(bytes);
            partial.received.add(offset..end);
            partial.length = partial.length.or(ends.then_some(end));
        }
        let prefix = partial.received.prefix();
        if let Some(length) = partial.length.filter(|length| prefix >= *length) {
            partial.bytes.truncate(length as usize);
            self.windows.insert(from, Window { taken: window.taken | bit, ..window });
            return (true, Some(Joined::Whole(partial.bytes)));
        }
        let grown = (prefix > before).then(|| Joined::Prefix(partial.bytes[..prefix as usize].to_vec()));
        self.partials.drain(..self.partials.len().saturating_sub(MAX_PARTIALS - 1));
        self.partials.push(partial);
        (has_advanced, grown)
    }

    pub(super) fn owes(&self) -> bool {
        !self.owed.is_empty()
    }

    /// Adds the answers that are due to those whom this link `reaches`: either those not yet sent, or the `repeats`.
    pub(super) fn answer(
        &mut self,
        bundle: &mut Bundle,
        reaches: impl Fn(Station) -> bool,
        by_radio: bool,
        repeats: bool,
    ) {
        for owed in self.owed.iter_mut().filter(|owed| reaches(owed.to) && (owed.sendings > 0) == repeats) {
            let (to, window) = (owed.to, self.windows.get(&owed.to));
            let item = owed.id.map_or(Item::Numbering { to, newest: window.map(|window| window.newest) }, |id| {
                let is_taken = window.is_some_and(|window| window.bit(id).is_some_and(|bit| window.taken & bit != 0));
                let partial = self.partials.iter().filter(|partial| (partial.from, partial.id) == (to, id));
                let stretches = partial.flat_map(|partial| partial.received.stretches()).take(MAX_STRETCHES).cloned();
                Item::Acknowledgement { to, id, stretches: (!is_taken).then(|| stretches.collect()) }
            });
            if bundle.add(item) {
                owed.sendings += if by_radio { SENDINGS_BY_SOUND } else { 1 };
            }
        }
        self.owed.retain(|owed| owed.sendings < SENDINGS_BY_SOUND);
    }
}
