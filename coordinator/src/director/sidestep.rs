//! Keeps a whole formation clear of vessels: it stops in good time and, if that is not enough, stands aside as one.
//!
//! The fleet keeps clear of every vessel, whichever of the two COLREG would have give way, since it is small and may not be
//! seen. It acts early and boldly (rule 16), to starboard of one that it meets (14), and does not cross ahead (15).

use std::f64::consts::TAU;

use shoal_protocol::message::{Member, Pace};
use shoal_protocol::mission::TeamId;
use shoal_protocol::plan::{Berth, Plan};
use shoal_protocol::plane::{Vec2, along, starboard_of};
use shoal_protocol::vessel::Vessel;

use super::{Context, Director};
use crate::planning;
use crate::vessels::Known;

/// The formation goes on only while its path is clear for this long, and waits only where it is safe for the longer time.
const GOING_S: f64 = 300.0;
const WAITING_S: f64 = 600.0;
const STEP_S: f64 = 10.0;
/// Beyond a vessel's berth: what makes the formation act, and what it then wants, both aside and before it goes on.
const ACT_MARGIN_M: f64 = 12.0;
const SAFE_MARGIN_M: f64 = 25.0;
/// The formation has stopped this many beats after the order, and goes on up to the same time after it is back.
const DELAY_BEATS: f64 = 2.0;
/// It steps aside at about this share of its slowest member's top speed, less the current.
const SPEED_SHARE: f64 = 0.65;
const DISTANCES_M: [f64; 7] = [30.0, 60.0, 100.0, 150.0, 210.0, 300.0, 450.0];
const DIRECTIONS: u32 = 16;
/// As metres of a step aside: each metre short of a safe distance, a step to port, and crossing ahead of a vessel.
const SHORTFALL_COST: f64 = 40.0;
const PORT_COST_M: f64 = 80.0;
const CROSSING_COST_M: f64 = 250.0;
/// A large formation is judged by so many of its members.
const MAX_JUDGED: usize = 12;

/// Seconds from now, and where a member is then.
type Way = Vec<(f64, Vec2)>;

struct Encounter<'a> {
    context: &'a Context<'a>,
    plan: &'a Plan,
    vessels: Vec<&'a Known>,
    progress_s: f64,
    is_moving: bool,
    /// From where the plan has the formation to where it is.
    offset: Vec2,
    delay_s: f64,
    speed_mps: f64,
}

impl Director {
    pub(super) fn review_vessels(&mut self, team: TeamId, context: &mut Context) {
        let (before, state) = (self.assignment(team).sidestep, &self.teams[team.index()]);
        let encounter = state.plan.as_ref().and_then(|plan| {
            let is_moving = state.plan_clock.is_some_and(|clock| clock.pace(context.now) != Pace::Hold);
            Encounter::new(context, plan, state.progress_s(context.now), is_moving)
        });
        let decision = encounter.and_then(|encounter| encounter.decide(before));
        let sidestep = decision.as_ref().map(|(sidestep, ..)| *sidestep);
        if sidestep == before {
            return;
        }
        let who = if context.mission.teams.len() > 1 {
            format!("team {}", context.mission.teams[team.index()])
        } else {
            "the formation".to_owned()
        };
        match decision {
            None => context.log.note(context.now, "vessel", format!("{who} is clear of all vessels, and goes on")),
            Some((_, name, spare_m)) if spare_m < 0.0 && before.is_none() => {
                context.log.alarm(
                    context.now,
                    format!("{who} has no room to keep its distance from {name}. Warn it, or recall the fleet"),
                );
            }
            Some((aside, name, _)) if aside == Vec2::zeros() => {
                context.log.note(context.now, "vessel", format!("{who} stops for {name}"))
            }
            Some((aside, name, _)) => {
                context.log.note(context.now, "vessel", format!("{who} stands {:.0} m aside for {name}", aside.norm()))
            }
        }
        self.amend(|order| order.assignments[team.index()].sidestep = sidestep);
    }
}

impl<'a> Encounter<'a> {
    /// `None` if no vessel under way is near. Those that lie still are planned round.
    fn new(context: &'a Context<'a>, plan: &'a Plan, progress_s: f64, is_moving: bool) -> Option<Self> {
        let members = &plan.course().members;
        let place = |member: &Member| plan.target(&member.slot, progress_s).position;
        let mut vessels = context.vessels.near(place(members.first()?), context.now);
        vessels.retain(|known| known.vessel.is_under_way());
        vessels.truncate(Vessel::MAX_TOLD);
        vessels.first()?;
        let offset = |member: &Member| Some(context.roster[member.vehicle].position(context.now)? - place(member));
        let offset = members.iter().filter(|member| !member.slot.dives() || members.len() == 1).find_map(offset);
        let slowest_mps = members
            .iter()
            .map(|member| context.mission.model_of(member.vehicle).top_speed_mps)
            .fold(f64::INFINITY, f64::min);
        Some(Self {
            context,
            plan,
            vessels,
            progress_s,
            is_moving,
            // On their way to gather, members keep clear one by one.
            offset: offset.filter(|_| progress_s > 0.0 && !is_moving).unwrap_or_default(),
            delay_s: DELAY_BEATS * context.schedule.beat_s(),
            speed_mps: (SPEED_SHARE * slowest_mps - context.roster.current().velocity.norm()).max(0.3),
        })
    }

