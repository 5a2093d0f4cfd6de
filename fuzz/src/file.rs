//! Users' charts and casts, key files and logs.
#![no_main]

use std::io::Write;

use shoal_shared::{files, keys, log};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let _ = files::read(file.path());
    let _ = keys::Credentials::of_vehicle(file.path());
    let _ = log::Reader::open(file.path()).map(Iterator::count);
});
