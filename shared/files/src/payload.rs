//! The JSON lines of the payload port, which `docs/payloads.md` describes: what a payload program may say, and what it is told.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use shoal_protocol::acoustic::Station;
use shoal_protocol::flaw::suggest;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::{MAX_CHANNEL_NAME_CHARS, Mission};
use shoal_protocol::payload::{Content, Delivery, MAX_LABEL_BYTES, MAX_PICTURE_BYTES, Notice, Stamp, Terms};
use shoal_protocol::plane::Vec2;

use crate::places::Point;

pub const FORMAT: u32 = 1;
/// A message of the greatest size takes 5.5 kB.
pub const MAX_LINE_BYTES: usize = 16_384;
/// How long before its line a sample may have been taken, lag included. A log is out of order by no more.
pub const MAX_AGE_S: f64 = 600.0;
const MAX_VALUES: usize = 256;
/// What messages call the coordinator.
const SHIP: &str = "ship";

/// Café's pictures took about this many bytes.
pub const PICTURE_BYTES: usize = 440;
const MIN_PICTURE_BYTES: usize = 32;
/// The default priority and lifetime of each kind of parcel.
const MESSAGE_TERMS: (u8, f64) = (5, 600.0);
const PICTURE_TERMS: (u8, f64) = (3, 1800.0);
const CONTACT_TERMS: (u8, f64) = (7, 3600.0);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Line {
    format: Option<u32>,
    samples: Option<Map<String, Value>>,
    send: Option<Letter>,
    picture: Option<String>,
    contact: Option<Found>,
    /// Of the samples, the picture or the contact.
    #[serde(default)]
    age_s: f64,
    /// Of the picture.
    bytes: Option<usize>,
    region: Option<[u32; 4]>,
    /// Of the picture or the contact.
    priority: Option<u8>,
    lifetime_s: Option<f64>,
    id: Option<String>,
}

/// A message to be sent.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Letter {
    /// A vehicle's name, or `ship`.
    pub to: String,
    /// Up to 4,096 bytes.
    base64: Option<String>,
    /// Instead: text, which is sent as UTF-8.
    text: Option<String>,
    /// From 0 to 9, and the higher goes first. Defaults to 5.
    priority: Option<u8>,
    /// How long it is tried for. Defaults to 600.
    lifetime_s: Option<f64>,
    /// Text of your choice, which its receipt bears. A second message with the same is not sent.
    pub id: Option<String>,
}

/// Something that a payload has found. Whatever it leaves out is the vehicle's own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Found {
    #[serde(default)]
    pub label: String,
    pub confidence: Option<f64>,
    pub lat: Option<f64>,
    pub lon: Option<f64>,
    pub north_m: Option<f64>,
    pub east_m: Option<f64>,
    pub depth_m: Option<f64>,
    pub radius95_m: Option<f64>,
}

/// A picture that is to be encoded.
pub struct PictureFile<'a> {
    pub path: &'a str,
    pub bytes: usize,
    /// In the file's pixels: its left, top, width and height.
    pub region: Option<[u32; 4]>,
}

/// What an agent's core is asked. `age_s` counts back from its last sample of the sensors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    Samples {
        age_s: f64,
        values: Vec<(String, f64)>,
    },
    /// Each is answered.
    Send {
        age_s: f64,
        parcel: Parcel,
        terms: Terms,
    },
    /// These deliveries have reached a program.
    Taken(Vec<u32>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Parcel {
    Message {
        to: String,
        bytes: Vec<u8>,
    },
    Picture {
        number: u32,
        bytes: Vec<u8>,
    },
    Contact(Found),
    /// For the ship, as it is.
    Reply(Content),
}

/// Values that were measured together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Samples {
    pub stamp: Stamp,
    pub values: Vec<(String, f64)>,
}

fn terms((priority, lifetime_s): (u8, f64), given: (Option<u8>, Option<f64>, &Option<String>)) -> Terms {
    Terms { priority: given.0.unwrap_or(priority), lifetime_s: given.1.unwrap_or(lifetime_s), id: given.2.clone() }
}

/// Those on which more of a picture is asked for, and sent.
pub fn picture_terms() -> Terms {
    terms(PICTURE_TERMS, (Some(PICTURE_TERMS.0 + 1), None, &None))
}

pub fn check_picture_bytes(bytes: usize) -> Result<usize, String> {
    let fits = (MIN_PICTURE_BYTES..=MAX_PICTURE_BYTES).contains(&bytes);
    fits.then_some(bytes).ok_or(format!("give `bytes` from {MIN_PICTURE_BYTES} to {MAX_PICTURE_BYTES}."))
}

impl Letter {
    pub fn open(&self) -> Result<(Vec<u8>, Terms), String> {
        let bytes = match (&self.base64, &self.text) {
            (Some(base64), None) => STANDARD_PAD_INDIFFERENT.decode(base64.trim()).map_err(|error| {
                format!("`base64` cannot be read ({error}). Use the standard alphabet, or give `text`.")
            })?,
            (None, Some(text)) => text.clone().into_bytes(),
            _ => return Err("give either `base64` or `text`.".to_owned()),
        };
        Ok((bytes, terms(MESSAGE_TERMS, (self.priority, self.lifetime_s, &self.id))))
    }
}

