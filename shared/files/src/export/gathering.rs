//! The one pass over the logs, which spools their tracks and samples and notes what is missing from them.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use shoal_protocol::message::Phase;
use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;

use super::dataset::{Dataset, Trajectory};
use super::samples::{Sample, SampleWriter};
use super::smoothing::{Estimate, Trend};
use super::sources::{self, Source};
use super::track::{Place, Point, TrackSpool};
use crate::log::{Ending, Entry, Reader, Start, Topic};

/// Every row has room for every channel, so a payload that invents names must not make them without end.
const MAX_CHANNELS: usize = 4096;
const MAX_NAME_CHARACTERS: usize = 64;
/// Beyond any time, distance or speed that a log can truly hold.
const LARGEST: f64 = 1e11;

/// As much of a `/belief` message as a track needs. Every release has written these.
#[derive(Deserialize)]
struct LoggedBelief {
    time_s: Time,
    position: Vec2,
    velocity: Vec2,
    radius95_m: f64,
    depth_m: f64,
    phase: String,
}

#[derive(Deserialize)]
struct LoggedSample {
    time_s: Time,
    north_m: Option<f64>,
    east_m: Option<f64>,
    depth_m: Option<f64>,
    radius95_m: Option<f64>,
    values: BTreeMap<String, Option<f64>>,
}

/// Reads these log files, and the parts that restarts began after them, and smooths each vehicle's track.
///
/// The temporary files go in the folder `scratch`. They have no names, so they vanish with the dataset or the process.
pub fn smoothed_samples(logs: &[PathBuf], scratch: &Path) -> Result<Dataset, Problem> {
    let mut warnings = Vec::new();
    let sources = sources::choose(logs, &mut warnings)?;
    let unwritable = |error: io::Error| {
        let text = format!("cannot keep temporary files here: {error}. Free some space, or choose another place.");
        Problem::new(scratch.display(), None, text)
    };
    let mut gathering = Gathering::new(scratch, warnings).map_err(unwritable)?;
    for parts in sources.chunk_by(|a, b| (&a.vehicle, &a.folder) == (&b.vehicle, &b.folder)) {
        gathering.begin(Trajectory::new(&parts[0].vehicle)).map_err(unwritable)?;
        for source in parts {
            gathering.read(source, unwritable)?;
        }
    }
    gathering.finish().map_err(unwritable)
}

struct Gathering {
    tracks: TrackSpool,
    samples: SampleWriter,
    /// Each name's number, in the order first seen.
    channels: BTreeMap<String, u16>,
    finished: Vec<Trajectory>,
    current: Trajectory,
    /// The current trajectory's latest point.
    latest: Option<Point>,
    losses: Losses,
    warnings: Vec<String>,
}

/// What could not be taken from the file that is being read.
#[derive(Default)]
struct Losses {
    unreadable: u64,
    /// Values of channels beyond the limits on their number and their names.
    refused_values: u64,
    samples: Missing,
    beliefs: Missing,
}

/// The messages of one topic that their sequence numbers show to be missing.
#[derive(Default)]
struct Missing {
    expected: u32,
    count: u64,
    last_seen: Option<Time>,
    /// From the message before the first that is missing, to the one after the last.
    span: Option<[Time; 2]>,
}

impl Gathering {
    fn new(scratch: &Path, warnings: Vec<String>) -> io::Result<Self> {
        Ok(Self {
            tracks: TrackSpool::new(tempfile::tempfile_in(scratch)?),
            samples: SampleWriter::new(tempfile::tempfile_in(scratch)?),
            channels: BTreeMap::new(),
            finished: Vec::new(),
            current: Trajectory::new(""),
            latest: None,
            losses: Losses::default(),
            warnings,
        })
    }

    fn read(&mut self, source: &Source, unwritable: impl Fn(io::Error) -> Problem) -> Result<(), Problem> {
        let (mut reader, mut read_to) = (Reader::open(&source.path)?, None);
        while let Some(entry) = reader.next_past_damage() {
            let entry = entry?;
            read_to = Some(entry.time);
            self.take(&entry).map_err(&unwritable)?;
        }
        let place = read_to.map_or("before its first message".to_owned(), |time| format!("after {:.1} s", time.0));
        let ending = match reader.ending() {
            Some(Ending::Cut) => Some(format!("is cut short {place}, and the rest is missing")),
            Some(Ending::Damaged(why)) => Some(format!("is damaged {place} ({why}), and the rest is missing")),
            _ => None,
        };
        let skipped = reader.has_skipped().then(|| "is damaged in places, which were passed over".to_owned());
        let texts = skipped.into_iter().chain(std::mem::take(&mut self.losses).texts()).chain(ending);
        self.warnings.extend(texts.map(|text| format!("{} {text}", source.path.display())));
        Ok(())
    }

    fn take(&mut self, entry: &Entry) -> io::Result<()> {
        match entry.topic {
            Topic::Start if entry.parse().is_ok_and(|start: Start| !start.resumed) => self.follow_clock(entry.time),
            Topic::Mission => self.take_mission(entry),
            Topic::Belief => self.take_belief(entry),
            Topic::Samples => self.take_sample(entry),
            _ => Ok(()),
        }
    }

    fn take_mission(&mut self, entry: &Entry) -> io::Result<()> {
        let Some(mission) = entry.mission().ok().filter(|mission| mission.check().is_ok()) else {
            self.losses.unreadable += 1;
            return Ok(());
        };
        let origin = mission.site.origin;
        if self.current.origin.is_some_and(|before| before != origin) {
            self.begin(self.current.sequel())?;
        }
        let top_speed_mps = mission.find(&self.current.vehicle).map(|id| mission.model_of(id).top_speed_mps);
        self.current.reach_mps = top_speed_mps.map_or(self.current.reach_mps, |it| it + mission.site.current_mps);
        self.current.origin = Some(origin);
        Ok(())
    }

