//! Gathers a story from the processes' logs, which hold what each believed and no truth.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Value, json};
use shoal_agent::Belief;
use shoal_coordinator::Coordinator;
use shoal_files::log::{Ending, Entry, Reader, Start, Topic};
use shoal_io::keys::COORDINATOR;
use shoal_protocol::acoustic::{PUBLIC_KEY, Transmission};
use shoal_protocol::message::{Event, Phase};
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;
use uuid::Uuid;

use super::export::{Export, Witness};
use super::{Fix, ReportData};

/// So many are sorted before the story takes what it has room for.
const MAX_EVENTS: usize = 100_000;
const MAX_CHARTS: usize = 200;

/// What a mission's logs come to.
#[non_exhaustive]
pub struct Debrief {
    pub html: String,
    pub geojson: String,
    pub warnings: Vec<String>,
}

/// What a log says of itself at its start.
struct Source<'a> {
    path: &'a Path,
    start: Start,
    mission: Mission,
    began: Time,
}

/// As much of the coordinator's view as the story needs.
#[derive(Deserialize)]
struct View {
    ship: ShipView,
    vehicles: Vec<VehicleView>,
}

#[derive(Deserialize)]
struct ShipView {
    position: Vec2,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct VehicleView {
    phase: String,
    role: String,
    position: Option<Vec2>,
    radius95_m: f64,
    depth_m: f64,
    course_deg: f64,
    battery_pct: f64,
}

#[derive(Deserialize)]
struct Sampled {
    time_s: Time,
    /// Absent on deck.
    depth_m: Option<f64>,
    values: BTreeMap<String, f64>,
}

struct Gathering<'a> {
    mission: &'a Mission,
    began: Time,
    story: ReportData,
    export: Export,
    /// Each vehicle's latest fix, and whether that was its recovery.
    latest: BTreeMap<VehicleId, (Time, Vec2, bool)>,
    /// By tenths of a second. One that came by radio is in two logs.
    events: BTreeMap<(i64, String, String), Event>,
    charts: Vec<Value>,
}

/// From any of one sortie's logs. Where a vehicle's own is missing or ends, the ship's view of it stands in.
pub fn debrief(paths: &[PathBuf]) -> Result<Debrief, Problem> {
    let (mut sources, mut warnings) = (Vec::new(), Vec::new());
    for path in paths {
        match Source::open(path)? {
            Some(source) => sources.push(source),
            None => warnings.push(format!("{} holds no mission, and is left out", path.display())),
        }
    }
    sources.sort_by(|a, b| a.is_ship().cmp(&b.is_ship()).then(a.began.0.total_cmp(&b.began.0)));
    let none = || Problem::new("the logs", None, "none holds a mission. Give the .mcap files of a sortie.");
    let lead = sources.iter().find(|source| source.is_ship()).or(sources.first()).ok_or_else(none)?;
    let is_foreign =
        |other: &&Source| other.mission != lead.mission || (other.is_ship() && other.start.uuid != lead.start.uuid);
    if let Some(other) = sources.iter().find(is_foreign) {
        let why = format!("it is of another sortie than {}. Give only one sortie's logs.", lead.path.display());
        return Err(Problem::new(other.path.display(), None, why));
    }

    let mut gathering = Gathering::new(&lead.mission, lead.began);
    for source in &sources {
        warnings.extend(gathering.read(source)?.map(|why| format!("{} {why}", source.path.display())));
    }
    let logged: BTreeSet<&str> = sources.iter().map(|source| source.start.name.as_str()).collect();
    let names = lead.mission.ids().map(|id| lead.mission.name_of(id)).chain([COORDINATOR]);
    let missing: Vec<&str> = names.filter(|name| !logged.contains(name)).collect();
    if !missing.is_empty() {
        warnings.push(format!("there is no log of {}, so only what the others knew is shown", missing.join(", ")));
    }
    Ok(gathering.finish(warnings))
}

