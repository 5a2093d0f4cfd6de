//! Gathers the autopilot's telemetry into samples, and notices when a stream slows.

use mavlink::dialects::ardupilotmega::{
    ATTITUDE_DATA, DISTANCE_SENSOR_DATA, EKF_STATUS_REPORT_DATA, EkfStatusFlags, GLOBAL_POSITION_INT_DATA,
    GPS_RAW_INT_DATA, GpsFixType, HEARTBEAT_DATA, LOCAL_POSITION_NED_DATA, MavMessage, MavSensorOrientation,
    MavSysStatusSensor, SCALED_PRESSURE2_DATA, SCALED_PRESSURE3_DATA, SYS_STATUS_DATA, VISION_POSITION_DELTA_DATA,
    WATER_DEPTH_DATA,
};
use mavlink::{Message, MessageData};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::plane::{Vec2, along, starboard_of};
use shoal_protocol::time::Time;

use super::firmware::Firmware;
use super::steering::is_own_feed;
use crate::io::{Dvl, GpsFix, Sensors};

const DOWNWARD: MavSensorOrientation = MavSensorOrientation::MAV_SENSOR_ROTATION_PITCH_270;
const ATTITUDE_HZ: f32 = 10.0;
/// Each message's ID, the rate requested, and the lowest acceptable rate, in Hz. The lowest is zero where the sensor
/// may not be fitted.
const STREAMS: [(u32, f32, f64); 11] = [
    // So that a pilot's takeover is seen within a sample.
    (HEARTBEAT_DATA::ID, 5.0, 2.0),
    (ATTITUDE_DATA::ID, ATTITUDE_HZ, 4.0),
    (GLOBAL_POSITION_INT_DATA::ID, 5.0, 2.0),
    (GPS_RAW_INT_DATA::ID, 5.0, 2.0),
    (SYS_STATUS_DATA::ID, 1.0, 0.5),
    (EKF_STATUS_REPORT_DATA::ID, 1.0, 0.0),
    (DISTANCE_SENSOR_DATA::ID, 2.0, 0.0),
    (WATER_DEPTH_DATA::ID, 1.0, 0.0),
    (SCALED_PRESSURE3_DATA::ID, 1.0, 0.0),
    (LOCAL_POSITION_NED_DATA::ID, 2.0, 0.0),
    (SCALED_PRESSURE2_DATA::ID, 10.0, 4.0),
];
/// A boat uses only the first eight streams; the last three are for a submersible.
const BOAT_STREAMS: usize = 8;
const REVIEW_S: f64 = 5.0;
/// The estimator expects a fix a second, whatever rate the receiver has.
const GPS_PERIOD_S: f64 = 0.9;
/// A receiver's stated accuracy is multiplied by this. It comes from the receiver's own residuals, which do not show
/// errors that last for minutes.
const STATED_ACCURACY_MARGIN: f64 = 1.5;
/// The position error per unit of HDOP, for a receiver that states no accuracy.
const GPS_RANGE_SD_M: f64 = 1.5;
/// The receiver's latency, where no parameter gives it. ArduPilot assumes this value for a u-blox M8.
const RECEIVER_DELAY_S: f64 = 0.12;
/// The uncertainty of the receiver's and the link's latency. Under way, it is most of the error of an RTK fix.
const FIX_TIME_SD_S: f64 = 0.1;
/// An older fix is one that the autopilot is only repeating.
const MAX_FIX_AGE_S: f64 = 1.5;
/// A DVL's last velocity is reused for this long between its messages.
const DVL_FRESH_S: f64 = 1.0;
/// Out of 100. Water Linked's driver gives this for a velocity that is good to 0.1 m/s.
const MIN_DVL_CONFIDENCE: f32 = 75.0;

