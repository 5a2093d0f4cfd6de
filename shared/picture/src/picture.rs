//! A grey picture in memory, and rectangles within it.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::error::Error;

/// The longest side that a stream can state.
pub const MAX_SIDE: usize = 2048;
/// The most pixels in a stream, which bounds the decoder's memory and time. It has room for 1,920 by 1,080.
pub const MAX_PIXELS: usize = 1 << 21;

/// One byte a pixel, in rows from the top left; 0 is black. It is never empty.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture {
    width: usize,
    height: usize,
    pixels: Vec<u8>,
}

/// A rectangle of pixels, whose top left corner is `x` from the picture's left edge and `y` from its top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Picture {
    pub fn new(width: usize, height: usize, pixels: Vec<u8>) -> Result<Self, Error> {
        if pixels.is_empty() || width.checked_mul(height) != Some(pixels.len()) {
            return Err(Error::PixelCount { width, height, pixels: pixels.len() });
        }
        Ok(Self { width, height, pixels })
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.height
    }

    pub fn pixels(&self) -> &[u8] {
        &self.pixels
    }

    /// The picture in the same proportions with no side longer than `max_side`, each pixel the mean of the area that it
    /// covers. A picture that is small enough comes back unchanged.
    pub fn shrunk_to(&self, max_side: usize) -> Self {
        let (width, height) = self.size_within(max_side);
        let area = self.pixels.len() as u64;
        let mut pixels = Vec::with_capacity(width * height);
        for y in 0..height {
            let mut sums = vec![0; self.width];
            for (row, share) in overlaps(y, height, self.height) {
                let row = &self.pixels[row * self.width..][..self.width];
                sums.iter_mut().zip(row).for_each(|(sum, &pixel)| *sum += share * u64::from(pixel));
            }
            pixels.extend((0..width).map(|x| {
                let sum: u64 = overlaps(x, width, self.width).map(|(column, share)| share * sums[column]).sum();
                ((sum + area / 2) / area) as u8
            }));
        }
        Self { width, height, pixels }
    }

    /// The picture shrunk just enough for a stream to hold it.
    pub fn shrunk_to_fit(&self) -> Self {
        let fits = |(width, height): (usize, usize)| width * height <= MAX_PIXELS;
        self.shrunk_to((1..=MAX_SIDE).rfind(|&side| fits(self.size_within(side))).unwrap_or(1))
    }

    fn size_within(&self, max_side: usize) -> (usize, usize) {
        let longest = self.width.max(self.height);
        let scaled = |side: usize| ((side * max_side.min(longest) + longest / 2) / longest).max(1);
        (scaled(self.width), scaled(self.height))
    }

    /// The pixels of a region that lies within the picture.
    pub(crate) fn crop(&self, region: Region) -> Vec<u8> {
        region.rows().flat_map(|y| &self.pixels[y * self.width..][region.columns()]).copied().collect()
    }

    /// The inverse of `crop`.
    pub(crate) fn paste(&mut self, region: Region, pixels: &[u8]) {
        for (y, row) in region.rows().zip(pixels.chunks_exact(region.width)) {
            self.pixels[y * self.width..][region.columns()].copy_from_slice(row);
        }
    }
}

/// The old pixels that new pixel `index` covers when a line of `old` becomes one of `new`, with shares that sum to `old`.
fn overlaps(index: usize, new: usize, old: usize) -> impl Iterator<Item = (usize, u64)> {
    let (start, end) = (index * old, (index + 1) * old);
    (start / new..end.div_ceil(new)).map(move |at| (at, (end.min((at + 1) * new) - start.max(at * new)) as u64))
}

impl fmt::Debug for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Picture({} by {}, CRC {:08x})", self.width, self.height, crc32fast::hash(&self.pixels))
    }
}

impl Region {
    /// Whether it has pixels, and all of them lie in a picture of this size.
    pub fn is_within(&self, width: usize, height: usize) -> bool {
        let fits = |start: usize, length: usize, side: usize| length > 0 && start < side && length <= side - start;
        fits(self.x, self.width, width) && fits(self.y, self.height, height)
    }

    /// The region of `to` that covers this region of `from`, where one picture is the other resized.
    pub fn rescaled(&self, from: &Picture, to: &Picture) -> Self {
        let scale = |start: usize, length: usize, from: usize, to: usize| {
            let (first, end) =
                (start.min(from) * to / from, (start.saturating_add(length).min(from) * to).div_ceil(from));
            (first, end - first)
        };
        let (x, width) = scale(self.x, self.width, from.width, to.width);
        let (y, height) = scale(self.y, self.height, from.height, to.height);
        Self { x, y, width, height }
    }

    pub(crate) fn columns(&self) -> Range<usize> {
        self.x..self.x + self.width
    }

    pub(crate) fn rows(&self) -> Range<usize> {
        self.y..self.y + self.height
    }
}

/// Reads `X,Y,W,H`.
impl FromStr for Region {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers: Result<Vec<usize>, _> = text.split(',').map(|number| number.trim().parse()).collect();
        match numbers.as_deref() {
            Ok(&[x, y, width, height]) if width > 0 && height > 0 => Ok(Self { x, y, width, height }),
            _ => Err("give the left edge, top edge, width and height in pixels, such as 100,60,80,80"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shrinking_weighs_each_pixel_by_the_area_covered() {
        // Three columns become two: (2 × 0 + 90) / 3 and (90 + 2 × 240) / 3.
        let picture = Picture::new(3, 1, vec![0, 90, 240]).unwrap();
        assert_eq!(picture.shrunk_to(2), Picture::new(2, 1, vec![30, 190]).unwrap());
        assert_eq!(picture.shrunk_to(0), Picture::new(1, 1, vec![110]).unwrap());
        assert_eq!(picture.shrunk_to(usize::MAX), picture);
    }

    #[test]
    fn a_large_picture_and_its_region_shrink_just_enough() {
        // 1,448² is the last square within 2²¹. The region's edges move from 1,000 and 1,001 to 724 and 724.7.
        let large = Picture::new(2000, 2000, vec![7; 2000 * 2000]).unwrap();
        let fitted = large.shrunk_to_fit();
        assert_eq!(fitted, Picture::new(1448, 1448, vec![7; 1448 * 1448]).unwrap());
        let region = Region { x: 1000, y: 0, width: 1, height: 2000 };
        assert_eq!(region.rescaled(&large, &fitted), Region { x: 724, y: 0, width: 1, height: 1448 });
        assert_eq!(Picture::new(4096, 1, vec![0; 4096]).unwrap().shrunk_to_fit().width(), MAX_SIDE);
    }

    #[test]
    fn a_picture_needs_one_byte_for_each_pixel() {
        assert!(Picture::new(0, 0, Vec::new()).is_err());
        assert!(Picture::new(2, 2, vec![0; 3]).is_err());
        assert!(Picture::new(usize::MAX, 2, vec![0; 2]).is_err());
    }

    #[test]
    fn a_region_is_four_whole_numbers() {
        assert_eq!("1, 2,3,4".parse(), Ok(Region { x: 1, y: 2, width: 3, height: 4 }));
        for text in ["", "1,2,3", "1,2,3,4,5", "1,2,0,4", "-1,2,3,4", "1,2,3.5,4"] {
            assert!(text.parse::<Region>().is_err(), "{text}");
        }
    }
}
