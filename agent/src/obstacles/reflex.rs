//! The baseline: fuzzy sectors from 40 m and a potential field from 20 m, on the latest scan alone (R. Café, "Hybrid
//! ROV/AUV underwater robotic systems", 2023, section 6.3).

use shoal_protocol::plane::{Vec2, bearing, wrap};

use super::segment::Scan;

const SECTORS: usize = 9;
const FUZZY_M: f64 = 40.0;
const FIELD_M: f64 = 20.0;
/// The potential field's turn rate, in degrees a second, is `FIELD_GAIN` over the range, up to `MAX_RATE_DEG`.
const FIELD_GAIN: f64 = 120.0;
const MAX_RATE_DEG: f64 = 20.0;
/// The α-cut. The thesis has 0.986, from membership grades rounded to three places.
const ALPHA: f64 = 0.985;
/// A turn rate is passed to the heading loop as a heading offset: the rate times this many seconds.
const LOOP_S: f64 = 1.8;

/// The heading to steer. `None` if the way is clear.
pub(super) fn heading(scan: &Scan, goal: Vec2) -> Option<f64> {
    let hits = || {
        scan.ranges_m
            .iter()
            .enumerate()
            .filter_map(|(beam, range_m)| Some((beam, range_m.filter(|&range_m| range_m < FUZZY_M)?)))
    };
    let (nearest_beam, nearest_m) = hits().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let mut blocked = [false; SECTORS];
    hits().for_each(|(beam, _)| blocked[beam * SECTORS / scan.ranges_m.len()] = true);
    let to_goal = wrap(bearing(goal - scan.pose.position) - scan.pose.heading);
    let rate_deg = match (blocked == [true; SECTORS], nearest_m < FIELD_M) {
        (true, near) => (if near { 6.0_f64 } else { 3.0 }).copysign(to_goal),
        (false, true) => -(FIELD_GAIN / nearest_m).min(MAX_RATE_DEG).copysign(scan.angle(nearest_beam)),
        (false, false) => {
            let goal_sector = (to_goal / (-2.0 * scan.angle(0)) + 0.5) * SECTORS as f64;
            best_sector(&blocked, (goal_sector as usize).min(SECTORS - 1)) as f64 - (SECTORS / 2) as f64
        }
    };
    Some(scan.pose.heading + rate_deg.to_radians() * LOOP_S)
}

/// The sector that implies all others, by the mean Łukasiewicz sub-triangle product of safety and nearness to the goal.
fn best_sector(blocked: &[bool; SECTORS], goal: usize) -> usize {
    let grades = |i: usize| {
        let risk = 4 - (0..SECTORS).filter(|&j| blocked[j]).map(|j| i.abs_diff(j)).fold(3, usize::min);
        let nearness = [4.0, 3.0].get(i.abs_diff(goal)).copied().unwrap_or(1.0_f64);
        [1.0 / (1.0 + (risk as f64).exp()), 1.0 / (1.0 + (-nearness).exp())]
    };
    let implies =
        |a: usize, b: usize| grades(a).iter().zip(grades(b)).map(|(a, b)| (1.0 - a + b).min(1.0)).sum::<f64>() / 2.0;
    (0..SECTORS)
        .max_by_key(|&b| ((0..SECTORS).filter(|&a| implies(a, b) >= ALPHA).count(), SECTORS - b.abs_diff(goal)))
        .unwrap_or(goal)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cafes_worked_example_chooses_the_fourth_sector() {
        assert_eq!(best_sector(&[true, false, false, false, false, false, true, true, true], 4), 3);
    }
}
