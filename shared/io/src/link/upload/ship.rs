//! The ship's end of an upload. A file is `NAME.part` until it has once been whole, and no other file is ever written over.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use shoal_protocol::binary;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};

use super::exchange::{Answer, Ask, BLOCK_BYTES, Digest, MAX_DIGESTS, MAX_FRAME_BYTES, digest_of};
use crate::link::frames;

/// A payload's files may lie so many folders deep.
pub(super) const MAX_DEPTH: usize = 8;
/// Uploads stop with this little room left, so that they never starve the journal and the ship's own log.
const RESERVE_BYTES: u64 = 256 << 20;

/// One vehicle's folder, and the file that it has open.
pub(super) struct Shelf {
    folder: PathBuf,
    /// With where it is, and where it belongs once it is whole.
    open: Option<(File, PathBuf, PathBuf)>,
}

/// Whether a name stays inside its folder, and is none of the ship's own hidden or partial files.
pub(super) fn is_plain(name: &str) -> bool {
    !name.is_empty()
        && !name.starts_with('.')
        && !name.ends_with(".part")
        && !name.contains(['/', '\0'])
        && name.len() <= 200
}

/// Serves one vehicle until its connection ends.
pub(in crate::link) async fn receive(
    uploads: &Path,
    vehicle: &str,
    up: &mut (impl AsyncRead + Unpin),
    down: &mut (impl AsyncWrite + Unpin),
) -> io::Result<()> {
    is_plain(vehicle).then_some(()).ok_or(io::ErrorKind::InvalidData)?;
    let mut shelf = Shelf::new(uploads.join(vehicle));
    loop {
        let ask: Ask = frames::read_value(up, MAX_FRAME_BYTES).await?;
        let answer;
        (answer, shelf) = tokio::task::spawn_blocking(move || (shelf.answer(ask), shelf)).await?;
        down.write_all(&frames::framed(&binary::encode(&answer))).await?;
    }
}

impl Shelf {
    pub(super) fn new(folder: PathBuf) -> Self {
        Self { folder, open: None }
    }

    pub(super) fn answer(&mut self, ask: Ask) -> Answer {
        self.carry_out(ask).map_err(|error| format!("{}: {error}", self.folder.display()))
    }

    fn carry_out(&mut self, ask: Ask) -> io::Result<Vec<Digest>> {
        let invalid = |why: &str| io::Error::new(io::ErrorKind::InvalidInput, why);
        match (ask, &mut self.open) {
            (Ask::Open { path, birth }, open) => {
                *open = None;
                let is_valid = (1..=MAX_DEPTH + 2).contains(&path.len()) && path.iter().all(|name| is_plain(name));
                is_valid.then_some(()).ok_or(invalid("that is no name for a file"))?;
                *open = Some(open_copy(self.folder.join(path.join("/")), birth)?);
            }
            (_, None) => return Err(invalid("no file is open")),
            (Ask::Digests { from_block }, Some((file, ..))) => {
                let mut bytes = Vec::new();
                file.seek(SeekFrom::Start(from_block.saturating_mul(BLOCK_BYTES)))?;
                file.take(MAX_DIGESTS * BLOCK_BYTES).read_to_end(&mut bytes)?;
                return Ok(bytes.chunks(BLOCK_BYTES as usize).map(digest_of).collect());
            }
            (Ask::Write { offset, bytes }, Some((file, ..))) => {
                (offset <= file.metadata()?.len()).then_some(()).ok_or(invalid("a write would leave a hole"))?;
                let disk = rustix::fs::fstatvfs(&*file)?;
                (disk.f_bavail.saturating_mul(disk.f_frsize) > RESERVE_BYTES)
                    .then_some(())
                    .ok_or(io::ErrorKind::StorageFull)?;
                file.write_all_at(&bytes, offset)?;
            }
            (Ask::Close { length }, Some((file, at, whole))) => {
                (length <= file.metadata()?.len()).then_some(()).ok_or(invalid("the copy is not whole"))?;
                file.set_len(length)?;
                file.sync_all()?;
                fs::rename(&at, &whole)?;
                at.clone_from(whole);
                File::open(whole.parent().unwrap_or(whole))?.sync_all()?;
            }
        }
        Ok(Vec::new())
    }
}

/// Opens the ship's copy. The copy of an earlier file of the same name moves to `earlier/`, under the first number that is free.
fn open_copy(whole: PathBuf, birth: u128) -> io::Result<(File, PathBuf, PathBuf)> {
    let (folder, name) = whole.parent().zip(whole.file_name()).ok_or(io::ErrorKind::InvalidInput)?;
    let (part, mark) =
        (folder.join(format!("{}.part", name.display())), folder.join(format!(".{}.birth", name.display())));
    fs::create_dir_all(folder)?;
    if fs::read_to_string(&mark).ok() != Some(birth.to_string()) {
        for old in [&whole, &part].into_iter().filter(|old| old.exists()) {
            let aside = |number: u32| folder.join(format!("earlier/{number}")).join(old.file_name().unwrap_or(name));
            let aside = (1..).map(aside).find(|aside| !aside.exists()).unwrap_or_default();
            fs::create_dir_all(aside.parent().unwrap_or(folder))?;
            fs::rename(old, aside)?;
        }
        fs::write(&mark, birth.to_string())?;
    }
    let at = if whole.exists() { whole.clone() } else { part };
    Ok((OpenOptions::new().read(true).write(true).create(true).truncate(false).open(&at)?, at, whole))
}

/// Carries out whichever of these frames are asks, in a folder of the caller's.
#[cfg(fuzzing)]
pub fn fuzz(folder: &Path, frames: &[&[u8]]) {
    let mut shelf = Shelf::new(folder.to_path_buf());
    frames.iter().filter_map(|frame| binary::decode(frame).ok()).for_each(|ask| drop(shelf.answer(ask)));
}
