//! Writes a command's output files without destroying anything.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use shoal_protocol::problem::Problem;

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Refuses, before any work, an output that would destroy something or cannot be written.
pub(crate) fn check(inputs: &[&PathBuf], outputs: &[&PathBuf], force: bool) -> Result<(), Problem> {
    let mut taken: Vec<PathBuf> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
    for path in outputs {
        let refuse = |message: &str| Err(Problem::new(path.display(), None, message));
        let (Ok(folder), Some(name)) = (folder_of(path).canonicalize(), path.file_name()) else {
            return refuse("its folder does not exist. Create it, or choose another place.");
        };
        let whole = path.canonicalize().unwrap_or_else(|_| folder.join(name));
        if path.is_dir() {
            return refuse("this is a folder. Name a file.");
        } else if taken.contains(&whole) {
            return refuse("this file is named twice, and would be overwritten. Choose another name for the output.");
        } else if !force && path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
            return refuse("this file already exists. Choose another name, or add --force to replace it.");
        }
        taken.push(whole);
    }
    Ok(())
}

pub(crate) fn unwritable(path: &Path, error: &io::Error) -> Problem {
    Problem::new(path.display(), None, format!("cannot write it: {error}. Choose another place."))
}

pub(crate) fn save(path: &Path, text: &str) -> Result<(), Problem> {
    stream(path, |out| out.write_all(text.as_bytes()).map_err(|error| unwritable(path, &error)))
}

/// Writes beside the file and then renames, so that a full disk or a failure of `write` leaves any old file whole.
pub(crate) fn stream<T>(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<T, Problem>) -> Result<T, Problem> {
    let failed = |error| unwritable(path, &error);
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        let result = write(&mut out)?;
        out.flush().map(|()| result).map_err(failed)
    };
    // A device, a pipe or a link is written through, not replaced.
    if path.symlink_metadata().is_ok_and(|file| !file.is_file()) {
        return fill(&File::create(path).map_err(failed)?);
    }
    let create = |draft: &Path| File::create_new(draft);
    let draft = tempfile::Builder::new().make_in(folder_of(path), create).map_err(failed)?;
    let result = fill(draft.as_file())?;
    draft.persist(path).map(|_| result).map_err(|failure| failed(failure.error))
}
