//! The bits of the sections that follow a frame's status. Each states its kind and its length, so a receiver passes over
//! a kind that it does not know.

use super::bits::{CodecError, Field, Packer, Unpacker};
use super::layout::TAG_BYTES;
use super::layout::{COURSE_BITS, Layout, RADII_M, pack_radius};
use super::{Fragment, Frame, RangingReply, Section, UsblFix};
use crate::message::{Finding, Obstacle, Stick};
use crate::mission::{Mission, Task};
use crate::plane::Vec2;
use crate::time::Time;
use crate::vessel::Vessel;

const KIND_BITS: u32 = 4;
/// In bytes.
const LENGTH_BITS: u32 = 6;
/// Longer than the padding at a frame's end, which therefore never passes for a section.
const HEADER_BITS: u32 = KIND_BITS + LENGTH_BITS;
const RANGING: u64 = 1;
const ORDER: u64 = 2;
const USBL: u64 = 3;
const STICK: u64 = 4;
const OBSTACLE: u64 = 5;
const FINDING: u64 = 6;
const VESSEL: u64 = 7;
/// It alone states no length: it runs from the next whole byte to the tag.
const PAYLOAD: u64 = 15;

const SHORTFALL: Field = Field::new("shortfall_s", -0.5, 1e-4, 16);
const AGE: Field = Field::new("age_s", 0.0, 0.1, 11);
/// Its logarithm: 0.01 to a million, in steps of 7%.
const TRACER: Field = Field::new("log10 of the tracer", -2.0, 1.0 / 32.0, 8);
const HALF_LENGTH: Field = Field::new("an obstacle's half length", 0.0, 1.0, 3);
const BOAT_SPEED: Field = Field::new("an obstacle's speed_mps", 0.1, 0.1, 5);
const VESSEL_PLACE: Field = Field::about("a vessel's distance from the origin", 0.0, 2.0, 17);
const VESSEL_SPEED: Field = Field::about("a vessel's speed_mps", 0.0, 0.02, 12);
const VESSEL_LENGTH: Field = Field::new("a vessel's length_m", 0.0, 4.0, 8);
const AXIS: Field = Field::about("a stick's axis", 0.0, 1.0 / 15.0, 5);

/// With its header, for so many bits of content.
fn section_bits(content_bits: u32) -> u32 {
    HEADER_BITS + content_bits.next_multiple_of(8)
}

impl Layout {
    fn reply_bits(&self) -> u32 {
        self.id_bits() + SHORTFALL.bits
    }

    /// The bits of every section that this mission's vehicles may send in their ordinary slots.
    pub(super) fn room_for_sections(&self, mission: &Mission) -> u32 {
        let has_findings = mission.steps.iter().any(|step| matches!(step.task, Task::Plume(_)));
        let sections = [
            (self.max_replies > 0, self.max_replies as u32 * self.reply_bits()),
            (mission.vehicles.iter().any(|it| it.sonar), self.position_bits() + COURSE_BITS + 1 + BOAT_SPEED.bits),
            (has_findings, self.position_bits() + self.depth.bits + TRACER.bits),
            (mission.acoustic.payload_bytes > 0, 8 * u32::from(mission.acoustic.payload_bytes)),
        ];
        sections.into_iter().filter(|(is_sent, _)| *is_sent).map(|(_, bits)| section_bits(bits)).sum()
    }

    /// How much of an order fits in a frame of the greatest size, after `before_bits` of status and other sections.
    pub(super) fn fragment_bytes(&self, before_bits: u32) -> usize {
        let taken = TAG_BYTES + (before_bits + HEADER_BITS).div_ceil(8) as usize + Fragment::OVERHEAD_BYTES;
        self.max_bytes.saturating_sub(taken).max(1)
    }

    /// Of the frame's status and sections, and of the header that a payload would add.
    pub(super) fn bytes_before_payload(&self, frame: &Frame, sent: Time) -> usize {
        let status_bits =
            if matches!(frame, Frame::Ship(..)) { self.ship_status_bits() } else { self.vehicle_status_bits() };
        let sections_bits: u32 = frame.sections().iter().filter_map(|section| self.bits_of(section, sent)).sum();
        (status_bits + sections_bits + KIND_BITS).div_ceil(8) as usize
    }

    /// `None` for one that cannot be packed.
    pub(super) fn bits_of(&self, section: &Section, sent: Time) -> Option<u32> {
        self.content(section, sent).ok().map(|(_, bytes)| section_bits(8 * bytes.len() as u32))
    }

    pub(super) fn pack_section(&self, out: &mut Packer, section: &Section, sent: Time) -> Result<(), CodecError> {
        let (kind, bytes) = self.content(section, sent)?;
        out.whole("section", KIND_BITS, kind)?;
        match kind {
            PAYLOAD => out.align()?,
            _ => out.whole("a section's length", LENGTH_BITS, bytes.len() as u64)?,
        }
        out.bytes(&bytes)
    }

