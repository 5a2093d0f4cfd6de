//! Writes a command's output files without destroying anything.

use std::fs::File;
use std::io::{self, Read};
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

/// Writes beside the file and then renames, so that a full disk leaves any old file whole.
pub(crate) fn save(path: &Path, text: &str) -> Result<(), Problem> {
    save_from(path, text.as_bytes())
}

/// As [`save`], for contents too large to hold in memory.
pub(crate) fn save_from(path: &Path, mut contents: impl Read) -> Result<(), Problem> {
    let mut write = || {
        // A device, a pipe or a link is written through, not replaced.
        if path.symlink_metadata().is_ok_and(|file| !file.is_file()) {
            return io::copy(&mut contents, &mut File::create(path)?).map(drop);
        }
        let create = |draft: &Path| File::create_new(draft);
        let mut draft = tempfile::Builder::new().make_in(folder_of(path), create)?;
        io::copy(&mut contents, draft.as_file_mut())?;
        draft.persist(path).map(drop).map_err(|failure| failure.error)
    };
    write()
        .map_err(|error| Problem::new(path.display(), None, format!("cannot write it: {error}. Choose another place.")))
}
