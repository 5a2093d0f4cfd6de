//! A scenario: a mission, and the `[sim]` table that describes the world it is flown in.

mod expect;
mod fault;
mod payload;
mod sea;
mod surroundings;
mod vessel;
mod water;
mod wind;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_coordinator::Estimate;
use shoal_files::mission::MissionFile;
use shoal_files::places::SpeedProfile;
use shoal_files::source::Source;
use shoal_protocol::flaw::{Flaw, suggest, within};
use shoal_protocol::mission::{Mission, Site, VehicleId};
use shoal_protocol::model::Model;
use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;
use shoal_protocol::sound::Profile;
use shoal_protocol::waters::Waters;

pub(crate) use expect::Expect;
pub(crate) use fault::{Anchor, Fault, Kind, RandomFaults, Sensor, StationAction};
pub(crate) use payload::{Field, Script};
pub(crate) use sea::{Hulls, Outfit, Radio, SeaState, Spread, Waves};
use surroundings::{Obstacles, Operator};
use water::Water;
pub(crate) use wind::Wind;

const BUILT_IN: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/scenarios.rs"));

#[derive(Clone, Debug)]
pub struct Scenario {
    pub(crate) source: Source,
    pub(crate) mission: Mission,
    pub(crate) estimate: Estimate,
    pub(crate) sim: Sim,
    /// The truth, which the fleet's own figure may miss.
    pub(crate) sound: Profile,
    /// Inside the fence and outside the keep-outs.
    pub(crate) bounds: Arc<Waters>,
}

#[derive(Deserialize)]
struct SimFile<T> {
    #[serde(default)]
    sim: T,
}

/// The simulated world. No agent and no coordinator reads it.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sim {
    /// Defaults to 1.
    seed: Option<u64>,
    /// A run that reaches it has failed. Defaults to three times the planned duration, and half an hour.
    time_limit_s: Option<f64>,
    /// How many times the mission is flown, one after another and without charging. Defaults to 1.
    pub(crate) sorties: Option<u32>,
    /// Whole seconds between the rows of tracks.csv. Defaults to 1.
    pub(crate) record_period_s: Option<u32>,
    /// Steps of the dynamics in each 0.2 s. Defaults to 2.
    pub(crate) substeps: Option<u32>,
    /// A whole set of the keys below. Any that the file gives wins.
    pub(crate) sea: SeaState,
    pub(crate) water: Water,
    pub(crate) waves: Waves,
    pub(crate) wind: Option<Wind>,
    pub(crate) hulls: Hulls,
    pub(crate) radio: Radio,
    pub(crate) autopilot: AutopilotParameters,
    pub(crate) acoustic: Acoustics,
    pub(crate) sensors: SensorErrors,
    pub(crate) ship: ShipMotion,
    pub(crate) obstacles: Obstacles,
    pub(crate) operator: Operator,
    /// How far forward and to starboard of its model's every vehicle's centre of buoyancy truly is.
    pub(crate) buoyancy_offset_mm: [f64; 2],
    pub(crate) expect: Expect,
    pub(crate) fault: Vec<Fault>,
    pub(crate) field: Vec<Field>,
    pub(crate) payload: Vec<Script>,
    pub(crate) vessel: Vec<vessel::Vessel>,
    pub(crate) random_faults: Option<RandomFaults>,
}

/// ArduPilot's parameters by name, where they are to differ from those that a BlueBoat and a BlueROV2 are shipped with.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AutopilotParameters {
    pub(crate) ardurover: BTreeMap<String, f64>,
    pub(crate) ardusub: BTreeMap<String, f64>,
}

