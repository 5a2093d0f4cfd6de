//! The list of tasks: which behaviour does each, and what those behaviours have in common.

use serde::{Deserialize, Serialize};
use shoal_protocol::acoustic::{Chirps, Transmission};
use shoal_protocol::message::{Aim, Finding, Phase, Signal};
use shoal_protocol::mission::{Mission, Task, VehicleId};
use shoal_protocol::time::Time;

use super::circle::Circling;
use super::plume::Sampling;
use super::profile::Profiling;
use super::{Intent, Transit};
use crate::fleet::Fleet;
use crate::io::Reading;
use crate::news::News;
use crate::situation::Situation;

/// A vehicle's part in the mission's task, and how far it has got. It survives a restart.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum TaskState {
    /// Its pings are due up to this time.
    Float(Option<Time>),
    Circle(Circling),
    Profile(Profiling),
    Plume(Sampling),
}

impl TaskState {
    pub(crate) fn new(mission: &Mission, me: VehicleId) -> Option<Self> {
        Some(match mission.task()? {
            Task::Circle(_) if mission.model_of(me).is_moored() => Self::Float(None),
            Task::Circle(_) => Self::Circle(Circling::default()),
            Task::Profile(_) => Self::Profile(Profiling::default()),
            Task::Plume(_) => Self::Plume(Sampling::default()),
            // Docking can be ordered in any mission, so the arbiter holds that behaviour itself.
            Task::Dock => return None,
        })
    }

    pub(crate) fn role(&self) -> &'static str {
        match self {
            Self::Float(_) => "float",
            Self::Circle(_) => "glider",
            Self::Plume(sampling) if sampling.is_at_spot() => "sampler",
            Self::Profile(_) | Self::Plume(_) => "profiler",
        }
    }

    pub(crate) fn is_done(&self) -> bool {
        match self {
            Self::Float(_) | Self::Circle(_) => false,
            Self::Profile(profiling) => profiling.is_done(),
            Self::Plume(sampling) => sampling.is_done(),
        }
    }

    /// Whether its float has told it to leave its circle.
    pub(crate) fn is_called_in(&self) -> bool {
        matches!(self, Self::Circle(circling) if circling.is_called_in())
    }

    pub(crate) fn finding(&self) -> Option<Finding> {
        if let Self::Plume(sampling) = self { sampling.finding() } else { None }
    }

    /// `shelter` is what going home means where there is no surface to go to.
    pub(crate) fn intent(
        &mut self,
        at: &Situation,
        transit: &mut Transit,
        shelter: bool,
        news: &mut Vec<News>,
    ) -> Intent {
        match (self, at.mission.task()) {
            (Self::Circle(circling), Some(Task::Circle(circle))) => circling.intent(at, circle, shelter, news),
            (Self::Profile(profiling), Some(Task::Profile(profile))) => profiling.intent(at, transit, profile, news),
            (Self::Plume(sampling), Some(Task::Plume(plume))) => sampling.intent(at, transit, plume, news),
            _ => Intent::idle(Phase::Station),
        }
    }

    /// A float's pings for the coming tick.
    pub(crate) fn pings(&mut self, mission: &Mission, me: VehicleId, fleet: &Fleet, now: Time) -> Vec<Transmission> {
        let (Self::Float(due), Some(Task::Circle(circle))) = (self, mission.task()) else { return Vec::new() };
        let signal = match fleet.order().aim {
            _ if mission.name_of(me) != circle.float => None,
            _ if fleet.is_aborted() || fleet.order().stage.is_homeward() => Some(Signal::ComeIn),
            Some(Aim::Signal(signal)) => Some(signal),
            _ => None,
        };
        let until = now + mission.tick_s();
        Chirps::new(mission, circle).due(me, signal, due.replace(until).unwrap_or(now).max(now), until)
    }

    /// Returns the range to store, if the ping was one.
    pub(crate) fn hear_ping(&mut self, mission: &Mission, arrived: Time) -> Option<Reading> {
        let (Self::Circle(circling), Some(Task::Circle(circle))) = (self, mission.task()) else { return None };
        circling.hear(mission, circle, arrived)
    }
}
