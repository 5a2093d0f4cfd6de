//! Fleets too large for all to speak in every round, and orders too long for one frame.

use crate::run::{Run, command, fault, number, shoal, with};

/// Four boats over sixteen divers abreast.
fn score(more: &str) -> String {
    let diver = |i: i32| {
        format!("{{ role = \"diver\", forward_m = -50, starboard_m = {}, depth_m = 12 }},", 15.0 * f64::from(i) - 112.5)
    };
    format!(
        r#"format = 1
        name = "score"
        site = {{ origin = {{ lat = -35.02, lon = 138.42 }}, water_depth_m = 30 }}
        ship = {{ launch_interval_s = 15, recovery_interval_s = 30 }}
        mission = {{ speed_mps = 1.2, area = [[250, -120], [650, -120], [650, 120], [250, 120]], line_heading_deg = 0, swath_m = 24, overlap_m = 9 }}
        vehicle = [{{ name = "x", count = 20, model = "x300" }}]
        [formation]
        slots = [
          {{ role = "leader", forward_m = 0, starboard_m = 0 }},
          {{ role = "beacon", forward_m = 0, starboard_m = -120 }},
          {{ role = "beacon", forward_m = 0, starboard_m = 120 }},
          {{ role = "beacon", forward_m = -100, starboard_m = 0 }},
          {}
        ]
        [sim]
        water = {{ current = {{ north_mps = 0.1, east_mps = 0.25 }} }}
        expect = {{ recovered = 20, separation_min_m = 5 }}
        {more}"#,
        (0..16).map(diver).collect::<String>()
    )
}

#[test]
fn twenty_vehicles_survey_on_a_roll_call_and_nobody_gives_up_in_the_queue() {
    let run = Run::of(&score(""));
    assert!(run.figure("coverage") >= 0.99 && run.figure("navigation_rms_m") <= 2.5);
    assert_eq!(run.said("leaves the mission"), []);
}

#[test]
fn after_an_abort_they_come_up_minutes_apart_and_keep_clear() {
    Run::of(&score(&fault(100, "abort", "all", "")));
}

#[test]
fn given_a_new_course_they_change_places_on_the_surface() {
    let run = Run::of(&score(&fault(100, "leak", "diver", "")));
    let in_transit = |row: &&crate::run::Row| row["phase"] == "transit";
    assert!(run.tracks().iter().filter(in_transit).all(|row| number(row, "depth_m") < 1.0));
    assert!(run.figure("coverage") >= 0.99);
}

#[test]
fn without_the_radio_a_returning_crowd_waits() {
    Run::of(&score(&fault(330, "radio_outage", "all", "for_s = 200").replace("\"survey\"", "\"recovery\"")));
}

#[test]
fn a_recall_by_sound_does_not_wait_for_the_long_course_that_it_causes() {
    let wide = ("[420, 120], [120, 120]]", "[420, 1900], [120, 1900]]");
    let recall = command(60, r#"{"command": "recall", "target": "x2"}"#, "");
    let edits = [wide, ("loss = 0.15", "loss = 0")];
    let run = Run::whatever(&with(&edits, &recall).replace("7200", "1800"), &[]);
    let ordered = run.first("orders recall");
    assert!(
        run.tracks()
            .iter()
            .any(|row| row["vehicle"] == "x2" && number(row, "time_s") < ordered && row["phase"] == "dive")
    );
    // A round takes 12 s here, and the course some twenty of them.
    assert!(run.first("goes home: recalled") - ordered < 15.0);
}

#[test]
fn a_hold_for_all_stops_the_launch() {
    let orders = [(10, "hold"), (300, "resume")].map(|(at_s, name)| {
        command(at_s, &format!(r#"{{"command": "{name}"}}"#), "").replace("\"survey\"", "\"launch\"")
    });
    let run = Run::of(&with(&[], &orders.concat()));
    assert_eq!(run.said("is launched").iter().filter(|(time_s, _)| *time_s < run.first("orders resume")).count(), 1);
}

#[test]
fn check_warns_of_a_channel_that_is_too_slow_and_only_of_that() {
    let dir = tempfile::tempdir().unwrap();
    for (scenario, warns) in [("armada", true), ("arrowhead", false)] {
        let output = shoal(dir.path()).args(["check", scenario]).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("an order reaches all in"));
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("too slow to direct"), warns);
    }
}
