//! The cheapest way through the remembered obstacles (A*). Unlike a potential field, it cannot be trapped in a bay.

use pathfinding::directed::astar::astar;
use shoal_protocol::plane::{Vec2, along};

use super::chart::{BERTH_M, Mark};

const STEP_M: f64 = 3.0;
/// The search grid extends this many steps each way from the vehicle.
const HALF: i32 = 36;
pub(super) const REACH_M: f64 = HALF as f64 * STEP_M;
const SIDE: usize = 2 * HALF as usize + 1;
/// Within `FORBIDDEN_M` of an obstacle a step costs `FORBIDDEN`, as much as any detour, and the vehicle stops short of
/// that zone.
const FORBIDDEN_M: f64 = 6.0;
const FORBIDDEN: u32 = 3000;
/// The extra cost of a step at the edge of the forbidden zone. It falls to zero at `FELT_M` from the obstacle.
const CLOSE: f64 = 45.0;
const FELT_M: f64 = BERTH_M + 4.0;
/// The cost per metre into the forbidden zone, of a possible obstacle and of a certain one. So a vehicle that is hemmed
/// in goes where a boat may be before it goes where a wreck is.
const FEARED_PER_M: f64 = 300.0;
const SURE_PER_M: f64 = 3000.0;
/// A step costs 10. A path that begins astern costs this much more, so that the vehicle does not dither between two.
const TURNING_ABOUT: f64 = 60.0;
/// The vehicle steers for the point this many steps along the path.
const CARROT: usize = 4;

type Cell = (i32, i32);

/// For each cell, the distance to where an obstacle is, and to where one may be.
struct Room {
    sure_m: Vec<f32>,
    feared_m: Vec<f32>,
}

impl Room {
    fn new(marks: impl Iterator<Item = Mark>, here: Vec2) -> Self {
        let mut room = Self { sure_m: vec![f32::MAX; SIDE * SIDE], feared_m: vec![f32::MAX; SIDE * SIDE] };
        for mark in marks {
            mark.places().for_each(|place| lower(&mut room.feared_m, place - here, mark.spread_m, FELT_M));
            lower(&mut room.sure_m, mark.position - here, 0.0, FORBIDDEN_M);
        }
        room
    }

    /// The extra cost of a step into the cell. `None` outside the search grid.
    fn cost(&self, (north, east): Cell) -> Option<u32> {
        let index =
            (north.abs().max(east.abs()) <= HALF).then(|| (north + HALF) as usize * SIDE + (east + HALF) as usize)?;
        let within_m = |distances_m: &[f32], edge_m: f64| (edge_m - f64::from(distances_m[index])).max(0.0);
        Some(match within_m(&self.feared_m, FORBIDDEN_M) {
            0.0 => (CLOSE * (within_m(&self.feared_m, FELT_M) / (FELT_M - FORBIDDEN_M)).powi(2)) as u32,
            feared_m => FORBIDDEN + (FEARED_PER_M * feared_m + SURE_PER_M * within_m(&self.sure_m, FORBIDDEN_M)) as u32,
        })
    }
}

/// Lowers each cell's distance to its distance from a disc, for cells within `felt_m` of the disc.
fn lower(distances_m: &mut [f32], centre: Vec2, radius_m: f64, felt_m: f64) {
    let span = |middle_m: f64| {
        let index = |metres: f64| ((metres / STEP_M + f64::from(HALF) + 1.0).max(0.0) as usize).min(SIDE);
        index(middle_m - radius_m - felt_m)..index(middle_m + radius_m + felt_m)
    };
    let off_m = |index: usize, middle_m: f64| (index as i32 - HALF) as f32 * STEP_M as f32 - middle_m as f32;
    for row in span(centre.x) {
        for (column, cell) in span(centre.y).zip(&mut distances_m[row * SIDE..][span(centre.y)]) {
            let (north_m, east_m) = (off_m(row, centre.x), off_m(column, centre.y));
            *cell = cell.min((north_m * north_m + east_m * east_m).sqrt() - radius_m as f32);
        }
    }
}

/// The point to steer for. It is `here` if no step along the path is safe.
pub(super) fn next(marks: impl Iterator<Item = Mark>, here: Vec2, heading: f64, goal: Vec2) -> Vec2 {
    let place = |(north, east): Cell| here + Vec2::new(north.into(), east.into()) * STEP_M;
    let cell = |at: Vec2| (((at.x - here.x) / STEP_M).round() as i32, ((at.y - here.y) / STEP_M).round() as i32);
    let room = Room::new(marks, here);
    let cost = |at: Cell| room.cost(at);
    // A goal inside an obstacle is moved on through it, or else the search would flood the whole window to reach it.
    let beyond = (0..=12).map(|steps| cell(goal + (goal - here).cap_magnitude(STEP_M) * f64::from(steps)));
    let is_far = (goal - here).norm() > 40.0;
    let end = beyond
        .take(if is_far { 13 } else { 1 })
        .find(|&at| cost(at).is_some_and(|cost| cost < FORBIDDEN))
        .unwrap_or(cell(goal));
    let ahead = along(heading);
    let onward = |&from: &Cell| {
        let steps = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)];
        steps.into_iter().filter_map(move |(north, east): Cell| {
            let (to, step) = ((from.0 + north, from.1 + east), Vec2::new(north.into(), east.into()));
            let leaving = from.0.abs().max(from.1.abs()) < 2;
            let turn = if leaving { TURNING_ABOUT * (1.0 - step.dot(&ahead) / step.norm()) / 4.0 } else { 0.0 };
            Some((to, (10.0 * step.norm() + turn) as u32 + cost(to)?))
        })
    };
    let estimate = |at: &Cell| (10.0 * f64::from(at.0 - end.0).hypot(f64::from(at.1 - end.1))) as u32;
    let Some((way, _)) = astar(&(0, 0), onward, estimate, |&at| at == end) else { return here };
    let is_safe = |pair: &&[Cell]| cost(pair[1]) < Some(FORBIDDEN) || cost(pair[1]) < cost(pair[0]);
    let steps: Vec<Cell> = way.windows(2).take_while(is_safe).take(CARROT).map(|pair| pair[1]).collect();
    // The furthest of those that can be reached in a straight line.
    let in_sight =
        |&&to: &&Cell| (1..8).all(|i| cost(cell(here.lerp(&place(to), f64::from(i) / 8.0))) < Some(FORBIDDEN));
    steps.iter().rfind(in_sight).or(steps.first()).map_or(here, |&to| place(to))
}
