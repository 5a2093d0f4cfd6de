//! Confined water and the seabed: what `check` says of a site, and what the fleet then does there.

use std::fs;

use serde_json::Value;

use crate::run::{Run, check, command, edited, number, shoal, with};

const FLEET: &str = "[[vehicle]]\nname = 'x'\ncount = 5\nmodel = 'x300'\n";
const BEYOND_THE_WALL: &str = "area = [[600, -120], [800, -120], [800, 120], [600, 120]]";

fn mission(site: &str, work: &str, more: &str) -> String {
    format!("[site]\norigin = {{ lat = 44, lon = -68 }}\n{site}\n[mission]\n{work}\n{FLEET}{more}")
}

fn rectangle([south, west, north, east]: [i32; 4]) -> String {
    format!("[[{south}, {west}], [{north}, {west}], [{north}, {east}], [{south}, {east}]]")
}

/// A wall across the fence, 200 m north of the ship, with a gap of this width in it.
fn wall(gap_m: i32) -> String {
    let [west, east] = [[200, -500, 300, -gap_m / 2], [200, gap_m / 2, 300, 500]].map(rectangle);
    format!("fence = {}\nkeep_out = [{west}, {east}]", rectangle([-200, -400, 1100, 400]))
}

/// Runs a scenario that names files, and checks that `check` foretold it.
fn fly(scenario: &str, files: &[(&str, &str)]) -> (Value, Run) {
    let dir = tempfile::tempdir().unwrap();
    let mut scenario = scenario.to_owned();
    for (name, contents) in files {
        fs::write(dir.path().join(name), contents).unwrap();
        scenario = scenario.replace(name, dir.path().join(name).to_str().unwrap());
    }
    fs::write(dir.path().join("m.toml"), &scenario).unwrap();
    let output = shoal(dir.path()).args(["check", "m.toml", "--json"]).output().unwrap();
    let told: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    let run = Run::of(&scenario);
    assert!((told["duration_s"].as_f64().unwrap() / run.figure("duration_s") - 1.0).abs() < 0.1, "{told}");
    if let Some(coverage) = told["coverage"].as_f64() {
        assert!((coverage - run.figure("coverage")).abs() < 0.02, "{told}");
        assert!((run.figure("reported_coverage") - run.figure("coverage")).abs() < 0.02);
    }
    assert_eq!(run.figure("bounds_breach_max_m"), 0.0);
    (told, run)
}

/// A GeoJSON polygon with these rings, each a south-west and a north-east corner in metres from the origin.
fn polygon(rings: &[[i32; 4]]) -> String {
    let corner = |north: i32, east: i32| [-68.0 + f64::from(east) / 80_206.0, 44.0 + f64::from(north) / 111_112.0];
    let ring = |&[s, w, n, e]: &[i32; 4]| [corner(s, w), corner(n, w), corner(n, e), corner(s, e), corner(s, w)];
    serde_json::json!({ "type": "Polygon", "coordinates": rings.iter().map(ring).collect::<Vec<_>>() }).to_string()
}

/// An ESRI ASCII grid in the site's own metres, whose depth depends on the distance north.
fn grid(depth_m: impl Fn(f64) -> f64) -> String {
    let rows = (0..81).map(|row| format!("{:.2} ", depth_m(600.0 - 10.0 * f64::from(row))).repeat(81) + "\n");
    format!("ncols 81\nnrows 81\nxllcenter -400\nyllcenter -200\ncellsize 10\n{}", rows.collect::<String>())
}

const CHART: &str = "seabed = { file = 'bed.asc', crs = 'local', positive = 'down' }";

#[test]
fn the_lake_is_surveyed_in_bounds_and_what_is_left_is_named_before_launch_and_after() {
    let (told, run) = fly(include_str!("../../scenarios/lake.toml"), &[]);
    assert!(told["warnings"][0].as_str().unwrap().contains("of the work cannot be reached: "));
    assert!(run.figure("coverage") > 0.9 && run.steps() == "survey unfinished");
    assert_eq!(run.said("the rest cannot be reached. That is ").len(), 1);
    assert!(run.table("packets.csv").iter().any(|packet| packet["outcome"] == "land"));
    let tracks = run.tracks();
    for vehicle in told["vehicles"].as_array().unwrap() {
        let used_pct =
            100.0 - number(tracks.iter().rfind(|row| vehicle["name"] == row["vehicle"]).unwrap(), "battery_pct");
        assert!((vehicle["energy_pct"].as_f64().unwrap() / used_pct - 1.0).abs() < 0.1, "{vehicle}: {used_pct}");
    }
}

