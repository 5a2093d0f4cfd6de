//! Finds a position from ranges alone, with no prior, by trying the crossings of their circles.

use nalgebra::Matrix2;
use shoal_protocol::plane::{self, Vec2};

use super::Range;
use super::filter::{mahalanobis, radius95};
use super::ranging::{MIN_SD_M, echo_density};

/// A range fits a place within this many standard deviations.
const FITS_SD: f64 = 3.0;
/// The share of multipath ranges (echoes) that the search allows for.
const ECHO_SHARE: f64 = 0.3;
/// A second position is ruled out once its log-likelihood is this much lower: odds of 55 to 1.
const RULED_OUT: f64 = 4.0;
/// A fix whose 95% radius exceeds this share of its mean range is an arc, not a position.
const ARC_SHARE: f64 = 0.6;
/// Crossings are taken among this many ranges at most, which bounds the cost.
const MAX_CROSSED: usize = 16;
/// This many of the best distinct crossings are refined.
const MAX_REFINED: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    pub position: Vec2,
    pub radius95_m: f64,
    pub(super) covariance: Matrix2<f64>,
    /// The logarithm of the ranges' likelihood there.
    pub(super) score: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ColdFix {
    Found(Place),
    /// Two places fit about as well, as when the beacons lie on one line. The better is first.
    Mirror(Place, Place),
    /// Too few ranges, or all from much the same direction: a whole arc fits.
    Degenerate,
    /// No place fits three of the ranges.
    Inconsistent,
}

impl ColdFix {
    pub(super) fn between(best: Place, second: Place) -> Self {
        if best.score - second.score < RULED_OUT { Self::Mirror(best, second) } else { Self::Found(best) }
    }
}

fn sd(range: &Range) -> f64 {
    (range.sd_m.powi(2) + range.beacon_sd_m.powi(2) + MIN_SD_M.powi(2)).sqrt()
}

fn distance(range: &Range, position: Vec2) -> f64 {
    ((position - range.beacon_position).norm_squared() + range.vertical_m.powi(2)).sqrt()
}

pub(super) fn fits(range: &Range, position: Vec2) -> bool {
    (range.slant_m - distance(range, position)).abs() < FITS_SD * sd(range)
}

/// A range, with the terms of its score precomputed.
struct Circle<'a> {
    range: &'a Range,
    sd_m: f64,
    /// Log densities: of a perfect fit (`peak`), of an echo (`long`), and of a range that is too short (`short`).
    peak: f64,
    long: f64,
    short: f64,
}

pub(super) struct Circles<'a>(Vec<Circle<'a>>);

impl<'a> Circles<'a> {
    pub(super) fn new(ranges: &'a [Range]) -> Self {
        let [long, short] = [10.0, -10.0].map(|typical_m| (ECHO_SHARE * echo_density(typical_m, 1.0)).ln());
        let circle = |range| {
            let sd_m = sd(range);
            let peak = ((1.0 - ECHO_SHARE) / (sd_m * std::f64::consts::TAU.sqrt())).ln().max(long + 1.0);
            Circle { range, sd_m, peak, long, short }
        };
        Self(ranges.iter().filter(|range| range.is_sane()).map(circle).collect())
    }

    pub(super) fn score(&self, position: Vec2) -> f64 {
        let one = |circle: &Circle| {
            let error = (circle.range.slant_m - distance(circle.range, position)) / circle.sd_m;
            (circle.peak - error * error / 2.0).max(if error > 0.0 { circle.long } else { circle.short })
        };
        self.0.iter().map(one).sum()
    }

    /// Gauss-Newton on the ranges that fit.
    fn refine(&self, mut position: Vec2) -> Place {
        let mut covariance = Matrix2::identity();
        for _ in 0..5 {
            // A weak prior keeps the step short along a direction that no range measures.
            let (mut information, mut pull) = (Matrix2::identity() * 1e-8, Vec2::zeros());
            for circle in self.0.iter().filter(|circle| fits(circle.range, position)) {
                let distance = distance(circle.range, position).max(1e-3);
                let slope = (position - circle.range.beacon_position) / (distance * circle.sd_m);
                information += slope * slope.transpose();
                pull += slope * (circle.range.slant_m - distance) / circle.sd_m;
            }
            covariance = information.try_inverse().unwrap_or(Matrix2::identity() * 1e8);
            let step = covariance * pull;
            let better = [1.0, 0.3].map(|share| position + step * share);
            position = better.into_iter().find(|&next| self.score(next) > self.score(position)).unwrap_or(position);
        }
        Place { position, radius95_m: radius95(covariance), covariance, score: self.score(position) }
    }

    pub(super) fn solve(&self) -> ColdFix {
        let stride = self.0.len().div_ceil(MAX_CROSSED).max(1);
        let crossed: Vec<&Range> = self.0.iter().rev().step_by(stride).map(|circle| circle.range).collect();
        let mut seeds = Vec::new();
        for (index, first) in crossed.iter().enumerate() {
            for point in crossed[..index].iter().filter_map(|second| crossings(first, second)).flatten() {
                seeds.push((self.score(point), point));
            }
        }
        if self.0.len() < 3 || seeds.is_empty() {
            return ColdFix::Degenerate;
        }
        seeds.sort_by(|a, b| b.0.total_cmp(&a.0));
        let is_at = |place: &Place, point: Vec2| {
            let gap = point - place.position;
            mahalanobis(gap, place.covariance) < (2.0 * FITS_SD).powi(2)
        };
        let mut places: Vec<Place> = Vec::new();
        for (_, seed) in seeds {
            if places.len() < MAX_REFINED && !places.iter().any(|place| is_at(place, seed)) {
                places.push(self.refine(seed));
            }
        }
        places.sort_by(|a, b| b.score.total_cmp(&a.score));
        let best = places[0];
        let fitting: Vec<f64> = self
            .0
            .iter()
            .filter(|circle| fits(circle.range, best.position))
            .map(|circle| circle.range.slant_m)
            .collect();
        if fitting.len() < 3 {
            return ColdFix::Inconsistent;
        }
        if best.radius95_m > ARC_SHARE * fitting.iter().sum::<f64>() / fitting.len() as f64 {
            return ColdFix::Degenerate;
        }
        let second = places[1..].iter().find(|place| !is_at(&best, place.position));
        second.map_or(ColdFix::Found(best), |&second| ColdFix::between(best, second))
    }
}

/// Where two circles cross, or come nearest to it. `None` if they share a centre.
fn crossings(a: &Range, b: &Range) -> Option<[Vec2; 2]> {
    let circle =
        |range: &Range| (range.beacon_position, (range.slant_m.powi(2) - range.vertical_m.powi(2)).max(0.0).sqrt());
    ((b.beacon_position - a.beacon_position).norm() >= sd(a).min(sd(b))).then(|| plane::crossings(circle(a), circle(b)))
}
