//! The samples in agents' logs, each placed on its vehicle's smoothed track, and the files that they are exported as.
//!
//! [`smoothed_samples`] reads the logs once and spools what it finds to temporary files, so memory stays level however
//! long they are. The [`Dataset`] that it returns can then be walked row by row, or written in a [`Format`].

mod columns;
mod csv;
mod dataset;
mod gathering;
mod geojson;
mod netcdf;
mod samples;
mod smoothing;
mod sources;
mod track;
mod units;

use std::io::{self, BufWriter, Write};
use std::path::Path;

pub use dataset::{Dataset, Row, Trajectory};
pub use gathering::smoothed_samples;
pub use track::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    GeoJson,
    NetCdf,
}

impl Format {
    /// By the file's extension.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "csv" => Some(Self::Csv),
            "geojson" => Some(Self::GeoJson),
            "nc" => Some(Self::NetCdf),
            _ => None,
        }
    }

    pub fn write(self, dataset: &Dataset, file: &mut dyn Write) -> io::Result<()> {
        let mut out = BufWriter::new(file);
        match self {
            Self::Csv => csv::write(dataset, &mut out),
            Self::GeoJson => geojson::write(dataset, &mut out),
            Self::NetCdf => netcdf::write(dataset, &mut out),
        }?;
        out.flush()
    }
}
