//! The pictures that payloads have sent, kept so that the ship can ask for more of them, after a restart too.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use shoal_files::payload::{PictureFile, check_picture_bytes};
use shoal_picture::{Picture, Region};
use shoal_protocol::payload::{Content, PictureRequest};

/// A larger picture is shrunk to this. No acoustic link could send more detail, and it bounds the time to encode.
const MAX_SIDE: usize = 1024;
const MAX_FILE_BYTES: u64 = shoal_picture::MAX_FILE_BYTES as u64;
/// Holds the last number given. It outlasts the pictures, which may be pruned.
const COUNTER: &str = ".last";

pub(super) struct Album {
    folder: PathBuf,
    /// With this, only files under it are read: the programs may be on other computers.
    confined_to: Option<PathBuf>,
    /// Held while a picture is worked on, so that pictures never take more than one core.
    busy: Mutex<()>,
}

/// Reads a picture's file, and shrinks it and its region of interest if it is large.
pub fn open_picture(path: &Path, region: Option<[u32; 4]>) -> Result<(Picture, Option<Region>), String> {
    let mut bytes = Vec::new();
    // A pipe or a device would never end.
    match fs::metadata(path) {
        Ok(about) if about.is_file() && about.len() <= MAX_FILE_BYTES => {
            File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
        }
        Ok(_) => return Err(format!("{} is no file of up to {} MB.", path.display(), MAX_FILE_BYTES >> 20)),
        Err(error) => Err(error),
    }
    .map_err(|error| format!("{} cannot be read: {error}. Give its whole path.", path.display()))?;
    let original = shoal_picture::read(&bytes).map_err(|error| format!("{}: {error}", path.display()))?;
    let picture = original.shrunk_to(MAX_SIDE);
    let region = region.map(to_region);
    if region.is_some_and(|region| !region.is_within(original.width(), original.height())) {
        return Err(format!(
            "give a `region` that lies within the picture's {} by {} pixels.",
            original.width(),
            original.height()
        ));
    }
    let region = region.map(|region| region.rescaled(&original, &picture));
    Ok((picture, region))
}

fn to_region(pixels: [u32; 4]) -> Region {
    let [x, y, width, height] = pixels.map(|count| count as usize);
    Region { x, y, width, height }
}

impl Album {
    pub(super) fn new(folder: PathBuf, confined_to: Option<PathBuf>) -> Self {
        Self { folder, confined_to, busy: Mutex::new(()) }
    }

    /// Keeps a picture, and returns its number and the start of its stream.
    pub(super) fn add(&self, file: PictureFile) -> Result<(u32, Vec<u8>), String> {
        let _busy = self.busy.lock().unwrap_or_else(PoisonError::into_inner);
        let (picture, region) = open_picture(&self.allowed(file.path)?, file.region)?;
        let stream = shoal_picture::encode(&picture, region, file.bytes).map_err(|error| error.to_string())?;
        let counted = fs::read_to_string(self.folder.join(COUNTER)).ok().and_then(|text| text.parse().ok());
        let number = self.kept().map(|(number, ..)| number).chain(counted).max().unwrap_or(0).saturating_add(1);
        // The stream depends on the region, so that is kept in the file's name.
        let suffix = region.map(|it| format!("_{}_{}_{}_{}", it.x, it.y, it.width, it.height)).unwrap_or_default();
        let png = shoal_picture::to_png(&picture).map_err(|error| error.to_string())?;
        fs::create_dir_all(&self.folder)
            .and_then(|()| fs::write(self.folder.join(COUNTER), number.to_string()))
            .and_then(|()| fs::write(self.folder.join(format!("{number}{suffix}.png")), png))
            .map_err(|error| {
                format!("the picture cannot be kept in {}: {error}. Free some space.", self.folder.display())
            })?;
        Ok((number, stream))
    }

    fn allowed(&self, path: &str) -> Result<PathBuf, String> {
        let Some(folder) = &self.confined_to else { return Ok(path.into()) };
        let inside = folder
            .canonicalize()
            .ok()
            .and_then(|root| root.join(path).canonicalize().ok().filter(|it| it.starts_with(root)));
        inside.ok_or(format!(
            "the port is open to other computers, so it reads only pictures that are in {}.",
            folder.display()
        ))
    }

    fn kept(&self) -> impl Iterator<Item = (u32, Option<Region>, PathBuf)> {
        fs::read_dir(&self.folder).into_iter().flatten().flatten().filter_map(|entry| {
            let name = entry.file_name().into_string().ok()?;
            let numbers =
                name.strip_suffix(".png")?.split('_').map(|text| text.parse().ok()).collect::<Option<Vec<u32>>>()?;
            let (number, region) = numbers.split_first()?;
            Some((*number, region.try_into().ok().map(to_region), entry.path()))
        })
    }

    /// The stream is the same each time that it is made, so what the ship has can be worked out again.
    pub(super) fn answer(
        &self,
        PictureRequest { number, layer, bytes, region }: PictureRequest,
    ) -> Result<Content, String> {
        let _busy = self.busy.lock().unwrap_or_else(PoisonError::into_inner);
        let (_, interest, path) = self.kept().find(|(kept, ..)| *kept == number).ok_or("it is no longer aboard")?;
        let (bytes, sent, (picture, _)) =
            (check_picture_bytes(bytes as usize)?, layer.after_bytes as usize, open_picture(&path, None)?);
        let stream = |length| shoal_picture::encode(&picture, interest, length);
        let bytes = match layer.part {
            0 => stream(sent + bytes).map(|stream| stream.get(sent..).unwrap_or_default().to_vec()),
            _ => stream(sent)
                .and_then(|stream| shoal_picture::decode(&stream))
                .and_then(|known| shoal_picture::encode_part(&picture, &known.picture, to_region(region), bytes)),
        };
        Ok(Content::Refinement { number, layer, bytes: bytes.map_err(|error| error.to_string())? })
    }
}
