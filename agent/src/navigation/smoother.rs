//! The after-dive smoother: the live filter's own steps, run forwards and then back, until the track settles.
//!
//! Each round linearises about the last round's track. The backward pass is Bryson and Frazier's, which inverts no
//! matrix and gives each range's leave-one-out residual at no extra cost. Those residuals decide which ranges are
//! echoes, how noisy the rest are, and which model to believe.

use nalgebra::{Matrix2, SMatrix};
use shoal_protocol::plane::{Pose, Vec2, wrap};

use super::beacons::Beacons;
use super::filter::{
    BEACON_ERROR, CLOCK_DRIFT, Covariance, Filter, HEADING, POSITION, STATES, State, Transition, mahalanobis, pair,
    radius95,
};
use super::hypothesis::Hypothesis;
use super::hypothesis::{START_SD_M, UNKNOWN_SD_M};
use super::model::{Model, recorded_models};
use super::ranging::{Ping, echo_density};
use super::recorded::{Learnt, Log, Track, TrackPoint};
use super::trail::Trail;

/// This many of the live run's likeliest models are smoothed, and their tracks averaged by how well they predict each
/// range.
const MODELS_TRIED: usize = 4;
/// Neighbouring ranges predict each other, so their scores count the same evidence about this many times.
const SCORE_OVERLAP: f64 = 3.0;
/// Gauss-Newton converges in three or four rounds; the rest are for learning the noise and the echoes.
const ROUNDS: usize = 8;
/// How many states are smoothed. The later ones do not apply to a log's track.
const SMOOTHED: usize = CLOCK_DRIFT;
/// An echo keeps this much weight, so that its residual is still computed.
const MIN_BELIEF: f64 = 1e-6;
/// The priors (the live run's noise, and one echo in ten) count for this many ranges.
const PRIOR_RANGES: f64 = 3.0;
/// A start this many of its standard deviations from the track was wrongly given.
const WRONG_START_SD: f64 = 4.0;

/// What the backward pass needs of one motion.
struct Step {
    transition: Transition,
    /// The filter's mean after the step's ranges.
    mean: State,
    covariance: SMatrix<f64, SMOOTHED, STATES>,
    raw_heading: f64,
    /// How many range updates belong to this step.
    updates: usize,
}

/// What the backward pass needs of one range.
struct Update {
    slope: State,
    gain: State,
    residual: f64,
    variance: f64,
    /// The noise variance used for the range: `direct_noise` over the probability that it was direct.
    noise: f64,
    /// The noise of a direct range, and the part of that which is the modem's, before `noise_factor`.
    direct_noise: f64,
    stated_noise: f64,
    /// The beacon's error state that was decorrelated before the range, and the correlation that it kept.
    faded: Option<(usize, f64)>,
}

/// Which parts of the given start pose are distrusted, and left for the ranges to find.
struct Doubts {
    position: bool,
    heading: bool,
}

/// A smoothed track under one model.
struct Fit {
    model: &'static Model,
    states: Vec<State>,
    spreads: Vec<Matrix2<f64>>,
    raw_headings: Vec<f64>,
    first_heading_variance: f64,
    doubts: Doubts,
    /// For each range, the probability that it was direct. Empty before the first round.
    beliefs: Vec<f64>,
    noise_factor: f64,
    /// The logarithm of each range's likelihood given all the others, summed.
    score: f64,
}

impl Fit {
    fn new(log: &Log, draft: &Draft, model: &'static Model) -> Self {
        let mut fit = Self {
            model,
            states: draft.states.clone(),
            spreads: vec![Matrix2::zeros(); draft.states.len()],
            raw_headings: Vec::new(),
            first_heading_variance: 0.0,
            doubts: Doubts { position: true, heading: true },
            beliefs: Vec::new(),
            noise_factor: draft.noise_factor,
            score: 0.0,
        };
        for _ in 0..ROUNDS {
            let (steps, updates) = fit.forwards(log);
            let left_out = fit.backwards(&steps, &updates);
            fit.reweigh(&updates, &left_out, draft.noise_factor);
            if let Some(start) = log.start {
                fit.judge_start(start.position);
            }
        }
        fit
    }

    fn echo_share(&self) -> f64 {
        let echoes: f64 = self.beliefs.iter().map(|belief| 1.0 - belief).sum();
        (echoes + 0.1 * PRIOR_RANGES) / (self.beliefs.len() as f64 + PRIOR_RANGES)
    }

    fn beginning(&self, log: &Log) -> Hypothesis {
        let first = &self.states[0];
        let told = log.start.map_or(pair(first, POSITION), |start| start.position);
        let sd_m = if self.doubts.position { UNKNOWN_SD_M / 10.0 } else { START_SD_M };
        let mut hypothesis = Hypothesis::new(self.model, told, sd_m);
        if self.doubts.heading {
            hypothesis.filter.reset(HEADING, first[HEADING], 1.0);
        }
        hypothesis
    }

