//! Whole missions as real processes, through each driver and the devices that the ocean emulates.

use std::path::Path;
use std::time::Duration;

use assert_cmd::Command;
use serde_json::Value;

const HARBOUR: &str = include_str!("../examples/harbour.toml");

fn shoal(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shoal"));
    command.current_dir(folder).timeout(Duration::from_secs(900));
    command
}

/// The run must meet the scenario's expectations. Returns its events.
fn demo(scenario: &str, through: &str) -> Vec<Value> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("scenario.toml"), scenario).unwrap();
    let flags =
        ["--speed", "1000", "--out", "run", "--exit-when-done", "--console", "127.0.0.1:0", "--through", through];
    shoal(folder.path()).args(["demo", "scenario.toml"]).args(flags).assert().success();
    let events = std::fs::read_to_string(folder.path().join("run/events.jsonl")).unwrap();
    events.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn alarms(events: &[Value]) -> Vec<&str> {
    events.iter().filter(|event| event["kind"] == "alarm").filter_map(|event| event["text"].as_str()).collect()
}

fn assert_uneventful(modem: &str, ranging: &str, through: &str) {
    let events = demo(&HARBOUR.replace("nanomodem", modem).replace("two-way", ranging), through);
    assert_eq!(alarms(&events), [""; 0]);
}

#[test]
fn a_survey_passes_through_evologics_modems_json_lines_and_gpsd() {
    assert_uneventful("evologics", "one-way", "modem,json,gpsd");
}

#[test]
fn a_survey_passes_through_nanomodems_ranging_two_way_and_nmea() {
    assert_uneventful("nanomodem", "two-way", "modem,nmea");
}

#[test]
fn a_survey_passes_through_micromodems() {
    assert_uneventful("micromodem", "one-way", "modem");
}

#[test]
fn a_survey_passes_through_mavlink_though_the_divers_agent_dies_for_long_enough_to_be_disarmed() {
    let fault = "[[sim.fault]]\nafter = \"survey\"\nat_s = 60\nkind = \"agent_restart\"\ntarget = \"rov\"\nfor_s = 6\n";
    let events = demo(&format!("{HARBOUR}\n{fault}"), "mavlink,modem");
    assert!(events.iter().any(|event| event["kind"] == "restart"));
    assert_eq!(alarms(&events), [""; 0]);
}

#[test]
fn the_ocean_puts_no_pseudo_terminal_over_a_file() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mine"), "kept").unwrap();
    let words = ["ocean", "arrowhead", "--listen", "127.0.0.1:0", "--device", "x1=evologics:./mine"];
    let refusal = shoal(folder.path()).args(words).assert().code(2);
    assert!(String::from_utf8_lossy(&refusal.get_output().stderr).contains("a new path"));
    assert_eq!(std::fs::read_to_string(folder.path().join("mine")).unwrap(), "kept");
}
