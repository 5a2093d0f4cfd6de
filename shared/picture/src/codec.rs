//! Pictures to streams and back.
//!
//! Every stream codes the difference between some pixels and a *base* that the decoder already has. For a whole picture
//! the base is its mean grey. For a part, it is that part of the picture decoded so far.

use crate::arithmetic::{BitCoder, Decoder, Encoder};
use crate::bands::Layout;
use crate::deringing::reconstruct;
use crate::error::Error;
use crate::framing::{self, Header, Kind, MAX_STREAM_BYTES, MIN_STREAM_BYTES, SIDE_BITS, Unframed};
use crate::picture::{Picture, Region};
use crate::planes::PlaneCoder;
use crate::streaks::Splits;
use crate::wavelet::{FRACTION_BITS, Grid};

/// Shown until the picture's own mean has arrived.
const MID_GREY: u8 = 128;
/// A part names the picture that it refines by this many bits of its CRC-32.
const FINGERPRINT_BITS: u32 = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// Always at full size.
    pub picture: Picture,
    /// The region of interest, or the rectangle that a part refines, once the stream has stated it.
    pub region: Option<Region>,
    /// Whether the stream reached its end, so that there is no more to ask for.
    pub is_complete: bool,
    /// The offset after the last good check. Up to 127 bytes of a cut stream lie beyond it, and are used unchecked.
    pub checked_bytes: usize,
    /// The offset of the first block that failed its check. The picture uses only the bytes before it.
    pub damaged_from: Option<usize>,
}

/// The first `max_bytes` of a picture's stream, or fewer if it is complete sooner. A region gets its bits first.
pub fn encode(picture: &Picture, region: Option<Region>, max_bytes: usize) -> Result<Vec<u8>, Error> {
    let kind = if region.is_some() { Kind::WholeWithRegion } else { Kind::Whole };
    let (width, height, pixels) = (picture.width(), picture.height(), picture.pixels());
    write_stream(Header::new(kind, width, height)?, region, max_bytes, |coder| {
        let mean = pixels.iter().map(|&pixel| usize::from(pixel)).sum::<usize>() / pixels.len();
        coder.code_number(mean, u8::BITS)?;
        encode_difference(coder, pixels, &vec![mean as u8; pixels.len()], width, region)
    })
}

/// The width and the height that a stream states, with none of the cost of decoding it.
pub fn size(stream: &[u8]) -> Result<(usize, usize), Error> {
    framing::unframe(stream).map(|unframed| (unframed.header.width, unframed.header.height))
}

/// Decodes any prefix of a stream that is at least `MIN_STREAM_BYTES` long.
pub fn decode(stream: &[u8]) -> Result<Decoded, Error> {
    let unframed = framing::unframe(stream)?;
    let Header { kind, width, height } = unframed.header;
    if kind == Kind::Part {
        return Err(Error::IsAPart);
    }
    let mut coder = Decoder::new(&unframed.payload);
    let region = if kind == Kind::WholeWithRegion { read_region(&mut coder, unframed.header)? } else { None };
    let has_preamble = kind == Kind::Whole || region.is_some();
    let mean = has_preamble.then(|| coder.code_number(0, u8::BITS)).flatten();
    let mut pixels = vec![mean.map_or(MID_GREY, |mean| mean as u8); width * height];
    let is_complete = mean.is_some() && decode_difference(&mut coder, &mut pixels, width, region);
    Ok(decoded(&unframed, Picture::new(width, height, pixels)?, region, is_complete))
}

/// A stream that sharpens one rectangle of `known`, the picture that the receiver has. It is embedded, as `encode`'s is.
///
/// The sender gets `known` by decoding the bytes that the receiver has, including any earlier parts.
pub fn encode_part(original: &Picture, known: &Picture, region: Region, max_bytes: usize) -> Result<Vec<u8>, Error> {
    let header = Header::new(Kind::Part, original.width(), original.height())?;
    if (known.width(), known.height()) != (header.width, header.height) {
        return Err(Error::WrongKnownPicture);
    }
    write_stream(header, Some(region), max_bytes, |coder| {
        let base = known.crop(region);
        coder.code_number(fingerprint(&base), FINGERPRINT_BITS)?;
        encode_difference(coder, &original.crop(region), &base, region.width, None)
    })
}

