//! Decides who leads, with or without the ship.
//!
//! Ranks are places in the course's succession. Of two claimants the later rank wins: it claimed because the earlier
//! one was lost, and the fleet has followed it since. So a returning leader steps down, and a healed partition has one.

use serde::{Deserialize, Serialize};
use shoal_protocol::acoustic::Schedule;
use shoal_protocol::message::{Duty, Phase};
use shoal_protocol::mission::VehicleId;
use shoal_protocol::time::Time;

use super::Fleet;

/// Rounds without anyone hearing the leader before it counts as lost. Everyone must miss all of them for a living
/// leader to be deposed.
const MISSED_ROUNDS: f64 = 8.0;
/// Each living vehicle that ranks earlier is given this long to claim first.
const ROUNDS_PER_RANK: f64 = 3.0;
/// So many frames running must say nothing of the leader. With fewer, the silence may be the listener's own.
const MIN_WITNESSES: u8 = 5;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Succession {
    rank: usize,
    /// When the leader was last heard at first hand, and when last known to be heard by anyone.
    heard: Time,
    known: Time,
    /// This vehicle held the lead, and gave it up.
    resigned: bool,
    /// Frames heard since the last word of the leader.
    witnesses: u8,
}

impl Succession {
    pub(super) fn appointed(now: Time) -> Self {
        Self { rank: 0, heard: Time::LONG_AGO, known: now, resigned: false, witnesses: 0 }
    }

    pub(super) fn step_clock(&mut self, step_s: f64) {
        (self.heard, self.known) = (self.heard + step_s, self.known + step_s);
    }

    pub(super) fn someone_spoke(&mut self) {
        self.witnesses = self.witnesses.saturating_add(1);
    }

    /// Whether the claim stands.
    pub(super) fn claimed_by(&mut self, rank: usize, time: Time, schedule: &Schedule) -> bool {
        let vacant = self.resigned || time - self.heard.max(self.known) > MISSED_ROUNDS * schedule.round_s();
        let stands = rank >= self.rank || vacant;
        if stands {
            *self = Self { rank, heard: time, known: self.known.max(time), resigned: false, witnesses: 0 };
        }
        stands
    }

    pub(super) fn vouched_for(&mut self, time: Time, schedule: &Schedule) {
        self.known = self.known.max(time - schedule.vouching_s());
        self.witnesses = 0;
    }

    fn is_lost(&self, now: Time, earlier_ranks: usize, schedule: &Schedule) -> bool {
        now - self.known > (MISSED_ROUNDS + ROUNDS_PER_RANK * earlier_ranks as f64) * schedule.round_s()
    }
}

impl Fleet {
    fn rank(&self) -> Option<usize> {
        self.course()?.rank(self.me)
    }

    pub(crate) fn leader(&self) -> Option<VehicleId> {
        self.course()?.succession().nth(self.succession.rank)
    }

    pub(crate) fn is_leading(&self) -> bool {
        self.leader() == Some(self.me) && !self.succession.resigned
    }

    pub(crate) fn hears_leader(&self, now: Time) -> bool {
        !self.is_leading() && now - self.succession.heard < self.schedule.vouching_s()
    }

    /// `able` is whether this vehicle is at work and hears others. Returns news for the log.
    pub(crate) fn review_lead(&mut self, now: Time, able: bool) -> Option<&'static str> {
        let rank = self.rank()?;
        // A formation that the operator has stopped needs nobody to set its pace, and goes on under the same leader.
        if self.assignment().stop_s.is_some() {
            self.succession.known = now;
            return None;
        }
        let leader_aboard = self.leader().is_some_and(|leader| self.order.duty(leader) == Duty::Aboard);
        let listening = now - self.anyone_heard < self.schedule.vouching_s();
        if self.is_leading() && !able && !leader_aboard {
            self.succession.resigned = true;
            return Some("gives up the lead");
        }
        // Silence says nothing to one who hears nobody, nor about a leader that is yet to be launched.
        if self.is_leading() || leader_aboard || !listening || !able {
            self.succession.known = now;
            return None;
        }
        if self.succession.witnesses < MIN_WITNESSES {
            return None;
        }
        let fresh_s = MISSED_ROUNDS * self.schedule.round_s();
        let living = |vehicle: &VehicleId| {
            self.sighting(*vehicle).is_some_and(|seen| {
                let at_work =
                    matches!(seen.status.phase, Phase::Transit | Phase::Station | Phase::Survey | Phase::Hold);
                now - seen.time < fresh_s - 1.0 && seen.status.trouble.is_none() && at_work
            })
        };
        let earlier_ranks = self.course()?.succession().take(rank).filter(living).count();
        if !self.succession.is_lost(now, earlier_ranks, &self.schedule) {
            return None;
        }
        self.succession = Succession { rank, heard: now, known: now, resigned: false, witnesses: 0 };
        Some("takes the lead: nobody has heard the leader")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn schedule() -> Schedule {
        Schedule::new(&crate::sortie::tests::mission())
    }

    #[test]
    fn a_leader_that_another_still_hears_is_not_lost() {
        // A round takes 5.15 s, so eight take 41.2 s, and word at second hand is taken to be 15.45 s old.
        let mut succession = Succession::appointed(Time(0.0));
        assert!(!succession.is_lost(Time(41.0), 0, &schedule()) && succession.is_lost(Time(42.0), 0, &schedule()));
        succession.vouched_for(Time(40.0), &schedule());
        assert!(!succession.is_lost(Time(65.0), 0, &schedule()) && succession.is_lost(Time(66.0), 0, &schedule()));
    }

    #[test]
    fn a_returning_leaders_claim_fails_against_its_successor() {
        let mut succession = Succession::appointed(Time(0.0));
        assert!(succession.claimed_by(1, Time(50.0), &schedule()));
        assert!(!succession.claimed_by(0, Time(55.0), &schedule()));
        assert_eq!(succession.rank, 1);
    }
}
