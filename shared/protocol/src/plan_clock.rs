//! How far the formation has got through its plan, carried forward between one word from the leader and the next.

use serde::{Deserialize, Serialize};

use crate::acoustic::Schedule;
use crate::message::{Pace, Progress};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlanClock {
    beat_s: f64,
    beat: i64,
    progress: Progress,
}

impl PlanClock {
    /// From progress that was stated at `time`.
    pub fn new(schedule: &Schedule, time: Time, progress: Progress) -> Self {
        Self { beat_s: schedule.beat_s(), beat: schedule.beat_at(time), progress }
    }

    /// With no further word, the last pace announced goes on.
    pub fn progress(&self, now: Time) -> Progress {
        let beats = ((now.0 / self.beat_s).floor() as i64).saturating_sub(self.beat);
        if beats <= 0 {
            return self.progress;
        }
        let Progress { at_beat_s, pace, next } = self.progress;
        let next = next.unwrap_or(pace);
        let at_beat_s = f64::from(at_beat_s) + (pace.rate() + next.rate() * (beats - 1) as f64) * self.beat_s;
        Progress { at_beat_s: at_beat_s.min(Progress::MAX_S.into()) as u16, pace: next, next: None }
    }

    /// Whether word from `time` would be of this beat or a later one.
    pub fn is_no_later_than(&self, time: Time) -> bool {
        self.beat as f64 * self.beat_s <= time.0
    }

    pub fn pace(&self, now: Time) -> Pace {
        self.progress(now).pace
    }

    /// Seconds into the plan.
    pub fn seconds(&self, now: Time) -> f64 {
        let progress = self.progress(now);
        let beat = (now.0 / self.beat_s).floor().max(self.beat as f64);
        (f64::from(progress.at_beat_s) + progress.pace.rate() * (now.0 - beat * self.beat_s)).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_announced_pace_begins_with_the_next_beat_and_then_lasts() {
        let progress = Progress { at_beat_s: 100, pace: Pace::Full, next: Some(Pace::Half) };
        let plan_clock = PlanClock { beat_s: 16.0, beat: 10, progress };
        assert_eq!([165.0, 176.0, 180.0, 216.0].map(|s| plan_clock.seconds(Time(s))), [105.0, 116.0, 118.0, 136.0]);
    }
}
