//! Drives any vehicle that uses JSON, one object a line: readings in, commands out.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use shoal_files::payload::read_samples;
use shoal_io::port::text::Lines;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::time::Time;

use super::{Demand, DriverMemory, MAX_SAMPLES, Vehicle};
use crate::io::{Dvl, GpsFix, Sensors, SonarImage, WaterSample};

const FORMAT: u32 = 1;
const SILENT_S: f64 = 3.0;
/// A line that was refused stays a fault for this long, so that a mistake in a slow reading does not flicker.
const COMPLAINT_S: f64 = 10.0;

/// A line from the vehicle: whatever it has newly measured. Any other key must be one of the mission's channels, since
/// it may be a misspelt `leak`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Readings {
    format: Option<u32>,
    heading_deg: Option<f64>,
    pitch_deg: Option<f64>,
    roll_deg: Option<f64>,
    rates_dps: Option<[f64; 3]>,
    depth_m: Option<f64>,
    speed_mps: Option<f64>,
    over_ground_mps: Option<[f64; 2]>,
    through_water_mps: Option<[f64; 2]>,
    gps: Option<Gps>,
    altitude_m: Option<f64>,
    beams_m: Option<[Option<f64>; 4]>,
    pump_pct: Option<f64>,
    water: Option<WaterSample>,
    sonar: Option<Sonar>,
    landmarks: Option<Vec<Landmark>>,
    tether_n: Option<f64>,
    battery_pct: Option<f64>,
    thrust_n: Option<Vec<f64>>,
    leak: Option<bool>,
    wet: Option<bool>,
    pilot: Option<bool>,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    samples: Map<String, Value>,
    #[serde(flatten)]
    others: Map<String, Value>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Gps {
    lat: f64,
    lon: f64,
    sd_m: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Sonar {
    width_deg: f64,
    range_m: f64,
    beams: u16,
    cells: Vec<u8>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Landmark {
    range_m: f64,
    bearing_deg: f64,
}

impl From<&Sensors> for Readings {
    fn from(sensors: &Sensors) -> Self {
        let angle = |axis: usize| sensors.attitude.map(|angles| angles[axis].to_degrees());
        Self {
            format: Some(FORMAT),
            heading_deg: angle(2),
            pitch_deg: angle(1),
            roll_deg: angle(0),
            rates_dps: sensors.rates.map(|rates| rates.map(f64::to_degrees)),
            depth_m: sensors.depth_m,
            speed_mps: sensors.water_speed_mps,
            over_ground_mps: sensors.dvl.and_then(|dvl| dvl.over_ground_mps),
            through_water_mps: sensors.dvl.and_then(|dvl| dvl.through_water_mps),
            gps: sensors.gps.map(|GpsFix { place, sd_m, .. }| Gps { lat: place.lat, lon: place.lon, sd_m }),
            altitude_m: sensors.altitude_m,
            beams_m: sensors.beams_m,
            pump_pct: sensors.pump_pct,
            water: sensors.water,
            sonar: sensors.sonar.clone().map(|SonarImage { width, range_m, beams, cells }| Sonar {
                width_deg: width.to_degrees(),
                range_m,
                beams,
                cells,
            }),
            landmarks: Some(
                sensors
                    .landmarks
                    .iter()
                    .map(|&[range_m, angle]| Landmark { range_m, bearing_deg: angle.to_degrees() })
                    .collect(),
            ),
            tether_n: sensors.tether_n,
            battery_pct: sensors.battery_pct,
            thrust_n: Some(sensors.thrust_n.clone()),
            leak: Some(sensors.leak),
            wet: sensors.wet,
            pilot: Some(sensors.piloted),
            samples: sensors.samples.iter().map(|(name, value)| (name.clone(), (*value).into())).collect(),
            others: Map::new(),
        }
    }
}

#[derive(Default)]
pub(super) struct JsonLines {
    lines: Lines,
    sample: Sensors,
    /// A leak was reported since the last sample, even if a later line cleared it.
    leaked: bool,
    /// Whether the vehicle has sent `leak`, and `pilot`, since the agent started. Until then each keeps its stored
    /// value.
    restated: [bool; 2],
    heard: Option<Time>,
    complaint: Option<(Time, String)>,
    /// The mission's, once it is known.
    channels: Option<Vec<String>>,
}

impl JsonLines {
    pub(super) fn new(memory: &DriverMemory) -> Self {
        Self { sample: Sensors { leak: memory.leak, piloted: memory.piloted, ..Sensors::default() }, ..Self::default() }
    }

    fn read(&mut self, line: &str) -> Result<(), String> {
        let refused = |why: &str| {
            format!(
                "a line from the vehicle was refused: {}",
                why.split(", expected").take(1).flat_map(str::chars).take(80).collect::<String>()
            )
        };
        let mut readings: Readings = serde_json::from_str(line).map_err(|error| refused(&error.to_string()))?;
        if readings.format.is_some_and(|format| format != FORMAT) {
            return Err(format!("this release reads lines of format {FORMAT}"));
        }
        // Until the mission is known, any number may be one of its channels.
        let is_channel =
            |name: &String, value: &Value| self.channels.as_ref().map_or(value.is_number(), |all| all.contains(name));
        if let Some((name, value)) = readings.others.iter().find(|(name, value)| !is_channel(name, value)) {
            let remedy = if value.is_number() {
                ". Put a number of your own in `samples`, or give it a [[channel]]"
            } else {
                ""
            };
            return Err(refused(&format!("unknown field `{name}`")) + remedy);
        }
        let mut samples = std::mem::take(&mut readings.samples);
        samples.append(&mut readings.others);
        self.take(readings);
        self.sample
            .samples
            .extend(read_samples(samples).map_err(|why| format!("samples from the vehicle were refused: {why}"))?);
        self.sample.samples.truncate(MAX_SAMPLES);
        Ok(())
    }

    fn take(&mut self, new: Readings) {
        self.restated = [self.restated[0] || new.leak.is_some(), self.restated[1] || new.pilot.is_some()];
        let sample = &mut self.sample;
        let tilt = |degrees: Option<f64>| degrees.unwrap_or(0.0).to_radians();
        let attitude = new.heading_deg.map(|it| [tilt(new.roll_deg), tilt(new.pitch_deg), (it % 360.0).to_radians()]);
        sample.attitude = attitude.or(sample.attitude);
        sample.rates = new.rates_dps.map(|rates| rates.map(f64::to_radians)).or(sample.rates);
        sample.depth_m = new.depth_m.or(sample.depth_m);
        sample.water_speed_mps = new.speed_mps.or(sample.water_speed_mps);
        if new.over_ground_mps.or(new.through_water_mps).is_some() {
            sample.dvl = Some(Dvl { over_ground_mps: new.over_ground_mps, through_water_mps: new.through_water_mps });
        }
        sample.gps = new
            .gps
            .map(|Gps { lat, lon, sd_m }| GpsFix { place: LatLon { lat, lon }, sd_m, age_s: 0.0 })
            .or(sample.gps);
        sample.altitude_m = new.altitude_m.or(sample.altitude_m);
        sample.beams_m = new.beams_m.or(sample.beams_m);
        sample.pump_pct = new.pump_pct.or(sample.pump_pct);
        sample.water = new.water.or(sample.water);
        if let Some(Sonar { width_deg, range_m, beams, cells }) = new.sonar {
            sample.sonar = Some(SonarImage { width: width_deg.to_radians(), range_m, beams, cells });
        }
        if let Some(seen) = new.landmarks.filter(|seen| !seen.is_empty()) {
            sample.landmarks = seen.iter().map(|one| [one.range_m, one.bearing_deg.to_radians()]).collect();
        }
        sample.tether_n = new.tether_n.or(sample.tether_n);
        sample.battery_pct = new.battery_pct.or(sample.battery_pct);
        sample.thrust_n = new.thrust_n.unwrap_or(std::mem::take(&mut sample.thrust_n));
        sample.leak = new.leak.unwrap_or(sample.leak);
        sample.wet = new.wet.or(sample.wet);
        sample.piloted = new.pilot.unwrap_or(sample.piloted);
        self.leaked |= sample.leak;
    }
}

impl Vehicle for JsonLines {
    fn receive(&mut self, now: Time, bytes: &[u8]) {
        for line in self.lines.add(bytes) {
            self.heard = Some(now);
            if let Err(why) = self.read(&line) {
                self.complaint = Some((now, why));
            }
        }
    }

    /// Flags (`leak`, `wet`, `piloted`) hold until they are changed; each measurement is returned once.
    fn sense(&mut self, _: Time) -> Sensors {
        let Sensors { leak, wet, piloted, .. } = self.sample;
        let sample = std::mem::replace(&mut self.sample, Sensors { leak, wet, piloted, ..Sensors::default() });
        Sensors { leak: std::mem::take(&mut self.leaked) || leak, ..sample }
    }

    fn drive(&mut self, now: Time, demand: &Demand) -> Vec<u8> {
        self.channels =
            demand.mission.map(|mission| mission.channels.iter().map(|channel| channel.name.clone()).collect());
        let drive = demand.drive.map(|drive| {
            serde_json::json!({
                "heading_deg": drive.setpoint.heading.to_degrees().rem_euclid(360.0),
                "speed_mps": drive.setpoint.forward_mps,
                "starboard_mps": drive.setpoint.starboard_mps,
                "depth_m": drive.setpoint.depth_m,
                "actuators": drive.actuators,
                "release_tether": drive.release_tether,
            })
        });
        let position = demand.belief.zip(demand.mission).map(|(belief, mission)| {
            let LatLon { lat, lon } = LatLon::from_plane(belief.position, mission.site.origin);
            serde_json::json!({ "lat": lat, "lon": lon, "radius95_m": belief.radius95_m })
        });
        let line = serde_json::json!({ "format": FORMAT, "time_s": now, "drive": drive, "position": position });
        format!("{line}\n").into_bytes()
    }

    fn fault(&self, now: Time, _: &Demand) -> Option<String> {
        match (&self.complaint, self.heard) {
            (Some((at, why)), _) if now - *at < COMPLAINT_S => Some(why.clone()),
            (_, Some(heard)) if now - heard < SILENT_S => None,
            _ => Some("it sends no readings".to_owned()),
        }
    }

    fn describe(&self) -> Option<String> {
        self.heard.map(|_| "JSON lines".to_owned())
    }

    fn memory(&self, _: Time) -> DriverMemory {
        DriverMemory { leak: self.sample.leak, piloted: self.sample.piloted, ..DriverMemory::default() }
    }

    /// A flag that the vehicle has sent since the start stands. One that was only restored from memory may date from
    /// before a power-off, and is cleared.
    fn hand_back(&mut self) {
        self.sample.leak &= self.restated[0];
        self.sample.piloted &= self.restated[1];
    }
}

#[cfg(test)]
mod tests {
    use shoal_protocol::plane::Vec2;

    use super::*;
    use crate::io::{Drive, Setpoint};

    const NOW: Time = Time(0.0);

    #[test]
    fn lines_add_up_to_a_sample_in_which_switches_hold_and_measurements_count_once() {
        let mut vehicle = JsonLines::default();
        vehicle.receive(NOW, b"{\"heading_deg\": 450, \"wet\": true, \"leak\": true}\n{\"depth_m\"");
        vehicle.receive(NOW, b": 2, \"leak\": false}\r\n");
        let (attitude, wet) = (Some([0.0, 0.0, std::f64::consts::FRAC_PI_2]), Some(true));
        assert_eq!(vehicle.sense(NOW), Sensors { attitude, depth_m: Some(2.0), leak: true, wet, ..Sensors::default() });
        assert_eq!(vehicle.sense(NOW), Sensors { wet, ..Sensors::default() });
    }

    #[test]
    fn a_pilot_and_a_leak_outlive_a_restart_until_the_vehicle_or_the_operator_says_otherwise() {
        let mut before = JsonLines::default();
        before.receive(NOW, b"{\"pilot\": true, \"leak\": true}\n");
        let switches = |line: &[u8], hand_back: bool| {
            let mut vehicle = JsonLines::new(&before.memory(NOW));
            vehicle.receive(NOW, line);
            if hand_back {
                vehicle.hand_back();
            }
            vehicle.sense(NOW);
            let Sensors { piloted, leak, .. } = vehicle.sense(NOW);
            (piloted, leak)
        };
        assert_eq!(switches(b"{\"depth_m\": 0}\n", false), (true, true));
        assert_eq!(switches(b"{\"pilot\": false}\n", false), (false, true));
        assert_eq!(switches(b"{\"pilot\": true}\n", true), (true, false));
    }

    #[test]
    fn a_misspelt_key_a_later_format_and_silence_are_each_named() {
        let fault = |line: &[u8], at: f64| {
            let mut vehicle = JsonLines::default();
            vehicle.receive(NOW, line);
            vehicle.fault(Time(at), &Demand::default()).unwrap_or_default()
        };
        assert_eq!(fault(b"{\"leek\": true}\n", 1.0), "a line from the vehicle was refused: unknown field `leek`");
        assert_eq!(fault(b"{\"format\": 2}\n", 1.0), "this release reads lines of format 1");
        assert_eq!([fault(b"{}\n", 1.0), fault(b"{}\n", 4.0)], ["", "it sends no readings"]);
    }

    #[test]
    fn a_number_of_the_users_own_is_a_sample_in_samples_or_as_one_of_the_missions_channels() {
        let mut vehicle = JsonLines { channels: Some(vec!["turbidity_ntu".into()]), ..JsonLines::default() };
        vehicle.receive(NOW, b"{\"depth_m\": 2, \"turbidity_ntu\": 3.5, \"samples\": {\"ph\": 8}}\n");
        assert_eq!(vehicle.sense(NOW).samples, [("ph".into(), 8.0), ("turbidity_ntu".into(), 3.5)]);
        assert_eq!(vehicle.fault(NOW, &Demand::default()), None);
        vehicle.receive(NOW, b"{\"dept_m\": 2}\n");
        assert!(
            vehicle.fault(NOW, &Demand::default()).unwrap().contains("`dept_m`. Put a number of your own in `samples`")
        );
    }

    #[test]
    fn a_heading_of_west_goes_out_as_270_and_a_stop_as_null() {
        let heading = -std::f64::consts::FRAC_PI_2;
        let setpoint =
            Setpoint { heading, forward_mps: 1.0, starboard_mps: 0.0, depth_m: 3.0, ground_mps: Vec2::zeros() };
        let line = |drive| {
            let bytes = JsonLines::default().drive(NOW, &Demand { drive, ..Demand::default() });
            serde_json::from_slice::<serde_json::Value>(&bytes).unwrap()["drive"].clone()
        };
        let drive = Drive { setpoint, actuators: vec![0.5], release_tether: false };
        assert_eq!(line(Some(&drive))["heading_deg"], 270.0);
        assert!(line(None).is_null());
    }
}
