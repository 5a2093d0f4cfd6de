//! Each thruster's health: the thrust that it reports, over the thrust that it was commanded.

use shoal_protocol::model::Model;

/// The averaging time. With SAUVIM's 10 s, a thruster whose thrust is capped, not scaled, takes a minute to detect.
const AVERAGE_S: f64 = 3.0;
/// Health is held while the command is under this share of full thrust: the ratio would be mostly noise.
const MIN_COMMAND: f64 = 0.04;
/// Above zero, so that a failed thruster is still commanded, and its recovery can be seen.
const MIN_HEALTH: f64 = 0.01;
/// A sample may exceed 1, so that noise does not drag a healthy thruster's mean down.
const MAX_SAMPLE: f64 = 1.3;

pub(super) struct Health {
    /// The thrust that each thruster would give now at full health.
    expected_n: Vec<f64>,
    pub(super) shares: Vec<f64>,
}

impl Health {
    pub(super) fn new(model: &Model) -> Self {
        Self { expected_n: vec![0.0; model.thrusters.len()], shares: vec![1.0; model.thrusters.len()] }
    }

    /// `commands` have been in force for `dt`, and `reported_n` is the thrust at its end.
    pub(super) fn update(&mut self, model: &Model, commands: &[f64], reported_n: &[f64], dt: f64) {
        for (i, thruster) in model.thrusters.iter().enumerate() {
            let (wanted_n, expected_n) =
                (thruster.thrust_n(commands.get(i).copied().unwrap_or(0.0)), &mut self.expected_n[i]);
            *expected_n += (wanted_n - *expected_n) * dt / (thruster.lag_s + dt / 2.0).max(dt);
            let steady =
                (wanted_n - *expected_n).abs() < expected_n.abs() && expected_n.abs() > MIN_COMMAND * thruster.ahead_n;
            if let Some(reported_n) = reported_n.get(i).filter(|_| steady) {
                let sample = (reported_n / *expected_n).abs().min(MAX_SAMPLE);
                self.shares[i] = (self.shares[i] + (sample - self.shares[i]) * dt / AVERAGE_S).clamp(MIN_HEALTH, 1.0);
            }
        }
    }

    /// The estimated thrust of each thruster now.
    pub(super) fn thrusts_n(&self) -> impl Iterator<Item = f64> {
        self.expected_n.iter().zip(&self.shares).map(|(expected_n, share)| expected_n * share)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector6;

    use super::super::allocation::Allocator;
    use super::*;

    /// Four vertical thrusters, two fore-and-aft and two lateral, as on SAUVIM. Positions and sizes are estimates.
    fn eight_thrusters() -> Model {
        let mut model = shoal_files::models::built_in("x300").unwrap();
        let (down, ahead, abeam) = ([0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]);
        let layout = [
            (2., 0.9, down),
            (2., -0.9, down),
            (-2., 0.9, down),
            (-2., -0.9, down),
            (-1., -1., ahead),
            (-1., 1., ahead),
            (2.2, 0., abeam),
            (-2.2, 0., abeam),
        ];
        let like = model.thrusters[0].clone();
        model.fins.clear();
        model.thrusters = layout
            .map(|(x, y, direction)| {
                let mut thruster = like.clone();
                (thruster.at_m, thruster.direction, thruster.ahead_n, thruster.astern_n) =
                    ([x, y, 0.0], direction, 300.0, 300.0);
                thruster
            })
            .to_vec();
        model
    }

    #[test]
    fn sauvims_test_is_within_five_per_cent_by_thirty_seconds_and_the_weight_recovers() {
        let model = eight_thrusters();
        let (mut allocator, mut health, mut thrust_n) = (Allocator::new(&model), Health::new(&model), vec![0.0; 8]);
        for step in 0..600 {
            let time_s = f64::from(step) * 0.2;
            let wanted = Vector6::ith(0, 200.0 * (time_s / 10.0).min(1.0));
            let commands = allocator.share(&wanted, 1.0);
            for (i, thruster) in model.thrusters.iter().enumerate() {
                let cap_n = if i == 5 && time_s < 80.0 { 30.0 } else { 300.0 };
                thrust_n[i] +=
                    (thruster.thrust_n(commands[i]).min(cap_n) - thrust_n[i]) * (1.0 - (-0.2 / thruster.lag_s).exp());
            }
            health.update(&model, &commands, &thrust_n, 0.2);
            allocator.set_health(&health.shares);
            let given: Vector6<f64> =
                model.thrusters.iter().zip(&thrust_n).map(|(thruster, thrust)| thruster.wrench() * *thrust).sum();
            if (30.0..80.0).contains(&time_s) {
                assert!((given - wanted).norm() < 10.0 && health.shares[5] < 0.5, "{time_s} s: {given:?}");
            }
        }
        assert!(health.shares[5] > 0.99 && (thrust_n[5] - 100.0).abs() < 2.0);
    }
}
