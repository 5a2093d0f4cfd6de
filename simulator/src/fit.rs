//! Fits a hull's level motion to a log of its commands and velocities, by flying the simulator's own dynamics through it.
//!
//! The log is cut into windows, each flown from its first row. Every third is withheld from the fit, to measure it by.

use nalgebra::{DMatrix, DVector, Vector3};
use shoal_protocol::model::Model;

use crate::world::Body;

/// Long enough for a wrong drag to show, and short enough that gusts and current do not decide the result.
pub const WINDOW_S: f64 = 4.0;
const WITHHELD_ONE_IN: usize = 3;
/// Surge, sway and yaw.
const AXES: [usize; 3] = [0, 1, 5];
/// Each axis's linear drag, quadratic drag and added mass; then the thrusters' lag, the fins' lift, and the power of
/// its command that a thruster's force goes as.
const LAG: usize = 3 * AXES.len();
const LIFT: usize = LAG + 1;
const THRUST_POWER: usize = LAG + 2;
const PARAMETERS: usize = LAG + 3;
/// Changing a coefficient by a factor of e costs as much as an error of this size, in m/s or rad/s, through one window.
/// So what the log does not show stays as the starting model has it.
const PRIOR: f64 = 0.05;
/// No coefficient moves by more than e to this power.
const MAX_LOG_FACTOR: f64 = 4.0;
const MAX_ITERATIONS: usize = 40;
const MAX_STEP_S: f64 = 0.05;

