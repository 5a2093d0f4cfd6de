//! From a speckled sonar image to the range of the first obstacle in each beam.

use shoal_protocol::plane::{Pose, Vec2, along, bearing, wrap};
use shoal_protocol::time::Time;

use crate::io::SonarImage;
use crate::navigator::NavState;

/// The detection threshold, as a multiple of the mean background. Rayleigh speckle exceeds it in one cell of 15,000.
const THRESHOLD: f32 = 3.5;
/// The seabed's return at each range is a running mean over about this many pings.
const PINGS_AVERAGED: f32 = 20.0;
/// A return counts only if an adjacent beam has one within this many range cells of it.
const NEIGHBOUR_CELLS: usize = 2;
/// A return that has grown by the factor `SUDDEN` across the whole fan, and is still there `SHADOW_CELLS` further out,
/// is the seabed's.
const SUDDEN: f32 = 1.5;
const SHADOW_CELLS: usize = 4;

#[derive(Default)]
pub(super) struct Segmenter {
    background: Vec<f32>,
}

pub(super) struct Scan {
    pub(super) time: Time,
    pub(super) pose: Pose,
    width: f64,
    pub(super) reach_m: f64,
    /// Each beam's range to its first obstacle, from port to starboard.
    pub(super) ranges_m: Vec<Option<f64>>,
}

impl Segmenter {
    pub(super) fn scan(&mut self, image: &SonarImage, own: &NavState, time: Time) -> Option<Scan> {
        let cells = image.cells.len().checked_div(image.beams.into()).filter(|&cells| cells > 0)?;
        let beams: Vec<&[u8]> = image.cells.chunks_exact(cells).collect();
        let is_first = self.background.len() != cells;
        self.background.resize(cells, 0.0);
        let across =
            |cell: usize| beams.iter().map(|beam| u32::from(beam[cell])).sum::<u32>() as f32 / beams.len() as f32;
        let means: Vec<f32> = (0..cells).map(across).collect();
        for (cell, background) in self.background.iter_mut().enumerate() {
            // An obstacle is left out of the mean, or a long wall would become the background.
            let limit = if is_first { f32::INFINITY } else { THRESHOLD * *background };
            let mean = beams.iter().map(|beam| f32::from(beam[cell]).min(limit)).sum::<f32>() / beams.len() as f32;
            *background = (*background + (mean - *background) / if is_first { 1.0 } else { PINGS_AVERAGED }).max(1.0);
            // As a vehicle dives, the seabed comes nearer faster than that mean follows. Unlike a wall, it casts no
            // shadow.
            let seabed = means[cell].min(means[(cell + SHADOW_CELLS).min(cells - 1)]);
            *background = if seabed > SUDDEN * *background { seabed } else { *background };
        }
        let is_strong = |beam: usize, cell: usize| {
            beams.get(beam).is_some_and(|beam| f32::from(beam[cell]) > THRESHOLD * self.background[cell])
        };
        let first_return = |beam: usize| {
            let backed = |cell: usize| {
                let mut about = cell.saturating_sub(NEIGHBOUR_CELLS)..(cell + NEIGHBOUR_CELLS + 1).min(cells);
                about.any(|cell| is_strong(beam.wrapping_sub(1), cell) || is_strong(beam + 1, cell))
            };
            (0..cells)
                .find(|&cell| is_strong(beam, cell) && backed(cell))
                .map(|cell| (cell as f64 + 0.5) * image.range_m / cells as f64)
        };
        let pose = Pose { position: own.position, heading: own.heading };
        Some(Scan {
            time,
            pose,
            width: image.width,
            reach_m: image.range_m,
            ranges_m: (0..beams.len()).map(first_return).collect(),
        })
    }
}

impl Scan {
    /// A beam's angle from the bow, positive to starboard.
    pub(super) fn angle(&self, beam: usize) -> f64 {
        self.width * ((beam as f64 + 0.5) / self.ranges_m.len() as f64 - 0.5)
    }

    pub(super) fn returns(&self) -> impl Iterator<Item = Vec2> {
        let place = |(beam, range_m): (usize, &Option<f64>)| {
            Some(self.pose.position + along(self.pose.heading + self.angle(beam)) * (*range_m)?)
        };
        self.ranges_m.iter().enumerate().filter_map(place)
    }

    /// Whether the beams round `point` were all clear to `margin_m` beyond it, over a width of at least `margin_m`.
    /// `None` if that area was not all in view.
    pub(super) fn saw_past(&self, point: Vec2, margin_m: f64) -> Option<bool> {
        let (offset, count) = (point - self.pose.position, self.ranges_m.len() as f64);
        let (range_m, per_radian) = (offset.norm(), count / self.width);
        let middle = wrap(bearing(offset) - self.pose.heading) * per_radian + count / 2.0;
        let half = (margin_m / 2.0 / range_m * per_radian).max(1.5);
        let beams = (middle - half >= 0.0)
            .then(|| self.ranges_m.get((middle - half) as usize..=(middle + half) as usize))
            .flatten();
        let in_view = beams.filter(|_| range_m + margin_m < self.reach_m);
        in_view.map(|beams| beams.iter().all(|hit_m| hit_m.unwrap_or(self.reach_m) > range_m + margin_m))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_bright_cell_is_clutter_and_two_side_by_side_are_an_obstacle() {
        let mut image = SonarImage { width: 1.0, range_m: 60.0, beams: 40, cells: vec![20; 2400] };
        let mut segmenter = Segmenter::default();
        segmenter.scan(&image, &NavState::default(), Time(0.0));
        for cell in [5 * 60 + 12, 20 * 60 + 30, 21 * 60 + 31] {
            image.cells[cell] = 160;
        }
        let scan = segmenter.scan(&image, &NavState::default(), Time(1.0)).unwrap();
        let found: Vec<_> =
            scan.ranges_m.iter().enumerate().filter_map(|(beam, range_m)| Some((beam, (*range_m)?))).collect();
        assert_eq!(found, [(20, 30.5), (21, 31.5)]);
    }

    #[test]
    fn a_seabed_that_comes_nearer_is_no_obstacle_but_a_wall_across_the_whole_fan_is() {
        let found = |bright: std::ops::Range<usize>| {
            let mut image = SonarImage { width: 1.0, range_m: 60.0, beams: 40, cells: vec![8; 2400] };
            let mut segmenter = Segmenter::default();
            segmenter.scan(&image, &NavState::default(), Time(0.0));
            image.cells.chunks_mut(60).for_each(|beam| beam[bright.clone()].fill(40));
            segmenter.scan(&image, &NavState::default(), Time(1.0)).unwrap().returns().count()
        };
        assert_eq!((found(45..60), found(6..7)), (0, 40));
    }
}
