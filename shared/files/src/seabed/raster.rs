//! Resamples a raster of depths onto the site's plane.

use std::ops::Range;

use shoal_protocol::geodesy::LatLon;
use shoal_protocol::plane::Vec2;
use shoal_protocol::seabed::Seabed;

use super::frame::Frame;
use super::grid::{Bounds, Grid, overlap};

/// A raster is held whole, at four bytes a pixel.
const MAX_PIXELS: usize = 50_000_000;
/// Only every so many pixels of a row are projected. Over so short a run, a projection is as good as linear.
const RUN_PIXELS: usize = 16;
/// The edges of bounds curve when projected, so each is followed in this many steps.
const EDGE_STEPS: u32 = 16;

/// Where a raster's pixels lie. Pixel coordinates count columns and rows from the outer corner of the first pixel.
#[derive(Clone, Copy)]
pub(super) struct Raster {
    pub(super) columns: usize,
    pub(super) rows: usize,
    /// The file's `x` and `y` at pixel coordinates (0, 0).
    pub(super) corner: [f64; 2],
    /// How `x` and `y` change from one column to the next, and from one row to the next.
    pub(super) per_column: [f64; 2],
    pub(super) per_row: [f64; 2],
}

impl Raster {
    pub(super) fn check(&self) -> Result<(), String> {
        let Self { columns, rows, .. } = *self;
        check_size(columns, rows)?;
        if !(self.determinant().is_normal() && self.centre().iter().all(|value| value.is_finite())) {
            return Err("the grid's corner or cell size is not usable. Export it again.".into());
        }
        Ok(())
    }

    pub(super) fn centre(&self) -> [f64; 2] {
        self.coordinates(Vec2::new(self.columns as f64, self.rows as f64) / 2.0)
    }

    fn coordinates(&self, pixel: Vec2) -> [f64; 2] {
        [0, 1].map(|axis| self.corner[axis] + pixel.x * self.per_column[axis] + pixel.y * self.per_row[axis])
    }

    fn pixel(&self, [x, y]: [f64; 2]) -> Vec2 {
        let (x, y) = (x - self.corner[0], y - self.corner[1]);
        Vec2::new(x * self.per_row[1] - y * self.per_row[0], y * self.per_column[0] - x * self.per_column[1])
            / self.determinant()
    }

    fn determinant(&self) -> f64 {
        self.per_column[0] * self.per_row[1] - self.per_column[1] * self.per_row[0]
    }
}

pub(super) fn check_size(columns: usize, rows: usize) -> Result<(), String> {
    if (1..=MAX_PIXELS).contains(&columns.saturating_mul(rows)) {
        return Ok(());
    }
    Err(format!("the grid has {columns} by {rows} cells, and the limit is 1 to {MAX_PIXELS}. Crop it to the site."))
}

/// A raster with its depths, seen from a site.
pub(super) struct Resampler<'a> {
    pub(super) raster: Raster,
    /// Row by row, with NaN for no data.
    pub(super) depths: &'a [f32],
    pub(super) frame: &'a Frame,
    pub(super) origin: LatLon,
}

