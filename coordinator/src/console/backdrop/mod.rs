//! The user's own chart, drawn under the mission. It is for the eye alone: no vehicle keeps clear of what is in it.

mod shapes;

use std::path::PathBuf;

use serde::Serialize;
use shoal_shared::files;
use shoal_shared::geodesy::LatLon;
use shoal_shared::problem::Problem;

#[derive(Default, Serialize)]
pub struct Backdrop {
    shapes: Vec<shapes::Shape>,
}

impl Backdrop {
    pub fn read(paths: &[PathBuf], origin: LatLon) -> Result<Self, Problem> {
        let mut backdrop = Self::default();
        for path in paths {
            let shapes = shapes::read(&files::read_text(path)?, origin);
            backdrop.shapes.extend(shapes.map_err(|(line, why)| Problem::new(path.display(), line, why))?);
        }
        Ok(backdrop)
    }
}
