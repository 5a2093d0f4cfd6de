//! Small cases whose answers can be worked out by hand, and inputs meant to break it.

use proptest::prelude::*;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::navigation::cold_fix::Circles;
use crate::navigation::{Checkpoint, ColdFix, Estimator, Fix, FixSource, Motion, Range, Timing};

/// The exact range to a beacon from a vehicle 30 m north, 40 m east and 12 m down, plus a multipath detour.
fn range_to(beacon: u16, north: f64, east: f64, detour_m: f64) -> Range {
    Range {
        time: Time(0.0),
        beacon,
        beacon_position: Vec2::new(north, east),
        beacon_sd_m: 0.0,
        vertical_m: 12.0,
        slant_m: (north - 30.0).hypot(east - 40.0).hypot(12.0) + detour_m,
        sd_m: 0.3,
        timing: Timing::RoundTrip,
    }
}

fn ranges_to(beacons: &[(f64, f64, f64)]) -> Vec<Range> {
    (0..).zip(beacons).map(|(beacon, &(north, east, detour_m))| range_to(beacon, north, east, detour_m)).collect()
}

#[track_caller]
fn assert_near(position: Vec2, north: f64, east: f64, within_m: f64) {
    assert!((position - Vec2::new(north, east)).norm() < within_m, "{position:?}");
}

fn ahead(time: f64, forward_m: f64) -> Motion {
    Motion { time: Time(time), forward_m, starboard_m: 0.0, turn_rad: 0.0, over_ground: false }
}

fn fix(time: f64, north: f64, east: f64, sd_m: f64, source: FixSource) -> Fix {
    Fix { time: Time(time), position: Vec2::new(north, east), sd_m, source }
}

fn cold_fix(ranges: &[Range]) -> ColdFix {
    Circles::new(ranges).solve()
}

#[test]
fn three_ranges_and_a_depth_give_a_fix_and_more_outvote_an_echo() {
    let beacons = [(0.0, 0.0, 0.0), (80.0, 0.0, 0.0), (10.0, 90.0, 0.0), (70.0, 70.0, 15.0), (-30.0, 50.0, 0.0)];
    for count in [3, 5] {
        let ColdFix::Found(place) = cold_fix(&ranges_to(&beacons[..count])) else { panic!("no fix from {count}") };
        assert_near(place.position, 30.0, 40.0, 1e-6);
        assert!((0.4..1.0).contains(&place.radius95_m));
    }
}

#[test]
fn beacons_in_line_give_both_mirror_images() {
    let outcome = cold_fix(&ranges_to(&[(0.0, 0.0, 0.0), (40.0, 0.0, 0.0), (90.0, 0.0, 0.0)]));
    let ColdFix::Mirror(first, second) = outcome else { panic!("{outcome:?}") };
    assert_near(first.position.abs(), 30.0, 40.0, 1e-6);
    assert_near(first.position + second.position, 60.0, 0.0, 1e-6);
}

#[test]
fn too_few_huddled_or_clashing_ranges_give_no_fix() {
    assert_eq!(cold_fix(&[]), ColdFix::Degenerate);
    assert_eq!(cold_fix(&ranges_to(&[(0.0, 0.0, 0.0), (80.0, 0.0, 0.0)])), ColdFix::Degenerate);
    assert_eq!(cold_fix(&ranges_to(&[(500.0, 0.0, 0.0), (500.4, 0.0, 0.0), (500.0, 0.4, 0.0)])), ColdFix::Degenerate);
    assert_eq!(cold_fix(&ranges_to(&[(0.0, 0.0, 0.0), (80.0, 0.0, 0.0), (10.0, 90.0, 20.0)])), ColdFix::Inconsistent);
}

#[test]
fn a_vehicle_with_no_idea_finds_itself_from_one_round_of_pings() {
    let mut estimator = Estimator::aboard(Time(0.0), Vec2::new(f64::NAN, 0.0), 1.0, 0.0);
    assert!(estimator.estimate().lost);
    for second in 1..=6 {
        let (north, east) = [(0.0, 0.0), (80.0, 0.0), (10.0, 90.0)][second % 3];
        estimator.advance(&ahead(second as f64, 0.0));
        estimator.range(&Range { time: Time(second as f64), ..range_to(second as u16 % 3, north, east, 0.0) });
    }
    assert!(!estimator.estimate().lost);
    assert_near(estimator.estimate().position, 30.0, 40.0, 0.5);
}

