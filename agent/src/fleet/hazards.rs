//! Turns what is known of the others, and of the ship, into hazards with a safe distance round each.

use shoal_protocol::forecast::{Forecast, Guess, MAX_CLOSING_MPS, RADIO_LATE_S, SUBMERGED_M};
use shoal_protocol::message::{Course, Current, Keeping, Pace, Phase, ShipStatus, Sighting, Status};
use shoal_protocol::mission::Mission;
use shoal_protocol::outline;
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::Fleet;
use crate::guidance::Hazard;
use crate::navigator::NavState;

/// Hazards whose edge is further off cannot matter before the next look.
const RANGE_M: f64 = 90.0;
/// Beyond the separation: for the lag of a turn, and for a cost that only bites some way inside the circle.
const MARGIN_M: f64 = 2.5;
/// A vehicle in transit keeps further off than one in its place, so it is the one that gives way.
const GIVE_WAY_M: f64 = 2.0;
/// Turns that a neighbour must miss before its hull is steered round. In formation a needless swerve is itself the
/// greater danger, to the vehicle astern, so the silence must outlast any ordinary burst of loss.
const MISSED_IN_TRANSIT: u32 = 2;
const MISSED_IN_FORMATION: u32 = 10;
/// Fewer will do if the ship has missed it too.
const MISSED_BY_BOTH: u32 = 5;
/// Without the radio, a vehicle lies still for one that is this near, if it has been heard within this many rounds.
const BLIND_M: f64 = 35.0;
const GIVE_WAY_ROUNDS: f64 = 4.0;
/// A vehicle that loses the radio runs on for about this long.
const STOPPING_S: f64 = 5.0;
/// The fleet's pooled current is used for this long after the radio last brought it.
const POOLED_LIFE_S: f64 = 60.0;
const DRIFT_STEP_S: f64 = 5.0;
/// The ship's keel.
const DRAUGHT_M: f64 = 3.0;
/// Past this, a hull's circle is no wider: the sea that is left would be too little, and the risk within is thin.
const MAX_DOUBT_M: f64 = 70.0;
/// A vehicle that is called must get to the ship even if a hull's whole circle lies over it.
const MAX_DOUBT_ALONGSIDE_M: f64 = 8.0;
/// No swerve takes a member further from its slot than this.
const MAX_LANE_M: f64 = 15.0;
/// Divers are waited for until the longer of these has passed.
const ESCORT_S: f64 = 120.0;
const ESCORT_ROUNDS: f64 = 12.0;

/// The mean current since a vehicle was last heard. The present one will not do: a tide turns, and an estimate wanders.
#[derive(Clone, Copy, Default)]
pub(super) struct Drift {
    sum_mps: Vec2,
    count: f64,
}

impl Drift {
    fn mean_mps(self) -> Option<Vec2> {
        (self.count > 0.0).then(|| self.sum_mps / self.count)
    }
}

/// What a vehicle is doing, as far as the right of way goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stance {
    InTransit,
    /// In its slot or berth.
    InPlace,
    /// Leaving the deck, or called to it.
    Alongside,
}

