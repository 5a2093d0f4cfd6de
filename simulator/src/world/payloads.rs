//! The users' simulated instruments and programs.

use std::collections::VecDeque;

use rand_chacha::ChaCha8Rng;
use shoal_files::payload::Request;
use shoal_protocol::mission::VehicleId;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::faults::Faults;
use super::noise::normal;
use crate::scenario::{Field, Scenario};

pub(super) struct Payloads {
    /// Where each vehicle has lately been in the water, and how deep, for instruments that lag.
    tracks: Vec<VecDeque<(Time, Vec2, f64)>>,
    /// For each vehicle, its scripted lines that have yet to be written.
    unwritten: Vec<Vec<usize>>,
    rng: ChaCha8Rng,
}

impl Payloads {
    pub(super) fn new(Scenario { mission, sim, .. }: &Scenario, rng: ChaCha8Rng) -> Self {
        let lines_of =
            |id| (0..sim.payload.len()).filter(|&index| sim.payload[index].vehicle == mission.name_of(id)).collect();
        Self {
            tracks: vec![VecDeque::new(); mission.vehicles.len()],
            unwritten: mission.ids().map(lines_of).collect(),
            rng,
        }
    }

    /// Due once a second for a vehicle in the water. An instrument reads nothing until its lag has passed.
    pub(super) fn read(
        &mut self,
        Scenario { mission, sim, .. }: &Scenario,
        id: VehicleId,
        position: Vec2,
        depth_m: f64,
        now: Time,
    ) -> Vec<(String, f64)> {
        let Some(longest_s) = sim.field.iter().map(|field| field.lag_s(mission)).reduce(f64::max) else {
            return Vec::new();
        };
        let track = &mut self.tracks[id.index()];
        track.push_back((now, position, depth_m));
        while track.get(1).is_some_and(|(time, ..)| now - *time > longest_s) {
            track.pop_front();
        }
        let read = |field: &Field| {
            let time = now - field.lag_s(mission);
            let index = track.partition_point(|(known, ..)| *known <= time).checked_sub(1)?;
            let (from, to) = (track[index], track[(index + 1).min(track.len() - 1)]);
            let share = (time - from.0) / (to.0 - from.0).max(1e-9);
            let (position, depth_m) = (from.1.lerp(&to.1, share), from.2 + (to.2 - from.2) * share);
            let leak = if field.leak { sim.water.tracer_at(mission, position, depth_m) } else { 0.0 };
            Some((field.channel.clone(), field.at(position, depth_m) + leak + normal(&mut self.rng, field.noise_sd)))
        };
        sim.field.iter().filter_map(read).collect()
    }

    /// What a vehicle's program asks now. It is asked only while its agent runs, so a line waits out a restart.
    pub(super) fn take_due(&mut self, scenario: &Scenario, faults: &Faults, id: VehicleId, now: Time) -> Vec<Request> {
        let scripts = &scenario.sim.payload;
        let is_due = |index: &mut usize| {
            faults.time_of(scripts[*index].after).is_some_and(|from| now - from >= scripts[*index].at_s)
        };
        self.unwritten[id.index()].extract_if(.., is_due).flat_map(|index| scripts[index].requests.clone()).collect()
    }
}
