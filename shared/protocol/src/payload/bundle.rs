//! The items of users' data that go together in one acoustic frame or one radio message, and their bits. Each item begins on
//! a whole byte. `docs/protocol.md` has the same as a table.

use std::ops::Range;

use super::content::MAX_PARCEL_BYTES;
use super::stamp::Stamp;
use crate::acoustic::bits::{Packer, Unpacker, bits_for};
use crate::acoustic::{CodecError, Station};
use crate::mission::{DataChannel, Level, Mission, VehicleId};
use crate::time::Time;

const MAX_ITEMS: usize = 48;
/// An acknowledgement names so many stretches of a parcel at most.
pub(super) const MAX_STRETCHES: usize = 3;

const KIND_BITS: u32 = 2;
const PIECE: u64 = 0;
const ACKNOWLEDGEMENT: u64 = 1;
const READINGS: u64 = 2;
const NUMBERING: u64 = 3;
/// The orders of the codes for a place in a parcel, and for a piece's length.
const OFFSET_ORDER: u32 = 8;
const LENGTH_ORDER: u32 = 5;

/// The sender is whoever sent the bundle. A parcel's `id` counts those between one sender and one receiver, and wraps.
#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    Piece {
        to: Station,
        id: u8,
        offset: u32,
        ends: bool,
        bytes: Vec<u8>,
    },
    /// What has come of a parcel. `None` means all of it.
    Acknowledgement {
        to: Station,
        id: u8,
        stretches: Option<Vec<Range<u32>>>,
    },
    /// For the ship.
    Readings(Readings),
    /// Asks for [`Self::Numbering`], and says which id the sender has used last, if it knows.
    Probe {
        to: Station,
        newest: Option<u8>,
    },
    /// The newest id that the sender of this has heard from `to`.
    Numbering {
        to: Station,
        newest: Option<u8>,
    },
}

/// Values that were measured together.
#[derive(Clone, Debug, PartialEq)]
pub struct Readings {
    pub stamp: Stamp,
    /// Each with its place in the mission's channels.
    pub levels: Vec<(usize, Level)>,
}

/// A bundle that is being filled.
pub struct Bundle<'a> {
    mission: &'a Mission,
    room: usize,
    items: Vec<Item>,
}

impl Item {
    pub fn to(&self) -> Station {
        match *self {
            Self::Piece { to, .. }
            | Self::Acknowledgement { to, .. }
            | Self::Probe { to, .. }
            | Self::Numbering { to, .. } => to,
            Self::Readings(_) => Station::Ship,
        }
    }
}

impl<'a> Bundle<'a> {
    /// The room in a radio message. With one at each tick, that is 5 kB/s, which leaves even a poor link free for reports.
    pub const RADIO_BYTES: usize = 1024;

    pub fn new(mission: &'a Mission, room: usize) -> Self {
        Self { mission, room, items: Vec::new() }
    }

    /// About how many bytes of each frame the mission's channels need, where frames are `period_s` apart.
    pub fn needed_for_readings(mission: &Mission, period_s: f64) -> usize {
        let sent = || mission.channels.iter().filter(|channel| channel.is_sent());
        // Channels with the same period and lag are taken to be read together, and so to share a stamp.
        let is_alike =
            |one: &DataChannel, other: &DataChannel| (one.every_s, one.lag_s) == (other.every_s, other.lag_s);
        let head_bits = f64::from(KIND_BITS + Stamp::USUAL_BITS) + sent().count() as f64;
        let mean_bits = sent().map(|one| {
            (f64::from(level_bits(one)) + head_bits / sent().filter(|other| is_alike(one, other)).count() as f64)
                * period_s
                / one.every_s
        });
        let least_bits = sent().map(|channel| head_bits + f64::from(level_bits(channel))).fold(0.0, f64::max);
        (mean_bits.sum::<f64>().max(least_bits) / 8.0).ceil() as usize
    }

