//! GeoTIFF: the first band of the first image, and where it lies.

use std::io::Cursor;

use tiff::TiffError;
use tiff::decoder::{ChunkType, Decoder, DecodingResult};
use tiff::tags::Tag;

use super::geokeys::GeoKeys;
use super::raster::{Raster, check_size};
use crate::readers::crs::Crs;

/// GDAL's tag for a band's scale, offset and unit, as XML.
const GDAL_METADATA: u16 = 42112;
/// The photometric interpretation of plain values. The others are colours, palettes and negatives.
const BLACK_IS_ZERO: u16 = 1;
const PLANAR_SEPARATE: u16 = 2;
/// Surveys have a band of depth and a few of its uncertainty. Every band must be unpacked to reach the first.
const MAX_BANDS: usize = 8;

type Tiff<'a> = Decoder<Cursor<&'a [u8]>>;

pub(super) struct GeoTiff {
    pub(super) raster: Raster,
    /// In metres, with NaN for no data.
    pub(super) values: Vec<f32>,
    /// The system that the file names. An error matters only if the user names none instead.
    pub(super) crs: Result<Option<Crs>, String>,
}

pub(super) fn starts_like_one(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

pub(super) fn read(bytes: &[u8], warnings: &mut Vec<String>) -> Result<GeoTiff, String> {
    let mut tiff = Decoder::new(Cursor::new(bytes)).map_err(explain)?;
    let (columns, rows) = tiff.dimensions().map_err(explain)?;
    check_size(columns as usize, rows as usize)?;
    let bands = usize::from(short(&mut tiff, Tag::SamplesPerPixel).unwrap_or(1));
    if short(&mut tiff, Tag::PhotometricInterpretation) != Some(BLACK_IS_ZERO) || !(1..=MAX_BANDS).contains(&bands) {
        return Err("this TIFF is a picture, and holds colours. Export the depths themselves as one band.".into());
    }
    if bands > 1 {
        warnings.push(format!("The file has {bands} bands. The first was read."));
    }
    let keys = GeoKeys {
        directory: tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default(),
        doubles: tiff.get_tag_f64_vec(Tag::GeoDoubleParamsTag).unwrap_or_default(),
        text: tiff.get_tag_ascii_string(Tag::GeoAsciiParamsTag).unwrap_or_default(),
    };
    let crs = keys.crs();
    let mut raster = layout(&mut tiff, columns as usize, rows as usize, keys.ties_centres())
        .ok_or("this TIFF does not say where it lies. Export it as a GeoTIFF, on a regular grid.")?;
    // A file may name a system in metres and give its coordinates in feet.
    if let (Ok(Some(crs)), Some(unit_m)) = (&crs, keys.linear_unit_m())
        && !crs.is_geographic()
    {
        for pair in [&mut raster.corner, &mut raster.per_column, &mut raster.per_row] {
            *pair = pair.map(|value| value * unit_m / crs.unit_m());
        }
    }
    raster.check()?;

    let mut values = first_band(&mut tiff, &raster, bands)?;
    let no_data = tiff.get_tag_ascii_string(Tag::GdalNodata).ok().and_then(|text| text.trim().parse::<f64>().ok());
    let (scale, offset) = scale_and_offset(&mut tiff, &keys);
    for value in &mut values {
        let is_missing = no_data.is_some_and(|no_data| no_data as f32 == *value);
        *value = if is_missing { f32::NAN } else { (f64::from(*value) * scale + offset) as f32 };
    }
    Ok(GeoTiff { raster, values, crs })
}

fn layout(tiff: &mut Tiff, columns: usize, rows: usize, ties_centres: bool) -> Option<Raster> {
    let mut doubles = |tag| tiff.get_tag_f64_vec(tag).unwrap_or_default();
    let (scale, tie) = (doubles(Tag::ModelPixelScaleTag), doubles(Tag::ModelTiepointTag));
    let (corner, per_column, per_row) = match (&scale[..], &tie[..], &doubles(Tag::ModelTransformationTag)[..]) {
        (&[width, height, ..], &[column, row, _, x, y, ..], _) => {
            ([x - column * width, y + row * height], [width, 0.0], [0.0, -height])
        }
        (_, _, &[a, b, _, x, c, d, _, y, ..]) => ([x, y], [a, c], [b, d]),
        _ => return None,
    };
    let shift = if ties_centres { 0.5 } else { 0.0 };
    let corner = [0, 1].map(|axis| corner[axis] - shift * (per_column[axis] + per_row[axis]));
    Some(Raster { columns, rows, corner, per_column, per_row })
}

/// Unpacks a strip or a tile at a time.
fn first_band(tiff: &mut Tiff, raster: &Raster, bands: usize) -> Result<Vec<f32>, String> {
    let stride = if short(tiff, Tag::PlanarConfiguration) == Some(PLANAR_SEPARATE) { 1 } else { bands };
    let sample_bytes = match tiff.get_tag_u16_vec(Tag::BitsPerSample).unwrap_or_default().first() {
        Some(&bits @ (8 | 16 | 32 | 64)) => usize::from(bits / 8),
        _ => return Err("the TIFF's values are not of 8, 16, 32 or 64 bits. Export it as 32-bit floats.".into()),
    };
    let is_tiled = tiff.get_chunk_type() == ChunkType::Tile;
    let sizes = tiff.get_tag_u64_vec(if is_tiled { Tag::TileByteCounts } else { Tag::StripByteCounts });
    let (sizes, (width, height)) = (sizes.map_err(explain)?, tiff.chunk_dimensions());
    let (width, height) = (width as usize, if is_tiled { height as usize } else { raster.rows.min(height as usize) });
    check_size(width, height)?;
    let (across, down) = (raster.columns.div_ceil(width), raster.rows.div_ceil(height));
    // The padding of the tiles at the edge has to be unpacked too.
    check_size(across * width / 2 + 1, down * height / 2 + 1)?;

    let mut values = vec![f32::NAN; raster.columns * raster.rows];
    // A sparse file stores nothing for a chunk that has no data.
    for chunk in (0..across * down).filter(|&chunk| sizes.get(chunk) != Some(&0)) {
        // The padding is asked for too. Skipping it makes the decoder go row by row, and it then fails on some LZW
        // tiles.
        let mut samples = DecodingResult::U8(Vec::new());
        tiff.read_chunk_to_buffer(&mut samples, chunk as u32, width * stride * sample_bytes).map_err(explain)?;
        let samples = as_floats(samples);
        let (left, top) = (chunk % across * width, chunk / across * height);
        let rows = samples.chunks(width * stride);
        for (from, to) in rows.zip(values.chunks_mut(raster.columns).skip(top).take(height)) {
            to[left..].iter_mut().zip(from.iter().step_by(stride)).for_each(|(to, from)| *to = *from);
        }
    }
    Ok(values)
}

fn as_floats(samples: DecodingResult) -> Vec<f32> {
    fn each<T>(samples: Vec<T>, convert: impl Fn(T) -> f32) -> Vec<f32> {
        samples.into_iter().map(convert).collect()
    }
    match samples {
        DecodingResult::U8(samples) => each(samples, f32::from),
        DecodingResult::I8(samples) => each(samples, f32::from),
        DecodingResult::U16(samples) => each(samples, f32::from),
        DecodingResult::I16(samples) => each(samples, f32::from),
        DecodingResult::F16(samples) => each(samples, f32::from),
        DecodingResult::U32(samples) => each(samples, |value| value as f32),
        DecodingResult::I32(samples) => each(samples, |value| value as f32),
        DecodingResult::U64(samples) => each(samples, |value| value as f32),
        DecodingResult::I64(samples) => each(samples, |value| value as f32),
        DecodingResult::F64(samples) => each(samples, |value| value as f32),
        DecodingResult::F32(samples) => samples,
    }
}

/// What turns a stored value into metres. Integer files often store centimetres, and say so in GDAL's metadata.
fn scale_and_offset(tiff: &mut Tiff, keys: &GeoKeys) -> (f64, f64) {
    let metadata = tiff.get_tag_ascii_string(Tag::from_u16_exhaustive(GDAL_METADATA)).unwrap_or_default();
    let item = |role: &str| {
        let (_, rest) = metadata.split_once(&format!("sample=\"0\" role=\"{role}\">"))?;
        rest.split('<').next().map(|value| value.trim().to_lowercase())
    };
    let number = |role| item(role)?.parse::<f64>().ok();
    let named_unit_m = match item("unittype").as_deref() {
        Some("ft" | "foot" | "feet" | "us survey foot") => 0.3048,
        Some("cm") => 0.01,
        _ => 1.0,
    };
    let unit_m = keys.vertical_unit_m().unwrap_or(named_unit_m);
    (number("scale").unwrap_or(1.0) * unit_m, number("offset").unwrap_or(0.0) * unit_m)
}

fn short(tiff: &mut Tiff, tag: Tag) -> Option<u16> {
    tiff.find_tag_unsigned(tag).ok().flatten()
}

fn explain(error: TiffError) -> String {
    match error {
        TiffError::UnsupportedError(what) => {
            format!("this kind of TIFF is not read ({what}). Export it as one band, with LZW or deflate compression.")
        }
        TiffError::LimitsExceeded => {
            "a tag, strip or tile of this TIFF is too large. Crop it, and export it in tiles.".into()
        }
        error => format!("the TIFF is damaged or cut short ({error}). Export it again."),
    }
}
