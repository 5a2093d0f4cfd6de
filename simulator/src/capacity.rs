//! How much one acoustic channel can do for a fleet: the real schedule and the real orders, through simulated water.
//!
//! Each team lies still, midway along its first course. The fate of every frame is recorded once, and orders are then
//! given at many moments of that record.

use std::collections::BTreeMap;

use nalgebra::Vector3;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use shoal_protocol::acoustic::{Channel, FleetKey, FrameKind, Reassembled, Reassembly, Station, Transmission};
use shoal_protocol::message::{Assignment, Duty, Order, Tasking};
use shoal_protocol::mission::{Mission, StepId, TeamId, VehicleId};
use shoal_protocol::plan::Plan;
use shoal_protocol::time::Time;
use uuid::Uuid;

use crate::Scenario;
use crate::world::{Transducer, Water};

const ROUNDS: usize = 200;
const ORDERS: usize = 40;
/// An order is given up when the record has been gone through so many times.
const MAX_LAPS: usize = 3;
/// For a boat to report, be sent the order, and hand a frame to its modem.
const RADIO_S: f64 = 2.0;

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
    /// The frames that have room for a piece of an order, in the order that they were sent.
    carriers: Vec<Carrier>,
    /// For each vehicle, when each frame that the ship heard was sent.
    reports: Vec<Vec<Time>>,
    span_s: f64,
}

/// A frame of the ship's, or of a boat that relays.
struct Carrier {
    sent: Time,
    sender: Station,
    /// For each vehicle.
    heard: Vec<bool>,
}

impl Capacity {
    /// `None` for a mission without divers in formation.
    pub fn measure(scenario: &Scenario) -> Option<Self> {
        let mission = &scenario.mission;
        let first_of = |team| scenario.estimate.plans().find(|plan| plan.course().team == team);
        let plans: Vec<&Plan> = mission.team_ids().filter_map(first_of).collect();
        let divers_of = |plan: &Plan| -> Vec<VehicleId> {
            plan.course().members.iter().filter(|member| member.slot.dives()).map(|member| member.vehicle).collect()
        };
        let diving: Vec<&Plan> = plans.iter().copied().filter(|plan| !divers_of(plan).is_empty()).collect();
        let divers: Vec<VehicleId> = diving.iter().flat_map(|plan| divers_of(plan)).collect();
        divers.first()?;
        let channel = Channel::new(mission, Uuid::nil(), &FleetKey([0; 32]));
        let (record, round_s) = (Record::new(scenario, &plans, &channel), channel.schedule().round_s());

        // The record is taken as a loop, so that a diver that is seldom heard counts too.
        let mean_age_s = |diver: &VehicleId| {
            let heard = &record.reports[diver.index()];
            let round_the_end_s =
                record.span_s - heard.first().zip(heard.last()).map_or(0.0, |(&first, &last)| last - first);
            let gaps_s = heard.windows(2).map(|pair| pair[1] - pair[0]).chain([round_the_end_s]);
            gaps_s.map(|gap_s| gap_s * gap_s / 2.0).sum::<f64>() / record.span_s
        };
        let mut held =
            Order { epoch: 1, duties: vec![Duty::Work; mission.vehicles.len()], ..Order::all_aboard(mission) };
        for course in plans.iter().map(|plan| plan.course()) {
            let itinerary = vec![Tasking { step: Some(StepId(0)), course: Some(course.clone()) }];
            held.assignments[course.team.index()] = Assignment { revision: 1, itinerary, ..Assignment::default() };
        }
        let mut recall = Order { epoch: 2, ..held.clone() };
        recall.duties[divers[0].index()] = Duty::Home;
        let (mut order_s, mut course_s) = (0.0, 0.0);
        for (trial, plan) in (0..ORDERS).zip(diving.iter().cycle()) {
            // Half a round before the ship's slot is the mean for the ship, and as good as any moment for the boats.
            let given = Time(((trial * ROUNDS / ORDERS) as f64 + 0.5) * round_s);
            let mut new_course = recall.clone();
            new_course.assignments[plan.course().team.index()].revision = 2;
            let latency_s = |order, divers| {
                record.latency_s(mission, &channel, [&held, order], divers, given).unwrap_or(f64::INFINITY)
            };
            order_s += latency_s(&recall, divers.clone()) / ORDERS as f64;
            course_s += latency_s(&new_course, divers_of(plan)) / ORDERS as f64;
        }
        Some(Self { report_age_s: divers.iter().map(mean_age_s).sum::<f64>() / divers.len() as f64, order_s, course_s })
    }
}