impl Fleet {
    pub(crate) fn hazards(
        &self,
        mission: &Mission,
        own: &NavState,
        current: Current,
        stance: Stance,
        now: Time,
    ) -> Vec<Hazard> {
        let current = self.best_current(current, now);
        let (radio_heard, anyone_heard) = (self.radio_heard, self.anyone_heard);
        let forecast = Forecast { mission, schedule: &self.schedule, current, now, radio_heard, anyone_heard };
        let keeps_slot = self.slot().is_some() && self.plan_clock.pace(now) != Pace::Hold;
        let is_in_reach = |ship: ShipStatus| (ship.position - own.position).norm() < self.schedule.ships_reach_m();
        let ship_listens = self.deck(now).is_some_and(is_in_reach);
        let mut hazards = Vec::new();
        for (sighting, epoch) in self.afloat() {
            if stance == Stance::InPlace && self.keeps_a_far_lane(sighting, now) {
                continue;
            }
            let reach_m = RANGE_M + MAX_DOUBT_M + 3.0 * (now - sighting.time);
            if sighting.status.position.is_none_or(|position| (position - own.position).norm() > reach_m) {
                continue;
            }
            let velocity = self.drifts[sighting.status.vehicle.index()].mean_mps().unwrap_or(current.velocity);
            let forecast = Forecast { current: Current { velocity, ..current }, ..forecast };
            let held = |plan: &&Plan| {
                let course = plan.course();
                self.teammates[sighting.status.vehicle.index()]
                    && *epoch >= course.id
                    && sighting.status.course_mark == course.mark
            };
            let current_plan = self.plan.as_ref().filter(held);
            let plan = current_plan.or(self.former_plan.as_ref().filter(held));
            let both_in_place = stance == Stance::InPlace && is_in_place(&sighting.status, current_plan.is_some());
            let in_formation = current_plan.is_some() && sighting.status.phase == Phase::Survey && keeps_slot;
            // A loiter is flown too loosely to be trusted to the plan.
            let both_hover = [self.me, sighting.status.vehicle].iter().all(|&id| mission.model_of(id).can_stop());

            let seldom = self.has_roll_call() && (!self.has_radio(now) || sighting.status.is_below());
            let (age_s, cycle_s) = (now - sighting.time, self.schedule.cycle_s());
            let is_missing = self.missing[sighting.status.vehicle.index()] > sighting.time + cycle_s;
            // One link can fade for many turns. While the ship goes on hearing the vehicle, that is all that has happened.
            let is_vouched_for = ship_listens && !is_missing && sighting.status.phase != Phase::Drift;
            let missed_turns = match () {
                () if is_missing && self.has_roll_call() => 0,
                () if !(in_formation || both_in_place || seldom) => MISSED_IN_TRANSIT,
                () if is_missing => MISSED_BY_BOTH,
                () if is_vouched_for => 2 * MISSED_IN_FORMATION,
                () => MISSED_IN_FORMATION,
            };
            let cut_off = forecast.cut_off(sighting, plan).filter(|_| !is_vouched_for);
            let may_carry_on = cut_off.is_none() || age_s < f64::from(2 * MISSED_IN_FORMATION) * cycle_s;
            // Word that comes minutes apart soon says nothing. To swerve on it would only spoil the others' forecasts.
            let is_informative = |guess: &Guess| !seldom || guess.doubt_m < mission.min_separation_m;
            // In a crowd, one that loses its radio in transit stops where it is. So does this one, if its own radio is lost. It
            // then need only keep off the places where the others stopped.
            let was_in_transit = matches!(sighting.status.phase, Phase::Transit | Phase::Return)
                && sighting.status.depth_m <= SUBMERGED_M;
            if let Some(position) = sighting.status.position.filter(|_| seldom && was_in_transit) {
                let (position, velocity) = (position + sighting.status.velocity * STOPPING_S, Vec2::zeros());
                let guess =
                    Guess { position, velocity, doubt_m: 0.0, shallowest_m: 0.0, deepest_m: 0.0, adrift: false };
                if self.is_waiting_for_radio(mission, now) && own.depth_m <= SUBMERGED_M {
                    hazards.push(hazard(
                        mission,
                        &guess,
                        own.radius95_m.hypot(sighting.status.radius95_m),
                        true,
                        stance,
                    ));
                    continue;
                }
            }
            let guesses = [
                forecast.under_way(sighting, plan).filter(|_| may_carry_on).filter(is_informative),
                cut_off.filter(is_informative),
                forecast.dead(sighting, plan, missed_turns),
                forecast
                    .stopped(sighting)
                    .or_else(|| forecast.off_plan(sighting))
                    .filter(|_| may_carry_on)
                    .filter(is_informative),
            ];
            hazards.extend(guesses.iter().flatten().map(|guess| {
                let planned = both_in_place && !guess.adrift && (in_formation || both_hover);
                hazard(mission, guess, own.radius95_m.hypot(sighting.status.radius95_m), planned, stance)
            }));
            hazards.extend(
                current_plan.filter(|_| keeps_slot).and_then(|plan| self.lane_of(mission, sighting, plan, now)),
            );
        }
        if stance != Stance::Alongside {
            let (position, velocity) = self.ship(mission, now);
            let radius_m = mission.ship.clearance_m + MARGIN_M + own.radius95_m / 2.0;
            let (shallowest_m, deepest_m) = (0.0, DRAUGHT_M);
            hazards.push(Hazard { position, velocity, radius_m, shallowest_m, deepest_m, planned: false, weight: 1.0 });
        }
        hazards.retain(|hazard| (hazard.position - own.position).norm() < RANGE_M + hazard.radius_m);
        hazards
    }

