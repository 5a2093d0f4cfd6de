//! Stopping to ask the operator: about an obstacle dead ahead, or a tether that pulls too hard.

use shoal_protocol::message::{Answer, Duty, Phase};
use shoal_protocol::time::Time;

use crate::news::News;
use crate::situation::Situation;

/// Told to carry on, a vehicle does not ask the same again for this long.
const TRUSTED_S: f64 = 60.0;
/// Nor does it ask about its tether until that has eased to this share of its limit.
const EASED: f64 = 0.5;

#[derive(Default)]
pub(crate) struct Query {
    /// What it asks, since when, and the epoch that it held then: only a later answer is to this question.
    open: Option<(Phase, Time, u32)>,
    obstacle_trusted_until: Option<Time>,
    tether_trusted_until: Option<Time>,
}

pub(crate) enum Standing {
    Free,
    Waiting(Phase),
    /// Nobody answered in time.
    Unanswered,
}

impl Query {
    pub(crate) fn review(
        &mut self,
        at: &Situation,
        blocked_m: Option<f64>,
        tether_n: Option<f64>,
        news: &mut Vec<News>,
    ) -> Standing {
        let (order, piloted) = (at.fleet.order(), at.fleet.duty() == Duty::Pilot);
        let limit_n = at.mission.vehicles[at.me.index()].tether.as_ref().map_or(f64::INFINITY, |tether| tether.limit_n);
        let is_taut = tether_n.is_some_and(|pull_n| pull_n > EASED * limit_n);
        self.tether_trusted_until = self.tether_trusted_until.filter(|&until| is_taut || at.now < until);
        let Some((question, since, epoch)) = self.open else {
            let snagged = tether_n.filter(|&pull_n| pull_n > limit_n && self.tether_trusted_until.is_none());
            let blocked =
                blocked_m.filter(|_| !piloted && self.obstacle_trusted_until.is_none_or(|until| at.now > until));
            let (question, text) = match (snagged, blocked) {
                (Some(pull_n), _) => {
                    (Phase::Snagged, format!("stops: its tether pulls {pull_n:.0} N. Release it, pilot, or carry on"))
                }
                (None, Some(range_m)) => {
                    (Phase::Blocked, format!("stops: an obstacle is {range_m:.0} m ahead. Pilot, or carry on"))
                }
                (None, None) => return Standing::Free,
            };
            self.open = Some((question, at.now, order.epoch));
            news.push(News { kind: "question", text });
            return Standing::Waiting(question);
        };
        let taken_over = order.epoch > epoch && (at.fleet.duty() != Duty::Work || order.stage.is_homeward());
        let answered =
            order.has_reply(at.me, Answer::CarryOn, epoch) || (question == Phase::Snagged && tether_n.is_none());
        let expired = at.now - since > at.mission.safety.answer_s;
        if !(taken_over || answered || expired) {
            return Standing::Waiting(question);
        }
        self.open = None;
        let until = Some(at.now + TRUSTED_S);
        match question {
            Phase::Snagged => self.tether_trusted_until = until,
            _ => self.obstacle_trusted_until = until,
        }
        if taken_over || answered { Standing::Free } else { Standing::Unanswered }
    }
}
