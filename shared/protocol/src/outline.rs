//! Polygons on the plane, given as corners in order without the first repeated.

use geo::coordinate_position::{CoordPos, coord_pos_relative_to_ring};
use geo::{Area, BooleanOps, ConvexHull, Coord, Intersects, Line, LineString, Polygon, Simplify};

use crate::plane::{Vec2, along, nearest_on_segment};

fn coord(point: Vec2) -> Coord {
    Coord { x: point.x, y: point.y }
}

pub(crate) fn ring(corners: &[Vec2]) -> LineString {
    corners.iter().chain(corners.first()).map(|&corner| coord(corner)).collect()
}

pub fn sides(corners: &[Vec2]) -> impl Iterator<Item = (Vec2, Vec2)> + '_ {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

pub fn area_m2(corners: &[Vec2]) -> f64 {
    Polygon::new(ring(corners), Vec::new()).unsigned_area()
}

pub fn contains(corners: &[Vec2], point: Vec2) -> bool {
    coord_pos_relative_to_ring(coord(point), &ring(corners)) != CoordPos::Outside
}

pub fn segments_meet(a: (Vec2, Vec2), b: (Vec2, Vec2)) -> bool {
    Line::new(coord(a.0), coord(a.1)).intersects(&Line::new(coord(b.0), coord(b.1)))
}

/// Two sides that meet although they are not neighbours.
pub(crate) fn crossing(corners: &[Vec2]) -> Option<(usize, usize)> {
    let sides: Vec<_> = sides(corners).collect();
    let south = |side: usize| sides[side].0.x.min(sides[side].1.x);
    // From south to north, each side is tried only against those that begin before it ends.
    let mut order: Vec<usize> = (0..sides.len()).collect();
    order.sort_by(|&a, &b| south(a).total_cmp(&south(b)));
    let pairs = order.iter().enumerate().flat_map(|(place, &a)| {
        let north = sides[a].0.x.max(sides[a].1.x);
        order[place + 1..].iter().take_while(move |&&b| south(b) <= north).map(move |&b| (a.min(b), a.max(b)))
    });
    pairs.filter(|&(a, b)| (2..sides.len() - 1).contains(&(b - a)) && segments_meet(sides[a], sides[b])).min()
}

/// The distance to the edge: positive inside, negative outside.
pub(crate) fn depth_inside_m(corners: &[Vec2], point: Vec2) -> f64 {
    let to_side = |(from, to)| (nearest_on_segment(point, from, to) - point).norm();
    let distance = sides(corners).map(to_side).fold(f64::INFINITY, f64::min);
    if contains(corners, point) { distance } else { -distance }
}

pub fn convex_hull(points: impl Iterator<Item = Vec2>) -> Vec<Vec2> {
    let hull = points.map(coord).collect::<LineString>().convex_hull();
    hull.exterior().coords().map(|corner| Vec2::new(corner.x, corner.y)).collect()
}

/// With only the corners that keep it within `tolerance_m` of what it was.
pub fn simplified(corners: &[Vec2], tolerance_m: f64) -> Vec<Vec2> {
    ring(corners).simplify(tolerance_m).coords().skip(1).map(|corner| Vec2::new(corner.x, corner.y)).collect()
}

/// A polygon that just encloses a circle.
pub fn round(middle: Vec2, radius_m: f64) -> Vec<Vec2> {
    const CORNERS: u32 = 16;
    let step = std::f64::consts::TAU / f64::from(CORNERS);
    (0..CORNERS).map(|corner| middle + along(step * f64::from(corner)) * radius_m / (step / 2.0).cos()).collect()
}

/// The least distance between two polygons. 0 if they overlap.
pub fn gap_m(one: &[Vec2], other: &[Vec2]) -> f64 {
    let crosses = sides(one).any(|side| sides(other).any(|others| segments_meet(side, others)));
    let outside_m = |corners: &[Vec2], of: &[Vec2]| {
        corners.iter().map(|&corner| -depth_inside_m(of, corner)).fold(f64::INFINITY, f64::min)
    };
    if crosses { 0.0 } else { outside_m(one, other).min(outside_m(other, one)).max(0.0) }
}

