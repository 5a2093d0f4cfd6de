//! Carries an order down by sound: its head and each team's itinerary, in pieces that may arrive in any order and from
//! any sender.
//!
//! The two travel apart so that a recall never waits behind a long course, and so that the pieces of an itinerary are
//! still good after the head has changed.

use super::bits::{CodecError, Packer, Unpacker};
use crate::message::{Assignment, Order, ShortEpoch, Tasking};
use crate::mission::{MAX_TEAMS, Mission, TeamId, VehicleId};

/// For each piece of the head, this many pieces of itineraries are sent before the head is repeated.
const PIECES_PER_HEAD: usize = 3;
const INDEX_BITS: u32 = 9;
const TEAM_BITS: u32 = MAX_TEAMS.trailing_zeros();

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fragment {
    /// Whose itinerary it is a piece of. `None` for a piece of the head.
    team: Option<TeamId>,
    /// The head's epoch, or the itinerary's revision.
    version: ShortEpoch,
    index: u16,
    count: u16,
    bytes: Vec<u8>,
}

impl Fragment {
    /// All that a fragment holds besides its bytes.
    pub(super) const OVERHEAD_BYTES: usize = (1 + TEAM_BITS + ShortEpoch::BITS + 2 * INDEX_BITS).div_ceil(8) as usize;

    fn split(team: Option<TeamId>, version: u32, bytes: &[u8], size: usize) -> Result<Vec<Self>, CodecError> {
        let (count, version) = (bytes.len().div_ceil(size), ShortEpoch::of(version));
        if count >= 1 << INDEX_BITS {
            return Err(CodecError::OutOfRange { field: "fragments", value: count as f64 });
        }
        let fragment =
            |(index, bytes): (u16, &[u8])| Self { team, version, index, count: count as u16, bytes: bytes.to_vec() };
        Ok((0..).zip(bytes.chunks(size)).map(fragment).collect())
    }

    pub(super) fn pack(&self, out: &mut Packer) -> Result<(), CodecError> {
        out.flag(self.team.is_some())?;
        out.whole("team", TEAM_BITS, self.team.unwrap_or_default().0.into())?;
        out.whole("version", ShortEpoch::BITS, self.version.0.into())?;
        out.whole("fragment", INDEX_BITS, self.index.into())?;
        out.whole("fragments", INDEX_BITS, self.count.into())?;
        out.bytes(&self.bytes)
    }

    pub(super) fn unpack(input: &mut Unpacker) -> Result<Self, CodecError> {
        Ok(Self {
            team: input.flag()?.then_some(TeamId(input.whole(TEAM_BITS)? as u8)),
            version: ShortEpoch(input.whole(ShortEpoch::BITS)? as u8),
            index: input.whole(INDEX_BITS)? as u16,
            count: input.whole(INDEX_BITS)? as u16,
            bytes: input.bytes(input.bits_left() / 8)?,
        })
    }
}

/// The sending end, on the ship or on a boat that relays: repeats the latest order, piece by piece.
#[derive(Debug)]
pub struct Fragmenter {
    fragment_bytes: usize,
    /// Senders start at different pieces, so that one round of them carries as many different ones as it can.
    stagger: usize,
    epoch: Option<u32>,
    head: Vec<Fragment>,
    /// Of each team's itinerary.
    pieces: Vec<Vec<Fragment>>,
    /// The frames sent of this epoch, and the pieces ever sent of itineraries.
    sent: usize,
    pieces_sent: usize,
}

impl Fragmenter {
    pub(super) fn new(fragment_bytes: usize, stagger: usize) -> Self {
        Self {
            fragment_bytes,
            stagger,
            epoch: None,
            head: Vec::new(),
            pieces: Vec::new(),
            sent: 0,
            pieces_sent: stagger,
        }
    }

