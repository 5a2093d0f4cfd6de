//! Who has the vehicle: a person always wins, and only a failsafe that Shoal itself set off is undone.

use crate::run::{Run, fault, order};

#[test]
fn a_disarm_in_a_gap_of_the_link_stands_through_a_restart_until_the_boat_is_handed_back() {
    let faults = [
        fault(10, "autopilot_outage", "boat2", "for_s = 3"),
        fault(12, "ground_station", "boat2", "action = 'disarm'; for_s = 1"),
        fault(40, "agent_restart", "boat2", "for_s = 3"),
        order(70, "resume", "boat2"),
    ];
    let run = Run::fly_briefly(&[], &faults);
    let (disarmed_s, resumed_s) = (run.time_of("ground_station"), run.time_of("orders resume"));
    assert!(run.states("boat2", disarmed_s + 1.0, resumed_s).iter().all(|state| state.starts_with("disarmed")));
    assert_eq!(run.states("boat2", resumed_s + 6.0, resumed_s + 20.0), ["armed in GUIDED"]);
}

#[test]
fn a_boat_that_a_pilot_parks_while_its_agent_is_down_stays_parked() {
    let faults = [
        fault(10, "agent_restart", "boat2", "for_s = 20"),
        fault(12, "ground_station", "boat2", "action = 'park'; for_s = 1"),
        order(70, "resume", "boat2"),
    ];
    let run = Run::fly_briefly(&[], &faults);
    let (parked_s, resumed_s) = (run.time_of("ground_station"), run.time_of("orders resume"));
    assert_eq!(run.states("boat2", parked_s + 1.0, resumed_s), ["armed in HOLD"]);
    assert_eq!(run.states("boat2", resumed_s, resumed_s + 20.0), ["armed in HOLD", "armed in GUIDED"]);
}

#[test]
fn a_boat_that_loiters_because_its_agent_died_is_taken_back_unasked_and_so_is_a_diver_that_disarmed() {
    let faults = [fault(10, "agent_restart", "boat2", "for_s = 15"), fault(60, "agent_restart", "rov", "for_s = 6")];
    let run = Run::fly_briefly(&[], &faults);
    let began_s = run.time_of("agent_restart") - 1.0;
    let states = |vehicle| run.states(vehicle, began_s, began_s + 65.0);
    assert_eq!(states("boat2"), ["armed in GUIDED", "armed in LOITER", "armed in GUIDED"]);
    assert_eq!(states("rov"), ["armed in ALT_HOLD", "disarmed in ALT_HOLD", "armed in ALT_HOLD"]);
    assert!(run.alarms().iter().all(|alarm| !alarm.contains("pilot")), "{:?}", run.alarms());
}

#[test]
fn a_clean_stop_disarms_a_boat_whose_failsafe_would_drive_it_off_and_the_next_agent_carries_on() {
    let drives_off = ("[sim]", "[sim]\nautopilot.ardurover = { FS_ACTION = 4 }");
    let run = Run::fly_briefly(&[drives_off], &[fault(10, "agent_stop", "boat2", "for_s = 30")]);
    let stopped_s = run.time_of("agent_stop");
    assert!(run.states("boat2", stopped_s + 2.0, stopped_s + 29.0).iter().all(|state| state.starts_with("disarmed")));
    assert_eq!(run.states("boat2", stopped_s + 40.0, stopped_s + 50.0), ["armed in GUIDED"]);
}

#[test]
fn a_diver_that_a_pilot_sends_up_stays_armed_all_the_way_and_dives_again_when_it_is_handed_back() {
    let faults = [fault(10, "ground_station", "rov", "action = 'park'; for_s = 60"), order(80, "resume", "rov")];
    let run = Run::fly_briefly(&[], &faults);
    let (taken_s, resumed_s) = (run.time_of("ground_station"), run.time_of("orders resume"));
    let surfaced = run.track("rov").into_iter().find(|row| row.time_s > taken_s && row.depth_m < 0.5).unwrap();
    assert_eq!(run.states("rov", taken_s + 1.0, surfaced.time_s - 1.0), ["armed in SURFACE"]);
    // With its sticks centred it goes no faster than the current.
    let (early, late) = (run.at("rov", taken_s + 6.0), run.at("rov", taken_s + 11.0));
    assert!(early.distance_m(late) < 5.0 * 0.25);
    assert!(run.track("rov").iter().any(|row| row.time_s > resumed_s && row.depth_m > 5.5));
}

#[test]
fn a_boat_whose_autopilot_reboots_waits_for_the_operator_and_its_battery_is_no_fuller() {
    let faults = [
        fault(5, "battery", "boat2", "to_pct = 70"),
        fault(15, "autopilot_restart", "boat2", ""),
        order(80, "resume", "boat2"),
    ];
    let run = Run::fly_briefly(&[], &faults);
    let (rebooted_s, resumed_s) = (run.time_of("autopilot_restart"), run.time_of("orders resume"));
    assert!(run.states("boat2", rebooted_s + 10.0, resumed_s).iter().all(|state| state.starts_with("disarmed")));
    let samples = run.samples("boat2").into_iter().filter(|(time_s, _)| *time_s > rebooted_s);
    let charges: Vec<(f64, f64)> =
        samples.filter_map(|(time_s, it)| Some((time_s, it["battery_pct"].as_f64()?))).collect();
    assert!(charges.len() > 100);
    for (time_s, charge_pct) in charges.into_iter().filter(|(time_s, _)| *time_s < resumed_s + 60.0) {
        assert!((charge_pct - run.at("boat2", time_s).battery_pct).abs() < 2.5, "{charge_pct}% at {time_s} s");
    }
}
