//! Who may speak when (TDMA), and the timeouts that follow from it.

use serde::{Deserialize, Serialize};

use super::layout::Layout;
use crate::message::Course;
use crate::mission::{Mission, Role, TeamId, VehicleId};
use crate::outline;
use crate::plan::Limits;
use crate::time::Time;

/// Up to this many vehicles all speak in every round. A roll call would give them no more pings, and older word of divers.
const SMALL_FLEET: usize = 16;
/// Beyond the work's own corners: the run-in, the turns, the queue.
const REACH_MARGIN_M: f64 = 100.0;
/// A turn between lines carries the outer slot up to this many of its radii past the work.
const SWING_RADII: f64 = 3.0;
/// For clocks that disagree, and a modem's recovery between frames.
const SLACK_S: f64 = 0.04;
/// Teams have this many ping slots between them, though each has at least one.
const SHARED_PINGS: usize = 8;
/// A change of pace is announced this many times before it happens.
const ROUNDS_PER_BEAT: f64 = 3.0;

/// Anything that has a modem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Station {
    Ship,
    Vehicle(VehicleId),
}

/// A time slot, counted from the clock's zero. No number is used twice, so it serves as each frame's nonce.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TdmaSlot(pub(super) i64);

impl TdmaSlot {
    pub fn shifted(self, by: i64) -> Self {
        Self(self.0.saturating_add(by))
    }
}

enum Purpose {
    Ship,
    Ping((TeamId, usize)),
    RollCall(VehicleId),
}

/// A round is the ship's slot, then the next few slots of the roll call, with a ping slot for each of the leading boats
/// spread among them. The ship's slot and the ping slots are long enough for the modem's largest frame, so that boats can
/// relay orders.
///
/// A small fleet has no ping slots, and its whole roll call fits in every round.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    /// When each slot of a round begins, and last of all when the round ends.
    starts_s: Vec<f64>,
    /// For each ping slot: a team, and a rank in its succession.
    pings: Vec<(TeamId, usize)>,
    /// The slots of the roll call in each round.
    calls: i64,
    /// The order of the roll call. It takes the teams in turn, so that some of each speak in every beat and pass on
    /// their leader's pace.
    roll: Vec<VehicleId>,
    /// From further off than this, the ship's frames overlap their neighbours.
    ships_reach_m: f64,
}

impl Schedule {
    /// How long before its slot a frame is handed to the modem.
    pub const NOTICE_S: f64 = 0.6;

    pub fn new(mission: &Mission) -> Self {
        let (acoustic, layout) = (&mission.acoustic, Layout::new(mission));
        let steps_per_s = if acoustic.modem.sends_on_the_second() { 1.0 } else { 100.0 };
        // In whole steps, so that sums of them are exact.
        let length = |bytes, reach_m: f64| {
            let guard_s = reach_m.min(acoustic.range_m()) / acoustic.sound.slowest() + SLACK_S;
            ((acoustic.airtime_s(bytes) + guard_s) * steps_per_s).ceil()
        };
        let (pings, vehicles) = (Self::ping_slots(mission), mission.vehicles.len());
        let calls = if pings.is_empty() { vehicles } else { (2 * pings.len()).max(4) };
        let mut roll: Vec<(usize, VehicleId)> =
            mission.team_ids().flat_map(|team| mission.members(team).into_iter().enumerate()).collect();
        roll.sort();
        let mut roll: Vec<VehicleId> = roll.into_iter().map(|(_, vehicle)| vehicle).collect();
        // The first vehicle is usually a boat. With it last, every diver's slot is followed by a neighbour's and not by the
        // far-off ship's, which leaves the diver more of its guard time: see `Channel::payload_room`. Among several teams the next
        // speaker is far off anyway, and with two-way ranging a diver has the room that is kept for answers.
        if pings.is_empty() && mission.teams.len() == 1 && mission.needs_pps() {
            roll.rotate_left(1);
        }
        let reach_m = Self::reach_m(mission);
        let (ships_reach_m, mut elapsed) = (reach_m.max(Self::swing_m(mission)), 0.0);
        let mut schedule = Self { starts_s: vec![0.0], pings, calls: calls as i64, roll, ships_reach_m };
        for index in 0..schedule.per_round() {
            let bytes = if schedule.is_long_slot(TdmaSlot(index)) { layout.max_bytes } else { layout.vehicle_bytes() };
            let meets_ship = index == 0 || index + 1 == schedule.per_round();
            elapsed += length(bytes, if meets_ship { ships_reach_m } else { reach_m });
            schedule.starts_s.push(elapsed / steps_per_s);
        }
        schedule
    }

