//! Whole surveys, with one adverse condition at a time.

use super::trial::{Figures, Spell, Trial};
use crate::navigation::Timing;

const SEEDS: u32 = 100;
/// For faults, which need fewer seeds to show.
const FEW: u32 = 30;
const EVER: f64 = f64::INFINITY;

#[track_caller]
fn holds(trial: Trial, seeds: u32, rms_m: f64) -> Figures {
    let figures = trial.figures(seeds);
    assert!(figures.mean_rms_m <= rms_m && figures.worst_rms_m < 10.0 && figures.containment >= 0.9, "{figures:?}");
    figures
}

fn afloat() -> Trial {
    Trial {
        submerged: Spell::default(),
        beacons: vec![(-40.0, -25.0), (-40.0, 25.0)],
        duration_s: 1200,
        ..Trial::default()
    }
}

#[test]
fn the_reference_diver_is_accurate_and_honest() {
    let figures = holds(Trial::default(), SEEDS, 1.1);
    assert!(figures.radius_rms_m < 3.5 && figures.lost_share == 0.0);
    assert!(figures.current_rms_mps < 0.01 && figures.current_rms_mps < 1.2 * figures.current_sd_mps);
}

#[test]
fn half_the_pings_lost_and_two_in_five_echoed() {
    holds(Trial { loss: 0.5, multipath: 0.4, ..Trial::default() }, SEEDS, 2.5);
}

#[test]
fn a_slow_modem() {
    holds(Trial { cycle_s: 22.0, latency_s: 3.5, ..Trial::default() }, SEEDS, 3.0);
}

#[test]
fn a_slow_modem_in_bad_water_without_the_ship() {
    let trial =
        Trial { cycle_s: 22.0, latency_s: 3.5, loss: 0.5, multipath: 0.4, ship_pings: false, ..Trial::default() };
    holds(trial, FEW, 4.0);
}

#[test]
fn round_trips_with_bad_clocks() {
    holds(Trial { timing: Timing::RoundTrip, drift_ppm: 50.0, cycle_s: 10.0, ..Trial::default() }, SEEDS, 2.0);
}

#[test]
fn one_way_ranges_with_bad_clocks() {
    holds(Trial { drift_ppm: 50.0, ..Trial::default() }, FEW, 2.0);
}

#[test]
fn two_beacons_abreast() {
    holds(Trial { beacons: vec![(25.0, -10.0), (25.0, 40.0)], ship_pings: false, ..Trial::default() }, SEEDS, 4.0);
}

#[test]
fn two_beacons_nearly_in_line_with_the_diver() {
    holds(Trial { beacons: vec![(5.0, -10.0), (5.0, 40.0)], ship_pings: false, ..Trial::default() }, FEW, 4.0);
}

#[test]
fn the_ship_alone_is_beacon_enough() {
    holds(Trial { beacons: Vec::new(), ..Trial::default() }, FEW, 4.0);
}

#[test]
fn ranges_five_times_noisier_than_stated() {
    holds(Trial { range_sd_m: 1.5, ..Trial::default() }, FEW, 2.0);
}

#[test]
fn a_wandering_current_is_followed_and_its_doubt_admitted() {
    let figures = holds(Trial { current_wander_mps: 2e-3, ..Trial::default() }, FEW, 1.6);
    assert!(figures.current_rms_mps < 1.3 * figures.current_sd_mps);
}

#[test]
fn late_usbl_fixes_with_spikes_are_enough() {
    let figures = holds(Trial { usbl: true, loss: 1.0, ..Trial::default() }, FEW, 2.0);
    assert!(figures.worst_rms_m < 2.0 && figures.lost_share < 0.001);
}

#[test]
fn usbl_finds_a_vehicle_that_was_moved() {
    let shove = Spell::new(600.0, EVER, 40.0, -30.0);
    holds(Trial { usbl: true, loss: 1.0, shove, scored_from_s: 720.0, ..Trial::default() }, FEW, 2.0);
}

#[test]
fn bottom_track_still_learns_the_current() {
    let figures = holds(Trial { dvl: true, ..Trial::default() }, FEW, 1.1);
    assert!(figures.current_rms_mps < 0.01);
}

#[test]
fn five_minutes_of_silence_widen_the_radius_honestly() {
    holds(Trial { outage: Spell::new(400.0, 700.0, 0.0, 0.0), multipath: 0.3, ..Trial::default() }, FEW, 2.5);
}

