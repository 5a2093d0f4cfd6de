//! Turns a cast's readings into a sound-speed profile: drops those that are faulty or not of the downcast, keeps one
//! speed for each depth, and sorts them shallowest first.

use std::ops::RangeInclusive;

use shoal_protocol::problem::Problem;

use super::reading::{Reading, median};
use super::{faults, thinning};
use crate::readers::contents::{DEPTH_MAX_M, Findings, within_limit};
use crate::readers::fault;

/// From freezing fresh water to the deepest trench, with a margin.
pub(super) const SPEEDS_MPS: RangeInclusive<f64> = 1350.0..=1800.0;
/// Until it is this deep, a conductivity cell is partly in air or full of bubbles.
const IMMERSED_M: f64 = 0.3;
/// A reading below this fraction of the water's salinity was taken in air, where a wet cell reads a few percent.
const DRY_SHARE: f64 = 0.1;
/// Readings that are not in depth order count as an instrument's raw log if there are at least this many. Fewer are
/// taken for a typed table, unless they go down and come back up.
const LOG_READINGS_MIN: usize = 50;
/// The depth bin for a raw log: thin enough to keep a thermocline, thick enough to hold several readings.
const LAYER_M: f64 = 0.25;
/// The upcast is dropped only if the downcast spans this fraction of the log's depth range. Otherwise the log was
/// recorded on the way up.
const DOWNCAST_SHARE_MIN: f64 = 0.8;
/// A rise of this much on the way down is more than a swell's heave: the instrument was hauled up after its soak.
const SOAK_RISE_M: f64 = 1.0;
/// It was back at the surface if it came this near to its shallowest, or rose by [`SOAK_SHARE`] of its depth.
const NEAR_SURFACE_M: f64 = 1.0;
const SOAK_SHARE: f64 = 0.7;
/// What a sensor of absolute pressure reads in air, as a depth: from a lake at 4,000 m to a high at sea level.
const ATMOSPHERES_M: RangeInclusive<f64> = 6.0..=11.0;
/// The standard atmosphere, 10.1325 dbar, as a depth of the standard ocean.
const ATMOSPHERE_M: f64 = 10.05;
/// A cast of pressures that starts here, with no reading in air, is taken to have started just under the surface.
const ABSOLUTE_STARTS_M: RangeInclusive<f64> = 9.7..=11.5;
/// Water fresher than this is over 0.4% lighter than the standard ocean, which is worth correcting.
const BRACKISH_SALINITY: f64 = 30.0;

/// Readings in the file's order.
#[derive(Default)]
pub(super) struct Cast {
    readings: Vec<Reading>,
    /// The lines of readings that were flagged or lacked a value.
    gaps: Vec<usize>,
    /// The lines of rows that are labelled as the least, greatest or mean of the others.
    summaries: Vec<usize>,
    /// Set if the depths came from a pressure that may include the atmosphere's.
    pub(super) may_be_absolute: bool,
}

impl Cast {
    pub(super) fn push(&mut self, line: usize, reading: Option<Reading>) -> Result<(), Problem> {
        match reading {
            Some(reading) => self.readings.push(reading),
            None => self.gaps.push(line),
        }
        within_limit(self.len()).map_err(|message| fault(line, message))
    }

    pub(super) fn skip_summary(&mut self, line: usize) {
        self.summaries.push(line);
    }

    fn len(&self) -> usize {
        self.readings.len() + self.gaps.len()
    }

    /// Warns if the header states a different number of readings.
    pub(super) fn check_count(&self, stated: Option<usize>, found: &mut Findings) {
        if let Some(stated) = stated.filter(|&stated| stated != self.len()) {
            found
                .warn(format!("The header counts {stated} readings, but there are {}. Is the file whole?", self.len()));
        }
    }

