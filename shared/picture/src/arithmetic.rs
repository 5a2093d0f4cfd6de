//! A binary arithmetic coder whose output can be cut at any byte.
//!
//! Both ends narrow an interval, giving each bit a share equal to its probability. A byte is sent once both ends of the
//! interval agree on it, so no later bit changes an earlier byte.

/// Probabilities are fractions of `1 << PROBABILITY_BITS`, and are never 0 or 1.
pub(crate) const PROBABILITY_BITS: u32 = 16;
pub(crate) const CERTAIN: u32 = 1 << PROBABILITY_BITS;
pub(crate) const EVEN: u32 = CERTAIN / 2;

/// The bit position of the interval's leading byte.
const LEADING_BYTE: u32 = u64::BITS - 8;

/// Either end of the coder. The rest of the codec is written once against this, so the two ends cannot drift apart.
pub(crate) trait BitCoder {
    /// The encoder writes `bit` and returns it. The decoder ignores `bit` and returns what was written. Both return
    /// `None` when the bytes run out.
    fn code(&mut self, bit: bool, probability_of_one: u32) -> Option<bool>;

    /// Codes the low `bits` of a number, without compression.
    fn code_number(&mut self, number: usize, bits: u32) -> Option<usize> {
        (0..bits).rev().try_fold(0, |high, at| Some(high << 1 | usize::from(self.code(number >> at & 1 == 1, EVEN)?)))
    }
}

/// Includes both its ends.
struct Interval {
    low: u64,
    high: u64,
}

impl Interval {
    const WHOLE: Self = Self { low: 0, high: u64::MAX };

    /// The highest value that stands for a one.
    fn split(&self, probability_of_one: u32) -> u64 {
        self.low + ((self.high - self.low) >> PROBABILITY_BITS) * u64::from(probability_of_one)
    }

    fn narrow(&mut self, split: u64, bit: bool) {
        if bit { self.high = split } else { self.low = split + 1 }
    }

    /// Removes the leading byte, if both ends agree on it.
    fn pop_settled_byte(&mut self) -> Option<u8> {
        let byte = self.low >> LEADING_BYTE;
        (byte == self.high >> LEADING_BYTE).then(|| {
            *self = Self { low: self.low << 8, high: self.high << 8 | 0xff };
            byte as u8
        })
    }
}

pub(crate) struct Encoder {
    interval: Interval,
    bytes: Vec<u8>,
    max_bytes: usize,
}

impl Encoder {
    pub(crate) fn new(max_bytes: usize) -> Self {
        Self { interval: Interval::WHOLE, bytes: Vec::new(), max_bytes }
    }

    /// Ends with one byte that lies in the interval when zeros follow it.
    pub(crate) fn finish(mut self) -> Vec<u8> {
        self.bytes.push((self.interval.high >> LEADING_BYTE) as u8);
        self.bytes.extend([0; size_of::<u64>() - 1]);
        self.bytes.truncate(self.max_bytes);
        self.bytes
    }
}

impl BitCoder for Encoder {
    fn code(&mut self, bit: bool, probability_of_one: u32) -> Option<bool> {
        if self.bytes.len() >= self.max_bytes {
            return None;
        }
        self.interval.narrow(self.interval.split(probability_of_one), bit);
        while let Some(byte) = self.interval.pop_settled_byte() {
            self.bytes.push(byte);
        }
        Some(bit)
    }
}

pub(crate) struct Decoder<'a> {
    interval: Interval,
    /// What the encoder's value may be, since the bytes after the cut are unknown.
    value: Interval,
    bytes: std::slice::Iter<'a, u8>,
}

impl<'a> Decoder<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { interval: Interval::WHOLE, value: Interval::WHOLE, bytes: bytes.iter() };
        (0..size_of::<u64>()).for_each(|_| decoder.read_byte());
        decoder
    }

    fn read_byte(&mut self) {
        let (low, high) = self.bytes.next().map_or((0, 0xff), |&byte| (byte.into(), byte.into()));
        self.value = Interval { low: self.value.low << 8 | low, high: self.value.high << 8 | high };
    }
}

impl BitCoder for Decoder<'_> {
    fn code(&mut self, _: bool, probability_of_one: u32) -> Option<bool> {
        let split = self.interval.split(probability_of_one);
        let bit = self.value.low <= split;
        if bit != (self.value.high <= split) {
            return None;
        }
        self.interval.narrow(split, bit);
        while self.interval.pop_settled_byte().is_some() {
            self.read_byte();
        }
        Some(bit)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn every_cut_gives_only_true_bits_and_the_whole_gives_all(
            bits in prop::collection::vec((any::<bool>(), prop_oneof![Just(1), Just(CERTAIN - 1), 1..CERTAIN]), 0..200),
        ) {
            let mut encoder = Encoder::new(usize::MAX);
            for &(bit, probability) in &bits {
                encoder.code(bit, probability);
            }
            let bytes = encoder.finish();
            for cut in 0..=bytes.len() {
                let mut decoder = Decoder::new(&bytes[..cut]);
                let found: Vec<bool> = bits.iter().map_while(|&(_, probability)| decoder.code(false, probability)).collect();
                prop_assert!(found.iter().zip(&bits).all(|(found, sent)| *found == sent.0));
                prop_assert!(cut < bytes.len() || found.len() == bits.len());
            }
        }
    }
}
