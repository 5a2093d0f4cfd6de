//! What a planner may look at, and change, in its review each second.

use shoal_protocol::message::{Aim, Duty, Order, Phase};
use shoal_protocol::mission::{Mission, Step, VehicleId};
use shoal_protocol::time::Time;

use crate::logbook::Logbook;
use crate::roster::{Record, Roster, Whereabouts};

pub(crate) enum Outcome {
    Done,
    /// This team cannot finish it, and why.
    Failed(&'static str),
}

pub(crate) struct Review<'a> {
    pub(crate) mission: &'a Mission,
    pub(crate) step: &'a Step,
    pub(crate) order: &'a Order,
    pub(crate) roster: &'a Roster,
    pub(crate) log: &'a mut Logbook,
    pub(crate) now: Time,
    /// Since the step began.
    pub(crate) elapsed_s: f64,
    pub(crate) team: &'a [VehicleId],
    /// What the order is to tell the team.
    pub(crate) aim: Option<Aim>,
}

impl Review<'_> {
    pub(super) fn records(&self) -> impl Iterator<Item = (VehicleId, &Record)> {
        self.team.iter().map(|&id| (id, &self.roster[id]))
    }

    /// Whether every vehicle of the team that is fit to be launched has been.
    pub(super) fn all_launched(&self) -> bool {
        !self.records().any(|(_, record)| record.whereabouts == Whereabouts::Aboard && record.is_sound(self.now))
    }

    /// Whether a vehicle that has been given the step is on its way home, or aboard again.
    fn has_left(&self, record: &Record) -> bool {
        record.epoch >= self.order.assignments[self.step.team.index()].revision
            && matches!(record.phase(), Some(Phase::Return | Phase::Queue | Phase::Approach | Phase::Recovered))
    }

    /// A vehicle that works alone shows that it has finished by leaving for home with nothing wrong, and unbidden.
    pub(super) fn has_finished(&self, vehicle: VehicleId) -> bool {
        let record = &self.roster[vehicle];
        self.has_left(record) && !record.in_trouble() && !record.was_recalled && self.order.duty(vehicle) != Duty::Home
    }

    /// For work that each vehicle does alone: over once all have left it, and done if any of them finished.
    pub(super) fn outcome_once_all_have_left(&self) -> Option<Outcome> {
        // One that has fallen silent works on alone, so an outage must not end its dive.
        let is_long_lost = |record: &Record| {
            record.lost && record.sighting.is_none_or(|seen| self.now - seen.time > self.mission.safety.silence_s)
        };
        let is_out = |(_, record): (VehicleId, &Record)| {
            record.whereabouts == Whereabouts::Afloat && !is_long_lost(record) && !self.has_left(record)
        };
        let has_begun = self.records().any(|(_, record)| record.whereabouts != Whereabouts::Aboard);
        let is_over = has_begun && self.all_launched() && !self.records().any(is_out);
        is_over.then(|| match self.team.iter().any(|&id| self.has_finished(id)) {
            true => Outcome::Done,
            false => Outcome::Failed("no vehicle saw it through"),
        })
    }
}
