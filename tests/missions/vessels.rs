//! Other traffic: the fleet keeps its distance, and still finishes.

use crate::run::{Row, Run, command, edited, number};

/// It appears `at_s` into the survey.
fn vessel(at_s: u32, [north_m, east_m]: [i32; 2], heading_deg: i32, speed_mps: f64) -> String {
    format!(
        "\n[[sim.vessel]]\nafter = 'survey'\nat_s = {at_s}\nat = [{north_m}, {east_m}]\nheading_deg = {heading_deg}\nspeed_mps = {speed_mps}\n"
    )
}

/// The reference survey, whose first line runs north, 90 m west of the ship.
fn meet(traffic: &str) -> Run {
    let run = Run::of(&(edited(&[("time_limit_s = 5400", "time_limit_s = 9000")]) + traffic));
    assert!(run.figure("vessel_distance_min_m") >= 50.0, "{}", run.summary);
    run
}

#[test]
fn head_on_the_formation_stands_aside_to_starboard_as_one() {
    let run = meet(&vessel(0, [750, -90], 180, 1.2));
    let (left, back) = (run.first("stands "), run.first("is clear of all vessels"));
    let aside: Vec<Row> =
        run.tracks().into_iter().filter(|row| number(row, "time_s") == ((left + back) / 2.0).round()).collect();
    assert!(aside.len() == 5 && aside.iter().all(|row| number(row, "east_m") > -60.0), "{aside:?}");
}

#[test]
fn the_formation_stops_for_a_vessel_that_crosses_ahead() {
    meet(&vessel(0, [400, 190], 270, 1.2)).first("the formation stops for VESSEL 1");
}

#[test]
fn three_vessels_at_once_and_a_fast_ferry_are_all_kept_clear_of() {
    meet(
        &[vessel(0, [900, -90], 180, 1.2), vessel(0, [300, 520], 270, 1.2), vessel(0, [-130, -520], 45, 1.2)].concat(),
    );
    meet(&vessel(100, [270, -3000], 90, 8.0));
}

#[test]
fn a_vessel_at_anchor_in_the_area_is_surveyed_round() {
    let traffic = vessel(10, [300, 40], 0, 0.0);
    let run = Run::of(&crate::run::with(&[], &traffic));
    assert!(run.figure("vessel_distance_min_m") >= 50.0 && run.figure("coverage") > 0.7, "{}", run.summary);
    assert!(run.steps().ends_with("unfinished"));
}

#[test]
fn a_vessel_without_ais_is_kept_clear_of_only_once_the_operator_marks_it() {
    let unseen = vessel(0, [750, -90], 180, 1.2) + "ais = false\n";
    assert!(Run::of(&(edited(&[]) + &unseen)).figure("vessel_distance_min_m") < 20.0);
    let mark = r#"{"command": "vessel", "name": "yacht", "point": [750, -90], "heading_deg": 180, "speed_mps": 1.2}"#;
    meet(&(unseen + &command(0, mark, ""))).first("aside for yacht");
}

#[test]
fn nothing_is_launched_into_a_vessels_path_and_the_returning_keep_clear_one_by_one() {
    let past_the_ship = "\n[[sim.vessel]]\nat = [-20, -300]\nheading_deg = 90\nspeed_mps = 3\n";
    assert!(meet(past_the_ship).first("is launched") > 100.0);
    meet(&vessel(0, [-40, 700], 270, 3.0).replace("'survey'", "'recovery'")).first("gives way to a vessel");
}

#[test]
fn the_ships_own_ais_does_not_keep_the_fleet_from_its_deck() {
    let run = Run::of(&(edited(&[]) + "\n[[sim.vessel]]\nat = [6, 0]\nlength_m = 25\n"));
    assert!(run.said("vessel").is_empty() && run.figure("recovered") == 5.0);
}