    fn content(&self, section: &Section, sent: Time) -> Result<(u64, Vec<u8>), CodecError> {
        let mut packer = Packer::new();
        let out = &mut packer;
        let kind = match section {
            Section::Ranging(replies) => {
                for reply in replies {
                    self.pack_id(out, reply.vehicle)?;
                    out.real(&SHORTFALL, reply.shortfall_s)?;
                }
                RANGING
            }
            Section::Order(fragment) => fragment.pack(out).map(|()| ORDER)?,
            Section::Payload(bytes) => out.bytes(bytes).map(|()| PAYLOAD)?,
            Section::Usbl(fix) => {
                self.pack_id(out, fix.vehicle)?;
                self.pack_position(out, Some(fix.position))?;
                pack_radius(out, fix.sd_m)?;
                out.real(&AGE, sent - fix.time)?;
                USBL
            }
            Section::Stick(time, stick) => {
                self.pack_id(out, stick.vehicle)?;
                stick.axes.iter().try_for_each(|&axis| out.real(&AXIS, axis))?;
                out.real(&AGE, sent - *time)?;
                STICK
            }
            Section::Obstacle(obstacle) => {
                self.pack_position(out, Some(obstacle.position))?;
                out.angle(COURSE_BITS, obstacle.heading)?;
                out.flag(obstacle.speed_mps > 0.0)?;
                match obstacle.speed_mps > 0.0 {
                    true => out.real(&BOAT_SPEED, obstacle.speed_mps)?,
                    false => out.real(&HALF_LENGTH, obstacle.half_length_m)?,
                }
                OBSTACLE
            }
            Section::Finding(finding) => {
                self.pack_position(out, Some(finding.position))?;
                out.real(&self.depth, finding.depth_m)?;
                out.real(&TRACER, finding.tracer.log10())?;
                FINDING
            }
            Section::Vessel(vessel) => {
                out.whole("vessel", 8, vessel.number.into())?;
                vessel.position_at(sent).iter().try_for_each(|&metres| out.real(&VESSEL_PLACE, metres))?;
                vessel.velocity.iter().try_for_each(|&speed| out.real(&VESSEL_SPEED, speed))?;
                out.real(&VESSEL_LENGTH, vessel.length_m)?;
                VESSEL
            }
        };
        Ok((kind, packer.finish()?))
    }

    /// Reads to the end of the frame.
    pub(super) fn unpack_sections(&self, input: &mut Unpacker, sent: Time) -> Result<Vec<Section>, CodecError> {
        let mut sections = Vec::new();
        while input.bits_left() >= HEADER_BITS as usize {
            let kind = input.whole(KIND_BITS)?;
            if kind == PAYLOAD {
                sections.extend(Some(input.rest()?).filter(|bytes| !bytes.is_empty()).map(Section::Payload));
                break;
            }
            let length = input.whole(LENGTH_BITS)? as usize;
            sections.extend(self.unpack_content(kind, &mut Unpacker::new(&input.bytes(length)?), sent)?);
        }
        input.finish()?;
        Ok(sections)
    }

    fn unpack_content(&self, kind: u64, input: &mut Unpacker, sent: Time) -> Result<Option<Section>, CodecError> {
        let place = |input: &mut Unpacker| self.unpack_position(input)?.ok_or(CodecError::Meaningless("position"));
        Ok(Some(match kind {
            RANGING => {
                let count = input.bits_left() / self.reply_bits() as usize;
                let reply =
                    |_| Ok(RangingReply { vehicle: self.unpack_id(input)?, shortfall_s: input.real(&SHORTFALL)? });
                Section::Ranging((0..count).map(reply).collect::<Result<_, _>>()?)
            }
            ORDER => Section::Order(Fragment::unpack(input)?),
            USBL => Section::Usbl(UsblFix {
                vehicle: self.unpack_id(input)?,
                position: place(input)?,
                sd_m: input.choice("radius", &RADII_M)?,
                time: sent - input.real(&AGE)?,
            }),
            STICK => {
                let vehicle = self.unpack_id(input)?;
                let axes = [input.real(&AXIS)?, input.real(&AXIS)?, input.real(&AXIS)?, input.real(&AXIS)?];
                Section::Stick(sent - input.real(&AGE)?, Stick { vehicle, axes })
            }
            OBSTACLE => {
                let (position, heading, moves) = (place(input)?, input.angle(COURSE_BITS)?, input.flag()?);
                let (half_length_m, speed_mps) =
                    if moves { (0.0, input.real(&BOAT_SPEED)?) } else { (input.real(&HALF_LENGTH)?, 0.0) };
                Section::Obstacle(Obstacle { position, heading, half_length_m, speed_mps })
            }
            FINDING => Section::Finding(Finding {
                position: place(input)?,
                depth_m: input.real(&self.depth)?,
                tracer: 10f64.powf(input.real(&TRACER)?),
            }),
            VESSEL => Section::Vessel(Vessel {
                number: input.whole(8)? as u8,
                time: sent,
                position: Vec2::new(input.real(&VESSEL_PLACE)?, input.real(&VESSEL_PLACE)?),
                velocity: Vec2::new(input.real(&VESSEL_SPEED)?, input.real(&VESSEL_SPEED)?),
                length_m: input.real(&VESSEL_LENGTH)?,
            }),
            _ => return Ok(None),
        }))
    }
}
