//! Where a vehicle may be by now, given what it last said.
//!
//! A silent vehicle is either dead, or alive and cut off. The living keep to a rule that makes them easy to foresee:
//! one that hears nobody carries on for a set time, then surfaces and drifts. Or only the guesser has missed its frames.
//! And between two reports, one that is not keeping a slot may stop. A guess for each of these covers it.

use std::f64::consts::TAU;

use crate::acoustic::Schedule;
use crate::message::{Current, Keeping, Phase, Sighting, Status};
use crate::mission::{Mission, Slot};
use crate::plan::Plan;
use crate::plan_clock::PlanClock;
use crate::plane::{Vec2, along, bearing, starboard_of};
use crate::time::Time;

pub use crate::message::SUBMERGED_M;
/// A hull coasts for about this long at its last speed, give or take nearly as much.
const COAST_S: f64 = 5.0;
/// How fast a vehicle that is free to manoeuvre may stray from its last course.
const STRAY_MPS: f64 = 0.35;
/// A member that is out of its slot closes on it no faster than this, so that others can tell where it may be.
pub const MAX_CLOSING_MPS: f64 = 2.0 * STRAY_MPS;
/// One that is at its berth, or diving or rising there, keeps its last velocity for no longer than this.
const STAYING_RUN_S: f64 = 32.0;
/// Keeping a slot takes less of a departure from its velocity than this.
const SWERVE_MPS: f64 = 0.5;
/// A drift's 95% radius, in standard deviations of the current.
const DRIFT_SIGMAS: f64 = 2.45;
/// A vehicle under power climbs at least this fast.
pub const CLIMB_MPS: f64 = 0.25;
/// Reports and pictures go by radio once a second. After this long without one, it is taken to be down.
pub const RADIO_LATE_S: f64 = 3.0;
/// A radio that has been silent this long, while others' go on, has more than a wave over it or a burst of loss.
const RADIO_DEAD_S: f64 = 8.0;
/// With fewer of its turns missed, a silence is more likely a burst of loss, however long those turns take.
const CUT_OFF_TURNS: f64 = 6.0;

/// How long a vehicle on the surface goes on after it last heard anyone.
pub fn boat_patience_s(schedule: &Schedule) -> f64 {
    (CUT_OFF_TURNS * schedule.round_s()).max(30.0)
}

/// How long a diver stays down without a ping, however sure of its position it is.
pub fn diver_patience_s(schedule: &Schedule) -> f64 {
    (10.0 * schedule.round_s()).max(150.0)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Guess {
    pub position: Vec2,
    pub velocity: Vec2,
    /// The doubt that silence has added to the radius that the vehicle claimed.
    pub doubt_m: f64,
    /// The depths that it may be at, or is about to pass through.
    pub shallowest_m: f64,
    pub deepest_m: f64,
    /// It is taken to be without power or to have stopped, so it gives way to nobody.
    pub adrift: bool,
}

/// What the one who guesses knows.
#[derive(Clone, Copy)]
pub struct Forecast<'a> {
    pub mission: &'a Mission,
    pub schedule: &'a Schedule,
    pub current: Current,
    pub now: Time,
    /// When the guesser last heard anyone by radio, and by any means. Silence since then says nothing about others.
    pub radio_heard: Time,
    pub anyone_heard: Time,
}

