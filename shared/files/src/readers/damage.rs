//! Tests that no damage to a file causes a panic or breaks what [`Contents`] promises.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::format::parse;
use super::{Contents, Place, decode, parse_latitude, parse_position};

const SAMPLES: [&str; 11] = [
    r#"{"fileType":"Plan","mission":{"items":[{"command":16,"frame":3,"params":[0,0,0,null,50,1,-2]}]},
        "geoFence":{"circles":[{"inclusion":false,"circle":{"center":[50,1],"radius":9}}]}}"#,
    r#"{"type":"Feature","geometry":{"type":"Polygon","coordinates":[[[0,0,1],[9,0],[9,8]],[[5,1],[6,1],[6,2]]]}}"#,
    "QGC WPL 110\n1 0 3 16 0 0 0 0 5 1 -2 1\n2 0 0 5001 3 0 0 0 5 1 0 1\n3 0 0 5001 3 0 0 0 6 1 0 1\n\
     4 0 0 5001 3 0 0 0 6 2 0 1\n",
    "<?xml version='1.0'?><kml><!-- é --><LineString><gx:altitudeMode>absolute</gx:altitudeMode>\
     <coordinates><![CDATA[1,50,-2 2,51,-3]]></coordinates></LineString></kml>",
    "<gpx><rte><rtept lat='50' lon='1'><ele>-2</ele></rtept></rte><wpt lat='1' lon='2'/></gpx>",
    "inertial_frame_id: world\nwaypoints:\n- point: &a [1, 2, -3]\n- {point: *a}\n",
    "title\nlat;lon;depth\n50°30'N;\"1,5\";2\n",
    "% Start latitude,50\nPressure (dbar),Temp (°C),Cond (mS/cm)\n0,9,0\n2,9,38\n1,9,38\n",
    "# name 0 = prM: Pressure [db]\n# name 1 = t: Temperature [deg C]\n# name 2 = s: Salinity [PSU]\n*END*\n\
     \x20     1.000     10.000     35.000\n2 9 35\n",
    "[SVP_VERSION_2]\nf\nSection 1\n0 1500\n5 1490\nSection 2\n1 1500\n",
    "( SoundVelocity 1.0 P 2 )\n0 1500\n5 1490\n",
];

const SPLINTERS: [&str; 24] = [
    "",
    "-",
    "0",
    "9",
    "1e308",
    "99999999999",
    "nan",
    ".",
    ",",
    ";",
    " ",
    "\n",
    "\"",
    "'",
    "<",
    ">",
    "[",
    "]",
    "{",
    ":",
    "é",
    "°",
    "\u{2003}",
    "#",
];

fn assert_sound(contents: &Contents) {
    let waypoints = || contents.routes.iter().flatten();
    let outlines = || contents.areas.iter().chain(contents.fences.iter().map(|fence| &fence.outline));
    for place in waypoints().map(|point| point.place).chain(outlines().flatten().copied()) {
        match place {
            Place::Earth(at) => assert!(at.lat.abs() <= 90.0 && at.lon.abs() <= 180.0, "{at:?}"),
            Place::Local(at) => assert!(at.norm().is_finite()),
        }
    }
    assert!(waypoints().filter_map(|point| point.depth_m).all(|depth_m| (0.0..=12_000.0).contains(&depth_m)));
    assert!(outlines().all(|outline| outline.len() >= 3 && outline.first() != outline.last()));
    assert!(contents.sound_speed.is_sorted_by(|a, b| a.0 < b.0));
    assert!(contents.sound_speed.iter().all(|(depth_m, speed)| *depth_m >= 0.0 && (1350.0..=1800.0).contains(speed)));
}

#[test]
fn every_sample_reads_before_it_is_damaged() {
    SAMPLES.iter().for_each(|sample| assert_sound(&parse(sample, "").unwrap()));
}

proptest! {
    #![proptest_config(Config { cases: 20_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_damaged_file_is_refused_or_gives_sound_contents(
        sample in select(&SAMPLES[..]),
        edits in prop::collection::vec((any::<Index>(), 0..4_usize, select(&SPLINTERS[..])), 1..4),
    ) {
        let mut bytes = sample.as_bytes().to_vec();
        for (at, removed, splinter) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), splinter.bytes());
        }
        if let Ok(contents) = decode("f", &bytes).and_then(|text| parse(&text, "")) {
            assert_sound(&contents);
        }
    }

    #[test]
    fn any_bytes_under_any_extension_are_refused_or_give_sound_contents(
        bytes in prop::collection::vec(any::<u8>(), 0..64),
        extension in select(&["plan", "kml", "yaml", "waypoints", "cnv", "svp", "asvp", "csv"][..]),
    ) {
        if let Ok(contents) = decode("f", &bytes).and_then(|text| parse(&text, extension)) {
            assert_sound(&contents);
        }
    }

    #[test]
    fn a_position_that_is_accepted_is_on_the_earth(text in "[-+0-9 .,;:°′'\"NSEWdmsé]{0,16}") {
        assert!(parse_position(&text).ok().is_none_or(|at| at.lat.abs() <= 90.0 && at.lon.abs() <= 180.0));
        assert!(parse_latitude(&text).ok().is_none_or(|lat| lat.abs() <= 90.0));
    }
}
