//! A point mass on a lawnmower survey, with the sensors and beacons of the reference formation.

use std::f64::consts::PI;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use shoal_protocol::plane::{Pose, Vec2, along};
use shoal_protocol::time::Time;

use crate::navigation::trail::rotated;
use crate::navigation::{Estimate, Estimator, Fix, FixSource, Motion, Range, Timing};

pub(super) const DIVE_S: f64 = 240.0;
const SPEED_MPS: f64 = 1.2;
const LINE_S: f64 = 250.0;
const TURN_S: f64 = 100.0;
const DEPTH_M: f64 = 12.0;

pub(super) struct Dice(pub(super) ChaCha8Rng);

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub(super) fn normal(&mut self, sd: f64) -> f64 {
        sd * self.0.sample::<f64, _>(StandardNormal)
    }

    pub(super) fn scatter(&mut self, sd: f64) -> Vec2 {
        Vec2::new(self.normal(sd), self.normal(sd))
    }

    /// One second of a Gauss-Markov error of unit variance that lasts a minute.
    fn wander(&mut self, error: &mut Vec2) {
        let kept = (-1.0_f64 / 60.0).exp();
        *error = *error * kept + self.scatter((1.0 - kept * kept).sqrt());
    }
}

/// An interval of time, and an offset added to a position during it.
#[derive(Clone, Copy, Default)]
pub(super) struct Spell {
    pub(super) from_s: f64,
    pub(super) until_s: f64,
    pub(super) by: Vec2,
}

impl Spell {
    pub(super) fn new(from_s: f64, until_s: f64, north_m: f64, east_m: f64) -> Self {
        Self { from_s, until_s, by: Vec2::new(north_m, east_m) }
    }

    fn holds(&self, time: f64) -> bool {
        (self.from_s..self.until_s).contains(&time)
    }

    fn at(&self, time: f64) -> Vec2 {
        if self.holds(time) { self.by } else { Vec2::zeros() }
    }
}

#[derive(Clone)]
pub(super) struct Trial {
    /// Each beacon's offset, forward and to starboard of the vehicle.
    pub(super) beacons: Vec<(f64, f64)>,
    pub(super) ship_pings: bool,
    pub(super) cycle_s: f64,
    pub(super) latency_s: f64,
    pub(super) loss: f64,
    pub(super) multipath: f64,
    pub(super) range_sd_m: f64,
    pub(super) timing: Timing,
    pub(super) drift_ppm: f64,
    /// The current's random walk in a second.
    pub(super) current_wander_mps: f64,
    pub(super) dvl: bool,
    /// A fix every 8 s, 20 s late, with one in seven a spike.
    pub(super) usbl: bool,
    pub(super) submerged: Spell,
    pub(super) outage: Spell,
    pub(super) gps_jump: Spell,
    /// Added to the position that the first beacon reports.
    pub(super) lie: Spell,
    /// Moves the vehicle and its beacons, unseen by its sensors.
    pub(super) shove: Spell,
    /// The agent is down, and resumes from its checkpoint.
    pub(super) restart: Spell,
    /// Scoring begins here.
    pub(super) scored_from_s: f64,
    pub(super) duration_s: u32,
}

impl Default for Trial {
    fn default() -> Self {
        Self {
            beacons: vec![(25.0, 15.0), (-15.0, -10.0), (-15.0, 40.0)],
            ship_pings: true,
            cycle_s: 4.6,
            latency_s: 0.4,
            loss: 0.15,
            multipath: 0.05,
            range_sd_m: 0.3,
            timing: Timing::OneWay,
            drift_ppm: 1.0,
            current_wander_mps: 0.0,
            dvl: false,
            usbl: false,
            submerged: Spell::new(DIVE_S, f64::INFINITY, 0.0, 0.0),
            outage: Spell::default(),
            gps_jump: Spell::default(),
            lie: Spell::default(),
            shove: Spell::default(),
            restart: Spell::default(),
            scored_from_s: DIVE_S,
            duration_s: 2000,
        }
    }
}

