//! `shoal navigate`, run as users run it: on made-up logs, and on real ones.

use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

const ODOMETRY: &str = "time_s,forward_m,starboard_m,turn_deg";
const RANGES: &str = "time_s,beacon,range_m,beacon_north_m,beacon_east_m";

type Rows = Vec<Vec<f64>>;

fn read(path: &Path) -> Rows {
    let text = fs::read_to_string(path).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

fn csv(header: &str, rows: &Rows) -> String {
    let line = |row: &Vec<f64>| row.iter().map(|cell| format!("{cell:.5}")).collect::<Vec<_>>().join(",") + "\n";
    format!("{header}\n{}", rows.iter().map(line).collect::<String>())
}

/// SplitMix64, as numbers from 0 to 1.
fn dice(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// Runs in a folder that holds `odometry.csv` and `ranges.csv`.
fn shoal(folder: &TempDir, options: &[&str]) -> Output {
    let inputs = ["navigate", "--odometry", "odometry.csv", "--ranges", "ranges.csv"];
    Command::new(env!("CARGO_BIN_EXE_shoal")).current_dir(folder).args(inputs).args(options).output().unwrap()
}

fn folder_with(odometry: impl AsRef<[u8]>, ranges: impl AsRef<[u8]>) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("odometry.csv"), odometry).unwrap();
    fs::write(folder.path().join("ranges.csv"), ranges).unwrap();
    folder
}

struct Run {
    track: Rows,
    said: String,
    warned: String,
}

impl Run {
    /// The number on one line of the summary.
    fn learnt(&self, name: &str) -> f64 {
        let line = self.said.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        line.split_whitespace().next().unwrap().trim_end_matches(['%', ',']).parse().unwrap()
    }
}

fn navigate(folder: &TempDir, options: &[&str]) -> Run {
    let output = shoal(folder, &[options, &["--out", "track.csv"]].concat());
    let [said, warned] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{warned}");
    Run { track: read(&folder.path().join("track.csv")), said, warned }
}

#[derive(Clone)]
struct Log {
    odometry: Rows,
    ranges: Rows,
    truth: Rows,
}

const SQUARE: [(f64, f64); 4] = [(-60.0, -40.0), (70.0, -50.0), (60.0, 110.0), (-50.0, 100.0)];

impl Log {
    /// Ten minutes at 1 m/s, turning at a steady rate, with a gyro that drifts 0.2°/s and ranges 3% long.
    fn made_up(beacons: &[(f64, f64)], turn_deg: f64) -> Self {
        let (mut noise, mut pose) = (dice(1), [0.0_f64; 3]);
        let mut log = Self { odometry: vec![vec![0.0; 4]], ranges: Vec::new(), truth: vec![vec![0.0; 4]] };
        for second in 1..=600 {
            let (time, (sin, cos)) = (f64::from(second), pose[2].to_radians().sin_cos());
            pose = [pose[0] + cos, pose[1] + sin, pose[2] + turn_deg];
            log.truth.push(vec![time, pose[0], pose[1], pose[2]]);
            log.odometry.push(vec![time, 1.0 + 0.04 * (noise() - 0.5), 0.0, turn_deg + 0.2]);
            let beacon = second as usize % beacons.len();
            let (north, east) = beacons[beacon];
            let range = 1.03 * (pose[0] - north).hypot(pose[1] - east) + noise() + noise() - 1.0;
            log.ranges.push(vec![time, beacon as f64, range, north, east]);
        }
        log
    }

    fn real(name: &str) -> Self {
        let folder = PathBuf::from(std::env::var_os("SHOAL_FIELD_DATA").expect("SHOAL_FIELD_DATA"));
        let [odometry, ranges, truth] = ["odometry.csv", "ranges.csv", "truth.csv"]
            .map(|file| read(&folder.join("navigation").join(name).join(file)));
        Self { odometry, ranges, truth }
    }

    /// With two ranges in five lengthened by 5 to 100 m.
    fn echoed(&self, seed: u64) -> Self {
        let (mut log, mut dice) = (self.clone(), dice(seed));
        log.ranges.iter_mut().for_each(|row| row[2] += f64::from(dice() < 0.4) * (5.0 + 95.0 * dice()));
        log
    }

    fn folder(&self) -> TempDir {
        folder_with(csv(ODOMETRY, &self.odometry), csv(RANGES, &self.ranges))
    }

    /// Told a start that is wrong by so many metres north and east, and degrees.
    fn run_from(&self, wrong_by: [f64; 3], options: &[&str]) -> Run {
        let [north, east, heading] = [0, 1, 2].map(|part| self.truth[0][part + 1] + wrong_by[part]);
        navigate(&self.folder(), &[&[format!("--start={north},{east},{heading}").as_str()], options].concat())
    }

    fn run(&self, options: &[&str]) -> Run {
        self.run_from([0.0; 3], options)
    }