    fn take_belief(&mut self, entry: &Entry) -> io::Result<()> {
        self.losses.beliefs.note(entry);
        let is_sound = |it: &LoggedBelief| {
            is_sane([it.time_s.0, it.position.norm(), it.velocity.norm(), it.radius95_m, it.depth_m].map(Some))
        };
        let Some(belief) = serde_json::from_slice(entry.json()).ok().filter(is_sound) else {
            self.losses.unreadable += 1;
            return Ok(());
        };
        let LoggedBelief { time_s: time, position, velocity, radius95_m, depth_m, phase } = belief;
        if self.latest.is_some_and(|latest| latest.estimate.time == time) {
            return Ok(());
        }
        self.follow_clock(time)?;
        let estimate = Estimate { time, position, velocity, radius95_m };
        let trend = self.latest.map_or(Trend::at_first(&estimate), |last| last.trend.then(&last.estimate, &estimate));
        let is_afloat = phase != Phase::Deck.name() && phase != Phase::Recovered.name();
        self.current.afloat_points += u64::from(is_afloat);
        self.tracks.push(*self.latest.insert(Point { estimate, trend, depth_m, is_afloat }))
    }

    fn take_sample(&mut self, entry: &Entry) -> io::Result<()> {
        self.losses.samples.note(entry);
        let is_sound =
            |it: &LoggedSample| is_sane([Some(it.time_s.0), it.north_m, it.east_m, it.depth_m, it.radius95_m]);
        let Some(logged) = serde_json::from_slice(entry.json()).ok().filter(is_sound) else {
            self.losses.unreadable += 1;
            return Ok(());
        };
        let position = logged.north_m.zip(logged.east_m).map(|(north, east)| Vec2::new(north, east));
        let live = position.zip(logged.radius95_m).map(|(position, radius95_m)| Place { position, radius95_m });
        let mut values = Vec::with_capacity(logged.values.len());
        for (name, value) in logged.values.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            match self.channel_of(name) {
                Some(channel) => values.push((channel, value)),
                None => self.losses.refused_values += 1,
            }
        }
        self.current.samples += 1;
        self.current.latest = self.current.latest.max(logged.time_s);
        self.samples.push(Sample { time: logged.time_s, live, depth_m: logged.depth_m, values })
    }

    fn channel_of(&mut self, name: String) -> Option<u16> {
        let count = self.channels.len();
        let has_room = count < MAX_CHANNELS && name.chars().count() <= MAX_NAME_CHARACTERS;
        if has_room {
            Some(*self.channels.entry(name).or_insert(count as u16))
        } else {
            self.channels.get(&name).copied()
        }
    }

    /// A track's time only rises. So a clock that was set back, or another rehearsal, begins another trajectory.
    fn follow_clock(&mut self, now: Time) -> io::Result<()> {
        let went_back = self.latest.is_some_and(|latest| now < latest.estimate.time);
        if went_back { self.begin(self.current.sequel()) } else { Ok(()) }
    }

    /// Finishes the current trajectory, and makes `next` current.
    fn begin(&mut self, next: Trajectory) -> io::Result<()> {
        let mut done = std::mem::replace(&mut self.current, next);
        done.track.end = self.tracks.count();
        self.current.track = done.track.end..done.track.end;
        done.latest = self.latest.take().map_or(done.latest, |point| point.estimate.time.max(done.latest));
        self.tracks.smooth(done.track.clone())?;
        self.finished.push(done);
        self.samples.drain()
    }

    fn finish(mut self) -> io::Result<Dataset> {
        self.begin(Trajectory::new(""))?;
        self.finished.retain(|trajectory| !trajectory.vehicle.is_empty() || trajectory.rows() > 0);
        Ok(Dataset::new(self.finished, self.channels, self.tracks, self.samples.finish()?, self.warnings))
    }
}

fn is_sane(numbers: [Option<f64>; 5]) -> bool {
    numbers.into_iter().flatten().all(|number| number.abs() < LARGEST)
}

impl Losses {
    fn texts(self) -> impl Iterator<Item = String> {
        let Self { unreadable, refused_values, samples, beliefs } = self;
        let refused = format!(
            "has {refused_values} values that are left out: an export holds {MAX_CHANNELS} channels, with names of up \
             to {MAX_NAME_CHARACTERS} characters"
        );
        let unread = format!("has {unreadable} messages that this release cannot read");
        let (refused, unread) = ((refused_values > 0).then_some(refused), (unreadable > 0).then_some(unread));
        [samples.text("samples"), beliefs.text("positions"), unread, refused].into_iter().flatten()
    }
}

impl Missing {
    fn note(&mut self, entry: &Entry) {
        if entry.sequence > self.expected {
            self.count += u64::from(entry.sequence - self.expected);
            self.span.get_or_insert([self.last_seen.unwrap_or(Time::LONG_AGO); 2])[1] = entry.time;
        }
        (self.expected, self.last_seen) = (entry.sequence.wrapping_add(1), Some(entry.time));
    }

    fn text(&self, what: &str) -> Option<String> {
        let [from, to] = self.span?;
        let from = if from == Time::LONG_AGO { "its start".to_owned() } else { format!("{:.1} s", from.0) };
        Some(format!("has lost {} {what}, between {from} and {:.1} s", self.count, to.0))
    }
}
