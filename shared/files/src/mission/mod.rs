//! The mission file as it is written, and its defaults.

mod step;

use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;
use shoal_protocol::flaw::{Flaw, within};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::{
    Acoustic, DataChannel, Dock, MAX_STEPS, MAX_TEAMS, MAX_VEHICLES, Mission, ModemTuning, Role, Safety, Ship, Site,
    Step, TeamId, Tether, Vehicle, WHOLE_FLEET, WaterKind, check_name,
};
use shoal_protocol::model::Model;
use shoal_protocol::modem::{Modem, Ranging};
use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;

use crate::models;
use crate::places::{Bounds, Origin, Point, Points, Reader, SpeedProfile};
use crate::seabed::SeabedSource;
use crate::source::Source;
use step::{Defaults, FormationTable, WorkTable};
pub use step::{StepTable, Surroundings};

const FORMAT: u32 = 1;
/// The seabed is kept this far round the ship and the work, for turns, the queue and the ways between.
const CHARTED_MARGIN_M: f64 = 250.0;

/// A Shoal mission.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MissionFile {
    /// The version of this file's format.
    #[serde(default = "format")]
    format: u32,
    /// Defaults to the file's name.
    name: Option<String>,
    site: SiteTable,
    #[serde(default)]
    ship: Ship,
    #[serde(default)]
    mission: WorkTable,
    dock: Option<Dock<Point>>,
    #[serde(default)]
    formation: FormationTable,
    vehicle: Vec<VehicleTable>,
    #[serde(default)]
    step: Vec<StepTable>,
    #[serde(default)]
    acoustic: AcousticTable,
    #[serde(default)]
    safety: Safety,
    #[serde(default)]
    channel: Vec<DataChannel>,
    #[serde(default, rename = "sim")]
    #[schemars(skip)]
    _sim: IgnoredAny,
}

