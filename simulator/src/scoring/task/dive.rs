//! How the first profiler's descent and hold went.

use shoal_protocol::mission::{Profile, VehicleId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::{Findings, Mean, Row};
use crate::report::Plot;
use crate::scenario::Scenario;

/// It has left the surface below this, and has arrived within the next of its depth.
const LEFT_M: f64 = 0.1;
const ARRIVED_M: f64 = 1.0;

pub(in crate::scoring) struct Score {
    profile: Profile<Vec2>,
    last: Option<(Time, f64)>,
    left: Option<Time>,
    arrived: Option<Time>,
    /// From leaving the surface to the end of the hold, but the pump's only to the arrival.
    pump_wh: f64,
    thrust_wh: f64,
    fastest_mps: f64,
    overshoot_m: f64,
    hold_error_m: f64,
    idle: Mean,
    lowest_m: f64,
    /// Minutes, and the pump's level.
    levels: Vec<(f64, f64)>,
}

impl Score {
    pub(super) fn new(profile: &Profile<Vec2>) -> Self {
        Self {
            profile: profile.clone(),
            last: None,
            left: None,
            arrived: None,
            pump_wh: 0.0,
            thrust_wh: 0.0,
            fastest_mps: 0.0,
            overshoot_m: 0.0,
            hold_error_m: 0.0,
            idle: Mean::default(),
            lowest_m: f64::INFINITY,
            levels: Vec::new(),
        }
    }

    pub(super) fn second(&mut self, scenario: &Scenario, now: Time, rows: &[Row]) {
        let Some(row) = rows.iter().find(|row| row.vehicle == VehicleId(0)) else { return };
        let (before, was_m) = self.last.replace((now, row.depth_m)).unwrap_or((now, row.depth_m));
        let (hours, seabed_m) = ((now - before) / 3600.0, scenario.sim.water.seabed_m(&scenario.mission, row.position));
        self.levels.push((now.0 / 60.0, row.pump_pct));
        self.lowest_m = self.lowest_m.min(seabed_m - row.depth_m);
        self.fastest_mps = self.fastest_mps.max((row.depth_m - was_m) / (now - before).max(1e-9));
        let target_m = self.profile.depth_m.unwrap_or(seabed_m - self.profile.altitude_m.unwrap_or(0.0));
        self.overshoot_m = self.overshoot_m.max(row.depth_m - target_m);
        match self.arrived {
            None if row.depth_m <= LEFT_M => (self.left, self.pump_wh, self.thrust_wh) = (Some(now), 0.0, 0.0),
            None => {
                (self.pump_wh, self.thrust_wh) =
                    (self.pump_wh + row.pump_w * hours, self.thrust_wh + row.thrust_w * hours);
                self.arrived = ((row.depth_m - target_m).abs() <= ARRIVED_M).then_some(now);
            }
            Some(arrived) if now - arrived <= self.profile.hold_s => {
                self.thrust_wh += row.thrust_w * hours;
                self.hold_error_m = self.hold_error_m.max((row.depth_m - target_m).abs());
                self.idle.add(f64::from(row.pump_w == 0.0));
            }
            Some(_) => {}
        }
    }

    pub(super) fn finish(self) -> Findings {
        let html = Plot::new("Pump", "Its level: higher is more buoyant.", ("minutes", "%")).line(self.levels).html();
        let mut findings = Findings { html, ..Findings::default() };
        findings.figure("descent_s", self.arrived.zip(self.left).map(|(arrived, left)| arrived - left));
        findings.figure("descent_wh", self.arrived.map(|_| self.pump_wh));
        findings.figure("thrusters_wh", self.arrived.map(|_| self.thrust_wh));
        findings.figure("sink_max_mps", Some(self.fastest_mps));
        findings.figure("overshoot_m", Some(self.overshoot_m));
        findings.figure("hold_error_max_m", self.idle.value().map(|_| self.hold_error_m));
        findings.figure("pump_idle", self.idle.value());
        findings.figure("altitude_min_m", Some(self.lowest_m));
        findings
    }
}
