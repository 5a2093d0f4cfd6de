//! The tasks that a step can be, each with its keys and their limits.
//!
//! `P` is how a place is given: as the file writes it, and then on the site's plane.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rules::MIN_DIVE_M;
use super::{MAX_DISTANCE_M, Mission, Role, Slot, VehicleId, check_area, check_route};
use crate::flaw::{Flaw, suggest, within};
use crate::model::Model;
use crate::plane::{Vec2, along};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Task {
    /// Without a heading, lines run the way that needs the fewest.
    Survey {
        outline: Vec<Vec2>,
        line_heading: Option<f64>,
        /// Where the area is in several pieces, those after the first.
        #[serde(default)]
        more: Vec<Vec<Vec2>>,
    },
    Route(Vec<Vec2>),
    Inspect(Inspect),
    Wait(Wait),
    Circle(Circle),
    Profile(Profile<Vec2>),
    Plume(Plume<Vec2>),
    /// One vehicle goes to the mission's dock, while any others ping for it.
    Dock,
}

/// One vehicle stays at a point, while the rest of its team ping for it from the surface.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Inspect {
    pub at: Vec2,
    pub depth_m: f64,
    /// `None` leaves the end to the step's `until`.
    pub for_s: Option<f64>,
}

/// The team stays on the surface, where it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wait {
    /// `None` leaves the end to the step's `until`.
    pub for_s: Option<f64>,
}

/// Which controller does the work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    #[default]
    Shoal,
    /// The source paper's, kept as the baseline.
    Paper,
}

/// Gliders under ice circle a float, by their range to it alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Circle {
    /// The name of the float in the middle.
    pub float: String,
    /// Flown in this order, each for an equal share of the duration.
    pub radii_m: Vec<f64>,
    pub duration_s: f64,
    /// Further than this from its circle, a glider heads straight for it.
    #[serde(default = "fixed::<3000>")]
    pub band_m: f64,
    #[serde(default = "fixed::<1200>")]
    pub ping_period_s: f64,
    #[serde(default)]
    pub method: Method,
}

/// Profilers sink to a depth, or to a height above the seabed, on the pump alone, and stay there a while.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Profile<P> {
    /// Where the first dives. Each further one dives 60 m east of the last.
    pub at: P,
    pub depth_m: Option<f64>,
    pub altitude_m: Option<f64>,
    /// With altitude_m: the seabed is known to be deeper than this. Below it the descent is slow.
    #[serde(default)]
    pub certain_depth_m: f64,
    #[serde(default)]
    pub hold_s: f64,
    /// The pump's level at which the profiler is thought to hang. Defaults to its model's.
    pub neutral_pct: Option<f64>,
    #[serde(default)]
    pub method: Method,
}

/// Profilers share a rough survey on a cylinder round a leak, then all survey where the signal was strongest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Plume<P> {
    pub source: P,
    pub radius_m: f64,
    pub top_m: f64,
    pub bottom_m: f64,
    /// The descents and ascents of each profiler, in each survey.
    #[serde(default = "fixed::<4>")]
    pub legs: f64,
    /// With no reading as strong as this, in the sensor's own unit, there is no precise survey.
    #[serde(default = "fixed::<1>")]
    pub least_tracer: f64,
    /// The `[[channel]]` that is the tracer. Defaults to the `tracer` of the vehicle's own water samples.
    #[serde(default)]
    pub channel: Option<String>,
}

fn fixed<const VALUE: u32>() -> f64 {
    VALUE.into()
}

impl Circle {
    pub(crate) const MAX_RINGS: usize = 12;
    /// The gap between a float's two pings grows by this for each signal. An echo can misplace a ping by 4 s, and so a
    /// gap by 8 s.
    pub(crate) const GAP_STEP_S: f64 = 20.0;
    /// The flight of a ping over 100 km, and how early one may seem to come.
    const LONGEST_FLIGHT_S: f64 = 70.0;
    pub(crate) const EARLY_S: f64 = 10.0;

    /// Each float needs a window of its own, long enough for its pings and their flight.
    fn min_period_s(floats: usize) -> f64 {
        floats.max(1) as f64
            * (Self::EARLY_S + Self::LONGEST_FLIGHT_S + Self::GAP_STEP_S * (Self::MAX_RINGS + 1) as f64)
    }

    /// Which of the radii is due so long after the start.
    pub fn ring_at(&self, elapsed_s: f64) -> usize {
        ((elapsed_s / self.duration_s * self.radii_m.len() as f64) as usize).min(self.radii_m.len().saturating_sub(1))
    }
}

