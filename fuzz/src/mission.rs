//! Mission files.
#![no_main]

use shoal_files::source::Source;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(mission) = shoal_files::mission::read(&Source::from_text("fuzz.toml", text)) {
        let _ = shoal_coordinator::estimate(&mission);
    }
});