fn format() -> u32 {
    FORMAT
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SiteTable {
    /// Positions are metres north and east of here.
    origin: Origin,
    /// The least depth of water where the fleet works.
    water_depth_m: Option<f64>,
    /// Salt or fresh: it turns a pressure into a depth. Defaults to salt.
    #[serde(default)]
    water: WaterKind,
    /// The strongest current to plan for. Defaults to 0.3.
    current_mps: Option<f64>,
    /// An outline that vehicles stay inside. A file's keep-out areas are taken too.
    fence: Option<Points>,
    /// Outlines that vehicles stay out of.
    #[serde(default)]
    keep_out: Vec<Points>,
    /// How far off the fence, the keep-outs and the shallows every plan stays. Defaults to 6.
    margin_m: Option<f64>,
    /// A GeoTIFF, an ESRI ASCII grid or a table of soundings.
    seabed: Option<SeabedSource>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct VehicleTable {
    name: String,
    /// A built-in model, or a model file.
    model: String,
    /// Without teams, the whole fleet is one.
    team: Option<String>,
    /// It is never given another role.
    role: Option<Role>,
    /// So many alike, with 1, 2, ... after the name.
    count: Option<u32>,
    /// The charge that it is expected to start with. Defaults to 100.
    battery_pct: Option<f64>,
    /// Where a float stands in the ice.
    at: Option<Point>,
    /// It has a forward multibeam, and keeps clear of what that shows.
    #[serde(default)]
    sonar: bool,
    tether: Option<Tether>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct AcousticTable {
    modem: Modem,
    ranging: Ranging,
    /// What the fleet assumes. Defaults to 1500.
    sound_speed_mps: Option<f64>,
    /// Instead of one speed: a cast's file, or pairs of depth and speed.
    sound_speed_profile: Option<SpeedProfile>,
    /// The ship has a USBL head, and sends its fixes down.
    usbl: bool,
    /// The seconds that an empty frame takes, and that each byte adds. Defaults to the make's.
    airtime_s: Option<[f64; 2]>,
    /// Where half the frames are lost. No TDMA slot waits for sound from further off. Defaults to the make's.
    range_m: Option<f64>,
    /// The noise of an arrival time, as a distance. Defaults to 0.35.
    range_sd_m: Option<f64>,
    /// Room for payloads in every vehicle's frame, up to the modem's largest. It lengthens the round. Defaults to 0, which
    /// leaves them only what is spare.
    payload_bytes: u8,
}

/// Reads everything but `[sim]`, which is the simulator's alone.
pub fn read(source: &Source) -> Result<Mission, Problem> {
    let mission = source.parse::<MissionFile>()?.resolve(source)?;
    mission.check().map_err(|flaw| source.locate(flaw))?;
    Ok(mission)
}

impl MissionFile {
    fn resolve(self, source: &Source) -> Result<Mission, Problem> {
        let teams = self.teams().map_err(|flaw| source.locate(flaw))?;
        let (vehicles, models) = self.fleet(source, &teams)?;
        self.assemble(source, teams, vehicles, models).map_err(|flaw| source.locate(flaw))
    }

    fn assemble(
        self,
        source: &Source,
        teams: Vec<String>,
        vehicles: Vec<Vehicle>,
        models: Vec<Model>,
    ) -> Result<Mission, Flaw> {
        if self.format != FORMAT {
            let text = format!("format = {}, but this release reads format {FORMAT}. Upgrade shoal.", self.format);
            return Err(Flaw::new("format", text));
        }
        let mut warnings = Vec::new();
        let origin = self.site.origin.resolve()?;
        let mut bounds = Bounds::default();
        let mut reader = Reader { source: Some(source), origin, warnings: &mut warnings, bounds: &mut bounds };
        reader.fences(self.site.fence.as_ref(), &self.site.keep_out)?;
        let AcousticTable { modem, ranging, sound_speed_mps, sound_speed_profile, usbl, .. } = &self.acoustic;
        let AcousticTable { airtime_s, range_m, range_sd_m, payload_bytes, .. } = self.acoustic;
        let tuning = ModemTuning { airtime_s, range_m, range_sd_m };
        let sound =
            SpeedProfile::resolve(sound_speed_profile.as_ref(), *sound_speed_mps, "acoustic", source, &mut warnings)?;
        let stem = std::path::Path::new(source.name()).file_stem().map(|stem| stem.to_string_lossy().into_owned());
        let mut mission = Mission {
            name: self.name.or(stem).unwrap_or_default(),
            site: Site {
                origin,
                water_depth_m: self.site.water_depth_m,
                current_mps: self.site.current_mps.unwrap_or(0.3),
                fence: None,
                keep_out: Vec::new(),
                margin_m: self.site.margin_m.unwrap_or(Site::DEFAULT_MARGIN_M),
                seabed: None,
                water: self.site.water,
            },
            ship: self.ship,
            min_separation_m: self.formation.min_separation_m.unwrap_or(5.0),
            teams,
            steps: Vec::new(),
            vehicles,
            models,
            acoustic: Acoustic { modem: *modem, ranging: *ranging, sound, usbl: *usbl, tuning, payload_bytes },
            safety: self.safety,
            dock: self.dock.map(|dock| place_dock(dock, origin)).transpose()?,
            warnings: Vec::new(),
            channels: self.channel,
        };
        mission.check_numbers()?;
        if self.step.len() > MAX_STEPS {
            return Err(Flaw::new(
                format!("step.{MAX_STEPS}"),
                format!("a mission has {MAX_STEPS} steps at most. Split it into several."),
            ));
        }
        let has_steps = !self.step.is_empty();
        let tables = if has_steps { self.step } else { vec![self.mission.as_step(mission.dock.is_some())?] };
        let names: Vec<String> = tables.iter().enumerate().map(|(id, table)| table.name(id)).collect();
        let mut reader = Reader { source: Some(source), origin, warnings: &mut warnings, bounds: &mut bounds };
        if let Some(seabed) = &self.site.seabed {
            let points = tables.iter().filter_map(|table| table.points(&mission, &self.mission, &mut reader)).flatten();
            let (ship, margin) = (mission.ship.position(), Vec2::repeat(CHARTED_MARGIN_M));
            let (low, high) = points.fold((ship, ship), |(low, high), point| (low.inf(&point), high.sup(&point)));
            mission.site.seabed =
                Some(seabed.resolve("site.seabed", source, origin, (low - margin, high + margin), reader.warnings)?);
        }
        for (id, table) in tables.iter().enumerate() {
            let entry = has_steps.then_some(id);
            let is_taken = |name: &str| names[id + 1..].iter().any(|later| later == name);
            let twin = names.iter().rposition(|name| *name == names[id]).filter(|_| has_steps);
            check_name("step", &names[id], is_taken)
                .map_err(|why| Step::blame_entry(twin, &names[id], Flaw::new("mission.name", why)))?;
            let team = table.team(&mission, (!has_steps).then(TeamId::default));
            let team = team.map_err(|flaw| Step::blame_entry(entry, &names[id], flaw))?;
            let around = Surroundings { mission: &mission, names: &names, team, members: &mission.members(team) };
            let step = table.resolve(id, entry, &around, &Defaults(&self.mission, &self.formation), &mut reader)?;
            mission.steps.push(step);
        }
        if self.formation.is_given() && !mission.steps.iter().any(|step| step.task.has_lines()) {
            let why =
                format!("[{}] is not done in formation. Remove the slots or the shape.", mission.steps[0].task.key());
            return Err(Flaw::new("formation", why));
        }
        (mission.site.fence, mission.site.keep_out) = bounds.settle(mission.ship.position(), &mut warnings)?;
        let mut seen = std::collections::BTreeSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        Ok(Mission { warnings, ..mission })
    }

    /// In the order that the vehicles first name them.
    fn teams(&self) -> Result<Vec<String>, Flaw> {
        let mut teams: Vec<String> = Vec::new();
        for name in self.vehicle.iter().filter_map(|table| table.team.as_ref()) {
            if !teams.contains(name) && teams.len() <= MAX_TEAMS {
                teams.push(name.clone());
            }
        }
        match self.vehicle.iter().position(|table| table.team.is_none()) {
            _ if teams.is_empty() => Ok(vec![WHOLE_FLEET.to_owned()]),
            Some(entry) => {
                let why = format!("{} is in no team, though others are. Give it a team.", self.vehicle[entry].name);
                Err(Flaw::new(format!("vehicle.{entry}"), why))
            }
            None => Ok(teams),
        }
    }

    fn fleet(&self, source: &Source, teams: &[String]) -> Result<(Vec<Vehicle>, Vec<Model>), Problem> {
        let (mut vehicles, mut models) = (Vec::new(), Vec::<Model>::new());
        for (entry, table) in self.vehicle.iter().enumerate() {
            let model = table.model(entry, source)?;
            let model = models.iter().position(|known| *known == model).unwrap_or_else(|| {
                models.push(model);
                models.len() - 1
            });
            let room = MAX_VEHICLES.saturating_sub(vehicles.len()) as f64;
            let count = f64::from(table.count.unwrap_or(1));
            within(&format!("vehicle.{entry}.count"), count, 1.0, room).map_err(|flaw| source.locate(flaw))?;
            let names = match table.count {
                Some(count) => (1..=count).map(|number| format!("{}{number}", table.name)).collect(),
                None => vec![table.name.clone()],
            };
            let battery_pct = table.battery_pct.unwrap_or(100.0);
            let moored =
                table.at.as_ref().map(|at| at.resolve(&format!("vehicle.{entry}.at"), self.site.origin.resolve()?));
            let moored = moored.transpose().map_err(|flaw| source.locate(flaw))?;
            vehicles.extend(names.into_iter().map(|name| Vehicle {
                name,
                model,
                battery_pct,
                moored,
                sonar: table.sonar,
                tether: table.tether.clone(),
                team: TeamId(teams.iter().position(|name| Some(name) == table.team.as_ref()).unwrap_or(0) as u8),
                role: table.role,
                entry,
            }));
        }
        Ok((vehicles, models))
    }
}

impl VehicleTable {
    fn model(&self, entry: usize, source: &Source) -> Result<Model, Problem> {
        let flaw = |text: String| source.locate(Flaw::new(format!("vehicle.{entry}.model"), text));
        if self.model.ends_with(".toml") {
            let file = Source::open(&source.beside(&self.model)).map_err(|problem| flaw(problem.to_string()))?;
            return models::read(&file);
        }
        models::built_in(&self.model).ok_or_else(|| flaw(models::unknown(&self.model)))
    }
}

fn place_dock(dock: Dock<Point>, origin: LatLon) -> Result<Dock<Vec2>, Flaw> {
    let Dock { at, depth_m, feature, dive_at, payload_s, level, recovers } = dock;
    let feature = feature.iter().map(|point| point.resolve("dock.feature", origin)).collect::<Result<_, _>>()?;
    let dive_at = dive_at.map(|point| point.resolve("dock.dive_at", origin)).transpose()?;
    Ok(Dock { at: at.resolve("dock.at", origin)?, depth_m, feature, dive_at, payload_s, level, recovers })
}
