//! The vehicle's velocity from a table of its positions, such as USBL or GPS fixes.

use std::path::Path;

use shoal_protocol::plane::Vec2;
use shoal_protocol::problem::Problem;

use crate::readers::Table;

const COLUMNS: [&str; 3] = ["time_s", "north_m", "east_m"];
/// A velocity is taken from this long before an ensemble to this long after, so that the fixes' noise averages out.
const HALF_SPAN_S: f64 = 5.0;
/// Fixes further apart than this say too little about the velocity between them.
const MAX_GAP_S: f64 = 60.0;
/// Faster than any vehicle that carries a profiler, so a fix must be wild.
const MAX_SPEED_MPS: f64 = 15.0;

pub struct Track {
    /// Seconds from the first ensemble, in rising order, each with a position.
    fixes: Vec<(f64, Vec2)>,
}

impl Track {
    /// `start_s` is the table's `time_s` at the moment of the first ensemble.
    pub fn read(path: &Path, start_s: f64) -> Result<Self, Problem> {
        let table = Table::read(path, &COLUMNS)?;
        let [time, north, east] = COLUMNS.map(|name| table.column(name));
        let (time, north, east) = (time?, north?, east?);
        let mut fixes: Vec<(f64, Vec2)> = Vec::new();
        for row in table.rows() {
            let row = row?;
            let time_s = row.number(time)? - start_s;
            if fixes.last().is_some_and(|(before_s, _)| time_s <= *before_s) {
                return Err(
                    row.problem("time_s is no later than in the row before. Give one vehicle's fixes in order.")
                );
            }
            fixes.push((time_s, Vec2::new(row.number(north)?, row.number(east)?)));
        }
        Ok(Self { fixes })
    }

    fn position(&self, time_s: f64) -> Option<Vec2> {
        let next = self.fixes.partition_point(|(fix_s, _)| *fix_s <= time_s);
        let (&(from_s, from), &(to_s, to)) = (self.fixes.get(next.checked_sub(1)?)?, self.fixes.get(next)?);
        (to_s - from_s <= MAX_GAP_S).then(|| from.lerp(&to, (time_s - from_s) / (to_s - from_s)))
    }

    /// `None` where the track has no fixes near that many seconds from the first ensemble.
    pub(super) fn velocity(&self, time_s: f64) -> Option<Vec2> {
        let moved = self.position(time_s + HALF_SPAN_S)? - self.position(time_s - HALF_SPAN_S)?;
        Some(moved / (2.0 * HALF_SPAN_S)).filter(|velocity| velocity.norm() <= MAX_SPEED_MPS)
    }
}
