//! Sound streams: prefixes, regions, parts and the frozen samples.

use proptest::prelude::*;

use super::{psnr_db, scene, seeded, whole};
use crate::{Error, MIN_STREAM_BYTES, Picture, Region, decode, decode_part, encode, encode_part};

const DISC: Region = Region { x: 24, y: 30, width: 40, height: 36 };

/// Any small picture, of noise or of black and white alone, and a region within it.
fn picture_and_region() -> impl Strategy<Value = (Picture, Region)> {
    (1..48_usize, 1..48_usize).prop_flat_map(|(width, height)| {
        let stark = prop::collection::vec(prop_oneof![Just(0), Just(255)], width * height);
        let pixels = prop_oneof![prop::collection::vec(any::<u8>(), width * height), stark];
        let region = (0..width, 0..height).prop_flat_map(move |(x, y)| {
            (1..=width - x, 1..=height - y).prop_map(move |(width, height)| Region { x, y, width, height })
        });
        (pixels.prop_map(move |pixels| Picture::new(width, height, pixels).unwrap()), region)
    })
}

fn largest_error(a: &[u8], b: &[u8]) -> u8 {
    a.iter().zip(b).map(|(a, b)| a.abs_diff(*b)).max().unwrap()
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_short_stream_is_a_prefix_of_the_whole_which_is_all_but_exact(
        (picture, region) in picture_and_region(), has_region: bool, cut in MIN_STREAM_BYTES..600,
    ) {
        let region = has_region.then_some(region);
        let (short, all) = (encode(&picture, region, cut).unwrap(), encode(&picture, region, usize::MAX).unwrap());
        prop_assert_eq!(&short, &all[..cut.min(all.len())]);
        prop_assert_eq!(whole(&decode(&short).unwrap().picture), whole(&picture));
        let decoded = decode(&all).unwrap();
        prop_assert!(decoded.is_complete && largest_error(decoded.picture.pixels(), picture.pixels()) <= 1);
        prop_assert_eq!((decoded.region, decoded.checked_bytes, decoded.damaged_from), (region, all.len(), None));
    }

    #[test]
    fn a_part_is_embedded_too_and_changes_only_its_rectangle(
        (picture, region) in picture_and_region(), known_bytes in MIN_STREAM_BYTES..200, cut in MIN_STREAM_BYTES..200,
    ) {
        let known = decode(&encode(&picture, None, known_bytes).unwrap()).unwrap().picture;
        let [short, all] = [cut, usize::MAX].map(|bytes| encode_part(&picture, &known, region, bytes).unwrap());
        prop_assert_eq!(&short, &all[..cut.min(all.len())]);
        prop_assert!(decode_part(&known, &short).is_ok());
        let mut decoded = decode_part(&known, &all).unwrap();
        prop_assert!(decoded.is_complete && largest_error(&decoded.picture.crop(region), &picture.crop(region)) <= 1);
        decoded.picture.paste(region, &known.crop(region));
        prop_assert_eq!(decoded.picture, known);
    }
}

#[test]
fn every_prefix_decodes_and_each_doubling_sharpens() {
    let picture = scene(64, 48);
    let stream = encode(&picture, None, 1024).unwrap();
    let psnr_at = |bytes| {
        let decoded = decode(&stream[..bytes]).unwrap();
        assert!(!decoded.is_complete && decoded.damaged_from.is_none());
        psnr_db(&picture, &decoded.picture, whole(&picture))
    };
    let psnrs: Vec<f64> = (MIN_STREAM_BYTES..=stream.len()).map(psnr_at).collect();
    assert!((16..=512).all(|bytes| psnrs[2 * bytes - MIN_STREAM_BYTES] > psnrs[bytes - MIN_STREAM_BYTES]));
}

#[test]
fn a_flat_picture_ends_with_its_first_block() {
    let picture = Picture::new(320, 240, vec![37; 320 * 240]).unwrap();
    let stream = encode(&picture, None, 4096).unwrap();
    assert_eq!((stream.len(), decode(&stream).unwrap().picture), (32, picture));
}

