//! Codes wavelet coefficients one bit plane at a time, with the most useful bits first.
//!
//! A coefficient is *significant* once its magnitude has reached the threshold, `1 << plane`. Testing a coefficient that
//! is likely to become significant removes more error for each bit sent than testing an unlikely one. So each plane
//! takes several passes, from likely to unlikely, and a stream cut anywhere has spent its bytes well.

use crate::arithmetic::{BitCoder, CERTAIN, EVEN};
use crate::bands::{Band, Cells, Layout};
use crate::features::{Knowledge, Site};
use crate::model::Model;
use crate::picture::Region;
use crate::wavelet::{FRACTION_BITS, Grid};

/// The last threshold is half a grey level, which leaves most pixels exact.
const LAST_PLANE: u8 = FRACTION_BITS as u8 - 1;
/// The highest plane that a stream may start from. No picture's coefficients reach it, even when boosted.
const MAX_PLANE: u8 = 29;
const PLANE_BITS: u32 = 5;

/// A region of interest is this many planes ahead of the rest: its threshold is an eighth of theirs.
const REGION_BOOST: u8 = 3;

/// Each early pass tests the coefficients with at least this activity: two thirds of the last pass's.
const EARLY_PASSES: [u8; 7] = [64, 42, 27, 18, 12, 8, 5];

/// What a newly significant coefficient adds to the activity of the cells round it, and round its place in related
/// subbands. The weights only order the tests, so rough ones serve.
const NEIGHBOUR_WEIGHTS: &[&[u8]] =
    &[&[1, 1, 3, 1, 1], &[1, 4, 10, 4, 1], &[3, 10, 0, 10, 3], &[1, 4, 10, 4, 1], &[1, 1, 3, 1, 1]];
const CHILD_WEIGHTS: &[&[u8]] = &[&[1, 1, 1, 1], &[1, 3, 3, 1], &[1, 3, 3, 1], &[1, 1, 1, 1]];
const PARENT_WEIGHTS: &[&[u8]] = &[&[3]];
const COUSIN_WEIGHTS: &[&[u8]] = &[&[1, 1, 1], &[1, 3, 1], &[1, 1, 1]];

/// The probability that a subband starts in a plane when its parent has not yet started.
const EARLY_START: u32 = CERTAIN / 32;

/// What the decoder can say of each coefficient.
pub(crate) struct Estimate {
    pub(crate) expected: Grid,
    /// The least and greatest value that each can have.
    pub(crate) bounds: Vec<(i32, i32)>,
    /// The threshold that had been reached, in the region of interest if there is one.
    pub(crate) threshold: i32,
}

/// The state that the encoder and the decoder keep in step.
pub(crate) struct PlaneCoder<'a> {
    layout: &'a Layout,
    region: Option<Region>,
    /// The true coefficients in the encoder, and zeros in the decoder, whose `BitCoder` ignores the bits offered.
    source: Vec<i32>,
    known: Knowledge,
    model: Model,
    /// For each cell, a weighted count of the significant coefficients near it. It is a cheap guide to the odds that the
    /// cell is significant too. Most cells have none, and are called *isolated*.
    activity: Vec<u8>,
    /// All ones for a cell that awaits its test in this plane, and otherwise zero, so that it can mask `activity`.
    pending: Vec<u8>,
    /// Whether each subband has any significant coefficient. One that has none is skipped whole.
    started: Vec<bool>,
    plane: u8,
}

impl<'a> PlaneCoder<'a> {
    pub(crate) fn for_decoding(layout: &'a Layout, region: Option<Region>) -> Self {
        let cells = layout.cell_count;
        Self {
            layout,
            region,
            source: vec![0; cells],
            known: Knowledge { values: vec![0; cells], planes: vec![MAX_PLANE + 1; cells] },
            model: Model::new(&layout.bands),
            activity: vec![0; cells],
            pending: vec![0; cells],
            started: vec![false; layout.bands.len()],
            plane: MAX_PLANE,
        }
    }

    pub(crate) fn for_encoding(layout: &'a Layout, region: Option<Region>, coefficients: &Grid) -> Self {
        let mut coder = Self::for_decoding(layout, region);
        for band in &layout.bands {
            let boost = boosts(band, region);
            for (x, y) in places(band) {
                let value = coefficients.values[grid_index(band, x, y, coefficients.width)];
                coder.source[band.cells.at(x, y)] = value << boost(x, y);
            }
        }
        coder
    }

