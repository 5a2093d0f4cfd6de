//! Sequences the deck: one vehicle at a time over the side, and one at a time back.

use crate::vessels::Vessels;
use serde::{Deserialize, Serialize};
use shoal_protocol::forecast::{Forecast, RADIO_LATE_S};
use shoal_protocol::message::{Assignment, Order, Phase, Stage, Trouble};
use shoal_protocol::mission::{Role, VehicleId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;
use shoal_protocol::vessel::Vessel;

use crate::director::Director;
use crate::io::DeckRequest;
use crate::planning::TRANSIT_SHARE;
use crate::roster::{Record, Roster, Whereabouts};

/// A hull's likely place blocks the launch for no longer than this: by then it is anywhere.
const HULL_BLOCKS_S: f64 = 180.0;
/// A vehicle that is launched needs this long to get clear of a vessel's path.
const LAUNCH_S: f64 = 150.0;
/// A call that has not ended in a capture after this long, and the time to come, passes to the next vehicle.
const CALL_S: f64 = 150.0;
/// A vehicle that is recovered in the dock must dive and search as well.
const DOCKING_S: f64 = 600.0;
/// Of its top speed, the least that it should make good.
const CALL_SHARE: f64 = 0.3;
/// What slowing for the last few metres adds to an approach.
const CREEP_S: f64 = 10.0;
/// A vehicle that is still returning is called once it is this far outside the ship's clearance.
const CALL_RANGE_M: f64 = 90.0;
/// A vehicle that has missed so many of its turns is not called.
const FRESH_TURNS: f64 = 4.0;

#[derive(Serialize, Deserialize)]
pub(crate) struct Deck {
    pub(crate) open: bool,
    pub(crate) request: DeckRequest,
    pub(crate) next: Option<VehicleId>,
    pub(crate) launched: Time,
    pub(crate) recovered: Time,
    call_expires: Time,
    /// For each vehicle, the calls that came to nothing.
    failed_calls: Vec<u32>,
}

/// What the deck sees.
pub(crate) struct DeckContext<'a> {
    pub(crate) forecast: Forecast<'a>,
    pub(crate) roster: &'a Roster,
    pub(crate) director: &'a Director,
    pub(crate) vessels: &'a Vessels,
    pub(crate) ship: Vec2,
}

impl Deck {
    pub(crate) fn new(vehicles: usize) -> Self {
        let never = Time::LONG_AGO;
        let (request, failed_calls) = (DeckRequest::Wait, vec![0; vehicles]);
        Self { open: true, request, next: None, launched: never, recovered: never, call_expires: never, failed_calls }
    }

    pub(crate) fn called(&self) -> Option<VehicleId> {
        match self.request {
            DeckRequest::Recover(vehicle) => Some(vehicle),
            _ => None,
        }
    }

    pub(crate) fn review(&mut self, context: &DeckContext) {
        let (now, mission) = (context.forecast.now, context.forecast.mission);
        let mut queue = self.queue(context);
        if let Some(called) = self.called() {
            // Nobody is called in on top of one that the crew may have hold of.
            let in_hand = context.roster[called].is_alongside(now);
            if self.open && queue.contains(&called) && (now < self.call_expires || in_hand) {
                self.next = queue.into_iter().find(|&vehicle| vehicle != called);
                return;
            }
            if let Some(failed) = self.failed_calls.get_mut(called.index()).filter(|_| now >= self.call_expires) {
                *failed += 1;
                queue = self.queue(context);
            }
        }
        self.next = queue.first().copied();
        let due = |&vehicle: &VehicleId| {
            let model = mission.model_of(vehicle);
            let flat_out_s = context.distance_m(&context.roster[vehicle]) / model.top_speed_mps;
            // One that can stop may come a little early. One that cannot would have to go round.
            let soonest_s = if model.can_stop() { flat_out_s / TRANSIT_SHARE + CREEP_S } else { flat_out_s };
            now + soonest_s >= self.recovered + mission.ship.recovery_interval_s
        };
        // Nothing comes back from under the ice. After an abort the floats are kept calling, and the mission stays open.
        let left_under_ice = mission.is_under_ice() && context.order().stage == Stage::Recovery;
        let all_in = left_under_ice || context.roster.afloat().all(|(_, record)| record.lost);
        self.request = match (self.next.filter(due), context.launch_order().first()) {
            _ if context.order().stage.is_homeward() && all_in => DeckRequest::Secure,
            _ if !self.open => DeckRequest::Wait,
            (Some(vehicle), _) => {
                let min_mps = CALL_SHARE * mission.model_of(vehicle).top_speed_mps;
                let docking_s = mission
                    .berthing_dock(vehicle)
                    .map_or(0.0, |dock| DOCKING_S + (dock.at - context.ship).norm() / min_mps);
                self.call_expires = now + docking_s + CALL_S + context.distance_m(&context.roster[vehicle]) / min_mps;
                self.next = queue.get(1).copied();
                DeckRequest::Recover(vehicle)
            }
            (None, Some(&vehicle))
                if now - self.launched >= mission.ship.launch_interval_s
                    && !context.order().hold
                    && context.water_is_clear()
                    && context.passing_vessel().is_none() =>
            {
                DeckRequest::Launch(vehicle)
            }
            _ => DeckRequest::Wait,
        };
    }

