//! Reads the raster tiles of an MBTiles chart.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rusqlite::{Connection, OpenFlags, OptionalExtension};
use schemars::JsonSchema;
use serde::Serialize;

/// At this zoom level a tile is a few metres across.
const MAX_ZOOM: u8 = 24;
const SQLITE: &[u8] = b"SQLite format 3\0";

#[derive(Serialize, JsonSchema)]
pub(super) struct Tiles {
    /// The zoom levels that have any tile, in ascending order.
    zooms: Vec<u8>,
    #[serde(skip)]
    file: Mutex<Connection>,
}

pub(super) fn is_tiled(path: &Path) -> bool {
    let mut start = [0; SQLITE.len()];
    let read = |mut file| std::io::Read::read_exact(&mut file, &mut start);
    path.is_file() && std::fs::File::open(path).and_then(read).is_ok() && start == SQLITE
}

fn media_type(tile: &[u8]) -> Option<&'static str> {
    let kinds: [(&[u8], _); 3] = [(b"\x89PNG", "image/png"), (b"\xff\xd8", "image/jpeg"), (b"RIFF", "image/webp")];
    kinds.into_iter().find(|(magic, _)| tile.starts_with(magic)).map(|(_, kind)| kind)
}

impl Tiles {
    pub(super) fn open(path: &Path) -> Result<Self, String> {
        let unreadable = |error: rusqlite::Error| format!("this cannot be read as MBTiles: {error}. Export it again.");
        let file = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(unreadable)?;
        let mut zooms = Vec::new();
        for zoom in 0..=MAX_ZOOM {
            let any = "SELECT tile_data FROM tiles WHERE zoom_level = ?1 LIMIT 1";
            match file.query_row(any, [zoom], |row| row.get::<_, Vec<u8>>(0)).optional().map_err(unreadable)? {
                Some(tile) if media_type(&tile).is_some() => zooms.push(zoom),
                Some(_) => return Err("its tiles are not pictures. Export it as PNG, JPEG or WebP tiles.".to_owned()),
                None => {}
            }
        }
        if zooms.is_empty() {
            return Err("there are no tiles in it. Export it again.".to_owned());
        }
        Ok(Self { zooms, file: Mutex::new(file) })
    }

    /// A tile's media type and bytes. `row` counts from the north, as on the web; the file counts from the south.
    pub(super) fn find(&self, zoom: u8, column: u32, row: u32) -> Option<(&'static str, Vec<u8>)> {
        let row = (1u32.checked_shl(zoom.into())? - 1).checked_sub(row)?;
        let one = "SELECT tile_data FROM tiles WHERE zoom_level = ?1 AND tile_column = ?2 AND tile_row = ?3";
        let file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let tile: Vec<u8> = file.query_row(one, (zoom, column, row), |row| row.get(0)).ok()?;
        Some((media_type(&tile)?, tile))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart_of(tile: &[u8]) -> (tempfile::TempDir, Result<Tiles, String>) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("chart");
        let file = Connection::open(&path).unwrap();
        file.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)", []).unwrap();
        file.execute("INSERT INTO tiles VALUES (11, 327, 1256, ?1)", [tile]).unwrap();
        assert!(is_tiled(&path));
        (folder, Tiles::open(&path))
    }

    #[test]
    fn rows_are_turned_over_as_the_format_counts_them_from_the_south() {
        let (_folder, tiles) = chart_of(b"\x89PNG");
        let tiles = tiles.unwrap();
        // 2¹¹ - 1 - 791 = 1256.
        assert_eq!(tiles.find(11, 327, 791), Some(("image/png", b"\x89PNG".to_vec())));
        assert_eq!([tiles.find(11, 327, 1256), tiles.find(11, 327, 5000), tiles.find(200, 0, 0)], [None, None, None]);
    }

    #[test]
    fn vector_tiles_are_refused_with_the_remedy() {
        assert!(chart_of(b"\x1f\x8b").1.is_err_and(|why| why.contains("PNG")));
    }
}
