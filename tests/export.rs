//! `shoal export`, held against the simulator's truth and against logs made by hand. `tests/python/test_export.py` opens
//! its NetCDF and GeoJSON with other people's readers.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::{Value, json};
use shoal_files::log::{Log, Reader, Start, Topic, Urgency};
use shoal_files::source::Source;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

type Record = BTreeMap<String, String>;

const ARROWHEAD: &str = include_str!("../scenarios/arrowhead.toml");
/// 2026-03-01T12:00:00Z.
const NOON_S: f64 = 1_772_366_400.0;

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Returns all that it said.
    fn shoal(&self, words: &str, status: i32) -> String {
        let run = cargo_bin_cmd!("shoal").args(words.split(' ')).current_dir(&self.0).assert().code(status);
        String::from_utf8_lossy(&[&run.get_output().stderr[..], &run.get_output().stdout].concat()).into_owned()
    }

    fn rows(&self, name: &str) -> Vec<Record> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// Begins the next part of a vehicle's log in `logs/`, at the site of `arrowhead`.
    fn log(&self, name: &str, time_s: f64, resumed: bool) -> Log {
        let topics = [(Topic::Belief, json!({})), (Topic::Samples, json!({}))];
        let mut log = Log::create(&self.path("logs"), name, &topics, Urgency::Simulated).unwrap();
        log.start(Time(time_s), &Start::new(name, Default::default(), &[], resumed));
        log.mission(Time(time_s), &shoal_files::mission::read(&Source::from_text("a", ARROWHEAD)).unwrap());
        log
    }
}

