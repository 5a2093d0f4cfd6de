//! The depth of the water over a site, as a regular grid that is small enough to send by radio.

use std::fmt;
use std::sync::Arc;

use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize, Serializer};

use crate::flaw::Flaw;
use crate::plane::Vec2;

/// At two bytes a node, a seabed adds at most 80 kB to a briefing or a journal entry.
pub const MAX_NODES: usize = 40_000;
/// Deeper than any sea, and higher than any land.
pub const MAX_DEPTH_M: f64 = 12_000.0;
const MIN_CELL_M: f64 = 0.01;
/// The resolution of depth, unless the depths span more than 65 m. Then it is 1/65,534 of their span.
const MIN_STEP_M: f64 = 0.001;
const NO_DATA: u16 = u16::MAX;
/// A point this near to a line of nodes, as a share of a cell, is on it. This absorbs rounding at the edge of the data.
const ON_LINE: f64 = 1e-9;

/// Depths at the nodes of a square grid on the site's plane. Depth is positive down, so land is negative.
/// Clones share the nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Seabed {
    corner: Vec2,
    cell_m: f64,
    size: [u16; 2],
    /// A node's depth is `shallowest_m` plus its level times `step_m`.
    shallowest_m: f64,
    step_m: f64,
    levels: Levels,
}

impl Seabed {
    /// Samples `depth_m` at each node of a grid that starts at `low` (south-west) and reaches at least to `high`.
    /// The cell is widened if the grid would be over [`MAX_NODES`]. A depth beyond [`MAX_DEPTH_M`] counts as no data.
    ///
    /// Nothing between the nodes is seen, so a caller with finer data must bring its shoals to the nodes.
    pub fn from_fn(low: Vec2, high: Vec2, cell_m: f64, depth_m: impl Fn(Vec2) -> Option<f64>) -> Self {
        let (cell_m, [rows, columns]) = Self::layout(low, high, cell_m);
        let place = |index: usize| low + Vec2::new((index / columns) as f64, (index % columns) as f64) * cell_m;
        let depths: Vec<_> =
            (0..rows * columns).map(|index| depth_m(place(index)).filter(|depth| depth.abs() <= MAX_DEPTH_M)).collect();
        let known = || depths.iter().flatten().copied();
        let shallowest_m = known().reduce(f64::min).unwrap_or_default();
        let span_m = known().fold(shallowest_m, f64::max) - shallowest_m;
        let step_m = (span_m / f64::from(NO_DATA - 1)).max(MIN_STEP_M);
        let level =
            |depth: &Option<f64>| depth.map_or(NO_DATA, |depth| ((depth - shallowest_m) / step_m).round() as u16);
        let levels = Levels(depths.iter().flat_map(|depth| level(depth).to_le_bytes()).collect());
        Self { corner: low, cell_m, size: [rows as u16, columns as u16], shallowest_m, step_m, levels }
    }

    /// The cell and the size that [`Seabed::from_fn`] gives for these arguments.
    pub fn layout(low: Vec2, high: Vec2, cell_m: f64) -> (f64, [usize; 2]) {
        let span = (high - low).map(|span| if span.is_finite() { span.max(0.0) } else { 0.0 });
        let nodes = |cell_m: f64| span.map(|span| (span / cell_m - ON_LINE).ceil().max(1.0) + 1.0);
        let mut cell_m = if cell_m.is_finite() { cell_m.max(MIN_CELL_M) } else { MIN_CELL_M };
        while nodes(cell_m).product() > MAX_NODES as f64 {
            cell_m *= 1.005;
        }
        (cell_m, [nodes(cell_m).x as usize, nodes(cell_m).y as usize])
    }

    /// The depth, interpolated bilinearly. `None` outside the grid, and in a cell that has a corner without data.
    pub fn depth_m(&self, at: Vec2) -> Option<f64> {
        let cells = (at - self.corner) / self.cell_m;
        let ((row, north), (column, east)) = (split(cells.x)?, split(cells.y)?);
        let along_row = |row| {
            let west = self.node(row, column)?;
            Some(if east == 0.0 { west } else { west + (self.node(row, column + 1)? - west) * east })
        };
        let south = along_row(row)?;
        Some(if north == 0.0 { south } else { south + (along_row(row + 1)? - south) * north })
    }

    /// The distance between neighbouring nodes.
    pub fn cell_m(&self) -> f64 {
        self.cell_m
    }

    /// The south-west node.
    pub fn corner(&self) -> Vec2 {
        self.corner
    }

    /// How many nodes there are northward and eastward.
    pub fn size(&self) -> [usize; 2] {
        self.size.map(usize::from)
    }

    /// The depth at a node. `None` if it has no data or is outside the grid.
    pub fn node(&self, north_index: usize, east_index: usize) -> Option<f64> {
        let [rows, columns] = self.size();
        if north_index >= rows || east_index >= columns {
            return None;
        }
        let level = u16::from_le_bytes(*self.levels.0.as_chunks().0.get(north_index * columns + east_index)?);
        (level != NO_DATA).then(|| self.shallowest_m + f64::from(level) * self.step_m)
    }

