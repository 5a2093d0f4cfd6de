//! Finds the quickest ray between two points, through layers of constant sound-speed gradient.
//!
//! A ray keeps its horizontal slowness `p` (Snell's law) and is an arc of a circle in each layer. Its travel time is
//! stationary in `p`, so for a ray that lands a little short, adding `p` times the shortfall gives the time to second
//! order.

use super::{Profile, Sample};

/// A ray that lands this near its target is timed to well under a microsecond.
const LANDING_M: f64 = 0.01;
/// A ray's horizontal reach is not monotonic in its turning depth, so this many turning depths are tried in each layer.
const TURNS_PER_LAYER: u32 = 3;

#[derive(Clone, Copy, Default)]
struct Ray {
    reach_m: f64,
    time_s: f64,
}

/// The water between two depths.
struct Column<'a> {
    top: Sample,
    inner: &'a [Sample],
    bottom: Sample,
}

impl<'a> Column<'a> {
    fn new(profile: &'a Profile, depth_a: f64, depth_b: f64) -> Self {
        let (top, bottom) = (depth_a.min(depth_b), depth_a.max(depth_b));
        let first = profile.samples.partition_point(|sample| sample.depth_m <= top);
        let end = profile.samples.partition_point(|sample| sample.depth_m < bottom);
        let at = |depth_m| Sample { depth_m, speed_mps: profile.speed_at(depth_m) };
        Self { top: at(top), inner: &profile.samples[first..end.max(first)], bottom: at(bottom) }
    }

    fn fastest(&self) -> f64 {
        self.inner.iter().map(|sample| sample.speed_mps).fold(self.top.speed_mps.max(self.bottom.speed_mps), f64::max)
    }

    /// Traces a ray once across the column. Its time costs a logarithm for each layer, so is left at zero unless
    /// `timed`.
    fn cross(&self, slowness: f64, timed: bool) -> Ray {
        let steepness = |speed: f64| (1.0 - (slowness * speed).powi(2)).max(1e-14).sqrt();
        let mut ray = Ray::default();
        let (mut upper, mut s1) = (self.top, steepness(self.top.speed_mps));
        for &lower in self.inner.iter().chain([&self.bottom]) {
            let (c1, c2, s2) = (upper.speed_mps, lower.speed_mps, steepness(lower.speed_mps));
            let thickness = lower.depth_m - upper.depth_m;
            let reach = slowness * (c1 + c2) * thickness / (s1 + s2);
            ray.reach_m += reach;
            if timed && (c2 - c1).abs() < 1e-5 {
                ray.time_s += 2.0 * reach.hypot(thickness) / (c1 + c2);
            } else if timed {
                ray.time_s += thickness / (c2 - c1) * (c2 * (1.0 + s1) / (c1 * (1.0 + s2))).ln();
            }
            (upper, s1) = (lower, s2);
        }
        ray
    }

    /// The time of the ray that stays within the column.
    fn direct(&self, horizontal_m: f64) -> f64 {
        let (thickness, fastest) = (self.bottom.depth_m - self.top.depth_m, self.fastest());
        if thickness < 1e-6 {
            return horizontal_m / fastest;
        }
        // Reach is concave in the tangent of the ray's angle in the fastest water, so secants close in from below.
        let slowness = |tangent: f64| tangent / (1.0 + tangent * tangent).sqrt() / fastest;
        let (mut before, mut tangent) = ((0.0, 0.0), horizontal_m / thickness);
        for _ in 0..40 {
            let reach = self.cross(slowness(tangent), false).reach_m;
            if horizontal_m - reach < LANDING_M || reach <= before.1 || tangent > 1e5 {
                break;
            }
            let next = tangent + (horizontal_m - reach) * (tangent - before.0) / (reach - before.1);
            (before, tangent) = ((tangent, reach), next.min(1e6));
        }
        let ray = self.cross(slowness(tangent), true);
        ray.time_s + slowness(tangent) * (horizontal_m - ray.reach_m)
    }
}

pub(super) fn first_arrival(profile: &Profile, top: f64, bottom: f64, horizontal_m: f64) -> f64 {
    let column = Column::new(profile, top, bottom);
    let direct = column.direct(horizontal_m);
    let above = profile.samples.iter().rev().filter(|sample| sample.depth_m < top);
    let below = profile.samples.iter().filter(|sample| sample.depth_m > bottom);
    let best = quickest_turning(profile, &column, column.top, above, horizontal_m, direct);
    quickest_turning(profile, &column, column.bottom, below, horizontal_m, best)
}

/// The lesser of `best_s` and the time of the quickest ray that leaves the column at `edge` and turns back in faster
/// water among the samples `beyond`.
fn quickest_turning<'a>(
    profile: &Profile,
    column: &Column,
    edge: Sample,
    beyond: impl Iterator<Item = &'a Sample> + Clone,
    horizontal_m: f64,
    mut best_s: f64,
) -> f64 {
    let turning_at = |depth: f64, timed: bool| {
        let slowness = 1.0 / profile.speed_at(depth);
        let once = column.cross(slowness, timed);
        let twice = Column::new(profile, edge.depth_m, depth).cross(slowness, timed);
        let shortfall = horizontal_m - once.reach_m - 2.0 * twice.reach_m;
        (shortfall, once.time_s + 2.0 * twice.time_s + slowness * shortfall)
    };
    let falls_short = |depth: f64| turning_at(depth, false).0 >= 0.0;
    let thickness = column.bottom.depth_m - column.top.depth_m;
    let (mut near, mut fastest) = (edge, column.fastest());
    for &far in beyond {
        let shortest = (thickness + 2.0 * (near.depth_m - edge.depth_m).abs()).hypot(horizontal_m);
        if far.speed_mps > fastest && shortest / far.speed_mps < best_s {
            let share = (fastest - near.speed_mps) / (far.speed_mps - near.speed_mps);
            let start = near.depth_m + (far.depth_m - near.depth_m) * share;
            let mut short = falls_short(start).then_some(start);
            for step in 1..=TURNS_PER_LAYER {
                let depth = start + (far.depth_m - start) * (f64::from(step) / f64::from(TURNS_PER_LAYER)).powi(2);
                if falls_short(depth) {
                    short = Some(depth);
                } else if let Some(mut inside) = short.take() {
                    let mut outside = depth;
                    for _ in 0..14 {
                        let middle = (inside + outside) / 2.0;
                        *(if falls_short(middle) { &mut inside } else { &mut outside }) = middle;
                    }
                    best_s = best_s.min(turning_at(inside, true).1);
                }
            }
            if let Some(depth) = short {
                best_s = best_s.min(turning_at(depth, true).1);
            }
        }
        (near, fastest) = (far, fastest.max(far.speed_mps));
    }
    best_s
}
