//! The sound-speed profile, and conversion between acoustic travel time and range.

mod ray;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

/// Wider than any sea or lake needs, and narrow enough to catch speeds in ft/s or swapped columns.
const PLAUSIBLE_MPS: std::ops::RangeInclusive<f64> = 1300.0..=1800.0;
/// A cast has thousands of samples, so those within this of a straight line between the kept ones are dropped. That
/// moves a 1 km range by about 3 cm at most.
const THINNING_MPS: f64 = 0.05;
/// Far below any modem's timing noise.
const RANGE_TOLERANCE_M: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Sample {
    depth_m: f64,
    speed_mps: f64,
}

/// Sound speed against depth: piecewise linear, and constant beyond its ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<(f64, f64)>", into = "Vec<(f64, f64)>")]
pub struct Profile {
    /// Never empty, and in strictly increasing order of depth.
    samples: Vec<Sample>,
}

impl Profile {
    pub fn uniform(speed_mps: f64) -> Self {
        Self { samples: vec![Sample { depth_m: 0.0, speed_mps }] }
    }

    /// From pairs of depth and speed, in any order. Speeds given for the same depth are averaged.
    pub fn new(samples: &[(f64, f64)]) -> Result<Self, String> {
        if samples.is_empty() {
            return Err("the sound-speed profile is empty. Give at least one depth and speed.".into());
        }
        for (depth, speed) in samples {
            if !depth.is_finite() {
                return Err(format!("the sound-speed profile has a depth of {depth}. Give metres below the surface."));
            }
            if !PLAUSIBLE_MPS.contains(speed) {
                return Err(format!(
                    "the sound speed at {depth} m is {speed}, outside {} to {} m/s. Give depth first, then speed in m/s.",
                    PLAUSIBLE_MPS.start(),
                    PLAUSIBLE_MPS.end()
                ));
            }
        }
        let mut sorted = samples.to_vec();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let averaged: Vec<Sample> = sorted
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| Sample {
                depth_m: same[0].0,
                speed_mps: same.iter().map(|sample| sample.1).sum::<f64>() / same.len() as f64,
            })
            .collect();
        Ok(Self { samples: thinned(&averaged) })
    }

    pub fn speed_at(&self, depth_m: f64) -> f64 {
        let below = self.samples.partition_point(|sample| sample.depth_m <= depth_m);
        match self.samples.get(below) {
            Some(&lower) if below > 0 => between(self.samples[below - 1], lower, depth_m),
            Some(first) => first.speed_mps,
            None => self.samples[below - 1].speed_mps,
        }
    }

    pub(crate) fn slowest(&self) -> f64 {
        self.samples.iter().map(|sample| sample.speed_mps).fold(f64::INFINITY, f64::min)
    }

    /// Seconds until the first sound arrives, along the refracted ray.
    ///
    /// In a shadow zone, which no ray reaches, it is the time of the sound that creeps along the fastest layer.
    pub fn travel_time(&self, depth_a: f64, depth_b: f64, horizontal_m: f64) -> f64 {
        match self.samples[..] {
            [only] => ((depth_a - depth_b).powi(2) + horizontal_m.powi(2)).sqrt() / only.speed_mps,
            _ => ray::first_arrival(self, depth_a.min(depth_b), depth_a.max(depth_b), horizontal_m.abs()),
        }
    }

    /// The straight-line distance between points at two depths, given the travel time between them.
    ///
    /// Clock error can make the time too short even for the vertical path, or negative. The distance then keeps falling
    /// in proportion, so that an estimator can still learn the clock error from it.
    pub fn slant_range(&self, depth_a: f64, depth_b: f64, travel_s: f64) -> f64 {
        if let [only] = self.samples[..] {
            return travel_s * only.speed_mps;
        }
        let vertical = (depth_a - depth_b).abs();
        let speed =
            if vertical > 1e-6 { vertical / self.travel_time(depth_a, depth_b, 0.0) } else { self.speed_at(depth_a) };
        let mut slant = travel_s * speed;
        if slant <= vertical {
            return slant;
        }
        // Time is within a few per cent of proportional to distance, so each iteration gains more than a digit.
        for _ in 0..12 {
            let horizontal = (slant * slant - vertical * vertical).max(0.0).sqrt();
            let step = (travel_s - self.travel_time(depth_a, depth_b, horizontal)) * speed;
            slant += step;
            if step.abs() < RANGE_TOLERANCE_M {
                break;
            }
        }
        slant
    }
}

impl TryFrom<Vec<(f64, f64)>> for Profile {
    type Error = String;

    /// A stored profile is checked, but not thinned a second time: it must come back as it was.
    fn try_from(pairs: Vec<(f64, f64)>) -> Result<Self, String> {
        let checked = Self::new(&pairs)?;
        if !pairs.is_sorted_by(|a, b| a.0 < b.0) {
            return Ok(checked);
        }
        Ok(Self { samples: pairs.into_iter().map(|(depth_m, speed_mps)| Sample { depth_m, speed_mps }).collect() })
    }
}

impl From<Profile> for Vec<(f64, f64)> {
    fn from(profile: Profile) -> Self {
        profile.samples.iter().map(|sample| (sample.depth_m, sample.speed_mps)).collect()
    }
}

fn between(from: Sample, to: Sample, depth_m: f64) -> f64 {
    from.speed_mps + (to.speed_mps - from.speed_mps) * (depth_m - from.depth_m) / (to.depth_m - from.depth_m)
}

/// Douglas and Peucker's simplification, with the error measured in speed.
fn thinned(samples: &[Sample]) -> Vec<Sample> {
    let mut kept = vec![samples[0]];
    let mut spans = vec![(0, samples.len() - 1)];
    while let Some((first, last)) = spans.pop() {
        let error =
            |i: usize| (samples[i].speed_mps - between(samples[first], samples[last], samples[i].depth_m)).abs();
        match (first + 1..last).max_by(|&a, &b| error(a).total_cmp(&error(b))) {
            Some(worst) if error(worst) > THINNING_MPS => spans.extend([(worst, last), (first, worst)]),
            _ if last > first => kept.push(samples[last]),
            _ => {}
        }
    }
    kept
}
