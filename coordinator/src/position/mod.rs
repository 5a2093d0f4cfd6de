//! The ship's position and heading, and the vessels round it, from NMEA 0183 or gpsd.

mod ais;
mod gpsd;
mod sentences;

use shoal_io::port::text::Lines;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::MAX_DISTANCE_M;
use shoal_protocol::plane::{Pose, Vec2, along};
use shoal_protocol::time::Time;

use crate::io::{ShipFix, VesselReport};

/// An instrument's reading expires after this long, and another instrument may then take over.
const FRESH_S: f64 = 5.0;
/// If no instrument reports velocity, it is computed from positions at least this far apart in time.
const BASELINE_S: f64 = 5.0;
/// Faster than any ship that launches vehicles.
const MAX_SPEED_MPS: f64 = 30.0;

/// The contents of one NMEA sentence or gpsd report.
#[derive(Debug, Default, PartialEq)]
struct Reading {
    /// Identifies the instrument: an NMEA talker and sentence type, such as `GPRMC`, or gpsd's device.
    source: String,
    place: Option<LatLon>,
    /// The receiver says that its position is estimated, entered by hand or simulated.
    unmeasured: bool,
    velocity: Option<Vec2>,
    true_heading: Option<f64>,
    /// Used only without a true heading. It needs the magnetic variation, which may come in another sentence.
    magnetic_heading: Option<f64>,
    /// Magnetic variation, positive to the east.
    variation: Option<f64>,
}

/// The velocity for a speed and a course over ground. A receiver at rest gives no course, so a low speed without one
/// counts as zero.
fn velocity(speed_mps: Option<f64>, course_deg: Option<f64>) -> Option<Vec2> {
    let speed_mps = speed_mps.filter(|speed| (0.0..MAX_SPEED_MPS).contains(speed))?;
    let course = course_deg.filter(|course| course.is_finite()).map(|course| along(course.to_radians()) * speed_mps);
    course.or((speed_mps < 0.3).then(Vec2::zeros))
}

/// A quantity that several instruments may report, taken from just one of them until that falls silent. This stops the
/// ship's position from jumping between their antennas.
struct Followed<T>(Option<(String, Time, T)>);

impl<T: Copy> Followed<T> {
    fn get(&self, now: Time) -> Option<T> {
        self.0.as_ref().filter(|(_, at, _)| (now - *at).abs() < FRESH_S).map(|(.., value)| *value)
    }

    /// Accepts and returns the value if it is from the instrument being followed, or if there is no fresh value.
    fn offer(&mut self, now: Time, source: &str, value: Option<T>) -> Option<T> {
        let welcome = self.get(now).is_none() || self.0.as_ref().is_some_and(|(followed, ..)| followed == source);
        let value = value.filter(|_| welcome)?;
        self.0 = Some((source.to_owned(), now, value));
        Some(value)
    }
}

#[cfg(fuzzing)]
pub fn fuzz<'a>(reads: impl Iterator<Item = (Time, &'a [u8])>) -> Vec<ShipFix> {
    let mut position = ShipPosition::new(LatLon { lat: 60.0, lon: 24.0 }, [-5.0, 2.0]);
    reads.filter_map(|(now, bytes)| position.receive(now, bytes)).collect()
}

pub(crate) struct ShipPosition {
    origin: LatLon,
    /// Where vehicles are launched and recovered: metres forward and to starboard of the antenna.
    station_m: [f64; 2],
    lines: Lines,
    place: Followed<LatLon>,
    velocity: Followed<Vec2>,
    true_heading: Followed<f64>,
    magnetic_heading: Followed<f64>,
    variation: Followed<f64>,
    /// A recent time and position, and the velocity made good from the previous such position.
    baseline: Option<(Time, Vec2, Vec2)>,
    /// When an NMEA sentence (index 0) and a gpsd report (index 1) last marked the position as not measured.
    disowned: [Time; 2],
    ais: ais::Receiver,
    /// What the last bytes told of other vessels.
    pub(crate) vessels: Vec<VesselReport>,
}

