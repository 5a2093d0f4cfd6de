//! Tracks moving obstacles by their bows, where echoes appear in clear water, and predicts them once out of view.

use std::collections::VecDeque;

use shoal_protocol::message::Obstacle;
use shoal_protocol::plane::{Vec2, along, bearing};
use shoal_protocol::time::Time;

use super::chart::Mark;

/// Echoes this near each other, or this near a bow's last position, belong to one object.
const SAME_M: f64 = 6.0;
/// A bow's track keeps `FOLLOWED_S` of sightings, and is dropped after `GAP_S` without one.
const FOLLOWED_S: f64 = 40.0;
const GAP_S: f64 = 8.0;
/// The standard deviation of one sighting of a bow.
const SIGHT_SD_M: f64 = 0.7;
/// A track counts as a boat once its velocity is known to `KNOWN_MPS` and exceeds `MIN_MPS`. Drift in the vehicle's own
/// position makes fixed objects seem to move, but more slowly.
const KNOWN_MPS: f64 = 0.1;
const MIN_MPS: f64 = 0.25;
/// `MIN_SD_MPS` is the least uncertainty of a velocity, since a boat may alter course. `REPORTED_SD_MPS` is that of a
/// velocity received from another vehicle, which the acoustic frame rounds.
const MIN_SD_MPS: f64 = 0.04;
const REPORTED_SD_MPS: f64 = 0.07;
/// The vehicle keeps clear of a boat from `LENGTH_M` astern of its bow to where the bow will be in `LEAD_S`.
const LENGTH_M: f64 = 9.0;
const LEAD_S: f64 = 14.0;
const MARK_STEP_M: f64 = 4.0;
/// A boat is forgotten once its predicted position is this uncertain.
const MAX_DOUBT_M: f64 = 9.0;
const MAX_FOLLOWED: usize = 16;

#[derive(Clone, Copy)]
struct Boat {
    seen: Time,
    bow: Vec2,
    velocity: Vec2,
    sd_mps: f64,
    seen_here: bool,
}

#[derive(Default)]
pub(super) struct Traffic {
    /// Each tracked bow's sightings, the newest first.
    bows: Vec<VecDeque<(Time, Vec2)>>,
    boats: Vec<Boat>,
}

impl Boat {
    /// The least-squares line through the sightings. `None` unless it is precise and fast enough to be a boat's.
    fn fit(sights: &VecDeque<(Time, Vec2)>) -> Option<Self> {
        let (seen, count) = (sights.front()?.0, sights.len() as f64);
        let mean_s = sights.iter().map(|(time, _)| *time - seen).sum::<f64>() / count;
        let mean = sights.iter().map(|(_, place)| place).sum::<Vec2>() / count;
        let centred = || sights.iter().map(|(time, place)| (*time - seen - mean_s, place - mean));
        let leverage: f64 = centred().map(|(seconds, _)| seconds * seconds).sum();
        let velocity = centred().map(|(seconds, offset)| offset * seconds).sum::<Vec2>() / leverage;
        let misfit =
            centred().map(|(seconds, offset)| (offset - velocity * seconds).norm_squared()).sum::<f64>() / count;
        let sd_mps = misfit.sqrt().max(SIGHT_SD_M) / leverage.sqrt();
        let boat =
            Self { seen, bow: mean - velocity * mean_s, velocity, sd_mps: sd_mps.max(MIN_SD_MPS), seen_here: true };
        (sd_mps < KNOWN_MPS && velocity.norm() > MIN_MPS).then_some(boat)
    }

    fn bow_at(&self, now: Time) -> Vec2 {
        self.bow + self.velocity * (now - self.seen)
    }

    fn doubt_m(&self, now: Time) -> f64 {
        1.0 + self.sd_mps * ((now - self.seen).abs() + LEAD_S)
    }
}

