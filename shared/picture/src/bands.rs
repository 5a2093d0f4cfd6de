//! Where each subband lies, in the transform's grid and in the coder's arrays, and which subbands are related.

use std::ops::Range;

use crate::picture::Region;
use crate::streaks::Splits;
use crate::wavelet::{Axis, level_sizes};

/// The coder's arrays keep this many empty cells round each subband, so that reading a neighbour needs no test for an
/// edge. Neighbours are up to two away.
const MARGIN: usize = 2;

/// The directions in which a subband has been high-pass filtered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Neither: the picture in miniature.
    Smooth,
    /// Across the edges to which it responds.
    Edges,
    /// Both.
    Corners,
}

/// A subband's place in the coder's arrays.
#[derive(Clone, Copy)]
pub(crate) struct Cells {
    /// The subband's position in `Layout::bands`.
    pub(crate) band: usize,
    origin: usize,
    pub(crate) stride: usize,
    pub(crate) width: usize,
    pub(crate) height: usize,
    /// A coefficient stands for `1 << scale` pixels, in x and in y.
    scale: (usize, usize),
}

impl Cells {
    #[inline]
    pub(crate) fn at(&self, x: usize, y: usize) -> usize {
        self.origin + y * self.stride + x
    }

    /// The cell at the same place in the picture as `x` and `y` of another subband.
    #[inline]
    pub(crate) fn matching(&self, other: &Self, x: usize, y: usize) -> usize {
        let (x, y) = (x << other.scale.0 >> self.scale.0, y << other.scale.1 >> self.scale.1);
        self.at(x.min(self.width - 1), y.min(self.height - 1))
    }

    pub(crate) fn row(&self, y: usize) -> Range<usize> {
        self.at(0, y)..self.at(self.width, y)
    }

    /// The columns and rows of the coefficients that stand for a region's pixels.
    pub(crate) fn covering(&self, region: Region) -> (Range<usize>, Range<usize>) {
        let cover = |pixels: Range<usize>, scale: usize, side: usize| {
            (pixels.start >> scale).min(side - 1)..((pixels.end >> scale) + 1).min(side)
        };
        (cover(region.columns(), self.scale.0, self.width), cover(region.rows(), self.scale.1, self.height))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Band {
    /// Its position in `Layout::bands`.
    pub(crate) index: usize,
    pub(crate) detail: Detail,
    /// The direction of the edges to which it responds, or `None` for the smooth and diagonal subbands.
    pub(crate) along: Option<Axis>,
    /// The level of the transform that made it; 1 is the finest.
    level: usize,
    /// Its top left corner in the transform's grid.
    pub(crate) corner: (usize, usize),
    pub(crate) cells: Cells,
    /// The most alike subband of the next coarser level, and of the next finer one.
    pub(crate) parent: Option<Cells>,
    pub(crate) child: Option<Cells>,
    /// The two subbands of the same level that are next to it in frequency.
    pub(crate) cousins: [Option<Cells>; 2],
}

impl Band {
    /// Grows by one as the frequency along its edges halves.
    fn smoothness(&self) -> usize {
        let scale = if self.along == Some(Axis::X) { self.cells.scale.0 } else { self.cells.scale.1 };
        scale + usize::from(self.detail == Detail::Edges)
    }
}

pub(crate) struct Layout {
    /// Coarsest first. None is empty.
    pub(crate) bands: Vec<Band>,
    /// The length of the coder's arrays.
    pub(crate) cell_count: usize,
}

impl Layout {
    pub(crate) fn new(width: usize, height: usize, splits: &Splits) -> Self {
        let sizes = level_sizes(width, height);
        let mut layout = Self { bands: Vec::new(), cell_count: 0 };
        let levels = sizes.len();
        let smooth = Region { x: 0, y: 0, width: width.div_ceil(1 << levels), height: height.div_ceil(1 << levels) };
        layout.push(Detail::Smooth, None, levels, 0, smooth);
        for (level, &(width, height)) in (1..=levels).rev().zip(sizes.iter().rev()) {
            for split in splits.of_level(level) {
                let mut pieces = split.pieces().into_iter();
                let along = Some(split.along);
                pieces
                    .next()
                    .into_iter()
                    .for_each(|(area, depth)| layout.push(Detail::Edges, along, level, depth, area));
                pieces.for_each(|(area, depth)| layout.push(Detail::Corners, along, level, depth, area));
            }
            let (x, y) = (width.div_ceil(2), height.div_ceil(2));
            layout.push(Detail::Corners, None, level, 0, Region { x, y, width: width - x, height: height - y });
        }
        let all = layout.bands.clone();
        layout.bands.iter_mut().skip(1).for_each(|band| relate(band, &all[1..]));
        layout
    }

    /// `depth` is how many more times than `level` the subband has been halved along its edges.
    fn push(&mut self, detail: Detail, along: Option<Axis>, level: usize, depth: usize, area: Region) {
        let Region { x, y, width, height } = area;
        if width > 0 && height > 0 {
            let scale = if along == Some(Axis::X) { (level + depth, level) } else { (level, level + depth) };
            let stride = width + 2 * MARGIN;
            let (index, origin) = (self.bands.len(), self.cell_count + MARGIN * stride + MARGIN);
            let cells = Cells { band: index, origin, stride, width, height, scale };
            self.cell_count += stride * (height + 2 * MARGIN);
            let (parent, child, cousins) = (None, None, [None; 2]);
            self.bands.push(Band { index, detail, along, level, corner: (x, y), cells, parent, child, cousins });
        }
    }
}

/// Finds a subband's parent, child and cousins.
fn relate(band: &mut Band, all: &[Band]) {
    // The pieces of one subband of the plain transform, smoothest first.
    let pieces = |along, level| all.iter().filter(move |other| (other.along, other.level) == (along, level));
    let (along, level, smoothness) = (band.along, band.level, band.smoothness());
    let most_alike = |level| pieces(along, level).min_by_key(|other| other.smoothness().abs_diff(smoothness));
    let cousins = match along {
        None => [pieces(Some(Axis::Y), level).next_back(), pieces(Some(Axis::X), level).next_back()],
        Some(axis) => {
            let smoother = pieces(along, level).rfind(|other| other.index < band.index);
            let rougher = pieces(along, level).find(|other| other.index > band.index);
            [smoother.or(pieces(Some(axis.other()), level).next()), rougher.or(pieces(None, level).next())]
        }
    };
    band.parent = most_alike(level + 1).map(|other| other.cells);
    band.child = most_alike(level - 1).map(|other| other.cells);
    band.cousins = cousins.map(|cousin| cousin.map(|other| other.cells));
}
