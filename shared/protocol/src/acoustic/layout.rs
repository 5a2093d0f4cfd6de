//! The bits of a vehicle's frame and of the ship's. `docs/protocol.md` has the same as tables.

use super::bits::{CodecError, Field, Packer, Unpacker, bits_for};
use super::tag::TAG_BYTES;
use super::{Extra, Fragment, Frame, RangingReply, UsblFix};
use crate::message::{
    Finding, Keeping, Obstacle, Pace, Phase, Progress, ShipStatus, ShortEpoch, Status, Stick, Trouble,
};
use crate::mission::{Mission, Role, Task, VehicleId};
use crate::modem::Ranging;
use crate::plane::{Vec2, along, bearing};

/// Rounding to this adds 7 cm of error to a ping, against a GPS's metre.
const POSITION_STEP_M: f64 = 0.25;
/// Beyond the work and the ship: turns, and an hour and a half adrift.
const POSITION_MARGIN_M: f64 = 1700.0;
/// Each rung means "at most this". The last stands for anything larger.
const RADII_M: [f64; 16] = [0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.2, 4.0, 5.0, 7.0, 10.0, 15.0, 25.0, 50.0, 150.0, 1000.0];
const SPEED: Field = Field::new("speed_mps", 0.0, 0.2, 4);
const SHIP_SPEED: Field = Field::new("the ship's speed_mps", 0.0, 0.05, 9);
const BATTERY: Field = Field::new("battery_pct", 0.0, 100.0 / 15.0, 4);
const SHORTFALL: Field = Field::new("shortfall_s", -0.5, 1e-4, 16);
const AGE: Field = Field::new("age_s", 0.0, 0.1, 11);
/// Its logarithm: 0.01 to a million, in steps of 7%.
const TRACER: Field = Field::new("log10 of the tracer", -2.0, 1.0 / 32.0, 8);
const HALF_LENGTH: Field = Field::new("an obstacle's half length", 0.0, 1.0, 3);
const BOAT_SPEED: Field = Field::new("an obstacle's speed_mps", 0.1, 0.1, 5);
const AXIS: Field = Field::about("a stick's axis", 0.0, 1.0 / 15.0, 5);
const COURSE_BITS: u32 = 6;
const SHIP_COURSE_BITS: u32 = 8;
const EPOCH_BITS: u32 = ShortEpoch::COUNT.trailing_zeros();
/// A status without its sender, position and depth, whose widths depend on the mission.
const FIXED_STATUS_BITS: u32 = 59;
const MAX_REPLIES: usize = 4;

/// The widths and steps that follow from the mission.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    vehicles: usize,
    north: Field,
    east: Field,
    depth: Field,
    speed: Field,
    /// Whether a status may carry a finding, and an obstacle.
    findings: bool,
    obstacles: bool,
    pub(super) max_replies: usize,
    pub(super) max_bytes: usize,
}

impl Layout {
    pub(super) fn new(mission: &Mission) -> Self {
        let (low, high) = mission.bounds();
        let middle = ((low + high) / 2.0).map(f64::round);
        let span_m = (high - low).max() + 2.0 * (mission.formation_reach_m() + POSITION_MARGIN_M);
        let bits = bits_for((span_m / POSITION_STEP_M) as usize);
        let deepest = mission.models.iter().map(|model| model.max_depth_m).fold(1.0, f64::max);
        let deepest = mission.site.water_depth_m.unwrap_or(deepest).min(deepest);
        let depth_bits = bits_for((deepest / 0.5) as usize + 2).min(10);
        let fastest = mission.models.iter().map(|model| model.top_speed_mps).fold(0.0, f64::max);
        let divers = mission.slots.iter().filter(|slot| slot.role == Role::Diver).count();
        Self {
            vehicles: mission.vehicles.len(),
            north: Field::about("north_m", middle.x, POSITION_STEP_M, bits),
            east: Field::about("east_m", middle.y, POSITION_STEP_M, bits),
            depth: Field::new("depth_m", 0.0, (deepest / 1022.0).max(0.5), depth_bits),
            speed: Field { step: SPEED.step.max((fastest + mission.site.current_mps) / 14.0), ..SPEED },
            max_replies: if mission.acoustic.ranging == Ranging::TwoWay { divers.min(MAX_REPLIES) } else { 0 },
            findings: matches!(mission.task(), Some(Task::Plume(_))),
            obstacles: mission.vehicles.iter().any(|vehicle| vehicle.sonar),
            max_bytes: mission.acoustic.modem.max_bytes(),
        }
    }

