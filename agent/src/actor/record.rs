//! What an agent writes in its log, and the replay of it.

use std::path::Path;

use serde_json::{Value, json};
use shoal_files::log::foxglove::{Layer, Location};
use shoal_files::log::replay::Rerun;
use shoal_files::log::{Log, Start, Topic, Urgency, json};
use shoal_protocol::acoustic::{FleetKey, LogRetagger, PUBLIC_KEY};
use shoal_protocol::binary;
use shoal_protocol::message::{Briefing, FromShip, FromVehicle, Identity};
use shoal_protocol::problem::Problem;
use shoal_protocol::time::Time;
use uuid::Uuid;

use crate::memory::Memory;
use crate::{Agent, Input, Output};

const BELIEF_PERIOD_S: f64 = 0.9;
/// Often enough for a map, at half the cost of a position with every belief.
const LOCATION_PERIOD_S: f64 = 1.9;

pub struct Recorder {
    pub log: Log,
    identity: Identity,
    key: FleetKey,
    sortie: Option<(Uuid, LogRetagger)>,
    /// A start waits for the next step, so that it bears the right time.
    start: Option<(Start, Option<(Briefing, Memory)>)>,
    now: Time,
    believed: Time,
    located: Time,
}

impl Recorder {
    pub fn create(folder: &Path, identity: &Identity, key: &FleetKey, urgency: Urgency) -> Result<Self, Problem> {
        let log = Log::with_map(folder, &identity.name, &examples(), vec![Layer::Own], urgency)?;
        let (identity, key, now) = (identity.clone(), key.clone(), Time::default());
        Ok(Self {
            log,
            identity,
            key,
            sortie: None,
            start: None,
            now,
            believed: Time::LONG_AGO,
            located: Time::LONG_AGO,
        })
    }

    /// Due whenever the core is made, or resumed from `memory`.
    pub fn start(&mut self, memory: Option<&[u8]>) {
        let start = Start::new(&self.identity.name, self.identity.uuid, memory.unwrap_or_default(), memory.is_some());
        let memory = memory.and_then(|memory| Memory::read(memory).ok());
        self.now = memory.as_ref().map_or(self.now, |(_, memory)| memory.stored);
        (self.start, self.sortie) = (Some((start, memory)), None);
    }

    /// Due after each input. `outputs` are nothing if the core panicked.
    pub fn step(&mut self, core: &Agent, input: &Input, outputs: Option<&[Output]>) {
        if let Input::Sensors(sensors) = input {
            self.now = core.fleet_time(sensors.time);
        } else if let Input::RadioAt(time) = input {
            self.now = core.fleet_time(*time);
        }
        if let Some((start, memory)) = self.start.take() {
            self.log.start(self.now, &start);
            memory.iter().for_each(|(briefing, _)| self.brief(briefing));
        }
        let (mut logged, retagger) = (input.clone(), self.sortie.as_ref().map(|(_, retagger)| retagger));
        match (&mut logged, retagger) {
            (Input::Heard(reception), Some(retagger)) => {
                retagger.apply(core.fleet_time(reception.at), &mut reception.bytes)
            }
            (Input::Radio(bytes), _) => *bytes = json::radio_to_log::<FromShip>(bytes),
            _ => {}
        }
        let retagger = retagger.map(|retagger| (retagger, core.clock_ahead_s()));
        self.log.step(self.now, &logged, outputs.map(|outputs| decisions(outputs, retagger)));
        for output in outputs.unwrap_or_default() {
            match output {
                Output::Event(event) => self.log.event(event),
                Output::Sampled(samples) => self.log.write(Topic::Samples, self.now, &samples.to_log()),
                _ => {}
            }
        }
        match input {
            Input::Sensors(_) if outputs.is_some() => self.believe(core),
            Input::Radio(bytes) => {
                if let Ok(FromShip::Briefing(briefing)) = binary::decode(bytes)
                    && core.mission() == Some(&briefing.mission)
                {
                    self.now = briefing.time;
                    self.brief(&briefing);
                }
            }
            _ => {}
        }
    }