    /// None unless the fleet is large and mostly divers. Many teams share them, and range on each other's boats.
    fn ping_slots(mission: &Mission) -> Vec<(TeamId, usize)> {
        let boats_of = |team: TeamId| {
            let steps = mission.steps.iter().filter(|step| step.team == team && !step.is_solo());
            steps.map(|step| step.slots.iter().filter(|slot| slot.role != Role::Diver).count()).min().unwrap_or(0)
        };
        let (boats, vehicles): (Vec<usize>, usize) =
            (mission.team_ids().map(boats_of).collect(), mission.vehicles.len());
        if vehicles <= SMALL_FLEET || 3 * boats.iter().sum::<usize>() > vehicles {
            return Vec::new();
        }
        let quota = if boats.len() == 1 { vehicles } else { (SHARED_PINGS / boats.len()).max(1) };
        let ranks = |(team, boats): (TeamId, usize)| (0..boats.min(quota)).map(move |rank| (team, rank));
        mission.team_ids().zip(boats).flat_map(ranks).collect()
    }

    /// The furthest that two modems are expected to be apart.
    pub fn reach_m(mission: &Mission) -> f64 {
        let (low, high) = mission.bounds();
        let deepest_m = mission.deepest_work_m();
        // A profiler goes where the current takes it.
        let drift_m = mission.steps.iter().map(|step| step.task.adrift_s(deepest_m)).fold(0.0, f64::max)
            * mission.site.current_mps;
        // Work that is spread round the ship does not reach the corners of its box.
        let hull = outline::convex_hull(
            mission
                .work_points()
                .into_iter()
                .chain(mission.dock.iter().map(|dock| dock.at))
                .chain([mission.ship.position()]),
        );
        let across_m = hull.iter().flat_map(|a| hull.iter().map(move |b| (a - b).norm())).fold(0.0, f64::max);
        let formation_m = 2.0 * mission.formation_reach_m();
        ((high - low).norm().min(across_m + formation_m).max(formation_m) + REACH_MARGIN_M + drift_m).hypot(deepest_m)
    }

    /// How far from the ship a turn between lines may take a vehicle. The formation swings out together, so only the
    /// frames that pass the ship's own need the longer wait.
    fn swing_m(mission: &Mission) -> f64 {
        let ship = mission.ship.position();
        let farthest_m = mission.work_points().iter().map(|point| (point - ship).norm()).fold(0.0, f64::max);
        let radius_m = mission
            .steps
            .iter()
            .map(|step| Limits::turn_radius_m(&Limits::of_any_casting(mission, step)))
            .fold(0.0, f64::max);
        farthest_m + SWING_RADII * radius_m.max(mission.formation_reach_m())
    }

    /// How far from the ship the schedule lets a vehicle be, and still hear and be heard in every turn.
    pub fn ships_reach_m(&self) -> f64 {
        self.ships_reach_m
    }

    /// The ship and every vehicle that pings speak once in this time.
    pub fn round_s(&self) -> f64 {
        self.starts_s[self.starts_s.len() - 1]
    }

    /// Every vehicle speaks at least once in this time.
    pub fn cycle_s(&self) -> f64 {
        self.round_s() * (self.roll.len() as f64 / self.calls as f64).ceil()
    }

    /// Whether the fleet is too large for all to speak in every round.
    pub fn has_roll_call(&self) -> bool {
        !self.pings.is_empty()
    }