    fn id_bits(&self) -> u32 {
        bits_for(self.vehicles)
    }

    fn reply_bits(&self) -> usize {
        (self.id_bits() + SHORTFALL.bits) as usize
    }

    pub(super) fn vehicle_bytes(&self, replies: usize) -> usize {
        let bits = FIXED_STATUS_BITS + self.id_bits() + 2 * self.north.bits + self.depth.bits;
        let bits = bits + if self.findings { 1 + 2 * self.north.bits + self.depth.bits + TRACER.bits } else { 0 };
        let bits = bits + if self.obstacles { 1 + 2 * self.north.bits + COURSE_BITS + 1 + BOAT_SPEED.bits } else { 0 };
        (bits as usize + replies * self.reply_bits()).div_ceil(8) + TAG_BYTES
    }

    pub(super) fn fragment_bytes(&self) -> usize {
        let status = 2 * self.north.bits + SHIP_COURSE_BITS + SHIP_SPEED.bits + EPOCH_BITS + 2 * (2 + self.id_bits());
        self.max_bytes - TAG_BYTES - (status + 5 + 2 * Fragment::INDEX_BITS).div_ceil(8) as usize
    }

    /// The lowest step north is kept to mean "too far to say".
    pub(super) fn holds(&self, position: Vec2) -> bool {
        self.north.steps(position.x).is_ok_and(|steps| steps > 0) && self.east.steps(position.y).is_ok()
    }

    pub(super) fn pack(&self, frame: &Frame) -> Result<Vec<u8>, CodecError> {
        let mut out = Packer::new();
        match frame {
            Frame::Vehicle(status, replies) => {
                self.pack_status(&mut out, status)?;
                for reply in replies {
                    self.pack_id(&mut out, reply.vehicle)?;
                    out.real(&SHORTFALL, reply.shortfall_s)?;
                }
            }
            Frame::Ship(status, extra) => self.pack_ship(&mut out, status, extra.as_ref())?,
        }
        let bytes = out.finish()?;
        if bytes.len() + TAG_BYTES > self.max_bytes { Err(CodecError::Length) } else { Ok(bytes) }
    }

    fn pack_status(&self, out: &mut Packer, status: &Status) -> Result<(), CodecError> {
        self.pack_id(out, status.vehicle)?;
        self.pack_position(out, status.position)?;
        out.real(&self.depth, status.depth_m)?;
        pack_radius(out, status.radius95_m)?;
        out.angle(COURSE_BITS, bearing(status.velocity))?;
        out.real(&self.speed, status.velocity.norm())?;
        out.choice(&Phase::ALL, &status.phase)?;
        // Rounded down, so that a charge is never overstated.
        out.real(&BATTERY, (status.battery_pct / BATTERY.step + 1e-6).floor() * BATTERY.step)?;
        out.whole("trouble", 4, status.trouble.map_or(0, |trouble| trouble as u64 + 1))?;
        out.whole("epoch", EPOCH_BITS, status.epoch.0.into())?;
        out.flag(status.leading)?;
        out.flag(status.hears_leader)?;
        out.whole("course_mark", 2, status.course_mark.into())?;
        out.whole("progress_s", 15, status.progress.at_beat_s.into())?;
        out.choice(&Pace::ALL, &status.progress.pace)?;
        out.flag(status.progress.next.is_some())?;
        out.choice(&Pace::ALL, &status.progress.next.unwrap_or_default())?;
        let keeping = match status.keeping {
            Keeping::Excused => 0,
            Keeping::Far => 1,
            Keeping::Near => 2,
            Keeping::On(level) => 3 + u64::from(level),
        };
        out.whole("keeping", 4, keeping)?;
        if self.obstacles {
            out.flag(status.obstacle.is_some())?;
        }
        if let Some(obstacle) = status.obstacle.filter(|_| self.obstacles) {
            self.pack_position(out, Some(obstacle.position))?;
            out.angle(COURSE_BITS, obstacle.heading)?;
            out.flag(obstacle.speed_mps > 0.0)?;
            match obstacle.speed_mps > 0.0 {
                true => out.real(&BOAT_SPEED, obstacle.speed_mps)?,
                false => out.real(&HALF_LENGTH, obstacle.half_length_m)?,
            }
        }
        if self.findings {
            out.flag(status.finding.is_some())?;
        }
        status.finding.filter(|_| self.findings).map_or(Ok(()), |finding| {
            self.pack_position(out, Some(finding.position))?;
            out.real(&self.depth, finding.depth_m)?;
            out.real(&TRACER, finding.tracer.log10())
        })
    }

