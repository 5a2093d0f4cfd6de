//! Finds the centre of buoyancy while hovering, and the tilt that puts it over the centre of mass, where holding the
//! attitude costs no thrust (Marani and others, SAUVIM Phase III-C, 2010).

use nalgebra::{Rotation3, SMatrix, SVector, Vector3, Vector6};
use shoal_protocol::model::Hull;
use shoal_protocol::plane::Vec2;

use super::{PITCH, ROLL};

const GRAVITY_MPS2: f64 = 9.81;
/// The amplitude (rad), duration, and roll and pitch periods of the rocking manoeuvre. Without it, the height of the
/// centre of buoyancy is unobservable.
const ROCK: f64 = 0.17;
const ROCKING_S: f64 = 70.0;
const ROCK_PERIODS_S: [f64; 2] = [17.5, 23.3];
const MAX_TILT: f64 = 0.35;
const GYRO_VARIANCE: f64 = 1e-5;
/// Process noise: the unmodelled moment over one second, expressed as a lever arm of the buoyancy.
const UNEXPLAINED_M: f64 = 3e-4;
const FIRST_SD_M: f64 = 0.03;
/// The uncertainty of the model's added mass, as a share of it. For a tilted hull in a current, an error in added mass
/// has the same effect as an error in the height of the centre of buoyancy.
const ADDED_MASS_SD: f64 = 0.1;
/// The flow past the hull is averaged over this long, since noise in it would hide the error in added mass.
const FLOW_S: f64 = 8.0;

/// The rates of roll and pitch; the centre of buoyancy forward, to starboard and up; the error of each added mass.
type State = SVector<f64, 8>;
type Covariance = SMatrix<f64, 8, 8>;

pub(super) struct Trim {
    state: State,
    covariance: Covariance,
    hovered_s: f64,
    flow: Option<Vec2>,
}

/// The direction of gravity, in the body's axes.
fn down([roll, pitch]: [f64; 2]) -> Vector3<f64> {
    Vector3::new(-pitch.sin(), pitch.cos() * roll.sin(), pitch.cos() * roll.cos())
}

impl Trim {
    pub(super) fn new(hull: &Hull) -> Self {
        let [surge, sway, heave] = [0, 1, 2].map(|axis| ADDED_MASS_SD * hull.added_mass[axis]);
        let variances =
            State::from([1.0, 1.0, FIRST_SD_M, FIRST_SD_M, FIRST_SD_M, surge, sway, heave]).map(|sd| sd * sd);
        Self {
            state: State::ith(4, hull.righting_arm_m),
            covariance: Covariance::from_diagonal(&variances),
            hovered_s: 0.0,
            flow: None,
        }
    }

    /// The centre of buoyancy: forward, to starboard and up. `None` until the rocking is over.
    pub(super) fn centre_m(&self) -> Option<Vector3<f64>> {
        (self.hovered_s >= ROCKING_S).then(|| self.state.fixed_rows::<3>(2).into_owned())
    }

    /// The moment of buoyancy in roll and pitch is this matrix times the centre.
    fn leverage(hull: &Hull, tilt: [f64; 2]) -> nalgebra::Matrix2x3<f64> {
        let down = down(tilt) * hull.mass_kg * GRAVITY_MPS2;
        nalgebra::Matrix2x3::new(0.0, -down.z, -down.y, down.z, 0.0, down.x)
    }

