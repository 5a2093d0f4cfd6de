//! Keeps clear of other vehicles, hulls, the ship and the shore, with the least change to what the behaviour asked for.
//!
//! Once a second it simulates a fan of candidate velocities, and takes the one of least cost.

use std::f64::consts::TAU;

use shoal_protocol::model::Model;
use shoal_protocol::plane::{Vec2, along, bearing, starboard_of};

use super::deadlock_escape::DeadlockEscape;
use super::shore::Shore;
use super::track::{Leg, Track};
use super::{Reference, amble_mps, cruise_mps};
use crate::navigator::NavState;

/// A vehicle that is already too near is judged by how far out it will be after this long.
const ESCAPE_S: f64 = 8.0;
const DIRECTIONS: usize = 24;
/// The cost of an immediate direct hit, where changing velocity by 1 m/s costs 1.
const HIT_COST: f64 = 120.0;
/// Added to the vertical separation, since a vehicle overshoots a little and acoustic frames round the depth.
const DEPTH_MARGIN_M: f64 = 1.0;
/// A hazard of greater radius cannot be rounded within the horizon, so `DeadlockEscape` applies to it.
const WIDE_M: f64 = 25.0;

/// A hazard's radius grows with the doubt of where it is, so the hull is likelier to be in the middle of a small one than
/// of a wide one. Where no way is clear of all, one with no doubt at all costs this many times more.
const SURE_HAZARD_COST: f64 = 8.0;
/// The shore's margin allows for doubt too: it counts as a hazard of twice the separation.
const SHORE_SURENESS: f64 = 0.5;

/// A moving cylinder to stay out of.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hazard {
    pub(crate) position: Vec2,
    pub(crate) velocity: Vec2,
    pub(crate) radius_m: f64,
    pub(crate) shallowest_m: f64,
    pub(crate) deepest_m: f64,
    /// The plan keeps this vehicle and the hazard apart. So until this one swerves, only their present distance counts,
    /// not their predicted paths.
    pub(crate) planned: bool,
    /// Scales the hazard's cost: less for a lost hull that may be anywhere in a wide circle.
    pub(crate) weight: f64,
}

/// The decision made by the last call of `look`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Avoidance {
    swerve: Option<Vec2>,
    deadlock_escape: DeadlockEscape,
    /// The shallowest and deepest depths allowed for now, because of a hazard above or below.
    ceiling_m: Option<f64>,
    floor_m: Option<f64>,
}

struct Trial<'a> {
    own: &'a NavState,
    model: &'a Model,
    hazards: Vec<&'a Hazard>,
    shore: Option<Shore<'a>>,
    separation_m: f64,
    /// The candidate velocity follows the plan, which keeps the vehicle clear of the `planned` hazards.
    on_plan: bool,
}

