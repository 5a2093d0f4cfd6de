//! How long a formation may stand still before something is done about it.
//!
//! Time spent waiting is added up, and time under way pays it off. So a formation that keeps stopping runs out of patience
//! too, though no single stop is long.

use serde::{Deserialize, Serialize};

use crate::acoustic::Schedule;
use crate::message::Pace;
use crate::mission::Safety;

/// Each second of the plan that is flown pays off this much waiting. A formation must be under way 40% of the time.
const PAID_PER_SECOND: f64 = 1.5;
/// On a slow channel, it takes this many rounds or cycles to surface, get a fix, dive and say so, with some frames lost.
const MIN_ROUNDS: f64 = 20.0;
const MIN_CYCLES: f64 = 6.0;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Patience {
    pub waited_s: f64,
}

impl Patience {
    pub fn limit_s(safety: &Safety, schedule: &Schedule) -> f64 {
        safety.no_progress_s.max(MIN_ROUNDS * schedule.round_s()).max(MIN_CYCLES * schedule.cycle_s()).round()
    }

    pub fn spend(&mut self, seconds: f64, pace: Pace) {
        let change = if pace == Pace::Hold { 1.0 } else { -PAID_PER_SECOND * pace.rate() };
        self.waited_s = (self.waited_s + change * seconds).max(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_stops_add_up_unless_it_is_under_way_for_long_enough_between() {
        let after_ten_stops = |under_way_s| {
            let mut patience = Patience::default();
            for _ in 0..10 {
                patience.spend(60.0, Pace::Hold);
                patience.spend(under_way_s, Pace::Full);
            }
            patience.waited_s
        };
        assert_eq!([after_ten_stops(20.0), after_ten_stops(40.0)], [300.0, 0.0]);
    }
}
