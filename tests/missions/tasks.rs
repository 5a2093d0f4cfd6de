//! Gliders and profilers.

use crate::run::{Run, number, shoal};

const SPIRAL: &str = include_str!("../../scenarios/under-ice-spiral.toml");
const DIVE: &str = include_str!("../../scenarios/profiler-dive.toml");

fn with_fault(scenario: &str, fault: &str) -> String {
    format!("{}\n[[sim.fault]]\n{fault}", scenario.split("[sim.expect").next().unwrap())
}

#[test]
fn a_glider_keeps_its_circle_for_a_year() {
    assert!(Run::of(include_str!("../../scenarios/under-ice.toml")).figure("duration_s") >= 365.0 * 86_400.0);
}

#[test]
fn a_glider_follows_its_floats_signals_inward_and_its_track_is_rebuilt() {
    let run = Run::of(SPIRAL);
    assert!(run.first("circles at 5000 m") - run.first("signals a radius of 5000 m") < 8.0 * 3600.0);
    shoal(run.dir.path())
        .args(["rebuild", "--ranges", "ranges.csv", "--start=0,0", "--out", "track.csv"])
        .assert()
        .success();
    let (truth, rebuilt) = (run.tracks(), run.table("track.csv"));
    let truth: std::collections::BTreeMap<_, _> =
        truth.iter().filter(|row| row["vehicle"] == "glider").map(|row| (&row["time_s"], row)).collect();
    let error = |row| {
        Some(["north_m", "east_m"].map(|axis| Some(number(row, axis) - number(truth.get(&row["time_s"])?, axis))))
    };
    let errors: Vec<f64> =
        rebuilt.iter().filter_map(|row| error(row).and_then(|[north, east]| Some(north?.hypot(east?)))).collect();
    assert!(errors.len() > 1000 && errors.iter().filter(|&&error_m| error_m < 400.0).count() * 10 > errors.len() * 9);
}

#[test]
fn a_glider_homes_from_far_outside_its_band_and_escapes_from_far_inside() {
    for (float, doing) in [("at = [32000, 0]", "homes to"), ("at = [4000, 0]", "escapes to")] {
        let run = Run::whatever(&SPIRAL.replace("at = [20000, 0]", float).replace("2200000", "200000"), &[]);
        assert!(run.first(doing) < run.first("circles at 20000 m"), "{doing}");
    }
}

#[test]
fn under_ice_neither_a_leak_nor_an_abort_brings_a_glider_up() {
    let run = Run::of(&with_fault(SPIRAL, "at_s = 100000\nkind = \"leak\"\ntarget = \"glider\""));
    let tracks = run.tracks();
    assert!(tracks.iter().filter(|row| row["vehicle"] == "glider").skip(2).all(|row| number(row, "depth_m") > 30.0));
    let [float, glider] = ["float", "glider"].map(|name| tracks.iter().rfind(|row| row["vehicle"] == name).unwrap());
    let [north_m, east_m] = ["north_m", "east_m"].map(|axis| number(float, axis) - number(glider, axis));
    assert!((north_m.hypot(east_m) - 3000.0).abs() < 1500.0);
    let aborted = Run::of(&with_fault(SPIRAL, "at_s = 100000\nkind = \"abort\""));
    assert!(aborted.first("its float calls it in") > 100_000.0);
}

#[test]
fn five_minutes_without_sound_do_not_cut_a_dive_short() {
    let run = Run::of(&with_fault(DIVE, "at_s = 1900\nkind = \"acoustic_outage\"\ntarget = \"all\"\nfor_s = 300"));
    assert!(run.first("is lost") < run.first("is heard again") && run.figure("hold_error_max_m") <= 1.0);
}

#[test]
fn the_papers_controller_takes_the_times_of_its_table_25() {
    for (depth_m, paper_s, tolerance) in
        [(250, 1047.0, 0.1), (500, 1661.0, 0.03), (750, 2203.0, 0.1), (1000, 2698.0, 0.1)]
    {
        let edits = [
            ("depth_m = 500", format!("depth_m = {depth_m}")),
            ("= 766", "= 1200".into()),
            ("neutral_pct = 62.5", "method = \"paper\"".into()),
            ("= 10800", "= 3600".into()),
        ];
        let run = Run::whatever(&edits.iter().fold(DIVE.to_owned(), |text, (old, new)| text.replace(old, new)), &[]);
        assert!(
            (run.figure("descent_s") / paper_s - 1.0).abs() <= tolerance && run.figure("sink_max_mps") <= 0.52,
            "{}",
            run.summary
        );
    }
}

#[test]
fn a_profiler_with_the_wrong_neutral_level_dives_once_and_holds_its_depth() {
    let run = Run::of(DIVE);
    assert_eq!(run.said("is lost"), []);
    let tracks = run.tracks();
    let under = |row| number(row, "depth_m") > 0.5;
    assert_eq!(tracks.windows(2).filter(|pair| !under(&pair[0]) && under(&pair[1])).count(), 1);
    assert!(tracks.iter().filter(|row| (number(row, "depth_m") - 500.0).abs() <= 1.0).count() >= 900);
}

#[test]
fn a_profiler_finds_an_unknown_seabed_among_false_echoes() {
    assert_eq!(Run::of(include_str!("../../scenarios/profiler-seabed.toml")).said("holds at 757.0 m").len(), 1);
}

#[test]
fn a_profiler_that_restarts_on_the_way_down_finishes_its_dive() {
    let run =
        Run::of(&with_fault(DIVE, "after = \"survey\"\nat_s = 800\nkind = \"agent_restart\"\ntarget = \"profiler\""));
    assert!(run.figure("hold_error_max_m") <= 1.0);
}

#[test]
fn profilers_find_the_plume_and_sample_the_water() {
    let run = Run::of(include_str!("../../scenarios/plume.toml"));
    assert!(run.figure("precise_tracer_mean") > 3.0 * run.figure("rough_tracer_mean"));
    let samples = run.table("samples.csv");
    let at_120_m = samples.iter().find(|row| (number(row, "depth_m") - 120.0).abs() < 0.3).unwrap();
    assert!(
        (number(at_120_m, "temperature_c") - 18.5).abs() < 0.05 && (number(at_120_m, "salinity") - 36.4).abs() < 0.02
    );
}
