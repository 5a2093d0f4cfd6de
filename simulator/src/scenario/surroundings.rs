//! What close work meets: obstacles, and an operator who answers.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_protocol::flaw::{Flaw, within};
use shoal_protocol::message::Phase;
use shoal_protocol::mission::MAX_DISTANCE_M;

use super::Velocity;

/// Each fills the water from the seabed to the surface.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Obstacles {
    /// So many, drawn from the seed anywhere in the box round the work, a third as wide as they are long.
    pub(crate) wrecks: u32,
    /// The least and the greatest length.
    pub(crate) wreck_m: [f64; 2],
    pub(crate) walls: Vec<Wall>,
}

impl Default for Obstacles {
    fn default() -> Self {
        Self { wrecks: 0, wreck_m: [5.0, 30.0], walls: Vec::new() }
    }
}

/// With a velocity, a boat.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wall {
    /// North and east, at the start of the run.
    pub(crate) from: [f64; 2],
    pub(crate) to: [f64; 2],
    pub(crate) width_m: f64,
    #[serde(default)]
    pub(crate) velocity: Velocity,
}

impl Obstacles {
    pub(super) fn check(&self) -> Result<(), Flaw> {
        within("sim.obstacles.wrecks", self.wrecks.into(), 0.0, 1000.0)?;
        within("sim.obstacles.wreck_m", self.wreck_m[1], 1.0, 500.0)?;
        within("sim.obstacles.wreck_m", self.wreck_m[0], 1.0, self.wreck_m[1])?;
        for (i, wall) in self.walls.iter().enumerate() {
            let key = format!("sim.obstacles.walls.{i}");
            wall.from.iter().chain(&wall.to).try_for_each(|&m| within(&key, m, -MAX_DISTANCE_M, MAX_DISTANCE_M))?;
            within(&format!("{key}.width_m"), wall.width_m, 0.5, 500.0)?;
            wall.velocity.check(&format!("{key}.velocity"))?;
        }
        Ok(())
    }
}

/// What the operator, or the user's program, answers when a vehicle asks. Without a key, nothing.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Operator {
    pub(crate) answer_s: f64,
    payload: Option<Choice>,
    obstacle: Option<Choice>,
    tether: Option<Choice>,
}

impl Default for Operator {
    fn default() -> Self {
        Self { answer_s: 20.0, payload: None, obstacle: None, tether: None }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Choice {
    CarryOn,
    Release,
    Recall,
}

impl Operator {
    /// The command that answers a vehicle which has just entered `phase`.
    pub(crate) fn answer(&self, phase: Phase, name: &str) -> Option<String> {
        let choice = match phase {
            Phase::Work => self.payload,
            Phase::Blocked => self.obstacle,
            Phase::Snagged => self.tether,
            _ => None,
        };
        Some(serde_json::json!({ "command": choice?, "target": name }).to_string())
    }
}