/// Outlines that between them cover all of `one` that is outside `other`.
pub fn beyond(one: &[Vec2], other: &[Vec2]) -> Vec<Vec<Vec2>> {
    let polygon = |corners: &[Vec2]| Polygon::new(ring(corners), Vec::new());
    // Cut in two through the middle of `other`, neither half can have it as a hole.
    let (cut, far) = (other.iter().map(|corner| corner.x).sum::<f64>() / other.len().max(1) as f64, 1e6);
    let half = |edge: f64| polygon(&[(cut, -far), (edge, -far), (edge, far), (cut, far)].map(|(x, y)| Vec2::new(x, y)));
    let pieces =
        [-far, far].into_iter().flat_map(|edge| polygon(one).intersection(&half(edge)).difference(&polygon(other)));
    pieces
        .map(|piece| piece.exterior().coords().skip(1).map(|corner| Vec2::new(corner.x, corner.y)).collect())
        .collect()
}

/// The stretches of `y`, in order, over which the line at `x` is inside.
pub fn spans_at(corners: &[Vec2], x: f64) -> Vec<(f64, f64)> {
    let crossed = sides(corners).filter(|(a, b)| (a.x > x) != (b.x > x));
    let mut crossings: Vec<f64> = crossed.map(|(a, b)| a.y + (x - a.x) * (b.y - a.y) / (b.x - a.x)).collect();
    crossings.sort_by(f64::total_cmp);
    crossings.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect()
}

/// What is left of `spans` without `cuts`. Both are in order, and neither overlaps itself.
pub fn spans_without(spans: Vec<(f64, f64)>, cuts: &[(f64, f64)]) -> Vec<(f64, f64)> {
    cuts.iter().fold(spans, |spans, &(from, to)| {
        let either_side = spans.into_iter().flat_map(|(low, high)| [(low, high.min(from)), (low.max(to), high)]);
        either_side.filter(|(low, high)| low < high).collect()
    })
}

/// As [`spans_at`], for the part of these pieces that is inside the fence and outside every keep-out.
pub fn wet_spans_at(pieces: &[Vec<Vec2>], fence: Option<&[Vec2]>, keep_outs: &[Vec<Vec2>], x: f64) -> Vec<(f64, f64)> {
    let outside = |corners: &[Vec2]| spans_without(vec![(f64::NEG_INFINITY, f64::INFINITY)], &spans_at(corners, x));
    let beyond_all = pieces.iter().fold(outside(&[]), |left, piece| spans_without(left, &spans_at(piece, x)));
    let cuts =
        [beyond_all].into_iter().chain(fence.map(outside)).chain(keep_outs.iter().map(|corners| spans_at(corners, x)));
    cuts.fold(outside(&[]), |left, cut| spans_without(left, &cut))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn corners(points: &[(f64, f64)]) -> Vec<Vec2> {
        points.iter().map(|&(x, y)| Vec2::new(x, y)).collect()
    }

    #[test]
    fn a_bow_tie_crosses_itself_and_a_square_does_not() {
        assert_eq!(crossing(&corners(&[(0., 0.), (9., 9.), (9., 0.), (0., 9.)])), Some((0, 2)));
        assert_eq!(crossing(&corners(&[(0., 0.), (9., 0.), (9., 9.), (0., 9.)])), None);
    }

    #[test]
    fn a_line_across_both_arms_of_a_u_is_inside_twice() {
        let u = corners(&[(0., 0.), (9., 0.), (9., 3.), (3., 3.), (3., 6.), (9., 6.), (9., 9.), (0., 9.)]);
        assert_eq!(spans_at(&u, 5.0), [(0.0, 3.0), (6.0, 9.0)]);
        assert_eq!(depth_inside_m(&u, Vec2::new(6.0, 4.0)), -1.0);
        assert_eq!(area_m2(&u), 63.0);
    }
}
