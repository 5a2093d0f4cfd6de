//! That no vehicle stays at sea, and no formation stands still, for longer than the work needs.

use crate::run::{Run, fault, number, with};

#[test]
fn a_wide_formation_keeps_going_without_a_dead_diver_and_sends_home_those_that_its_gap_does_not_need() {
    let squadron =
        include_str!("../../scenarios/squadron.toml").split("[sim.random_faults]").next().unwrap().to_owned();
    let run = Run::of(&(squadron + &fault(300, "dead", "diver", "")));
    let (kept_going_s, released_s) = (run.first("the formation keeps going"), run.first("there is no more work for"));
    assert!(kept_going_s < run.first("of the work is left") && run.first("of the work is left") < released_s);
    assert!(run.first("is recovered") < run.first("the work is done") && run.figure("coverage") > 0.99);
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
