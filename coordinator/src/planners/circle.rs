//! Gliders round a float under ice. The ship only has the float signal which circle is due.

use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Aim, Signal};
use shoal_protocol::mission::{Mission, Task};
use shoal_protocol::model::Model;

use super::{Outcome, Planner, Review};

/// The share that is done.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Circling(f64);

impl Planner for Circling {
    fn share_done(&self) -> f64 {
        self.0
    }

    fn review(&mut self, review: &mut Review) -> Option<Outcome> {
        let Task::Circle(circle) = &review.step.task else { return None };
        let ring = circle.ring_at(review.elapsed_s);
        let aim = Some(Aim::Signal(Signal::Ring(ring as u8)));
        if std::mem::replace(&mut review.aim, aim) != aim {
            review.log.note(
                review.now,
                "plan",
                format!("{} signals a radius of {} m", circle.float, circle.radii_m[ring]),
            );
        }
        self.0 = (review.elapsed_s / circle.duration_s).min(1.0);
        self.is_done().then_some(Outcome::Done)
    }

    fn duration_s(&self, _: &Mission, task: &Task, _: &Model) -> Option<f64> {
        if let Task::Circle(circle) = task { Some(circle.duration_s) } else { None }
    }
}
