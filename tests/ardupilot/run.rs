//! Flies `examples/harbour.toml` with some changes, and reads what came of it.

use std::ffi::OsString;
use std::fs;
use std::time::Duration;

use assert_cmd::Command;
use serde::Deserialize;
use serde_json::Value;
use shoal_files::log::{self, Reader, Topic};

const HARBOUR: &str = include_str!("../../examples/harbour.toml");

#[derive(Debug, Deserialize)]
pub(crate) struct Event {
    pub(crate) time_s: f64,
    pub(crate) source: String,
    pub(crate) kind: String,
    pub(crate) text: String,
}

/// Of `tracks.csv`.
#[derive(Deserialize)]
pub(crate) struct Row {
    pub(crate) time_s: f64,
    vehicle: String,
    pub(crate) line: Option<u32>,
    pub(crate) north_m: f64,
    pub(crate) east_m: f64,
    pub(crate) depth_m: f64,
    pub(crate) est_north_m: f64,
    pub(crate) est_east_m: f64,
    pub(crate) radius95_m: f64,
    pub(crate) battery_pct: f64,
}

impl Row {
    pub(crate) fn distance_m(&self, other: &Row) -> f64 {
        (self.north_m - other.north_m).hypot(self.east_m - other.east_m)
    }
}

pub(crate) struct Run {
    folder: tempfile::TempDir,
    pub(crate) events: Vec<Event>,
    rows: Vec<Row>,
}

/// A fault, so long after the survey begins. `more` is its other keys, apart by semicolons.
pub(crate) fn fault(at_s: u32, kind: &str, target: &str, more: &str) -> String {
    let target = if target.is_empty() { String::new() } else { format!("target = '{target}'") };
    format!("[[sim.fault]]\nafter = 'survey'\nat_s = {at_s}\nkind = '{kind}'\n{target}\n{}\n", more.replace(';', "\n"))
}

pub(crate) fn order(at_s: u32, command: &str, target: &str) -> String {
    fault(at_s, "command", "", &format!(r#"json = '{{"command": "{command}", "target": "{target}"}}'"#))
}

impl Run {
    /// Each of `edits` replaces some of the example's text. The run must meet the example's expectations.
    pub(crate) fn fly(edits: &[(&str, &str)], faults: &[String]) -> Self {
        let mut scenario = HARBOUR.to_owned();
        for (old, new) in edits {
            assert!(scenario.contains(old), "the example no longer has {old}");
            scenario = scenario.replace(old, new);
        }
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("scenario.toml"), scenario + &faults.concat()).unwrap();
        let mut demo = Command::new(std::env::var_os("SHOAL").unwrap_or(env!("CARGO_BIN_EXE_shoal").into()));
        demo.current_dir(folder.path()).timeout(Duration::from_secs(1800));
        demo.args("demo scenario.toml --speed 1000 --out run --exit-when-done --console 127.0.0.1:0".split(' '));
        demo.args(["--through", "mavlink"]);
        demo.args(std::env::var_os("SHOAL_SITL").into_iter().flat_map(|sitl| [OsString::from("--sitl"), sitl]));
        println!("{}", String::from_utf8_lossy(&demo.assert().success().get_output().stderr));
        let events = fs::read_to_string(folder.path().join("run/events.jsonl")).unwrap();
        let tracks = csv::Reader::from_path(folder.path().join("run/tracks.csv")).unwrap();
        Self {
            events: events.lines().map(|line| serde_json::from_str(line).unwrap()).collect(),
            rows: tracks.into_deserialize().map(Result::unwrap).collect(),
            folder,
        }
    }

    /// The same over a single short line, for a test that is about something else than the survey.
    pub(crate) fn fly_briefly(edits: &[(&str, &str)], faults: &[String]) -> Self {
        let area = "area = [[70, -20], [170, -20], [170, 20], [70, 20]]";
        let brief = [(area, "area = [[90, -10], [160, -10], [160, 10], [90, 10]]"), ("coverage_min = 0.99", "")];
        Self::fly(&[&brief, edits].concat(), faults)
    }

    pub(crate) fn alarms(&self) -> Vec<&str> {
        self.events.iter().filter(|event| event.kind == "alarm").map(|event| event.text.as_str()).collect()
    }

    /// When an event first holds this text.
    #[track_caller]
    pub(crate) fn time_of(&self, text: &str) -> f64 {
        self.events.iter().find(|event| event.text.contains(text)).unwrap_or_else(|| panic!("never: {text}")).time_s
    }

    /// What the firmware's heartbeats showed from one time to another, such as "armed in GUIDED": first what stood at
    /// the start, and then each change.
    pub(crate) fn states(&self, vehicle: &str, from_s: f64, to_s: f64) -> Vec<&str> {
        let is_state = |it: &&Event| it.source == vehicle && it.kind == "firmware" && it.text.contains("armed in");
        let states: Vec<&Event> = self.events.iter().filter(is_state).take_while(|it| it.time_s <= to_s).collect();
        let first = states.iter().rposition(|it| it.time_s <= from_s).unwrap_or(0);
        states[first..].iter().map(|it| it.text.as_str()).collect()
    }

    pub(crate) fn track(&self, vehicle: &str) -> Vec<&Row> {
        self.rows.iter().filter(|row| row.vehicle == vehicle).collect()
    }

    pub(crate) fn at(&self, vehicle: &str, time_s: f64) -> &Row {
        self.track(vehicle).into_iter().find(|row| row.time_s >= time_s).unwrap()
    }

    /// Each sample that a vehicle's agent was given, with its time.
    pub(crate) fn samples(&self, vehicle: &str) -> Vec<(f64, Value)> {
        let parts = log::parts(&self.folder.path().join(format!("run/logs/{vehicle}.mcap")));
        let entries = parts.into_iter().flat_map(|part| Reader::open(&part).unwrap()).map(Result::unwrap);
        let steps = entries.filter(|entry| entry.topic == Topic::Steps).map(|entry| entry.parse::<Value>().unwrap());
        steps.filter_map(|step| Some((step["time_s"].as_f64()?, step["input"].get("sensors")?.clone()))).collect()
    }
}
