//! The current that simulated dives give, against the one that they flew in. `--nocapture` prints the figures.

use std::ops::Range;

use crate::dive::{Dive, current};
use crate::record::{BEAM, EARTH, INSTRUMENT, Instrument, MAPPED, PLAIN, SHIP, TILTS};
use crate::run::{Run, currents, currents_beside};

const MAX_ERROR_MPS: f64 = 0.02;
/// Beams at 20° are half as noisy again as at 30°, and that noise builds up with distance from the bottom track.
const MAX_NARROW_ERROR_MPS: f64 = 0.03;
/// What a head that faces down, or up, sees many times over. Beyond these the layers have few samples.
const BELOW_M: Range<f64> = 4.0..96.0;
const ABOVE_M: Range<f64> = 4.0..90.0;

/// The depths that the command warns may be out by more than 0.02 m/s.
fn called_unsure(run: &Run) -> Vec<Range<f64>> {
    let ranges =
        run.warned.lines().find_map(|line| line.split_once(": at ")?.1.split_once(" m the current may be out"));
    let range = |text: &str| text.split_once(" to ").map(|(top, end)| top.parse().unwrap()..end.parse().unwrap());
    ranges.map_or(Vec::new(), |(ranges, _)| ranges.split(" m, ").filter_map(range).collect())
}

/// Checks that layers of 2 m fill these depths within `limit_mps`, and that no layer misses 0.02 m/s without a warning.
fn assert_within(limit_mps: f64, name: &str, run: &Run, depths_m: Range<f64>) {
    let error = |&[depth_m, north, east, _]: &[f64; 4]| (north - current(depth_m).x).hypot(east - current(depth_m).y);
    let (within, ends): (Vec<_>, Vec<_>) = run.rows().into_iter().partition(|row| depths_m.contains(&row[0]));
    let worst = |rows: &[[f64; 4]]| rows.iter().map(error).fold(0.0, f64::max);
    let rms = (within.iter().map(|row| error(row).powi(2)).sum::<f64>() / within.len() as f64).sqrt();
    let unsure = called_unsure(run);
    println!(
        "{name}: worst {:.4}, RMS {rms:.4}, end layers {:.4} m/s; unsure {unsure:?}",
        worst(&within),
        worst(&ends)
    );
    assert_eq!(within.len() as f64, (depths_m.end - depths_m.start) / 2.0, "{name}");
    assert!(worst(&within) < limit_mps, "{name}");
    for row in within.iter().chain(&ends).filter(|row| error(row) >= MAX_ERROR_MPS) {
        assert!(unsure.iter().any(|range| range.contains(&row[0])), "{name}: {row:?}");
    }
}

fn assert_accurate(name: &str, run: &Run, depths_m: Range<f64>) {
    assert_within(MAX_ERROR_MPS, name, run, depths_m);
}

fn assert_accurate_by_bottom_track(instruments: &[(&str, Instrument)]) {
    for (seed, &(name, instrument)) in (1..).zip(instruments) {
        let run = currents(&Dive::new(instrument, seed).fly().pd0, &["--bin", "2"]);
        let limit_mps = if instrument.beam_angle_deg > 20 { MAX_ERROR_MPS } else { MAX_NARROW_ERROR_MPS };
        assert_within(limit_mps, name, &run, BELOW_M);
        assert!(run.printed.contains("through the overlap of ensembles"), "{}", run.printed);
    }
}

#[test]
fn beam_data_gives_the_current_up_to_the_surface_from_bottom_track_near_the_bed() {
    let beam = Instrument { transform: BEAM, ..PLAIN };
    assert_accurate_by_bottom_track(&[
        ("beam, 30°", beam),
        ("beam, 20°, concave", Instrument { beam_angle_deg: 20, convex: false, ..beam }),
        ("beam, 25°, turned 45°", Instrument { beam_angle_deg: 25, alignment_deg: 45.0, ..beam }),
        ("beam, own tilt sensor, turned", Instrument { own_tilt_sensor: true, alignment_deg: -30.0, ..beam }),
    ]);
}

#[test]
fn so_does_data_that_the_instrument_has_transformed() {
    assert_accurate_by_bottom_track(&[
        ("earth", PLAIN),
        ("earth, not levelled or mapped", Instrument { transform: EARTH, ..PLAIN }),
        ("instrument, 20°", Instrument { transform: INSTRUMENT, beam_angle_deg: 20, alignment_deg: 45.0, ..PLAIN }),
        ("ship", Instrument { transform: SHIP, alignment_deg: 45.0, ..PLAIN }),
        ("ship, levelled", Instrument { transform: SHIP | TILTS | MAPPED, alignment_deg: 45.0, ..PLAIN }),
    ]);
}

#[test]
fn a_dive_without_bottom_track_needs_a_mean_current_or_a_track() {
    let dive = Dive { bottom_range_m: 0.0, ..Dive::new(Instrument { transform: BEAM, ..PLAIN }, 6) }.fly();
    currents(&dive.pd0, &[]).assert_refused("only relative to the moving vehicle");
    assert_accurate("mean current", &currents(&dive.pd0, &["--bin=2", "--mean-current", &dive.mean_current]), BELOW_M);

    let with_track =
        |start| currents_beside(&dive.pd0, &[("t.csv", &dive.track)], &["--bin=2", "--track=t.csv", start]);
    assert_accurate("track", &with_track("--track-start=1000"), BELOW_M);
    with_track("--track-start=9000").assert_refused("Check --track-start");
}

#[test]
fn a_head_that_faces_up_does_not_take_the_surface_for_its_reference() {
    for (name, transform) in [("beam, facing up", BEAM), ("ship, facing up", SHIP)] {
        let dive = Dive::new(Instrument { transform, faces_up: true, beam_angle_deg: 20, ..PLAIN }, 7).fly();
        currents(&dive.pd0, &[]).assert_refused("they face up");
        assert_accurate(name, &currents(&dive.pd0, &["--bin=2", "--mean-current", &dive.mean_current]), ABOVE_M);
    }
}

#[test]
fn water_above_a_break_in_the_record_is_named_and_not_filled() {
    let dive = Dive { off_m: 20.0..50.0, ..Dive::new(PLAIN, 8) }.fly();
    let run = currents(&dive.pd0, &["--bin", "2"]);
    assert_accurate("below a break", &run, 54.0..96.0);
    assert_eq!(run.rows()[0][0], 51.0);
    // From just above 20 m, the last cell lies at 40 m. It is lost whenever the vehicle tilts.
    run.assert_warns("to the reference. So there are no rows for 0 to 40 m.");
    run.assert_warns("no rows for 40 to 50 m: no good cell");
    currents(&dive.pd0, &["--mean-current", &dive.mean_current])
        .assert_refused("do not overlap through the whole dive");
}
