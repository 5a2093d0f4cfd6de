//! The autopilot's parameters that Shoal depends on, and what its failsafes will do. Shoal reads them and sets none.

use std::collections::BTreeMap;

use shoal_protocol::time::Time;

use super::firmware::{Firmware, ROVER_HOLD, ROVER_LOITER, ROVER_RTL, ROVER_SMART_RTL};
use crate::drivers::Finding;

/// Parameters of both firmwares. Some have been renamed, and a given release knows only one of the two names.
const COMMON: [&str; 5] = ["SYSID_MYGCS", "MAV_GCS_SYSID", "FS_GCS_ENABLE", "GPS_DELAY_MS", "GPS1_DELAY_MS"];
const OF_ROVER: [&str; 4] = ["WP_SPEED", "FS_ACTION", "FS_GCS_TIMEOUT", "FS_TIMEOUT"];
const OF_SUB: [&str; 5] = ["FS_PILOT_INPUT", "FS_PILOT_TIMEOUT", "FS_LEAK_ENABLE", "LEAK1_PIN", "BARO2_GND_PRESS"];
/// Parameters are requested every `FIRST_PERIOD_S` until the failsafe settings are known, and then every `PERIOD_S` in
/// case somebody changes one.
const FIRST_PERIOD_S: f64 = 0.99;
const PERIOD_S: f64 = 10.0;
/// The value that means "disarm" in `FS_PILOT_INPUT` and in ArduSub's `FS_GCS_ENABLE`.
const SUB_DISARMS: u8 = 2;

pub(super) struct Parameters {
    firmware: Firmware,
    values: BTreeMap<&'static str, f64>,
    asked: Time,
}

impl Parameters {
    pub(super) fn new(firmware: Firmware) -> Self {
        Self { firmware, values: BTreeMap::new(), asked: Time::LONG_AGO }
    }

    fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        let own: &[&str] = if self.firmware == Firmware::Sub { &OF_SUB } else { &OF_ROVER };
        own.iter().copied().chain(COMMON)
    }

    pub(super) fn hear(&mut self, name: &str, value: f32) {
        if let Some(name) = self.names().find(|known| *known == name && value.is_finite()) {
            self.values.insert(name, value.into());
        }
    }

    pub(super) fn due_requests(&mut self, now: Time) -> Vec<&'static str> {
        if now - self.asked < if self.knows_failsafes() { PERIOD_S } else { FIRST_PERIOD_S } {
            return Vec::new();
        }
        self.asked = now;
        self.names().collect()
    }

    pub(super) fn get(&self, name: &str) -> Option<f64> {
        self.values.get(name).copied()
    }

    fn choice(&self, name: &str) -> Option<u8> {
        self.get(name).map(|value| value as u8)
    }

    pub(super) fn knows_failsafes(&self) -> bool {
        let own = if self.firmware == Firmware::Sub { "FS_PILOT_INPUT" } else { "FS_ACTION" };
        self.get(own).and(self.get("FS_GCS_ENABLE")).is_some()
    }

    /// The system ID whose heartbeats and sticks the autopilot accepts.
    pub(super) fn ground_station(&self) -> Option<u8> {
        self.choice("MAV_GCS_SYSID").or(self.choice("SYSID_MYGCS"))
    }

    /// The GPS receiver's latency, if the user has set it.
    pub(super) fn gps_delay_s(&self) -> Option<f64> {
        self.get("GPS1_DELAY_MS")
            .or(self.get("GPS_DELAY_MS"))
            .filter(|ms| (1.0..1000.0).contains(ms))
            .map(|ms| ms / 1e3)
    }

    /// The mode that ArduRover's failsafe selects. Its fallback is HOLD, which cannot be told from a pilot's choice.
    pub(super) fn failsafe_mode(&self) -> Option<u32> {
        match self.choice("FS_ACTION")? {
            1 => Some(ROVER_RTL),
            2 => Some(ROVER_HOLD),
            3 | 4 => Some(ROVER_SMART_RTL),
            6 => Some(ROVER_LOITER),
            _ => None,
        }
    }

    /// Whether ArduSub disarms when it loses Shoal.
    pub(super) fn failsafe_disarms(&self) -> bool {
        ["FS_PILOT_INPUT", "FS_GCS_ENABLE"].iter().any(|name| self.choice(name) == Some(SUB_DISARMS))
    }

    /// Why a leak would not be reported to Shoal. `None` if it would be.
    pub(super) fn leak_is_unreported(&self) -> Option<&'static str> {
        (self.choice("FS_LEAK_ENABLE") == Some(0)).then_some("ArduSub would not report a leak. Set FS_LEAK_ENABLE to 1")
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        match self.firmware {
            _ if !self.knows_failsafes() => vec![("failsafe", Err("its parameters cannot be read".to_owned()))],
            Firmware::Rover => vec![("failsafe", self.rover_failsafe())],
            Firmware::Sub => vec![("failsafe", self.sub_failsafe()), ("failsafe", self.leak_failsafe())],
        }
    }

    fn rover_failsafe(&self) -> Result<String, String> {
        const LOITERS: &str = "if the agent dies it stays armed, and loiters under power";
        const REMEDY: &str = "Set FS_GCS_ENABLE to 1, and FS_ACTION to 2 to drift or 6 to keep its place";
        let after_s = self.get("FS_GCS_TIMEOUT").unwrap_or(0.0) + self.get("FS_TIMEOUT").unwrap_or(0.0);
        let action = self.choice("FS_ACTION").unwrap_or(0);
        let then = |what: &str| {
            format!("{LOITERS}. {after_s} s after the last ground station has gone, it {what} (FS_ACTION {action})")
        };
        match action {
            _ if self.choice("FS_GCS_ENABLE") == Some(0) => Ok(format!("{LOITERS} for good (FS_GCS_ENABLE 0)")),
            0 => Ok(format!("{LOITERS} for good (FS_ACTION 0)")),
            1 => Err(format!("{}. {REMEDY}", then("drives off straight to where it was armed, avoiding nothing"))),
            2 => Ok(then("stops its thrusters and drifts, still armed")),
            3 | 4 => Err(format!("{}. {REMEDY}", then("drives off back along its track, avoiding nothing"))),
            5 => Ok(then("disarms and drifts")),
            6 => Ok(then("goes on loitering under power")),
            _ => Err(format!("{}. {REMEDY}", then("does what this release does not know"))),
        }
    }

    fn sub_failsafe(&self) -> Result<String, String> {
        let after_s = self.get("FS_PILOT_TIMEOUT").unwrap_or(3.0);
        let stays_down = "if the agent dies it stays armed, and may stay at its depth. Set FS_PILOT_INPUT to 2";
        match self.choice("FS_PILOT_INPUT") {
            Some(SUB_DISARMS) => {
                Ok(format!("if the agent dies it disarms after {after_s} s, and floats up (FS_PILOT_INPUT 2)"))
            }
            _ => Err(stays_down.to_owned()),
        }
    }

    fn leak_failsafe(&self) -> Result<String, String> {
        self.leak_is_unreported().map_or(Ok(()), Err)?;
        let action = match self.choice("FS_LEAK_ENABLE") {
            Some(2) => "on a leak it comes straight up, and is left to a pilot (FS_LEAK_ENABLE 2)",
            _ => "on a leak it warns, and Shoal brings it home (FS_LEAK_ENABLE 1)",
        };
        let no_probe = self.get("LEAK1_PIN").is_some_and(|pin| pin < 0.0);
        Ok(format!(
            "{action}{}",
            if no_probe { ". No probe is wired to the autopilot itself (LEAK1_PIN -1)" } else { "" }
        ))
    }
}
