//! Alongside, where hands are reaching for the vehicle.

use crate::run::{Run, fault};

#[test]
fn a_vehicle_that_is_not_caught_warns_and_then_leaves_slowly() {
    let run = Run::fly_briefly(&[("[sim]", "[sim]\nship = { missed_captures = 0.6 }")], &[]);
    let warnings: Vec<_> = run.events.iter().filter(|event| event.text.contains("will draw off")).collect();
    assert!(warnings.iter().any(|warning| warning.source.starts_with("boat")));
    for warning in warnings.iter().filter(|warning| warning.source != "coordinator") {
        let track = run.track(&warning.source);
        let after = track.iter().skip_while(|row| row.time_s < warning.time_s);
        let within_reach: Vec<_> = after.take_while(|row| row.north_m.hypot(row.east_m) < 6.0).collect();
        for pair in within_reach.windows(2) {
            let limit_mps = if pair[1].time_s < warning.time_s + 10.0 { 0.3 } else { 0.7 };
            assert!(pair[0].distance_m(pair[1]) < limit_mps, "{} at {} s", warning.source, pair[0].time_s);
        }
    }
}

#[test]
fn the_crews_word_disarms_a_vehicle_with_no_alarm_and_only_an_order_by_name_arms_it_again() {
    let command = |at_s, json: &str| fault(at_s, "command", "", &format!("json = '{json}'"));
    let faults = [
        command(10, r#"{"command": "disarm", "target": "boat2"}"#),
        command(25, r#"{"command": "resume", "target": "all"}"#),
        command(40, r#"{"command": "resume", "target": "boat2"}"#),
    ];
    let run = Run::fly_briefly(&[], &faults);
    let word_s = run.time_of("orders disarm");
    assert!(run.states("boat2", word_s + 2.0, word_s + 29.0).iter().all(|state| state.starts_with("disarmed")));
    assert_eq!(run.states("boat2", word_s + 36.0, word_s + 50.0), ["armed in GUIDED"]);
    assert_eq!(run.alarms(), [""; 0]);
}
