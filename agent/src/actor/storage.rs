//! An agent's two stores on disk: its memory, and its vehicle driver's. It runs without either rather than not at all.

use std::io;
use std::path::{Path, PathBuf};

use shoal_io::store::{Found, Store};
use shoal_protocol::problem::Problem;

/// A store that may not have opened. It is tried again at each write.
pub(super) struct Storage {
    folder: PathBuf,
    name: &'static str,
    store: Option<Store>,
}

impl Storage {
    /// Returns with it what `read` makes of the stored snapshot. What the operator must hear of goes to `faults`.
    ///
    /// It waits while another agent holds the folder, since two must never drive one vehicle.
    pub(super) async fn open<T>(
        folder: &Path,
        name: &'static str,
        read: impl Fn(Vec<u8>) -> Result<T, String>,
        faults: &mut Vec<String>,
    ) -> (Self, Option<T>) {
        let mut storage = Self { folder: folder.to_path_buf(), name, store: None };
        let (store, found) = match Store::open_when_free(folder, name).await {
            Ok((store, found)) => (storage.store.insert(store), found),
            Err(Problem { file, message, .. }) => {
                faults.push(format!("starts without its memory in {file}: {message}"));
                return (storage, None);
            }
        };
        let snapshot = match found {
            Found::Nothing | Found::Torn(None) => return (storage, None),
            Found::Whole(snapshot) => Ok(snapshot),
            Found::Torn(Some(snapshot)) => {
                faults.push("its last memory is torn; it uses the one before".to_owned());
                Ok(snapshot)
            }
            Found::Unusable(why) => Err(why),
        };
        let recalled = snapshot.and_then(read).inspect_err(|why| {
            faults.push(match store.set_aside() {
                Ok(aside) => format!("starts without its memory, which is now in {}: {why}", aside.display()),
                Err(problem) => format!("starts without its memory ({why}), and cannot set it aside: {problem}"),
            });
        });
        (storage, recalled.ok())
    }

    pub(super) fn write(&mut self, snapshot: &[u8]) -> io::Result<()> {
        let store = match &mut self.store {
            Some(store) => store,
            None => {
                let (mut store, found) = Store::open(&self.folder, self.name).map_err(io::Error::other)?;
                // What could not be read at the start is kept, and not written over.
                if found != Found::Nothing {
                    store.set_aside().map_err(io::Error::other)?;
                }
                self.store.insert(store)
            }
        };
        store.write(snapshot)
    }
}
