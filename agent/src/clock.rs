//! The fleet's time, as an offset from the vehicle's own clock, and how well it is known.
//!
//! The ship keeps the fleet's time. A vehicle takes it by radio, follows it by sound, and after a reboot under water
//! finds it again from the tags of the frames that it hears.

use shoal_protocol::message::TrafficUpdate;
use shoal_protocol::mission::Mission;
use shoal_protocol::time::{Boot, ClockState, Time};

/// A slower exchange by radio does not show the time well enough to take turns by.
const MAX_ROUND_TRIP_S: f64 = 0.1;
/// The offset is left alone while the radio shows it to be within this: it is finer work for sound or a PPS.
const TOLERANCE_S: f64 = 0.005;
/// Without a PPS, each frame from the time's keeper removes this share of the clock's error.
const SOUND_GAIN: f64 = 0.15;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FleetClock {
    /// The vehicle's own clock less the fleet's. Where both keep a PPS, it is a whole number of seconds.
    ahead_s: f64,
    needs_pps: bool,
    lost: bool,
    boot: Option<Boot>,
    /// The last report's time, by the fleet's clock and by its own.
    reported: Option<(Time, Time)>,
}

impl FleetClock {
    pub(crate) fn new(mission: &Mission, ahead_s: f64) -> Self {
        Self { ahead_s, needs_pps: mission.needs_pps(), ..Self::default() }
    }

    /// A first guess from a briefing that was sent at `sent`, and `arrived` by its own clock.
    pub(crate) fn from_briefing(mission: &Mission, sent: Time, arrived: Time) -> Self {
        Self { lost: true, ..Self::new(mission, arrived - sent) }
    }

    pub(crate) fn note(&mut self, state: &ClockState) {
        (self.boot, self.lost) = (Some(state.boot), self.lost || state.lost);
    }

    pub(crate) fn fleet_time(&self, own: Time) -> Time {
        own - self.ahead_s
    }

    pub(crate) fn ahead_s(&self) -> f64 {
        self.ahead_s
    }

    /// It does not know the time well enough to speak in its turn.
    pub(crate) fn is_lost(&self) -> bool {
        self.lost
    }

    /// Whether one-way ranges to and from this vehicle can be trusted, where the mission depends on them.
    pub(crate) fn keeps_pps(&self) -> bool {
        !self.needs_pps || (self.ahead_s.fract() == 0.0 && !self.lost)
    }

    /// What to store for a restart. A clock that is lost is no better than a new boot's.
    pub(crate) fn boot(&self) -> Option<Boot> {
        self.boot.filter(|_| !self.lost)
    }

    pub(crate) fn note_report(&mut self, now: Time) {
        self.reported = Some((now, now + self.ahead_s));
    }

    /// The ship read its clock after the report left and before its answer `arrived`, which bounds the offset both ways.
    pub(crate) fn compare(&mut self, answer: &TrafficUpdate, arrived: Time) {
        let asked = self.reported.filter(|(time, _)| *time == answer.answers && (self.lost || !answer.clock_lost));
        let Some((_, asked)) = asked else { return };
        let (min_s, max_s) = (asked - answer.time, arrived - answer.time);
        if !(0.0..60.0).contains(&(max_s - min_s)) || min_s.abs() > 1e12 {
            return;
        }
        let fits = |ahead_s: &f64| (min_s - TOLERANCE_S..=max_s + TOLERANCE_S).contains(ahead_s);
        let on_the_pps = Some(((min_s + max_s) / 2.0).round()).filter(|_| self.needs_pps);
        let is_sharp = max_s - min_s <= MAX_ROUND_TRIP_S;
        self.ahead_s = match on_the_pps.filter(|whole_s| is_sharp && fits(whole_s)) {
            Some(whole_s) => whole_s,
            None if fits(&self.ahead_s) => self.ahead_s,
            None => self.ahead_s.clamp(min_s, max_s),
        };
        self.lost &= answer.clock_lost || !is_sharp;
    }

    /// A frame from the time's keeper has arrived `late_s` after it should have.
    pub(crate) fn follow(&mut self, late_s: f64) {
        self.ahead_s += SOUND_GAIN * late_s.clamp(-0.2, 0.2);
    }

    /// Frames have shown the clock to be this slow.
    pub(crate) fn advance(&mut self, slow_s: f64) {
        let ahead_s = self.ahead_s - slow_s;
        let on_the_pps = self.needs_pps && (ahead_s - ahead_s.round()).abs() <= TOLERANCE_S;
        (self.ahead_s, self.lost) = (if on_the_pps { ahead_s.round() } else { ahead_s }, false);
    }
}

#[cfg(test)]
mod tests {
    use shoal_protocol::message::{Current, ShipStatus, ShortEpoch};
    use shoal_protocol::plane::Vec2;

    use super::*;
    use crate::sortie::tests::mission;

    /// An exchange at 5,000 s of the fleet's time, by a vehicle whose own clock is `ahead_s` of that.
    fn exchange(clock: &mut FleetClock, ahead_s: f64, round_trip_s: f64) {
        let (time, zero) = (Time(5000.0), Vec2::zeros());
        let answers = clock.fleet_time(time + ahead_s - round_trip_s / 2.0);
        clock.note_report(answers);
        let (epoch, called, next) = (ShortEpoch::of(0), None, None);
        let ship = ShipStatus {
            position: zero,
            velocity: zero,
            epoch,
            abort: false,
            hears_leader: false,
            called,
            next,
            recalled: None,
            missing: None,
            early: false,
        };
        let (current, sightings, elsewhere) = (Current::UNKNOWN, Vec::new(), Vec::new());
        let answer = TrafficUpdate {
            vessels: Vec::new(),
            time,
            ship,
            current,
            sightings,
            elsewhere,
            answers,
            clock_lost: false,
            team_epoch: None,
        };
        clock.compare(&answer, time + ahead_s + round_trip_s / 2.0);
    }

    #[test]
    fn a_slow_radio_leaves_the_clock_lost_and_a_quick_one_sets_it_to_the_whole_second_of_a_pps() {
        let mut clock = FleetClock::from_briefing(&mission(), Time(4990.0), Time(4980.3));
        exchange(&mut clock, -10.0, 0.4);
        assert!(clock.is_lost() && (clock.ahead_s() + 9.8).abs() < 1e-9);
        exchange(&mut clock, -10.0, 0.02);
        assert_eq!((clock.is_lost(), clock.keeps_pps(), clock.ahead_s()), (false, true, -10.0));
    }

    #[test]
    fn a_clock_that_is_not_on_the_pps_keeps_its_turns_but_is_not_trusted_to_range() {
        let mut clock = FleetClock::from_briefing(&mission(), Time(4990.0), Time(4990.31));
        exchange(&mut clock, 0.3, 0.004);
        assert!(!clock.is_lost() && !clock.keeps_pps() && (clock.ahead_s() - 0.302).abs() < 1e-9);
    }
}
