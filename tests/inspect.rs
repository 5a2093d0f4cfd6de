//! `shoal inspect`, as a user runs it.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

fn shoal_inspect() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shoal"));
    command.arg("inspect");
    command
}

fn inspect(bytes: &[u8], options: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my file.txt");
    std::fs::write(&path, bytes).unwrap();
    shoal_inspect().arg(path).args(options).output().unwrap()
}

fn report(output: Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= tolerance, "{value} is not {expected}");
}

#[test]
fn a_plan_is_printed_as_routes_and_fences() {
    let waypoint = |z| json!({"command": 16, "frame": 3, "params": [0, 0, 0, 0, 50.5, -4.5, z]});
    let fence = json!({"inclusion": false, "polygon": [[50, -4], [51, -4], [51, -5]]});
    let plan = json!({"mission": {"items": [waypoint(-3), waypoint(40)]}, "geoFence": {"polygons": [fence]}});
    assert_eq!(
        report(inspect(plan.to_string().as_bytes(), &[])),
        json!({
            "routes": [[{"lat": 50.5, "lon": -4.5, "depth_m": 3.0}, {"lat": 50.5, "lon": -4.5}]],
            "fences": [[{"lat": 50.0, "lon": -4.0}, {"lat": 51.0, "lon": -4.0}, {"lat": 51.0, "lon": -5.0}]],
            "fence_kinds": ["keep_out"],
            "warnings": ["Altitudes above the water (the first is 40.0 m) are not used: those points have no depth."],
        })
    );
}

#[test]
fn a_cast_from_a_spreadsheet_is_printed_shallow_first() {
    let text = "\u{feff}Depth (m);Sound speed (m/s)\r\n10;1490,5\r\n0;1500\r\n";
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let profile = json!([{"depth_m": 0.0, "speed_mps": 1500.0}, {"depth_m": 10.0, "speed_mps": 1490.5}]);
    assert_eq!(report(inspect(&bytes, &[])), json!({"sound_speed": profile}));
}

#[test]
fn metres_become_degrees_only_with_an_origin() {
    let file = b"north_m,east_m\n110.574,0\n";
    let unplaced = report(inspect(file, &[]));
    assert_eq!(unplaced["routes"], json!([[{"north_m": 110.574, "east_m": 0.0}]]));
    assert!(unplaced["warnings"][0].as_str().unwrap().contains("--origin"));

    // At the equator 110.574 m is 0.001° of latitude.
    let placed = report(inspect(file, &["--origin", "-0.002,30"]));
    assert_near(&placed["routes"][0][0]["lat"], -0.001, 1e-8);
    assert_near(&placed["routes"][0][0]["lon"], 30.0, 1e-8);
}

#[test]
fn a_seabed_is_printed_as_its_count_and_range() {
    let read = report(inspect(b"x,y,z\n0,0,-4\n9,0,-2.5\n0,9,1\n", &["--crs", "local", "--positive", "up"]));
    assert_eq!(read, json!({"seabed": {"points": 3, "depth_min_m": -1.0, "depth_max_m": 4.0}}));
}

#[test]
fn an_ais_log_is_printed_as_its_vessels() {
    // As pyais encodes this vessel.
    let read = report(inspect(b"!AIVDM,1,1,,A,13P7@hOP1TJvJtQdm<H:VwwqP000,0*42\r\n", &[]));
    assert_eq!(read, json!({"vessels": [{"mmsi": 235_000_001, "lat": -33.5, "lon": -70.25}]}));
}

#[test]
fn a_bad_file_exits_2_with_its_line_and_prints_nothing() {
    let output = inspect(b"lat,lon\n50,-4\n50,oops\n", &[]);
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
    assert!(String::from_utf8_lossy(&output.stderr).contains("my file.txt:3: \"oops\" is not a longitude"));
}

#[cfg(unix)]
#[test]
fn a_pipe_is_read_and_a_closed_output_is_no_error() {
    let mut command = shoal_inspect();
    command.arg("/dev/stdin").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(b"lat,lon\n50,-4\n").unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

fn field_file(name: &str) -> Value {
    let folder = std::env::var("SHOAL_FIELD_DATA").expect("SHOAL_FIELD_DATA names the folder of field data");
    report(shoal_inspect().arg(Path::new(&folder).join(name)).output().unwrap())
}

#[test]
#[ignore = "needs SHOAL_FIELD_DATA"]
fn real_mission_files_give_all_their_points_and_no_altitude_as_a_depth() {
    // The file, then the points of each route, area and fence, then words that a warning must hold.
    for (name, sizes, warning) in [
        ("sgp_sub_survey_fence.plan", json!([[44], [4], [4]]), "50.0 m"),
        ("mavsdk_simple.plan", json!([[3], [], []]), "aircraft"),
        ("surftrak_fr10.txt", json!([[8], [], []]), "seabed"),
        ("fence_5001.waypoints", json!([[], [], [4]]), "5 vertices"),
        ("example_waypoints.yaml", json!([[11], [], []]), "--origin"),
        ("opencpn_route.gpx", json!([[13], [], []]), ""),
        ("loyola_asv_routes.kml", json!([[8, 22], [], []]), "not used"),
        ("qa4mbes_survey_area.geojson", json!([[], [5], []]), ""),
    ] {
        let read = field_file(&format!("missions/{name}"));
        let lists = |key: &str| read[key].as_array().into_iter().flatten().filter_map(Value::as_array);
        let found = ["routes", "areas", "fences"].map(|key| lists(key).map(Vec::len).collect::<Vec<_>>());
        assert_eq!(json!(found), sizes, "{name}");
        assert!(read["warnings"].to_string().contains(warning), "{name}");
        assert!(lists("routes").flatten().all(|point| point["depth_m"].is_null() != name.ends_with("yaml")), "{name}");
    }
}

#[test]
#[ignore = "needs SHOAL_FIELD_DATA"]
fn real_casts_reach_their_bottom_and_hold_nothing_from_the_air() {
    // The file, its deepest reading, and the range of its speeds in the water: by Python's gsw where it has none.
    for (name, deepest_m, speeds) in [
        ("caris_test.svp", 48.9, 1463.0..1479.0),
        ("castaway_2012.csv", 22.4, 1491.0..1513.0),
        ("kongsberg_smartprobe.asvp", 12_000.0, 1482.0..1670.0),
        ("sbe19plus_ctp.cnv", 3.8, 1440.0..1445.0),
        ("sbe19plus_with_sv.cnv", 8.8, 1514.0..1516.0),
    ] {
        let read = field_file(&format!("sound-speed/{name}"));
        let profile = read["sound_speed"].as_array().unwrap();
        assert_near(&profile[profile.len() - 1]["depth_m"], deepest_m, 0.1);
        assert!(profile.iter().all(|reading| speeds.contains(&reading["speed_mps"].as_f64().unwrap())), "{name}");
    }
}
