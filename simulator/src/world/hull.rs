//! A true hull, which is never quite what its model file says.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use shoal_protocol::model::Model;

use crate::scenario::Hulls;

/// In any sea, added mass and drag on each axis but surge are off by up to this share, each by itself.
const CROSS_FLOW_ERROR: f64 = 0.1;

pub(super) fn draw(model: &Model, errors: &Hulls, rng: &mut ChaCha8Rng) -> Model {
    let mut model = model.clone();
    // A profiler's coefficients are fitted to its measured dives, and are left as they are.
    if model.pump.is_some() {
        return model;
    }
    let mut factor = |error: f64| if error > 0.0 { 1.0 + rng.random_range(-error..error) } else { 1.0 };
    let hull = &mut model.hull;
    let across = [&mut hull.added_mass, &mut hull.linear_drag, &mut hull.quadratic_drag];
    across.into_iter().flat_map(|axes| &mut axes[1..]).for_each(|it| *it *= factor(CROSS_FLOW_ERROR));
    let [drag, added_mass, lag] = [(); 3].map(|()| factor(errors.drag_error));
    let [mass, thrust, battery] = [(); 3].map(|()| factor(errors.mass_error));
    hull.linear_drag.iter_mut().chain(&mut hull.quadratic_drag).for_each(|it| *it *= drag);
    hull.added_mass.iter_mut().for_each(|it| *it *= added_mass);
    hull.mass_kg *= mass;
    hull.inertia_kgm2.iter_mut().for_each(|inertia| *inertia *= mass);
    model.battery_wh *= battery;
    for thruster in &mut model.thrusters {
        thruster.ahead_n *= thrust;
        thruster.astern_n *= thrust;
        thruster.lag_s *= lag;
    }
    model
}
