//! Depth control by a slow buoyancy pump. Reversing the buoyancy takes minutes, so braking must begin long before the
//! target depth.

use nalgebra::{Matrix4, Vector4};
use serde::{Deserialize, Serialize};
use shoal_protocol::mission::Method;
use shoal_protocol::model::{Model, Pump};

use super::HEAVE;
use crate::navigator::NavState;

const DEPTH: usize = 0;
const SINK: usize = 1;
const NEUTRAL: usize = 2;
/// The true drag over the model's.
const DRAG: usize = 3;

/// The stop is planned on this share of the pump's rate. The rest is for corrections.
const BRAKING_SHARE: f64 = 0.95;
/// The last metres are closed with time constant `CLOSING_S`. The depth is predicted `LEAD_S` ahead, to allow for the
/// hull's inertia.
const CLOSING_S: f64 = 40.0;
const LEAD_S: f64 = 20.0;
const SPEED_GAIN: f64 = 0.04;
/// The pump stays off while its level is this near the wanted one.
const DEAD_BAND_PCT: f64 = 0.2;
const JUMP_M: f64 = 1.0;
/// How far above the neutral level the pump is set while the vehicle floats between dives.
const AFLOAT_PCT: f64 = 10.0;
/// Table 14 of Choyekh (2016): the margins of buoyancy (%), time (s), depth (m) and speed (m/s), and the height above
/// the target (m) that ends a hold.
const PAPER: (f64, f64, f64, f64, f64) = (2.0, 20.0, 0.5, 0.02, 5.0);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Ballast {
    method: Method,
    stated_neutral_pct: f64,
    level_pct: f64,
    state: Vector4<f64>,
    covariance: Matrix4<f64>,
    running: f64,
    /// The paper's controller has switched from its predictive descent to its depth-holding rules.
    holding: bool,
}

impl Ballast {
    pub(super) fn new(method: Method, neutral_pct: f64) -> Self {
        let (state, covariance) =
            (Vector4::new(0.0, 0.0, neutral_pct, 1.0), Matrix4::from_diagonal(&Vector4::new(1e6, 0.3, 9.0, 0.02)));
        Self {
            method,
            stated_neutral_pct: neutral_pct,
            level_pct: neutral_pct,
            state,
            covariance,
            running: 0.0,
            holding: false,
        }
    }

    /// A Kalman filter learns the neutral level and the drag from how the vehicle sinks.
    pub(super) fn observe(
        &mut self,
        model: &Model,
        pump: &Pump,
        own: &NavState,
        level_pct: Option<f64>,
        thrust_n: f64,
        dt: f64,
    ) {
        self.level_pct = level_pct.map_or(self.level_pct, |read| {
            if (read - self.level_pct).abs() > 1.0 { read } else { (read + 2.0 * self.level_pct) / 3.0 }
        });
        let (x, hull, mass) = (self.state, &model.hull, model.hull.total_mass()[HEAVE]);
        let drag_n = hull.drag(HEAVE, x[SINK]);
        let force_n = (x[NEUTRAL] - self.level_pct) * pump.newtons_per_pct() - x[DRAG] * drag_n + thrust_n;
        let mut step = Matrix4::identity();
        step[(DEPTH, SINK)] = dt;
        step[(SINK, SINK)] -=
            dt * x[DRAG] * (hull.linear_drag[HEAVE] + 2.0 * hull.quadratic_drag[HEAVE] * x[SINK].abs()) / mass;
        (step[(SINK, NEUTRAL)], step[(SINK, DRAG)]) = (dt * pump.newtons_per_pct() / mass, -dt * drag_n / mass);
        // At the surface the hull is held up by emerging, so its motion reveals nothing about the neutral level.
        let unexplained = if own.depth_m < 0.5 { 0.1 } else { 2e-6 };
        self.state += Vector4::new(x[SINK], force_n / mass, 0.0, 0.0) * dt;
        self.covariance = step * self.covariance * step.transpose()
            + Matrix4::from_diagonal(&Vector4::new(0.0, unexplained, 2e-4, 1e-5)) * dt;
        // A jump in depth, after a restart or a gap in the sensor's readings, reveals nothing about the forces.
        if (own.depth_m - self.state[DEPTH]).abs() > JUMP_M {
            let learnt = self.covariance.fixed_view::<2, 2>(NEUTRAL, NEUTRAL).into_owned();
            (self.state[DEPTH], self.covariance) = (own.depth_m, Self::new(self.method, 0.0).covariance);
            self.covariance.fixed_view_mut::<2, 2>(NEUTRAL, NEUTRAL).copy_from(&learnt);
        }
        let variance = self.covariance[(DEPTH, DEPTH)] + 4e-4;
        let gain = self.covariance.column(DEPTH) / variance;
        self.state += gain * (own.depth_m - self.state[DEPTH]);
        self.covariance -= gain * gain.transpose() * variance;
        self.covariance = self.covariance.symmetric_part();
        self.state[DRAG] = self.state[DRAG].clamp(0.5, 2.0);
        self.state[NEUTRAL] = self.state[NEUTRAL].clamp(pump.least_pct, pump.most_pct);
    }

