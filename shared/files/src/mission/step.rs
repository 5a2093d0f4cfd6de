//! A step as it is written: `[[step]]`, with `[mission]` and `[formation]` for its defaults.

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_protocol::expression::Expression;
use shoal_protocol::flaw::{Flaw, suggest, within};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::{
    Circle, Figure, Inspect, MIN_DIVE_M, Method, Mission, Plume, Profile, Role, Shape, Slot, Step, StepId, Task,
    TeamId, VehicleId, Wait, check_slots, may_dive,
};
use shoal_protocol::plane::Vec2;

use crate::places::{Bounds, Point, Points, Reader};

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WorkTable {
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

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct FormationTable {
    /// No two vehicles come nearer than this. Defaults to 5.
    pub(super) min_separation_m: Option<f64>,
    slots: Option<Vec<Slot>>,
    /// Instead of slots. Defaults to arrowhead.
    shape: Option<Shape>,
    /// Between neighbours in a shape. Defaults to the swath less the overlap.
    spacing_m: Option<f64>,
    /// Of a shape's divers; 0 keeps everyone on the surface. Defaults to 10, or half the water's depth.
    depth_m: Option<f64>,
    /// Instead of a depth: the divers' height over the seabed.
    altitude_m: Option<f64>,
    /// How many vehicles a shape leaves out as spares.
    spares: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum TaskName {
    Survey,
    Route,
    Inspect,
    Wait,
    Dock,
    Profile,
    Plume,
    Circle,
}

/// One task for one team. A key of [mission] that is left out here is taken from there.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StepTable {
    /// Defaults to the task's, with the step's number.
    name: Option<String>,
    /// May be left out where area, route, profile, plume or circle shows what it is.
    task: Option<TaskName>,
    /// Needed if the fleet has more than one team.
    team: Option<String>,
    /// The steps that must have ended first. Defaults to the team's earlier ones.
    after: Option<Vec<String>>,
    /// Unless this holds when its turn comes, it is skipped. It may use elapsed_s, done, battery_pct and contacts.
    when: Option<String>,
    /// It ends as soon as this holds, such as "elapsed_s > 1800 || battery_pct < 40".
    until: Option<String>,
    formation: Option<FormationTable>,
    /// Where to inspect, or to profile.
    at: Option<Point>,
    /// Of an inspection or a profile. An inspection's defaults to 0, the surface.
    depth_m: Option<f64>,
    /// How long to inspect, to wait, or to hold a profile's depth.
    for_s: Option<f64>,
    speed_mps: Option<f64>,
    area: Option<Points>,
    route: Option<Points>,
    circle: Option<Circle>,
    profile: Option<Profile<Point>>,
    plume: Option<Plume<Point>>,
    line_heading_deg: Option<f64>,
    swath_m: Option<f64>,
    overlap_m: Option<f64>,
}

/// What a step takes for each key that it leaves out.
pub(super) struct Defaults<'a>(pub(super) &'a WorkTable, pub(super) &'a FormationTable);

/// What a step refers to by name, and who will fly it.
pub struct Surroundings<'a> {
    pub mission: &'a Mission,
    /// Of every step, in the order of their ids.
    pub names: &'a [String],
    pub team: TeamId,
    pub members: &'a [VehicleId],
}

impl WorkTable {
    /// The one step of a file that has no `[[step]]`.
    pub(super) fn as_step(&self, has_dock: bool) -> Result<StepTable, Flaw> {
        let Self { area, route, circle, profile, plume, .. } = self.clone();
        let step = StepTable { area, route, circle, profile, plume, ..StepTable::default() };
        let (task, name) = match step.implied_tasks()[..] {
            [only] => only,
            [] if has_dock => (TaskName::Dock, "dock"),
            [] => return Err(Flaw::new("mission", "there is no work to do. Add an area or a route.")),
            _ => {
                let text = "[mission] holds one piece of work, and this has two. Remove one, or give each a [[step]].";
                return Err(Flaw::new("mission", text));
            }
        };
        Ok(StepTable {
            name: Some(if task == TaskName::Survey { "survey" } else { name }.to_owned()),
            task: Some(task),
            ..step
        })
    }
}

impl StepTable {
    /// The tasks whose own keys are given, each with that key.
    fn implied_tasks(&self) -> Vec<(TaskName, &'static str)> {
        let keys = [
            (TaskName::Survey, "area", self.area.is_some()),
            (TaskName::Route, "route", self.route.is_some()),
            (TaskName::Circle, "circle", self.circle.is_some()),
            (TaskName::Profile, "profile", self.profile.is_some()),
            (TaskName::Plume, "plume", self.plume.is_some()),
        ];
        keys.into_iter().filter(|(.., given)| *given).map(|(task, key, _)| (task, key)).collect()
    }

