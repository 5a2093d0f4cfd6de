//! Ways from one pose to another that stay in bounds.
//!
//! A course joins its lines by the shortest turn. Any other way is given as lines of no length to pass through.

use std::f64::consts::{FRAC_PI_2, PI};

use pathfinding::directed::astar::astar;
use shoal_protocol::message::Line;
use shoal_protocol::plan::{is_turn_clear, turn_length_m};
use shoal_protocol::plane::{Pose, along, bearing, starboard_of};
use shoal_protocol::waters::Clearance;

use super::Pilotage;

/// Each pose to pass through lengthens the order, so it costs as much as this much of the way.
const VIA_COST_M: f64 = 8.0;
/// A turn may leave out so many of the places that the search offers it.
const MAX_SKIPPED: usize = 2;
/// Poses on a turn are put on a circle this much wider, so that rounding never leaves it just too tight to fly.
const EASING_M: f64 = 0.3;

pub(super) struct Join {
    pub(super) length_m: f64,
    pub(super) vias: Vec<Line>,
}

impl Pilotage<'_> {
    /// The length of the shortest turn, if that is in bounds.
    fn turn_m(&self, from: Pose, to: Pose) -> Option<f64> {
        let radius_m = self.course.turn_radius_m;
        is_turn_clear(&self.waters, from, to, radius_m, self.turn_clearance_m)
            .then(|| turn_length_m(from, to, radius_m))
    }

    /// Searches over poses at the corners of the shortest route, and on the turning circles at either end.
    pub(super) fn join(&self, from: Pose, to: Pose) -> Option<Join> {
        if let Some(length_m) = self.turn_m(from, to) {
            return Some(Join { length_m, vias: Vec::new() });
        }
        let preferred_m = self.line_clearance_m + self.course.turn_radius_m;
        let [first, last] =
            [from, to].map(|pose| if self.can_turn(pose) { self.turning_centre(pose).0 } else { pose.position });
        let mut places = vec![first];
        places.extend(self.waters.route(first, last, Clearance { least_m: self.line_clearance_m, preferred_m })?);
        let at_corner = |three: &[_]| {
            let [inward, onward] = [three[1] - three[0], three[2] - three[1]].map(bearing);
            [inward, bearing(along(inward) + along(onward)), onward]
                .map(|heading| Pose { position: three[1], heading })
                .to_vec()
        };
        let between =
            [self.swings(from, 1.0)].into_iter().chain(places.windows(3).map(at_corner)).chain([self.swings(to, -1.0)]);
        let rounded = |poses: Vec<Pose>| poses.into_iter().filter_map(packed).collect();
        let stages: Vec<Vec<Pose>> = [vec![from]].into_iter().chain(between.map(rounded)).chain([vec![to]]).collect();
        let pose = |&(stage, index): &(usize, usize)| stages[stage][index];
        let onward = |here: &(usize, usize)| {
            let later = (here.0 + 1..stages.len())
                .take(1 + MAX_SKIPPED)
                .flat_map(|stage| (0..stages[stage].len()).map(move |index| (stage, index)));
            later
                .filter_map(|next| Some((next, (self.turn_m(pose(here), pose(&next))? + VIA_COST_M) as u64)))
                .collect::<Vec<_>>()
        };
        let to_go = |here: &(usize, usize)| (to.position - pose(here).position).norm() as u64;
        let (way, length_m) = astar(&(0, 0), onward, to_go, |here| here.0 + 1 == stages.len())?;
        Some(Join {
            length_m: length_m as f64,
            vias: way[1..way.len() - 1].iter().map(|via| Line::new(pose(via), 0.0)).collect(),
        })
    }

    /// The poses that each quarter of a turn leads to from `pose`, or with a `sense` of -1 comes to it from.
    fn swings(&self, pose: Pose, sense: f64) -> Vec<Pose> {
        let radius_m = self.course.turn_radius_m + EASING_M;
        let swing = |side: f64, angle: f64| {
            let heading = pose.heading + sense * side * angle;
            Pose {
                position: pose.offset(0.0, side * radius_m) - starboard_of(along(heading)) * side * radius_m,
                heading,
            }
        };
        let swings =
            [-1.0, 1.0].into_iter().flat_map(|side| [FRAC_PI_2, PI, 3.0 * FRAC_PI_2].map(|angle| swing(side, angle)));
        swings.filter(|swing| self.waters.room_m(swing.position) >= self.turn_clearance_m).collect()
    }
}

/// The pose as an order will state it.
pub(super) fn packed(pose: Pose) -> Option<Pose> {
    Some(Line::new(pose, 0.0).as_packed().ok()?.start)
}
