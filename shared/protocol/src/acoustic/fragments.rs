//! Carries an order down in the ship's frames: its head and its course, each in pieces that may arrive in any order.
//!
//! The two travel apart so that a recall never waits behind a long course, and so that the pieces of a course are still
//! good after the head has changed.

use super::CodecError;
use crate::message::{Course, Order, ShortEpoch};

/// For each piece of the head, so many of the course are sent before the head is said again.
const COURSE_PIECES_PER_HEAD: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fragment {
    /// The mark of the course that it is a piece of. Nothing for a piece of the head.
    pub(super) course: Option<u8>,
    pub(super) index: u16,
    pub(super) count: u16,
    pub(super) bytes: Vec<u8>,
}

impl Fragment {
    pub(super) const INDEX_BITS: u32 = 9;

    pub(super) fn split(course: Option<u8>, bytes: &[u8], size: usize) -> Result<Vec<Self>, CodecError> {
        let count = bytes.len().div_ceil(size);
        if count >= 1 << Self::INDEX_BITS {
            return Err(CodecError::OutOfRange { field: "fragments", value: count as f64 });
        }
        let fragment =
            |(index, bytes): (u16, &[u8])| Self { course, index, count: count as u16, bytes: bytes.to_vec() };
        Ok((0..).zip(bytes.chunks(size)).map(fragment).collect())
    }
}

/// The ship's end: says the latest order over and over.
#[derive(Debug)]
pub struct Fragmenter {
    fragment_bytes: usize,
    epoch: Option<u32>,
    head: Vec<Fragment>,
    course: Vec<Fragment>,
    /// The frames sent of this epoch, and the pieces ever sent of a course.
    said: usize,
    said_of_course: usize,
}

impl Fragmenter {
    pub(super) fn new(fragment_bytes: usize) -> Self {
        Self { fragment_bytes, epoch: None, head: Vec::new(), course: Vec::new(), said: 0, said_of_course: 0 }
    }

    /// The next piece to send. The course is left out unless somebody lacks it.
    pub fn next(&mut self, order: &Order, with_course: bool) -> Result<Fragment, CodecError> {
        if self.epoch != Some(order.epoch) {
            let pieces = |course: &Course| Fragment::split(Some(course.mark), &course.pack()?, self.fragment_bytes);
            self.course = order.course.as_ref().map(pieces).transpose()?.unwrap_or_default();
            self.head = Fragment::split(None, &order.pack_head()?, self.fragment_bytes)?;
            (self.epoch, self.said) = (Some(order.epoch), 0);
        }
        let between = if with_course { self.course.len().min(COURSE_PIECES_PER_HEAD * self.head.len()) } else { 0 };
        let place = self.said % (self.head.len() + between);
        self.said += 1;
        Ok(self.head.get(place).cloned().unwrap_or_else(|| {
            self.said_of_course += 1;
            self.course[self.said_of_course % self.course.len()].clone()
        }))
    }
}

/// What a vehicle has made out of the ship's latest order.
#[derive(Clone, Debug, PartialEq)]
pub enum Reassembled {
    Whole(Order),
    /// All but its new course, which is still on the way.
    Head(Order),
}

/// A vehicle's end.
#[derive(Clone, Debug, Default)]
pub struct Reassembly {
    epoch: Option<ShortEpoch>,
    head_pieces: Pieces,
    course_pieces: Pieces,
    /// With the id of its course.
    head: Option<(Order, Option<u32>)>,
    course: Option<Course>,
}

#[derive(Clone, Debug, Default)]
struct Pieces {
    of: Option<u8>,
    bytes: Vec<Option<Vec<u8>>>,
}

impl Pieces {
    /// The whole, once this fragment completes it.
    fn add(&mut self, fragment: Fragment) -> Option<Vec<u8>> {
        if (self.of, self.bytes.len()) != (fragment.course, fragment.count.into()) {
            *self = Self { of: fragment.course, bytes: vec![None; fragment.count.into()] };
        }
        *self.bytes.get_mut(usize::from(fragment.index))? = Some(fragment.bytes);
        self.bytes.iter().all(Option::is_some).then(|| self.bytes.drain(..).flatten().flatten().collect())
    }
}

