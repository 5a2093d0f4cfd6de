//! The two firmwares that Shoal drives, and their modes.

use mavlink::dialects::ardupilotmega::{HEARTBEAT_DATA, MavAutopilot, MavType};

pub(super) const SUB_DEPTH_HOLD: u32 = 2;
pub(super) const SUB_SURFACE: u32 = 9;
pub(super) const ROVER_HOLD: u32 = 4;
pub(super) const ROVER_LOITER: u32 = 5;
pub(super) const ROVER_RTL: u32 = 11;
pub(super) const ROVER_SMART_RTL: u32 = 12;
pub(super) const ROVER_GUIDED: u32 = 15;

/// The two firmwares number their modes differently: 4 is GUIDED on a submersible and HOLD on a boat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Firmware {
    Sub,
    Rover,
}

impl Firmware {
    pub(super) fn of(heartbeat: &HEARTBEAT_DATA) -> Option<Self> {
        match heartbeat.mavtype {
            _ if heartbeat.autopilot != MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA => None,
            MavType::MAV_TYPE_SUBMARINE => Some(Self::Sub),
            MavType::MAV_TYPE_SURFACE_BOAT | MavType::MAV_TYPE_GROUND_ROVER => Some(Self::Rover),
            _ => None,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Sub => "ArduSub",
            Self::Rover => "ArduRover",
        }
    }

    /// The mode that Shoal drives it in.
    pub(super) fn working_mode(self) -> u32 {
        match self {
            Self::Sub => SUB_DEPTH_HOLD,
            Self::Rover => ROVER_GUIDED,
        }
    }

    pub(super) fn mode_name(self, mode: u32) -> String {
        let name = match (self, mode) {
            (Self::Sub, 0) => "STABILIZE",
            (Self::Sub, SUB_DEPTH_HOLD) => "ALT_HOLD",
            (Self::Sub, SUB_SURFACE) => "SURFACE",
            (Self::Sub, 16) => "POSHOLD",
            (Self::Sub, 19) | (Self::Rover, 0) => "MANUAL",
            (Self::Sub, 4) | (Self::Rover, ROVER_GUIDED) => "GUIDED",
            (Self::Rover, ROVER_HOLD) => "HOLD",
            (Self::Rover, ROVER_LOITER) => "LOITER",
            (Self::Rover, ROVER_RTL) => "RTL",
            (Self::Rover, ROVER_SMART_RTL) => "SMART_RTL",
            _ => return format!("mode {mode}"),
        };
        name.to_owned()
    }
}
