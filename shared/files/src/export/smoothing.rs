//! The backward pass over a vehicle's live estimates, which gives each the benefit of later ranges and fixes.
//!
//! From one second to the next, the live position moves by the velocity, plus whatever correction a measurement made.
//! Part of the error that was corrected was there a second earlier too. So, as in Rauch, Tung and Striebel's smoother,
//! each correction is handed back in time, shrinking by a gain at each step. The gains come from the logged radius
//! alone, so the pass needs neither the raw measurements nor the estimator that the log was made with.

use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

/// Estimates further apart than this have a gap between them, in which the vehicle's motion is unknown.
pub(super) const GAP_S: f64 = 3.0;
/// While measurements hold the radius steady, they replace the error with another in about this time: half of a GPS
/// error's minute. In simulated seas, calm and moderate, anything from 25 to 40 s does about as well.
const RENEWAL_S: f64 = 30.0;
/// What one second's logged velocity may miss of the motion. It renews a small error sooner, so that a position as good
/// as RTK's is left as it is.
const SLIP_M: f64 = 0.2;
/// The renewal slows by this power of the radius over the settled radius. At twice that, it has all but stopped.
const RENEWAL_POWER: i32 = 4;
/// A radius that stays large although measurements arrive counts as settled after a few times this long.
const SETTLING_S: f64 = 30.0;
/// No drift widens the radius faster. A faster rise is a new doubt, such as a restart or a rival position.
const MAX_GROWTH_MPS: f64 = 1.5;
/// A log gives the radius to a millimetre.
const MIN_RADIUS_M: f64 = 1e-3;

/// Where a vehicle was at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Estimate {
    pub(super) time: Time,
    pub(super) position: Vec2,
    /// Over the ground.
    pub(super) velocity: Vec2,
    pub(super) radius95_m: f64,
}

/// What the live radius had been doing up to an estimate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Trend {
    pub(super) growth_mps: f64,
    /// The radius at which measurements last held it.
    pub(super) settled_m: f64,
}

impl Estimate {
    fn radius_m(&self) -> f64 {
        self.radius95_m.max(MIN_RADIUS_M)
    }
}

impl Trend {
    pub(super) fn at_first(estimate: &Estimate) -> Self {
        Self { growth_mps: 0.0, settled_m: estimate.radius_m() }
    }

    /// The trend at `next`, where this is the trend at the earlier `last`.
    pub(super) fn then(self, last: &Estimate, next: &Estimate) -> Self {
        let (seconds, growth_m) = (next.time - last.time, next.radius_m() - last.radius_m());
        // Only a measurement stops the radius from growing, though one step of the estimator may be logged twice.
        let is_unaided = growth_m > 0.0 || (growth_m == 0.0 && self.growth_mps > 0.0);
        let settling = if is_unaided { 1.0 } else { (seconds.min(GAP_S) / SETTLING_S).exp() };
        Self {
            growth_mps: (growth_m / seconds).clamp(0.0, MAX_GROWTH_MPS),
            settled_m: (self.settled_m * settling).min(next.radius_m()),
        }
    }
}

/// Takes a track's live estimates from the last to the first.
#[derive(Default)]
pub(super) struct Smoother {
    later: Option<Later>,
}

/// The estimate that follows the one being smoothed.
struct Later {
    live: Estimate,
    /// The smoothed position, and the square of its radius.
    position: Vec2,
    spread_m2: f64,
}

impl Smoother {
    pub(super) fn step_back(&mut self, live: Estimate, trend: Trend) -> Estimate {
        let (correction, gained_m2) = self.later.as_ref().map_or((Vec2::zeros(), 0.0), |it| it.hand_back(&live, trend));
        let (position, spread_m2) = (live.position + correction, (live.radius_m().powi(2) - gained_m2).max(0.0));
        self.later = Some(Later { live, position, spread_m2 });
        // A correction beyond the live radius shows that something was wrong, but not since when. So the radius takes in
        // the live position too.
        let doubt_m = Some(correction.norm()).filter(|moved_m| *moved_m > live.radius_m()).unwrap_or(0.0);
        Estimate { position, radius95_m: spread_m2.sqrt().max(doubt_m), ..live }
    }
}

