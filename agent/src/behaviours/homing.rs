//! Coming home: surface, return, wait in the queue, and come alongside when called.

use crate::bounds::Bounds;
use shoal_protocol::message::Phase;
use shoal_protocol::mission::Mission;
use shoal_protocol::plan::{Berth, Queue};
use shoal_protocol::plane::{Vec2, along, bearing, starboard_of, wrap};
use shoal_protocol::time::Time;
use std::f64::consts::PI;

use super::{Intent, Transit};
use crate::fleet::Stance;
use crate::guidance::{self, Reference};
use crate::situation::Situation;

/// The speed at which a vehicle that can stop meets the ship, and what it adds for each metre off.
const CREEP_MPS: f64 = 0.35;
const CREEP_PER_M: f64 = 0.06;
/// A run along the shore begins this many run-ins from the ship. The hull steers for a point so many turning radii ahead.
const ENTRY_RUNS: f64 = 2.2;
const AIM_RADII: f64 = 1.5;

pub(crate) struct Homing {
    /// With the count of keep-outs that it was laid out for.
    queue: (u8, Queue),
    attempt: Attempt,
    /// When it last steered for the deck.
    approached: Time,
    /// The heading on which a finned hull passes a ship that lies near the shore.
    run: Option<f64>,
}

#[derive(Clone, Copy)]
enum Attempt {
    Closing,
    Alongside(Time),
    /// Making for the start of a run along the shore.
    Entering,
    /// Drawing off to try again.
    Round,
}

impl Homing {
    pub(crate) fn new(mission: &Mission, bounds: &Bounds) -> Self {
        let queue = (bounds.count(), Queue::new(mission, bounds.waters()));
        Self { queue, attempt: Attempt::Closing, approached: Time::LONG_AGO, run: None }
    }

    fn queue(&mut self, at: &Situation) -> &Queue {
        if self.queue.0 != at.bounds.count() {
            self.queue = (at.bounds.count(), Queue::new(at.mission, at.waters()));
        }
        &self.queue.1
    }

    /// A spare waits where it would queue.
    pub(crate) fn wait_as_spare(&mut self, at: &Situation, transit: &mut Transit) -> Intent {
        match at.is_submerged() {
            true => transit.surface(at, Phase::Transit),
            false => wait(at, transit, self.queue(at).berth(at.me), [Phase::Transit, Phase::Station]),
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
            Some(deck) if deck.next == Some(at.me) && at.model.can_stop() => {
                Berth::at(self.queue(at).standby, at.model)
            }
            _ => self.queue(at).berth(at.me),
        };
        (self.attempt, self.run) = (Attempt::Closing, None);
        wait(at, transit, berth, [Phase::Return, Phase::Queue])
    }

    fn approach(&mut self, at: &Situation, transit: &mut Transit) -> Intent {
        let (own, capture_m) = (at.own, at.mission.ship.capture_radius_m);
        let (ship, ship_velocity) = at.fleet.ship(at.mission, at.now);
        let (offset, current) = (ship - own.position, own.current - ship_velocity);
        let (distance_m, toward) = (offset.norm(), along(bearing(offset)));
        if at.model.needs_run_in(at.waters().room_m(ship))
            && let Some(intent) = self.run_past(at, transit, ship)
        {
            return Intent { stance: Stance::Alongside, ..intent };
        }
        let run_in_m = at.mission.ship.clearance_m.max(at.model.run_in_m());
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
        if distance_m > 2.0 * run_in_m
            || !at.waters().is_clear(
                own.position,
                ship,
                at.room_m().min(at.waters().room_m(ship)).min(at.mission.site.margin_m) / 2.0,
            )
        {
            let intent =
                transit.press_on(at, Berth { centre: ship, radius_m: 0.0 }, ship_velocity, 0.0, [Phase::Approach; 2]);
            return Intent { stance: Stance::Alongside, ..intent };
        }
        let cruising = guidance::crabbed(toward, guidance::passage_mps(at.model, current), current);
        let relative: Vec2 = match self.attempt {
            Attempt::Round if at.model.can_stop() => along(bearing(self.queue(at).standby + offset)),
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

    /// A finned hull cannot head for a quay. It goes to one end of a straight run along it, and is caught as it passes.
    fn run_past(&mut self, at: &Situation, transit: &mut Transit, ship: Vec2) -> Option<Intent> {
        let (own, radius_m, run_in_m) = (at.own, at.model.turning_radius_m, at.model.run_in_m());
        let entry = |heading: f64| {
            at.waters()
                .with_room(ship - along(heading) * ENTRY_RUNS * run_in_m, 3.0 * radius_m + at.mission.site.margin_m)
        };
        if self.run.is_none() {
            let axis = at.waters().run_through(ship, run_in_m)?;
            let cost_m = |&heading: &f64| {
                (entry(heading) - own.position).norm()
                    + 10.0 * (entry(heading) - ship).dot(&starboard_of(along(heading))).abs()
            };
            (self.run, self.attempt) =
                ([axis, axis + PI].into_iter().min_by(|a, b| cost_m(a).total_cmp(&cost_m(b))), Attempt::Entering);
        }
        let heading = self.run?;
        let (before_m, entry) = ((ship - own.position).dot(&along(heading)), entry(heading));
        self.attempt = match self.attempt {
            Attempt::Closing if before_m < -radius_m => Attempt::Round,
            Attempt::Entering | Attempt::Round if (entry - own.position).norm() < 2.0 * radius_m => Attempt::Closing,
            attempt => attempt,
        };
        let aim = match self.attempt {
            Attempt::Closing => ship - along(heading) * (before_m - AIM_RADII * radius_m),
            _ => entry,
        };
        if !matches!(self.attempt, Attempt::Closing) {
            let berth = Berth { centre: aim, radius_m: 0.0 };
            let intent = transit.press_on(at, berth, Vec2::zeros(), 0.0, [Phase::Approach; 2]);
            let velocity = guidance::crabbed(
                along(bearing(intent.goal.unwrap_or(aim) - own.position)),
                guidance::amble_mps(at.model) * 1.2,
                own.current,
            );
            return Some(Intent { reference: Some(Reference::moving(velocity, 0.0)), ..intent });
        }
        let velocity =
            guidance::crabbed(along(bearing(aim - own.position)), guidance::amble_mps(at.model) * 0.9, own.current);
        Some(Intent::new(Phase::Approach, Reference::moving(velocity, 0.0)))
    }

    pub(crate) fn is_going_round(&self) -> bool {
        matches!(self.attempt, Attempt::Round)
    }
}

/// `berth` is relative to the ship, which may have come nearer the shore than the mission has it.
fn wait(at: &Situation, transit: &mut Transit, berth: Berth, phases: [Phase; 2]) -> Intent {
    let (ship, velocity) = at.fleet.ship(at.mission, at.now);
    let centre = at.waters().with_room(ship + berth.centre, berth.room_needed_m(&at.mission.site));
    transit.to(at, Berth { centre, ..berth }, velocity, 0.0, phases)
}
