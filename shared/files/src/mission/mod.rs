//! The mission file as it is written, and its defaults.

use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;
use shoal_protocol::flaw::{Flaw, suggest, within};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::{
    Acoustic, Circle, Dock, MAX_VEHICLES, Mission, Plume, Profile, Role, Safety, Shape, Ship, Site, Slot, Task, Tether,
    Vehicle, WaterKind, Work, check_slots,
};
use shoal_protocol::model::Model;
use shoal_protocol::modem::{Modem, Ranging};
use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;

use crate::models;
use crate::places::{Origin, Point, Points, Reader, SpeedProfile};
use crate::source::Source;

const FORMAT: u32 = 1;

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
    acoustic: AcousticTable,
    #[serde(default)]
    safety: Safety,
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
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct WorkTable {
    /// Over the ground, on lines. Defaults to 1.2.
    speed_mps: Option<f64>,
    /// A simple polygon to survey.
    area: Option<Points>,
    /// Points for the leader to pass in order.
    route: Option<Points>,
    circle: Option<Circle>,
    profile: Option<Profile<Point>>,
    plume: Option<Plume<Point>>,
    /// Defaults to the heading that needs the fewest lines.
    line_heading_deg: Option<f64>,
    /// The width that one diver's sonar sees. Defaults to 30.
    swath_m: Option<f64>,
    /// Between neighbouring swaths. Defaults to a sixth of the swath.
    overlap_m: Option<f64>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct FormationTable {
    /// No two vehicles come nearer than this. Defaults to 5.
    min_separation_m: Option<f64>,
    slots: Option<Vec<Slot>>,
    /// Instead of slots. Defaults to arrowhead.
    shape: Option<Shape>,
    /// Between neighbours in a shape. Defaults to the swath less the overlap.
    spacing_m: Option<f64>,
    /// Of a shape's divers; 0 keeps everyone on the surface. Defaults to 10, or half the water's depth.
    depth_m: Option<f64>,
    /// How many vehicles a shape leaves out as spares.
    spares: Option<u32>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct VehicleTable {
    name: String,
    /// A built-in model, or a model file.
    model: String,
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
}

/// Reads everything but `[sim]`, which is the simulator's alone.
pub fn read(source: &Source) -> Result<Mission, Problem> {
    let mission = source.parse::<MissionFile>()?.resolve(source)?;
    mission.check().map_err(|flaw| source.locate(flaw))?;
    Ok(mission)
}

impl MissionFile {
    fn resolve(self, source: &Source) -> Result<Mission, Problem> {
        let (vehicles, models) = self.fleet(source)?;
        self.assemble(source, vehicles, models).map_err(|flaw| source.locate(flaw))
    }

    fn assemble(self, source: &Source, vehicles: Vec<Vehicle>, models: Vec<Model>) -> Result<Mission, Flaw> {
        if self.format != FORMAT {
            let text = format!("format = {}, but this release reads format {FORMAT}. Upgrade shoal.", self.format);
            return Err(Flaw::new("format", text));
        }
        let mut warnings = Vec::new();
        let origin = self.site.origin.resolve()?;
        let mut reader = Reader { source, origin, warnings: &mut warnings };
        let work = self.mission.work(&mut reader, self.dock.is_some())?;
        let (fence, keep_out) = reader.fences(self.site.fence.as_ref(), &self.site.keep_out)?;
        let AcousticTable { modem, ranging, sound_speed_mps, sound_speed_profile, usbl } = &self.acoustic;
        let sound =
            SpeedProfile::resolve(sound_speed_profile.as_ref(), *sound_speed_mps, "acoustic", source, &mut warnings)?;
        let swath_m = self.mission.swath_m.unwrap_or(30.0);
        let stem = std::path::Path::new(source.name()).file_stem().map(|stem| stem.to_string_lossy().into_owned());
        let mut mission = Mission {
            name: self.name.or(stem).unwrap_or_default(),
            site: Site {
                origin,
                water_depth_m: self.site.water_depth_m,
                current_mps: self.site.current_mps.unwrap_or(0.3),
                fence,
                keep_out,
                water: self.site.water,
            },
            ship: self.ship,
            speed_mps: self.mission.speed_mps.unwrap_or(1.2),
            work,
            swath_m,
            overlap_m: self.mission.overlap_m.unwrap_or(swath_m / 6.0),
            min_separation_m: self.formation.min_separation_m.unwrap_or(5.0),
            slots: Vec::new(),
            vehicles,
            models,
            acoustic: Acoustic { modem: *modem, ranging: *ranging, sound, usbl: *usbl },
            safety: self.safety,
            dock: self.dock.map(|dock| place_dock(dock, origin)).transpose()?,
            warnings,
        };
        mission.check_numbers()?;
        match mission.task().cloned() {
            None => mission.slots = self.formation.slots(&mission)?,
            Some(task) if self.formation.slots.is_some() || self.formation.shape.is_some() => {
                return Err(Flaw::new(
                    "formation",
                    format!("[{}] is not done in formation. Remove the slots or the shape.", task.key()),
                ));
            }
            Some(task) => mission.work = Work::Task(task.clone(), task.sketch(&mission)),
        }
        Ok(mission)
    }

    fn fleet(&self, source: &Source) -> Result<(Vec<Vehicle>, Vec<Model>), Problem> {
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
                entry,
            }));
        }
        Ok((vehicles, models))
    }
}

