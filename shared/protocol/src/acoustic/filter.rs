//! Decides which received frames count, and notices when those that it refuses show the receiver's clock to be slow.

use super::{Channel, Frame, TdmaSlot};
use crate::message::ShipStatus;
use crate::plane::Vec2;
use crate::sound::Profile;
use crate::time::Time;

/// So many frames refused with none admitted between them are an alarm.
const ALARM_RUN: u32 = 6;
/// The clock is doubted only once no frame has been admitted for so many rounds.
const DOUBT_ROUNDS: f64 = 2.0;

/// Admits each turn's frame once, so that neither an echo off the seabed nor a quick replay counts twice.
#[derive(Clone, Debug, Default)]
pub struct ReplayFilter {
    latest: [Option<TdmaSlot>; 4],
    refused: u32,
    /// Refused since the last that was admitted, not counting second copies.
    run: u32,
    alarmed: bool,
    admitted: Option<Time>,
    searched: Option<Time>,
    /// The later turn that a refused frame was tagged for, and how far ahead of the clock that lay.
    suspected: Option<(TdmaSlot, f64)>,
}

/// What it takes to tell the time from a frame.
pub struct Listener<'a> {
    pub sound: &'a Profile,
    /// Its position and depth, if it knows them.
    pub place: Option<(Vec2, f64)>,
    pub clock_lost: bool,
}

impl ReplayFilter {
    pub fn admit(&mut self, channel: &Channel, arrived: Time, bytes: &[u8]) -> Option<(TdmaSlot, Frame)> {
        let opened = channel.open(arrived, bytes).ok();
        self.run = self.run.saturating_add(u32::from(opened.is_none()));
        let Some((tdma_slot, frame)) = opened.filter(|(tdma_slot, _)| !self.latest.contains(&Some(*tdma_slot))) else {
            self.refused = self.refused.saturating_add(1);
            return None;
        };
        self.latest.rotate_right(1);
        self.latest[0] = Some(tdma_slot);
        (self.run, self.alarmed, self.admitted, self.suspected) = (0, false, Some(arrived), None);
        Some((tdma_slot, frame))
    }

    /// How slow the listener's clock is, where this frame shows it to be slow. A clock that is lost learns from any frame.
    pub fn find_time(&mut self, channel: &Channel, arrived: Time, bytes: &[u8], listener: &Listener) -> Option<f64> {
        let hears_well = self.admitted.is_some_and(|time| arrived - time < DOUBT_ROUNDS * channel.schedule().round_s());
        if hears_well && !listener.clock_lost {
            return None;
        }
        let (tdma_slot, frame) = match channel.open(arrived, bytes) {
            Ok(opened) => Some(opened).filter(|_| listener.clock_lost)?,
            Err(_) => self.find_later(channel, arrived, bytes)?,
        };
        (!matches!(frame, Frame::Ship(ShipStatus { early: true, .. }, _))).then_some(())?;
        let flight_s = listener.place.zip(frame.sender_position()).map_or(0.0, |((here, depth_m), (there, from_m))| {
            listener.sound.travel_time(from_m, depth_m, (there - here).norm())
        });
        Some(channel.schedule().start(tdma_slot) + flight_s - arrived)
    }

    /// For a frame that does not open. Returns it, with its turn, if it is the second in a row to be tagged for a time
    /// that lies the same way ahead of `arrived`: the receiver's clock is then slow.
    ///
    /// Only later times are tried, since anyone can replay an earlier frame and nobody can record a later one.
    fn find_later(&mut self, channel: &Channel, arrived: Time, bytes: &[u8]) -> Option<(TdmaSlot, Frame)> {
        if let Some((first, lag_s)) = self.suspected
            && let Ok((tdma_slot, frame)) = channel.open(arrived + lag_s, bytes)
        {
            return (tdma_slot > first).then_some((tdma_slot, frame));
        }
        if self.searched.is_none_or(|time| (arrived - time).abs() >= channel.schedule().round_s()) {
            self.searched = Some(arrived);
            let found = channel
                .later_slot(arrived, bytes)
                .map(|tdma_slot| (tdma_slot, channel.schedule().start(tdma_slot) - arrived));
            self.suspected = found.or(self.suspected);
        }
        None
    }

    pub fn refused(&self) -> u32 {
        self.refused
    }

    /// The alarm's text, once for each run of refused frames.
    pub fn take_alarm(&mut self) -> Option<String> {
        (self.run >= ALARM_RUN && !std::mem::replace(&mut self.alarmed, true)).then(|| {
            format!(
                "has refused {ALARM_RUN} acoustic frames in a row. A clock or a key is wrong, or another fleet is in the water"
            )
        })
    }
}
