//! The share of a grid over a step's area that lay within half a swath of a diver on a line, at a survey depth or
//! height. Where the step has no divers, every member's swath counts. What is out of bounds is no part of the area.

use shoal_protocol::mission::{Role, Site, Step};
use shoal_protocol::outline;
use shoal_protocol::plane::Vec2;

use super::Row;

const SIDE: usize = 151;
const DEPTH_TOLERANCE_M: f64 = 2.0;

pub(super) struct Coverage {
    first: Vec2,
    step: Vec2,
    reach_m: f64,
    depths_m: Vec<f64>,
    altitude_m: Option<f64>,
    /// Row by row from the south: inside the area, and not yet seen.
    unseen: Vec<bool>,
    inside: usize,
}

impl Coverage {
    pub(super) fn new(site: &Site, step: &Step) -> Option<Self> {
        let (Step { slots, swath_m, altitude_m, .. }, pieces) = (step, step.task.pieces());
        let corner = *pieces.first()?.first()?;
        let (low, high) = pieces.iter().flatten().fold((corner, corner), |(low, high), at| (low.inf(at), high.sup(at)));
        let step = (high - low) / SIDE as f64;
        let first = low + step / 2.0;
        let row = |i: usize| {
            let spans =
                outline::wet_spans_at(&pieces, site.fence.as_deref(), &site.keep_out, first.x + i as f64 * step.x);
            (0..SIDE)
                .map(move |j| spans.iter().any(|&(west, east)| (west..east).contains(&(first.y + j as f64 * step.y))))
        };
        let unseen: Vec<bool> = (0..SIDE).flat_map(row).collect();
        let mut depths_m: Vec<f64> = slots.iter().filter(|slot| slot.dives()).map(|slot| slot.depth_m).collect();
        depths_m.dedup();
        Some(Self {
            first,
            step,
            reach_m: swath_m / 2.0,
            depths_m,
            altitude_m: *altitude_m,
            inside: unseen.iter().filter(|&&inside| inside).count(),
            unseen,
        })
    }

    pub(super) fn add(&mut self, row: &Row) {
        let at_depth = match self.altitude_m {
            Some(altitude_m) => (row.altitude_m - altitude_m).abs() <= DEPTH_TOLERANCE_M,
            None => self.depths_m.iter().any(|depth| (row.depth_m - depth).abs() <= DEPTH_TOLERANCE_M),
        };
        if row.line.is_none() || !(self.depths_m.is_empty() || (row.role == Role::Diver.name() && at_depth)) {
            return;
        }
        let at = row.position - self.first;
        let within = |middle: f64, reach: f64, step: f64| {
            let index = |steps: f64| (steps.max(0.0) as usize).min(SIDE);
            index(((middle - reach) / step).ceil())..index(((middle + reach) / step).floor() + 1.0)
        };
        for i in within(at.x, self.reach_m, self.step.x) {
            let half_chord_m = (self.reach_m.powi(2) - (i as f64 * self.step.x - at.x).powi(2)).max(0.0).sqrt();
            within(at.y, half_chord_m, self.step.y).for_each(|j| self.unseen[i * SIDE + j] = false);
        }
    }

    pub(super) fn area_m2(&self) -> f64 {
        self.inside as f64 * self.step.x * self.step.y
    }

    pub(super) fn share(&self) -> Option<f64> {
        (self.inside > 0)
            .then(|| 1.0 - self.unseen.iter().filter(|&&unseen| unseen).count() as f64 / self.inside as f64)
    }
}
