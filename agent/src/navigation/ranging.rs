//! Weighs a range as direct, multipath (an echo) or from a misplaced beacon, and learns how often each happens.

use shoal_protocol::plane::{Vec2, starboard_of};

use super::beacons::Slot;
use super::channel::PRIOR_RANGES;
use super::filter::{
    BEACON_ERROR, CLOCK, CLOCK_DRIFT, GPS_ERROR, GPS_JUMP, Innovation, POSITION, RANGE_SCALE, State, pair,
};
use super::hypothesis::Hypothesis;
use super::model::Model;
use super::trail::Leg;
use super::{Range, SHIP_BEACON, Timing};

/// False ranges are of two kinds, equally common: a bounce close by, and anything else. These are their median errors.
const NEAR_ECHO_M: f64 = 3.0;
const FALSE_RANGE_M: f64 = 30.0;
/// An echo is always late, but noise can set off a receiver early.
const EARLY_SHARE: f64 = 0.03;
/// The chance, each ping, that a beacon begins to report a wrong position, and that it stops.
const BEGINS_TO_LIE: f64 = 5e-4;
const STOPS_LYING: f64 = 0.03;
/// The channel's statistics are averaged over about this many ranges.
const CHANNEL_MEMORY: f64 = 300.0;
/// No range is better than this, given the transducer's place on the hull and a position rounded for the modem.
pub(super) const MIN_SD_M: f64 = 0.08;
/// A beacon with no slot in the state has its error treated as independent at each ping, so its variance is multiplied
/// by this: about the number of pings that share one error.
const PINGS_PER_ERROR: f64 = 16.0;
/// A hypothesis forks into "direct" and "echo" once the prediction's variance is this many times the range's.
const FORK_VAGUENESS: f64 = 6.0;
/// An echo's shortest extra path. A prediction more precise than this tells echo from direct without a fork.
const FORK_SD_M: f64 = 1.5;
/// Within this of the ship, a vehicle may be coming alongside.
const ALONGSIDE_M: f64 = 40.0;

/// A range with all that every hypothesis needs to weigh it.
pub(super) struct Ping<'a> {
    pub(super) range: &'a Range,
    /// From now to the range's time.
    pub(super) leg: Leg,
    pub(super) slot: Option<Slot>,
    /// The stated accuracy of this vehicle's GPS, while it has fixes.
    pub(super) gps_sd_m: Option<f64>,
    /// Both ends are vehicles on the surface, so each ranges on the other.
    pub(super) is_between_boats: bool,
}

/// A range as one state predicts it.
pub(super) struct Prediction {
    pub(super) slant_m: f64,
    pub(super) slope: State,
    pub(super) distance_m: f64,
    /// The horizontal unit vector perpendicular to the line of sight.
    pub(super) across: Vec2,
}

impl Ping<'_> {
    pub(super) fn predict(&self, model: &Model, state: &State) -> Prediction {
        let range = self.range;
        let travel = self.leg.travel(state);
        let offset = pair(state, POSITION) + travel.displacement - range.beacon_position;
        let distance_m = (offset.norm_squared() + range.vertical_m.powi(2)).sqrt().max(1e-3);
        let scale = 1.0 + state[RANGE_SCALE];
        let mut slope = travel.slope_along(offset * (scale / distance_m));
        let mut slant_m = distance_m * scale;
        slope[RANGE_SCALE] = distance_m;
        if range.timing == Timing::OneWay {
            slant_m += state[CLOCK] + state[CLOCK_DRIFT] * self.leg.seconds;
            (slope[CLOCK], slope[CLOCK_DRIFT]) = (1.0, self.leg.seconds);
        }
        if let Some(slot) = self.slot {
            let sd_m = range.beacon_sd_m.max(model.min_beacon_sd_m) * slot.distrust;
            // Under water, the state of the GPS's error stands for the part that all receivers share. On the surface it is this
            // receiver's whole error, with which a beacon's is only partly correlated.
            let shared = if self.gps_sd_m.is_some() { model.common_error } else { model.common_error.sqrt() };
            let (own_m, along_sight) = (sd_m * (1.0 - shared * shared).sqrt(), offset * (sd_m * shared / distance_m));
            (slope[BEACON_ERROR + slot.index], slope[GPS_ERROR], slope[GPS_ERROR + 1]) =
                (own_m, along_sight.x, along_sight.y);
            slant_m += own_m * state[BEACON_ERROR + slot.index] + along_sight.dot(&pair(state, GPS_ERROR));
        }
        let across = starboard_of(offset.try_normalize(1e-9).unwrap_or_else(Vec2::x));
        Prediction { slant_m, slope, distance_m, across }
    }

    pub(super) fn stated_variance(&self) -> f64 {
        self.range.sd_m.powi(2) + MIN_SD_M.powi(2)
    }
}

/// The density of a false range's error on one side of zero. Its tail is heavy, so no error is impossible.
pub(super) fn false_density(error_m: f64) -> f64 {
    let within = |scale_m: f64| scale_m / (scale_m + error_m.abs()).powi(2);
    (within(NEAR_ECHO_M) + within(FALSE_RANGE_M)) / 2.0
}

/// The density of a residual, given that the ping came by a longer path.
pub(super) fn echo_density(residual_m: f64, sd_m: f64) -> f64 {
    // The logistic curve stands in for the normal distribution's integral.
    let late = 1.0 / (1.0 + (-1.7 * residual_m / sd_m).min(50.0).exp());
    false_density(residual_m) * (EARLY_SHARE + (1.0 - 2.0 * EARLY_SHARE) * late)
}