/// One row of the log.
#[derive(Clone, Debug)]
pub struct Sample {
    pub time_s: f64,
    /// Through the water: surge and sway in m/s, and the rate of yaw in rad/s.
    pub velocity: [f64; 3],
    /// From -1 to 1: the thrusters', then those of the fins that move.
    pub commands: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Fit {
    pub model: Model,
    /// The RMS error in surge, sway and yaw over the withheld windows: of the starting model, and of the fitted one.
    pub before: [f64; 3],
    pub after: [f64; 3],
    /// The same for no model at all, which takes each window's first velocity to last.
    pub unchanging: [f64; 3],
    /// The log's thrusters gave their command to this power. A model file's commands are shares of thrust, so it has none.
    pub thrust_power: f64,
    pub fitted_s: f64,
    pub withheld_s: f64,
}

/// `samples` are in order of time. `None` if they make too few windows to withhold one.
pub fn fit(start: &Model, samples: &[Sample]) -> Option<Fit> {
    let first_s = samples.first()?.time_s;
    let number = |sample: &Sample| ((sample.time_s - first_s) / WINDOW_S) as usize;
    let windows = samples.chunk_by(|a, b| number(a) == number(b)).filter(|window| window.len() > 1);
    let (withheld, fitted): (Vec<&[Sample]>, Vec<_>) =
        windows.partition(|window| number(&window[0]) % WITHHELD_ONE_IN == WITHHELD_ONE_IN - 1);
    withheld.first().and(fitted.first())?;
    let weight = (fitted.len() as f64 / fitted.iter().map(|window| window.len()).sum::<usize>() as f64).sqrt();
    let factors = least_squares(|factors| {
        let errors = errors(&scaled(start, factors), thrust_power(factors), &fitted)
            .into_iter()
            .flatten()
            .map(|error| error * weight);
        DVector::from_vec(errors.chain(factors.iter().map(|factor| factor * PRIOR)).collect())
    });
    let model = scaled(start, &factors);
    let unmoved = |window: &&[Sample]| {
        window[1..].iter().map(|row| [0, 1, 2].map(|i| row.velocity[i] - window[0].velocity[i])).collect::<Vec<_>>()
    };
    let span_s = |windows: &[&[Sample]]| windows.len() as f64 * WINDOW_S;
    Some(Fit {
        before: rms(&errors(start, 1.0, &withheld)),
        after: rms(&errors(&model, thrust_power(&factors), &withheld)),
        unchanging: rms(&withheld.iter().flat_map(unmoved).collect::<Vec<_>>()),
        thrust_power: thrust_power(&factors),
        fitted_s: span_s(&fitted),
        withheld_s: span_s(&withheld),
        model,
    })
}

/// The model with each fitted coefficient multiplied by e to the power of its factor, and a top speed that it can reach.
fn scaled(start: &Model, factors: &DVector<f64>) -> Model {
    let (mut model, factor) = (start.clone(), |i: usize| factors[i].clamp(-MAX_LOG_FACTOR, MAX_LOG_FACTOR).exp());
    for (i, axis) in AXES.into_iter().enumerate() {
        model.hull.linear_drag[axis] *= factor(3 * i);
        model.hull.quadratic_drag[axis] *= factor(3 * i + 1);
        model.hull.added_mass[axis] *= factor(3 * i + 2);
    }
    model.thrusters.iter_mut().for_each(|it| it.lag_s = (it.lag_s * factor(LAG)).clamp(0.01, 2.0));
    model.fins.iter_mut().for_each(|fin| fin.lift *= factor(LIFT));
    model.top_speed_mps = model.top_speed_mps.min(model.hull.terminal_speed(0, model.full_force_n(0, 1.0)));
    model
}

fn thrust_power(factors: &DVector<f64>) -> f64 {
    factors[THRUST_POWER].exp().clamp(0.5, 3.0)
}

/// The model's velocity less the log's, at every row but each window's first.
fn errors(model: &Model, thrust_power: f64, windows: &[&[Sample]]) -> Vec<[f64; 3]> {
    let shares = |sample: &Sample| {
        let mut commands = sample.commands.clone();
        commands.iter_mut().take(model.thrusters.len()).for_each(|it| *it = it.abs().powf(thrust_power).copysign(*it));
        commands
    };
    let mut errors = Vec::new();
    for window in windows {
        let mut body = Body::new(model.clone());
        body.position.z = -model.hull.spare_buoyancy_n / model.hull.waterplane_n_per_m;
        AXES.into_iter().zip(window[0].velocity).for_each(|(axis, speed)| body.nu[axis] = speed);
        body.thrust_n = model.thrusters.iter().zip(shares(&window[0])).map(|(it, by)| it.thrust_n(by)).collect();
        for pair in window.windows(2) {
            let dt = pair[1].time_s - pair[0].time_s;
            let steps = (dt / MAX_STEP_S).ceil();
            body.commands = shares(&pair[0]);
            (0..steps as u32).for_each(|_| body.step(Vector3::zeros(), dt / steps));
            errors.push([0, 1, 2].map(|i| body.nu[AXES[i]] - pair[1].velocity[i]));
        }
    }
    errors
}

fn rms(errors: &[[f64; 3]]) -> [f64; 3] {
    [0, 1, 2].map(|i| (errors.iter().map(|error| error[i].powi(2)).sum::<f64>() / errors.len() as f64).sqrt())
}

/// Levenberg and Marquardt's method from zero, with the Jacobian by forward differences.
fn least_squares(residuals: impl Fn(&DVector<f64>) -> DVector<f64>) -> DVector<f64> {
    const NUDGE: f64 = 1e-4;
    let (mut at, mut damping) = (DVector::zeros(PARAMETERS), 0.01);
    let mut here = residuals(&at);
    for _ in 0..MAX_ITERATIONS {
        let slope =
            |i| (residuals(&(&at + DVector::from_fn(PARAMETERS, |j, _| f64::from(i == j) * NUDGE))) - &here) / NUDGE;
        let jacobian = DMatrix::from_columns(&(0..PARAMETERS).map(slope).collect::<Vec<_>>());
        let normal = jacobian.tr_mul(&jacobian) + DMatrix::identity(PARAMETERS, PARAMETERS) * damping;
        let Some(step) = normal.lu().solve(&jacobian.tr_mul(&here)) else { break };
        let there = residuals(&(&at - &step));
        if there.norm() < here.norm() {
            (at, here, damping) = (at - &step, there, damping / 3.0);
        } else {
            damping *= 5.0;
        }
        if step.amax() < 1e-3 {
            break;
        }
    }
    at
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A 50 kg boat with 20 N·s/m of drag and no more, under 80 N that are on and off by turns, has u = 4 (1 - e^(-0.4 t)).
    #[test]
    fn a_boat_with_a_known_response_is_found() {
        let mut start = shoal_files::models::built_in("usv").unwrap();
        start.hull.quadratic_drag[0] = 0.0;
        start.thrusters.iter_mut().for_each(|thruster| thruster.lag_s = 0.01);
        let mut speed_mps = 0.0;
        let sample = |i: u32| {
            let (command, now_mps) = (if i % 140 < 70 { 1.0 } else { 0.0 }, speed_mps);
            speed_mps += (4.0 * command - speed_mps) * (1.0 - (-0.04_f64).exp());
            Sample { time_s: f64::from(i) / 10.0, velocity: [now_mps, 0.0, 0.0], commands: vec![command; 2] }
        };
        let Fit { model, before, after, .. } = fit(&start, &(0..900).map(sample).collect::<Vec<_>>()).unwrap();
        let (mass_kg, drag) = (model.hull.total_mass()[0], model.hull.linear_drag[0]);
        assert!((mass_kg - 50.0).abs() < 2.0 && (drag - 20.0).abs() < 0.5, "{mass_kg} kg, {drag} N·s/m");
        assert!(after[0] < 0.04 && before[0] > 0.5);
    }
}
