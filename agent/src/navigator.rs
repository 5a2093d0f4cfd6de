//! Turns each sample of the sensors into motion for the estimator, and its estimate into the vehicle's own state.

use shoal_protocol::geodesy::LatLon;
use shoal_protocol::message::Current;
use shoal_protocol::mission::MAX_DISTANCE_M;
use shoal_protocol::plane::{Pose, Vec2, along, starboard_of, wrap};
use shoal_protocol::time::Time;

use crate::io::Sensors;
use crate::navigation::{Checkpoint, Estimate, Estimator, Fix, FixSource, Motion, Range, Seaway};

/// The estimator steps once a second; between its steps the vehicle reckons by itself.
const STEP_S: f64 = 0.99;
/// Longer than this between samples, and what the vehicle did meanwhile is unknown.
const GAP_S: f64 = 3.0;
/// A smaller change of depth may be only a wave.
const LAYER_M: f64 = 1.0;
/// Above this depth, a hull feels the waves in full.
const AWASH_M: f64 = 0.5;

/// The vehicle as it believes itself to be.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NavState {
    pub(crate) position: Vec2,
    pub(crate) radius95_m: f64,
    /// Over the ground.
    pub(crate) velocity: Vec2,
    pub(crate) current: Vec2,
    pub(crate) heading: f64,
    pub(crate) pitch: f64,
    pub(crate) roll: f64,
    /// The velocity over the ground, where a DVL measures it.
    pub(crate) bottom_track: Option<Vec2>,
    pub(crate) rates: [f64; 3],
    pub(crate) depth_m: f64,
    pub(crate) sink_mps: f64,
    /// Through the water.
    pub(crate) forward_mps: f64,
    pub(crate) starboard_mps: f64,
    /// What is added to the compass, and what the log is multiplied by.
    pub(crate) heading_offset: f64,
    pub(crate) speed_scale: f64,
}

/// How the vehicle moves where its sensors do not say.
pub(crate) enum Carried {
    /// On the deck of a ship with this velocity.
    ByShip(Vec2),
    /// By its own thrust, at these speeds through the water according to its model.
    ByItself { forward_mps: f64, starboard_mps: f64 },
}

/// Motion since the estimator's last step, in the body axes of that moment.
#[derive(Clone, Copy, Default)]
struct Run {
    began: Time,
    compass: f64,
    through_water: Vec2,
    over_ground: Option<Vec2>,
}

#[derive(Default)]
pub(crate) struct Navigator {
    estimator: Option<Estimator>,
    estimate: Option<Estimate>,
    stored: Option<Checkpoint>,
    /// All that a slow vehicle knows of its position.
    pub(crate) last_fix: Option<(Time, Vec2)>,
    run: Run,
    sampled: Time,
    compass: Option<f64>,
    /// Whether the estimator has been told that no log measures its speed, and the depth that it was last told of.
    is_speed_modelled: bool,
    layer_m: f64,
    pub(crate) seaway: Seaway,
    own: NavState,
}

impl Navigator {
    pub(crate) fn resume(stored: Option<Checkpoint>, seaway: Seaway) -> Self {
        Self { stored, seaway, ..Self::default() }
    }

    pub(crate) fn checkpoint(&self) -> Option<Checkpoint> {
        self.estimator.as_ref().map(Estimator::checkpoint).or_else(|| self.stored.clone())
    }

    /// Nothing until the first fix.
    pub(crate) fn own(&self) -> Option<&NavState> {
        (self.estimate.is_some() || self.last_fix.is_some()).then_some(&self.own)
    }

    pub(crate) fn current(&self) -> Current {
        let known = |estimate: &Estimate| Current { velocity: estimate.current, sd_mps: estimate.current_sd_mps };
        self.estimate.as_ref().map_or(Current::UNKNOWN, known)
    }

    pub(crate) fn gps_sd_m(&self) -> f64 {
        self.estimator.as_ref().map_or(0.0, Estimator::gps_sd_m)
    }

    pub(crate) fn gps_rejected(&self) -> bool {
        self.estimate.as_ref().is_some_and(|estimate| estimate.gps_rejected)
    }

