//! How far each follower truly is from its slot beside the true leader, while both are on the same line.

use std::collections::BTreeMap;

use shoal_protocol::mission::VehicleId;
use shoal_protocol::plane::{Pose, Vec2, along};
use shoal_protocol::time::Time;

use super::Row;
use super::rms::Rms;

/// A line that the leader ran for fewer rows has no course worth the name.
const MIN_ROWS: usize = 30;
const LINE_ENTRY_S: f64 = 10.0;
/// A line that nobody has been on for this long is scored and forgotten.
const CLOSED_S: f64 = 900.0;

struct Follower {
    vehicle: VehicleId,
    time: Time,
    from_leader: Vec2,
    slot_m: [f64; 2],
}

#[derive(Default)]
struct Line {
    leader: Vec<Vec2>,
    followers: Vec<Follower>,
    last: Time,
}

#[derive(Default)]
pub(super) struct Formation {
    open: BTreeMap<u32, Line>,
    error: Rms,
    entry_max_m: Option<f64>,
}

impl Formation {
    pub(super) fn second(&mut self, now: Time, rows: &[Row]) {
        for (i, leader) in rows.iter().enumerate().filter(|(_, row)| row.role == "leader") {
            let superseded = rows[i + 1..].iter().any(|other| other.role == "leader" && other.line == leader.line);
            let Some(number) = leader.line.filter(|_| !superseded) else { continue };
            let line = self.open.entry(number).or_default();
            line.leader.push(leader.position);
            line.last = now;
            let following = rows.iter().filter(|row| row.line == leader.line && matches!(row.role, "beacon" | "diver"));
            line.followers.extend(following.filter_map(|row| {
                Some(Follower {
                    vehicle: row.vehicle,
                    time: now,
                    from_leader: row.position - leader.position,
                    slot_m: row.slot_m?,
                })
            }));
        }
        if let Some(entry) = self.open.first_entry().filter(|entry| now - entry.get().last > CLOSED_S) {
            let line = entry.remove();
            self.close(&line);
        }
    }

    /// The line's course is the principal axis of the leader's track on it.
    fn close(&mut self, line: &Line) {
        if line.leader.len() < MIN_ROWS {
            return;
        }
        let mean = line.leader.iter().sum::<Vec2>() / line.leader.len() as f64;
        let scatter: nalgebra::Matrix2<f64> =
            line.leader.iter().map(|point| (point - mean) * (point - mean).transpose()).sum();
        let axis = (2.0 * scatter.m12).atan2(scatter.m11 - scatter.m22) / 2.0;
        let backwards = (line.leader[line.leader.len() - 1] - line.leader[0]).dot(&along(axis)) < 0.0;
        let frame =
            Pose { position: Vec2::zeros(), heading: if backwards { axis + std::f64::consts::PI } else { axis } };
        let mut entered = BTreeMap::new();
        for follower in &line.followers {
            let error_m = (follower.from_leader - frame.offset(follower.slot_m[0], follower.slot_m[1])).norm();
            self.error.add(error_m);
            if follower.time - *entered.entry(follower.vehicle).or_insert(follower.time) < LINE_ENTRY_S {
                self.entry_max_m = Some(error_m.max(self.entry_max_m.unwrap_or(0.0)));
            }
        }
    }

    /// The RMS over all lines, and the greatest error in any line's first seconds.
    pub(super) fn finish(mut self) -> (Option<f64>, Option<f64>) {
        std::mem::take(&mut self.open).values().for_each(|line| self.close(line));
        (self.error.value(), self.entry_max_m)
    }
}
