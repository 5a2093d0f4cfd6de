//! A member's behaviour: gather with the formation, dive if its slot is below, and keep that slot along the plan.

use crate::bottom::depth_lag_s;
use serde::{Deserialize, Serialize};
use shoal_protocol::forecast::{CLIMB_MPS, diver_patience_s};
use shoal_protocol::message::{Keeping, Pace, Phase};
use shoal_protocol::mission::{MIN_DIVE_M, Slot};
use shoal_protocol::plan::{Berth, Plan};
use shoal_protocol::plane::{Vec2, along, starboard_of};
use shoal_protocol::time::Time;

use super::{Behaviour, Intent, Transit};
use crate::fleet::Stance;
use crate::guidance::{self, Reference};
use crate::news::News;
use crate::situation::Situation;

/// The slot's motion is fed forward by about the lag of the speed and heading loops.
const FEED_FORWARD_S: f64 = 1.0;
/// Further than this from its slot, a vehicle asks the formation to wait.
const FAR_M: f64 = 12.0;
/// Within this of its slot's depth, a diver's sonar sees what was planned.
const AT_DEPTH_M: f64 = 1.2;
/// A vehicle further than this ahead or astern of its slot moves out of the file to make up the ground.
const IN_FILE_M: f64 = 5.0;
/// Round an obstacle, a vehicle makes for where its slot will be in this time, and has the next to rejoin it.
const GOAL_S: f64 = 40.0;
const REJOIN_S: f64 = 60.0;
/// A diver goes down only if it was pinged within so many rounds.
const PINGED_ROUNDS: f64 = 2.0;
/// A vehicle that avoidance keeps from its place for this long stops holding up the rest.
const BLOCKED_S: f64 = 45.0;
/// At so many times its limit of uncertainty, a diver does not wait for more pings.
const HOPELESS: f64 = 4.0;
/// However small the overlap, a surveyor may stray this far from its track.
const MIN_STRAY_M: f64 = 2.0;
/// However poor its GPS, an unescorted diver stays down until its uncertainty has grown by this factor.
const UNESCORTED_GROWTH: f64 = 2.0;
/// It dives only on a GPS fix newer than this.
const FRESH_FIX_S: f64 = 2.0;
/// It dives once its uncertainty is under this share of the limit. After this long on the surface its GPS has no more to
/// give, and it dives with as much as is allowed.
const SURE_SHARE: f64 = 0.5;
const SETTLING_S: f64 = 15.0;

/// None of it is stored: after a restart the plan and the vehicle's own position say where it stands.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Formation {
    #[serde(skip)]
    course: Option<u32>,
    /// The berth for a moment of the plan.
    #[serde(skip)]
    berth: Option<(f64, Berth)>,
    /// A diver has left the surface, or is coming back to it for a fix.
    #[serde(skip)]
    dive: Dive,
    /// Since when it has waited for all to surface. On a roll call, word is too slow for divers to cross under water.
    #[serde(skip)]
    regrouping: Option<Time>,
    /// The moment of the plan since which it has kept its slot.
    #[serde(skip)]
    kept_since_s: Option<f64>,
    #[serde(skip)]
    unhindered: Time,
    /// Since when it has been ready to dive but for the pings.
    #[serde(skip)]
    deaf_since: Option<Time>,
    /// Since when it has been too unsure of its position.
    #[serde(skip)]
    unsure_since: Option<Time>,
    #[serde(skip)]
    is_new_step: bool,
    /// The radius of its position when it last left the surface.
    #[serde(skip)]
    fixed_m: f64,
    /// When it was last on the surface.
    #[serde(skip)]
    surfaced: Time,
    /// When it was last under water.
    #[serde(skip)]
    emerged: Time,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Dive {
    #[default]
    Up,
    Down,
    Rising,
}

impl Formation {
    /// A step begins with everyone up, so that divers get a fix and change places where the radio keeps them apart.
    pub(super) fn begin_on_the_surface(&mut self) {
        self.is_new_step = true;
    }

