//! The driver against scripted telemetry. `tests/python/ardupilot.py` holds it to ArduPilot's rules with pymavlink.

use mavlink::dialects::ardupilotmega::*;
use shoal_protocol::plane::Vec2;

use super::*;
use crate::io::{Drive, Handling, Setpoint};

struct Bench {
    driver: Mavlink,
    wire: MavlinkWire,
    kind: MavType,
    now: Time,
    status: MavState,
}

impl Bench {
    fn new(kind: MavType) -> Self {
        let driver = Mavlink::new(DriverMemory::default());
        Self { driver, wire: MavlinkWire::default(), kind, now: Time(0.0), status: MavState::MAV_STATE_ACTIVE }
    }

    fn restart_agent(&mut self, after_s: f64) {
        self.driver = Mavlink::new(self.driver.memory(self.now));
        self.now = self.now + after_s;
    }

    fn parameters(&mut self, values: &[(&str, f32)]) {
        for &(name, param_value) in values {
            self.say(MavMessage::PARAM_VALUE(PARAM_VALUE_DATA {
                param_id: name.into(),
                param_value,
                ..Default::default()
            }));
        }
    }

    fn pressure(&mut self, press_abs: f32) {
        self.say(MavMessage::SCALED_PRESSURE2(SCALED_PRESSURE2_DATA { press_abs, ..Default::default() }));
    }

    /// Delivers a message to the driver a byte at a time, after some noise.
    fn say(&mut self, message: MavMessage) {
        self.wire.write(1, 1, &message);
        b"noise".iter().chain(&self.wire.take_output()).for_each(|byte| self.driver.receive(self.now, &[*byte]));
    }

    fn text(&mut self, text: &str) {
        let severity = MavSeverity::MAV_SEVERITY_CRITICAL;
        self.say(MavMessage::STATUSTEXT(STATUSTEXT_DATA { text: text.into(), severity, ..Default::default() }));
    }

    /// Runs one second with a heartbeat in it, in which the agent wants to go south at 1 m/s, or to stop.
    fn second(&mut self, custom_mode: u32, armed: bool, go: bool) -> Vec<(MavHeader, MavMessage)> {
        self.now = self.now + 1.0;
        let base_mode = if armed { MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED } else { MavModeFlag::empty() };
        let (mavtype, autopilot) = (self.kind, MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA);
        self.say(MavMessage::HEARTBEAT(HEARTBEAT_DATA {
            custom_mode,
            mavtype,
            autopilot,
            base_mode,
            system_status: self.status,
            ..Default::default()
        }));
        let (heading, ground_mps) = (std::f64::consts::PI, Vec2::new(-1.0, 0.0));
        let setpoint = Setpoint { heading, forward_mps: 1.0, starboard_mps: 0.0, depth_m: 5.0, ground_mps };
        let drive =
            Drive { setpoint, actuators: vec![0.125, 0.125, 0.125, 0.125, 0.0, 0.0, 0.0, 0.0], release_tether: false };
        let model = shoal_files::models::built_in("bluerov");
        let handling = go.then_some(Handling::Afloat);
        let demand = Demand { drive: go.then_some(&drive), model: model.as_ref(), handling, ..Demand::default() };
        let bytes = self.driver.drive(self.now, &demand);
        self.wire.read(&bytes)
    }

    /// The set-mode (176) and arm or disarm (400) commands that the driver sends in such a second.
    fn commands(&mut self, mode: u32, armed: bool, go: bool) -> Vec<(u32, f32)> {
        let command = |(_, message)| match message {
            MavMessage::COMMAND_LONG(it) if it.command as u32 == 176 => Some((176, it.param2)),
            MavMessage::COMMAND_LONG(it) if it.command as u32 == 400 => Some((400, it.param1)),
            _ => None,
        };
        self.second(mode, armed, go).into_iter().filter_map(command).collect()
    }

