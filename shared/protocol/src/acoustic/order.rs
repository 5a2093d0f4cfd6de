//! An order packed to the bit, to go down in fragments.

use super::bits::{CodecError, Field, Packer, Unpacker};
use crate::message::{Aim, Answer, Course, Duty, Line, Member, Order, Reply, Signal, Stage};
use crate::mission::{Role, Slot, VehicleId};
use crate::plane::{Pose, Vec2};

const PLACE: Field = Field::about("a place's distance from the origin", 0.0, 0.05, 23);
const LENGTH: Field = Field::new("a line's length_m", 0.0, 0.05, 22);
const SPEED: Field = Field::new("speed_mps", 0.0, 0.01, 10);
const RADIUS: Field = Field::new("turn_radius_m", 1.0, 0.5, 15);
const SETTLE: Field = Field::new("settle_m", 0.0, 1.0, 8);
const OFFSET: Field = Field::about("a slot's offset", 0.0, 0.01, 19);
const DEPTH: Field = Field::new("depth_m", 0.0, 0.1, 16);
/// A metre across at 300 km.
const HEADING_BITS: u32 = 20;
const EPOCH_BITS: u32 = 24;
const PLAIN_DUTIES: [Duty; 8] =
    [Duty::Aboard, Duty::Work, Duty::Hold, Duty::Surface, Duty::Home, Duty::Pilot, Duty::Dock, Duty::Disarm];

impl Order {
    /// All but the course, which is only named.
    pub(super) fn pack_head(&self) -> Result<Vec<u8>, CodecError> {
        let mut out = Packer::new();
        out.whole("epoch", EPOCH_BITS, self.epoch.into())?;
        out.choice(&Stage::ALL, &self.stage)?;
        out.flag(self.hold)?;
        self.duties.chunk_by(|a, b| a == b).try_for_each(|run| pack_duties(&mut out, run))?;
        out.flag(self.course.is_some())?;
        self.course.iter().try_for_each(|course| out.whole("course", EPOCH_BITS, course.id.into()))?;
        pack_aim(&mut out, self.aim)?;
        for reply in &self.replies {
            out.flag(true)?;
            out.whole("vehicle", 8, reply.vehicle.0.into())?;
            out.whole("epoch", EPOCH_BITS, reply.epoch.into())?;
            out.choice(&Answer::ALL, &reply.answer)?;
        }
        out.flag(false)?;
        out.finish()
    }

    /// The order without its course, and that course's id.
    pub(super) fn unpack_head(bytes: &[u8], vehicles: usize) -> Result<(Self, Option<u32>), CodecError> {
        let input = &mut Unpacker::new(bytes);
        let (epoch, stage, hold) =
            (input.whole(EPOCH_BITS)? as u32, input.choice("stage", &Stage::ALL)?, input.flag()?);
        let duties = unpack_duties(input, vehicles)?;
        let course_id = if input.flag()? { Some(input.whole(EPOCH_BITS)? as u32) } else { None };
        let (aim, replies) = (unpack_aim(input)?, unpack_replies(input)?);
        input.finish()?;
        Ok((Self { epoch, stage, hold, duties, course: None, aim, replies }, course_id))
    }

    /// The order as a diver would unpack it. Sent so on both links, it gives every vehicle the very same plan.
    pub fn as_packed(&self, vehicles: usize) -> Result<Self, CodecError> {
        if self.duties.len() != vehicles {
            return Err(CodecError::Length);
        }
        let course = self.course.as_ref().map(|course| Course::unpack(&course.pack()?, vehicles)).transpose()?;
        Ok(Self { course, ..Self::unpack_head(&self.pack_head()?, vehicles)?.0 })
    }
}

impl Course {
    /// A longer mission is flown as several courses.
    pub const MAX_LINES: usize = 255;