    /// The next piece to send. An itinerary is left out unless somebody in its team `lacks` it.
    pub fn next(&mut self, order: &Order, lacks: impl Fn(TeamId) -> bool) -> Result<Fragment, CodecError> {
        if self.epoch != Some(order.epoch) {
            let split = |(team, it): (u8, &Assignment)| match it.itinerary.is_empty() {
                true => Ok(Vec::new()),
                false => Fragment::split(Some(TeamId(team)), it.revision, &it.pack_itinerary()?, self.fragment_bytes),
            };
            self.pieces = (0..).zip(&order.assignments).map(split).collect::<Result<_, _>>()?;
            self.head = Fragment::split(None, order.epoch, &order.pack_head()?, self.fragment_bytes)?;
            (self.epoch, self.sent) = (Some(order.epoch), self.stagger);
        }
        let wanted = (0..).map(TeamId).zip(&self.pieces).filter(|(team, _)| lacks(*team));
        let pieces: Vec<&Fragment> = wanted.flat_map(|(_, pieces)| pieces).collect();
        let place = self.sent % (self.head.len() + pieces.len().min(PIECES_PER_HEAD * self.head.len()));
        self.sent += 1;
        Ok(self.head.get(place).cloned().unwrap_or_else(|| {
            self.pieces_sent += 1;
            pieces[self.pieces_sent % pieces.len()].clone()
        }))
    }
}

/// What a vehicle has put together of the ship's latest order.
#[derive(Clone, Debug, PartialEq)]
pub enum Reassembled {
    Whole(Order),
    /// All but its team's new itinerary, which is still on the way.
    Head(Order),
}

/// The receiving end. It collects only its own team's itinerary.
#[derive(Clone, Debug, Default)]
pub struct Reassembly {
    head_pieces: Pieces,
    itinerary_pieces: Pieces,
    head: Option<Order>,
    /// With its team and its revision.
    itinerary: Option<(TeamId, u32, Vec<Tasking>)>,
}

#[derive(Clone, Debug, Default)]
struct Pieces {
    of: Option<(Option<TeamId>, ShortEpoch)>,
    bytes: Vec<Option<Vec<u8>>>,
}

impl Pieces {
    /// The whole, once this fragment completes it.
    fn add(&mut self, fragment: Fragment) -> Option<Vec<u8>> {
        let of = Some((fragment.team, fragment.version));
        if (self.of, self.bytes.len()) != (of, fragment.count.into()) {
            *self = Self { of, bytes: vec![None; fragment.count.into()] };
        }
        *self.bytes.get_mut(usize::from(fragment.index))? = Some(fragment.bytes);
        self.bytes.iter().all(Option::is_some).then(|| self.bytes.drain(..).flatten().flatten().collect())
    }
}

impl Reassembly {
    /// To be told the epoch in every frame from the ship, so that the pieces of a head never outlive its number.
    pub fn follow(&mut self, epoch: ShortEpoch) {
        if self.head_pieces.of != Some((None, epoch)) {
            self.head_pieces = Pieces::default();
        }
    }

