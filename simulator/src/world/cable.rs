//! A tether, as masses joined by springs that pull but never push, with weight and drag.

use nalgebra::Vector3;
use shoal_protocol::mission::Tether;
use shoal_protocol::plane::Vec2;

const SEGMENTS: usize = 20;
/// The pull that would double its length. Softer than a real tether, so that steps can be long; 50 N stretches it 1%.
const STIFFNESS_N: f64 = 5000.0;
const WATER_KG_M3: f64 = 1025.0;
/// Drag coefficients across and along a cylinder.
const DRAG: (f64, f64) = (1.2, 0.03);

#[derive(Clone, Debug)]
pub(crate) struct Cable {
    tether: Tether,
    /// The first is at the ship and the last at the vehicle.
    nodes: [Vector3<f64>; SEGMENTS + 1],
    velocities: [Vector3<f64>; SEGMENTS + 1],
    /// The force on the vehicle (north, east, down), averaged over the last step.
    pub(crate) pull: Vector3<f64>,
}

impl Cable {
    pub(crate) fn coiled(tether: &Tether, at: Vector3<f64>) -> Self {
        Self {
            tether: tether.clone(),
            nodes: [at; SEGMENTS + 1],
            velocities: [Vector3::zeros(); SEGMENTS + 1],
            pull: Vector3::zeros(),
        }
    }

    /// Advances by `seconds`, during which the cable's ends move at constant speed to `ship` and `vehicle`.
    pub(crate) fn step(
        &mut self,
        ship: Vector3<f64>,
        vehicle: Vector3<f64>,
        current: Vec2,
        seabed_m: f64,
        seconds: f64,
    ) {
        let Tether { length_m, diameter_m, weight_n_per_m, .. } = self.tether;
        let segment_m = length_m / SEGMENTS as f64;
        // A segment's own mass, plus an equal added mass of water. A very thin cable is given more, which allows longer
        // steps and leaves the steady forces unchanged.
        let mass_kg = (WATER_KG_M3 * std::f64::consts::FRAC_PI_2 * diameter_m * diameter_m).max(0.08) * segment_m;
        let spring = STIFFNESS_N / segment_m;
        let steps = (seconds / (0.5 * (mass_kg / spring).sqrt())).ceil();
        let (dt, damper, area) =
            (seconds / steps, 0.4 * (mass_kg * spring).sqrt(), 0.5 * WATER_KG_M3 * diameter_m * segment_m);
        (self.velocities[0], self.velocities[SEGMENTS]) =
            ((ship - self.nodes[0]) / seconds, (vehicle - self.nodes[SEGMENTS]) / seconds);
        let (weight, water) = (Vector3::z() * weight_n_per_m * segment_m, current.push(0.0));
        self.pull = weight / 2.0;
        for _ in 0..steps as usize {
            let pulls: [Vector3<f64>; SEGMENTS] = std::array::from_fn(|i| {
                let (span, parting) = (self.nodes[i + 1] - self.nodes[i], self.velocities[i + 1] - self.velocities[i]);
                let span_m = span.norm();
                let taut = span_m > segment_m;
                if taut {
                    span / span_m * (spring * (span_m - segment_m) + damper * parting.dot(&span) / span_m).max(0.0)
                } else {
                    Vector3::zeros()
                }
            });
            self.pull -= pulls[SEGMENTS - 1] / steps;
            for i in 1..SEGMENTS {
                let along = (self.nodes[i + 1] - self.nodes[i - 1]).try_normalize(1e-6).unwrap_or_default();
                let flow = self.velocities[i] + (pulls[i] - pulls[i - 1] + weight) * dt / mass_kg - water;
                let lengthwise = along * flow.dot(&along);
                // Drag is integrated implicitly, so it can stop the relative flow but never reverse it.
                let slowed = |part: Vector3<f64>, drag: f64| {
                    2.0 * part / (1.0 + (1.0 + 4.0 * drag * area * part.norm() * dt / mass_kg).sqrt())
                };
                self.velocities[i] = water + slowed(flow - lengthwise, DRAG.0) + slowed(lengthwise, DRAG.1);
            }
            for (node, velocity) in self.nodes.iter_mut().zip(&mut self.velocities).skip(1).take(SEGMENTS - 1) {
                velocity.z = velocity.z.clamp(-node.z / dt, ((seabed_m - node.z) / dt).max(-node.z / dt));
            }
            self.nodes.iter_mut().zip(&self.velocities).for_each(|(node, velocity)| *node += velocity * dt);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settled(weight_n_per_m: f64, span_m: f64, current: Vec2) -> Cable {
        let tether = Tether { weight_n_per_m, ..Tether::default() };
        let mut cable = Cable::coiled(&tether, Vector3::zeros());
        for step in 0..6000 {
            cable.step(
                Vector3::zeros(),
                Vector3::x() * span_m * (f64::from(step) / 1000.0).min(1.0),
                current,
                1000.0,
                0.2,
            );
        }
        cable
    }

    #[test]
    fn at_rest_it_hangs_as_a_catenary() {
        // 100 m between points 80 m apart: 50 = a sinh(40 / a) gives a = 33.820 m, a sag of a (cosh(40 / a) - 1) =
        // 26.544 m, a level pull of a w, and half the weight at each end.
        let cable = settled(0.2, 80.0, Vec2::zeros());
        let errors = [cable.nodes[SEGMENTS / 2].z / 26.544, -cable.pull.x / (0.2 * 33.82), cable.pull.z / 10.0];
        assert!(errors.iter().all(|ratio| (ratio - 1.0).abs() < 0.02), "{errors:?}");
    }

    #[test]
    fn a_cross_current_loads_each_end_with_half_the_drag() {
        // ½ × 1025 × 1.2 × 0.0076 × 100 × 0.3² is 42 N on a straight cable. This one bows, so its drag is a little
        // less.
        let share = settled(0.0, 100.0, Vec2::new(0.0, 0.3)).pull.y / 21.0;
        assert!((0.85..1.0).contains(&share), "{share}");
    }
}