impl Found {
    fn check(&self) -> Result<(), String> {
        let pairs = [[self.lat, self.lon], [self.north_m, self.east_m]].map(|pair| pair.iter().flatten().count());
        let is_within = |value: Option<f64>, least: f64, most: f64| value.is_none_or(|it| (least..=most).contains(&it));
        match () {
            () if self.label.len() > MAX_LABEL_BYTES => Err(format!("a `label` has {MAX_LABEL_BYTES} bytes at most.")),
            () if !is_within(self.confidence, 0.0, 1.0) => Err("give a `confidence` from 0 to 1.".to_owned()),
            () if !matches!(pairs, [0 | 2, 0] | [0, 2]) || !is_within(self.lat, -90.0, 90.0) => {
                Err("give both `lat` and `lon`, or both `north_m` and `east_m`, or none.".to_owned())
            }
            () if !(is_within(self.depth_m, 0.0, 12_000.0) && is_within(self.radius95_m, 0.0, 12_000.0)) => {
                Err("give a `depth_m` and a `radius95_m` from 0 to 12000.".to_owned())
            }
            () => Ok(()),
        }
    }

    /// Where it says that the thing is, if it does.
    pub fn position(&self, origin: LatLon) -> Option<Result<Vec2, String>> {
        let point = match (self.lat.zip(self.lon), self.north_m.zip(self.east_m)) {
            (Some((lat, lon)), _) => json!({ "lat": lat, "lon": lon }),
            (_, place) => json!(place?),
        };
        let point = Point::deserialize(point).map_err(|error| error.to_string());
        Some(point.and_then(|point| point.resolve("contact", origin).map_err(|flaw| flaw.message().to_owned())))
    }
}

/// Reads a `samples` object. A null is a value that was not measured.
pub fn read_samples(samples: Map<String, Value>) -> Result<Vec<(String, f64)>, String> {
    if samples.len() > MAX_VALUES {
        return Err(format!("a line has {MAX_VALUES} samples at most. Split it."));
    }
    let read = |(name, value): (String, Value)| match value.as_f64() {
        _ if !(1..=MAX_CHANNEL_NAME_CHARS).contains(&name.chars().count()) || name.contains(char::is_control) => {
            Err(format!("a sample's name is one line of 1 to {MAX_CHANNEL_NAME_CHARS} characters."))
        }
        Some(number) => Ok((name, number)),
        None => Err(format!("the sample `{name}` is no number. Send text or bytes as a message.")),
    };
    samples.into_iter().filter(|(_, value)| !value.is_null()).map(read).collect()
}

/// All that a line asks for, or nothing. `encode` gives a picture's number and its stream.
pub fn read_line(
    text: &str,
    encode: impl FnOnce(PictureFile) -> Result<(u32, Vec<u8>), String>,
) -> Result<Vec<Request>, String> {
    const EXAMPLE: &str = r#"A line looks like {"samples": {"turbidity_ntu": 3.2}}."#;
    let line: Line = serde_json::from_str(text).map_err(|error| {
        let why: String = error.to_string().split(", expected one of").take(1).flat_map(str::chars).take(200).collect();
        format!("{why}. {EXAMPLE}")
    })?;
    let (age_s, given) = (line.age_s, (line.priority, line.lifetime_s, &line.id));
    let has_parcel = line.picture.is_some() || line.contact.is_some();
    match () {
        () if line.format.is_some_and(|format| format != FORMAT) => {
            Err(format!("this release reads lines of format {FORMAT}."))
        }
        () if !(0.0..=MAX_AGE_S).contains(&age_s) => Err(format!("give an `age_s` from 0 to {MAX_AGE_S}.")),
        () if line.picture.is_none() && (line.bytes.is_some() || line.region.is_some()) => {
            Err("`bytes` and `region` go beside a `picture`.".to_owned())
        }
        () if !has_parcel && given != (None, None, &None) => {
            Err("`priority`, `lifetime_s` and `id` go inside `send`, or beside a `picture` or a `contact`.".to_owned())
        }
        () if line.picture.is_some() && line.contact.is_some() && line.id.is_some() => {
            Err("an `id` names one parcel. Put the picture and the contact on lines of their own.".to_owned())
        }
        () => Ok(()),
    }?;
    let mut requests = Vec::new();
    if let Some(samples) = line.samples {
        requests.push(Request::Samples { age_s, values: read_samples(samples)? });
    }
    if let Some(letter) = line.send {
        let (bytes, terms) = letter.open()?;
        requests.push(Request::Send { age_s, parcel: Parcel::Message { to: letter.to, bytes }, terms });
    }
    if let Some(found) = line.contact {
        found.check()?;
        requests.push(Request::Send { age_s, parcel: Parcel::Contact(found), terms: terms(CONTACT_TERMS, given) });
    }
    if let Some(path) = &line.picture {
        let bytes = check_picture_bytes(line.bytes.unwrap_or(PICTURE_BYTES))?;
        let (number, bytes) = encode(PictureFile { path, bytes, region: line.region })?;
        requests.push(Request::Send {
            age_s,
            parcel: Parcel::Picture { number, bytes },
            terms: terms(PICTURE_TERMS, given),
        });
    }
    Ok(requests)
}

