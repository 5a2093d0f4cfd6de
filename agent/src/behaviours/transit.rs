//! Getting to a place and waiting there, or straight up to the surface. The other behaviours are built on these.

use shoal_protocol::message::Phase;
use shoal_protocol::plan::Berth;
use shoal_protocol::plane::{Vec2, along, bearing};

use super::Intent;
use crate::fleet::Stance;
use crate::guidance::{self, Passage, Reference};
use crate::situation::Situation;

/// A vehicle has arrived within the first distance of its berth, and stays so within the second.
const ARRIVED_M: f64 = 6.0;
const LEFT_M: f64 = 15.0;

#[derive(Default)]
pub(crate) struct Transit {
    passage: Passage,
    arrived: bool,
    /// Where it was told to stay, or began to climb.
    anchor: Option<Vec2>,
}

impl Transit {
    /// Forgets the last place, when the behaviour changes.
    pub(crate) fn reset(&mut self) {
        *self = Self::default();
    }

    /// The phase is the first of `phases` on the way and the second once there.
    pub(crate) fn to(
        &mut self,
        at: &Situation,
        berth: Berth,
        velocity: Vec2,
        depth_m: f64,
        phases: [Phase; 2],
    ) -> Intent {
        let waits = || match at.fleet.has_roll_call() {
            true => at.fleet.is_waiting_for_radio(at.mission, at.now),
            false => at.fleet.must_give_way(at.mission, at.own.position, at.now),
        };
        match !self.arrived && depth_m == 0.0 && waits() {
            true => self.stay(at, 0.0, phases[0]),
            false => self.press_on(at, berth, velocity, depth_m, phases),
        }
    }

    /// As `to`, with or without the radio: for the one vehicle that is called to the ship.
    pub(crate) fn press_on(
        &mut self,
        at: &Situation,
        berth: Berth,
        velocity: Vec2,
        depth_m: f64,
        phases: [Phase; 2],
    ) -> Intent {
        self.anchor = None;
        let own = at.own;
        let via = self.passage.via(at.waters(), &at.mission.site, at.model, [own.position, berth.centre], at.now);
        let via = via.filter(|_| !self.arrived);
        let to_go_m = via
            .map_or(guidance::distance_to(berth, own.position), |_| self.passage.length_m(own.position, berth.centre));
        self.arrived = to_go_m < if self.arrived { LEFT_M } else { ARRIVED_M };
        let reference = match via {
            Some(via) => {
                let velocity = guidance::crabbed(
                    along(bearing(via - own.position)),
                    guidance::passage_mps(at.model, own.current),
                    own.current,
                );
                Reference::moving(velocity, depth_m)
            }
            None => guidance::wait_at(at.model, own, berth, velocity, depth_m),
        };
        Intent {
            stance: if self.arrived { Stance::InPlace } else { Stance::InTransit },
            to_go_m: (!self.arrived).then_some(to_go_m),
            goal: via.or((berth.radius_m == 0.0 || !self.arrived).then_some(berth.centre)),
            ..Intent::new(phases[usize::from(self.arrived)], reference)
        }
    }

    /// Stays where it first was, at `depth_m`.
    pub(crate) fn stay(&mut self, at: &Situation, depth_m: f64, phase: Phase) -> Intent {
        let berth = Berth::at(at.own.position, at.model);
        let abeam = along(at.own.heading + std::f64::consts::FRAC_PI_2) * berth.radius_m;
        let has_room = || at.waters().with_room(berth.centre + abeam, berth.room_needed_m(&at.mission.site));
        let centre = *self.anchor.get_or_insert_with(has_room);
        // Once pushed aside by avoidance, it stays where it is safe instead of pressing back.
        if at.now - at.swerved < 1.0 {
            self.anchor = None;
        }
        Intent::new(phase, guidance::wait_at(at.model, at.own, Berth { centre, ..berth }, Vec2::zeros(), depth_m))
    }

    pub(crate) fn surface(&mut self, at: &Situation, then: Phase) -> Intent {
        self.stay(at, 0.0, if at.is_submerged() { Phase::Ascent } else { then })
    }
}
