//! Real camera and sonar pictures, against other codecs.

use std::path::PathBuf;

use super::{psnr_db, whole};
use crate::{decode, encode, read};

const CUTS: [usize; 4] = [256, 440, 1024, 4096];

/// Mean PSNR at each cut of JPEG 2000 without its headers, from the data's `baselines.csv`.
const JPEG_2000_DB: [(&str, [f64; 4]); 2] =
    [("camera", [31.09, 32.35, 34.52, 39.26]), ("sonar", [26.03, 26.85, 28.31, 32.07])];

#[test]
#[ignore = "reads the folder named by SHOAL_FIELD_DATA"]
fn one_stream_beats_jpeg_2000_wherever_it_is_cut() {
    let folder = PathBuf::from(std::env::var_os("SHOAL_FIELD_DATA").expect("SHOAL_FIELD_DATA")).join("pictures");
    for (kind, bars_db) in JPEG_2000_DB {
        let files = std::fs::read_dir(folder.join(kind)).unwrap();
        let pictures: Vec<_> = files.map(|file| read(&std::fs::read(file.unwrap().path()).unwrap()).unwrap()).collect();
        assert_eq!(pictures.len(), 12);
        let streams: Vec<_> = pictures.iter().map(|picture| encode(picture, None, 4096).unwrap()).collect();
        for (bytes, bar_db) in CUTS.into_iter().zip(bars_db) {
            let psnrs_db = pictures
                .iter()
                .zip(&streams)
                .map(|(picture, stream)| psnr_db(picture, &decode(&stream[..bytes]).unwrap().picture, whole(picture)));
            let mean_db = psnrs_db.sum::<f64>() / pictures.len() as f64;
            println!("{kind}, {bytes} B: {mean_db:.2} dB");
            assert!(mean_db >= bar_db, "{kind}, {bytes} B: {mean_db:.2} dB is below {bar_db}");
        }
    }
}