    /// Codes until the picture is complete, or returns `None` where the bytes run out.
    pub(crate) fn run(&mut self, coder: &mut impl BitCoder) -> Option<()> {
        let largest = self.source.iter().fold(1, |all, value| all | value.unsigned_abs());
        let first_plane = (coder.code_number(largest.ilog2() as usize, PLANE_BITS)? as u8).min(MAX_PLANE);
        let bands = &self.layout.bands;
        for plane in (LAST_PLANE..=first_plane).rev() {
            self.plane = plane;
            bands.iter().try_for_each(|band| self.begin_plane(coder, band))?;
            for min_activity in EARLY_PASSES {
                bands.iter().try_for_each(|band| self.significance_pass(coder, band, min_activity))?;
            }
            // A refinement bit is worth about as much as testing a coefficient with one chance in a hundred.
            bands.iter().try_for_each(|band| self.refinement_pass(coder, band))?;
            bands.iter().try_for_each(|band| self.significance_pass(coder, band, 0))?;
        }
        Some(())
    }

    /// Says whether a subband starts in this plane, and lists its coefficients that need a test.
    fn begin_plane(&mut self, coder: &mut impl BitCoder, band: &Band) -> Option<()> {
        let rows = (0..band.cells.height).map(|y| band.cells.row(y));
        if self.started[band.index] {
            self.model.halve_threshold(band);
        } else {
            let any_bits = |all, value: &i32| all | value.unsigned_abs();
            let largest = rows.clone().fold(0, |all, row| self.source[row].iter().fold(all, any_bits));
            let is_early = band.parent.is_some_and(|parent| !self.started[parent.band]);
            let chance = if is_early { EARLY_START } else { EVEN };
            self.started[band.index] = coder.code(largest >> self.plane != 0, chance)?;
            if !self.started[band.index] {
                rows.for_each(|row| self.known.planes[row].fill(self.plane));
                return Some(());
            }
        }
        for row in rows {
            // The threshold has halved, so each significant neighbour counts double.
            self.activity[row.clone()].iter_mut().for_each(|activity| *activity = activity.saturating_mul(2));
            let cells = self.pending[row.clone()].iter_mut().zip(&self.known.values[row]);
            cells.for_each(|(pending, &value)| *pending = if value == 0 { u8::MAX } else { 0 });
        }
        Some(())
    }

    fn significance_pass(&mut self, coder: &mut impl BitCoder, band: &Band, min_activity: u8) -> Option<()> {
        if !self.started[band.index] {
            return Some(());
        }
        for y in 0..band.cells.height {
            let row = band.cells.row(y);
            // Most rows have nothing for an early pass, which this finds many cells at a time.
            let masked = self.activity[row.clone()].iter().zip(&self.pending[row.clone()]);
            if masked.fold(0, |most, (activity, pending)| most.max(activity & pending)) < min_activity {
                continue;
            }
            for (x, cell) in row.enumerate() {
                if self.activity[cell] >= min_activity && self.pending[cell] != 0 {
                    self.test(coder, Site { band, x, y, plane: self.plane })?;
                }
            }
        }
        Some(())
    }

    /// Codes whether a coefficient is significant, and its sign if so.
    fn test(&mut self, coder: &mut impl BitCoder, site: Site) -> Option<()> {
        let cell = site.cell();
        let value = self.source[cell];
        let reaches = value.unsigned_abs() >> site.plane != 0;
        let is_significant = if self.activity[cell] == 0 {
            self.model.code_isolated(coder, site.band, reaches)?
        } else {
            self.model.code_significance(coder, &self.known, site, reaches)?
        };
        if is_significant {
            let middle = 3 << (site.plane - 1);
            let is_positive = self.model.code_sign(coder, &self.known, site, value > 0)?;
            self.known.values[cell] = if is_positive { middle } else { -middle };
            self.raise_activity(site);
        }
        self.known.planes[cell] = site.plane;
        self.pending[cell] = 0;
        Some(())
    }

