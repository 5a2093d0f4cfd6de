//! One team's steps: their order and conditions, the operator's changes, and a ship that restarts or falls silent.

use crate::run::{Run, check, command, fault, number};

/// A survey, a route and an inspection. Each of `more` is added to one of them.
fn three_steps(more: [&str; 3], rest: &str) -> String {
    let [a, b, c] = more;
    format!(
        r#"
site = {{ origin = {{ lat = 44.2, lon = -68.3 }}, water_depth_m = 30 }}
vehicle = [{{ name = "boat", model = "usv", count = 2 }}, {{ name = "x", model = "x300" }}]
[[step]]
name = "a"
area = [[120, -25], [300, -25], [300, 25], [120, 25]]
{a}
[[step]]
name = "b"
route = [[150, 120], [350, 120]]
{b}
[[step]]
name = "c"
task = "inspect"
at = [250, 250]
depth_m = 14
for_s = 100
{c}
{rest}"#
    )
}

/// The steps that the diver flew, in order. One that it came back to is listed again.
fn flown(run: &Run) -> Vec<String> {
    let at_work = run.tracks().into_iter().filter(|row| row["vehicle"] == "x" && number(row, "depth_m") > 9.0);
    let mut steps: Vec<String> = at_work.map(|row| row["step"].clone()).filter(|step| !step.is_empty()).collect();
    steps.dedup();
    steps
}

/// How long the diver was within `radius_m` of the inspection's point, at its depth.
fn inspected_s(run: &Run, radius_m: f64) -> usize {
    let is_there = |row: &&crate::run::Row| {
        (number(row, "north_m") - 250.0).hypot(number(row, "east_m") - 250.0) < radius_m
            && (number(row, "depth_m") - 14.0).abs() < 1.3
    };
    run.tracks().iter().filter(is_there).count()
}

#[test]
fn steps_are_flown_in_order_and_an_inspection_stays_at_its_point_and_depth() {
    let run = Run::of(&three_steps([""; 3], ""));
    assert_eq!((&*run.steps(), flown(&run).join(" ")), ("a done, b done, c done", "a b c".to_owned()));
    assert!(run.of_step("a", "coverage") >= 0.99 && run.of_step("a", "ended_s") <= run.of_step("b", "started_s"));
    assert!((100..220).contains(&inspected_s(&run, 5.0)));
    let first = &run.tracks()[0];
    assert_eq!(
        [&first["team"], &first["lat"], &first["lon"], &first["altitude_m"]],
        ["fleet", "44.2000000", "-68.3000000", "30.00"]
    );
}

#[test]
fn a_finned_hull_circles_the_point_that_it_inspects() {
    let run = Run::of(&three_steps(["when = \"false\"", "when = \"false\"", ""], "").replace("x300", "torpedo"));
    assert!(inspected_s(&run, 30.0) >= 100 && inspected_s(&run, 5.0) == 0);
}

#[test]
fn after_reorders_when_skips_and_until_ends_early() {
    let more = ["after = [\"c\"]\nuntil = \"done > 0.3\"", "when = \"battery_pct < 50\"", "after = []"];
    let run = Run::of(&three_steps(more, "[[step]]\nname = \"d\"\ntask = \"wait\"\nuntil = \"elapsed_s > 90\""));
    assert_eq!((&*run.steps(), flown(&run)[..2].join(" ")), ("a done, b skipped, c done, d done", "c a".to_owned()));
    assert!((0.3..0.7).contains(&run.of_step("a", "coverage")));
    assert!((90.0..93.0).contains(&(run.of_step("d", "ended_s") - run.of_step("d", "started_s"))));
}

#[test]
fn check_counts_a_step_only_until_its_condition_holds_and_warns_of_one_that_never_would() {
    let wait = |until: &str| {
        check(three_steps([""; 3], &format!("[[step]]\ntask = \"wait\"\nuntil = \"{until}\"")).as_bytes()).1
    };
    let minutes = |said: String| {
        let (hours, rest) = said.split_once("about ").unwrap().1.split_once(':').unwrap();
        60 * hours.parse::<u32>().unwrap() + rest[..2].parse::<u32>().unwrap()
    };
    assert_eq!(minutes(wait("elapsed_s > 3660")) - minutes(wait("elapsed_s > 60")), 60);
    assert!(wait("contacts > 0").contains("step wait4: its `until` is not expected to hold"));
}

#[test]
fn a_team_goes_on_through_its_steps_while_the_ship_is_silent() {
    let run = Run::of(&three_steps([""; 3], &fault(20, "coordinator_restart", "ship", "for_s = 1900")));
    assert_eq!((&*run.steps(), flown(&run).join(" ")), ("a done, b done, c done", "a b c".to_owned()));
    assert_eq!(run.said("goes on to its next step").len(), 2 * 3);
    assert!(run.figure("coverage") >= 0.99 && inspected_s(&run, 5.0) >= 100);
}

#[test]
fn a_coordinator_that_is_killed_between_and_during_steps_neither_loses_one_nor_flies_one_twice() {
    let plain = Run::of(&three_steps([""; 3], ""));
    let first_line_s = number(plain.tracks().iter().find(|row| !row["line"].is_empty()).unwrap(), "time_s");
    let lines =
        |run: &Run| run.tracks().iter().map(|row| row["line"].clone()).collect::<std::collections::BTreeSet<_>>().len();
    for off_s in [-60.0, -1.0, 0.0, 1.0, 2.0] {
        let kill = |step| {
            fault(
                (plain.of_step(step, "ended_s") - first_line_s + off_s) as u32,
                "coordinator_restart",
                "ship",
                "for_s = 3",
            )
        };
        let run = Run::of(&three_steps([""; 3], &["a", "b", "c"].map(kill).concat()));
        assert_eq!(
            (&*run.steps(), flown(&run).join(" "), lines(&run)),
            ("a done, b done, c done", "a b c".to_owned(), lines(&plain))
        );
    }
}

#[test]
fn the_operator_adds_reorders_and_skips_steps() {
    let orders = [
        r#"{"command": "add_step", "step": {"name": "d", "route": [[330, 180], [160, 180]]}, "before": "b"}"#,
        r#"{"command": "move_step", "step": "c", "before": "d"}"#,
        r#"{"command": "skip_step", "step": "b"}"#,
        r#"{"command": "skip_step"}"#,
    ];
    let run = Run::of(&three_steps(
        [""; 3],
        &(10..).zip(orders).map(|(at_s, json)| command(at_s, json, "")).collect::<String>(),
    ));
    assert_eq!((&*run.steps(), flown(&run).join(" ")), ("a skipped, b skipped, c done, d done", "a c d".to_owned()));
}

#[test]
fn a_survey_can_be_followed_by_the_dock() {
    let dock = "[[step]]\nname = \"d\"\ntask = \"dock\"\n[[step]]\nname = \"e\"\nroute = [[150, -120], [300, -120]]\n[dock]\nat = [200, -60]\ndepth_m = 20\nfeature = [[210, -62.5], [210, -57.5]]\npayload_s = 30";
    let run = Run::of(
        &three_steps(["", "when = \"false\"", "when = \"false\""], dock)
            .replace("x300", "bluerov")
            .replace("[[step]]\nname = \"a\"", "[mission]\nspeed_mps = 0.7\n[[step]]\nname = \"a\""),
    );
    assert_eq!(run.steps(), "a done, b skipped, c skipped, d done, e done");
    assert!(run.figure("dock_error_m") < 0.2);
}
