//! Tests of the whole codec, and the pictures that they share.

mod damage;
mod field;
mod files;
mod streams;

use proptest::test_runner::{Config, RngSeed};

use crate::{Picture, Region};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A slope with a bright disc, a dark track, streaks and speckle. The frozen samples were made from it.
fn scene(width: usize, height: usize) -> Picture {
    let pixel = |at: usize| {
        let (x, y) = (at % width, at / width);
        let in_disc = x.abs_diff(width / 3).pow(2) + y.abs_diff(height / 2).pow(2) < (height / 4).pow(2);
        let on_track = x.abs_diff(3 * width / 4) < 2;
        let speckle = crc32fast::hash(&(at as u32).wrapping_pow(3).to_le_bytes()) as usize % 24;
        let ground = if on_track { 0 } else { 40 + 60 * x / width + 20 * (y % 5 / 4) };
        (ground + speckle + 110 * usize::from(in_disc)) as u8
    };
    Picture::new(width, height, (0..width * height).map(pixel).collect()).unwrap()
}

fn whole(picture: &Picture) -> Region {
    Region { x: 0, y: 0, width: picture.width(), height: picture.height() }
}

fn psnr_db(original: &Picture, decoded: &Picture, region: Region) -> f64 {
    let errors = original.crop(region).into_iter().zip(decoded.crop(region)).map(|(a, b)| f64::from(a.abs_diff(b)));
    let mean_square = errors.map(|error| error * error).sum::<f64>() / (region.width * region.height) as f64;
    10.0 * (255.0 * 255.0 / mean_square).log10()
}