/// Statistics over all seeds.
#[derive(Debug, Default)]
pub(super) struct Figures {
    pub(super) mean_rms_m: f64,
    pub(super) worst_rms_m: f64,
    pub(super) worst_m: f64,
    pub(super) containment: f64,
    pub(super) radius_rms_m: f64,
    pub(super) lost_share: f64,
    pub(super) gps_rejected_share: f64,
    /// The current's error at the end of the run, on each axis.
    pub(super) current_rms_mps: f64,
    pub(super) current_sd_mps: f64,
}

/// The ground track, a pose a second: a wait at the origin, then lines joined by half circles.
fn track(trial: &Trial) -> Vec<Pose> {
    let mut pose = Pose::default();
    let step = |second: u32| {
        let time = f64::from(second);
        let under_way = time - DIVE_S / 2.0;
        if under_way > 0.0 && !trial.restart.holds(time) {
            if under_way % (LINE_S + TURN_S) >= LINE_S {
                pose.heading +=
                    PI / TURN_S * if under_way % (2.0 * (LINE_S + TURN_S)) < LINE_S + TURN_S { 1.0 } else { -1.0 };
            }
            pose.position += along(pose.heading) * SPEED_MPS;
        }
        pose
    };
    (0..=trial.duration_s).map(step).collect()
}

impl Trial {
    pub(super) fn figures(&self, seeds: u32) -> Figures {
        let (mut figures, share) = (Figures::default(), 1.0 / f64::from(seeds));
        for seed in 1..=seeds {
            let (rows, current) = self.run(u64::from(seed));
            let mean = |of: &dyn Fn(f64, &Estimate) -> f64| {
                rows.iter().map(|(error, estimate)| of(*error, estimate)).sum::<f64>() / rows.len() as f64
            };
            let rms = mean(&|error, _| error * error).sqrt();
            figures.mean_rms_m += rms * share;
            figures.worst_rms_m = figures.worst_rms_m.max(rms);
            figures.worst_m = rows.iter().map(|row| row.0).fold(figures.worst_m, f64::max);
            figures.containment += mean(&|error, estimate| f64::from(error <= estimate.radius95_m)) * share;
            figures.radius_rms_m += mean(&|_, estimate| estimate.radius95_m.powi(2)).sqrt() * share;
            figures.lost_share += mean(&|_, estimate| f64::from(estimate.lost)) * share;
            figures.gps_rejected_share += mean(&|_, estimate| f64::from(estimate.gps_rejected)) * share;
            let last = rows[rows.len() - 1].1;
            figures.current_rms_mps += (last.current - current).norm_squared() / 2.0 * share;
            figures.current_sd_mps += last.current_sd_mps * share;
        }
        figures.current_rms_mps = figures.current_rms_mps.sqrt();
        println!("{}: {figures:.3?}", std::thread::current().name().unwrap_or_default());
        figures
    }

