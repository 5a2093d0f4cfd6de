//! Softens the ripples and blotches that missing coefficients leave.
//!
//! Those faults are tied to the transform's grid, and the scene is not. So the picture is transformed again at several
//! offsets, each time with its small coefficients shrunk, and the results are averaged (cycle spinning). The average
//! supplies only the coefficients that the stream has left near zero, and only within what the stream says of them.

use crate::planes::Estimate;
use crate::streaks::Splits;
use crate::wavelet::{FRACTION_BITS, Grid};

/// Pixels right and down, spread over the grids of the finest four levels. Twice as many gain under 0.01 dB.
const OFFSETS: [(usize, usize); 8] = [(1, 3), (2, 5), (3, 10), (4, 7), (5, 12), (6, 1), (7, 6), (11, 13)];

/// Ripples are about this many eighths of the threshold in size.
const RIPPLE_EIGHTHS: i64 = 3;
/// A coefficient this many times the size of a ripple is the scene's, and is left alone.
const CLEAR_OF_RIPPLES: i64 = 4;

/// Adds to `base` the difference that best fits an estimate.
pub(crate) fn reconstruct(estimate: Estimate, splits: &Splits, base: &mut [u8]) {
    let Estimate { mut expected, bounds, threshold } = estimate;
    let plain = within_grey_range(splits.undo(expected.clone()).synthesised(), base);
    let smoothed = within_grey_range(spun(&plain, i64::from(threshold) * RIPPLE_EIGHTHS / 8), base);
    let suggested = splits.apply(smoothed.analysed());
    for ((value, suggested), (low, high)) in expected.values.iter_mut().zip(suggested.values).zip(bounds) {
        if low < 0 && high > 0 {
            *value = suggested.clamp(low, high);
        }
    }
    let differences = within_grey_range(splits.undo(expected).synthesised(), base);
    for (pixel, difference) in base.iter_mut().zip(differences.values) {
        *pixel = (i32::from(*pixel) + ((difference + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS)) as u8;
    }
}

/// No pixel is darker than black or brighter than white. That is a strong hint round a sonar's fan.
fn within_grey_range(mut differences: Grid, base: &[u8]) -> Grid {
    for (difference, &base) in differences.values.iter_mut().zip(base) {
        let (to_black, to_white) = (-i32::from(base), i32::from(u8::MAX - base));
        *difference = (*difference).clamp(to_black << FRACTION_BITS, to_white << FRACTION_BITS);
    }
    differences
}

/// The mean, over all offsets, of the samples with their ripples shrunk.
fn spun(samples: &Grid, ripple: i64) -> Grid {
    let mut mean = Grid::zeros(samples.width, samples.height);
    for (right, down) in OFFSETS {
        let mut coefficients = shifted(samples, right, down).analysed();
        coefficients.values.iter_mut().for_each(|value| *value = shrunk(*value, ripple));
        let smoothed = coefficients.synthesised();
        let rows = smoothed.values.chunks_exact(smoothed.width).skip(down);
        for (sums, row) in mean.values.chunks_exact_mut(samples.width).zip(rows) {
            sums.iter_mut().zip(&row[right..]).for_each(|(sum, value)| *sum = sum.wrapping_add(*value));
        }
    }
    mean.values.iter_mut().for_each(|sum| *sum /= OFFSETS.len() as i32);
    mean
}

/// A Wiener filter, which takes the coefficient's own size for the signal's: c × c² / (c² + ripple²).
fn shrunk(coefficient: i32, ripple: i64) -> i32 {
    const UNIT: i64 = 256;
    let value = i64::from(coefficient);
    if value.abs() >= CLEAR_OF_RIPPLES * ripple {
        return coefficient;
    }
    let power = (value * UNIT / ripple).pow(2);
    (value * power / (power + UNIT * UNIT)) as i32
}

/// The samples moved right and down, with the gap filled by mirroring.
fn shifted(samples: &Grid, right: usize, down: usize) -> Grid {
    let (width, height) = (samples.width + right, samples.height + down);
    let mut values = Vec::with_capacity(width * height);
    for y in 0..height {
        let row = &samples.values[y.abs_diff(down).min(samples.height - 1) * samples.width..][..samples.width];
        values.extend((1..=right).rev().map(|x| row[x.min(samples.width - 1)]));
        values.extend(row);
    }
    Grid { width, height, values }
}
