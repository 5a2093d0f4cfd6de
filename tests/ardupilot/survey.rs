//! The whole survey, from launch to recovery, at any altitude and in wind and tide.

use crate::run::{Row, Run};

const WATER: &str = "water = { current = { north_mps = 0.05, east_mps = 0.1 } }";
const DEPTH_M: f64 = 6.0;

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

fn error_m(row: &Row) -> f64 {
    (row.north_m - row.est_north_m).hypot(row.east_m - row.est_east_m)
}

fn containment(track: &[&Row]) -> f64 {
    track.iter().filter(|row| error_m(row) <= row.radius95_m).count() as f64 / track.len() as f64
}

fn survey(altitude_m: i32, is_rough: bool, seed: u32) {
    let (tide, wind) = match is_rough {
        true => (
            ", tide = { north_mps = 0.15, east_mps = 0.2 }, tide_period_s = 3600",
            "wind = { speed_mps = 6, from_deg = 250 }",
        ),
        false => ("", ""),
    };
    let world = format!("seed = {seed}\nwater = {{ altitude_m = {altitude_m}{tide} }}\n{wind}");
    let water = if altitude_m > 100 { r#"water = "fresh""# } else { r#"water = "salt""# };
    let run = Run::fly(&[(WATER, &world), (r#"water = "salt""#, water)], &[]);

    let diver: Vec<&Row> = run.track("rov").into_iter().filter(|row| row.depth_m > 1.0).collect();
    let on_lines: Vec<&Row> = diver.iter().copied().filter(|row| row.line.is_some()).collect();
    let depth_error_m = on_lines.iter().map(|row| (row.depth_m - DEPTH_M).abs()).fold(0.0, f64::max);
    // The lines run north and south.
    let seconds = on_lines.windows(2).filter(|pair| pair[0].line == pair[1].line);
    let weave_mps = rms(seconds.map(|pair| pair[1].east_m - pair[0].east_m));
    let navigation_m = rms(diver.iter().map(|row| error_m(row)));
    let held = [containment(&diver), containment(&run.track("boat1")), containment(&run.track("boat2"))];
    println!(
        "{altitude_m} m, rough {is_rough}: depth {depth_error_m:.2}, weave {weave_mps:.3}, RMS {navigation_m:.2}, {held:.2?}"
    );
    assert!(on_lines.len() > 200 && depth_error_m < 0.3 && weave_mps < 0.14 && navigation_m < 2.0);
    assert!(held.iter().all(|share| *share >= 0.9));
    assert_eq!(run.alarms(), [""; 0]);
}

macro_rules! surveys {
    ($($name:ident: $altitude_m:expr, $is_rough:expr, $seed:expr;)*) => {
        $(#[test]
        fn $name() {
            survey($altitude_m, $is_rough, $seed);
        })*
    };
}

surveys! {
    three_metres_below_the_geoid_in_a_calm: -3, false, 1;
    three_metres_below_the_geoid_in_wind_and_tide: -3, true, 2;
    at_sea_level_in_a_calm: 0, false, 3;
    at_sea_level_in_wind_and_tide: 0, true, 4;
    three_metres_above_the_geoid_in_a_calm: 3, false, 5;
    three_metres_above_the_geoid_in_wind_and_tide: 3, true, 6;
    on_a_lake_at_400_m_in_a_calm: 400, false, 7;
    on_a_lake_at_400_m_in_wind_and_current: 400, true, 8;
}