    fn driving(kind: MavType, mode: u32) -> Self {
        let mut bench = Self::new(kind);
        assert_eq!(bench.commands(0, false, false), []);
        bench.pressure(966.0);
        assert_eq!(bench.commands(0, false, true), [(176, mode as f32)]);
        assert_eq!(bench.commands(mode, false, true), [(400, 1.0)]);
        assert_eq!(bench.commands(mode, true, true), []);
        bench
    }

    fn sense(&mut self) -> Sensors {
        self.driver.sense(self.now)
    }
}

fn boat() -> Bench {
    Bench::driving(MavType::MAV_TYPE_SURFACE_BOAT, 15)
}

fn submersible() -> Bench {
    Bench::driving(MavType::MAV_TYPE_SUBMARINE, 2)
}

#[test]
fn a_southbound_boat_is_told_to_go_ahead() {
    let mut bench = boat();
    bench.say(MavMessage::ATTITUDE(ATTITUDE_DATA { yaw: std::f32::consts::PI, ..Default::default() }));
    let target = bench.second(15, true, true).into_iter().find_map(|(_, message)| match message {
        MavMessage::SET_POSITION_TARGET_LOCAL_NED(it) => Some((it.type_mask.bits(), it.vx, it.vy, it.yaw)),
        _ => None,
    });
    assert_eq!(target, Some((2535, 1.0, 0.0, std::f32::consts::PI)));
}

#[test]
fn a_submersible_gets_a_negative_altitude_and_sticks_from_the_ground_stations_system() {
    let messages = submersible().second(2, true, true);
    assert!(messages.iter().all(|(header, _)| header.system_id == 255));
    let figures = messages.into_iter().filter_map(|(_, message)| match message {
        MavMessage::RC_CHANNELS_OVERRIDE(it) => Some([it.chan5_raw.into(), it.chan6_raw.into()]),
        MavMessage::SET_POSITION_TARGET_GLOBAL_INT(it) => Some([it.type_mask.bits().into(), it.alt]),
        _ => None,
    });
    // An eighth of full thrust is a quarter of the stick's 400 µs.
    // The target leads the vehicle down by 1.5 m.
    assert_eq!(figures.collect::<Vec<_>>(), [[1600.0, 1500.0], [3576.0, -1.5]]);
}

#[test]
fn a_pilot_who_changes_mode_or_disarms_keeps_the_vehicle_through_a_restart_until_it_is_handed_back() {
    for (mode, armed, first_command) in [(19, true, (176, 2.0)), (2, false, (400, 1.0)), (4, true, (176, 2.0))] {
        let mut bench = submersible();
        bench.second(mode, armed, true);
        bench.restart_agent(5.0);
        for _ in 0..20 {
            let messages = bench.second(mode, armed, true);
            let steers = |message: &MavMessage| [70, 82, 86].contains(&mavlink::Message::message_id(message));
            assert!(messages.iter().all(|(header, message)| header.system_id != 255 && !steers(message)));
            assert_eq!((bench.commands(mode, armed, true), bench.sense().piloted), (vec![], true));
        }
        bench.driver.hand_back();
        assert_eq!((bench.commands(mode, armed, true), bench.sense().piloted), (vec![first_command], false));
    }
}

#[test]
fn after_a_lapse_only_the_mode_that_the_boats_failsafe_selects_is_undone() {
    use MavState::{MAV_STATE_ACTIVE, MAV_STATE_CRITICAL};
    for (status, mode, armed, is_taken_back) in [
        (MAV_STATE_CRITICAL, 5, true, true),
        (MAV_STATE_ACTIVE, 5, true, false),
        (MAV_STATE_CRITICAL, 4, true, false),
        (MAV_STATE_CRITICAL, 5, false, false),
        (MAV_STATE_ACTIVE, 15, false, false),
    ] {
        for restarts in [false, true] {
            let mut bench = boat();
            if restarts {
                bench.restart_agent(0.0);
            }
            (bench.now, bench.status) = (bench.now + 12.0, status);
            let mut commands = Vec::new();
            for _ in 0..3 {
                commands.extend(bench.commands(mode, armed, true));
                bench.parameters(&[("FS_ACTION", 6.0), ("FS_GCS_ENABLE", 2.0)]);
            }
            let expected = if is_taken_back { vec![(176, 15.0)] } else { vec![] };
            assert_eq!((commands, bench.sense().piloted), (expected, !is_taken_back), "{status:?} {mode} {armed}");
        }
    }
}

