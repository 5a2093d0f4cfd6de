//! What a vehicle's driver must not forget when the agent restarts.

use serde::{Deserialize, Serialize};
use shoal_files::stored::Stored;

use super::authority::AutopilotMemory;
use super::battery::ChargeMemory;

/// Stored apart from the agent's memory, because it describes the hardware: it applies before any briefing, and from
/// one sortie to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DriverMemory {
    /// A pilot, or the autopilot's failsafe, controls the vehicle.
    pub(in crate::drivers) piloted: bool,
    pub(in crate::drivers) leak: bool,
    pub(in crate::drivers) autopilot: AutopilotMemory,
    /// What the depth sensor read in air.
    pub(in crate::drivers) surface_hpa: Option<f64>,
    pub(in crate::drivers) charge: Option<ChargeMemory>,
}

impl Stored for DriverMemory {}

impl DriverMemory {
    /// Whether `other` differs in something that must be stored at once, as opposed to readings that change slowly.
    pub fn differs_urgently(&self, other: &Self) -> bool {
        (self.piloted, self.leak, &self.autopilot) != (other.piloted, other.leak, &other.autopilot)
    }
}
