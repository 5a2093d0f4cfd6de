//! What the coordinator writes in its log, and the replay of it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use serde_json::{Value, json};
use shoal_files::log::foxglove::{self, Layer};
use shoal_files::log::replay::Rerun;
use shoal_files::log::{Log, Start, Topic, Urgency, json};
use shoal_files::stored;
use shoal_io::keys::COORDINATOR;
use shoal_protocol::acoustic::{FleetKey, LogRetagger, PUBLIC_KEY};
use shoal_protocol::message::{FromShip, FromVehicle};
use shoal_protocol::mission::Mission;
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;
use uuid::Uuid;

use crate::{Coordinator, Input, Output};

const VIEW_PERIOD_S: f64 = 1.9;

pub struct Recorder {
    pub log: Log,
    retagger: LogRetagger,
    /// A start waits for the next step, so that it bears the right time.
    start: Option<Start>,
    viewed: Time,
    /// The revision of the last chart.
    charted: Option<(Uuid, u32)>,
    /// The last chart as the map was given it. Many revisions change nothing that is drawn.
    mapped: Value,
    key: FleetKey,
    sortie: Uuid,
}

impl Recorder {
    pub fn create(folder: &Path, core: &Coordinator, key: &FleetKey, urgency: Urgency) -> Result<Self, Problem> {
        let names = core.mission().vehicles.iter().map(|vehicle| vehicle.name.as_str()).chain([foxglove::SHIP]);
        let layers = names.map(|name| Layer::Station(name.to_owned())).chain([Layer::Chart]).collect();
        let log = Log::with_map(folder, COORDINATOR, &examples(), layers, urgency)?;
        let retagger = LogRetagger::new(core.mission(), core.sortie(), key);
        Ok(Self {
            log,
            retagger,
            start: None,
            viewed: Time::LONG_AGO,
            charted: None,
            mapped: Value::Null,
            key: key.clone(),
            sortie: core.sortie(),
        })
    }

    /// Due whenever the core is made, or resumed from `snapshot`.
    pub fn start(&mut self, core: &Coordinator, snapshot: Option<&[u8]>) {
        let mission = stored::encode(core.mission());
        self.start = Some(Start::new(COORDINATOR, core.sortie(), snapshot.unwrap_or(&mission), snapshot.is_some()));
    }

    /// Due after each input. `outputs` are nothing if the core panicked.
    pub fn step(&mut self, core: &Coordinator, now: Time, input: &Input, outputs: Option<&[Output]>) {
        if let Some(start) = self.start.take() {
            self.log.start(now, &start);
            self.log.mission(now, core.mission());
        }
        if std::mem::replace(&mut self.sortie, core.sortie()) != core.sortie() {
            self.retagger = LogRetagger::new(core.mission(), core.sortie(), &self.key);
        }
        let mut input = input.clone();
        match &mut input {
            Input::Heard { reception, .. } => self.retagger.apply(reception.at, &mut reception.bytes),
            Input::Radio { bytes, .. } => *bytes = json::radio_to_log::<FromVehicle>(bytes),
            _ => {}
        }
        self.log.step(now, &input, outputs.map(|outputs| decisions(outputs, Some(&self.retagger))));
        let Some(outputs) = outputs else { return };
        let mut has_news = false;
        for output in outputs {
            if let Output::Event(event) | Output::Relayed(event) = output {
                has_news |= matches!(output, Output::Event(_));
                self.log.event(event);
            }
        }
        // A fault in laying out the view costs the log that view, and not the fleet its coordinator.
        let _ = catch_unwind(AssertUnwindSafe(|| self.show(core, now, has_news)));
    }

    fn show(&mut self, core: &Coordinator, now: Time, has_news: bool) {
        let origin = core.mission().site.origin;
        if self.charted.replace(core.chart_revision()) != Some(core.chart_revision()) {
            let chart = core.chart();
            self.log.write(Topic::Chart, now, &json::rounded(&chart, 9));
            let map = foxglove::geojson(&chart.shapes(), origin);
            if map != self.mapped {
                self.log.draw(&Layer::Chart, now, &map);
                self.mapped = map;
            }
        }
        if (now - self.viewed).abs() >= VIEW_PERIOD_S || (has_news && core.is_finished()) {
            self.viewed = now;
            let view = core.view();
            self.log.write(Topic::View, now, &json::rounded(&view, 2));
            for (name, location) in view.locations() {
                self.log.draw(&Layer::Station(name.to_owned()), now, &location.fix(name, now, origin));
            }
        }
    }
}

/// The core that a log's start describes.
pub fn rerun(start: &Start) -> Result<Rerun, String> {
    let mut core = if start.resumed {
        Coordinator::resume(&start.bytes(), &PUBLIC_KEY).map_err(|error| error.to_string())?
    } else {
        let mission: Mission = stored::decode(&start.bytes()).map_err(|error| error.to_string())?;
        mission.check().map_err(|flaw| flaw.message().to_owned())?;
        Coordinator::new(mission, start.uuid, &PUBLIC_KEY)
    };
    Ok(Box::new(move |now, input| {
        let mut outputs = Vec::new();
        let mut input = json::restore(input)?;
        if let Input::Radio { bytes, .. } = &mut input {
            *bytes = json::radio_from_log::<FromVehicle>(bytes);
        }
        core.handle(now, &input, &mut outputs);
        Ok(decisions(&outputs, None))
    }))
}

/// What it remembers is no decision: a release may lay that out as it likes.
fn decisions(outputs: &[Output], retagger: Option<&LogRetagger>) -> Vec<Value> {
    let decision = |output: &Output| match output {
        Output::Remember(_) => None,
        Output::Radio { to, bytes } => Some(json!({ "to": to, "radio": json::digest::<FromShip>(bytes) })),
        Output::Transmit(transmission) => Some(json::transmission(transmission, retagger.map(|it| (it, 0.0)))),
        other => Some(json::decision(other)),
    };
    outputs.iter().filter_map(decision).collect()
}

fn examples() -> [(Topic, Value); 3] {
    let steps = json!({
        "time_s": 0,
        "input": {
            "ship": { "position": [0], "velocity": [0], "heading": 0 },
            "heard": { "reception": { "at": 0 }, "usbl": { "offset_m": [0], "sd_m": 0 } },
            "radio": { "from": { "name": "" } }, "command": "", "alarm": "",
        },
        "decisions": [{ "to": 0, "radio": { "kind": "" }, "transmit": { "at": 0, "kind": "" } }],
    });
    let vehicle = json!({
        "name": "", "phase": "", "role": "", "link": "", "last_heard_s": 0, "position": [0], "radius95_m": 0,
        "velocity_mps": [0], "course_deg": 0, "depth_m": 0, "battery_pct": 0, "slot_position": [0], "refused_frames": 0,
    });
    let view = json!({
        "time_s": 0, "stage": "", "hold": true, "epoch": 0, "speed_mps": 0, "done": 0, "remaining_s": 0, "pace": 0,
        "current_mps": [0], "ship": { "position": [0], "velocity_mps": [0], "heading_deg": 0 }, "vehicles": [vehicle],
        "channel": { "sent": 0, "received": 0, "refused_frames": 0, "refused_messages": 0 },
    });
    let chart = json!({ "name": "", "origin": { "lat": 0, "lon": 0 }, "swath_m": 0, "course": 0 });
    [(Topic::Steps, steps), (Topic::View, view), (Topic::Chart, chart)]
}
