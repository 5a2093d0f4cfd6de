//! What a hypothesis has learnt about the ranges themselves: their noise, their echoes, and beacons that misreport.

use super::filter::TRACKED_BEACONS;

/// The channel's statistics count for at most this many ranges when they are copied to another model.
const HANDED_ON_RANGES: f64 = 40.0;
/// The priors (the stated noise, and one echo in ten) count for this many ranges.
pub(super) const PRIOR_RANGES: f64 = 5.0;
const PRIOR_ECHO_SHARE: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Channel {
    /// A running mean of the length of direct ranges.
    pub(super) reach_m: f64,
    pub(super) heard: f64,
    pub(super) echoes: f64,
    pub(super) direct: f64,
    /// The sum of direct ranges' squared errors, in stated variances.
    pub(super) squares: f64,
    /// For each tracked beacon, the probability that its reported position is wrong.
    pub(super) lying: [f64; TRACKED_BEACONS],
}

impl Channel {
    /// The same statistics with less weight, so that another model can soon learn its own.
    pub(super) fn loosened(&self) -> Self {
        let kept = (HANDED_ON_RANGES / self.heard).min(1.0);
        let [heard, echoes, direct, squares] =
            [self.heard, self.echoes, self.direct, self.squares].map(|sum| sum * kept);
        Self { heard, echoes, direct, squares, ..*self }
    }

    /// Clears the suspicion of every beacon, for when they were judged from a wrong position.
    pub(super) fn forgive(&mut self) {
        self.lying = [0.0; TRACKED_BEACONS];
    }

    pub(super) fn echo_share(&self) -> f64 {
        ((self.echoes + PRIOR_ECHO_SHARE * PRIOR_RANGES) / (self.heard + PRIOR_RANGES)).clamp(0.01, 0.6)
    }
}
