//! The user's own chart, drawn under the mission. It is for display only: no vehicle avoids what it shows.

mod shapes;
mod tiles;

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Serialize;
use shoal_files::readers;
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::problem::Problem;

#[derive(Default, Serialize, JsonSchema)]
pub struct Backdrop {
    shapes: Vec<shapes::Shape>,
    tiles: Option<tiles::Tiles>,
}

impl Backdrop {
    pub fn read(paths: &[PathBuf], origin: LatLon) -> Result<Self, Problem> {
        let mut backdrop = Self::default();
        for path in paths {
            if tiles::is_tiled(path) {
                let tiles = tiles::Tiles::open(path).map_err(|why| Problem::new(path.display(), None, why))?;
                if backdrop.tiles.replace(tiles).is_some() {
                    return Err(Problem::new(
                        path.display(),
                        None,
                        "only one MBTiles chart can be shown. Leave one out.",
                    ));
                }
                continue;
            }
            let shapes = shapes::read(&readers::read_text(path)?, origin);
            backdrop.shapes.extend(shapes.map_err(|(line, why)| Problem::new(path.display(), line, why))?);
        }
        Ok(backdrop)
    }

    /// A tile's media type and bytes.
    pub(super) fn tile(&self, zoom: u8, column: u32, row: u32) -> Option<(&'static str, Vec<u8>)> {
        self.tiles.as_ref()?.find(zoom, column, row)
    }
}
