//! That no vehicle stays at sea, and no formation stands still, for longer than the work needs.

use crate::run::{Run, fault, number, with};

fn squadron_with(fault: &str) -> Run {
    let squadron = include_str!("../../scenarios/squadron.toml").split("[sim.random_faults]").next().unwrap();
    Run::of(&format!("{squadron}{fault}"))
}

#[test]
fn a_wide_formation_ends_its_line_without_a_dead_diver_and_sends_home_those_that_its_gap_does_not_need() {
    let run = squadron_with(&fault(300, "dead", "diver", ""));
    let (missed_s, relaid_s) = (run.first("is missing"), run.first("of the work is left"));
    assert!(missed_s < run.first("hold") && relaid_s < run.first("hold") + 300.0, "{relaid_s}");
    assert!(relaid_s < run.first("there is no more work for"));
    assert!(run.first("is recovered") < run.first("the work is done") && run.figure("coverage") > 0.99);
}

#[test]
fn a_diver_that_leaves_near_the_end_does_not_stop_the_formation() {
    let run = squadron_with(&fault(600, "leak", "diver", ""));
    assert!(run.first("the work is done") - run.first("the formation keeps going") < 120.0);
    assert!(run.figure("coverage") > 0.99);
}

#[test]
fn a_spare_is_aboard_before_the_work_ends() {
    let run = Run::of(&with(&[("count = 5 ", "count = 6 ")], "[sim.expect]\ncoverage_min = 0.99"));
    assert!((0.0..120.0).contains(&(run.first("the work is done") - run.first("is recovered"))));
}

#[test]
fn the_first_line_begins_at_the_corner_nearest_the_ship() {
    for (ship, corner) in [([540.0, 200.0], [420.0, 90.0]), ([0.0, -200.0], [120.0, -90.0])] {
        let moved = format!("north_m = {}\neast_m = {}", ship[0], ship[1]);
        let run = Run::of(&with(&[("north_m = 0\neast_m = 0", &moved)], ""));
        let first = run.tracks().into_iter().find(|row| row["role"] == "leader" && !row["line"].is_empty()).unwrap();
        assert!(
            (number(&first, "north_m") - corner[0]).hypot(number(&first, "east_m") - corner[1]) < 10.0,
            "{first:?}"
        );
    }
}