    /// Trusts, from now on, each part of the given start pose that the ranges do not contradict.
    fn judge_start(&mut self, told: Vec2) {
        let first = &self.states[0];
        let spread = self.spreads[0] + Matrix2::identity() * START_SD_M.powi(2);
        self.doubts.position &= mahalanobis(pair(first, POSITION) - told, spread) > WRONG_START_SD.powi(2);
        let variance = self.first_heading_variance + self.model.heading.sd.powi(2);
        self.doubts.heading &= wrap(first[HEADING]).powi(2) > WRONG_START_SD.powi(2) * variance;
    }

    fn forwards(&self, log: &Log) -> (Vec<Step>, Vec<Update>) {
        let mut hypothesis = self.beginning(log);
        let mut trail = Trail::new(log.motions[0].time, log.start.map_or(0.0, |start| start.heading));
        let mut beacons = Beacons::default();
        let (mut steps, mut updates) = (Vec::with_capacity(log.motions.len()), Vec::with_capacity(log.ranges.len()));
        for (index, (motion, ranges)) in log.steps().enumerate() {
            let leg = trail.extend(motion);
            let transition = hypothesis.advance(&leg, motion.turn_rad, &self.states[index.saturating_sub(1)]);
            let (about, before) = (&self.states[index], updates.len());
            for range in ranges {
                let Some(leg) = trail.leg_to(range.time) else { continue };
                let slot = beacons.hear(range, pair(about, POSITION));
                let faded = slot.map(|slot| (BEACON_ERROR + slot.index, slot.kept));
                if let Some((part, kept)) = faded {
                    hypothesis.filter.fade(part, kept);
                }
                let ping = Ping { range, leg, slot, gps_sd_m: None, is_between_boats: false };
                let prediction = ping.predict(self.model, about);
                let miss = range.slant_m - prediction.slant_m;
                let direct_noise = ping.stated_variance() * self.noise_factor + hypothesis.slip(&leg);
                // At first there is only the live track to judge by, which lags: Cauchy's weight is lenient enough.
                let cauchy = || (1.0 + miss * miss / (9.0 * direct_noise)).powi(-2).max(MIN_BELIEF);
                let noise = direct_noise / self.beliefs.get(updates.len()).copied().unwrap_or_else(cauchy);
                let mut departure = hypothesis.filter.mean - about;
                departure[HEADING] = wrap(departure[HEADING]);
                let residual = miss - prediction.slope.dot(&departure);
                let innovation = hypothesis.filter.innovation(&prediction.slope, residual, noise);
                hypothesis.filter.update(&innovation, 1.0);
                updates.push(Update {
                    slope: prediction.slope,
                    gain: innovation.spread / innovation.variance,
                    residual,
                    variance: innovation.variance,
                    noise,
                    direct_noise,
                    stated_noise: ping.stated_variance(),
                    faded,
                });
            }
            steps.push(Step {
                transition,
                mean: hypothesis.filter.mean,
                covariance: hypothesis.filter.covariance.fixed_rows::<SMOOTHED>(0).into_owned(),
                raw_heading: trail.heading(),
                updates: updates.len() - before,
            });
        }
        (steps, updates)
    }

    /// Smooths the states. Returns each range's leave-one-out residual, and the variance of that prediction.
    fn backwards(&mut self, steps: &[Step], updates: &[Update]) -> Vec<(f64, f64)> {
        // The gradient and curvature of the later ranges' likelihood. They propagate as a state does, transposed.
        let mut later = Filter { mean: State::zeros(), covariance: Covariance::zeros() };
        let mut left_out = Vec::with_capacity(updates.len());
        let mut updates = updates.iter().rev();
        for (index, step) in steps.iter().enumerate().rev() {
            let mut state = step.mean;
            let mut smoothed = state.fixed_rows_mut::<SMOOTHED>(0);
            smoothed += step.covariance * later.mean;
            self.states[index] = state;
            let rows = step.covariance.fixed_rows::<2>(POSITION);
            self.spreads[index] = rows.fixed_columns::<2>(POSITION) - rows * later.covariance * rows.transpose();
            if index == 0 {
                let row = step.covariance.row(HEADING);
                self.first_heading_variance = (row[HEADING] - (row * later.covariance).dot(&row)).max(0.0);
            }

            for update in updates.by_ref().take(step.updates) {
                let pull = update.residual / update.variance - update.gain.dot(&later.mean);
                let bent = later.covariance * update.gain;
                let precision = 1.0 / update.variance + update.gain.dot(&bent);
                left_out.push((pull / precision, (1.0 / precision - update.noise).max(0.0)));
                later.mean += update.slope * pull;
                let half = update.slope * (update.slope * (precision / 2.0) - bent).transpose();
                later.covariance += half + half.transpose();
                if let Some((part, kept)) = update.faded {
                    later.fade(part, kept);
                    later.widen(part, kept * kept - 1.0);
                }
            }
            let mut transposed = step.transition.map(|(to, from, factor)| (from, to, factor));
            transposed.reverse();
            transposed.iter().for_each(|&(to, from, factor)| later.mean[to] += factor * later.mean[from]);
            later.carry(&transposed);
        }
        self.raw_headings = steps.iter().map(|step| step.raw_heading).collect();
        left_out.reverse();
        left_out
    }

