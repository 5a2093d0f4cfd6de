//! The stream's header, and the check bytes that locate damage.
//!
//! Checks lie at fixed offsets, whatever the picture and wherever the stream is cut. So damage is found before decoding
//! begins, and a damaged stream is simply one that was cut at its last good check.

use crate::error::Error;
use crate::picture::{MAX_PIXELS, MAX_SIDE};

/// The header and its check: the shortest prefix that decodes.
pub const MIN_STREAM_BYTES: usize = HEADER_BYTES + 1;
/// Enough to send the largest picture of pure noise in full.
pub const MAX_STREAM_BYTES: usize = 4 << 20;

pub(crate) const SIDE_BITS: u32 = MAX_SIDE.ilog2();
const HEADER_BYTES: usize = 4;
/// The first byte's high four bits. No UTF-8 text, PNG, JPEG or PGM begins with them.
const SIGNATURE: u8 = 0xb;
const VERSION: u8 = 1;

/// A check ends each block. Blocks are short at first, where a byte matters most: `(up to this offset, this long)`.
const BLOCK_LENGTHS: [(usize, usize); 3] = [(64, 32), (512, 64), (usize::MAX, 128)];
/// x⁸ + x⁵ + x³ + x² + x + 1. Like any CRC-8, it finds all damage that lies within one byte.
const CRC_POLYNOMIAL: u8 = 0x2f;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Whole = 0,
    WholeWithRegion = 1,
    Part = 2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) kind: Kind,
    pub(crate) width: usize,
    pub(crate) height: usize,
}

impl Header {
    pub(crate) fn new(kind: Kind, width: usize, height: usize) -> Result<Self, Error> {
        if width.max(height) > MAX_SIDE || width * height > MAX_PIXELS {
            return Err(Error::TooLarge { width, height, max_side: MAX_SIDE, max_pixels: MAX_PIXELS });
        }
        Ok(Self { kind, width, height })
    }

    fn to_bytes(self) -> [u8; HEADER_BYTES] {
        let fields = ((self.kind as usize) << SIDE_BITS | (self.width - 1)) << SIDE_BITS | (self.height - 1);
        let [_, high, middle, low] = (fields as u32).to_be_bytes();
        [SIGNATURE << 4 | VERSION, high, middle, low]
    }

    fn read(stream: &[u8]) -> Result<Self, Error> {
        if stream.first().is_some_and(|first| first >> 4 != SIGNATURE) {
            return Err(Error::NotAStream);
        }
        let Some(&[first, high, middle, low, check]) = stream.first_chunk() else {
            return Err(Error::CutInHeader { bytes: stream.len(), min: MIN_STREAM_BYTES });
        };
        if Checker::default().check(&[first, high, middle, low]) != check {
            return Err(Error::NotAStream);
        }
        let fields = u32::from_be_bytes([0, high, middle, low]) as usize;
        let kind = match (first & 0xf, fields >> (2 * SIDE_BITS)) {
            (VERSION, 0) => Kind::Whole,
            (VERSION, 1) => Kind::WholeWithRegion,
            (VERSION, 2) => Kind::Part,
            (version, _) if version > VERSION => return Err(Error::NewerVersion(version)),
            _ => return Err(Error::NotAStream),
        };
        Self::new(kind, (fields >> SIDE_BITS) % MAX_SIDE + 1, fields % MAX_SIDE + 1).map_err(|_| Error::NotAStream)
    }
}

/// Works out the check of each block in turn.
#[derive(Default)]
struct Checker {
    earlier: crc32fast::Hasher,
}

impl Checker {
    /// A CRC-8 of the block. It starts from a hash of all earlier blocks, so that damage which slips past one check
    /// still fails later ones.
    fn check(&mut self, block: &[u8]) -> u8 {
        let start = !(self.earlier.clone().finalize() as u8);
        self.earlier.update(block);
        let shift = |crc: u8, _| if crc & 0x80 == 0 { crc << 1 } else { crc << 1 ^ CRC_POLYNOMIAL };
        block.iter().fold(start, |crc, byte| (0..8).fold(crc ^ byte, shift))
    }
}

/// The length, check included, of the block that begins at `start`.
fn block_length(start: usize) -> usize {
    let length = BLOCK_LENGTHS.iter().find(|(end, _)| start < *end).map_or(1, |(_, length)| *length);
    length - start % length
}

/// Frames the coder's bytes. The last block is filled with zeros, so that a complete stream ends with a check.
pub(crate) fn frame(header: Header, mut payload: &[u8]) -> Vec<u8> {
    let (mut stream, mut checker) = (header.to_bytes().to_vec(), Checker::default());
    stream.push(checker.check(&stream));
    while !payload.is_empty() {
        let (start, room) = (stream.len(), block_length(stream.len()) - 1);
        let (block, rest) = payload.split_at(room.min(payload.len()));
        stream.extend(block);
        stream.resize(start + room, 0);
        stream.push(checker.check(&stream[start..]));
        payload = rest;
    }
    stream
}

pub(crate) struct Unframed {
    pub(crate) header: Header,
    /// The coder's bytes, up to any damage.
    pub(crate) payload: Vec<u8>,
    /// The offset after the last good check.
    pub(crate) checked_bytes: usize,
    pub(crate) is_damaged: bool,
}

pub(crate) fn unframe(stream: &[u8]) -> Result<Unframed, Error> {
    let header = Header::read(stream)?;
    let mut checker = Checker::default();
    checker.check(&stream[..HEADER_BYTES]);
    let mut found = Unframed { header, payload: Vec::new(), checked_bytes: MIN_STREAM_BYTES, is_damaged: false };
    loop {
        let rest = &stream[found.checked_bytes..stream.len().min(MAX_STREAM_BYTES)];
        let Some([block @ .., check]) = rest.get(..block_length(found.checked_bytes)) else {
            found.payload.extend(rest);
            return Ok(found);
        };
        if checker.check(block) != *check {
            return Ok(Unframed { is_damaged: true, ..found });
        }
        found.payload.extend(block);
        found.checked_bytes += block.len() + 1;
    }
}

/// Any bytes as a stream of each kind, with a good header and good checks, so that they reach the decoder proper.
#[cfg(any(test, fuzzing))]
#[cfg_attr(not(fuzzing), expect(unreachable_pub))]
pub fn fuzz_streams(width: usize, height: usize, payload: &[u8]) -> [Vec<u8>; 3] {
    [Kind::Whole, Kind::WholeWithRegion, Kind::Part].map(|kind| frame(Header { kind, width, height }, payload))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_is_autosars_crc_8_without_its_final_inversion() {
        // The standard's check value for this text is 0xdf.
        assert_eq!(!Checker::default().check(b"123456789"), 0xdf);
    }

    #[test]
    fn the_header_has_the_documented_bits() {
        // 01, then 319 and 239 in 11 bits each: 0100 1001 1111 1000 1110 1111.
        let header = Header::new(Kind::WholeWithRegion, 320, 240).unwrap();
        assert_eq!(header.to_bytes(), [0xb1, 0x49, 0xf8, 0xef]);
        assert_eq!(Header::read(&frame(header, &[])), Ok(header));
    }

    #[test]
    fn a_sound_header_is_refused_for_a_later_version_or_too_many_pixels() {
        let read = |bytes: [u8; 4]| Header::read(&[&bytes[..], &[Checker::default().check(&bytes)]].concat());
        assert_eq!(read([0xb2, 0, 0, 0]), Err(Error::NewerVersion(2)));
        assert_eq!(read([0xb1, 0x3f, 0xff, 0xff]), Err(Error::NotAStream));
    }
}
