//! A mission, read and checked: the deployment (site, ship, fleet, modem and limits), and the steps that its teams fly.

mod check;
mod close_work;
mod data_channel;
mod formation;
mod rules;
mod safety;
mod step;
mod task;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use close_work::{Dock, Tether};
pub use data_channel::{DataChannel, Level, MAX_CHANNEL_NAME_CHARS};
pub use formation::{Figure, Role, Shape, Slot, check_slots, may_dive};
pub use rules::{MIN_DIVE_M, check_area, check_name, check_route, check_speed, describe_cycle};
pub use safety::{Action, Safety};
pub use step::{MAX_STEPS, Step, StepId, in_dependency_order};
pub use task::{Circle, Inspect, Method, Plume, Profile, Task, Wait};

use crate::geodesy::LatLon;
use crate::model::Model;
use crate::modem::{Modem, Ranging};
use crate::plane::Vec2;
use crate::seabed::Seabed;
use crate::sound;

/// A vehicle's number is one byte, and the ship takes the last.
pub const MAX_VEHICLES: usize = 256;
pub const MAX_TEAMS: usize = 64;
/// The name of the one team of a mission that names none.
pub const WHOLE_FLEET: &str = "fleet";
/// Kept between a hull on the surface and a charted seabed.
const UNDER_KEEL_M: f64 = 0.3;
/// The slope that an uncharted shore is taken to have.
const SHELF_SLOPE: f64 = 0.5;
/// The furthest that any point of a mission may lie from the site's origin.
pub const MAX_DISTANCE_M: f64 = 100_000.0;

/// A vehicle's place in the mission file's list, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct VehicleId(pub u8);

