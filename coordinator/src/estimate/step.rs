//! Takes one team through its steps on paper, with the planners that the coordinator uses at sea.

use shoal_protocol::acoustic::Schedule;
use shoal_protocol::expression::{Expression, Variables};
use shoal_protocol::flaw::Flaw;
use shoal_protocol::message::Member;
use shoal_protocol::mission::{Mission, Step, VehicleId};
use shoal_protocol::model::Model;
use shoal_protocol::plane::Vec2;

use super::courses::{self, StepEstimate};
use crate::bounds::Bounds;

/// Gathering, diving and surfacing, besides the beats in which the leader hears that all are ready and says so.
const GATHERING_S: f64 = 20.0;
const GATHERING_BEATS: f64 = 2.0;
/// A passage is made at about this share of the top speed.
const PASSAGE_SHARE: f64 = 0.76;
/// A condition is tried with the channels at so many steps through their ranges.
const CHANNEL_CASES: u32 = 50;
/// The least that a capture takes, from the one before: for a hull that can stop, and for one that must line up.
const CAPTURE_S: f64 = 35.0;
const FINNED_CAPTURE_S: f64 = 70.0;
/// Manoeuvring costs more than a steady run.
const ENERGY_MARGIN: f64 = 1.04;
/// A hull that cannot stop loiters at about this many times its steerage speed.
const LOITER_STEERAGES: f64 = 1.7;
/// An `until` is tried at this many moments of its step, and the first interval in which it holds is then halved as often.
const UNTIL_TRIES: u32 = 20;

pub(super) struct Team<'a> {
    mission: &'a Mission,
    bounds: &'a Bounds,
    members: Vec<VehicleId>,
    /// The energy that each has used.
    used_j: Vec<f64>,
    position: Vec2,
    /// Its members' places in its last course.
    cast: Vec<Member>,
    pub(super) time_s: f64,
    pub(super) work_s: f64,
}

impl<'a> Team<'a> {
    pub(super) fn new(mission: &'a Mission, bounds: &'a Bounds, members: Vec<VehicleId>) -> Self {
        let (used_j, position) = (vec![0.0; members.len()], mission.ship.position());
        Self { mission, bounds, members, used_j, position, cast: Vec::new(), time_s: f64::NEG_INFINITY, work_s: 0.0 }
    }

    pub(super) fn size(&self) -> f64 {
        self.members.len() as f64
    }

    pub(super) fn recovery_s(&self) -> f64 {
        let capture_s = |model: &Model| if model.can_stop() { CAPTURE_S } else { FINNED_CAPTURE_S };
        self.models().map(|model| capture_s(model).max(self.mission.ship.recovery_interval_s)).sum()
    }

    pub(super) fn is_launched(&self) -> bool {
        self.time_s.is_finite()
    }

    pub(super) fn launch(&mut self, from_s: f64, until_s: f64) {
        self.time_s = from_s;
        self.wait_until(until_s);
    }

    pub(super) fn wait_until(&mut self, time_s: f64) {
        let watts = self.watts(|_, _| None);
        self.spend((time_s - self.time_s).max(0.0), &watts);
    }

    pub(super) fn go_home(&mut self) {
        let ship = self.mission.ship.position();
        let away_m = self.bounds.passage_m(self.mission, self.position, ship).unwrap_or((ship - self.position).norm());
        let reach_m =
            self.cast.iter().map(|member| member.slot.forward_m.hypot(member.slot.starboard_m)).fold(0.0, f64::max);
        self.transit((away_m + reach_m) / self.transit_mps());
    }

    pub(super) fn used_pct(&self) -> impl Iterator<Item = (VehicleId, f64)> {
        self.members.iter().zip(&self.used_j).map(|(&id, &joules)| (id, battery_pct(self.mission.model_of(id), joules)))
    }

    fn models(&self) -> impl Iterator<Item = &Model> {
        self.members.iter().map(|&id| self.mission.model_of(id))
    }

    fn transit_mps(&self) -> f64 {
        self.models().map(|model| model.top_speed_mps * PASSAGE_SHARE).fold(f64::INFINITY, f64::min).max(0.01)
    }

    /// Each member's power. One for which `busy_w` gives none is keeping its place.
    fn watts(&self, busy_w: impl Fn(&Model, Option<&Member>) -> Option<f64>) -> Vec<f64> {
        let of_member = |&id: &VehicleId| {
            let model = self.mission.model_of(id);
            let waiting_w =
                || model.power_w(self.mission.site.current_mps.max(LOITER_STEERAGES * model.steerage_mps), false);
            match model.is_slow() {
                true => model.hotel_w,
                false => {
                    ENERGY_MARGIN
                        * busy_w(model, self.cast.iter().find(|member| member.vehicle == id)).unwrap_or_else(waiting_w)
                }
            }
        };
        self.members.iter().map(of_member).collect()
    }

    fn spend(&mut self, seconds: f64, watts: &[f64]) {
        self.time_s += seconds;
        self.used_j.iter_mut().zip(watts).for_each(|(joules, watts)| *joules += watts * seconds);
    }

