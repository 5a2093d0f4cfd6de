//! What a vehicle and the ship say about themselves.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::mission::VehicleId;
use crate::plane::Vec2;

/// Deeper than this, a vehicle has neither GPS nor radio, and nobody on the surface can see it.
pub const SUBMERGED_M: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub vehicle: VehicleId,
    /// Absent when the vehicle is further from the site than a frame can say.
    pub position: Option<Vec2>,
    pub depth_m: f64,
    pub radius95_m: f64,
    /// Over the ground.
    pub velocity: Vec2,
    pub phase: Phase,
    pub battery_pct: f64,
    pub trouble: Option<Trouble>,
    /// The order that the vehicle holds. This is its acknowledgement.
    pub epoch: ShortEpoch,
    pub leading: bool,
    /// It has lately heard the leader at first hand.
    pub hears_leader: bool,
    /// The mark of the course that its progress is in.
    pub course_mark: u8,
    pub progress: Progress,
    pub keeping: Keeping,
    pub finding: Option<Finding>,
    pub obstacle: Option<Obstacle>,
}

/// What one vehicle has seen and tells the rest of: a straight stretch of a fixed obstacle's face, or a boat's bow.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Obstacle {
    pub position: Vec2,
    pub heading: f64,
    pub half_length_m: f64,
    /// Along the heading.
    pub speed_mps: f64,
}

impl Obstacle {
    /// The most that a frame can say.
    pub const MAX_MPS: f64 = 3.2;
}

/// The strongest reading of a tracer that a vehicle has taken.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub position: Vec2,
    pub depth_m: f64,
    pub tracer: f64,
}

impl Status {
    /// Whether it is under water, or is going there: a diver's last word by radio is from the surface, as it leaves it.
    pub fn is_below(&self) -> bool {
        self.depth_m > SUBMERGED_M || self.phase == Phase::Dive
    }

    /// Frames cannot carry a NaN, but the radio can.
    pub fn is_finite(&self) -> bool {
        let reach = self.position.unwrap_or_default().norm() + self.velocity.norm();
        let found = self.finding.map_or(0.0, |found| found.position.norm() + found.depth_m + found.tracer);
        let seen =
            self.obstacle.map_or(0.0, |seen| seen.position.norm() + seen.heading + seen.half_length_m + seen.speed_mps);
        (reach + seen + found + self.depth_m + self.radius95_m + self.battery_pct).is_finite()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ShipStatus {
    pub position: Vec2,
    pub velocity: Vec2,
    pub epoch: ShortEpoch,
    /// Repeated in every frame, so that an abort need not wait for a whole order to be pieced together.
    pub abort: bool,
    pub hears_leader: bool,
    /// The vehicle that is cleared to come alongside.
    pub called: Option<VehicleId>,
    /// The vehicle that will be called after it, and may move up.
    pub next: Option<VehicleId>,
    /// A vehicle that has yet to acknowledge its recall. Like an abort, that must not wait behind a course's fragments.
    #[serde(default)]
    pub recalled: Option<VehicleId>,
    /// A vehicle that the ship has stopped hearing. One listener alone would take many turns to be sure of that.
    #[serde(default)]
    pub missing: Option<VehicleId>,
    /// The ship is so far off that it sent this frame before its turn, to arrive within it. It gives no range and no time.
    #[serde(default)]
    pub early: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Deck,
    /// In the water, clearing the ship.
    Launch,
    Transit,
    /// Waiting for the formation to gather or to move on, or waiting as a spare.
    Station,
    Dive,
    Survey,
    Hold,
    Ascent,
    Return,
    Queue,
    Approach,
    /// Thrusters off.
    Drift,
    Recovered,
    /// At the dock, waiting for the payload's work to be called done.
    Work,
    /// Stopped, and asking the operator: about an obstacle, and about its tether.
    Blocked,
    Snagged,
}

impl Phase {
    pub const ALL: [Self; 16] = [
        Self::Deck,
        Self::Launch,
        Self::Transit,
        Self::Station,
        Self::Dive,
        Self::Survey,
        Self::Hold,
        Self::Ascent,
        Self::Return,
        Self::Queue,
        Self::Approach,
        Self::Drift,
        Self::Recovered,
        Self::Work,
        Self::Blocked,
        Self::Snagged,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Deck => "deck",
            Self::Launch => "launch",
            Self::Transit => "transit",
            Self::Station => "station",
            Self::Dive => "dive",
            Self::Survey => "survey",
            Self::Hold => "hold",
            Self::Ascent => "ascent",
            Self::Return => "return",
            Self::Queue => "queue",
            Self::Approach => "approach",
            Self::Drift => "drift",
            Self::Recovered => "recovered",
            Self::Work => "work",
            Self::Blocked => "blocked",
            Self::Snagged => "snagged",
        }
    }

    /// Whether it waits for an answer.
    pub fn asks(self) -> bool {
        matches!(self, Self::Work | Self::Blocked | Self::Snagged)
    }

    /// Whether it stays at one place, though it may be changing its depth there.
    pub(crate) fn waits(self) -> bool {
        matches!(self, Self::Dive | Self::Ascent | Self::Station | Self::Hold | Self::Queue)
    }

    pub fn is_homing(self) -> bool {
        matches!(self, Self::Return | Self::Queue | Self::Approach)
    }

    pub fn is_afloat(self) -> bool {
        !matches!(self, Self::Deck | Self::Recovered)
    }
}

/// Why a vehicle has left, or cannot join, the mission. The gravest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Trouble {
    Leak,
    Battery,
    StaleSensors,
    DepthLimit,
    Seabed,
    Thruster,
    Fence,
    NoProgress,
    MissionTimer,
    /// It has waited long for sound: for the ship's first frame, or for the pings that it needs to dive.
    NoPings,
    /// It stopped to ask the operator, and nobody answered.
    Unanswered,
    /// It stays far from the depth that it is steered to.
    DepthError,
}

