//! The state vector's indices by name, and the Kalman filter's algebra.

use nalgebra::{Matrix2, SMatrix, SVector};
use shoal_protocol::plane::Vec2;

/// North, then east, in metres.
pub(super) const POSITION: usize = 0;
/// True heading minus dead-reckoned heading, in radians.
pub(super) const HEADING: usize = 2;
/// The rate of that offset, in radians a second.
pub(super) const GYRO_DRIFT: usize = 3;
/// True speed over logged speed, minus one.
pub(super) const SPEED_SCALE: usize = 4;
/// The current: north, then east, in metres a second.
pub(super) const CURRENT: usize = 5;
/// Measured range over true range, minus one.
pub(super) const RANGE_SCALE: usize = 7;
/// What the clock adds to a one-way range, in metres.
pub(super) const CLOCK: usize = 8;
/// The rate of that, in metres a second.
pub(super) const CLOCK_DRIFT: usize = 9;
/// What a jump adds to the GPS, north then east, in metres. Exactly zero while there is none.
pub(super) const GPS_JUMP: usize = 10;
/// The GPS's ordinary error, north then east, in its stated standard deviations.
pub(super) const GPS_ERROR: usize = 12;
/// How fast the current changes: north, then east, in metres a second in each second.
pub(super) const CURRENT_RATE: usize = 14;
/// Each tracked beacon's error along the line of sight, in its stated standard deviations.
pub(super) const BEACON_ERROR: usize = 16;
pub(super) const TRACKED_BEACONS: usize = 6;
pub(super) const STATES: usize = BEACON_ERROR + TRACKED_BEACONS;

pub(super) type State = SVector<f64, STATES>;
pub(super) type Covariance = SMatrix<f64, STATES, STATES>;

pub(super) fn pair(state: &State, first: usize) -> Vec2 {
    Vec2::new(state[first], state[first + 1])
}

/// A sparse transition matrix, as terms `(to, from, factor)`: each in turn adds `factor` times one state to another.
pub(super) type Transition = [(usize, usize, f64); 12];

/// A scalar measurement compared with a filter's prediction.
pub(super) struct Innovation {
    /// Measured minus predicted.
    pub(super) residual: f64,
    /// The variance of the residual.
    pub(super) variance: f64,
    /// The covariance of the state with the prediction.
    pub(super) spread: State,
}

impl Innovation {
    pub(super) fn surprise(&self) -> f64 {
        self.residual * self.residual / self.variance
    }

    pub(super) fn log_density(&self) -> f64 {
        -0.5 * (self.surprise() + (std::f64::consts::TAU * self.variance).ln())
    }
}

#[derive(Clone, Debug)]
pub(super) struct Filter {
    pub(super) mean: State,
    pub(super) covariance: Covariance,
}

impl Filter {
    pub(super) fn position(&self) -> Vec2 {
        pair(&self.mean, POSITION)
    }

    pub(super) fn block(&self, first: usize) -> Matrix2<f64> {
        self.covariance.fixed_view::<2, 2>(first, first).into_owned()
    }

    pub(super) fn variance(&self, part: usize) -> f64 {
        self.covariance[(part, part)]
    }

    /// Resets one state to this mean and standard deviation, uncorrelated with the others.
    pub(super) fn reset(&mut self, part: usize, mean: f64, sd: f64) {
        self.covariance.row_mut(part).fill(0.0);
        self.covariance.column_mut(part).fill(0.0);
        self.covariance[(part, part)] = sd * sd;
        self.mean[part] = mean;
    }

    pub(super) fn reset_pair(&mut self, first: usize, mean: Vec2, sd: f64) {
        self.reset(first, mean.x, sd);
        self.reset(first + 1, mean.y, sd);
    }

    pub(super) fn widen(&mut self, part: usize, variance: f64) {
        self.covariance[(part, part)] += variance;
    }

    pub(super) fn widen_pair(&mut self, first: usize, covariance: Matrix2<f64>) {
        let mut block = self.covariance.fixed_view_mut::<2, 2>(first, first);
        block += covariance;
    }

