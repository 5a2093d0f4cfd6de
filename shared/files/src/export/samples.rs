//! Puts samples in order of time, and keeps them in a temporary file.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::track::Place;

/// An instrument lags by 600 s at most, so a sample is logged after none that is more than this much later.
const MAX_DISORDER_S: f64 = 610.0;
/// The most that waiting samples may hold: enough for 20 channels that each arrive alone at 20 Hz. Beyond it the
/// earliest go at once, so that some may be out of order.
const MAX_WAITING_BYTES: usize = 64 << 20;
/// What one waiting sample costs besides its values.
const SAMPLE_BYTES: usize = 200;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Sample {
    pub(super) time: Time,
    /// The vehicle's estimate at the time, as it was then.
    pub(super) live: Option<Place>,
    pub(super) depth_m: Option<f64>,
    /// Each with its channel's number.
    pub(super) values: Vec<(u16, f64)>,
}

impl Sample {
    fn bytes_held(&self) -> usize {
        SAMPLE_BYTES + self.values.capacity() * size_of::<(u16, f64)>()
    }

    /// What is absent is written as NaN, which JSON cannot have given.
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let [north, east, radius] = self.live.map_or([f64::NAN; 3], |it| [it.position.x, it.position.y, it.radius95_m]);
        for number in [self.time.0, north, east, radius, self.depth_m.unwrap_or(f64::NAN), self.values.len() as f64] {
            out.write_all(&number.to_le_bytes())?;
        }
        self.values.iter().try_for_each(|(channel, value)| {
            out.write_all(&channel.to_le_bytes())?;
            out.write_all(&value.to_le_bytes())
        })
    }
}

pub(super) struct SampleWriter {
    file: BufWriter<File>,
    /// By their time in microseconds, and then in the order logged.
    waiting: BTreeMap<(i64, u64), Sample>,
    waiting_bytes: usize,
    count: u64,
}

impl SampleWriter {
    pub(super) fn new(file: File) -> Self {
        Self { file: BufWriter::new(file), waiting: BTreeMap::new(), waiting_bytes: 0, count: 0 }
    }

    pub(super) fn push(&mut self, sample: Sample) -> io::Result<()> {
        self.write_before(sample.time - MAX_DISORDER_S)?;
        self.waiting_bytes += sample.bytes_held();
        self.count += 1;
        self.waiting.insert(((sample.time.0 * 1e6).round() as i64, self.count), sample);
        Ok(())
    }

    /// Ends a trajectory, so that its samples are not sorted among those of the next.
    pub(super) fn drain(&mut self) -> io::Result<()> {
        self.write_before(Time(f64::INFINITY))
    }

    pub(super) fn finish(mut self) -> io::Result<File> {
        self.drain()?;
        Ok(self.file.into_inner()?)
    }

    fn write_before(&mut self, time: Time) -> io::Result<()> {
        while let Some(earliest) = self.waiting.first_entry()
            && (earliest.get().time < time || self.waiting_bytes > MAX_WAITING_BYTES)
        {
            let sample = earliest.remove();
            self.waiting_bytes -= sample.bytes_held();
            sample.write(&mut self.file)?;
        }
        Ok(())
    }
}

/// Reads a [`SampleWriter`]'s file from its start.
pub(super) struct SampleReader<'a> {
    file: BufReader<&'a File>,
    sample: Sample,
}

impl<'a> SampleReader<'a> {
    pub(super) fn new(mut file: &'a File) -> io::Result<Self> {
        file.rewind()?;
        Ok(Self { file: BufReader::new(file), sample: Sample::default() })
    }

    pub(super) fn read(&mut self) -> io::Result<&Sample> {
        let mut head = [[0; 8]; 6];
        self.file.read_exact(head.as_flattened_mut())?;
        let [time, north, east, radius95_m, depth_m, count] = head.map(f64::from_le_bytes);
        self.sample.time = Time(time);
        self.sample.live = north.is_finite().then(|| Place { position: Vec2::new(north, east), radius95_m });
        self.sample.depth_m = depth_m.is_finite().then_some(depth_m);
        self.sample.values.clear();
        for _ in 0..count as usize {
            let (mut channel, mut value) = ([0; 2], [0; 8]);
            self.file.read_exact(&mut channel)?;
            self.file.read_exact(&mut value)?;
            self.sample.values.push((u16::from_le_bytes(channel), f64::from_le_bytes(value)));
        }
        Ok(&self.sample)
    }
}
