//! Keeps vehicles' tracks in a temporary file, smooths them there, and finds the place at any time.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::smoothing::{Estimate, GAP_S, Smoother, Trend};

/// How many points are in memory at once.
const BLOCK_POINTS: u64 = 1024;
const POINT_NUMBERS: usize = 10;
const POINT_BYTES: usize = POINT_NUMBERS * size_of::<f64>();

/// A position, with the radius that should hold the truth 95% of the time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    /// North and east of the mission's origin.
    pub position: Vec2,
    pub radius95_m: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) estimate: Estimate,
    pub(super) trend: Trend,
    pub(super) depth_m: f64,
    /// In the water, and not on deck.
    pub(super) is_afloat: bool,
}

/// What a track says of one time.
pub(super) enum Found {
    /// The time is between two points that follow closely.
    On {
        place: Place,
        depth_m: f64,
    },
    /// The time is in a gap, and the place is only on the straight line across it.
    InGap(Place),
    Outside,
}

impl Point {
    pub(super) fn place(&self) -> Place {
        Place { position: self.estimate.position, radius95_m: self.estimate.radius95_m }
    }

    fn to_numbers(self) -> [f64; POINT_NUMBERS] {
        let (Estimate { time, position, velocity, radius95_m }, trend) = (self.estimate, self.trend);
        let (depth_m, afloat) = (self.depth_m, f64::from(self.is_afloat));
        [
            time.0,
            position.x,
            position.y,
            velocity.x,
            velocity.y,
            radius95_m,
            trend.growth_mps,
            trend.settled_m,
            depth_m,
            afloat,
        ]
    }

    fn from_numbers(numbers: [f64; POINT_NUMBERS]) -> Self {
        let [time, north, east, north_mps, east_mps, radius95_m, growth_mps, settled_m, depth_m, afloat] = numbers;
        let (position, velocity) = (Vec2::new(north, east), Vec2::new(north_mps, east_mps));
        let estimate = Estimate { time: Time(time), position, velocity, radius95_m };
        Self { estimate, trend: Trend { growth_mps, settled_m }, depth_m, is_afloat: afloat != 0.0 }
    }
}

/// Tracks, one after another. Each is a range of the points' numbers, in which time only rises.
pub(super) struct TrackSpool {
    file: File,
    written: u64,
    unwritten: Vec<Point>,
}

impl TrackSpool {
    pub(super) fn new(file: File) -> Self {
        Self { file, written: 0, unwritten: Vec::new() }
    }

    pub(super) fn count(&self) -> u64 {
        self.written + self.unwritten.len() as u64
    }

    pub(super) fn push(&mut self, point: Point) -> io::Result<()> {
        self.unwritten.push(point);
        if self.unwritten.len() as u64 >= BLOCK_POINTS { self.flush() } else { Ok(()) }
    }

    /// Replaces a finished track's live estimates with smoothed ones.
    pub(super) fn smooth(&mut self, track: Range<u64>) -> io::Result<()> {
        self.flush()?;
        let (mut smoother, mut is_afloat) = (Smoother::default(), false);
        for block in blocks(track).rev() {
            let mut points = self.read(block.clone())?;
            for point in points.iter_mut().rev() {
                // Being lifted in or out of the water moves a vehicle by metres, which is no error to hand back.
                if std::mem::replace(&mut is_afloat, point.is_afloat) != point.is_afloat {
                    smoother = Smoother::default();
                }
                point.estimate = smoother.step_back(point.estimate, point.trend);
            }
            self.write(block.start, &points)?;
        }
        Ok(())
    }

    pub(super) fn for_each(
        &self,
        track: Range<u64>,
        mut visit: impl FnMut(&Point) -> io::Result<()>,
    ) -> io::Result<()> {
        blocks(track).try_for_each(|block| self.read(block)?.iter().try_for_each(&mut visit))
    }

