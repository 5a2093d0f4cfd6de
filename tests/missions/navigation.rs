//! The divers' navigation in bad water, in the whole simulator.

use crate::run::{Run, with};

fn holds(edits: &[(&str, &str)], max_m: f64) -> Run {
    let run = Run::of(&with(edits, "[sim.expect]\ncoverage_min = 0.95\ncontainment_min = 0.9"));
    assert!(run.figure("navigation_rms_m") <= max_m, "{}", run.summary);
    run
}

#[test]
fn with_half_the_frames_lost_and_multipath_on_many_of_the_rest() {
    holds(&[("loss = 0.15", "loss = 0.5"), ("multipath = 0.05", "multipath = 0.4")], 2.5);
}

#[test]
fn with_a_slow_modem() {
    holds(&[("evologics", "micromodem")], 3.0);
}

#[test]
fn by_round_trips_with_drifting_clocks() {
    holds(&[("one-way", "two-way"), ("ppm = 1.0", "ppm = 50")], 2.0);
}

#[test]
fn under_two_boats_abreast() {
    let edits = [
        ("  { role = \"beacon\", forward_m = -40, starboard_m = -25 },\n", ""),
        ("forward_m = -40, starboard_m = 25", "forward_m = 0, starboard_m = 50"),
        ("starboard_m = -15", "starboard_m = 10"),
        ("starboard_m = 15", "starboard_m = 40"),
        ("count = 5", "count = 4"),
    ];
    holds(&edits, 4.0);
}

#[test]
fn with_a_dvl() {
    holds(&[("dvl = false", "dvl = true")], 1.0);
}

#[test]
fn deep_under_a_thermocline_with_usbl_fixes_from_the_ship() {
    let profile = "sound_speed_profile = [[0, 1525], [30, 1522], [60, 1495], [200, 1485]]";
    let edits = [
        ("water_depth_m = 30", "water_depth_m = 200"),
        ("-15, depth_m = 12", "-15, depth_m = 150"),
        (" 15, depth_m = 12", " 15, depth_m = 150"),
        ("sound_speed_mps = 1500", &format!("usbl = true\n{profile}")),
        ("sound_speed_mps = 1515", profile),
    ];
    assert!(holds(&edits, 3.0).table("packets.csv").iter().any(|packet| packet["kind"] == "usbl"));
}