#[test]
fn a_submersible_that_its_failsafe_disarmed_is_armed_again_only_out_of_everyones_reach() {
    for (pressure_hpa, is_armed_again) in [(1466.0, true), (970.0, false)] {
        let mut bench = submersible();
        bench.parameters(&[("FS_PILOT_INPUT", 2.0), ("FS_GCS_ENABLE", 2.0)]);
        (bench.now, bench.status) = (bench.now + 5.0, MavState::MAV_STATE_CRITICAL);
        bench.pressure(pressure_hpa);
        let commands: Vec<_> = (0..2).flat_map(|_| bench.commands(2, false, true)).collect();
        assert_eq!(commands, if is_armed_again { vec![(400, 1.0)] } else { vec![] });
    }
}

#[test]
fn the_sticks_are_centred_before_a_pilot_has_them_and_the_failsafe_is_fed_while_ardusub_surfaces() {
    let mut bench = submersible();
    let mut forward_sticks = Vec::new();
    for _ in 0..12 {
        // A step of 0.2 s.
        bench.now = bench.now - 0.8;
        forward_sticks.extend(bench.second(9, true, true).into_iter().filter_map(|(_, message)| match message {
            MavMessage::RC_CHANNELS_OVERRIDE(it) => Some(it.chan5_raw),
            _ => None,
        }));
    }
    assert_eq!(forward_sticks.len(), 12);
    forward_sticks.dedup();
    assert_eq!(forward_sticks, [1500, 0, u16::MAX]);
}

#[test]
fn only_a_vehicle_that_shoal_drove_is_disarmed() {
    let mut bench = boat();
    assert_eq!([bench.commands(15, true, false), bench.commands(15, true, false)], [vec![], vec![(400, 0.0)]]);
    let mut bench = Bench::new(MavType::MAV_TYPE_SUBMARINE);
    assert!((0..10).all(|_| bench.commands(2, true, false).is_empty()));
}

#[test]
fn a_refusal_to_arm_is_reported_in_the_autopilots_words() {
    let mut bench = Bench::new(MavType::MAV_TYPE_SURFACE_BOAT);
    for _ in 0..8 {
        assert_eq!(bench.commands(15, false, true), [(400, 1.0)]);
        bench.text("PreArm: Compass not calibrated");
    }
    assert!(bench.driver.fault(bench.now, &Demand::default()).unwrap().ends_with("PreArm: Compass not calibrated"));
}

#[test]
fn depth_is_from_pressure_whatever_the_altitudes_say() {
    for relative_alt in [-2000, 398_000] {
        let mut bench = submersible();
        // 2 m of sea water.
        bench.pressure(966.0 + 201.2);
        let position = GLOBAL_POSITION_INT_DATA { relative_alt, alt: 90_000, ..Default::default() };
        bench.say(MavMessage::GLOBAL_POSITION_INT(position));
        assert!((bench.sense().depth_m.unwrap() - 2.0).abs() < 0.005);
    }
}

#[test]
fn a_dvls_report_to_the_autopilot_is_a_velocity_while_it_is_confident() {
    let mut bench = submersible();
    for (confidence, over_ground_mps) in [(99.0, Some([0.5, -0.25])), (10.0, None)] {
        bench.now = bench.now + 2.0;
        let (time_delta_usec, position_delta) = (250_000, [0.125, -0.0625, 0.0]);
        let report = VISION_POSITION_DELTA_DATA { time_delta_usec, position_delta, confidence, ..Default::default() };
        bench.wire.write(255, 0, &MavMessage::VISION_POSITION_DELTA(report));
        bench.driver.receive(bench.now, &bench.wire.take_output());
        assert_eq!(bench.sense().dvl.unwrap().over_ground_mps, over_ground_mps);
    }
}