    /// Where to wait, the vessel that it is for, and the distance that will be left to spare. `None` is to go on.
    fn decide(&self, before: Option<Vec2>) -> Option<(Vec2, String, f64)> {
        let waits_s = if self.is_moving { vec![0.0] } else { vec![0.0, self.delay_s, 4.0 * self.delay_s] };
        let nearest =
            waits_s.into_iter().map(|wait_s| self.spare_m(&self.ways(|member| self.going_on(member, wait_s))));
        let (going_m, known) = nearest.min_by(|a, b| a.0.total_cmp(&b.0))?;
        if going_m > if before.is_some() { SAFE_MARGIN_M } else { ACT_MARGIN_M } {
            return None;
        }
        let judge = |aside: Vec2| {
            let ways = self.ways(|member| self.waiting(member, aside));
            (self.spare_m(&ways).0, ways)
        };
        let answer = |aside: Vec2| Some((aside, known.label().to_owned(), judge(aside).0));
        if let Some(kept) = before.filter(|&aside| judge(aside).0 > ACT_MARGIN_M) {
            return answer(kept);
        }
        let ahead = along(self.plan.target(&self.plan.course().members[0].slot, self.progress_s).heading);
        let cost_m = |&aside: &Vec2| {
            let (spare_m, ways) = judge(aside);
            let ([(began_s, from), (ended_s, to)], step) = ([ways[0][1], ways[0][2]], aside - self.offset);
            let crosses = |known: &&&Known| {
                known.vessel.is_crossed_ahead([from, to], self.context.now + began_s, ended_s - began_s, f64::INFINITY)
            };
            step.norm()
                + SHORTFALL_COST * (SAFE_MARGIN_M - spare_m).max(0.0)
                + if step.dot(&starboard_of(ahead)) < -SAFE_MARGIN_M { PORT_COST_M } else { 0.0 }
                + CROSSING_COST_M * self.vessels.iter().filter(crosses).count() as f64
                // Each change is an order to be carried by sound, so what has been ordered is kept unless another is clearly better.
                - if before == Some(aside) { SHORTFALL_COST * ACT_MARGIN_M } else { 0.0 }
        };
        let ring = |distance_m: f64| {
            (0..DIRECTIONS).map(move |i| along(TAU * f64::from(i) / f64::from(DIRECTIONS)) * distance_m)
        };
        let rings = DISTANCES_M.into_iter().flat_map(ring).map(|aside| aside.map(|m| (m / 5.0).round() * 5.0));
        let (context, waters) = (self.context, self.context.bounds.afloat(self.context.mission));
        let berths = self.plan.berths(context.mission, &waters, self.stop_s());
        let has_room = |aside: &Vec2| {
            berths.iter().all(|&Berth { centre, radius_m }| {
                let clearance_m = radius_m + context.mission.site.margin_m;
                waters.is_clear(centre, centre + aside, context.mission.site.margin_m)
                    && waters.room_m(centre + aside) > clearance_m
                    && (centre + aside - context.ship).norm() > clearance_m + context.mission.ship.clearance_m
            })
        };
        let choices = [Vec2::zeros()].into_iter().chain(before).chain(rings.filter(has_room));
        answer(choices.map(|aside| (cost_m(&aside), aside)).min_by(|a, b| a.0.total_cmp(&b.0))?.1)
    }

    fn ways(&self, way: impl Fn(&Member) -> Way) -> Vec<Way> {
        let members = &self.plan.course().members;
        members.iter().step_by(members.len().div_ceil(MAX_JUDGED)).map(way).collect()
    }

    /// By how much the nearest vessel is passed outside its berth, and which that is.
    fn spare_m(&self, ways: &[Way]) -> (f64, &'a Known) {
        let Context { mission, ship, now, .. } = *self.context;
        let loiter_m = if self.is_moving { 0.0 } else { planning::loiter_reach_m(mission, self.plan.course()) };
        let spare_m = |known: &Known| {
            let nearest_m = ways.iter().map(|way| known.vessel.nearest_m(way, now)).fold(f64::INFINITY, f64::min);
            nearest_m - loiter_m - known.vessel.berth_m(mission, ship)
        };
        self.vessels
            .iter()
            .map(|&known| (spare_m(known), known))
            .fold((f64::INFINITY, self.vessels[0]), |a, b| if b.0 < a.0 { b } else { a })
    }

    /// Back to the plan, and after `wait_s` on along it.
    fn going_on(&self, member: &Member, wait_s: f64) -> Way {
        let place = |ahead_s: f64| self.plan.target(&member.slot, self.progress_s + ahead_s).position;
        let back_s = self.offset.norm() / self.speed_mps;
        let onward = (0..=(GOING_S / STEP_S) as u32)
            .map(|i| f64::from(i) * STEP_S)
            .map(|ahead_s| (back_s + wait_s + ahead_s, place(ahead_s)));
        [(0.0, place(0.0) + self.offset), (back_s, place(0.0))].into_iter().chain(onward).collect()
    }

    /// The moment of the plan at which it would have stopped.
    fn stop_s(&self) -> f64 {
        self.progress_s + if self.is_moving { self.delay_s } else { 0.0 }
    }

    fn waiting(&self, member: &Member, aside: Vec2) -> Way {
        let [here, stop] =
            [self.progress_s, self.stop_s()].map(|progress_s| self.plan.target(&member.slot, progress_s).position);
        let began_s = if self.is_moving { self.delay_s } else { self.delay_s / 4.0 };
        let there_s = began_s + (aside - self.offset).norm() / self.speed_mps;
        vec![
            (0.0, here + self.offset),
            (began_s, stop + self.offset),
            (there_s, stop + aside),
            (there_s.max(WAITING_S), stop + aside),
        ]
    }
}
