//! One hypothesis: a Kalman filter under one sensor model, and its prediction step.

use nalgebra::Matrix2;
use shoal_protocol::plane::{Vec2, starboard_of, wrap};

use super::channel::Channel;
use super::filter::{
    BEACON_ERROR, CLOCK, CLOCK_DRIFT, CURRENT, CURRENT_RATE, Covariance, Filter, GPS_ERROR, GPS_JUMP, GYRO_DRIFT,
    HEADING, POSITION, RANGE_SCALE, SPEED_SCALE, STATES, State, Transition, pair,
};
use super::model::Model;
use super::trail::{Leg, rotated};

/// The random error of bottom track, as a share of a speed log's.
const BOTTOM_TRACK_SLIP: f64 = 0.5;
/// The noise in one second's speed through the water, including the sway, which is modelled and not measured.
const WATER_SPEED_SD_MPS: f64 = 0.06;
/// Below this speed a speed log's reading is mostly noise, and reveals nothing about its scale.
const MIN_LOGGED_MPS: f64 = 0.2;

/// The standard deviation of an unknown position: beyond the range of any modem.
pub(super) const UNKNOWN_SD_M: f64 = 5000.0;
/// The assumed accuracy of a log's start position: that of a GPS fix.
pub(super) const START_SD_M: f64 = 1.0;

/// A calibration this many standard deviations from its prior is taken as a sign of divergence.
const WILD_SD: f64 = 4.0;
/// A step that turns by less than this is only yawing about one heading.
const YAWING_RAD: f64 = 0.015;

#[derive(Clone, Debug)]
pub(super) struct Hypothesis {
    pub(super) model: &'static Model,
    pub(super) filter: Filter,
    pub(super) channel: Channel,
    /// The logarithm of its probability, relative to the best.
    pub(super) weight: f64,
}

impl Hypothesis {
    pub(super) fn new(model: &'static Model, position: Vec2, sd_m: f64) -> Self {
        let mut filter = Filter { mean: State::zeros(), covariance: Covariance::zeros() };
        filter.reset_pair(POSITION, position, sd_m);
        for (part, unknown) in model.unknowns() {
            filter.reset(part, 0.0, unknown.sd);
        }
        for part in (GPS_ERROR..GPS_ERROR + 2).chain(BEACON_ERROR..STATES) {
            filter.reset(part, 0.0, 1.0);
        }
        Self { model, filter, channel: Channel::default(), weight: 0.0 }
    }

    /// A copy of this hypothesis, continued under another model.
    pub(super) fn under(&self, model: &'static Model, weight: f64) -> Self {
        let mut filter = self.filter.clone();
        for ((part, new), (_, old)) in model.unknowns().into_iter().zip(self.model.unknowns()) {
            if new.sd == 0.0 {
                filter.reset(part, 0.0, 0.0);
            } else {
                // The sea can change, but a clock that has been shown to be good stays good.
                let unproven =
                    if part == CLOCK_DRIFT { (filter.variance(part) / old.sd.powi(2)).min(1.0) } else { 1.0 };
                filter.widen(part, (new.sd * new.sd - old.sd * old.sd).max(0.0) * unproven * unproven);
            }
        }
        // A filter that was lost fits its ranges with an impossible calibration, which the copy must not inherit.
        let has_fixed_offset = model.clock_drift.sd == 0.0;
        let is_wild = |part: usize, sd: f64| filter.mean[part].abs() > WILD_SD * sd;
        let was_wild =
            is_wild(RANGE_SCALE, model.range_scale.sd) || (has_fixed_offset && is_wild(CLOCK, model.clock.sd));
        let mut channel = self.channel.loosened();
        // A wrong range scale looks like a track of the wrong size, and like far beacons that misreport their
        // positions.
        if was_wild || (model.range_scale.sd > 0.0 && self.model.range_scale.sd == 0.0) {
            filter.reset(RANGE_SCALE, 0.0, model.range_scale.sd);
            if has_fixed_offset {
                filter.reset(CLOCK, 0.0, model.clock.sd);
            }
            filter.widen(SPEED_SCALE, model.range_scale.sd.powi(2));
            filter.widen_pair(POSITION, Matrix2::identity() * (model.range_scale.sd * channel.reach_m).powi(2));
            channel.forgive();
        }
        Self { model, filter, channel, weight }
    }

    /// Turns a negative speed scale into a positive one on the opposite heading: the same track, and the likelier.
    pub(super) fn face_forwards(&mut self) {
        let filter = &mut self.filter;
        if filter.mean[SPEED_SCALE] < -1.0 {
            filter.fade(SPEED_SCALE, -1.0);
            filter.mean[SPEED_SCALE] -= 2.0;
            filter.mean[HEADING] += std::f64::consts::PI;
        }
    }

