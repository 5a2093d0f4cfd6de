//! An order packed to the bit, to go down in fragments.

use super::Signal;
use super::bits::{CodecError, Field, Packer, Unpacker};
use crate::message::{Aim, Answer, Course, Duty, Line, Member, Order, Reply, Stage, VehicleId};
use crate::mission::{Role, Slot};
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
const PLAIN_DUTIES: [Duty; 7] =
    [Duty::Aboard, Duty::Work, Duty::Hold, Duty::Surface, Duty::Home, Duty::Pilot, Duty::Dock];

impl Course {
    /// A longer mission is flown as several courses.
    pub const MOST_LINES: usize = 255;
}

impl Order {
    /// A `brief` order names its course without spelling it out, for those who hold that course already.
    pub fn pack(&self, brief: bool) -> Result<Vec<u8>, CodecError> {
        let mut out = Packer::new();
        out.whole("epoch", EPOCH_BITS, self.epoch.into())?;
        out.choice(&Stage::ALL, &self.stage)?;
        out.flag(self.hold)?;
        for duty in &self.duties {
            out.flag(matches!(duty, Duty::GoTo(_)))?;
            match duty {
                Duty::GoTo(place) => pack_place(&mut out, *place)?,
                plain => out.choice(&PLAIN_DUTIES, plain)?,
            }
        }
        out.flag(self.course.is_some())?;
        if let Some(course) = &self.course {
            out.whole("course", EPOCH_BITS, course.id.into())?;
            out.flag(brief)?;
            if !brief {
                pack_course(&mut out, course)?;
            }
        }
        pack_aim(&mut out, self.aim)?;
        for reply in &self.replies {
            out.flag(true)?;
            out.whole("vehicle", 8, reply.vehicle.0.into())?;
            out.whole("epoch", EPOCH_BITS, reply.epoch.into())?;
            out.flag(reply.answer == Answer::Release)?;
        }
        out.flag(false)?;
        out.finish()
    }

    pub fn unpack(bytes: &[u8], vehicles: usize, held: Option<&Course>) -> Result<Self, CodecError> {
        let input = &mut Unpacker::new(bytes);
        let order = Self {
            epoch: input.whole(EPOCH_BITS)? as u32,
            stage: input.choice("stage", &Stage::ALL)?,
            hold: input.flag()?,
            duties: (0..vehicles)
                .map(|_| {
                    if input.flag()? {
                        unpack_place(input).map(Duty::GoTo)
                    } else {
                        input.choice("duty", &PLAIN_DUTIES)
                    }
                })
                .collect::<Result<_, _>>()?,
            course: if input.flag()? { Some(unpack_course(input, vehicles, held)?) } else { None },
            aim: unpack_aim(input)?,
            replies: unpack_replies(input)?,
        };
        input.finish()?;
        Ok(order)
    }

    /// The order as a diver would unpack it. Sent so on both links, it gives every vehicle the very same plan.
    pub fn as_packed(&self, vehicles: usize) -> Result<Self, CodecError> {
        if self.duties.len() == vehicles {
            Self::unpack(&self.pack(false)?, vehicles, None)
        } else {
            Err(CodecError::Length)
        }
    }
}

fn pack_course(out: &mut Packer, course: &Course) -> Result<(), CodecError> {
    out.whole("mark", 2, course.mark.into())?;
    out.real(&SPEED, course.speed_mps)?;
    out.real(&SPEED, course.current_mps)?;
    out.real(&RADIUS, course.turn_radius_m)?;
    out.real(&SETTLE, course.settle_m)?;
    pack_pose(out, course.start)?;
    out.whole("first_line", 20, course.first_line.into())?;
    out.whole("lines", 8, course.lines.len() as u64)?;
    for line in &course.lines {
        pack_pose(out, line.start)?;
        out.real(&LENGTH, line.length_m)?;
    }
    out.whole("members", 8, course.members.len() as u64)?;
    for Member { vehicle, slot } in &course.members {
        out.whole("vehicle", 8, vehicle.0.into())?;
        out.choice(&Role::ALL, &slot.role)?;
        out.real(&OFFSET, slot.forward_m)?;
        out.real(&OFFSET, slot.starboard_m)?;
        if slot.role == Role::Diver {
            out.real(&DEPTH, slot.depth_m)?;
        }
    }
    Ok(())
}

fn unpack_course(input: &mut Unpacker, vehicles: usize, held: Option<&Course>) -> Result<Course, CodecError> {
    let id = input.whole(EPOCH_BITS)? as u32;
    if input.flag()? {
        return held.filter(|held| held.id == id).cloned().ok_or(CodecError::Meaningless("course"));
    }
    let course = Course {
        id,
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
        members: (0..input.whole(8)?).map(|_| unpack_member(input)).collect::<Result<_, _>>()?,
    };
    let known = course.members.iter().all(|member| member.vehicle.index() < vehicles);
    if known && course.speed_mps > 0.0 { Ok(course) } else { Err(CodecError::Meaningless("course")) }
}

fn unpack_member(input: &mut Unpacker) -> Result<Member, CodecError> {
    let (vehicle, role) = (VehicleId(input.whole(8)? as u8), input.choice("role", &Role::ALL)?);
    let (forward_m, starboard_m) = (input.real(&OFFSET)?, input.real(&OFFSET)?);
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
        replies.push(Reply { vehicle, epoch, answer: if input.flag()? { Answer::Release } else { Answer::CarryOn } });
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