    fn fly(&mut self, at: &Situation, transit: &mut Transit, plan: &Plan, slot: Slot) -> Intent {
        if self.course != Some(plan.course().id) {
            let dive = if at.is_submerged() { Dive::Down } else { Dive::Up };
            // After a restart or another behaviour, a diver that is still in its lane carries on in it.
            let target = plan.target(&slot, at.fleet.plan_clock().seconds(at.now));
            let aside_m = (target.position - at.own.position).dot(&starboard_of(along(target.heading))).abs();
            let moves = self.course.is_some() || (at.is_submerged() && aside_m > at.mission.min_separation_m);
            // Word by sound is too slow for divers to pass each other on, and pings too few for one to skirt the shore alone.
            let crosses = || {
                at.is_submerged()
                    && at.fleet.crosses_a_diver(at.mission, at.own.position, at.fleet.plan_clock().seconds(at.now))
            };
            let is_inshore = || {
                !at.waters().is_clear(
                    at.own.position,
                    target.position,
                    at.mission.safety.uncertainty_limit_m + at.mission.site.margin_m,
                )
            };
            let regrouping = (self.is_new_step
                || (moves && (at.fleet.is_slow_by_sound() || is_inshore() || crosses())))
            .then_some(at.now);
            *self = Self {
                course: Some(plan.course().id),
                dive,
                regrouping,
                unhindered: at.now,
                surfaced: at.now,
                ..Self::default()
            };
            transit.reset();
        }
        self.regrouping =
            self.regrouping.filter(|&since| at.is_submerged() || at.fleet.awaits_regrouping(since, at.now));
        let regroups = self.regrouping.is_some() || (at.fleet.awaits_course() && at.fleet.has_roll_call());
        self.dive = if regroups { Dive::Rising } else { self.review_dive(at, plan, slot) };
        if self.dive == Dive::Rising {
            (self.kept_since_s, self.unhindered) = (None, at.now);
            return Intent {
                keeping: Keeping::Far,
                ..transit.surface(at, if regroups { Phase::Hold } else { Phase::Ascent })
            };
        }
        let plan_clock = at.fleet.plan_clock();
        let progress_s = plan_clock.seconds(at.now);
        let under_way =
            plan_clock.pace(at.now) != Pace::Hold && progress_s < plan.duration_s() && !plan.course().is_station();
        let down = self.dive == Dive::Down || !slot.dives();
        let mut intent = match under_way && down {
            true => self.keep_slot(at, transit, plan, slot, progress_s),
            // The formation stops for a diver on the surface. Until it has, chasing the slot would take it across the boats.
            false if under_way && !plan.course().is_unescorted() => {
                self.kept_since_s = None;
                Intent { keeping: Keeping::Far, ..transit.surface(at, Phase::Hold) }
            }
            false => self.gather(at, transit, plan, slot, progress_s.min(plan.duration_s())),
        };
        if intent.keeping != Keeping::Far || at.now - at.swerved > 10.0 {
            self.unhindered = at.now;
        }
        // A diver that is left on the surface stops the formation again, and on a roll call that takes many minutes.
        let would_be_left = slot.dives() && !down && at.fleet.has_roll_call();
        if at.now - self.unhindered > BLOCKED_S && !would_be_left {
            (intent.keeping, intent.to_go_m) = (Keeping::Excused, None);
        }
        Intent { asks_hold: self.dive == Dive::Down && self.needs_fix(at, plan), ..intent }
    }

    /// With no boat to ping for it, a diver goes up for a fix before its error could open a gap between its swaths.
    fn needs_fix(&self, at: &Situation, plan: &Plan) -> bool {
        let allowed_m = (plan.course().overlap_m + MIN_STRAY_M).max(UNESCORTED_GROWTH * self.fixed_m);
        plan.course().is_unescorted() && !plan.course().is_station() && at.own.radius95_m > allowed_m
    }

