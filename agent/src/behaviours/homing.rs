//! Coming home: surface, return, wait in the queue, and come alongside when called.

use shoal_protocol::message::Phase;
use shoal_protocol::mission::Mission;
use shoal_protocol::plan::{Berth, Queue};
use shoal_protocol::plane::{Vec2, along, bearing, wrap};
use shoal_protocol::time::Time;

use super::{Intent, Transit};
use crate::fleet::Stance;
use crate::guidance::{self, Reference};
use crate::situation::Situation;

/// The speed at which a vehicle that can stop meets the ship, and what it adds for each metre off.
const CREEP_MPS: f64 = 0.35;
const CREEP_PER_M: f64 = 0.06;

pub(crate) struct Homing {
    queue: Queue,
    attempt: Attempt,
    /// When it last steered for the deck.
    approached: Time,
}

#[derive(Clone, Copy)]
enum Attempt {
    Closing,
    Alongside(Time),
    /// Drawing off to try again.
    Round,
}

impl Homing {
    pub(crate) fn new(mission: &Mission) -> Self {
        Self { queue: Queue::new(mission), attempt: Attempt::Closing, approached: Time::LONG_AGO }
    }

    /// A spare waits where it would queue.
    pub(crate) fn wait_as_spare(&self, at: &Situation, transit: &mut Transit) -> Intent {
        match at.is_submerged() {
            true => transit.surface(at, Phase::Transit),
            false => self.wait(at, transit, self.queue.berth(at.me), [Phase::Transit, Phase::Station]),
        }
    }

    /// `escort_since` is when a vehicle that should see the divers up was sent home.
    pub(crate) fn intent(&mut self, at: &Situation, transit: &mut Transit, escort_since: Option<Time>) -> Intent {
        if at.is_submerged() || escort_since.is_some_and(|since| at.fleet.awaits_divers(since, at.now)) {
            return transit.surface(at, Phase::Hold);
        }
        let deck = at.fleet.deck(at.now);
        let berth = match deck {
            Some(deck) if deck.called == Some(at.me) => return self.approach(at, transit),
            Some(deck) if deck.next == Some(at.me) && at.model.can_stop() => Berth::at(self.queue.standby, at.model),
            _ => self.queue.berth(at.me),
        };
        self.attempt = Attempt::Closing;
        self.wait(at, transit, berth, [Phase::Return, Phase::Queue])
    }

    fn wait(&self, at: &Situation, transit: &mut Transit, berth: Berth, phases: [Phase; 2]) -> Intent {
        let (ship, velocity) = at.fleet.ship(at.mission, at.now);
        transit.to(at, Berth { centre: ship + berth.centre, ..berth }, velocity, 0.0, phases)
    }

    fn approach(&mut self, at: &Situation, transit: &mut Transit) -> Intent {
        let (own, capture_m) = (at.own, at.mission.ship.capture_radius_m);
        let (ship, ship_velocity) = at.fleet.ship(at.mission, at.now);
        let (offset, current) = (ship - own.position, own.current - ship_velocity);
        let (distance_m, toward) = (offset.norm(), along(bearing(offset)));
        // A finned vehicle needs room to turn and to straighten up.
        let run_in_m = at.mission.ship.clearance_m.max(4.0 * at.model.turning_radius_m);
        let off_course = wrap(bearing(offset) - bearing(own.velocity - ship_velocity)).abs();
        let cannot_make_it = !at.model.can_stop() && distance_m < 2.0 * at.model.turning_radius_m && off_course > 1.2;
        let approached = std::mem::replace(&mut self.approached, at.now);
        self.attempt = match self.attempt {
            Attempt::Closing if cannot_make_it => Attempt::Round,
            Attempt::Closing if at.model.can_stop() && distance_m < capture_m / 2.0 => Attempt::Alongside(at.now),
            // The wait begins again after a disarm, or whatever else took over from this behaviour.
            Attempt::Alongside(_) if at.now - approached > 1.0 => Attempt::Alongside(at.now),
            Attempt::Alongside(since) if at.now - since > at.mission.ship.alongside_s => Attempt::Round,
            Attempt::Round if distance_m > run_in_m => Attempt::Closing,
            attempt => attempt,
        };
        if distance_m > 2.0 * run_in_m {
            let intent =
                transit.press_on(at, Berth { centre: ship, radius_m: 0.0 }, ship_velocity, 0.0, [Phase::Approach; 2]);
            return Intent { stance: Stance::Alongside, ..intent };
        }
        let cruising = guidance::crabbed(toward, guidance::cruise_mps(at.model), current);
        let relative: Vec2 = match self.attempt {
            Attempt::Round if at.model.can_stop() => along(bearing(self.queue.standby + offset)),
            Attempt::Round => guidance::crabbed(-toward, guidance::amble_mps(at.model), current),
            _ if at.model.can_stop() => {
                toward * (CREEP_MPS + CREEP_PER_M * distance_m).min(0.3 * distance_m).min(cruising.norm())
            }
            _ => guidance::crabbed(toward, guidance::amble_mps(at.model) * 0.9, current),
        };
        Intent {
            stance: Stance::Alongside,
            ..Intent::new(Phase::Approach, Reference::moving(ship_velocity + relative, 0.0))
        }
    }

    pub(crate) fn is_going_round(&self) -> bool {
        matches!(self.attempt, Attempt::Round)
    }
}