    /// The time between one vehicle's slots. `course` is its team's.
    pub fn period_s(&self, vehicle: VehicleId, course: Option<&Course>) -> f64 {
        let place =
            course.filter(|_| self.has_roll_call()).and_then(|course| Some((course.team, course.rank(vehicle)?)));
        if place.is_some_and(|place| self.pings.contains(&place)) { self.round_s() } else { self.cycle_s() }
    }

    /// For this long after hearing the leader, a vehicle or the ship tells the others so.
    pub fn vouching_s(&self) -> f64 {
        3.0 * self.round_s()
    }

    /// The pace changes only between beats. A multiple of 4 s, so that every pace covers whole seconds of the plan.
    pub fn beat_s(&self) -> f64 {
        (self.round_s() * ROUNDS_PER_BEAT / 4.0).ceil() * 4.0
    }

    pub(crate) fn beat_at(&self, time: Time) -> i64 {
        (time.0 / self.beat_s()).floor() as i64
    }

    fn per_round(&self) -> i64 {
        1 + self.pings.len() as i64 + self.calls
    }

    pub fn start(&self, slot: TdmaSlot) -> Time {
        let (round, index) = (slot.0.div_euclid(self.per_round()), slot.0.rem_euclid(self.per_round()));
        Time(round as f64 * self.round_s() + self.starts_s[index as usize])
    }

    /// The time in a slot for a frame and its flight.
    pub(super) fn usable_s(&self, slot: TdmaSlot) -> f64 {
        let index = slot.0.rem_euclid(self.per_round()) as usize;
        self.starts_s[index + 1] - self.starts_s[index] - SLACK_S
    }

    pub fn slot_at(&self, time: Time) -> TdmaSlot {
        let round = (time.0 / self.round_s()).floor();
        let within_s = time.0 - round * self.round_s();
        let index = self.starts_s.partition_point(|&start_s| start_s <= within_s) as i64 - 1;
        TdmaSlot((round as i64).saturating_mul(self.per_round()).saturating_add(index.clamp(0, self.per_round() - 1)))
    }

    pub(super) fn is_ship_slot(&self, slot: TdmaSlot) -> bool {
        matches!(self.purpose(slot), Purpose::Ship)
    }

    /// Whether it has room for the modem's largest frame.
    pub fn is_long_slot(&self, slot: TdmaSlot) -> bool {
        !matches!(self.purpose(slot), Purpose::RollCall(_))
    }

    fn purpose(&self, slot: TdmaSlot) -> Purpose {
        let (round, index) = (slot.0.div_euclid(self.per_round()), slot.0.rem_euclid(self.per_round()));
        if index == 0 {
            return Purpose::Ship;
        }
        let mut call = index - 1;
        if let Some(stride) = (self.per_round() - 1).checked_div(self.pings.len() as i64) {
            if call % stride == 0 {
                return Purpose::Ping(self.pings[(call / stride) as usize]);
            }
            call -= call / stride + 1;
        }
        let call = round.wrapping_mul(self.calls).wrapping_add(call);
        Purpose::RollCall(self.roll[call.rem_euclid(self.roll.len() as i64) as usize])
    }

    /// `course` is one team's, so the owner of another team's ping slot is not known.
    pub fn owner(&self, slot: TdmaSlot, course: Option<&Course>) -> Option<Station> {
        match self.purpose(slot) {
            Purpose::Ship => Some(Station::Ship),
            Purpose::Ping((team, rank)) => {
                course.filter(|it| it.team == team)?.succession().nth(rank).map(Station::Vehicle)
            }
            Purpose::RollCall(vehicle) => Some(Station::Vehicle(vehicle)),
        }
    }

    /// The turn for which `station` must hand over a frame now, unless that is `used` or before it.
    pub fn due(
        &self,
        station: Station,
        course: Option<&Course>,
        now: Time,
        used: Option<TdmaSlot>,
    ) -> Option<TdmaSlot> {
        let slot = self.slot_at(now + Self::NOTICE_S);
        let fresh = Some(slot) > used && self.start(slot) > now;
        (fresh && self.owner(slot, course) == Some(station)).then_some(slot)
    }
}
