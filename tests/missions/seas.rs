//! Moderate and rough seas: that they are what they say, and that the fleet works in them.

use std::collections::BTreeMap;

use crate::run::{Run, at_sea, check, number, shoal, with};

#[test]
fn the_reference_survey_is_done_in_a_moderate_sea() {
    let bars = "[sim.expect]\nrecovered = 5\ncoverage_min = 0.99\ncontainment_min = 0.9\nnavigation_rms_max_m = 3.5";
    let run = Run::of(&at_sea("moderate", &[], bars));
    // The error that all receivers share is 2 m RMS, and no estimator can remove it.
    assert!(run.figure("navigation_rms_m") > 1.8);
    // Two hulls 3 m long are nearer than their centres, by at most a length.
    let less_m = run.figure("separation_min_m") - run.figure("hull_gap_min_m");
    assert!((0.15..=3.0).contains(&less_m), "{less_m}");
}

#[test]
fn everyone_comes_home_from_a_rough_sea() {
    let run = Run::of(&at_sea("rough", &[], "[sim.expect]\nrecovered = 5\nseparation_min_m = 3"));
    let admits = |words| !run.said(words).is_empty();
    assert!(run.figure("coverage") > 0.98 || admits("of the work undone") || admits("thin gaps are likely"));
}

/// The share of frames that noise took on each one-way link.
fn losses(run: &Run) -> Vec<f64> {
    let mut links: BTreeMap<_, [f64; 2]> = BTreeMap::new();
    for row in run.table("packets.csv") {
        let [lost, all] = links.entry((row["sender"].clone(), row["receiver"].clone())).or_default();
        (*lost, *all) = (*lost + f64::from(row["outcome"] == "noise"), *all + 1.0);
    }
    links.values().map(|[lost, all]| lost / all).collect()
}

#[test]
fn each_link_has_its_own_loss_unless_the_file_gives_one() {
    let drawn = losses(&Run::of(&at_sea("moderate", &[], "")));
    assert!(drawn.iter().any(|loss| *loss < 0.08) && drawn.iter().any(|loss| *loss > 0.32), "{drawn:?}");
    let given = losses(&Run::of(&at_sea("moderate", &[("multipath = 0.05", "loss = 0")], "")));
    assert!(given.iter().all(|loss| *loss == 0.0));
}

#[test]
fn a_mistake_in_a_seas_key_is_placed_at_its_line() {
    for (wrong, said) in [("sea = \"modrate\"", "moderate"), ("waves = { height_m = 40 }", "height_m")] {
        let text = with(&[("seed = 1", wrong)], "");
        let line = 1 + text.lines().position(|line| line == wrong).unwrap();
        let (status, output) = check(text.as_bytes());
        assert!(status == Some(2) && output.contains(&format!("m.toml:{line}:")) && output.contains(said), "{output}");
    }
}

#[test]
fn the_radius_stays_honest_in_a_strong_tide_and_under_a_beacon_that_is_4_m_out() {
    let tide = [("sound_speed_mps = 1515", "tide = { north_mps = 0.6, east_mps = -0.5 }")];
    Run::of(&with(&tide, "[sim.expect]\ncontainment_min = 0.93\nnavigation_rms_max_m = 1.5"));
    let bias =
        "[[sim.fault]]\nat_s = 40\nkind = \"gps_jump\"\ntarget = \"x2\"\nby_m = 4\n[sim.expect]\ncontainment_min = 0.9";
    Run::of(&with(&[], bias));
}

#[test]
fn boats_that_all_lose_their_gps_do_not_make_each_other_sure() {
    let outage = crate::run::fault(100, "gps_outage", "all", "for_s = 300");
    let run = Run::of(&at_sea("moderate", &[], &outage));
    let blind = run.first("gps_outage")..run.first("gps_outage") + 300.0;
    let rows: Vec<_> = run.tracks().into_iter().filter(|row| blind.contains(&number(row, "time_s"))).collect();
    let is_within = |row: &crate::run::Row| {
        let [north, east] = ["north_m", "east_m"].map(|axis| number(row, axis) - number(row, &format!("est_{axis}")));
        north.hypot(east) <= 2.0 * number(row, "radius95_m")
    };
    // The errors grow to 40 m. One run has too few independent ones to judge 95% by.
    assert!(rows.len() > 1400 && rows.iter().all(is_within));
}

