//! What a vehicle knows of the rest: the order, the plan, the ship, and each other vehicle's last word.

mod hazards;
mod itinerary;
mod pace;
mod reach;
mod succession;

use serde::{Deserialize, Serialize};
use shoal_protocol::acoustic::Schedule;
use shoal_protocol::forecast::{RADIO_LATE_S, SUBMERGED_M};
use shoal_protocol::message::{
    Assignment, Course, Current, Duty, Obstacle, Order, Progress, ShipStatus, Sighting, Stage, Stick, Tasking,
    TrafficUpdate,
};
use shoal_protocol::mission::{MAX_VEHICLES, Mission, Slot, TeamId, VehicleId};
use shoal_protocol::patience::Patience;
use shoal_protocol::plan::Plan;
use shoal_protocol::plan_clock::PlanClock;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;
use shoal_protocol::vessel::Vessel;

pub(crate) use hazards::Stance;
use itinerary::Cursor;
use succession::Succession;

const REMEMBERED_M: f64 = 150.0;
/// A vessel is carried forward for this long after the ship last told of it.
const VESSEL_LIFE_S: f64 = 400.0;
/// An order that a teammate has should come by sound within the longer of these.
const ORDER_PATIENCE_S: f64 = 100.0;
const ORDER_PATIENCE_ROUNDS: f64 = 12.0;
/// In this time a diver can turn about and cross the gap to its neighbour.
const SLOW_CYCLE_S: f64 = 12.0;

pub(crate) struct Fleet {
    me: VehicleId,
    schedule: Schedule,
    order: Order,
    team: TeamId,
    /// For each vehicle, whether it is in the same team.
    teammates: Vec<bool>,
    /// Where the team is in its itinerary.
    cursor: Cursor,
    /// The ship has called an abort, though its order may not have arrived whole.
    aborted: bool,
    /// It has heard the head of an order whose course is new.
    awaits_course: bool,
    plan: Option<Plan>,
    /// Those who have not had the latest course still fly this.
    former_plan: Option<Plan>,
    plan_clock: PlanClock,
    succession: Succession,
    /// Each with the epoch that it held.
    sightings: Vec<Option<(Sighting, u32)>>,
    /// When the ship last said that each was far off.
    elsewhere: Vec<Time>,
    drifts: Vec<hazards::Drift>,
    drifts_reckoned: Time,
    /// When the ship last said that each was missing.
    missing: Vec<Time>,
    /// How long its formation has stood still with the ship silent.
    patience: Patience,
    ship: Option<(Time, ShipStatus)>,
    pooled_current: Current,
    radio_heard: Time,
    anyone_heard: Time,
    stick: Option<(Time, Stick)>,
    /// Since when a teammate has been known to hold a later order.
    behind_since: Option<Time>,
    /// Other traffic, each with when the ship told of it.
    vessels: Vec<(Time, Vessel)>,
    /// What others have told of, until it is charted.
    pub(crate) obstacles: Vec<(Time, Obstacle)>,
}

/// The part that survives a restart.
#[derive(Serialize, Deserialize)]
pub(crate) struct FleetMemory {
    plan_clock: PlanClock,
    succession: Succession,
    sightings: Vec<Option<(Sighting, u32)>>,
    ship: Option<(Time, ShipStatus)>,
    pooled_current: Current,
    #[serde(default)]
    cursor: Option<Cursor>,
}

impl FleetMemory {
    pub(crate) fn step_clock(&mut self, now: Time, step_s: f64, schedule: &Schedule) {
        self.plan_clock = PlanClock::new(schedule, now + step_s, self.plan_clock.progress(now));
        self.succession.step_clock(step_s);
        self.cursor.iter_mut().for_each(|cursor| cursor.step_clock(step_s));
        self.sightings.iter_mut().flatten().for_each(|(sighting, _)| sighting.time = sighting.time + step_s);
        self.ship = self.ship.map(|(time, status)| (time + step_s, status));
    }
}

impl Fleet {
    pub(crate) fn new(mission: &Mission, me: VehicleId, schedule: &Schedule) -> Self {
        let team = mission.vehicles[me.index()].team;
        Self {
            me,
            team,
            teammates: mission.vehicles.iter().map(|vehicle| vehicle.team == team).collect(),
            cursor: Cursor::at_first_step(mission, team),
            schedule: schedule.clone(),
            order: Order::all_aboard(mission),
            aborted: false,
            awaits_course: false,
            plan: None,
            former_plan: None,
            plan_clock: PlanClock::new(schedule, Time(0.0), Progress::default()),
            succession: Succession::appointed(Time::LONG_AGO),
            sightings: vec![None; mission.vehicles.len()],
            elsewhere: vec![Time::LONG_AGO; mission.vehicles.len()],
            missing: vec![Time::LONG_AGO; mission.vehicles.len()],
            patience: Patience::default(),
            drifts: vec![Default::default(); mission.vehicles.len()],
            drifts_reckoned: Time::LONG_AGO,
            ship: None,
            pooled_current: Current::UNKNOWN,
            radio_heard: Time::LONG_AGO,
            anyone_heard: Time::LONG_AGO,
            stick: None,
            behind_since: None,
            vessels: Vec::new(),
            obstacles: Vec::new(),
        }
    }

