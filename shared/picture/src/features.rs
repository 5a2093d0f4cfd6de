//! What the coefficients already sent say about the next one: the inputs of the model.
//!
//! Large coefficients cluster along edges, in one subband and at the same place in related ones. All sizes are
//! measured against the present threshold, so the same weights serve every bit plane and every contrast.

use crate::bands::{Band, Cells, Detail};
use crate::logistic::{ONE, ONE_BITS, log2};
use crate::wavelet::Axis;

pub(crate) const SIGNIFICANCE_FEATURES: usize = 16;
pub(crate) const SIGN_FEATURES: usize = 12;
pub(crate) const REFINEMENT_FEATURES: usize = 4;

/// What both ends know of every coefficient, in the order of `bands::Cells`.
pub(crate) struct Knowledge {
    /// The middle of the interval in which a significant coefficient lies, or 0 for one that is not yet significant.
    pub(crate) values: Vec<i32>,
    /// The last bit plane coded for each. A coefficient's interval is `1 << plane` wide.
    pub(crate) planes: Vec<u8>,
}

/// One coefficient, about to have its bit of `plane` coded.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub(crate) band: &'a Band,
    pub(crate) x: usize,
    pub(crate) y: usize,
    pub(crate) plane: u8,
}

impl Site<'_> {
    #[inline]
    pub(crate) fn cell(&self) -> usize {
        self.band.cells.at(self.x, self.y)
    }

    /// Orders a pair given as (in x, in y) into (across, along) the edges to which the subband responds. Horizontal and
    /// vertical subbands can then share their weights.
    fn oriented<T>(&self, in_x: T, in_y: T) -> (T, T) {
        if self.band.along == Some(Axis::X) { (in_y, in_x) } else { (in_x, in_y) }
    }

    /// A sum of magnitudes in thresholds, as a fixed-point number. Beyond 1,024 thresholds, more says nothing.
    #[inline]
    fn relative(&self, magnitudes: u64) -> u32 {
        (magnitudes << ONE_BITS >> self.plane).min(1024 << ONE_BITS) as u32
    }

    /// Grows from 0 as the logarithm does, so that one large neighbour does not drown the others.
    #[inline]
    fn compressed(&self, magnitudes: u64) -> i32 {
        log2(ONE as u32 + self.relative(magnitudes))
    }
}

impl Knowledge {
    /// The magnitudes of `N` cells in a row.
    #[inline(always)]
    fn run<const N: usize>(&self, first: usize) -> [u64; N] {
        let mut magnitudes = [0; N];
        for (magnitude, value) in magnitudes.iter_mut().zip(&self.values[first..first + N]) {
            *magnitude = value.unsigned_abs().into();
        }
        magnitudes
    }

    /// The magnitude at a site's place in any subband, and the sum of the eight round it.
    #[inline(always)]
    fn centre_and_ring(&self, cells: Option<&Cells>, site: Site) -> (u64, u64) {
        let Some(cells) = cells else { return (0, 0) };
        let left = cells.matching(&site.band.cells, site.x, site.y) - 1;
        let ([a, b, c], [d, centre, e]) = (self.run(left - cells.stride), self.run(left));
        let [f, g, h] = self.run(left + cells.stride);
        (centre, a + b + c + d + e + f + g + h)
    }

