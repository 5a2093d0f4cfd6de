//! Finds the piece of shore that is nearest to a point.
//!
//! An R-tree can answer anywhere. But a fleet asks about the same water over and over, so each cell of a grid remembers
//! the few pieces that can be nearest within it.

use std::sync::OnceLock;

use rstar::primitives::GeomWithData;
use rstar::{PointDistance, RTree};

use super::shore::{Edge, HORIZON_M};
use crate::plane::Vec2;

/// The grid has this many cells on a side, and reaches this far beyond the shore.
const CELLS: usize = 128;
const BEYOND_M: f64 = 200.0;
/// With more pieces than this to try, the tree is quicker.
const MAX_CANDIDATES: usize = 64;
/// Within this of the shore, every answer is exact.
const OFFSHORE_M: f64 = 25.0;

#[derive(Debug, Default)]
pub(super) struct Index {
    pub(super) edges: Vec<Edge>,
    tree: RTree<GeomWithData<Edge, u32>>,
    corner: Vec2,
    cell_m: f64,
    /// Row by row.
    cells: Vec<OnceLock<Cell>>,
}

#[derive(Clone, Debug)]
enum Cell {
    Few(Box<[u32]>),
    /// Too many pieces are about as near, but none is near enough to matter. This is the sounding in its middle.
    Offshore(f64, Vec2),
    Crowded,
}

impl Index {
    pub(super) fn new(edges: Vec<Edge>) -> Self {
        let corners = || edges.iter().map(|edge| edge.ends[0]).filter(|corner| corner.amax() < HORIZON_M / 2.0);
        let [low, high] = [Vec2::inf, Vec2::sup].map(|pick| corners().reduce(|a, b| pick(&a, &b)).unwrap_or_default());
        Self {
            tree: RTree::bulk_load(
                edges.iter().zip(0..).map(|(&edge, number)| GeomWithData::new(edge, number)).collect(),
            ),
            corner: low - Vec2::repeat(BEYOND_M),
            cell_m: ((high - low).amax() + 2.0 * BEYOND_M) / CELLS as f64,
            cells: vec![OnceLock::new(); if edges.is_empty() { 0 } else { CELLS * CELLS }],
            edges,
        }
    }

    /// As [`Edge::room_m`] of the nearest piece. Well off a finely drawn shore it may be short by a cell's diagonal.
    pub(super) fn sound(&self, point: Vec2) -> Option<(f64, Vec2)> {
        self.edges.first().filter(|_| point.x.is_finite() && point.y.is_finite())?;
        let (at, place) = ([point.x, point.y], ((point - self.corner) / self.cell_m).map(f64::floor));
        let by_tree = || Some(self.tree.nearest_neighbor(at)?.geom().room_m(point));
        if !place.iter().all(|index| (0.0..CELLS as f64).contains(index)) {
            return by_tree();
        }
        let middle = self.corner + place.add_scalar(0.5) * self.cell_m;
        match self.cells[place.x as usize * CELLS + place.y as usize].get_or_init(|| self.survey(middle)) {
            Cell::Few(numbers) => {
                let distances =
                    numbers.iter().map(|&number| &self.edges[number as usize]).map(|edge| (edge.distance_2(&at), edge));
                Some(distances.reduce(|a, b| if b.0 < a.0 { b } else { a })?.1.room_m(point))
            }
            Cell::Offshore(room_m, seaward) => Some((room_m - (point - middle).norm(), *seaward)),
            Cell::Crowded => by_tree(),
        }
    }

    /// A piece can be nearest to a point of the cell only if, from the middle, it is within a diagonal of being so.
    fn survey(&self, middle: Vec2) -> Cell {
        let Some(nearest) = self.tree.nearest_neighbor(middle.into()) else { return Cell::Crowded };
        let ((room_m, seaward), diagonal_m) = (nearest.geom().room_m(middle), 1.42 * self.cell_m);
        let within = self.tree.locate_within_distance(middle.into(), (room_m.abs() + diagonal_m).powi(2));
        match within.map(|edge| edge.data).take(MAX_CANDIDATES + 1).collect::<Box<[u32]>>() {
            numbers if numbers.len() <= MAX_CANDIDATES => Cell::Few(numbers),
            _ if room_m > OFFSHORE_M + 2.0 * diagonal_m => Cell::Offshore(room_m, seaward),
            _ => Cell::Crowded,
        }
    }
}
