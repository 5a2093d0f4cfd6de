//! The missions that are made to measure.

use std::fs;
use std::path::Path;

use crate::Outcome;

pub(crate) const ARROWHEAD: &str = include_str!("../../scenarios/arrowhead.toml");

/// Writes `laps.toml`: the reference fleet and sea, round and round one oblong, with batteries that last for days.
pub(crate) fn write_laps(folder: &Path, laps: usize) -> Outcome {
    let route = vec!["[120, -60], [420, -60], [420, 60], [120, 60]"; laps].join(", ");
    let line = |line: &str| match line.split_once(" = ").map(|(key, _)| key) {
        Some("area") => format!("route = [{route}]"),
        Some("model") => "model = \"enduring.toml\"".to_owned(),
        Some("line_heading_deg" | "time_limit_s" | "coverage_min") => String::new(),
        _ => line.to_owned(),
    };
    let mission: Vec<String> = ARROWHEAD.lines().map(line).collect();
    fs::write(folder.join("laps.toml"), mission.join("\n") + "\n[safety]\nmission_timer_s = 200000\n")?;
    let model = include_str!("../../shared/models/x300.toml").replace("battery_wh = 1200", "battery_wh = 12000");
    Ok(fs::write(folder.join("enduring.toml"), model)?)
}

/// Divers in rows of up to 28, 15 m apart, under a boat for every eight vehicles: three at least, and eight at most.
pub(crate) fn fleet(vehicles: usize, modem: &str) -> String {
    let boats = (vehicles / 8).clamp(3, 8);
    let beacon = |i: usize| {
        let (forward_m, starboard_m) = (-60.0 * (i / 2 + 1) as f64, if i.is_multiple_of(2) { -120 } else { 120 });
        format!("{{ role = \"beacon\", forward_m = {forward_m}, starboard_m = {starboard_m} }},")
    };
    let abreast = (vehicles - boats).min(28);
    let diver = |i: usize| {
        let (forward_m, starboard_m) =
            (-30.0 - 20.0 * (i / abreast) as f64, 15.0 * ((i % abreast) as f64 - (abreast - 1) as f64 / 2.0));
        format!("{{ role = \"diver\", forward_m = {forward_m}, starboard_m = {starboard_m}, depth_m = 12 }},")
    };
    let slots: String = (0..boats - 1).map(beacon).chain((0..vehicles - boats).map(diver)).collect();
    format!(
        r#"format = 1
        name = "fleet"
        site = {{ origin = {{ lat = -35.02, lon = 138.42 }}, water_depth_m = 30 }}
        ship = {{ launch_interval_s = 15, recovery_interval_s = 30 }}
        mission = {{ speed_mps = 1.2, route = [[400, -250], [800, -250], [800, 250], [400, 250]] }}
        formation = {{ slots = [{{ role = "leader", forward_m = 0, starboard_m = 0 }}, {slots}] }}
        vehicle = [{{ name = "x", count = {vehicles}, model = "x300" }}]
        acoustic = {{ modem = "{modem}" }}"#
    )
}
