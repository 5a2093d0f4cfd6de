//! An occupancy grid: cells gain evidence when they return an echo, and lose it when the sonar sees through them.

use std::collections::{BTreeMap, VecDeque};

use shoal_protocol::message::Obstacle;
use shoal_protocol::plane::{Vec2, along};
use shoal_protocol::time::Time;

use super::segment::Scan;

const CELL_M: f64 = 2.0;
/// A cell is an obstacle once its evidence reaches `CONFIRMED` echoes. Evidence is capped at `MAX_EVIDENCE`.
const CONFIRMED: u8 = 3;
const MAX_EVIDENCE: u8 = 6;
/// How long each is remembered without a new sighting: a confirmed obstacle, an unconfirmed echo, and the fact that an
/// obstacle moved.
const KEPT_S: f64 = 900.0;
const UNCONFIRMED_S: f64 = 4.0;
const MOVING_S: f64 = 45.0;
/// A cell that still echoes this long after it seemed to move is a fixed obstacle, not a boat's bow.
const SETTLED_S: f64 = 6.0;
/// Enough for a long wall and a whole field of wrecks, with room to spare.
const MAX_CELLS: usize = 8000;
/// An echo is from a moving object if, of the scans between these ages in pings, at least two covered the spot and all
/// of those saw clear water.
const LOOK_BACK: [usize; 2] = [5, 11];
/// How far off an obstacle is passed.
pub(super) const BERTH_M: f64 = 9.0;
/// A moving obstacle gets `MOVING_MARGIN_M` more clearance, plus the distance that it may have covered at `MOVING_MPS`
/// since it was last seen.
const MOVING_MARGIN_M: f64 = 4.0;
const MOVING_MPS: f64 = 0.7;
pub(super) const MAX_SPREAD_M: f64 = MOVING_MARGIN_M + MOVING_MPS * MOVING_S;
/// Only an obstacle's near face echoes. Its far end, which a vehicle turns in behind, is assumed to be this much
/// further.
const SHADOW_M: f64 = 4.0;
/// One report to the fleet covers cells within this of each other.
const REPORT_M: f64 = 7.0;

#[derive(Clone, Copy)]
struct Cell {
    position: Vec2,
    /// The offset to the obstacle's assumed far end, in its sonar shadow as last seen.
    behind: Vec2,
    evidence: u8,
    seen: Time,
    moved: Option<Time>,
    /// `seen_here`: this vehicle's own sonar has seen it. `shared`: the fleet knows of it.
    seen_here: bool,
    shared: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub(super) position: Vec2,
    /// The offset to the obstacle's assumed far end, which the sonar has not seen.
    pub(super) behind: Vec2,
    /// How far from `position` it may have moved by now. Zero for a fixed obstacle.
    pub(super) spread_m: f64,
    pub(super) seen_here: bool,
}

impl Mark {
    pub(super) fn places(&self) -> impl Iterator<Item = Vec2> + use<> {
        [self.position, self.position + self.behind].into_iter().take(if self.behind == Vec2::zeros() { 1 } else { 2 })
    }
}

#[derive(Default)]
pub(super) struct Chart {
    cells: BTreeMap<(i32, i32), Cell>,
    /// The newest first.
    scans: VecDeque<Scan>,
}

fn key(position: Vec2) -> (i32, i32) {
    ((position.x / CELL_M).floor() as i32, (position.y / CELL_M).floor() as i32)
}

impl Chart {
    /// Returns the echoes that come from water that was lately clear.
    pub(super) fn update(&mut self, scan: Scan) -> Vec<Vec2> {
        let (now, mut intruders) = (scan.time, Vec::new());
        self.cells.retain(|_, cell| {
            let in_reach = (cell.position - scan.pose.position).norm_squared() < scan.reach_m * scan.reach_m;
            // The vehicle's position estimate shifts by a metre or two, which must not erase a fixed obstacle.
            let margin_m = if cell.evidence >= CONFIRMED && cell.moved.is_none() { 2.0 * CELL_M } else { CELL_M };
            cell.evidence -= u8::from(in_reach && scan.saw_past(cell.position, margin_m) == Some(true));
            cell.moved = cell.moved.filter(|&moved| now - moved < MOVING_S);
            cell.evidence > 0 && now - cell.seen < if cell.evidence < CONFIRMED { UNCONFIRMED_S } else { KEPT_S }
        });
        for position in scan.returns() {
            let mut looks = self.scans.iter().skip(LOOK_BACK[0]).filter_map(|old| old.saw_past(position, CELL_M));
            let all_clear = looks.try_fold(0, |count, clear| clear.then_some(count + 1));
            let moved = all_clear.is_some_and(|count| count >= 2).then_some(now);
            intruders.extend(moved.map(|_| position));
            if let Some(cell) = self.cell(position, now) {
                let evidence = (cell.evidence + 1).min(MAX_EVIDENCE);
                let moved = moved.or(cell.moved.filter(|&since| now - since < SETTLED_S));
                *cell = Cell {
                    position,
                    behind: (position - scan.pose.position).cap_magnitude(SHADOW_M),
                    evidence,
                    seen: now,
                    moved,
                    seen_here: true,
                    ..*cell
                };
            }
        }
        self.scans.truncate(LOOK_BACK[1]);
        self.scans.push_front(scan);
        intruders
    }

