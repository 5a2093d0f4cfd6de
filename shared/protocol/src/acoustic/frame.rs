//! What a frame says: its sender's status, and then any typed sections that there is room for.

use super::{Fragment, FrameKind};
use crate::message::{Finding, Obstacle, ShipStatus, Status, Stick};
use crate::mission::VehicleId;
use crate::plane::Vec2;
use crate::time::Time;
use crate::vessel::Vessel;

#[derive(Clone, Debug, PartialEq)]
pub enum Frame {
    /// The status's own `obstacle` and `finding` are not sent: they go as sections.
    Vehicle(Status, Vec<Section>),
    Ship(ShipStatus, Vec<Section>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Section {
    Ranging(Vec<RangingReply>),
    Order(Fragment),
    Usbl(UsblFix),
    /// With when it was moved.
    Stick(Time, Stick),
    Obstacle(Obstacle),
    Finding(Finding),
    Vessel(Vessel),
    /// Users' data: see [`crate::payload`]. It takes the rest of the frame, and is encrypted.
    Payload(Vec<u8>),
}

/// A beacon's answer to a diver's latest frame, for two-way ranging.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RangingReply {
    pub vehicle: VehicleId,
    /// The time between the two TDMA slots, less the time that the beacon waited between hearing and answering.
    pub shortfall_s: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UsblFix {
    pub vehicle: VehicleId,
    pub position: Vec2,
    pub sd_m: f64,
    pub time: Time,
}

/// A section's kind, and whom it is for. In an outbox, a newer section replaces an older one on the same subject.
pub type Subject = (std::mem::Discriminant<Section>, Option<u8>);

impl Section {
    pub(super) fn subject(&self) -> Subject {
        let whom = match self {
            Self::Usbl(fix) => Some(fix.vehicle.0),
            Self::Stick(_, stick) => Some(stick.vehicle.0),
            Self::Vessel(vessel) => Some(vessel.number),
            _ => None,
        };
        (std::mem::discriminant(self), whom)
    }

    /// The higher goes first: what a diver navigates by, then orders, then what can wait for the next frame.
    pub(super) fn priority(&self) -> u8 {
        match self {
            Self::Ranging(_) => 4,
            Self::Obstacle(_) => 3,
            Self::Order(_) => 2,
            Self::Stick(..) | Self::Finding(_) | Self::Vessel(_) => 1,
            Self::Usbl(_) | Self::Payload(_) => 0,
        }
    }

    fn kind(&self) -> FrameKind {
        match self {
            Self::Ranging(_) => FrameKind::Ranging,
            Self::Order(_) => FrameKind::Order,
            Self::Usbl(_) => FrameKind::Usbl,
            Self::Stick(..) => FrameKind::Stick,
            Self::Obstacle(_) | Self::Finding(_) | Self::Vessel(_) => FrameKind::Summary,
            Self::Payload(_) => FrameKind::Payload,
        }
    }
}

impl Frame {
    pub fn sections(&self) -> &[Section] {
        let (Self::Vehicle(_, sections) | Self::Ship(_, sections)) = self;
        sections
    }

    pub fn payload(&self) -> Option<&[u8]> {
        if let Some(Section::Payload(bytes)) = self.sections().last() { Some(bytes) } else { None }
    }

    /// Ends it with users' data, unless there is none.
    pub fn with_payload(mut self, bytes: Vec<u8>) -> Self {
        let (Self::Vehicle(_, sections) | Self::Ship(_, sections)) = &mut self;
        sections.extend((!bytes.is_empty()).then_some(Section::Payload(bytes)));
        self
    }

    /// A vehicle's status, with the obstacle and the finding that its sections hold.
    pub fn vehicle_status(&self) -> Option<Status> {
        let Self::Vehicle(status, sections) = self else { return None };
        Some(sections.iter().fold(*status, |status, section| match *section {
            Section::Obstacle(obstacle) => Status { obstacle: Some(obstacle), ..status },
            Section::Finding(finding) => Status { finding: Some(finding), ..status },
            _ => status,
        }))
    }

    /// Where its sender says that it is, and how deep.
    pub(super) fn sender_position(&self) -> Option<(Vec2, f64)> {
        match self {
            Self::Vehicle(status, _) => Some((status.position?, status.depth_m)),
            Self::Ship(status, _) => Some((status.position, 0.0)),
        }
    }

    /// For the record, a frame is named after its first section.
    pub(super) fn kind(&self) -> FrameKind {
        let plain = if matches!(self, Self::Ship(..)) { FrameKind::Ship } else { FrameKind::Status };
        self.sections().first().map_or(plain, Section::kind)
    }
}