    /// One step of expectation-maximisation.
    fn reweigh(&mut self, updates: &[Update], left_out: &[(f64, f64)], prior_factor: f64) {
        let (echoes, handicap) = (self.echo_share(), self.model.handicap(&self.states[0]));
        let (mut direct_count, mut squares) = (PRIOR_RANGES, PRIOR_RANGES * prior_factor);
        self.beliefs.clear();
        self.score = 0.0;
        for (update, &(residual, doubt)) in updates.iter().zip(left_out) {
            let variance = doubt + update.direct_noise;
            let surprise = residual * residual / variance;
            let direct = (1.0 - echoes) * (-surprise / 2.0).exp() / (std::f64::consts::TAU * variance).sqrt();
            let total = direct + echoes * echo_density(residual, variance.sqrt());
            let belief = direct / total;
            let share = update.stated_noise * self.noise_factor / variance;
            squares += belief * self.noise_factor * (1.0 + share * (surprise - 1.0));
            direct_count += belief;
            self.beliefs.push(belief.max(MIN_BELIEF));
            self.score += total.ln() - handicap;
        }
        self.noise_factor = (squares / direct_count).max(self.model.min_noise.powi(2));
    }

    fn is_sound(&self) -> bool {
        self.score.is_finite()
            && self.states.iter().all(|state| super::sane(state.as_slice()))
            && self.spreads.iter().all(|spread| spread.sum().is_finite())
    }
}

/// What the smoother takes from a live run.
struct Draft {
    /// The best hypothesis's state after each motion.
    states: Vec<State>,
    /// Each model with its probability, summed over the ranges.
    support: Vec<(&'static Model, f64)>,
    noise_factor: f64,
}

impl Log {
    /// The track in hindsight: every point uses every range. Time and memory grow linearly with the log.
    pub fn smoothed(&self) -> Track {
        let mut states = Vec::with_capacity(self.motions.len());
        let mut support: Vec<_> = recorded_models().iter().map(|model| (model, 0.0)).collect();
        let (live, noise_factor) = self.run(|hypotheses| {
            states.push(hypotheses[0].filter.mean);
            for (model, sum) in &mut support {
                *sum += hypotheses.iter().find(|each| each.follows(model)).map_or(0.0, |each| each.weight.exp());
            }
        });
        smooth(self, &Draft { states, support, noise_factor }, live)
    }
}

/// Falls back on the `live` track if the arithmetic fails, which takes absurd numbers.
fn smooth(log: &Log, draft: &Draft, live: Track) -> Track {
    let mut support = draft.support.clone();
    support.sort_by(|a, b| b.1.total_cmp(&a.1));
    let favourites = support.iter().take(MODELS_TRIED);
    let mut fits: Vec<Fit> = favourites
        .map(|&(model, support)| {
            let mut fit = Fit::new(log, draft, model);
            // Leave-one-out scores cannot penalise a needless degree of freedom, such as rotation about a lone beacon.
            // The live run's support for the model can.
            fit.score = fit.score / SCORE_OVERLAP + support.ln();
            fit
        })
        .filter(Fit::is_sound)
        .collect();
    fits.sort_by(|a, b| b.score.total_cmp(&a.score));
    let Some(best) = fits.first() else { return live };
    let merit = |fit: &Fit| (fit.score - best.score).exp();
    let total: f64 = fits.iter().map(merit).sum();
    let shares: Vec<f64> = fits.iter().map(|fit| merit(fit) / total).collect();

    // If the live run ended undecided between two positions, only one was smoothed, so the doubt is carried over.
    let unresolved = live.points.last().filter(|point| point.lost).map(|point| point.radius95_m);
    let resolved_until = live.points.iter().rposition(|point| !point.lost).map_or(0, |last| last + 1);
    let point = |(index, live): (usize, &TrackPoint)| {
        let weighted = || fits.iter().zip(&shares);
        let position: Vec2 = weighted().map(|(fit, &share)| pair(&fit.states[index], POSITION) * share).sum();
        let spread_about = |(fit, &share): (&Fit, &f64)| {
            let apart = pair(&fit.states[index], POSITION) - position;
            (fit.spreads[index] + apart * apart.transpose()) * share
        };
        let offset = best.states[index][HEADING];
        let turn: f64 = weighted().map(|(fit, share)| wrap(fit.states[index][HEADING] - offset) * share).sum();
        let doubt = unresolved.filter(|_| index >= resolved_until);
        TrackPoint {
            time: live.time,
            pose: Pose { position, heading: wrap(best.raw_headings[index] + offset + turn) },
            radius95_m: radius95(weighted().map(spread_about).sum()).max(doubt.unwrap_or(0.0)),
            lost: doubt.is_some(),
        }
    };
    let rejected =
        best.beliefs.iter().filter(|&&belief| belief < 0.5).count() as f64 / best.beliefs.len().max(1) as f64;
    Track {
        points: live.points.iter().enumerate().map(point).collect(),
        learnt: Learnt::new(best.model, &best.states[best.states.len() - 1], best.noise_factor, rejected),
        ..live
    }
}
