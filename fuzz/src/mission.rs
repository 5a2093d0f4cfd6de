//! Mission files.
#![no_main]

use shoal_shared::mission::Mission;
use shoal_shared::mission::source::Source;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(mission) = Mission::read(&Source::from_text("fuzz.toml", text)) {
        let _ = shoal_coordinator::estimate(&mission);
    }
});
