//! How the water and the air move at each place and moment of one run: current, eddies, waves and wind.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use shoal_protocol::plane::{Vec2, along, starboard_of};
use shoal_protocol::time::Time;

use super::dynamics::GRAVITY_MPS2;
use crate::scenario::{Scenario, SeaState, Waves};

const EDDY_WIDTH_M: f64 = 400.0;
/// The sea is the sum of this many wave trains, each with an equal share of the energy.
const TRAINS: usize = 5;
/// Each runs within this angle of the wind, in radians.
const SPREAD: f64 = 0.6;
/// Deeper than this many times 1/k, a wave's motion has fallen to 1% and is left out.
const STILL_BELOW: f64 = 4.6;

pub(super) struct Weather {
    pub(super) downwind: Vec2,
    /// The direction in which a drawn tide first runs.
    flood: Vec2,
    /// The eddies' lattice: one of its axes, and its offset.
    eddy_axis: Vec2,
    eddy_offset_m: Vec2,
    /// The longest first.
    trains: Vec<Train>,
}

/// A regular wave in deep water (Airy's theory).
struct Train {
    amplitude_m: f64,
    /// In radians a second, and in radians a metre.
    frequency: f64,
    wavenumber: f64,
    direction: Vec2,
    phase: f64,
}

/// The waves at one hull.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Swell {
    /// The water's orbital velocity: north, east and down.
    pub(crate) velocity: Vector3<f64>,
    /// How far the water at the hull's depth is lifted, and how that rises to the north and to the east.
    pub(crate) lift_m: f64,
    pub(crate) slope: Vec2,
}

impl Weather {
    pub(super) fn new(scenario: &Scenario, mut rng: ChaCha8Rng) -> Self {
        let sim = &scenario.sim;
        let [drawn, flood, eddy_axis] = [(); 3].map(|()| rng.random_range(0.0..TAU));
        let by_default = if sim.sea == SeaState::Calm { 0.0 } else { drawn };
        let downwind = PI + sim.wind.and_then(|wind| wind.from_deg).map_or(by_default, f64::to_radians);
        Self {
            downwind: along(downwind),
            flood: along(flood),
            eddy_axis: along(eddy_axis),
            eddy_offset_m: Vec2::from_fn(|_, _| rng.random_range(0.0..2.0 * EDDY_WIDTH_M)),
            trains: trains(sim.waves, downwind, &mut rng),
        }
    }

    /// Without the waves.
    pub(super) fn current_at(&self, scenario: &Scenario, place: Vec2, depth_m: f64, now: Time) -> Vec2 {
        let water = &scenario.sim.water;
        let stream = water.current_at(depth_m, now) + water.drawn_current_at(depth_m, now, self.flood, self.downwind);
        if water.eddies_mps == 0.0 {
            return stream;
        }
        // Cells that turn in opposite senses, with no divergence. The steady current carries them along.
        let (axis, abeam) = (self.eddy_axis, starboard_of(self.eddy_axis));
        let carried = place + self.eddy_offset_m - water.current.vector() * now.0;
        let [(sin_x, cos_x), (sin_y, cos_y)] = [axis, abeam].map(|it| (PI * carried.dot(&it) / EDDY_WIDTH_M).sin_cos());
        stream + (axis * sin_x * cos_y - abeam * cos_x * sin_y) * water.eddies_mps
    }

    pub(super) fn swell_at(&self, place: Vec2, depth_m: f64, now: Time) -> Swell {
        let mut swell = Swell::default();
        for train in self.trains.iter().take_while(|train| train.wavenumber * depth_m < STILL_BELOW) {
            let Train { frequency, wavenumber, direction, .. } = *train;
            let decay = if depth_m > 0.0 { (-wavenumber * depth_m).exp() } else { 1.0 };
            let (sin, cos) = (wavenumber * place.dot(&direction) - frequency * now.0 + train.phase).sin_cos();
            let amplitude_m = train.amplitude_m * decay;
            swell.velocity += (direction * cos).push(-sin) * amplitude_m * frequency;
            swell.lift_m += amplitude_m * cos;
            swell.slope -= direction * amplitude_m * wavenumber * sin;
        }
        swell
    }
}

/// Samples Pierson and Moskowitz's spectrum, of which a share exp(-1.25 (peak / ω)⁴) lies below each frequency ω.
fn trains(Waves { height_m, period_s }: Waves, downwind: f64, rng: &mut ChaCha8Rng) -> Vec<Train> {
    let train = |index: usize| {
        let share_below = (index as f64 + rng.random_range(0.3..0.7)) / TRAINS as f64;
        let frequency = TAU / period_s * (-1.25 / share_below.ln()).powf(0.25);
        Train {
            // The significant height is four standard deviations of the surface.
            amplitude_m: height_m / 4.0 * (2.0 / TRAINS as f64).sqrt(),
            frequency,
            wavenumber: frequency * frequency / GRAVITY_MPS2,
            direction: along(downwind + rng.random_range(-SPREAD..SPREAD)),
            phase: rng.random_range(0.0..TAU),
        }
    };
    (0..if height_m > 0.0 { TRAINS } else { 0 }).map(train).collect()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use shoal_files::source::Source;

    use super::*;

    fn moderate() -> (Scenario, Weather) {
        let text = "site.origin = { lat = 0, lon = 0 }\nmission.area = [[100, 0], [200, 0], [200, 90]]\n\
                    vehicle = [{ name = 'a', model = 'usv' }]\nsim.sea = 'moderate'";
        let scenario = Scenario::read(Source::from_text("sea.toml", text)).unwrap();
        let weather = Weather::new(&scenario, ChaCha8Rng::seed_from_u64(1));
        (scenario, weather)
    }

    #[test]
    fn moderate_waves_are_half_a_metre_high_and_hardly_felt_at_12_m() {
        let (_, weather) = moderate();
        let height_m = |depth_m| {
            let lift_m = |second| weather.swell_at(Vec2::zeros(), depth_m, Time(f64::from(second) / 3.0)).lift_m;
            4.0 * ((0..30_000).map(|second| lift_m(second).powi(2)).sum::<f64>() / 30_000.0).sqrt()
        };
        assert!((height_m(0.0) - 0.5).abs() < 0.01 && height_m(12.0) < 0.08, "{}", height_m(0.0));
    }

    #[test]
    fn a_moderate_current_changes_with_time_depth_and_place_as_stated() {
        let (scenario, weather) = moderate();
        let at = |north_m, depth_m, time_s| weather.current_at(&scenario, Vec2::x() * north_m, depth_m, Time(time_s));
        assert!(((at(0.0, 20.0, 3600.0) - at(0.0, 20.0, 0.0)).norm() - 0.2).abs() < 0.01);
        assert!(((at(0.0, 0.0, 0.0) - at(0.0, 10.0, 0.0)).norm() - 0.1).abs() < 1e-9);
        let fastest_mps = (0..2000).map(|i| at(f64::from(i) * 5.0, 20.0, 0.0).norm()).fold(0.0, f64::max);
        assert!((0.09..=0.1).contains(&fastest_mps), "{fastest_mps}");
    }
}