impl<'a> Source<'a> {
    fn open(path: &'a Path) -> Result<Option<Self>, Problem> {
        let unreadable =
            |why: &str| Problem::new(path.display(), None, format!("{why}. Use the release that wrote it."));
        let mut start: Option<Start> = None;
        for entry in Reader::open(path)? {
            let entry = entry?;
            match (entry.topic, &start) {
                (Topic::Start, _) => start = Some(entry.parse().map_err(|why| unreadable(&why))?),
                (Topic::Mission, Some(start)) => {
                    let mission = entry.mission().map_err(|why| unreadable(&why))?;
                    mission.check().map_err(|flaw| unreadable(flaw.message()))?;
                    return Ok(Some(Self { path, start: start.clone(), mission, began: entry.time }));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    fn is_ship(&self) -> bool {
        self.start.name == COORDINATOR
    }
}

impl<'a> Gathering<'a> {
    fn new(mission: &'a Mission, began: Time) -> Self {
        let (story, export) = (ReportData::new(mission), Export::new(mission, began));
        Self { mission, began, story, export, latest: BTreeMap::new(), events: BTreeMap::new(), charts: Vec::new() }
    }

    /// Returns what was wrong with the log, if anything.
    fn read(&mut self, source: &Source) -> Result<Option<String>, Problem> {
        let (vehicle, mut reader) = (self.mission.find(&source.start.name), Reader::open(source.path)?);
        let (mut unread, mut briefings) = (0, 0);
        for entry in reader.by_ref() {
            let entry = entry?;
            // An agent that runs on into another sortie is briefed again, with no new start.
            briefings =
                if entry.topic == Topic::Start { 0 } else { briefings + u32::from(entry.topic == Topic::Mission) };
            if briefings > 1 && entry.time > self.began && self.latest.keys().any(|&id| Some(id) == vehicle) {
                return Ok(Some("runs on into another sortie, which is left out".to_owned()));
            }
            if entry.time >= self.began {
                unread += usize::from(self.take(vehicle, &entry).is_err());
            }
        }
        Ok(match reader.ending() {
            Some(Ending::Cut) => Some("is cut short, and was read up to the cut".to_owned()),
            Some(Ending::Damaged(why)) => Some(format!("is damaged ({why}), and was read up to there")),
            _ => (unread > 0).then(|| format!("has {unread} messages that this release cannot read")),
        })
    }

    /// `from` is nothing for the ship.
    fn take(&mut self, from: Option<VehicleId>, entry: &Entry) -> Result<(), String> {
        let now = Time(entry.time - self.began);
        match (entry.topic, from) {
            (Topic::Belief, Some(vehicle)) => self.believe(now, vehicle, &entry.parse()?),
            (Topic::Samples, Some(vehicle)) => {
                let Sampled { time_s, depth_m, values } = entry.parse()?;
                for (name, value) in values.into_iter().filter(|_| depth_m.is_some()) {
                    self.story.sample(Time(time_s - self.began), vehicle, &name, value);
                }
            }
            (Topic::View, _) => self.view(now, &entry.parse()?),
            (Topic::Chart, _) if self.charts.len() < MAX_CHARTS => {
                self.charts.push(json!({ "time_s": now, "chart": entry.parse::<Value>()? }))
            }
            (Topic::Events, _) if self.events.len() < MAX_EVENTS => {
                let mut event: Event = entry.parse()?;
                let tenths = ((event.time_s - self.began).clamp(0.0, now.0 + 1.0) * 10.0).round();
                event.time_s = Time(tenths / 10.0);
                self.events.insert((tenths as i64, event.source.clone(), event.text.clone()), event);
            }
            (Topic::Steps, _) => {
                let (step, station) =
                    (entry.parse::<Value>()?, from.map_or(self.mission.vehicles.len(), VehicleId::index));
                if step["input"].get("heard").is_some() {
                    self.story.reception(now, station, None);
                }
                let decisions = step["decisions"].as_array().into_iter().flatten();
                for sent in decisions.filter_map(|decision| Transmission::deserialize(decision.get("transmit")?).ok()) {
                    self.story.frame(now, station, self.mission.acoustic.airtime_s(sent.bytes.len()));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn believe(&mut self, now: Time, vehicle: VehicleId, belief: &Belief) {
        let &Belief { line, slot_m, position: estimate, radius95_m, depth_m, heading, battery_pct, .. } = belief;
        let (phase, role) = (belief.phase.name(), &belief.role);
        let fix = Fix { phase, role, line, slot_m, truth: None, estimate, radius95_m, depth_m, heading, battery_pct };
        self.fix(now, vehicle, Witness::Itself, &fix);
    }

    fn view(&mut self, now: Time, view: &View) {
        self.story.ship(now, view.ship.position);
        self.export.add(None, Witness::Itself, now, view.ship.position, 0.0);
        for (vehicle, seen) in self.mission.ids().zip(&view.vehicles) {
            let phase = Phase::ALL.map(Phase::name).into_iter().find(|name| *name == seen.phase).unwrap_or("lost");
            // The ship gives no position for one that is back on deck.
            let last = self.latest.get(&vehicle).map(|latest| latest.1).filter(|_| phase == Phase::Recovered.name());
            let Some(estimate) = seen.position.or(last) else { continue };
            let &VehicleView { radius95_m, depth_m, battery_pct, .. } = seen;
            let (role, heading, line, slot_m) = (&seen.role, seen.course_deg.to_radians(), None, None);
            let fix =
                Fix { phase, role, line, slot_m, truth: None, estimate, radius95_m, depth_m, heading, battery_pct };
            self.fix(now, vehicle, Witness::Ship, &fix);
        }
    }

    /// A track runs forwards only, from the vehicle's launch to its recovery.
    fn fix(&mut self, now: Time, vehicle: VehicleId, witness: Witness, fix: &Fix) {
        let is_recovered = fix.phase == Phase::Recovered.name();
        let follows = self.latest.get(&vehicle).map_or(!is_recovered, |&(last, _, ended)| last < now && !ended);
        if follows && fix.phase != Phase::Deck.name() {
            self.latest.insert(vehicle, (now, fix.estimate, is_recovered));
            self.story.fix(now, vehicle, fix);
            self.export.add(Some(vehicle), witness, now, fix.estimate, fix.depth_m);
        }
    }

    fn finish(mut self, warnings: Vec<String>) -> Debrief {
        self.events.values().for_each(|event| self.story.event(event));
        if self.charts.is_empty() {
            let chart = Coordinator::new(self.mission.clone(), Uuid::nil(), &PUBLIC_KEY).chart();
            self.charts.push(json!({ "time_s": 0, "chart": chart }));
        }
        (self.story.began_s, self.story.warnings) = (self.began, warnings);
        let html = self.story.page(std::mem::take(&mut self.charts), None);
        Debrief { html, geojson: self.export.geojson(self.mission), warnings: self.story.warnings }
    }
}
