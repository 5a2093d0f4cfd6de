//! Missions without faults.

use std::fs;

use crate::run::{ARROWHEAD, Run, edited, number, shoal};

#[test]
fn the_reference_survey_meets_its_bars() {
    let run = Run::of(ARROWHEAD);
    assert!(run.figure("duration_s") <= 3300.0 && run.figure("status_bytes_max") <= 16.0);
    assert!(run.figure("navigation_rms_m") <= 1.5 && run.figure("formation_rms_m") <= 2.3);
    assert!(run.figure("containment") >= 0.9 && run.figure("radius95_rms_m") < 3.5);
    let roles: Vec<String> = run.recoveries().into_iter().map(|(_, role)| role).collect();
    assert_eq!(roles, ["diver", "diver", "beacon", "beacon", "leader"]);
}

#[test]
fn a_seed_gives_the_same_bytes_again_and_another_seed_does_not() {
    let short = edited(&[("time_limit_s = 5400", "time_limit_s = 500")]);
    let files = |seed| {
        let run = Run::whatever(&short, &["--seed", seed]);
        assert_eq!(run.summary["failures"][0], "the time limit was reached");
        ["tracks.csv", "packets.csv"].map(|file| fs::read(run.dir.path().join(file)).unwrap())
    };
    let first = files("7");
    assert!(first == files("7") && first != files("8"));
}

#[test]
fn boats_keep_a_tight_formation_over_a_slow_modem() {
    // With the second seed the leader gathers facing astern.
    for seed in ["1", "3"] {
        let run = Run::whatever(include_str!("../../scenarios/trail.toml"), &["--seed", seed]);
        assert!(run.summary["passed"] == true && run.figure("line_entry_max_m") <= 1.0, "{}", run.summary);
    }
}

#[test]
fn finned_divers_cover_a_concave_area_and_never_lose_steerage() {
    let tracks = Run::of(include_str!("../../scenarios/fjord.toml")).tracks();
    let fish: Vec<_> = tracks.iter().filter(|row| row["vehicle"] == "fish1").skip(20).collect();
    // Through the water, so less the current of 0.2 m/s south and 0.1 m/s east.
    let made = |pair: &[&crate::run::Row], column| number(pair[1], column) - number(pair[0], column);
    assert!(fish.windows(2).all(|pair| (made(pair, "north_m") + 0.2).hypot(made(pair, "east_m") - 0.1) > 0.6));
}

#[test]
fn a_drifting_ship_with_a_clumsy_crew_gets_everyone_back_across_the_date_line() {
    let run = Run::of(&include_str!("../../scenarios/date-line.toml").replace("captures = 0.25", "captures = 0.5"));
    assert!(!run.said("going round").is_empty());
}

#[test]
fn a_finned_column_follows_its_route_and_goes_round_the_reef() {
    let tracks = Run::of(include_str!("../../scenarios/channel.toml")).tracks();
    let on_reef =
        |row| (120.0..260.0).contains(&number(row, "north_m")) && (220.0..380.0).contains(&number(row, "east_m"));
    assert!(!tracks.iter().any(on_reef));
}

#[test]
fn the_mission_that_init_writes_is_flown_and_never_overwritten() {
    let dir = tempfile::tempdir().unwrap();
    shoal(dir.path()).args(["init", "first"]).assert().success();
    shoal(dir.path()).args(["init", "first"]).assert().code(2);
    let checked = shoal(dir.path()).args(["check", "first/mission.toml"]).assert().success();
    // 240 m across, at 60 m for each pass of two divers.
    assert!(String::from_utf8_lossy(&checked.get_output().stdout).contains("lines      4,"));
    assert!(Run::of(&fs::read_to_string(dir.path().join("first/mission.toml")).unwrap()).figure("coverage") >= 0.99);
}

#[test]
fn halving_the_step_changes_the_figures_by_under_two_per_cent() {
    let [coarse, fine] = ["seed = 1", "seed = 1\nsubsteps = 4"].map(|step| Run::of(&edited(&[("seed = 1", step)])));
    for name in ["duration_s", "coverage", "navigation_rms_m", "formation_rms_m"] {
        assert!((fine.figure(name) / coarse.figure(name) - 1.0).abs() < 0.02, "{name}");
    }
}
