//! The bank of hypotheses: merges and prunes them, and combines them into one estimate.

use nalgebra::Matrix2;
use shoal_protocol::plane::{Vec2, wrap};

use super::Estimate;
use super::filter::{CURRENT, GPS_JUMP, HEADING, POSITION, SPEED_SCALE, State, mahalanobis, pair, radius95};
use super::hypothesis::Hypothesis;
use super::model::Model;

/// A hypothesis is dropped once its log weight falls to this: one in 65 million against the best.
pub(super) const HOPELESS: f64 = -18.0;
/// A model that has lost all its hypotheses is restarted from the best one with this log weight, since conditions
/// change.
const SECOND_CHANCE: f64 = -7.0;
/// Hypotheses allowed beyond two for each model.
const RIVALS: usize = 10;
/// Squared Mahalanobis distances. Hypotheses within `SAME` are merged; those within `NEARBY` of the best are averaged
/// into the estimate.
const SAME: f64 = 1.0;
const NEARBY: f64 = 9.0;
/// The weights take each range as new evidence, but several in a row share one beacon's GPS error. And ranges may not show
/// the very direction in which a model is wrong. So for the claimed radius, each log weight counts for only this share.
const TEMPERING: f64 = 0.3;

#[derive(Clone, Debug)]
pub(super) struct Bank {
    models: &'static [Model],
    /// Never empty. After `tidy`, the best is first.
    pub(super) hypotheses: Vec<Hypothesis>,
}

impl Bank {
    pub(super) fn new(models: &'static [Model], make: impl Fn(&'static Model) -> Hypothesis) -> Self {
        Self { models, hypotheses: models.iter().map(make).collect() }
    }

    pub(super) fn models(&self) -> &'static [Model] {
        self.models
    }

    pub(super) fn best(&self) -> &Hypothesis {
        &self.hypotheses[0]
    }

    /// Adds `rivals`, then merges, ranks and prunes the hypotheses.
    pub(super) fn tidy(&mut self, mut rivals: Vec<Hypothesis>) {
        let all = &mut self.hypotheses;
        all.append(&mut rivals);
        let is_sound = |hypothesis: &Hypothesis| hypothesis.weight.is_finite() && hypothesis.filter.is_sound();
        if !all.iter().any(is_sound) {
            // Absurd inputs have broken every filter numerically, so start again with the position unknown.
            let place = all[0].filter.position().map(|metres| if metres.is_finite() { metres } else { 0.0 });
            all.push(Hypothesis::new(&self.models[0], place, super::hypothesis::UNKNOWN_SD_M));
        }
        all.retain(is_sound);
        if all.len() > self.models.len() {
            merge(all);
        }
        if !all.is_sorted_by(|a, b| a.weight >= b.weight) {
            all.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        }
        let top = all[0].weight;
        all.iter_mut().for_each(|hypothesis| hypothesis.weight -= top);
        all.retain(|hypothesis| hypothesis.weight > HOPELESS);
        if all.len() > RIVALS {
            let (mut seen, mut rivals) = (Vec::new(), 0);
            all.retain(|hypothesis| {
                let model = std::ptr::from_ref(hypothesis.model);
                if seen.contains(&model) {
                    rivals += 1;
                    return rivals <= RIVALS + self.models.len();
                }
                seen.push(model);
                true
            });
        }
        for model in self.models {
            if !all.iter().any(|hypothesis| hypothesis.follows(model)) {
                all.push(all[0].under(model, SECOND_CHANCE));
            }
        }
    }

    /// The mean of the hypotheses that agree with the best, with a radius that takes in any serious rival.
    pub(super) fn estimate(&self) -> Estimate {
        let best = &self.best().filter;
        let (mut near, mut far, mut furthest) = (0.0, 0.0, 0.0_f64);
        let (mut shift, mut spread, mut current_spread) = (State::zeros(), Matrix2::zeros(), 0.0);
        let (mut doubted, mut doubted_spread) = (0.0, Matrix2::zeros());
        for hypothesis in &self.hypotheses {
            let (filter, probability) = (&hypothesis.filter, hypothesis.weight.exp());
            let mut gap = filter.mean - best.mean;
            gap[HEADING] = wrap(gap[HEADING]);
            let apart = pair(&gap, POSITION);
            if mahalanobis(apart, filter.block(POSITION) + best.block(POSITION)) < NEARBY {
                near += probability;
                shift += gap * probability;
                let (own_spread, doubt) =
                    (filter.block(POSITION) + apart * apart.transpose(), (TEMPERING * hypothesis.weight).exp());
                spread += own_spread * probability;
                (doubted, doubted_spread) = (doubted + doubt, doubted_spread + own_spread * doubt);
                current_spread += (filter.block(CURRENT).trace() + pair(&gap, CURRENT).norm_squared()) * probability;
            } else {
                far += probability;
                if probability > 0.02 {
                    furthest = furthest.max(apart.norm() + radius95(filter.block(POSITION)));
                }
            }
        }
        shift /= near;
        let (mean, moved): (State, Vec2) = (best.mean + shift, pair(&shift, POSITION));
        let radius = radius95(spread / near - moved * moved.transpose()).max(radius95(doubted_spread / doubted));
        let rivals = far / (near + far);
        Estimate {
            position: pair(&mean, POSITION),
            heading_offset_rad: wrap(mean[HEADING]),
            speed_scale: 1.0 + mean[SPEED_SCALE],
            current: pair(&mean, CURRENT),
            current_sd_mps: (current_spread / near / 2.0).max(0.0).sqrt(),
            radius95_m: if rivals > 0.05 { radius.max(furthest) } else { radius },
            lost: rivals > 0.25 && furthest > super::watch::LOST_M,
            gps_rejected: self.best().gps_has_jumped(),
        }
    }
}

/// Merges hypotheses that have converged.
fn merge(all: &mut Vec<Hypothesis>) {
    let mut index = 1;
    while index < all.len() {
        let (earlier, rest) = all.split_at_mut(index);
        let other = &rest[0];
        if let Some(twin) = earlier.iter_mut().find(|twin| are_alike(twin, other)) {
            let (top, gap) = (twin.weight.max(other.weight), other.weight - twin.weight);
            twin.filter.blend(&other.filter, 1.0 / (1.0 + (-gap).min(700.0).exp()));
            if gap > 0.0 {
                twin.channel = other.channel;
            }
            twin.weight = top + (-gap.abs()).exp().ln_1p();
            all.remove(index);
        } else {
            index += 1;
        }
    }
}

fn are_alike(a: &Hypothesis, b: &Hypothesis) -> bool {
    if !a.follows(b.model) || a.gps_has_jumped() != b.gps_has_jumped() {
        return false;
    }
    let gap = a.filter.mean - b.filter.mean;
    let (spread_a, spread_b) = (a.filter.block(POSITION), b.filter.block(POSITION));
    let apart = pair(&gap, POSITION);
    mahalanobis(apart, spread_a).max(mahalanobis(apart, spread_b)) < SAME
        && (0.25..4.0).contains(&(spread_a.determinant() / spread_b.determinant()))
        && gap[HEADING].powi(2) <= SAME * (a.filter.variance(HEADING) + b.filter.variance(HEADING))
        && mahalanobis(pair(&gap, GPS_JUMP), a.filter.block(GPS_JUMP) + b.filter.block(GPS_JUMP)) < SAME
}
