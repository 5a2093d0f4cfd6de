//! All that a behaviour, a failsafe or avoidance may look at in one tick.

use crate::bottom::Bottom;
use crate::bounds::Bounds;
use crate::control::Derating;
use crate::fleet::Fleet;
use crate::navigator::NavState;
use shoal_protocol::forecast::SUBMERGED_M;
use shoal_protocol::mission::Mission;
use shoal_protocol::mission::VehicleId;
use shoal_protocol::model::Model;
use shoal_protocol::payload::Place;
use shoal_protocol::time::Time;
use shoal_protocol::waters::Waters;

/// What a behaviour may look at.
pub(crate) struct Situation<'a> {
    pub(crate) now: Time,
    pub(crate) me: VehicleId,
    pub(crate) mission: &'a Mission,
    pub(crate) model: &'a Model,
    pub(crate) derating: Option<Derating>,
    pub(crate) own: &'a NavState,
    pub(crate) fleet: &'a Fleet,
    /// When a range or fix last came by sound.
    pub(crate) pinged: Time,
    /// It has yet to hear the ship by sound.
    pub(crate) awaits_sound: bool,
    /// When its GPS last gave a fix.
    pub(crate) fixed: Time,
    /// A failsafe has taken it out of the mission.
    pub(crate) in_trouble: bool,
    /// When avoidance last overruled a behaviour.
    pub(crate) swerved: Time,
    pub(crate) bounds: &'a Bounds,
    pub(crate) bottom: &'a Bottom,
    /// A new reading, and where its water was met.
    pub(crate) tracer: Option<(f64, Place)>,
    pub(crate) landmarks: &'a [[f64; 2]],
    /// When it last went round an obstacle.
    pub(crate) detoured: Option<Time>,
}

impl Situation<'_> {
    pub(crate) fn is_submerged(&self) -> bool {
        self.own.depth_m > SUBMERGED_M
    }

    pub(crate) fn waters(&self) -> &Waters {
        self.bounds.waters()
    }

    /// From its estimate to the edge of its waters.
    pub(crate) fn room_m(&self) -> f64 {
        self.waters().room_m(self.own.position)
    }

    pub(crate) fn reachable(&self, depth_m: f64) -> f64 {
        depth_m.min(self.floor_m())
    }

    /// As deep as the seabed lets it go.
    pub(crate) fn floor_m(&self) -> f64 {
        self.bottom.floor_m(self.mission.safety.seabed_keep_out_m)
    }
}
