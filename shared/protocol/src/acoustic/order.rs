//! An order packed to the bit, to go down in fragments: its head, and each team's itinerary.

use super::bits::{CodecError, Field, Packer, Unpacker};
use crate::message::{Aim, Answer, Assignment, Course, Duty, Line, Member, Order, Reply, Signal, Stage, Tasking};
use crate::mission::{MAX_TEAMS, Mission, Role, Slot, StepId, TeamId, VehicleId};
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
const STAY: Field = Field::new("stay_s", 0.0, 1.0, 15);
const STOP: Field = Field::new("stop_s", 0.0, 1.0, 15);
const OVERLAP: Field = Field::new("overlap_m", 0.0, 0.5, 12);
const SIDESTEP: Field = Field::about("a sidestep", 0.0, 5.0, 9);
const TEAM_BITS: u32 = MAX_TEAMS.trailing_zeros();
const STEP_BITS: u32 = 10;
/// An itinerary that changed within this many bits of epochs is named by its age.
const RECENT_BITS: u32 = 8;
const PLAIN_DUTIES: [Duty; 8] =
    [Duty::Aboard, Duty::Work, Duty::Hold, Duty::Surface, Duty::Home, Duty::Pilot, Duty::Dock, Duty::Disarm];

impl Order {
    /// All but the itineraries, which are only named by their revisions.
    pub(super) fn pack_head(&self) -> Result<Vec<u8>, CodecError> {
        let mut out = Packer::new();
        out.whole("epoch", EPOCH_BITS, self.epoch.into())?;
        out.choice(&Stage::ALL, &self.stage)?;
        out.flag(self.hold)?;
        out.whole("keep-outs", 8, self.keep_outs.into())?;
        self.duties.chunk_by(|a, b| a == b).try_for_each(|run| pack_duties(&mut out, run))?;
        for assignment in &self.assignments {
            out.flag(assignment.hold)?;
            out.flag(assignment.homeward)?;
            pack_revision(&mut out, assignment.revision, self.epoch)?;
            pack_aim(&mut out, assignment.aim)?;
            pack_optional(&mut out, &SIDESTEP, assignment.sidestep.map(Into::<[f64; 2]>::into))?;
            pack_optional(&mut out, &STOP, assignment.stop_s.map(|stop_s| [stop_s.into()]))?;
        }
        for (vehicle, team) in &self.moved {
            out.flag(true)?;
            out.whole("vehicle", 8, vehicle.0.into())?;
            out.whole("team", TEAM_BITS, team.0.into())?;
        }
        out.flag(false)?;
        for reply in &self.replies {
            out.flag(true)?;
            out.whole("vehicle", 8, reply.vehicle.0.into())?;
            out.whole("epoch", EPOCH_BITS, reply.epoch.into())?;
            out.choice(&Answer::ALL, &reply.answer)?;
        }
        out.flag(false)?;
        out.finish()
    }

    /// The order with its itineraries left empty.
    pub(super) fn unpack_head(bytes: &[u8], mission: &Mission) -> Result<Self, CodecError> {
        let input = &mut Unpacker::new(bytes);
        let (epoch, stage, hold) =
            (input.whole(EPOCH_BITS)? as u32, input.choice("stage", &Stage::ALL)?, input.flag()?);
        let keep_outs = input.whole(8)? as u8;
        let duties = unpack_duties(input, mission.vehicles.len())?;
        let assignment = |_| {
            let (hold, homeward, revision) = (input.flag()?, input.flag()?, unpack_revision(input, epoch)?);
            let (aim, sidestep) = (unpack_aim(input)?, unpack_optional::<2>(input, &SIDESTEP)?.map(Vec2::from));
            let stop_s = unpack_optional(input, &STOP)?.map(|[stop_s]| stop_s as u16);
            Ok(Assignment { hold, homeward, revision, aim, sidestep, stop_s, itinerary: Vec::new() })
        };
        let (assignments, mut moved) = (mission.team_ids().map(assignment).collect::<Result<_, _>>()?, Vec::new());
        while input.flag()? {
            let (vehicle, team) = (VehicleId(input.whole(8)? as u8), TeamId(input.whole(TEAM_BITS)? as u8));
            mission.teams.get(team.index()).ok_or(CodecError::Meaningless("team"))?;
            moved.push((vehicle, team));
        }
        let replies = unpack_replies(input)?;
        input.finish()?;
        Ok(Self { epoch, stage, hold, duties, assignments, moved, replies, keep_outs })
    }