    /// Propagates a Gauss-Markov state of unit variance. `kept` is the correlation of its new value with its old.
    pub(super) fn fade(&mut self, part: usize, kept: f64) {
        self.mean[part] *= kept;
        self.covariance.row_mut(part).scale_mut(kept);
        self.covariance.column_mut(part).scale_mut(kept);
        self.widen(part, 1.0 - kept * kept);
    }

    /// Propagates the covariance through a step. The caller propagates the mean, whose step is not linear.
    pub(super) fn carry(&mut self, transition: &Transition) {
        let cells = &mut self.covariance.data.0;
        for &(to, from, factor) in transition.iter().filter(|term| term.2 != 0.0) {
            let source = cells[from];
            cells[to].iter_mut().zip(source).for_each(|(cell, source)| *cell += factor * source);
            cells.iter_mut().for_each(|column| column[to] += factor * column[from]);
        }
    }

    pub(super) fn innovation(&self, slope: &State, residual: f64, noise_variance: f64) -> Innovation {
        let mut spread = State::zeros();
        for (column, &factor) in self.covariance.data.0.iter().zip(slope.as_slice()).filter(|term| *term.1 != 0.0) {
            spread.data.0[0].iter_mut().zip(column).for_each(|(sum, cell)| *sum += factor * cell);
        }
        Innovation { residual, variance: slope.dot(&spread).max(0.0) + noise_variance, spread }
    }

    /// Applies a measurement that is valid with probability `belief`, matching the mixture's mean and covariance.
    pub(super) fn update(&mut self, innovation: &Innovation, belief: f64) {
        self.update_except(innovation, belief, &State::zeros());
    }

    /// The Schmidt-Kalman update: states marked 1 in `held` add to the uncertainty, but are not themselves corrected.
    pub(super) fn update_except(&mut self, innovation: &Innovation, belief: f64, held: &State) {
        if belief < 1e-9 {
            return;
        }
        let unit = innovation.spread / innovation.variance.sqrt();
        let unit_held = unit.component_mul(held);
        self.mean += (unit - unit_held) * (belief * innovation.residual / innovation.variance.sqrt());
        let doubt = belief * (1.0 - belief) * innovation.surprise();
        if unit_held == State::zeros() {
            self.add_outer(&unit, doubt - belief);
        } else {
            self.add_outer(&unit, -belief);
            self.add_outer(&unit_held, belief);
            self.add_outer(&(unit - unit_held), doubt);
        }
    }

    fn add_outer(&mut self, vector: &State, factor: f64) {
        let vector = &vector.data.0[0];
        for (column, &along) in self.covariance.data.0.iter_mut().zip(vector).filter(|term| *term.1 != 0.0) {
            column.iter_mut().zip(vector).for_each(|(cell, across)| *cell += factor * (along * across));
        }
    }

    /// Becomes the Gaussian nearest to a mixture in which `other` has the given share.
    pub(super) fn blend(&mut self, other: &Self, share: f64) {
        let gap = other.mean - self.mean;
        self.mean += gap * share;
        self.covariance += (other.covariance - self.covariance) * share;
        self.add_outer(&gap, share * (1.0 - share));
    }

    pub(super) fn is_sound(&self) -> bool {
        (0..STATES).all(|part| self.mean[part].is_finite() && (-1e-9..f64::INFINITY).contains(&self.variance(part)))
    }
}

/// The squared length of `gap` in standard deviations.
pub(super) fn mahalanobis(gap: Vec2, covariance: Matrix2<f64>) -> f64 {
    (covariance + Matrix2::identity() * 1e-6).try_inverse().map_or(f64::INFINITY, |inverse| gap.dot(&(inverse * gap)))
}

/// The radius that holds 95% of a Gaussian: 1.96 standard deviations for a line, rising to 2.45 for a circle.
pub(super) fn radius95(covariance: Matrix2<f64>) -> f64 {
    let middle = covariance.trace() / 2.0;
    let half_gap = (((covariance.m11 - covariance.m22) / 2.0).powi(2) + covariance.m12.powi(2)).sqrt();
    let major = (middle + half_gap).max(1e-12);
    let roundness = ((middle - half_gap).max(0.0) / major).sqrt();
    major.sqrt() * (1.96 + 0.12 * roundness.powi(2) + 0.368 * roundness.powi(3))
}
