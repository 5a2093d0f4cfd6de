//! Decodes one PD0 ensemble: the record of a ping, or of a few pings averaged.
//!
//! An ensemble is a header, a table of offsets, and blocks that each begin with an identifier. Numbers are
//! little-endian. Positions here count from 0, so each is one less than in Teledyne's tables.

use chrono::NaiveDate;

/// The two marks, the length, a spare byte and the number of blocks.
pub(super) const HEADER_BYTES: usize = 6;

const FIXED_LEADER: u16 = 0x0000;
const VARIABLE_LEADER: u16 = 0x0080;
const VELOCITY: u16 = 0x0100;
const ECHO_INTENSITY: u16 = 0x0300;
const PERCENT_GOOD: u16 = 0x0400;
const BOTTOM_TRACK: u16 = 0x0600;

/// What the instrument writes for a velocity that failed its own tests.
const BAD_VELOCITY: i16 = i16::MIN;

/// Four velocities in mm/s, `None` where bad: one for each beam, or else three axes and the error velocity.
pub(super) type Velocities = [Option<i16>; 4];

/// The axes that the instrument gives velocities in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Frame {
    /// Along each beam, towards the transducer.
    Beam,
    /// From beam 1 to 2, from beam 4 to 3, and from the transducer into the housing.
    Instrument,
    /// Starboard, forward, up.
    Ship,
    /// East, north, up.
    Earth,
}

/// The shape of the transducer head, and how it is mounted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Head {
    pub(super) beams: u8,
    /// Between each beam and the instrument's axis. Zero if the file does not say.
    pub(super) beam_angle: f64,
    /// The beams of a concave head cross, so each looks to the opposite side.
    pub(super) convex: bool,
    pub(super) faces_up: bool,
    /// The angle from the heading's reference line to beam 3, clockwise (the `EA` command).
    pub(super) alignment: f64,
    /// Pitch comes from the instrument's own sensor rather than from the vehicle (the `EZ` command).
    pub(super) own_tilt_sensor: bool,
}

/// What the instrument was told to measure, and what it has already done to the velocities.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Setup {
    pub(super) cell_m: f64,
    /// From the transducer to the middle of the first cell.
    pub(super) first_cell_m: f64,
    pub(super) frame: Frame,
    pub(super) tilts_applied: bool,
    /// Each velocity is made from the beams' cells at one depth, rather than at one range.
    pub(super) bins_mapped: bool,
    /// The largest disagreement between the two pairs of beams that is accepted. Zero turns the test off.
    pub(super) max_error_mps: f64,
}

/// In radians. Pitch is positive with the bow up, and roll with the starboard side down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Attitude {
    pub(super) heading: f64,
    pub(super) pitch: f64,
    pub(super) roll: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct BottomTrack {
    /// Each beam's distance to the seabed, projected on the instrument's axis. `None` where it found none.
    pub(super) ranges_m: [Option<f64>; 4],
    /// Of the seabed as the instrument sees it, so opposite to the vehicle's.
    pub(super) velocities: Velocities,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ensemble {
    pub number: u32,
    /// Each cell's velocities as recorded, nearest cell first.
    pub cells: Vec<Velocities>,
    /// Each beam's echo in each cell, in counts of about 0.45 dB. Empty if not recorded.
    pub(super) echoes: Vec<[u8; 4]>,
    /// For each beam in the beam frame. In the others, the first and last are the shares of pings that were solved
    /// with three beams and with four. Empty if not recorded.
    pub(super) percent_good: Vec<[u8; 4]>,
    pub(super) bottom: Option<BottomTrack>,
    pub(super) head: Head,
    pub(super) setup: Setup,
    pub(super) attitude: Attitude,
    /// Seconds since 1970 on the instrument's clock. `None` if that shows no real date.
    pub(super) time_s: Option<f64>,
    /// The transducer's depth. The pressure field is not used: instruments without that sensor leave junk in it.
    pub(super) depth_m: f64,
    /// What the instrument assumed.
    pub(super) sound_speed_mps: f64,
}

#[derive(Clone, Copy)]
struct Block<'a>(&'a [u8]);

impl Block<'_> {
    fn u8(self, at: usize) -> Option<u8> {
        self.0.get(at).copied()
    }

    fn bit(self, at: usize, bit: u8) -> Option<bool> {
        Some(self.u8(at)? >> bit & 1 == 1)
    }

    fn u16(self, at: usize) -> Option<u16> {
        Some(u16::from_le_bytes([self.u8(at)?, self.u8(at + 1)?]))
    }

    fn i16(self, at: usize) -> Option<i16> {
        self.u16(at).map(u16::cast_signed)
    }

    fn velocities(self, at: usize) -> Option<Velocities> {
        let four = [self.i16(at)?, self.i16(at + 2)?, self.i16(at + 4)?, self.i16(at + 6)?];
        Some(four.map(|value| (value != BAD_VELOCITY).then_some(value)))
    }

    fn four_bytes(self, at: usize) -> Option<[u8; 4]> {
        self.0.get(at..)?.first_chunk().copied()
    }
}