    /// The order as a diver would unpack it. Sent so on both links, it gives every vehicle the very same plan.
    pub fn as_packed(&self, mission: &Mission) -> Result<Self, CodecError> {
        if (self.duties.len(), self.assignments.len()) != (mission.vehicles.len(), mission.teams.len()) {
            return Err(CodecError::Length);
        }
        let mut order = Self::unpack_head(&self.pack_head()?, mission)?;
        for ((team, packed), given) in mission.team_ids().zip(&mut order.assignments).zip(&self.assignments) {
            (_, packed.itinerary) = Assignment::unpack_itinerary(&given.pack_itinerary()?, mission, team)?;
        }
        Ok(order)
    }
}

impl Assignment {
    /// It ends in a CRC-32: fragments name a revision by its low bits, and pieces of two must never pass for one.
    pub(super) fn pack_itinerary(&self) -> Result<Vec<u8>, CodecError> {
        let mut out = Packer::new();
        out.whole("revision", EPOCH_BITS, self.revision.into())?;
        out.whole("taskings", 3, self.itinerary.len() as u64)?;
        for Tasking { step, course } in &self.itinerary {
            out.flag(step.is_some())?;
            step.iter().try_for_each(|step| out.whole("step", STEP_BITS, step.0.into()))?;
            out.flag(course.is_some())?;
            course.iter().try_for_each(|course| course.pack(&mut out))?;
        }
        let mut bytes = out.finish()?;
        bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
        Ok(bytes)
    }

    /// Returns its revision too.
    pub(super) fn unpack_itinerary(
        bytes: &[u8],
        mission: &Mission,
        team: TeamId,
    ) -> Result<(u32, Vec<Tasking>), CodecError> {
        let (bytes, checksum) = bytes.split_last_chunk().ok_or(CodecError::Length)?;
        if crc32fast::hash(bytes) != u32::from_be_bytes(*checksum) {
            return Err(CodecError::Meaningless("itinerary"));
        }
        let input = &mut Unpacker::new(bytes);
        let (revision, count) = (input.whole(EPOCH_BITS)? as u32, input.whole(3)?);
        let tasking = |_| {
            let step = if input.flag()? { Some(StepId(input.whole(STEP_BITS)? as u16)) } else { None };
            let course = if input.flag()? { Some(Course::unpack(input, mission, team)?) } else { None };
            Ok(Tasking { step, course })
        };
        let itinerary = (0..count).map(tasking).collect::<Result<_, _>>()?;
        input.finish()?;
        Ok((revision, itinerary))
    }
}

impl Course {
    /// In a course, and in a whole itinerary. Longer work is flown as several.
    pub const MAX_LINES: usize = 255;

    /// The course as a diver would unpack it.
    pub fn as_packed(&self, mission: &Mission) -> Result<Self, CodecError> {
        let mut out = Packer::new();
        self.pack(&mut out)?;
        Self::unpack(&mut Unpacker::new(&out.finish()?), mission, self.team)
    }

    fn pack(&self, out: &mut Packer) -> Result<(), CodecError> {
        out.whole("course", EPOCH_BITS, self.id.into())?;
        out.whole("mark", 2, self.mark.into())?;
        out.real(&SPEED, self.speed_mps)?;
        out.real(&SPEED, self.current_mps)?;
        out.real(&RADIUS, self.turn_radius_m)?;
        out.real(&SETTLE, self.settle_m)?;
        out.real(&STAY, self.stay_s)?;
        out.real(&OVERLAP, self.overlap_m)?;
        pack_optional(out, &DEPTH, self.altitude_m.map(|altitude_m| [altitude_m]))?;
        pack_pose(out, self.start)?;
        out.whole("first_line", 20, self.first_line.into())?;
        out.whole("lines", 8, self.lines.len() as u64)?;
        self.lines.iter().try_for_each(|line| line.pack(out))?;
        out.whole("members", 9, self.members.len() as u64)?;
        (0..self.members.len()).try_for_each(|i| pack_member(out, &self.members[i], &self.members[..i]))
    }