    fn transit(&mut self, seconds: f64) {
        let watts = self.watts(|model, member| member.map(|_| model.power_w(self.transit_mps(), false)));
        self.spend(seconds, &watts);
    }

    /// The lowest charge in the team, after drawing `watts` for a further `seconds`.
    fn charge_pct(&self, watts: &[f64], seconds: f64) -> f64 {
        let left_pct = |((id, used_pct), watts): ((VehicleId, f64), &f64)| {
            self.mission.vehicles[id.index()].battery_pct
                - used_pct
                - battery_pct(self.mission.model_of(id), watts * seconds)
        };
        self.used_pct().zip(watts).map(left_pct).fold(100.0, f64::min)
    }

    /// The step's courses, from where the team is now. Its times are left for [`Self::fly`].
    pub(super) fn plan(&self, step: &Step) -> Result<StepEstimate, Flaw> {
        courses::plan_from(self.mission, self.bounds, step, &self.members, self.position, self.mission.ship.position())
    }

    /// Spends the step's time and energy, as far as its `when` and `until` let it run.
    pub(super) fn fly(&mut self, step: &Step, estimate: &mut StepEstimate) {
        (estimate.start_s, estimate.end_s) = (self.time_s, self.time_s);
        // Contacts and channels cannot be foreseen, so a step is counted in if it would be flown with any of a spread of them.
        let battery_pct = self.charge_pct(&self.watts(|_, _| None), 0.0);
        let may_hold = |when: &Expression| {
            (0..=CHANNEL_CASES).map(|case| self.channels_at(f64::from(case) / f64::from(CHANNEL_CASES))).any(
                |channels| {
                    let case =
                        |contacts| Variables { battery_pct, contacts, channels: &channels, ..Variables::default() };
                    [0.0, 1.0, 1e6].into_iter().any(|contacts| when.holds(&case(contacts)))
                },
            )
        };
        if step.when.as_ref().is_some_and(|when| !may_hold(when)) {
            (estimate.is_skipped, estimate.work_s, estimate.footprint) = (true, 0.0, Vec::new());
            return;
        }
        self.cast = estimate.plan.as_ref().map_or(Vec::new(), |plan| plan.course().members.clone());
        if !(step.is_solo() || step.task.is_anywhere()) {
            self.transit(estimate.passages_m / self.transit_mps());
            let gathering_s = GATHERING_S + GATHERING_BEATS * Schedule::new(self.mission).beat_s();
            self.wait_until(self.time_s + gathering_s * f64::from(estimate.courses));
        }
        let watts = self.watts(|model, member| match member {
            _ if step.is_solo() => Some(model.power_w(model.top_speed_mps / 2.0, false) / ENERGY_MARGIN),
            Some(member) if step.task.has_lines() => estimate.line_watts(member.vehicle),
            _ => None,
        });
        let until_s = self.until_s(step, estimate, &watts);
        estimate.is_endless = until_s.is_none() && estimate.work_s.is_infinite();
        estimate.work_s = if estimate.is_endless { 0.0 } else { until_s.unwrap_or(estimate.work_s) };
        self.spend(estimate.work_s, &watts);
        (self.work_s, self.position, estimate.end_s) = (self.work_s + estimate.work_s, estimate.ends_at, self.time_s);
    }

    /// Each channel at this share of its range.
    fn channels_at(&self, share: f64) -> Vec<(&str, f64)> {
        self.mission
            .channels
            .iter()
            .map(|it| (it.name.as_str(), it.range[0] + share * (it.range[1] - it.range[0])))
            .collect()
    }

    /// How long into the work the step's `until` first holds, if it does.
    fn until_s(&self, step: &Step, estimate: &StepEstimate, watts: &[f64]) -> Option<f64> {
        let until = step.until.as_ref()?;
        let endurance_s = self
            .models()
            .zip(watts)
            .map(|(model, watts)| 3600.0 * model.battery_wh / watts)
            .fold(f64::INFINITY, f64::min);
        // No reading is counted on to end it.
        let channels = &self.channels_at(f64::NAN);
        let holds = |work_s: f64| {
            let (elapsed_s, done) = (self.time_s - estimate.start_s + work_s, work_s / estimate.work_s);
            until.holds(&Variables {
                elapsed_s,
                done,
                battery_pct: self.charge_pct(watts, work_s),
                contacts: 0.0,
                channels,
            })
        };
        let interval_s = estimate.work_s.min(endurance_s) / f64::from(UNTIL_TRIES);
        let mut time_s = (0..=UNTIL_TRIES).map(|i| f64::from(i) * interval_s).find(|&time_s| holds(time_s))?;
        for halving in 1..=UNTIL_TRIES as i32 {
            let earlier_s = (time_s - interval_s / 2f64.powi(halving)).max(0.0);
            time_s = if holds(earlier_s) { earlier_s } else { time_s };
        }
        Some(time_s)
    }
}

fn battery_pct(model: &Model, joules: f64) -> f64 {
    100.0 * joules / 3600.0 / model.battery_wh
}
