//! Reads Netpbm's grey format, as text (`P2`) or binary (`P5`), of up to 16 bits a pixel.

use crate::error::Error;

pub(super) struct Header<'a> {
    pub(super) width: usize,
    pub(super) height: usize,
    /// The sample that stands for white.
    white: usize,
    is_text: bool,
    /// The rest of the file.
    samples: &'a [u8],
}

impl<'a> Header<'a> {
    pub(super) fn read(file: &'a [u8]) -> Result<Self, Error> {
        let mut rest = file.get(2..).unwrap_or_default();
        let mut positive = || take_number(&mut rest).filter(|&number| number > 0);
        let (Some(width), Some(height), Some(white @ ..=0xffff)) = (positive(), positive(), positive()) else {
            return Err(unreadable("its header needs a width, a height and a white level from 1 to 65535"));
        };
        // Exactly one space or newline ends the header. The next byte is a sample, whatever it looks like.
        Ok(Self { width, height, white, is_text: file.starts_with(b"P2"), samples: rest.get(1..).unwrap_or_default() })
    }

    /// The caller has checked that the width and height are within limits.
    pub(super) fn pixels(&self) -> Result<Vec<u8>, Error> {
        let (count, mut rest) = (self.width * self.height, self.samples);
        let grey = |sample: usize| ((sample.min(self.white) * 255 + self.white / 2) / self.white) as u8;
        let pixels: Vec<u8> = if self.is_text {
            std::iter::from_fn(|| take_number(&mut rest)).take(count).map(grey).collect()
        } else {
            let big_endian = |bytes: &[u8]| bytes.iter().fold(0, |high, &byte| high << 8 | usize::from(byte));
            rest.chunks_exact(if self.white > 255 { 2 } else { 1 }).take(count).map(big_endian).map(grey).collect()
        };
        if pixels.len() < count {
            return Err(unreadable(&format!("it has only {} of its {count} pixels", pixels.len())));
        }
        Ok(pixels)
    }
}

/// Takes the next decimal number, skipping spaces and comments.
fn take_number(text: &mut &[u8]) -> Option<usize> {
    *text = text.trim_ascii_start();
    while text.starts_with(b"#") {
        *text = text[text.iter().position(|byte| b"\r\n".contains(byte))?..].trim_ascii_start();
    }
    let (digits, rest) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    *text = rest;
    str::from_utf8(digits).ok()?.parse().ok()
}

fn unreadable(reason: &str) -> Error {
    super::unreadable("PGM", reason)
}
