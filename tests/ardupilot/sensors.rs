//! What the driver reads from a submersible.

use crate::run::{Run, fault};

#[test]
fn a_dvl_on_ardusub_is_read_and_a_leak_brings_the_diver_home() {
    let run = Run::fly_briefly(&[("[sim]", "[sim]\nsensors = { dvl = true }")], &[fault(60, "leak", "rov", "")]);
    let (began_s, leak_s) = (run.time_of("leak strikes") - 55.0, run.time_of("leak strikes"));
    assert!(run.time_of("water in the hull") - leak_s < 3.0);
    let samples = run.samples("rov").into_iter().filter(|(time_s, _)| (began_s..began_s + 50.0).contains(time_s));
    let run_m: f64 = samples.map(|(_, it)| it["dvl"]["over_ground_mps"][0].as_f64().unwrap() * 0.2).sum();
    let true_m = run.at("rov", began_s).distance_m(run.at("rov", began_s + 50.0));
    assert!((run_m / true_m - 1.0).abs() < 0.1, "{run_m} m of {true_m} m");
}
