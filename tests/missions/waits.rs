//! That no wait lasts for ever, or passes in silence.

use crate::run::{Run, fault, with};

#[test]
fn a_poor_gps_still_surveys() {
    Run::of(&with(&[("gps_sd_m = 1.0", "gps_sd_m = 5")], "[sim.expect]\ncoverage_min = 0.9\nseparation_min_m = 3"));
}

#[test]
fn divers_that_can_never_be_sure_enough_to_dive_are_named_and_recalled() {
    let edits = [("gps_sd_m = 1.0", "gps_sd_m = 2.5"), ("[acoustic]", "[safety]\nuncertainty_limit_m = 3\n[acoustic]")];
    let run = Run::of(&with(&edits, "[sim.expect]\nrecovered = 5"));
    let (warned, ended) = (run.first("is held up: x4 cannot dive"), run.first("recalls whoever holds it up"));
    assert!((ended - warned - 300.0).abs() < 2.0 && run.first("100.0% of the work undone") > ended);
}

#[test]
fn with_the_ship_silent_a_formation_that_cannot_move_off_comes_home_by_itself() {
    let edits = [("gps_sd_m = 1.0", "gps_sd_m = 2.5"), ("[acoustic]", "[safety]\nuncertainty_limit_m = 3\n[acoustic]")];
    let down = "[[sim.fault]]\nat_s = 250\nkind = \"coordinator_restart\"\nfor_s = 900\n[sim.expect]\nrecovered = 5";
    let run = Run::of(&with(&edits, down));
    assert_eq!(run.said("s, and the ship is silent; going home").len(), 5);
}

#[test]
fn a_dead_diver_on_a_roll_call_is_missed_within_three_minutes() {
    let squadron = include_str!("../../scenarios/squadron.toml").replace("[950,", "[650,");
    let run =
        Run::of(&(squadron.split("[sim.random_faults]").next().unwrap().to_owned() + &fault(100, "dead", "diver", "")));
    assert!((0.0..180.0).contains(&(run.first("is missing") - run.first("dead strikes"))));
}