    /// Those that can be called now, most urgent first. Beacons come last: the divers need them until they are in.
    pub(crate) fn queue(&self, context: &DeckContext) -> Vec<VehicleId> {
        let Forecast { now, schedule, mission, .. } = context.forecast;
        let homeward = |&(vehicle, record): &(VehicleId, &Record)| {
            let fresh_s =
                FRESH_TURNS * schedule.period_s(vehicle, context.order().assignment(mission, vehicle).course());
            let coming = |phase| match phase {
                Phase::Return | Phase::Queue | Phase::Approach => true,
                phase => context.order().is_homeward(mission, vehicle) && !matches!(phase, Phase::Drift | Phase::Hold),
            };
            record.sighting.is_some_and(|seen| now - seen.time < fresh_s && coming(seen.status.phase))
                && !context.director.has_more_for(mission, context.roster, vehicle)
        };
        let near = |record: &Record| match record.phase() {
            Some(Phase::Queue | Phase::Approach) => true,
            phase => {
                phase == Some(Phase::Return) && context.distance_m(record) < mission.ship.clearance_m + CALL_RANGE_M
            }
        };
        let pings = |record: &Record| matches!(record.last_role, Some(Role::Leader | Role::Beacon));
        let failures = |vehicle: VehicleId| self.failed_calls.get(vehicle.index()).copied().unwrap_or(0);
        let coming: Vec<_> = context.roster.afloat().filter(homeward).collect();
        let diver_out = coming
            .iter()
            .any(|(id, record)| record.last_role == Some(Role::Diver) && failures(*id) == 0 && !is_lame(record));
        let may_come = |record: &Record| near(record) && (record.in_trouble() || !(pings(record) && diver_out));
        // From a far berth, the next in turn is in transit for a while, and must not lose its place by that.
        let moving_up =
            |id: &VehicleId, record: &Record| self.next == Some(*id) && record.phase() == Some(Phase::Return);
        let mut queue: Vec<_> = coming
            .iter()
            .filter(|(id, record)| may_come(record) || self.called() == Some(*id) || moving_up(id, record))
            .collect();
        queue.sort_by_key(|(vehicle, record)| {
            let urgency = record.sighting.and_then(|seen| seen.status.trouble).map_or(u8::MAX, |trouble| trouble as u8);
            let role = (pings(record), record.last_role == Some(Role::Leader));
            (failures(*vehicle), urgency, role, self.next != Some(*vehicle), context.distance_m(record) as u32)
        });
        queue.into_iter().map(|(vehicle, _)| *vehicle).collect()
    }
}

/// It may take very long to get here, so nobody waits for it.
fn is_lame(record: &Record) -> bool {
    record.sighting.is_some_and(|seen| matches!(seen.status.trouble, Some(Trouble::Thruster | Trouble::NoProgress)))
}

impl DeckContext<'_> {
    pub(crate) fn order(&self) -> &Order {
        &self.director.order
    }

    fn distance_m(&self, record: &Record) -> f64 {
        record.sighting.and_then(|seen| seen.status.position).map_or(1e6, |position| (position - self.ship).norm())
    }

    /// Those that are ready to go, team by team: the leader, the beacons and the divers. The spares come last of all.
    pub(crate) fn launch_order(&self) -> Vec<VehicleId> {
        if !matches!(self.order().stage, Stage::Launch | Stage::Survey) {
            return Vec::new();
        }
        let mission = self.forecast.mission;
        let ready = |(id, record): &(VehicleId, &Record)| {
            let Assignment { revision: briefed @ 1.., hold: false, .. } = *self.order().assignment(mission, *id) else {
                return false;
            };
            let reporting =
                self.forecast.now - record.radio_heard < RADIO_LATE_S + mission.tick_s() && record.epoch >= briefed;
            let fit = record.unfit.is_none() && record.readiness.waiting.is_none();
            record.whereabouts == Whereabouts::Aboard && fit && !record.withheld && reporting
        };
        let mut ready: Vec<VehicleId> = self.roster.iter().filter(ready).map(|(vehicle, _)| vehicle).collect();
        ready.sort_by_key(|&vehicle| {
            let role = self.order().slot(mission, vehicle).map_or(u8::MAX, |slot| slot.role as u8);
            (role == u8::MAX, self.order().team_of(mission, vehicle), role)
        });
        ready
    }

    /// A vessel under way that will pass too near the ship for a vehicle to be put in the water now.
    pub(crate) fn passing_vessel(&self) -> Option<&str> {
        let (Forecast { mission, now, .. }, way) = (self.forecast, [(0.0, self.ship), (LAUNCH_S, self.ship)]);
        let is_passing = |vessel: &Vessel| {
            vessel.is_under_way()
                && vessel.nearest_m(&way, now) < vessel.berth_m(mission, self.ship) + mission.ship.clearance_m
        };
        self.vessels.iter().find(|known| is_passing(&known.vessel)).map(|known| known.label())
    }

    fn water_is_clear(&self) -> bool {
        let Forecast { mission, now, .. } = self.forecast;
        let clear_m = (0.8 * mission.ship.clearance_m).max(2.0 * mission.min_separation_m);
        self.roster.afloat().all(|(_, record)| {
            let Some(seen) = record.sighting.filter(|seen| now - seen.time < HULL_BLOCKS_S) else { return true };
            let guesses = [self.forecast.alive(&seen, None), self.forecast.dead(&seen, None, 2)];
            let clear = guesses.iter().flatten().all(|guess| (guess.position - self.ship).norm() > clear_m);
            clear && !matches!(seen.status.phase, Phase::Deck | Phase::Approach)
        })
    }
}