impl Record {
    fn new(scenario: &Scenario, plans: &[&Plan], channel: &Channel) -> Self {
        let (mission, schedule, ship) = (&scenario.mission, channel.schedule(), scenario.mission.vehicles.len());
        let place = |id: VehicleId| {
            let (plan, slot) = plans.iter().find_map(|plan| Some((plan, plan.slot(id)?)))?;
            Some(plan.target(&slot, plan.duration_s() / 2.0).position.push(slot.depth_m))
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
        let rng = ChaCha8Rng::seed_from_u64(scenario.seed());
        let mut water =
            Water::new(mission.acoustic.clone(), scenario.sim.acoustic.clone(), scenario.sound.clone(), ship + 1, rng);
        let mut record =
            Self { carriers: Vec::new(), reports: vec![Vec::new(); ship], span_s: ROUNDS as f64 * schedule.round_s() };
        let (first, status_bytes) = (schedule.slot_at(Time(0.0)), Channel::status_bytes(mission));
        for slot in (0..).map(|number| first.shifted(number)) {
            let at = schedule.start(slot);
            if at.0 > record.span_s - 1e-6 {
                break;
            }
            let Some(sender) = plans.iter().find_map(|plan| schedule.owner(slot, Some(plan.course()))) else {
                continue;
            };
            let bytes = if schedule.is_long_slot(slot) { mission.acoustic.modem.max_bytes() } else { status_bytes };
            let modem = if let Station::Vehicle(id) = sender { id.index() } else { ship };
            water.queue(modem, Transmission { at, kind: FrameKind::Status, bytes: vec![0; bytes] }, at);
            record.carriers.extend(schedule.is_long_slot(slot).then(|| Carrier {
                sent: at,
                sender,
                heard: vec![false; ship],
            }));
            for packet in water
                .advance(schedule.start(slot.shifted(1)), transducer, |_, _| false)
                .iter()
                .filter(|packet| packet.lost.is_none())
            {
                if packet.receiver == ship {
                    record.reports[packet.sender].push(packet.sent);
                } else if let Some(carrier) = record.carriers.iter_mut().rev().take(3).find(|it| it.sent == packet.sent)
                {
                    carrier.heard[packet.receiver] = true;
                }
            }
        }
        record
    }

    /// From when `order` is given to divers that hold `held`, until the frame that completes it for the last of them.
    fn latency_s(
        &self,
        mission: &Mission,
        channel: &Channel,
        [held, order]: [&Order; 2],
        divers: Vec<VehicleId>,
        given: Time,
    ) -> Option<f64> {
        let mut fragmenters = BTreeMap::new();
        let mut waiting: Vec<_> = divers.into_iter().map(|diver| (diver, Reassembly::default())).collect();
        let lap = |lap: usize| {
            self.carriers.iter().map(move |carrier| (carrier.sent - given + lap as f64 * self.span_s, carrier))
        };
        for (after_s, carrier) in (0..MAX_LAPS).flat_map(lap).filter(|(after_s, _)| *after_s > 0.0) {
            let is_behind = |team| waiting.iter().any(|(diver, _)| order.team_of(mission, *diver) == team);
            // A boat relays only for its own team, and only once the radio has brought it the order.
            let own_team =
                if let Station::Vehicle(id) = carrier.sender { Some(order.team_of(mission, id)) } else { None };
            if own_team.is_some_and(|team| after_s < RADIO_S || !is_behind(team)) {
                continue;
            }
            let lacks = |team: TeamId| {
                own_team.is_none_or(|own| own == team) && order.assignments[team.index()].revision > held.epoch
            };
            let fragmenter = fragmenters.entry(carrier.sender).or_insert_with(|| channel.fragmenter(carrier.sender));
            let fragment = fragmenter.next(order, lacks).ok()?;
            waiting.retain_mut(|(diver, pieces)| {
                !(carrier.heard[diver.index()]
                    && matches!(pieces.add(fragment.clone(), mission, *diver, held), Some(Reassembled::Whole(_))))
            });
            if waiting.is_empty() {
                return Some(after_s);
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