    /// The water round a member's slot that a swerve leaves to it. Since it last spoke it may have moved off with the rest, or
    /// swerved itself, so as its word ages it is left up to half the gap between the two slots.
    fn lane_of(
        &self,
        mission: &Mission,
        Sighting { time, status, .. }: &Sighting,
        plan: &Plan,
        now: Time,
    ) -> Option<Hazard> {
        let is_in_it = matches!(status.phase, Phase::Survey | Phase::Station | Phase::Hold | Phase::Dive)
            && matches!(status.keeping, Keeping::On(_) | Keeping::Near);
        let slot = plan.slot(status.vehicle).filter(|_| is_in_it && now - *time > RADIO_LATE_S)?;
        let [own, theirs] = [plan.slot(self.me)?, slot].map(|slot| plan.target(&slot, self.plan_clock.seconds(now)));
        let (separation_m, gap_m) = (mission.min_separation_m, (own.position - theirs.position).norm());
        Some(Hazard {
            position: theirs.position,
            velocity: theirs.velocity * self.plan_clock.pace(now).rate(),
            radius_m: (separation_m + MAX_CLOSING_MPS * (now - *time))
                .min((gap_m + separation_m) / 2.0)
                .min(MAX_LANE_M),
            shallowest_m: status.depth_m,
            deepest_m: status.depth_m.max(slot.depth_m),
            planned: true,
            weight: 1.0,
        })
    }

    /// The fleet's pooled estimate while the radio keeps that fresh, or else its own.
    fn best_current(&self, own: Current, now: Time) -> Current {
        let is_fresh = now - self.radio_heard < POOLED_LIFE_S;
        if is_fresh && self.pooled_current.sd_mps < own.sd_mps { self.pooled_current } else { own }
    }

    /// Samples the current for each of the others, in case it has been adrift since it was last heard.
    pub(crate) fn reckon_drifts(&mut self, own: Current, now: Time) {
        if (now - self.drifts_reckoned).abs() >= DRIFT_STEP_S {
            let velocity = self.best_current(own, now).velocity;
            self.drifts.iter_mut().for_each(|it| (it.sum_mps, it.count) = (it.sum_mps + velocity, it.count + 1.0));
            self.drifts_reckoned = now;
        }
    }

    /// Only the radio keeps a crowd in transit apart, so without it they wait a while.
    pub(crate) fn is_waiting_for_radio(&self, mission: &Mission, now: Time) -> bool {
        self.has_roll_call() && !self.has_radio(now) && now - self.radio_heard < mission.safety.silence_s
    }

    /// Whether to lie still for a neighbour that is also in transit on the surface, and is heard only by sound.
    ///
    /// Two that both manoeuvre on word several seconds old can swerve into each other. So only one moves: a hull that
    /// cannot stop, or else the earlier in the mission's list.
    pub(crate) fn must_give_way(&self, mission: &Mission, here: Vec2, now: Time) -> bool {
        let has_right_of_way = |(Sighting { time, status, by_radio }, _): &(Sighting, u32)| {
            let (model, age_s) = (mission.model_of(status.vehicle), now - *time);
            let is_under_way = matches!(status.phase, Phase::Transit | Phase::Return | Phase::Ascent)
                && status.depth_m < mission.min_separation_m;
            let is_near =
                |there: Vec2| (there + status.velocity * age_s - here).norm() < BLIND_M + mission.min_separation_m;
            (!by_radio || age_s > RADIO_LATE_S)
                && age_s < GIVE_WAY_ROUNDS * self.schedule.round_s()
                && is_under_way
                && (!model.can_stop() || status.vehicle < self.me)
                && status.position.is_some_and(is_near)
        };
        mission.model_of(self.me).can_stop() && self.afloat().any(has_right_of_way)
    }

