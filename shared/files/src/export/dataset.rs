//! What a set of logs comes to: trajectories of rows, each a sample joined to its place on the smoothed track.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::ops::Range;

use shoal_protocol::geodesy::LatLon;
use shoal_protocol::time::Time;

use super::samples::{Sample, SampleReader};
use super::track::{Found, Place, TrackSpool};

/// September 2001. A smaller time is no date: it counts from a rehearsal's start, or is of a clock that was never set.
const EARLIEST_DATE: Time = Time(1e9);
/// The speed over the ground that is allowed to a vehicle whose mission is lost: more than any built-in model's.
const UNKNOWN_REACH_MPS: f64 = 5.0;

/// One vehicle's rows, for as long as its origin stays the same and its clock runs forwards.
#[derive(Clone, Debug)]
pub struct Trajectory {
    pub vehicle: String,
    /// `None` if no mission could be read from its log.
    pub origin: Option<LatLon>,
    /// If it has none, its rows are the points of its track that are in the water.
    pub samples: u64,
    pub(super) afloat_points: u64,
    pub(super) track: Range<u64>,
    pub(super) reach_mps: f64,
    /// Of any sample or point.
    pub(super) latest: Time,
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Row<'a> {
    pub trajectory: &'a Trajectory,
    pub time: Time,
    /// `None` if the vehicle did not know where it was.
    pub place: Option<Place>,
    pub depth_m: Option<f64>,
    /// One for each of [`Dataset::channels`].
    pub values: &'a [Option<f64>],
}

pub struct Dataset {
    trajectories: Vec<Trajectory>,
    channels: Vec<String>,
    /// For each channel's number in the spool, its index in `channels`.
    columns: Vec<usize>,
    tracks: TrackSpool,
    samples: File,
    warnings: Vec<String>,
}

impl Trajectory {
    pub(super) fn new(vehicle: &str) -> Self {
        Self {
            vehicle: vehicle.to_owned(),
            origin: None,
            samples: 0,
            afloat_points: 0,
            track: 0..0,
            reach_mps: UNKNOWN_REACH_MPS,
            latest: Time::LONG_AGO,
        }
    }

    /// An empty one, of the same vehicle and site.
    pub(super) fn sequel(&self) -> Self {
        Self { origin: self.origin, reach_mps: self.reach_mps, ..Self::new(&self.vehicle) }
    }

    pub fn rows(&self) -> u64 {
        if self.samples > 0 { self.samples } else { self.afloat_points }
    }

    pub(super) fn has_dates(&self) -> bool {
        self.latest >= EARLIEST_DATE
    }
}

impl Row<'_> {
    pub fn lat_lon(&self) -> Option<LatLon> {
        let place = LatLon::from_plane(self.place?.position, self.trajectory.origin?);
        (place.lat.is_finite() && place.lon.is_finite()).then_some(place)
    }

    /// Seconds since 1970. `None` in a rehearsal, which has no date.
    pub fn unix_s(&self) -> Option<f64> {
        (self.time >= EARLIEST_DATE).then_some(self.time.0)
    }
}

impl Dataset {
    /// `trajectories` are in the order of the spools, with each vehicle's together.
    pub(super) fn new(
        mut trajectories: Vec<Trajectory>,
        numbers: BTreeMap<String, u16>,
        tracks: TrackSpool,
        samples: File,
        mut warnings: Vec<String>,
    ) -> Self {
        let mut columns = vec![0; numbers.len()];
        numbers.values().enumerate().for_each(|(column, number)| columns[usize::from(*number)] = column);
        warnings.extend(trajectories.chunk_by(|a, b| a.vehicle == b.vehicle).filter_map(remark));
        trajectories.retain(|trajectory| trajectory.rows() > 0);
        let mut origins = trajectories.iter().filter_map(|trajectory| trajectory.origin);
        if origins.next().is_some_and(|first| origins.any(|other| other != first)) {
            warnings.push("the missions' origins differ: north_m and east_m are from each row's own".to_owned());
        }
        Self { trajectories, channels: numbers.into_keys().collect(), columns, tracks, samples, warnings }
    }

    /// Those that have rows, by vehicle.
    pub fn trajectories(&self) -> &[Trajectory] {
        &self.trajectories
    }

    /// Sorted.
    pub fn channels(&self) -> &[String] {
        &self.channels
    }

    /// What was passed over, damaged or missing.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Visits each trajectory's rows in order of time. `visit` must not itself walk this dataset.
    pub fn for_each(&self, mut visit: impl FnMut(&Row) -> io::Result<()>) -> io::Result<()> {
        let (mut samples, mut values) = (SampleReader::new(&self.samples)?, vec![None; self.channels.len()]);
        for trajectory in &self.trajectories {
            let mut finder = self.tracks.finder(trajectory.track.clone(), trajectory.reach_mps)?;
            for _ in 0..trajectory.samples {
                let sample = samples.read()?;
                let (place, depth_m) = locate(sample, finder.at(sample.time)?);
                sample
                    .values
                    .iter()
                    .for_each(|&(number, value)| values[self.columns[usize::from(number)]] = Some(value));
                visit(&Row { trajectory, time: sample.time, place, depth_m, values: &values })?;
                values.fill(None);
            }
            if trajectory.samples == 0 {
                self.tracks.for_each(trajectory.track.clone(), |point| {
                    let (time, place, depth_m) = (point.estimate.time, Some(point.place()), Some(point.depth_m));
                    if point.is_afloat {
                        visit(&Row { trajectory, time, place, depth_m, values: &values })
                    } else {
                        Ok(())
                    }
                })?;
            }
        }
        Ok(())
    }
}

/// A sample's place and depth. Where the track has nothing better, they are those that the sample was logged with.
fn locate(sample: &Sample, found: Found) -> (Option<Place>, Option<f64>) {
    match found {
        Found::On { place, depth_m } => (Some(place), sample.depth_m.or(Some(depth_m))),
        Found::InGap(place) => {
            (sample.live.filter(|it| it.radius95_m < place.radius95_m).or(Some(place)), sample.depth_m)
        }
        Found::Outside => (sample.live, sample.depth_m),
    }
}

/// Whatever would surprise a user about one vehicle's trajectories.
fn remark(all: &[Trajectory]) -> Option<String> {
    let (vehicle, exported) = (&all.first()?.vehicle, || all.iter().filter(|trajectory| trajectory.rows() > 0));
    match exported().count() {
        0 => Some(format!("{vehicle} has no samples, and no track in the water")),
        _ if exported().any(|trajectory| trajectory.origin.is_none()) => {
            Some(format!("no mission can be read from a log of {vehicle}, so those rows have no lat and lon"))
        }
        1 => None,
        count => Some(format!(
            "{vehicle} has {count} trajectories, one after another: its logs are in several folders, its origin \
             changed, or its clock went back"
        )),
    }
}