#[test]
fn a_hole_in_the_area_is_an_island_to_survey_round() {
    let area = polygon(&[[120, -200, 520, 200], [280, -40, 360, 40]]);
    let (_, run) = fly(&mission("", "area = 'area.geojson'", ""), &[("area.geojson", &area)]);
    let is_on_it =
        |row: &crate::run::Row| (number(row, "north_m") - 320.0).abs() < 40.0 && number(row, "east_m").abs() < 40.0;
    assert!(run.figure("coverage") > 0.97 && !run.tracks().iter().any(is_on_it));
}

#[test]
fn an_area_in_two_pieces_is_covered_and_the_water_between_does_not_count() {
    let pieces = [[120, -200, 260, -80], [120, 150, 260, 270]].map(|piece| polygon(&[piece])).join(",");
    let area = format!(r#"{{"type": "GeometryCollection", "geometries": [{pieces}]}}"#);
    assert!(fly(&mission("", "area = 'area.geojson'", ""), &[("area.geojson", &area)]).1.figure("coverage") > 0.99);
}

#[test]
fn a_lake_with_an_island_keeps_its_shore_so_work_outside_it_is_refused() {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("lake.geojson"), polygon(&[[-100, -300, 500, 300], [200, -20, 240, 20]])).unwrap();
    let (status, said) =
        check(mission(&format!("fence = '{}/lake.geojson'", dir.path().display()), BEYOND_THE_WALL, "").as_bytes());
    assert!(status == Some(2) && said.contains("m.toml:5: all of the work is out of bounds"), "{said}");
}

#[test]
fn work_that_cannot_be_reached_or_afforded_is_refused_with_the_reason() {
    let long_wall = format!("keep_out = [{}]", rectangle([200, -3000, 250, 3000]));
    let on_land = format!("keep_out = [{}]", rectangle([-50, -50, 1, 50]));
    for (site, more, reason) in [
        (wall(10), "", "there is no way from the ship to the work"),
        (long_wall, "battery_pct = 26", "has 26% of its battery, but needs"),
        (on_land, "", "Move [ship] further out, such as north_m = 9, east_m = 0"),
    ] {
        let (status, said) = check(mission(&site, BEYOND_THE_WALL, more).as_bytes());
        assert!(status == Some(2) && said.contains(reason), "{said}");
    }
}

#[test]
fn a_fleet_passes_a_narrow_gap_and_a_finned_one_a_wider() {
    for (gap_m, model) in [(14, "x300"), (40, "torpedo")] {
        assert!(
            fly(&mission(&wall(gap_m), BEYOND_THE_WALL, "").replace("x300", model), &[]).1.figure("coverage") > 0.99
        );
    }
}

#[test]
fn every_hull_is_launched_and_caught_at_a_quay() {
    for model in ["x300", "usv", "torpedo"] {
        let quay = format!("keep_out = [{}]", rectangle([-300, -400, -8, 400]));
        let scenario = mission(&quay, &format!("area = {}", rectangle([200, -60, 400, 60])), "").replace("x300", model);
        assert_eq!(Run::of(&scenario).figure("recovered"), 5.0);
    }
}

#[test]
fn a_route_goes_round_a_keep_out_that_lies_on_it() {
    let rock = format!("keep_out = [{}]", rectangle([380, -25, 430, 25]));
    let (_, run) = fly(&mission(&rock, "route = [[150, 0], [700, 0]]", ""), &[]);
    assert!(run.steps().ends_with(" done") && run.tracks().iter().any(|row| number(row, "north_m") > 695.0));
}

#[test]
fn a_route_down_a_canal_is_flown_in_file_though_there_is_no_room_to_turn() {
    let canal = format!("fence = {}", rectangle([-120, -20, 600, 20]));
    let (told, run) = fly(&mission(&canal, "route = [[100, 0], [580, 0]]", ""), &[]);
    assert!(told["warnings"].to_string().contains("narrows to a file"));
    assert!(run.tracks().iter().filter(|row| row["role"] == "diver" && !row["line"].is_empty()).count() > 600);
}