    /// Whether the straight way from `here` to its slot comes near another diver's way to its own.
    pub(crate) fn crosses_a_diver(&self, mission: &Mission, here: Vec2, progress_s: f64) -> bool {
        let way = |vehicle, from: Vec2| {
            self.plan.as_ref().and_then(|plan| Some([from, plan.target(&plan.slot(vehicle)?, progress_s).position]))
        };
        let divers = self.afloat().map(|(seen, _)| &seen.status).filter(|status| status.depth_m > SUBMERGED_M);
        let mut others = divers.filter_map(|status| way(status.vehicle, status.position?));
        way(self.me, here)
            .is_some_and(|own| others.any(|other| outline::gap_m(&own, &other) < 2.0 * mission.min_separation_m))
    }

    /// Whether to wait on for divers of its team that have yet to come up. `since` is when the wait began.
    pub(crate) fn awaits_divers(&self, since: Time, now: Time) -> bool {
        self.awaits_divers_but(self.course().filter(|_| self.has_roll_call()), since, now)
    }

    /// The same at the start of a course, on which some may have come up and dived again already.
    pub(crate) fn awaits_regrouping(&self, since: Time, now: Time) -> bool {
        self.awaits_divers_but(self.course(), since, now)
    }

    fn awaits_divers_but(&self, those_on: Option<&Course>, since: Time, now: Time) -> bool {
        let (fresh_s, mark) = (4.0 * self.schedule.cycle_s(), those_on.map(|course| course.mark));
        let is_to_rise = |(Sighting { time, status, .. }, _): &(Sighting, u32)| {
            let has_dived_anew = Some(status.course_mark) == mark && status.phase != Phase::Ascent;
            self.teammates[status.vehicle.index()]
                && status.depth_m > SUBMERGED_M
                && now - *time < fresh_s
                && !has_dived_anew
        };
        now - since < ESCORT_S.max(ESCORT_ROUNDS * self.schedule.round_s()) && self.afloat().any(is_to_rise)
    }

    /// Whether the plan holds the two far apart. In a large formation this spares nearly every forecast.
    fn keeps_a_far_lane(&self, Sighting { time, status, .. }: &Sighting, now: Time) -> bool {
        let Some(plan) = self.plan.as_ref().filter(|plan| plan.course().mark == status.course_mark) else {
            return false;
        };
        let lanes = plan.slot(self.me).zip(plan.slot(status.vehicle));
        is_in_place(status, true)
            && now - *time < f64::from(MISSED_IN_TRANSIT) * self.schedule.cycle_s()
            && lanes.is_some_and(|(own, other)| (own.starboard_m - other.starboard_m).abs() > RANGE_M)
    }
}

fn is_in_place(status: &Status, same_plan: bool) -> bool {
    let in_formation = same_plan && matches!(status.keeping, Keeping::On(_) | Keeping::Near);
    in_formation || matches!(status.phase, Phase::Station | Phase::Dive | Phase::Queue)
}

fn hazard(mission: &Mission, guess: &Guess, both_radii_m: f64, planned: bool, stance: Stance) -> Hazard {
    let max_doubt_m = if stance == Stance::Alongside && guess.adrift { MAX_DOUBT_ALONGSIDE_M } else { MAX_DOUBT_M };
    let doubt_m = (guess.doubt_m + 0.7 * both_radii_m).min(max_doubt_m);
    let margin_m = match stance {
        _ if planned => 0.5 * both_radii_m,
        Stance::InPlace => MARGIN_M + doubt_m,
        Stance::InTransit | Stance::Alongside => MARGIN_M + GIVE_WAY_M + doubt_m,
    };
    Hazard {
        position: guess.position,
        velocity: guess.velocity,
        radius_m: mission.min_separation_m + margin_m,
        shallowest_m: guess.shallowest_m,
        deepest_m: guess.deepest_m,
        planned,
        weight: if guess.adrift { 0.6 } else { 1.0 },
    }
}
