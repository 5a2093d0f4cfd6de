//! A path of straight lines and circular arcs, and the shortest turn between two poses (Dubins, 1957).

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::plane::{Pose, Vec2, along, bearing, starboard_of};
use crate::waters::Waters;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) pose: Pose,
    /// The heading's unit vector.
    pub(crate) ahead: Vec2,
    /// Positive to starboard.
    pub(crate) curvature: f64,
}

#[derive(Clone, Copy, Debug)]
struct Piece {
    start: Point,
    from_m: f64,
}

impl Point {
    fn after(&self, distance_m: f64) -> Self {
        let Self { pose: Pose { position, heading }, ahead, curvature } = *self;
        if curvature == 0.0 {
            return Self { pose: Pose { position: position + ahead * distance_m, heading }, ..*self };
        }
        let heading = heading + curvature * distance_m;
        let onward = along(heading);
        Self {
            pose: Pose { position: position + starboard_of(ahead - onward) / curvature, heading },
            ahead: onward,
            curvature,
        }
    }
}

/// Runs on straight beyond both of its ends.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    /// The first and the last are straight.
    pieces: Vec<Piece>,
}

impl Path {
    pub(crate) fn new(start: Pose) -> Self {
        let start = Point { pose: start, ahead: along(start.heading), curvature: 0.0 };
        Self { pieces: vec![Piece { start, from_m: 0.0 }; 2] }
    }

    fn last(&self) -> Piece {
        self.pieces[self.pieces.len() - 1]
    }

    pub(crate) fn length_m(&self) -> f64 {
        self.last().from_m
    }

    pub(crate) fn extend(&mut self, curvature: f64, length_m: f64) {
        if length_m > 1e-6 {
            let piece = Piece { start: Point { curvature, ..self.last().start }, ..self.last() };
            self.pieces.pop();
            let beyond = Piece {
                start: Point { curvature: 0.0, ..piece.start.after(length_m) },
                from_m: piece.from_m + length_m,
            };
            self.pieces.extend([piece, beyond]);
        }
    }

    /// `from` is where the path ends, as the course states it. Two turns may be equally short, and the path's own rounding
    /// must not choose another than the one that was planned.
    pub(crate) fn turn(&mut self, from: Pose, goal: Pose, radius_m: f64) {
        for (side, length_m) in shortest_turn(from, goal, radius_m) {
            self.extend(side / radius_m, length_m);
        }
    }

    fn piece(&self, distance_m: f64) -> &Piece {
        &self.pieces[self.pieces.partition_point(|piece| piece.from_m <= distance_m).saturating_sub(1)]
    }

    pub(crate) fn curvature(&self, distance_m: f64) -> f64 {
        self.piece(distance_m).start.curvature
    }

    pub(crate) fn point(&self, distance_m: f64) -> Point {
        let piece = self.piece(distance_m);
        piece.start.after(distance_m - piece.from_m)
    }
}

/// The length of the shortest way from one pose to another that never turns tighter than `radius_m`.
pub fn turn_length_m(from: Pose, to: Pose, radius_m: f64) -> f64 {
    total(&shortest_turn(from, to, radius_m))
}

/// Whether that turn keeps `clearance_m` from the shore.
pub fn is_turn_clear(waters: &Waters, from: Pose, to: Pose, radius_m: f64, clearance_m: f64) -> bool {
    let mut path = Path::new(from);
    path.turn(from, to, radius_m);
    waters.is_path_clear(path.length_m(), clearance_m, |gone_m| path.point(gone_m).pose.position)
}

/// Three pieces, each a side (1 starboard, -1 port, 0 straight) and a length.
type Word = [(f64, f64); 3];

fn total(word: &Word) -> f64 {
    word.iter().map(|piece| piece.1).sum()
}

fn shortest_turn(from: Pose, to: Pose, radius: f64) -> Word {
    // Rounding must not make a whole circle of no turn at all.
    let arc =
        |side: f64, from: f64, to: f64| (side, radius * ((side * (to - from) + 1e-7).rem_euclid(TAU) - 1e-7).max(0.0));
    let mut words: Vec<Word> = Vec::with_capacity(8);
    for side in [1.0, -1.0] {
        let centre = from.offset(0.0, side * radius);
        let to_same = to.offset(0.0, side * radius) - centre;
        let heading = if to_same.norm() < 1e-9 { from.heading } else { bearing(to_same) };
        words.push([arc(side, from.heading, heading), (0.0, to_same.norm()), arc(side, heading, to.heading)]);

        let to_other = to.offset(0.0, -side * radius) - centre;
        if to_other.norm() >= 2.0 * radius {
            let straight = (to_other.norm_squared() - 4.0 * radius * radius).max(0.0).sqrt();
            let heading = bearing(to_other) + side * (2.0 * radius).atan2(straight);
            words.push([arc(side, from.heading, heading), (0.0, straight), arc(-side, heading, to.heading)]);
        }

        if to_same.norm() <= 4.0 * radius {
            for swing in [1.0, -1.0] {
                let outward = heading + swing * (to_same.norm() / (4.0 * radius)).acos();
                let onward = bearing(to_same - along(outward) * 2.0 * radius);
                let (first, second) = (outward + side * FRAC_PI_2, onward - side * FRAC_PI_2);
                words.push([arc(side, from.heading, first), arc(-side, first, second), arc(side, second, to.heading)]);
            }
        }
    }
    words.into_iter().min_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::plane::wrap;

    fn pose(north: f64, east: f64, heading: f64) -> Pose {
        Pose { position: Vec2::new(north, east), heading }
    }

    #[test]
    fn a_wide_u_turn_is_two_quarter_circles_and_a_straight() {
        assert!((turn_length_m(pose(0., 0., 0.), pose(0., 60., PI), 20.0) - (20.0 * PI + 20.0)).abs() < 1e-6);
    }

    #[test]
    fn turning_back_along_the_same_line_takes_seven_sixths_of_a_circle() {
        assert!((turn_length_m(pose(0., 0., 0.), pose(0., 0., PI), 30.0) - 70.0 * PI).abs() < 1e-6);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn every_turn_ends_at_its_goal(north in -90.0..90.0, east in -90.0..90.0, from in -PI..PI, to in -PI..PI) {
            let mut path = Path::new(pose(0.0, 0.0, from));
            path.turn(pose(0.0, 0.0, from), pose(north, east, to), 25.0);
            let end = path.point(path.length_m()).pose;
            prop_assert!((end.position - Vec2::new(north, east)).norm() < 1e-4 && wrap(end.heading - to).abs() < 1e-5);
        }
    }
}
