//! The emulated autopilot's telemetry, with the quirks that ArduPilot 4.7's has.

use std::collections::BTreeMap;

use mavlink::dialects::ardupilotmega::*;
use mavlink::{Message, MessageData};
use shoal_agent::Sensors;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::plane::{Vec2, bearing};
use shoal_protocol::time::Time;

use super::Truth;
use super::setup::{GRAVITY_MPS2, Setup};

/// Tolerance on a stream's period, since ticks are not exactly spaced on a vehicle's drifting clock.
const SLACK_S: f64 = 0.01;
/// A GPS fix gives the position of one tick ago, and is stamped as having reached the autopilot this long before the
/// sample.
const FIX_WAITED_S: f64 = 0.08;
/// The attitude is stamped this long before the sample.
const ATTITUDE_WAITED_S: f64 = 0.05;

/// The error in GPS velocity, as a fraction of each second's change in the GPS position error.
const VELOCITY_ERROR_SHARE: f64 = 0.2;

pub(super) struct Streams {
    /// By message id: the period, and when it was last sent. Only the heartbeat and `SYSTEM_TIME` are sent without
    /// being requested.
    periods: BTreeMap<u32, (f64, Time)>,
    /// The receiver's error while it has a fix, and where the hull was at the last sample.
    gps_error: Option<Vec2>,
    last_position: Option<Vec2>,
    velocity_error: Vec2,
}

/// The autopilot's state that the telemetry reports, besides the sensor sample.
pub(super) struct Shown {
    pub(super) heartbeat: HEARTBEAT_DATA,
    pub(super) uptime_s: f64,
    pub(super) battery_pct: f64,
    /// As the autopilot measures it, by its own barometer and from its own zero.
    pub(super) altitude_m: Option<f64>,
}

pub(super) fn pressure_pa(setup: &Setup, depth_m: f64) -> f64 {
    setup.air_pa() + setup.density_kg_m3 * GRAVITY_MPS2 * depth_m
}

impl Streams {
    pub(super) fn new() -> Self {
        let periods = BTreeMap::from([HEARTBEAT_DATA::ID, SYSTEM_TIME_DATA::ID].map(|id| (id, (1.0, Time::LONG_AGO))));
        Self { periods, gps_error: None, last_position: None, velocity_error: Vec2::zeros() }
    }

    pub(super) fn set_period(&mut self, id: u32, period_s: f64) {
        self.periods.insert(id, (period_s, Time::LONG_AGO));
    }

    pub(super) fn due(&mut self, setup: &Setup, sensors: &Sensors, truth: Truth, shown: Shown) -> Vec<MavMessage> {
        let mut messages = self.all(setup, sensors, truth, shown);
        messages.retain(|message| {
            let stream = self.periods.get_mut(&message.message_id());
            let due = stream.filter(|(period_s, sent)| sensors.time - *sent >= period_s - SLACK_S);
            due.map(|(_, sent)| *sent = sensors.time).is_some()
        });
        messages
    }

    fn all(&mut self, setup: &Setup, sensors: &Sensors, truth: Truth, shown: Shown) -> Vec<MavMessage> {
        let time_boot_ms = ((shown.uptime_s - ATTITUDE_WAITED_S) * 1e3) as u32;
        let flags = if setup.dives() { EkfStatusFlags::EKF_CONST_POS_MODE } else { EkfStatusFlags::EKF_POS_HORIZ_ABS };
        let battery_remaining = shown.battery_pct as i8;
        let mut messages = vec![
            MavMessage::HEARTBEAT(shown.heartbeat),
            MavMessage::SYSTEM_TIME(SYSTEM_TIME_DATA { time_boot_ms, time_unix_usec: 0 }),
            MavMessage::SYS_STATUS(SYS_STATUS_DATA {
                battery_remaining,
                voltage_battery: 14_800,
                ..Default::default()
            }),
            MavMessage::EKF_STATUS_REPORT(EKF_STATUS_REPORT_DATA { flags, ..Default::default() }),
            MavMessage::GPS_RAW_INT(self.gps(setup, sensors, truth, shown.uptime_s)),
        ];
        messages.extend(sensors.attitude.zip(sensors.rates).map(|(angles, rates)| {
            let ([roll, pitch, yaw], [rollspeed, pitchspeed, yawspeed]) =
                (angles.map(|it| it as f32), rates.map(|it| it as f32));
            MavMessage::ATTITUDE(ATTITUDE_DATA { roll, pitch, yaw, rollspeed, pitchspeed, yawspeed, time_boot_ms })
        }));
        messages.extend(shown.altitude_m.map(|altitude_m| {
            let [vx, vy] = [truth.velocity.x, truth.velocity.y].map(|speed| (speed * 100.0).round() as i16);
            // ArduSub 4.7.0-dev adds home's altitude above the sea to what should be the altitude above home.
            let relative_alt = ((altitude_m + setup.altitude_m) * 1000.0) as i32;
            MavMessage::GLOBAL_POSITION_INT(GLOBAL_POSITION_INT_DATA { relative_alt, vx, vy, ..Default::default() })
        }));
        messages.extend(sensors.depth_m.filter(|_| setup.dives()).map(|depth_m| {
            let press_abs = (pressure_pa(setup, depth_m) / 100.0) as f32;
            MavMessage::SCALED_PRESSURE2(SCALED_PRESSURE2_DATA { press_abs, ..Default::default() })
        }));
        messages.extend(sensors.altitude_m.map(|altitude_m| MavMessage::DISTANCE_SENSOR(echo(altitude_m))));
        messages
    }

    /// The simulator samples GPS once a second, together with the battery, so a battery reading marks a new GPS error.
    fn gps(&mut self, setup: &Setup, sensors: &Sensors, truth: Truth, uptime_s: f64) -> GPS_RAW_INT_DATA {
        if sensors.battery_pct.is_some() {
            let error = sensors.gps.map(|fix| fix.place.to_plane(setup.origin) - truth.position);
            let step = error.zip(std::mem::replace(&mut self.gps_error, error)).map(|(new, old)| new - old);
            self.velocity_error = step.unwrap_or_default().cap_magnitude(1.0) * VELOCITY_ERROR_SHARE;
        }
        let earlier = self.last_position.replace(truth.position).unwrap_or(truth.position);
        let Some(error) = self.gps_error else { return GPS_RAW_INT_DATA::default() };
        let place = LatLon::from_plane(earlier + error, setup.origin);
        let velocity = truth.velocity + self.velocity_error;
        let [lat, lon] = [place.lat, place.lon].map(|degrees| (degrees * 1e7).round() as i32);
        GPS_RAW_INT_DATA {
            time_usec: ((uptime_s - FIX_WAITED_S) * 1e6) as u64,
            fix_type: GpsFixType::GPS_FIX_TYPE_3D_FIX,
            h_acc: ((setup.gps_sd_m * 1000.0) as u32).max(1),
            alt: (setup.altitude_m * 1000.0) as i32,
            satellites_visible: 12,
            vel: (velocity.norm() * 100.0) as u16,
            cog: (bearing(velocity).to_degrees().rem_euclid(360.0) * 100.0) as u16,
            lat,
            lon,
            ..Default::default()
        }
    }
}

/// A downward echo sounder's reading.
pub(super) fn echo(altitude_m: f64) -> DISTANCE_SENSOR_DATA {
    DISTANCE_SENSOR_DATA {
        current_distance: (altitude_m * 100.0) as u16,
        max_distance: 10_000,
        orientation: MavSensorOrientation::MAV_SENSOR_ROTATION_PITCH_270,
        ..Default::default()
    }
}