    /// `thrust` has acted for `dt`, at the end of which the vehicle has this tilt and these rates. `level_flow` is its
    /// speed through the water, forward and to starboard.
    pub(super) fn observe(
        &mut self,
        hull: &Hull,
        tilt: [f64; 2],
        rates: [f64; 2],
        thrust: &Vector6<f64>,
        level_flow: Vec2,
        dt: f64,
    ) {
        self.hovered_s += dt;
        let (mass, leverage) = (hull.total_mass(), Self::leverage(hull, [0, 1].map(|i| tilt[i] - rates[i] * dt / 2.0)));
        let (mut step, mut push, mut noise) = (Covariance::identity(), State::zeros(), State::zeros());
        let flow = self.flow.get_or_insert(level_flow);
        *flow += (level_flow - *flow) * (dt / FLOW_S).max(dt / self.hovered_s).min(1.0);
        let flow = Rotation3::from_euler_angles(tilt[0], tilt[1], 0.0).inverse() * flow.push(0.0);
        for mass_axis in 0..3 {
            let munk = Vector3::ith(mass_axis, flow[mass_axis]).cross(&flow);
            (step[(0, 5 + mass_axis)], step[(1, 5 + mass_axis)]) =
                (munk.x * dt / mass[ROLL], munk.y * dt / mass[PITCH]);
        }
        for (i, axis) in [ROLL, PITCH].into_iter().enumerate() {
            step.fixed_view_mut::<1, 3>(i, 2).copy_from(&(leverage.row(i) * dt / mass[axis]));
            push[i] = (thrust[axis] - hull.drag(axis, (self.state[i] + rates[i]) / 2.0)) * dt / mass[axis];
            noise[i] = (UNEXPLAINED_M * hull.mass_kg * GRAVITY_MPS2 / mass[axis]).powi(2) * dt;
        }
        self.state = step * self.state + push;
        self.covariance = step * self.covariance * step.transpose() + Covariance::from_diagonal(&noise);
        for (i, rate) in rates.into_iter().enumerate() {
            let variance = self.covariance[(i, i)] + GYRO_VARIANCE;
            let gain = self.covariance.column(i) / variance;
            self.state += gain * (rate - self.state[i]);
            self.covariance -= gain * gain.transpose() * variance;
        }
    }

    /// The hover has ended, so the rates will be unknown when the next begins.
    pub(super) fn pause(&mut self) {
        (self.covariance[(0, 0)], self.covariance[(1, 1)], self.flow) = (1.0, 1.0, None);
    }

    /// The roll and pitch to hold, and the moments that it takes to hold them.
    pub(super) fn attitude(&self, hull: &Hull, level: bool) -> ([f64; 2], [f64; 2]) {
        let centre = self.state.fixed_rows::<3>(2).into_owned();
        let resting = [(-centre.y).atan2(centre.z), centre.x.atan2(centre.y.hypot(centre.z))];
        let tilt = match self.centre_m() {
            None => ROCK_PERIODS_S.map(|period_s| ROCK * (std::f64::consts::TAU * self.hovered_s / period_s).sin()),
            Some(_) if level => [0.0; 2],
            Some(_) => resting.map(|angle| angle.clamp(-MAX_TILT, MAX_TILT)),
        };
        // The holding moment is ramped in, since the estimate is unreliable in its first seconds.
        (tilt, (-Self::leverage(hull, tilt) * centre * (self.hovered_s / 5.0).min(1.0)).into())
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    #[test]
    fn sauvims_centre_is_found_to_a_millimetre_in_seventy_seconds_with_the_inertia_a_tenth_out() {
        let mut hull = shoal_files::models::built_in("x300").unwrap().hull;
        (hull.mass_kg, hull.inertia_kgm2, hull.righting_arm_m) = (3660.0, [900.0, 2400.0, 2400.0], 0.18);
        let (centre, weight_n) = (Vector3::new(-0.010, -0.005, -0.200), 3660.0 * GRAVITY_MPS2);
        let (mut trim, mut tilt, mut rates) = (Trim::new(&hull), [0.0; 2], [0.0; 2]);
        while trim.centre_m().is_none() {
            let (wanted, holding) = trim.attitude(&hull, false);
            let thrust = [0, 1].map(|i| holding[i] + hull.inertia_kgm2[i] * (wanted[i] - tilt[i] - 2.0 * rates[i]));
            for _ in 0..20 {
                let righting = centre.cross(&(-down(tilt) * weight_n));
                rates = [0, 1].map(|i| rates[i] + 0.01 * (thrust[i] + righting[i]) / (1.1 * hull.inertia_kgm2[i]));
                tilt = [0, 1].map(|i| tilt[i] + 0.01 * rates[i]);
            }
            trim.observe(
                &hull,
                tilt,
                rates,
                &Vector6::new(0.0, 0.0, 0.0, thrust[0], thrust[1], 0.0),
                Vec2::zeros(),
                0.2,
            );
        }
        let error = trim.centre_m().unwrap() - Vector3::new(-0.010, -0.005, 0.200);
        assert!(error.xy().norm() < 0.001 && error.z.abs() < 0.001, "{error:?}");
        // Buoyancy astern of the weight lifts the stern: 10 mm in 200 is 2.86° down by the head.
        assert!((trim.attitude(&hull, false).0[1].to_degrees() + 2.86).abs() < 0.1);
    }
}
