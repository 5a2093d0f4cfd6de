//! Runs `shoal currents` as users do.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

pub(crate) struct Run {
    pub(crate) status: Option<i32>,
    pub(crate) printed: String,
    pub(crate) warned: String,
    pub(crate) csv: Option<String>,
}

/// Runs on `in.pd0` in a folder that also holds the `others`, each a name and its text.
pub(crate) fn currents_beside(bytes: &[u8], others: &[(&str, &str)], options: &[&str]) -> Run {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("in.pd0"), bytes).unwrap();
    others.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_shoal"));
    let output = command.current_dir(&folder).args(["currents", "in.pd0", "--out", "out.csv"]).args(options).output();
    let output = output.unwrap();
    Run {
        status: output.status.code(),
        printed: String::from_utf8(output.stdout).unwrap(),
        warned: String::from_utf8(output.stderr).unwrap(),
        csv: fs::read_to_string(folder.path().join("out.csv")).ok(),
    }
}

pub(crate) fn currents(bytes: &[u8], options: &[&str]) -> Run {
    currents_beside(bytes, &[], options)
}

impl Run {
    /// Depth, north, east and samples.
    pub(crate) fn rows(&self) -> Vec<[f64; 4]> {
        assert_eq!(self.status, Some(0), "{}", self.warned);
        let mut lines = self.csv.as_ref().unwrap().lines();
        assert_eq!(lines.next(), Some("depth_m,north_mps,east_mps,samples"));
        let numbers = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>();
        lines.map(|line| numbers(line).try_into().unwrap()).collect()
    }

    #[track_caller]
    pub(crate) fn assert_warns(&self, words: &str) {
        assert!(self.warned.contains(words), "{}", self.warned);
    }

    #[track_caller]
    pub(crate) fn assert_refused(&self, words: &str) {
        assert_eq!((self.status, &self.csv, &*self.printed), (Some(2), &None, ""), "{}", self.warned);
        self.assert_warns(words);
    }
}
