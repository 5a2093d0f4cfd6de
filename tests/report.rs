//! `report.html`, held against the run's own files. `tests/browser` opens it in a browser.

use std::fs;
use std::path::Path;

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::Value;

fn story(folder: &Path) -> Value {
    let page = fs::read_to_string(folder.join("report.html")).unwrap();
    let (_, rest) = page.split_once(r#"<script id="story" type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn rows(path: &Path) -> Vec<csv::StringRecord> {
    csv::Reader::from_path(path).unwrap().records().map(Result::unwrap).collect()
}

#[test]
fn a_runs_report_agrees_with_its_tracks_and_packets() {
    let folder = tempfile::tempdir().unwrap();
    cargo_bin_cmd!("shoal").args(["sim", "arrowhead", "--out"]).arg(folder.path()).assert().success();
    let story = story(folder.path());

    let (tracks, vehicle) = (rows(&folder.path().join("tracks.csv")), &story["vehicles"][1]);
    let own: Vec<_> = tracks.iter().filter(|row| vehicle["name"] == row[1]).collect();
    let samples = vehicle["samples"].as_array().unwrap();
    assert!(samples.len() > own.len() / 3);
    for sample in samples {
        let row = own.iter().find(|row| row[0].parse().ok() == sample[0].as_f64()).unwrap();
        for (column, shown) in [(7, &sample[2][0]), (8, &sample[2][1]), (11, &sample[1][0]), (9, &sample[5])] {
            assert!((row[column].parse::<f64>().unwrap() - shown.as_f64().unwrap()).abs() < 0.051, "{row:?} {sample}");
        }
    }

    let packets = rows(&folder.path().join("packets.csv"));
    let heard = packets.iter().filter(|row| &row[2] == "ship" && &row[7] == "delivered").count();
    assert_eq!(story["traffic"]["stations"][5]["heard"], heard);
}

#[test]
fn logs_alone_give_a_report_and_tracks_and_the_ship_stands_in_for_a_missing_log() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = include_str!("browser/bay.toml").replace("[4000", "[300");
    fs::write(folder.path().join("short.toml"), scenario).unwrap();
    let shoal = |words: &str| cargo_bin_cmd!("shoal").args(words.split(' ')).current_dir(&folder).assert();
    shoal("sim short.toml --record --out run").success();
    fs::remove_file(folder.path().join("run/logs/x2.mcap")).unwrap();
    shoal("report run --out run").code(2);
    let said = shoal("report run").success();
    assert!(String::from_utf8_lossy(&said.get_output().stderr).contains("no log of x2"));

    let story = story(&folder.path().join("report"));
    assert!(story["summary"].is_null());
    for vehicle in story["vehicles"].as_array().unwrap() {
        assert!(vehicle["samples"].as_array().unwrap().iter().all(|sample| sample[2].is_null()));
        assert_eq!(vehicle["spells"].as_array().unwrap().last().unwrap()["phase"], "recovered");
    }

    let tracks = rows(&folder.path().join("run/tracks.csv"));
    let export: Value =
        serde_json::from_slice(&fs::read(folder.path().join("report/tracks.geojson")).unwrap()).unwrap();
    for (name, source) in [("x1", "own_estimate"), ("x2", "ship_prediction")] {
        let features = export["features"].as_array().unwrap();
        let feature = features.iter().find(|feature| feature["properties"]["name"] == name).unwrap();
        assert_eq!(feature["properties"]["source"], source);
        let (time_s, at) =
            (feature["properties"]["times_s"][200].as_f64().unwrap(), &feature["geometry"]["coordinates"][200]);
        let row = tracks.iter().find(|row| &row[1] == name && row[0].parse() == Ok(time_s.round())).unwrap();
        // At the equator a degree is 110,574 m of latitude and 111,319 m of longitude.
        let north_m = at[1].as_f64().unwrap() * 110_574.0 - row[11].parse::<f64>().unwrap();
        let east_m = at[0].as_f64().unwrap() * 111_319.0 - row[12].parse::<f64>().unwrap();
        assert!(north_m.hypot(east_m) < 3.0, "{name}: {at} {row:?}");
    }
}