impl Resampler<'_> {
    /// `None` if the raster has no data `within`.
    pub(super) fn seabed(&self, within: Bounds, warnings: &mut Vec<String>) -> Option<Seabed> {
        let (low, high) = self.window(within)?;
        let bounds = overlap(edge_points((low, high)).filter_map(|pixel| self.to_plane(pixel)), within)?;
        let middle = (low + high) / 2.0;
        let side_m = |step| Some((self.to_plane(middle + step)? - self.to_plane(middle)?).norm());
        let (width_m, height_m) = (side_m(Vec2::x())?, side_m(Vec2::y())?);

        let mut grid = Grid::new(bounds, width_m.min(height_m));
        for node in 0..grid.depths.len() {
            grid.depths[node] = self.to_pixel(grid.position(node)).and_then(|pixel| self.depth_m(pixel));
        }
        let window = self.window(grid.extent())?;
        self.fill_pinholes(&mut grid, window, width_m * height_m);
        self.for_each_sample(window, |at, depth_m| grid.keep_shoal(at, depth_m));
        grid.finish(width_m.min(height_m), warnings)
    }

    /// A node may fall on one empty pixel among many full ones. If data covers most of the cell around it, it takes
    /// the least depth there.
    fn fill_pinholes(&self, grid: &mut Grid, window: Bounds, pixel_m2: f64) {
        let pixels_per_cell = grid.cell_m * grid.cell_m / pixel_m2;
        if pixels_per_cell < 4.0 {
            return;
        }
        let mut around = vec![(0.0, f64::INFINITY); grid.depths.len()];
        self.for_each_sample(window, |at, depth_m| {
            if let Some(node) = grid.nearest_node(at) {
                around[node] = (around[node].0 + 1.0, depth_m.min(around[node].1));
            }
        });
        for (node, (count, least_m)) in grid.depths.iter_mut().zip(around) {
            *node = node.or((count > pixels_per_cell / 2.0).then_some(least_m));
        }
    }

    /// The whole pixels that cover some bounds on the plane.
    fn window(&self, bounds: Bounds) -> Option<Bounds> {
        let all = (Vec2::zeros(), Vec2::new(self.raster.columns as f64, self.raster.rows as f64));
        let (low, high) = overlap(edge_points(bounds).filter_map(|at| self.to_pixel(at)), all)?;
        Some((low.map(f64::floor), high.map(f64::ceil)))
    }

    /// Visits the centre of each pixel that has data.
    fn for_each_sample(&self, (low, high): Bounds, mut visit: impl FnMut(Vec2, f64)) {
        let columns: Range<usize> = low.x as usize..high.x as usize;
        for row in low.y as usize..high.y as usize {
            let centre = |column: usize| self.to_plane(Vec2::new(column as f64 + 0.5, row as f64 + 0.5));
            for first in columns.clone().step_by(RUN_PIXELS) {
                let last = (first + RUN_PIXELS).min(columns.end) - 1;
                let (Some(from), Some(to)) = (centre(first), centre(last)) else { continue };
                let step = (to - from) / (last - first).max(1) as f64;
                for column in first..=last {
                    if let Some(depth_m) = self.value(column as f64, row as f64) {
                        visit(from + step * (column - first) as f64, depth_m);
                    }
                }
            }
        }
    }

    /// Interpolates between the centres of the nearest pixels that have data. `None` in a pixel that has none.
    fn depth_m(&self, pixel: Vec2) -> Option<f64> {
        // A point on the raster's outer edge belongs to the pixel inside it.
        [-1e-6, 1e-6]
            .into_iter()
            .find_map(|x| [-1e-6, 1e-6].into_iter().find_map(|y| self.value(pixel.x + x, pixel.y + y)))?;
        let (first, mut sum, mut weights) = (pixel.map(|value| (value - 0.5).floor()), 0.0, 0.0);
        for neighbour in [Vec2::zeros(), Vec2::x(), Vec2::y(), Vec2::repeat(1.0)].map(|step| first + step) {
            if let Some(depth_m) = self.value(neighbour.x, neighbour.y) {
                let weight = (neighbour.add_scalar(0.5) - pixel).map(|offset| 1.0 - offset.abs()).product();
                (sum, weights) = (sum + weight * depth_m, weights + weight);
            }
        }
        Some(sum / weights)
    }

    fn value(&self, column: f64, row: f64) -> Option<f64> {
        let Raster { columns, rows, .. } = self.raster;
        let is_inside = (0.0..columns as f64).contains(&column) && (0.0..rows as f64).contains(&row);
        let depth_m = *is_inside.then(|| self.depths.get(row as usize * columns + column as usize))??;
        depth_m.is_finite().then_some(f64::from(depth_m))
    }

    fn to_plane(&self, pixel: Vec2) -> Option<Vec2> {
        self.frame.to_plane(self.raster.coordinates(pixel), self.origin)
    }

    fn to_pixel(&self, at: Vec2) -> Option<Vec2> {
        let [mut x, y] = self.frame.coordinates(at, self.origin)?;
        if self.frame.is_geographic() {
            // Of the longitudes a whole turn apart, take the one nearest to the raster.
            x -= 360.0 * ((x - self.raster.centre()[0]) / 360.0).round();
        }
        Some(self.raster.pixel([x, y]))
    }
}

fn edge_points((low, high): Bounds) -> impl Iterator<Item = Vec2> {
    (0..=EDGE_STEPS).flat_map(move |step| {
        let at = low.lerp(&high, f64::from(step) / f64::from(EDGE_STEPS));
        [Vec2::new(at.x, low.y), Vec2::new(at.x, high.y), Vec2::new(low.x, at.y), Vec2::new(high.x, at.y)]
    })
}