    /// Refuses a grid that is inconsistent or too large, as one that was decoded from a message may be.
    pub fn check(&self) -> Result<(), Flaw> {
        let [rows, columns] = self.size();
        let fault = if rows < 2 || columns < 2 || rows * columns > MAX_NODES {
            format!("has {rows} by {columns} nodes, not from 2 by 2 to {MAX_NODES} in all")
        } else if self.levels.0.len() != 2 * rows * columns {
            format!("has {} bytes of depths for {rows} by {columns} nodes", self.levels.0.len())
        } else if !(self.cell_m >= MIN_CELL_M && (self.corner.norm() + self.cell_m * MAX_NODES as f64).is_finite()) {
            "has no usable corner or cell".to_owned()
        } else if !(self.shallowest_m.abs() <= MAX_DEPTH_M && (MIN_STEP_M..=1.0).contains(&self.step_m)) {
            "has depths that no water has".to_owned()
        } else {
            return Ok(());
        };
        Err(Flaw::new("site.seabed", format!("the seabed {fault}. Load it again from its file.")))
    }
}

/// A distance in cells, as the node at or before it and the share of a cell beyond that node.
fn split(cells: f64) -> Option<(usize, f64)> {
    (-ON_LINE..MAX_NODES as f64).contains(&cells).then(|| {
        let index = (cells + ON_LINE) as usize;
        let share = cells - index as f64;
        (index, if share < ON_LINE { 0.0 } else { share })
    })
}

/// A little-endian `u16` for each node, in rows from the south, each from the west. Serialised as one byte string.
#[derive(Clone, PartialEq)]
struct Levels(Arc<[u8]>);

impl fmt::Debug for Levels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes with CRC {:08x}", self.0.len(), crc32fast::hash(&self.0))
    }
}

impl Serialize for Levels {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Levels {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // CBOR's decoder lends only short byte strings, so this asks for an owned one.
        deserializer.deserialize_byte_buf(LevelsVisitor)
    }
}

struct LevelsVisitor;

impl<'de> Visitor<'de> for LevelsVisitor {
    type Value = Levels;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a seabed's depths as bytes")
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Levels, E> {
        Ok(Levels(bytes.into()))
    }

    /// JSON writes bytes as a list of numbers.
    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Levels, A::Error> {
        std::iter::from_fn(|| list.next_element::<u8>().transpose()).collect::<Result<_, _>>().map(Levels)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::binary;

    fn slope() -> Seabed {
        let depth_m = |at: Vec2| (at != Vec2::new(20.0, 40.0)).then_some(0.5 * at.x + 0.1 * at.y - 2.0);
        Seabed::from_fn(Vec2::zeros(), Vec2::new(20.0, 35.0), 10.0, depth_m)
    }

    #[test]
    fn a_slope_is_exact_between_nodes_and_on_the_edge() {
        assert_eq!(slope().size(), [3, 5]);
        for (north, east, depth_m) in [(0.0, 0.0, -2.0), (5.0, 12.0, 1.7), (20.0, 30.0, 11.0), (4.0, 40.0, 4.0)] {
            assert!((slope().depth_m(Vec2::new(north, east)).unwrap() - depth_m).abs() < 1e-3);
        }
    }

    #[test]
    fn there_is_no_depth_outside_the_grid_or_beside_a_gap() {
        for (north, east) in [(-0.1, 0.0), (20.1, 0.0), (0.0, 40.1), (15.0, 35.0), (f64::NAN, 0.0), (1e300, 0.0)] {
            assert_eq!(slope().depth_m(Vec2::new(north, east)), None);
        }
    }

    #[test]
    fn a_grid_that_is_too_fine_is_widened_and_travels_in_80_kb() {
        let seabed = Seabed::from_fn(Vec2::zeros(), Vec2::new(1990.0, 1990.0), 0.1, |at| Some(at.x));
        assert!((10.0..10.1).contains(&seabed.cell_m()) && seabed.check().is_ok());
        let bytes = binary::encode(&seabed);
        assert!(bytes.len() < 80_100);
        assert_eq!(binary::decode::<Seabed>(&bytes).unwrap(), seabed);
        assert_eq!(serde_json::from_str::<Seabed>(&serde_json::to_string(&seabed).unwrap()).unwrap(), seabed);
    }

    #[test]
    fn a_damaged_grid_is_refused_and_can_still_be_asked() {
        for seabed in [
            Seabed { size: [3, 6], ..slope() },
            Seabed { size: [0, 0], ..slope() },
            Seabed { size: [u16::MAX; 2], ..slope() },
            Seabed { cell_m: 0.0, ..slope() },
            Seabed { corner: Vec2::new(f64::NAN, 0.0), ..slope() },
            Seabed { step_m: f64::INFINITY, ..slope() },
        ] {
            assert!(seabed.check().is_err());
            seabed.depth_m(Vec2::new(19.0, 39.0));
        }
    }
}