/// The probability of each explanation of one range. They sum to one.
#[derive(Clone, Copy)]
struct Verdict {
    direct: f64,
    echo: f64,
    lie: f64,
}

impl Hypothesis {
    /// The range noise that has been learnt, as a multiple of the stated variance.
    pub(super) fn noise_factor(&self) -> f64 {
        ((self.channel.squares + PRIOR_RANGES) / (self.channel.direct + PRIOR_RANGES)).max(self.model.min_noise.powi(2))
    }

    /// Takes in a range. Returns the probability that it was direct, and a rival hypothesis if the range is too
    /// ambiguous for one Gaussian to cover both cases.
    pub(super) fn hear(&mut self, ping: &Ping) -> (f64, Option<Self>) {
        let range = ping.range;
        let mut lying = 0.0;
        let mut other_noise = self.slip(&ping.leg);
        if let Some(slot) = ping.slot {
            self.filter.fade(BEACON_ERROR + slot.index, slot.kept);
            lying = if slot.is_new { 0.0 } else { self.channel.lying[slot.index] };
        } else {
            other_noise += PINGS_PER_ERROR * range.beacon_sd_m.powi(2);
        }
        lying += BEGINS_TO_LIE * (1.0 - lying) - STOPS_LYING * lying;

        let prediction = ping.predict(self.model, &self.filter.mean);
        // The circle of equal range bends away from its tangent, which matters when the position is uncertain.
        let across = prediction.across.dot(&(self.filter.block(POSITION) * prediction.across));
        other_noise += (0.5 * (across / prediction.distance_m).powi(2)).min(across);
        let noise = ping.stated_variance() * self.noise_factor();
        let residual = range.slant_m - prediction.slant_m;
        let innovation = self.filter.innovation(&prediction.slope, residual, noise + other_noise);

        let (echoes, sd) = (self.channel.echo_share(), innovation.variance.sqrt());
        // However uncertain the prediction, a false range is spread more widely still.
        let blur = FALSE_RANGE_M / FALSE_RANGE_M.hypot(2.5 * sd);
        let direct = (1.0 - lying) * (1.0 - echoes) * innovation.log_density().exp();
        let echo = (1.0 - lying) * echoes * echo_density(residual * blur, sd * blur) * blur;
        let lie = lying * false_density(residual * blur) * blur / 2.0;
        let total = direct + echo + lie;
        let verdict = Verdict { direct: direct / total, echo: echo / total, lie: lie / total };
        self.weight += total.ln() - self.model.handicap(&self.filter.mean);

        let is_vague = innovation.variance > (FORK_VAGUENESS * noise).max(FORK_SD_M.powi(2));
        if is_vague && (0.01..0.995).contains(&verdict.direct) {
            let (mut rival, doubt) = (self.clone(), 1.0 - verdict.direct);
            rival.weight += doubt.ln();
            rival.accept(
                ping,
                &innovation,
                Verdict { direct: 0.0, echo: verdict.echo / doubt, lie: verdict.lie / doubt },
            );
            self.weight += verdict.direct.ln();
            self.accept(ping, &innovation, Verdict { direct: 1.0, echo: 0.0, lie: 0.0 });
            return (verdict.direct, Some(rival));
        }
        self.accept(ping, &innovation, verdict);
        (verdict.direct, None)
    }

    fn accept(&mut self, ping: &Ping, innovation: &Innovation, verdict: Verdict) {
        // One step of expectation-maximisation: the expected square of this range's own noise.
        let factor = self.noise_factor();
        let share = ping.stated_variance() * factor / innovation.variance;
        let square = factor * (1.0 + share * (innovation.surprise() - 1.0));
        let (channel, kept) = (&mut self.channel, 1.0 - 1.0 / CHANNEL_MEMORY);
        channel.heard = channel.heard * kept + 1.0 - verdict.lie;
        channel.reach_m += (ping.range.slant_m - channel.reach_m) * verdict.direct / PRIOR_RANGES;
        channel.echoes = channel.echoes * kept + verdict.echo;
        channel.direct = channel.direct * kept + verdict.direct;
        channel.squares = channel.squares * kept + verdict.direct * square;
        if let Some(slot) = ping.slot {
            channel.lying[slot.index] = verdict.lie;
        }

        let mut held = State::zeros();
        if self.is_peer_of(ping) {
            held.rows_range_mut(..RANGE_SCALE).fill(1.0);
            held.rows_range_mut(GPS_JUMP..BEACON_ERROR).fill(1.0);
        }
        self.filter.update_except(innovation, verdict.direct, &held);
    }

    /// Whether the beacon knows its position hardly better than this vehicle does from its own GPS.
    ///
    /// Such vehicles range to each other. If each fused the other's position, the same information would be counted
    /// over and over, until all were confident and wrong together. So a peer's range is checked and calibrates the
    /// sound speed, but does not move the position. The ship's range does, where it matters more than
    /// that: when the GPS has jumped, and when the vehicle must find the ship itself.
    fn is_peer_of(&self, ping: &Ping) -> bool {
        let own_sd = (self.filter.block(POSITION).trace() / 2.0).sqrt();
        if ping.range.beacon == SHIP_BEACON && (self.gps_has_jumped() || ping.range.slant_m < ALONGSIDE_M) {
            return false;
        }
        match ping.gps_sd_m {
            Some(gps_sd) if own_sd < 1.5 * gps_sd + 0.2 => own_sd < 3.0 * ping.range.beacon_sd_m,
            // Boats that have all lost their GPS grow unsure together, and none can help another.
            _ => ping.is_between_boats && own_sd < 1.5 * ping.range.beacon_sd_m,
        }
    }
}