pub(super) struct Telemetry {
    firmware: Firmware,
    sample: Sensors,
    pub(super) heading: f64,
    /// The autopilot's uptime, from its latest `ATTITUDE` or `SYSTEM_TIME`.
    uptime_s: Option<f64>,
    /// The latest fix, and the autopilot's uptime when it received it.
    gps: Option<(GpsFix, f64)>,
    fixed: Time,
    /// The receiver's own velocity. The autopilot's will not do: it is blended from the fixes, so it shares their
    /// error.
    doppler: Option<(Time, Vec2)>,
    /// The DVL's velocity over the seabed, forward and to starboard. Once a DVL has reported, a gap in its reports
    /// means loss of bottom lock.
    dvl: Option<(Time, [f64; 2])>,
    /// Whether the autopilot's estimator has a position, and whether its arming checks pass.
    pub(super) has_position: Option<bool>,
    pub(super) can_arm: Option<bool>,
    counts: [u32; STREAMS.len()],
    reviewed: Time,
}

impl Telemetry {
    pub(super) fn new(firmware: Firmware) -> Self {
        Self {
            firmware,
            sample: Sensors::default(),
            heading: 0.0,
            uptime_s: None,
            gps: None,
            fixed: Time::LONG_AGO,
            doppler: None,
            dvl: None,
            has_position: None,
            can_arm: None,
            counts: [0; STREAMS.len()],
            reviewed: Time::LONG_AGO,
        }
    }

    /// Whether this message shows that the autopilot has rebooted. It then has to be asked for its streams again.
    pub(super) fn shows_reboot(&mut self, message: &MavMessage) -> bool {
        let time_boot_ms = match message {
            MavMessage::ATTITUDE(it) => it.time_boot_ms,
            MavMessage::SYSTEM_TIME(it) => it.time_boot_ms,
            _ => return false,
        };
        let uptime_s = f64::from(time_boot_ms) / 1e3;
        let rebooted = self.uptime_s.replace(uptime_s).is_some_and(|before_s| uptime_s < before_s - 1.0);
        if rebooted {
            *self = Self { dvl: self.dvl, ..Self::new(self.firmware) };
        }
        rebooted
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
            MavMessage::GLOBAL_POSITION_INT(_) if self.firmware == Firmware::Rover => {
                let (ahead, fresh) =
                    (along(self.heading), self.doppler.filter(|(heard, _)| now - *heard < MAX_FIX_AGE_S));
                let speeds = |(_, velocity): (Time, Vec2)| [velocity.dot(&ahead), velocity.dot(&starboard_of(ahead))];
                self.sample.dvl = Some(Dvl { over_ground_mps: fresh.map(speeds), through_water_mps: None });
                self.sample.depth_m = Some(0.0);
            }
            MavMessage::GPS_RAW_INT(it) => {
                self.gps = fix_in(it).map(|fix| (fix, it.time_usec as f64 / 1e6));
                self.doppler = self.gps.and(velocity_in(it)).map(|velocity| (now, velocity));
            }
            MavMessage::SYS_STATUS(it) => {
                let checks = MavSysStatusSensor::MAV_SYS_STATUS_PREARM_CHECK;
                self.can_arm = (it.onboard_control_sensors_enabled.contains(checks))
                    .then(|| it.onboard_control_sensors_health.contains(checks));
            }
            MavMessage::EKF_STATUS_REPORT(it) => {
                self.has_position = Some(it.flags.contains(EkfStatusFlags::EKF_POS_HORIZ_ABS));
            }
            MavMessage::DISTANCE_SENSOR(it) if it.orientation == DOWNWARD => self.sample.altitude_m = echo_m(it),
            _ => {}
        }
    }

    /// Takes a DVL's report to the autopilot: the distance moved along the body's axes since its last report.
    pub(super) fn hear_dvl(&mut self, now: Time, report: &VISION_POSITION_DELTA_DATA) {
        let elapsed_s = report.time_delta_usec as f64 / 1e6;
        if report.confidence >= MIN_DVL_CONFIDENCE && (0.01..DVL_FRESH_S).contains(&elapsed_s) {
            self.dvl = Some((now, [0, 1].map(|axis| f64::from(report.position_delta[axis]) / elapsed_s)));
        }
    }

    pub(super) fn has_dvl(&self) -> bool {
        self.dvl.is_some()
    }

    /// The readings since the last call. `receiver_delay_s` is the GPS's latency, if a parameter gives it.
    pub(super) fn take(&mut self, now: Time, receiver_delay_s: Option<f64>) -> Sensors {
        if let Some((fix, received_s)) = self.gps.take_if(|_| now - self.fixed >= GPS_PERIOD_S) {
            // On average the latest attitude is half its period old. A timestamp that is not an uptime is ignored.
            let present_s = self.uptime_s.map(|uptime_s| uptime_s + 0.5 / f64::from(ATTITUDE_HZ));
            let waited_s = present_s.filter(|_| received_s > 0.0).map_or(0.0, |now_s| (now_s - received_s).max(0.0));
            if waited_s < MAX_FIX_AGE_S {
                let age_s = waited_s + receiver_delay_s.unwrap_or(RECEIVER_DELAY_S);
                (self.sample.gps, self.fixed) = (Some(GpsFix { age_s, ..fix }), now);
            }
        }
        if let Some((heard, speeds)) = self.dvl.filter(|_| self.firmware == Firmware::Sub) {
            let over_ground_mps = (now - heard < DVL_FRESH_S).then_some(speeds);
            self.sample.dvl = Some(Dvl { over_ground_mps, through_water_mps: None });
        }
        std::mem::take(&mut self.sample)
    }

    /// The messages and rates that are due to be asked for. Another ground station can overwrite them at any time.
    pub(super) fn due_requests(&mut self, now: Time) -> Vec<(u32, f32)> {
        let elapsed_s = now - self.reviewed;
        if elapsed_s < REVIEW_S {
            return Vec::new();
        }
        self.reviewed = now;
        let counts = std::mem::take(&mut self.counts);
        let streams = if self.firmware == Firmware::Sub { &STREAMS[..] } else { &STREAMS[..BOAT_STREAMS] };
        let slow = streams.iter().zip(counts).any(|((.., min_hz), count)| f64::from(count) < min_hz * elapsed_s);
        streams.iter().filter(|_| slow).map(|&(id, hz, _)| (id, hz)).collect()
    }

    /// After a break in the link the autopilot may have rebooted, and forgotten its streams.
    pub(super) fn ask_again(&mut self) {
        self.reviewed = Time::LONG_AGO;
    }
}