    fn review_dive(&mut self, at: &Situation, plan: &Plan, slot: Slot) -> Dive {
        let over =
            at.own.radius95_m / at.mission.safety.uncertainty_limit_m.min(at.room_m().max(at.mission.site.margin_m));
        self.unsure_since = (over > 1.0).then(|| self.unsure_since.unwrap_or(at.now));
        // One echo can raise a doubt that the next few pings lay to rest.
        let unsure =
            over > HOPELESS || self.unsure_since.is_some_and(|since| at.now - since > at.fleet.schedule().round_s());
        let deaf = at.now - at.pinged > diver_patience_s(at.fleet.schedule()) && !plan.course().is_unescorted();
        // It waits for its plan to stop first, so that it leaves no gap along the line either.
        let goes_for_fix = self.needs_fix(at, plan) && at.fleet.plan_clock().pace(at.now) == Pace::Hold;
        *(if at.is_submerged() { &mut self.emerged } else { &mut self.surfaced }) = at.now;
        // Land may hide the ship from it, and a long course takes too long by sound. The radio has both in a second.
        let goes_for_news = at.now - self.surfaced > at.fleet.order_patience_s() && at.fleet.is_behind(at.now);
        let lacks_keep_outs = at.is_submerged() && at.bounds.count() < at.fleet.order().keep_outs;
        match self.dive {
            Dive::Down if unsure || deaf || goes_for_fix || goes_for_news || lacks_keep_outs || !slot.dives() => {
                Dive::Rising
            }
            Dive::Rising if !at.is_submerged() => Dive::Up,
            dive => dive,
        }
    }

    /// Makes for its berth, and dives there.
    fn gather(&mut self, at: &Situation, transit: &mut Transit, plan: &Plan, slot: Slot, progress_s: f64) -> Intent {
        let (stamp_s, berth) = match self.berth {
            Some((stamp_s, berth)) if (stamp_s - progress_s).abs() < 3.0 => (stamp_s, berth),
            _ => {
                let berths = plan.course().members.iter().zip(plan.berths(at.mission, at.waters(), progress_s));
                let mine = berths.into_iter().find(|(member, _)| member.vehicle == at.me).map(|(_, berth)| berth);
                (progress_s, mine.unwrap_or(Berth::at(at.own.position, at.model)))
            }
        };
        self.berth = Some((stamp_s, berth));
        let velocity = plan.target(&slot, progress_s).velocity;
        let aside = at
            .fleet
            .assignment()
            .sidestep
            .filter(|_| at.fleet.plan_clock().pace(at.now) == Pace::Hold)
            .unwrap_or_default();
        let berth = Berth { centre: berth.centre + aside + velocity * (progress_s - stamp_s), ..berth };
        let wanted_m = Depth::of(at, plan, slot, progress_s).wanted_m;
        let velocity = velocity * at.fleet.plan_clock().pace(at.now).rate();
        let depth_m = if self.dive == Dive::Down { wanted_m } else { 0.0 };
        let waiting = if progress_s > 0.0 { Phase::Hold } else { Phase::Station };
        let mut intent = transit.to(at, berth, velocity, depth_m, [Phase::Transit, waiting]);
        // A boat that cannot sidle turns before the formation moves off, or it would turn in the way of those astern.
        let moves_off = at.fleet.plan_clock().progress(at.now).next.is_some_and(|next| next != Pace::Hold);
        if moves_off && intent.stance == Stance::InPlace && at.model.can_stop() && !at.model.can_sidle() {
            let facing = Some(plan.target(&slot, progress_s).heading);
            intent.reference = intent.reference.map(|reference| Reference { facing, ..reference });
        }

        // One that is kept from its berth goes under whatever is there, unless it would be blind among its neighbours.
        let ducks = at.now - self.unhindered > BLOCKED_S && !at.fleet.is_slow_by_sound();
        let arrived = intent.stance == Stance::InPlace || ducks;
        let wants_to_dive =
            slot.dives() && self.dive == Dive::Up && arrived && at.bounds.count() >= at.fleet.order().keep_outs;
        let is_unescorted = plan.course().is_unescorted();
        let pinged = is_unescorted || at.now - at.pinged < PINGED_ROUNDS * at.fleet.schedule().round_s();
        let has_fix = !(is_unescorted || at.fleet.is_behind(at.now)) || at.now - at.fixed < FRESH_FIX_S;
        self.deaf_since = (wants_to_dive && !pinged).then(|| self.deaf_since.unwrap_or(at.now));
        let (safety, has_settled) = (&at.mission.safety, at.now - self.emerged > SETTLING_S);
        let allowed_m =
            if has_settled { safety.max_diving_radius_m() } else { SURE_SHARE * safety.uncertainty_limit_m };
        if wants_to_dive && pinged && has_fix && at.own.radius95_m < allowed_m {
            (self.dive, self.fixed_m) = (Dive::Down, at.own.radius95_m);
        }
        let short_m = at.reachable(wanted_m) - at.own.depth_m;
        if self.dive == Dive::Down && short_m.abs() > AT_DEPTH_M {
            intent.phase = if short_m > 0.0 { Phase::Dive } else { Phase::Ascent };
            intent.to_go_m = Some(intent.to_go_m.unwrap_or(0.0) + 10.0 * short_m.abs());
        }
        // It need not be waited for if it will be down before its next line.
        let down_by_s = progress_s + short_m.abs() / CLIMB_MPS - at.fleet.schedule().beat_s();
        let dives_on_the_way = self.dive == Dive::Down
            && !plan.course().is_station()
            && plan.stretches(&slot, progress_s..down_by_s.max(progress_s)).next().is_none();
        let ready = intent.stance == Stance::InPlace
            && (short_m.abs() <= AT_DEPTH_M || dives_on_the_way)
            && aside == Vec2::zeros();
        if plan.course().is_station() {
            self.kept_since_s = ready.then(|| self.kept_since_s.unwrap_or(progress_s));
        }
        // The plan stands still in a hold, so what it kept up to here remains true.
        let kept = self.kept_since_s.map_or(Keeping::Near, |since_s| Keeping::on_for(progress_s - since_s));
        Intent { keeping: if ready { kept } else { Keeping::Far }, ..intent }
    }