    /// Of other teams, only those near `here` are worth storing: the rest will be heard again before they matter.
    pub(crate) fn memory(&self, here: Option<Vec2>) -> FleetMemory {
        let is_near = |seen: &Sighting| {
            here.zip(seen.status.position).is_some_and(|(here, there)| (there - here).norm() < REMEMBERED_M)
        };
        let known = self.sightings.iter().zip(&self.teammates);
        let is_afloat = |seen: &Sighting| self.order.duty(seen.status.vehicle) != Duty::Aboard;
        let sightings = known
            .map(|(known, &is_teammate)| known.filter(|(seen, _)| is_teammate || (is_afloat(seen) && is_near(seen))))
            .collect();
        let Self { plan_clock, succession, ship, pooled_current, .. } = *self;
        FleetMemory { plan_clock, succession, sightings, ship, pooled_current, cursor: Some(self.cursor) }
    }

    pub(crate) fn restore(&mut self, mission: &Mission, memory: FleetMemory, aborted: bool, stored: Time) {
        let FleetMemory { plan_clock, succession, sightings, ship, pooled_current, cursor } = memory;
        if let Some(cursor) = cursor {
            self.go_to_tasking(mission, cursor.position, stored);
            self.cursor = cursor;
        }
        (self.plan_clock, self.succession, self.ship, self.pooled_current) =
            (plan_clock, succession, ship, pooled_current);
        (self.aborted, self.anyone_heard) = (aborted, stored);
        for (index, (place, stored)) in self.sightings.iter_mut().zip(sightings).enumerate() {
            *place = stored.filter(|(sighting, _)| sighting.status.vehicle.index() == index);
        }
    }

    pub(crate) fn order(&self) -> &Order {
        &self.order
    }

    pub(crate) fn duty(&self) -> Duty {
        self.order.duty(self.me)
    }

    /// Its own team's.
    pub(crate) fn assignment(&self) -> &Assignment {
        &self.order.assignments[self.team.index()]
    }

    pub(crate) fn team(&self) -> TeamId {
        self.team
    }

    /// Its number among its teammates, from 0, and how many the team has.
    pub(crate) fn place_in_team(&self) -> (usize, usize) {
        let count = |teammates: &[bool]| teammates.iter().filter(|is_teammate| **is_teammate).count();
        (count(&self.teammates[..self.me.index()]), count(&self.teammates))
    }

    pub(crate) fn is_held(&self) -> bool {
        self.order.hold
            || self.assignment().hold
            || self.assignment().sidestep.is_some()
            || self.assignment().stop_s.is_some()
    }

    /// Whether the work is over, for the fleet or for its team.
    pub(crate) fn is_homeward(&self) -> bool {
        self.order.stage.is_homeward() || self.assignment().homeward
    }

    pub(crate) fn course(&self) -> Option<&Course> {
        self.plan.as_ref().map(Plan::course)
    }

    pub(crate) fn is_aborted(&self) -> bool {
        self.aborted || self.order.stage == Stage::Abort
    }

    pub(crate) fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// Whether divers speak only on a roll call. Word of them is then too slow to steer by, so the fleet changes
    /// places on the surface, and only while the radio works.
    pub(crate) fn has_roll_call(&self) -> bool {
        self.schedule.has_roll_call()
    }

    /// Whether divers hear of each other too seldom for two to manoeuvre near each other.
    pub(crate) fn is_slow_by_sound(&self) -> bool {
        self.has_roll_call() || self.schedule.cycle_s() > SLOW_CYCLE_S
    }

