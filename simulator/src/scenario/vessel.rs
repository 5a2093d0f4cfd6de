//! Other traffic in the simulated sea. Each vessel holds its course and speed, whatever is in its way.

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_files::places::Point;
use shoal_protocol::flaw::{Flaw, within};
use shoal_protocol::mission::Mission;

use super::Anchor;

const MAX_VESSELS: usize = 200;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Vessel {
    /// Where its middle is when it appears.
    pub(crate) at: Point,
    #[serde(default)]
    pub(crate) heading_deg: f64,
    #[serde(default)]
    pub(crate) speed_mps: f64,
    /// Defaults to 12.
    pub(crate) length_m: Option<f64>,
    /// Whether it reports itself. Defaults to true.
    pub(crate) ais: Option<bool>,
    /// It appears `at_s` after this. Defaults to the start of the run.
    pub(crate) after: Option<Anchor>,
    #[serde(default)]
    pub(crate) at_s: f64,
}

pub(super) fn check(vessels: &[Vessel], mission: &Mission) -> Result<(), Flaw> {
    if vessels.len() > MAX_VESSELS {
        return Err(Flaw::new("sim.vessel", format!("a scenario has {MAX_VESSELS} vessels at most. Leave some out.")));
    }
    vessels.iter().enumerate().try_for_each(|(i, vessel)| {
        let key = |name: &str| format!("sim.vessel.{i}.{name}");
        vessel.at.resolve(&key("at"), mission.site.origin)?;
        within(&key("heading_deg"), vessel.heading_deg, -360.0, 360.0)?;
        within(&key("speed_mps"), vessel.speed_mps, 0.0, 30.0)?;
        within(&key("length_m"), vessel.length_m.unwrap_or(1.0), 1.0, 450.0)?;
        within(&key("at_s"), vessel.at_s, 0.0, 1e8)
    })
}
