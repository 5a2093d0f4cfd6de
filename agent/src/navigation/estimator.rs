//! Hands each measurement to every hypothesis, at the measurement's own time.

use nalgebra::Matrix2;
use shoal_protocol::forecast::SUBMERGED_M;
use shoal_protocol::plane::{Pose, Vec2, wrap};
use shoal_protocol::time::Time;

use super::bank::{Bank, HOPELESS};
use super::beacons::Beacons;
use super::filter::{CLOCK, CURRENT, HEADING, POSITION, SPEED_SCALE};
use super::fixes::Sighting;
use super::hypothesis::{Hypothesis, START_SD_M, UNKNOWN_SD_M};
use super::model::{ABOARD, recorded_models};
use super::ranging::Ping;
use super::trail::{Leg, Trail, rotated};
use super::watch::Watch;
use super::{Checkpoint, ColdFix, Estimate, Fix, FixSource, Motion, Range, SHIP_BEACON, sane};

/// The position error from one second of a GPS receiver's velocity, which lags, and holds its last course at low speed.
const GPS_MOTION_SLIP_M: f64 = 0.07;
/// The log weight of the hypotheses that the start is ten times worse in position, and five times worse in heading.
const ROUGH_START: f64 = -3.0;
/// GPS fixes come each second, so after this long they have stopped.
const FIXES_STOPPED_S: f64 = 3.5;
/// After a measurement has confirmed the position, it is trusted over a step in the GPS for this long.
const CONFIRMED_FOR_S: f64 = 60.0;
/// What is left of the clock's error after GPS has set it, as a range.
const CLOCK_SET_SD_M: f64 = 0.02;
/// A receiver whose fixes scatter more than it claims is trusted less, by up to this factor. It is never trusted more:
/// a receiver that smooths its fixes has an error that no scatter shows.
const MAX_GPS_DISTRUST: f64 = 3.0;
/// The mean surprise of an honest receiver's fixes is under this. It would be 2 but for the filter's own margins.
const USUAL_SCATTER: f64 = 1.5;
/// How fast the distrust follows the scatter, in 1/s.
const DISTRUST_RATE: f64 = 0.01;
/// One fix counts for no more than this surprise, so that a jump is not taken for scatter.
const MAX_SCATTER: f64 = 8.0;
/// A speed that is worked out from the thrust, and not measured, is out by about this share.
const MODELLED_SPEED_SD: f64 = 0.12;

/// Fuses dead reckoning, fixes and ranges, and calibrates the sensors as it goes.
///
/// It is deterministic. Measurements that are not finite, or too old to place, are ignored.
#[derive(Clone, Debug)]
pub(crate) struct Estimator {
    bank: Bank,
    trail: Trail,
    beacons: Beacons,
    watch: Watch,
    /// The last motion, and the angle turned in it.
    last_leg: (Leg, f64),
    /// The last GPS fix's time and stated accuracy.
    gps: (Time, f64),
    /// What the accuracy that the GPS states is multiplied by, and the time up to which its error has been aged.
    gps_distrust: f64,
    gps_aged: Time,
    /// When a fix of any kind last agreed with the estimate.
    fixed: Time,
    /// The number of ranges received, and how many of them disagreed with the estimate.
    tally: (u64, u64),
    last_search: Option<ColdFix>,
}

impl Estimator {
    /// For a vehicle with a compass, at a position known to `sd_m` on each axis.
    pub(crate) fn aboard(time: Time, position: Vec2, sd_m: f64, compass_rad: f64) -> Self {
        let is_known = sane(&[position.x, position.y, sd_m]);
        let (position, sd_m) = if is_known { (position, sd_m) } else { (Vec2::zeros(), UNKNOWN_SD_M) };
        Self::new(Bank::new(&ABOARD, |model| Hypothesis::new(model, position, sd_m)), time, compass_rad, true)
    }

    /// Goes on after a restart, during which the vehicle ran on a little and then drifted.
    pub(crate) fn resume(checkpoint: &Checkpoint, now: Time, compass_rad: f64) -> Self {
        let restored = checkpoint.restore(&ABOARD[0], now);
        let bank = Bank::new(&ABOARD, |model| restored.under(model, 0.0));
        Self { fixed: now, ..Self::new(bank, now, compass_rad, true) }
    }

    /// For a recorded log, whose sensors may be of any kind. Without a `start`, it is lost until the ranges give a fix.
    pub(super) fn recorded(time: Time, start: Option<Pose>) -> Self {
        let (pose, sd_m) = start.map_or((Pose::default(), UNKNOWN_SD_M), |start| (start, START_SD_M));
        let mut bank = Bank::new(recorded_models(), |model| Hypothesis::new(model, pose.position, sd_m));
        let rough = |model| {
            let mut rough = Hypothesis { weight: ROUGH_START, ..Hypothesis::new(model, pose.position, 10.0 * sd_m) };
            rough.filter.reset(HEADING, 0.0, 5.0 * model.heading.sd);
            rough
        };
        bank.tidy(start.iter().flat_map(|_| recorded_models()).map(rough).collect());
        Self::new(bank, time, pose.heading, false)
    }

