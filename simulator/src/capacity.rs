//! How much one acoustic channel can do for a fleet: the real schedule and the real orders, through simulated water.
//!
//! The formation lies still, midway along its course. The fate of every frame is recorded once, and orders are then
//! given at many moments of that record.

use nalgebra::Vector3;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use shoal_protocol::acoustic::{Channel, FleetKey, FrameKind, Reassembled, Reassembly, Station, Transmission};
use shoal_protocol::message::{Duty, Order, ShortEpoch};
use shoal_protocol::mission::{Role, VehicleId};
use shoal_protocol::plan::Plan;
use shoal_protocol::time::Time;
use uuid::Uuid;

use crate::Scenario;
use crate::world::{Transducer, Water};

const ROUNDS: usize = 200;
const ORDERS: usize = 40;
/// An order is given up when the record has been gone through so many times.
const MAX_LAPS: usize = 3;

/// Each is a mean, in seconds. An order's is infinite where some diver is out of reach.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Capacity {
    /// Of the latest report that the ship itself has heard from a diver.
    pub report_age_s: f64,
    /// Until the last diver has an order: one that keeps the course, and one with a new course.
    pub order_s: f64,
    pub course_s: f64,
}

/// Who heard what.
struct Record {
    /// For each of the ship's frames, and each vehicle.
    heard_ship: Vec<Vec<bool>>,
    /// For each vehicle, when each frame that the ship heard was sent.
    reports: Vec<Vec<Time>>,
}

impl Capacity {
    /// Nothing for a mission without divers in formation.
    pub fn measure(scenario: &Scenario) -> Option<Self> {
        let (mission, plan) = (&scenario.mission, scenario.estimate.plan.as_ref()?);
        let diving = plan.course().members.iter().filter(|member| member.slot.role == Role::Diver);
        let divers: Vec<VehicleId> = diving.map(|member| member.vehicle).collect();
        divers.first()?;
        let channel = Channel::new(mission, Uuid::nil(), &FleetKey([0; 32]));
        let (record, round_s) = (Record::new(scenario, plan, &channel), channel.schedule().round_s());

        // The record is taken as a loop, so that a diver that is seldom heard counts too.
        let mean_age_s = |diver: &VehicleId| {
            let (heard, span_s) = (&record.reports[diver.index()], ROUNDS as f64 * round_s);
            let round_the_end_s = span_s - heard.first().zip(heard.last()).map_or(0.0, |(&first, &last)| last - first);
            let gaps_s = heard.windows(2).map(|pair| pair[1] - pair[0]).chain([round_the_end_s]);
            gaps_s.map(|gap_s| gap_s * gap_s / 2.0).sum::<f64>() / span_s
        };
        let before = Order { duties: vec![Duty::Work; mission.vehicles.len()], ..Order::all_aboard(0) };
        let mut order = Order { epoch: 1, course: Some(plan.course().clone()), ..before.clone() };
        order.duties[divers[0].index()] = Duty::Home;
        let latency_s = |held: &Order| {
            let frames =
                (0..ORDERS).map(|trial| record.frames(&channel, &order, held, &divers, trial * ROUNDS / ORDERS));
            // An order is given half a round before the ship's turn, on average.
            frames.map(|frames| frames.map_or(f64::INFINITY, |frames| frames as f64 - 0.5)).sum::<f64>() * round_s
                / ORDERS as f64
        };
        Some(Self {
            report_age_s: divers.iter().map(mean_age_s).sum::<f64>() / divers.len() as f64,
            order_s: latency_s(&Order { course: order.course.clone(), ..before.clone() }),
            course_s: latency_s(&before),
        })
    }
}

impl Record {
    fn new(scenario: &Scenario, plan: &Plan, channel: &Channel) -> Self {
        let (mission, schedule, ship) = (&scenario.mission, channel.schedule(), scenario.mission.vehicles.len());
        let place = |id: VehicleId| {
            plan.course().slot(id).map(|slot| plan.target(&slot, plan.duration_s() / 2.0).position.push(slot.depth_m))
        };
        let by_ship = mission.ship.position().push(0.0);
        let places: Vec<_> = mission.ids().map(|id| place(id).unwrap_or(by_ship)).chain([by_ship]).collect();
        let transducer = |i: usize| Transducer {
            position: places[i],
            velocity: Vector3::zeros(),
            wet: true,
            listens: true,
            silenced: None,
        };
        let (modem, rng) = (mission.acoustic.modem, ChaCha8Rng::seed_from_u64(scenario.seed()));
        let mut water = Water::new(modem, scenario.sim.acoustic.clone(), scenario.sound.clone(), ship + 1, rng);
        let mut record = Self { heard_ship: vec![vec![false; ship]; ROUNDS], reports: vec![Vec::new(); ship] };
        let (first, status_bytes) = (schedule.slot_at(Time(0.0)), Channel::status_bytes(mission));
        let turns = (0..).map(|number| first.shifted(number));
        for turn in turns.take_while(|&turn| schedule.start(turn).0 < (ROUNDS as f64 - 1e-6) * schedule.round_s()) {
            let (sender, bytes) = match schedule.owner(turn, Some(plan.course())) {
                Some(Station::Vehicle(id)) => (id.index(), status_bytes),
                Some(Station::Ship) => (ship, modem.max_bytes()),
                None => continue,
            };
            let at = schedule.start(turn);
            water.queue(sender, Transmission { at, kind: FrameKind::Status, bytes: vec![0; bytes] }, at);
            for packet in
                water.advance(schedule.start(turn.shifted(1)), transducer).iter().filter(|packet| packet.lost.is_none())
            {
                if packet.sender == ship {
                    record.heard_ship[(packet.sent.0 / schedule.round_s()).round() as usize][packet.receiver] = true;
                } else if packet.receiver == ship {
                    record.reports[packet.sender].push(packet.sent);
                }
            }
        }
        record
    }

    /// How many of the ship's frames, from that of round `first`, it takes until every diver holds `order`.
    fn frames(
        &self,
        channel: &Channel,
        order: &Order,
        held: &Order,
        divers: &[VehicleId],
        first: usize,
    ) -> Option<usize> {
        let mut fragmenter = channel.fragmenter();
        let mut waiting: Vec<_> = divers.iter().map(|diver| (diver.index(), Reassembly::default())).collect();
        for (sent, heard) in self.heard_ship.iter().cycle().skip(first).take(MAX_LAPS * ROUNDS).enumerate() {
            let fragment = fragmenter.next(order, held.course.is_none()).ok()?;
            waiting.retain_mut(|(diver, ear)| {
                ear.follow(ShortEpoch::of(order.epoch));
                !(heard[*diver] && matches!(ear.add(fragment.clone(), held), Some(Reassembled::Whole(_))))
            });
            if waiting.is_empty() {
                return Some(sent + 1);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use shoal_files::source::Source;

    use super::*;

    #[test]
    fn without_loss_a_report_is_half_a_round_old_and_an_order_takes_as_long() {
        let text = include_str!("../../scenarios/arrowhead.toml").replace("loss = 0.15", "loss = 0");
        let capacity = Capacity::measure(&Scenario::read(Source::from_text("test.toml", &text)).unwrap()).unwrap();
        // A round takes 5.15 s. Four lines and five members take 107 bytes: three pieces, after the head.
        for (measured_s, rounds) in [(capacity.report_age_s, 0.5), (capacity.order_s, 0.5), (capacity.course_s, 3.5)] {
            assert!((measured_s - rounds * 5.15).abs() < 0.05, "{capacity:?}");
        }
    }
}
