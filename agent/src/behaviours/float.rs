//! A float's behaviour: it stands in the ice and pings, and the one in the middle passes on the ship's signal.

use serde::{Deserialize, Serialize};
use shoal_protocol::acoustic::{Chirps, Transmission};
use shoal_protocol::message::{Aim, Phase, Signal};
use shoal_protocol::mission::{Mission, Task, VehicleId};
use shoal_protocol::time::Time;

use super::{Behaviour, Intent, Transit};
use crate::fleet::Fleet;
use crate::news::News;
use crate::situation::Situation;

/// Its pings have been sent up to this time.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Float(Option<Time>);

impl Behaviour for Float {
    fn intent(&mut self, _: &Situation, _: &mut Transit, _: &mut Vec<News>) -> Intent {
        Intent::idle(Phase::Station)
    }

    fn role(&self) -> Option<&'static str> {
        Some("float")
    }

    fn pings(&mut self, mission: &Mission, me: VehicleId, fleet: &Fleet, now: Time) -> Vec<Transmission> {
        let Some(Task::Circle(circle)) = fleet.task(mission) else { return Vec::new() };
        let signal = match fleet.assignment().aim {
            _ if mission.name_of(me) != circle.float => None,
            _ if fleet.is_aborted() || fleet.is_homeward() => Some(Signal::ComeIn),
            Some(Aim::Signal(signal)) => Some(signal),
            _ => None,
        };
        let until = now + mission.tick_s();
        Chirps::new(mission, circle).due(me, signal, self.0.replace(until).unwrap_or(now).max(now), until)
    }
}
