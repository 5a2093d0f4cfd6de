//! Sets what the fleet believes beside the truth, for the run's record.

use nalgebra::Vector3;
use shoal_agent::{Belief, Reading};
use shoal_coordinator::Arrival;
use shoal_files::payload::Samples;
use shoal_protocol::acoustic::Station;
use shoal_protocol::message::{Event, Phase, Stage};
use shoal_protocol::mission::VehicleId;
use shoal_protocol::payload::Delivery;
use shoal_protocol::problem::Problem;

use super::Sea;
use super::vehicle::{Place, Vehicle};
use crate::Scenario;
use crate::scenario::Anchor;
use crate::scoring::{Measured, Row};
use crate::summary::{Ending, Summary};

impl Sea {
    /// Records what an agent believes. Due after each of its samples.
    pub(crate) fn witness(&mut self, id: VehicleId, belief: Belief) {
        let step = belief.step.and_then(|step| self.scenario.mission.steps.get(step.index()));
        let at_task = step.is_some_and(|step| match belief.phase {
            Phase::Dive | Phase::Survey => !step.task.has_lines(),
            phase => phase == Phase::Hold && !step.task.has_lines() && !step.is_solo(),
        });
        if belief.line.is_some() || at_task {
            self.faults.reached(Anchor::Survey, self.now());
        }
        let now = self.now();
        let Some(vehicle) = self.vehicles.get_mut(id.index()) else { return };
        let (estimate, depth_m, is_precise) = (belief.position, belief.depth_m, belief.role == "sampler");
        let news =
            belief.reading.filter(|_| vehicle.belief.as_ref().is_none_or(|before| before.reading != belief.reading));
        if vehicle.belief.as_ref().is_some_and(|before| before.phase != belief.phase) {
            let operator = &self.scenario.sim.operator;
            let answer = operator.answer(belief.phase, self.scenario.mission.name_of(id));
            answer.into_iter().for_each(|json| self.faults.command_at(now + operator.answer_s, json));
        }
        vehicle.belief = Some(belief);
        if let Some(reading) = news {
            let ago_s = if let Reading::Range { time_s, .. } = reading { now - time_s } else { 0.0 };
            let truth = vehicle.body.flat() - vehicle.body.velocity.xy() * ago_s;
            let believed = |id: VehicleId| Some(self.vehicles.get(id.index())?.belief.as_ref()?.position);
            self.recorder.measured(Measured { vehicle: id, reading, is_precise, estimate, depth_m, truth }, believed);
        }
    }

    /// Records the coordinator's stage, and its chart as JSON. Due whenever either changes.
    pub(crate) fn witness_ship(&mut self, stage: Stage, chart: serde_json::Value) {
        if stage.is_homeward() {
            self.faults.reached(Anchor::Recovery, self.now());
        }
        self.faults.aborted |= stage == Stage::Abort;
        self.recorder.chart(self.now(), chart);
    }

    pub(crate) fn witness_samples(&mut self, id: VehicleId, samples: &Samples) {
        self.recorder.sampled(id, samples);
    }

    /// Records what an agent has for its payload programs.
    pub(crate) fn witness_deliveries(&mut self, id: VehicleId, deliveries: &[Delivery]) {
        deliveries.iter().for_each(|delivery| self.recorder.delivered(Station::Vehicle(id), delivery));
    }

    /// Records the users' data that has reached the ship.
    pub(crate) fn witness_arrivals(&mut self, arrivals: &[Arrival]) {
        for arrival in arrivals {
            match arrival {
                Arrival::Sample(sample) => self.recorder.received(sample),
                Arrival::Delivery(delivery) => self.recorder.delivered(Station::Ship, delivery),
                Arrival::Glimpse { .. } | Arrival::Queued { .. } => {}
            }
        }
    }

    pub(crate) fn log(&mut self, event: Event) {
        self.recorder.event(event);
    }

    /// The events recorded since the last call, the world's own among them.
    pub(crate) fn take_events(&mut self) -> Vec<Event> {
        self.recorder.take_events()
    }

    /// Scores the run, and completes its folder.
    pub(crate) fn finish(self) -> Result<Summary, Problem> {
        let (mission, current) = (&self.scenario.mission, self.scenario.sim.water.current.vector());
        let named = |which: &dyn Fn(&Vehicle) -> bool| {
            mission
                .ids()
                .filter(|id| which(&self.vehicles[id.index()]))
                .map(|id| mission.name_of(id).to_owned())
                .collect()
        };
        let ending = Ending {
            timed_out: self.now().0 >= self.scenario.time_limit_s(),
            interrupted: !self.is_over(),
            aborted: self.faults.aborted,
            sound: self.vehicles.iter().filter(|vehicle| !vehicle.faults.unsound).count() as u32,
            aground: named(&|vehicle| vehicle.aground),
            left_out: named(&|vehicle| vehicle.is_afloat() && vehicle.is_able(current)),
        };
        self.recorder.finish(self.seed, &ending)
    }
}

/// The belief is a tick old, so it is carried forward by the vehicle's own idea of its velocity.
pub(super) fn row<'a>(
    id: VehicleId,
    vehicle: &'a Vehicle,
    scenario: &Scenario,
    clearance_m: Option<f64>,
) -> Option<Row<'a>> {
    let (belief, alive) = (vehicle.belief.as_ref()?, vehicle.has_power());
    let at_work = alive && vehicle.is_afloat();
    Some(Row {
        vehicle: id,
        phase: match (vehicle.place, belief.phase) {
            (Place::Recovered, _) => "recovered",
            _ if !alive => "dead",
            (_, phase) if phase.is_afloat() => phase.name(),
            _ => "launch",
        },
        role: if alive { &belief.role } else { "" },
        line: belief.line.filter(|_| at_work && vehicle.agent_runs),
        slot_m: belief.slot_m.filter(|_| at_work),
        position: vehicle.body.flat(),
        depth_m: vehicle.body.depth_m(),
        heading: vehicle.body.attitude.z,
        estimate: belief.position + belief.velocity * scenario.mission.tick_s(),
        radius95_m: belief.radius95_m,
        battery_pct: vehicle.battery_pct,
        step: belief.step.filter(|_| at_work),
        team: belief.team,
        altitude_m: scenario.sim.water.seabed_m(&scenario.mission, vehicle.body.flat()) - vehicle.body.depth_m(),
        pump_pct: vehicle.body.bladder.as_ref().map_or(0.0, |bladder| bladder.level_pct),
        pump_w: vehicle.body.pump_w(),
        thrust_w: vehicle.body.thrust_w(),
        clearance_m,
        tether_n: vehicle.cable.as_ref().map(|cable| cable.pull.norm()),
        trim_error_m: belief.buoyancy_centre_m.map(|[forward, starboard, up]| {
            (Vector3::new(forward, starboard, -up) - vehicle.body.buoyancy_centre).norm()
        }),
    })
}
