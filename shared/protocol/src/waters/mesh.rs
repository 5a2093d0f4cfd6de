//! Finds a way through the water by A* over its constrained Delaunay triangulation.
//!
//! Every vertex is on the shore, so the length of a side between two triangles is the width of the water there. One mesh
//! therefore serves for any clearance.

use std::collections::BTreeMap;

use spade::handles::{FixedFaceHandle, FixedUndirectedEdgeHandle, InnerTag};
use spade::{ConstrainedDelaunayTriangulation, Point2, PositionInTriangulation, Triangulation};

use super::Clearance;
use super::shore::{Edge, HORIZON_M};
use crate::plane::{Vec2, nearest_on_segment};

/// The shore has a vertex at least this often, unless that would add more than the number after.
const SPACING_M: f64 = 8.0;
const MAX_ADDED: f64 = 8000.0;
/// A metre of a narrow passage costs as much as this many in open water.
const NARROW_COST: f64 = 1.5;

#[derive(Debug)]
pub(super) struct Mesh {
    triangles: ConstrainedDelaunayTriangulation<Point2<f64>>,
    is_wet: Vec<bool>,
}

type Face = FixedFaceHandle<InnerTag>;

/// A way crosses a side in its middle, or else as near to one of its ends as it would like to be to the shore.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Start,
    Crossing(FixedUndirectedEdgeHandle, u8),
    Goal,
}

fn vector(point: Point2<f64>) -> Vec2 {
    Vec2::new(point.x, point.y)
}

impl Mesh {
    pub(super) fn new<'a>(shore: impl Iterator<Item = &'a Edge>, is_wet: impl Fn(Vec2) -> bool) -> Option<Self> {
        let sides: Vec<[Vec2; 2]> = shore.map(|edge| edge.ends).collect();
        let length_m =
            |[from, to]: &[Vec2; 2]| Some((to - from).norm()).filter(|length_m| *length_m < HORIZON_M).unwrap_or(0.0);
        let spacing_m = SPACING_M.max(sides.iter().map(length_m).sum::<f64>() / MAX_ADDED);
        let (mut numbers, mut vertices, mut pieces) = (BTreeMap::new(), Vec::new(), Vec::new());
        // Whole tenths of a millimetre, so that the triangulation meets no number too small for it.
        let mut number = |point: Vec2| {
            let steps = [point.x, point.y].map(|metres| (metres * 1e4).round() as i64);
            *numbers.entry(steps).or_insert_with(|| {
                vertices.push(Point2::new(steps[0] as f64 / 1e4, steps[1] as f64 / 1e4));
                vertices.len() - 1
            })
        };
        for side in &sides {
            let count = (length_m(side) / spacing_m).ceil().max(1.0);
            let ends: Vec<usize> =
                (0..=count as usize).map(|i| number(side[0].lerp(&side[1], i as f64 / count))).collect();
            pieces.extend(ends.windows(2).filter(|pair| pair[0] != pair[1]).map(|pair| [pair[0], pair[1]]));
        }
        let triangles =
            ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(vertices, pieces, |_| {}).ok()?;
        let mut wet = vec![false; triangles.num_all_faces()];
        triangles.inner_faces().for_each(|face| wet[face.index()] = is_wet(vector(face.center())));
        Some(Self { triangles, is_wet: wet })
    }

    fn wet_faces_beside(&self, side: FixedUndirectedEdgeHandle) -> impl Iterator<Item = Face> + '_ {
        let side = self.triangles.undirected_edge(side).as_directed();
        let faces = [side.face(), side.rev().face()].into_iter().filter_map(|face| face.as_inner());
        faces.filter(|face| self.is_wet[face.index()]).map(|face| face.fix())
    }

    fn face_at(&self, point: Vec2) -> Option<Face> {
        let tidy = point.map(|metres| (metres * 1e4).round() / 1e4 + 1e-5);
        match (point.norm() < HORIZON_M).then(|| self.triangles.locate(Point2::new(tidy.x, tidy.y)))? {
            PositionInTriangulation::OnFace(face) => Some(face).filter(|face| self.is_wet[face.index()]),
            PositionInTriangulation::OnEdge(side) => self.wet_faces_beside(side.as_undirected()).next(),
            _ => None,
        }
    }

    /// From `from` to `to`, both included, with a corner on every side that it crosses.
    pub(super) fn search(
        &self,
        from: Vec2,
        to: Vec2,
        Clearance { least_m, preferred_m }: Clearance,
    ) -> Option<Vec<Vec2>> {
        let (first, last) = (self.face_at(from)?, self.face_at(to)?);
        let ends = |side| self.triangles.undirected_edge(side).positions().map(vector);
        let place = |node: Node| match node {
            Node::Start => from,
            Node::Goal => to,
            Node::Crossing(side, which) => {
                let [a, b] = ends(side);
                let inward = (b - a).normalize() * preferred_m;
                [(a + b) / 2.0, a + inward, b - inward][usize::from(which)]
            }
        };
        let onward = |&node: &Node| {
            let (here, mut found) = (place(node), Vec::new());
            let faces: Vec<Face> =
                if let Node::Crossing(side, _) = node { self.wet_faces_beside(side).collect() } else { vec![first] };
            for face in faces {
                let triangle = self.triangles.face(face);
                let open = triangle.adjacent_edges().into_iter().filter(|side| !side.is_constraint_edge());
                let crossings = open.map(|side| side.as_undirected()).flat_map(|side| {
                    let width_m = side.length_2().sqrt();
                    let count = u8::from(width_m >= 2.0 * least_m) + 2 * u8::from(width_m > 2.2 * preferred_m);
                    (0..count).map(move |which| Node::Crossing(side.fix(), which))
                });
                for next in crossings.chain((face == last).then_some(Node::Goal)).filter(|next| *next != node) {
                    let there = place(next);
                    let to_corner = |corner| (nearest_on_segment(vector(corner), here, there) - vector(corner)).norm();
                    let room_m = triangle.positions().map(to_corner).into_iter().fold(f64::INFINITY, f64::min);
                    let is_an_end = node == Node::Start || next == Node::Goal;
                    let cost = (there - here).norm() * if room_m < 0.7 * preferred_m { NARROW_COST } else { 1.0 };
                    found.extend(
                        (room_m >= if is_an_end { 0.5 * least_m } else { 0.95 * least_m })
                            .then_some((next, (cost * 100.0) as u64)),
                    );
                }
            }
            found
        };
        let still_to_go = |&node: &Node| ((to - place(node)).norm() * 100.0) as u64;
        let (nodes, _) =
            pathfinding::directed::astar::astar(&Node::Start, onward, still_to_go, |node| *node == Node::Goal)?;
        Some(nodes.into_iter().map(place).collect())
    }
}