    /// 1 to pump out and rise, -1 to pump in, or 0.
    pub(super) fn command(&mut self, model: &Model, pump: &Pump, target_m: f64) -> f64 {
        let wanted_pct = match self.method {
            _ if target_m <= 0.0 && self.state[DEPTH] < 2.0 => Some(self.state[NEUTRAL] + AFLOAT_PCT),
            _ if target_m <= 0.0 => Some(pump.most_pct),
            Method::Shoal => Some(self.braking_level(model, pump, target_m)),
            Method::Paper => self.papers_level(pump, target_m),
        };
        let short_pct = wanted_pct.map_or(0.0, |wanted| wanted.clamp(pump.least_pct, pump.most_pct) - self.level_pct);
        let at_stop = wanted_pct.is_some_and(|wanted| !(pump.least_pct..pump.most_pct).contains(&wanted));
        let goes_on = short_pct * self.running > if at_stop { DEAD_BAND_PCT / 2.0 } else { 0.01 };
        self.running = if goes_on || short_pct.abs() > DEAD_BAND_PCT { short_pct.signum() } else { 0.0 };
        self.running
    }

    /// The pump level that stops the vehicle at `target_m`. With the net force F falling at the pump's rate ρ against a
    /// drag k w², the stopping distance is ⅔ F^1.5 / (ρ √k).
    fn braking_level(&self, model: &Model, pump: &Pump, target_m: f64) -> f64 {
        let (x, hull) = (self.state, &model.hull);
        let to_go_m = target_m - x[DEPTH] - x[SINK] * LEAD_S;
        let from_pct = self.level_pct.min(x[NEUTRAL] - 1.0);
        let rate = match to_go_m > 0.0 {
            true => (x[NEUTRAL] - from_pct) / pump.seconds_out(from_pct, x[NEUTRAL], (x[DEPTH] + target_m) / 2.0),
            false => pump.rate(false, self.level_pct, x[DEPTH]),
        };
        let drag = (x[DRAG] * hull.quadratic_drag[HEAVE]).max(1.0);
        let force_n =
            (1.5 * BRAKING_SHARE * rate * pump.newtons_per_pct() * drag.sqrt() * to_go_m.abs()).powf(2.0 / 3.0);
        let sink_mps = (force_n / drag).sqrt().min(to_go_m.abs() / CLOSING_S).copysign(to_go_m);
        let wanted_n =
            x[DRAG] * hull.drag(HEAVE, sink_mps) + hull.total_mass()[HEAVE] * SPEED_GAIN * (sink_mps - x[SINK]);
        x[NEUTRAL] - wanted_n / pump.newtons_per_pct()
    }

    /// Choyekh's section 4.3.3: compare the time to arrive with the time to pump back to neutral; then hold by rules.
    fn papers_level(&mut self, pump: &Pump, target_m: f64) -> Option<f64> {
        let (margin_pct, margin_s, margin_m, slow_mps, released_m) = PAPER;
        let (below_m, sink_mps, neutral_pct) =
            (self.state[DEPTH] - target_m, self.state[SINK], self.stated_neutral_pct);
        self.holding = below_m > if self.holding { -released_m } else { -margin_m };
        if !self.holding {
            let to_neutral_s = pump.seconds_out(
                self.level_pct.min(neutral_pct + margin_pct),
                neutral_pct + margin_pct,
                self.state[DEPTH],
            );
            return Some(if -below_m > sink_mps * (to_neutral_s + margin_s) {
                pump.least_pct
            } else {
                neutral_pct + margin_pct
            });
        }
        let away_mps = sink_mps * below_m.signum();
        let side =
            if below_m.abs() > margin_m || away_mps > 0.0 { Some(1.0) } else { (away_mps < -slow_mps).then_some(-1.0) };
        side.map(|side| neutral_pct + side * margin_pct * below_m.signum())
    }
}

/// The angle of a pair of wings, from -1 to 1, that glides the vehicle sideways at `wanted_mps` as it sinks or rises.
pub(super) fn wing(model: &Model, pump: &Pump, axis: usize, wanted_mps: f64, sink_mps: f64) -> f64 {
    let flow_mps = sink_mps.abs().max(0.05);
    let angle =
        wanted_mps / flow_mps + model.hull.drag(axis, wanted_mps) / (pump.wing_lift.max(1e-9) * flow_mps * flow_mps);
    (angle / pump.wing_throw_deg.to_radians().max(1e-9)).clamp(-1.0, 1.0)
}