impl VehicleId {
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// A team's place in [`Mission::teams`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct TeamId(pub u8);

impl TeamId {
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mission {
    pub name: String,
    pub site: Site,
    pub ship: Ship,
    pub min_separation_m: f64,
    /// Their names. Where the file names none, the whole fleet is one team.
    pub teams: Vec<String>,
    /// Where the file has no `[[step]]`, its `[mission]` is the only one.
    pub steps: Vec<Step>,
    pub vehicles: Vec<Vehicle>,
    pub models: Vec<Model>,
    pub acoustic: Acoustic,
    pub safety: Safety,
    pub dock: Option<Dock<Vec2>>,
    /// What the files that the mission names held, but Shoal cannot honour.
    pub warnings: Vec<String>,
    #[serde(default)]
    pub channels: Vec<DataChannel>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub origin: LatLon,
    pub water_depth_m: Option<f64>,
    /// The strongest current that the plan leaves room for.
    pub current_mps: f64,
    /// Vehicles stay inside it.
    pub fence: Option<Vec<Vec2>>,
    pub keep_out: Vec<Vec<Vec2>>,
    #[serde(default)]
    pub water: WaterKind,
    /// How far off the fence, the keep-outs and the shallows every plan stays.
    #[serde(default = "default_margin_m")]
    pub margin_m: f64,
    #[serde(default)]
    pub seabed: Option<Seabed>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum WaterKind {
    #[default]
    Salt,
    Fresh,
}

impl WaterKind {
    /// Near the surface, at about 15 °C.
    pub fn density_kg_m3(self) -> f64 {
        match self {
            Self::Salt => 1026.0,
            Self::Fresh => 999.0,
        }
    }
}

impl Site {
    pub const DEFAULT_MARGIN_M: f64 = 6.0;

    pub fn outlines(&self) -> impl Iterator<Item = &[Vec2]> {
        self.fence.iter().chain(&self.keep_out).map(Vec::as_slice)
    }

    /// By the chart, or else the depth that is given for the whole site.
    pub fn depth_m(&self, at: Vec2) -> Option<f64> {
        self.seabed.as_ref().and_then(|seabed| seabed.depth_m(at)).or(self.water_depth_m)
    }
}

fn default_margin_m() -> f64 {
    Site::DEFAULT_MARGIN_M
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Ship {
    /// Where the ship lies, until its own GPS says otherwise.
    pub north_m: f64,
    pub east_m: f64,
    /// The least time between two launches.
    pub launch_interval_s: f64,
    /// The least time between two recoveries.
    pub recovery_interval_s: f64,
    /// How near the ship's position a vehicle must come for the deck to catch it.
    pub capture_radius_m: f64,
    /// How far from the ship's position every vehicle keeps, unless it is called.
    pub clearance_m: f64,
    /// How long a vehicle lies alongside uncaught before it warns that it will draw off and try again.
    pub alongside_s: f64,
}

impl Default for Ship {
    fn default() -> Self {
        Self {
            north_m: 0.0,
            east_m: 0.0,
            launch_interval_s: 30.0,
            recovery_interval_s: 60.0,
            capture_radius_m: 4.0,
            clearance_m: 20.0,
            alongside_s: 45.0,
        }
    }
}

impl Ship {
    pub fn position(&self) -> Vec2 {
        Vec2::new(self.north_m, self.east_m)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Vehicle {
    pub name: String,
    /// An index into [`Mission::models`].
    pub model: usize,
    /// The charge that it is expected to start with.
    pub battery_pct: f64,
    /// Where a float stands in the ice at the start.
    pub moored: Option<Vec2>,
    /// It has a forward multibeam, and keeps clear of what that shows.
    pub sonar: bool,
    pub tether: Option<Tether>,
    /// The team that it starts in.
    #[serde(default)]
    pub team: TeamId,
    /// It is never given another.
    #[serde(default)]
    pub role: Option<Role>,
    /// Which `[[vehicle]]` of the file it came from.
    pub entry: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Acoustic {
    pub modem: Modem,
    pub ranging: Ranging,
    /// What the fleet assumes.
    pub sound: sound::Profile,
    /// The ship has a USBL head, and sends its fixes down.
    pub usbl: bool,
    #[serde(default)]
    pub tuning: ModemTuning,
    /// The room that every vehicle's TDMA slot keeps for payloads, beyond whatever is spare.
    #[serde(default)]
    pub payload_bytes: u8,
}

impl Acoustic {
    pub fn airtime_s(&self, bytes: usize) -> f64 {
        let tuned = |[fixed_s, per_byte_s]: [f64; 2]| fixed_s + per_byte_s * bytes as f64;
        self.tuning.airtime_s.map_or(self.modem.airtime_s(bytes), tuned)
    }

    pub fn range_m(&self) -> f64 {
        self.tuning.range_m.unwrap_or(self.modem.range_m())
    }
}

/// Where a team's own modems differ from what Shoal assumes of their make.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ModemTuning {
    /// Of an empty frame, and of each byte.
    pub airtime_s: Option<[f64; 2]>,
    pub range_m: Option<f64>,
    pub range_sd_m: Option<f64>,
}

impl Mission {
    /// The least depth in which every vehicle of the fleet floats clear.
    pub fn floating_depth_m(&self) -> f64 {
        self.models.iter().map(|model| model.draught_m).fold(0.0, f64::max) + UNDER_KEEL_M
    }

    /// How far from the shore a diver at this depth stays, for a bed that may shelve up to it. 0 where a chart shows the bed.
    pub fn shelf_m(&self, depth_m: f64) -> f64 {
        if self.site.seabed.is_none() { (depth_m + self.safety.seabed_keep_out_m) / SHELF_SLOPE } else { 0.0 }
    }

    /// The slots of every step.
    pub fn slots(&self) -> impl Iterator<Item = &Slot> {
        self.steps.iter().flat_map(|step| &step.slots)
    }

    pub(crate) fn deepest_work_m(&self) -> f64 {
        let depths_m = self.slots().map(|slot| slot.depth_m).chain(self.dock.iter().map(|dock| dock.depth_m));
        depths_m.chain(self.steps.iter().map(|step| step.task.solo_depth_m(self))).fold(0.0, f64::max)
    }

    /// Only divers need ranges, so only a fleet with divers needs modems and frames that are timed.
    pub fn has_divers(&self) -> bool {
        self.slots().any(Slot::dives)
    }

    /// Whether ranges rest on every clock keeping GPS's pulse per second.
    pub fn needs_pps(&self) -> bool {
        self.acoustic.ranging == Ranging::OneWay && self.has_divers()
    }

    /// Nothing can surface, and sound carries only pings.
    pub fn is_under_ice(&self) -> bool {
        self.steps.first().is_some_and(|step| matches!(step.task, Task::Circle(_)))
    }

    /// The time between two decisions of a vehicle or of the ship.
    pub fn tick_s(&self) -> f64 {
        if self.is_under_ice() { 300.0 } else { 0.2 }
    }

    pub fn ids(&self) -> impl Iterator<Item = VehicleId> + use<> {
        (0..self.vehicles.len()).map(|index| VehicleId(index as u8))
    }

    pub fn team_ids(&self) -> impl Iterator<Item = TeamId> + use<> {
        (0..self.teams.len()).map(|index| TeamId(index as u8))
    }

    pub fn find_team(&self, name: &str) -> Option<TeamId> {
        self.team_ids().find(|team| self.teams[team.index()] == name)
    }

    /// The vehicles that start in a team. The operator may move some: see [`crate::message::Order::team_of`].
    pub fn members(&self, team: TeamId) -> Vec<VehicleId> {
        self.ids().filter(|id| self.vehicles[id.index()].team == team).collect()
    }

    pub fn pinned_role(&self, vehicle: VehicleId) -> Option<Role> {
        self.vehicles[vehicle.index()].role
    }

    /// The points of every step's work.
    pub fn work_points(&self) -> Vec<Vec2> {
        self.steps.iter().flat_map(|step| step.task.points(self)).collect()
    }

    pub fn find_channel(&self, name: &str) -> Option<usize> {
        self.channels.iter().position(|channel| channel.name == name)
    }

    pub fn find(&self, name: &str) -> Option<VehicleId> {
        self.ids().find(|&id| self.name_of(id) == name)
    }

    /// Ids from the wire are checked against the fleet's size where they are decoded.
    pub fn name_of(&self, vehicle: VehicleId) -> &str {
        &self.vehicles[vehicle.index()].name
    }

    pub fn model_of(&self, vehicle: VehicleId) -> &Model {
        &self.models[self.vehicles[vehicle.index()].model]
    }

    /// The corners of the box round the work and the ship.
    pub fn bounds(&self) -> (Vec2, Vec2) {
        let ship = self.ship.position();
        self.work_points()
            .iter()
            .chain(self.dock.iter().map(|dock| &dock.at))
            .fold((ship, ship), |(low, high), point| (low.inf(point), high.sup(point)))
    }

    /// How far the furthest slot is from the leader's.
    pub fn formation_reach_m(&self) -> f64 {
        self.slots().map(|slot| slot.forward_m.hypot(slot.starboard_m)).fold(0.0, f64::max)
    }
}
