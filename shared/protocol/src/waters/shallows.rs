//! The parts of a charted seabed that are shallower than some depth.

use crate::plane::Vec2;
use crate::seabed::Seabed;

/// Outlines that adjoin each other: a run of wholly shallow cells, or the shallow corner of one cell. A cell that has a
/// node without data is not known to be shallow.
pub(super) fn outlines(seabed: &Seabed, min_depth_m: f64) -> Vec<Vec<Vec2>> {
    let ([rows, columns], mut outlines) = (seabed.size(), Vec::<Vec<Vec2>>::new());
    let place =
        |(row, column): (usize, usize)| seabed.corner() + Vec2::new(row as f64, column as f64) * seabed.cell_m();
    for row in 0..rows.saturating_sub(1) {
        let mut is_in_run = false;
        for column in 0..columns.saturating_sub(1) {
            let nodes = [(row, column), (row + 1, column), (row + 1, column + 1), (row, column + 1)];
            let spare_m =
                nodes.map(|(row, column)| seabed.node(row, column).map_or(f64::NAN, |depth_m| depth_m - min_depth_m));
            let (corners, is_whole) = (nodes.map(place), spare_m.iter().all(|spare_m| *spare_m < 0.0));
            match outlines.last_mut() {
                Some(run) if is_whole && is_in_run => run[2..].copy_from_slice(&corners[2..]),
                _ if spare_m.iter().any(|spare_m| *spare_m < 0.0)
                    && !spare_m.iter().any(|spare_m| spare_m.is_nan()) =>
                {
                    outlines.push(shallow_part(corners, spare_m));
                }
                _ => {}
            }
            is_in_run = is_whole;
        }
    }
    outlines
}

/// The cell, cut where the depth along its sides passes the limit (marching squares).
fn shallow_part(corners: [Vec2; 4], spare_m: [f64; 4]) -> Vec<Vec2> {
    let of_side = |from: usize| {
        let to = (from + 1) % 4;
        let crossing = corners[from].lerp(&corners[to], spare_m[from] / (spare_m[from] - spare_m[to]));
        [
            (spare_m[from] < 0.0).then_some(corners[from]),
            ((spare_m[from] < 0.0) != (spare_m[to] < 0.0)).then_some(crossing),
        ]
    };
    (0..4).flat_map(of_side).flatten().collect()
}
