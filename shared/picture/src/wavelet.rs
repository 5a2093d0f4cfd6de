//! The CDF 9/7 wavelet transform in fixed point, for any size of picture.
//!
//! Each level splits the top left corner of the grid into four subbands, with the smooth one at the top left again. The
//! scaling is close to orthonormal, so an error in any coefficient costs about the same in the picture.

use crate::picture::Region;

/// Samples and coefficients count 64ths of a grey level, which keeps rounding far below what is visible.
pub(crate) const FRACTION_BITS: u32 = 6;

/// Splitting stops once no side of the smooth subband is longer than this.
const MAX_SMOOTH_SIDE: usize = 6;

const FACTOR_BITS: u32 = 16;
/// The four lifting steps: -1.586134, -0.052980, 0.882911 and 0.443507. They alter odd and even samples in turn.
const LIFTING_FACTORS: [i64; 4] = [-103_949, -3_472, 57_862, 29_066];
/// 1.149604 and its reciprocal.
const SMOOTH_GAIN: i64 = 75_340;
const DETAIL_GAIN: i64 = 57_007;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Axis {
    X,
    Y,
}

impl Axis {
    pub(crate) fn other(self) -> Self {
        if self == Self::X { Self::Y } else { Self::X }
    }
}

/// Samples or coefficients, in rows.
#[derive(Clone)]
pub(crate) struct Grid {
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) values: Vec<i32>,
}

/// The width and height of what each level splits, finest first.
pub(crate) fn level_sizes(width: usize, height: usize) -> Vec<(usize, usize)> {
    std::iter::successors(Some((width, height)), |(width, height)| Some((width.div_ceil(2), height.div_ceil(2))))
        .take_while(|&(width, height)| width.max(height) > MAX_SMOOTH_SIDE)
        .collect()
}

impl Grid {
    pub(crate) fn zeros(width: usize, height: usize) -> Self {
        Self { width, height, values: vec![0; width * height] }
    }

    pub(crate) fn within(&self, area: Region) -> impl Iterator<Item = i32> {
        area.rows().flat_map(move |y| &self.values[y * self.width..][area.columns()]).copied()
    }

    /// Turns samples into coefficients.
    pub(crate) fn analysed(mut self) -> Self {
        for (width, height) in level_sizes(self.width, self.height) {
            self.split(Region { x: 0, y: 0, width, height }, Axis::X);
            self.split(Region { x: 0, y: 0, width, height }, Axis::Y);
        }
        self
    }

    /// Turns coefficients into samples.
    pub(crate) fn synthesised(mut self) -> Self {
        for (width, height) in level_sizes(self.width, self.height).into_iter().rev() {
            self.merge(Region { x: 0, y: 0, width, height }, Axis::Y);
            self.merge(Region { x: 0, y: 0, width, height }, Axis::X);
        }
        self
    }

    /// Splits an area along one axis into a smooth half, followed by a half of detail.
    pub(crate) fn split(&mut self, area: Region, axis: Axis) {
        let Region { width, height, .. } = area;
        if axis == Axis::X {
            let mut line = vec![0; width];
            for row in self.rows_mut(area) {
                row.iter().enumerate().for_each(|(x, &value)| line[split_position(x, width)] = value);
                analyse(&mut line, 1);
                row.copy_from_slice(&line);
            }
        } else {
            let mut lines = vec![0; width * height];
            for (y, row) in self.rows_mut(area).enumerate() {
                lines[split_position(y, height) * width..][..width].copy_from_slice(row);
            }
            analyse(&mut lines, width);
            self.rows_mut(area).zip(lines.chunks_exact(width)).for_each(|(row, line)| row.copy_from_slice(line));
        }
    }

    /// The inverse of `split`.
    pub(crate) fn merge(&mut self, area: Region, axis: Axis) {
        let Region { width, height, .. } = area;
        if axis == Axis::X {
            let mut line = vec![0; width];
            for row in self.rows_mut(area) {
                line.copy_from_slice(row);
                synthesise(&mut line, 1);
                row.iter_mut().enumerate().for_each(|(x, value)| *value = line[split_position(x, width)]);
            }
        } else {
            let mut lines = Vec::with_capacity(width * height);
            self.rows_mut(area).for_each(|row| lines.extend_from_slice(row));
            synthesise(&mut lines, width);
            for (y, row) in self.rows_mut(area).enumerate() {
                row.copy_from_slice(&lines[split_position(y, height) * width..][..width]);
            }
        }
    }

