//! The coordinator's order: the whole of what the fleet should be doing, as one state with an epoch.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::mission::{Mission, Role, Slot, StepId, TeamId, VehicleId};
use crate::plane::{Pose, Vec2};

/// A later epoch replaces an earlier one whole, so a repeated or late order is harmless.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    pub epoch: u32,
    pub stage: Stage,
    /// Every formation stops where it is, and nothing more is launched.
    pub hold: bool,
    /// One for each vehicle of the mission.
    pub duties: Vec<Duty>,
    /// One for each team.
    pub assignments: Vec<Assignment>,
    /// The vehicles that the operator has moved from the team that the mission gives them.
    pub moved: Vec<(VehicleId, TeamId)>,
    /// The latest of each kind for each vehicle.
    pub replies: Vec<Reply>,
    /// How many keep-outs the operator has added. They go by radio, so a diver that lacks one comes up for it.
    #[serde(default)]
    pub keep_outs: u8,
}

/// What one team is to do.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Assignment {
    /// This team alone stops where it is.
    pub hold: bool,
    /// It has no more steps, and comes home while others may work on.
    pub homeward: bool,
    pub aim: Option<Aim>,
    /// To keep clear of a vessel, its formation stops, and waits this far north and east of where it would be.
    #[serde(default)]
    pub sidestep: Option<Vec2>,
    /// The operator has stopped it. Every member stops at this second of the present course's plan, so they stop together
    /// whenever each one hears of it.
    #[serde(default)]
    pub stop_s: Option<u16>,
    /// The epoch at which the itinerary was last changed. 0 while there is none.
    pub revision: u32,
    /// The present step, and then those that the team goes on to by itself if the ship is silent. A vehicle is sent
    /// only its own team's.
    pub itinerary: Vec<Tasking>,
}

impl Assignment {
    /// A status tells courses apart by their marks, so an itinerary holds no more than there are marks.
    pub const MAX_TASKINGS: usize = Course::MARKS as usize;

    /// The course of the present step.
    pub fn course(&self) -> Option<&Course> {
        self.itinerary.first()?.course.as_ref()
    }
}

/// One step of an itinerary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tasking {
    /// `None` while the team stands by for its next step.
    pub step: Option<StepId>,
    /// `None` for work that each vehicle does alone.
    pub course: Option<Course>,
}

/// The operator's answer to a vehicle that has stopped to ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reply {
    pub vehicle: VehicleId,
    /// Of the order that first carried it.
    pub epoch: u32,
    pub answer: Answer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    CarryOn,
    /// Let go of the tether.
    Release,
    /// Take the vehicle back from a pilot, or from its autopilot's failsafe.
    HandBack,
}

impl Answer {
    pub const ALL: [Self; 3] = [Self::CarryOn, Self::Release, Self::HandBack];
}

/// A pilot's stick. It is no part of the order: only the latest matters, and not for long.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stick {
    pub vehicle: VehicleId,
    /// Forward, starboard, down and turn, each from -1 to 1.
    pub axes: [f64; 4],
}

impl Stick {
    /// A piloted vehicle stops when its stick was last moved this long ago.
    pub const LIFE_S: f64 = 5.0;
}

/// What the ship adds to work that vehicles do by themselves.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Aim {
    /// For a float to pass on.
    Signal(Signal),
    Spot {
        place: Vec2,
        depth_m: f64,
    },
}

impl Order {
    /// What holds before the coordinator has said anything.
    pub fn all_aboard(mission: &Mission) -> Self {
        Self {
            epoch: 0,
            stage: Stage::Preparing,
            hold: false,
            duties: vec![Duty::Aboard; mission.vehicles.len()],
            assignments: vec![Assignment::default(); mission.teams.len()],
            moved: Vec::new(),
            replies: Vec::new(),
            keep_outs: 0,
        }
    }

    pub fn duty(&self, vehicle: VehicleId) -> Duty {
        self.duties.get(vehicle.index()).copied().unwrap_or(Duty::Aboard)
    }

    /// Whether the vehicle has been given this answer since the order of epoch `asked`.
    pub fn has_reply(&self, vehicle: VehicleId, answer: Answer, asked: u32) -> bool {
        self.replies.iter().any(|reply| (reply.vehicle, reply.answer) == (vehicle, answer) && reply.epoch > asked)
    }

    /// Replaces the vehicle's last answer of this kind. The others stay, in case it has missed them.
    pub fn reply(&mut self, vehicle: VehicleId, answer: Answer) {
        self.replies.retain(|reply| (reply.vehicle, reply.answer) != (vehicle, answer));
        self.replies.push(Reply { vehicle, epoch: self.epoch + 1, answer });
    }

    pub fn team_of(&self, mission: &Mission, vehicle: VehicleId) -> TeamId {
        let moved = self.moved.iter().find(|(id, _)| *id == vehicle);
        moved.map_or(mission.vehicles[vehicle.index()].team, |(_, team)| *team)
    }

    pub fn members(&self, mission: &Mission, team: TeamId) -> Vec<VehicleId> {
        mission.ids().filter(|&id| self.team_of(mission, id) == team).collect()
    }

    /// Of the vehicle's team.
    pub fn assignment(&self, mission: &Mission, vehicle: VehicleId) -> &Assignment {
        &self.assignments[self.team_of(mission, vehicle).index()]
    }

