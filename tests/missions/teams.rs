//! Teams at work at once, on one channel and one deck.

use std::collections::BTreeSet;

use crate::run::{Row, Run, check, command, fault, number};

const TWO_TEAMS: &str = include_str!("../../scenarios/two-teams.toml");

/// With a smaller bay, and only a safe return expected.
fn two_teams(more: &str) -> String {
    let text = TWO_TEAMS.replace("[450, -420], [450, -180], [150, -180]", "[350, -420], [350, -330], [150, -330]");
    format!("{}{more}", text.split("[sim.expect]").next().unwrap())
}

fn values(tracks: &[Row], column: &str, filter: impl Fn(&Row) -> bool) -> BTreeSet<String> {
    tracks.iter().filter(|row| filter(row)).map(|row| row[column].clone()).collect()
}

#[test]
fn two_teams_run_their_lines_at_once_in_the_roles_that_check_prints() {
    let (run, (_, printed)) = (Run::of(TWO_TEAMS), check(TWO_TEAMS.as_bytes()));
    assert_eq!(run.steps(), "bay done, reef done, wreck done, never skipped");
    assert!(run.of_step("wreck", "started_s") >= run.of_step("bay", "ended_s"));
    let tracks = run.tracks();
    let on_lines = |column| {
        ["west", "east"].map(|team| values(&tracks, column, |row| row["team"] == team && !row["line"].is_empty()))
    };
    let ([west_s, east_s], [west_lines, east_lines]) = (on_lines("time_s"), on_lines("line"));
    assert!(west_s.intersection(&east_s).count() > 300 && west_lines.is_disjoint(&east_lines));
    for row in tracks.iter().filter(|row| !row["line"].is_empty()) {
        let of_step = printed.split_once(&format!("step {}:", row["step"])).unwrap().1;
        let line = of_step.lines().find(|line| line.trim_start().starts_with(&row["vehicle"])).unwrap();
        assert_eq!(line.split_whitespace().nth(2), Some(&*row["role"]));
    }
}

#[test]
fn a_pinned_diver_never_leads_even_when_its_leader_is_lost() {
    let run = Run::of(&two_teams(&fault(200, "dead", "x1", "")));
    assert_eq!(values(&run.tracks(), "role", |row| row["vehicle"] == "camera"), ["diver".to_owned()].into());
    assert_eq!(run.steps(), "bay done, reef done, wreck done, never skipped");
}

#[test]
fn the_steps_of_a_lost_team_pass_to_one_that_can_fly_them() {
    let run = Run::of(&two_teams(&command(30, r#"{"command": "recall", "target": "west"}"#, "")));
    run.first("step bay passes from team west to team east");
    assert_eq!(run.steps(), "bay done, reef done, wreck done, never skipped");
    assert!(run.figure("coverage") >= 0.99);
}

#[test]
fn a_step_that_no_other_team_can_fly_is_named_as_unfinished() {
    let boats_only = two_teams(&command(30, r#"{"command": "recall", "target": "east"}"#, ""));
    let run = Run::of(&boats_only.replace("torpedo", "usv").replace("depth_m = 10", "depth_m = 0"));
    assert_eq!(run.steps(), "bay done, reef unfinished, wreck unfinished, never skipped");
    run.first("step wreck is left unfinished");
}

#[test]
fn one_team_holds_while_the_other_works_on() {
    let orders = [(150, "hold"), (450, "resume")]
        .map(|(at_s, name)| command(at_s, &format!(r#"{{"command": "{name}", "target": "east"}}"#), ""));
    let run = Run::of(&two_teams(&orders.concat()));
    let (held_s, tracks) = (run.first("orders hold") + 90.0..run.first("orders resume"), run.tracks());
    let phases = |team| values(&tracks, "phase", |row| row["team"] == team && held_s.contains(&number(row, "time_s")));
    assert_eq!([phases("east"), phases("west")], [["hold".to_owned()].into(), ["survey".to_owned()].into()]);
    assert!(run.figure("coverage") >= 0.99);
}

#[test]
fn a_vehicle_that_is_moved_to_another_team_flies_that_teams_lines() {
    let run = Run::of(&two_teams(&command(200, r#"{"command": "join_team", "target": "boat2", "team": "east"}"#, "")));
    assert_eq!(values(&run.tracks(), "step", |row| row["vehicle"] == "boat2" && !row["line"].is_empty()).len(), 2);
    assert!(run.figure("coverage") >= 0.99);
}

#[test]
fn teams_that_need_the_same_water_take_turns_in_it() {
    let overlapping = two_teams("").replace(
        "[[150, 180], [350, 180], [350, 300], [150, 300]]",
        "[[200, -400], [300, -400], [300, -350], [200, -350]]",
    );
    let run = Run::of(&overlapping);
    run.first("step reef waits for west to leave the water");
    assert!(run.of_step("reef", "started_s") >= run.of_step("bay", "ended_s") && run.figure("coverage") >= 0.99);
}