/// `known`, with a part's rectangle sharpened. That rectangle of `known` must be as `encode_part` was given it.
pub fn decode_part(known: &Picture, stream: &[u8]) -> Result<Decoded, Error> {
    let unframed = framing::unframe(stream)?;
    let header = unframed.header;
    if header.kind != Kind::Part {
        return Err(Error::NotAPart);
    }
    if (known.width(), known.height()) != (header.width, header.height) {
        return Err(Error::WrongKnownPicture);
    }
    let mut coder = Decoder::new(&unframed.payload);
    let region = read_region(&mut coder, header)?;
    let (mut picture, mut is_complete) = (known.clone(), false);
    if let Some(region) = region
        && let Some(stated) = coder.code_number(0, FINGERPRINT_BITS)
    {
        let mut pixels = known.crop(region);
        if stated != fingerprint(&pixels) {
            return Err(Error::WrongKnownPicture);
        }
        is_complete = decode_difference(&mut coder, &mut pixels, region.width, None);
        picture.paste(region, &pixels);
    }
    Ok(decoded(&unframed, picture, region, is_complete))
}

/// Checks the request, then frames the region and whatever `body` codes. `body` returns `None` when it is out of room.
fn write_stream(
    header: Header,
    region: Option<Region>,
    max_bytes: usize,
    body: impl FnOnce(&mut Encoder) -> Option<()>,
) -> Result<Vec<u8>, Error> {
    if max_bytes < MIN_STREAM_BYTES {
        return Err(Error::Budget { bytes: max_bytes, min: MIN_STREAM_BYTES });
    }
    if region.is_some_and(|region| !region.is_within(header.width, header.height)) {
        return Err(Error::RegionOutside { width: header.width, height: header.height });
    }
    let max_bytes = max_bytes.min(MAX_STREAM_BYTES);
    let mut coder = Encoder::new(max_bytes);
    if region.is_none_or(|region| code_region(&mut coder, region).is_some()) {
        body(&mut coder);
    }
    let mut stream = framing::frame(header, &coder.finish());
    stream.truncate(max_bytes);
    Ok(stream)
}

fn code_region(coder: &mut impl BitCoder, region: Region) -> Option<Region> {
    let mut code = |number| coder.code_number(number, SIDE_BITS);
    let (x, y) = (code(region.x)?, code(region.y)?);
    Some(Region { x, y, width: code(region.width - 1)? + 1, height: code(region.height - 1)? + 1 })
}

/// `None` if the stream was cut before the region's end.
fn read_region(coder: &mut Decoder, header: Header) -> Result<Option<Region>, Error> {
    match code_region(coder, Region { x: 0, y: 0, width: 1, height: 1 }) {
        Some(region) if !region.is_within(header.width, header.height) => Err(Error::NotAStream),
        region => Ok(region),
    }
}

fn fingerprint(pixels: &[u8]) -> usize {
    (crc32fast::hash(pixels) % (1 << FINGERPRINT_BITS)) as usize
}

fn encode_difference(
    coder: &mut Encoder,
    pixels: &[u8],
    base: &[u8],
    width: usize,
    region: Option<Region>,
) -> Option<()> {
    let height = pixels.len() / width;
    let difference = |(&pixel, &base)| (i32::from(pixel) - i32::from(base)) << FRACTION_BITS;
    let coefficients = Grid { width, height, values: pixels.iter().zip(base).map(difference).collect() }.analysed();
    let splits = Splits::choose(&coefficients).code(coder)?;
    PlaneCoder::for_encoding(&Layout::new(width, height, &splits), region, &splits.apply(coefficients)).run(coder)
}

/// Adds the decoded difference to `base`, and says whether the stream was complete.
fn decode_difference(coder: &mut Decoder, base: &mut [u8], width: usize, region: Option<Region>) -> bool {
    let height = base.len() / width;
    let Some(splits) = Splits::none(width, height).code(coder) else { return false };
    let layout = Layout::new(width, height, &splits);
    let mut planes = PlaneCoder::for_decoding(&layout, region);
    let is_complete = planes.run(coder).is_some();
    let estimate = planes.estimate(width, height);
    // Freed early, to lower the peak of memory.
    drop(planes);
    reconstruct(estimate, &splits, base);
    is_complete
}

fn decoded(unframed: &Unframed, picture: Picture, region: Option<Region>, is_complete: bool) -> Decoded {
    let checked_bytes = unframed.checked_bytes;
    Decoded { picture, region, is_complete, checked_bytes, damaged_from: unframed.is_damaged.then_some(checked_bytes) }
}
