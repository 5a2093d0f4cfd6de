//! The share of the readings that were due by sound that reached the ship within a minute.

use std::collections::BTreeMap;

use shoal_coordinator::Sample;
use shoal_files::payload::Samples;
use shoal_protocol::forecast::SUBMERGED_M;
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::time::Time;

const WITHIN_S: f64 = 60.0;

#[derive(Default)]
pub(super) struct SampleScore {
    /// When each vehicle last read each channel.
    read: BTreeMap<(VehicleId, usize), Time>,
    /// The readings that may yet come in time, by their stamp's second, each with when it was read.
    awaited: BTreeMap<(VehicleId, usize, i64), Time>,
    due: u32,
    in_time: u32,
}

impl SampleScore {
    pub(super) fn sampled(&mut self, mission: &Mission, vehicle: VehicleId, Samples { stamp, values }: &Samples) {
        for index in values.iter().filter_map(|(name, _)| mission.find_channel(name)) {
            let channel = &mission.channels[index];
            let (read, is_below) =
                (stamp.time + channel.lag_s, stamp.place.is_some_and(|place| place.depth_m > SUBMERGED_M));
            if channel.is_due(self.read.insert((vehicle, index), read), read) && is_below {
                self.awaited.retain(|_, earlier| read - *earlier <= 2.0 * WITHIN_S);
                self.awaited.insert((vehicle, index, stamp.time.0.round() as i64), read);
                self.due += 1;
            }
        }
    }

    pub(super) fn received(&mut self, mission: &Mission, sample: &Sample) {
        let Some((vehicle, index)) = mission.find(&sample.vehicle).zip(mission.find_channel(&sample.channel)) else {
            return;
        };
        let read = self.awaited.remove(&(vehicle, index, sample.time_s as i64));
        self.in_time += u32::from(read.is_some_and(|read| sample.received_s - read.0 <= WITHIN_S));
    }

    pub(super) fn finish(self) -> Option<(String, f64)> {
        (self.due > 0).then(|| {
            ("samples_in_time".to_owned(), (f64::from(self.in_time) / f64::from(self.due) * 1e4).round() / 1e4)
        })
    }
}
