//! What a command may say, and reading one from JSON.

use schemars::{JsonSchema, Schema};
use serde::Deserialize;
use serde_json::{Value, json};
use shoal_files::mission::StepTable;
use shoal_files::payload::Letter;
use shoal_files::places::Point;
use shoal_protocol::flaw::{Flaw, suggest};
use shoal_protocol::message::Order;
use shoal_protocol::mission::{Mission, Shape, Slot, TeamId, VehicleId};
use shoal_protocol::plane::Vec2;

use super::parcels::Refinement;
use crate::links::AcousticLink;

/// An outline of 5,000 points takes 300 kB.
pub(crate) const MAX_BYTES: usize = 1 << 20;
/// The limit on a `target` and on an `id`.
const MAX_NAME_BYTES: usize = 100;

/// Every command may also carry a `target` (a vehicle's name, a team's, or `all`) and an `id` that makes sending it again safe.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(tag = "command", rename_all = "snake_case", deny_unknown_fields)]
#[schemars(transform = add_target_and_id)]
pub(crate) enum Command {
    Start {},
    NextSortie {},
    Hold {},
    Resume {},
    GoTo {
        point: Point,
        #[serde(default)]
        keep_depth: bool,
    },
    Surface {},
    Recall {},
    Abort {},
    Speed {
        speed_mps: f64,
    },
    Formation {
        shape: Option<Shape>,
        spacing_m: Option<f64>,
        depth_m: Option<f64>,
        slots: Option<Vec<Slot>>,
    },
    Leader {},
    Area {
        points: Vec<Point>,
        line_heading_deg: Option<f64>,
        /// The area's other pieces.
        #[serde(default)]
        more: Vec<Vec<Point>>,
        #[serde(default)]
        keep_outs: Vec<Vec<Point>>,
    },
    Route {
        points: Vec<Point>,
        /// The divers' at each point.
        #[serde(default)]
        depths_m: Vec<f64>,
        #[serde(default)]
        keep_outs: Vec<Vec<Point>>,
    },
    /// One outline as `points`, or several.
    KeepOut {
        points: Option<Vec<Point>>,
        #[serde(default)]
        keep_outs: Vec<Vec<Point>>,
    },
    /// Marks a vessel that AIS does not show. Marking it again under the same name moves it.
    Vessel(Box<VesselMark>),
    /// It goes after the team's other steps, unless it is put `before` one.
    AddStep {
        step: Box<StepTable>,
        before: Option<String>,
        #[serde(default)]
        keep_outs: Vec<Vec<Point>>,
    },
    /// Without a name, the target team's present step.
    SkipStep {
        step: Option<String>,
    },
    MoveStep {
        step: String,
        before: Option<String>,
    },
    JoinTeam {
        team: String,
    },
    Pilot {},
    Stick {
        #[serde(default)]
        forward: f64,
        #[serde(default)]
        starboard: f64,
        #[serde(default)]
        down: f64,
        #[serde(default)]
        turn: f64,
    },
    Dock {},
    CarryOn {},
    Release {},
    OpenDeck {},
    CloseDeck {},
    Launched {},
    Disarm {},
    Recovered {},
    /// One alarm, or those that the operator has seen, or else every one.
    Acknowledge {
        alarm: Option<u32>,
        up_to: Option<u32>,
    },
    Note {
        text: String,
    },
    /// A message. The ticket's number is the one that its receipt will bear.
    Send(Box<Letter>),
    Refine(Box<Refinement>),
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct VesselMark {
    pub(super) name: Option<String>,
    pub(super) point: Point,
    #[serde(default)]
    pub(super) heading_deg: f64,
    #[serde(default)]
    pub(super) speed_mps: f64,
    pub(super) length_m: Option<f64>,
    /// 0 takes the mark away.
    pub(super) for_s: Option<f64>,
}

/// [`parse`] takes these two keys out before it reads a [`Command`], so the derived schema lacks them.
fn add_target_and_id(schema: &mut Schema) {
    let text = |about: &str| json!({ "type": ["string", "null"], "maxLength": MAX_NAME_BYTES, "description": about });
    let commands = schema.get_mut("oneOf").and_then(Value::as_array_mut).into_iter().flatten();
    for keys in commands.filter_map(|command| command.get_mut("properties")?.as_object_mut()) {
        keys.insert("target".to_owned(), text("A vehicle's name, a team's, or `all`, the default."));
        keys.insert("id".to_owned(), text("Text of your choice. A second command with the same is not carried out."));
    }
}

impl Command {
    /// The outlines that it adds to the keep-outs.
    pub(super) fn keep_outs(&self) -> Vec<&Vec<Point>> {
        match self {
            Self::KeepOut { points, keep_outs } => points.iter().chain(keep_outs).collect(),
            Self::Area { keep_outs, .. } | Self::Route { keep_outs, .. } | Self::AddStep { keep_outs, .. } => {
                keep_outs.iter().collect()
            }
            _ => Vec::new(),
        }
    }