impl Trouble {
    pub const ALL: [Self; 12] = [
        Self::Leak,
        Self::Battery,
        Self::StaleSensors,
        Self::DepthLimit,
        Self::Seabed,
        Self::Thruster,
        Self::Fence,
        Self::NoProgress,
        Self::MissionTimer,
        Self::NoPings,
        Self::Unanswered,
        Self::DepthError,
    ];

    pub fn describe(self) -> &'static str {
        match self {
            Self::Leak => "a leak",
            Self::Battery => "a low battery",
            Self::StaleSensors => "stale sensors",
            Self::DepthLimit => "going below the depth limit",
            Self::Seabed => "the seabed's danger zone",
            Self::Thruster => "a weak thruster",
            Self::Fence => "crossing the fence",
            Self::NoProgress => "making no progress",
            Self::MissionTimer => "the mission timer",
            Self::NoPings => "hearing nothing by sound",
            Self::Unanswered => "a question that nobody answered",
            Self::DepthError => "failing to reach its depth",
        }
    }
}

/// The low bits of an epoch: a sequence number, read against an epoch that the reader knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ShortEpoch(pub(crate) u8);

impl ShortEpoch {
    pub(crate) const BITS: u32 = 5;
    const COUNT: u32 = 1 << Self::BITS;

    pub fn of(epoch: u32) -> Self {
        Self((epoch % Self::COUNT) as u8)
    }

    /// The epoch with these low bits that is at most 7 after `known` and at most 24 before it.
    pub fn near(self, known: u32) -> u32 {
        self.at_most(known.saturating_add(7))
    }

    /// The latest epoch with these low bits that is not after `newest`.
    pub fn at_most(self, newest: u32) -> u32 {
        let behind = (newest % Self::COUNT + Self::COUNT - u32::from(self.0) % Self::COUNT) % Self::COUNT;
        newest.saturating_sub(behind)
    }
}

/// How fast the formation moves through its plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Pace {
    #[default]
    Hold,
    Half,
    Easy,
    Full,
}

impl Pace {
    pub const ALL: [Self; 4] = [Self::Hold, Self::Half, Self::Easy, Self::Full];

    /// Seconds of the plan for each second of the clock. Whole quarters, so that a beat ends on a whole second.
    pub fn rate(self) -> f64 {
        match self {
            Self::Hold => 0.0,
            Self::Half => 0.5,
            Self::Easy => 0.75,
            Self::Full => 1.0,
        }
    }
}

/// Where the formation is in its plan, for the beat in which this was said.
///
/// The pace changes only between beats and is announced a beat ahead, so that everyone changes together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    /// Seconds into the plan when the beat began.
    pub at_beat_s: u16,
    pub pace: Pace,
    /// The next beat's pace, if the leader's word on it has been heard.
    pub next: Option<Pace>,
}

impl Progress {
    /// The longest plan that a frame can follow. A longer mission is flown as several courses.
    pub const MAX_S: u16 = 32_767;
}

/// How well a member holds its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Keeping {
    /// Not in its place and not asking anyone to wait: it has no slot, or something is in the way.
    Excused,
    /// On its way, and far enough off for the formation to wait.
    Far,
    Near,
    /// In its place. It has been so for at least this rung of [`Keeping::STREAKS_S`], in seconds of the plan.
    On(u8),
}

impl Keeping {
    pub(crate) const STREAKS_S: [f64; 13] = [0., 4., 8., 16., 32., 64., 128., 256., 512., 1024., 2048., 4096., 8192.];

    pub const LONGEST_STREAK_S: f64 = Self::STREAKS_S[Self::STREAKS_S.len() - 1];

    pub fn on_for(seconds: f64) -> Self {
        Self::On(Self::STREAKS_S.iter().rposition(|&level| level <= seconds).unwrap_or(0) as u8)
    }

    pub fn streak_s(self) -> Option<f64> {
        match self {
            Self::On(level) => Self::STREAKS_S.get(usize::from(level)).copied(),
            _ => None,
        }
    }
}

/// An estimate of the water's motion.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Current {
    pub velocity: Vec2,
    pub sd_mps: f64,
}

impl Current {
    pub const UNKNOWN: Self = Self { velocity: Vec2::new(0.0, 0.0), sd_mps: 0.3 };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_epoch_is_read_across_its_wrap() {
        assert_eq!(ShortEpoch::of(30).near(33), 30);
        assert_eq!(ShortEpoch::of(33).near(30), 33);
        assert_eq!(ShortEpoch::of(0).near(2), 0);
    }

    #[test]
    fn a_streak_is_never_overstated() {
        assert_eq!(Keeping::on_for(63.9).streak_s(), Some(32.0));
        assert_eq!(Keeping::on_for(1e6).streak_s(), Some(8192.0));
    }
}
