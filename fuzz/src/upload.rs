//! What a vehicle may ask of the ship's end of an upload.
#![no_main]

libfuzzer_sys::fuzz_target!(|frames: Vec<&[u8]>| {
    let folder = tempfile::tempdir().unwrap();
    shoal_io::link::upload::fuzz(&folder.path().join("x1"), &frames);
    assert!(std::fs::read_dir(folder.path()).unwrap().all(|entry| entry.unwrap().file_name() == "x1"));
});
