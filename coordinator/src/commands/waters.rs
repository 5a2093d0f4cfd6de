//! The commands that change where the fleet may go: keep-outs, and vessels that the operator marks.

use shoal_files::places::{Point, open_ring};
use shoal_protocol::flaw::within;
use shoal_protocol::mission::{self, Mission, Step, VehicleId};
use shoal_protocol::plane::{Vec2, along};
use shoal_protocol::time::Time;

use super::reading::{VesselMark, said};
use crate::estimate;
use crate::io::VesselReport;
use crate::planners::{Patch, describe_gaps};
use crate::state::State;

/// In all that are added. An order counts them in one byte, and they go to each vehicle in one message.
const MAX_KEEP_OUTS: usize = 255;
const MAX_CORNERS: usize = 10_000;
const MARK_LIFE_S: f64 = 600.0;

impl State {
    /// Adds the keep-outs if `rest`, the rest of their command, succeeds with them in place.
    pub(super) fn with_keep_outs<T>(
        &mut self,
        mission: &Mission,
        outlines: &[&Vec<Point>],
        now: Time,
        rest: impl FnOnce(&mut Self) -> Result<T, String>,
    ) -> Result<T, String> {
        let placed = |points: &&Vec<Point>| {
            let outline = open_ring(
                points.iter().map(|point| point.resolve("point", mission.site.origin)).collect::<Result<_, _>>()?,
            );
            mission::check_area("points", &outline).map(|()| outline)
        };
        let (outlines, before) =
            (outlines.iter().map(placed).collect::<Result<Vec<_>, _>>().map_err(said)?, self.bounds.keep_outs.len());
        for outline in outlines {
            if self.bounds.keep_outs.len() <= MAX_KEEP_OUTS && !self.bounds.keep_outs.contains(&outline) {
                self.bounds.keep_outs.push(outline);
            }
        }
        if self.bounds.keep_outs.len() == before {
            return rest(self);
        }
        let outcome = self
            .check_keep_outs(mission, now)
            .and_then(|()| rest(self))
            .inspect_err(|_| self.bounds.take_back(before))?;
        let count = self.bounds.keep_outs.len() as u8;
        self.director.amend(|order| order.keep_outs = count);
        self.director.review_bounds(mission, &self.bounds, "the operator has added a keep-out", now);
        self.director.note_edit();
        Ok(outcome)
    }

    fn check_keep_outs(&self, mission: &Mission, now: Time) -> Result<(), String> {
        let (all, ship) = (&self.bounds.keep_outs, self.ship_position(mission));
        if all.len() > MAX_KEEP_OUTS || all.iter().map(Vec::len).sum::<usize>() > MAX_CORNERS {
            return Err(format!(
                "at sea, {MAX_KEEP_OUTS} keep-outs with {MAX_CORNERS} corners can be added in all. Draw fewer and plainer ones."
            ));
        }
        if self.bounds.afloat(mission).room_m(ship) < estimate::MIN_SHIP_ROOM_M {
            return Err("the ship would be out of bounds, so nobody could come home. Leave it room.".to_owned());
        }
        let is_cut_off = |place: Vec2| self.bounds.passage_m(mission, place, ship).is_none();
        match self.roster.afloat().find(|(_, record)| !record.lost && record.position(now).is_some_and(is_cut_off)) {
            Some((id, _)) => Err(format!("{} would have no way home. Bring it past first.", mission.name_of(id))),
            None => Ok(()),
        }
    }

    /// Refuses a point that a vehicle cannot be sent to.
    pub(super) fn check_goal(&self, mission: &Mission, place: Vec2) -> Result<(), String> {
        if self.bounds.afloat(mission).room_m(place) < mission.site.margin_m {
            return Err("the point is out of bounds, or too near the edge. Keep within the fence.".to_owned());
        }
        let passage_m = self.bounds.passage_m(mission, self.ship_position(mission), place);
        passage_m.map(drop).ok_or("there is no way to the point that stays in bounds. Choose another.".to_owned())
    }

    /// Plans the operator's new work ahead, and refuses it if none can be reached. Returns the part that cannot.
    pub(super) fn foresee(
        &mut self,
        mission: &Mission,
        step: &Step,
        members: &[VehicleId],
        now: Time,
    ) -> Result<Vec<Patch>, String> {
        let planned =
            estimate::plan_ahead(mission, &self.bounds, step, members, self.ship_position(mission)).map_err(said)?;
        if !planned.is_whole() {
            let (left_pct, gaps) = (100.0 * (1.0 - planned.share), describe_gaps(&planned.gaps));
            self.log.alarm(now, format!("{left_pct:.1}% of step {} cannot be reached: {gaps}", step.name));
        }
        Ok(planned.gaps)
    }

    pub(super) fn mark_vessel(&mut self, mission: &Mission, mark: &VesselMark, now: Time) -> Result<(), String> {
        let for_s = mark.for_s.unwrap_or(MARK_LIFE_S);
        let limits = [
            ("heading_deg", mark.heading_deg, -360.0, 360.0),
            ("speed_mps", mark.speed_mps, 0.0, VesselReport::MAX_SPEED_MPS),
            ("length_m", mark.length_m.unwrap_or(1.0), 1.0, VesselReport::MAX_LENGTH_M),
            ("for_s", for_s, 0.0, 86_400.0),
        ];
        limits.into_iter().try_for_each(|(key, value, least, most)| within(key, value, least, most)).map_err(said)?;
        if mark.name.as_ref().is_some_and(|name| name.len() > 40 || name.contains(char::is_control)) {
            return Err("a vessel's name is one line of at most 40 bytes.".to_owned());
        }
        let report = VesselReport {
            id: mark.name.clone().unwrap_or_else(|| format!("the vessel marked at {:.0} s", now.0)),
            name: None,
            position: mark.point.resolve("point", mission.site.origin).map_err(said)?,
            velocity: along(mark.heading_deg.to_radians()) * mark.speed_mps,
            length_m: mark.length_m,
            for_s,
        };
        self.vessels.take(&report, self.ship_position(mission), now);
        Ok(())
    }

    fn ship_position(&self, mission: &Mission) -> Vec2 {
        self.ship.map_or(mission.ship.position(), |(_, fix)| fix.position)
    }
}
