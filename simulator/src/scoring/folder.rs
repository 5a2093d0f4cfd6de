//! A folder for results that never overwrites earlier ones unasked.

use std::fs::{self, File};
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use shoal_protocol::problem::Problem;

/// All that a run or a campaign may write.
const RESULTS: [&str; 12] = [
    "report.html",
    "summary.json",
    "events.jsonl",
    "tracks.csv",
    "packets.csv",
    "ship.csv",
    "plan.json",
    "ranges.csv",
    "samples.csv",
    "received.jsonl",
    "runs.csv",
    "logs",
];

#[derive(Clone, Debug)]
pub struct RunFolder(PathBuf);

impl RunFolder {
    /// `out`, if it holds no results or `replace` allows; or else a new folder under `runs/`, named after `name`.
    pub fn claim(out: Option<&Path>, name: &str, replace: bool) -> Result<Self, Problem> {
        let Some(out) = out else { return Self::fresh(name) };
        fs::create_dir_all(out).map_err(|error| unwritable(out, &error))?;
        for old in RESULTS.iter().map(|file| out.join(file)).filter(|old| old.symlink_metadata().is_ok()) {
            if !replace {
                return Err(Problem::new(
                    old.display(),
                    None,
                    "it exists already. Choose another --out, or add --force to replace it.",
                ));
            }
            remove(&old).map_err(|error| unwritable(&old, &error))?;
        }
        Ok(Self(out.to_path_buf()))
    }

    fn fresh(name: &str) -> Result<Self, Problem> {
        let runs = Path::new("runs");
        fs::create_dir_all(runs).map_err(|error| unwritable(runs, &error))?;
        let name: String = name.chars().take(80).map(|c| if c.is_alphanumeric() { c } else { '-' }).collect();
        let mut path = runs.join(&name);
        for number in 2.. {
            match fs::create_dir(&path) {
                Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {
                    path = runs.join(format!("{name}.{number}"))
                }
                Err(error) => return Err(unwritable(&path, &error)),
                Ok(()) => break,
            }
        }
        Ok(Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub(crate) fn create(&self, file: &str) -> Result<BufWriter<File>, Problem> {
        let path = self.0.join(file);
        File::create(&path)
            .map(|file| BufWriter::with_capacity(1 << 16, file))
            .map_err(|error| unwritable(&path, &error))
    }

    pub(crate) fn write(&self, file: &str, contents: impl AsRef<[u8]>) -> Result<(), Problem> {
        let path = self.0.join(file);
        fs::write(&path, contents).map_err(|error| unwritable(&path, &error))
    }
}

/// Of a folder of logs, only the logs go.
fn remove(path: &Path) -> std::io::Result<()> {
    if !path.is_dir() {
        return fs::remove_file(path);
    }
    let mut logs = fs::read_dir(path)?
        .flatten()
        .map(|entry| entry.path())
        .filter(|file| file.extension().is_some_and(|end| end == "mcap"));
    logs.try_for_each(fs::remove_file)
}

pub(crate) fn unwritable(path: &Path, error: &std::io::Error) -> Problem {
    Problem::new(path.display(), None, format!("cannot write here: {error}. Free some space, or choose another --out."))
}