    fn brief(&mut self, Briefing { sortie, mission, .. }: &Briefing) {
        if self.sortie.as_ref().is_none_or(|(known, _)| known != sortie) {
            self.sortie = Some((*sortie, LogRetagger::new(mission, *sortie, &self.key)));
            self.log.mission(self.now, mission);
        }
    }

    fn believe(&mut self, core: &Agent) {
        let Some(belief) = core.belief().filter(|_| (self.now - self.believed).abs() >= BELIEF_PERIOD_S) else {
            return;
        };
        let mut message = json!(belief);
        let (at, heading_deg) = (belief.position, belief.heading.to_degrees().rem_euclid(360.0));
        for (key, value) in [("time_s", self.now.0), ("north_m", at.x), ("east_m", at.y), ("heading_deg", heading_deg)]
        {
            message[key] = value.into();
        }
        self.believed = self.now;
        self.log.write(Topic::Belief, self.now, &json::rounded(&message, 3));
        if let Some(mission) = core.mission().filter(|_| (self.now - self.located).abs() >= LOCATION_PERIOD_S) {
            let location = Location { position: at, depth_m: belief.depth_m, radius95_m: Some(belief.radius95_m) };
            self.located = self.now;
            self.log.draw(&Layer::Own, self.now, &location.fix(&self.identity.name, self.now, mission.site.origin));
        }
    }
}

/// The core that a log's start describes.
pub fn rerun(start: &Start) -> Result<Rerun, String> {
    let identity = Identity { name: start.name.clone(), uuid: start.uuid };
    let mut core = match start.resumed {
        true => Agent::resume(identity, PUBLIC_KEY, &start.bytes()).map_err(|error| error.to_string())?,
        false => Agent::new(identity, PUBLIC_KEY),
    };
    Ok(Box::new(move |_, input| {
        let mut outputs = Vec::new();
        let input = match json::restore(input)? {
            Input::Radio(bytes) => Input::Radio(json::radio_from_log::<FromShip>(&bytes)),
            input => input,
        };
        core.handle(&input, &mut outputs);
        Ok(decisions(&outputs, None))
    }))
}

/// What it remembers is no decision: a release may lay that out as it likes. Samples have a topic of their own.
fn decisions(outputs: &[Output], retagger: Option<(&LogRetagger, f64)>) -> Vec<Value> {
    let decision = |output: &Output| match output {
        Output::Remember(_) | Output::Sampled(_) => None,
        Output::Drive(None) => Some(json!({ "stop": true })),
        Output::Radio(bytes) => Some(json!({ "radio": json::digest::<FromVehicle>(bytes) })),
        Output::Transmit(transmission) => Some(json::transmission(transmission, retagger)),
        other => Some(json::decision(other)),
    };
    outputs.iter().filter_map(decision).collect()
}

fn examples() -> [(Topic, Value); 3] {
    let sensors = json!({
        "time": 0, "clock_set": true, "attitude": [0], "rates": [0], "depth_m": 0, "water_speed_mps": 0,
        "dvl": { "over_ground_mps": [0], "through_water_mps": [0] },
        "gps": { "place": { "lat": 0, "lon": 0 }, "sd_m": 0 },
        "altitude_m": 0, "battery_pct": 0, "leak": true, "wet": true, "thrust_n": [0],
    });
    let setpoint = json!({ "heading": 0, "forward_mps": 0, "starboard_mps": 0, "depth_m": 0, "ground_mps": [0] });
    let steps = json!({
        "time_s": 0,
        "input": { "sensors": sensors, "heard": { "at": 0 }, "ranged": { "peer": 0, "at": 0, "one_way_s": 0 } },
        "decisions": [{ "drive": { "setpoint": setpoint, "actuators": [0] }, "stop": true, "transmit": { "at": 0 } }],
    });
    let belief = json!({
        "time_s": 0, "north_m": 0, "east_m": 0, "depth_m": 0, "heading_deg": 0, "radius95_m": 0, "battery_pct": 0,
        "phase": "", "role": "", "line": 0, "slot_m": [0], "position": [0], "velocity": [0], "heading": 0,
    });
    let samples = json!({ "time_s": 0, "north_m": 0, "east_m": 0, "depth_m": 0, "radius95_m": 0, "values": {} });
    [(Topic::Steps, steps), (Topic::Belief, belief), (Topic::Samples, samples)]
}