    pub(super) fn follows(&self, model: &Model) -> bool {
        std::ptr::eq(self.model, model)
    }

    pub(super) fn gps_has_jumped(&self) -> bool {
        self.filter.variance(GPS_JUMP) > 0.0
    }

    /// The variance, on each axis, that dead reckoning accumulates over a leg.
    pub(super) fn slip(&self, leg: &Leg) -> f64 {
        let seconds = leg.adrift_s.abs() + (leg.seconds - leg.adrift_s).abs() * BOTTOM_TRACK_SLIP.powi(2);
        let metres = leg.through_water.norm() + leg.over_ground.norm() * BOTTOM_TRACK_SLIP.powi(2);
        self.model.slip_per_second.powi(2) * seconds
            + self.model.slip_per_metre.powi(2) * metres
            + self.model.current.wander.powi(2) * leg.adrift_s.abs().powi(3) / 3.0
    }

    /// Predicts along a leg, linearised `about` a state: the filter's own, except in the smoother.
    pub(super) fn advance(&mut self, leg: &Leg, turn_rad: f64, about: &State) -> Transition {
        let travel = leg.travel(about);
        let [(_, heading), (_, drift), (_, scale)] = travel.slopes;
        let tide_s = if self.model.current_rate.sd > 0.0 { leg.seconds } else { 0.0 };
        let transition = [
            (POSITION, HEADING, heading.x),
            (POSITION + 1, HEADING, heading.y),
            (POSITION, GYRO_DRIFT, if self.model.gyro_drift.sd > 0.0 { drift.x } else { 0.0 }),
            (POSITION + 1, GYRO_DRIFT, if self.model.gyro_drift.sd > 0.0 { drift.y } else { 0.0 }),
            (POSITION, SPEED_SCALE, scale.x),
            (POSITION + 1, SPEED_SCALE, scale.y),
            (POSITION, CURRENT, leg.adrift_s),
            (POSITION + 1, CURRENT + 1, leg.adrift_s),
            (CURRENT, CURRENT_RATE, tide_s),
            (CURRENT + 1, CURRENT_RATE + 1, tide_s),
            (HEADING, GYRO_DRIFT, leg.seconds),
            (CLOCK, CLOCK_DRIFT, leg.seconds),
        ];
        let sideslip = self.model.slip_in_turns * leg.through_water.norm() * turn_rad.sin().abs();
        let slip = self.slip(leg) + sideslip * sideslip / leg.seconds.max(1.0);
        let filter = &mut self.filter;
        let mut departure = filter.mean - about;
        departure[HEADING] = wrap(departure[HEADING]);
        for &(to, from, factor) in &transition {
            filter.mean[to] += factor * if to < HEADING { departure[from] } else { filter.mean[from] };
        }
        filter.mean[POSITION] += travel.displacement.x;
        filter.mean[POSITION + 1] += travel.displacement.y;
        filter.carry(&transition);
        filter.widen_pair(POSITION, Matrix2::identity() * slip);

        let turned = (wrap(turn_rad).abs() - YAWING_RAD).max(0.0);
        filter.widen(HEADING, self.model.heading_in_turns.powi(2) * turned);
        for (part, unknown) in self.model.unknowns() {
            filter.widen(part, unknown.wander * unknown.wander * leg.seconds);
        }
        transition
    }

    /// Learns the current from the difference of two velocities, both in the uncorrected frame. With `only_along`, it
    /// learns only the part in that direction.
    pub(super) fn compare_velocities(
        &mut self,
        over_ground: Vec2,
        through_water: Vec2,
        extra_sd_mps: f64,
        only_along: Option<Vec2>,
    ) {
        let only_along = only_along.map(|axis| [rotated(axis, self.filter.mean[HEADING])]);
        for axis in only_along.as_ref().map_or(&[Vec2::x(), Vec2::y()][..], |one| one) {
            let state = &self.filter.mean;
            let water = rotated(through_water, state[HEADING]);
            let current = rotated(over_ground, state[HEADING]) - water * (1.0 + state[SPEED_SCALE]);
            let mut slope = State::zeros();
            (slope[CURRENT], slope[CURRENT + 1]) = (axis.x, axis.y);
            slope[HEADING] = -starboard_of(pair(state, CURRENT)).dot(axis);
            slope[SPEED_SCALE] = if water.norm() > MIN_LOGGED_MPS { water.dot(axis) } else { 0.0 };
            let noise = WATER_SPEED_SD_MPS.powi(2) + extra_sd_mps.powi(2);
            let mut innovation = self.filter.innovation(&slope, (current - pair(state, CURRENT)).dot(axis), noise);
            // Huber's weight: a wild reading pulls no harder than one at three standard deviations.
            innovation.variance *= (innovation.surprise() / 9.0).max(1.0);
            self.filter.update(&innovation, 1.0);
            self.weight += innovation.log_density();
        }
    }
}
