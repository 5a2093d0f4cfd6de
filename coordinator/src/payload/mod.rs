//! The ship's end of the users' data: samples as they come, contacts, and the exchange of parcels.

mod contacts;

use std::collections::{BTreeMap, VecDeque};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_files::payload::station_name;
use shoal_protocol::acoustic::Station;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::{Level, Mission, VehicleId};
use shoal_protocol::payload::{Bundle, Content, Delivery, Item, Link, Notice, Outcome, Post, Readings};
use shoal_protocol::time::Time;

use crate::logbook::Logbook;
pub(crate) use contacts::KnownContact;

/// A reading may come by several ways, and twice. So many of each channel's are remembered for each vehicle.
const REMEMBERED: usize = 32;

/// The times of the last readings, with the values of those that were taken in the water.
type Recent = VecDeque<(Time, Option<f64>)>;

/// For the ship's archive.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Arrival {
    Sample(Sample),
    /// The start of a picture that is still coming.
    Glimpse {
        from: Station,
        content: Content,
    },
    /// A message of the ship's own.
    Queued {
        number: u32,
        id: Option<String>,
        to: Station,
        time: Time,
    },
    /// It is given again after a restart, unless it has been reported as archived.
    Delivery(Delivery),
}

/// One value of one channel, as it reached the ship.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Sample {
    /// When the water was met, with the instrument's lag taken out, to the second.
    pub time_s: f64,
    pub received_s: f64,
    pub vehicle: String,
    pub channel: String,
    /// To the channel's resolution. Null if it is out of range.
    pub value: Option<f64>,
    /// `below` or `above`, if it is.
    pub out_of_range: Option<String>,
    /// Where the vehicle believed itself to be. These five are null on deck.
    pub position: Option<[f64; 2]>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub depth_m: Option<f64>,
    pub radius95_m: Option<f64>,
    /// `radio` or `acoustic`.
    pub link: String,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Payloads {
    pub(crate) post: Post,
    pub(crate) contacts: Vec<KnownContact>,
    /// For each vehicle and channel.
    #[serde(skip)]
    readings: BTreeMap<(VehicleId, usize), Recent>,
    /// The time at work for which each channel has had no reading at all.
    #[serde(skip)]
    unheard_s: BTreeMap<usize, f64>,
    #[serde(skip)]
    pub(crate) arrivals: Vec<Arrival>,
}

impl Arrival {
    /// What it is reported as archived by, if it must be.
    pub fn serial(&self) -> Option<u32> {
        if let Self::Delivery(delivery) = self { Some(delivery.serial) } else { None }
    }
}

impl Payloads {
    pub(crate) fn new(mission: &Mission) -> Self {
        Self { post: Post::of_ship(mission), ..Self::default() }
    }

    /// Takes what a bundle has for the ship. Returns the vehicles that it has anything for.
    pub(crate) fn receive(
        &mut self,
        mission: &Mission,
        from: VehicleId,
        bytes: &[u8],
        by: (Link, Time),
        now: Time,
    ) -> Vec<VehicleId> {
        let items = Bundle::unpack(mission, now, bytes).unwrap_or_default();
        for item in items.iter().filter(|item| item.to() == Station::Ship) {
            if let Item::Readings(readings) = item {
                self.take_readings(mission, from, readings, by.0, now);
            }
            let from = Station::Vehicle(from);
            self.arrivals.extend(
                self.post.receive(mission, from, item, by, now).map(|content| Arrival::Glimpse { from, content }),
            );
        }
        addressees(&items)
    }

