//! What the two ends of an upload say.

use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

/// The first frame of a connection that is for uploads.
pub(in crate::link) const GREETING: &[u8] = b"upload 1";
/// The least that is sent again after a cut.
pub(super) const BLOCK_BYTES: u64 = 8 << 10;
/// The most blocks in one write, and the most digests in one answer.
pub(super) const MAX_WRITE_BLOCKS: u64 = 16;
pub(super) const MAX_DIGESTS: u64 = 512;
pub(super) const MAX_FRAME_BYTES: usize = 2 * (MAX_WRITE_BLOCKS * BLOCK_BYTES) as usize;

/// The first half of a block's SHA-256.
pub(super) type Digest = [u8; 16];

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Ask {
    /// Chooses the file that the next asks are about. `birth` tells it from an earlier one of the same name.
    Open {
        path: Vec<String>,
        birth: u128,
    },
    Digests {
        from_block: u64,
    },
    Write {
        offset: u64,
        bytes: Vec<u8>,
    },
    /// The ship's copy is whole at this length. It is answered once that would survive a power cut.
    Close {
        length: u64,
    },
}

/// The digests that were asked for, if any were, or else what is wrong on the ship.
pub(super) type Answer = Result<Vec<Digest>, String>;

pub(super) fn digest_of(block: &[u8]) -> Digest {
    let whole = digest(&SHA256, block);
    std::array::from_fn(|i| whole.as_ref()[i])
}
