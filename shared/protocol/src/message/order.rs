//! The coordinator's order: the whole of what the fleet should be doing, as one state with an epoch.

use serde::{Deserialize, Serialize};

use crate::mission::{Role, Slot, VehicleId};
use crate::plane::{Pose, Vec2};

/// A later epoch replaces an earlier one whole, so a repeated or late order is harmless.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    pub epoch: u32,
    pub stage: Stage,
    /// The formation stops where it is.
    pub hold: bool,
    /// One for each vehicle of the mission.
    pub duties: Vec<Duty>,
    pub course: Option<Course>,
    pub aim: Option<Aim>,
    /// The latest of each kind for each vehicle.
    pub replies: Vec<Reply>,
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
    pub fn all_aboard(vehicles: usize) -> Self {
        Self {
            epoch: 0,
            stage: Stage::Preparing,
            hold: false,
            duties: vec![Duty::Aboard; vehicles],
            course: None,
            aim: None,
            replies: Vec::new(),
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

    pub fn slot(&self, vehicle: VehicleId) -> Option<Slot> {
        self.course.as_ref()?.slot(vehicle)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Duty {
    Aboard,
    /// Take the slot that the course gives, or else wait as a spare.
    Work,
    Hold,
    Surface,
    GoTo(Vec2),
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
    /// The epoch of the order that first carried it.
    pub id: u32,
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
    /// The members that stay on the surface succeed to the lead in this order.
    pub members: Vec<Member>,
}

impl Course {
    pub const MARKS: u8 = 4;

    pub fn slot(&self, vehicle: VehicleId) -> Option<Slot> {
        self.members.iter().find(|member| member.vehicle == vehicle).map(|member| member.slot)
    }

    pub fn succession(&self) -> impl Iterator<Item = VehicleId> + '_ {
        self.members.iter().filter(|member| member.slot.role != Role::Diver).map(|member| member.vehicle)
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
}

impl Line {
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
