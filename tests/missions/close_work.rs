//! Docking, hovering, obstacles, the pilot and the tether.

use crate::run::{Row, Run, command, number, with};

const DOCK: &str = include_str!("../../scenarios/dock.toml");
const TETHER: &str = include_str!("../../scenarios/tether.toml");
const WRECKS: &str = include_str!("../../scenarios/wrecks.toml");
const SMALL: (&str, &str) = ("[420, -120], [420, 120], [120, 120]]", "[420, -120], [420, -60], [120, -60]]");

fn place_at(tracks: &[Row], name: &str, time_s: f64) -> [f64; 2] {
    let row = tracks.iter().find(|row| row["vehicle"] == name && number(row, "time_s") >= time_s).unwrap();
    ["north_m", "east_m"].map(|axis| number(row, axis))
}

fn moved_m(tracks: &[Row], name: &str, from_s: f64, to_s: f64) -> f64 {
    let [from, to] = [from_s, to_s].map(|time_s| place_at(tracks, name, time_s));
    (to[0] - from[0]).hypot(to[1] - from[1])
}

#[test]
fn a_vehicle_docks_to_a_decimetre_and_trimming_saves_thrust() {
    let [trimmed, level] =
        ["false", "true"].map(|level| Run::of(&DOCK.replace("[dock]", &format!("[dock]\nlevel = {level}"))));
    assert!(trimmed.figure("dock_error_m") <= 0.1 && trimmed.figure("hover_w") < 0.8 * level.figure("hover_w"));
    assert!(trimmed.figure("buoyancy_error_mm") <= 1.0);
    assert_eq!(trimmed.said("leaves the dock"), []);
}

#[test]
fn a_hull_with_a_tail_finds_its_centre_of_buoyancy_in_a_current() {
    assert!(Run::whatever(&DOCK.replace("bluerov", "x300"), &[]).figure("buoyancy_error_mm") <= 1.3);
}

#[test]
fn a_vehicle_docks_and_hovers_with_any_one_thruster_dead() {
    for index in 0..8 {
        let fault =
            format!("[[sim.fault]]\nat_s = 200\nkind = \"thruster\"\ntarget = \"rov\"\nindex = {index}\nto_pct = 0");
        let run = Run::of(&format!("{DOCK}{fault}"));
        assert!(run.first("weak") < run.first("is at the dock") && run.figure("dock_error_m") <= 0.1, "{index}");
    }
}

#[test]
fn one_diver_of_a_survey_is_recovered_in_the_dock_in_its_turn() {
    let dock =
        "[dock]\nat = [-80, 60]\ndepth_m = 27\nfeature = [[-90, 58], [-90, 62]]\nrecovers = [\"x2\"]\n[acoustic]";
    let run =
        Run::of(&with(&[SMALL, ("[acoustic]", dock), ("dvl = false", "dvl = true")], "[sim.expect]\nrecovered = 5"));
    let caught = run.tracks().into_iter().find(|row| row["vehicle"] == "x2" && row["phase"] == "recovered").unwrap();
    assert!((number(&caught, "depth_m") - 27.0).abs() < 0.25 && (number(&caught, "north_m") + 80.0).abs() < 0.25);
}

#[test]
fn a_vehicle_that_has_worked_at_the_dock_goes_back_to_be_recovered_in_it() {
    let run = Run::of(&DOCK.replace("[dock]", "[dock]\nrecovers = [\"rov\"]"));
    assert!((number(run.tracks().last().unwrap(), "depth_m") - 21.0).abs() < 0.25);
}

