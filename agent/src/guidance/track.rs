//! Where a vehicle would go in the next few seconds, if it took up a new velocity now.

use shoal_protocol::model::Model;
use shoal_protocol::plane::{Vec2, along, bearing, wrap};

use crate::navigator::NavState;

/// How far ahead it simulates. Two vehicles head on at cruising speed begin to react 70 m apart.
const HORIZON_S: f64 = 22.0;
/// How long any hull takes to answer, and how fast one that can stop turns, in radians a second.
const LAG_S: f64 = 3.0;
const TURN_RATE: f64 = 0.3;
/// A finned hull's turning circle is followed in this many straight legs.
const ARC_LEGS: usize = 3;
const PLANNED_LEG_S: f64 = 4.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Leg {
    pub(super) from: Vec2,
    pub(super) velocity: Vec2,
    pub(super) began_s: f64,
    pub(super) lasts_s: f64,
}

/// The legs of the turn, and then the straight run to the horizon.
pub(super) struct Track {
    legs: [Leg; ARC_LEGS + 1],
    count: usize,
}

impl Track {
    pub(super) fn new(model: &Model, own: &NavState, velocity: Vec2) -> Self {
        let (before, after) = (own.velocity - own.current, velocity - own.current);
        let turn = if before.norm().min(after.norm()) > 0.3 { wrap(bearing(after) - bearing(before)) } else { 0.0 };
        let mut track = Self { legs: [Leg { from: own.position, ..Leg::default() }; ARC_LEGS + 1], count: 0 };
        if model.can_stop() {
            track.push((own.velocity + velocity) / 2.0, (LAG_S + turn.abs() / TURN_RATE).min(HORIZON_S - 1.0));
        } else {
            let speed_mps = ((before.norm() + after.norm()) / 2.0).max(model.steerage_mps);
            let turn_s = LAG_S + turn.abs() * model.turning_radius_m / speed_mps;
            let leg_s = turn_s.min(HORIZON_S - 1.0) / ARC_LEGS as f64;
            for share in (0..ARC_LEGS).map(|leg| (leg as f64 + 0.5) * leg_s / turn_s) {
                let water_mps =
                    before.norm() + (after.norm() - before.norm()) * (share * turn_s / (2.0 * LAG_S)).min(1.0);
                track.push(own.current + along(bearing(before) + turn * share) * water_mps, leg_s);
            }
        }
        let elapsed_s = track.legs[track.count].began_s;
        track.legs[track.count] = Leg { velocity, lasts_s: HORIZON_S - elapsed_s, ..track.legs[track.count] };
        track
    }

    /// Of a vehicle that follows a plan round a turn, for as long as such a turn is likely to last.
    pub(super) fn turning(own: &NavState, velocity: Vec2, turn_rate: f64) -> Self {
        let mut track = Self { legs: [Leg { from: own.position, ..Leg::default() }; ARC_LEGS + 1], count: 0 };
        let after = |legs: f64| along(bearing(velocity) + turn_rate * legs * PLANNED_LEG_S) * velocity.norm();
        (0..ARC_LEGS).for_each(|leg| track.push(after(leg as f64 + 0.5), PLANNED_LEG_S));
        let run = &mut track.legs[ARC_LEGS];
        (run.velocity, run.lasts_s) = (after(ARC_LEGS as f64), HORIZON_S - run.began_s);
        track
    }

    fn push(&mut self, velocity: Vec2, lasts_s: f64) {
        let leg = Leg { velocity, lasts_s, ..self.legs[self.count] };
        self.legs[self.count] = leg;
        self.count += 1;
        self.legs[self.count] = Leg { from: leg.from + velocity * lasts_s, began_s: leg.began_s + lasts_s, ..leg };
    }

    pub(super) fn turn(&self) -> &[Leg] {
        &self.legs[..self.count]
    }

    pub(super) fn run(&self) -> &Leg {
        &self.legs[self.count]
    }

    pub(super) fn position(&self, after_s: f64) -> Vec2 {
        let leg = self.turn().iter().find(|leg| after_s < leg.began_s + leg.lasts_s).unwrap_or(self.run());
        leg.from + leg.velocity * (after_s - leg.began_s)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_finned_hull_that_turns_about_ends_up_a_turning_circle_to_one_side() {
        let own = NavState { velocity: Vec2::new(2.0, 0.0), ..NavState::default() };
        let aside_m =
            |name| Track::new(&shoal_files::models::built_in(name).unwrap(), &own, Vec2::new(-2.0, 0.01)).run().from.y;
        assert!((20.0..26.0).contains(&aside_m("torpedo")) && aside_m("x300") < 0.1);
    }
}
