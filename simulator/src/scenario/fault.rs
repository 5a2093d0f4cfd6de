//! Faults as a scenario writes them, and as a seed draws them.

use rand::Rng;
use rand::seq::IndexedRandom;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_coordinator::Estimate;
use shoal_protocol::flaw::{Flaw, suggest, within};
use shoal_protocol::mission::Mission;

pub(crate) const ROLES: [&str; 4] = ["leader", "beacon", "diver", "spare"];

#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fault {
    #[serde(default)]
    pub(crate) after: Anchor,
    #[serde(default)]
    pub(crate) at_s: f64,
    pub(crate) kind: Kind,
    /// A name, "all", or a role: the first vehicle, by name, that holds it then.
    pub(crate) target: Option<String>,
    /// How long an outage or a jump lasts (for good, if not given), or how long a restart takes.
    pub(crate) for_s: Option<f64>,
    /// Of a gps_jump.
    pub(crate) by_m: Option<f64>,
    /// What is left of a battery's charge or a thruster's thrust.
    pub(crate) to_pct: Option<f64>,
    /// Of a thruster in its model's list, from 0.
    pub(crate) index: Option<u32>,
    /// Of a sensor_outage.
    pub(crate) sensor: Option<Sensor>,
    /// What the operator sends, as JSON: once, or every second for for_s.
    pub(crate) json: Option<String>,
    /// What a person does from a ground_station, which then stays connected for for_s.
    pub(crate) action: Option<StationAction>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum StationAction {
    Arm,
    Disarm,
    /// Selects MANUAL.
    Manual,
    /// Selects HOLD on a boat, and SURFACE on a submersible.
    Park,
}

/// What a fault's time is counted from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Anchor {
    /// The first launch.
    #[default]
    Launch,
    /// The start of the first line.
    Survey,
    /// The order to come home.
    Recovery,
    /// The start of the run, with every vehicle on deck.
    Start,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    Dead,
    AcousticOutage,
    RadioOutage,
    GpsOutage,
    GpsJump,
    SensorOutage,
    Leak,
    Battery,
    Thruster,
    AgentRestart,
    CoordinatorRestart,
    Abort,
    DeckClosed,
    Command,
    AgentStop,
    AutopilotOutage,
    AutopilotRestart,
    GroundStation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Sensor {
    Compass,
    Depth,
    Speed,
}

impl Kind {
    pub(crate) fn name(self) -> String {
        serde_json::to_value(self).ok().and_then(|name| name.as_str().map(str::to_owned)).unwrap_or_default()
    }

    pub(crate) fn strikes_the_ship(self) -> bool {
        matches!(self, Self::CoordinatorRestart | Self::DeckClosed | Self::Command)
    }

    /// Whether it means anything only to a vehicle that is driven through an autopilot.
    pub(crate) fn needs_autopilot(self) -> bool {
        matches!(self, Self::AgentStop | Self::AutopilotOutage | Self::AutopilotRestart | Self::GroundStation)
    }

    fn is_outage(self) -> bool {
        matches!(self, Self::AcousticOutage | Self::RadioOutage | Self::GpsOutage)
    }
}

impl Fault {
    pub(super) fn check(&self, key: &str, mission: &Mission) -> Result<(), Flaw> {
        let field = |name: &str| format!("{key}.{name}");
        within(&field("at_s"), self.at_s, 0.0, 1e8)?;
        within(&field("for_s"), self.for_s.unwrap_or(0.0), 0.0, 1e8)?;
        within(&field("by_m"), self.by_m.unwrap_or(0.0), 0.0, 10_000.0)?;
        within(&field("to_pct"), self.to_pct.unwrap_or(0.0), 0.0, 100.0)?;
        let thrusters = mission.models.iter().map(|model| model.thrusters.len()).fold(1, usize::max);
        within(&field("index"), self.index.unwrap_or(0).into(), 0.0, thrusters as f64 - 1.0)?;
        let kind = self.kind;
        for (name, given, needed) in [
            ("by_m", self.by_m.is_some(), kind == Kind::GpsJump),
            ("to_pct", self.to_pct.is_some(), matches!(kind, Kind::Battery | Kind::Thruster)),
            ("index", self.index.is_some(), kind == Kind::Thruster),
            ("json", self.json.is_some(), kind == Kind::Command),
            ("action", self.action.is_some(), kind == Kind::GroundStation),
            ("sensor", self.sensor.is_some(), kind == Kind::SensorOutage),
        ] {
            if given != needed {
                let (verb, remedy) = if needed { ("needs", "Add") } else { ("takes no", "Remove") };
                return Err(Flaw::new(field(name), format!("a {} fault {verb} {name}. {remedy} it.", kind.name())));
            }
        }
        if self.for_s.is_some() && matches!(kind, Kind::Dead | Kind::Battery | Kind::Abort | Kind::AutopilotRestart) {
            return Err(Flaw::new(field("for_s"), format!("a {} fault does not end. Remove for_s.", kind.name())));
        }
        let mut targets: Vec<&str> = mission.ids().map(|id| mission.name_of(id)).chain(ROLES).chain(["all"]).collect();
        targets.extend(["ship", "coordinator"].into_iter().filter(|_| kind.strikes_the_ship()));
        match self.target.as_deref() {
            None if kind.strikes_the_ship() || kind == Kind::Abort => Ok(()),
            None => Err(Flaw::new(key, "the fault has no target. Add a vehicle's name, a role, or \"all\".")),
            Some(target) if targets.contains(&target) => Ok(()),
            Some(target) => {
                Err(Flaw::new(field("target"), format!("there is no `{target}`. {}", suggest(target, &targets))))
            }
        }
    }
}

