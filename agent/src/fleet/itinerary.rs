//! Where a team is in its itinerary, and how it goes on to its next step while the ship is silent.
//!
//! Only the leader decides. The others follow when a teammate's status shows the next course's mark.

use serde::{Deserialize, Serialize};
use shoal_protocol::expression::Variables;
use shoal_protocol::message::{Duty, Progress, Status, Tasking};
use shoal_protocol::mission::{Mission, Step, StepId, Task, TeamId};
use shoal_protocol::plan::Plan;
use shoal_protocol::plan_clock::PlanClock;
use shoal_protocol::time::Time;

use super::Fleet;
use super::succession::Succession;

/// With its step ended, the leader waits this many rounds for the ship. The team would go home after three times that.
const SHIP_PATIENCE_ROUNDS: f64 = 10.0;
/// A member that has missed this many of its TDMA slots may be lost, and the team does not go on without the ship.
const FRESH_SLOTS: f64 = 5.0;
const REVIEW_PERIOD_S: f64 = 0.99;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Cursor {
    /// An index into the itinerary.
    pub(super) position: usize,
    /// It outlasts the itinerary, so that a float still knows its task after an abort.
    step: Option<StepId>,
    began: Option<Time>,
    /// Since when the course has been flown or, with the ship silent, the step's `until` has held.
    ended: Option<Time>,
    /// A teammate has gone on to the next course.
    follows: bool,
    reviewed: Time,
}

impl Cursor {
    pub(super) fn at_first_step(mission: &Mission, team: TeamId) -> Self {
        let step = (0..).map(StepId).zip(&mission.steps).find(|(_, step)| step.team == team).map(|(id, _)| id);
        Self { position: 0, step, began: None, ended: None, follows: false, reviewed: Time::LONG_AGO }
    }

    pub(super) fn step_clock(&mut self, step_s: f64) {
        [&mut self.began, &mut self.ended].into_iter().flatten().for_each(|time| *time = *time + step_s);
    }
}

/// `None` for one that the operator has added, which only the ship knows.
fn look_up(mission: &Mission, step: Option<StepId>) -> Option<&Step> {
    mission.steps.get(step?.index())
}

impl Fleet {
    /// Whether its team has been given anything to do.
    pub(crate) fn is_tasked(&self) -> bool {
        !self.assignment().itinerary.is_empty()
    }

    pub(crate) fn step(&self) -> Option<StepId> {
        self.cursor.step
    }

    pub(crate) fn task<'a>(&self, mission: &'a Mission) -> Option<&'a Task> {
        look_up(mission, self.cursor.step).map(|step| &step.task)
    }

    /// How long ago the step ended, as far as the vehicle can tell by itself.
    pub(crate) fn ended_s(&self, now: Time) -> f64 {
        self.cursor.ended.map_or(0.0, |ended| now - ended)
    }

    fn next_tasking(&self) -> Option<&Tasking> {
        self.assignment().itinerary.get(self.cursor.position.checked_add(1)?)
    }

    pub(super) fn go_to_tasking(&mut self, mission: &Mission, position: usize, now: Time) {
        let tasking = self.assignment().itinerary.get(position).cloned();
        if let Some(Tasking { step, .. }) = tasking {
            let began = self.cursor.began.filter(|_| step == self.cursor.step);
            (self.cursor.step, self.cursor.began) = (step, began.or(Some(now)));
        }
        (self.cursor.position, self.cursor.follows) = (position, false);
        let course = tasking.and_then(|tasking| tasking.course);
        if course.as_ref() != self.course() {
            let plan = course.map(|course| Plan::new(mission, course));
            self.former_plan = std::mem::replace(&mut self.plan, plan).or(self.former_plan.take());
            self.plan_clock = PlanClock::new(&self.schedule, now, Progress::default());
            (self.succession, self.cursor.ended) = (Succession::appointed(now), None);
        }
    }

    /// With a later order the same mark could be another course's, so only a teammate with this very order is followed.
    pub(super) fn note_teammates_course(&mut self, status: &Status, epoch: u32) {
        let next = self.next_tasking().and_then(|tasking| tasking.course.as_ref());
        self.cursor.follows |=
            epoch == self.order.epoch && next.is_some_and(|course| course.mark == status.course_mark);
    }

    /// Returns whether the vehicle has gone on to the next step. Of the `channels`, it knows only its own values.
    pub(crate) fn review_itinerary<'a>(
        &mut self,
        mission: &Mission,
        now: Time,
        battery_pct: f64,
        channels: impl FnOnce() -> Vec<(&'a str, f64)>,
    ) -> bool {
        if (now - self.cursor.reviewed).abs() < REVIEW_PERIOD_S {
            return false;
        }
        self.cursor.reviewed = now;
        let Some(plan) = &self.plan else { return false };
        let (done, ship_is_silent) = (self.plan_clock.seconds(now) / plan.duration_s(), self.deck(now).is_none());
        let others = || plan.course().members.iter().map(|member| member.vehicle).filter(|id| *id != self.me);
        let channels = channels();
        let at_start = || {
            let charges = others().filter_map(|id| Some(self.sighting(id)?.status.battery_pct));
            Variables { battery_pct: charges.fold(battery_pct, f64::min), channels: &channels, ..Variables::default() }
        };
        let until = look_up(mission, self.cursor.step).and_then(|step| step.until.as_ref()).filter(|_| ship_is_silent);
        let elapsed_s = self.cursor.began.map_or(0.0, |began| now - began);
        let has_ended =
            done >= 1.0 || until.is_some_and(|until| until.holds(&Variables { elapsed_s, done, ..at_start() }));
        let is_with_us = |id| {
            let fresh_s = FRESH_SLOTS * self.schedule.period_s(id, self.course());
            self.order.duty(id) == Duty::Work
                && self.sighting(id).is_some_and(|seen| now - seen.time < fresh_s && seen.status.trouble.is_none())
        };
        let may_begin = |next: &Tasking| {
            look_up(mission, next.step).and_then(|step| step.when.as_ref()).is_none_or(|when| when.holds(&at_start()))
        };
        let leads_on = ship_is_silent
            && has_ended
            && self.is_leading()
            && !(self.is_held() || self.is_aborted() || self.awaits_course)
            && self.ended_s(now) > SHIP_PATIENCE_ROUNDS * self.schedule.round_s()
            && others().all(is_with_us)
            && self.next_tasking().is_some_and(may_begin);
        self.cursor.ended = has_ended.then(|| self.cursor.ended.unwrap_or(now));
        let goes_on = leads_on || self.cursor.follows;
        if goes_on {
            self.go_to_tasking(mission, self.cursor.position + 1, now);
        }
        goes_on
    }
}