    /// For whether a coefficient reaches the threshold.
    pub(crate) fn significance_features(&self, site: Site) -> [i32; SIGNIFICANCE_FEATURES] {
        let Site { band, x, y, plane } = site;
        let (cell, stride) = (site.cell(), band.cells.stride);
        let mut near = [[0; 5]; 5];
        for (y, row) in near.iter_mut().enumerate() {
            *row = self.run(cell + y * stride - 2 * stride - 2);
        }
        let (across, along) = site.oriented(near[2][1] + near[2][3], near[1][2] + near[3][2]);
        let (far_across, far_along) = site.oriented(near[2][0] + near[2][4], near[0][2] + near[4][2]);
        let corners = near[1][1] + near[1][3] + near[3][1] + near[3][3];
        let all_near: u64 = near.as_flattened().iter().sum();
        let outer = all_near - across - along - far_across - far_along - corners;
        let (parent, round_parent) = self.centre_and_ring(band.parent.as_ref(), site);
        let first = self.centre_and_ring(band.cousins[0].as_ref(), site);
        let second = self.centre_and_ring(band.cousins[1].as_ref(), site);
        let (cousins, round_cousins) = (first.0 + second.0, first.1 + second.1);
        let (child, round_child) = self.centre_and_ring(band.child.as_ref(), site);
        let children = child + round_child;
        // One overall measure carries most of the prediction. The other features correct it.
        let total = all_near + 3 * (across + along) + corners + 2 * (parent + cousins);
        let total = total + (round_parent + round_cousins + children) / 2;
        // A zero that has failed this plane's test is a smaller one than a zero that has yet to take it.
        let is_small = |cell: &&usize| self.planes[**cell] == plane && self.values[**cell] == 0;
        let small = [cell - 1, cell + 1, cell - stride, cell + stride].iter().filter(is_small).count();
        let is_on_border = x == 0 || y == 0 || x + 1 == band.cells.width || y + 1 == band.cells.height;
        [
            ONE,
            site.compressed(total) - 3 * ONE,
            site.compressed(along),
            site.compressed(across),
            site.compressed(corners),
            site.compressed(far_along),
            site.compressed(far_across),
            site.compressed(outer),
            site.compressed(parent),
            site.compressed(round_parent / 4),
            site.compressed(cousins),
            site.compressed(round_cousins / 4),
            site.compressed(children),
            small as i32 * ONE / 2,
            i32::from(is_on_border) * ONE,
            i32::from(band.detail == Detail::Corners) * ONE,
        ]
    }

    /// For whether a coefficient is positive. An edge leaves a pattern of signs: alike along it, alternating across it.
    pub(crate) fn sign_features(&self, site: Site) -> [i32; SIGN_FEATURES] {
        let Site { band, x, y, .. } = site;
        // A reader of the values `across` and `along` from the site's place in any subband.
        let reader = |cells: Option<Cells>| {
            let place = cells.map(|cells| (cells.matching(&band.cells, x, y), site.oriented(1, cells.stride as isize)));
            move |across: isize, along: isize| {
                let Some((cell, steps)) = place else { return 0 };
                i64::from(self.values[cell.wrapping_add_signed(across * steps.0 + along * steps.1)])
            }
        };
        let (own, parent, child) = (reader(Some(band.cells)), reader(band.parent), reader(band.child));
        let cousins = band.cousins.map(reader);
        let cousin = |which: usize, across, along| cousins[which](across, along);
        let pair = |across: isize, along: isize| own(across, along) + own(-across, -along);
        // Which half of its parent it lies in.
        let (half_across, half_along) = site.oriented(x as isize % 2, y as isize % 2);
        let beside_parent = 2 * half_across - 1;
        // Cousins sample the picture half a cell away, so each lies between two or four of theirs.
        let (first_cousins, second_cousins) = if band.along.is_none() {
            (cousin(0, 0, 0) + cousin(0, 0, 1), cousin(1, 0, 0) + cousin(1, 1, 0))
        } else if band.detail == Detail::Corners {
            (cousin(0, 0, 0) + cousin(0, 0, 1), 0)
        } else {
            (
                cousin(0, 0, 0) - cousin(0, 1, 0) - cousin(0, 0, -1) + cousin(0, 1, -1),
                cousin(1, 0, 0) + cousin(1, 0, -1),
            )
        };
        let sums = [
            pair(0, 1),
            pair(1, 0),
            pair(0, 2),
            pair(2, 0),
            pair(1, 1) + pair(1, -1),
            pair(1, 1) - pair(1, -1),
            (parent(0, 0) + parent(0, half_along)) / 2,
            (parent(beside_parent, 0) + parent(beside_parent, half_along)) / 2,
            child(0, 0) + child(1, 0),
            first_cousins,
            second_cousins,
            pair(1, 2) - pair(1, -2) + pair(2, 1) - pair(2, -1),
        ];
        sums.map(|sum| sum.signum() as i32 * site.compressed(sum.unsigned_abs()))
    }

    /// For whether a significant coefficient lies in the upper half of its interval. That is less likely when it has
    /// only just become significant, and when its neighbours are small.
    pub(crate) fn refinement_features(&self, site: Site) -> [i32; REFINEMENT_FEATURES] {
        let (own, ring) = self.centre_and_ring(Some(&site.band.cells), site);
        let neighbours = site.compressed(ring / 4);
        if own >> site.plane < 4 { [ONE, neighbours, 0, 0] } else { [0, 0, ONE, neighbours - site.compressed(own)] }
    }
}