#[test]
fn a_diver_moved_fifty_metres_finds_itself_within_a_minute() {
    holds(Trial { shove: Spell::new(600.0, EVER, 40.0, -30.0), scored_from_s: 660.0, ..Trial::default() }, FEW, 1.5);
}

#[test]
fn a_diver_that_has_been_moved_says_that_it_is_lost() {
    let shove = Spell::new(600.0, EVER, 40.0, -30.0);
    let trial = Trial { beacons: Vec::new(), shove, scored_from_s: 670.0, duration_s: 690, ..Trial::default() };
    // One beacon and a straight track leave two possible positions. The radius must cover both.
    let figures = trial.figures(FEW);
    assert!(figures.lost_share > 0.7 && figures.containment > 0.85);
}

#[test]
fn a_beacon_that_lies_is_outvoted() {
    for (north, east) in [(50.0, 0.0), (0.0, -100.0)] {
        let lie = Spell::new(500.0, 1400.0, north, east);
        assert!(holds(Trial { lie, ship_pings: false, ..Trial::default() }, FEW, 1.75).worst_m < 12.0);
        assert!(holds(Trial { lie, ..afloat() }, FEW, 1.0).worst_m < 4.0);
    }
}

/// Seen from the side, a beacon's 10 m position error changes a range no more than GPS error does. So part of it is
/// believed.
#[test]
fn a_small_lie_does_small_harm() {
    let lie = Spell::new(500.0, 1400.0, -7.0, 7.0);
    let figures = Trial { lie, ..Trial::default() }.figures(FEW);
    assert!(figures.mean_rms_m < 1.5 && figures.worst_rms_m < 3.0 && figures.containment > 0.85);
}

#[test]
fn a_surface_vehicle_is_honest() {
    assert_eq!(holds(afloat(), FEW, 1.3).gps_rejected_share, 0.0);
}

#[test]
fn a_gps_jump_and_its_end_move_nothing() {
    for (by, until_s, loss) in
        [(10.0, 530.0, 0.15), (50.0, 800.0, 0.15), (100.0, EVER, 0.15), (10.0, 800.0, 1.0), (50.0, EVER, 1.0)]
    {
        let figures =
            holds(Trial { gps_jump: Spell::new(500.0, until_s, 0.6 * by, -0.8 * by), loss, ..afloat() }, FEW, 1.6);
        let share = (until_s.min(1201.0) - 500.0) / 961.0;
        assert!(figures.worst_m < 6.0 && (figures.gps_rejected_share - share).abs() < 0.01);
    }
}

#[test]
fn a_gps_jump_under_water_moves_nothing_on_surfacing() {
    for by in [10.0, 60.0] {
        let (submerged, gps_jump) = (Spell::new(240.0, 800.0, 0.0, 0.0), Spell::new(700.0, 1000.0, 0.0, by));
        assert!(holds(Trial { submerged, gps_jump, duration_s: 1200, ..Trial::default() }, FEW, 1.5).worst_m < 7.0);
    }
}

#[test]
fn ranges_overrule_a_gps_that_was_wrong_from_the_start() {
    for until_s in [EVER, 600.0] {
        holds(Trial { gps_jump: Spell::new(0.0, until_s, 30.0, 30.0), ..afloat() }, FEW, 1.6);
    }
}

#[test]
fn gps_is_believed_after_long_dead_reckoning() {
    let (submerged, shove) = (Spell::new(240.0, 600.0, 0.0, 0.0), Spell::new(400.0, EVER, 60.0, 0.0));
    holds(Trial { submerged, shove, loss: 1.0, scored_from_s: 601.0, ..afloat() }, FEW, 1.5);
}

#[test]
fn a_step_too_large_to_have_strayed_is_left_in_doubt() {
    let (submerged, shove) = (Spell::new(240.0, 400.0, 0.0, 0.0), Spell::new(300.0, EVER, 90.0, 0.0));
    let trial = Trial { submerged, shove, loss: 1.0, scored_from_s: 401.0, duration_s: 500, ..afloat() };
    assert!(trial.figures(FEW).containment > 0.9);
}

#[test]
fn a_restart_keeps_the_place_and_the_gps_offset() {
    let restart = Spell::new(600.0, 620.0, 0.0, 0.0);
    holds(Trial { restart, ..Trial::default() }, FEW, 1.5);
    assert!(
        holds(Trial { restart, gps_jump: Spell::new(500.0, 900.0, 50.0, 0.0), ..afloat() }, FEW, 1.6).worst_m < 6.0
    );
}
