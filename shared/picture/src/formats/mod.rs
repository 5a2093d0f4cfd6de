//! Reads users' PNG, JPEG and PGM files as grey pictures, and writes PNG.

mod pgm;

use std::fmt::Display;
use std::io::Cursor;

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::error::Error;
use crate::picture::Picture;

/// The largest file that `read` accepts.
pub const MAX_FILE_BYTES: usize = 64 << 20;
/// Room for a 33-megapixel photograph. A small file can claim any size, so this is checked before memory is taken.
const MAX_FILE_PIXELS: usize = 1 << 25;
const MAX_FILE_SIDE: usize = 1 << 14;

/// The shares of red, green and blue in grey, in thousandths (ITU-R BT.601, as in JPEG).
const LUMA_SHARES: [u32; 3] = [299, 587, 114];

/// Reads a file's bytes, telling its format from how it begins. Colour becomes grey, and transparency black.
pub fn read(file: &[u8]) -> Result<Picture, Error> {
    match file {
        _ if file.len() > MAX_FILE_BYTES => Err(Error::FileTooLarge { max: MAX_FILE_BYTES }),
        [0x89, b'P', b'N', b'G', ..] => read_png(file),
        [0xff, 0xd8, ..] => read_jpeg(file),
        [b'P', b'2' | b'5', ..] => {
            let header = pgm::Header::read(file)?;
            check_size(header.width, header.height)?;
            Picture::new(header.width, header.height, header.pixels()?)
        }
        _ => Err(Error::UnknownFormat),
    }
}

/// The bytes of an 8-bit grey PNG file.
pub fn to_png(picture: &Picture) -> Result<Vec<u8>, Error> {
    let side = |pixels: usize| u32::try_from(pixels).map_err(|error| Error::Unwritable(error.to_string()));
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, side(picture.width())?, side(picture.height())?);
    encoder.set_color(png::ColorType::Grayscale);
    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(picture.pixels())?;
        writer.finish()
    });
    written.map_err(|error| Error::Unwritable(error.to_string()))?;
    Ok(file)
}

fn read_png(file: &[u8]) -> Result<Picture, Error> {
    let problem = |error| unreadable("PNG", error);
    let mut decoder = png::Decoder::new(Cursor::new(file));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let (width, height) = decoder.read_header_info().map_err(problem)?.size();
    check_size(width as usize, height as usize)?;
    let mut reader = decoder.read_info().map_err(problem)?;
    let mut samples = vec![0; reader.output_buffer_size().unwrap_or_default()];
    let frame = reader.next_frame(&mut samples).map_err(problem)?;
    samples.truncate(frame.buffer_size());
    Picture::new(frame.width as usize, frame.height as usize, to_grey(&samples, frame.color_type.samples()))
}

fn read_jpeg(file: &[u8]) -> Result<Picture, Error> {
    let problem = |error| unreadable("JPEG", error);
    // Without strict mode, the missing part of a cut file would pass as flat grey.
    let options = DecoderOptions::default().set_strict_mode(true).set_max_width(usize::MAX).set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(file), options);
    decoder.decode_headers().map_err(problem)?;
    let (width, height) = decoder.dimensions().unwrap_or_default();
    check_size(width, height)?;
    let has_luma = matches!(decoder.input_colorspace(), Some(ColorSpace::Luma | ColorSpace::YCbCr));
    let colours = if has_luma { ColorSpace::Luma } else { ColorSpace::RGB };
    decoder.set_options(options.jpeg_set_out_colorspace(colours));
    Picture::new(width, height, to_grey(&decoder.decode().map_err(problem)?, colours.num_components()))
}

fn check_size(width: usize, height: usize) -> Result<(), Error> {
    if width.max(height) > MAX_FILE_SIDE || width * height > MAX_FILE_PIXELS {
        return Err(Error::TooLarge { width, height, max_side: MAX_FILE_SIDE, max_pixels: MAX_FILE_PIXELS });
    }
    Ok(())
}

/// From grey or RGB samples, either of which may be followed by opacity.
fn to_grey(samples: &[u8], channels: usize) -> Vec<u8> {
    let luma = |rgb: &[u8]| {
        (rgb.iter().zip(LUMA_SHARES).map(|(&sample, share)| u32::from(sample) * share).sum::<u32>() + 500) / 1000
    };
    let grey = |pixel: &[u8]| {
        let level = if channels < 3 { u32::from(pixel[0]) } else { luma(pixel) };
        let opacity = if channels.is_multiple_of(2) { pixel[channels - 1] } else { u8::MAX };
        ((level * u32::from(opacity) + 127) / 255) as u8
    };
    samples.chunks_exact(channels).map(grey).collect()
}

fn unreadable(format: &'static str, reason: impl Display) -> Error {
    Error::Unreadable { format, reason: reason.to_string().trim().trim_end_matches('.').to_owned() }
}
