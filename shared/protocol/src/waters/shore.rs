//! The edge of the usable water, as straight pieces that each know which side is wet.

use geo::orient::{Direction, Orient};
use geo::{BooleanOps, Polygon, unary_union};
use rstar::{AABB, PointDistance, RTreeObject};

use crate::mission::MAX_DISTANCE_M;
use crate::outline::ring;
use crate::plane::{Vec2, nearest_on_segment};

/// Without a fence, the water ends this far from the origin.
pub(super) const HORIZON_M: f64 = 4.0 * MAX_DISTANCE_M;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) ends: [Vec2; 2],
    /// Toward the water: from the edge itself, and from each of its corners.
    normal: Vec2,
    corner_normals: [Vec2; 2],
}

impl Edge {
    /// The distance, negative on the dry side, and the direction in which it grows.
    pub(super) fn room_m(&self, point: Vec2) -> (f64, Vec2) {
        let nearest = nearest_on_segment(point, self.ends[0], self.ends[1]);
        let corner = self.ends.iter().position(|end| (end - nearest).norm_squared() < 1e-12);
        let (away, normal) = (point - nearest, corner.map_or(self.normal, |corner| self.corner_normals[corner]));
        let sign = if away.dot(&normal) < 0.0 { -1.0 } else { 1.0 };
        (sign * away.norm(), (away * sign).try_normalize(1e-6).unwrap_or(self.normal))
    }
}

impl RTreeObject for Edge {
    type Envelope = AABB<[f64; 2]>;

    fn envelope(&self) -> Self::Envelope {
        AABB::from_corners(self.ends[0].into(), self.ends[1].into())
    }
}

impl PointDistance for Edge {
    fn distance_2(&self, point: &[f64; 2]) -> f64 {
        // The innermost loop of all planning, so it is spelt out.
        let [from, to] = self.ends;
        let (span_x, span_y, x, y) = (to.x - from.x, to.y - from.y, point[0] - from.x, point[1] - from.y);
        let share = ((x * span_x + y * span_y) / (span_x * span_x + span_y * span_y).max(1e-18)).clamp(0.0, 1.0);
        (x - share * span_x).powi(2) + (y - share * span_y).powi(2)
    }
}

/// The keep-outs may overlap each other and the fence. No two of the edges cross.
pub(super) fn edges(fence: Option<&[Vec2]>, keep_outs: &[&Vec<Vec2>]) -> Vec<Edge> {
    let polygon = |corners: &[Vec2]| Polygon::new(ring(corners), Vec::new()).orient(Direction::Default);
    let horizon = [(-1., -1.), (1., -1.), (1., 1.), (-1., 1.)].map(|(x, y)| Vec2::new(x, y) * HORIZON_M);
    let dry: Vec<Polygon> = keep_outs.iter().map(|corners| polygon(corners)).collect();
    // Oriented so, every ring has the water on its left.
    let water = polygon(fence.unwrap_or(&horizon)).difference(&unary_union(&dry)).orient(Direction::Default);
    let mut edges = Vec::new();
    for line in water.iter().flat_map(|piece| piece.interiors().iter().chain([piece.exterior()])) {
        let corners: Vec<Vec2> = line.coords().skip(1).map(|corner| Vec2::new(corner.x, corner.y)).collect();
        let corner = |i: usize| corners[i % corners.len()];
        let normal = |i: usize| {
            (corner(i + 1) - corner(i)).try_normalize(1e-12).map_or(Vec2::zeros(), |on| Vec2::new(-on.y, on.x))
        };
        edges.extend((1..=corners.len()).map(|i| Edge {
            ends: [corner(i), corner(i + 1)],
            normal: normal(i),
            corner_normals: [normal(i - 1) + normal(i), normal(i) + normal(i + 1)],
        }));
    }
    edges
}
