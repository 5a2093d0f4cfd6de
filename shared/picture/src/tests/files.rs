//! Users' picture files.

use png::{BitDepth, ColorType};
use proptest::prelude::*;

use super::{scene, seeded};
use crate::{Error, MAX_FILE_BYTES, read, to_png};

/// Each is 32 by 16, pure red on the left and pure green on the right, as saved by Pillow.
const JPEGS: [&[u8]; 3] = [
    include_bytes!("samples/baseline.jpg"),
    include_bytes!("samples/progressive.jpg"),
    include_bytes!("samples/cmyk.jpg"),
];
/// 0.299 and 0.587 of 255.
const RED_AND_GREEN: [u8; 2] = [76, 150];

/// A PNG of two pixels side by side.
fn png_file(colour: ColorType, depth: BitDepth, samples: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 2, 1);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    if colour == ColorType::Indexed {
        encoder.set_palette(&[255, 0, 0, 0, 255, 0][..]);
    }
    encoder.write_header().unwrap().write_image_data(samples).unwrap();
    file
}

#[test]
fn a_written_png_reads_back() {
    assert_eq!(read(&to_png(&scene(33, 17)).unwrap()), Ok(scene(33, 17)));
}

#[test]
fn every_kind_of_png_becomes_grey() {
    for (colour, depth, samples, grey) in [
        (ColorType::Grayscale, BitDepth::One, &[0b0100_0000][..], [0, 255]),
        (ColorType::Grayscale, BitDepth::Sixteen, &[0x12, 0x12, 0xff, 0xff], [0x12, 255]),
        (ColorType::GrayscaleAlpha, BitDepth::Eight, &[200, 0, 200, 51], [0, 40]),
        (ColorType::Indexed, BitDepth::Four, &[0x01], RED_AND_GREEN),
        (ColorType::Rgb, BitDepth::Eight, &[255, 0, 0, 0, 255, 0], RED_AND_GREEN),
        (ColorType::Rgba, BitDepth::Eight, &[0, 0, 255, 255, 255, 255, 255, 0], [29, 0]),
    ] {
        assert_eq!(read(&png_file(colour, depth, samples)).unwrap().pixels(), grey, "{colour:?}");
    }
}

#[test]
fn every_kind_of_jpeg_becomes_grey() {
    for file in JPEGS {
        let picture = read(file).unwrap();
        assert_eq!((picture.width(), picture.height()), (32, 16));
        assert!([0, 31].iter().zip(RED_AND_GREEN).all(|(&x, grey)| picture.pixels()[x].abs_diff(grey) <= 2));
    }
}

#[test]
fn pgm_is_scaled_by_its_white_level() {
    assert_eq!(read(b"P2 # a comment\n3 1\n15\n0 5\n15").unwrap().pixels(), [0, 85, 255]);
    assert_eq!(read(b"P5 2 1 255\n\n#").unwrap().pixels(), b"\n#");
    assert_eq!(read(b"P5 2 1 1000\n\x00\xc8\x03\xe8").unwrap().pixels(), [51, 255]);
}

#[test]
fn cut_files_are_refused() {
    let (png, jpeg) = (to_png(&scene(33, 17)).unwrap(), JPEGS[0]);
    for file in [&png[..png.len() / 2], &jpeg[..jpeg.len() - 12], b"P5 2 2 255\nabc", b"P2 1 1", b"P2 0 1 9 1"] {
        assert!(matches!(read(file), Err(Error::Unreadable { .. })), "{file:?}");
    }
    assert_eq!(read(b""), Err(Error::UnknownFormat));
}

#[test]
fn sizes_beyond_the_limits_are_refused_from_the_header() {
    let mut png = Vec::new();
    png::Encoder::new(&mut png, 10_000, 10_000).write_header().unwrap();
    // The frame's marker is followed by its length, precision, height and width.
    let mut jpeg = JPEGS[0].to_vec();
    let frame = jpeg.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
    jpeg[frame + 5..frame + 9].fill(0xf0);
    for file in [&png[..], &jpeg, b"P5 99999999999 99999999999 255\n"] {
        assert!(matches!(read(file), Err(Error::TooLarge { .. })), "{:?}", read(file));
    }
    assert_eq!(read(&vec![0; MAX_FILE_BYTES + 1]), Err(Error::FileTooLarge { max: MAX_FILE_BYTES }));
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_damaged_file_is_refused_or_gives_a_picture(
        kind in 0..6_usize,
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        let mut file = match kind {
            3 => to_png(&scene(9, 7)).unwrap(),
            4 => b"P2 #\n2 2 300 1 2 3 4".to_vec(),
            5 => b"P5 2 2 255\nabcd".to_vec(),
            _ => JPEGS[kind].to_vec(),
        };
        for (at, byte) in changes {
            *at.get_mut(&mut file) = byte;
        }
        if let Ok(picture) = read(&file) {
            prop_assert_eq!(picture.pixels().len(), picture.width() * picture.height());
        }
    }
}
