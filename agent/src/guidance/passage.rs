//! The way to a place that stays in bounds. It is found once, and kept for as long as it holds.

use shoal_protocol::mission::Site;
use shoal_protocol::model::Model;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;
use shoal_protocol::waters::{Clearance, Waters, length_m};

/// The next corner is reviewed this often, and the whole way found afresh after the longer time.
const REVIEW_S: f64 = 0.99;
const RENEW_S: f64 = 600.0;
/// A goal that has moved this far is another.
const MOVED_M: f64 = 10.0;
/// A hull that can stop has reached a corner within this distance.
const REACHED_M: f64 = 4.0;

#[derive(Default)]
pub(crate) struct Passage {
    /// The goal, and when the way to it was found.
    found: Option<(Vec2, Time)>,
    /// Those that are still ahead, without the goal.
    corners: Vec<Vec2>,
    reviewed: Time,
}

impl Passage {
    /// The corner to steer for. `None` if the way is straight, or if there is none.
    pub(crate) fn via(
        &mut self,
        waters: &Waters,
        site: &Site,
        model: &Model,
        [here, goal]: [Vec2; 2],
        now: Time,
    ) -> Option<Vec2> {
        if waters.is_open() || (self.found.is_some() && (now - self.reviewed).abs() < REVIEW_S) {
            return self.corners.first().copied();
        }
        self.reviewed = now;
        let next = |corners: &[Vec2], skipped: usize| corners.get(skipped).copied().unwrap_or(goal);
        let holds = |(known, since): (Vec2, Time)| {
            let next = next(&self.corners, 0);
            let least_m = (site.margin_m / 2.0).min(0.5 * waters.room_m(here).min(waters.room_m(next)));
            (known - goal).norm() < MOVED_M && now - since < RENEW_S && waters.is_clear(here, next, least_m)
        };
        let clearance = Clearance::of_passages(site);
        if !self.found.is_some_and(holds) {
            (self.found, self.corners) = (Some((goal, now)), waters.route(here, goal, clearance).unwrap_or_default());
            self.corners.pop();
        }
        while let Some(&corner) = self.corners.first() {
            let can_cut = || {
                waters.is_clear(here, next(&self.corners, 1), 0.85 * waters.room_m(corner).min(clearance.preferred_m))
            };
            if (corner - here).norm() > REACHED_M.max(1.5 * model.turning_radius_m) && !can_cut() {
                break;
            }
            self.corners.remove(0);
        }
        self.corners.first().copied()
    }

    /// By the way that [`Self::via`] last found.
    pub(crate) fn length_m(&self, here: Vec2, goal: Vec2) -> f64 {
        length_m(here, &self.corners) + (goal - self.corners.last().copied().unwrap_or(here)).norm()
    }
}
