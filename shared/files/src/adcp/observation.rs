//! Turns an ensemble into the water's velocity past the vehicle at known depths, leaving out cells that cannot be trusted.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use nalgebra::Vector3;
use shoal_protocol::plane::Vec2;
use shoal_protocol::sound;

use super::ensemble::{Ensemble, Frame, Velocities};
use super::geometry::Geometry;
use super::spikes;

/// Deeper than any sea. It bounds the memory that a file can ask for.
const MAX_DEPTH_M: f64 = 12_000.0;
/// Beyond this a beam can be nearly level, and measures other water than its fellows.
const MAX_TILT_DEG: f64 = 45.0;
/// Real heads have 15° to 30°.
const BEAM_ANGLES_DEG: RangeInclusive<f64> = 10.0..=40.0;
const CELL_SIZES_M: RangeInclusive<f64> = 0.01..=64.0;
/// What an instrument can be set to, with some room. Outside it the recorded speed is no basis for a correction.
const SOUND_SPEEDS_MPS: RangeInclusive<f64> = 1300.0..=1700.0;
/// A cell with a smaller share of good pings is at the edge of the range, and mostly noise.
const MIN_PERCENT_GOOD: u8 = 25;
/// About 13 dB. Echoes from the water fade with range, so such a rise within two cells is a boundary.
const BOUNDARY_RISE_COUNTS: u8 = 30;
/// The seabed's depth is noted for each period of this length.
const SEABED_PERIOD_S: f64 = 30.0;
/// Where an ensemble has no bottom track, the seabed is as shallow as it was seen this many periods before or after.
const SEABED_PERIODS_AROUND: i64 = 2;

/// What the user knows better than the instrument did.
#[derive(Default)]
pub struct Corrections {
    /// Added to the recorded heading, in radians.
    pub declination: f64,
    /// Added to the recorded depth.
    pub depth_offset_m: f64,
    pub sound_speed: Option<sound::Profile>,
}

pub(super) struct Sample {
    pub(super) depth_m: f64,
    /// The water's velocity less the vehicle's.
    pub(super) relative: Vec2,
}

pub(super) struct Observation {
    pub(super) vehicle_depth_m: f64,
    /// The vehicle's velocity over the ground, from bottom track.
    pub(super) over_ground: Option<Vec2>,
    /// The same from position fixes, which is far rougher. It is given only where there is no bottom track.
    pub(super) from_fixes: Option<Vec2>,
    /// Nearest first.
    pub(super) samples: Vec<Sample>,
}

/// Why a whole ensemble is of no use.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Unusable {
    Head,
    CellSize,
    SoundSpeed,
    Tilt,
}

impl Unusable {
    pub(super) fn reason(self) -> String {
        match self {
            Self::Head => "they are not from four beams at a stated angle".to_owned(),
            Self::CellSize => "their cell size is impossible".to_owned(),
            Self::SoundSpeed => "their recorded speed of sound is impossible, so cannot be corrected".to_owned(),
            Self::Tilt => format!("the instrument was tilted by more than {MAX_TILT_DEG}°"),
        }
    }
}

/// Turns the ensembles of one file into observations.
pub(super) struct Observer<'a> {
    corrections: &'a Corrections,
    /// The least depth of the seabed in each period in which it was seen.
    seabed_m: BTreeMap<i64, f64>,
}

fn period(ensemble: &Ensemble) -> Option<i64> {
    ensemble.time_s.map(|time_s| (time_s / SEABED_PERIOD_S) as i64)
}

impl<'a> Observer<'a> {
    pub(super) fn new(corrections: &'a Corrections) -> Self {
        Self { corrections, seabed_m: BTreeMap::new() }
    }

    /// Call this for the whole file first. A sinking vehicle's side lobes reach the seabed before its beams do, so
    /// later ensembles show which cells of the earlier ones are spoilt.
    pub(super) fn note_seabed(&mut self, ensemble: &Ensemble) {
        if !ensemble.head.faces_up
            && let (Ok(view), Some(period)) = (View::new(ensemble, self.corrections), period(ensemble))
            && let Some(altitude_m) = view.tracked_altitude_m().or_else(|| view.echo_boundary_m())
        {
            let least_m = self.seabed_m.entry(period).or_insert(f64::INFINITY);
            *least_m = least_m.min(view.depth_m + altitude_m);
        }
    }