    fn unpack(input: &mut Unpacker, mission: &Mission, team: TeamId) -> Result<Self, CodecError> {
        let mut course = Self {
            id: input.whole(EPOCH_BITS)? as u32,
            team,
            mark: input.whole(2)? as u8,
            speed_mps: input.real(&SPEED)?,
            current_mps: input.real(&SPEED)?,
            turn_radius_m: input.real(&RADIUS)?,
            settle_m: input.real(&SETTLE)?,
            stay_s: input.real(&STAY)?,
            overlap_m: input.real(&OVERLAP)?,
            altitude_m: unpack_optional(input, &DEPTH)?.map(|[altitude_m]| altitude_m),
            start: unpack_pose(input)?,
            first_line: input.whole(20)? as u32,
            lines: (0..input.whole(8)?).map(|_| Line::unpack(input)).collect::<Result<_, _>>()?,
            members: Vec::new(),
        };
        for _ in 0..input.whole(9)? {
            course.members.push(unpack_member(input, &course.members)?);
        }
        let known = course.members.iter().all(|member| member.vehicle.index() < mission.vehicles.len());
        if known && course.speed_mps > 0.0 { Ok(course) } else { Err(CodecError::Meaningless("course")) }
    }
}

impl Line {
    /// The line as a diver would unpack it. A turn that only just fits must be tried between lines that are so rounded.
    pub fn as_packed(&self) -> Result<Self, CodecError> {
        let mut out = Packer::new();
        self.pack(&mut out)?;
        Self::unpack(&mut Unpacker::new(&out.finish()?))
    }

    fn pack(&self, out: &mut Packer) -> Result<(), CodecError> {
        pack_pose(out, self.start)?;
        out.real(&LENGTH, self.length_m)?;
        pack_optional(out, &DEPTH, self.depths_m)
    }

    fn unpack(input: &mut Unpacker) -> Result<Self, CodecError> {
        Ok(Self {
            start: unpack_pose(input)?,
            length_m: input.real(&LENGTH)?,
            depths_m: unpack_optional(input, &DEPTH)?,
        })
    }
}

fn pack_optional<const N: usize>(out: &mut Packer, field: &Field, values: Option<[f64; N]>) -> Result<(), CodecError> {
    out.flag(values.is_some())?;
    values.into_iter().flatten().try_for_each(|value| out.real(field, value))
}

fn unpack_optional<const N: usize>(input: &mut Unpacker, field: &Field) -> Result<Option<[f64; N]>, CodecError> {
    let mut values = input.flag()?.then_some([0.0; N]);
    for value in values.iter_mut().flatten() {
        *value = input.real(field)?;
    }
    Ok(values)
}

fn pack_revision(out: &mut Packer, revision: u32, epoch: u32) -> Result<(), CodecError> {
    let age = epoch.checked_sub(revision).filter(|age| age >> RECENT_BITS == 0);
    out.flag(revision > 0)?;
    if revision == 0 {
        return Ok(());
    }
    out.flag(age.is_some())?;
    out.whole("revision", if age.is_some() { RECENT_BITS } else { EPOCH_BITS }, age.unwrap_or(revision).into())
}

fn unpack_revision(input: &mut Unpacker, epoch: u32) -> Result<u32, CodecError> {
    if !input.flag()? {
        return Ok(0);
    }
    Ok(if input.flag()? {
        epoch.saturating_sub(input.whole(RECENT_BITS)? as u32)
    } else {
        input.whole(EPOCH_BITS)? as u32
    })
}

/// One duty, for a run of vehicles that all have it.
fn pack_duties(out: &mut Packer, run: &[Duty]) -> Result<(), CodecError> {
    out.flag(!PLAIN_DUTIES.contains(&run[0]))?;
    match run[0] {
        Duty::GoTo(place) | Duty::GoToAtDepth(place) => {
            out.flag(matches!(run[0], Duty::GoToAtDepth(_)))?;
            pack_place(out, place)?;
        }
        plain => out.choice(&PLAIN_DUTIES, &plain)?,
    }
    out.flag(run.len() > 1)?;
    if run.len() > 1 { out.whole("vehicles", 8, run.len() as u64 - 1) } else { Ok(()) }
}

fn unpack_duties(input: &mut Unpacker, vehicles: usize) -> Result<Vec<Duty>, CodecError> {
    let mut duties = Vec::with_capacity(vehicles);
    while duties.len() < vehicles {
        let duty = match input.flag()? {
            true if input.flag()? => Duty::GoToAtDepth(unpack_place(input)?),
            true => Duty::GoTo(unpack_place(input)?),
            false => input.choice("duty", &PLAIN_DUTIES)?,
        };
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