#[test]
fn the_longest_sides_and_the_starkest_contrast_survive() {
    for (width, height) in [(2048, 1), (1, 2048), (2048, 40), (3, 2048)] {
        let pixels = (0..width * height).map(|at| if at < width * height / 2 { 0 } else { 255 }).collect();
        let picture = Picture::new(width, height, pixels).unwrap();
        let decoded = decode(&encode(&picture, Some(whole(&picture)), usize::MAX).unwrap()).unwrap();
        assert!(largest_error(decoded.picture.pixels(), picture.pixels()) <= 1, "{width} by {height}");
    }
}

#[test]
fn a_region_of_interest_sharpens_first() {
    let picture = scene(128, 96);
    let [plain, boosted] = [None, Some(DISC)].map(|region| decode(&encode(&picture, region, 1024).unwrap()).unwrap());
    assert!(psnr_db(&picture, &boosted.picture, DISC) > psnr_db(&picture, &plain.picture, DISC) + 3.0);
}

#[test]
fn a_part_does_more_for_its_rectangle_than_as_many_more_bytes_of_the_whole() {
    let picture = scene(128, 96);
    let [known, longer] = [256, 696].map(|bytes| decode(&encode(&picture, None, bytes).unwrap()).unwrap().picture);
    let refined = decode_part(&known, &encode_part(&picture, &known, DISC, 440).unwrap()).unwrap();
    assert_eq!(refined.region, Some(DISC));
    assert!(psnr_db(&picture, &refined.picture, DISC) > psnr_db(&picture, &longer, DISC) + 3.0);
}

#[test]
fn a_part_is_refused_alone_or_with_another_picture() {
    let picture = scene(128, 96);
    let stream = encode(&picture, None, 440).unwrap();
    let [known, other] = [256, 440].map(|bytes| decode(&stream[..bytes]).unwrap().picture);
    let part = encode_part(&picture, &known, DISC, 100).unwrap();
    assert_eq!(decode(&part), Err(Error::IsAPart));
    assert_eq!(decode_part(&known, &stream), Err(Error::NotAPart));
    assert_eq!(decode_part(&other, &part), Err(Error::WrongKnownPicture));
    assert_eq!(decode_part(&scene(96, 128), &part), Err(Error::WrongKnownPicture));
    assert_eq!(encode_part(&picture, &scene(96, 128), DISC, 100), Err(Error::WrongKnownPicture));
}

#[test]
fn requests_beyond_the_limits_are_refused() {
    let picture = scene(40, 30);
    assert_eq!(encode(&picture, None, 4), Err(Error::Budget { bytes: 4, min: 5 }));
    for (x, width) in [(39, 2), (40, 1), (0, 0), (1, usize::MAX)] {
        let refusal = encode(&picture, Some(Region { x, y: 0, width, height: 1 }), 100);
        assert_eq!(refusal, Err(Error::RegionOutside { width: 40, height: 30 }));
    }
    for (width, height) in [(2049, 1), (2048, 1025)] {
        let large = Picture::new(width, height, vec![0; width * height]).unwrap();
        assert!(matches!(encode(&large, None, 100), Err(Error::TooLarge { .. })));
    }
}

/// Never regenerate these files. A change that fails this test needs a new version, and new samples beside them.
#[test]
fn the_samples_of_version_1_still_decode_to_the_same_pixels() {
    let first = decode(include_bytes!("samples/version1.stream")).unwrap();
    let refined = decode_part(&first.picture, include_bytes!("samples/version1.part")).unwrap();
    assert_eq!(refined.picture, crate::read(include_bytes!("samples/version1.png")).unwrap());
    assert_eq!(first.region, Some(Region { x: 50, y: 10, width: 20, height: 16 }));
    assert!(psnr_db(&scene(81, 60), &refined.picture, whole(&refined.picture)) > 28.0);
}
