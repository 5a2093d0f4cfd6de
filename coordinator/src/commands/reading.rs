//! What a command may say, and reading one from JSON.

use serde::Deserialize;
use shoal_files::places::Point;
use shoal_protocol::flaw::suggest;
use shoal_protocol::mission::{Mission, Shape, Slot, VehicleId};

/// An outline of 5,000 points takes 300 kB.
pub(crate) const MAX_BYTES: usize = 1 << 20;

/// Every command may also carry a `target` (a vehicle's name, or `all`) and an `id` that makes sending it again safe.
#[derive(Debug, Deserialize)]
#[serde(tag = "command", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Command {
    Start {},
    Hold {},
    Resume {},
    GoTo {
        point: Point,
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
    },
    Route {
        points: Vec<Point>,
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
}

impl Command {
    /// What the logbook says of it besides its name.
    fn detail(&self) -> String {
        match self {
            Self::Speed { speed_mps } => format!(" {speed_mps} m/s"),
            Self::Formation { shape: Some(shape), .. } => format!(" {shape:?}").to_lowercase(),
            Self::Area { points, .. } | Self::Route { points } => format!(" of {} points", points.len()),
            Self::Acknowledge { alarm: Some(number), .. } => format!(" alarm {number}"),
            _ => String::new(),
        }
    }

    /// Whether it takes effect with the next course, and not at once.
    pub(super) fn changes_plan(&self) -> bool {
        matches!(
            self,
            Self::Speed { .. } | Self::Formation { .. } | Self::Leader {} | Self::Area { .. } | Self::Route { .. }
        )
    }
}

pub(super) struct Parsed {
    pub(super) command: Command,
    pub(super) text: String,
    /// Nothing for all.
    pub(super) target: Option<VehicleId>,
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
        None | Some(serde_json::Value::Null) => Ok(None),
        Some(serde_json::Value::String(text)) if text.len() <= 100 => Ok(Some(text)),
        Some(_) => Err(format!("`{key}` must be text of at most 100 bytes.")),
    };
    let (target, id) = (take("target")?.unwrap_or_else(|| "all".to_owned()), take("id")?);
    let name = fields.get("command").and_then(|name| name.as_str()).unwrap_or_default().replace('_', " ");
    let command: Command = serde_json::from_value(fields.into()).map_err(|error| format!("{error}. {EXAMPLE}"))?;
    let unknown = || {
        let names: Vec<&str> = mission.ids().map(|id| mission.name_of(id)).chain(["all"]).collect();
        format!("there is no vehicle `{target}`. {}", suggest(&target, &names))
    };
    let vehicle = if target == "all" { None } else { Some(mission.find(&target).ok_or_else(unknown)?) };
    Ok(Parsed { text: format!("{name}{}: {target}", command.detail()), command, target: vehicle, id })
}