#[test]
fn a_ship_that_drifts_beyond_the_schedules_reach_is_still_heard_and_found() {
    let edits = [("north_mps = 0.1, east_mps = 0.25", "north_mps = -0.45"), ("seed = 1", "ship = { drifts = true }")];
    let recall = crate::run::command(1300, r#"{"command": "recall", "target": "x4"}"#, "");
    let run = Run::of(&with(&edits, &format!("{recall}[sim.expect]\nrecovered = 5")));
    assert!(run.first("goes home: recalled") - run.first("orders recall") < 30.0);
}

#[test]
fn finned_hulls_that_would_be_heard_too_seldom_are_refused_with_the_remedy() {
    let (status, said) = check(
        with(&[("\"x300\"", "\"torpedo\""), ("count = 5", "count = 7"), ("evologics", "micromodem")], "").as_bytes(),
    );
    assert!(
        status == Some(2) && said.contains("must be heard every 28 s") && said.contains("Use a faster modem"),
        "{said}"
    );
}

#[test]
fn two_way_ranges_that_would_be_too_old_are_refused_with_the_remedy() {
    let edits = [("count = 5", "count = 8"), ("evologics", "micromodem"), ("one-way", "two-way")];
    let (status, said) = check(with(&edits, "").as_bytes());
    assert!(status == Some(2) && said.contains("Use one-way ranging"), "{said}");
}

#[test]
fn finned_hulls_among_more_divers_than_a_frame_answers_are_refused_with_the_remedy() {
    let mission = |model: &str| {
        format!(
            "[site]\norigin = {{ lat = 50, lon = 1 }}\n[mission]\narea = [[100, 0], [300, 0], [300, 300], [100, 300]]\n[formation]\n\
             shape = \"arrowhead\"\ndepth_m = 8\n[acoustic]\nranging = \"two-way\"\n[[vehicle]]\nname = \"x\"\ncount = 10\nmodel = \"{model}\""
        )
    };
    let (status, said) = check(mission("torpedo").as_bytes());
    assert!(status == Some(2) && said.contains("4 divers at most, or hulls that can stop"), "{said}");
    assert_eq!(check(mission("x300").as_bytes()).0, Some(0));
}

#[test]
fn check_gives_the_bound_beside_the_plan() {
    // 4 lines of 304 m at 1.2 m/s, 4 intervals of 30 s and of 60 s, and twice the 170 m to a corner at 2 m/s.
    assert!(check(with(&[], "").as_bytes()).1.contains("bound      0:25:43"));
}

#[test]
fn a_model_is_fitted_to_a_log_and_flown() {
    // One that holds 1 m/s on a quarter of its thrust, where the starting model would do 1.15.
    let row = |i: u32| format!("{},1.0,0,0,1600,1600\n", f64::from(i) / 10.0);
    let log =
        format!("time_s,surge_mps,sway_mps,yaw_rate_dps,port,starboard\n{}", (0..300).map(row).collect::<String>());
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("log.csv"), log).unwrap();
    let fit = |columns: &[&str]| {
        let flags = columns.iter().flat_map(|column| ["--column", column]);
        let output =
            shoal(dir.path()).args(["fit", "log.csv", "--model", "usv", "--out", "mine.toml"]).args(flags).output();
        output.map(|it| (it.status.code(), String::from_utf8([it.stdout, it.stderr].concat()).unwrap())).unwrap()
    };
    assert!(fit(&[]).1.contains("thruster_0"));
    assert!(fit(&["thruster_0=port", "thruster_1=starboard"]).1.contains("log.csv:2: thruster_0 is 1600"));
    let columns = ["thruster_0=port,0.0025,1500", "thruster_1=starboard,0.0025,1500"];
    let (status, said) = fit(&columns);
    let surge = |row: &str| said.split_once(row).unwrap().1.split_whitespace().next().unwrap().parse::<f64>().unwrap();
    assert!(status == Some(0) && surge("starting model") > 0.08 && surge("fitted model") < 0.02, "{said}");
    assert!(fit(&columns).1.contains("already exists"));
    let mission = "site.origin = { lat = 0, lon = 0 }\nmission.route = [[50, 0], [200, 0]]\n\
                   vehicle = [{ name = 'a', model = 'mine.toml' }, { name = 'b', model = 'blueboat' }]";
    std::fs::write(dir.path().join("m.toml"), mission).unwrap();
    shoal(dir.path()).args(["sim", "m.toml", "--quiet"]).assert().success();
}

#[test]
#[ignore = "reads the folder named by SHOAL_FIELD_DATA"]
fn the_blueboat_predicts_the_withheld_part_of_a_real_boats_log() {
    let log = std::env::var("SHOAL_FIELD_DATA").unwrap() + "/vehicle-logs/blueboat_manoeuvres.csv";
    let columns = [
        "time_s=original_timestamp,0.001",
        "surge_mps=surge",
        "sway_mps=sway",
        "yaw_rate_dps=yaw_rate,57.296",
        "thruster_0=thr_right,0.00257,1511",
        "thruster_1=thr_left,-0.00243,1511",
    ];
    let dir = tempfile::tempdir().unwrap();
    let mut command = shoal(dir.path());
    command.args(["fit", &log, "--model", "blueboat", "--out", "b.toml"]);
    let said = String::from_utf8(command.args(columns.iter().flat_map(|it| ["--column", it])).output().unwrap().stdout)
        .unwrap();
    let errors =
        |row: &str| said.split_once(row).unwrap().1.split_whitespace().take(3).map(|it| it.parse().unwrap()).collect();
    let (unchanging, fitted): (Vec<f64>, Vec<f64>) = (errors("no model"), errors("fitted model"));
    println!("{said}");
    assert!(fitted[0] < 0.75 * unchanging[0] && fitted[2] < 0.2 * unchanging[2], "{said}");
}
