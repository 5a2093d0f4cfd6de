//! The coordinator against vehicles played by hand.

use shoal_files::source::Source;
use shoal_protocol::message::{Current, FromVehicle, Identity, Keeping, Phase, Progress, Report, Status};
use shoal_protocol::mission::VehicleId;

use super::*;
use crate::Delivery;
use crate::roster::Whereabouts;

const KEY: FleetKey = FleetKey([3; 32]);

/// The reference mission, with one piece of its text replaced.
pub(crate) fn mission_with(old: &str, new: &str) -> Mission {
    let text = include_str!("../../../scenarios/arrowhead.toml").replacen(old, new, 1);
    shoal_files::mission::read(&Source::from_text("test.toml", &text)).unwrap()
}

fn identity(vehicle: u8) -> Identity {
    Identity { name: format!("x{}", vehicle + 1), uuid: Uuid::from_u128(vehicle.into()) }
}

fn handle(coordinator: &mut Coordinator, time_s: f64, input: Input) -> Vec<Output> {
    let mut out = Vec::new();
    coordinator.handle(Time(time_s), &input, &mut out);
    out
}

fn report(sender: u8, claims: u8, time_s: f64, epoch: u32, phase: Phase) -> Input {
    let status = Status {
        vehicle: VehicleId(claims),
        position: Some(Vec2::zeros()),
        depth_m: 0.0,
        radius95_m: 2.0,
        velocity: Vec2::zeros(),
        phase,
        battery_pct: 100.0,
        trouble: None,
        epoch: ShortEpoch::of(epoch),
        leading: false,
        hears_leader: false,
        course_mark: 0,
        progress: Progress::default(),
        keeping: Keeping::Excused,
        finding: None,
        obstacle: None,
    };
    let (sortie, time, current) = (Uuid::nil(), Time(time_s), Current::UNKNOWN);
    let report = Report {
        keep_outs: 0,
        sortie,
        time,
        epoch,
        status,
        current,
        unfit: None,
        refused_frames: 0,
        relayed: Vec::new(),
        kept: Default::default(),
        readiness: Default::default(),
    };
    Input::Radio { from: identity(sender), bytes: binary::encode(&FromVehicle::Report(report)) }
}

