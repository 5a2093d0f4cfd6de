//! The probability of each bit. Both ends start from the same weights, and adapt them to the picture in the same way.
//!
//! A few hundred bytes are too few to learn much from, so the starting weights matter. They are a maximum-likelihood fit
//! to twelve pictures, as docs/pictures.md describes. They are part of the format: changing one needs a new version.

use crate::arithmetic::{BitCoder, CERTAIN};
use crate::bands::{Band, Detail};
use crate::features::{Knowledge, REFINEMENT_FEATURES, SIGN_FEATURES, SIGNIFICANCE_FEATURES, Site};
use crate::logistic::{Regression, probability};

/// In 256ths, in the order of the features.
const SIGNIFICANCE_PRIOR: [i32; SIGNIFICANCE_FEATURES] =
    [-781, 369, -10, -35, -24, -1, -21, -44, -12, -53, -23, -47, 14, -96, 4, -34];
/// For subbands of `Detail::Edges`, and of `Detail::Corners`.
const EDGE_SIGN_PRIOR: [i32; SIGN_FEATURES] = [64, -127, 8, -21, -20, 7, 12, -20, 1, 4, 27, 1];
const CORNER_SIGN_PRIOR: [i32; SIGN_FEATURES] = [-10, -53, -19, -13, 9, 7, 0, 2, 4, -5, -5, -1];
const REFINEMENT_PRIOR: [i32; REFINEMENT_FEATURES] = [-607, 170, -95, 60];

/// Learning rates, in 4,096ths. They are low, because the starting weights are already close for most pictures.
const SIGNIFICANCE_RATE: i32 = 12;
const SIGN_RATE: i32 = 16;
const REFINEMENT_RATE: i32 = 8;

/// The mean magnitude of a coefficient that stayed below the threshold, in 32nds of it: the first number, plus the second
/// times the chance that it reaches half the threshold.
const QUIET_MAGNITUDE: i64 = 3;
const MAGNITUDE_BY_CHANCE: i64 = 12;

/// How often a subband's isolated coefficients, which have no significant neighbour, have proved significant.
#[derive(Clone, Copy)]
struct Tally {
    hits: u64,
    trials: u64,
}

impl Tally {
    /// What one event adds. It leaves room to fade the counts.
    const EVENT: u64 = 16;

    fn probability(&self) -> u32 {
        (self.hits * u64::from(CERTAIN) / self.trials).clamp(1, u64::from(CERTAIN / 2)) as u32
    }
}

pub(crate) struct Model {
    significance: Regression<SIGNIFICANCE_FEATURES>,
    /// One for each kind of `Detail`.
    signs: [Regression<SIGN_FEATURES>; 3],
    refinement: Regression<REFINEMENT_FEATURES>,
    /// One for each subband.
    isolated: Vec<Tally>,
}

impl Model {
    pub(crate) fn new(bands: &[Band]) -> Self {
        let sign_priors = [[0; SIGN_FEATURES], EDGE_SIGN_PRIOR, CORNER_SIGN_PRIOR];
        // A subband starts when it has at least one significant coefficient.
        let one_hit = |band: &Band| Tally {
            hits: Tally::EVENT,
            trials: Tally::EVENT * (2 + (band.cells.width * band.cells.height) as u64),
        };
        Self {
            significance: Regression::new(SIGNIFICANCE_PRIOR, bands.len(), SIGNIFICANCE_RATE),
            signs: sign_priors.map(|prior| Regression::new(prior, bands.len(), SIGN_RATE)),
            refinement: Regression::new(REFINEMENT_PRIOR, bands.len(), REFINEMENT_RATE),
            isolated: bands.iter().map(one_hit).collect(),
        }
    }

    /// Halving the threshold makes hits commoner, and what was counted so far less telling.
    pub(crate) fn halve_threshold(&mut self, band: &Band) {
        let Tally { hits, trials } = self.isolated[band.index];
        self.isolated[band.index] = Tally { hits: hits / 4 + Tally::EVENT / 2, trials: trials / 8 + Tally::EVENT };
    }

    pub(crate) fn code_significance(
        &mut self,
        coder: &mut impl BitCoder,
        known: &Knowledge,
        site: Site,
        bit: bool,
    ) -> Option<bool> {
        code(coder, &mut self.significance, site.band, &known.significance_features(site), bit)
    }

    pub(crate) fn code_isolated(&mut self, coder: &mut impl BitCoder, band: &Band, bit: bool) -> Option<bool> {
        let tally = &mut self.isolated[band.index];
        let bit = coder.code(bit, tally.probability())?;
        tally.hits += Tally::EVENT * u64::from(bit);
        tally.trials += Tally::EVENT;
        Some(bit)
    }

    pub(crate) fn code_sign(
        &mut self,
        coder: &mut impl BitCoder,
        known: &Knowledge,
        site: Site,
        is_positive: bool,
    ) -> Option<bool> {
        let regression = &mut self.signs[site.band.detail as usize];
        code(coder, regression, site.band, &known.sign_features(site), is_positive)
    }

    pub(crate) fn code_refinement(
        &mut self,
        coder: &mut impl BitCoder,
        known: &Knowledge,
        site: Site,
        bit: bool,
    ) -> Option<bool> {
        code(coder, &mut self.refinement, site.band, &known.refinement_features(site), bit)
    }

    /// The mean value of a coefficient whose next bit, that of `site.plane`, never came.
    pub(crate) fn expected_value(&self, known: &Knowledge, site: Site) -> i32 {
        let (value, index) = (known.values[site.cell()], site.band.index);
        let (certain, width) = (i64::from(CERTAIN), 2_i64 << site.plane);
        let lean = |log_odds| 2 * i64::from(probability(log_odds)) - certain;
        if value != 0 {
            // Under a density that slopes evenly, the mean lies a third of the lean from the middle.
            let upward = lean(self.refinement.log_odds(index, &known.refinement_features(site)));
            return value + value.signum() * (width * upward / (3 * certain)) as i32;
        }
        if site.band.detail == Detail::Smooth {
            return 0;
        }
        let positive = lean(self.signs[site.band.detail as usize].log_odds(index, &known.sign_features(site)));
        if positive == 0 {
            return 0;
        }
        let large = i64::from(probability(self.significance.log_odds(index, &known.significance_features(site))));
        let magnitude = width * (QUIET_MAGNITUDE * certain + MAGNITUDE_BY_CHANCE * large) / (32 * certain);
        (magnitude * positive / certain) as i32
    }
}

fn code<const N: usize>(
    coder: &mut impl BitCoder,
    regression: &mut Regression<N>,
    band: &Band,
    features: &[i32; N],
    bit: bool,
) -> Option<bool> {
    let predicted = probability(regression.log_odds(band.index, features));
    let bit = coder.code(bit, predicted)?;
    regression.learn(band.index, features, predicted, bit);
    Some(bit)
}