    pub(crate) fn range(&mut self, range: &Range) {
        if let Some(estimator) = &mut self.estimator {
            estimator.range(range);
        }
    }

    pub(crate) fn fix(&mut self, fix: &Fix) {
        if let Some(estimator) = &mut self.estimator {
            estimator.fix(fix);
        }
    }

    pub(crate) fn update(&mut self, now: Time, sensors: &Sensors, origin: LatLon, carried: &Carried) {
        let mut dt = now - std::mem::replace(&mut self.sampled, now);
        if dt.abs() > GAP_S {
            (self.stored, self.estimator, self.estimate) = (self.checkpoint(), None, None);
            dt = 0.0;
        }
        let dt = dt.max(0.0);
        let before = self.compass;
        self.read_attitude(sensors, dt);
        let Some(compass) = self.compass else { return };
        let near = |fix: &crate::io::GpsFix| fix.place.chord_m(origin) < 2.0 * MAX_DISTANCE_M;
        let fix = sensors.gps.filter(near).map(|fix| Fix {
            time: now - fix.age_s,
            position: fix.place.to_plane(origin),
            sd_m: fix.sd_m,
            source: FixSource::Gps,
        });
        let mut stepped = false;
        if self.estimator.is_none() {
            self.estimator = match (self.stored.take(), &fix) {
                (Some(stored), _) => Some(Estimator::resume(&stored, now, compass)),
                (None, Some(fix)) => Some(Estimator::aboard(now, fix.position, fix.sd_m, compass)),
                (None, None) => return,
            };
            (self.run, stepped) = (Run::new(now, compass), true);
        }
        let (water, ground) = self.speeds(sensors, carried, compass);
        // The heading at the middle of the sample, so that a turn bends the track neither early nor late.
        let turned = along(wrap(compass - self.run.compass) - wrap(compass - before.unwrap_or(compass)) / 2.0);
        let run = |speeds: Vec2| (turned * speeds.x + starboard_of(turned) * speeds.y) * dt;
        self.run.through_water += run(water);
        self.run.over_ground = self.run.over_ground.zip(ground).map(|(sum, speeds)| sum + run(speeds));

        let Some(estimator) = &mut self.estimator else { return };
        let is_measured = sensors.water_speed_mps.is_some() || sensors.dvl.is_some() || ground.is_some();
        if !is_measured && !std::mem::replace(&mut self.is_speed_modelled, true) {
            estimator.speed_is_modelled();
        }
        if (self.own.depth_m - self.layer_m).abs() > LAYER_M {
            estimator.changed_depth(self.own.depth_m - std::mem::replace(&mut self.layer_m, self.own.depth_m));
        }
        let elapsed_s = now - self.run.began;
        if elapsed_s >= STEP_S {
            let (over_ground, moved) =
                (self.run.over_ground.is_some(), self.run.over_ground.unwrap_or(self.run.through_water));
            let turn_rad = wrap(compass - self.run.compass);
            estimator.advance(&Motion { time: now, forward_m: moved.x, starboard_m: moved.y, turn_rad, over_ground });
            let tilt =
                sensors.attitude.filter(|_| self.own.depth_m < AWASH_M).map(|[roll, pitch, _]| Vec2::new(roll, pitch));
            self.seaway.feel(tilt);
            estimator.motion_was_in_waves(self.seaway.waviness());
            if over_ground && matches!(carried, Carried::ByItself { .. }) {
                if sensors.speed_by_gps {
                    estimator.motion_was_by_gps();
                }
                estimator.water_velocity(
                    self.run.through_water.x / elapsed_s,
                    self.run.through_water.y / elapsed_s,
                    !sensors.speed_by_gps,
                );
            }
            (self.run, stepped) = (Run::new(now, compass), true);
        }
        if sensors.clock_set {
            estimator.clock_set();
        }
        if let Some(fix) = &fix {
            estimator.fix(fix);
        }
        if stepped || fix.is_some() {
            self.estimate = Some(estimator.estimate());
        }
        self.extrapolate(now, compass, water, carried);
        let ahead = along(self.own.heading);
        self.own.bottom_track = ground.map(|speeds| ahead * speeds.x + starboard_of(ahead) * speeds.y);
    }

