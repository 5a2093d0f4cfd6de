//! Simulates a vehicle's sensor readings from its true state.

use nalgebra::{Rotation3, Vector3};
use rand::Rng;
use shoal_agent::{Dvl, GpsFix, Sensors, WaterSample};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::modem::Ranging;
use shoal_protocol::plane::{Pose, Vec2, along, starboard_of, wrap};
use shoal_protocol::seawater::{Seawater, pressure_dbar};
use shoal_protocol::time::Time;

use super::instruments::Instruments;
use super::noise::normal;
use super::sonar::{Field, sight_feature};
use super::vehicle::Vehicle;
use crate::scenario::{Outfit, Scenario, Sensor};

/// White noise on each sample, typical of small vehicles' instruments.
const COMPASS_SD_DEG: f64 = 0.3;
const TILT_SD_DEG: f64 = 0.1;
/// The share of a wave's roll that a compass fails to compensate. An estimate.
const TILT_IN_COMPASS: f64 = 0.5;
const RATE_SD: f64 = 0.002;
const DEPTH_SD_M: f64 = 0.01;
const LOG_SD_MPS: f64 = 0.02;
const DVL_SD_MPS: f64 = 0.01;
const ALTIMETER_SD_M: f64 = 0.05;
/// As a fraction of the reading.
const THRUST_SD: f64 = 0.03;
/// The DVL's bottom lock and the altimeter reach this far.
const BOTTOM_RANGE_M: f64 = 60.0;
/// From Choyekh (2016): the beams' angle and range, the ranges of false echoes, and the error in the bladder's oil
/// level.
const BEAM_DEG: f64 = 30.0;
const BEAM_RANGE_M: f64 = 38.0;
const FALSE_ECHO_M: std::ops::Range<f64> = 0.4..1.5;
const PUMP_ERROR_PCT: f64 = 0.05;
/// In °C and in mS/cm.
const CTD_SD: f64 = 0.003;
/// The tracer's noise: a constant part, and a fraction of the reading.
const TRACER_SD: (f64, f64) = (0.05, 0.1);
impl Vehicle {
    /// GPS and the battery report on whole seconds only. `common_gps_m` is the error that all receivers share.
    pub(super) fn sense(&mut self, scenario: &Scenario, now: Time, whole_second: bool, common_gps_m: Vec2) -> Sensors {
        let seabed_m = scenario.sim.water.seabed_m(&scenario.mission, self.body.flat());
        let profiler = self.sense_as_profiler(scenario, whole_second, seabed_m);
        let gps = if whole_second { self.gps(scenario, now, common_gps_m) } else { None };
        let (wet, errors) = (self.is_afloat(), &scenario.sim.sensors);
        let working = [Sensor::Compass, Sensor::Depth, Sensor::Speed]
            .map(|sensor| self.faults.sensor_out[sensor as usize] <= now);
        let is_full = errors.instruments == Outfit::Full;
        let has_log = working[2] && (is_full || self.body.model().speed_log);
        let (compass_error, wave_m) = (self.instruments.compass_error(self.body.attitude.z), self.wave_pressure_m());
        let [wave_roll, wave_pitch] = self.wave_tilt();
        let (body, Instruments { clock, speed_scale, rng, .. }) = (&self.body, &mut self.instruments);
        let clock_set = gps.is_some() && scenario.mission.acoustic.ranging == Ranging::OneWay;
        if clock_set {
            (clock.set, clock.offset_s) = (now, 0.0);
        }
        let altitude_m = Some(seabed_m - body.depth_m()).filter(|altitude| wet && *altitude < BOTTOM_RANGE_M);
        let echo_m = altitude_m.map(|altitude| {
            if rng.random_bool(errors.false_echoes) { altitude * rng.random::<f64>() } else { altitude }
        });
        let mut noisy = |value: f64, sd: f64| value + normal(rng, sd);
        let dvl = (errors.dvl && wet).then(|| {
            let (ahead, ground) = (along(body.attitude.z), body.velocity.xy());
            let over_ground = [ground.dot(&ahead) / body.attitude.y.cos(), ground.dot(&starboard_of(ahead))];
            Dvl {
                over_ground_mps: altitude_m.map(|_| over_ground.map(|speed| noisy(speed, DVL_SD_MPS))),
                through_water_mps: Some([body.nu[0], body.nu[1]].map(|speed| noisy(speed * *speed_scale, LOG_SD_MPS))),
            }
        });
        let [roll, pitch] = [body.attitude.x + wave_roll, body.attitude.y + wave_pitch]
            .map(|angle| noisy(angle, TILT_SD_DEG.to_radians()));
        // A glider has a gyro instead of a compass, whose error is added at each turn.
        let compass_sd = if body.model().glide.is_some() { 0.0 } else { COMPASS_SD_DEG.to_radians() };
        let compass = wrap(noisy(body.attitude.z + compass_error + TILT_IN_COMPASS * wave_roll, compass_sd));
        Sensors {
            time: clock.reads(now),
            clock_set,
            attitude: working[0].then_some([roll, pitch, compass]),
            rates: working[0].then_some([3, 4, 5].map(|axis| noisy(body.nu[axis], RATE_SD))),
            depth_m: working[1].then_some(noisy(body.depth_m() + wave_m, DEPTH_SD_M)),
            water_speed_mps: has_log.then_some(noisy(body.nu[0] * *speed_scale, LOG_SD_MPS)),
            dvl: dvl.filter(|_| working[2]),
            gps,
            altitude_m: echo_m.filter(|_| body.bladder.is_none()).map(|echo| noisy(echo, ALTIMETER_SD_M).max(0.0)),
            battery_pct: whole_second.then_some(self.battery_pct),
            leak: self.faults.leak > now,
            wet: is_full.then_some(wet),
            thrust_n: body
                .thrust_n
                .iter()
                .filter(|_| is_full)
                .map(|&thrust| noisy(thrust, THRUST_SD * thrust.abs()))
                .collect(),
            tether_n: self.cable.as_ref().map(|cable| cable.pull.norm()),
            ..profiler
        }
    }