    /// Returns something if this fragment completes the head or the itinerary. `held` is the vehicle's present order.
    pub fn add(&mut self, fragment: Fragment, mission: &Mission, me: VehicleId, held: &Order) -> Option<Reassembled> {
        self.head.take_if(|head| head.epoch <= held.epoch);
        match fragment.team {
            None => {
                let head = Order::unpack_head(&self.head_pieces.add(fragment)?, mission).ok()?;
                self.head = self.head.take().filter(|known| known.epoch > head.epoch).or(Some(head));
            }
            Some(team) if team == self.head.as_ref().unwrap_or(held).team_of(mission, me) => {
                let (revision, taskings) =
                    Assignment::unpack_itinerary(&self.itinerary_pieces.add(fragment)?, mission, team).ok()?;
                self.itinerary = Some((team, revision, taskings));
            }
            Some(_) => return None,
        }
        let mut order = self.head.clone()?;
        let team = order.team_of(mission, me);
        let (new, old) = (&mut order.assignments[team.index()], &held.assignments[team.index()]);
        match &self.itinerary {
            _ if new.revision == 0 => {}
            _ if old.revision == new.revision && !old.itinerary.is_empty() => new.itinerary = old.itinerary.clone(),
            Some((of, revision, taskings)) if (*of, *revision) == (team, new.revision) => {
                new.itinerary = taskings.clone()
            }
            _ => return Some(Reassembled::Head(order)),
        }
        Some(Reassembled::Whole(order))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::message::{Course, Duty, Line, Member};
    use crate::mission::{Role, Slot, StepId};
    use crate::plane::Pose;

    fn two_teams() -> Mission {
        crate::testing::mission(include_str!("../../../../scenarios/two-teams.toml"))
    }

    /// Both teams have a course of 67 lines.
    fn order(epoch: u32, length_m: f64) -> Order {
        let assignment = |team: u8| {
            let slot = Slot { role: Role::Leader, forward_m: 0.0, starboard_m: 0.0, depth_m: 0.0 };
            let course = Course {
                altitude_m: None,
                id: epoch,
                team: TeamId(team),
                mark: 1,
                speed_mps: 1.2,
                current_mps: 0.3,
                turn_radius_m: 40.0,
                settle_m: 12.0,
                stay_s: 0.0,
                overlap_m: 6.0,
                start: Pose::default(),
                first_line: 1,
                lines: vec![Line { depths_m: None, start: Pose::default(), length_m }; 67],
                members: vec![Member { vehicle: VehicleId(4 * team), slot }],
            };
            Assignment {
                revision: epoch,
                itinerary: vec![Tasking { step: Some(StepId(0)), course: Some(course) }],
                ..Assignment::default()
            }
        };
        let order = Order {
            epoch,
            duties: vec![Duty::Work; 7],
            assignments: vec![assignment(0), assignment(1)],
            ..Order::all_aboard(&two_teams())
        };
        order.as_packed(&two_teams()).unwrap()
    }

    /// What the first vehicle of the first team makes of so many frames.
    fn hear(
        sender: &mut Fragmenter,
        pieces: &mut Reassembly,
        order: &Order,
        frames: usize,
        lacks: fn(TeamId) -> bool,
    ) -> Vec<Reassembled> {
        let (mission, held) = (two_teams(), Order::all_aboard(&two_teams()));
        (0..frames)
            .filter_map(|_| pieces.add(sender.next(order, lacks).unwrap(), &mission, VehicleId(0), &held))
            .collect()
    }

    #[test]
    fn a_recall_arrives_in_the_first_frame_and_the_course_is_not_begun_again_for_it() {
        // 67 lines of 88 bits are 737 bytes. With the rest of the course and the checksum, that is 16 pieces of 50.
        let (mut sender, mut pieces, mut order) = (Fragmenter::new(50, 0), Reassembly::default(), order(5, 300.0));
        let mut hear = |order: &Order, frames| hear(&mut sender, &mut pieces, order, frames, |team| team == TeamId(0));
        hear(&order, 16);
        (order.epoch, order.duties[2]) = (6, Duty::Home);
        assert!(matches!(&hear(&order, 1)[..], [Reassembled::Head(head)] if head.duties == order.duties));
        // Twelve pieces came before, and the head takes every fourth frame.
        let whole = Reassembled::Whole(order.for_team(TeamId(0)));
        assert!(!hear(&order, 4).contains(&whole));
        assert_eq!(hear(&order, 1), [whole]);
    }

    #[test]
    fn pieces_of_two_teams_or_of_two_revisions_with_the_same_low_bits_never_join() {
        let (mut sender, mut pieces, later) = (Fragmenter::new(50, 0), Reassembly::default(), order(5 + 32, 500.0));
        hear(&mut sender, &mut pieces, &order(5, 300.0), 12, |_| true);
        let mut wholes = hear(&mut sender, &mut pieces, &later, 120, |_| true);
        wholes.retain(|made| matches!(made, Reassembled::Whole(_)));
        assert!(
            !wholes.is_empty() && wholes.iter().all(|whole| *whole == Reassembled::Whole(later.for_team(TeamId(0))))
        );
    }
}