    /// It ends in a CRC-32: the marks of courses recur, and pieces of two must never pass for one.
    pub(super) fn pack(&self) -> Result<Vec<u8>, CodecError> {
        let mut out = Packer::new();
        out.whole("course", EPOCH_BITS, self.id.into())?;
        out.whole("mark", 2, self.mark.into())?;
        out.real(&SPEED, self.speed_mps)?;
        out.real(&SPEED, self.current_mps)?;
        out.real(&RADIUS, self.turn_radius_m)?;
        out.real(&SETTLE, self.settle_m)?;
        pack_pose(&mut out, self.start)?;
        out.whole("first_line", 20, self.first_line.into())?;
        out.whole("lines", 8, self.lines.len() as u64)?;
        for line in &self.lines {
            pack_pose(&mut out, line.start)?;
            out.real(&LENGTH, line.length_m)?;
        }
        out.whole("members", 9, self.members.len() as u64)?;
        (0..self.members.len()).try_for_each(|i| pack_member(&mut out, &self.members[i], &self.members[..i]))?;
        let mut bytes = out.finish()?;
        bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
        Ok(bytes)
    }

    pub(super) fn unpack(bytes: &[u8], vehicles: usize) -> Result<Self, CodecError> {
        let (bytes, checksum) = bytes.split_last_chunk().ok_or(CodecError::Length)?;
        let input = &mut Unpacker::new(bytes);
        let mut course = Self {
            id: input.whole(EPOCH_BITS)? as u32,
            mark: input.whole(2)? as u8,
            speed_mps: input.real(&SPEED)?,
            current_mps: input.real(&SPEED)?,
            turn_radius_m: input.real(&RADIUS)?,
            settle_m: input.real(&SETTLE)?,
            start: unpack_pose(input)?,
            first_line: input.whole(20)? as u32,
            lines: (0..input.whole(8)?)
                .map(|_| Ok(Line { start: unpack_pose(input)?, length_m: input.real(&LENGTH)? }))
                .collect::<Result<_, _>>()?,
            members: Vec::new(),
        };
        for _ in 0..input.whole(9)? {
            course.members.push(unpack_member(input, &course.members)?);
        }
        input.finish()?;
        let known = course.members.iter().all(|member| member.vehicle.index() < vehicles);
        let sound = known && course.speed_mps > 0.0 && crc32fast::hash(bytes) == u32::from_be_bytes(*checksum);
        if sound { Ok(course) } else { Err(CodecError::Meaningless("course")) }
    }
}

/// One duty, for a run of vehicles that all have it.
fn pack_duties(out: &mut Packer, run: &[Duty]) -> Result<(), CodecError> {
    out.flag(matches!(run[0], Duty::GoTo(_)))?;
    match run[0] {
        Duty::GoTo(place) => pack_place(out, place)?,
        plain => out.choice(&PLAIN_DUTIES, &plain)?,
    }
    out.flag(run.len() > 1)?;
    if run.len() > 1 { out.whole("vehicles", 8, run.len() as u64 - 1) } else { Ok(()) }
}

fn unpack_duties(input: &mut Unpacker, vehicles: usize) -> Result<Vec<Duty>, CodecError> {
    let mut duties = Vec::with_capacity(vehicles);
    while duties.len() < vehicles {
        let duty =
            if input.flag()? { Duty::GoTo(unpack_place(input)?) } else { input.choice("duty", &PLAIN_DUTIES)? };
        let more = if input.flag()? { input.whole(8)? as usize } else { 0 };
        duties.extend(std::iter::repeat_n(duty, 1 + more));
    }
    if duties.len() == vehicles { Ok(duties) } else { Err(CodecError::Meaningless("duties")) }
}

/// A slot's offsets and depth, in their fields' steps.
fn steps(slot: &Slot) -> Result<[u64; 3], CodecError> {
    let depth_m = if slot.role == Role::Diver { slot.depth_m } else { 0.0 };
    Ok([OFFSET.steps(slot.forward_m)?, OFFSET.steps(slot.starboard_m)?, DEPTH.steps(depth_m)?])
}

