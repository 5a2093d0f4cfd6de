//! Readings of the users' channels: stamps each with its time and place, and picks those that are due at the ship.

use std::collections::VecDeque;

use shoal_files::payload::{MAX_AGE_S, Samples};
use shoal_protocol::message::Event;
use shoal_protocol::mission::{DataChannel, Level, Mission};
use shoal_protocol::payload::{Bundle, Stamp};
use shoal_protocol::time::Time;

use super::track::Track;
use crate::news::News;

/// With more readings than this waiting for a link, the oldest gives way. It is still in the log.
const MAX_WAITING: usize = 512;
/// Readings are not acknowledged. Each is sent a second time if there is room, no sooner than the first of these and no
/// later than the second.
const REPEAT_S: [f64; 2] = [3.0, 60.0];
/// A reading that has found no room in so many frames shows that the channels ask for more than the link has.
const CROWDED_FRAMES: u32 = 12;
/// An instrument has stopped when it has been silent at work for this long, and for so many times its usual gap.
const SILENT_S: f64 = 30.0;
const SILENT_GAPS: f64 = 5.0;
/// A plume's tracer is read once a second.
const TRACER_PERIOD_S: f64 = 0.99;

struct Waiting {
    channel: usize,
    stamp: Stamp,
    level: Level,
    sent: Option<Time>,
    /// The frames that have gone without it.
    passed: u32,
}

/// The latest reading of one of the mission's channels.
#[derive(Clone, Copy)]
struct Latest {
    received: Time,
    stamp: Stamp,
    value: f64,
    /// The usual time between readings, and the time at work since this one.
    gap_s: f64,
    silent_s: f64,
}

#[derive(Default)]
pub(super) struct Channels {
    latest: Vec<Option<Latest>>,
    waiting: VecDeque<Waiting>,
    traced: Option<Time>,
    has_warned: bool,
}

impl Latest {
    fn silence_limit_s(&self, channel: &DataChannel) -> f64 {
        SILENT_S.max(SILENT_GAPS * self.gap_s).max(2.0 * channel.every_s)
    }
}

impl Channels {
    /// Takes values that were read at `read`, and returns them in batches that share a stamp.
    pub(super) fn take(
        &mut self,
        mission: &Mission,
        track: &Track,
        now: Time,
        read: Time,
        values: &[(String, f64)],
    ) -> Vec<Samples> {
        self.latest.resize(mission.channels.len(), None);
        let mut batches: Vec<Samples> = Vec::new();
        for (name, value) in values.iter().filter(|(_, value)| value.is_finite()) {
            let index = mission.find_channel(name);
            let time = read - index.map_or(0.0, |index| mission.channels[index].lag_s);
            let is_open =
                |batch: &Samples| batch.stamp.time == time && batch.values.iter().all(|(other, _)| other != name);
            let at = batches.iter().position(is_open).unwrap_or_else(|| {
                batches.push(Samples { stamp: track.stamp(time), values: Vec::new() });
                batches.len() - 1
            });
            batches[at].values.push((name.clone(), *value));
            if let Some(index) = index.filter(|_| now - time <= MAX_AGE_S + 1.0) {
                self.note(index, &mission.channels[index], batches[at].stamp, *value, read);
            }
        }
        batches
    }

    fn note(&mut self, index: usize, channel: &DataChannel, stamp: Stamp, value: f64, received: Time) {
        let before = self.latest[index];
        let gap_s = before.map_or(0.0, |before| (before.gap_s + before.silent_s) / 2.0);
        self.latest[index] = Some(Latest { received, stamp, value, gap_s, silent_s: 0.0 });
        if channel.is_due(before.map(|before| before.received), received) {
            self.waiting.drain(..self.waiting.len().saturating_sub(MAX_WAITING - 1));
            self.waiting.push_back(Waiting {
                channel: index,
                stamp,
                level: channel.level(value),
                sent: None,
                passed: 0,
            });
        }
    }

    pub(super) fn has_traffic(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Adds readings, the newest first: either those not yet sent, or the `repeats`.
    pub(super) fn fill(&mut self, bundle: &mut Bundle, repeats: bool, now: Time) {
        let is_due = |waiting: &Waiting| waiting.sent.map_or(!repeats, |sent| repeats && now - sent >= REPEAT_S[0]);
        for waiting in self.waiting.iter_mut().rev().filter(|waiting| is_due(waiting)) {
            if !bundle.add_reading(waiting.stamp, waiting.channel, waiting.level) {
                break;
            }
            waiting.sent = Some(if repeats { Time::LONG_AGO } else { now });
        }
        self.waiting.retain(|waiting| waiting.sent.is_none_or(|sent| now - sent <= REPEAT_S[1]));
    }

    /// Due after each frame that was sent with no radio.
    pub(super) fn note_frame(&mut self, news: &mut Vec<News>) {
        let unsent = self.waiting.iter_mut().filter(|waiting| waiting.sent.is_none());
        let longest = unsent.fold(0, |longest, waiting| {
            waiting.passed += 1;
            longest.max(waiting.passed)
        });
        if longest > CROWDED_FRAMES && !std::mem::replace(&mut self.has_warned, true) {
            let text = "has too little room in its frames for its channels. All are logged aboard; to see more live, raise \
                        every_s or [acoustic] payload_bytes";
            news.push(News { kind: Event::ALARM, text: text.to_owned() });
        }
    }

    /// Counts `dt` of work, and raises the alarm for each instrument that has stopped.
    pub(super) fn note_work(&mut self, mission: &Mission, dt: f64, news: &mut Vec<News>) {
        for (channel, latest) in mission.channels.iter().zip(&mut self.latest) {
            let Some(latest) = latest else { continue };
            let limit_s = latest.silence_limit_s(channel);
            if latest.silent_s <= limit_s && latest.silent_s + dt > limit_s {
                let text = format!("has had no {} for {limit_s:.0} s of its work. See its payload", channel.name);
                news.push(News { kind: Event::ALARM, text });
            }
            latest.silent_s += dt;
        }
    }

    fn fresh(&self, mission: &Mission, index: usize, now: Time) -> Option<Latest> {
        (*self.latest.get(index)?).filter(|latest| now - latest.stamp.time < mission.channels[index].life_s(0.0))
    }

    /// What a condition sees.
    pub(super) fn values<'a>(&self, mission: &'a Mission, now: Time) -> Vec<(&'a str, f64)> {
        let value = |index| self.fresh(mission, index, now).map_or(f64::NAN, |latest| latest.value);
        mission.channels.iter().enumerate().map(|(index, channel)| (channel.name.as_str(), value(index))).collect()
    }

    /// The latest reading of a channel, once a second.
    pub(super) fn trace(&mut self, mission: &Mission, name: &str, now: Time) -> Option<(f64, Stamp)> {
        self.traced.is_none_or(|traced| (now - traced).abs() >= TRACER_PERIOD_S).then_some(())?;
        self.traced = Some(now);
        self.fresh(mission, mission.find_channel(name)?, now).map(|latest| (latest.value, latest.stamp))
    }
}
