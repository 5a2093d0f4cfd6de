//! Turns what an autopilot and its neighbours say of the water into channels.

use mavlink::dialects::ardupilotmega::MavMessage;
use shoal_protocol::time::Time;

use super::firmware::Firmware;
use super::telemetry::echo_m;
use crate::drivers::MAX_SAMPLES;

const TEMPERATURE: &str = "water_temperature_c";
const ECHO_SOUNDER: &str = "echo_sounder_m";
/// The depth sensor's own thermometer is read this often, and only when a proper one has been silent for the time after.
const GAUGE_PERIOD_S: f64 = 0.99;
const THERMOMETER_LIFE_S: f64 = 10.0;

pub(super) struct Channels {
    samples: Vec<(String, f64)>,
    /// When the depth sensor's temperature may next be taken.
    gauge_due: Time,
}

impl Channels {
    pub(super) fn new() -> Self {
        Self { samples: Vec::new(), gauge_due: Time::LONG_AGO }
    }

    /// A message from any component of the vehicle.
    pub(super) fn hear(&mut self, now: Time, firmware: Firmware, message: &MavMessage) {
        let is_gauge_due = now >= self.gauge_due;
        let mut temperature = |celsius: f64, rest_s: f64| {
            self.gauge_due = now + rest_s;
            Some((TEMPERATURE, celsius))
        };
        let is_sub = firmware == Firmware::Sub;
        let sample = match message {
            MavMessage::NAMED_VALUE_FLOAT(it) => it.name.to_str().ok().map(|name| (name, as_written(it.value))),
            MavMessage::DISTANCE_SENSOR(it) => echo_m(it).map(|range_m| (ECHO_SOUNDER, range_m)),
            // On a boat these two are barometers, in the air.
            MavMessage::SCALED_PRESSURE3(it) if is_sub => {
                temperature(f64::from(it.temperature) / 100.0, THERMOMETER_LIFE_S)
            }
            MavMessage::SCALED_PRESSURE2(it) if is_sub && is_gauge_due => {
                temperature(f64::from(it.temperature) / 100.0, GAUGE_PERIOD_S)
            }
            // A sounder with no thermometer says 0.
            MavMessage::WATER_DEPTH(it) if it.temperature != 0.0 => {
                temperature(as_written(it.temperature), THERMOMETER_LIFE_S)
            }
            _ => None,
        };
        let is_named = |name: &str| !name.is_empty() && !name.contains(char::is_control);
        if let Some((name, value)) = sample.filter(|(name, _)| is_named(name) && self.samples.len() < MAX_SAMPLES) {
            self.samples.push((name.to_owned(), value));
        }
    }

    pub(super) fn take(&mut self) -> Vec<(String, f64)> {
        std::mem::take(&mut self.samples)
    }
}

/// By its shortest decimals, so that 3.2 does not become 3.200000047.
fn as_written(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(f64::NAN)
}
