//! Runs `shoal sim` in a folder of its own, and reads the results back.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

pub(crate) const ARROWHEAD: &str = include_str!("../../scenarios/arrowhead.toml");

pub(crate) type Row = BTreeMap<String, String>;

pub(crate) fn shoal(dir: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shoal"));
    command.current_dir(dir);
    command
}

/// `shoal check`'s exit status, and all that it printed.
pub(crate) fn check(bytes: &[u8]) -> (Option<i32>, String) {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("m.toml"), bytes).unwrap();
    let output = shoal(dir.path()).args(["check", "m.toml"]).output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
}

pub(crate) fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The reference scenario with each pair's first text replaced by its second.
pub(crate) fn edited(edits: &[(&str, &str)]) -> String {
    edits.iter().fold(ARROWHEAD.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    })
}

/// As [`edited`], with `more` added, two hours allowed, and only a safe return expected.
pub(crate) fn with(edits: &[(&str, &str)], more: &str) -> String {
    let text = edited(edits).replace("time_limit_s = 5400", "time_limit_s = 7200");
    format!("{}\n{more}", text.split("[sim.expect]").next().unwrap())
}

/// As [`with`], in a sea whose own GPS and losses replace the reference's.
pub(crate) fn at_sea(sea: &str, edits: &[(&str, &str)], more: &str) -> String {
    let named = format!("[sim]\nsea = \"{sea}\"\n");
    with(&[&[("[sim]\n", &*named), ("loss = 0.15\n", ""), ("gps_sd_m = 1.0\n", "")], edits].concat(), more)
}

pub(crate) fn fault(at_s: u32, kind: &str, target: &str, more: &str) -> String {
    format!("[[sim.fault]]\nafter = \"survey\"\nat_s = {at_s}\nkind = \"{kind}\"\ntarget = \"{target}\"\n{more}\n")
}

pub(crate) fn command(at_s: u32, json: &str, more: &str) -> String {
    format!("\n[[sim.fault]]\nafter = \"survey\"\nat_s = {at_s}\nkind = \"command\"\njson = '{json}'\n{more}\n")
}

pub(crate) struct Run {
    pub(crate) dir: TempDir,
    pub(crate) summary: Value,
    pub(crate) events: Vec<Value>,
}

impl Run {
    /// Fails unless the scenario's expectations are met.
    pub(crate) fn of(scenario: &str) -> Self {
        let run = Self::whatever(scenario, &[]);
        assert_eq!(run.summary["failures"], serde_json::json!([]), "{}", run.summary);
        run
    }

    pub(crate) fn whatever(scenario: &str, flags: &[&str]) -> Self {
        let dir = TempDir::new().unwrap();
        fs::write(dir.path().join("s.toml"), scenario).unwrap();
        let output = shoal(dir.path()).args(["sim", "s.toml", "--out", ".", "--quiet"]).args(flags).output().unwrap();
        let read = |file: &str| fs::read_to_string(dir.path().join(file)).unwrap_or_else(|_| panic!("{output:?}"));
        let summary: Value = serde_json::from_str(&read("summary.json")).unwrap();
        assert_eq!(output.status.code(), Some(i32::from(summary["passed"] != true)));
        let events = read("events.jsonl").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        Self { dir, summary, events }
    }

    pub(crate) fn figure(&self, name: &str) -> f64 {
        self.summary[name].as_f64().unwrap_or_else(|| panic!("no {name} in {}", self.summary))
    }

    /// Each step's name and state, as "bay done, reef skipped".
    pub(crate) fn steps(&self) -> String {
        let words = |step: &Value| format!("{} {}", step["name"].as_str().unwrap(), step["state"].as_str().unwrap());
        self.summary["steps"].as_array().unwrap().iter().map(words).collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn of_step(&self, name: &str, figure: &str) -> f64 {
        self.summary["steps"].as_array().unwrap().iter().find(|step| step["name"] == name).unwrap()[figure]
            .as_f64()
            .unwrap()
    }

    pub(crate) fn table(&self, file: &str) -> Vec<Row> {
        csv::Reader::from_path(self.dir.path().join(file)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    pub(crate) fn tracks(&self) -> Vec<Row> {
        self.table("tracks.csv")
    }

    /// The time and source of each event whose text holds `words`.
    pub(crate) fn said(&self, words: &str) -> Vec<(f64, &str)> {
        let matching = self.events.iter().filter(|event| event["text"].as_str().unwrap().contains(words));
        matching.map(|event| (event["time_s"].as_f64().unwrap(), event["source"].as_str().unwrap())).collect()
    }

    pub(crate) fn first(&self, words: &str) -> f64 {
        self.said(words).first().unwrap_or_else(|| panic!("nobody said {words:?}: {:#?}", self.events)).0
    }

    /// The vehicles in the order of their recovery, each with the role that it had then.
    pub(crate) fn recoveries(&self) -> Vec<(String, String)> {
        let recovered = self.tracks().into_iter().filter(|row| row["phase"] == "recovered");
        recovered.map(|row| (row["vehicle"].clone(), row["role"].clone())).collect()
    }
}
