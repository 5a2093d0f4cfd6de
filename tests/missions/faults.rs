//! One fault at a time, and what the fleet does about it.

use std::collections::BTreeMap;

use crate::run::{Run, fault, number, with};

const COVERED: &str = "[sim.expect]\ncoverage_min = 0.99\n";

fn survives(faults: &str) -> Run {
    Run::of(&with(&[], &format!("{faults}{COVERED}")))
}

/// How many vehicles believe that they lead, at each second.
fn leaders(run: &Run) -> BTreeMap<u64, usize> {
    let mut counts = BTreeMap::new();
    for row in run.tracks() {
        *counts.entry(number(&row, "time_s") as u64).or_default() += usize::from(row["role"] == "leader");
    }
    counts
}

#[test]
fn a_dead_leader_is_succeeded_within_a_minute() {
    let run = survives(&fault(120, "dead", "leader", ""));
    assert_eq!(leaders(&run)[&(run.first("dead strikes") as u64 + 60)], 1);
    assert_eq!(run.figure("recovered"), 4.0);
}

#[test]
fn without_the_ship_the_successor_leads_and_the_work_is_not_done_twice() {
    let run = survives(&(fault(10, "coordinator_restart", "all", "for_s = 1700") + &fault(120, "dead", "leader", "")));
    assert!(run.first("takes the lead") - run.first("dead strikes") <= 60.0);
    assert!(run.figure("duration_s") < 3300.0);
}

#[test]
fn a_leader_that_was_cut_off_steps_down_when_it_is_back() {
    let cut_off = ["acoustic_outage", "radio_outage"].map(|kind| fault(100, kind, "leader", "for_s = 100")).concat();
    let run = survives(&(fault(10, "coordinator_restart", "all", "for_s = 600") + &cut_off));
    let healed = run.first("radio_outage strikes") as u64 + 100;
    assert!(leaders(&run).range(healed + 20..healed + 400).all(|(_, &count)| count == 1));
    assert_eq!(run.said("takes the lead").len(), 1);
}

#[test]
fn bursts_of_loss_depose_nobody() {
    let faults = fault(0, "radio_outage", "all", "for_s = 1400") + COVERED;
    let run = Run::of(&with(&[("loss = 0.15", "loss = 0.5")], &faults));
    assert_eq!([run.said("takes the lead"), run.said("is lost")], [[], []]);
}

#[test]
fn a_dead_beacon_is_made_up_for() {
    assert_eq!(survives(&fault(120, "dead", "beacon", "")).figure("recovered"), 4.0);
}

#[test]
fn a_spare_takes_a_dead_divers_slot_and_the_missed_strip_is_flown() {
    let run = Run::of(&with(&[("count = 5", "count = 6")], &(fault(120, "dead", "diver", "") + COVERED)));
    let mut divers: Vec<String> =
        run.tracks().into_iter().filter(|row| row["role"] == "diver").map(|row| row["vehicle"].clone()).collect();
    divers.sort();
    divers.dedup();
    assert_eq!((divers.len(), run.figure("recovered")), (3, 5.0));
}

#[test]
fn a_leaking_diver_comes_home_first() {
    let run = survives(&fault(120, "leak", "x2", ""));
    assert_eq!((run.said("water in the hull")[0].1, run.recoveries()[0].0.as_str()), ("x2", "x2"));
}

#[test]
fn a_leader_low_on_charge_hands_over_and_comes_home() {
    assert_eq!(
        survives(&fault(120, "battery", "leader", "to_pct = 10")).said("the way home with its reserve").len(),
        1
    );
}

#[test]
fn a_diver_restarts_under_water_and_uses_no_turn_twice() {
    let run = survives(&fault(120, "agent_restart", "diver", "for_s = 1"));
    let (restarted, diver) = run.said("has restarted")[0];
    assert!(run.said("ascent").iter().all(|&(time, who)| who != diver || time > restarted + 600.0));
    let packets = run.table("packets.csv");
    let sent: Vec<f64> = packets
        .iter()
        .filter(|row| row["sender"] == diver && row["receiver"] == "ship")
        .map(|row| number(row, "sent_s"))
        .collect();
    assert!(sent.windows(2).all(|pair| pair[1] - pair[0] > 5.0));
}

#[test]
fn the_coordinator_restarts_without_laying_a_new_course() {
    assert_eq!(survives(&fault(120, "coordinator_restart", "all", "")).said("lines in").len(), 1);
}

#[test]
fn divers_ride_out_two_minutes_without_pings() {
    assert_eq!(survives(&fault(120, "acoustic_outage", "all", "for_s = 120")).said("ascent").len(), 2);
}

#[test]
fn after_five_minutes_without_pings_they_have_surfaced_and_then_they_rejoin() {
    let run = survives(&fault(120, "acoustic_outage", "all", "for_s = 300"));
    let struck = run.first("strikes");
    assert!((struck + 120.0..struck + 300.0).contains(&run.first("ascent")));
    assert_eq!(
        run.events
            .iter()
            .filter(|event| event["text"] == "dive" && event["time_s"].as_f64() > Some(struck + 300.0))
            .count(),
        2
    );
}

#[test]
fn a_beacons_gps_jump_misleads_nobody() {
    let run = survives(&fault(120, "gps_jump", "beacon", "by_m = 50"));
    assert!(run.figure("navigation_rms_m") < 1.5 && run.figure("formation_rms_m") < 2.3);
}

#[test]
fn after_an_abort_all_are_up_within_two_minutes() {
    let run = Run::of(&with(&[], &(fault(120, "abort", "all", "") + "[sim.expect]\nrecovered = 5")));
    let deadline = run.first("abort strikes") + 120.0;
    assert!(run.tracks().iter().all(|row| number(row, "time_s") < deadline || number(row, "depth_m") < 0.5));
}

#[test]
fn a_weak_side_thruster_is_worked_round_and_a_weak_propeller_sends_the_vehicle_home() {
    let side = survives(&fault(120, "thruster", "diver", "index = 1\nto_pct = 10"));
    assert!(side.said("finds thruster 1 weak").len() == 1 && side.said("leaves the mission").is_empty());
    let propeller = survives(&fault(120, "thruster", "diver", "index = 0\nto_pct = 30"));
    assert!(propeller.said("it cannot keep up").len() == 1 && propeller.figure("recovered") == 5.0);
}

/// Each was once a failing seed of a campaign.
#[test]
fn the_kept_scenarios_pass() {
    let kept = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/missions/kept")).unwrap();
    for path in kept.map(|entry| entry.unwrap().path()) {
        let run = Run::whatever(&std::fs::read_to_string(&path).unwrap(), &[]);
        assert_eq!(run.summary["passed"], true, "{}: {}", path.display(), run.summary);
    }
}
