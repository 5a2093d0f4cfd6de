//! Small files whose results are worked out by hand.

use crate::record::{BAD, BEAM, Instrument, PLAIN, Record};
use crate::run::{currents, currents_beside};

/// In earth axes: the vehicle goes north at 1 m/s, and the water 0.2 m/s north and 0.1 m/s east.
fn level(cells: usize) -> Record {
    let bottom = Some(([50.0; 4], [0, -1000, 0, 0]));
    Record { number: 1, depth_m: 10.0, cells: vec![[100, -800, 0, 0]; cells], bottom, ..Record::default() }
}

fn depths(instrument: Instrument, record: &Record) -> Vec<f64> {
    currents(&instrument.write(record), &[]).rows().iter().map(|row| row[0]).collect()
}

#[test]
fn the_current_is_the_cell_less_the_bottom_track() {
    assert_eq!(currents(&PLAIN.write(&level(2)), &[]).rows(), [[11.5, 0.2, 0.1, 1.0], [12.5, 0.2, 0.1, 1.0]]);
}

#[test]
fn any_three_beams_give_what_four_do_and_two_give_nothing() {
    // At 30°, x = b1 - b2 = 0.3 and y = b4 - b3 = 0.1. Heading east, x is south and y is east.
    let mut cells = vec![[200, -100, 0, 100]; 7];
    (0..4).for_each(|beam| cells[beam][beam] = BAD);
    cells[5] = [BAD, -100, BAD, 100];
    // The pairs disagree by 2.8 m/s, and the file allows 1.
    cells[6] = [1000, 1000, -1000, -1000];
    let record = Record { cells, attitude_deg: [90.0, 0.0, 0.0], bottom: Some(([50.0; 4], [0; 4])), ..level(0) };
    let rows = currents(&Instrument { transform: BEAM, ..PLAIN }.write(&record), &["--bin=20"]).rows();
    assert_eq!(rows, [[10.0, -0.3, 0.1, 5.0]]);
}

#[test]
fn cells_in_the_seabeds_side_lobe_are_left_out() {
    // The side lobe begins at 6 cos 30° = 5.2 m. The cell at 3.5 m hears to 4.5 m, and the next to 5.5 m.
    let record = Record { bottom: Some(([6.0; 4], [0; 4])), ..level(10) };
    assert_eq!(depths(PLAIN, &record), [11.5, 12.5, 13.5]);
}

#[test]
fn cells_that_few_pings_went_into_are_left_out() {
    let record = Record { percent_good: vec![[20, 0, 60, 20], [10, 0, 90, 0]], ..level(2) };
    assert_eq!(depths(PLAIN, &record), [11.5]);
}

#[test]
fn a_wild_cell_is_left_out_but_a_sharp_change_of_current_is_not() {
    let cells = [0, 0, 0, 500, 500, 500, 500, -1500].map(|east| [east, -800, 0, BAD]).to_vec();
    assert_eq!(depths(PLAIN, &Record { cells, ..level(0) }), [11.5, 12.5, 13.5, 14.5, 15.5, 16.5, 17.5]);
}

#[test]
fn cells_that_the_instrument_has_mapped_keep_their_depth_when_it_tilts() {
    let record = Record { attitude_deg: [0.0, 30.0, 0.0], ..level(1) };
    assert_eq!(depths(Instrument { first_cell_m: 10.5, ..PLAIN }, &record), [20.5]);
}

#[test]
fn corrections_turn_lower_and_scale_the_profile() {
    let bytes = PLAIN.write(&level(1));
    assert_eq!(currents(&bytes, &["--declination", "-90", "--depth-offset", "2"]).rows(), [[13.5, 0.1, -0.2, 1.0]]);
    let cast = [("cast.csv", "depth_m,speed_mps\n0,1530\n50,1530\n100,1531\n")];
    assert_eq!(currents_beside(&bytes, &cast, &["--sound-speed=cast.csv"]).rows(), [[11.5, 0.204, 0.102, 1.0]]);
}

#[test]
fn smoothing_weighs_layers_by_their_samples_and_fills_no_gap() {
    let record = Record { cells: vec![[400, -800, 0, 0], [100, -800, 0, 0], [BAD; 4], [0, -800, 0, 0]], ..level(0) };
    let run = currents(
        &[PLAIN.write(&record), PLAIN.write(&Record { cells: vec![[400, -800, 0, 0]], ..record })].concat(),
        &["--smooth=3"],
    );
    assert_eq!(run.rows(), [[11.5, 0.2, 0.3, 2.0], [12.5, 0.2, 0.3, 1.0], [14.5, 0.2, 0.0, 1.0]]);
    run.assert_warns("no rows for 13 to 14 m");
}

#[test]
fn cells_are_written_as_recorded_and_damage_is_named() {
    let whole = PLAIN.write(&Record { number: 70_000, cells: vec![[1, -2, 3, BAD]], ..Record::default() });
    let run = currents(&[b"junk", &whole[..], &whole[..30]].concat(), &["--cells"]);
    assert_eq!(run.csv.as_deref(), Some("ensemble,cell,v1_mm_s,v2_mm_s,v3_mm_s,v4_mm_s\n70000,1,1,-2,3,\n"));
    run.assert_warns("in.pd0: bytes 0 to 3 are left out");
    run.assert_warns(&format!("bytes {} to {} are left out: an ensemble is cut", whole.len() + 4, whole.len() + 33));
    assert!(run.printed.contains("leaving out 34 bytes"), "{}", run.printed);
}

#[test]
fn a_file_with_nothing_usable_is_refused_and_leaves_no_output() {
    for options in [&[][..], &["--cells"]] {
        currents(b"", options).assert_refused("the file is empty");
        currents(b"depth,speed\n", options).assert_refused("no whole PD0 ensemble");
        currents(&PLAIN.write(&level(0)), options).assert_refused("no cell");
    }
    let on_its_side = Record { attitude_deg: [0.0, 0.0, 80.0], ..level(2) };
    currents(&PLAIN.write(&on_its_side), &[]).assert_refused("tilted by more than 45°");
}

#[test]
fn options_that_cannot_be_honoured_are_refused() {
    let refused = |options: &[&str], words| currents(&PLAIN.write(&level(2)), options).assert_refused(words);
    refused(&["--bin=0"], "give a number from");
    refused(&["--mean-current=NaN,0"], "give m/s north and east");
    refused(&["--smooth=4"], "odd number");
    refused(&["--cells", "--declination=3"], "cannot be used with");
    refused(&["--track=t.csv"], "--track-start");
}

#[test]
fn an_output_is_replaced_only_by_force_and_only_by_a_result() {
    let (bytes, old) = (PLAIN.write(&level(2)), [("out.csv", "old")]);
    for run in [currents_beside(&bytes, &old, &[]), currents_beside(b"junk", &old, &["--force", "--cells"])] {
        assert_eq!((run.status, run.csv.as_deref()), (Some(2), Some("old")));
    }
    assert_eq!(currents_beside(&bytes, &old, &["--force"]).rows().len(), 2);
}