fn number(row: &Record, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn position(row: &Record) -> Vec2 {
    Vec2::new(number(row, "north_m"), number(row, "east_m"))
}

/// The vehicle runs north at 1 m/s, and passed the origin at `zero_s`.
fn believe(log: &mut Log, zero_s: f64, second: u32) {
    let time_s = zero_s + f64::from(second);
    let belief = json!({
        "time_s": time_s, "position": [second, 0], "velocity": [1, 0], "radius95_m": 2, "depth_m": 5, "phase": "survey",
    });
    log.write(Topic::Belief, Time(time_s), &belief);
}

fn sample(log: &mut Log, time_s: f64, values: Value) {
    log.write(Topic::Samples, Time(time_s), &json!({ "time_s": time_s, "values": values }));
}

/// Copies a run's logs to `logs/`, and gives each a sample every second. Its values are the live estimate, so that the
/// export holds that too.
fn add_samples(folder: &Folder, vehicles: &[&str]) {
    for vehicle in vehicles {
        for part in shoal_files::log::parts(&folder.path(&format!("run/logs/{vehicle}.mcap"))) {
            let topics = [(Topic::Belief, json!({})), (Topic::Samples, json!({}))];
            let mut log = Log::create(&folder.path("logs"), vehicle, &topics, Urgency::Simulated).unwrap();
            for entry in Reader::open(&part).unwrap().map(Result::unwrap).filter(|it| it.topic != Topic::Steps) {
                let message: Value = entry.parse().unwrap();
                log.write(entry.topic, entry.time, &message);
                if entry.topic == Topic::Belief {
                    let live = json!({ "live_north": message["north_m"], "live_east": message["east_m"] });
                    sample(&mut log, message["time_s"].as_f64().unwrap(), live);
                }
            }
            log.close().unwrap();
        }
    }
}

/// Flies a scenario. Returns the divers' live and smoothed RMS errors, and the share inside the smoothed radius.
fn divers_errors(scenario: &str) -> (f64, f64, f64) {
    let folder = Folder::new();
    fs::write(folder.path("scenario.toml"), scenario).unwrap();
    folder.shoal("sim scenario.toml --record --quiet --out run", 0);
    add_samples(&folder, &["x4", "x5"]);
    folder.shoal("export logs --out samples.csv", 0);
    let key = |row: &Record| (row["vehicle"].clone(), number(row, "time_s").round() as u64);
    let truth: BTreeMap<_, _> = folder.rows("run/tracks.csv").into_iter().map(|row| (key(&row), row)).collect();
    let (mut live_m2, mut smoothed_m2, mut inside, mut count) = (0.0, 0.0, 0.0, 0.0);
    for row in folder.rows("samples.csv") {
        let Some(truth) = truth.get(&key(&row)) else { continue };
        let place = position(truth);
        let (error, live) = (position(&row) - place, Vec2::new(number(&row, "live_north"), number(&row, "live_east")));
        // At 35° south, a degree of latitude is 110,941 m.
        assert!(((number(&row, "lat") - number(truth, "lat")) * 110_941.0 - error.x).abs() < 0.05, "{row:?}");
        live_m2 += (live - place).norm_squared();
        smoothed_m2 += error.norm_squared();
        inside += f64::from(error.norm() <= number(&row, "radius95_m"));
        count += 1.0;
    }
    assert!(count > 1000.0);
    ((live_m2 / count).sqrt(), (smoothed_m2 / count).sqrt(), inside / count)
}

#[test]
fn in_arrowhead_samples_lie_within_a_metre_and_a_half_and_within_their_radius() {
    let (live_m, smoothed_m, inside) = divers_errors(ARROWHEAD);
    assert!(smoothed_m < live_m.min(1.5) && inside > 0.93, "{live_m} {smoothed_m} {inside}");
}

#[test]
fn in_a_moderate_sea_an_outage_and_a_restart_are_mended_in_hindsight() {
    let faults = r#"
        sea = "moderate"
        fault = [
          { after = "survey", at_s = 700, kind = "agent_restart", target = "x4", for_s = 20 },
          { after = "survey", at_s = 500, kind = "acoustic_outage", target = "x5", for_s = 150 },
        ]
    "#;
    let (live_m, smoothed_m, inside) =
        divers_errors(&(ARROWHEAD.split("[sim.water]").next().unwrap().to_owned() + faults));
    assert!(smoothed_m < 0.9 * live_m && inside > 0.93, "{live_m} {smoothed_m} {inside}");
}

#[test]
fn late_samples_are_sorted_dated_and_placed_across_a_restart() {
    let folder = Folder::new();
    let mut log = folder.log("x1", NOON_S, false);
    sample(&mut log, NOON_S - 5.0, json!({ "fast": 0 }));
    (0..=2000).for_each(|second| believe(&mut log, NOON_S, second));
    sample(&mut log, NOON_S + 1999.25, json!({ "fast": 1 }));
    log.close().unwrap();
    let mut log = folder.log("x1", NOON_S + 2020.0, true);
    (2020..2100).for_each(|second| believe(&mut log, NOON_S, second));
    sample(&mut log, NOON_S + 2010.0, json!({ "fast": 2 }));
    sample(&mut log, NOON_S + 1500.5, json!({ "slow": 1e-30 }));
    log.close().unwrap();

    assert!(folder.shoal("export logs/x1.mcap logs ./logs/x1.2.mcap --out a.csv", 0).starts_with("x1: 4 samples"));
    let text = fs::read_to_string(folder.path("a.csv")).unwrap();
    assert!(text.starts_with("time_s,utc,vehicle,lat,lon,north_m,east_m,depth_m,radius95_m,fast,slow\n"));
    let rows = folder.rows("a.csv");
    let column = |name: &str| rows.iter().map(|row| row[name].as_str()).collect::<Vec<_>>();
    assert_eq!(column("utc")[..2], ["2026-03-01T11:59:55.000Z", "2026-03-01T12:25:00.500Z"]);
    assert_eq!(column("north_m"), ["", "1500.5", "1999.25", "2010.0"]);
    assert_eq!(column("depth_m"), ["", "5.0", "5.0", ""]);
    assert_eq!((column("fast"), column("slow")), (vec!["0.0", "", "1.0", "2.0"], vec!["", "1e-30", "", ""]));
    // In the middle of a gap of 20 s, it may have been 10 s of its top speed from the straight line.
    assert!(number(&rows[2], "radius95_m") <= 2.0 && number(&rows[3], "radius95_m") > 20.0);
}

#[test]
fn names_stay_text_and_a_rehearsal_has_no_date() {
    let folder = Folder::new();
    let mut log = folder.log("1-2", 0.0, false);
    (0..3).for_each(|second| believe(&mut log, 0.0, second));
    sample(&mut log, 1.0, json!({ "=A1": -1, "SEPT2": 2, "a,\"b\"": 3, "lat": 4, "none": null }));
    log.close().unwrap();
    folder.shoal("export logs --out a.csv", 0);
    let text = fs::read_to_string(folder.path("a.csv")).unwrap();
    let (header, row) = text.split_once('\n').unwrap();
    assert!(header.ends_with(r#"radius95_m,'=A1,'SEPT2,"a,""b""",lat_2"#), "{header}");
    assert!(row.starts_with("1.0,,'1-2,-35.0199") && row.ends_with(",-1.0,2.0,3.0,4.0\n"), "{row}");
}

#[test]
fn a_copy_is_exported_once_but_another_rehearsal_is_its_own_trajectory() {
    let folder = Folder::new();
    for seconds in [10, 20] {
        let mut log = folder.log("x1", 0.0, false);
        (0..seconds).for_each(|second| believe(&mut log, 0.001 * f64::from(seconds), second));
        log.close().unwrap();
    }
    fs::copy(folder.path("logs/x1.mcap"), folder.path("spare.mcap")).unwrap();
    let said = folder.shoal("export logs spare.mcap --out a.csv", 0);
    assert!(said.contains("spare.mcap is a copy of") && said.contains("x1 has 2 trajectories"), "{said}");
    assert_eq!(folder.rows("a.csv").len(), 30);
}

#[test]
fn a_damaged_or_cut_log_gives_what_is_whole_and_names_the_rest() {
    let folder = Folder::new();
    let mut log = folder.log("x1", 0.0, false);
    for second in 0..10_000 {
        believe(&mut log, 0.0, second);
        sample(&mut log, second.into(), json!({ "count": second }));
    }
    log.close().unwrap();
    let mut bytes = fs::read(folder.path("logs/x1.mcap")).unwrap();
    let length = bytes.len();
    bytes[length / 2..][..8].fill(0xff);
    fs::write(folder.path("logs/x1.mcap"), &bytes[..length * 9 / 10]).unwrap();
    fs::write(folder.path("logs/x2.mcap"), "no log").unwrap();

    let said = folder.shoal("export logs --out a.csv", 0);
    let rows = folder.rows("a.csv");
    assert!(rows.iter().all(|row| (number(row, "count") - number(row, "north_m")).abs() < 0.01));
    let last = number(rows.last().unwrap(), "count") as usize;
    assert!((7000..9999).contains(&last) && rows.len() > 6000);
    for words in [&format!("has lost {} samples", last + 1 - rows.len()), "is cut short after", "x2.mcap is left out"] {
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn absurd_messages_are_counted_and_spoil_no_other_row() {
    let folder = Folder::new();
    let mut log = folder.log("x1", 0.0, false);
    for (second, size) in [0.0, -3.0, 1e10, 1e300, 1e-300, 2.0].into_iter().enumerate() {
        let belief = json!({
            "time_s": second, "position": [size, 0], "velocity": [0, size], "radius95_m": size, "depth_m": 0, "phase": "",
        });
        log.write(Topic::Belief, Time(0.0), &belief);
        sample(&mut log, second as f64 + 0.5, json!({ "a": size }));
    }
    sample(&mut log, 1e300, json!({ "a": 1 }));
    sample(&mut log, 1.0, json!({ "a": "text" }));
    sample(&mut log, 2.0, (0..5000).map(|number| (format!("c{number}"), json!(1))).collect());
    log.close().unwrap();
    let said = folder.shoal("export logs --out a.geojson", 0);
    assert!(said.contains("has 3 messages that") && said.contains("has 905 values that are left out"), "{said}");
    let map: Value = serde_json::from_slice(&fs::read(folder.path("a.geojson")).unwrap()).unwrap();
    assert_eq!(map["features"].as_array().unwrap().len(), 7);
}

#[test]
fn nothing_is_overwritten_unasked_and_a_refusal_leaves_no_file() {
    let folder = Folder::new();
    folder.log("x1", 0.0, false).close().unwrap();
    assert!(folder.shoal("export logs --out a.nc", 2).contains("none holds a sample"));
    assert!(folder.shoal("export logs --out a.xlsx", 2).contains(".csv, .geojson or .nc"));
    assert!(folder.shoal("export logs absent.mcap --out a.nc", 2).contains("absent.mcap: cannot be read"));
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);

    let mut log = folder.log("x2", 0.0, false);
    believe(&mut log, 0.0, 1);
    log.close().unwrap();
    fs::write(folder.path("a.csv"), "mine").unwrap();
    assert!(folder.shoal("export logs --out a.csv", 2).contains("--force"));
    assert_eq!(fs::read(folder.path("a.csv")).unwrap(), b"mine");
    folder.shoal("export logs --out a.csv --force", 0);
    assert_eq!((folder.rows("a.csv").len(), fs::read_dir(folder.path("")).unwrap().count()), (1, 2));
}

#[test]
fn the_stored_logs_of_every_release_give_their_tracks() {
    let listing = |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let versions = listing(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples"));
    let sorties: Vec<PathBuf> = versions.flat_map(|version| listing(version.join("logs"))).collect();
    assert!(sorties.len() >= 10);
    for sortie in sorties {
        let folder = Folder::new();
        std::os::unix::fs::symlink(&sortie, folder.path("logs")).unwrap();
        let said = folder.shoal("export logs --out a.csv", 0);
        assert!(said.contains("is the coordinator's log") && said.matches("warning").count() == 1, "{said}");
        let rows = folder.rows("a.csv");
        assert!(!rows.is_empty() && rows.iter().all(|row| number(row, "lat").abs() <= 90.0), "{sortie:?}");
    }
}

/// Writes a log of 20 channels at 10 Hz, half of them 600 s late. Prints what its export costs in each format, and
/// returns the peak memory in bytes.
fn cost_of(hours: u32) -> [u64; 3] {
    use wait4::Wait4;
    let folder = Folder::new();
    let mut log = folder.log("x1", NOON_S, false);
    for tick in 0..hours * 36_000 {
        if tick % 10 == 0 {
            believe(&mut log, NOON_S, tick / 10);
        }
        for (first, lag_s) in [(0, 0.0), (10, 600.0)] {
            let value = |channel: u32| (format!("channel{channel}"), json!(f64::from(tick * channel % 9973) / 100.0));
            sample(&mut log, NOON_S + f64::from(tick) / 10.0 - lag_s, (first..first + 10).map(value).collect());
        }
    }
    log.close().unwrap();
    ["a.csv", "a.geojson", "a.nc"].map(|file| {
        let mut export = std::process::Command::new(env!("CARGO_BIN_EXE_shoal"));
        let used =
            export.args(["export", "logs", "--out", file]).current_dir(&folder.0).spawn().unwrap().wait4().unwrap();
        assert!(used.status.success());
        let (cpu_s, bytes) = ((used.rusage.utime + used.rusage.stime).as_secs_f64(), used.rusage.maxrss);
        let size = fs::metadata(folder.path(file)).unwrap().len();
        println!(
            "{hours} h as {file}: {cpu_s:.1} s of CPU, {} MB of memory, {} MB",
            bytes / 1_000_000,
            size / 1_000_000
        );
        fs::remove_file(folder.path(file)).unwrap();
        bytes
    })
}

#[test]
#[ignore = "writes a gigabyte of temporary files"]
fn a_day_takes_no_more_memory_than_an_hour() {
    for (hour_bytes, day_bytes) in cost_of(1).into_iter().zip(cost_of(24)) {
        assert!(day_bytes < hour_bytes * 3 / 2);
    }
}