impl Avoidance {
    pub(crate) fn look(
        self,
        model: &Model,
        own: &NavState,
        wanted: &Reference,
        hazards: &[Hazard],
        shore: Shore,
        separation_m: f64,
    ) -> Self {
        // Cap the wanted velocity, so that the vehicle does not count on getting clear at a speed that it cannot reach.
        let velocity = own.current + (wanted.velocity - own.current).cap_magnitude(model.top_speed_mps);
        let wanted = &Reference { velocity, ..*wanted };
        let (top, bottom) = (own.depth_m.min(wanted.depth_m), own.depth_m.max(wanted.depth_m));
        let apart_m = separation_m + DEPTH_MARGIN_M;
        let in_the_way = |hazard: &&Hazard| {
            let apart_m = if hazard.planned { separation_m - 0.5 } else { apart_m };
            hazard.shallowest_m - apart_m < bottom && top < hazard.deepest_m + apart_m
        };
        let mut trial = Trial {
            own,
            model,
            hazards: hazards.iter().filter(in_the_way).collect(),
            shore: shore.matters(model, own).then_some(shore),
            separation_m,
            on_plan: true,
        };
        // A diver that cannot surface here because of a hazard overhead must move away; north is as good as any way.
        let is_held_down = self.ceiling_m.is_some() && wanted.depth_m <= 0.0;
        let onward = if is_held_down { Vec2::x() * cruise_mps(model) } else { wanted.velocity };
        // In a turn, a hull may lie on its arc though nothing lies straight ahead.
        let turning = (wanted.facing.is_some() && wanted.turn_rate != 0.0)
            .then(|| Track::turning(own, wanted.velocity, wanted.turn_rate));
        let adrift = || trial.hazards.iter().filter(|hazard| hazard.weight < 1.0);
        let round_the_turn =
            turning.map_or(0.0, |track| adrift().map(|hazard| HIT_COST * trial.intrusion(hazard, &track, 0.0)).sum());
        let swerve = (trial.danger(wanted.velocity) + round_the_turn > 0.02).then(|| {
            trial.on_plan = false;
            let velocity = self.deadlock_escape.aim(onward).unwrap_or(wanted.velocity);
            trial.best(model, &Reference { velocity, ..*wanted }, self.swerve)
        });
        let by_wide_circle = wanted.facing.is_none() && trial.hazards.iter().any(|hazard| hazard.radius_m > WIDE_M);
        let deadlock_escape =
            if by_wide_circle { self.deadlock_escape.after(onward, own.velocity) } else { DeadlockEscape::default() };
        let mut next = Self { swerve, deadlock_escape, ceiling_m: None, floor_m: None };
        let track = Track::new(model, own, swerve.unwrap_or(wanted.velocity));
        for hazard in trial.hazards.iter().filter(|hazard| trial.intrusion(hazard, &track, 1.0) > 0.01) {
            if own.depth_m > hazard.deepest_m + separation_m / 2.0 {
                let ceiling_m = (hazard.deepest_m + apart_m + 1.0).min(own.depth_m.max(hazard.deepest_m + apart_m));
                next.ceiling_m = Some(next.ceiling_m.map_or(ceiling_m, |other| other.max(ceiling_m)));
            } else if own.depth_m < hazard.shallowest_m - separation_m / 2.0 {
                let floor_m = (hazard.shallowest_m - apart_m - 1.0).max(0.0);
                next.floor_m = Some(next.floor_m.map_or(floor_m, |other| other.min(floor_m)));
            }
        }
        next
    }

    pub(crate) fn is_swerving(&self) -> bool {
        self.swerve.is_some()
    }

    /// `must_rise` lets a vehicle in an emergency ascend regardless of what is overhead.
    pub(crate) fn apply(&self, wanted: Reference, must_rise: bool) -> Reference {
        let depth_m = wanted.depth_m.min(self.floor_m.unwrap_or(f64::INFINITY));
        let depth_m = depth_m.max(self.ceiling_m.filter(|_| !must_rise).unwrap_or(0.0));
        self.swerve.map_or(Reference { depth_m, ..wanted }, |velocity| Reference::moving(velocity, depth_m))
    }
}