    fn new(bank: Bank, time: Time, heading_rad: f64, has_compass: bool) -> Self {
        let or_zero = |value: f64| if sane(&[value]) { value } else { 0.0 };
        let has_prior = bank.best().filter.variance(POSITION) < UNKNOWN_SD_M.powi(2);
        Self {
            bank,
            trail: Trail::new(Time(or_zero(time.0)), or_zero(heading_rad)),
            beacons: Beacons::default(),
            watch: Watch::new(has_compass, has_prior),
            last_leg: (Leg::default(), 0.0),
            gps: (Time::LONG_AGO, 0.0),
            gps_distrust: 1.0,
            gps_aged: time,
            fixed: Time::LONG_AGO,
            tally: (0, 0),
            last_search: None,
        }
    }

    pub(crate) fn checkpoint(&self) -> Checkpoint {
        Checkpoint::new(self.trail.now(), self.bank.best(), &self.estimate())
    }

    pub(crate) fn advance(&mut self, motion: &Motion) {
        if !motion.is_sane() {
            return;
        }
        let leg = self.trail.extend(motion);
        self.last_leg = (leg, wrap(motion.turn_rad));
        for hypothesis in &mut self.bank.hypotheses {
            hypothesis.face_forwards();
            let about = hypothesis.filter.mean;
            hypothesis.advance(&leg, motion.turn_rad, &about);
        }
    }

    /// The last motion was made in a sea this wavy, from 0 to 1.
    pub(crate) fn motion_was_in_waves(&mut self, waviness: f64) {
        for hypothesis in &mut self.bank.hypotheses {
            let doubted = hypothesis.weight - hypothesis.model.doubt_in_waves * waviness * self.last_leg.0.seconds;
            hypothesis.weight = doubted.max(hypothesis.weight.min(HOPELESS));
        }
    }

    /// Marks the last motion as from a GPS receiver's velocity, which is poorer than bottom track.
    pub(crate) fn motion_was_by_gps(&mut self) {
        let variance = GPS_MOTION_SLIP_M.powi(2) * self.last_leg.0.seconds;
        for hypothesis in &mut self.bank.hypotheses {
            hypothesis.filter.widen_pair(POSITION, Matrix2::identity() * variance);
        }
    }

    /// Takes the velocity through the water during the last motion. If that motion was over the ground, the two give
    /// the current: all of it, or only the part across the hull if the forward speed is not `measured`.
    pub(crate) fn water_velocity(&mut self, forward_mps: f64, starboard_mps: f64, measured: bool) {
        let (leg, turn_rad) = self.last_leg;
        if !sane(&[forward_mps, starboard_mps]) || leg.seconds < 1e-3 || leg.over_ground == Vec2::zeros() {
            return;
        }
        let heading = self.trail.heading() - turn_rad / 2.0;
        let (water, abeam) = (rotated(Vec2::new(forward_mps, starboard_mps), heading), rotated(Vec2::y(), heading));
        for hypothesis in &mut self.bank.hypotheses {
            hypothesis.compare_velocities(
                leg.over_ground / leg.seconds,
                water,
                water.norm() * turn_rad.abs(),
                (!measured).then_some(abeam),
            );
        }
        self.bank.tidy(Vec::new());
    }

    /// Its speed is from now on worked out from its thrust, so what was known of the log's scale no longer holds.
    pub(crate) fn speed_is_modelled(&mut self) {
        self.bank.hypotheses.iter_mut().for_each(|it| it.filter.widen(SPEED_SCALE, MODELLED_SPEED_SD.powi(2)));
    }

    /// It has gone up or down this far, into water that may move differently.
    pub(crate) fn changed_depth(&mut self, by_m: f64) {
        for hypothesis in &mut self.bank.hypotheses {
            let variance = hypothesis.model.shear_mps.powi(2) * by_m.abs();
            hypothesis.filter.widen_pair(CURRENT, Matrix2::identity() * variance);
        }
    }

    /// On each axis, as far as the scatter of its fixes has shown. 0 before the first.
    pub(crate) fn gps_sd_m(&self) -> f64 {
        self.gps.1
    }

    fn age_gps_error(&mut self, time: Time) {
        let seconds = (time - self.gps_aged).max(0.0);
        self.gps_aged = self.gps_aged.max(time);
        self.bank.hypotheses.iter_mut().for_each(|hypothesis| hypothesis.age_gps_error(seconds));
    }