impl Task {
    /// As a step's `task` gives it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Survey { .. } => "survey",
            Self::Route(_) => "route",
            Self::Inspect(_) => "inspect",
            Self::Wait(_) => "wait",
            Self::Circle(_) => "circle",
            Self::Profile(_) => "profile",
            Self::Plume(_) => "plume",
            Self::Dock => "dock",
        }
    }

    /// The key or the table that holds it.
    pub fn key(&self) -> &'static str {
        match self {
            Self::Survey { .. } => "mission.area",
            Self::Route(_) => "mission.route",
            Self::Inspect(_) => "mission.at",
            Self::Wait(_) => "mission.task",
            Self::Circle(_) => "mission.circle",
            Self::Profile(_) => "mission.profile",
            Self::Plume(_) => "mission.plume",
            Self::Dock => "dock",
        }
    }

    /// Whether a formation flies it along lines.
    pub fn has_lines(&self) -> bool {
        matches!(self, Self::Survey { .. } | Self::Route(_))
    }

    /// Whether it may be done in any open water.
    pub fn is_anywhere(&self) -> bool {
        matches!(self, Self::Wait(_))
    }

    /// Whether a course says all that there is to say of it, so that a team can carry it and the operator can add it.
    pub fn is_carried(&self) -> bool {
        self.has_lines() || matches!(self, Self::Inspect(_) | Self::Wait(_))
    }

    /// For a task that keeps a team of `count` round one place: the depth of the vehicle in the middle.
    pub(super) fn station_depth_m(&self, mission: &Mission, count: usize) -> Option<f64> {
        match self {
            Self::Inspect(inspect) => Some(inspect.depth_m),
            Self::Wait(_) => Some(0.0),
            Self::Dock if count > 1 => mission.dock.as_ref().map(|dock| dock.depth_m),
            _ => None,
        }
    }

    /// How deep it takes a vehicle that has no slot.
    pub fn solo_depth_m(&self, mission: &Mission) -> f64 {
        let rated_m = || mission.models.iter().map(|model| model.max_depth_m).fold(0.0, f64::max);
        match self {
            Self::Profile(profile) => profile.depth_m.or(mission.site.water_depth_m).unwrap_or_else(rated_m),
            Self::Plume(plume) => plume.bottom_m,
            _ => 0.0,
        }
    }

    /// About how long a vehicle is under water with no way of holding its place.
    pub(crate) fn adrift_s(&self, depth_m: f64) -> f64 {
        const SINKING_MPS: f64 = 0.3;
        if let Self::Profile(profile) = self { 2.0 * depth_m / SINKING_MPS + profile.hold_s } else { 0.0 }
    }

    /// The outlines of a survey's area. Other tasks have none.
    pub fn pieces(&self) -> Vec<Vec<Vec2>> {
        let Self::Survey { outline, more, .. } = self else { return Vec::new() };
        [outline].into_iter().chain(more).cloned().collect()
    }

    /// Where it is done: an outline, a line to draw it by, or a single point.
    pub fn points(&self, mission: &Mission) -> Vec<Vec2> {
        let ring = |centre: Vec2, radius_m: f64| {
            (0..=36).map(move |i| centre + along(f64::from(i * 10).to_radians()) * radius_m)
        };
        match self {
            Self::Survey { outline, more, .. } => outline.iter().chain(more.iter().flatten()).copied().collect(),
            Self::Route(points) => points.clone(),
            Self::Inspect(inspect) => vec![inspect.at],
            Self::Wait(_) => Vec::new(),
            Self::Circle(circle) => {
                let centre =
                    mission.find(&circle.float).and_then(|id| mission.vehicles[id.index()].moored).unwrap_or_default();
                circle.radii_m.iter().take(Circle::MAX_RINGS).flat_map(|&radius_m| ring(centre, radius_m)).collect()
            }
            Self::Profile(profile) => vec![profile.at],
            Self::Plume(plume) => ring(plume.source, plume.radius_m).collect(),
            Self::Dock => mission.dock.iter().flat_map(|dock| dock.feature.iter().copied().chain([dock.at])).collect(),
        }
    }

    /// Whether a vehicle of this model can take part. The error names the built-in ones that can.
    pub fn takes(&self, model: &Model) -> Result<(), &'static str> {
        let (can, fitting) = match self {
            Self::Circle(_) => (model.is_slow(), "glider or float"),
            Self::Profile(_) | Self::Plume(_) => (model.pump.is_some(), "profiler"),
            Self::Wait(_) => (!model.is_slow(), "any hull but a glider or a float"),
            _ => (!model.is_slow() && model.pump.is_none(), "x300, usv, torpedo or bluerov"),
        };
        if can { Ok(()) } else { Err(fitting) }
    }

    /// Whether a vehicle can take a slot of this task's.
    pub fn suits(&self, mission: &Mission, vehicle: VehicleId, slot: &Slot) -> bool {
        let model = mission.model_of(vehicle);
        let can_dock = || mission.dock.as_ref().is_some_and(|dock| dock.suits(model));
        slot.depth_m <= model.max_depth_m
            && mission.pinned_role(vehicle).is_none_or(|role| role == slot.role)
            && (*self != Self::Dock || !slot.dives() || can_dock())
    }

    /// `has_until` is whether its step has a condition to end it.
    pub(super) fn check(&self, mission: &Mission, members: &[VehicleId], has_until: bool) -> Result<(), Flaw> {
        let key = |name: &str| format!("{}.{name}", self.key());
        let rated_m = members.iter().map(|&id| mission.model_of(id).max_depth_m).fold(f64::INFINITY, f64::min);
        let clear_m =
            mission.site.water_depth_m.map_or(f64::INFINITY, |water| water - mission.safety.seabed_keep_out_m);
        let allowed_m = clear_m.min(mission.safety.depth_limit_m.unwrap_or(f64::INFINITY));
        let deepest_m = rated_m.min(allowed_m);
        let check_stay = |for_s: Option<f64>| match for_s {
            Some(for_s) => within("mission.for_s", for_s, 1.0, 1e6),
            None if has_until => Ok(()),
            None => Err(Flaw::new("mission.task", "nothing would end it. Give for_s or until.")),
        };
        let someone_can_dive = |key: &str, depth_m: f64, what: &str| {
            let slot = Slot { role: Role::Diver, forward_m: 0.0, starboard_m: 0.0, depth_m };
            let text = format!("no vehicle of its team can {what} at {depth_m} m. Give it to a team that has one.");
            if members.iter().any(|&id| self.suits(mission, id, &slot)) { Ok(()) } else { Err(Flaw::new(key, text)) }
        };
        self.points(mission)
            .iter()
            .try_for_each(|point| within(self.key(), point.norm(), 0.0, MAX_DISTANCE_M * 1.5))?;
        match self {
            Self::Survey { .. } => self.pieces().iter().try_for_each(|piece| check_area(self.key(), piece)),
            Self::Route(points) => check_route(self.key(), points),
            Self::Inspect(inspect) if inspect.depth_m == 0.0 => check_stay(inspect.for_s),
            Self::Inspect(inspect) => {
                within("mission.depth_m", inspect.depth_m, MIN_DIVE_M, allowed_m.min(6500.0))?;
                someone_can_dive("mission.depth_m", inspect.depth_m, "work")?;
                check_stay(inspect.for_s)
            }
            Self::Wait(wait) => check_stay(wait.for_s),
            Self::Dock => match &mission.dock {
                Some(dock) => someone_can_dive("mission.task", dock.depth_m, "hover and move sideways"),
                None => Err(Flaw::new("mission.task", "the mission has no dock. Add a [dock] table.")),
            },
            Self::Circle(_) if mission.steps.len() > 1 || mission.teams.len() > 1 => Err(Flaw::new(
                "mission.task",
                "under ice no order reaches a glider, so circle must be the only step, of the only team.",
            )),
            Self::Circle(circle) => check_circle(circle, mission, key),
            Self::Profile(profile) => {
                within(&key("hold_s"), profile.hold_s, 0.0, 1e6)?;
                within(&key("certain_depth_m"), profile.certain_depth_m, 0.0, rated_m)?;
                within(&key("neutral_pct"), profile.neutral_pct.unwrap_or(50.0), 25.0, 90.0)?;
                match (profile.depth_m, profile.altitude_m) {
                    (Some(depth_m), None) => within(&key("depth_m"), depth_m, 5.0, deepest_m),
                    (None, Some(altitude_m)) => {
                        within(&key("altitude_m"), altitude_m, mission.safety.seabed_keep_out_m + 1.0, 25.0)
                    }
                    _ => Err(Flaw::new(self.key(), "give either depth_m or altitude_m.")),
                }
            }
            Self::Plume(plume) => {
                within(&key("radius_m"), plume.radius_m, 20.0, 2000.0)?;
                within(&key("bottom_m"), plume.bottom_m, 40.0, deepest_m)?;
                within(&key("top_m"), plume.top_m, 15.0, plume.bottom_m - 20.0)?;
                within(&key("least_tracer"), plume.least_tracer, 0.0, 1e6)?;
                if let Some(name) = plume.channel.as_ref().filter(|name| mission.find_channel(name).is_none()) {
                    return Err(Flaw::new(
                        key("channel"),
                        format!("there is no channel `{name}`. Add a [[channel]] of that name."),
                    ));
                }
                within(&key("legs"), plume.legs, 1.0, 100.0)
            }
        }
    }
}

