//! A journal or a memory: as a file, and as the snapshot under a good checksum.
#![no_main]

use shoal_agent::Agent;
use shoal_coordinator::Coordinator;
use shoal_fuzz::{KEY, identity};
use shoal_io::store::Store;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("journal.0"), bytes).unwrap();
    let _ = Store::open(folder.path(), "journal");
    let _ = Coordinator::resume(bytes, &KEY);
    let _ = Agent::resume(identity(), KEY, bytes);
});
