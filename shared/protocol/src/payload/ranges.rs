//! Which bytes of a parcel have been sent, or have come.

use std::ops::Range;

/// Stretches in order, none touching another.
#[derive(Clone, Debug, Default)]
pub(super) struct Ranges(Vec<Range<u32>>);

impl Ranges {
    pub(super) fn add(&mut self, new: Range<u32>) {
        let touching = self.0.extract_if(.., |old| old.start <= new.end && new.start <= old.end);
        let joined = touching.fold(new.clone(), |all, old| all.start.min(old.start)..all.end.max(old.end));
        if !joined.is_empty() {
            self.0.insert(self.0.partition_point(|old| old.start < joined.start), joined);
        }
    }

    pub(super) fn stretches(&self) -> &[Range<u32>] {
        &self.0
    }

    /// How many bytes from the start there are, with no gap.
    pub(super) fn prefix(&self) -> u32 {
        self.0.first().filter(|first| first.start == 0).map_or(0, |first| first.end)
    }

    /// The first stretch that is missing from so many bytes.
    pub(super) fn first_gap(&self, length: u32) -> Option<Range<u32>> {
        let start = self.prefix();
        let end = self.0.iter().find(|next| next.start > start).map_or(length, |next| next.start.min(length));
        (start < end).then_some(start..end)
    }
}

impl FromIterator<Range<u32>> for Ranges {
    fn from_iter<T: IntoIterator<Item = Range<u32>>>(stretches: T) -> Self {
        let mut all = Self::default();
        stretches.into_iter().for_each(|stretch| all.add(stretch));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_that_touch_are_joined_and_the_first_gap_is_found() {
        let ranges = Ranges::from_iter([20..30, 0..5, 5..8, 25..40, 50..50]);
        assert_eq!(ranges.stretches(), [0..8, 20..40]);
        assert_eq!([100, 10, 8].map(|length| ranges.first_gap(length)), [Some(8..20), Some(8..10), None]);
    }
}
