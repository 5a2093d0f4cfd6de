//! `report.html`: a thinned copy of a mission is gathered as it goes, and written into a page that needs nothing else.

mod export;
mod logs;
mod page;
mod plot;
mod track;
mod traffic;

use std::collections::BTreeMap;

use serde::Serialize;
use shoal_protocol::message::Event;
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::capsule::Capsule;
pub use logs::{Debrief, debrief};
pub(crate) use plot::Plot;
pub(crate) use track::Fix;
use track::{Series, Track};
use traffic::Traffic;

/// The whole fleet's share of samples: about 2.5 MB of the page.
const MAX_SAMPLES: usize = 40_000;
/// More than a screen has pixels across.
const MAX_SAMPLES_EACH: usize = 2400;
/// The channels that can be shown, and the whole fleet's share of values for each.
const MAX_CHANNELS: usize = 32;
const MAX_VALUES: usize = 4000;
/// Each vehicle's routine events stop being kept at the first count, and all but alarms at the second.
const MAX_EVENTS: [usize; 3] = [2000, 4000, 5000];

#[derive(Serialize)]
pub(crate) struct ReportData {
    name: String,
    min_separation_m: f64,
    /// The clock's reading at the story's time 0.
    began_s: Time,
    end_s: Time,
    vehicles: Vec<Track>,
    ship: Series<(f32, f32, f32)>,
    /// For each channel, each vehicle's times and values.
    channels: BTreeMap<String, Vec<Series<(f32, f32)>>>,
    traffic: Traffic,
    events: Vec<Event>,
    events_left_out: usize,
    /// What is missing from it.
    warnings: Vec<String>,
    pub(crate) obstacles: Vec<Capsule>,
    /// Sections that are drawn already.
    #[serde(skip)]
    pub(crate) annex: String,
}

impl ReportData {
    pub(crate) fn new(mission: &Mission) -> Self {
        let most = (MAX_SAMPLES / mission.vehicles.len().max(1)).min(MAX_SAMPLES_EACH);
        Self {
            name: mission.name.clone(),
            min_separation_m: mission.min_separation_m,
            began_s: Time(0.0),
            end_s: Time(0.0),
            vehicles: mission.ids().map(|id| Track::new(mission.name_of(id), most)).collect(),
            ship: Series::new(most),
            channels: BTreeMap::new(),
            traffic: Traffic::new(mission.vehicles.len()),
            events: Vec::new(),
            events_left_out: 0,
            warnings: Vec::new(),
            obstacles: Vec::new(),
            annex: String::new(),
        }
    }

    pub(crate) fn ship(&mut self, now: Time, position: Vec2) {
        self.ship.add((rounded(now.0, 1), rounded(position.x, 1), rounded(position.y, 1)));
    }

    pub(crate) fn fix(&mut self, now: Time, vehicle: VehicleId, fix: &Fix) {
        if let Some(track) = self.vehicles.get_mut(vehicle.index()) {
            self.end_s = self.end_s.max(now);
            track.add(now, fix);
        }
    }

    /// A reading of one of the users' channels, in the water.
    pub(crate) fn sample(&mut self, time: Time, vehicle: VehicleId, channel: &str, value: f64) {
        let vehicles = self.vehicles.len();
        if !self.channels.contains_key(channel) && self.channels.len() < MAX_CHANNELS {
            self.channels.insert(
                channel.to_owned(),
                (0..vehicles).map(|_| Series::new((MAX_VALUES / vehicles).max(64))).collect(),
            );
        }
        let (series, time_s) =
            (self.channels.get_mut(channel).and_then(|all| all.get_mut(vehicle.index())), rounded(time.0, 1));
        if let Some(series) = series.filter(|series| series.moments().last().is_none_or(|(last_s, _)| *last_s < time_s))
        {
            series.add((time_s, value.clamp(f32::MIN.into(), f32::MAX.into()) as f32));
        }
    }

    /// Stations are numbered as the vehicles are, with the ship last. Telling of a frame again is harmless.
    pub(crate) fn frame(&mut self, sent: Time, sender: usize, airtime_s: f64) {
        self.traffic.frame(sent, sender, airtime_s);
    }

    /// What became of a frame at one receiver: nothing, or why it was lost.
    pub(crate) fn reception(&mut self, at: Time, receiver: usize, lost: Option<&'static str>) {
        self.traffic.reception(at, receiver, lost);
    }

    pub(crate) fn event(&mut self, event: &Event) {
        let rank = match event.kind.as_str() {
            "phase" | "job" | "avoidance" => 0,
            Event::ALARM | "fault" => 2,
            _ => 1,
        };
        self.end_s = self.end_s.max(event.time_s);
        if self.events.len() < MAX_EVENTS[rank] {
            self.events.push(event.clone());
        } else {
            self.events_left_out += 1;
        }
    }
}

/// Single precision prints short, and still holds a decimetre at the furthest that a mission may reach.
fn rounded(value: f64, decimals: i32) -> f32 {
    let scale = 10f64.powi(decimals);
    ((value * scale).round() / scale) as f32
}