impl Trial<'_> {
    fn best(&self, model: &Model, wanted: &Reference, last: Option<Vec2>) -> Vec2 {
        // In formation a change of speed costs more: those astern rely on the pace, and learn of a change seconds late.
        let (onward_cost, wanted) = (if wanted.facing.is_some() { 6.0 } else { 1.0 }, wanted.velocity);
        let speeds = match model.can_stop() {
            true => [0.35, 0.9, cruise_mps(model)],
            false => [amble_mps(model) * 0.8, amble_mps(model) * 1.3, cruise_mps(model)],
        };
        let (ahead, first) = (along(bearing(wanted)), bearing(wanted - self.own.current));
        let directions = (0..DIRECTIONS).map(|i| along(first + TAU * i as f64 / DIRECTIONS as f64));
        let fan = directions.flat_map(|direction| speeds.map(|speed| self.own.current + direction * speed));
        let side_steps = [0.0, 0.3, -0.3, 0.7, -0.7].map(|aside_mps| wanted + starboard_of(ahead) * aside_mps);
        let stop = model.can_stop().then_some(Vec2::zeros());
        let cost = |velocity: Vec2| {
            let change = velocity - wanted;
            let (onward, aside) = (change.dot(&ahead), change.dot(&starboard_of(ahead)));
            // Stepping aside costs less than stopping, and to starboard least, so two that meet choose alike.
            let aside = aside * aside * if aside > 0.0 { 0.35 } else { 0.5 };
            let dither = last.map_or(0.0, |last| 0.15 * (velocity - last).norm_squared());
            onward_cost * onward * onward + aside + dither + self.danger(velocity)
        };
        let candidates = fan.chain(stop).chain(side_steps).map(|velocity| (cost(velocity), velocity));
        candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(wanted, |best| best.1)
    }

    fn danger(&self, velocity: Vec2) -> f64 {
        let track = Track::new(self.model, self.own, velocity);
        let cost = |sureness: f64| if self.on_plan { 1.0 } else { 1.0 + SURE_HAZARD_COST * sureness.min(1.0).powi(2) };
        let weight = |hazard: &Hazard| hazard.weight * cost(self.separation_m / hazard.radius_m);
        let hazards =
            self.hazards.iter().map(|hazard| weight(hazard) * self.intrusion(hazard, &track, 0.0)).sum::<f64>();
        let shore = self.shore.map_or(0.0, |shore| shore.intrusion(self.model, self.own, &track, self.on_plan));
        HIT_COST * (hazards + cost(SHORE_SURENESS) * shore)
    }

    /// How deeply, and how soon, a track takes the vehicle into a hazard made smaller by `slack_m`.
    fn intrusion(&self, hazard: &Hazard, track: &Track, slack_m: f64) -> f64 {
        let radius_m = hazard.radius_m - slack_m;
        if self.on_plan && hazard.planned && (self.own.position - hazard.position).norm() > radius_m {
            return 0.0;
        }
        let inside = |offset: Vec2| (1.0 - offset.norm() / radius_m).max(0.0).powi(2);
        let nearest = |leg: &Leg| {
            let (from, relative) =
                (leg.from - hazard.position - hazard.velocity * leg.began_s, leg.velocity - hazard.velocity);
            let after_s = (-from.dot(&relative) / relative.norm_squared().max(1e-9)).clamp(0.0, leg.lasts_s);
            let at = |after_s: f64| inside(from + relative * after_s) / (1.0 + (leg.began_s + after_s) / 6.0);
            // A later intrusion is discounted, but the discount must not reward creeping further in.
            at(after_s).max(at(0.0))
        };
        let escaped = track.position(ESCAPE_S) - hazard.position - hazard.velocity * ESCAPE_S;
        track.turn().iter().map(nearest).fold(0.0, f64::max) + nearest(track.run()) + inside(escaped) / 2.0
    }
}

#[cfg(test)]
mod tests {
    use shoal_protocol::waters::Waters;

    use super::*;

    fn boat(position: Vec2, velocity: Vec2) -> Hazard {
        Hazard { position, velocity, radius_m: 10.0, shallowest_m: 0.0, deepest_m: 0.0, planned: false, weight: 1.0 }
    }

    fn look(depth_m: f64, wanted: Reference, position: Vec2, velocity: Vec2) -> Reference {
        let mission = crate::sortie::tests::mission();
        let own = NavState {
            velocity: wanted.velocity.cap_magnitude(2.0),
            forward_mps: wanted.velocity.norm().min(2.0),
            depth_m,
            ..NavState::default()
        };
        Avoidance::default()
            .look(
                &mission.models[0],
                &own,
                &wanted,
                &[boat(position, velocity)],
                Shore { waters: &Waters::default(), planned_m: 5.0, keep_m: 5.0, is_in_place: false },
                5.0,
            )
            .apply(wanted, false)
    }

    #[test]
    fn meeting_head_on_a_vehicle_turns_to_starboard() {
        let north = Reference::moving(Vec2::new(1.5, 0.0), 0.0);
        assert!(look(0.0, north, Vec2::new(40.0, 0.0), Vec2::new(-1.5, 0.0)).velocity.y > 0.3);
    }