    fn keep_slot(&mut self, at: &Situation, transit: &mut Transit, plan: &Plan, slot: Slot, progress_s: f64) -> Intent {
        let (plan_clock, soon) = (at.fleet.plan_clock(), at.now + FEED_FORWARD_S);
        let (target, mut ahead) = (plan.target(&slot, progress_s), plan.target(&slot, plan_clock.seconds(soon)));
        let rate = plan_clock.pace(soon).rate();
        (ahead.velocity, ahead.turn_rate) = (ahead.velocity * rate, ahead.turn_rate * rate);
        let (error, forward): (Vec2, Vec2) = (target.position - at.own.position, along(target.heading));
        let (behind_m, aside_m) = (error.dot(&forward), error.dot(&starboard_of(forward)).abs());
        let out_of_file = ((behind_m.abs() - IN_FILE_M) / IN_FILE_M).clamp(0.0, 1.0);
        let lane_m = if out_of_file > 0.0 { out_of_file * passing_lane_m(at, plan, slot) } else { 0.0 };
        let aim = at.waters().with_room(target.position + starboard_of(forward) * lane_m, at.mission.site.margin_m);
        let depth = Depth::of(at, plan, slot, progress_s);
        // One that is left behind a headland finds its own way round.
        if error.norm() > FAR_M && !at.waters().is_clear(at.own.position, aim, 1.0) {
            self.kept_since_s = None;
            let phases = [Phase::Transit; 2];
            return Intent {
                keeping: Keeping::Far,
                ..transit.to(at, Berth::at(aim, at.model), Vec2::zeros(), depth.wanted_m, phases)
            };
        }
        transit.reset();
        let reference = guidance::follow(at.model, at.own, aim, &ahead, depth.wanted_m);
        let at_depth = (depth.right_m - at.own.depth_m).abs() <= AT_DEPTH_M;
        let is_held_up = at.reachable(depth.wanted_m).min(slot.depth_m) < depth.right_m - AT_DEPTH_M / 2.0;
        let far_m = FAR_M.max(at.own.radius95_m);
        // An estimate that jumps by its own uncertainty is no sign that the vehicle left its track.
        let on_track = aside_m < (plan.course().overlap_m / 2.0).max(MIN_STRAY_M) + at.own.radius95_m && at_depth;
        let in_slot = on_track && behind_m.abs() < far_m;
        let detouring = at.detoured.is_some_and(|time| at.now - time < REJOIN_S);
        // A status rounds the streak down. So one that has missed nothing of any line claims the longest that there is.
        let begins_s = || {
            if plan.stretches(&slot, 0.0..progress_s).next().is_none() {
                -Keeping::LONGEST_STREAK_S
            } else {
                progress_s
            }
        };
        self.kept_since_s = in_slot.then(|| self.kept_since_s.unwrap_or_else(begins_s));
        let keeping = match self.kept_since_s {
            None if detouring => {
                if behind_m > 2.0 * far_m {
                    Keeping::Far
                } else {
                    Keeping::Excused
                }
            }
            Some(_) if at.detoured.is_some_and(|time| at.now - time < 2.0) => Keeping::Excused,
            Some(since_s) => Keeping::on_for(progress_s - since_s),
            None if behind_m.max(aside_m) > far_m => Keeping::Far,
            None if error.norm() > far_m || is_held_up => Keeping::Excused,
            None => Keeping::Near,
        };
        Intent {
            stance: if error.norm() < FAR_M && (keeping != Keeping::Excused || (is_held_up && !detouring)) {
                Stance::InPlace
            } else {
                Stance::InTransit
            },
            keeping,
            line: target.line,
            goal: Some(plan.target(&slot, progress_s + GOAL_S).position),
            to_go_m: (keeping == Keeping::Far).then_some(error.norm()),
            ..Intent::new(Phase::Survey, reference)
        }
    }
}

