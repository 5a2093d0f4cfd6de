//! Picture streams and their parts, and users' PNG, JPEG and PGM files.
#![no_main]

use shoal_picture::Picture;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = shoal_picture::read(bytes);
    let _ = shoal_picture::decode(bytes);

    // The checks turn most inputs away, so the bytes are also put behind a good header, with good checks.
    let &[width, height, ref payload @ ..] = bytes else { return };
    let (width, height) = (usize::from(width % 64) + 1, usize::from(height % 64) + 1);
    let known = Picture::new(width, height, vec![90; width * height]).unwrap();
    for stream in shoal_picture::fuzz_streams(width, height, payload) {
        let _ = shoal_picture::decode(&stream);
        let _ = shoal_picture::decode_part(&known, &stream);
    }
});