    pub(super) fn unpack_vehicle(&self, bytes: &[u8]) -> Result<Frame, CodecError> {
        let input = &mut Unpacker::new(bytes);
        let (vehicle, position) = (self.unpack_id(input)?, self.unpack_position(input)?);
        let status = Status {
            vehicle,
            position,
            depth_m: input.real(&self.depth)?,
            radius95_m: input.choice("radius", &RADII_M)?,
            velocity: along(input.angle(COURSE_BITS)?) * input.real(&self.speed)?,
            phase: input.choice("phase", &Phase::ALL)?,
            battery_pct: input.real(&BATTERY)?,
            trouble: match input.whole(4)? as usize {
                0 => None,
                code => Some(*Trouble::ALL.get(code - 1).ok_or(CodecError::Meaningless("trouble"))?),
            },
            epoch: ShortEpoch(input.whole(EPOCH_BITS)? as u8),
            leading: input.flag()?,
            hears_leader: input.flag()?,
            course_mark: input.whole(2)? as u8,
            progress: Progress {
                at_beat_s: input.whole(15)? as u16,
                pace: input.choice("pace", &Pace::ALL)?,
                next: input.flag()?.then_some(input.choice("pace", &Pace::ALL)?),
            },
            keeping: match input.whole(4)? as u8 {
                0 => Keeping::Excused,
                1 => Keeping::Far,
                2 => Keeping::Near,
                code => Keeping::On(code - 3),
            },
            obstacle: match self.obstacles && input.flag()? {
                true => Some(self.unpack_obstacle(input)?),
                false => None,
            },
            finding: match self.findings && input.flag()? {
                true => Some(Finding {
                    position: self.unpack_position(input)?.ok_or(CodecError::Meaningless("finding"))?,
                    depth_m: input.real(&self.depth)?,
                    tracer: 10f64.powf(input.real(&TRACER)?),
                }),
                false => None,
            },
        };
        let mut replies = Vec::new();
        while input.bits_left() >= self.reply_bits() {
            replies.push(RangingReply { vehicle: self.unpack_id(input)?, shortfall_s: input.real(&SHORTFALL)? });
        }
        input.finish()?;
        Ok(Frame::Vehicle(status, replies))
    }

    fn unpack_obstacle(&self, input: &mut Unpacker) -> Result<Obstacle, CodecError> {
        let position = self.unpack_position(input)?.ok_or(CodecError::Meaningless("obstacle"))?;
        let (heading, moves) = (input.angle(COURSE_BITS)?, input.flag()?);
        let (half_length_m, speed_mps) =
            if moves { (0.0, input.real(&BOAT_SPEED)?) } else { (input.real(&HALF_LENGTH)?, 0.0) };
        Ok(Obstacle { position, heading, half_length_m, speed_mps })
    }

    fn pack_ship(&self, out: &mut Packer, status: &ShipStatus, extra: Option<&Extra>) -> Result<(), CodecError> {
        self.pack_position(out, Some(status.position))?;
        out.angle(SHIP_COURSE_BITS, bearing(status.velocity))?;
        out.real(&SHIP_SPEED, status.velocity.norm())?;
        out.whole("epoch", EPOCH_BITS, status.epoch.0.into())?;
        out.flag(status.abort)?;
        out.flag(status.hears_leader)?;
        for vehicle in [status.called, status.next] {
            out.flag(vehicle.is_some())?;
            self.pack_id(out, vehicle.unwrap_or(VehicleId(0)))?;
        }
        match extra {
            None => out.whole("extra", 2, 0),
            Some(Extra::Order(fragment)) => {
                out.whole("extra", 2, 1)?;
                out.flag(fragment.course.is_some())?;
                out.whole("mark", 2, fragment.course.unwrap_or(0).into())?;
                out.whole("fragment", Fragment::INDEX_BITS, fragment.index.into())?;
                out.whole("fragments", Fragment::INDEX_BITS, fragment.count.into())?;
                fragment.bytes.iter().try_for_each(|&byte| out.whole("byte", 8, byte.into()))
            }
            Some(Extra::Usbl(fix)) => {
                out.whole("extra", 2, 2)?;
                self.pack_id(out, fix.vehicle)?;
                self.pack_position(out, Some(fix.position))?;
                pack_radius(out, fix.sd_m)?;
                out.real(&AGE, fix.age_s)
            }
            Some(Extra::Stick(stick, age_s)) => {
                out.whole("extra", 2, 3)?;
                self.pack_id(out, stick.vehicle)?;
                stick.axes.iter().try_for_each(|&axis| out.real(&AXIS, axis))?;
                out.real(&AGE, *age_s)
            }
        }
    }

