//! Streams that are damaged, forged, or not streams at all.

use proptest::prelude::*;

use super::{scene, seeded};
use crate::framing::fuzz_streams;
use crate::{Error, MIN_STREAM_BYTES, decode, decode_part, encode, to_png};

#[test]
fn a_wrong_byte_leaves_the_picture_as_it_was_at_the_check_before() {
    let stream = encode(&scene(48, 40), None, 768).unwrap();
    let block_starts = [5, 32, 64, 128, 192, 256, 320, 384, 448, 512, 640];
    for at in 0..stream.len() {
        let mut damaged = stream.clone();
        damaged[at] ^= (at * 37 % 255 + 1) as u8;
        let Some(&start) = block_starts.iter().rfind(|&&start| start <= at) else {
            assert_eq!(decode(&damaged), Err(Error::NotAStream));
            continue;
        };
        let decoded = decode(&damaged).unwrap();
        assert_eq!(decoded.damaged_from, Some(start));
        assert_eq!(decoded.picture, decode(&stream[..start]).unwrap().picture);
    }
}

#[test]
fn a_missing_run_of_bytes_is_damage() {
    let mut stream = encode(&scene(48, 40), None, 768).unwrap();
    stream.drain(128..192);
    assert_eq!(decode(&stream).unwrap().damaged_from, Some(128));
}

#[test]
fn a_cut_stream_says_how_much_of_it_was_checked() {
    let decoded = decode(&encode(&scene(48, 40), None, 440).unwrap()).unwrap();
    assert_eq!((decoded.checked_bytes, decoded.damaged_from, decoded.is_complete), (384, None, false));
}

#[test]
fn other_files_and_scraps_of_a_header_are_told_apart() {
    assert_eq!(decode(&to_png(&scene(8, 8)).unwrap()), Err(Error::NotAStream));
    assert_eq!(decode(b"hi"), Err(Error::NotAStream));
    let stream = encode(&scene(8, 8), None, 100).unwrap();
    for bytes in 0..MIN_STREAM_BYTES {
        assert_eq!(decode(&stream[..bytes]), Err(Error::CutInHeader { bytes, min: MIN_STREAM_BYTES }));
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    /// Runs of 0x00 and 0xff make the decoder read all ones or all zeros, and so the most extreme coefficients.
    #[test]
    fn any_bytes_under_good_checks_are_refused_or_decode_at_full_size(
        width in 1..70_usize,
        height in 1..70_usize,
        runs in prop::collection::vec((prop_oneof![Just(0), Just(0xff), any::<u8>()], prop_oneof![1..3_usize, 1..400_usize]), 0..30),
    ) {
        let payload: Vec<u8> = runs.into_iter().flat_map(|(byte, count)| vec![byte; count]).collect();
        for stream in fuzz_streams(width, height, &payload) {
            for decoded in [decode(&stream), decode_part(&scene(width, height), &stream)].into_iter().flatten() {
                prop_assert_eq!((decoded.picture.width(), decoded.picture.height()), (width, height));
            }
        }
    }
}