    /// Whether it fitted.
    pub(super) fn add(&mut self, item: Item) -> bool {
        self.items.push(item);
        let fits = self.room_left().is_some();
        self.items.pop_if(|_| !fits);
        fits
    }

    /// Whether it fitted. Readings with the same stamp share it.
    pub fn add_reading(&mut self, stamp: Stamp, channel: usize, level: Level) -> bool {
        let is_open = |item: &mut Item| matches!(item, Item::Readings(known) if known.stamp == stamp && known.levels.iter().all(|(other, _)| *other != channel));
        let before = self.items.pop_if(is_open);
        let mut levels = if let Some(Item::Readings(known)) = &before { known.levels.clone() } else { Vec::new() };
        levels.push((channel, level));
        let fits = self.add(Item::Readings(Readings { stamp, levels }));
        self.items.extend(before.filter(|_| !fits));
        fits
    }

    /// Adds as much of this stretch of a parcel as fits, and returns how much that was.
    pub(super) fn add_piece(&mut self, to: Station, id: u8, parcel: &[u8], stretch: Range<u32>) -> u32 {
        let piece = |length: u32| {
            let (offset, end) = (stretch.start, (stretch.start + length) as usize);
            Item::Piece { to, id, offset, ends: end == parcel.len(), bytes: parcel[offset as usize..end].to_vec() }
        };
        self.items.push(piece(0));
        let length = self.room_left().unwrap_or(0).min(stretch.len()) as u32;
        self.items.pop();
        self.items.extend((length > 0).then(|| piece(length)));
        length
    }

    fn room_left(&self) -> Option<usize> {
        self.room.checked_sub(self.pack().ok().filter(|_| self.items.len() <= MAX_ITEMS)?.len())
    }

    /// Empty if nothing was added.
    pub fn finish(self) -> Vec<u8> {
        self.pack().unwrap_or_default()
    }

    fn pack(&self) -> Result<Vec<u8>, CodecError> {
        let mut out = Packer::new();
        for (index, item) in self.items.iter().enumerate() {
            pack_item(self.mission, item, index + 1 == self.items.len(), &mut out)?;
            out.align()?;
        }
        out.finish()
    }

    pub fn unpack(mission: &Mission, now: Time, bytes: &[u8]) -> Result<Vec<Item>, CodecError> {
        let (input, mut items) = (&mut Unpacker::new(bytes), Vec::new());
        while input.bits_left() > 0 {
            (items.len() < MAX_ITEMS && bytes.len() <= Self::RADIO_BYTES).then_some(()).ok_or(CodecError::Length)?;
            items.push(unpack_item(mission, now, input)?);
            input.align()?;
        }
        Ok(items)
    }
}

/// A level is one of the channel's steps, or either flag.
fn level_bits(channel: &DataChannel) -> u32 {
    bits_for(channel.steps() as usize + 3)
}