    /// Adds the forward sonar's image, if there is one, and any sighting of the dock's feature.
    pub(crate) fn look_ahead(&mut self, scenario: &Scenario, field: Option<&Field>, now: Time, sensors: &mut Sensors) {
        let (pose, depth_m) = (Pose { position: self.body.flat(), heading: self.body.attitude.z }, self.body.depth_m());
        let (altitude_m, rng) =
            (scenario.sim.water.seabed_m(&scenario.mission, pose.position) - depth_m, &mut self.instruments.rng);
        sensors.sonar = field.map(|field| field.image(pose, altitude_m, now, rng));
        sensors.landmarks = sight_feature(scenario, pose, depth_m, rng);
    }

    /// A profiler's own sensors: the pump's level and, once a second, four altimeter beams and a water sample.
    fn sense_as_profiler(&mut self, scenario: &Scenario, whole_second: bool, seabed_m: f64) -> Sensors {
        let (wet, body, rng) = (self.is_afloat() && whole_second, &self.body, &mut self.instruments.rng);
        let Some(bladder) = &body.bladder else { return Sensors::default() };
        let (water, depth_m) = (&scenario.sim.water, body.depth_m());
        let rotation = Rotation3::from_euler_angles(body.attitude.x, body.attitude.y, 0.0);
        let (lean, upright) = BEAM_DEG.to_radians().sin_cos();
        let beam = |(forward, starboard): (f64, f64)| {
            let slant_m =
                (seabed_m - depth_m) / (rotation * Vector3::new(forward * lean, starboard * lean, upright)).z.max(1e-3);
            let echo_m =
                Some(slant_m * upright + normal(rng, ALTIMETER_SD_M)).filter(|_| slant_m * upright < BEAM_RANGE_M);
            if rng.random_bool(scenario.sim.sensors.false_echoes) {
                Some(rng.random_range(FALSE_ECHO_M))
            } else {
                echo_m
            }
        };
        let beams_m = wet.then(|| [(0.0, -1.0), (0.0, 1.0), (1.0, 0.0), (-1.0, 0.0)].map(beam));
        let sample = wet.then(|| {
            let (temperature_c, salinity) = water.ctd_at(depth_m);
            let pressure_dbar = pressure_dbar(depth_m, scenario.mission.site.origin.lat)?;
            let tracer = water.tracer_at(&scenario.mission, body.flat(), depth_m);
            Some(WaterSample {
                temperature_c: temperature_c + normal(rng, CTD_SD),
                conductivity_ms_cm: Seawater { salinity, temperature_c, pressure_dbar }.conductivity_ms_cm()?
                    + normal(rng, CTD_SD),
                tracer: (tracer + normal(rng, TRACER_SD.0 + TRACER_SD.1 * tracer)).max(0.0),
            })
        });
        let pump_pct = Some(bladder.level_pct + rng.random_range(-PUMP_ERROR_PCT..PUMP_ERROR_PCT));
        Sensors { beams_m, water: sample.flatten(), pump_pct, ..Sensors::default() }
    }

    /// The roll and the pitch that the slope of the waves gives the hull.
    fn wave_tilt(&self) -> [f64; 2] {
        if self.swell.slope == Vec2::zeros() {
            return [0.0; 2];
        }
        let ahead = along(self.body.attitude.z);
        [-self.swell.slope.dot(&starboard_of(ahead)), self.swell.slope.dot(&ahead)]
    }

    fn gps(&mut self, scenario: &Scenario, now: Time, common_m: Vec2) -> Option<GpsFix> {
        let Instruments { gps_error, rng, .. } = &mut self.instruments;
        gps_error.pass_second(rng);
        let jumps: Vec2 = self.faults.gps_jumps.iter().filter(|(until, _)| *until > now).map(|(_, jump)| jump).sum();
        let position = self.body.flat() + gps_error.offset_m + common_m + jumps;
        (self.is_antenna_dry() && self.faults.gps_out <= now).then(|| GpsFix {
            place: LatLon::from_plane(position, scenario.mission.site.origin),
            sd_m: self.instruments.gps_claim_m,
            age_s: 0.0,
        })
    }
}
