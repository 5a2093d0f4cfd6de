//! What a frame says.

use super::{Fragment, FrameKind};
use crate::message::{ShipStatus, Status, Stick};
use crate::mission::VehicleId;
use crate::plane::Vec2;

#[derive(Clone, Debug, PartialEq)]
pub enum Frame {
    Vehicle(Status, Vec<RangingReply>),
    Ship(ShipStatus, Option<Extra>),
}

/// A beacon's answer to a diver's latest frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RangingReply {
    pub vehicle: VehicleId,
    /// The time between the two turns, less the time that the beacon waited between hearing and answering.
    pub shortfall_s: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Extra {
    Order(Fragment),
    Usbl(UsblFix),
    /// With its age at the start of the turn.
    Stick(Stick, f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UsblFix {
    pub vehicle: VehicleId,
    pub position: Vec2,
    pub sd_m: f64,
    /// At the start of the turn that carries it.
    pub age_s: f64,
}

impl Frame {
    /// Where its sender says that it is, and how deep.
    pub(super) fn sender_position(&self) -> Option<(Vec2, f64)> {
        match self {
            Self::Vehicle(status, _) => Some((status.position?, status.depth_m)),
            Self::Ship(status, _) => Some((status.position, 0.0)),
        }
    }

    pub(super) fn kind(&self) -> FrameKind {
        match self {
            Self::Vehicle(Status { finding: Some(_), .. } | Status { obstacle: Some(_), .. }, _) => FrameKind::Summary,
            Self::Vehicle(_, replies) if replies.is_empty() => FrameKind::Status,
            Self::Vehicle(..) => FrameKind::Ranging,
            Self::Ship(_, None) => FrameKind::Ship,
            Self::Ship(_, Some(Extra::Order(_))) => FrameKind::Order,
            Self::Ship(_, Some(Extra::Usbl(_))) => FrameKind::Usbl,
            Self::Ship(_, Some(Extra::Stick(..))) => FrameKind::Stick,
        }
    }
}