impl Later {
    /// The correction to the estimate before this one, and what comes off the square of its radius.
    fn hand_back(&self, earlier: &Estimate, trend: Trend) -> (Vec2, f64) {
        let (later, radius_m) = (&self.live, earlier.radius_m());
        let seconds = later.time - earlier.time;

        // Where dead reckoning alone would have put the later estimate, and with what radius.
        let reckoned = earlier.position + (earlier.velocity + later.velocity) * (seconds / 2.0);
        let unseen_m = if seconds > GAP_S { earlier.velocity.norm().max(later.velocity.norm()) * seconds } else { 0.0 };
        let reckoned_m = later.radius_m().max(radius_m + trend.growth_mps * seconds).hypot(unseen_m);

        // The share of the earlier error that measurements have not replaced.
        let renewal_per_s = 1.0 / RENEWAL_S + (SLIP_M / radius_m).powi(2);
        let kept = (-seconds * renewal_per_s * (trend.settled_m / radius_m).powi(RENEWAL_POWER)).exp();

        // An error that grew by drift was there before in proportion to the radius. One that grew by something new was
        // there in proportion to its square, which is less. The radius is narrowed only by that lesser share.
        let ratio = radius_m / reckoned_m;
        let (drift_gain, cautious_gain) = (kept * ratio, kept * ratio * ratio);
        let is_drift = unseen_m == 0.0 && later.radius_m() - radius_m <= MAX_GROWTH_MPS * seconds;
        let gain = if is_drift { drift_gain } else { cautious_gain };
        ((self.position - reckoned) * gain, cautious_gain.powi(2) * (reckoned_m.powi(2) - self.spread_m2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each is a time, a position east and a radius, of a vehicle that believes itself to run north at 1 m/s.
    fn smoothed(live: impl Iterator<Item = (u32, f64, f64)>) -> Vec<Estimate> {
        let mut track: Vec<(Estimate, Trend)> = Vec::new();
        for (second, east_m, radius95_m) in live {
            let (time, position) = (Time(second.into()), Vec2::new(second.into(), east_m));
            let next = Estimate { time, position, velocity: Vec2::x(), radius95_m };
            track.push((next, track.last().map_or(Trend::at_first(&next), |(last, trend)| trend.then(last, &next))));
        }
        let mut smoother = Smoother::default();
        let mut back: Vec<_> = track.into_iter().rev().map(|(live, trend)| smoother.step_back(live, trend)).collect();
        back.reverse();
        back
    }

    #[test]
    fn the_fix_on_surfacing_is_spread_evenly_over_an_hour_of_steady_drift() {
        // An unknown current of 0.02 m/s sets it 72 m east.
        let dive = (0..3600).map(|second| (second, 0.0, 2.0 + 0.05 * f64::from(second)));
        let track = smoothed(dive.chain([(3600, 72.0, 2.0)]));
        for (second, estimate) in track.iter().enumerate() {
            assert!((estimate.position - Vec2::new(1.0, 0.02) * second as f64).norm() < 1.0, "{estimate:?}");
        }
        assert!(track[1800].radius95_m < 92.0 && track[3599].radius95_m < 6.0);
    }

    #[test]
    fn what_is_lost_in_a_restart_does_not_move_the_track_before_it() {
        // It comes back after 20 s, vague, and its ranges then find it 15 m east.
        let live = (0..100).map(|second| (second, 0.0, 2.0)).chain([(120, 0.0, 18.0), (121, 15.0, 2.0)]);
        let track = smoothed(live);
        assert!(track[99].position.y < 0.1 && track[100].position.y > 14.0);
    }

    #[test]
    fn a_position_good_to_centimetres_is_not_moved_by_a_later_push() {
        let track = smoothed((0..100).map(|second| (second, if second < 90 { 0.0 } else { 1.0 }, 0.05)));
        assert!(track[..90].iter().all(|estimate| estimate.position.y < 0.01));
    }

    #[test]
    fn a_position_that_was_wrong_unawares_gets_a_radius_that_covers_both_accounts() {
        let track = smoothed((0..100).map(|second| (second, if second < 90 { 0.0 } else { 50.0 }, 2.0)));
        assert!(track[89].position.y > 45.0 && track[89].radius95_m >= track[89].position.y);
    }
}