    fn take_readings(
        &mut self,
        mission: &Mission,
        from: VehicleId,
        Readings { stamp, levels }: &Readings,
        link: Link,
        now: Time,
    ) {
        let (place, earth) =
            (stamp.place, stamp.place.map(|place| LatLon::from_plane(place.position, mission.site.origin)));
        for &(index, level) in levels {
            let (channel, known) = (&mission.channels[index], self.readings.entry((from, index)).or_default());
            if known.iter().any(|(time, _)| *time == stamp.time) {
                continue;
            }
            // What an instrument reads on deck is no measure of the water.
            known.push_front((stamp.time, place.map(|_| channel.value(level))));
            known.truncate(REMEMBERED);
            let (value, out_of_range) = match level {
                Level::Below => (None, Some("below".to_owned())),
                Level::Above => (None, Some("above".to_owned())),
                Level::Steps(_) => (Some(channel.value(level)), None),
            };
            self.arrivals.push(Arrival::Sample(Sample {
                time_s: stamp.time.0,
                received_s: now.0,
                vehicle: mission.name_of(from).to_owned(),
                channel: channel.name.clone(),
                value,
                out_of_range,
                position: place.map(|place| place.position.into()),
                lat: earth.map(|earth| earth.lat),
                lon: earth.map(|earth| earth.lon),
                depth_m: place.map(|place| place.depth_m),
                radius95_m: place.map(|place| place.radius95_m),
                link: if link == Link::Radio { "radio" } else { "acoustic" }.to_owned(),
            }));
        }
    }

    /// One vehicle's latest value of each channel, as a condition sees it. Its frames are `period_s` apart.
    pub(crate) fn values<'a>(
        &self,
        mission: &'a Mission,
        vehicle: VehicleId,
        period_s: f64,
        now: Time,
    ) -> Vec<(&'a str, f64)> {
        let value = |index: usize| {
            let (time, value) = self.readings.get(&(vehicle, index))?.iter().max_by(|a, b| a.0.0.total_cmp(&b.0.0))?;
            value.filter(|_| now - *time < mission.channels[index].life_s(period_s))
        };
        mission
            .channels
            .iter()
            .enumerate()
            .map(|(index, channel)| (channel.name.as_str(), value(index).unwrap_or(f64::NAN)))
            .collect()
    }

    /// Counts `dt` of work, and raises the alarm for a channel that nobody measures, as when its name is misspelt.
    pub(crate) fn note_work(&mut self, mission: &Mission, period_s: f64, dt: f64, now: Time, log: &mut Logbook) {
        for (index, channel) in mission.channels.iter().enumerate().filter(|(_, channel)| channel.is_sent()) {
            let (unheard_s, limit_s) = (self.unheard_s.entry(index).or_default(), channel.life_s(period_s));
            *unheard_s += dt;
            if (0.0..dt).contains(&(*unheard_s - limit_s)) && self.readings.keys().all(|(_, other)| *other != index) {
                let text = format!(
                    "no {} has come in {limit_s:.0} s of work. See that a payload sends that very name",
                    channel.name
                );
                log.alarm(now, text);
            }
        }
    }

    /// Moves on whatever has been delivered: contacts to their list, and the rest to the archive.
    pub(crate) fn review(&mut self, mission: &Mission, now: Time, log: &mut Logbook) {
        for delivery in self.post.take_deliveries(now) {
            match &delivery.notice {
                Notice::Received { from, content: Content::Contact(contact) } => {
                    let name = station_name(mission, *from);
                    match contacts::merge(&mut self.contacts, mission, name, contact.clone()) {
                        Some(number) if number > contacts::MAX_CONTACTS => {
                            log.note(now, "contact", format!("{name} reports a contact, but the list is full"))
                        }
                        Some(number) => {
                            log.note(now, "contact", format!("{name} reports contact {number}: {:?}", contact.label))
                        }
                        None => {}
                    }
                    self.post.note_taken(&[delivery.serial]);
                    continue;
                }
                Notice::Receipt(receipt) if receipt.outcome != Outcome::Delivered => {
                    let (kind, number, to) = (&receipt.kind, receipt.number, station_name(mission, receipt.to));
                    log.note(now, "message", format!("{kind} {number} for {to} has run out of time unacknowledged"));
                }
                _ => {}
            }
            self.arrivals.push(Arrival::Delivery(delivery));
        }
        self.post.take_alarm().into_iter().for_each(|text| log.alarm(now, format!("the ship {text}. See its disk")));
    }
}

pub(crate) fn addressees(items: &[Item]) -> Vec<VehicleId> {
    let mut ids: Vec<VehicleId> =
        items.iter().filter_map(|item| if let Station::Vehicle(id) = item.to() { Some(id) } else { None }).collect();
    ids.sort();
    ids.dedup();
    ids
}
