//! The jobs that a vehicle can be given. Each says what it would have the vehicle do; the ladder chooses among them.

mod alongside;
mod circle;
mod docking;
mod errand;
mod homing;
mod passage;
mod pilot;
mod plume;
mod profile;
mod survey;

use shoal_shared::forecast::SUBMERGED_M;
use shoal_shared::message::{Keeping, Phase, VehicleId};
use shoal_shared::mission::Mission;
use shoal_shared::model::Model;
use shoal_shared::plane::Vec2;
use shoal_shared::time::Time;

use crate::control::Handicap;
use crate::fleet::{Fleet, Stance};
use crate::guidance::Reference;
use crate::reckoning::Own;
pub(crate) use alongside::Alongside;
pub(crate) use docking::Docking;
pub(crate) use errand::Errand;
pub(crate) use homing::Homing;
pub(crate) use passage::Passage;
pub(crate) use pilot::Pilot;
pub(crate) use survey::Survey;

/// What a job may look at.
pub(crate) struct Situation<'a> {
    pub(crate) now: Time,
    pub(crate) me: VehicleId,
    pub(crate) mission: &'a Mission,
    pub(crate) model: &'a Model,
    pub(crate) handicap: Option<Handicap>,
    pub(crate) own: &'a Own,
    pub(crate) fleet: &'a Fleet,
    /// When a range or fix last came by sound.
    pub(crate) pinged: Time,
    /// It has yet to hear the ship by sound.
    pub(crate) awaits_sound: bool,
    /// When avoidance last overruled a job.
    pub(crate) swerved: Time,
    pub(crate) seabed_m: Option<f64>,
    pub(crate) tracer: Option<f64>,
    pub(crate) landmarks: &'a [[f64; 2]],
    /// When it last went round an obstacle.
    pub(crate) detoured: Option<Time>,
}

impl Situation<'_> {
    pub(crate) fn is_submerged(&self) -> bool {
        self.own.depth_m > SUBMERGED_M
    }

    pub(crate) fn reachable(&self, depth_m: f64) -> f64 {
        depth_m.min(self.floor_m())
    }

    /// As deep as the seabed lets it go.
    pub(crate) fn floor_m(&self) -> f64 {
        self.seabed_m.map_or(f64::INFINITY, |seabed_m| (seabed_m - self.mission.safety.seabed_keep_out_m).max(0.0))
    }
}

/// What a job asks for, and what it would have the vehicle say of itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Intent {
    pub(crate) phase: Phase,
    /// Without one, the thrusters stop.
    pub(crate) reference: Option<Reference>,
    pub(crate) stance: Stance,
    pub(crate) keeping: Keeping,
    pub(crate) line: Option<u32>,
    /// How far it still has to go, while it should be gaining.
    pub(crate) to_go_m: Option<f64>,
    /// Where to make for, if an obstacle is in the way.
    pub(crate) goal: Option<Vec2>,
}

impl Intent {
    pub(crate) fn idle(phase: Phase) -> Self {
        Self {
            phase,
            reference: None,
            stance: Stance::OnPassage,
            keeping: Keeping::Excused,
            line: None,
            to_go_m: None,
            goal: None,
        }
    }

    pub(crate) fn new(phase: Phase, reference: Reference) -> Self {
        Self { reference: Some(reference), ..Self::idle(phase) }
    }
}