    #[test]
    fn a_vehicle_far_behind_its_slot_does_not_count_on_outrunning_a_boat() {
        // At 6 m/s it would cross 15 m ahead of the boat. At its 2 m/s they meet, after 15 s.
        let chasing = Reference::moving(Vec2::new(6.0, 0.0), 0.0);
        assert!(look(0.0, chasing, Vec2::new(30.0, -22.5), Vec2::new(0.0, 1.5)).velocity.norm() < 2.2);
    }

    #[test]
    fn a_vehicle_gets_round_the_wide_circle_of_a_lost_hull() {
        let (mission, goal) = (crate::sortie::tests::mission(), Vec2::new(400.0, 0.0));
        let hull = Hazard { radius_m: 80.0, weight: 0.6, ..boat(Vec2::new(100.0, 0.0), Vec2::zeros()) };
        let (mut own, mut avoidance) = (NavState::default(), Avoidance::default());
        for _ in 0..450 {
            let wanted = Reference::moving((goal - own.position).cap_magnitude(1.5), 0.0);
            avoidance = avoidance.look(
                &mission.models[0],
                &own,
                &wanted,
                &[hull],
                Shore { waters: &Waters::default(), planned_m: 5.0, keep_m: 5.0, is_in_place: false },
                5.0,
            );
            own.velocity = avoidance.apply(wanted, false).velocity;
            own.position += own.velocity;
            assert!((own.position - hull.position).norm() > 55.0);
        }
        assert!((own.position - goal).norm() < 1.0, "{:?}", own.position);
    }

    #[test]
    fn a_diver_between_two_guesses_at_a_hull_finds_clear_water_to_rise_in() {
        let mission = crate::sortie::tests::mission();
        let hulls = [-50.0, 50.0].map(|east_m| Hazard {
            radius_m: 80.0,
            weight: 0.6,
            ..boat(Vec2::y() * east_m, Vec2::zeros())
        });
        let (mut own, mut avoidance) = (NavState { depth_m: 7.0, ..NavState::default() }, Avoidance::default());
        let rising = Reference::moving(Vec2::zeros(), 0.0);
        for _ in 0..300 {
            avoidance = avoidance.look(
                &mission.models[0],
                &own,
                &rising,
                &hulls,
                Shore { waters: &Waters::default(), planned_m: 5.0, keep_m: 5.0, is_in_place: false },
                5.0,
            );
            own.velocity = avoidance.apply(rising, false).velocity;
            own.position += own.velocity;
        }
        assert_eq!(avoidance.apply(rising, false).depth_m, 0.0, "{:?}", own.position);
    }

    #[test]
    fn a_vehicle_inside_a_wide_circle_is_not_drawn_to_its_middle() {
        let mission = crate::sortie::tests::mission();
        let hull = Hazard { radius_m: 75.0, weight: 0.6, ..boat(Vec2::new(8.0, 0.0), Vec2::zeros()) };
        let staying = Reference::moving(Vec2::zeros(), 0.0);
        let avoidance = Avoidance::default().look(
            &mission.models[0],
            &NavState::default(),
            &staying,
            &[hull],
            Shore { waters: &Waters::default(), planned_m: 5.0, keep_m: 5.0, is_in_place: false },
            5.0,
        );
        assert!(avoidance.apply(staying, false).velocity.x < -0.8);
    }

    #[test]
    fn a_diver_passes_under_a_boat_but_does_not_surface_beneath_it() {
        let passing = Reference::moving(Vec2::new(1.5, 0.0), 12.0);
        assert_eq!(look(12.0, passing, Vec2::new(5.0, 0.0), Vec2::zeros()), passing);
        let rising = look(12.0, Reference::moving(Vec2::zeros(), 0.0), Vec2::new(2.0, 0.0), Vec2::zeros());
        assert_eq!(rising.depth_m, 7.0);
        assert!(rising.velocity.norm() > 0.3);
    }
}
