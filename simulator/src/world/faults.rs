//! Injects each fault at its time. A fault changes only the simulated world: the fleet must detect it for itself.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::plane::along;
use shoal_protocol::time::Time;

use super::ship::Ship;
use super::vehicle::{AutopilotFault, Place, Vehicle};
use crate::scenario::{Anchor, Fault, Kind, Scenario};

/// How long a restart takes where the scenario does not say.
const RESTART_S: f64 = 10.0;
/// A command is repeated for an hour at most.
const MAX_REPEATS: f64 = 3600.0;

pub(crate) struct Faults {
    waiting: Vec<Fault>,
    anchors: [Option<Time>; 4],
    /// Operator commands, each with the time from which it is due. They wait while the coordinator is down.
    commands: Vec<(Time, String)>,
    pub(crate) aborted: bool,
    rng: ChaCha8Rng,
}

impl Faults {
    /// When the run reached it, if it has.
    pub(crate) fn time_of(&self, anchor: Anchor) -> Option<Time> {
        self.anchors[anchor as usize]
    }

    pub(crate) fn new(scenario: &Scenario, mut rng: ChaCha8Rng) -> Self {
        let drawn = scenario
            .sim
            .random_faults
            .iter()
            .flat_map(|faults| faults.draw(&scenario.mission, &scenario.estimate, &mut rng));
        let waiting = scenario.sim.fault.iter().cloned().chain(drawn).collect();
        let mut faults = Self { waiting, anchors: [None; 4], commands: Vec::new(), aborted: false, rng };
        faults.reached(Anchor::Start, Time(0.0));
        faults
    }

    pub(crate) fn reached(&mut self, anchor: Anchor, now: Time) {
        self.anchors[anchor as usize].get_or_insert(now);
    }

    pub(crate) fn command_at(&mut self, time: Time, json: String) {
        self.commands.push((time, json));
    }

    pub(crate) fn due_commands(&mut self, now: Time) -> impl Iterator<Item = String> {
        self.commands.extract_if(.., move |(from, _)| *from <= now).map(|(_, command)| command)
    }

    /// Injects the faults that are due, and returns a log line for each. A fault aimed at a role that no vehicle holds
    /// waits until one does.
    pub(crate) fn strike(
        &mut self,
        mission: &Mission,
        vehicles: &mut [Vehicle],
        ship: &mut Ship,
        now: Time,
    ) -> Vec<String> {
        let mut news = Vec::new();
        for fault in std::mem::take(&mut self.waiting) {
            let due = self.anchors[fault.after as usize].is_some_and(|anchor| now - anchor >= fault.at_s - 1e-6);
            let Some(victims) = due.then(|| victims(&fault, mission, vehicles)).flatten() else {
                self.waiting.push(fault);
                continue;
            };
            let whom = match victims[..] {
                _ if fault.kind.strikes_the_ship() => "the ship",
                [one] if fault.target.as_deref() != Some("all") => mission.name_of(one),
                _ => "all",
            };
            let until = now + fault.for_s.unwrap_or(1e12);
            let restarted = now + fault.for_s.unwrap_or(RESTART_S).max(1.0);
            match fault.kind {
                Kind::CoordinatorRestart => ship.coordinator_out = ship.coordinator_out.max(restarted),
                Kind::Abort => {
                    self.aborted = true;
                    self.commands.push((now, format!(r#"{{"command": "abort", "target": "{whom}"}}"#)));
                }
                Kind::Command => {
                    let seconds = 0..fault.for_s.unwrap_or(1.0).min(MAX_REPEATS) as u32;
                    self.commands
                        .extend(seconds.filter_map(|second| Some((now + f64::from(second), fault.json.clone()?))));
                }
                Kind::DeckClosed => {
                    self.commands.extend(
                        [(now, "close_deck"), (until, "open_deck")]
                            .map(|(at, what)| (at, format!(r#"{{"command": "{what}"}}"#))),
                    );
                }
                _ => victims.iter().for_each(|id| self.afflict(&fault, &mut vehicles[id.index()], until, restarted)),
            }
            let details = [(fault.by_m, " by ", " m"), (fault.to_pct, " to ", "%"), (fault.for_s, " for ", " s")];
            let details: String = details
                .iter()
                .filter_map(|(value, before, unit)| Some(format!("{before}{}{unit}", (*value)?)))
                .collect();
            let action = fault.action.map(|action| format!(" {action:?}").to_lowercase());
            let which = fault.index.map(|index| format!(" {index}")).or(action).unwrap_or_default();
            news.push(format!("{}{which} strikes {whom}{details}", fault.kind.name()));
        }
        news
    }

    fn afflict(&mut self, fault: &Fault, vehicle: &mut Vehicle, until: Time, restarted: Time) {
        let (faults, to_pct) = (&mut vehicle.faults, fault.to_pct.unwrap_or(0.0));
        let extend = |end: &mut Time| *end = end.max(until);
        faults.unsound |=
            matches!(fault.kind, Kind::Dead | Kind::Leak | Kind::Battery | Kind::Thruster | Kind::SensorOutage);
        match fault.kind {
            Kind::Dead => faults.dead = true,
            Kind::AcousticOutage => extend(&mut faults.acoustic_out),
            Kind::RadioOutage => extend(&mut faults.radio_out),
            Kind::GpsOutage => extend(&mut faults.gps_out),
            Kind::Leak => extend(&mut faults.leak),
            Kind::SensorOutage => {
                fault.sensor.into_iter().for_each(|sensor| extend(&mut faults.sensor_out[sensor as usize]))
            }
            Kind::GpsJump => {
                let direction = along(self.rng.random_range(0.0..std::f64::consts::TAU));
                faults.gps_jumps.push((until, direction * fault.by_m.unwrap_or(0.0)));
            }
            Kind::Battery => (vehicle.battery_pct, faults.drained) = (vehicle.battery_pct.min(to_pct), true),
            Kind::Thruster => {
                let index = fault.index.unwrap_or(0) as usize;
                if let Some(health) = vehicle.body.health.get_mut(index) {
                    *health = to_pct / 100.0;
                    faults.weak_thrusters.push((until, index));
                }
            }
            Kind::AgentRestart => faults.agent_out = faults.agent_out.max(restarted),
            Kind::AgentStop => (faults.terminated, faults.stopped_until) = (true, Some(restarted)),
            Kind::AutopilotOutage => faults.of_autopilot.push((AutopilotFault::Outage, until)),
            Kind::AutopilotRestart => faults.of_autopilot.push((AutopilotFault::Restart, until)),
            Kind::GroundStation => {
                faults.of_autopilot.extend(fault.action.map(|action| (AutopilotFault::Station(action), until)))
            }
            Kind::CoordinatorRestart | Kind::Abort | Kind::DeckClosed | Kind::Command => {}
        }
    }
}

fn victims(fault: &Fault, mission: &Mission, vehicles: &[Vehicle]) -> Option<Vec<VehicleId>> {
    let target = fault.target.as_deref().unwrap_or("all");
    if target == "all" || fault.kind.strikes_the_ship() {
        return Some(mission.ids().collect());
    }
    let holds_role = |id: &VehicleId| {
        let vehicle = &vehicles[id.index()];
        vehicle.has_power()
            && vehicle.place != Place::Recovered
            && vehicle.belief.as_ref().is_some_and(|belief| belief.role == target)
    };
    let holder = || mission.ids().filter(holds_role).min_by_key(|&id| mission.name_of(id));
    mission.find(target).or_else(holder).map(|id| vec![id])
}
