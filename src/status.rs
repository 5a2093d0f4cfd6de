//! `shoal status`: what a running coordinator knows of the fleet.

use serde_json::Value;
use shoal_coordinator::console::{Client, DEFAULT_ADDRESS};
use shoal_protocol::plane::{Vec2, bearing};
use shoal_protocol::problem::Problem;

use crate::output;

#[derive(clap::Args)]
pub(crate) struct Remote {
    /// The coordinator's console: HOST:PORT, or the link that it printed. A token may also be in SHOAL_TOKEN
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS, global = true)]
    console: String,
    /// Print the coordinator's answer as JSON
    #[arg(long, global = true)]
    pub(crate) json: bool,
}

impl Remote {
    pub(crate) fn client(&self) -> Client {
        Client::new(&self.console, token())
    }
}

/// Never an argument, which any user of the machine could read.
pub(crate) fn token() -> Option<String> {
    std::env::var("SHOAL_TOKEN").ok().filter(|token| !token.is_empty())
}

pub(crate) fn run(remote: Remote) -> Result<(), Problem> {
    let fleet = remote.client().fleet()?;
    if remote.json {
        return output::print(format_args!("{fleet:#}"));
    }
    let flags =
        [("finished", true, ", over"), ("hold", true, ", holding"), ("started", false, ", waiting for `start`")];
    let flags: String = flags.iter().filter(|(key, when, _)| fleet[key] == *when).map(|(.., words)| *words).collect();
    let done_pct = 100.0 * fleet["done"].as_f64().unwrap_or_default();
    let mut lines = vec![format!("{}{flags}: {done_pct:.0}% done\n", text(&fleet["stage"]))];
    lines.extend(table(list(&fleet["vehicles"])));
    lines.push(String::new());
    lines.extend(steps(&fleet));
    lines.extend(list(&fleet["teams"]).iter().filter_map(describe_wait));
    lines.extend(vessels(&fleet));
    let deck = &fleet["deck"];
    let calls = ["launch", "recover"].map(|key| deck[key].as_str().map(|name| format!("{key} {name}")));
    let idle = if deck["open"] == true { "nothing to do" } else { "closed" };
    lines.push(format!("deck: {}", calls.into_iter().flatten().next().unwrap_or(idle.to_owned())));
    let alarm = |alarm: &Value| format!("ALARM {}: {}", alarm["number"], text(&alarm["event"]["text"]));
    lines.extend(list(&fleet["alarms"]).iter().map(alarm));
    lines.extend(list(&fleet["commands"]).iter().take(5).map(describe_ticket));
    output::print(lines.join("\n"))
}

pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Without control characters, which could drive the terminal.
fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().replace(char::is_control, " ")
}

fn describe_wait(team: &Value) -> Option<String> {
    let deadline = team["deadline_s"].as_f64().map(|left_s| format!("; for {left_s:.0} s more at most"));
    team["held_up"]
        .as_str()
        .map(|_| format!("{} waits: {}{}", text(&team["name"]), text(&team["held_up"]), deadline.unwrap_or_default()))
}

/// Nothing for a mission of one step, whose progress is the mission's.
fn steps(fleet: &Value) -> Vec<String> {
    let step = |step: &Value| {
        let ([name, task, team, state], done) =
            (["name", "task", "team", "state"].map(|key| text(&step[key])), step["done"].as_f64());
        format!("step {name} ({task}, team {team}): {state}, {:.0}% done", 100.0 * done.unwrap_or_default())
    };
    let team = |team: &Value| {
        let members = list(&fleet["vehicles"]).iter().filter(|vehicle| vehicle["team"] == team["name"]);
        let names: Vec<String> = members.map(|vehicle| text(&vehicle["name"])).collect();
        let holding = if team["hold"] == true { "; holding" } else { "" };
        let waiting = if team["waiting"].is_null() { String::new() } else { format!("; {}", text(&team["waiting"])) };
        format!("team {}: {}{holding}{waiting}", text(&team["name"]), names.join(", "))
    };
    let several = |key: &str| Some(list(&fleet[key])).filter(|all| all.len() > 1).unwrap_or_default();
    several("teams").iter().map(team).chain(several("steps").iter().map(step)).collect()
}

/// The few that are nearest to the ship.
fn vessels(fleet: &Value) -> Vec<String> {
    const SHOWN: usize = 5;
    let vector = |value: &Value| Vec2::from([0, 1].map(|axis| value[axis].as_f64().unwrap_or_default()));
    let offset = |vessel: &Value| vector(&vessel["position"]) - vector(&fleet["ship"]["position"]);
    let describe = |vessel: &Value| {
        let name = text(&vessel[if vessel["name"].is_null() { "id" } else { "name" }]);
        let (offset, speed_mps) = (offset(vessel), vector(&vessel["velocity_mps"]).norm());
        format!(
            "vessel {name}: {:.0} m off, bearing {:03.0}°, at {speed_mps:.1} m/s",
            offset.norm(),
            bearing(offset).to_degrees().rem_euclid(360.0)
        )
    };
    let mut all: Vec<&Value> = list(&fleet["vessels"]).iter().collect();
    all.sort_by_key(|vessel| offset(vessel).norm() as u64);
    let more = (all.len() > SHOWN).then(|| format!("and {} vessels further off", all.len() - SHOWN));
    all.into_iter().take(SHOWN).map(describe).chain(more).collect()
}

fn table(vehicles: &[Value]) -> Vec<String> {
    let row = |vehicle: &Value| {
        let word = |key| text(&vehicle[key]);
        let figure =
            |key, digits, unit| vehicle[key].as_f64().map_or("-".to_owned(), |n| format!("{n:.digits$}{unit}"));
        let place = vehicle["position"][0].as_f64().zip(vehicle["position"][1].as_f64());
        [
            word("name"),
            word("role"),
            word("phase"),
            place.map_or("-".to_owned(), |(north, east)| format!("{north:.0},{east:.0}")),
            figure("depth_m", 1, " m"),
            figure("battery_pct", 0, "%"),
            word("link"),
            figure("last_heard_s", 0, " s"),
            word(if vehicle["trouble"].is_null() { "unfit" } else { "trouble" }),
        ]
    };
    let headings = ["VEHICLE", "ROLE", "PHASE", "NORTH,EAST", "DEPTH", "BATTERY", "LINK", "HEARD", "ALARM"];
    let rows: Vec<_> = [headings.map(str::to_owned)].into_iter().chain(vehicles.iter().map(row)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0) + 2;
    let padded = |row: &[String; 9]| row.iter().enumerate().map(|(i, cell)| format!("{cell:0$}", width(i))).collect();
    rows.iter().map(padded).map(|line: String| line.trim_end().to_owned()).collect()
}

pub(crate) fn describe_ticket(ticket: &Value) -> String {
    let group = |state: &str| {
        let vehicles = list(&ticket["vehicles"]).iter().filter(|vehicle| vehicle["state"] == state);
        let names: Vec<String> = vehicles.map(|vehicle| text(&vehicle["name"])).collect();
        if names.is_empty() { String::new() } else { format!("\n  {state}: {}", names.join(", ")) }
    };
    let groups = ["refused", "expired", "queued", "sent", "acknowledged"].map(group).concat();
    format!("order {}: {}{groups}", ticket["number"], text(&ticket["text"]))
}