    fn task_name(&self) -> Option<TaskName> {
        self.task.or(self.implied_tasks().first().map(|(task, _)| *task))
    }

    /// `id` is the one that it will have.
    pub fn name(&self, id: usize) -> String {
        let task = self.task_name().map_or("step".to_owned(), |task| format!("{task:?}").to_lowercase());
        self.name.clone().unwrap_or(format!("{task}{}", id + 1))
    }

    /// `otherwise` stands in if the step names no team.
    pub fn team(&self, mission: &Mission, otherwise: Option<TeamId>) -> Result<TeamId, Flaw> {
        let teams: Vec<&str> = mission.teams.iter().map(String::as_str).collect();
        let why = match &self.team {
            Some(name) => match mission.find_team(name) {
                Some(team) => return Ok(team),
                None => format!("no vehicle is in a team `{name}`. {}", suggest(name, &teams)),
            },
            None if otherwise.is_some() || teams.len() == 1 => return Ok(otherwise.unwrap_or_default()),
            None => format!("the fleet has several teams. Give it a team: one of {}.", teams.join(", ")),
        };
        Err(Flaw::new("mission.team", why))
    }

    /// A step that the operator adds. It names no file, and takes its defaults from `like`.
    pub fn resolve_added(&self, around: &Surroundings, like: &Step) -> Result<Step, Flaw> {
        let Step { speed_mps, swath_m, overlap_m, figure, .. } = *like;
        let overlap_m = Some(overlap_m).filter(|_| self.swath_m.is_none());
        let work = WorkTable { speed_mps: Some(speed_mps), swath_m: Some(swath_m), overlap_m, ..WorkTable::default() };
        let formation = match figure {
            Some(Figure { shape, spacing_m, depth_m, spares }) => FormationTable {
                shape: Some(shape),
                spacing_m,
                depth_m,
                spares: Some(spares as u32),
                ..FormationTable::default()
            },
            None => {
                FormationTable { slots: like.task.has_lines().then(|| like.slots.clone()), ..FormationTable::default() }
            }
        };
        let formation = FormationTable {
            altitude_m: like.altitude_m,
            depth_m: formation.depth_m.filter(|_| like.altitude_m.is_none()),
            ..formation
        };
        let (warnings, bounds) = (&mut Vec::new(), &mut Bounds::default());
        let mut reader = Reader { source: None, origin: around.mission.site.origin, warnings, bounds };
        self.resolve(around.names.len(), None, around, &Defaults(&work, &formation), &mut reader)
    }

    pub(super) fn resolve(
        &self,
        id: usize,
        entry: Option<usize>,
        around: &Surroundings,
        Defaults(work, formation): &Defaults,
        reader: &mut Reader,
    ) -> Result<Step, Flaw> {
        let name = self.name(id);
        let blame = |flaw| Step::blame_entry(entry, &name, flaw);
        let (task, mut route_depths_m) = self.task(work, reader).map_err(blame)?;
        let mut formation =
            self.formation.as_ref().map_or(Ok((*formation).clone()), |own| own.over(formation)).map_err(blame)?;
        let altitude_m = formation.altitude_m.filter(|_| task.has_lines());
        if !route_depths_m.is_empty() && !formation.leaves_depth_open(around) {
            reader.warnings.push(
                "the route's own depths are not used, since the formation sets the divers' or has none.".to_owned(),
            );
            route_depths_m.clear();
        }
        let deepest_m = match altitude_m {
            Some(altitude_m) => Some(deepest_for_altitude_m(around, altitude_m)),
            None => route_depths_m.iter().copied().reduce(f64::max),
        };
        deepest_m.map(|depth_m| formation.set_depth(depth_m)).transpose().map_err(blame)?;
        let (figure, slots) =
            if task.has_lines() { formation.resolve(around).map_err(blame)? } else { (None, Vec::new()) };
        let find = |name: &String| {
            let names: Vec<&str> = around.names.iter().map(String::as_str).collect();
            let unknown =
                || Flaw::new("mission.after", format!("there is no step `{name}`. {}", suggest(name, &names)));
            names.iter().position(|known| known == name).map(|index| StepId(index as u16)).ok_or_else(unknown)
        };
        let after = self.after.as_ref().map(|names| names.iter().map(find).collect()).transpose().map_err(blame)?;
        let swath_m = self.swath_m.or(work.swath_m).unwrap_or(30.0);
        let mut step = Step {
            name,
            team: around.team,
            task,
            speed_mps: self.speed_mps.or(work.speed_mps).unwrap_or(1.2),
            swath_m,
            overlap_m: self.overlap_m.or(work.overlap_m).unwrap_or(swath_m / 6.0),
            figure,
            slots,
            altitude_m,
            route_depths_m,
            after,
            when: self.when.clone().map(Expression),
            until: self.until.clone().map(Expression),
            entry,
        };
        step.lay_out(around.mission, around.members)?;
        Ok(step)
    }

