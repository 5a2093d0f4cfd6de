//! Keeps a vehicle gentle while the crew can reach it. Whatever wants it elsewhere, it warns first and leaves slowly.

use shoal_protocol::message::{Event, Phase};
use shoal_protocol::time::Time;

use super::Intent;
use crate::fleet::Stance;
use crate::guidance::Reference;
use crate::news::News;
use crate::situation::Situation;

/// For the warning to be passed on, and for hands to be drawn back.
const WARNING_S: f64 = 10.0;
/// Relative to the ship.
const GENTLE_MPS: f64 = 0.4;
/// It stays gentle until it is this far outside the capture radius, which covers the error of its position.
const CLEAR_M: f64 = 3.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Alongside {
    #[default]
    Away,
    Lying,
    Warned(Time),
    Leaving,
}

impl Alongside {
    pub(crate) fn is_within_reach(self) -> bool {
        matches!(self, Self::Lying | Self::Warned(_))
    }

    /// `stays` is whether the behaviour in charge wants the vehicle to be caught. A finned vehicle cannot stop, and passes by.
    pub(crate) fn review(&mut self, at: &Situation, intent: Intent, stays: bool, news: &mut Vec<News>) -> Intent {
        let (ship, ship_velocity) = at.fleet.ship(at.mission, at.now);
        let beyond_m = (ship - at.own.position).norm() - at.mission.ship.capture_radius_m;
        let is_called = at.fleet.deck(at.now).is_some_and(|deck| deck.called == Some(at.me));
        let has_come_home = is_called || matches!(intent.phase, Phase::Return | Phase::Queue);
        let stays = stays || intent.reference.is_none();
        *self = match *self {
            _ if beyond_m > CLEAR_M || at.is_submerged() || !at.model.can_stop() => Self::Away,
            Self::Away if beyond_m > 0.0 || !has_come_home => Self::Away,
            _ if stays => Self::Lying,
            Self::Away | Self::Lying => {
                let text = format!("will draw off from the ship in {WARNING_S} s: stand clear, or give it `disarm`");
                news.push(News { kind: Event::ALARM, text });
                Self::Warned(at.now)
            }
            Self::Warned(since) if at.now - since > WARNING_S => Self::Leaving,
            unchanged => unchanged,
        };
        match *self {
            Self::Away | Self::Leaving => intent,
            // Disarmed or not, it is still the deck's, and nobody else must be called in.
            Self::Lying => Intent { phase: Phase::Approach, ..intent },
            Self::Warned(_) => Intent {
                stance: Stance::Alongside,
                ..Intent::new(Phase::Approach, Reference::moving(ship_velocity, 0.0))
            },
        }
    }

    /// Due last of all, after avoidance.
    pub(crate) fn limit(self, at: &Situation, reference: &mut Reference) {
        if self != Self::Away {
            let (_, ship_velocity) = at.fleet.ship(at.mission, at.now);
            reference.velocity = ship_velocity + (reference.velocity - ship_velocity).cap_magnitude(GENTLE_MPS);
        }
    }
}
