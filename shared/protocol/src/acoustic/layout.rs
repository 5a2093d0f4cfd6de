//! The bits of a vehicle's status and of the ship's, which begin every frame. `docs/protocol.md` has the same as tables.

use super::Frame;
use super::axis::Axis;
use super::bits::{CodecError, Field, Packer, Unpacker, bits_for};
use crate::message::{Keeping, Pace, Phase, Progress, ShipStatus, ShortEpoch, Status, Trouble};
use crate::mission::{Mission, TeamId, VehicleId};
use crate::modem::Ranging;
use crate::plane::{Vec2, along, bearing};
use crate::time::Time;

/// Beyond the work and the ship: room for turns, and for the coarse steps at each end of an axis.
const POSITION_MARGIN_M: f64 = 1700.0;
/// Each level means "at most this". The last stands for anything larger.
pub(super) const RADII_M: [f64; 16] =
    [0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.2, 4.0, 5.0, 7.0, 10.0, 15.0, 25.0, 50.0, 150.0, 1000.0];
const SPEED: Field = Field::new("speed_mps", 0.0, 0.2, 4);
const SHIP_SPEED: Field = Field::new("the ship's speed_mps", 0.0, 0.05, 9);
const BATTERY: Field = Field::new("battery_pct", 0.0, 100.0 / 15.0, 4);
pub(super) const COURSE_BITS: u32 = 6;
const SHIP_COURSE_BITS: u32 = 8;
/// A status without its sender, position and depth, whose widths depend on the mission.
const FIXED_STATUS_BITS: u32 = 59;
pub(super) const TAG_BYTES: usize = 4;
/// The most divers that one frame answers, with two-way ranging.
pub const MAX_REPLIES: usize = 4;

/// The widths and steps that follow from the mission.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    vehicles: usize,
    north: Axis,
    east: Axis,
    pub(super) depth: Field,
    speed: Field,
    /// The room that a vehicle's frame keeps for sections, in bits.
    sections_bits: u32,
    pub(super) max_replies: usize,
    pub(super) max_bytes: usize,
}

impl Layout {
    pub(super) fn new(mission: &Mission) -> Self {
        let (low, high) = mission.bounds();
        let middle = ((low + high) / 2.0).map(f64::round);
        let span_m = (high - low).max() + 2.0 * (mission.formation_reach_m() + POSITION_MARGIN_M);
        let bits = bits_for((span_m / Axis::FINE_STEP_M) as usize);
        let deepest = mission.models.iter().map(|model| model.max_depth_m).fold(1.0, f64::max);
        let deepest =
            mission.site.water_depth_m.filter(|_| mission.site.seabed.is_none()).unwrap_or(deepest).min(deepest);
        let depth_bits = bits_for((deepest / 0.5) as usize + 2).min(10);
        let fastest = mission.models.iter().map(|model| model.top_speed_mps).fold(0.0, f64::max);
        let divers_of = |team: TeamId| {
            let steps = mission.steps.iter().filter(|step| step.team == team);
            steps.map(|step| step.slots.iter().filter(|slot| slot.dives()).count()).max().unwrap_or(0)
        };
        let divers: usize = mission.team_ids().map(divers_of).sum();
        let layout = Self {
            vehicles: mission.vehicles.len(),
            north: Axis::new("north_m", middle.x, bits),
            east: Axis::new("east_m", middle.y, bits),
            depth: Field::new("depth_m", 0.0, (deepest / 1022.0).max(0.5), depth_bits),
            speed: Field { step: SPEED.step.max((fastest + mission.site.current_mps) / 14.0), ..SPEED },
            max_replies: if mission.acoustic.ranging == Ranging::TwoWay { divers.min(MAX_REPLIES) } else { 0 },
            sections_bits: 0,
            max_bytes: mission.acoustic.modem.max_bytes(),
        };
        Self { sections_bits: layout.room_for_sections(mission), ..layout }
    }

    pub(super) fn id_bits(&self) -> u32 {
        bits_for(self.vehicles)
    }

    pub(super) fn position_bits(&self) -> u32 {
        2 * self.north.bits
    }

    pub(super) fn vehicle_status_bits(&self) -> u32 {
        FIXED_STATUS_BITS + self.id_bits() + self.position_bits() + self.depth.bits
    }

    pub(super) fn ship_status_bits(&self) -> u32 {
        self.position_bits() + SHIP_COURSE_BITS + SHIP_SPEED.bits + ShortEpoch::BITS + 3 + 4 * (1 + self.id_bits())
    }

    /// The longest frame in a vehicle's ordinary TDMA slot, tag included.
    pub(super) fn vehicle_bytes(&self) -> usize {
        ((self.vehicle_status_bits() + self.sections_bits).div_ceil(8) as usize + TAG_BYTES).min(self.max_bytes)
    }

    /// How far out a position may be for being rounded, on each axis.
    pub(super) fn rounding_m(&self, position: Vec2) -> f64 {
        self.north.step_m(position.x).max(self.east.step_m(position.y)) / 2.0
    }

