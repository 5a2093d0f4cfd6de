//! The shortest way to a place that stays inside the fence and out of the keep-out areas.

use shoal_protocol::mission::Site;
use shoal_protocol::outline::{segments_meet, sides};
use shoal_protocol::plane::{Vec2, along, bearing, nearest_on_segment};

/// A way round passes corners this far off, and never nearer than half of it.
const STAND_OFF_M: f64 = 16.0;
/// An outline with more corners is thinned to this many, to bound the search.
const MAX_CORNERS: usize = 100;

pub(crate) struct Detour {
    walls: Vec<(Vec2, Vec2)>,
    corners: Vec<Vec2>,
}

impl Detour {
    pub(crate) fn new(site: &Site) -> Self {
        let mut corners = Vec::new();
        for outline in site.outlines() {
            for (i, &corner) in outline.iter().enumerate().step_by(outline.len().div_ceil(MAX_CORNERS).max(1)) {
                let away = |other: usize| along(bearing(corner - outline[other % outline.len()]));
                let point = corner + along(bearing(away(i + outline.len() - 1) + away(i + 1))) * STAND_OFF_M;
                corners.extend((site.room_m(point) > STAND_OFF_M / 2.0).then_some(point));
            }
        }
        Self { walls: site.outlines().flat_map(sides).collect(), corners }
    }

    /// The corner to steer for. `None` if the direct path is clear, or if no path exists.
    pub(crate) fn via(&self, from: Vec2, goal: Vec2) -> Option<Vec2> {
        if self.is_clear(from, goal) {
            return None;
        }
        let points: Vec<Vec2> = [from, goal].into_iter().chain(self.corners.iter().copied()).collect();
        let onward = |&here: &usize| {
            let seen = (1..points.len()).filter(|&there| self.is_clear(points[here], points[there]));
            seen.map(|there| (there, ((points[there] - points[here]).norm() * 10.0) as u64)).collect::<Vec<_>>()
        };
        let (way, _) = pathfinding::directed::dijkstra::dijkstra(&0, onward, |&here| here == 1)?;
        way.iter().map(|&point| points[point]).find(|point| (point - from).norm() > STAND_OFF_M / 3.0)
    }

    fn is_clear(&self, from: Vec2, to: Vec2) -> bool {
        self.walls.iter().all(|&wall| {
            // A vehicle that is already close to a corner may still leave it.
            let margin_m = (STAND_OFF_M / 2.0).min(0.9 * (wall.0 - from).norm()).min(0.9 * (wall.0 - to).norm());
            (nearest_on_segment(wall.0, from, to) - wall.0).norm() >= margin_m && !segments_meet(wall, (from, to))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_way_goes_round_the_nearer_end_of_an_island() {
        let mut site = crate::sortie::tests::mission().site;
        site.keep_out =
            vec![[(40., -20.), (60., -20.), (60., 200.), (40., 200.)].map(|(x, y)| Vec2::new(x, y)).to_vec()];
        let detour = Detour::new(&site);
        let corner = Vec2::new(40.0, -20.0) - Vec2::new(1.0, 1.0) * STAND_OFF_M / 2f64.sqrt();
        assert!((detour.via(Vec2::zeros(), Vec2::new(100.0, 0.0)).unwrap() - corner).norm() < 1e-9);
        assert_eq!(detour.via(Vec2::zeros(), Vec2::new(0.0, 100.0)), None);
    }
}