    /// What the logbook says of it besides its name.
    fn detail(&self) -> String {
        match self {
            Self::Speed { speed_mps } => format!(" {speed_mps} m/s"),
            Self::Formation { shape: Some(shape), .. } => format!(" {shape:?}").to_lowercase(),
            Self::Area { points, .. } | Self::Route { points, .. } => format!(" of {} points", points.len()),
            Self::Acknowledge { alarm: Some(number), .. } => format!(" alarm {number}"),
            Self::SkipStep { step: Some(name) } | Self::MoveStep { step: name, .. } | Self::JoinTeam { team: name } => {
                format!(" {name}")
            }
            _ => String::new(),
        }
    }

    /// Whether it takes effect with the next course, and not at once.
    pub(super) fn changes_plan(&self) -> bool {
        matches!(
            self,
            Self::Speed { .. }
                | Self::Formation { .. }
                | Self::Leader {}
                | Self::Area { .. }
                | Self::Route { .. }
                | Self::SkipStep { .. }
                | Self::JoinTeam { .. }
        )
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    All,
    Team(TeamId),
    Vehicle(VehicleId),
}

impl Target {
    pub(super) fn vehicle(self) -> Option<VehicleId> {
        if let Self::Vehicle(id) = self { Some(id) } else { None }
    }

    pub(super) fn includes(self, mission: &Mission, order: &Order, vehicle: VehicleId) -> bool {
        match self {
            Self::All => true,
            Self::Team(team) => order.team_of(mission, vehicle) == team,
            Self::Vehicle(id) => id == vehicle,
        }
    }

    fn find(mission: &Mission, name: &str) -> Result<Self, String> {
        match (mission.find(name), mission.find_team(name)) {
            (Some(id), _) => Ok(Self::Vehicle(id)),
            (_, Some(team)) if mission.teams.len() > 1 => Ok(Self::Team(team)),
            (_, team) if name == "all" || team.is_some() => Ok(Self::All),
            _ => {
                let teams = mission.teams.iter().filter(|_| mission.teams.len() > 1).map(String::as_str);
                let names: Vec<&str> =
                    mission.ids().map(|id| mission.name_of(id)).chain(teams).chain(["all"]).collect();
                let what = if mission.teams.len() > 1 { "vehicle or team" } else { "vehicle" };
                Err(format!("there is no {what} `{name}`. {}", suggest(name, &names)))
            }
        }
    }
}

pub(super) struct Parsed {
    pub(super) command: Command,
    pub(super) text: String,
    pub(super) target: Target,
    pub(super) id: Option<String>,
}

pub(super) fn parse(mission: &Mission, json: &str) -> Result<Parsed, String> {
    const EXAMPLE: &str = r#"A command looks like {"command": "hold", "target": "all"}."#;
    if json.len() > MAX_BYTES {
        return Err("the command is over 1 MB. Thin its points.".to_owned());
    }
    let mut fields: serde_json::Map<_, _> =
        serde_json::from_str(json).map_err(|error| format!("{error}. {EXAMPLE}"))?;
    let mut take = |key: &str| match fields.remove(key) {
        None | Some(Value::Null) => Ok(None),
        Some(Value::String(text)) if text.len() <= MAX_NAME_BYTES => Ok(Some(text)),
        Some(_) => Err(format!("`{key}` must be text of at most {MAX_NAME_BYTES} bytes.")),
    };
    let (target, id) = (take("target")?.unwrap_or_else(|| "all".to_owned()), take("id")?);
    let name = fields.get("command").and_then(|name| name.as_str()).unwrap_or_default().replace('_', " ");
    let command: Command = serde_json::from_value(fields.into()).map_err(|error| format!("{error}. {EXAMPLE}"))?;
    let text = format!("{name}{}: {target}", command.detail());
    Ok(Parsed { text, command, target: Target::find(mission, &target)?, id })
}

pub(super) fn said(flaw: Flaw) -> String {
    flaw.message().to_owned()
}

/// The points of a command, on the site's plane.
pub(super) fn places(mission: &Mission, link: &AcousticLink, points: &[Point]) -> Result<Vec<Vec2>, String> {
    let places = points.iter().map(|point| point.resolve("point", mission.site.origin).map_err(said));
    let places = places.collect::<Result<Vec<_>, _>>()?;
    check_places(link, &places).map(|()| places)
}

pub(super) fn check_places(link: &AcousticLink, places: &[Vec2]) -> Result<(), String> {
    match (1..).zip(places).find(|(_, place)| !link.is_on_site(**place)) {
        Some((number, _)) => Err(format!(
            "point {number} is too far from this mission's work for a frame to state exactly. Start a new mission there."
        )),
        None => Ok(()),
    }
}
