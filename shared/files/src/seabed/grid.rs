//! Builds a [`Seabed`] from a survey that may be finer than it, without losing a shoal.
//!
//! Each node starts at the survey's depth at that point, which keeps slopes true. Then every sample of the survey is
//! compared with the grid, and where the grid is deeper, the nodes around the sample are raised to meet it. So the
//! grid is nowhere more than [`TOLERANCE_M`] deeper than a sample, and a lone rock grows to the width of a few cells.

use shoal_protocol::plane::Vec2;
use shoal_protocol::seabed::Seabed;

/// About an echo sounder's noise in shallow water. Raising nodes for less would only bias the whole grid.
const TOLERANCE_M: f64 = 0.05;
/// A small area of a coarse survey is still cut into this many cells, so that little is lost at the survey's edge.
const MIN_CELLS_ACROSS: f64 = 32.0;

/// A south-west and a north-east corner.
pub(super) type Bounds = (Vec2, Vec2);

/// The bounds of some points, cut to `within`. `None` if nothing is left.
pub(super) fn overlap(points: impl Iterator<Item = Vec2>, within: Bounds) -> Option<Bounds> {
    let (low, high) = points.map(|at| (at, at)).reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1)))?;
    let (low, high) = (low.sup(&within.0), high.inf(&within.1));
    (low.x <= high.x && low.y <= high.y).then_some((low, high))
}

pub(super) struct Grid {
    bounds: Bounds,
    pub(super) cell_m: f64,
    size: [usize; 2],
    /// In rows from the south, each from the west.
    pub(super) depths: Vec<Option<f64>>,
}

impl Grid {
    /// A grid without data. The survey's samples, `spacing_m` apart, do not fall on its nodes, so its cells are half
    /// that wide if a seabed has room for so many.
    pub(super) fn new(bounds: Bounds, spacing_m: f64) -> Self {
        let wanted_m = (spacing_m / 2.0).min((bounds.1 - bounds.0).max() / MIN_CELLS_ACROSS);
        let (cell_m, size) = Seabed::layout(bounds.0, bounds.1, wanted_m);
        Self { bounds, cell_m, size, depths: vec![None; size[0] * size[1]] }
    }

    pub(super) fn position(&self, node: usize) -> Vec2 {
        self.bounds.0 + Vec2::new((node / self.size[1]) as f64, (node % self.size[1]) as f64) * self.cell_m
    }

    /// The south-west and north-east nodes.
    pub(super) fn extent(&self) -> Bounds {
        (self.bounds.0, self.position(self.depths.len() - 1))
    }

    pub(super) fn nearest_node(&self, at: Vec2) -> Option<usize> {
        let cells = self.cells(at).add_scalar(0.5);
        let (row, column) = (cells.x as usize, cells.y as usize);
        (cells.min() >= 0.0 && row < self.size[0] && column < self.size[1]).then(|| row * self.size[1] + column)
    }

    /// The nodes in some bounds, with those on their edge.
    pub(super) fn nodes_in(&self, (low, high): Bounds) -> impl Iterator<Item = usize> + use<> {
        let (low, high, size) = (self.cells(low).add_scalar(-1e-6), self.cells(high).add_scalar(1e-6), self.size);
        let range = move |axis: usize| low[axis].ceil() as usize..((high[axis] + 1.0) as usize).min(size[axis]);
        range(0).flat_map(move |row| range(1).map(move |column| row * size[1] + column))
    }

    /// Raises the corners of the cell that holds a sample until the grid is no deeper there than the sample. No corner
    /// is raised above the sample, and none is ever lowered, so the samples before this one stay met.
    pub(super) fn keep_shoal(&mut self, at: Vec2, depth_m: f64) {
        let (cells, [rows, columns]) = (self.cells(at), self.size);
        if !((0.0..=(rows - 1) as f64).contains(&cells.x) && (0.0..=(columns - 1) as f64).contains(&cells.y)) {
            return;
        }
        let (row, column) = ((cells.x as usize).min(rows - 2), (cells.y as usize).min(columns - 2));
        let (north, east, first) = (cells.x - row as f64, cells.y - column as f64, row * columns + column);
        let corners = [
            (first, (1.0 - north) * (1.0 - east)),
            (first + 1, (1.0 - north) * east),
            (first + columns, north * (1.0 - east)),
            (first + columns + 1, north * east),
        ];
        let below = |depths: &[Option<f64>], node: usize| depths[node].map_or(0.0, |node_m| node_m - depth_m);
        // Each corner rises in proportion to its weight, which changes the grid least. If one reaches the sample's
        // depth first, the next round shares the rest among the others.
        for _ in corners {
            let excess_m: f64 = corners.iter().map(|&(node, weight)| weight * below(&self.depths, node)).sum();
            if excess_m <= TOLERANCE_M {
                return;
            }
            let weights = corners.map(|(node, weight)| if below(&self.depths, node) > 0.0 { weight } else { 0.0 });
            let rise_m = excess_m / weights.iter().map(|weight| weight * weight).sum::<f64>();
            for ((node, _), weight) in corners.into_iter().zip(weights).filter(|&(_, weight)| weight > 0.0) {
                self.depths[node] = self.depths[node].map(|node_m| (node_m - rise_m * weight).max(depth_m));
            }
        }
    }

    /// `None` if no node has data.
    pub(super) fn finish(self, spacing_m: f64, warnings: &mut Vec<String>) -> Option<Seabed> {
        self.depths.iter().find(|depth| depth.is_some())?;
        if self.cell_m > 1.5 * spacing_m {
            warnings.push(format!("The seabed was reduced to cells of {:.1} m, keeping its shoals.", self.cell_m));
        }
        Some(Seabed::from_fn(self.bounds.0, self.bounds.1, self.cell_m, |at| self.depths[self.nearest_node(at)?]))
    }

    fn cells(&self, at: Vec2) -> Vec2 {
        (at - self.bounds.0) / self.cell_m
    }
}
