//! Splits an order across the ship's frames, and pieces it together in whatever order they arrive.

use super::CodecError;
use crate::message::ShortEpoch;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fragment {
    pub(super) index: u16,
    pub(super) count: u16,
    pub(super) bytes: Vec<u8>,
}

impl Fragment {
    pub(super) const INDEX_BITS: u32 = 9;

    pub fn split(bytes: &[u8], size: usize) -> Result<Vec<Self>, CodecError> {
        let count = bytes.len().div_ceil(size);
        if count >= 1 << Self::INDEX_BITS {
            return Err(CodecError::OutOfRange { field: "fragments", value: count as f64 });
        }
        let fragment = |(index, bytes): (u16, &[u8])| Self { index, count: count as u16, bytes: bytes.to_vec() };
        Ok((0..).zip(bytes.chunks(size)).map(fragment).collect())
    }
}

/// Holds the pieces of one order only: a newer order makes the older one's worthless.
#[derive(Clone, Debug, Default)]
pub struct Reassembly {
    epoch: Option<ShortEpoch>,
    pieces: Vec<Option<Vec<u8>>>,
}

impl Reassembly {
    /// To be told of every frame from the ship, so that pieces never outlive their epoch's number.
    pub fn follow(&mut self, epoch: ShortEpoch) {
        if self.epoch != Some(epoch) {
            *self = Self { epoch: Some(epoch), pieces: Vec::new() };
        }
    }

    /// The whole, once this fragment completes it.
    pub fn add(&mut self, fragment: Fragment) -> Option<Vec<u8>> {
        if self.pieces.len() != usize::from(fragment.count) {
            self.pieces = vec![None; fragment.count.into()];
        }
        *self.pieces.get_mut(usize::from(fragment.index))? = Some(fragment.bytes);
        let complete = self.pieces.iter().all(Option::is_some);
        complete.then(|| self.pieces.drain(..).flatten().flatten().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_join_in_any_order_but_never_across_epochs() {
        let pieces = Fragment::split(b"abcde", 2).unwrap();
        let mut whole = Reassembly::default();
        whole.follow(ShortEpoch::of(1));
        assert_eq!(whole.add(Fragment::split(b"vwxyz", 2).unwrap().remove(1)), None);
        whole.follow(ShortEpoch::of(2));
        assert_eq!([2, 0, 0].map(|i| whole.add(pieces[i].clone())), [None, None, None]);
        assert_eq!(whole.add(pieces[1].clone()).as_deref(), Some(&b"abcde"[..]));
    }
}