impl Traffic {
    /// `intruders` are echoes from water that was lately clear. Returns the velocity of a newly detected boat, if any.
    pub(super) fn see(&mut self, mut intruders: Vec<Vec2>, now: Time) -> Option<Vec2> {
        self.boats.retain(|known| known.doubt_m(now) < MAX_DOUBT_M);
        let known = self.boats.len();
        self.bows.retain(|sights| sights.front().is_some_and(|(seen, _)| now - *seen < GAP_S));
        while let Some(first) = intruders.pop() {
            let cluster: Vec<Vec2> =
                intruders.extract_if(.., |echo| (*echo - first).norm() < SAME_M).chain([first]).collect();
            let place = cluster.iter().sum::<Vec2>() / cluster.len() as f64;
            let is_same = |sights: &VecDeque<(Time, Vec2)>| (sights[0].1 - place).norm() < SAME_M;
            match self.bows.iter().position(is_same) {
                Some(index) => {
                    let sights = &mut self.bows[index];
                    sights.push_front((now, place));
                    sights.retain(|(seen, _)| now - *seen < FOLLOWED_S);
                    Boat::fit(sights).into_iter().for_each(|boat| self.learn(boat, now));
                }
                None if self.bows.len() < MAX_FOLLOWED => self.bows.push([(now, place)].into()),
                None => {}
            }
        }
        self.boats.get(known).map(|boat| boat.velocity)
    }

    pub(super) fn hear_of(&mut self, obstacle: Obstacle, seen: Time, now: Time) {
        self.boats.retain(|known| known.doubt_m(now) < MAX_DOUBT_M);
        let velocity = along(obstacle.heading) * obstacle.speed_mps;
        self.learn(Boat { seen, bow: obstacle.position, velocity, sd_mps: REPORTED_SD_MPS, seen_here: false }, now);
    }

    /// Adds or updates a boat. Of two estimates of the same boat, the more certain is kept.
    fn learn(&mut self, boat: Boat, now: Time) {
        let is_same = |known: &Boat| (known.bow_at(now) - boat.bow_at(now)).norm() < SAME_M + known.doubt_m(now);
        match self.boats.iter().position(is_same) {
            Some(index) if boat.doubt_m(now) <= self.boats[index].doubt_m(now) => self.boats[index] = boat,
            None if self.boats.len() < MAX_FOLLOWED => self.boats.push(boat),
            _ => {}
        }
    }

    /// A boat that this vehicle has lately tracked, to report to the fleet.
    pub(super) fn news(&self, now: Time) -> Option<Obstacle> {
        let boat = self.boats.iter().find(|boat| boat.seen_here && now - boat.seen < GAP_S)?;
        let (heading, speed_mps) = (bearing(boat.velocity), boat.velocity.norm().min(Obstacle::MAX_MPS));
        Some(Obstacle { position: boat.bow_at(now), heading, half_length_m: 0.0, speed_mps })
    }

    pub(super) fn marks(&self, now: Time) -> impl Iterator<Item = Mark> {
        self.boats.iter().filter(move |boat| boat.doubt_m(now) < MAX_DOUBT_M).flat_map(move |boat| {
            let (ahead, spread_m) = (along(bearing(boat.velocity)), boat.doubt_m(now));
            let stern = boat.bow_at(now) - ahead * LENGTH_M;
            let steps = ((LENGTH_M + boat.velocity.norm().min(Obstacle::MAX_MPS) * LEAD_S) / MARK_STEP_M) as u32;
            (0..=steps).map(move |step| Mark {
                position: stern + ahead * MARK_STEP_M * f64::from(step),
                behind: Vec2::zeros(),
                spread_m,
                seen_here: false,
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_watching(velocity: Vec2) -> Traffic {
        let mut traffic = Traffic::default();
        for second in (0..12).map(f64::from) {
            traffic.see(vec![Vec2::new(40.0, 0.0) + velocity * second], Time(second));
        }
        traffic
    }

    #[test]
    fn a_boat_seen_for_twelve_seconds_is_foreseen_a_minute_later_and_in_the_end_forgotten() {
        let traffic = after_watching(Vec2::new(0.0, 0.5));
        // At 71 s its bow is 35.5 m east. The marks run from 9 m astern of that to 7 m ahead.
        let easts: Vec<f64> = traffic.marks(Time(71.0)).map(|mark| (mark.position.y * 10.0).round() / 10.0).collect();
        assert_eq!(easts, [26.5, 30.5, 34.5, 38.5, 42.5]);
        assert_eq!(traffic.marks(Time(400.0)).count(), 0);
    }

    #[test]
    fn a_wreck_that_a_drifting_fix_seems_to_move_is_no_boat() {
        assert_eq!(after_watching(Vec2::new(0.1, 0.1)).news(Time(12.0)), None);
    }
}
