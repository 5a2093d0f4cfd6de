//! The list of tasks aboard: which behaviour does each.

use serde::{Deserialize, Serialize};
use shoal_protocol::mission::{Mission, StepId, Task, VehicleId};

use super::circle::Circling;
use super::float::Float;
use super::formation::Formation;
use super::plume::Sampling;
use super::profile::Profiling;
use super::{Behaviour, Docking};
use crate::fleet::Fleet;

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
