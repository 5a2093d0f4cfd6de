//! The acoustic link: who speaks when, what a frame holds, and how it is known to be the fleet's own.

mod answers;
mod axis;
pub(crate) mod bits;
mod chirps;
mod filter;
mod fragments;
mod frame;
mod layout;
mod order;
mod outbox;
mod retagger;
mod schedule;
mod sections;
mod tag;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use answers::Answers;
pub use bits::CodecError;
pub use chirps::Chirps;
pub use filter::{Listener, ReplayFilter};
pub use fragments::{Fragment, Fragmenter, Reassembled, Reassembly};
pub use frame::{Frame, RangingReply, Section, Subject, UsblFix};
pub use layout::MAX_REPLIES;
pub use outbox::Outbox;
pub use retagger::{LogRetagger, PUBLIC_KEY};
pub use schedule::{Schedule, Station, TdmaSlot};
pub use tag::FleetKey;

use crate::mission::Mission;
use crate::time::Time;
use layout::{Layout, TAG_BYTES};
use tag::Tagger;

/// How far behind the fleet's a clock may be for frames alone to set it. Searching that far takes a few milliseconds.
const MAX_CLOCK_LAG_S: f64 = 3600.0;

/// How much further off than its slot a neighbour is usually allowed to be, for its uncertainty and its report's age.
const NEIGHBOUR_DOUBT_M: f64 = 20.0;

/// Bytes for a modem to send, beginning at a set time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Transmission {
    /// On the sender's own clock, and at least [`Schedule::NOTICE_S`] less a tick ahead.
    pub at: Time,
    pub kind: FrameKind,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FrameKind {
    Status,
    /// A status with answers for two-way ranging.
    Ranging,
    Ship,
    Order,
    Usbl,
    Stick,
    /// A status with the strongest reading so far, or with an obstacle.
    Summary,
    /// A status with nothing after it but users' data.
    Payload,
    /// No bytes: see [`Chirps`].
    Chirp,
}

impl FrameKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Status => "status",
            Self::Ranging => "ranging",
            Self::Ship => "ship",
            Self::Order => "order",
            Self::Usbl => "usbl",
            Self::Stick => "stick",
            Self::Summary => "summary",
            Self::Payload => "payload",
            Self::Chirp => "chirp",
        }
    }
}

/// Bytes that a modem received.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reception {
    /// When the frame's start arrived, on the receiver's own clock.
    pub at: Time,
    pub bytes: Vec<u8>,
}

/// One sortie's acoustic channel, as every member of the fleet derives it.
#[derive(Clone, Debug)]
pub struct Channel {
    schedule: Schedule,
    layout: Layout,
    tagger: Tagger,
}

impl Channel {
    pub fn new(mission: &Mission, sortie: Uuid, key: &FleetKey) -> Self {
        Self { schedule: Schedule::new(mission), layout: Layout::new(mission), tagger: Tagger::new(key, sortie) }
    }

    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The size of a plain status, tag included.
    pub fn status_bytes(mission: &Mission) -> usize {
        Layout::new(mission).vehicle_status_bits().div_ceil(8) as usize + TAG_BYTES
    }

    /// The most answers that one frame carries.
    pub fn max_replies(&self) -> usize {
        self.layout.max_replies
    }

    /// Cuts orders to this channel's frames. Where boats relay, a piece must fit in their frames as well as the ship's.
    pub fn fragmenter(&self, sender: Station) -> Fragmenter {
        let (layout, relays) = (&self.layout, self.schedule.has_roll_call());
        let before_bits = if relays { layout.vehicle_status_bits() } else { layout.ship_status_bits() };
        let stagger = if let Station::Vehicle(id) = sender { id.index() + 1 } else { 0 };
        Fragmenter::new(layout.fragment_bytes(before_bits), stagger)
    }

    /// Takes sections from an outbox, most urgent first, until a frame in this TDMA slot is full.
    pub fn fill(&self, slot: TdmaSlot, outbox: &mut Outbox<Subject, Section>) -> Vec<Section> {
        let (layout, sent) = (&self.layout, self.schedule.start(slot));
        let status_bits =
            if self.schedule.is_ship_slot(slot) { layout.ship_status_bits() } else { layout.vehicle_status_bits() };
        let bytes = if self.schedule.is_long_slot(slot) { layout.max_bytes } else { layout.vehicle_bytes() };
        let (mut room_bits, mut sections) = ((8 * (bytes - TAG_BYTES) as u32).saturating_sub(status_bits), Vec::new());
        while let Some(section) =
            outbox.next_that(sent, |it| layout.bits_of(it, sent).is_some_and(|bits| bits <= room_bits))
        {
            room_bits -= layout.bits_of(&section, sent).unwrap_or(room_bits);
            sections.push(section);
        }
        sections
    }

