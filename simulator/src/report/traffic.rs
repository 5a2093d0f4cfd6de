//! The acoustic channel's use, over time and by station.

use std::collections::BTreeMap;

use serde::Serialize;
use shoal_protocol::time::Time;

/// Long enough to hold several TDMA slots. The width doubles whenever the bins run out.
const FIRST_BIN_S: f64 = 30.0;
const MAX_BINS: usize = 240;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
struct Tally {
    frames: u32,
    airtime_s: f32,
    heard: u32,
    missed: u32,
}

#[derive(Serialize)]
pub(super) struct Traffic {
    bin_s: f64,
    bins: Vec<Tally>,
    stations: Vec<Tally>,
    /// The count of missed frames, by cause.
    losses: BTreeMap<&'static str, u32>,
    #[serde(skip)]
    last_sent: Vec<Time>,
}

impl Traffic {
    pub(super) fn new(vehicles: usize) -> Self {
        Self {
            bin_s: FIRST_BIN_S,
            bins: Vec::new(),
            stations: vec![Tally::default(); vehicles + 1],
            losses: BTreeMap::new(),
            last_sent: vec![Time(f64::NEG_INFINITY); vehicles + 1],
        }
    }

    pub(super) fn frame(&mut self, sent: Time, sender: usize, airtime_s: f64) {
        if let Some(last) = self.last_sent.get_mut(sender).filter(|last| **last < sent) {
            *last = sent;
            self.count(sent, sender, Tally { frames: 1, airtime_s: airtime_s as f32, ..Tally::default() });
        }
    }

    pub(super) fn reception(&mut self, at: Time, receiver: usize, lost: Option<&'static str>) {
        lost.into_iter().for_each(|why| *self.losses.entry(why).or_default() += 1);
        self.count(
            at,
            receiver,
            Tally { heard: lost.is_none().into(), missed: lost.is_some().into(), ..Tally::default() },
        );
    }

    fn count(&mut self, at: Time, station: usize, tally: Tally) {
        let Some(total) = self.stations.get_mut(station).filter(|_| at.0.is_finite()) else { return };
        *total = total.plus(tally);
        while at.0 / self.bin_s >= MAX_BINS as f64 {
            self.bin_s *= 2.0;
            self.bins = self.bins.chunks(2).filter_map(|pair| pair.iter().copied().reduce(Tally::plus)).collect();
        }
        let bin = (at.0 / self.bin_s) as usize;
        self.bins.resize(self.bins.len().max(bin + 1), Tally::default());
        self.bins[bin] = self.bins[bin].plus(tally);
    }
}

impl Tally {
    fn plus(self, other: Self) -> Self {
        Self {
            frames: self.frames + other.frames,
            airtime_s: self.airtime_s + other.airtime_s,
            heard: self.heard + other.heard,
            missed: self.missed + other.missed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_counts_once_however_many_hear_it_and_none_is_lost_as_bins_widen() {
        let mut traffic = Traffic::new(2);
        for sent in (0..10_000).map(|i| Time(10.0 * f64::from(i))) {
            for (receiver, lost) in [(1, None), (2, Some("noise"))] {
                traffic.frame(sent, 0, 0.5);
                traffic.reception(sent, receiver, lost);
            }
        }
        assert!(traffic.bins.len() <= MAX_BINS);
        let total = Tally { frames: 10_000, airtime_s: 5000.0, heard: 10_000, missed: 10_000 };
        assert_eq!(traffic.bins.into_iter().reduce(Tally::plus), Some(total));
    }
}
