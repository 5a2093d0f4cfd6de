//! Obstacles, and the forward multibeam that sees them among speckle and the seabed's clutter.

use rand::{Rng, RngCore};
use rand_chacha::ChaCha8Rng;
use shoal_agent::SonarImage;
use shoal_protocol::plane::{Pose, Vec2, along, bearing, wrap};
use shoal_protocol::time::Time;

use super::noise::normal;
use crate::capsule::Capsule;
use crate::scenario::Scenario;

const WIDTH_DEG: f64 = 60.0;
const RANGE_M: f64 = 60.0;
const BEAMS: usize = 40;
const CELLS: usize = 60;
/// Mean echoes: the water's noise, the seabed at its strongest, and an obstacle or a rock over whatever lies behind.
const NOISE: f32 = 8.0;
const SEABED: f32 = 14.0;
const OBSTACLE_GAIN: f32 = 8.0;
const ROCK_GAIN: f32 = 6.0;
/// In each image, so many cells of seabed flash like a rock.
const ROCKS: usize = 6;
/// The fan opens this far below the horizontal, so the seabed echoes from where it meets it.
const FAN_DEG: f64 = 30.0;
/// From SAUVIM: the ranges at which the dock's feature is recognised, and the noise of its range and bearing.
const FEATURE_M: std::ops::Range<f64> = 2.0..25.0;
const FEATURE_SD: (f64, f64) = (0.05, 0.5);

pub(crate) struct Field {
    pub(crate) capsules: Vec<Capsule>,
    /// Rayleigh speckle of mean 1, by its quantiles.
    speckle: [f32; 256],
}

impl Field {
    pub(crate) fn new(scenario: &Scenario, mut rng: ChaCha8Rng) -> Self {
        let (obstacles, points) = (&scenario.sim.obstacles, scenario.mission.work_points());
        let first = points.first().copied().unwrap_or_default();
        let (low, high) = points.iter().fold((first, first), |(low, high), point| (low.inf(point), high.sup(point)));
        let wreck = |_| {
            let middle = low + (high - low).component_mul(&Vec2::new(rng.random(), rng.random()));
            let length_m = rng.random_range(obstacles.wreck_m[0]..=obstacles.wreck_m[1]);
            let half = along(rng.random_range(0.0..std::f64::consts::PI)) * length_m / 3.0;
            Capsule { ends: [middle - half, middle + half], radius_m: length_m / 6.0, velocity: Vec2::zeros() }
        };
        let walls = obstacles.walls.iter().map(|wall| Capsule {
            ends: [wall.from.into(), wall.to.into()],
            radius_m: wall.width_m / 2.0,
            velocity: wall.velocity.vector(),
        });
        let speckle =
            std::array::from_fn(|i| (-4.0 / std::f32::consts::PI * (1.0 - (i as f32 + 0.5) / 256.0).ln()).sqrt());
        Self { capsules: (0..obstacles.wrecks).map(wreck).chain(walls).collect(), speckle }
    }

    pub(crate) fn clearance_m(&self, point: Vec2, now: Time) -> Option<f64> {
        self.capsules.iter().map(|capsule| capsule.at(now).clearance_m(point)).min_by(f64::total_cmp)
    }

    pub(crate) fn image(&self, pose: Pose, altitude_m: f64, now: Time, rng: &mut ChaCha8Rng) -> SonarImage {
        let near: Vec<Capsule> = self
            .capsules
            .iter()
            .map(|capsule| capsule.at(now))
            .filter(|one| one.clearance_m(pose.position) < RANGE_M)
            .collect();
        let (cell_m, seabed_from_m) = (RANGE_M / CELLS as f64, altitude_m / FAN_DEG.to_radians().sin());
        let seabed = |cell: usize| Some(seabed_from_m / ((cell as f64 + 0.5) * cell_m)).filter(|share| *share <= 1.0);
        let background: [f32; CELLS] = std::array::from_fn(|cell| NOISE + SEABED * seabed(cell).unwrap_or(0.0) as f32);
        let mut means = vec![background; BEAMS];
        for _ in 0..ROCKS {
            let (beam, cell) = (rng.random_range(0..BEAMS), rng.random_range(0..CELLS));
            means[beam][cell] *= seabed(cell).map_or(1.0, |_| ROCK_GAIN);
        }
        for (beam, means) in means.iter_mut().enumerate().filter(|_| !near.is_empty()) {
            let direction = along(pose.heading + WIDTH_DEG.to_radians() * ((beam as f64 + 0.5) / BEAMS as f64 - 0.5));
            if let Some(cell) = first_hit_m(&near, pose.position, direction).map(|range_m| (range_m / cell_m) as usize)
            {
                // Behind an obstacle lies its shadow.
                means[cell..].fill(NOISE);
                means[cell] = OBSTACLE_GAIN * background[cell];
            }
        }
        let mut cells = vec![0u8; BEAMS * CELLS];
        rng.fill_bytes(&mut cells);
        cells
            .iter_mut()
            .zip(means.as_flattened())
            .for_each(|(cell, mean)| *cell = (mean * self.speckle[usize::from(*cell)]) as u8);
        SonarImage { width: WIDTH_DEG.to_radians(), range_m: RANGE_M, beams: BEAMS as u16, cells }
    }
}

/// Marches along a ray by the clearance, which never oversteps a surface.
fn first_hit_m(capsules: &[Capsule], from: Vec2, direction: Vec2) -> Option<f64> {
    let mut range_m = 0.0;
    while range_m < RANGE_M {
        let clearance_m = capsules
            .iter()
            .map(|capsule| capsule.clearance_m(from + direction * range_m))
            .fold(f64::INFINITY, f64::min);
        if clearance_m < 0.05 {
            return Some(range_m);
        }
        range_m += clearance_m.max(0.25);
    }
    None
}

/// The range and the bearing from the bow of each point of the dock's feature that is in view.
pub(crate) fn sight_feature(scenario: &Scenario, pose: Pose, depth_m: f64, rng: &mut ChaCha8Rng) -> Vec<[f64; 2]> {
    let Some(dock) = &scenario.mission.dock else { return Vec::new() };
    let sight = |point: &Vec2| {
        let (range_m, angle) = ((point - pose.position).norm(), wrap(bearing(point - pose.position) - pose.heading));
        let in_fan = (dock.depth_m - depth_m).abs() < range_m * FAN_DEG.to_radians().tan();
        let in_view = in_fan && FEATURE_M.contains(&range_m) && angle.abs() < WIDTH_DEG.to_radians() / 2.0;
        in_view.then(|| [range_m + normal(rng, FEATURE_SD.0), angle + normal(rng, FEATURE_SD.1.to_radians())])
    };
    dock.feature.iter().filter_map(sight).collect()
}