    pub(super) fn finish(self, found: &mut Findings) -> Result<(), Problem> {
        let Self { mut readings, gaps, summaries, may_be_absolute } = self;
        report(&gaps, "that are flagged as bad or lack a usable value", found);
        drop_summaries(&mut readings, summaries, found);
        take_off_atmosphere(&mut readings, may_be_absolute, found);
        let is_impossible = |r: &Reading| !(SPEEDS_MPS.contains(&r.speed_mps) && r.depth_m.abs() <= DEPTH_MAX_M);
        let (slowest, fastest) = SPEEDS_MPS.into_inner();
        let why = format!("taken in air or faulty (not {slowest} to {fastest} m/s, or not within {DEPTH_MAX_M} m)");
        drop_where(&mut readings, is_impossible, &why, found);

        if readings.iter().all(|r| r.depth_m <= 0.0) && readings.iter().any(|r| r.depth_m < -1.0) {
            found.warn("The depths are all negative. They were read as depths below the surface.");
            readings.iter_mut().for_each(|r| r.depth_m = r.depth_m.abs());
        }
        drop_faulty(&mut readings, faults::beyond_any_sea, "with a speed that no sea or lake has", found);
        drop_faulty(&mut readings, faults::wild_depths, "with a depth far from those before and after", found);
        let is_ordered = readings.is_sorted_by(|a, b| a.depth_m <= b.depth_m)
            || readings.is_sorted_by(|a, b| a.depth_m >= b.depth_m);
        let is_log = !is_ordered && (readings.len() >= LOG_READINGS_MIN || goes_down_and_back(&readings));
        drop_air(&mut readings, is_log, found);
        if !is_log {
            readings.sort_by(|a, b| a.depth_m.total_cmp(&b.depth_m));
        }
        drop_faulty(&mut readings, faults::spikes, "with a spike in their speed", found);
        drop_faulty(&mut readings, faults::after_a_break, "from a jump at depth onward, as when a wire breaks,", found);
        if is_log {
            keep_downcast(&mut readings, found);
            found.warn(format!("The cast is a raw log. Each {LAYER_M} m of it was reduced to its median."));
        }

        readings.sort_by(|a, b| a.depth_m.total_cmp(&b.depth_m));
        correct_for_fresh_water(&mut readings, found);
        let layer = |r: &Reading| if is_log { (r.depth_m / LAYER_M).floor() } else { r.depth_m };
        let medians = readings.chunk_by(|a, b| layer(a) == layer(b)).filter_map(|layer| {
            Some((median(layer.iter().map(|r| r.depth_m.abs()))?, median(layer.iter().map(|r| r.speed_mps))?))
        });
        let mut profile: Vec<_> = medians.collect();
        if !is_log && profile.len() < readings.len() {
            found.warn("Readings at the same depth were reduced to their median.");
        }
        if let Some(tolerance_mps) = thinning::thin(&mut profile) {
            found.warn(format!("The cast was thinned to {} points, within {tolerance_mps} m/s.", profile.len()));
        }
        found.set_sound_speed(profile);
        Ok(())
    }
}

/// Whether the readings descend and then rise steadily to less than half the greatest depth. That tells a short raw log
/// from a table with a stray row.
fn goes_down_and_back(readings: &[Reading]) -> bool {
    let descent = readings.windows(2).take_while(|pair| pair[0].depth_m <= pair[1].depth_m).count();
    let ascent = &readings[descent..];
    matches!(ascent, [bottom, _, .., last] if descent > 1 && last.depth_m < bottom.depth_m / 2.0)
        && ascent.is_sorted_by(|a, b| a.depth_m >= b.depth_m)
}

/// `lines` are those of the rows that were labelled as summaries. Others may stand unlabelled at either end.
fn drop_summaries(readings: &mut Vec<Reading>, mut lines: Vec<usize>, found: &mut Findings) {
    for _end in ["first", "last"] {
        let count = faults::summary_rows(&readings.iter().map(|r| r.depth_m).collect::<Vec<_>>());
        lines.extend(readings.drain(..count).map(|r| r.line));
        readings.reverse();
    }
    if let Some(first) = lines.iter().min() {
        found.warn(format!("Rows that sum up the cast were skipped: {}, the first on line {first}.", lines.len()));
    }
}

/// A sound-speed sensor reads nonsense in air, so the depth that goes with those readings is the atmosphere's.
fn take_off_atmosphere(readings: &mut [Reading], may_be_absolute: bool, found: &mut Findings) {
    let is_dry = |r: &&Reading| !SPEEDS_MPS.contains(&r.speed_mps);
    let on_deck = || readings.iter().take_while(is_dry).chain(readings.iter().rev().take_while(is_dry));
    let wet = readings.iter().filter(|r| !is_dry(r));
    let Some(top_m) = wet.map(|r| r.depth_m).reduce(f64::min) else { return };
    let measured_m = median(on_deck().map(|r| r.depth_m)).filter(|_| may_be_absolute || on_deck().count() >= 3);
    let air_m = match measured_m {
        Some(air_m) if ATMOSPHERES_M.contains(&air_m) && air_m < top_m + IMMERSED_M => {
            found.warn(format!(
                "The instrument read {air_m:.2} m in air, which is the air's pressure. That was taken off."
            ));
            air_m
        }
        None if may_be_absolute && ABSOLUTE_STARTS_M.contains(&top_m) => {
            found.warn(
                "The pressure starts near 10 dbar, so it was assumed to include the air's, which was taken off. \
                 If it does not, name its column \"sea pressure\".",
            );
            ATMOSPHERE_M.min(top_m)
        }
        _ => return,
    };
    readings.iter_mut().for_each(|r| r.depth_m -= air_m);
}

