//! Users' charts and casts, key files and logs.
#![no_main]

use std::io::Write;

use shoal_files::{export, log, readers};
use shoal_io::keys;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let _ = readers::read(file.path());
    let _ = shoal_files::inspection::inspect(file.path(), None, None);
    let _ = keys::Credentials::of_vehicle(file.path());
    let _ = log::Reader::open(file.path()).map(Iterator::count);
    if let Ok(dataset) = export::smoothed_samples(&[file.path().to_path_buf()], &std::env::temp_dir()) {
        for format in [export::Format::Csv, export::Format::GeoJson, export::Format::NetCdf] {
            format.write(&dataset, &mut std::io::sink()).unwrap();
        }
    }
});
