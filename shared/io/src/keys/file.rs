//! Key files on disk: TOML with a format number, private to their owner, and never left half written.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use shoal_protocol::acoustic::FleetKey;
use shoal_protocol::problem::Problem;

pub(super) const FORMAT: u32 = 1;
/// The largest key file that is read. An authority that has issued 5,000 certificates takes half of this.
const MAX_BYTES: u64 = 1 << 20;

pub(super) fn problem(path: &Path, message: impl Into<String>) -> Problem {
    Problem::new(path.display(), None, message)
}

pub(super) fn damaged(path: &Path, part: &str) -> Problem {
    problem(path, format!("its `{part}` is damaged. Copy the file again from where `shoal keys` made it."))
}

pub(super) fn unwritable(path: &Path, error: &io::Error) -> Problem {
    match error.kind() {
        io::ErrorKind::AlreadyExists => {
            problem(path, "it exists already, and keys are never overwritten. Move it away.")
        }
        _ => problem(path, format!("cannot write here: {error}. Free some space, or choose another folder.")),
    }
}

/// No error quotes the file, since it holds secrets.
pub(super) fn read<T: DeserializeOwned>(path: &Path) -> Result<T, Problem> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u32,
    }
    let unreadable = |error: io::Error| problem(path, format!("cannot be read: {error}. `shoal keys new` makes keys."));
    let about = fs::metadata(path).map_err(unreadable)?;
    if !about.is_file() || about.len() > MAX_BYTES {
        return Err(problem(path, "this is not a key file. Give one of the files that `shoal keys` made."));
    }
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)).map_err(unreadable)?;
    let foreign = || problem(path, "this is not the key file that is needed here, or it is damaged. Copy it again.");
    let text = String::from_utf8(bytes).map_err(|_| foreign())?;
    let Versioned { format } = toml::from_str(&text).map_err(|_| foreign())?;
    if format != FORMAT {
        return Err(problem(
            path,
            format!("it is in format {format}, and this release reads {FORMAT}. Upgrade shoal."),
        ));
    }
    let held = toml::from_str(&text).map_err(|_| foreign())?;
    if about.permissions().mode() & 0o077 != 0 {
        return Err(problem(path, format!("other users can get at it. Run: chmod 600 {}", path.display())));
    }
    Ok(held)
}

/// Fails if the file exists.
pub(super) fn create(path: &Path, what: &str, held: &impl Serialize) -> Result<(), Problem> {
    let text = toml::to_string(held).map_err(|error| problem(path, error.to_string()))?;
    let failed = |error| unwritable(path, &error);
    let mut file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path).map_err(failed)?;
    file.write_all(format!("# Secret: {what}\n{text}").as_bytes()).and_then(|()| file.sync_all()).map_err(|error| {
        let _ = fs::remove_file(path);
        failed(error)
    })
}

/// Replaces the file atomically: a failure leaves either the old contents or the new.
pub(super) fn replace(path: &Path, what: &str, held: &impl Serialize) -> Result<(), Problem> {
    let draft = path.with_extension(format!("draft-{}", uuid::Uuid::new_v4().simple()));
    create(&draft, what, held)?;
    fs::rename(&draft, path).map_err(|error| unwritable(path, &error))
}

pub(super) fn key_from(text: &str) -> Option<FleetKey> {
    hex::decode(text).ok()?.try_into().ok().map(FleetKey)
}
