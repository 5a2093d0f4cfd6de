//! What the ship does about the vessels that it knows of, besides having formations stand aside.

use shoal_protocol::forecast::SUBMERGED_M;
use shoal_protocol::plane::Vec2;
use shoal_protocol::vessel::Vessel;

use super::Coordinator;
use crate::state::State;

/// A vessel at anchor swings about. Plans are made again only when it has moved this far.
const SWING_M: f64 = 8.0;
/// Divers are told of a vessel this often, if it will pass this near to one within this time.
const TELLING_S: f64 = 25.0;
const NEAR_M: f64 = 300.0;
const SOON_S: f64 = 300.0;

impl Coordinator {
    /// Keeps the plans out of the water round vessels that lie still.
    pub(super) fn review_moorings(&mut self, ship: Vec2) {
        let State { vessels, bounds, director, .. } = &mut self.state;
        vessels.forget_old(self.now);
        let moorings = vessels.moorings(&self.mission, ship);
        let is_same =
            |(new, old): (&(Vec2, f64), &(Vec2, f64))| (new.0 - old.0).norm() + (new.1 - old.1).abs() < SWING_M;
        if moorings.len() != bounds.moorings.len() || !moorings.iter().zip(&bounds.moorings).all(is_same) {
            bounds.moorings = moorings;
            director.review_bounds(&self.mission, bounds, "a vessel lies in the way", self.now);
        }
    }

    /// Posts word of the vessel that divers have gone longest without, so that none surfaces in its path.
    pub(super) fn warn_divers(&mut self) {
        let (State { roster, vessels, .. }, now) = (&self.state, self.now);
        let statuses = || roster.afloat().filter_map(|(_, record)| Some(record.sighting?.status));
        let divers = || statuses().filter(|status| status.depth_m > SUBMERGED_M).filter_map(|status| status.position);
        let is_near = |vessel: &&Vessel| {
            divers().any(|place| vessel.nearest_m(&[(0.0, place), (SOON_S, place)], now) < NEAR_M + vessel.length_m)
        };
        let untold_s =
            |vessel: &Vessel| self.vessels_told.get(&vessel.number).map_or(f64::INFINITY, |told| (now - *told).abs());
        let due =
            vessels.iter().map(|known| &known.vessel).filter(|vessel| untold_s(vessel) > TELLING_S).filter(is_near);
        if let Some(&vessel) = due.max_by(|a, b| untold_s(a).total_cmp(&untold_s(b))) {
            self.vessels_told.insert(vessel.number, now);
            self.link.post_vessel(vessel, now + TELLING_S);
        }
    }
}