/// The slot that carries on the row of the last two. Most of a large formation is rows, and takes a bit a slot.
fn next_in_row(earlier: &[Member]) -> Option<Slot> {
    let [before, last] = earlier.last_chunk()?;
    let (from, to) = (steps(&before.slot).ok()?, steps(&last.slot).ok()?);
    let on = |field: &Field, i: usize| {
        Some(field.value((2 * to[i]).checked_sub(from[i]).filter(|at| at >> field.bits == 0)?))
    };
    Some(Slot {
        role: last.slot.role,
        forward_m: on(&OFFSET, 0)?,
        starboard_m: on(&OFFSET, 1)?,
        depth_m: DEPTH.value(to[2]),
    })
}

fn pack_member(out: &mut Packer, &Member { vehicle, slot }: &Member, earlier: &[Member]) -> Result<(), CodecError> {
    let in_row = next_in_row(earlier).is_some_and(|next| next.role == slot.role && steps(&next) == steps(&slot));
    out.whole("vehicle", 8, vehicle.0.into())?;
    out.flag(in_row)?;
    if in_row {
        return Ok(());
    }
    out.choice(&Role::ALL, &slot.role)?;
    out.real(&OFFSET, slot.forward_m)?;
    out.real(&OFFSET, slot.starboard_m)?;
    if slot.role == Role::Diver { out.real(&DEPTH, slot.depth_m) } else { Ok(()) }
}

fn unpack_member(input: &mut Unpacker, earlier: &[Member]) -> Result<Member, CodecError> {
    let vehicle = VehicleId(input.whole(8)? as u8);
    if input.flag()? {
        return Ok(Member { vehicle, slot: next_in_row(earlier).ok_or(CodecError::Meaningless("slot"))? });
    }
    let (role, forward_m, starboard_m) =
        (input.choice("role", &Role::ALL)?, input.real(&OFFSET)?, input.real(&OFFSET)?);
    let depth_m = if role == Role::Diver { input.real(&DEPTH)? } else { 0.0 };
    Ok(Member { vehicle, slot: Slot { role, forward_m, starboard_m, depth_m } })
}

fn pack_aim(out: &mut Packer, aim: Option<Aim>) -> Result<(), CodecError> {
    match aim {
        None => out.whole("aim", 2, 0),
        Some(Aim::Signal(Signal::ComeIn)) => out.whole("aim", 2, 1),
        Some(Aim::Signal(Signal::Ring(ring))) => {
            out.whole("aim", 2, 2).and_then(|()| out.whole("ring", 4, ring.into()))
        }
        Some(Aim::Spot { place, depth_m }) => {
            out.whole("aim", 2, 3)?;
            pack_place(out, place)?;
            out.real(&DEPTH, depth_m)
        }
    }
}

fn unpack_aim(input: &mut Unpacker) -> Result<Option<Aim>, CodecError> {
    Ok(match input.whole(2)? {
        0 => None,
        1 => Some(Aim::Signal(Signal::ComeIn)),
        2 => Some(Aim::Signal(Signal::Ring(input.whole(4)? as u8))),
        _ => Some(Aim::Spot { place: unpack_place(input)?, depth_m: input.real(&DEPTH)? }),
    })
}

fn unpack_replies(input: &mut Unpacker) -> Result<Vec<Reply>, CodecError> {
    let mut replies = Vec::new();
    while input.flag()? {
        let (vehicle, epoch) = (VehicleId(input.whole(8)? as u8), input.whole(EPOCH_BITS)? as u32);
        replies.push(Reply { vehicle, epoch, answer: input.choice("answer", &Answer::ALL)? });
    }
    Ok(replies)
}

fn pack_place(out: &mut Packer, place: Vec2) -> Result<(), CodecError> {
    out.real(&PLACE, place.x)?;
    out.real(&PLACE, place.y)
}

fn unpack_place(input: &mut Unpacker) -> Result<Vec2, CodecError> {
    Ok(Vec2::new(input.real(&PLACE)?, input.real(&PLACE)?))
}

fn pack_pose(out: &mut Packer, pose: Pose) -> Result<(), CodecError> {
    pack_place(out, pose.position)?;
    out.angle(HEADING_BITS, pose.heading)
}

fn unpack_pose(input: &mut Unpacker) -> Result<Pose, CodecError> {
    Ok(Pose { position: unpack_place(input)?, heading: input.angle(HEADING_BITS)? })
}
