//! Logistic regression in integers, which learns as it codes.
//!
//! Features and log-odds are fixed-point numbers in which `ONE` is 1. Logarithms are to base 2.

use crate::arithmetic::{CERTAIN, PROBABILITY_BITS};

pub(crate) const ONE_BITS: u32 = 8;
pub(crate) const ONE: i32 = 1 << ONE_BITS;

/// Weights are finer than features, so that small lessons add up.
const WEIGHT_BITS: u32 = 20;
/// No picture needs a weight near 16. The limit keeps a forged stream from causing an overflow.
const MAX_WEIGHT: i32 = 16 << WEIGHT_BITS;

/// Odds are kept within 2¹⁴ to 1 either way.
const MAX_LOG_ODDS: i32 = 14 * ONE;
/// 2^(1/256), as a fraction of 2³⁰.
const ODDS_STEP: u128 = 1_076_653_033;

/// The probability for each log-odds from 0 up.
static PROBABILITIES: [u16; MAX_LOG_ODDS as usize + 1] = {
    let (mut table, mut at, even) = ([0; MAX_LOG_ODDS as usize + 1], 0, 1 << 30);
    let mut odds: u128 = even;
    while at < table.len() {
        table[at] = (odds * CERTAIN as u128 / (odds + even)) as u16;
        odds = odds * ODDS_STEP / even;
        at += 1;
    }
    table
};

#[inline]
pub(crate) fn probability(log_odds: i32) -> u32 {
    let likelier = u32::from(PROBABILITIES[log_odds.abs().min(MAX_LOG_ODDS) as usize]);
    if log_odds < 0 { CERTAIN - likelier } else { likelier }
}

/// The logarithm of a positive fixed-point number: exact at powers of two, and a straight line between them.
#[inline]
pub(crate) fn log2(value: u32) -> i32 {
    let zeros = (value | 1).leading_zeros();
    let fraction = (value << zeros >> (31 - ONE_BITS)) as i32 & (ONE - 1);
    ((31 - ONE_BITS) as i32).wrapping_sub(zeros as i32).wrapping_mul(ONE) | fraction
}

/// Predicts one kind of bit from `N` features. Each weight is the sum of one for the whole picture, which learns from
/// every bit, and one for a group of subbands, which learns how that group differs.
pub(crate) struct Regression<const N: usize> {
    shared: [i32; N],
    groups: Vec<[i32; N]>,
    /// The step of gradient descent, as a fraction of 2¹².
    learning_rate: i32,
}

impl<const N: usize> Regression<N> {
    /// `prior` is the weights to start from, in the features' fixed point.
    pub(crate) fn new(prior: [i32; N], groups: usize, learning_rate: i32) -> Self {
        let shared = prior.map(|weight| weight << (WEIGHT_BITS - ONE_BITS));
        Self { shared, groups: vec![[0; N]; groups], learning_rate }
    }

    pub(crate) fn log_odds(&self, group: usize, features: &[i32; N]) -> i32 {
        // Nothing here can overflow. Wrapping operations spare the inner loop its checks.
        let weights = self.shared.iter().zip(&self.groups[group]).map(|(shared, own)| shared.wrapping_add(*own));
        let terms = weights.zip(features).map(|(weight, &feature)| i64::from(weight) * i64::from(feature));
        ((terms.fold(0, i64::wrapping_add) >> WEIGHT_BITS) as i32).clamp(-MAX_LOG_ODDS, MAX_LOG_ODDS)
    }

    /// Learns from a bit that was a one with probability `predicted`.
    pub(crate) fn learn(&mut self, group: usize, features: &[i32; N], predicted: u32, bit: bool) {
        const SHIFT: u32 = PROBABILITY_BITS + ONE_BITS + 12 - WEIGHT_BITS;
        let step = i64::from((i32::from(bit) * CERTAIN as i32 - predicted as i32) * self.learning_rate);
        for ((shared, own), &feature) in self.shared.iter_mut().zip(&mut self.groups[group]).zip(features) {
            let change = ((step * i64::from(feature) + (1 << (SHIFT - 1))) >> SHIFT) as i32;
            *shared = shared.wrapping_add(change).clamp(-MAX_WEIGHT, MAX_WEIGHT);
            *own = own.wrapping_add(change).clamp(-MAX_WEIGHT, MAX_WEIGHT);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log_odds_of_two_are_four_to_one() {
        assert_eq!(probability(0), CERTAIN / 2);
        assert!(probability(2 * ONE).abs_diff(CERTAIN * 4 / 5) <= 1);
        assert!(probability(-2 * ONE).abs_diff(CERTAIN / 5) <= 1);
        assert!(probability(-100 * ONE) > 0 && probability(100 * ONE) < CERTAIN);
    }

    #[test]
    fn logarithms_are_exact_at_powers_of_two() {
        assert_eq!([64, 256, 384, 2048].map(log2), [-2 * ONE, 0, ONE / 2, 3 * ONE]);
    }

    #[test]
    fn a_bias_learns_how_often_a_bit_is_one() {
        let mut regression = Regression::new([0], 1, 40);
        for at in 0..4000 {
            regression.learn(0, &[ONE], probability(regression.log_odds(0, &[ONE])), at % 5 != 0);
        }
        assert!((regression.log_odds(0, &[ONE]) - 2 * ONE).abs() < ONE / 10);
    }
}