    pub(super) fn observe(&self, ensemble: &Ensemble) -> Result<Observation, Unusable> {
        let view = View::new(ensemble, self.corrections)?;
        let downward = if ensemble.head.faces_up { -1.0 } else { 1.0 };
        let sample = |(cell, earth): (usize, Option<Vector3<f64>>)| {
            // Choyekh's 35 shortens this distance by the tilt, but these cells have had the tilt taken out already.
            let depth_m = view.depth_m + downward * view.axial_m(cell as f64);
            (0.0..MAX_DEPTH_M).contains(&depth_m).then_some(Sample { depth_m, relative: view.horizontal(earth?) })
        };
        let cells = view.level_cells(self.boundary_m(&view).unwrap_or(f64::INFINITY));
        let samples: Vec<Sample> = cells.into_iter().enumerate().filter_map(sample).collect();
        let wild = spikes::find(&samples.iter().map(|sample| sample.relative).collect::<Vec<_>>());
        // A head that faces up tracks the surface or ice, which moves.
        let bottom = ensemble.bottom.as_ref().filter(|_| !ensemble.head.faces_up);
        let seabed_velocity = bottom.and_then(|bottom| view.geometry.recorded_in_earth(in_mps(bottom.velocities)));
        Ok(Observation {
            vehicle_depth_m: view.depth_m,
            over_ground: seabed_velocity.map(|earth| -view.horizontal(earth)),
            from_fixes: None,
            samples: samples.into_iter().zip(wild).filter_map(|(sample, wild)| (!wild).then_some(sample)).collect(),
        })
    }

    /// The shortest way to the surface or seabed that the head faces. A side lobe takes that way, and its echo drowns
    /// the water's from that distance on along every beam.
    fn boundary_m(&self, view: &View) -> Option<f64> {
        if view.ensemble.head.faces_up {
            // Ice may be nearer than the surface.
            return Some(view.echo_boundary_m().map_or(view.depth_m, |echo_m| echo_m.min(view.depth_m)));
        }
        view.tracked_altitude_m().or_else(|| {
            let around = |now| self.seabed_m.range(now - SEABED_PERIODS_AROUND..=now + SEABED_PERIODS_AROUND);
            let noted_m = period(view.ensemble).into_iter().flat_map(around).map(|(_, bed_m)| bed_m - view.depth_m);
            // What was seen above the vehicle's present depth is not under it.
            noted_m.filter(|altitude_m| *altitude_m > 0.0).chain(view.echo_boundary_m()).reduce(f64::min)
        })
    }
}

fn in_mps(velocities: Velocities) -> [Option<f64>; 4] {
    velocities.map(|mm_s| mm_s.map(|mm_s| f64::from(mm_s) / 1000.0))
}

/// One ensemble, placed in the water.
struct View<'a> {
    ensemble: &'a Ensemble,
    geometry: Geometry,
    beam_cosines: [f64; 4],
    depth_m: f64,
    /// The true speed of sound over the assumed one, which scales velocities and ranges (Choyekh's 32 and 33).
    scale: f64,
}

impl<'a> View<'a> {
    fn new(ensemble: &'a Ensemble, corrections: &Corrections) -> Result<Self, Unusable> {
        let Ensemble { head, setup, attitude, sound_speed_mps, .. } = *ensemble;
        if !BEAM_ANGLES_DEG.contains(&head.beam_angle.to_degrees()) || (setup.frame == Frame::Beam && head.beams < 4) {
            return Err(Unusable::Head);
        }
        if !CELL_SIZES_M.contains(&setup.cell_m) {
            return Err(Unusable::CellSize);
        }
        let geometry = Geometry::new(head, setup, attitude, corrections.declination);
        if geometry.axis_cosine() < MAX_TILT_DEG.to_radians().cos() {
            return Err(Unusable::Tilt);
        }
        let depth_m = ensemble.depth_m + corrections.depth_offset_m;
        let scale = match &corrections.sound_speed {
            None => 1.0,
            Some(cast) if SOUND_SPEEDS_MPS.contains(&sound_speed_mps) => cast.speed_at(depth_m) / sound_speed_mps,
            Some(_) => return Err(Unusable::SoundSpeed),
        };
        Ok(Self { ensemble, beam_cosines: geometry.beam_cosines(), geometry, depth_m, scale })
    }

    fn horizontal(&self, east_north_up: Vector3<f64>) -> Vec2 {
        Vec2::new(east_north_up.y, east_north_up.x) * self.scale
    }

    /// The distance along the instrument's axis to a cell, which may be a fraction.
    fn axial_m(&self, cell: f64) -> f64 {
        (self.ensemble.setup.first_cell_m + cell * self.ensemble.setup.cell_m) * self.scale
    }