/// A `.tlog` file holds each message as received, preceded by its time in microseconds.
#[test]
#[ignore = "needs SHOAL_FIELD_DATA"]
fn a_real_bluerovs_traffic_is_read() {
    let folder = std::env::var("SHOAL_FIELD_DATA").unwrap();
    let log = std::fs::read(format!("{folder}/vehicle-logs/ardusub_bluerov2.tlog")).unwrap();
    let (mut driver, mut rest, mut samples) = (Mavlink::new(DriverMemory::default()), &log[..], Vec::new());
    let mut now = Time(0.0);
    while let Some((stamp, frame @ [magic, length, flags, ..])) = rest.split_first_chunk() {
        let overhead = if *magic == 0xfe { 8 } else { 12 + 13 * usize::from(flags & 1) };
        let Some((message, after)) = frame.split_at_checked(usize::from(*length) + overhead) else { break };
        (now, rest) = (Time(u64::from_be_bytes(*stamp) as f64 / 1e6), after);
        driver.receive(now, message);
        samples.push(driver.sense(now));
    }
    let depths_m: Vec<f64> = samples.iter().filter_map(|sample| sample.depth_m).collect();
    // According to pymavlink, the vehicle lay on deck with its pressure steady within 2.6 hPa, and gave 528 fixes at
    // about two a second.
    assert!(depths_m.len() > 500 && depths_m.iter().all(|depth_m| depth_m.abs() < 0.03));
    assert!((250..300).contains(&samples.iter().filter(|sample| sample.gps.is_some()).count()));
    assert!(samples.iter().all(|sample| sample.battery_pct.is_none() && !sample.leak));
    // It also gave 528 of each of eight named values, with its lights at up to 0.7, and 12.45 to 12.60 °C.
    let channel = |wanted: &str| -> Vec<f64> {
        samples.iter().flat_map(|it| &it.samples).filter(|(name, _)| name == wanted).map(|(_, value)| *value).collect()
    };
    let (lights, temperatures_c) = (channel("Lights2"), channel("water_temperature_c"));
    assert!((526..=528).contains(&lights.len()) && lights.iter().copied().fold(0.0, f64::max) == 0.7);
    assert!(temperatures_c.len() > 200 && temperatures_c.iter().all(|celsius| (12.45..=12.6).contains(celsius)));
    assert_eq!(driver.describe().unwrap(), "ArduSub, system 1");
    assert!(driver.fault(now, &Demand::default()).unwrap().contains("joystick is enabled"));
}

#[test]
fn a_leak_holds_between_warnings_and_an_unknown_charge_or_shoals_own_position_is_no_reading() {
    let mut bench = submersible();
    bench.text("Leak Detected");
    bench.now = bench.now + 21.0;
    bench.say(MavMessage::SYS_STATUS(SYS_STATUS_DATA { battery_remaining: -1, ..Default::default() }));
    let fix_type = GpsFixType::GPS_FIX_TYPE_3D_FIX;
    bench.say(MavMessage::GPS_RAW_INT(GPS_RAW_INT_DATA {
        fix_type,
        eph: 125,
        epv: 250,
        satellites_visible: 7,
        ..Default::default()
    }));
    let samples = vec![("water_temperature_c".to_owned(), 0.0)];
    assert_eq!(bench.sense(), Sensors { leak: true, depth_m: Some(0.0), samples, ..Sensors::default() });
}

#[test]
fn an_aircraft_is_never_commanded() {
    let mut bench = Bench::new(MavType::MAV_TYPE_QUADROTOR);
    assert_eq!(bench.commands(0, false, true), []);
    assert!(bench.driver.fault(bench.now, &Demand::default()).unwrap().contains("neither"));
}
