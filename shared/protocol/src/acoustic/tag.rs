//! The keyed tag that ends every frame: HMAC-SHA-256 over the sortie, the turn and the content, cut to 32 bits.
//!
//! The sender is covered too: a vehicle's number is in the content, and only the ship has the ship's turns.
//!
//! Users' data is also encrypted, before the tag is made: by HMAC-SHA-256 in counter mode, under a key of its own.

use std::fmt;

use ring::hmac;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::layout::TAG_BYTES;
use super::{Frame, TdmaSlot};

/// Changes with the layout of frames, so that a fleet of mixed releases refuses what it would misread.
const PROTOCOL: &[u8] = b"shoal acoustic 2";

const ENCRYPTION: &[u8] = b"shoal payload 1";

/// The secret that the ship and all of its vehicles share.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FleetKey(pub [u8; 32]);

impl fmt::Debug for FleetKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FleetKey(..)")
    }
}

#[derive(Clone, Debug)]
pub(super) struct Tagger {
    tagging: hmac::Key,
    encrypting: hmac::Key,
}

impl Tagger {
    pub(super) fn new(key: &FleetKey, sortie: Uuid) -> Self {
        let derive = |purpose: &[u8]| {
            let derived =
                hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &key.0), &[purpose, sortie.as_bytes()].concat());
            hmac::Key::new(hmac::HMAC_SHA256, derived.as_ref())
        };
        Self { tagging: derive(PROTOCOL), encrypting: derive(ENCRYPTION) }
    }

    /// Encrypts or decrypts the payload that ends `body`, which is `frame` without its tag. No sender uses a turn twice, so no
    /// key stream recurs.
    pub(super) fn cipher(&self, tdma_slot: TdmaSlot, frame: &Frame, body: &mut [u8]) {
        let sender = if let Frame::Vehicle(status, _) = frame { status.vehicle.0 } else { 0 };
        let start = body.len().saturating_sub(frame.payload().map_or(0, <[u8]>::len));
        for (counter, block) in (0u8..).zip(body[start..].chunks_mut(32)) {
            let stream = hmac::sign(&self.encrypting, &[&tdma_slot.0.to_be_bytes()[..], &[sender, counter]].concat());
            block.iter_mut().zip(stream.as_ref()).for_each(|(byte, key)| *byte ^= key);
        }
    }

    pub(super) fn tag(&self, tdma_slot: TdmaSlot, content: &[u8]) -> [u8; TAG_BYTES] {
        let mut context = hmac::Context::with_key(&self.tagging);
        context.update(&tdma_slot.0.to_be_bytes());
        context.update(content);
        let digest = context.sign();
        std::array::from_fn(|i| digest.as_ref()[i])
    }

    pub(super) fn fits(&self, tdma_slot: TdmaSlot, content: &[u8], tag: &[u8]) -> bool {
        // One comparison of whole words, whose time does not tell which byte differed.
        tag.try_into().is_ok_and(|tag| u32::from_be_bytes(tag) == u32::from_be_bytes(self.tag(tdma_slot, content)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tag_is_what_pythons_hmac_gives() {
        let tagger = Tagger::new(&FleetKey([7; 32]), Uuid::from_u128(1));
        assert_eq!(tagger.tag(TdmaSlot(258), b"ping"), [134, 56, 181, 198]);
    }
}
