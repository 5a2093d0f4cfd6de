//! The vehicle's health as its sensors tell it, and the self-test before launch.

use shoal_protocol::mission::Mission;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::seabed::{Seabed, altitude_m};
use crate::io::Sensors;

/// A tether whose pull is not reported for this long is gone.
const TETHER_FRESH_S: f64 = 1.5;
/// On deck, a fix older than this fails the self-test.
const GPS_FRESH_S: f64 = 5.0;
/// Beyond the reserve: with less, a vehicle would be turned back as soon as it had left.
const LAUNCH_CHARGE_PCT: f64 = 5.0;
/// A vehicle on deck lies within this many clearances of the ship's position.
const DECK_CLEARANCES: f64 = 2.0;

#[derive(Default)]
pub(crate) struct Vitals {
    pub(crate) leak: bool,
    pub(crate) piloted: bool,
    unfit: Option<String>,
    pub(crate) waiting: Option<String>,
    pub(crate) battery_pct: Option<f64>,
    pub(crate) seabed: Seabed,
    /// In this very sample.
    pub(crate) tracer: Option<f64>,
    /// The tether's pull, and when it was last read.
    tether: Option<(f64, Time)>,
    began: Option<Time>,
    attitude: Option<Time>,
    depth: Option<Time>,
    /// A vehicle that never had a log reckons its speed from its model, and has none to lose.
    speed: Option<Time>,
    gps: Option<Time>,
}

impl Vitals {
    pub(crate) fn sample(&mut self, now: Time, sensors: &Sensors, dives: bool) {
        self.began.get_or_insert(now);
        (self.leak, self.piloted, self.unfit) = (sensors.leak, sensors.piloted, sensors.unfit.clone());
        self.waiting.clone_from(&sensors.waiting);
        self.battery_pct = sensors.battery_pct.or(self.battery_pct);
        let by_beams =
            sensors.beams_m.zip(sensors.attitude).and_then(|(beams, [roll, pitch, _])| altitude_m(beams, roll, pitch));
        self.tether = sensors
            .tether_n
            .map(|pull_n| (pull_n, now))
            .or(self.tether)
            .filter(|(_, read)| now - *read < TETHER_FRESH_S);
        self.tracer = sensors.water.map(|water| water.tracer);
        self.seabed
            .sample(sensors.depth_m.zip(by_beams.or(sensors.altitude_m)).map(|(depth, altitude)| depth + altitude));
        for (heard, present) in [
            (&mut self.attitude, sensors.attitude.is_some()),
            (&mut self.depth, sensors.depth_m.is_some() || !dives),
            (&mut self.speed, sensors.water_speed_mps.is_some() || sensors.dvl.is_some()),
            (&mut self.gps, sensors.gps.is_some()),
        ] {
            *heard = if present { Some(now) } else { *heard };
        }
    }

    pub(crate) fn tether_n(&self) -> Option<f64> {
        self.tether.map(|(pull_n, _)| pull_n)
    }

    /// A sensor that it cannot steer without, if one has been silent for longer than `limit_s`.
    pub(crate) fn blind(&self, now: Time, limit_s: f64) -> Option<&'static str> {
        let stale = |heard: Option<Time>| heard.or(self.began).is_some_and(|time| now - time > limit_s);
        [("compass", self.attitude), ("depth sensor", self.depth)]
            .into_iter()
            .find(|(_, heard)| stale(*heard))
            .map(|(name, _)| name)
    }

    pub(super) fn silent(&self, now: Time, limit_s: f64) -> Option<&'static str> {
        self.blind(now, limit_s).or(self.speed.filter(|time| now - *time > limit_s).map(|_| "speed log"))
    }

    /// Why the vehicle must stay aboard, if it must. `off_ship` is its position less the ship's.
    pub(crate) fn self_test(&self, now: Time, mission: &Mission, off_ship: Option<Vec2>) -> Option<String> {
        let min_pct = mission.safety.battery_reserve_pct + LAUNCH_CHARGE_PCT;
        let off_m = off_ship.filter(|_| self.gps.is_some_and(|time| now - time < GPS_FRESH_S)).map(|off| off.norm());
        match (self.silent(now, mission.safety.stale_sensors_s), self.battery_pct, off_m) {
            _ if self.leak => Some("water in the hull".to_owned()),
            _ if self.unfit.is_some() => self.unfit.clone(),
            _ if self.piloted => Some("a pilot has it. Disarm it, or give it `resume`".to_owned()),
            (Some(sensor), ..) => Some(format!("the {sensor} is silent")),
            (_, None, _) => Some("the battery does not report its charge (on ArduPilot, set BATT_CAPACITY)".to_owned()),
            (_, Some(charge), _) if charge < min_pct => {
                Some(format!("the battery is under the {min_pct}% that a launch takes"))
            }
            (.., None) => Some("no GPS fix".to_owned()),
            (.., Some(off_m)) if off_m > DECK_CLEARANCES * mission.ship.clearance_m => {
                Some("its GPS does not put it on the ship; see the ship's position".to_owned())
            }
            _ => None,
        }
    }
}
