//! One coordinate of a position in a frame: in fine steps over the site, and in coarse ones far beyond it, so that a
//! fleet can still follow a ship that has drifted for hours.

use super::bits::CodecError;

/// So many steps at each end are coarse: 8 km.
const COARSE_STEPS: f64 = 2000.0;
const COARSE_STEP_M: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    name: &'static str,
    middle_m: f64,
    pub(super) bits: u32,
}

impl Axis {
    /// Rounding to this adds 7 cm of error to a ping, against a GPS's metre.
    pub(super) const FINE_STEP_M: f64 = 0.25;

    pub(super) fn new(name: &'static str, middle_m: f64, bits: u32) -> Self {
        Self { name, middle_m, bits }
    }

    /// The number of the middle's step.
    fn half(&self) -> f64 {
        (1u64 << (self.bits - 1)) as f64
    }

    /// How far from the middle the steps are fine.
    fn fine_m(&self) -> f64 {
        (self.half() - COARSE_STEPS) * Self::FINE_STEP_M
    }

    /// Whether work may be put here: no further out than its steps would reach if all were fine.
    pub(super) fn is_on_site(&self, metres: f64) -> bool {
        (metres - self.middle_m).abs() < self.half() * Self::FINE_STEP_M
    }

    pub(super) fn step_m(&self, metres: f64) -> f64 {
        if (metres - self.middle_m).abs() > self.fine_m() { COARSE_STEP_M } else { Self::FINE_STEP_M }
    }

    pub(super) fn steps(&self, metres: f64) -> Result<u64, CodecError> {
        let offset_m = metres - self.middle_m;
        let fine_m = offset_m.clamp(-self.fine_m(), self.fine_m());
        let steps = (self.half() + fine_m / Self::FINE_STEP_M + (offset_m - fine_m) / COARSE_STEP_M).round();
        match (0.0..2.0 * self.half()).contains(&steps) {
            true => Ok(steps as u64),
            false => Err(CodecError::OutOfRange { field: self.name, value: metres }),
        }
    }

    pub(super) fn value(&self, steps: u64) -> f64 {
        let (offset, most) = (steps as f64 - self.half(), self.half() - COARSE_STEPS);
        let fine = offset.clamp(-most, most);
        self.middle_m + fine * Self::FINE_STEP_M + (offset - fine) * COARSE_STEP_M
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fourteen_bits_are_fine_to_1548_m_and_reach_9_km() {
        let axis = Axis::new("north_m", 100.0, 14);
        let carried = |metres| axis.steps(metres).map(|steps| axis.value(steps));
        assert_eq!([carried(1647.8), carried(-4901.0)], [Ok(1647.75), Ok(-4900.0)]);
        assert!(carried(9700.0).is_err() && carried(f64::NAN).is_err());
    }
}
