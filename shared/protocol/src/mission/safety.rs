//! The limits of the failsafes, and what a vehicle does at each.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Method;
use crate::flaw::{Flaw, within};

/// What a vehicle does when a failsafe trips. The mildest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    /// Log it and carry on.
    Warn,
    /// Surface in clear water, return, and queue for the deck.
    Home,
    /// Surface, and wait there until recalled.
    Surface,
    /// Stop the thrusters and float, until recalled.
    Stop,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Safety {
    pub on_leak: Action,
    /// What must be left after the way home.
    pub battery_reserve_pct: f64,
    pub on_battery: Action,
    /// From a vehicle's launch.
    pub mission_timer_s: f64,
    pub on_mission_timer: Action,
    /// Defaults to 5 m below the slot, and never exceeds the model's rating.
    pub depth_limit_m: Option<f64>,
    pub on_depth_limit: Action,
    pub on_fence: Action,
    /// A vehicle climbs rather than come nearer the seabed than this.
    pub seabed_keep_out_m: f64,
    /// Nearer than this, the failsafe trips.
    pub seabed_danger_m: f64,
    pub on_seabed: Action,
    /// How long a vehicle may fail to gain on its goal.
    pub no_progress_s: f64,
    pub on_no_progress: Action,
    /// A thruster is too weak for the vehicle to keep its slot.
    pub on_thruster: Action,
    /// How long the compass, depth or speed may be silent.
    pub stale_sensors_s: f64,
    pub on_stale_sensors: Action,
    /// The operator's abort.
    pub on_abort: Action,
    /// A diver less sure of its position than this surfaces for a fix.
    pub uncertainty_limit_m: f64,
    /// How long a vehicle that hears nobody drifts before it makes for the ship.
    pub silence_s: f64,
    /// How long a vehicle that has stopped for an obstacle or its tether waits for the operator.
    pub answer_s: f64,
    pub on_unanswered: Action,
    pub obstacle_method: Method,
    /// How far every vehicle keeps from other vessels.
    pub vessel_distance_m: f64,
}

impl Default for Safety {
    fn default() -> Self {
        Self {
            on_leak: Action::Home,
            battery_reserve_pct: 15.0,
            on_battery: Action::Home,
            mission_timer_s: 43_200.0,
            on_mission_timer: Action::Home,
            depth_limit_m: None,
            on_depth_limit: Action::Home,
            on_fence: Action::Home,
            seabed_keep_out_m: 2.0,
            seabed_danger_m: 1.0,
            on_seabed: Action::Home,
            no_progress_s: 600.0,
            on_no_progress: Action::Home,
            on_thruster: Action::Home,
            stale_sensors_s: 5.0,
            on_stale_sensors: Action::Home,
            on_abort: Action::Home,
            uncertainty_limit_m: 15.0,
            silence_s: 600.0,
            answer_s: 120.0,
            on_unanswered: Action::Home,
            obstacle_method: Method::Shoal,
            vessel_distance_m: 50.0,
        }
    }
}

impl Safety {
    /// A diver leaves the surface only with a 95% radius under this, so that it does not have to come straight back.
    pub fn max_diving_radius_m(&self) -> f64 {
        0.85 * self.uncertainty_limit_m
    }

    pub(super) fn check(&self) -> Result<(), Flaw> {
        within("safety.battery_reserve_pct", self.battery_reserve_pct, 0.0, 90.0)?;
        within("safety.mission_timer_s", self.mission_timer_s, 10.0, 1e8)?;
        within("safety.depth_limit_m", self.depth_limit_m.unwrap_or(1.0), 1.0, 11_000.0)?;
        within("safety.seabed_keep_out_m", self.seabed_keep_out_m, 0.5, 200.0)?;
        within("safety.seabed_danger_m", self.seabed_danger_m, 0.0, self.seabed_keep_out_m)?;
        within("safety.no_progress_s", self.no_progress_s, 30.0, 1e6)?;
        within("safety.stale_sensors_s", self.stale_sensors_s, 1.0, 600.0)?;
        within("safety.uncertainty_limit_m", self.uncertainty_limit_m, 3.0, 10_000.0)?;
        within("safety.answer_s", self.answer_s, 5.0, 1e6)?;
        within("safety.silence_s", self.silence_s, 30.0, 1e6)?;
        within("safety.vessel_distance_m", self.vessel_distance_m, 5.0, 500.0)?;
        if self.on_abort == Action::Warn {
            return Err(Flaw::new("safety.on_abort", "an abort must be obeyed. Use home, surface or stop."));
        }
        Ok(())
    }
}
