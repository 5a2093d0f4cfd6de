//! Who may speak when (TDMA), and the timeouts that follow from it.

use serde::{Deserialize, Serialize};

use super::layout::Layout;
use crate::message::Course;
use crate::mission::{Mission, Role, VehicleId};
use crate::plan::Limits;
use crate::time::Time;

/// Up to this many vehicles all speak in every round.
const SMALL_FLEET: usize = 8;
/// Beyond the work's own corners: the run-in, the turns, the queue.
const REACH_MARGIN_M: f64 = 100.0;
/// A turn between lines carries the outer slot up to this many of its radii past the work.
const SWING_RADII: f64 = 3.0;
/// For clocks that disagree, and a modem's recovery between frames.
const SLACK_S: f64 = 0.04;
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

/// A round is the ship's turn, then the next few turns of the roll call, with one for each pinging slot spread among them.
///
/// A small fleet has no pinging turns, and its whole roll call fits in every round.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    ship_slot_s: f64,
    slot_s: f64,
    /// The quiet before the ship's turn, for a formation that swings wide of the work.
    pause_s: f64,
    pings: i64,
    calls: i64,
    vehicles: i64,
}

impl Schedule {
    /// How long before its turn a frame is handed to the modem.
    pub const NOTICE_S: f64 = 0.6;

    pub fn new(mission: &Mission) -> Self {
        let (modem, layout) = (mission.acoustic.modem, Layout::new(mission));
        let steps_per_s = if modem.sends_on_the_second() { 1.0 } else { 100.0 };
        let slot = |bytes, reach_m: f64| {
            let guard_s = reach_m.min(modem.range_m()) / mission.acoustic.sound.slowest() + SLACK_S;
            ((modem.airtime_s(bytes) + guard_s) * steps_per_s).ceil() / steps_per_s
        };
        let (reach_m, vehicle_bytes) = (Self::reach_m(mission), layout.vehicle_bytes(layout.max_replies));
        let ships_reach_m = reach_m.max(Self::swing_m(mission));
        let vehicles = mission.vehicles.len();
        let surface = mission.slots.iter().filter(|slot| slot.role != Role::Diver).count();
        let pings = if vehicles > SMALL_FLEET && 3 * surface <= vehicles { surface } else { 0 };
        Self {
            ship_slot_s: slot(modem.max_bytes(), ships_reach_m),
            slot_s: slot(vehicle_bytes, reach_m),
            pause_s: slot(vehicle_bytes, ships_reach_m) - slot(vehicle_bytes, reach_m),
            pings: pings as i64,
            calls: if pings == 0 { vehicles } else { (2 * pings).max(4) } as i64,
            vehicles: vehicles as i64,
        }
    }

    /// The furthest that two modems are expected to be apart.
    pub fn reach_m(mission: &Mission) -> f64 {
        let (low, high) = mission.bounds();
        let deepest_m = mission.deepest_work_m();
        // A profiler goes where the current takes it.
        let drift_m = mission.task().map_or(0.0, |task| task.adrift_s(deepest_m) * mission.site.current_mps);
        ((high - low).norm().max(2.0 * mission.formation_reach_m()) + REACH_MARGIN_M + drift_m).hypot(deepest_m)
    }

    /// How far from the ship a turn between lines may take a vehicle. The formation swings out together, so only the
    /// frames that pass the ship's own need the longer wait.
    fn swing_m(mission: &Mission) -> f64 {
        let ship = mission.ship.position();
        let farthest_m = mission.work.points().iter().map(|point| (point - ship).norm()).fold(0.0, f64::max);
        let radius_m = Limits::turn_radius_m(&Limits::of_any_casting(mission));
        farthest_m + SWING_RADII * radius_m.max(mission.formation_reach_m())
    }

    /// The ship and every vehicle that pings speak once in this time.
    pub fn round_s(&self) -> f64 {
        self.ship_slot_s + (self.pings + self.calls) as f64 * self.slot_s + self.pause_s
    }

    /// Every vehicle speaks at least once in this time.
    pub fn cycle_s(&self) -> f64 {
        self.round_s() * (self.vehicles as f64 / self.calls as f64).ceil()
    }

    /// Whether the fleet is too large for all to speak in every round.
    pub fn has_roll_call(&self) -> bool {
        self.pings > 0
    }

    /// The time between one vehicle's turns.
    pub fn period_s(&self, vehicle: VehicleId, course: Option<&Course>) -> f64 {
        let pings =
            course.is_some_and(|course| course.succession().take(self.pings as usize).any(|one| one == vehicle));
        if pings { self.round_s() } else { self.cycle_s() }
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
        1 + self.pings + self.calls
    }

    pub fn start(&self, slot: TdmaSlot) -> Time {
        let (round, index) = (slot.0.div_euclid(self.per_round()), slot.0.rem_euclid(self.per_round()));
        let within_s = if index == 0 { 0.0 } else { self.ship_slot_s + (index - 1) as f64 * self.slot_s };
        Time(round as f64 * self.round_s() + within_s)
    }

    pub fn slot_at(&self, time: Time) -> TdmaSlot {
        let round = (time.0 / self.round_s()).floor();
        let after_ship_s = time.0 - round * self.round_s() - self.ship_slot_s;
        let index = if after_ship_s < 0.0 { 0 } else { (1.0 + after_ship_s / self.slot_s) as i64 };
        TdmaSlot((round as i64).saturating_mul(self.per_round()).saturating_add(index.min(self.per_round() - 1)))
    }

    pub(super) fn is_ship_slot(&self, slot: TdmaSlot) -> bool {
        slot.0.rem_euclid(self.per_round()) == 0
    }

    pub fn owner(&self, slot: TdmaSlot, course: Option<&Course>) -> Option<Station> {
        let (round, index) = (slot.0.div_euclid(self.per_round()), slot.0.rem_euclid(self.per_round()));
        if index == 0 {
            return Some(Station::Ship);
        }
        let mut call = index - 1;
        if let Some(stride) = (self.pings + self.calls).checked_div(self.pings) {
            if call % stride == 0 {
                return course?.succession().nth((call / stride) as usize).map(Station::Vehicle);
            }
            call -= call / stride + 1;
        }
        let call = round.wrapping_mul(self.calls).wrapping_add(call);
        Some(Station::Vehicle(VehicleId(call.rem_euclid(self.vehicles) as u8)))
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