    pub(super) fn latest_scan(&self) -> Option<&Scan> {
        self.scans.front()
    }

    /// Whether enough scans have covered a place to confirm whatever is there. True for a vehicle with no sonar.
    pub(super) fn has_looked(&self, at: Vec2) -> bool {
        self.scans.is_empty()
            || self.scans.iter().filter_map(|scan| scan.saw_past(at, CELL_M)).count() > CONFIRMED.into()
    }

    fn cell(&mut self, position: Vec2, now: Time) -> Option<&mut Cell> {
        let new = Cell {
            position,
            behind: Vec2::zeros(),
            evidence: 0,
            seen: now,
            moved: None,
            seen_here: false,
            shared: false,
        };
        (self.cells.len() < MAX_CELLS).then(|| self.cells.entry(key(position)).or_insert(new))
    }

    /// Adds another vehicle's report, which stands until this vehicle's sonar contradicts it.
    pub(super) fn add_report(&mut self, obstacle: Obstacle, now: Time) {
        for reach_m in [-obstacle.half_length_m, 0.0, obstacle.half_length_m] {
            if let Some(cell) = self.cell(obstacle.position + along(obstacle.heading) * reach_m, now) {
                *cell = Cell { evidence: cell.evidence.max(CONFIRMED), seen: now, shared: true, ..*cell };
            }
        }
    }

    /// The nearest stretch of fixed obstacle not yet reported to the fleet. It is marked as reported.
    pub(super) fn next_to_share(&mut self, here: Vec2) -> Option<Obstacle> {
        let is_news = |cell: &Cell| cell.evidence >= MAX_EVIDENCE && !cell.shared && cell.moved.is_none();
        let by_distance = |from: Vec2| move |a: &Vec2, b: &Vec2| (a - from).norm().total_cmp(&(b - from).norm());
        let first =
            self.cells.values().filter(|cell| is_news(cell)).map(|cell| cell.position).min_by(by_distance(here))?;
        let stretch = self.cells.values_mut().filter(|cell| is_news(cell) && (cell.position - first).norm() < REPORT_M);
        let tell = |cell: &mut Cell| {
            cell.shared = true;
            cell.position
        };
        let points: Vec<Vec2> = stretch.map(tell).collect();
        let one_end = points.iter().copied().max_by(by_distance(first))?;
        let span = points.iter().copied().max_by(by_distance(one_end))? - one_end;
        Some(Obstacle {
            position: one_end + span / 2.0,
            heading: shoal_protocol::plane::bearing(span),
            half_length_m: span.norm() / 2.0,
            speed_mps: 0.0,
        })
    }

    pub(super) fn near(&self, here: Vec2, range_m: f64) -> impl Iterator<Item = Mark> {
        let [south, north] = [-range_m, range_m].map(|by_m| key(here + Vec2::x() * by_m).0);
        let band = self.cells.range((south.min(north), i32::MIN)..=(north.max(south), i32::MAX)).map(|(_, cell)| cell);
        let known = band.filter(move |cell| {
            cell.evidence >= CONFIRMED && (cell.position - here).norm_squared() < range_m * range_m
        });
        known.map(|cell| {
            let unseen_s = self.scans.front().map_or(0.0, |latest| latest.time - cell.seen);
            let spread_m = cell.moved.map_or(0.0, |_| (MOVING_MARGIN_M + MOVING_MPS * unseen_s).min(MAX_SPREAD_M));
            Mark { position: cell.position, behind: cell.behind, spread_m, seen_here: cell.seen_here }
        })
    }
}