impl AutopilotParameters {
    fn check(&self) -> Result<(), Flaw> {
        for (table, parameters) in [("ardurover", &self.ardurover), ("ardusub", &self.ardusub)] {
            for (name, &value) in parameters {
                let key = format!("sim.autopilot.{table}.{name}");
                if name.len() > 16 || !name.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_') {
                    return Err(Flaw::new(
                        key,
                        "that is no ArduPilot parameter. Write it as ArduPilot does, such as FS_ACTION.",
                    ));
                }
                within(&key, value, -1e10, 1e10)?;
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Velocity {
    north_mps: f64,
    east_mps: f64,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Acoustics {
    /// The mean share of frames that a receiver misses, apart from collisions and range. In bursts. With two numbers,
    /// each one-way link has its own, drawn evenly between them.
    pub(crate) loss: Spread,
    /// The share of received frames that come by a path 2 to 40 m longer.
    pub(crate) multipath: f64,
    /// The noise of an arrival time, as a distance.
    pub(crate) range_sd_m: f64,
    /// Above a moderate sea's. It shortens the modem's range.
    pub(crate) noise_db: f64,
    /// The share of arrivals that are mistimed, early or late, by a distance drawn evenly from `outlier_m`.
    pub(crate) outliers: f64,
    pub(crate) outlier_m: [f64; 2],
}

impl Default for Acoustics {
    fn default() -> Self {
        Self {
            loss: Spread::One(0.15),
            multipath: 0.05,
            range_sd_m: 0.3,
            noise_db: 0.0,
            outliers: 0.0,
            outlier_m: [300.0, 5000.0],
        }
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SensorErrors {
    /// A Gauss-Markov error on each axis.
    pub(crate) gps_sd_m: f64,
    pub(crate) gps_correlation_s: f64,
    /// The share of that error's variance that is common to all receivers.
    pub(crate) gps_common: f64,
    /// What a receiver claims, as a multiple of its true error.
    pub(crate) gps_claim: Spread,
    /// Whether the ship's receiver has that error too. Otherwise it is exact.
    pub(crate) ship_gps_errs: bool,
    /// The size of a compass error that varies with the heading.
    pub(crate) compass_deviation_deg: f64,
    pub(crate) instruments: Outfit,
    /// Each the standard deviation of a constant error drawn for each vehicle.
    pub(crate) compass_bias_deg: f64,
    pub(crate) speed_scale: f64,
    pub(crate) clock_drift_ppm: f64,
    pub(crate) dvl: bool,
    /// The share of the altimeter's echoes that come from something above the seabed.
    pub(crate) false_echoes: f64,
}

impl Default for SensorErrors {
    fn default() -> Self {
        Self {
            gps_sd_m: 1.0,
            gps_correlation_s: 60.0,
            gps_common: 0.0,
            gps_claim: Spread::One(1.0),
            ship_gps_errs: false,
            compass_deviation_deg: 0.0,
            instruments: Outfit::Full,
            compass_bias_deg: 2.0,
            speed_scale: 0.03,
            clock_drift_ppm: 1.0,
            dvl: false,
            false_echoes: 0.02,
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ShipMotion {
    /// What it steams at.
    pub(crate) velocity: Velocity,
    /// The current carries it too.
    pub(crate) drifts: bool,
    /// The share of approaches that the deck crew fumbles.
    pub(crate) missed_captures: f64,
}

impl Velocity {
    pub(crate) fn vector(self) -> Vec2 {
        Vec2::new(self.north_mps, self.east_mps)
    }

    fn check(self, key: &str) -> Result<(), Flaw> {
        within(&format!("{key}.north_mps"), self.north_mps, -3.0, 3.0)?;
        within(&format!("{key}.east_mps"), self.east_mps, -3.0, 3.0)
    }
}

impl Scenario {
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    /// A file or, where there is none of that name, a built-in scenario.
    pub fn load(name: &Path) -> Result<Self, Problem> {
        let built_in = BUILT_IN.iter().find(|(known, _)| name == Path::new(known));
        match built_in {
            Some((name, text)) if !Path::new(name).is_file() => Self::read(Source::from_text(name, text)),
            None if !name.exists() && name.extension().is_none() => {
                let advice = suggest(&name.to_string_lossy(), &Self::built_in_names().collect::<Vec<_>>());
                Err(Problem::new(name.display(), None, format!("there is no such file or built-in scenario. {advice}")))
            }
            _ => Self::read(Source::open(name)?),
        }
    }

    pub fn read(source: Source) -> Result<Self, Problem> {
        let mission = shoal_files::mission::read(&source)?;
        let mut sim = Sim::read(&source)?;
        let bounds = Arc::new(Waters::new(&Site { seabed: None, ..mission.site.clone() }, &[], 0.0));
        let checked =
            sim.water.lay_seabed(&mission, &source, &bounds).and_then(|()| sim.check(&mission)).and_then(|()| {
                Script::read_all(&mut sim.payload, &mission, &source)?;
                let sound = match (&sim.water.sound_speed_profile, sim.water.sound_speed_mps) {
                    (None, None) => mission.acoustic.sound.clone(),
                    (profile, speed) => {
                        SpeedProfile::resolve(profile.as_ref(), speed, "sim.water", &source, &mut Vec::new())?
                    }
                };
                Ok((sound, shoal_coordinator::estimate(&mission)?))
            });
        let (sound, estimate) = checked.map_err(|flaw| source.locate(flaw))?;
        Ok(Self { source, mission, estimate, sim, sound, bounds })
    }

    /// The JSON Schema of a mission or scenario file.
    pub fn schema() -> serde_json::Value {
        let mut generator = schemars::SchemaGenerator::default();
        let sim = generator.subschema_for::<Sim>().to_value();
        let mut schema = generator.into_root_schema_for::<MissionFile>().to_value();
        schema["properties"]["sim"] = sim;
        schema
    }

    /// The JSON Schema of a vehicle's model file.
    pub fn model_schema() -> serde_json::Value {
        schemars::schema_for!(Model).to_value()
    }

    /// Refuses a fault that would strike nothing, and so let the run pass untested, unless `has_autopilot` a target.
    pub(crate) fn check_autopilot_faults(&self, has_autopilot: impl Fn(VehicleId) -> bool) -> Result<(), Problem> {
        let is_idle = |fault: &Fault| match fault.target.as_deref().and_then(|name| self.mission.find(name)) {
            _ if !fault.kind.needs_autopilot() => false,
            Some(id) => !has_autopilot(id),
            None => !self.mission.ids().all(&has_autopilot),
        };
        let Some(index) = self.sim.fault.iter().position(is_idle) else { return Ok(()) };
        let kind = self.sim.fault[index].kind.name();
        let text =
            format!("a {kind} fault needs an autopilot. Run it by `shoal demo` with --through mavlink, or --sitl.");
        Err(self.source.locate(Flaw::new(format!("sim.fault.{index}.kind"), text)))
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn mission(&self) -> &Mission {
        &self.mission
    }

    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    pub fn seed(&self) -> u64 {
        self.sim.seed.unwrap_or(1)
    }

    pub fn time_limit_s(&self) -> f64 {
        self.sim
            .time_limit_s
            .unwrap_or((3.0 * self.estimate.total_s + 1800.0).ceil() * f64::from(self.sim.sorties.unwrap_or(1)))
    }
}

impl Sim {
    /// The table is read as it is written first, so that a mistake in it is placed at its line.
    fn read(source: &Source) -> Result<Self, Problem> {
        let (SimFile::<Self> { sim }, SimFile { sim: given }) = (source.parse()?, source.parse()?);
        sim.sea.under(given).try_into().map_err(|error| source.locate(Flaw::new("sim", error.to_string())))
    }

    fn check(&self, mission: &Mission) -> Result<(), Flaw> {
        let (acoustic, sensors) = (&self.acoustic, &self.sensors);
        for (key, value, least, most) in [
            ("time_limit_s", self.time_limit_s.unwrap_or(1.0), 1.0, 1e8),
            ("record_period_s", self.record_period_s.unwrap_or(1).into(), 1.0, 86_400.0),
            ("sorties", self.sorties.unwrap_or(1).into(), 1.0, if mission.is_under_ice() { 1.0 } else { 100.0 }),
            ("substeps", self.substeps.unwrap_or(2).into(), 2.0, 100.0),
            ("operator.answer_s", self.operator.answer_s, 0.0, 1e8),
            ("buoyancy_offset_mm", self.buoyancy_offset_mm[0], -100.0, 100.0),
            ("buoyancy_offset_mm", self.buoyancy_offset_mm[1], -100.0, 100.0),
            ("waves.height_m", self.waves.height_m, 0.0, 6.0),
            ("waves.period_s", self.waves.period_s, 2.0, 25.0),
            ("hulls.drag_error", self.hulls.drag_error, 0.0, 0.75),
            ("hulls.mass_error", self.hulls.mass_error, 0.0, 0.5),
            ("hulls.delay_s", self.hulls.delay_s, 0.0, 2.0),
            ("hulls.dead_band", self.hulls.dead_band, 0.0, 0.5),
            ("radio.range_m", self.radio.range_m, 0.0, 1e6),
            ("radio.loss", self.radio.loss, 0.0, 1.0),
            ("sensors.gps_common", sensors.gps_common, 0.0, 1.0),
            ("sensors.compass_deviation_deg", sensors.compass_deviation_deg, 0.0, 45.0),
            ("acoustic.multipath", acoustic.multipath, 0.0, 1.0),
            ("acoustic.range_sd_m", acoustic.range_sd_m, 0.0, 500.0),
            ("acoustic.noise_db", acoustic.noise_db, -30.0, 100.0),
            ("acoustic.outliers", acoustic.outliers, 0.0, 1.0),
            ("acoustic.outlier_m", acoustic.outlier_m[1], 0.0, 1e4),
            ("acoustic.outlier_m", acoustic.outlier_m[0], 0.0, acoustic.outlier_m[1]),
            ("sensors.gps_sd_m", sensors.gps_sd_m, 0.0, 100.0),
            ("sensors.gps_correlation_s", sensors.gps_correlation_s, 0.0, 1e6),
            ("sensors.compass_bias_deg", sensors.compass_bias_deg, 0.0, 45.0),
            ("sensors.speed_scale", sensors.speed_scale, 0.0, 0.25),
            ("sensors.clock_drift_ppm", sensors.clock_drift_ppm, 0.0, 1000.0),
            ("sensors.false_echoes", sensors.false_echoes, 0.0, 1.0),
            ("ship.missed_captures", self.ship.missed_captures, 0.0, 1.0),
        ] {
            within(&format!("sim.{key}"), value, least, most)?;
        }
        acoustic.loss.check("sim.acoustic.loss", 0.0, 1.0)?;
        sensors.gps_claim.check("sim.sensors.gps_claim", 0.01, 100.0)?;
        self.water.check(mission)?;
        Field::check_all(&self.field)?;
        self.wind.iter().try_for_each(Wind::check)?;
        self.autopilot.check()?;
        self.obstacles.check()?;
        vessel::check(&self.vessel, mission)?;
        self.ship.velocity.check("sim.ship.velocity")?;
        self.expect.check(mission, self.sorties.unwrap_or(1).into())?;
        self.random_faults.iter().try_for_each(RandomFaults::check)?;
        self.fault.iter().enumerate().try_for_each(|(i, fault)| fault.check(&format!("sim.fault.{i}"), mission))
    }
}