    /// The RMS error, and the share of rows within their radius.
    fn score(&self, run: &Run, from_s: f64) -> (f64, f64) {
        assert_eq!(run.track.len(), self.odometry.len());
        let rows = run.track.iter().zip(&self.truth).filter(|(row, _)| row[0] >= from_s);
        let errors: Vec<_> = rows.map(|(row, truth)| ((row[1] - truth[1]).hypot(row[2] - truth[2]), row[4])).collect();
        let mean = |of: fn(&(f64, f64)) -> f64| errors.iter().map(of).sum::<f64>() / errors.len() as f64;
        (mean(|(error, _)| error * error).sqrt(), mean(|(error, radius)| f64::from(error <= radius)))
    }

    #[track_caller]
    fn holds(&self, what: &str, run: &Run, from_s: f64, rms_m: f64) {
        let (rms, within) = self.score(run, from_s);
        println!("{what}: {rms:.3} m RMS, {:.0}% within the radius", within * 100.0);
        assert!(rms <= rms_m, "{what}: {rms} m");
    }
}

#[test]
fn the_sensors_errors_are_learnt_and_hindsight_does_better() {
    let log = Log::made_up(&SQUARE, 2.0).echoed(1);
    let (live, smooth) = (log.run(&[]), log.run(&["--smooth"]));
    log.holds("live", &live, 30.0, 0.5);
    log.holds("smooth", &smooth, 0.0, 0.25);
    for run in [live, smooth] {
        assert!(log.score(&run, 0.0).1 > 0.9);
        assert!((run.learnt("range scale") - 1.03).abs() < 0.004 && (run.learnt("rejected") - 40.0).abs() < 5.0);
        assert!((run.learnt("heading bias") - 120.0).abs() < 2.0 && (run.learnt("range noise") - 0.41).abs() < 0.08);
        assert!((run.track[600][3] - 120.0).abs() < 2.0, "1,200 degrees of turning end on 120");
    }
}

#[test]
fn no_live_row_uses_a_later_range() {
    let mut log = Log::made_up(&SQUARE, 2.0);
    log.ranges.iter_mut().for_each(|row| row[0] -= 0.999);
    let whole = log.run(&[]).track;
    log.ranges.retain(|row| row[0] <= 300.0);
    let cut = log.run(&[]).track;
    assert!(whole[..=300] == cut[..=300] && whole[301] != cut[301]);
}

#[test]
fn a_wrong_start_or_none_is_mended() {
    let log = Log::made_up(&SQUARE, 2.0).echoed(2);
    for wrong_by in [[50.0, 0.0, 0.0], [-300.0, 400.0, 0.0], [0.0, 0.0, 170.0], [30.0, 40.0, -90.0]] {
        log.holds("live", &log.run_from(wrong_by, &[]), 90.0, 1.5);
        log.holds("smooth", &log.run_from(wrong_by, &["--smooth"]), 0.0, 0.6);
    }
    let cold = navigate(&log.folder(), &[]);
    log.holds("cold", &cold, 90.0, 0.6);
    assert!(cold.track[0][4] > 1000.0 && cold.warned.is_empty());
    log.holds("cold, smooth", &navigate(&log.folder(), &["--smooth"]), 0.0, 0.4);
}

#[test]
fn two_beacons_do() {
    let log = Log::made_up(&SQUARE[..2], 2.0);
    log.holds("two", &log.run(&[]), 0.0, 1.0);
}

#[test]
fn a_mirror_image_is_reported_not_guessed() {
    let log = Log::made_up(&[(0.0, 80.0), (300.0, 80.0), (600.0, 80.0)], 0.0);
    for options in [&[][..], &["--smooth"]] {
        let run = navigate(&log.folder(), options);
        assert!(log.score(&run, 0.0).1 > 0.9, "the radius must reach the other side");
        assert!(run.warned.contains("mirror"), "{}", run.warned);
    }
}

#[test]
fn an_arc_is_reported_not_guessed() {
    let ranges: String = (1..30).map(|second| format!("{second},buoy,50,10,20\n")).collect();
    let odometry: String = (0..30).map(|second| format!("{second},0,0,0\n")).collect();
    let run = navigate(&folder_with(format!("{ODOMETRY}\n{odometry}"), format!("{RANGES}\n{ranges}")), &[]);
    assert!(run.warned.contains("a whole arc fits") && run.track[29][4] > 100.0, "{}", run.warned);
}

#[test]
fn csv_as_people_save_it_gives_the_same_track() {
    let log = Log::made_up(&SQUARE, 2.0);
    let continental = csv(&ODOMETRY.to_uppercase(), &log.odometry).replace(',', ";").replace('.', ",");
    let odometry = format!("\u{feff}Dive 4\r\n{}\r\n;;;\r\n", continental.replace('\n', "\r\n"));
    let backwards: Rows = log.ranges.iter().rev().map(|row| row.iter().rev().copied().collect()).collect();
    let ranges = format!("\u{feff}{}", csv("beacon_east_m,beacon_north_m,range_m,beacon,time_s", &backwards));
    let utf16: Vec<u8> = ranges.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(navigate(&folder_with(odometry, utf16), &["--start=0,0,0"]).track, log.run(&[]).track);
}

