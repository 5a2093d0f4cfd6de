//! Teledyne PD0 files, and the current profile made from them.
#![no_main]

use std::io::Write;

use shoal_files::adcp::{Reader, Reference, Settings, profile};
use shoal_protocol::plane::Vec2;

/// Mends the checksums of ensembles that follow each other, so that what the fuzzer changes gets past them.
fn sealed(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let mut start = 0;
    while let Some(&[low, high]) = bytes.get(start + 2..start + 4) {
        let end = start + usize::from(u16::from_le_bytes([low, high]));
        if end + 2 > bytes.len() {
            break;
        }
        let sum = bytes[start..end].iter().fold(0_u16, |sum, &byte| sum.wrapping_add(byte.into()));
        bytes[end..end + 2].copy_from_slice(&sum.to_le_bytes());
        start = end + 2;
    }
    bytes
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    assert!(Reader::new(bytes).all(|piece| piece.is_ok()));
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&sealed(bytes)).unwrap();
    for reference in [Reference::BottomTrack, Reference::MeanCurrent(Vec2::zeros())] {
        if let Ok(profile) = profile(file.path(), &Settings { reference, ..Settings::default() }, &mut drop) {
            assert!(profile.layers.iter().all(|layer| layer.current.norm().is_finite()));
        }
    }
});
