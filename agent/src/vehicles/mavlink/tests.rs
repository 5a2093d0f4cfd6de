//! The driver against scripted telemetry. `tests/python/ardupilot.py` holds it to ArduPilot's rules with pymavlink.

use mavlink::dialects::common::*;
use shoal_shared::model::Model;
use shoal_shared::plane::Vec2;

use super::*;
use crate::io::{Drive, Setpoint};

struct Bench {
    driver: Mavlink,
    wire: MavlinkWire,
    kind: MavType,
    now: Time,
}

impl Bench {
    fn new(kind: MavType) -> Self {
        Self { driver: Mavlink::default(), wire: MavlinkWire::default(), kind, now: Time(0.0) }
    }

    /// A byte at a time, after noise.
    fn say(&mut self, message: MavMessage) {
        self.wire.write(1, 1, &message);
        b"noise".iter().chain(&self.wire.take_output()).for_each(|byte| self.driver.receive(self.now, &[*byte]));
    }

    fn text(&mut self, text: &str) {
        let severity = MavSeverity::MAV_SEVERITY_CRITICAL;
        self.say(MavMessage::STATUSTEXT(STATUSTEXT_DATA { text: text.into(), severity, ..Default::default() }));
    }

    /// A second with a heartbeat in it, in which the agent wants to go south at 1 m/s, or to stop.
    fn second(&mut self, custom_mode: u32, armed: bool, go: bool) -> Vec<(MavHeader, MavMessage)> {
        self.now = self.now + 1.0;
        let base_mode = if armed { MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED } else { MavModeFlag::empty() };
        let (mavtype, autopilot) = (self.kind, MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA);
        self.say(MavMessage::HEARTBEAT(HEARTBEAT_DATA {
            custom_mode,
            mavtype,
            autopilot,
            base_mode,
            ..Default::default()
        }));
        let (heading, ground_mps) = (std::f64::consts::PI, Vec2::new(-1.0, 0.0));
        let setpoint = Setpoint { heading, forward_mps: 1.0, starboard_mps: 0.0, depth_m: 5.0, ground_mps };
        let drive =
            Drive { setpoint, actuators: vec![0.125, 0.125, 0.125, 0.125, 0.0, 0.0, 0.0, 0.0], release_tether: false };
        let model = Model::built_in("bluerov");
        let bytes = self
            .driver
            .drive(self.now, &Wish { drive: go.then_some(&drive), model: model.as_ref(), ..Wish::default() });
        self.wire.read(&bytes)
    }

    /// The modes (176) and armings (400) that it commands in that second.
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
    assert_eq!(figures.collect::<Vec<_>>(), [[1600.0, 1500.0], [3576.0, -5.0]]);
}

#[test]
fn a_pilot_who_changes_mode_or_disarms_keeps_the_vehicle_until_guided_is_chosen() {
    for (mode, armed) in [(19, true), (2, false)] {
        let mut bench = submersible();
        bench.second(mode, armed, true);
        for _ in 0..20 {
            let messages = bench.second(mode, armed, true);
            let steers = |message: &MavMessage| [70, 82, 86].contains(&mavlink::Message::message_id(message));
            assert!(messages.iter().all(|(header, message)| header.system_id != 255 && !steers(message)));
            assert_eq!((bench.commands(mode, armed, true), bench.sense().piloted), (vec![], true));
        }
        assert_eq!((bench.commands(4, armed, true), bench.sense().piloted), (vec![(176, 2.0)], false));
    }
}

#[test]
fn a_failsafe_after_a_lapse_is_undone_but_a_pilots_mode_is_not() {
    let mut bench = submersible();
    bench.text("Lost manual control");
    assert_eq!(bench.commands(2, false, true), [(400, 1.0)]);
    for (mode, commands) in [(4, vec![(176, 15.0)]), (0, vec![])] {
        let mut bench = boat();
        bench.now = bench.now + 8.0;
        assert_eq!(bench.commands(mode, true, true), commands);
    }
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
    assert!(bench.driver.fault(bench.now, &Wish::default()).unwrap().ends_with("PreArm: Compass not calibrated"));
}

#[test]
fn depth_is_below_home_unless_the_pressure_shows_that_home_has_sunk() {
    let mut bench = submersible();
    let position = || {
        MavMessage::GLOBAL_POSITION_INT(GLOBAL_POSITION_INT_DATA {
            relative_alt: -2000,
            alt: 90_000,
            ..Default::default()
        })
    };
    for (press_abs, depth_m) in [(1230.0, 2.0), (1000.0, 2.0), (2018.25, 10.0)] {
        bench.say(position());
        bench.say(MavMessage::SCALED_PRESSURE2(SCALED_PRESSURE2_DATA { press_abs, ..Default::default() }));
        bench.say(position());
        assert_eq!(bench.sense().depth_m, Some(depth_m));
    }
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
    assert_eq!(bench.sense(), Sensors { leak: true, ..Sensors::default() });
}

#[test]
fn an_aircraft_is_never_commanded() {
    let mut bench = Bench::new(MavType::MAV_TYPE_QUADROTOR);
    assert_eq!(bench.commands(0, false, true), []);
    assert!(bench.driver.fault(bench.now, &Wish::default()).unwrap().contains("neither"));
}