    /// `reach_mps` is the most that the vehicle can do over the ground.
    pub(super) fn finder(&self, track: Range<u64>, reach_mps: f64) -> io::Result<Finder<'_>> {
        let span = match track.is_empty() {
            true => None,
            false => Some([self.time_of(track.start)?, self.time_of(track.end - 1)?]),
        };
        Ok(Finder { spool: self, track, span, reach_mps, block: Vec::new() })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.write(self.written, &self.unwritten)?;
        self.written = self.count();
        self.unwritten.clear();
        Ok(())
    }

    fn write(&self, first: u64, points: &[Point]) -> io::Result<()> {
        let bytes: Vec<u8> = points.iter().flat_map(|point| point.to_numbers()).flat_map(f64::to_le_bytes).collect();
        self.file.write_all_at(&bytes, first * POINT_BYTES as u64)
    }

    fn read(&self, points: Range<u64>) -> io::Result<Vec<Point>> {
        let mut bytes = vec![0; (points.end - points.start) as usize * POINT_BYTES];
        self.file.read_exact_at(&mut bytes, points.start * POINT_BYTES as u64)?;
        let (points, _) = bytes.as_chunks().0.as_chunks();
        Ok(points.iter().map(|numbers| Point::from_numbers(numbers.map(f64::from_le_bytes))).collect())
    }

    fn time_of(&self, point: u64) -> io::Result<Time> {
        Ok(self.read(point..point + 1)?[0].estimate.time)
    }
}

fn blocks(track: Range<u64>) -> impl DoubleEndedIterator<Item = Range<u64>> {
    (0..(track.end - track.start).div_ceil(BLOCK_POINTS)).map(move |number| {
        let start = track.start + number * BLOCK_POINTS;
        start..track.end.min(start + BLOCK_POINTS)
    })
}

/// Looks up times in one smoothed track. Any order will do, and a rising one is fastest.
pub(super) struct Finder<'a> {
    spool: &'a TrackSpool,
    track: Range<u64>,
    /// The track's first and last time.
    span: Option<[Time; 2]>,
    reach_mps: f64,
    block: Vec<Point>,
}

impl Finder<'_> {
    pub(super) fn at(&mut self, time: Time) -> io::Result<Found> {
        if !self.span.is_some_and(|[first, last]| (first..=last).contains(&time)) {
            return Ok(Found::Outside);
        }
        let held = self.block.first().zip(self.block.last());
        if !held.is_some_and(|(first, last)| (first.estimate.time..=last.estimate.time).contains(&time)) {
            self.load_from(time)?;
        }
        let index = self.block.partition_point(|point| point.estimate.time <= time).saturating_sub(1);
        Ok(match &self.block[index..] {
            [before, after, ..] if before.estimate.time < time => self.between(before, after, time),
            [point, ..] => Found::On { place: point.place(), depth_m: point.depth_m },
            [] => Found::Outside,
        })
    }

    /// Loads the block that begins at the last point no later than `time`.
    fn load_from(&mut self, time: Time) -> io::Result<()> {
        let Range { mut start, mut end } = self.track;
        while end - start > 1 {
            let middle = start.midpoint(end);
            if self.spool.time_of(middle)? <= time { start = middle } else { end = middle }
        }
        self.block = self.spool.read(start..self.track.end.min(start + BLOCK_POINTS))?;
        Ok(())
    }

    fn between(&self, before: &Point, after: &Point, time: Time) -> Found {
        let (from, to) = (&before.estimate, &after.estimate);
        let seconds = to.time - from.time;
        let share = (time - from.time) / seconds;
        let blend = |from: f64, to: f64| from + (to - from) * share;
        let (position, radius95_m) = (from.position.lerp(&to.position, share), blend(from.radius95_m, to.radius95_m));
        if seconds <= GAP_S {
            return Found::On { place: Place { position, radius95_m }, depth_m: blend(before.depth_m, after.depth_m) };
        }
        // No path between the two that keeps within the vehicle's speed strays further from the straight line.
        let path_m = (self.reach_mps * seconds).max((to.position - from.position).norm());
        Found::InGap(Place { position, radius95_m: radius95_m + 2.0 * path_m * share * (1.0 - share) })
    }
}