    /// Where its work is. `None` if that cannot be read, which [`Self::resolve`] then reports.
    pub(super) fn points(&self, mission: &Mission, defaults: &WorkTable, reader: &mut Reader) -> Option<Vec<Vec2>> {
        self.task(defaults, reader).ok().map(|(task, _)| task.points(mission))
    }

    /// With a route's own depths.
    fn task(&self, defaults: &WorkTable, reader: &mut Reader) -> Result<(Task, Vec<f64>), Flaw> {
        let name =
            self.task_name().ok_or(Flaw::new("mission", "it has no task. Add one, such as task = \"survey\"."))?;
        self.refuse_other_keys(name)?;
        let missing = |key: &str| Flaw::new("mission.task", format!("`{key}` is missing. Add it."));
        let (origin, depth_m, for_s) = (reader.origin, self.depth_m, self.for_s);
        let at = || self.at.as_ref().ok_or(missing("at"));
        let task = match name {
            TaskName::Survey => {
                let heading = self.line_heading_deg.or(defaults.line_heading_deg);
                heading.map(|degrees| within("mission.line_heading_deg", degrees, -360.0, 360.0)).transpose()?;
                let mut more = reader.area(self.area.as_ref().or(defaults.area.as_ref()).ok_or(missing("area"))?)?;
                Task::Survey { outline: more.remove(0), line_heading: heading.map(f64::to_radians), more }
            }
            TaskName::Route => {
                let (points, depths_m) =
                    reader.route(self.route.as_ref().or(defaults.route.as_ref()).ok_or(missing("route"))?)?;
                return Ok((Task::Route(points), depths_m));
            }
            TaskName::Inspect => Task::Inspect(Inspect {
                at: at()?.resolve("mission.at", origin)?,
                depth_m: depth_m.unwrap_or(0.0),
                for_s,
            }),
            TaskName::Wait => Task::Wait(Wait { for_s }),
            TaskName::Dock => Task::Dock,
            TaskName::Profile if self.at.is_some() => {
                let (altitude_m, neutral_pct, hold_s, method) = (None, None, for_s.unwrap_or(0.0), Method::default());
                let at = at()?.clone();
                place_profile(
                    Profile { at, depth_m, altitude_m, certain_depth_m: 0.0, hold_s, neutral_pct, method },
                    origin,
                )?
            }
            TaskName::Profile => {
                place_profile(self.profile.clone().or(defaults.profile.clone()).ok_or(missing("profile"))?, origin)?
            }
            TaskName::Plume => {
                place_plume(self.plume.clone().or(defaults.plume.clone()).ok_or(missing("plume"))?, origin)?
            }
            TaskName::Circle => Task::Circle(self.circle.clone().or(defaults.circle.clone()).ok_or(missing("circle"))?),
        };
        Ok((task, Vec::new()))
    }

    /// A key that its task would ignore is a mistake.
    fn refuse_other_keys(&self, task: TaskName) -> Result<(), Flaw> {
        let has_lines = matches!(task, TaskName::Survey | TaskName::Route);
        let has_place =
            task == TaskName::Inspect || (task == TaskName::Profile && self.profile.is_none() && self.at.is_some());
        let keys = [
            ("formation", self.formation.is_some(), has_lines),
            ("line_heading_deg", self.line_heading_deg.is_some(), task == TaskName::Survey),
            ("at", self.at.is_some(), has_place),
            ("depth_m", self.depth_m.is_some(), has_place),
            ("for_s", self.for_s.is_some(), has_place || task == TaskName::Wait),
        ];
        let of_others = self.implied_tasks().into_iter().map(|(of, key)| (key, true, of == task));
        keys.into_iter().chain(of_others).find(|(_, given, fits)| *given && !fits).map_or(Ok(()), |(key, ..)| {
            let advice = match key {
                "depth_m" if has_lines => "Write formation = { depth_m = ... }.",
                "for_s" => "To end it early, write until = \"elapsed_s > ...\".",
                _ => "Remove it, or change the task.",
            };
            let task = format!("{task:?}").to_lowercase();
            Err(Flaw::new(format!("mission.{key}"), format!("the task {task} takes no {key}. {advice}")))
        })
    }
}

impl FormationTable {
    pub(super) fn is_given(&self) -> bool {
        self.slots.is_some() || self.shape.is_some()
    }

    /// A step's table, with the keys that it leaves out taken from `[formation]`.
    fn over(&self, defaults: &Self) -> Result<Self, Flaw> {
        if self.min_separation_m.is_some() {
            return Err(Flaw::new(
                "formation.min_separation_m",
                "the separation is the whole fleet's. Give it in [formation].",
            ));
        }
        Ok(match self.slots {
            Some(_) => self.clone(),
            None => Self {
                shape: self.shape.or(defaults.shape),
                spacing_m: self.spacing_m.or(defaults.spacing_m),
                depth_m: self.depth_m.or(defaults.depth_m.filter(|_| self.altitude_m.is_none())),
                altitude_m: self.altitude_m.or(defaults.altitude_m.filter(|_| self.depth_m.is_none())),
                spares: self.spares.or(defaults.spares),
                ..self.clone()
            },
        })
    }