/// Faults drawn from the seed, at any time from the first launch to the last recovery.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RandomFaults {
    /// Each of these is the least and the most.
    count: [u32; 2],
    outage_s: [f64; 2],
    gps_jump_m: [f64; 2],
    battery_pct: [f64; 2],
    thruster_pct: [f64; 2],
    restart_s: [f64; 2],
    /// Drawn with equal chances.
    kinds: Vec<Kind>,
}

impl Default for RandomFaults {
    fn default() -> Self {
        use Kind::*;
        Self {
            count: [1, 3],
            outage_s: [30.0, 300.0],
            gps_jump_m: [10.0, 100.0],
            battery_pct: [8.0, 30.0],
            thruster_pct: [0.0, 70.0],
            restart_s: [3.0, 30.0],
            kinds: vec![
                Dead,
                AcousticOutage,
                RadioOutage,
                GpsOutage,
                GpsJump,
                Leak,
                Battery,
                Thruster,
                AgentRestart,
                CoordinatorRestart,
                Abort,
            ],
        }
    }
}

impl RandomFaults {
    pub(super) fn check(&self) -> Result<(), Flaw> {
        for (name, [least, most], limit) in [
            ("count", self.count.map(f64::from), 100.0),
            ("outage_s", self.outage_s, 1e8),
            ("gps_jump_m", self.gps_jump_m, 10_000.0),
            ("battery_pct", self.battery_pct, 100.0),
            ("thruster_pct", self.thruster_pct, 100.0),
            ("restart_s", self.restart_s, 1e8),
        ] {
            within(&format!("sim.random_faults.{name}"), most, 0.0, limit)?;
            within(&format!("sim.random_faults.{name}"), least, 0.0, most)?;
        }
        if self.kinds.iter().any(|kind| kind.needs_autopilot()) {
            let why = "a fault that strikes an autopilot cannot be drawn at random. Give it as a [[sim.fault]].";
            return Err(Flaw::new("sim.random_faults.kinds", why));
        }
        match self.kinds.is_empty() {
            true => {
                Err(Flaw::new("sim.random_faults.kinds", "there is nothing to draw. List a kind, or remove the key."))
            }
            false => Ok(()),
        }
    }

    pub(crate) fn draw(&self, mission: &Mission, estimate: &Estimate, rng: &mut impl Rng) -> Vec<Fault> {
        let count = rng.random_range(self.count[0]..=self.count[1]);
        (0..count).filter_map(|_| self.draw_one(mission, estimate, rng)).collect()
    }

    fn draw_one(&self, mission: &Mission, estimate: &Estimate, rng: &mut impl Rng) -> Option<Fault> {
        let kind = *self.kinds.choose(rng)?;
        let vehicle = *mission.ids().collect::<Vec<_>>().choose(rng)?;
        // Counted from each stage's own start, so that faults still reach the recovery of a run that others prolong.
        let launch_s = (estimate.total_s - estimate.survey_s) * 0.45;
        let (after, at_s) = match rng.random_range(0.0..estimate.total_s) {
            at_s if at_s < launch_s => (Anchor::Launch, at_s),
            at_s if at_s < launch_s + estimate.survey_s => (Anchor::Survey, at_s - launch_s),
            at_s => (Anchor::Recovery, at_s - launch_s - estimate.survey_s),
        };
        let everyone = kind == Kind::Abort || (kind.is_outage() && rng.random_bool(1.0 / 3.0));
        let jump_ends = rng.random_bool(0.5);
        let index = rng.random_range(0..mission.model_of(vehicle).thrusters.len().max(1) as u32);
        let sensor = [Sensor::Compass, Sensor::Depth, Sensor::Speed].choose(rng).copied();
        let mut between = |[least, most]: [f64; 2]| Some(rng.random_range(least..=most).round());
        Some(Fault {
            after,
            at_s: at_s.round(),
            kind,
            target: (!kind.strikes_the_ship())
                .then(|| if everyone { "all" } else { mission.name_of(vehicle) }.to_owned()),
            for_s: match kind {
                Kind::AgentRestart | Kind::CoordinatorRestart => between(self.restart_s),
                Kind::GpsJump if jump_ends => between(self.outage_s),
                Kind::SensorOutage | Kind::DeckClosed => between(self.outage_s),
                _ => between(self.outage_s).filter(|_| kind.is_outage()),
            },
            action: None,
            by_m: between(self.gps_jump_m).filter(|_| kind == Kind::GpsJump),
            to_pct: match kind {
                Kind::Battery => between(self.battery_pct),
                Kind::Thruster => between(self.thruster_pct),
                _ => None,
            },
            json: None,
            index: (kind == Kind::Thruster).then_some(index),
            sensor: sensor.filter(|_| kind == Kind::SensorOutage),
        })
    }
}
