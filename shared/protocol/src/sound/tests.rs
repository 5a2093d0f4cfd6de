//! Travel times against closed forms and the Bellhop ray tracer.

use super::Profile;

fn thermocline() -> Profile {
    let samples = [
        (0.0, 1520.0),
        (30.0, 1520.5),
        (60.0, 1505.0),
        (150.0, 1490.0),
        (400.0, 1482.0),
        (700.0, 1480.0),
        (1000.0, 1484.0),
    ];
    Profile::new(&samples).unwrap()
}

/// The two depths, the horizontal distance between the two points, and the first arrival's travel time.
type Arrival = (f64, f64, f64, f64);

#[track_caller]
fn agrees_with(profile: &Profile, arrivals: &[Arrival], within_m: f64) {
    for &(from, to, horizontal, seconds) in arrivals {
        let late_m = (profile.travel_time(from, to, horizontal) - seconds) * 1500.0;
        let error_m = profile.slant_range(from, to, seconds) - horizontal.hypot(to - from);
        let flat_m = 1500.0 * seconds - horizontal.hypot(to - from);
        println!("{from} m to {to} m, {horizontal} m apart: {error_m:.4} m out, or {flat_m:.2} m at 1500 m/s");
        assert!(late_m.abs() < within_m && error_m.abs() < within_m, "{late_m} m late");
    }
}

/// From Bellhop (PyPI's aubellhop): linear interpolation, 6,000 beams, the first arrival without a bounce.
#[test]
fn direct_and_turning_rays_agree_with_bellhop() {
    let arrivals = [
        (2.0, 12.0, 40.0, 0.0271235),
        (2.0, 100.0, 150.0, 0.1186526),
        (2.0, 750.0, 100.0, 0.5073976),
        (2.0, 750.0, 750.0, 0.7121786),
        (2.0, 750.0, 2000.0, 1.4354107),
        (750.0, 2.0, 1500.0, 1.1268742),
        (45.0, 45.0, 200.0, 0.1321326),
        (100.0, 120.0, 800.0, 0.5344898),
        (800.0, 850.0, 3000.0, 2.0249660),
        (10.0, 10.0, 1000.0, 0.6578191),
        (200.0, 40.0, 600.0, 0.4148350),
    ];
    agrees_with(&thermocline(), &arrivals, 0.1);
}

/// Uses the file's last cast, taken off Hawaii. The expected times are from Bellhop, given all 1,226 samples.
#[test]
#[ignore = "reads the folder named by SHOAL_FIELD_DATA"]
fn a_real_thermocline_is_ranged_through_to_750_m() {
    let folder = std::path::PathBuf::from(std::env::var_os("SHOAL_FIELD_DATA").expect("SHOAL_FIELD_DATA"));
    let text = shoal_files::readers::read_text(&folder.join("sound-speed/caris_test.svp")).unwrap();
    let sample = |line: &str| {
        let mut numbers = line.split_whitespace().map(str::parse);
        Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
    };
    let cast: Vec<(f64, f64)> = text.rsplit("Section").next().unwrap().lines().filter_map(sample).collect();
    let arrivals = [(2.0, 750.0, 100.0, 0.5023282), (2.0, 750.0, 500.0, 0.5988718), (2.0, 750.0, 1000.0, 0.8311339)];
    let profile = Profile::new(&cast).unwrap();
    agrees_with(&profile, &arrivals, 0.1);
    for (from, to, horizontal, seconds) in arrivals {
        let error_m = profile.speed_at(0.0) * seconds - horizontal.hypot(to - from);
        println!("{horizontal} m apart: {error_m:.2} m out at the surface's speed");
        assert!(error_m > 10.0);
    }
}

#[test]
fn a_constant_gradient_gives_the_textbook_time() {
    let (gradient, speed) = (0.1, |depth: f64| 1450.0 + 0.1 * depth);
    let profile = Profile::new(&[(0.0, speed(0.0)), (3000.0, speed(3000.0))]).unwrap();
    for (from, to, horizontal) in [(0.0, 500.0, 0.0), (10.0, 800.0, 900.0), (50.0, 50.0, 4000.0), (60.0, 20.0, 5000.0)]
    {
        let chord_squared = f64::powi(horizontal, 2) + f64::powi(to - from, 2);
        let seconds = (1.0 + gradient * gradient * chord_squared / (2.0 * speed(from) * speed(to))).acosh() / gradient;
        agrees_with(&profile, &[(from, to, horizontal, seconds)], 0.001);
    }
}

#[test]
fn uniform_water_gives_straight_rays() {
    agrees_with(&Profile::uniform(1500.0), &[(0.0, 30.0, 40.0, 50.0 / 1500.0)], 1e-9);
    agrees_with(&Profile::new(&[(5.0, 1500.0), (9.0, 1500.0)]).unwrap(), &[(0.0, 30.0, 40.0, 50.0 / 1500.0)], 1e-6);
}

#[test]
fn range_rises_with_time_through_impossible_times_and_shadow_zones() {
    let profile = thermocline();
    for (from, to) in [(0.0, 0.0), (0.5, 12.0), (30.0, 30.0), (45.0, 50.0), (2.0, 750.0), (700.0, 1200.0)] {
        let ranges: Vec<f64> = (-20..600).map(|step| profile.slant_range(from, to, f64::from(step) * 0.01)).collect();
        assert!(ranges.windows(2).all(|pair| (14.0..16.0).contains(&(pair[1] - pair[0]))), "{from} m to {to} m");
    }
}

#[test]
fn speed_is_interpolated_and_held_beyond_the_ends() {
    let profile = Profile::new(&[(20.0, 1480.0), (10.0, 1499.0), (10.0, 1501.0)]).unwrap();
    assert_eq!([0.0, 15.0, 99.0].map(|depth| profile.speed_at(depth)), [1500.0, 1490.0, 1480.0]);
    assert_eq!(profile.slowest(), 1480.0);
}

#[test]
fn nonsense_is_refused_also_when_stored() {
    for samples in [&[][..], &[(f64::NAN, 1500.0)], &[(0.0, f64::NAN)], &[(1500.0, 10.0)], &[(0.0, 4920.0)]] {
        assert!(Profile::new(samples).is_err());
    }
    assert!(serde_json::from_str::<Profile>("[]").is_err());
    let stored = serde_json::to_string(&thermocline()).unwrap();
    assert_eq!(serde_json::from_str::<Profile>(&stored).unwrap(), thermocline());
}