    fn rows_mut(&mut self, area: Region) -> impl Iterator<Item = &mut [i32]> {
        self.values.chunks_exact_mut(self.width).skip(area.y).take(area.height).map(move |row| &mut row[area.columns()])
    }
}

/// Where an item goes when the even ones are put before the odd ones.
#[inline]
fn split_position(index: usize, length: usize) -> usize {
    index / 2 + index % 2 * length.div_ceil(2)
}

/// One level in one direction. `line` holds its even items and then its odd ones. An item is `item` samples long: one
/// to filter along a row, or a whole row to filter all columns at once.
fn analyse(line: &mut [i32], item: usize) {
    let Some((even, odd)) = halves(line, item) else { return };
    for (step, factor) in LIFTING_FACTORS.into_iter().enumerate() {
        lift(even, odd, item, step, factor);
    }
    scale(even, SMOOTH_GAIN);
    scale(odd, DETAIL_GAIN);
}

/// The inverse of `analyse`, to within rounding.
fn synthesise(line: &mut [i32], item: usize) {
    let Some((even, odd)) = halves(line, item) else { return };
    scale(even, DETAIL_GAIN);
    scale(odd, SMOOTH_GAIN);
    for (step, factor) in LIFTING_FACTORS.into_iter().enumerate().rev() {
        lift(even, odd, item, step, -factor);
    }
}

/// `None` for a line of one item, which is left as it is.
fn halves(line: &mut [i32], item: usize) -> Option<(&mut [i32], &mut [i32])> {
    let items = line.len() / item;
    (items > 1).then(|| line.split_at_mut(items.div_ceil(2) * item))
}

/// Adds a multiple of its two neighbours to each odd or each even item. The line is mirrored at its ends.
fn lift(even: &mut [i32], odd: &mut [i32], item: usize, step: usize, factor: i64) {
    // Wrapping, because a forged stream can hold coefficients that no picture has.
    let add = |targets: &mut [i32], before: &[i32], after: &[i32]| {
        for ((target, &before), &after) in targets.iter_mut().zip(before).zip(after) {
            *target = target.wrapping_add(times(before.wrapping_add(after), factor));
        }
    };
    let (last_even, last_odd) = (even.len() - item, odd.len() - item);
    if step.is_multiple_of(2) {
        add(odd, even, &even[item..]);
        add(&mut odd[last_even..], &even[last_even..], &even[last_even..]);
    } else {
        add(&mut even[..item], odd, odd);
        add(&mut even[item..], odd, &odd[item..]);
        add(&mut even[odd.len()..], &odd[last_odd..], &odd[last_odd..]);
    }
}

fn scale(values: &mut [i32], factor: i64) {
    values.iter_mut().for_each(|value| *value = times(*value, factor));
}

#[inline]
fn times(value: i32, factor: i64) -> i32 {
    (i64::from(value).wrapping_mul(factor).wrapping_add(1 << (FACTOR_BITS - 1)) >> FACTOR_BITS) as i32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impulse_gives_the_published_low_pass_filter() {
        // The even taps of the 9-tap filter, scaled to a gain of √2: 0.852699, -0.110624 and 0.037828.
        let mut line = [0; 16];
        line[4] = 100_000;
        analyse(&mut line, 1);
        for (found, tap) in line[2..7].iter().zip([3_783, -11_062, 85_270, -11_062, 3_783]) {
            assert!((found - tap).abs() <= 5, "{line:?}");
        }
    }

    #[test]
    fn every_small_size_comes_back_within_a_quarter_of_a_grey_level() {
        for (width, height) in (1..30).flat_map(|width| (1..30).map(move |height| (width, height))) {
            let values: Vec<i32> = (0..width * height).map(|at| (at as i32 * 7919 % 256) << FRACTION_BITS).collect();
            let back = Grid { width, height, values: values.clone() }.analysed().synthesised();
            assert!(back.values.iter().zip(&values).all(|(a, b)| (a - b).abs() <= 16), "{width} by {height}");
        }
    }
}