    pub(crate) fn fix(&mut self, fix: &Fix) {
        let Some(leg) = self.trail.leg_to(fix.time).filter(|_| fix.is_sane()) else { return };
        let fix = &Fix { sd_m: fix.sd_m * if fix.source == FixSource::Gps { self.gps_distrust } else { 1.0 }, ..*fix };
        let unconfirmed_s = self.trail.now() - self.fixed.max(self.watch.corroborated()) - CONFIRMED_FOR_S;
        let sighting = Sighting { fix, leg, gap_s: (fix.time - self.gps.0).abs(), unconfirmed_s };
        let mut rivals = Vec::new();
        let mut agreed = true;
        match fix.source {
            FixSource::Gps => {
                self.age_gps_error(fix.time);
                let surprises =
                    self.bank.hypotheses.iter_mut().map(|hypothesis| hypothesis.see_gps(&sighting, &mut rivals));
                // Every hypothesis takes the fix, and the best one judges it.
                let surprise = surprises.reduce(|best, _| best).unwrap_or(0.0).min(MAX_SCATTER);
                let change = DISTRUST_RATE * sighting.gap_s.min(1.0) * (surprise / USUAL_SCATTER - 1.0);
                self.gps_distrust = (self.gps_distrust * change.exp()).clamp(1.0, MAX_GPS_DISTRUST);
                self.gps = (fix.time, fix.sd_m);
            }
            FixSource::Usbl => {
                for (rank, hypothesis) in self.bank.hypotheses.iter_mut().enumerate() {
                    agreed &= hypothesis.see_usbl(&sighting, &mut rivals) > 0.5 || rank > 0;
                }
            }
        }
        if agreed {
            self.fixed = self.trail.now();
            self.watch.forget_mirror();
        }
        self.bank.tidy(rivals);
    }

    pub(crate) fn range(&mut self, range: &Range) {
        let is_usable = range.is_sane() && !self.watch.has_heard(range);
        let Some(leg) = self.trail.leg_to(range.time).filter(|_| is_usable) else { return };
        if !self.has_gps() && self.bank.best().model.common_error > 0.0 {
            self.age_gps_error(range.time);
        }
        let slot = self.beacons.hear(range, self.bank.best().filter.position());
        let is_between_boats =
            self.gps.0 > Time::LONG_AGO && range.vertical_m < SUBMERGED_M && range.beacon != SHIP_BEACON;
        let ping = Ping { range, leg, slot, gps_sd_m: self.has_gps().then_some(self.gps.1), is_between_boats };
        let best = self.bank.best();
        let miss_m = range.slant_m - ping.predict(best.model, &best.filter.mean).slant_m;
        let mut rivals = Vec::new();
        let mut agreed = false;
        if !self.watch.has_outvoted(range, miss_m) {
            for (rank, hypothesis) in self.bank.hypotheses.iter_mut().enumerate() {
                let (direct, rival) = hypothesis.hear(&ping);
                rivals.extend(rival);
                agreed |= rank == 0 && direct > 0.5;
            }
        }
        if !agreed && self.has_gps() && self.bank.hypotheses.iter().all(Hypothesis::gps_has_jumped) {
            rivals.push(self.bank.best().with_gps_believed());
        }
        self.watch.note(range, agreed, miss_m, self.trail.heading());
        self.tally = (self.tally.0 + 1, self.tally.1 + u64::from(!agreed));
        self.bank.tidy(rivals);
        if let Some(slot) = slot.filter(|_| agreed) {
            self.beacons.review(slot, &self.bank.best().filter);
        }
        let has_gps = self.has_gps();
        if let Some((outcome, rivals)) = self.watch.review(&self.bank, &self.trail, has_gps) {
            self.last_search = Some(outcome);
            self.bank.tidy(rivals);
        }
    }

    /// GPS has just disciplined the clock: its offset is zero, and its drift stays.
    pub(crate) fn clock_set(&mut self) {
        self.bank.hypotheses.iter_mut().for_each(|hypothesis| hypothesis.filter.reset(CLOCK, 0.0, CLOCK_SET_SD_M));
    }

    /// The estimate at the last motion's time.
    pub(crate) fn estimate(&self) -> Estimate {
        let mut estimate = self.bank.estimate();
        if self.trail.now() - self.fixed > CONFIRMED_FOR_S / 2.0
            && let Some(miss_m) = self.watch.contradiction_m()
        {
            // A range shows only the part of a position error along its line of sight: on average, two thirds.
            estimate.radius95_m = estimate.radius95_m.max(2.0 * miss_m);
            estimate.lost = true;
        }
        if let Some(apart_m) = self.watch.mirror_m() {
            estimate.radius95_m = estimate.radius95_m.max(apart_m);
            estimate.lost = true;
        }
        estimate.lost |= estimate.radius95_m > UNKNOWN_SD_M / 10.0;
        estimate
    }

    /// The share of all ranges so far that were rejected, as multipath or as from a misplaced beacon.
    pub(crate) fn rejected_share(&self) -> f64 {
        self.tally.1 as f64 / self.tally.0.max(1) as f64
    }

    /// The result of the last range-only search, made when the estimate was in doubt. It shows why a lost vehicle is
    /// still lost.
    pub(crate) fn last_search(&self) -> Option<ColdFix> {
        self.last_search
    }

    /// The best is first.
    pub(super) fn hypotheses(&self) -> &[Hypothesis] {
        &self.bank.hypotheses
    }

    pub(super) fn raw_heading(&self) -> f64 {
        self.trail.heading()
    }

    fn has_gps(&self) -> bool {
        self.trail.now() - self.gps.0 < FIXES_STOPPED_S
    }
}