    pub(super) fn is_on_site(&self, position: Vec2) -> bool {
        self.north.is_on_site(position.x) && self.east.is_on_site(position.y)
    }

    /// The lowest step north is kept to mean "too far to say".
    pub(super) fn holds(&self, position: Vec2) -> bool {
        self.north.steps(position.x).is_ok_and(|steps| steps > 0) && self.east.steps(position.y).is_ok()
    }

    /// `sent` is the start of its TDMA slot.
    pub(super) fn pack(&self, frame: &Frame, sent: Time) -> Result<Vec<u8>, CodecError> {
        let mut out = Packer::new();
        match frame {
            Frame::Vehicle(status, _) => self.pack_status(&mut out, status)?,
            Frame::Ship(status, _) => self.pack_ship(&mut out, status)?,
        }
        frame.sections().iter().try_for_each(|section| self.pack_section(&mut out, section, sent))?;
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
        out.whole("epoch", ShortEpoch::BITS, status.epoch.0.into())?;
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
        out.whole("keeping", 4, keeping)
    }

    pub(super) fn unpack_vehicle(&self, bytes: &[u8], sent: Time) -> Result<Frame, CodecError> {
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
            epoch: ShortEpoch(input.whole(ShortEpoch::BITS)? as u8),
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
            obstacle: None,
            finding: None,
        };
        Ok(Frame::Vehicle(status, self.unpack_sections(input, sent)?))
    }

    fn pack_ship(&self, out: &mut Packer, status: &ShipStatus) -> Result<(), CodecError> {
        self.pack_position(out, Some(status.position))?;
        out.angle(SHIP_COURSE_BITS, bearing(status.velocity))?;
        out.real(&SHIP_SPEED, status.velocity.norm())?;
        out.whole("epoch", ShortEpoch::BITS, status.epoch.0.into())?;
        out.flag(status.abort)?;
        out.flag(status.early)?;
        out.flag(status.hears_leader)?;
        for vehicle in [status.called, status.next, status.recalled, status.missing] {
            out.flag(vehicle.is_some())?;
            self.pack_id(out, vehicle.unwrap_or(VehicleId(0)))?;
        }
        Ok(())
    }

    pub(super) fn unpack_ship(&self, bytes: &[u8], sent: Time) -> Result<Frame, CodecError> {
        let input = &mut Unpacker::new(bytes);
        let status = ShipStatus {
            position: self.unpack_position(input)?.ok_or(CodecError::Meaningless("position"))?,
            velocity: along(input.angle(SHIP_COURSE_BITS)?) * input.real(&SHIP_SPEED)?,
            epoch: ShortEpoch(input.whole(ShortEpoch::BITS)? as u8),
            abort: input.flag()?,
            early: input.flag()?,
            hears_leader: input.flag()?,
            called: input.flag()?.then_some(self.unpack_id(input)?),
            next: input.flag()?.then_some(self.unpack_id(input)?),
            recalled: input.flag()?.then_some(self.unpack_id(input)?),
            missing: input.flag()?.then_some(self.unpack_id(input)?),
        };
        Ok(Frame::Ship(status, self.unpack_sections(input, sent)?))
    }

    pub(super) fn pack_id(&self, out: &mut Packer, vehicle: VehicleId) -> Result<(), CodecError> {
        match vehicle.index() < self.vehicles {
            true => out.whole("vehicle", self.id_bits(), vehicle.0.into()),
            false => Err(CodecError::OutOfRange { field: "vehicle", value: vehicle.0.into() }),
        }
    }

    pub(super) fn unpack_id(&self, input: &mut Unpacker) -> Result<VehicleId, CodecError> {
        let id = VehicleId(input.whole(self.id_bits())? as u8);
        if id.index() < self.vehicles { Ok(id) } else { Err(CodecError::Meaningless("vehicle")) }
    }

    pub(super) fn pack_position(&self, out: &mut Packer, position: Option<Vec2>) -> Result<(), CodecError> {
        match position {
            Some(position) if !self.holds(position) => {
                Err(CodecError::OutOfRange { field: "distance from the origin", value: position.norm() })
            }
            Some(position) => {
                out.whole("north_m", self.north.bits, self.north.steps(position.x)?)?;
                out.whole("east_m", self.east.bits, self.east.steps(position.y)?)
            }
            None => out.whole("position", 2 * self.north.bits, 0),
        }
    }

    pub(super) fn unpack_position(&self, input: &mut Unpacker) -> Result<Option<Vec2>, CodecError> {
        let (north, east) = (input.whole(self.north.bits)?, input.whole(self.east.bits)?);
        Ok((north > 0).then(|| Vec2::new(self.north.value(north), self.east.value(east))))
    }
}

pub(super) fn pack_radius(out: &mut Packer, radius_m: f64) -> Result<(), CodecError> {
    let level = RADII_M.iter().position(|&level| radius_m <= level).unwrap_or(RADII_M.len() - 1);
    out.whole("radius", 4, level as u64)
}