/// A slot's depth at one moment.
struct Depth {
    /// Where the diver should be now, and what it must ask for to stay there as that changes.
    right_m: f64,
    wanted_m: f64,
}

impl Depth {
    fn of(at: &Situation, plan: &Plan, slot: Slot, progress_s: f64) -> Self {
        let Some(altitude_m) = plan.course().altitude_m.filter(|_| slot.dives()) else {
            let lag_s = depth_lag_s(at.model) * at.fleet.plan_clock().pace(at.now).rate();
            return Self {
                right_m: plan.depth_m(&slot, progress_s),
                wanted_m: plan.depth_m(&slot, progress_s + lag_s),
            };
        };
        // With no sight of the seabed, it goes down until it has one, or to the deepest that it may.
        let wanted_m = at.bottom.depth_for_m(altitude_m, at.model.control.max_sink_mps).unwrap_or(slot.depth_m);
        let right_m = at.bottom.depth_m().map_or(f64::INFINITY, |seabed_m| seabed_m - altitude_m);
        Self { right_m, wanted_m: wanted_m.min(slot.depth_m).max(MIN_DIVE_M) }
    }
}

/// How far to starboard a vehicle makes up ground. Each of those in one file has a lane of its own beside it.
fn passing_lane_m(at: &Situation, plan: &Plan, slot: Slot) -> f64 {
    let separation_m = at.mission.min_separation_m;
    let in_file =
        |other: &Slot| (other.starboard_m - slot.starboard_m).hypot(other.depth_m - slot.depth_m) < separation_m;
    let file = || plan.course().members.iter().map(|member| member.slot).filter(in_file);
    let place = file().filter(|other| other.forward_m > slot.forward_m).count();
    let side = if place.is_multiple_of(2) { 1.0 } else { -1.0 };
    if file().count() > 1 { side * (place / 2 + 1) as f64 * (2.0 * separation_m + 3.0) } else { 0.0 }
}

impl Behaviour for Formation {
    fn intent(&mut self, at: &Situation, transit: &mut Transit, _: &mut Vec<News>) -> Intent {
        match at.fleet.plan().zip(at.fleet.slot()) {
            Some((plan, slot)) => self.fly(at, transit, plan, slot),
            None => transit.surface(at, Phase::Station),
        }
    }

    fn role(&self) -> Option<&'static str> {
        None
    }

    fn works_alone(&self) -> bool {
        false
    }

    fn interrupt(&mut self) {
        (self.kept_since_s, self.deaf_since, self.course) = (None, None, None);
    }

    fn deaf_s(&self, now: Time) -> f64 {
        self.deaf_since.map_or(0.0, |since| now - since)
    }

    fn kept_since_s(&self) -> Option<f64> {
        self.kept_since_s
    }
}
