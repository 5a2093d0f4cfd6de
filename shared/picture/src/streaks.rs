//! Adapts the transform to long horizontal or vertical streaks, by splitting subbands further (wavelet packets).
//!
//! Sonar pictures are full of streaks: the track under a side-scan, or echoes smeared across beams. In the plain
//! transform a streak is a long run of like coefficients. Transforming the subband again along the run leaves a few.

use crate::arithmetic::{BitCoder, EVEN};
use crate::logistic::{ONE, ONE_BITS, log2};
use crate::picture::Region;
use crate::wavelet::{Axis, FRACTION_BITS, Grid, level_sizes};

/// A piece shorter than this is not split again.
const MIN_LENGTH: usize = 10;
/// Splits are judged at the threshold that this many coefficients reach: that of a stream of about 1,400 bytes.
const TYPICAL_COEFFICIENTS: usize = 2000;
/// A faint subband is sent only in longer streams, so it is judged at a lower threshold: this many times its RMS.
const MAX_THRESHOLD_IN_RMS: u64 = 3;
/// About what it costs to state a split and to start one more subband.
const BITS_PER_SPLIT: i32 = 4;

/// How one subband of horizontal or vertical edges is split.
#[derive(Clone, Copy)]
pub(crate) struct Split {
    level: usize,
    area: Region,
    pub(crate) along: Axis,
    /// How many times its smooth part is halved.
    depth: usize,
}

impl Split {
    /// The smooth part that is left after `depth` halvings.
    fn smooth_part(&self, depth: usize) -> Region {
        match self.along {
            Axis::X => Region { width: self.area.width.div_ceil(1 << depth), ..self.area },
            Axis::Y => Region { height: self.area.height.div_ceil(1 << depth), ..self.area },
        }
    }

    /// The part that halving number `depth` split off.
    fn detail_part(&self, depth: usize) -> Region {
        let (whole, smooth) = (self.smooth_part(depth - 1), self.smooth_part(depth));
        match self.along {
            Axis::X => Region { x: whole.x + smooth.width, width: whole.width - smooth.width, ..whole },
            Axis::Y => Region { y: whole.y + smooth.height, height: whole.height - smooth.height, ..whole },
        }
    }

    fn can_deepen(&self) -> bool {
        let Region { width, height, .. } = self.smooth_part(self.depth);
        width.min(height) > 0 && (if self.along == Axis::X { width } else { height }) >= MIN_LENGTH
    }

    /// Each piece, with the number of halvings that made it. The smooth piece is first, then ever finer ones.
    pub(crate) fn pieces(&self) -> Vec<(Region, usize)> {
        let details = (1..=self.depth).rev().map(|depth| (self.detail_part(depth), depth));
        std::iter::once((self.smooth_part(self.depth), self.depth)).chain(details).collect()
    }

    /// Finds the depth at which the subband looks cheapest to code. `trial` is left split as far as can be.
    fn choose_depth(&mut self, trial: &mut Grid, threshold: u32) {
        let area = self.area;
        let energy: u64 = trial.within(area).map(|value| u64::from(value.unsigned_abs()).pow(2)).sum();
        let rms = (energy / (area.width * area.height).max(1) as u64).isqrt();
        let threshold = u64::from(threshold).min(MAX_THRESHOLD_IN_RMS * rms).max(1 << FRACTION_BITS);
        let reciprocal = (1 << (32 + ONE_BITS)) / threshold;
        // Twice the bits that a coefficient needs to be known to within the threshold.
        let bits = |value: i32| {
            let ratio = ((u64::from(value.unsigned_abs()) * reciprocal) >> 32).min(1 << 19);
            i64::from(log2(ONE as u32 + ((ratio * ratio) >> ONE_BITS) as u32))
        };
        let cost = |grid: &Grid, area| grid.within(area).map(bits).sum::<i64>();
        let (mut best, mut details) = ((cost(trial, area), 0), 0);
        while self.can_deepen() {
            trial.split(self.smooth_part(self.depth), self.along);
            self.depth += 1;
            details += cost(trial, self.detail_part(self.depth)) + i64::from(2 * BITS_PER_SPLIT * ONE);
            best = best.min((details + cost(trial, self.smooth_part(self.depth)), self.depth));
        }
        self.depth = best.1;
    }
}

/// The splits of a whole picture, coarsest level first.
pub(crate) struct Splits(Vec<Split>);

impl Splits {
    pub(crate) fn none(width: usize, height: usize) -> Self {
        let of_level = |(finer_levels, (width, height)): (usize, (usize, usize))| {
            let (level, left, top) = (finer_levels + 1, width.div_ceil(2), height.div_ceil(2));
            let vertical = Region { x: left, y: 0, width: width - left, height: top };
            let horizontal = Region { x: 0, y: top, width: left, height: height - top };
            [(vertical, Axis::Y), (horizontal, Axis::X)].map(|(area, along)| Split { level, area, along, depth: 0 })
        };
        Self(level_sizes(width, height).into_iter().enumerate().rev().flat_map(of_level).collect())
    }

    /// The best splits for the plain transform's coefficients. They cannot depend on the bytes allowed, or a longer
    /// stream would not begin with a shorter one.
    pub(crate) fn choose(coefficients: &Grid) -> Self {
        let mut magnitudes: Vec<u32> = coefficients.values.iter().map(|value| value.unsigned_abs()).collect();
        let rank = magnitudes.len().saturating_sub(TYPICAL_COEFFICIENTS);
        let threshold = *magnitudes.select_nth_unstable(rank).1;
        let (mut splits, mut trial) = (Self::none(coefficients.width, coefficients.height), coefficients.clone());
        splits.0.iter_mut().for_each(|split| split.choose_depth(&mut trial, threshold));
        splits
    }

    /// Codes each depth in unary, and returns the splits as coded.
    pub(crate) fn code(mut self, coder: &mut impl BitCoder) -> Option<Self> {
        for split in &mut self.0 {
            let depth = std::mem::take(&mut split.depth);
            while split.can_deepen() && coder.code(split.depth < depth, EVEN)? {
                split.depth += 1;
            }
        }
        Some(self)
    }

    pub(crate) fn of_level(&self, level: usize) -> impl Iterator<Item = &Split> {
        self.0.iter().filter(move |split| split.level == level)
    }

    pub(crate) fn apply(&self, mut coefficients: Grid) -> Grid {
        for split in &self.0 {
            (0..split.depth).for_each(|depth| coefficients.split(split.smooth_part(depth), split.along));
        }
        coefficients
    }

    pub(crate) fn undo(&self, mut coefficients: Grid) -> Grid {
        for split in &self.0 {
            (0..split.depth).rev().for_each(|depth| coefficients.merge(split.smooth_part(depth), split.along));
        }
        coefficients
    }
}