impl WorkTable {
    fn work(&self, reader: &mut Reader, has_dock: bool) -> Result<Work, Flaw> {
        let heading = self.line_heading_deg;
        heading.map(|degrees| within("mission.line_heading_deg", degrees, -360.0, 360.0)).transpose()?;
        let line_heading = heading.map(f64::to_radians);
        let tasks = [
            self.circle.clone().map(|circle| Ok(Task::Circle(circle))),
            self.profile.clone().map(|profile| place_profile(profile, reader.origin)),
            self.plume.clone().map(|plume| place_plume(plume, reader.origin)),
        ];
        let area = self.area.as_ref().map(|area| Ok(Work::Area { outline: reader.area(area)?, line_heading }));
        let route = self.route.as_ref().map(|route| reader.route(route).map(Work::Route));
        let tasks = tasks.into_iter().flatten().map(|task| Ok(Work::Task(task?, Vec::new())));
        let mut given = area.into_iter().chain(route).chain(tasks);
        match (given.next(), given.next()) {
            (Some(work), None) => work,
            (Some(_), Some(_)) => {
                Err(Flaw::new("mission", "a mission has one piece of work, and this has two. Remove one."))
            }
            (None, _) if has_dock => Ok(Work::Task(Task::Dock, Vec::new())),
            (None, _) => Err(Flaw::new("mission", "there is no work to do. Add an area or a route.")),
        }
    }
}

impl VehicleTable {
    fn model(&self, entry: usize, source: &Source) -> Result<Model, Problem> {
        let flaw = |text: String| source.locate(Flaw::new(format!("vehicle.{entry}.model"), text));
        if self.model.ends_with(".toml") {
            let file = Source::open(&source.beside(&self.model)).map_err(|problem| flaw(problem.to_string()))?;
            return models::read(&file);
        }
        models::built_in(&self.model).ok_or_else(|| {
            let advice = suggest(&self.model, &models::built_in_names().collect::<Vec<_>>());
            flaw(format!("there is no model `{}`. {advice} Or name a model file that ends in .toml.", self.model))
        })
    }
}

impl FormationTable {
    fn slots(self, mission: &Mission) -> Result<Vec<Slot>, Flaw> {
        let Some(mut slots) = self.slots else {
            let spares = self.spares.unwrap_or(0);
            within("formation.spares", f64::from(spares), 0.0, mission.vehicles.len() as f64 - 1.0)?;
            return self.shape.unwrap_or_default().slots(mission, self.spacing_m, self.depth_m, spares as usize);
        };
        let of_shapes = [
            ("shape", self.shape.is_some()),
            ("spacing_m", self.spacing_m.is_some()),
            ("depth_m", self.depth_m.is_some()),
            ("spares", self.spares.is_some()),
        ];
        if let Some((key, _)) = of_shapes.iter().find(|(_, given)| *given) {
            let text = format!("{key} describes a shape, but there are slots too. Remove one or the other.");
            return Err(Flaw::new(format!("formation.{key}"), text));
        }
        // Checked before sorting, while each slot's index still leads to its line.
        check_slots(mission, &slots)?;
        slots.sort_by_key(|slot| slot.role != Role::Leader);
        Ok(slots)
    }
}

fn place_dock(dock: Dock<Point>, origin: LatLon) -> Result<Dock<Vec2>, Flaw> {
    let Dock { at, depth_m, feature, dive_at, payload_s, level, recovers } = dock;
    let feature = feature.iter().map(|point| point.resolve("dock.feature", origin)).collect::<Result<_, _>>()?;
    let dive_at = dive_at.map(|point| point.resolve("dock.dive_at", origin)).transpose()?;
    Ok(Dock { at: at.resolve("dock.at", origin)?, depth_m, feature, dive_at, payload_s, level, recovers })
}

fn place_profile(profile: Profile<Point>, origin: LatLon) -> Result<Task, Flaw> {
    let Profile { at, depth_m, altitude_m, certain_depth_m, hold_s, neutral_pct, method } = profile;
    let at = at.resolve("mission.profile.at", origin)?;
    Ok(Task::Profile(Profile { at, depth_m, altitude_m, certain_depth_m, hold_s, neutral_pct, method }))
}

fn place_plume(plume: Plume<Point>, origin: LatLon) -> Result<Task, Flaw> {
    let Plume { source, radius_m, top_m, bottom_m, legs, least_tracer } = plume;
    let source = source.resolve("mission.plume.source", origin)?;
    Ok(Task::Plume(Plume { source, radius_m, top_m, bottom_m, legs, least_tracer }))
}
