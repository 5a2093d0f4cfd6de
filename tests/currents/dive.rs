//! Simulates a profiler on a vehicle that turns, pitches and rolls on its way to the seabed and back.
//!
//! It shares no formula with the product. It works in north, east and down, projects the water's velocity on each beam,
//! and recovers vectors by least squares.

use std::f64::consts::PI;
use std::ops::Range;

use nalgebra::{Matrix3, Rotation3, Vector3};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::record::{BAD, BEAM, EARTH, INSTRUMENT, Instrument, MAPPED, Record, SHIP, TILTS};

const SEABED_M: f64 = 100.0;
const TURNING_DEPTH_M: f64 = 94.0;
const SINK_MPS: f64 = 0.15;
const CELLS: usize = 20;
/// Along one beam in one cell. It makes 0.04 to 0.08 m/s on each horizontal axis, by the beams' angle.
const BEAM_NOISE_MPS: f64 = 0.03;
const BOTTOM_NOISE_MPS: f64 = 0.004;
const BAD_SHARE: f64 = 0.05;
const BOTTOM_LOST_SHARE: f64 = 0.1;

/// North, east and down: a surface drift, a reversal at 40 m, and a slow turn with depth.
pub(crate) fn current(depth_m: f64) -> Vector3<f64> {
    let north = 0.1 - 0.2 * ((depth_m - 40.0) / 10.0).tanh();
    Vector3::new(north, 0.25 * (-depth_m / 20.0).exp() - 0.15 * (depth_m / 25.0).sin(), 0.0)
}

pub(crate) struct Dive {
    pub(crate) instrument: Instrument,
    pub(crate) seed: u64,
    /// The altitude within which bottom track works.
    pub(crate) bottom_range_m: f64,
    /// Nothing is recorded while the vehicle is at these depths.
    pub(crate) off_m: Range<f64>,
}

pub(crate) struct Recording {
    pub(crate) pd0: Vec<u8>,
    /// The drift over the dive's time, as `--mean-current` takes it.
    pub(crate) mean_current: String,
    /// A fix every 4 s with 0.5 m of noise, on a clock that reads 1,000 s at the first ensemble.
    pub(crate) track: String,
}

fn normal(dice: &mut ChaCha8Rng, deviation: f64) -> f64 {
    deviation * dice.sample::<f64, _>(StandardNormal)
}

struct Ping {
    instrument: Instrument,
    depth_m: f64,
    velocity: Vector3<f64>,
    /// From the vehicle's axes, and from the head's.
    body: Rotation3<f64>,
    head: Rotation3<f64>,
    beams: [Vector3<f64>; 4],
}

impl Ping {
    fn new(instrument: Instrument, depth_m: f64, velocity: Vector3<f64>, body: Rotation3<f64>) -> Self {
        let flip = if instrument.faces_up { PI } else { 0.0 };
        let head = body * Rotation3::from_euler_angles(flip, 0.0, instrument.alignment_deg.to_radians());
        let (sin, cos) = f64::from(instrument.beam_angle_deg).to_radians().sin_cos();
        let sin = if instrument.convex { sin } else { -sin };
        // Beams 1 to 4 of a convex head that faces down look to port, to starboard, ahead and astern.
        let beams = [(0.0, -sin), (0.0, sin), (sin, 0.0), (-sin, 0.0)].map(|(x, y)| head * Vector3::new(x, y, cos));
        Self { instrument, depth_m, velocity, body, head, beams }
    }

    fn beam_cosine(&self) -> f64 {
        f64::from(self.instrument.beam_angle_deg).to_radians().cos()
    }

    fn boundary_m(&self) -> f64 {
        if self.instrument.faces_up { self.depth_m } else { SEABED_M - self.depth_m }
    }

    fn slant_m(&self, cell: f64) -> f64 {
        (self.instrument.first_cell_m + cell * self.instrument.cell_m) / self.beam_cosine()
    }

    /// Towards the transducer. Once a side lobe has reached the boundary, a cell hears that and not the water.
    fn along_beam(&self, beam: usize, cell: usize) -> f64 {
        let heard = if self.slant_m(cell as f64 + 0.5) > self.boundary_m() {
            Vector3::new(1.0, -1.0, 0.0) * f64::from(self.instrument.faces_up)
        } else {
            current(self.depth_m + self.slant_m(cell as f64) * self.beams[beam].z)
        };
        (self.velocity - heard).dot(&self.beams[beam])
    }

    fn echo(&self, beam: usize, cell: usize) -> u8 {
        let hit_m = self.boundary_m() / self.beams[beam].z.abs();
        let hits = (self.slant_m(cell as f64 - 0.5)..self.slant_m(cell as f64 + 1.5)).contains(&hit_m);
        140 - 3 * cell as u8 + if hits { 60 } else { 0 }
    }

    /// Which of a beam's cells the instrument puts into one cell of its output.
    fn source_cell(&self, beam: usize, cell: usize) -> usize {
        if self.instrument.transform & MAPPED == 0 {
            return cell;
        }
        let wanted_m = self.slant_m(cell as f64) * self.beam_cosine() / self.beams[beam].z.abs();
        ((wanted_m - self.slant_m(0.0)) * self.beam_cosine() / self.instrument.cell_m).round().max(0.0) as usize
    }