    pub(crate) fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref()
    }

    pub(crate) fn slot(&self) -> Option<Slot> {
        self.plan.as_ref()?.slot(self.me)
    }

    pub(crate) fn plan_clock(&self) -> &PlanClock {
        &self.plan_clock
    }

    pub(crate) fn anyone_heard(&self) -> Time {
        self.anyone_heard
    }

    pub(crate) fn has_radio(&self, now: Time) -> bool {
        now - self.radio_heard < RADIO_LATE_S
    }

    pub(crate) fn awaits_course(&self) -> bool {
        self.awaits_course
    }

    pub(crate) fn order_patience_s(&self) -> f64 {
        ORDER_PATIENCE_S.max(ORDER_PATIENCE_ROUNDS * self.schedule.round_s())
    }

    /// Whether sound has had long enough to bring an order that a teammate holds. On a roll call, the boats relay it.
    pub(crate) fn is_behind(&self, now: Time) -> bool {
        !self.has_roll_call() && self.behind_since.is_some_and(|since| now - since > self.order_patience_s())
    }

    pub(crate) fn vessels(&self, now: Time) -> impl Iterator<Item = &Vessel> {
        self.vessels.iter().filter(move |(told, _)| now - *told < VESSEL_LIFE_S).map(|(_, vessel)| vessel)
    }

    pub(crate) fn hear_of(&mut self, vessel: Vessel, time: Time) {
        self.vessels.retain(|(_, known)| known.number != vessel.number);
        self.vessels.truncate(Vessel::MAX_TOLD - 1);
        self.vessels.splice(..0, vessel.is_finite().then_some((time, vessel)));
    }

    pub(crate) fn stick(&self) -> Option<(Time, Stick)> {
        self.stick
    }

    pub(crate) fn take_stick(&mut self, time: Time, stick: Stick) {
        if stick.vehicle == self.me
            && stick.axes.iter().all(|axis| axis.abs() <= 1.1)
            && self.stick.is_none_or(|(known, _)| known <= time)
        {
            self.stick = Some((time, stick));
        }
    }

    /// Whether the order was news.
    pub(crate) fn obey(&mut self, mission: &Mission, order: Order, now: Time) -> bool {
        if order.epoch <= self.order.epoch {
            return false;
        }
        self.team = order.team_of(mission, self.me);
        self.teammates = mission.ids().map(|id| order.team_of(mission, id) == self.team).collect();
        (self.order, self.awaits_course, self.behind_since) = (order, false, None);
        // A team that has gone on by itself stays where it is, if the ship has not heard of that yet.
        let is_present = |tasking: &Tasking| tasking.course.is_some() && tasking.course.as_ref() == self.course();
        self.go_to_tasking(mission, self.assignment().itinerary.iter().position(is_present).unwrap_or(0), now);
        true
    }

    /// Of an order whose course is still on the way, whatever stops or recalls a vehicle holds at once.
    pub(crate) fn heed(&mut self, head: &Order) {
        if head.epoch > self.order.epoch {
            self.awaits_course = true;
            self.order.hold |= head.hold || head.assignments[self.team.index()].hold;
            let changes = self.order.duties.iter_mut().zip(&head.duties);
            changes.filter(|(_, new)| !matches!(new, Duty::Work | Duty::Aboard)).for_each(|(duty, new)| *duty = *new);
        }
    }

    pub(crate) fn take_traffic(&mut self, traffic: &TrafficUpdate, now: Time) {
        // An update that waited in a queue through an outage is old, and says so.
        let time = if traffic.time < now { traffic.time } else { now };
        self.radio_heard = self.radio_heard.max(time);
        self.hear_ship(time, traffic.ship);
        if traffic.current.velocity.norm() < 10.0 && traffic.current.sd_mps >= 0.0 {
            self.pooled_current = traffic.current;
        }
        self.vessels.clear();
        traffic.vessels.iter().rev().for_each(|&vessel| self.hear_of(vessel, time));
        for sighting in &traffic.sightings {
            self.sight(*sighting);
            self.elsewhere.get_mut(sighting.status.vehicle.index()).into_iter().for_each(|said| *said = Time::LONG_AGO);
        }
        for vehicle in &traffic.elsewhere {
            self.elsewhere.get_mut(vehicle.index()).into_iter().for_each(|said| *said = time);
        }
    }

    pub(crate) fn hear_ship(&mut self, time: Time, status: ShipStatus) {
        self.anyone_heard = self.anyone_heard.max(time);
        self.succession.someone_spoke();
        if self.ship.is_none_or(|(known, _)| known < time) && (status.position + status.velocity).norm().is_finite() {
            self.ship = Some((time, status));
        }
        self.aborted |= status.abort;
        if status.recalled == Some(self.me) && status.epoch.near(self.order.epoch) > self.order.epoch {
            self.order.duties[self.me.index()] = Duty::Home;
        }
        status.missing.and_then(|id| self.missing.get_mut(id.index())).into_iter().for_each(|said| *said = time);
        if status.hears_leader && status.epoch.near(self.order.epoch) == self.order.epoch {
            self.succession.vouched_for(time, &self.schedule);
        }
    }

    pub(crate) fn hear(&mut self, sighting: Sighting) {
        self.anyone_heard = self.anyone_heard.max(sighting.time);
        if self.teammates.get(sighting.status.vehicle.index()) == Some(&true) {
            self.succession.someone_spoke();
        }
        self.sight(sighting);
    }

    fn sight(&mut self, sighting: Sighting) {
        let Sighting { time, status, .. } = sighting;
        let Some(known) = self.sightings.get_mut(status.vehicle.index()) else { return };
        if status.vehicle == self.me || !status.is_finite() || known.is_some_and(|(known, _)| known.time >= time) {
            return;
        }
        let epoch = status.epoch.near(self.order.epoch);
        let is_news = |seen: &Obstacle| {
            known.is_none_or(|(known, _)| known.status.obstacle != Some(*seen)) && self.obstacles.len() < MAX_VEHICLES
        };
        self.obstacles.extend(status.obstacle.filter(is_news).map(|obstacle| (time, obstacle)));
        // A frame that comes between two reports is no sign that the radio has stopped, so the next is still due.
        let was_on_radio = known.is_some_and(|(known, _)| known.by_radio && time - known.time < RADIO_LATE_S / 2.0);
        *known = Some((
            Sighting { by_radio: sighting.by_radio || (was_on_radio && status.depth_m <= SUBMERGED_M), ..sighting },
            epoch,
        ));
        self.drifts[status.vehicle.index()] = Default::default();
        if !self.teammates[status.vehicle.index()] {
            return;
        }
        self.note_teammates_course(&status, epoch);
        self.behind_since = self.behind_since.or((epoch > self.order.epoch).then_some(time));
        // An appointed leader that has yet to get the course is not a lost one.
        if self.leader() == Some(status.vehicle) && self.course().is_some_and(|course| epoch < course.id) {
            self.succession.vouched_for(time, &self.schedule);
        }
        // One who holds a later order may hold another course, whose progress means nothing in this one.
        if !self.course().is_some_and(|course| epoch >= course.id && status.course_mark == course.mark) {
            return;
        }
        let rank = self.course().and_then(|course| course.rank(status.vehicle));
        let from_leader =
            status.leading && rank.is_some_and(|rank| self.succession.claimed_by(rank, time, &self.schedule));
        if status.hears_leader {
            self.succession.vouched_for(time, &self.schedule);
        }
        // Anyone who knows the next pace had it from the leader in this very beat.
        let relayed =
            !status.leading && status.progress.next.is_some() && self.plan_clock.progress(time).next.is_none();
        if (from_leader || relayed) && self.plan_clock.is_no_later_than(time) {
            self.plan_clock = PlanClock::new(&self.schedule, time, status.progress);
        }
    }

    pub(crate) fn sighting(&self, vehicle: VehicleId) -> Option<&Sighting> {
        self.sightings.get(vehicle.index())?.as_ref().map(|(sighting, _)| sighting)
    }

    /// The last word of every other vehicle that is in the water and may be near, with the epoch that it held.
    pub(crate) fn afloat(&self) -> impl Iterator<Item = &(Sighting, u32)> {
        // The order is the deck's word on who is aboard, but one launched since it was given has a later epoch.
        let afloat = |(sighting, epoch): &&(Sighting, u32)| match self.order.duty(sighting.status.vehicle) {
            Duty::Aboard => sighting.status.phase.is_afloat() && *epoch > self.order.epoch,
            _ => true,
        };
        let standing =
            |(sighting, _): &&(Sighting, u32)| sighting.time >= self.elsewhere[sighting.status.vehicle.index()];
        self.sightings.iter().flatten().filter(standing).filter(afloat)
    }

    /// The ship's position and velocity now, or where the mission says that it lies.
    pub(crate) fn ship(&self, mission: &Mission, now: Time) -> (Vec2, Vec2) {
        let carried = |(time, ship): (Time, ShipStatus)| (ship.position + ship.velocity * (now - time), ship.velocity);
        self.ship.map_or((mission.ship.position(), Vec2::zeros()), carried)
    }

    /// How far the ship has gone since it was last heard, if it has kept its course and speed.
    pub(crate) fn ship_unheard_m(&self, now: Time) -> f64 {
        self.ship.map_or(0.0, |(time, ship)| ship.velocity.norm() * (now - time))
    }

    /// What the ship last said, unless that is too old to act on.
    pub(crate) fn deck(&self, now: Time) -> Option<ShipStatus> {
        self.ship.filter(|(time, _)| now - *time < 5.0 * self.schedule.round_s()).map(|(_, status)| status)
    }
}