fn check_circle(circle: &Circle, mission: &Mission, key: impl Fn(&str) -> String) -> Result<(), Flaw> {
    let floats: Vec<&str> =
        mission.vehicles.iter().filter(|one| one.moored.is_some()).map(|one| one.name.as_str()).collect();
    if !floats.contains(&circle.float.as_str()) {
        let advice = if floats.is_empty() { "Add one.".to_owned() } else { suggest(&circle.float, &floats) };
        return Err(Flaw::new(key("float"), format!("there is no float `{}`. {advice}", circle.float)));
    }
    if !(1..=Circle::MAX_RINGS).contains(&circle.radii_m.len()) {
        return Err(Flaw::new(
            key("radii_m"),
            format!("give 1 to {} radii: pings can signal no more.", Circle::MAX_RINGS),
        ));
    }
    circle.radii_m.iter().try_for_each(|&radius_m| within(&key("radii_m"), radius_m, 2000.0, MAX_DISTANCE_M / 2.0))?;
    within(&key("band_m"), circle.band_m, 500.0, 20_000.0)?;
    within(&key("ping_period_s"), circle.ping_period_s, Circle::min_period_s(floats.len()), 7200.0)?;
    within(&key("duration_s"), circle.duration_s, circle.ping_period_s, 9e7)
}