/// The range to the seabed, if this is a downward sounder's and it has one.
pub(super) fn echo_m(it: &DISTANCE_SENSOR_DATA) -> Option<f64> {
    let in_range = it.min_distance < it.current_distance && it.current_distance < it.max_distance;
    (it.orientation == DOWNWARD && in_range).then(|| f64::from(it.current_distance) / 100.0)
}

/// ArduPilot rounds the speed down to a whole cm/s.
fn velocity_in(gps: &GPS_RAW_INT_DATA) -> Option<Vec2> {
    let (speed_mps, course_deg) = ((f64::from(gps.vel) + 0.5) / 100.0, f64::from(gps.cog) / 100.0);
    (gps.vel != u16::MAX && gps.cog != u16::MAX).then(|| along(course_deg.to_radians()) * speed_mps)
}

fn fix_in(gps: &GPS_RAW_INT_DATA) -> Option<GpsFix> {
    let (stated_m, hdop) = (f64::from(gps.h_acc) / 1000.0, f64::from(gps.eph) / 100.0);
    let own_sd_m =
        if stated_m > 0.0 { STATED_ACCURACY_MARGIN * stated_m } else { GPS_RANGE_SD_M * hdop.clamp(1.0, 10.0) };
    let speed_mps = velocity_in(gps).map_or(0.0, |velocity| velocity.norm());
    (gps.fix_type as u8 >= GpsFixType::GPS_FIX_TYPE_3D_FIX as u8 && !is_own_feed(gps)).then(|| GpsFix {
        place: LatLon { lat: f64::from(gps.lat) / 1e7, lon: f64::from(gps.lon) / 1e7 },
        sd_m: own_sd_m.hypot(speed_mps * FIX_TIME_SD_S),
        age_s: 0.0,
    })
}