    /// Whether the work is over, for the whole fleet or for this vehicle's team.
    pub fn is_homeward(&self, mission: &Mission, vehicle: VehicleId) -> bool {
        self.stage.is_homeward() || self.assignment(mission, vehicle).homeward
    }

    /// In the present step of its team.
    pub fn slot(&self, mission: &Mission, vehicle: VehicleId) -> Option<Slot> {
        self.assignment(mission, vehicle).course()?.slot(vehicle)
    }

    /// The same without the other teams' itineraries.
    pub fn for_team(&self, team: TeamId) -> Self {
        let assignment = |(index, it): (usize, &Assignment)| Assignment {
            itinerary: if index == team.index() { it.itinerary.clone() } else { Vec::new() },
            ..*it
        };
        let assignments = self.assignments.iter().enumerate().map(assignment).collect();
        Self {
            assignments,
            duties: self.duties.clone(),
            moved: self.moved.clone(),
            replies: self.replies.clone(),
            ..*self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Preparing,
    Launch,
    Survey,
    Recovery,
    Abort,
}

impl Stage {
    pub const ALL: [Self; 5] = [Self::Preparing, Self::Launch, Self::Survey, Self::Recovery, Self::Abort];

    pub fn is_homeward(self) -> bool {
        matches!(self, Self::Recovery | Self::Abort)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Duty {
    Aboard,
    /// Take the slot that the course gives, or else wait as a spare.
    Work,
    Hold,
    Surface,
    /// Surface first.
    GoTo(#[schemars(with = "[f64; 2]")] Vec2),
    /// Keep the present depth, for as long as it can navigate there.
    GoToAtDepth(#[schemars(with = "[f64; 2]")] Vec2),
    Home,
    /// Obey the stick.
    Pilot,
    /// Go to the mission's dock, and wait there for the payload.
    Dock,
    /// Stop the thrusters and disarm, so that the crew can handle it.
    Disarm,
}

/// All that a vehicle needs to work out where every slot is at every moment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Course {
    /// A vehicle that holds an order of this epoch or later has been sent it. No two of a team's courses share one.
    pub id: u32,
    #[serde(default)]
    pub team: TeamId,
    /// Tells it from the courses just before and after it, in the two bits that a status can spare.
    pub mark: u8,
    pub speed_mps: f64,
    /// The strongest current that the turns leave room for.
    pub current_mps: f64,
    pub turn_radius_m: f64,
    /// The straight run before each line, in which the formation settles.
    pub settle_m: f64,
    /// Where the leader's slot waits while the formation gathers.
    pub start: Pose,
    /// The number of `lines[0]`. Numbers are never used twice in a mission.
    pub first_line: u32,
    pub lines: Vec<Line>,
    /// For a station, which is a course with no lines: how long the team stays once it has gathered.
    #[serde(default)]
    pub stay_s: f64,
    /// Between neighbouring swaths. A surveyor may stray by half of it and still leave no gap.
    #[serde(default)]
    pub overlap_m: f64,
    /// The divers keep this height over the seabed, but go no deeper than their slots.
    #[serde(default)]
    pub altitude_m: Option<f64>,
    /// The members that stay on the surface succeed to the lead in this order.
    pub members: Vec<Member>,
}

impl Course {
    pub const MARKS: u8 = 4;

    pub fn slot(&self, vehicle: VehicleId) -> Option<Slot> {
        self.members.iter().find(|member| member.vehicle == vehicle).map(|member| member.slot)
    }

    pub fn is_station(&self) -> bool {
        self.lines.is_empty()
    }

    /// Whether its divers' depth changes along it, so that only the distance across the water keeps members apart.
    pub fn varies_in_depth(&self) -> bool {
        self.altitude_m.is_some() || self.lines.iter().any(|line| line.depths_m.is_some())
    }

    /// Whether there is no boat, so that a diver sets its own pace and has nobody to ping for it.
    pub fn is_unescorted(&self) -> bool {
        self.members.iter().all(|member| member.slot.role == Role::Diver)
    }

    /// Those who may lead, in order.
    pub fn succession(&self) -> impl Iterator<Item = VehicleId> + '_ {
        let is_unescorted = self.is_unescorted();
        self.members
            .iter()
            .filter(move |member| is_unescorted || member.slot.role != Role::Diver)
            .map(|member| member.vehicle)
    }

    /// 0 for the appointed leader, 1 for its successor, and so on.
    pub fn rank(&self, vehicle: VehicleId) -> Option<usize> {
        self.succession().position(|other| other == vehicle)
    }
}

/// A straight stretch of the leader's slot's path. One of no length is only a point to pass through.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Line {
    pub start: Pose,
    pub length_m: f64,
    /// The divers' depth at its start and its end, on a route that has its own.
    #[serde(default)]
    pub depths_m: Option<[f64; 2]>,
}

impl Line {
    pub fn new(start: Pose, length_m: f64) -> Self {
        Self { start, length_m, depths_m: None }
    }

    pub fn end(&self) -> Pose {
        self.at(self.length_m)
    }

    pub fn at(&self, distance_m: f64) -> Pose {
        Pose { position: self.start.offset(distance_m, 0.0), heading: self.start.heading }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub vehicle: VehicleId,
    pub slot: Slot,
}

/// What a float tells its gliders, by the gap between two pings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Signal {
    /// Leave the circle, and keep close to the float.
    ComeIn,
    /// An index into the mission's radii.
    Ring(u8),
}
