//! Real instruments' files, against another program's reading of them.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::PathBuf;

use crate::run::currents;

fn files() -> Vec<PathBuf> {
    let folder = PathBuf::from(std::env::var_os("SHOAL_FIELD_DATA").expect("SHOAL_FIELD_DATA")).join("adcp");
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = paths.filter(|path| path.extension().is_some_and(|end| end == "pd0")).collect();
    assert!(!files.is_empty());
    files
}

/// The fields of each row that are numbers, by their column's name.
fn table(path: PathBuf) -> Vec<HashMap<String, f64>> {
    let numbers = |row: HashMap<String, String>| {
        row.into_iter().filter_map(|(name, text)| Some((name, text.parse().ok()?))).collect()
    };
    csv::Reader::from_path(path).unwrap().deserialize().map(|row| numbers(row.unwrap())).collect()
}

#[test]
#[ignore = "reads the folder named by SHOAL_FIELD_DATA"]
fn every_cell_of_the_real_files_is_as_another_reader_has_it() {
    for path in files() {
        let run = currents(&fs::read(&path).unwrap(), &["--cells"]);
        let expected = fs::read_to_string(path.with_extension("cells.csv")).unwrap();
        assert!(run.csv.unwrap().lines().eq(expected.lines()), "{}", path.display());
        assert_eq!(run.warned, "");
    }
}

/// The plain sum is a cell less the bottom track, for cells well clear of the seabed. It screens nothing and leaves out
/// ensembles without bottom track, so the two agree only within the scatter of real water.
#[test]
#[ignore = "reads the folder named by SHOAL_FIELD_DATA"]
fn real_profiles_in_earth_axes_agree_with_the_plain_sum_of_another_readers_values() {
    const BIN_M: f64 = 10.0;
    let in_earth_axes =
        |path: &PathBuf| fs::read_to_string(path.with_extension("ensembles.csv")).unwrap().contains("earth");
    for path in files().into_iter().filter(in_earth_axes) {
        let ensembles = table(path.with_extension("ensembles.csv"));
        let mut sums: BTreeMap<u32, [f64; 3]> = BTreeMap::new();
        for cell in table(path.with_extension("cells.csv")) {
            let ensemble = ensembles.iter().find(|it| it["ensemble"] == cell["ensemble"]).unwrap();
            let range_m = ensemble["first_cell_m"] + (cell["cell"] - 1.0) * ensemble["cell_m"];
            let current = |axis| Some((cell.get(axis)? - ensemble.get(&format!("bt_{axis}"))?) / 1000.0);
            let clear = range_m < 0.6 * ensemble["bt_range1_m"];
            if let (Some(north), Some(east), true) = (current("v2_mm_s"), current("v1_mm_s"), clear) {
                let sum = sums.entry(((ensemble["depth_m"] + range_m) / BIN_M) as u32).or_default();
                *sum = [sum[0] + north, sum[1] + east, sum[2] + 1.0];
            }
        }
        let difference = |[depth_m, north, east, samples]: [f64; 4]| {
            let [sum_north, sum_east, count] =
                *sums.get(&((depth_m / BIN_M) as u32)).filter(|sum| sum[2].min(samples) >= 50.0)?;
            Some((north - sum_north / count).hypot(east - sum_east / count))
        };
        let rows = currents(&fs::read(&path).unwrap(), &["--bin", &BIN_M.to_string()]).rows();
        let differences: Vec<f64> = rows.into_iter().filter_map(difference).collect();
        println!("{}: {differences:.3?}", path.display());
        assert!(differences.len() >= 4 && differences.iter().all(|mps| *mps < 0.02));
    }
}
