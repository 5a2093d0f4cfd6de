//! Where the vehicle may go: the site's waters, less the keep-outs that the operator has added since the briefing.

use shoal_protocol::mission::{MAX_DISTANCE_M, Mission, check_area};
use shoal_protocol::plane::Vec2;
use shoal_protocol::waters::Waters;

pub(crate) struct Bounds {
    keep_outs: Vec<Vec<Vec2>>,
    waters: Waters,
}

impl Bounds {
    /// This takes longer than any tick should on a long shore, so it is done at the briefing, and then only for a keep-out.
    pub(crate) fn new(mission: &Mission, keep_outs: Vec<Vec<Vec2>>) -> Self {
        let waters = Waters::new(&mission.site, &keep_outs, mission.floating_depth_m());
        waters.prepare_routes();
        Self { keep_outs, waters }
    }

    /// For keep-outs that have come by radio or from a file.
    pub(crate) fn check(keep_outs: &[Vec<Vec2>]) -> Result<(), String> {
        if keep_outs.len() > usize::from(u8::MAX)
            || !keep_outs.iter().flatten().all(|corner| corner.norm() <= MAX_DISTANCE_M)
        {
            return Err("its keep-outs are too many, or too far off".to_owned());
        }
        keep_outs
            .iter()
            .try_for_each(|outline| check_area("keep_out", outline))
            .map_err(|flaw| flaw.message().to_owned())
    }

    pub(crate) fn waters(&self) -> &Waters {
        &self.waters
    }

    pub(crate) fn keep_outs(&self) -> &[Vec<Vec2>] {
        &self.keep_outs
    }

    /// As an order counts them. Keep-outs are only ever added, so this changes whenever the waters do.
    pub(crate) fn count(&self) -> u8 {
        self.keep_outs.len() as u8
    }
}
