//! Gathers the autopilot's telemetry into samples, and notices when a stream slows.

use mavlink::dialects::common::{
    ATTITUDE_DATA, DISTANCE_SENSOR_DATA, GLOBAL_POSITION_INT_DATA, GPS_RAW_INT_DATA, GpsFixType, MavMessage,
    MavSensorOrientation, SCALED_PRESSURE2_DATA, SYS_STATUS_DATA,
};
use mavlink::{Message, MessageData};
use shoal_shared::geodesy::LatLon;
use shoal_shared::plane::{Vec2, along, starboard_of};
use shoal_shared::time::Time;

use super::Firmware;
use super::steering::is_own_feed;
use crate::io::{Dvl, GpsFix, Sensors};

/// Each message, the rate asked for, and the least that will do. Those with no least may have no sensor behind them.
const STREAMS: [(u32, f32, f64); 6] = [
    (ATTITUDE_DATA::ID, 10.0, 4.0),
    (GLOBAL_POSITION_INT_DATA::ID, 10.0, 4.0),
    (GPS_RAW_INT_DATA::ID, 1.0, 0.5),
    (SYS_STATUS_DATA::ID, 1.0, 0.5),
    (SCALED_PRESSURE2_DATA::ID, 2.0, 0.0),
    (DISTANCE_SENSOR_DATA::ID, 2.0, 0.0),
];
const REVIEW_S: f64 = 5.0;
/// The estimator expects a fix a second, whatever rate a ground station has asked for.
const GPS_PERIOD_S: f64 = 0.7;
/// Per unit of HDOP, for a receiver that states no accuracy.
const GPS_RANGE_SD_M: f64 = 1.5;
/// A reading that stands in between messages does so for this long.
const FRESH_S: f64 = 2.5;
/// ArduSub repeats its warning every 20 s.
const LEAK_S: f64 = 45.0;
const AIR_HPA: f64 = 1013.25;
const SEA_HPA_PER_M: f64 = 100.5;
/// More than weather and a fresh-water setting can explain.
const HOME_SUNK_M: f64 = 1.5;

pub(super) struct Telemetry {
    firmware: Firmware,
    sample: Sensors,
    pub(super) heading: f64,
    /// How far below the surface the autopilot's home lies, if the water pressure shows that it does.
    home_depth_m: f64,
    below_home_m: Option<(Time, f64)>,
    fixed: Time,
    leaked: Time,
    counts: [u32; STREAMS.len()],
    reviewed: Time,
}

impl Telemetry {
    pub(super) fn new(firmware: Firmware) -> Self {
        Self {
            firmware,
            sample: Sensors::default(),
            heading: 0.0,
            home_depth_m: 0.0,
            below_home_m: None,
            fixed: Time::LONG_AGO,
            leaked: Time::LONG_AGO,
            counts: [0; STREAMS.len()],
            reviewed: Time::LONG_AGO,
        }
    }

    pub(super) fn note_leak(&mut self, now: Time) {
        self.leaked = now;
    }

    /// The altitude that the autopilot must be given to reach a depth.
    pub(super) fn altitude_for(&self, depth_m: f64) -> f64 {
        self.home_depth_m - depth_m
    }

    pub(super) fn hear(&mut self, now: Time, message: &MavMessage) {
        if let Some(stream) = STREAMS.iter().position(|(id, ..)| *id == message.message_id()) {
            self.counts[stream] = self.counts[stream].saturating_add(1);
        }
        match message {
            MavMessage::ATTITUDE(it) if it.yaw.is_finite() => {
                self.heading = it.yaw.into();
                self.sample.attitude = Some([it.roll, it.pitch, it.yaw].map(f64::from));
                self.sample.rates = Some([it.rollspeed, it.pitchspeed, it.yawspeed].map(f64::from));
            }
            MavMessage::GLOBAL_POSITION_INT(position) => self.hear_position(now, position),
            MavMessage::SCALED_PRESSURE2(pressure) => {
                if let Some((_, below_home_m)) = self.below_home_m.filter(|(at, _)| now - *at < FRESH_S) {
                    let sunk_m = (f64::from(pressure.press_abs) - AIR_HPA) / SEA_HPA_PER_M - below_home_m;
                    self.home_depth_m = if sunk_m > HOME_SUNK_M + 0.03 * below_home_m.abs() { sunk_m } else { 0.0 };
                }
            }
            MavMessage::GPS_RAW_INT(gps) if (now - self.fixed).abs() >= GPS_PERIOD_S => {
                let (stated_m, hdop) = (f64::from(gps.h_acc) / 1000.0, f64::from(gps.eph) / 100.0);
                if gps.fix_type as u8 >= GpsFixType::GPS_FIX_TYPE_3D_FIX as u8 && !is_own_feed(gps) {
                    let place = LatLon { lat: f64::from(gps.lat) / 1e7, lon: f64::from(gps.lon) / 1e7 };
                    let sd_m = if stated_m > 0.0 { stated_m } else { GPS_RANGE_SD_M * hdop.clamp(1.0, 10.0) };
                    (self.sample.gps, self.fixed) = (Some(GpsFix { place, sd_m }), now);
                }
            }
            MavMessage::SYS_STATUS(it) if it.battery_remaining >= 0 => {
                self.sample.battery_pct = Some(it.battery_remaining.into());
            }
            MavMessage::DISTANCE_SENSOR(it)
                if it.orientation == MavSensorOrientation::MAV_SENSOR_ROTATION_PITCH_270 =>
            {
                let in_range = it.min_distance < it.current_distance && it.current_distance < it.max_distance;
                self.sample.altitude_m = in_range.then(|| f64::from(it.current_distance) / 100.0);
            }
            _ => {}
        }
    }

    fn hear_position(&mut self, now: Time, position: &GLOBAL_POSITION_INT_DATA) {
        match self.firmware {
            Firmware::Sub => {
                let below_home_m = -f64::from(position.relative_alt) / 1000.0;
                self.below_home_m = Some((now, below_home_m));
                self.sample.depth_m = Some(below_home_m + self.home_depth_m);
            }
            // A boat's velocity is a measurement while its own GPS has a fix. Otherwise it is Shoal's, come back.
            Firmware::Rover => {
                let (velocity, ahead) =
                    (Vec2::new(position.vx.into(), position.vy.into()) / 100.0, along(self.heading));
                let speeds = [velocity.dot(&ahead), velocity.dot(&starboard_of(ahead))];
                let over_ground_mps = (now - self.fixed < FRESH_S).then_some(speeds);
                self.sample.dvl = Some(Dvl { over_ground_mps, through_water_mps: None });
                self.sample.depth_m = Some(0.0);
            }
        }
    }

    /// What has come since the last call.
    pub(super) fn take(&mut self, now: Time) -> Sensors {
        Sensors { leak: now - self.leaked < LEAK_S, ..std::mem::take(&mut self.sample) }
    }

    /// The messages and rates that are due to be asked for. Another ground station can overwrite them at any time.
    pub(super) fn due_requests(&mut self, now: Time) -> Vec<(u32, f32)> {
        let elapsed_s = (now - self.reviewed).abs();
        if elapsed_s < REVIEW_S {
            return Vec::new();
        }
        self.reviewed = now;
        let counts = std::mem::take(&mut self.counts);
        let slow = STREAMS.iter().zip(counts).any(|((.., least_hz), count)| f64::from(count) < least_hz * elapsed_s);
        STREAMS.iter().filter(|_| slow).map(|&(id, hz, _)| (id, hz)).collect()
    }
}