impl ShipPosition {
    /// Asks gpsd for its JSON reports and for the raw NMEA sentences too. Its reports alone (in gpsd 3.22) omit every
    /// heading, and treat a simulated RMC as a fix.
    pub(crate) const WATCH: &[u8] = b"?WATCH={\"enable\":true,\"json\":true,\"nmea\":true}\n";

    pub(crate) fn new(origin: LatLon, station_m: [f64; 2]) -> Self {
        Self {
            origin,
            station_m,
            lines: Lines::default(),
            place: Followed(None),
            velocity: Followed(None),
            true_heading: Followed(None),
            magnetic_heading: Followed(None),
            variation: Followed(None),
            baseline: None,
            disowned: [Time::LONG_AGO; 2],
            ais: ais::Receiver::default(),
            vessels: Vec::new(),
        }
    }

    /// The latest fix in these bytes.
    pub(crate) fn receive(&mut self, now: Time, bytes: &[u8]) -> Option<ShipFix> {
        let mut latest = None;
        self.vessels.clear();
        for line in self.lines.add(bytes) {
            self.vessels.extend(self.ais.read(&line, self.origin));
            let is_report = line.starts_with('{');
            let Some(mut reading) = (if is_report { gpsd::read(&line) } else { sentences::read(&line) }) else {
                continue;
            };
            // gpsd gives each position as both JSON and NMEA, and only one of them may show that it was not measured.
            // So a position in one form is dropped if the other form has just marked one that way.
            if reading.unmeasured {
                self.disowned[usize::from(is_report)] = now;
            }
            reading.place.take_if(|_| now - self.disowned[usize::from(!is_report)] < FRESH_S);
            latest = self.take(now, &reading).or(latest);
        }
        latest
    }

    pub(crate) fn fault(&self, now: Time) -> Option<String> {
        let text = match self.place.get(now) {
            None => "it gives no fix",
            Some(place) if place.chord_m(self.origin) > MAX_DISTANCE_M => "it is far from the site. See [site] origin",
            Some(_) if self.station_m != [0.0; 2] && self.heading(now).is_none() => {
                "it gives no heading, so vehicles come to the antenna instead of the launching station"
            }
            Some(_) => return None,
        };
        Some(text.to_owned())
    }

    fn heading(&self, now: Time) -> Option<f64> {
        self.true_heading.get(now).or_else(|| Some(self.magnetic_heading.get(now)? + self.variation.get(now)?))
    }

    fn take(&mut self, now: Time, reading: &Reading) -> Option<ShipFix> {
        let angle = |degrees: Option<f64>| degrees.filter(|degrees| degrees.abs() <= 720.0).map(f64::to_radians);
        self.velocity.offer(now, &reading.source, reading.velocity);
        self.true_heading.offer(now, &reading.source, angle(reading.true_heading));
        self.magnetic_heading.offer(now, &reading.source, angle(reading.magnetic_heading));
        self.variation.offer(now, &reading.source, angle(reading.variation));
        let place = reading.place.filter(|place| place.lat.abs() <= 90.0 && place.lon.abs() <= 180.0);
        let place = self.place.offer(now, &reading.source, place)?;
        let antenna = (place.chord_m(self.origin) <= MAX_DISTANCE_M).then(|| place.to_plane(self.origin))?;
        let (.., made_good) = *self.baseline.insert(match self.baseline {
            Some(recent) if (now - recent.0).abs() < BASELINE_S => recent,
            Some((then, there, _)) => (now, antenna, ((antenna - there) / (now - then)).cap_magnitude(MAX_SPEED_MPS)),
            None => (now, antenna, Vec2::zeros()),
        });
        let (heading, [forward_m, starboard_m]) = (self.heading(now), self.station_m);
        let station = heading.map(|heading| Pose { position: antenna, heading }.offset(forward_m, starboard_m));
        Some(ShipFix {
            position: station.unwrap_or(antenna),
            velocity: self.velocity.get(now).unwrap_or(made_good),
            heading,
        })
    }
}

#[cfg(test)]
mod tests;