    /// Whether it has divers, and says nothing of how deep they go.
    fn leaves_depth_open(&self, around: &Surroundings) -> bool {
        let has_divers = match &self.slots {
            Some(slots) => slots.iter().any(|slot| slot.role == Role::Diver),
            None => around.members.iter().any(|&id| may_dive(around.mission, id, MIN_DIVE_M)),
        };
        has_divers
            && self.altitude_m.is_none()
            && self.depth_m.is_none()
            && !self.slots.iter().flatten().any(Slot::dives)
    }

    fn set_depth(&mut self, depth_m: f64) -> Result<(), Flaw> {
        if self.depth_m.is_some() {
            return Err(Flaw::new("formation.altitude_m", "give depth_m or altitude_m, not both."));
        }
        self.depth_m = Some(depth_m).filter(|_| self.slots.is_none());
        self.slots.iter_mut().flatten().filter(|slot| slot.role == Role::Diver).for_each(|slot| slot.depth_m = depth_m);
        Ok(())
    }

    /// Either a figure to lay slots out from, or the slots.
    fn resolve(&self, around: &Surroundings) -> Result<(Option<Figure>, Vec<Slot>), Flaw> {
        let Self { shape, spacing_m, depth_m, spares, .. } = *self;
        let Some(mut slots) = self.slots.clone() else {
            let spares = spares.unwrap_or(0);
            within("formation.spares", f64::from(spares), 0.0, around.members.len() as f64 - 1.0)?;
            return Ok((
                Some(Figure { shape: shape.unwrap_or_default(), spacing_m, depth_m, spares: spares as usize }),
                Vec::new(),
            ));
        };
        let of_shapes = [
            ("shape", shape.is_some()),
            ("spacing_m", spacing_m.is_some()),
            ("depth_m", depth_m.is_some()),
            ("spares", spares.is_some()),
        ];
        if let Some((key, _)) = of_shapes.iter().find(|(_, given)| *given) {
            let text = format!("{key} describes a shape, but there are slots too. Remove one or the other.");
            return Err(Flaw::new(format!("formation.{key}"), text));
        }
        // Checked before sorting, while each slot's index still leads to its line.
        check_slots(around.mission, around.members, &slots)?;
        slots.sort_by_key(|slot| slot.role != Role::Leader);
        Ok((None, slots))
    }
}

/// The greatest depth that following the seabed may take a diver to: what its hull and the mission allow, but not much
/// more than the chart calls for.
fn deepest_for_altitude_m(around: &Surroundings, altitude_m: f64) -> f64 {
    const CHART_ERROR_M: f64 = 5.0;
    let Mission { site, safety, .. } = around.mission;
    let ratings_m = around.members.iter().map(|&id| around.mission.model_of(id).max_depth_m);
    let rated_m = ratings_m.filter(|rated_m| *rated_m > 0.0).reduce(f64::min).unwrap_or(MIN_DIVE_M);
    let charted_m = site.seabed.as_ref().and_then(|seabed| {
        let [rows, columns] = seabed.size();
        (0..rows * columns).filter_map(|node| seabed.node(node / columns, node % columns)).reduce(f64::max)
    });
    let floor_m = match (charted_m, site.water_depth_m) {
        (Some(charted_m), _) => charted_m + CHART_ERROR_M - altitude_m,
        (None, water_m) => water_m.unwrap_or(f64::INFINITY) - safety.seabed_keep_out_m,
    };
    floor_m.min(0.95 * rated_m).min(safety.depth_limit_m.unwrap_or(f64::INFINITY) - 1.0).max(MIN_DIVE_M)
}

fn place_profile(profile: Profile<Point>, origin: LatLon) -> Result<Task, Flaw> {
    let Profile { at, depth_m, altitude_m, certain_depth_m, hold_s, neutral_pct, method } = profile;
    let at = at.resolve("mission.profile.at", origin)?;
    Ok(Task::Profile(Profile { at, depth_m, altitude_m, certain_depth_m, hold_s, neutral_pct, method }))
}

fn place_plume(plume: Plume<Point>, origin: LatLon) -> Result<Task, Flaw> {
    let Plume { source, radius_m, top_m, bottom_m, legs, least_tracer, channel } = plume;
    let source = source.resolve("mission.plume.source", origin)?;
    Ok(Task::Plume(Plume { source, radius_m, top_m, bottom_m, legs, least_tracer, channel }))
}