    pub(super) fn unpack_ship(&self, bytes: &[u8]) -> Result<Frame, CodecError> {
        let input = &mut Unpacker::new(bytes);
        let nowhere = CodecError::Meaningless("position");
        let status = ShipStatus {
            position: self.unpack_position(input)?.ok_or(nowhere.clone())?,
            velocity: along(input.angle(SHIP_COURSE_BITS)?) * input.real(&SHIP_SPEED)?,
            epoch: ShortEpoch(input.whole(EPOCH_BITS)? as u8),
            abort: input.flag()?,
            hears_leader: input.flag()?,
            called: input.flag()?.then_some(self.unpack_id(input)?),
            next: input.flag()?.then_some(self.unpack_id(input)?),
        };
        let extra = match input.whole(2)? {
            0 => None,
            1 => Some(Extra::Order(Fragment {
                course: input.flag()?.then_some(input.whole(2)? as u8),
                index: input.whole(Fragment::INDEX_BITS)? as u16,
                count: input.whole(Fragment::INDEX_BITS)? as u16,
                bytes: (0..input.bits_left() / 8).map(|_| Ok(input.whole(8)? as u8)).collect::<Result<_, _>>()?,
            })),
            2 => Some(Extra::Usbl(UsblFix {
                vehicle: self.unpack_id(input)?,
                position: self.unpack_position(input)?.ok_or(nowhere)?,
                sd_m: input.choice("radius", &RADII_M)?,
                age_s: input.real(&AGE)?,
            })),
            _ => {
                let vehicle = self.unpack_id(input)?;
                let axes = [input.real(&AXIS)?, input.real(&AXIS)?, input.real(&AXIS)?, input.real(&AXIS)?];
                Some(Extra::Stick(Stick { vehicle, axes }, input.real(&AGE)?))
            }
        };
        input.finish()?;
        Ok(Frame::Ship(status, extra))
    }

    fn pack_id(&self, out: &mut Packer, vehicle: VehicleId) -> Result<(), CodecError> {
        match vehicle.index() < self.vehicles {
            true => out.whole("vehicle", self.id_bits(), vehicle.0.into()),
            false => Err(CodecError::OutOfRange { field: "vehicle", value: vehicle.0.into() }),
        }
    }

    fn unpack_id(&self, input: &mut Unpacker) -> Result<VehicleId, CodecError> {
        let id = VehicleId(input.whole(self.id_bits())? as u8);
        if id.index() < self.vehicles { Ok(id) } else { Err(CodecError::Meaningless("vehicle")) }
    }

    fn pack_position(&self, out: &mut Packer, position: Option<Vec2>) -> Result<(), CodecError> {
        match position {
            Some(position) if !self.holds(position) => {
                Err(CodecError::OutOfRange { field: "distance from the origin", value: position.norm() })
            }
            Some(position) => out.real(&self.north, position.x).and_then(|()| out.real(&self.east, position.y)),
            None => out.whole("position", 2 * self.north.bits, 0),
        }
    }

    fn unpack_position(&self, input: &mut Unpacker) -> Result<Option<Vec2>, CodecError> {
        let (north, east) = (input.whole(self.north.bits)?, input.real(&self.east)?);
        Ok((north > 0).then(|| Vec2::new(self.north.value(north), east)))
    }
}

fn pack_radius(out: &mut Packer, radius_m: f64) -> Result<(), CodecError> {
    let level = RADII_M.iter().position(|&level| radius_m <= level).unwrap_or(RADII_M.len() - 1);
    out.whole("radius", 4, level as u64)
}