    /// What the instrument records of four beams' velocities.
    fn recorded(&self, along: [Option<f64>; 4]) -> [i16; 4] {
        let mm_s = |mps: f64| (mps * 1000.0).round() as i16;
        let frame = self.instrument.transform & EARTH;
        let good: Vec<_> = self.beams.iter().zip(along).filter_map(|(beam, mps)| Some((beam, mps?))).collect();
        if frame == BEAM {
            return along.map(|mps| mps.map_or(BAD, mm_s));
        } else if good.len() < 3 {
            return [BAD; 4];
        }
        let gram: Matrix3<f64> = good.iter().map(|(beam, _)| *beam * beam.transpose()).sum();
        let water = gram.try_inverse().unwrap() * good.iter().map(|(beam, mps)| *beam * -*mps).sum::<Vector3<f64>>();
        let heading = Rotation3::from_euler_angles(0.0, 0.0, self.body.euler_angles().2);
        let seen = match (frame, self.instrument.transform & TILTS != 0) {
            (INSTRUMENT, _) => self.head.inverse() * water,
            (SHIP, false) => self.body.inverse() * water,
            (SHIP, true) => heading.inverse() * water,
            (_, false) => heading * self.body.inverse() * water,
            (_, true) => water,
        };
        // What the first pair of beams has over the second, scaled to be as noisy as a horizontal axis.
        let excess: Option<f64> =
            along.iter().zip([1.0, 1.0, -1.0, -1.0]).map(|(mps, sign)| Some((*mps)? * sign)).sum();
        let error = excess.map(|mps| mps / (8.0 * (1.0 - self.beam_cosine().powi(2))).sqrt());
        [mm_s(seen.y), mm_s(seen.x), mm_s(-seen.z), error.map_or(BAD, mm_s)]
    }

    fn attitude_deg(&self) -> [f64; 3] {
        let (roll, pitch, heading) = self.body.euler_angles();
        if !self.instrument.own_tilt_sensor {
            return [heading, pitch, roll].map(f64::to_degrees);
        }
        // A pendulum in the housing shows the direction of gravity in each of two planes.
        let alignment = self.instrument.alignment_deg.to_radians();
        let housing = self.body * Rotation3::from_euler_angles(0.0, 0.0, alignment);
        let down = housing.inverse() * Vector3::z();
        [housing.euler_angles().2 - alignment, (-down.x).atan2(down.z), down.y.atan2(down.z)].map(f64::to_degrees)
    }

    fn record(&self, number: u32, bottom_range_m: f64, dice: &mut ChaCha8Rng) -> Record {
        let mut measure = |beam, cell| {
            (!dice.random_bool(BAD_SHARE)).then(|| self.along_beam(beam, cell) + normal(dice, BEAM_NOISE_MPS))
        };
        let raw: Vec<[Option<f64>; 4]> = (0..CELLS).map(|cell| [0, 1, 2, 3].map(|beam| measure(beam, cell))).collect();
        let output = |cell| self.recorded([0, 1, 2, 3].map(|beam| raw.get(self.source_cell(beam, cell))?[beam]));
        let tracks = self.boundary_m() < bottom_range_m && !dice.random_bool(BOTTOM_LOST_SHARE);
        let bottom = if tracks {
            let ranges_m = self.beams.map(|beam| self.boundary_m() / beam.z.abs() * self.beam_cosine());
            let along = self.beams.map(|beam| Some(self.velocity.dot(&beam) + normal(dice, BOTTOM_NOISE_MPS)));
            (ranges_m, self.recorded(along))
        } else {
            ([0.0; 4], [BAD; 4])
        };
        let [heading, pitch, roll] = self.attitude_deg();
        Record {
            number,
            depth_m: (self.depth_m + normal(dice, 0.05)).max(0.0),
            attitude_deg: [heading + normal(dice, 1.0), pitch + normal(dice, 0.2), roll + normal(dice, 0.2)],
            cells: (0..CELLS).map(output).collect(),
            echoes: (0..CELLS).map(|cell| [0, 1, 2, 3].map(|beam| self.echo(beam, cell))).collect(),
            percent_good: Vec::new(),
            bottom: Some(bottom),
        }
    }
}

impl Dive {
    pub(crate) fn new(instrument: Instrument, seed: u64) -> Self {
        Self { instrument, seed, bottom_range_m: 25.0, off_m: 0.0..0.0 }
    }

    /// One ensemble a second.
    pub(crate) fn fly(&self) -> Recording {
        let dice = &mut ChaCha8Rng::seed_from_u64(self.seed);
        let seconds = (2.0 * TURNING_DEPTH_M / SINK_MPS) as u32;
        let (mut position, mut drift) = (Vector3::zeros(), Vector3::zeros());
        let (mut pd0, mut track) = (Vec::new(), "time_s,north_m,east_m\n".to_owned());
        for second in 0..seconds {
            let time_s = f64::from(second);
            let sinking = if second < seconds / 2 { 1.0 } else { -1.0 };
            let heading = time_s / 70.0 + 0.4 * (time_s / 17.0).sin();
            let pitch_deg = -15.0 * sinking + 5.0 * (time_s / 5.0).sin();
            let roll_deg = 4.0 + 8.0 * (time_s / 3.0).sin();
            let body = Rotation3::from_euler_angles(roll_deg.to_radians(), pitch_deg.to_radians(), heading);
            let speed_mps = 0.8 + 0.2 * (time_s / 23.0).sin();
            let through_water = Vector3::new(speed_mps * heading.cos(), speed_mps * heading.sin(), SINK_MPS * sinking);
            let velocity = through_water + current(position.z);
            if !self.off_m.contains(&position.z) {
                let ping = Ping::new(self.instrument, position.z, velocity, body);
                pd0.extend(self.instrument.write(&ping.record(second, self.bottom_range_m, dice)));
            }
            if second % 4 == 0 {
                let (north_m, east_m) = (position.x + normal(dice, 0.5), position.y + normal(dice, 0.5));
                track += &format!("{},{north_m:.2},{east_m:.2}\n", 1000 + second);
            }
            drift += current(position.z) / f64::from(seconds);
            position += velocity;
        }
        Recording { pd0, mean_current: format!("{:.4},{:.4}", drift.x, drift.y), track }
    }
}
