//! When and where something was measured, and the bits that say so.

use serde::{Deserialize, Serialize};

use crate::acoustic::CodecError;
use crate::acoustic::bits::{Packer, Unpacker};
use crate::mission::Mission;
use crate::plane::Vec2;
use crate::time::Time;

/// Positions, depths and radii go in steps of this.
const STEP_M: f64 = 0.25;
/// A time goes as its whole seconds, modulo 18 hours. Nothing is kept waiting for so long.
const TIME_BITS: u32 = 16;
/// The sender's clock may be ahead of the receiver's by this.
const AHEAD_S: f64 = 600.0;
/// The orders of the codes. A position within 512 m of the ship's takes 13 bits on each axis, and a depth to 16 m takes 7.
const POSITION_ORDER: u32 = 12;
const DEPTH_ORDER: u32 = 6;
const RADIUS_ORDER: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub time: Time,
    /// `None` where the vehicle did not know.
    pub place: Option<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub position: Vec2,
    pub depth_m: f64,
    pub radius95_m: f64,
}

impl Stamp {
    /// With a place up to 1.5 km from the ship and 48 m deep.
    pub(super) const USUAL_BITS: u32 = TIME_BITS + 1 + 2 * (POSITION_ORDER + 3) + DEPTH_ORDER + 3 + RADIUS_ORDER + 1;

    pub(super) fn pack(&self, mission: &Mission, out: &mut Packer) -> Result<(), CodecError> {
        out.whole("time", TIME_BITS, self.time.0.round().rem_euclid(f64::from(1 << TIME_BITS)) as u64)?;
        out.flag(self.place.is_some())?;
        let Some(Place { position, depth_m, radius95_m }) = self.place else { return Ok(()) };
        for metres in (position - mission.ship.position()).iter() {
            let steps = (metres / STEP_M).round() as i32;
            // 0, -1, 1, -2 ... become 0, 1, 2, 3 ...
            out.count(POSITION_ORDER, (steps << 1 ^ steps >> 31) as u32)?;
        }
        out.count(DEPTH_ORDER, (depth_m / STEP_M).round() as u32)?;
        out.count(RADIUS_ORDER, (radius95_m / STEP_M).ceil() as u32)
    }

    pub(super) fn unpack(mission: &Mission, now: Time, input: &mut Unpacker) -> Result<Self, CodecError> {
        let (seconds, latest_s) = (input.whole(TIME_BITS)? as f64, (now.0 + AHEAD_S).floor());
        let time = Time(latest_s - (latest_s - seconds).rem_euclid(f64::from(1 << TIME_BITS)));
        if !input.flag()? {
            return Ok(Self { time, place: None });
        }
        let mut offset_m =
            || input.count(POSITION_ORDER).map(|code| f64::from((code >> 1) as i32 ^ -((code & 1) as i32)) * STEP_M);
        let position = mission.ship.position() + Vec2::new(offset_m()?, offset_m()?);
        let depth_m = f64::from(input.count(DEPTH_ORDER)?) * STEP_M;
        let radius95_m = f64::from(input.count(RADIUS_ORDER)?) * STEP_M;
        Ok(Self { time, place: Some(Place { position, depth_m, radius95_m }) })
    }
}
