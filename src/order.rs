//! `shoal order`: gives a running coordinator any order that the console can.

use shoal_protocol::plane::Vec2;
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
    /// A vehicle's name, a team's, or `all`
    target: String,
}

#[derive(clap::Args, Serialize)]
struct Team {
    /// The team that it is for
    #[arg(long = "team", value_name = "TEAM", default_value = "all")]
    target: String,
}

#[derive(clap::Args, Serialize)]
struct Vehicle {
    #[arg(value_name = "VEHICLE")]
    target: String,
}

#[derive(clap::Args, Serialize)]
struct Place {
    /// Metres from the site's origin
    #[arg(long, value_name = "NORTH,EAST", allow_hyphen_values = true, value_parser = parse_metres)]
    #[arg(required_unless_present = "at", conflicts_with = "at")]
    #[serde(rename = "point", skip_serializing_if = "Option::is_none")]
    metres: Option<[f64; 2]>,
    #[arg(long, value_name = "LAT,LON", allow_hyphen_values = true)]
    #[serde(rename = "point", skip_serializing_if = "Option::is_none")]
    at: Option<String>,
}

/// Each is written as the API's command of the same name.
#[derive(clap::Subcommand, Serialize)]
#[serde(tag = "command", rename_all = "snake_case")]
enum Order {
    /// Begin the mission or, once it is over, fly it again
    Start,
    /// Once the mission is over, make ready to fly it again. Its steps can then be changed before `start`
    NextSortie,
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
        #[command(flatten)]
        #[serde(flatten)]
        place: Place,
        /// Stay at the present depth, instead of surfacing first
        #[arg(long)]
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        keep_depth: bool,
    },
    /// Change the formation's speed, in m/s
    Speed {
        speed_mps: f64,
        #[command(flatten)]
        #[serde(flatten)]
        team: Team,
    },
    /// Change the formation: arrowhead, line, column or diamond
    Formation {
        shape: String,
        #[arg(long)]
        spacing_m: Option<f64>,
        /// Of the divers [default: as now]
        #[arg(long)]
        depth_m: Option<f64>,
        #[command(flatten)]
        #[serde(flatten)]
        team: Team,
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
        #[command(flatten)]
        #[serde(flatten)]
        team: Team,
    },
    /// Follow the route in a file instead of the present work
    Route {
        #[serde(skip)]
        file: PathBuf,
        #[command(flatten)]
        #[serde(flatten)]
        team: Team,
    },
    /// Keep the whole fleet out of the outlines in a file, from now on
    KeepOut {
        #[serde(skip)]
        file: PathBuf,
    },
    /// Mark a vessel that AIS does not show. Marking it again under the same name moves it
    #[command(allow_negative_numbers = true)]
    Vessel {
        name: String,
        #[command(flatten)]
        #[serde(flatten)]
        place: Place,
        #[arg(long, default_value_t)]
        heading_deg: f64,
        #[arg(long, default_value_t)]
        speed_mps: f64,
        /// [default: 20]
        #[arg(long)]
        length_m: Option<f64>,
        /// How long the mark lasts. 0 takes it away [default: 600]
        #[arg(long)]
        for_s: Option<f64>,
    },
    /// Give a team another step: a survey, a route, an inspection or a wait
    AddStep {
        /// The keys of a [[step]], as JSON, such as '{"task": "inspect", "at": [300, 40], "depth_m": 8, "for_s": 60}'
        #[arg(value_parser = parse_json)]
        step: Value,
        /// Take the step's area or route from this file
        #[arg(long)]
        #[serde(skip)]
        file: Option<PathBuf>,
        /// [default: after the team's other steps]
        #[arg(long, value_name = "STEP")]
        before: Option<String>,
        #[command(flatten)]
        #[serde(flatten)]
        team: Team,
    },
    /// Leave a step out, or end it now
    SkipStep {
        /// [default: the team's present one]
        step: Option<String>,
        #[command(flatten)]
        #[serde(flatten)]
        team: Team,
    },
    /// Change the order of a team's steps
    MoveStep {
        step: String,
        /// [default: after the team's other steps]
        #[arg(long, value_name = "STEP")]
        before: Option<String>,
    },
    /// Move a vehicle to another team
    JoinTeam {
        #[arg(value_name = "VEHICLE")]
        target: String,
        team: String,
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

fn parse_json(text: &str) -> Result<Value, String> {
    serde_json::from_str(text).map(Value::Object).map_err(|error| format!("{error}. Give a JSON object"))
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Problem> {
    let (client, mut command) = (args.remote.client(), json!(args.order));
    if let Order::Area { file, .. }
    | Order::Route { file, .. }
    | Order::KeepOut { file }
    | Order::AddStep { file: Some(file), .. } = &args.order
    {
        fill_from(&mut command, &args.order, &client, file)?;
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

/// Puts what a file holds into a command. Whatever the file says to keep out of goes with it.
fn fill_from(command: &mut Value, order: &Order, client: &Client, file: &Path) -> Result<(), Problem> {
    let origin = serde_json::from_value(client.chart()?["origin"].take());
    let origin =
        origin.map_err(|error| Problem::new("--console", None, format!("the site has no origin: {error}.")))?;
    let Outlines { areas, routes, route_depths_m, mut keep_outs, warnings, .. } = Outlines::read(file, origin)?;
    output::warn(&warnings);
    let refuse = |count: usize, what: &str| {
        Problem::new(
            file.display(),
            None,
            format!("it holds {count} {what}s. Give a file with one; `shoal inspect` shows what is read."),
        )
    };
    let only = |found: &[Vec<Vec2>], what: &str| {
        if let [only] = found { Ok(json!(only)) } else { Err(refuse(found.len(), what)) }
    };
    match order {
        Order::Area { .. } => {
            let (first, more) = areas.split_first().ok_or_else(|| refuse(0, "area"))?;
            (command["points"], command["more"]) = (json!(first), json!(more));
        }
        Order::Route { .. } => {
            (command["points"], command["depths_m"]) = (only(&routes, "route")?, json!(route_depths_m[0]))
        }
        Order::AddStep { step, .. } if step["task"] == "route" => {
            command["step"]["route"] = only(&routes, "route")?;
            if !route_depths_m[0].is_empty() {
                output::warn(&[
                    "the route's own depths are not used for an added step. `shoal order route` flies them.".to_owned(),
                ]);
            }
        }
        Order::AddStep { .. } => command["step"]["area"] = only(&areas, "area")?,
        // A plan's route is work, and only its fences are bounds.
        _ => keep_outs.extend(
            areas.into_iter().filter(|area| keep_outs.is_empty() || !routes.contains(area)).collect::<Vec<_>>(),
        ),
    }
    command["keep_outs"] = json!(keep_outs);
    Ok(())
}
