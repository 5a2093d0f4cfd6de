//! The error model of a range from a float under ice: Sliwka, Clément and Probst's conditions, with a margin.

use std::f64::consts::TAU;

pub(crate) const VARIANCE_M2: f64 = 160.0 * 160.0;
/// The chance of a good range.
pub(crate) const GOOD: f64 = 0.55;
/// The probability density of a bad range, whose error is uniform over 5 km either way.
pub(crate) const BAD_PER_M: f64 = (1.0 - GOOD) * 1e-4;

/// The density of a good range that misses a prediction by `miss_m`. `variance` is the range's plus the prediction's.
pub(crate) fn good_per_m(miss_m: f64, variance: f64) -> f64 {
    GOOD * (-miss_m * miss_m / variance / 2.0).exp() / (TAU * variance).sqrt()
}