impl Reassembly {
    /// To be told of every frame from the ship, so that the pieces of a head never outlive their epoch's number.
    pub fn follow(&mut self, epoch: ShortEpoch) {
        if self.epoch.replace(epoch) != Some(epoch) {
            self.head_pieces = Pieces::default();
        }
    }

    /// Returns something if this fragment completes the head or the course. `held` is the vehicle's present order.
    pub fn add(&mut self, fragment: Fragment, held: &Order) -> Option<Reassembled> {
        let vehicles = held.duties.len();
        match fragment.course {
            None => self.head = Some(Order::unpack_head(&self.head_pieces.add(fragment)?, vehicles).ok()?),
            Some(_) => self.course = Some(Course::unpack(&self.course_pieces.add(fragment)?, vehicles).ok()?),
        }
        let (head, course_id) = self.head.clone()?;
        let course = held.course.iter().chain(&self.course).find(|course| Some(course.id) == course_id).cloned();
        Some(if course.is_some() == course_id.is_some() {
            Reassembled::Whole(Order { course, ..head })
        } else {
            Reassembled::Head(head)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::message::{Duty, Line, Member};
    use crate::mission::{Role, Slot, VehicleId};
    use crate::plane::Pose;

    fn order(epoch: u32, course_id: u32, length_m: f64) -> Order {
        let slot = |i: u8| Slot { role: Role::Diver, forward_m: -7.0, starboard_m: 10.0 * f64::from(i), depth_m: 12.0 };
        let course = Course {
            id: course_id,
            mark: 1,
            speed_mps: 1.2,
            current_mps: 0.3,
            turn_radius_m: 40.0,
            settle_m: 12.0,
            start: Pose::default(),
            first_line: 1,
            lines: vec![Line { start: Pose::default(), length_m }; 67],
            members: (0..=255).map(|i| Member { vehicle: VehicleId(i), slot: slot(i) }).collect(),
        };
        Order { epoch, course: Some(course), duties: vec![Duty::Work; 256], ..Order::all_aboard(256) }
    }

    fn hear(fragmenter: &mut Fragmenter, ear: &mut Reassembly, order: &Order, frames: usize) -> Vec<Reassembled> {
        ear.follow(ShortEpoch::of(order.epoch));
        (0..frames).filter_map(|_| ear.add(fragmenter.next(order, true).unwrap(), &Order::all_aboard(256))).collect()
    }

    #[test]
    fn a_recall_arrives_in_the_first_frame_and_the_course_is_not_begun_again_for_it() {
        // 67 lines of 88 bits, 254 members of 9 and two of 65, 172 bits more and the checksum make 1,065 bytes: 22 pieces.
        let (mut fragmenter, mut ear, mut order) = (Fragmenter::new(50), Reassembly::default(), order(5, 5, 300.0));
        hear(&mut fragmenter, &mut ear, &order, 16);
        (order.epoch, order.duties[200]) = (6, Duty::Home);
        assert_eq!(
            hear(&mut fragmenter, &mut ear, &order, 1),
            [Reassembled::Head(Order { course: None, ..order.clone() })]
        );
        // Twelve pieces came before, and the head takes every fourth frame.
        assert!(!hear(&mut fragmenter, &mut ear, &order, 12).contains(&Reassembled::Whole(order.clone())));
        assert_eq!(hear(&mut fragmenter, &mut ear, &order, 1), [Reassembled::Whole(order)]);
    }

    #[test]
    fn pieces_of_two_courses_with_the_same_mark_never_join() {
        let (mut fragmenter, mut ear, later) = (Fragmenter::new(50), Reassembly::default(), order(9, 9, 500.0));
        hear(&mut fragmenter, &mut ear, &order(5, 5, 300.0), 16);
        let wholes: Vec<_> = hear(&mut fragmenter, &mut ear, &later, 60)
            .into_iter()
            .filter(|made| matches!(made, Reassembled::Whole(_)))
            .collect();
        assert!(!wholes.is_empty() && wholes.iter().all(|whole| *whole == Reassembled::Whole(later.clone())));
    }
}