fn centidegrees(value: impl Into<f64>) -> f64 {
    (value.into() / 100.0).to_radians()
}

/// Each block runs from its offset to the next larger one. `None` if an offset points outside the ensemble.
fn blocks(whole: Block<'_>) -> Option<Vec<Block<'_>>> {
    let count = usize::from(whole.u8(5)?);
    let offset = |index| whole.u16(HEADER_BYTES + 2 * index).map(usize::from);
    let allowed = HEADER_BYTES + 2 * count..whole.0.len();
    let mut offsets: Vec<_> =
        (0..count).map(|index| offset(index).filter(|at| allowed.contains(at))).collect::<Option<_>>()?;
    offsets.sort_unstable();
    offsets.push(whole.0.len());
    offsets.windows(2).map(|ends| whole.0.get(ends[0]..ends[1]).map(Block)).collect()
}

/// Decodes an ensemble without its checksum, passing over blocks of other kinds.
/// `None` if a leader is missing, or a block is too short for what it must hold.
pub(super) fn decode(bytes: &[u8]) -> Option<Ensemble> {
    let blocks = blocks(Block(bytes))?;
    let find = |id| blocks.iter().copied().find(|block| block.u16(0) == Some(id));
    let (fixed, variable) = (find(FIXED_LEADER)?, find(VARIABLE_LEADER)?);
    let cells = 0..usize::from(fixed.u8(9)?);
    let bytes_by_cell = |id| match find(id) {
        Some(block) => cells.clone().map(|cell| block.four_bytes(2 + 4 * cell)).collect(),
        None => Some(Vec::new()),
    };
    Some(Ensemble {
        number: u32::from(variable.u16(2)?) | u32::from(variable.u8(11)?) << 16,
        cells: match find(VELOCITY) {
            Some(block) => cells.clone().map(|cell| block.velocities(2 + 8 * cell)).collect::<Option<_>>()?,
            None => Vec::new(),
        },
        echoes: bytes_by_cell(ECHO_INTENSITY)?,
        percent_good: bytes_by_cell(PERCENT_GOOD)?,
        bottom: match find(BOTTOM_TRACK) {
            Some(block) => Some(bottom_track(block)?),
            None => None,
        },
        head: head(fixed)?,
        setup: setup(fixed)?,
        attitude: Attitude {
            heading: centidegrees(variable.u16(18)?),
            pitch: centidegrees(variable.i16(20)?),
            roll: centidegrees(variable.i16(22)?),
        },
        time_s: clock(variable),
        depth_m: f64::from(variable.u16(16)?) / 10.0,
        sound_speed_mps: variable.u16(14)?.into(),
    })
}

fn head(fixed: Block) -> Option<Head> {
    let beam_angle_deg = match fixed.u8(5)? & 0b11 {
        0 => 15,
        1 => 20,
        2 => 30,
        // Any other angle is in a byte that only newer firmware writes.
        _ => fixed.u8(58).unwrap_or(0),
    };
    Some(Head {
        beams: fixed.u8(8)?,
        beam_angle: f64::from(beam_angle_deg).to_radians(),
        convex: fixed.bit(4, 3)?,
        faces_up: fixed.bit(4, 7)?,
        alignment: centidegrees(fixed.i16(26)?),
        own_tilt_sensor: fixed.bit(30, 3)?,
    })
}

fn setup(fixed: Block) -> Option<Setup> {
    let frames = [Frame::Beam, Frame::Instrument, Frame::Ship, Frame::Earth];
    Some(Setup {
        cell_m: f64::from(fixed.u16(12)?) / 100.0,
        first_cell_m: f64::from(fixed.u16(32)?) / 100.0,
        frame: frames[usize::from(fixed.u8(25)? >> 3 & 0b11)],
        tilts_applied: fixed.bit(25, 2)?,
        bins_mapped: fixed.bit(25, 0)?,
        max_error_mps: f64::from(fixed.u16(20)?) / 1000.0,
    })
}

fn clock(variable: Block) -> Option<f64> {
    let [year, month, day, hour, minute, second, hundredths] = variable.0.get(4..)?.first_chunk::<7>()?.map(u32::from);
    // The year has two digits. Only differences of time are used, so the century does not matter.
    let date = NaiveDate::from_ymd_opt(2000 + year.cast_signed(), month, day)?;
    Some(date.and_hms_opt(hour, minute, second)?.and_utc().timestamp() as f64 + f64::from(hundredths) / 100.0)
}

fn bottom_track(block: Block) -> Option<BottomTrack> {
    let range_m = |beam: usize| {
        // Ranges over 655 m have a third byte, which only newer firmware writes.
        let high = block.four_bytes(77).map_or(0, |bytes| bytes[beam]);
        let range_cm = u32::from(block.u16(16 + 2 * beam)?) | u32::from(high) << 16;
        (range_cm > 0).then(|| f64::from(range_cm) / 100.0)
    };
    Some(BottomTrack { velocities: block.velocities(24)?, ranges_m: [0, 1, 2, 3].map(range_m) })
}
