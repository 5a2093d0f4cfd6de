//! Logs from `sim --record`, and `shoal replay`.

use std::fs;

use serde_json::Value;
use shoal_agent::Belief;
use shoal_files::log::{Log, Reader, Topic, Urgency};
use shoal_protocol::mission::Mission;

use crate::fleet::{Fleet, assert_says};

fn recorded() -> Fleet {
    let fleet = Fleet::new();
    fleet.run("sim puddle.toml --record --quiet --out run", 0);
    fleet
}

#[test]
fn recording_changes_nothing_and_the_logs_hold_what_the_fleet_believed() {
    let fleet = recorded();
    fleet.run("sim puddle.toml --quiet --out plain", 0);
    let tracks = fleet.read("run/tracks.csv");
    assert!(tracks == fleet.read("plain/tracks.csv"));

    let row: Vec<&str> = tracks.lines().find(|row| row.starts_with("200,x1,")).unwrap().split(',').collect();
    let beliefs = fleet.logged("run/logs/x1.mcap", Topic::Belief);
    let belief = beliefs.iter().find(|belief| belief["time_s"].as_f64() > Some(199.5)).unwrap();
    assert!((belief["north_m"].as_f64().unwrap() - row[11].parse::<f64>().unwrap()).abs() < 1.5);
    assert_eq!(serde_json::from_value::<Belief>(belief.clone()).unwrap().role, row[3]);

    let ships = |topic| fleet.logged("run/logs/coordinator.mcap", topic).pop().unwrap();
    assert_eq!(serde_json::from_value::<Mission>(ships(Topic::Mission)).unwrap().name, "puddle");
    assert_eq!(ships(Topic::Chart)["origin"]["lat"], 54.33);
    assert_eq!(ships(Topic::View)["finished"], true);
    assert_says(&fleet.run("replay run/logs/coordinator.mcap", 0), "coordinator.2.mcap: the same decisions");
}

#[test]
fn a_replay_shows_the_first_decision_that_differs() {
    let fleet = recorded();
    let mut copy = Log::create(&fleet.path("."), "edited", &[(Topic::Steps, Value::Null)], Urgency::Simulated).unwrap();
    for entry in Reader::open(&fleet.path("run/logs/x1.mcap")).unwrap().map(Result::unwrap) {
        let mut message: Value = entry.parse().unwrap();
        if let Some(depth) = message.pointer_mut("/decisions/0/drive/setpoint/depth_m").filter(|_| entry.time.0 > 100.0)
        {
            *depth = 99.5.into();
        }
        if [Topic::Start, Topic::Steps].contains(&entry.topic) {
            copy.write(entry.topic, entry.time, &message);
        }
    }
    copy.close().unwrap();
    let said = fleet.run("replay edited.mcap", 1);
    assert_says(&said, "at 100.");
    assert_says(&said, "differs in decisions[0].drive.setpoint.depth_m\n  recorded  99.5\n  today     0.0");
}

#[test]
fn a_cut_log_replays_up_to_the_cut_and_a_damaged_one_is_named() {
    let fleet = recorded();
    let mut bytes = fs::read(fleet.path("run/logs/x1.mcap")).unwrap();
    let middle = bytes.len() / 2;
    fs::write(fleet.path("cut.mcap"), &bytes[..middle]).unwrap();
    let said = fleet.run("replay cut.mcap", 0);
    assert!(said.contains("the same decisions") && said.contains("cut short"), "{said}");

    bytes[middle..middle + 100].fill(0);
    fs::write(fleet.path("damaged.mcap"), bytes).unwrap();
    assert_says(&fleet.run("replay damaged.mcap", 2), "it is damaged");
    assert_says(&fleet.run("replay puddle.toml", 2), "not an MCAP log");
}
