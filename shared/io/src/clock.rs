//! A process's clock at sea: the computer's uptime, counted from a time of day that is read only once.
//!
//! A vehicle's computer often has no battery clock, and its time of day may be stepped at any moment. Uptime never is.

use rustix::time::{ClockId, clock_gettime};
use shoal_protocol::time::{Boot, ClockState, Time};
use uuid::Uuid;

const BOOT_ID: &str = "/proc/sys/kernel/random/boot_id";
/// Two readings of the uptime this close together pin down the time of day that was read between them.
const TIGHT_READING_S: f64 = 1e-4;
/// With a PPS, this clock is realigned to the system's second when they differ by this much: 0.3 m of range.
const PPS_TOLERANCE_S: f64 = 2e-4;
/// A time of day that is wrong by less than this is not worth a line in the log.
const WORTH_NAMING_S: f64 = 1.0;
/// The start of 2025. An earlier date means that the computer's clock was never set.
const EARLIEST_DATE: Time = Time(1_735_689_600.0);

pub struct Clock {
    boot: Boot,
    /// GPS disciplines the system's time of day, so this clock keeps its seconds aligned with that.
    pps: bool,
    lost: bool,
    /// The error of the system's time of day at the last review that found it changed.
    named_s: Option<f64>,
}

/// The uptime, including any time that the computer has been suspended.
fn uptime_s() -> f64 {
    let uptime = clock_gettime(ClockId::Boottime);
    uptime.tv_sec as f64 + uptime.tv_nsec as f64 / 1e9
}

fn time_of_day() -> Time {
    match std::time::UNIX_EPOCH.elapsed() {
        Ok(since) => Time(since.as_secs_f64()),
        Err(before) => Time(-before.duration().as_secs_f64()),
    }
}

/// The time of day at an uptime of zero. `None` if the process was interrupted in every attempt to read both clocks.
fn system_at_boot() -> Option<Time> {
    (0..4).find_map(|_| {
        let (before_s, now, after_s) = (uptime_s(), time_of_day(), uptime_s());
        (after_s - before_s < TIGHT_READING_S).then(|| now - (before_s + after_s) / 2.0)
    })
}

impl Clock {
    /// Starts at the time of day.
    pub fn new(pps: bool) -> Self {
        let id = std::fs::read_to_string(BOOT_ID).ok().and_then(|text| text.trim().parse().ok()).unwrap_or(Uuid::nil());
        let at = system_at_boot().unwrap_or_else(|| time_of_day() - uptime_s());
        Self { boot: Boot { id, at }, pps, lost: false, named_s: None }
    }

    /// Resumes from a state that was stored at time `stored`, by the clock of `earlier`. After a reboot it continues as
    /// if no time had passed: a clock that is known to be slow only ever needs stepping forward, which is harmless.
    pub fn resume(pps: bool, earlier: Option<Boot>, stored: Time) -> Self {
        let fresh = Self::new(pps);
        let same = |boot: &Boot| boot.id == fresh.boot.id && !boot.id.is_nil() && boot.at + uptime_s() >= stored - 1.0;
        match earlier.filter(same) {
            Some(boot) => Self { boot, ..fresh },
            None => {
                let at = fresh.boot.at + (stored - fresh.now()).ceil();
                Self { boot: Boot { at, ..fresh.boot }, lost: true, ..fresh }
            }
        }
    }

    pub fn now(&self) -> Time {
        self.boot.at + uptime_s()
    }

    /// The clock's state, for the core. `lost` is set only in the first one after a reboot.
    pub fn take_state(&mut self) -> ClockState {
        let system_ahead_s = time_of_day() - self.now();
        ClockState { boot: self.boot, lost: std::mem::take(&mut self.lost), system_ahead_s }
    }

    pub fn advance(&mut self, by_s: f64) {
        self.boot.at = self.boot.at + by_s;
        self.follow_pps();
    }

    /// To be called several times a second. Returns whether the clock was stepped, which is by half a second at most.
    pub fn follow_pps(&mut self) -> bool {
        let Some(system) = self.pps.then(system_at_boot).flatten() else { return false };
        let error_s = (self.boot.at - system) - (self.boot.at - system).round();
        let moves = error_s.abs() > PPS_TOLERANCE_S;
        if moves {
            self.boot.at = self.boot.at - error_s;
        }
        moves
    }

    /// A line for the log, when the computer's time of day is first found wrong and whenever it is stepped.
    pub fn review_time_of_day(&mut self, fleet_now: Time) -> Option<String> {
        let (error_s, named_s) = (time_of_day() - fleet_now, self.named_s);
        if named_s.is_some_and(|named_s| (error_s - named_s).abs() < WORTH_NAMING_S) {
            return None;
        }
        self.named_s = Some(error_s);
        let side = if error_s > 0.0 { "ahead of" } else { "behind" };
        match named_s {
            _ if error_s.abs() >= WORTH_NAMING_S => {
                Some(format!("its computer's clock is {:.0} s {side} the fleet's time, which it keeps", error_s.abs()))
            }
            Some(_) => Some("its computer's clock agrees with the fleet's time again".to_owned()),
            None => (fleet_now < EARLIEST_DATE)
                .then(|| "its computer's clock was not set, so the dates in this sortie's logs are wrong".to_owned()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_restart_on_the_same_boot_keeps_the_clock_whatever_the_time_of_day() {
        let earlier = Boot { at: Time(5000.0), ..Clock::new(false).boot };
        let state = Clock::resume(false, Some(earlier), Time(5000.0)).take_state();
        assert_eq!((state.boot, state.lost), (earlier, false));
    }

    #[test]
    fn after_a_reboot_it_goes_on_from_the_stored_time_and_says_once_that_it_is_lost() {
        let earlier = Boot { id: Uuid::from_u128(1), at: Time(0.0) };
        let mut clock = Clock::resume(false, Some(earlier), Time(4e9));
        assert!((0.0..3600.0).contains(&(clock.now() - Time(4e9))));
        assert_eq!([clock.take_state().lost, clock.take_state().lost], [true, false]);
        assert!(clock.review_time_of_day(clock.now()).unwrap().contains("s behind the fleet's time"));
    }
}
