//! The codec in which grey camera and sonar pictures travel over an acoustic modem.
//!
//! A picture becomes one embedded stream: every prefix decodes at full size, and more bytes sharpen it. The crate does
//! no I/O and uses no floating point, so every machine makes the same bytes and the same pixels.
//!
//! On the way out, `wavelet` and `streaks` transform the pixels, `planes` sends the coefficients' bits in order of worth, `model`
//! gives each bit a probability, `arithmetic` turns the bits into bytes and `framing` adds a header and checks. On the
//! way back, `deringing` also estimates what was not sent. `codec` joins these steps.

mod arithmetic;
mod bands;
mod codec;
mod deringing;
mod error;
mod features;
mod formats;
mod framing;
mod logistic;
mod model;
mod picture;
mod planes;
mod streaks;
#[cfg(test)]
mod tests;
mod wavelet;

pub use codec::{Decoded, decode, decode_part, encode, encode_part, size};
pub use error::Error;
pub use formats::{MAX_FILE_BYTES, read, to_png};
#[cfg(fuzzing)]
pub use framing::fuzz_streams;
pub use framing::{MAX_STREAM_BYTES, MIN_STREAM_BYTES};
pub use picture::{MAX_PIXELS, MAX_SIDE, Picture, Region};