/// Stretches each layer of readings, which are in order of depth, by the lightness of its own water.
fn correct_for_fresh_water(readings: &mut [Reading], found: &mut Findings) {
    let waters = || readings.iter().filter_map(|r| r.water);
    let is_fresh = median(waters().map(|water| water.salinity)).is_some_and(|salinity| salinity < BRACKISH_SALINITY);
    let Some(usual) = median(waters().map(|water| water.lightness)).filter(|_| is_fresh) else { return };
    let (mut ocean_m, mut own_m) = (0.0, 0.0);
    for reading in readings {
        own_m += (reading.depth_m - ocean_m) * reading.water.map_or(usual, |water| water.lightness);
        (ocean_m, reading.depth_m) = (reading.depth_m, own_m);
    }
    found.warn("The water is fresh or brackish. Depths were found from pressure by the cast's own density.");
}

fn drop_air(readings: &mut Vec<Reading>, is_log: bool, found: &mut Findings) {
    let deepest_m = readings.iter().map(|r| r.depth_m).fold(0.0, f64::max);
    let shallowest_m = readings.iter().map(|r| r.depth_m).fold(deepest_m, f64::min);
    let lower_half = readings.iter().filter(|r| r.depth_m >= shallowest_m.midpoint(deepest_m));
    let water = median(lower_half.filter_map(|r| r.salinity));
    let is_dry = |r: &Reading| r.salinity.zip(water).is_some_and(|(salinity, water)| salinity < water * DRY_SHARE);

    // If a log starts in air, its first readings give the pressure sensor's offset on deck.
    let start_m = readings.first().map_or(0.0, |r| r.depth_m);
    let on_deck = readings.iter().take_while(|r| is_log && is_dry(r) && (r.depth_m - start_m).abs() < IMMERSED_M);
    if let Some(offset_m) = median(on_deck.map(|r| r.depth_m)).filter(|offset_m| offset_m.abs() > IMMERSED_M) {
        found.warn(format!("The instrument read a depth of {offset_m:.2} m in air. That was taken off every depth."));
        readings.iter_mut().for_each(|r| r.depth_m -= offset_m);
    }
    let in_air = |r: &Reading| r.depth_m < 0.0 || r.depth_m < IMMERSED_M && (is_dry(r) || is_log && water.is_some());
    drop_where(readings, in_air, "taken in air or while breaking the surface", found);
}

/// Drops the soak, during which the sensors settle, and the upcast, on which they measure stirred water.
fn keep_downcast(readings: &mut Vec<Reading>, found: &mut Findings) {
    let Some(bottom) = (0..readings.len()).max_by(|&a, &b| readings[a].depth_m.total_cmp(&readings[b].depth_m)) else {
        return;
    };
    let Reading { depth_m: bottom_m, line: bottom_line, .. } = readings[bottom];
    let span_m = |part: &[Reading]| part.iter().map(|r| bottom_m - r.depth_m).fold(0.0, f64::max);
    if span_m(&readings[..bottom]) >= DOWNCAST_SHARE_MIN * span_m(readings) {
        drop_where(readings, |r| r.line > bottom_line, "taken on the way up", found);
        if let Some(start_line) = last_time_at_surface(readings) {
            drop_where(readings, |r| r.line < start_line, "taken while the instrument soaked", found);
        }
    }
}

/// The line at which the instrument last turned down from the surface, if it had been deeper before.
fn last_time_at_surface(downcast: &[Reading]) -> Option<usize> {
    let top_m = downcast.iter().map(|r| r.depth_m).reduce(f64::min)?;
    let (mut deepest_m, mut was_back, mut turn) = (top_m, false, None::<&Reading>);
    for reading in downcast {
        deepest_m = deepest_m.max(reading.depth_m);
        let rise_m = deepest_m - reading.depth_m;
        let is_near = reading.depth_m <= top_m + NEAR_SURFACE_M || rise_m >= SOAK_SHARE * (deepest_m - top_m);
        let is_back = rise_m >= SOAK_RISE_M && is_near;
        if is_back && (!was_back || turn.is_some_and(|turn| reading.depth_m <= turn.depth_m)) {
            turn = Some(reading);
        }
        was_back = is_back;
    }
    turn.map(|turn| turn.line)
}

