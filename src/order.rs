//! `shoal order`: gives a running coordinator any order that the console can.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};
use shoal_coordinator::console::{Client, Outlines};
use shoal_protocol::problem::Problem;

use crate::output;
use crate::status::{Remote, describe_ticket, list};

const POLL_PERIOD: Duration = Duration::from_millis(250);

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    order: Order,
    /// Wait for every vehicle's answer, and exit 1 unless all acknowledge
    #[arg(long, global = true)]
    wait: bool,
    #[command(flatten)]
    remote: Remote,
}

#[derive(clap::Args, Serialize)]
struct Target {
    /// A vehicle's name, or `all`
    target: String,
}

#[derive(clap::Args, Serialize)]
struct Vehicle {
    #[arg(value_name = "VEHICLE")]
    target: String,
}

/// Each is written as the API's command of the same name.
#[derive(clap::Subcommand, Serialize)]
#[serde(tag = "command", rename_all = "snake_case")]
enum Order {
    /// Begin the mission
    Start,
    /// Stop and wait. A vehicle that is aboard stays there
    Hold(Target),
    /// Go back to work. To one vehicle, it also takes it back from a pilot
    Resume(Target),
    /// Come to the surface and wait
    Surface(Target),
    /// Come home. For `all`, this ends the mission
    Recall(Target),
    /// End the mission at once
    Abort {
        #[arg(default_value = "all")]
        target: String,
    },
    /// Send one vehicle to a point
    GoTo {
        #[arg(value_name = "VEHICLE")]
        target: String,
        /// Metres from the site's origin
        #[arg(long, value_name = "NORTH,EAST", allow_hyphen_values = true, value_parser = parse_metres)]
        #[arg(required_unless_present = "at", conflicts_with = "at")]
        #[serde(rename = "point", skip_serializing_if = "Option::is_none")]
        metres: Option<[f64; 2]>,
        #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
        #[serde(rename = "point", skip_serializing_if = "Option::is_none")]
        at: Option<String>,
    },
    /// Change the formation's speed, in m/s
    Speed { speed_mps: f64 },
    /// Change the formation: arrowhead, line, column or diamond
    Formation {
        shape: String,
        #[arg(long)]
        spacing_m: Option<f64>,
        /// Of the divers [default: as now]
        #[arg(long)]
        depth_m: Option<f64>,
    },
    /// Make a vehicle the leader
    Leader(Vehicle),
    /// Survey the area in a file instead of the present work
    Area {
        #[serde(skip)]
        file: PathBuf,
        /// [default: the heading that needs the fewest lines]
        #[arg(long, allow_hyphen_values = true)]
        line_heading_deg: Option<f64>,
    },
    /// Follow the route in a file instead of the present work
    Route {
        #[serde(skip)]
        file: PathBuf,
    },
    /// Have a vehicle obey the stick, until `resume`
    Pilot(Vehicle),
    /// Move a piloted vehicle for up to 5 s. Each axis runs from -1 to 1
    #[command(allow_negative_numbers = true)]
    Stick {
        #[arg(value_name = "VEHICLE")]
        target: String,
        #[arg(long, default_value_t)]
        forward: f64,
        #[arg(long, default_value_t)]
        starboard: f64,
        #[arg(long, default_value_t)]
        down: f64,
        #[arg(long, default_value_t)]
        turn: f64,
    },
    /// Send a vehicle to the mission's dock
    Dock(Vehicle),
    /// Answer a vehicle that waits at the dock, at an obstacle, on its tether, or to hear the ship by sound
    CarryOn(Vehicle),
    /// Have a vehicle let go of its tether
    Release(Vehicle),
    /// Let launches and recoveries go ahead
    OpenDeck,
    /// Launch nobody, and call nobody alongside
    CloseDeck,
    /// Confirm that a vehicle is in the water
    Launched(Vehicle),
    /// Stop a vehicle's thrusters and disarm it, for the crew to handle. `resume` or `recall` arms it again
    Disarm(Vehicle),
    /// Confirm that a vehicle is back on deck
    Recovered(Vehicle),
    /// Acknowledge an alarm by its number, or else all
    Acknowledge { alarm: Option<u32> },
    /// Write in the logbook
    Note { text: String },
}

fn parse_metres(text: &str) -> Result<[f64; 2], String> {
    let metres = |part: &str| part.trim().parse().ok().filter(|metres: &f64| metres.is_finite());
    let pair = text.split_once(',').and_then(|(north, east)| Some([metres(north)?, metres(east)?]));
    pair.ok_or_else(|| "give metres north and east, such as 120,-40".to_owned())
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Problem> {
    let (client, mut command) = (args.remote.client(), json!(args.order));
    match &args.order {
        Order::Area { file, .. } => command["points"] = points(&client, file, "area")?,
        Order::Route { file } => command["points"] = points(&client, file, "route")?,
        _ => {}
    }
    let mut ticket = client.command(&command)?;
    let any = |ticket: &Value, states: &[&str]| {
        list(&ticket["vehicles"]).iter().any(|vehicle| states.iter().any(|state| vehicle["state"] == *state))
    };
    while args.wait && any(&ticket, &["queued", "sent"]) {
        std::thread::sleep(POLL_PERIOD);
        let fleet = client.fleet()?;
        let Some(now) = list(&fleet["commands"]).iter().find(|one| one["number"] == ticket["number"]) else {
            output::note("Later orders have pushed this one off the coordinator's list, so its end is not known.");
            break;
        };
        ticket = now.clone();
    }
    output::print(if args.remote.json { format!("{ticket:#}") } else { describe_ticket(&ticket) })?;
    let unanswered = args.wait && any(&ticket, &["queued", "sent"]);
    Ok(output::verdict(!unanswered && !any(&ticket, &["refused", "expired"])))
}

fn points(client: &Client, file: &Path, what: &str) -> Result<Value, Problem> {
    let origin = serde_json::from_value(client.chart()?["origin"].take());
    let origin =
        origin.map_err(|error| Problem::new("--console", None, format!("the site has no origin: {error}.")))?;
    let Outlines { areas, routes, warnings, .. } = Outlines::read(file, origin)?;
    output::warn(&warnings);
    match &(if what == "area" { areas } else { routes })[..] {
        [only] => Ok(json!(only)),
        found => {
            let why =
                format!("it holds {} {what}s. Give a file with one; `shoal inspect` shows what is read.", found.len());
            Err(Problem::new(file.display(), None, why))
        }
    }
}