fn pack_item(mission: &Mission, item: &Item, is_last: bool, out: &mut Packer) -> Result<(), CodecError> {
    let head = |out: &mut Packer, kind: u64| {
        out.whole("kind", KIND_BITS, kind)?;
        out.flag(item.to() != Station::Ship)?;
        let Station::Vehicle(to) = item.to() else { return Ok(()) };
        out.whole("vehicle", bits_for(mission.vehicles.len()), to.0.into())
    };
    match item {
        Item::Piece { id, offset, ends, bytes, .. } => {
            head(out, PIECE)?;
            out.whole("id", 8, (*id).into())?;
            out.count(OFFSET_ORDER, *offset)?;
            out.flag(*ends)?;
            // The last item needs no length.
            out.flag(is_last)?;
            if !is_last {
                out.count(LENGTH_ORDER, bytes.len() as u32)?;
            }
            out.align()?;
            out.bytes(bytes)
        }
        Item::Acknowledgement { id, stretches, .. } => {
            head(out, ACKNOWLEDGEMENT)?;
            out.whole("id", 8, (*id).into())?;
            out.flag(stretches.is_some())?;
            let Some(stretches) = stretches else { return Ok(()) };
            out.whole("stretches", bits_for(MAX_STRETCHES + 1), stretches.len() as u64)?;
            stretches
                .iter()
                .flat_map(|it| [it.start, it.len() as u32])
                .try_for_each(|count| out.count(OFFSET_ORDER, count))
        }
        Item::Readings(Readings { stamp, levels }) => {
            out.whole("kind", KIND_BITS, READINGS)?;
            stamp.pack(mission, out)?;
            for (index, channel) in mission.channels.iter().enumerate().filter(|(_, channel)| channel.is_sent()) {
                let code = levels.iter().find(|(of, _)| *of == index).map(|(_, level)| match *level {
                    Level::Below => 0,
                    Level::Above => 1,
                    Level::Steps(steps) => 2 + u64::from(steps),
                });
                out.flag(code.is_some())?;
                code.into_iter().try_for_each(|code| out.whole("level", level_bits(channel), code))?;
            }
            Ok(())
        }
        Item::Probe { newest, .. } | Item::Numbering { newest, .. } => {
            head(out, NUMBERING)?;
            out.flag(matches!(item, Item::Probe { .. }))?;
            out.flag(newest.is_some())?;
            out.whole("id", 8, newest.unwrap_or(0).into())
        }
    }
}

fn unpack_item(mission: &Mission, now: Time, input: &mut Unpacker) -> Result<Item, CodecError> {
    let kind = input.whole(KIND_BITS)?;
    if kind == READINGS {
        return unpack_readings(mission, now, input).map(Item::Readings);
    }
    let to = match input.flag()? {
        false => Station::Ship,
        true => match input.whole(bits_for(mission.vehicles.len()))? {
            index if index < mission.vehicles.len() as u64 => Station::Vehicle(VehicleId(index as u8)),
            _ => return Err(CodecError::Meaningless("vehicle")),
        },
    };
    let stretch = |start: u32, length: usize| match (start as usize).saturating_add(length) {
        end @ ..=MAX_PARCEL_BYTES => Ok(start..end as u32),
        _ => Err(CodecError::Length),
    };
    Ok(match kind {
        PIECE => {
            let (id, offset, ends) = (input.whole(8)? as u8, input.count(OFFSET_ORDER)?, input.flag()?);
            let length = if input.flag()? { input.bits_left() / 8 } else { input.count(LENGTH_ORDER)? as usize };
            input.align()?;
            Item::Piece { to, id, offset, ends, bytes: input.bytes(stretch(offset, length)?.len())? }
        }
        ACKNOWLEDGEMENT => {
            let (id, is_partial) = (input.whole(8)? as u8, input.flag()?);
            let count = if is_partial { input.whole(bits_for(MAX_STRETCHES + 1))? } else { 0 };
            let stretches =
                (0..count).map(|_| stretch(input.count(OFFSET_ORDER)?, input.count(OFFSET_ORDER)? as usize));
            Item::Acknowledgement { to, id, stretches: is_partial.then_some(stretches.collect::<Result<_, _>>()?) }
        }
        _ => {
            let (is_probe, newest) = (input.flag()?, input.flag()?.then_some(input.whole(8)? as u8));
            if is_probe { Item::Probe { to, newest } } else { Item::Numbering { to, newest } }
        }
    })
}

fn unpack_readings(mission: &Mission, now: Time, input: &mut Unpacker) -> Result<Readings, CodecError> {
    let (stamp, mut levels) = (Stamp::unpack(mission, now, input)?, Vec::new());
    for (index, channel) in mission.channels.iter().enumerate().filter(|(_, channel)| channel.is_sent()) {
        if input.flag()? {
            let level = match input.whole(level_bits(channel))? {
                0 => Level::Below,
                1 => Level::Above,
                code if code - 2 <= channel.steps().into() => Level::Steps((code - 2) as u32),
                _ => return Err(CodecError::Meaningless("level")),
            };
            levels.push((index, level));
        }
    }
    Ok(Readings { stamp, levels })
}