#[test]
fn a_sliver_is_covered_to_its_tips() {
    assert!(fly(&mission("", "area = [[150, 0], [650, 0.5], [400, 1]]", ""), &[]).1.figure("coverage") > 0.99);
}

#[test]
fn what_an_uncharted_bank_or_a_wreck_hides_is_not_counted_and_is_named() {
    let bank = "sound_speed_mps = 1515\nbanks = [{ north_m = 270, east_m = 0, radius_m = 200, depth_m = 6 }]";
    for scenario in
        [with(&[("sound_speed_mps = 1515", bank)], ""), include_str!("../../scenarios/wrecks.toml").to_owned()]
    {
        let run = Run::of(&scenario);
        assert!(
            run.figure("coverage") < 0.96 && (run.figure("reported_coverage") - run.figure("coverage")).abs() < 0.02,
            "{}",
            run.summary
        );
        assert!(run.steps().ends_with("unfinished") && run.said("% of the work undone: ").len() == 1);
        let output = shoal(run.dir.path()).args(["sim", "s.toml", "--out", "again", "--quiet"]).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("passed, but with "));
    }
}

#[test]
fn a_keep_out_that_is_added_at_sea_is_kept_by_divers_too_and_through_a_restart() {
    let closed = format!(r#"{{"command": "keep_out", "points": {}}}"#, rectangle([240, -20, 300, 30]));
    let restarts = crate::run::fault(500, "agent_restart", "all", "")
        + &crate::run::fault(600, "coordinator_restart", "all", "").replace("target = \"all\"", "");
    let run = Run::of(&with(&[], &(command(30, &closed, "") + &restarts)));
    let is_inside = |row: &crate::run::Row| {
        (240.0..300.0).contains(&number(row, "north_m")) && (-20.0..30.0).contains(&number(row, "east_m"))
    };
    assert!(!run.tracks().iter().any(is_inside) && run.figure("coverage") > 0.9);
}

#[test]
fn a_keep_out_that_would_shut_the_fleet_out_is_refused() {
    let over_the_ship = format!(r#"{{"command": "keep_out", "points": {}}}"#, rectangle([-30, -30, 30, 30]));
    assert!(Run::of(&(edited(&[]) + &command(30, &over_the_ship, ""))).said("orders keep out").is_empty());
}

#[test]
fn divers_keep_their_height_over_a_slope_of_fifteen_degrees_though_the_chart_is_two_metres_out() {
    let slope = |north_m: f64| 10.0 + (north_m - 150.0).clamp(0.0, 180.0) * 15f64.to_radians().tan();
    let work = format!("area = {}\nline_heading_deg = 0\n[formation]\naltitude_m = 4", rectangle([140, -50, 340, 50]));
    let truth = format!("[sim.water]\n{}", CHART.replace("bed.asc", "true.asc"));
    let (_, run) = fly(
        &mission(CHART, &work, &truth),
        &[("bed.asc", &grid(|north_m| slope(north_m) + 2.0)), ("true.asc", &grid(slope))],
    );
    assert!(run.figure("altitude_rms_m") < 0.5 && run.figure("coverage") > 0.99);
}

#[test]
fn charted_shallows_are_left_out_by_the_divers_depth_and_named() {
    let work = format!("area = {}\n[formation]\ndepth_m = 8", rectangle([100, -100, 400, 100]));
    // The divers need 10 m, which ends 300 m north. The beach is at 400 m.
    let (told, run) = fly(&mission(CHART, &work, ""), &[("bed.asc", &grid(|north_m| 40.0 - north_m / 10.0))]);
    assert!((0.62..0.72).contains(&told["coverage"].as_f64().unwrap()));
    assert!(run.tracks().iter().all(|row| number(row, "north_m") < 300.0));
}

#[test]
fn a_routes_own_depths_are_flown() {
    let route = "north_m,east_m,depth_m\n150,0,5\n350,0,15\n550,0,5\n";
    let (_, run) = fly(&mission("", "route = 'route.csv'", ""), &[("route.csv", route)]);
    let on_lines: Vec<_> =
        run.tracks().into_iter().filter(|row| row["role"] == "diver" && !row["line"].is_empty()).collect();
    let error_m =
        |row: &crate::run::Row| (15.0 - (number(row, "north_m") - 350.0).abs() / 20.0 - number(row, "depth_m")).abs();
    assert!(on_lines.len() > 500 && on_lines.iter().all(|row| error_m(row) < 0.6));
}
