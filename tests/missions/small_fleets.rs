//! The fleets that everyone starts with: one diver, one boat, and boats only.

use crate::run::{Run, command, number};

fn fleet(model: &str, count: u32, more: &str) -> String {
    format!(
        "[site]\norigin = {{ lat = 44.2, lon = -68.3 }}\nwater_depth_m = 30\n\
         [mission]\narea = [[150, -60], [400, -60], [400, 60], [150, 60]]\n\
         [[vehicle]]\nname = \"x\"\nmodel = \"{model}\"\ncount = {count}\n{more}"
    )
}

#[test]
fn a_lone_diver_dives_and_comes_up_for_a_fix_when_it_must() {
    for model in ["x300", "torpedo"] {
        let run = Run::of(&fleet(model, 1, ""));
        assert!(run.figure("coverage") >= 0.97, "{}", run.summary);
        assert!(run.tracks().iter().all(|row| row["role"] == "diver"));
        assert!(run.said("ascent").len() > 1);
    }
}

#[test]
fn where_nobody_dives_every_boats_swath_counts() {
    for count in [1, 3] {
        assert!(Run::of(&fleet("usv", count, "")).figure("coverage") >= 0.99);
    }
}

#[test]
fn an_expectation_of_a_figure_that_the_run_lacks_fails() {
    let run = Run::whatever(&fleet("usv", 1, "[sim.expect]\nnavigation_rms_max_m = 9"), &[]);
    assert_eq!(run.summary["failures"][0], "the run gave no navigation_rms_m");
}

#[test]
fn go_to_can_keep_its_depth() {
    let orders = command(30, r#"{"command": "go_to", "target": "x3", "point": [300, 20], "keep_depth": true}"#, "")
        + &command(300, r#"{"command": "recall"}"#, "");
    let run = Run::of(&(fleet("usv", 2, "[[vehicle]]\nname = \"x3\"\nmodel = \"x300\"\n") + &orders));
    let (ordered, recalled, tracks) = (run.first("orders go to"), run.first("orders recall"), run.tracks());
    let on_its_way: Vec<_> = tracks
        .iter()
        .filter(|row| row["vehicle"] == "x3" && (ordered..recalled).contains(&number(row, "time_s")))
        .collect();
    assert!(on_its_way.iter().all(|row| (number(row, "depth_m") - 10.0).abs() < 1.0));
    let last = on_its_way.last().unwrap();
    assert!((number(last, "north_m") - 300.0).hypot(number(last, "east_m") - 20.0) < 5.0);
}

#[test]
fn the_next_sortie_needs_no_restart() {
    let run = Run::of(&fleet("x300", 3, "[sim]\nsorties = 2"));
    assert_eq!((run.figure("launched"), run.figure("recovered")), (6.0, 6.0));
    assert_eq!(run.said("the work is done").len(), 2);
    assert!(run.events.iter().all(|event| event["kind"] != "alarm"));
}
