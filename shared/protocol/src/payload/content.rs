//! What a parcel holds, and its bytes. Its own bytes come last, so the start of a picture can be read before the rest is in.

use serde::{Deserialize, Serialize};

use super::stamp::Stamp;
use crate::acoustic::CodecError;
use crate::acoustic::bits::{Packer, Unpacker};
use crate::mission::Mission;
use crate::time::Time;

pub const MAX_MESSAGE_BYTES: usize = 4096;
/// Of a picture in one parcel. The operator can ask for as much again.
pub const MAX_PICTURE_BYTES: usize = 16_384;
pub const MAX_LABEL_BYTES: usize = 32;
/// The longest content, with the most that can go before it.
pub(super) const MAX_PARCEL_BYTES: usize = MAX_PICTURE_BYTES + 64;

const KIND_BITS: u32 = 3;
const MESSAGE: u64 = 0;
const PICTURE: u64 = 1;
const REFINEMENT: u64 = 2;
const REQUEST: u64 = 3;
const CONTACT: u64 = 4;
/// The orders of the codes for small numbers, and for counts of bytes or pixels.
const SMALL: u32 = 2;
const LARGE: u32 = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    Message(Vec<u8>),
    /// The start of a new picture's stream. A vehicle numbers its own pictures.
    Picture {
        number: u32,
        taken: Stamp,
        bytes: Vec<u8>,
    },
    /// The answer to a request.
    Refinement {
        number: u32,
        layer: Layer,
        bytes: Vec<u8>,
    },
    Request(PictureRequest),
    Contact(Contact),
}

/// Which more of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// 0 goes on with the picture's own stream. Any other is a stream for a part of it, numbered by the ship.
    pub part: u32,
    /// How much of the picture's own stream the ship had. The layer follows on from there, or is coded against it.
    pub after_bytes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PictureRequest {
    pub number: u32,
    pub layer: Layer,
    pub bytes: u32,
    /// Of a part, in pixels: its left, top, width and height.
    pub region: [u32; 4],
}

/// Something that a payload has found. The stamp's place is the thing's own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    pub seen: Stamp,
    pub label: String,
    /// From 0 to 1.
    pub confidence: f64,
}

impl Content {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Message(_) => "message",
            Self::Picture { .. } => "picture",
            Self::Refinement { .. } => "refinement",
            Self::Request(_) => "request",
            Self::Contact(_) => "contact",
        }
    }

    pub(super) fn pack(&self, mission: &Mission) -> Result<Vec<u8>, CodecError> {
        let mut out = Packer::new();
        let pack_layer = |out: &mut Packer, kind: u64, number: u32, layer: &Layer| {
            out.whole("kind", KIND_BITS, kind)?;
            out.count(SMALL, number)?;
            out.count(SMALL, layer.part)?;
            out.count(LARGE, layer.after_bytes)
        };
        let bytes: &[u8] = match self {
            Self::Message(bytes) => out.whole("kind", KIND_BITS, MESSAGE).map(|()| bytes)?,
            Self::Picture { number, taken, bytes } => {
                out.whole("kind", KIND_BITS, PICTURE)?;
                out.count(SMALL, *number)?;
                taken.pack(mission, &mut out).map(|()| bytes)?
            }
            Self::Refinement { number, layer, bytes } => {
                pack_layer(&mut out, REFINEMENT, *number, layer).map(|()| bytes)?
            }
            Self::Request(PictureRequest { number, layer, bytes, region }) => {
                pack_layer(&mut out, REQUEST, *number, layer)?;
                region.iter().chain([bytes]).try_for_each(|&count| out.count(LARGE, count))?;
                &[]
            }
            Self::Contact(Contact { seen, label, confidence }) => {
                out.whole("kind", KIND_BITS, CONTACT)?;
                seen.pack(mission, &mut out)?;
                out.whole("confidence", 7, (confidence * 100.0).round() as u64)?;
                label.as_bytes()
            }
        };
        Ok([&out.finish()?[..], bytes].concat())
    }

    pub(super) fn unpack(mission: &Mission, now: Time, bytes: &[u8]) -> Result<Self, CodecError> {
        let input = &mut Unpacker::new(bytes);
        let layer = |input: &mut Unpacker| Ok(Layer { part: input.count(SMALL)?, after_bytes: input.count(LARGE)? });
        Ok(match input.whole(KIND_BITS)? {
            MESSAGE => Self::Message(input.rest()?),
            PICTURE => Self::Picture {
                number: input.count(SMALL)?,
                taken: Stamp::unpack(mission, now, input)?,
                bytes: input.rest()?,
            },
            REFINEMENT => Self::Refinement { number: input.count(SMALL)?, layer: layer(input)?, bytes: input.rest()? },
            REQUEST => Self::Request(PictureRequest {
                number: input.count(SMALL)?,
                layer: layer(input)?,
                region: [input.count(LARGE)?, input.count(LARGE)?, input.count(LARGE)?, input.count(LARGE)?],
                bytes: input.count(LARGE)?,
            }),
            CONTACT => Self::Contact(Contact {
                seen: Stamp::unpack(mission, now, input)?,
                confidence: input.whole(7)?.min(100) as f64 / 100.0,
                label: String::from_utf8_lossy(&input.rest()?).chars().take(MAX_LABEL_BYTES).collect(),
            }),
            _ => return Err(CodecError::Meaningless("parcel")),
        })
    }
}
