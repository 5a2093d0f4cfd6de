//! Finds wild velocities that the instrument passed as good.
//!
//! They come mostly at the end of its range, in three-beam solutions, which have no error velocity to betray them.

use shoal_protocol::plane::Vec2;

/// Enough that two wild cells together do not move the median.
const NEIGHBOURHOOD: usize = 5;
/// A cell this close to its neighbours is always kept, so that real shear is.
const MIN_SPIKE_MPS: f64 = 0.25;
/// In a noisy ensemble, a spike must also be this many times the median step between cells: about five deviations.
const MIN_SPIKE_STEPS: f64 = 3.0;

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

/// For each of an ensemble's velocities, in order of range, whether it is far from the median of those around it.
pub(super) fn find(velocities: &[Vec2]) -> Vec<bool> {
    let step_mps = median(velocities.windows(2).map(|pair| (pair[1] - pair[0]).norm()));
    let limit_mps = MIN_SPIKE_MPS.max(MIN_SPIKE_STEPS * step_mps);
    let is_spike = |(index, velocity): (usize, &Vec2)| {
        let start = index.saturating_sub(NEIGHBOURHOOD / 2).min(velocities.len().saturating_sub(NEIGHBOURHOOD));
        let around = || velocities[start..].iter().take(NEIGHBOURHOOD);
        let usual = Vec2::new(median(around().map(|it| it.x)), median(around().map(|it| it.y)));
        (velocity - usual).norm() > limit_mps
    };
    velocities.iter().enumerate().map(is_spike).collect()
}
