//! Fleets too large for all to speak in every round, and orders too long for one frame.

use crate::run::{ARROWHEAD, Run, check, command, fault, number, with};

/// On a shorter line, with these faults alone.
fn squadron(faults: &str) -> String {
    let text = include_str!("../../scenarios/squadron.toml").replace("[950,", "[650,");
    format!("{}[sim.expect]\nrecovered = 20\n{faults}", text.split("[sim.random_faults]").next().unwrap())
}

#[test]
fn twenty_vehicles_survey_on_a_roll_call_and_nobody_gives_up_in_the_queue() {
    let run = Run::of(&squadron(""));
    assert!(run.figure("coverage") >= 0.99 && run.figure("navigation_rms_m") <= 2.5);
    assert_eq!(run.said("leaves the mission"), []);
}

#[test]
fn after_an_abort_they_come_up_minutes_apart_and_keep_clear() {
    Run::of(&squadron(&fault(100, "abort", "all", "")));
}

#[test]
fn given_a_new_course_they_change_places_on_the_surface() {
    let run = Run::of(&squadron(&fault(100, "leak", "diver", "")));
    let in_transit = |row: &&crate::run::Row| row["phase"] == "transit";
    assert!(run.tracks().iter().filter(in_transit).all(|row| number(row, "depth_m") < 1.0));
    assert!(run.figure("coverage") >= 0.99);
}

#[test]
fn without_the_radio_a_returning_crowd_waits() {
    Run::of(&squadron(&fault(330, "radio_outage", "all", "for_s = 200").replace("\"survey\"", "\"recovery\"")));
}

#[test]
fn frames_do_not_collide_when_a_wide_formation_swings_far_beyond_the_work() {
    let slots = ARROWHEAD.split_once("slots = [").unwrap().1.split_once("\n]").unwrap().0;
    let fleet = "count = 3\nmodel = \"usv\"\n[[vehicle]]\nname = \"t\"\ncount = 9\nmodel = \"torpedo\"";
    let edits = [
        (&*format!("slots = [{slots}\n]"), "spacing_m = 25"),
        ("count = 5                  # x1 to x5\nmodel = \"x300\"", fleet),
        ("[[120, -120], [420, -120], [420, 120], [120, 120]]", "[[250, -150], [750, -150], [750, 150], [250, 150]]"),
    ];
    let run = Run::of(&with(&edits, ""));
    // The work's farthest corner is 765 m from the ship.
    assert!(run.tracks().iter().any(|row| number(row, "north_m").hypot(number(row, "east_m")) > 1400.0));
    assert!(run.table("packets.csv").iter().all(|row| !matches!(&*row["outcome"], "collision" | "sending")));
}

#[test]
fn a_recall_by_sound_does_not_wait_for_the_long_course_that_it_causes() {
    let wide = ("[420, 120], [120, 120]]", "[420, 1900], [120, 1900]]");
    let recall = command(60, r#"{"command": "recall", "target": "x4"}"#, "");
    let edits = [wide, ("loss = 0.15", "loss = 0")];
    let run = Run::whatever(&with(&edits, &recall).replace("7200", "1800"), &[]);
    let ordered = run.first("orders recall");
    assert!(
        run.tracks()
            .iter()
            .any(|row| row["vehicle"] == "x4" && number(row, "time_s") < ordered && row["phase"] == "dive")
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
fn boats_relay_an_order_to_56_divers_in_a_minute_and_a_course_in_three() {
    let armada = include_str!("../../scenarios/armada.toml");
    let (_, said) = check(armada.as_bytes());
    let seconds = |words: &str| said.split_once(words).unwrap().1.split(' ').next().unwrap().parse::<f64>().unwrap();
    assert!(seconds("an order reaches all in ") <= 60.0 && seconds("a new course in ") <= 180.0, "{said}");
    assert!(!said.contains("too slow to direct"));
    assert!(check(armada.replace("evologics", "micromodem").as_bytes()).1.contains("too slow to direct"));
}