pub fn find_station(mission: &Mission, name: &str) -> Result<Station, String> {
    let names = || mission.ids().map(|id| mission.name_of(id)).chain([SHIP]).collect::<Vec<_>>();
    let station = if name == SHIP { Some(Station::Ship) } else { mission.find(name).map(Station::Vehicle) };
    station.ok_or_else(|| {
        format!("there is no `{}`. {}", name.chars().take(40).collect::<String>(), suggest(name, &names()))
    })
}

/// A delivery may be from an earlier sortie, whose mission had more vehicles.
pub fn station_name(mission: &Mission, station: Station) -> &str {
    match station {
        Station::Ship => SHIP,
        Station::Vehicle(id) => mission.vehicles.get(id.index()).map_or("", |vehicle| &vehicle.name),
    }
}

pub fn base64(bytes: &[u8]) -> String {
    STANDARD.encode(bytes)
}

/// The line for a message or a receipt. Other content is shown by its kind and size alone.
pub fn delivery_line(mission: &Mission, Delivery { serial, time, notice }: &Delivery) -> Value {
    let (key, value) = match notice {
        Notice::Received { from, content } => {
            let mut value = json!({ "from": station_name(mission, *from) });
            match content {
                Content::Message(bytes) => value["base64"] = base64(bytes).into(),
                Content::Picture { bytes, .. } | Content::Refinement { bytes, .. } => {
                    value["bytes"] = bytes.len().into()
                }
                Content::Request(_) | Content::Contact(_) => {}
            }
            (content.name(), value)
        }
        Notice::Receipt(it) => {
            let to = station_name(mission, it.to);
            ("receipt", json!({ "number": it.number, "id": it.id, "to": to, "kind": it.kind, "state": it.outcome }))
        }
    };
    json!({ "serial": serial, "time_s": time, key: value })
}

impl Samples {
    /// A message of the log's `/samples`.
    pub fn to_log(&self) -> Value {
        let rounded = |value: f64| (value * 1e3).round() / 1e3;
        let values: Map<String, Value> = self.values.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
        let mut message = json!({ "time_s": rounded(self.stamp.time.0), "values": values });
        if let Some(place) = self.stamp.place {
            let (north_m, east_m) = (place.position.x, place.position.y);
            for (key, value) in
                [("north_m", north_m), ("east_m", east_m), ("depth_m", place.depth_m), ("radius95_m", place.radius95_m)]
            {
                message[key] = rounded(value).into();
            }
        }
        message
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Request>, String> {
        read_line(text, |file| Ok((1, vec![0; file.bytes])))
    }

    #[test]
    fn a_line_may_ask_for_several_things_and_a_null_is_no_sample() {
        let requests = read(r#"{"samples": {"a": 3, "b": null}, "send": {"to": "ship", "base64": "aGk"}}"#).unwrap();
        let parcel = Parcel::Message { to: "ship".into(), bytes: b"hi".to_vec() };
        let send = Request::Send { age_s: 0.0, parcel, terms: Terms { priority: 5, lifetime_s: 600.0, id: None } };
        assert_eq!(requests, [Request::Samples { age_s: 0.0, values: vec![("a".into(), 3.0)] }, send]);
    }

    #[test]
    fn each_mistake_is_named_with_its_remedy() {
        for (line, advice) in [
            (r#"{"turbidity_ntu": 3}"#, "unknown field `turbidity_ntu`. A line looks like"),
            (r#"{"samples": {"a": "3"}}"#, "`a` is no number"),
            (r#"{"samples": {"a": NaN}}"#, "A line looks like"),
            (r#"{"send": {"to": "ship", "base64": "!"}}"#, "or give `text`"),
            (r#"{"send": {"to": "ship", "text": ""}, "priority": 9}"#, "go inside `send`"),
            (r#"{"picture": "a.png", "bytes": 1}"#, "from 32 to 16384"),
            (r#"{"contact": {"lat": 3}}"#, "both `lat` and `lon`"),
            (r#"{"format": 2}"#, "format 1"),
        ] {
            assert!(read(line).unwrap_err().contains(advice), "{line}: {:?}", read(line));
        }
    }

    proptest::proptest! {
        #[test]
        fn no_line_panics(text in r#"\{("(samples|send|to|text|picture|contact|lat|bytes|age_s|id)":(\{|\}|"é"|1e308|-1|null),?){0,6}\}{0,3}"#) {
            let _ = read(&text);
        }
    }
}