    /// Adds a newly significant coefficient to the activity of those round it.
    fn raise_activity(&mut self, Site { band, x, y, .. }: Site) {
        let mut add = |cells: Option<Cells>, weights: &[&[u8]]| {
            let Some(cells) = cells else { return };
            let first = cells.matching(&band.cells, x, y) - (weights.len() - 1) / 2 * (cells.stride + 1);
            for (y, weights) in weights.iter().enumerate() {
                let row = self.activity[first + y * cells.stride..].iter_mut();
                row.zip(*weights).for_each(|(activity, &weight)| *activity = activity.saturating_add(weight));
            }
        };
        add(Some(band.cells), NEIGHBOUR_WEIGHTS);
        add(band.child, CHILD_WEIGHTS);
        add(band.parent, PARENT_WEIGHTS);
        band.cousins.into_iter().for_each(|cousin| add(cousin, COUSIN_WEIGHTS));
    }

    /// Halves the interval of each coefficient that was significant before this plane.
    fn refinement_pass(&mut self, coder: &mut impl BitCoder, band: &Band) -> Option<()> {
        let plane = self.plane;
        if !self.started[band.index] {
            return Some(());
        }
        for y in 0..band.cells.height {
            for (x, cell) in band.cells.row(y).enumerate() {
                let value = self.known.values[cell];
                if value != 0 && self.known.planes[cell] > plane {
                    let bit = self.source[cell].unsigned_abs() >> plane & 1 == 1;
                    let is_upper = self.model.code_refinement(coder, &self.known, Site { band, x, y, plane }, bit)?;
                    let outward = value.signum() << (plane - 1);
                    self.known.values[cell] += if is_upper { outward } else { -outward };
                    self.known.planes[cell] = plane;
                }
            }
        }
        Some(())
    }

    /// What the bits so far say of each coefficient, in the transform's grid.
    pub(crate) fn estimate(&self, width: usize, height: usize) -> Estimate {
        let (mut expected, mut bounds) = (Grid::zeros(width, height), vec![(0, 0); width * height]);
        for band in &self.layout.bands {
            let boost = boosts(band, self.region);
            for (x, y) in places(band) {
                let (cell, at, boost) = (band.cells.at(x, y), grid_index(band, x, y, width), boost(x, y));
                let (value, plane) = (self.known.values[cell], self.known.planes[cell].min(self.plane + 1));
                let reach = if value == 0 { 1 << plane } else { 1 << (plane - 1) };
                bounds[at] = ((value - reach) >> boost, (value + reach) >> boost);
                if value != 0 || self.activity[cell] != 0 {
                    let site = Site { band, x, y, plane: plane - 1 };
                    expected.values[at] = self.model.expected_value(&self.known, site) >> boost;
                }
            }
        }
        Estimate { expected, bounds, threshold: self.threshold() >> self.region.map_or(0, |_| REGION_BOOST) }
    }

    /// The threshold as it falls through a plane: between the last plane's and this one's, by the share of the
    /// significant coefficients that this plane has found.
    fn threshold(&self) -> i32 {
        let magnitudes = self.known.values.iter().map(|value| value.unsigned_abs() >> self.plane);
        let (new, old) = magnitudes.fold((0, 1), |(new, old), it| (new + i64::from(it == 1), old + i64::from(it > 1)));
        // A whole plane finds about one and a half times as many as all before it.
        ((2_i64 << self.plane) * 3 * old / (3 * old + (2 * new).min(3 * old))) as i32
    }
}

/// The column and row of each of a subband's coefficients.
fn places(band: &Band) -> impl Iterator<Item = (usize, usize)> {
    (0..band.cells.height).flat_map(|y| (0..band.cells.width).map(move |x| (x, y)))
}

fn grid_index(band: &Band, x: usize, y: usize, grid_width: usize) -> usize {
    (band.corner.1 + y) * grid_width + band.corner.0 + x
}

/// For each place in a subband, how many planes early its coefficient is sent.
fn boosts(band: &Band, region: Option<Region>) -> impl Fn(usize, usize) -> u8 {
    let (columns, rows) = region.map_or((0..0, 0..0), |region| band.cells.covering(region));
    move |x, y| if columns.contains(&x) && rows.contains(&y) { REGION_BOOST } else { 0 }
}