#[test]
fn late_and_early_measurements_are_applied_at_their_own_time() {
    for (time, source) in [(10.0, FixSource::Usbl), (29.5, FixSource::Gps), (30.8, FixSource::Gps)] {
        let mut estimator = Estimator::aboard(Time(0.0), Vec2::zeros(), 100.0, 0.0);
        (1..=30).for_each(|second| estimator.advance(&ahead(f64::from(second), 2.0)));
        for time in [time - 1.0, time] {
            estimator.fix(&fix(time, 2.0 * time + 3.0, 4.0, 0.1, source));
        }
        assert_near(estimator.estimate().position, 63.0, 4.0, 0.3);
    }
}

#[test]
fn a_steaming_ship_teaches_its_cargo_no_current() {
    let mut estimator = Estimator::aboard(Time(0.0), Vec2::zeros(), 1.0, 0.0);
    for second in 0..600 {
        let time = f64::from(second);
        estimator.advance(&Motion { over_ground: true, ..ahead(time, if second > 0 { 1.5 } else { 0.0 }) });
        estimator.fix(&fix(time, 1.5 * time, 0.0, 1.0, FixSource::Gps));
    }
    let estimate = estimator.estimate();
    assert_near(estimate.position, 898.5, 0.0, 1e-6);
    assert!(estimate.current.norm() < 1e-9 && estimate.current_sd_mps > 0.3 && !estimate.gps_rejected);
}

#[test]
fn a_perfect_gps_is_followed_through_a_shove() {
    let mut estimator = Estimator::aboard(Time(0.0), Vec2::zeros(), 0.0, 0.0);
    for second in 1..=200 {
        let (time, shove) = (f64::from(second), if second > 100 { 2.0 } else { 0.0 });
        estimator.advance(&ahead(time, 1.0));
        estimator.fix(&fix(time, time, 0.2 * time + shove, 0.0, FixSource::Gps));
        assert_near(estimator.estimate().position, time, 0.2 * time + shove, 0.2);
    }
}

#[test]
fn a_checkpoint_drifts_with_the_current_and_a_damaged_one_is_lost() {
    let mut estimator = Estimator::aboard(Time(0.0), Vec2::zeros(), 0.1, 0.0);
    for time in (1..=100).map(f64::from) {
        estimator.advance(&ahead(time, 0.0));
        estimator.fix(&fix(time, 0.0, 0.3 * time, 0.1, FixSource::Gps));
    }
    let stored = serde_json::to_string(&estimator.checkpoint()).unwrap();
    let resume = |text: &str| Estimator::resume(&serde_json::from_str::<Checkpoint>(text).unwrap(), Time(200.0), 1.0);
    assert_near(resume(&stored).estimate().position, 0.0, 60.0, 0.5);
    assert!(!resume(&stored).estimate().lost);
    assert!(resume(&stored.replace("\"version\":1", "\"version\":2")).estimate().lost);
    assert!(resume(&stored.replace("\"covariance\":[", "\"covariance\":[1,")).estimate().lost);
}

fn any_number() -> impl Strategy<Value = f64> {
    let extremes = [0.0, f64::NAN, f64::INFINITY, -f64::MAX, 1e-300, 9e11, -9e11, 1e6];
    prop_oneof![6 => -60.0..60.0, 2 => 0.0..2.0, 1 => prop::sample::select(extremes.to_vec())]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_input_makes_it_panic_or_go_nan(calls in prop::collection::vec((0..12_u16, prop::array::uniform7(any_number())), 1..150)) {
        let first = calls[0].1;
        let (mut estimator, mut now) = (Estimator::aboard(Time(0.0), Vec2::new(first[0], first[1]), first[2], first[3]), 0.0);
        for (kind, [a, b, c, d, e, f, g]) in calls {
            let time = now - g.abs() / 10.0;
            match kind {
                0 | 1 => {
                    now += if kind == 0 || !g.is_finite() { 1.0 } else { g.abs().min(1e6) };
                    estimator.advance(&Motion { time: Time(now), forward_m: a, starboard_m: b, turn_rad: c, over_ground: d > 0.0 });
                    estimator.water_velocity(e, f, true);
                }
                2..=4 => estimator.fix(&fix(time, a, b, c, if kind == 3 { FixSource::Usbl } else { FixSource::Gps })),
                5 if a > 30.0 => estimator = Estimator::resume(&estimator.checkpoint(), Time(now), b),
                5 => estimator.clock_set(),
                beacon => estimator.range(&Range {
                    time: Time(time), beacon, beacon_position: Vec2::new(a, b), beacon_sd_m: c, vertical_m: d, slant_m: e, sd_m: f,
                    timing: Timing::OneWay,
                }),
            }
            let estimate = estimator.estimate();
            let sum = estimate.position.sum() + estimate.current.sum() + estimate.heading_offset_rad + estimate.speed_scale;
            prop_assert!((sum + estimate.radius95_m + estimate.current_sd_mps).is_finite(), "{estimate:?}");
        }
    }
}