impl Forecast<'_> {
    /// Where it is if it is alive. `plan` is the one that the vehicle held.
    pub fn alive(&self, sighting: &Sighting, plan: Option<&Plan>) -> Option<Guess> {
        self.cut_off(sighting, plan).or_else(|| self.under_way(sighting, plan))
    }

    /// Where it is if it hears nobody. Nothing until it has been silent for long enough to have stopped.
    pub fn cut_off(&self, sighting: &Sighting, plan: Option<&Plan>) -> Option<Guess> {
        let Sighting { time, status, .. } = sighting;
        let patience_s = match status.phase {
            Phase::Drift => 0.0,
            _ if status.depth_m > SUBMERGED_M => diver_patience_s(self.schedule),
            _ => boat_patience_s(self.schedule),
        };
        let (silent_s, age_s) = (self.anyone_heard - *time, (self.now - *time).max(0.0));
        let period_s = || self.schedule.period_s(status.vehicle, plan.map(Plan::course));
        ((silent_s > patience_s && silent_s > CUT_OFF_TURNS * period_s()) || status.phase == Phase::Drift)
            .then_some(())?;
        let (last, stopped_s) = (self.after(sighting, plan, age_s.min(patience_s))?, (age_s - patience_s).max(0.0));
        let climb_s = if status.phase == Phase::Drift { f64::INFINITY } else { status.depth_m / CLIMB_MPS };
        let deepest_m = if stopped_s < 3.0 * climb_s { last.deepest_m } else { 0.0 };
        Some(Guess { shallowest_m: 0.0, deepest_m, ..self.drifted(last, self.schedule.round_s(), stopped_s) })
    }

    /// Where it is if it has carried on. Nothing if it said that it was adrift.
    pub fn under_way(&self, sighting: &Sighting, plan: Option<&Plan>) -> Option<Guess> {
        self.after(sighting, plan, (self.now - sighting.time).max(0.0))
            .filter(|_| sighting.status.phase != Phase::Drift)
    }

    /// Where it is if it stopped, or turned to loiter, just after it spoke. Only one that is free to manoeuvre may have.
    pub fn stopped(&self, Sighting { time, status, .. }: &Sighting) -> Option<Guess> {
        let age_s = self.now - *time;
        let is_free = !matches!(status.phase, Phase::Survey | Phase::Drift) && !self.loiters(status);
        (is_free && age_s > RADIO_LATE_S && status.velocity.norm() > STRAY_MPS).then_some(())?;
        let loiter_m = self.mission.model_of(status.vehicle).loiter_radius_m();
        Some(Guess {
            position: status.position? + status.velocity * age_s.min(COAST_S),
            velocity: Vec2::zeros(),
            doubt_m: STRAY_MPS * age_s.min(boat_patience_s(self.schedule)) + loiter_m.min(age_s / 2.0),
            shallowest_m: if status.phase == Phase::Ascent { 0.0 } else { status.depth_m },
            deepest_m: status.depth_m,
            adrift: false,
        })
    }

    /// Where one that was out of its slot is if it has held its own course and speed, and not the plan's.
    pub fn off_plan(&self, sighting: &Sighting) -> Option<Guess> {
        let is_astray = sighting.status.phase == Phase::Survey
            && matches!(sighting.status.keeping, Keeping::Far | Keeping::Excused);
        let age_s = self.now - sighting.time;
        (is_astray && (RADIO_LATE_S..boat_patience_s(self.schedule)).contains(&age_s))
            .then(|| self.under_way(sighting, None))?
    }

    /// Whether it is flying round a circle, as a hull that cannot stop does wherever it waits.
    fn loiters(&self, status: &Status) -> bool {
        let waits = status.phase.waits();
        waits && !self.mission.model_of(status.vehicle).can_stop()
    }

    /// Where it was after carrying on for `powered_s`.
    fn after(&self, Sighting { time, status, .. }: &Sighting, plan: Option<&Plan>, powered_s: f64) -> Option<Guess> {
        let (reported, age_s) = (status.position?, (self.now - *time).max(0.0));
        let slot = plan.and_then(|plan| plan.slot(status.vehicle));
        let in_place = matches!(status.keeping, Keeping::On(_) | Keeping::Near);
        let plan_clock = PlanClock::new(self.schedule, *time, status.progress);
        let swerves = |(plan, slot): (&Plan, Slot)| {
            let planned = plan.target(&slot, plan_clock.seconds(*time)).velocity * plan_clock.pace(*time).rate();
            (status.velocity - planned).norm() > SWERVE_MPS
        };
        let follows_plan = match status.phase {
            // Out of its slot or swerving, its own velocity says more for as long as that is fresh.
            Phase::Survey => age_s > RADIO_LATE_S || (in_place && !plan.zip(slot).is_some_and(swerves)),
            Phase::Station | Phase::Hold => in_place && self.mission.model_of(status.vehicle).can_stop(),
            _ => false,
        };
        let (position, velocity, doubt_m) = match (plan, slot) {
            (Some(plan), Some(slot)) if follows_plan => {
                let [then, now] = [*time, *time + powered_s].map(|time| plan.target(&slot, plan_clock.seconds(time)));
                let off = reported - then.position;
                // It has closed anything from none of the gap to all that it could.
                let closed_m = if in_place { 0.0 } else { (STRAY_MPS * powered_s).min(off.norm() / 2.0) };
                let position = now.position + off * (1.0 - closed_m / off.norm().max(1e-9));
                (position, now.velocity * plan_clock.pace(self.now).rate(), closed_m)
            }
            _ if self.loiters(status) => {
                let (radius_m, heading) =
                    (self.mission.model_of(status.vehicle).loiter_radius_m(), bearing(status.velocity));
                // Every loiter is flown clockwise. A whole turn later, it may be anywhere on the circle.
                let turned = status.velocity.norm() * powered_s / radius_m;
                let (centre, sure) =
                    (reported + starboard_of(along(heading)) * radius_m, (1.0 - turned / TAU).max(0.0));
                let ahead = along(heading + turned);
                let doubt_m = (STRAY_MPS * powered_s).min(radius_m / 2.0) + radius_m * (1.0 - sure);
                (centre - starboard_of(ahead) * radius_m * sure, ahead * status.velocity.norm() * sure, doubt_m)
            }
            _ => {
                let free_s = powered_s.min(boat_patience_s(self.schedule));
                let stays = status.phase.waits();
                let run_s = if stays { free_s.min(STAYING_RUN_S) } else { free_s };
                let velocity = if run_s == powered_s { status.velocity } else { Vec2::zeros() };
                let stray_mps = STRAY_MPS * (status.velocity.norm() + 0.3).min(1.5);
                (reported + status.velocity * run_s, velocity, stray_mps * free_s)
            }
        };
        let (shallowest_m, deepest_m) = match status.phase {
            Phase::Ascent => (0.0, status.depth_m),
            Phase::Dive => (status.depth_m, slot.map_or(f64::INFINITY, |slot| slot.depth_m.max(status.depth_m))),
            _ => (status.depth_m, status.depth_m),
        };
        Some(Guess { position, velocity, doubt_m, shallowest_m, deepest_m, adrift: false })
    }

    /// Where its hull is if it died just after it spoke. Nothing until it has missed so many turns, or its radio
    /// has stopped while others' go on.
    pub fn dead(&self, sighting: &Sighting, plan: Option<&Plan>, missed_turns: u32) -> Option<Guess> {
        let Sighting { time, status, by_radio } = sighting;
        let period_s = self.schedule.period_s(status.vehicle, plan.map(Plan::course));
        let on_radio = *by_radio && status.phase != Phase::Dive && self.radio_heard - *time > RADIO_DEAD_S;
        if !on_radio && self.anyone_heard - *time < (f64::from(missed_turns) + 0.2) * period_s {
            return None;
        }
        let age_s = self.now - *time;
        let hull = &self.mission.model_of(status.vehicle).hull;
        let rise_mps = hull.terminal_speed(2, hull.spare_buoyancy_n);
        let depth = |haste: f64| (status.depth_m - haste * rise_mps * age_s).max(0.0);
        let last = Guess {
            position: status.position?,
            velocity: status.velocity,
            doubt_m: 0.0,
            shallowest_m: depth(2.0),
            deepest_m: depth(0.5),
            adrift: true,
        };
        Some(self.drifted(last, if on_radio { 1.0 } else { 1.5 * period_s }, age_s))
    }

    /// A vehicle that lost power some time within `within_s` of being at `last`, `since_s` ago.
    fn drifted(&self, last: Guess, within_s: f64, since_s: f64) -> Guess {
        let way = last.velocity - self.current.velocity;
        let run_s = (COAST_S + within_s / 2.0).min(since_s / 2.0);
        Guess {
            position: last.position + way * run_s + self.current.velocity * since_s,
            velocity: self.current.velocity,
            doubt_m: last.doubt_m + way.norm() * run_s + DRIFT_SIGMAS * self.current.sd_mps * since_s,
            adrift: true,
            ..last
        }
    }
}