/// With all five admitted, a course laid, and the first in the water.
fn under_way() -> Coordinator {
    let mut coordinator = Coordinator::new(mission_with("", ""), Uuid::nil(), &KEY);
    handle(&mut coordinator, 0.0, Input::Command(r#"{"command": "start"}"#.into()));
    handle(&mut coordinator, 0.0, Input::Tick);
    (0..5).for_each(|id| drop(handle(&mut coordinator, 0.5, report(id, id, 0.5, 0, Phase::Deck))));
    handle(&mut coordinator, 1.0, Input::Tick);
    handle(&mut coordinator, 1.0, Input::Deck(DeckWord::Launched(VehicleId(0))));
    coordinator
}

#[test]
fn strangers_and_impostors_are_refused_counted_and_change_nothing() {
    let mut coordinator = under_way();
    let hello =
        |from: Identity, claimed: Identity| Input::Radio { from, bytes: binary::encode(&FromVehicle::Hello(claimed)) };
    let twin = Identity { uuid: Uuid::from_u128(99), ..identity(1) };
    let noise = Input::Radio { from: identity(1), bytes: vec![1, 9, 9] };
    let before = binary::encode(&(&coordinator.state.director, &coordinator.state.roster));
    for input in [
        hello(identity(7), identity(7)),
        hello(identity(1), identity(2)),
        hello(twin.clone(), twin),
        report(1, 2, 2.0, 2, Phase::Queue),
        noise,
    ] {
        let out = handle(&mut coordinator, 2.0, input);
        assert!(out.iter().any(|output| matches!(output, Output::Refuse { .. })));
        assert!(!out.iter().any(|output| matches!(output, Output::Radio { .. })));
    }
    assert_eq!(coordinator.refused_messages, 5);
    assert_eq!(binary::encode(&(&coordinator.state.director, &coordinator.state.roster)), before);
}

#[test]
fn a_vehicle_cannot_declare_itself_recovered() {
    let mut coordinator = under_way();
    handle(&mut coordinator, 2.0, report(0, 0, 2.0, 2, Phase::Recovered));
    assert_eq!(coordinator.state.roster[VehicleId(0)].whereabouts, Whereabouts::Afloat);
}

#[test]
fn a_command_is_stored_before_it_is_answered_and_is_not_carried_out_twice_after_a_restart() {
    let speed = || Input::Command(r#"{"command": "speed", "speed_mps": 1.0, "id": "a"}"#.into());
    let out = handle(&mut under_way(), 2.0, speed());
    let [Output::Remember(stored), Output::Answer(Ok(ticket)), ..] = &out[..] else { panic!("{out:?}") };
    let mut resumed = Coordinator::resume(stored, &KEY).unwrap();
    [3.0, 4.0].into_iter().for_each(|time_s| drop(handle(&mut resumed, time_s, Input::Tick)));
    assert_eq!(
        (resumed.state.director.order.assignments[0].course().unwrap().speed_mps, resumed.state.director.order.epoch),
        (1.0, ticket.epoch)
    );
    assert!(handle(&mut resumed, 4.5, speed()).contains(&Output::Answer(Ok(ticket.clone()))));
    handle(&mut resumed, 5.0, Input::Tick);
    assert_eq!(resumed.state.director.order.epoch, ticket.epoch);
}

#[test]
fn a_command_is_queued_then_sent_then_acknowledged_or_else_expires() {
    let mut coordinator = under_way();
    let state = |coordinator: &Coordinator| coordinator.state.tickets.all.last().unwrap().vehicles[0].state;
    handle(&mut coordinator, 1.5, Input::Command(r#"{"command": "recall", "target": "x1"}"#.into()));
    assert_eq!(state(&coordinator), Delivery::Queued);
    handle(&mut coordinator, 1.6, report(0, 0, 1.6, 2, Phase::Launch));
    assert_eq!(state(&coordinator), Delivery::Sent);
    handle(&mut coordinator, 200.0, Input::Tick);
    assert_eq!(state(&coordinator), Delivery::Expired);
    let epoch = coordinator.state.tickets.all[1].epoch;
    handle(&mut coordinator, 200.5, report(0, 0, 200.5, epoch, Phase::Return));
    handle(&mut coordinator, 201.0, Input::Tick);
    assert_eq!(state(&coordinator), Delivery::Acknowledged);
}

#[test]
fn a_bad_command_is_answered_with_its_remedy() {
    for (json, remedy) in [
        (r#"{"command": "recall", "target": "x11"}"#, "Did you mean `x1`?"),
        (r#"{"command": "speed", "speed_mps": 2.4}"#, "Lower it to 1.7"),
        (r#"{"command": "area", "points": [[0,0],[90,90],[90,0],[0,90]]}"#, "crosses itself"),
        (r#"{"command": "hold", "targte": "x1"}"#, "unknown field `targte`"),
        (r#"{"command": "next_sortie"}"#, "this sortie is not over"),
        (r#"{"command": "skip_step", "step": "survy"}"#, "Did you mean `survey`?"),
        (r#"{"command": "move_step", "step": "survey"}"#, "is being flown"),
        (r#"{"command": "join_team", "target": "x1", "team": "fleet"}"#, "already"),
        (r#"{"command": "add_step", "step": {"task": "wait"}}"#, "Give for_s or until"),
        (r#"{"command": "add_step", "step": {"area": "/etc/passwd"}}"#, "file"),
        (r#"{"command": "add_step", "step": {"route": [[0, 0], [9000, 0]]}}"#, "too far"),
        (r#"{"command": "add_step", "step": {"task": "wait", "for_s": 5}, "before": "survey"}"#, "is being flown"),
        ("[", "A command looks like"),
    ] {
        let out = handle(&mut under_way(), 2.0, Input::Command(json.into()));
        assert!(matches!(&out[..], [Output::Answer(Err(why))] if why.contains(remedy)), "{out:?}");
    }
}
