//! The list of tasks aboard: which behaviour does each, and what the arbiter may ask of any of them.

use serde::{Deserialize, Serialize};
use shoal_protocol::acoustic::Transmission;
use shoal_protocol::message::Finding;
use shoal_protocol::mission::{Mission, StepId, Task, VehicleId};
use shoal_protocol::time::Time;

use super::circle::Circling;
use super::float::Float;
use super::formation::Formation;
use super::plume::Sampling;
use super::profile::Profiling;
use super::{Docking, Intent, Transit};
use crate::fleet::Fleet;
use crate::io::Reading;
use crate::news::News;
use crate::situation::Situation;

/// A vehicle's part in a step.
pub(crate) trait Behaviour {
    fn intent(&mut self, at: &Situation, transit: &mut Transit, news: &mut Vec<News>) -> Intent;

    /// The role that the record gives it. `None` for that of its slot.
    fn role(&self) -> Option<&'static str>;

    /// Whether it needs nobody else, so that neither silence nor a poor position ends it.
    fn works_alone(&self) -> bool {
        true
    }

    /// Whether the vehicle has done its part, and may go home.
    fn is_done(&self) -> bool {
        false
    }

    /// The arbiter has changed what is in charge, so the vehicle may be moved anywhere.
    fn interrupt(&mut self) {}

    /// How long it has waited for the pings that it needs to dive.
    fn deaf_s(&self, _now: Time) -> f64 {
        0.0
    }

    /// The moment of the plan since which it has kept its slot.
    fn kept_since_s(&self) -> Option<f64> {
        None
    }

    /// What it has found, for the ship.
    fn finding(&self) -> Option<Finding> {
        None
    }

    /// Under ice: the pings to send in the coming tick.
    fn pings(&mut self, _mission: &Mission, _me: VehicleId, _fleet: &Fleet, _now: Time) -> Vec<Transmission> {
        Vec::new()
    }

    /// Under ice: takes a ping, and returns the range to store if it gives one.
    fn hear_ping(&mut self, _mission: &Mission, _task: &Task, _arrived: Time) -> Option<Reading> {
        None
    }
}

macro_rules! behaviours {
    ($($name:ident($behaviour:ty),)*) => {
        /// A behaviour, and how far it has got.
        #[derive(Clone, Serialize, Deserialize)]
        enum TaskState {
            $($name($behaviour),)*
        }

        impl CurrentTask {
            pub(crate) fn behaviour(&self) -> &dyn Behaviour {
                match &self.state {
                    $(TaskState::$name(behaviour) => behaviour,)*
                }
            }

            pub(crate) fn behaviour_mut(&mut self) -> &mut dyn Behaviour {
                match &mut self.state {
                    $(TaskState::$name(behaviour) => behaviour,)*
                }
            }
        }
    };
}

behaviours! {
    Formation(Formation),
    Dock(Docking),
    Profile(Profiling),
    Plume(Sampling),
    Circle(Circling),
    Float(Float),
}

/// The behaviour for the step that the vehicle's team is on. It survives a restart.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CurrentTask {
    step: Option<StepId>,
    state: TaskState,
}

impl CurrentTask {
    pub(crate) fn new(mission: &Mission, me: VehicleId, fleet: &Fleet) -> Self {
        let state = match fleet.task(mission) {
            Some(Task::Dock) if fleet.plan().is_none() || fleet.slot().is_some_and(|slot| slot.dives()) => {
                TaskState::Dock(Docking::default())
            }
            Some(Task::Profile(_)) => TaskState::Profile(Profiling::default()),
            Some(Task::Plume(_)) => TaskState::Plume(Sampling::default()),
            Some(Task::Circle(_)) if mission.model_of(me).is_moored() => TaskState::Float(Float::default()),
            Some(Task::Circle(_)) => TaskState::Circle(Circling::default()),
            // A course says all that there is to say of any other, so the operator can add one at sea.
            _ => TaskState::Formation(Formation::default()),
        };
        Self { step: fleet.step(), state }
    }

    /// Takes up a new behaviour if the team has gone on to another step. Returns whether it did.
    pub(crate) fn follow(&mut self, mission: &Mission, me: VehicleId, fleet: &Fleet) -> bool {
        let mut due = Self::new(mission, me, fleet);
        let is_same =
            due.step == self.step && std::mem::discriminant(&due.state) == std::mem::discriminant(&self.state);
        if is_same || !fleet.is_tasked() {
            return false;
        }
        if let TaskState::Formation(formation) = &mut due.state {
            formation.begin_on_the_surface();
        }
        *self = due;
        true
    }
}