    /// The distance to a level boundary that a beam meets at a given range along the instrument's axis.
    fn height_m(&self, beam: usize, axial_m: f64) -> f64 {
        axial_m / self.ensemble.head.beam_angle.cos() * self.beam_cosines[beam]
    }

    fn tracked_altitude_m(&self) -> Option<f64> {
        let ranges_m = self.ensemble.bottom.as_ref()?.ranges_m.map(|range_m| Some(range_m? * self.scale));
        let heights_m: Vec<f64> = (0..4).filter_map(|beam| Some(self.height_m(beam, ranges_m[beam]?))).collect();
        // On a slope, one beam's whole length can be less than the mean height.
        let shortest_m = ranges_m.into_iter().flatten().reduce(f64::min)? / self.ensemble.head.beam_angle.cos();
        Some(shortest_m.min(heights_m.iter().sum::<f64>() / heights_m.len() as f64))
    }

    /// The distance to a boundary that shows in the echoes of two beams or more. In one alone, it may be a fish.
    fn echo_boundary_m(&self) -> Option<f64> {
        let echoes = &self.ensemble.echoes;
        let height_m = |beam: usize| {
            let rise = |cell: usize| echoes[cell][beam].saturating_sub(echoes[cell.saturating_sub(2)][beam]);
            let cell = (1..echoes.len()).find(|&cell| rise(cell) >= BOUNDARY_RISE_COUNTS)?;
            Some(self.height_m(beam, self.axial_m(cell as f64)))
        };
        let heights_m: Vec<f64> = (0..4).filter_map(height_m).collect();
        (heights_m.len() >= 2).then(|| heights_m.iter().sum::<f64>() / heights_m.len() as f64)
    }

    /// A cell as recorded, without the values that too few pings went into.
    fn screened_mps(&self, cell: usize) -> [Option<f64>; 4] {
        let values = in_mps(self.ensemble.cells[cell]);
        let shares = match self.ensemble.percent_good.get(cell) {
            None => return values,
            Some(&by_beam) if self.ensemble.setup.frame == Frame::Beam => by_beam,
            Some(&[three_beams, _, _, four_beams]) => [three_beams.saturating_add(four_beams); 4],
        };
        // A good velocity cannot come from no pings, so a share of zero means that they were not counted.
        [0, 1, 2, 3].map(|index| values[index].filter(|_| !(1..MIN_PERCENT_GOOD).contains(&shares[index])))
    }

    /// The velocity at each cell's distance straight below or above the transducer, from echoes that came back before
    /// the boundary's. Tilted beams reach a depth at different ranges, and matching them up is called bin mapping.
    fn level_cells(&self, boundary_m: f64) -> Vec<Option<Vector3<f64>>> {
        let Ensemble { head, setup, cells, .. } = self.ensemble;
        // The pulse is about a cell long, so a cell hears as far as the middle of the next.
        let clear = |cosine: f64| {
            let is_clear = move |cell: &usize| self.axial_m(*cell as f64 + 1.0) / cosine < boundary_m;
            (0..cells.len()).take_while(is_clear).map(|cell| self.screened_mps(cell))
        };
        if setup.bins_mapped && setup.frame != Frame::Beam {
            let flattest = self.beam_cosines.into_iter().fold(1.0, f64::min);
            return clear(flattest).map(|recorded| self.geometry.recorded_in_earth(recorded)).collect();
        }
        let along: Vec<_> = clear(head.beam_angle.cos()).map(|cell| self.geometry.recorded_along_beams(cell)).collect();
        let at_depth_of = |cell: usize, beam: usize| {
            let axial_m = self.axial_m(cell as f64) * head.beam_angle.cos() / self.beam_cosines[beam];
            between_cells(&along, beam, (axial_m - self.axial_m(0.0)) / (setup.cell_m * self.scale))
        };
        let level = |cell| self.geometry.beams_in_earth([0, 1, 2, 3].map(|beam| at_depth_of(cell, beam)));
        (0..along.len()).map(level).collect()
    }
}

/// A beam's velocity at a fraction of the way between two cells, or the nearer cell's if the other is bad.
fn between_cells(cells: &[[Option<f64>; 4]], beam: usize, place: f64) -> Option<f64> {
    let at = |cell: f64| if cell < 0.0 { None } else { cells.get(cell as usize)?[beam] };
    let cell = place.floor();
    match (at(cell), at(cell + 1.0)) {
        (Some(near), Some(far)) => Some(near + (far - near) * (place - cell)),
        _ => at(place.round()),
    }
}