#[test]
fn bad_input_names_its_row_and_writes_nothing() {
    let (odometry, ranges) = ("0,0,0,0\n1,1,0,0\n", "1,a,10,0,10\n");
    for (odometry, ranges, expected) in [
        ("0,0,0,0\n2,1,0,0\n1,1,0,0\n", ranges, "odometry.csv:4: time_s goes back"),
        ("0,0,0,0\n1,1,0,0\n1,1,0,0\n", ranges, "odometry.csv:4: this row repeats"),
        ("0,0,0,0\n1,NaN,0,0\n", ranges, "odometry.csv:3:"),
        ("0,0,0,0\n1,1e300,0,0\n", ranges, "odometry.csv:3: 1e300 is too large"),
        ("", ranges, "odometry.csv"),
        (odometry, "1,a,-1,0,10\n", "ranges.csv:2: range_m is -1"),
        (odometry, "1,,10,0,10\n", "ranges.csv:2: beacon is empty"),
        (odometry, "1700000000,a,10,0,10\n", "Put both files on one clock"),
    ] {
        let folder = folder_with(format!("{ODOMETRY}\n{odometry}"), format!("{RANGES}\n{ranges}"));
        let output = shoal(&folder, &["--start=0,0,0", "--out", "track.csv"]);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && message.contains(expected), "{message}");
        assert!(!folder.path().join("track.csv").exists());
    }
}

#[test]
fn nothing_is_overwritten_unasked_and_an_input_never() {
    let folder = Log::made_up(&SQUARE, 2.0).folder();
    let text = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    fs::write(folder.path().join("old.csv"), "precious").unwrap();
    for options in [&["--out", "old.csv"][..], &["--force", "--out", "./ranges.csv"], &["--out", "a", "--draw", "a"]] {
        assert_eq!(shoal(&folder, options).status.code(), Some(2));
    }
    assert!(text("old.csv") == "precious" && text("ranges.csv").starts_with(RANGES));
    assert!(shoal(&folder, &["--start=0,0,0", "--force", "--out", "old.csv", "--draw", "track.svg"]).status.success());
    assert!(text("old.csv").starts_with("time_s,north_m,east_m,heading_deg,radius95_m\n"));
    assert_eq!(text("track.svg").matches("<circle class='beacon'").count(), 4);
}

#[test]
#[ignore = "reads the folder named by SHOAL_FIELD_DATA"]
fn real_logs_are_followed_with_default_settings() {
    for (name, live_m, smooth_m) in [("plaza2", 0.35, 0.25), ("charles_hat", 4.5, 2.5)] {
        let log = Log::real(name);
        log.holds(&format!("{name}, live"), &log.run(&[]), 0.0, live_m);
        log.holds(&format!("{name}, smooth"), &log.run(&["--smooth"]), 0.0, smooth_m);
    }
}

#[test]
#[ignore = "reads the folder named by SHOAL_FIELD_DATA"]
fn withheld_real_ranges_are_predicted() {
    let mut log = Log::real("goats14");
    let withheld: Rows = log.ranges.iter().step_by(5).cloned().collect();
    log.ranges = log.ranges.chunks(5).flat_map(|five| five[1..].to_vec()).collect();
    for (options, bar_m) in [(&[][..], 1.05), (&["--smooth"], 0.95)] {
        let track = log.run(options).track;
        let residual = |range: &Vec<f64>| {
            let row = track.iter().find(|row| row[0] >= range[0]).unwrap();
            (range[2] - (row[1] - range[3]).hypot(row[2] - range[4])).abs()
        };
        let mut residuals: Vec<f64> = withheld.iter().map(residual).collect();
        residuals.sort_by(f64::total_cmp);
        let median = (residuals[(residuals.len() - 1) / 2] + residuals[residuals.len() / 2]) / 2.0;
        println!("goats14 {options:?}: {median:.3} m median");
        assert!(median <= bar_m);
    }
}

#[test]
#[ignore = "reads the folder named by SHOAL_FIELD_DATA"]
fn a_real_log_is_followed_through_echoes_and_from_a_wrong_start() {
    let log = Log::real("plaza2");
    for seed in 1..=8 {
        log.holds("plaza2, echoed", &log.echoed(seed).run(&[]), 0.0, 0.7);
        let (sin, cos) = (TAU * seed as f64 / 8.0).sin_cos();
        log.holds("plaza2, 50 m out", &log.run_from([50.0 * cos, 50.0 * sin, 0.0], &[]), 60.0, 1.0);
    }
}

#[test]
fn beacons_that_lie_to_one_side_and_are_metres_out_are_not_taken_for_a_range_scale() {
    let beacons = [(400.0, -250.0), (520.0, -80.0), (380.0, 150.0), (450.0, 330.0)];
    let mut log = Log::made_up(&beacons, 0.8);
    for row in &mut log.ranges {
        row[2] = row[2] / 1.03 + [3.0, -4.0, 1.5, -2.5][row[1] as usize];
    }
    let run = log.run(&[]);
    assert!((run.learnt("range scale") - 1.0).abs() < 0.003, "{}", run.said);
    assert!(log.score(&run, 60.0).0 < 4.0);
}