    /// For a glider or a float, which has nothing to reckon with: it is somewhere within `reach_mps` of its last fix.
    pub(crate) fn update_slowly(&mut self, now: Time, sensors: &Sensors, origin: LatLon, reach_mps: f64) {
        self.read_attitude(sensors, 0.0);
        self.last_fix = sensors.gps.map(|fix| (now, fix.place.to_plane(origin))).or(self.last_fix);
        let Some((fixed, position)) = self.last_fix else { return };
        let radius95_m = sensors.gps.map_or(0.0, |fix| 2.45 * fix.sd_m) + reach_mps * (now - fixed);
        self.own =
            NavState { position, radius95_m, heading: self.compass.unwrap_or(0.0), speed_scale: 1.0, ..self.own };
    }

    fn read_attitude(&mut self, sensors: &Sensors, dt: f64) {
        let own = &mut self.own;
        if let Some([roll, pitch, compass]) = sensors.attitude {
            if let (None, Some(before), true) = (sensors.rates, self.compass, dt > 0.0) {
                own.rates = [0.0, (pitch - own.pitch) / dt, wrap(compass - before) / dt];
            }
            (own.roll, own.pitch, self.compass) = (roll, pitch, Some(compass));
        }
        own.rates = sensors.rates.unwrap_or(own.rates);
        if let Some(depth_m) = sensors.depth_m {
            if dt > 0.0 && self.estimate.is_some() {
                own.sink_mps += ((depth_m - own.depth_m) / dt - own.sink_mps) * (dt / 0.6).min(1.0);
            }
            own.depth_m = depth_m;
        }
    }

    /// Level speeds forward and to starboard as the sensors give them: through the water, and over the ground if known.
    fn speeds(&self, sensors: &Sensors, carried: &Carried, compass: f64) -> (Vec2, Option<Vec2>) {
        match *carried {
            Carried::ByShip(velocity) => {
                let ahead = along(compass + self.own.heading_offset);
                (Vec2::zeros(), Some(Vec2::new(velocity.dot(&ahead), velocity.dot(&starboard_of(ahead)))))
            }
            Carried::ByItself { forward_mps, starboard_mps } => {
                let level = |[forward, starboard]: [f64; 2]| Vec2::new(forward * self.own.pitch.cos(), starboard);
                let logged = [sensors.water_speed_mps.unwrap_or(forward_mps), starboard_mps];
                let water = sensors.dvl.and_then(|dvl| dvl.through_water_mps).unwrap_or(logged);
                let (mut water, ground) = (level(water), sensors.dvl.and_then(|dvl| dvl.over_ground_mps).map(level));
                if let Some(ground) = ground.filter(|_| sensors.speed_by_gps) {
                    water.x =
                        (ground.x - self.own.current.dot(&along(self.own.heading))) / self.own.speed_scale.max(0.5);
                }
                (water, ground)
            }
        }
    }

    fn extrapolate(&mut self, now: Time, compass: f64, water: Vec2, carried: &Carried) {
        let Some(estimate) = &self.estimate else { return };
        let (offset, scale) = (estimate.heading_offset_rad, estimate.speed_scale);
        let from = Pose { position: estimate.position, heading: self.run.compass + offset };
        let run = self.run.through_water * scale;
        let ahead = along(compass + offset);
        let velocity = match *carried {
            Carried::ByShip(velocity) => velocity,
            Carried::ByItself { .. } => (ahead * water.x + starboard_of(ahead) * water.y) * scale + estimate.current,
        };
        self.own = NavState {
            position: from.offset(run.x, run.y) + estimate.current * (now - self.run.began),
            radius95_m: estimate.radius95_m,
            velocity,
            current: estimate.current,
            heading: wrap(compass + offset),
            forward_mps: water.x * scale,
            starboard_mps: water.y * scale,
            heading_offset: offset,
            speed_scale: scale,
            ..self.own
        };
    }
}

impl Run {
    fn new(began: Time, compass: f64) -> Self {
        Self { began, compass, through_water: Vec2::zeros(), over_ground: Some(Vec2::zeros()) }
    }
}
