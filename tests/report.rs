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