#[test]
fn at_the_end_a_vehicle_sent_to_the_dock_comes_home_and_one_that_is_held_is_named() {
    let dock = "[dock]\nat = [260, 0]\ndepth_m = 27\nfeature = [[270, -2], [270, 2]]\npayload_s = 10\n[acoustic]";
    let orders = [(60, "dock", "x2"), (60, "surface", "x3"), (3000, "recall", "x3")]
        .map(|(at_s, name, who)| command(at_s, &format!(r#"{{"command": "{name}", "target": "{who}"}}"#), ""));
    let edits = [SMALL, ("[acoustic]", dock), ("dvl = false", "dvl = true")];
    let run = Run::of(&with(&edits, &format!("{}[sim.expect]\nrecovered = 5", orders.concat())));
    assert!(run.first("is at the dock") < run.first("x2 is recovered"));
    assert_eq!(run.said("stays out on the operator's order").len(), 1);
    assert!(run.first("x3 stays out") < run.first("orders recall"));
}

#[test]
fn a_formation_gets_through_wrecks_unaided_and_tells_of_them() {
    let run = Run::of(WRECKS);
    assert!(run.figure("unaided") == 1.0 && run.table("packets.csv").iter().any(|packet| packet["kind"] == "summary"));
}

#[test]
fn finned_divers_turn_in_time_for_a_wall_across_their_lines() {
    let fleet = "count = 3\nmodel = \"usv\"\nsonar = true\n\
                 [[vehicle]]\nname = \"t\"\ncount = 2\nmodel = \"torpedo\"\nsonar = true";
    let wall = "[sim.obstacles]\nwalls = [{ from = [270, -125], to = [270, -55], width_m = 2 }]";
    let run = Run::of(&with(&[SMALL, ("count = 5                  # x1 to x5\nmodel = \"x300\"", fleet)], wall));
    assert!(run.figure("obstacle_clearance_min_m") >= 4.0 && run.figure("unaided") == 1.0);
}

#[test]
fn stopped_by_an_obstacle_and_unanswered_a_vehicle_goes_home() {
    // Steering by the latest scan alone, it runs into a bay that it cannot see its way out of.
    let bay = "[sim.obstacles]\nwalls = [{ from = [230, -170], to = [270, -90], width_m = 2 }, { from = [270, -90], to = [230, -10], width_m = 2 }]";
    let edits = [
        SMALL,
        ("model = \"x300\"", "model = \"x300\"\nsonar = true"),
        ("[acoustic]", "[safety]\nobstacle_method = \"paper\"\n[acoustic]"),
    ];
    let run = Run::whatever(&with(&edits, bay).replace("7200", "1200"), &[]);
    let (asked, who) = run.said("stops: an obstacle is")[0];
    assert!(
        run.said("nobody has answered for 120 s; going home")
            .iter()
            .any(|&(time, name)| name == who && (time - asked - 121.0).abs() < 2.0)
    );
}

#[test]
fn a_released_tether_hands_over_to_sound_and_no_order_is_lost() {
    let run = Run::of(TETHER);
    assert!(
        run.first("its tether pulls") < run.first("orders release")
            && run.first("orders release") < run.first("is at the dock")
    );
    assert!(
        run.said("leaves the dock").is_empty()
            && run.table("packets.csv").iter().any(|packet| packet["kind"] == "order")
    );
}

#[test]
fn with_no_answer_a_snagged_vehicle_comes_home_on_its_tether() {
    let run = Run::of(TETHER.replace("tether = \"release\", ", "").split("[sim.expect]").next().unwrap());
    assert!(run.first("nobody has answered") < run.first("is recovered") && run.said("is at the dock").is_empty());
}

#[test]
fn a_vehicle_docks_against_the_drag_of_a_long_tether() {
    let run = Run::of(&TETHER.replace("length_m = 100", "length_m = 200").replace("east_mps = 0.15", "east_mps = 0.3"));
    assert!(run.figure("tether_max_n") > 20.0 && run.said("orders release").is_empty());
}

#[test]
fn told_to_carry_on_a_vehicle_asks_no_more_and_gives_up_a_dock_that_it_cannot_reach() {
    let run = Run::of(TETHER.replace("\"release\"", "\"carry_on\"").split("[sim.expect]").next().unwrap());
    assert_eq!(run.said("stops: its tether pulls").len(), 1);
    assert!(run.first("going home") < run.first("is recovered"));
}

#[test]
fn a_pilot_drives_over_the_tether_or_by_sound_it_stops_in_silence_and_the_mission_resumes() {
    let untethered = TETHER.replace("tether = { length_m = 100, limit_n = 50 }", "").replace(", tether_max_n = 60", "");
    for (scenario, by_sound) in [(TETHER, false), (untethered.as_str(), true)] {
        let orders = [
            command(20, r#"{"command": "pilot", "target": "rov"}"#, ""),
            command(40, r#"{"command": "stick", "target": "rov", "starboard": 1}"#, "for_s = 30"),
            command(110, r#"{"command": "resume", "target": "rov"}"#, ""),
        ];
        let run = Run::of(&format!("{scenario}{}", orders.concat()));
        let (tracks, piloted) = (run.tracks(), run.first("orders pilot"));
        // 0.3 m/s for 30 s, and up to 5 s more.
        assert!((8.0..11.5).contains(&moved_m(&tracks, "rov", piloted + 20.0, piloted + 60.0)), "{by_sound}");
        assert!(moved_m(&tracks, "rov", piloted + 65.0, piloted + 88.0) < 0.7, "{by_sound}");
    }
}
