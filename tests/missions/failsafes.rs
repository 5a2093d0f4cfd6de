//! The rungs of the failsafes, and the deck.

use crate::run::{Run, fault, number, with};

/// One short pass, for tests that do not need the whole survey.
const SMALL: (&str, &str) = ("[420, -120], [420, 120], [120, 120]]", "[420, -120], [420, -60], [120, -60]]");

fn under(safety: &str, more: &str) -> String {
    with(&[SMALL, ("[acoustic]", &format!("[safety]\n{safety}\n[acoustic]"))], more)
}

#[test]
fn the_mission_timer_brings_everyone_home() {
    let run = Run::of(&under("mission_timer_s = 400", ""));
    assert_eq!((run.said("the mission timer has run out").len(), run.figure("recovered")), (5, 5.0));
}

#[test]
fn a_failsafe_set_to_warn_is_logged_and_changes_nothing() {
    let run = Run::of(&under("on_leak = \"warn\"", &fault(20, "leak", "diver", "")));
    assert!(run.said("water in the hull; carrying on").len() == 1 && run.said("lines in").len() == 1);
}

#[test]
fn a_failsafe_set_to_surface_waits_until_the_recovery() {
    let run = Run::of(&under("on_leak = \"surface\"", &fault(20, "leak", "x2", "")));
    assert!(
        run.first("surfaces and waits") < run.first("the work is done")
            && run.first("the work is done") < run.first("x2 is recovered")
    );
}

#[test]
fn a_diver_without_a_compass_floats_up_and_comes_home_when_it_has_one() {
    let run = Run::of(&under("", &fault(20, "sensor_outage", "diver", "sensor = \"compass\"\nfor_s = 60")));
    assert!((run.first("the compass has fallen silent") - run.first("strikes") - 5.5).abs() < 1.5);
}

#[test]
fn divers_climb_over_an_uncharted_bank_and_ignore_false_echoes() {
    let bank = "sound_speed_mps = 1515\nbanks = [{ north_m = 280, east_m = -90, radius_m = 140, depth_m = 11 }]";
    let run = Run::of(&with(&[SMALL, ("sound_speed_mps = 1515", bank), ("dvl = false", "false_echoes = 0.2")], ""));
    let tracks = run.tracks();
    let on_line = || tracks.iter().filter(|row| row["role"] == "diver" && row["line"] == "1");
    let near_top = |row| (number(row, "north_m") - 280.0).abs() < 5.0;
    // The seabed is 11.6 m down where they cross, 15 m from the top, and they keep 2 m off it.
    assert!(on_line().filter(|row| near_top(row)).all(|row| (number(row, "depth_m") - 9.6).abs() < 0.7));
    assert!(
        on_line().filter(|row| number(row, "north_m") < 200.0).all(|row| (number(row, "depth_m") - 12.0).abs() < 0.3)
    );
    assert_eq!(run.said("above the seabed"), []);
}

#[test]
fn a_cliff_trips_the_seabeds_danger_zone() {
    let cliff = "sound_speed_mps = 1515\nbanks = [{ north_m = 280, east_m = -75, radius_m = 16, depth_m = 12.4 }]";
    let run = Run::of(&with(
        &[SMALL, ("sound_speed_mps = 1515", cliff), ("[acoustic]", "[safety]\nseabed_danger_m = 1.8\n[acoustic]")],
        "",
    ));
    assert!(!run.said("above the seabed; going home").is_empty());
}

#[test]
fn a_diver_pushed_past_its_depth_limit_goes_home() {
    assert!(!Run::of(&under("depth_limit_m = 12.01", "")).said("below the limit of 12.01 m; going home").is_empty());
}

#[test]
fn a_vehicle_carried_over_the_fence_says_so_and_comes_back() {
    let fence = "water_depth_m = 30\nfence = [[-120, -200], [520, -200], [520, 110], [-120, 110]]";
    let blind = fault(20, "sensor_outage", "beacon", "sensor = \"compass\"\nfor_s = 1100");
    let run = Run::whatever(&with(&[SMALL, ("water_depth_m = 30", fence)], &blind), &[]);
    assert_eq!((run.said("m out of bounds").len(), run.figure("recovered")), (1, 5.0));
    assert!(
        run.figure("bounds_breach_max_m") > 10.0
            && run.summary["failures"][0].as_str().unwrap().ends_with("m out of bounds")
    );
}

#[test]
fn a_vehicle_that_cannot_stem_the_current_reports_no_progress() {
    let scenario =
        under("no_progress_s = 60", "").replace("north_mps = 0.1", "north_mps = -2.2").replace("7200", "400");
    assert!(!Run::whatever(&scenario, &[]).said("to its goal for 60 s").is_empty());
}

#[test]
fn a_failed_self_test_keeps_a_vehicle_aboard_and_the_rest_do_the_work() {
    let leak = "[[sim.fault]]\nkind = \"leak\"\ntarget = \"diver\"\n[sim.expect]\ncoverage_min = 0.99";
    let run = Run::of(&with(&[SMALL], leak));
    assert_eq!((run.said("stays aboard: water in the hull").len(), run.figure("launched")), (1, 4.0));
}

#[test]
fn a_closed_deck_takes_nobody_and_a_leak_goes_to_the_head_of_the_queue() {
    let closed = "[[sim.fault]]\nafter = \"recovery\"\nkind = \"deck_closed\"\nfor_s = 500\n";
    let leak = "[[sim.fault]]\nafter = \"recovery\"\nat_s = 400\nkind = \"leak\"\ntarget = \"leader\"\n";
    let run = Run::of(&with(&[SMALL], &format!("{closed}{leak}")));
    assert!(run.first("is recovered") > run.first("deck_closed strikes") + 500.0);
    assert_eq!(run.recoveries()[0].1, "leader");
}

#[test]
fn a_steaming_ship_launches_and_recovers() {
    let run = Run::of(&with(
        &[SMALL],
        "[sim.ship]\nvelocity = { north_mps = -0.1, east_mps = 0.4 }\n[sim.expect]\nrecovered = 5",
    ));
    assert!(number(run.table("ship.csv").last().unwrap(), "east_m") > 400.0);
}