    /// How many bytes of users' data fit after what the frame holds already. `next_m` is the furthest that whoever has the next
    /// TDMA slot can be.
    ///
    /// A slot waits for sound to cross the whole site. But a frame is past every receiver before the next one reaches it, if
    /// only it is past the next speaker when that begins. So the nearer that one is, the more of the wait can be filled.
    pub fn payload_room(&self, mission: &Mission, slot: TdmaSlot, frame: &Frame, next_m: f64) -> usize {
        let before = self.layout.bytes_before_payload(frame, self.schedule.start(slot));
        longest_frame(mission, &self.schedule, &self.layout, slot, next_m).saturating_sub(before + TAG_BYTES)
    }

    /// The same for a plain status, while a team is in formation. Among several teams, the next speaker may be anywhere.
    pub fn usual_payload_room(mission: &Mission) -> usize {
        let (schedule, layout) = (Schedule::new(mission), Layout::new(mission));
        let widest_m =
            mission.slots().flat_map(|one| mission.slots().map(|other| one.distance_m(other))).fold(0.0, f64::max);
        let next_m =
            if mission.teams.len() == 1 && widest_m > 0.0 { widest_m + NEIGHBOUR_DOUBT_M } else { f64::INFINITY };
        let slot = (0..).map(TdmaSlot).find(|&slot| !schedule.is_long_slot(slot)).unwrap_or(TdmaSlot(0));
        longest_frame(mission, &schedule, &layout, slot, next_m).saturating_sub(Self::status_bytes(mission) + 1)
    }

    /// Whether a frame can state this position.
    pub fn can_state(&self, position: crate::plane::Vec2) -> bool {
        self.layout.holds(position)
    }

    /// Whether this place is near enough to the mission's work for the fleet to be sent there.
    pub fn is_on_site(&self, position: crate::plane::Vec2) -> bool {
        self.layout.is_on_site(position)
    }

    /// How far out a frame's statement of this position may be, on each axis.
    pub fn rounding_m(&self, position: crate::plane::Vec2) -> f64 {
        self.layout.rounding_m(position)
    }

    pub fn seal(&self, tdma_slot: TdmaSlot, frame: &Frame) -> Result<(FrameKind, Vec<u8>), CodecError> {
        let mut bytes = self.layout.pack(frame, self.schedule.start(tdma_slot))?;
        self.tagger.cipher(tdma_slot, frame, &mut bytes);
        bytes.extend(self.tagger.tag(tdma_slot, &bytes));
        Ok((frame.kind(), bytes))
    }

    /// Finds the turn in which a frame was sent, by the tag that fits. `arrived` is on the fleet's clock.
    pub fn open(&self, arrived: Time, bytes: &[u8]) -> Result<(TdmaSlot, Frame), CodecError> {
        if !(TAG_BYTES + 1..=self.layout.max_bytes).contains(&bytes.len()) {
            return Err(CodecError::Length);
        }
        let (body, tag) = bytes.split_at(bytes.len() - TAG_BYTES);
        // A neighbouring turn is tried too: the sender may be further off than planned, or a clock a little out.
        let now = self.schedule.slot_at(arrived);
        let tdma_slots = [now, now.shifted(-1), now.shifted(1)];
        let tdma_slot =
            tdma_slots.into_iter().find(|&tdma_slot| self.tagger.fits(tdma_slot, body, tag)).ok_or(CodecError::Tag)?;
        let unpack = |body: &[u8]| match self.schedule.is_ship_slot(tdma_slot) {
            true => self.layout.unpack_ship(body, self.schedule.start(tdma_slot)),
            false => self.layout.unpack_vehicle(body, self.schedule.start(tdma_slot)),
        };
        let frame = unpack(body)?;
        if frame.payload().is_none() {
            return Ok((tdma_slot, frame));
        }
        let mut plain = body.to_vec();
        self.tagger.cipher(tdma_slot, &frame, &mut plain);
        Ok((tdma_slot, unpack(&plain)?))
    }

    /// The turn whose tag fits this frame, among those of the hour after `arrived`.
    fn later_slot(&self, arrived: Time, bytes: &[u8]) -> Option<TdmaSlot> {
        let (body, tag) = bytes.split_at(bytes.len().checked_sub(TAG_BYTES)?);
        let [first, last] = [arrived, arrived + MAX_CLOCK_LAG_S].map(|time| self.schedule.slot_at(time).0);
        (first..=last).map(TdmaSlot).find(|&tdma_slot| self.tagger.fits(tdma_slot, body, tag))
    }
}

fn longest_frame(mission: &Mission, schedule: &Schedule, layout: &Layout, slot: TdmaSlot, next_m: f64) -> usize {
    let airtime_s = schedule.usable_s(slot) - next_m / mission.acoustic.sound.slowest();
    let assured = if schedule.is_long_slot(slot) { layout.max_bytes } else { layout.vehicle_bytes() };
    (assured..=layout.max_bytes).rfind(|&bytes| mission.acoustic.airtime_s(bytes) <= airtime_s).unwrap_or(assured)
}

#[cfg(test)]
mod tests;