    /// Each scored second's error and estimate, and the final current.
    fn run(&self, seed: u64) -> (Vec<(f64, Estimate)>, Vec2) {
        let (mut dice, track) = (Dice::new(seed), track(self));
        let pose_at = |time: f64| {
            let (before, after) = (track[time as usize], track[time.ceil() as usize]);
            Pose { position: before.position.lerp(&after.position, time.fract()) + self.shove.at(time), ..before }
        };
        let (compass_bias, log_scale) = (dice.normal(2.0_f64.to_radians()), 1.0 + dice.normal(0.03));
        let drift_mps = dice.normal(self.drift_ppm * 1.5e-3);
        let (mut current, mut clock_m, mut gps_error) = (Vec2::new(0.1, 0.25), 0.0, dice.scatter(1.0));
        let mut beacon_errors: Vec<Vec2> = self.beacons.iter().map(|_| dice.scatter(1.0)).collect();
        let mut in_burst = vec![false; self.beacons.len() + 1];
        let (mut compass, mut ping) = (compass_bias, 0);
        let mut estimator = Estimator::aboard(Time(0.0), Vec2::zeros(), 3.0, compass);
        let (mut rows, mut checkpoint) = (Vec::new(), None);
        for second in 1..=self.duration_s as usize {
            let (time, pose) = (second as f64, pose_at(second as f64));
            current += dice.scatter(self.current_wander_mps);
            clock_m += drift_mps;
            dice.wander(&mut gps_error);
            beacon_errors.iter_mut().for_each(|error| dice.wander(error));
            if self.restart.holds(time) {
                checkpoint.get_or_insert_with(|| estimator.checkpoint());
                continue;
            }
            if let Some(checkpoint) = checkpoint.take() {
                estimator = Estimator::resume(&checkpoint, Time(time - 1.0), compass);
            }

            let body = |vector: Vec2| rotated(vector, -track[second - 1].heading);
            let ground = track[second].position - track[second - 1].position;
            let water = body(ground - current) * log_scale + Vec2::new(dice.normal(0.02), dice.normal(0.03));
            let step = if self.dvl { body(ground) + dice.scatter(0.01) } else { water };
            let turn_rad = pose.heading + compass_bias + dice.normal(0.3_f64.to_radians()) - compass;
            compass += turn_rad;
            let over_ground = self.dvl;
            estimator.advance(&Motion {
                time: Time(time),
                forward_m: step.x,
                starboard_m: step.y,
                turn_rad,
                over_ground,
            });
            estimator.water_velocity(water.x, water.y, true);

            let mut fix =
                |time, position, sd_m, source| estimator.fix(&Fix { time: Time(time), position, sd_m, source });
            let submerged = self.submerged.holds(time);
            if !submerged {
                fix(time, pose.position + gps_error + self.gps_jump.at(time), 1.0, FixSource::Gps);
                clock_m = 0.0;
                estimator.clock_set();
            } else if self.usbl && second % 8 == 0 {
                let sd = if dice.0.random_bool(1.0 / 7.0) { 40.0 } else { 2.0 };
                fix(time - 20.0, pose_at(time - 20.0).position + dice.scatter(sd), 2.0, FixSource::Usbl);
            }

            loop {
                let sent = f64::from(ping) * self.cycle_s / in_burst.len() as f64;
                if sent + self.latency_s > time {
                    break;
                }
                let beacon = ping as usize % in_burst.len();
                ping += 1;
                // Half the time a ping is lost or received as the beacon's last was. That makes bursts at the same mean
                // loss.
                if dice.0.random_bool(0.5) {
                    in_burst[beacon] = dice.0.random_bool(self.loss);
                }
                let then = pose_at(sent);
                let (place, error, beacon_sd_m) = match self.beacons.get(beacon) {
                    Some(&(forward, starboard)) => (then.offset(forward, starboard), beacon_errors[beacon], 1.0),
                    None if self.ship_pings => (Vec2::new(-120.0, 120.0), Vec2::zeros(), 0.1),
                    None => continue,
                };
                if in_burst[beacon] || self.outage.holds(sent) || self.restart.holds(sent) {
                    continue;
                }
                let vertical_m = if submerged { DEPTH_M } else { 0.0 };
                let detour = if dice.0.random_bool(self.multipath) { dice.0.random_range(2.0..40.0) } else { 0.0 };
                let path = (then.position - place).norm().hypot(vertical_m) + detour;
                let clock = if self.timing == Timing::OneWay { clock_m } else { 0.0 };
                let stated = place + error + if beacon == 0 { self.lie.at(sent) } else { Vec2::zeros() };
                estimator.range(&Range {
                    time: Time(sent),
                    beacon: beacon as u16,
                    beacon_position: stated.map(|metres| (metres * 4.0).round() / 4.0),
                    beacon_sd_m,
                    vertical_m,
                    slant_m: path * 1500.0 / 1515.0 + clock + dice.normal(self.range_sd_m),
                    sd_m: 0.3,
                    timing: self.timing,
                });
            }
            if time >= self.scored_from_s {
                let estimate = estimator.estimate();
                rows.push(((estimate.position - pose.position).norm(), estimate));
            }
        }
        (rows, current)
    }
}