fn drop_faulty(readings: &mut Vec<Reading>, find: fn(&[Reading]) -> Vec<bool>, why: &str, found: &mut Findings) {
    let mut are_faulty = find(readings).into_iter();
    drop_where(readings, |_| are_faulty.next() == Some(true), why, found);
}

fn drop_where(readings: &mut Vec<Reading>, mut test: impl FnMut(&Reading) -> bool, why: &str, found: &mut Findings) {
    let lines: Vec<_> = readings.extract_if(.., |r| test(r)).map(|r| r.line).collect();
    report(&lines, why, found);
}

fn report(lines: &[usize], why: &str, found: &mut Findings) {
    if let Some(first) = lines.first() {
        found.warn(format!("Readings {why} were dropped: {}, the first on line {first}.", lines.len()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::readers::Contents;

    /// Each reading is depth, speed and salinity.
    fn profile(readings: impl IntoIterator<Item = (f64, f64, f64)>) -> Contents {
        let (mut cast, mut found) = (Cast::default(), Findings::default());
        for (line, (depth_m, speed_mps, salinity)) in readings.into_iter().enumerate() {
            cast.push(line, Some(Reading { line, depth_m, speed_mps, salinity: Some(salinity), water: None })).unwrap();
        }
        cast.finish(&mut found).unwrap();
        found.finish().unwrap()
    }

    /// A reading each half metre to 30 m, the speed falling 1 m/s a metre.
    fn descent(offset_m: f64, surface_mps: f64) -> impl DoubleEndedIterator<Item = (f64, f64, f64)> {
        (1..=60).map(|step| f64::from(step) / 2.0).map(move |depth| (depth + offset_m, surface_mps - depth, 35.0))
    }

    #[test]
    fn a_log_gives_its_way_down_without_the_air_or_the_sensors_offset() {
        for offset_m in [0.0, 10.0] {
            let deck = [(offset_m, 1460.0, 0.1); 200];
            let ascent = descent(offset_m, 1505.0).rev().skip(1);
            let read = profile(deck.into_iter().chain(descent(offset_m, 1500.0)).chain(ascent).chain(deck));
            assert_eq!(read.sound_speed, descent(0.0, 1500.0).map(|r| (r.0, r.1)).collect::<Vec<_>>());
            assert!(read.warns_of("surface were dropped: 400") && read.warns_of("way up were dropped: 59"));
        }
    }

    #[test]
    fn a_log_taken_on_the_way_up_is_kept() {
        let read = profile([(29.75, 1470.25, 35.0)].into_iter().chain(descent(0.0, 1500.0).rev()));
        assert_eq!((read.sound_speed.len(), read.sound_speed[0]), (61, (0.5, 1499.5)));
    }

    #[test]
    fn a_short_log_does_not_zigzag_between_its_way_down_and_up() {
        let rows = [(1.0, 1500.0), (5.0, 1498.0), (9.0, 1490.0), (6.0, 1491.0), (2.0, 1495.0)];
        let read = profile(rows.map(|(depth, speed)| (depth, speed, 35.0)));
        assert_eq!(read.sound_speed, rows[..3]);
    }

    #[test]
    fn fresh_water_over_salt_is_not_air() {
        let read = profile([(0.5, 1450.0, 1.0), (1.5, 1452.0, 2.0), (5.0, 1485.0, 30.0), (9.0, 1486.0, 31.0)]);
        assert!(read.sound_speed.len() == 4 && read.warnings.is_empty());
    }

    #[test]
    fn a_typed_table_is_sorted_and_loses_only_what_cannot_be() {
        let rows = [(20.0, 1490.0), (0.0, 1500.0), (10.0, 1494.0), (10.0, 1496.0), (0.1, 343.0), (-0.4, 1500.0)];
        let read = profile(rows.map(|(depth, speed)| (depth, speed, 35.0)));
        assert_eq!(read.sound_speed, [(0.0, 1500.0), (10.0, 1495.0), (20.0, 1490.0)]);
        assert_eq!(read.warnings.len(), 3);
    }
}
