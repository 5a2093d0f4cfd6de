//! A route's legs as lines. A corner is cut where that loses little of either leg, and looped round where not.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Course, Line, Member};
use shoal_protocol::mission::Step;
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::{Pose, Vec2, along, bearing, nearest_on_segment, wrap};

use super::{Patch, Planner};
use crate::planning::{Draft, Pilotage, Request, fly_in_the_open, formations, surveyors};

/// A leg this long is work, and may lose only this share at each end. A shorter one may be all corner.
const LONG_LEG_M: f64 = 150.0;
const MAX_CUT: f64 = 0.125;
/// Cut beyond what the arc needs, so that rounding never leaves a turn just too tight to fly.
const SLACK_M: f64 = 1.0;

/// The route is compared with the path that is flown at points this far apart.
const SAMPLE_M: f64 = 5.0;
/// A narrower formation is taken only if it flies this much more of the route.
const NARROWING_GAIN: f64 = 1.2;

/// Distances are metres along the route from its first point.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Route {
    points: Vec<Vec2>,
    /// Where each line of the present course begins.
    line_starts_m: Vec<f64>,
    /// How far each surveyor has been seen to get.
    reached_m: Vec<f64>,
    /// Where the present course ends, if it takes in all the rest.
    last_line: Option<Line>,
    /// The stretches that are in bounds, but that the formation has no room to come near.
    #[serde(default)]
    missed: Vec<Patch>,
    #[serde(default)]
    missed_m: f64,
    #[serde(skip)]
    is_exhausted: bool,
}

/// A course along what is left of a route.
struct Flight {
    plan: Plan,
    /// Where on the route each of its lines begins.
    starts_m: Vec<f64>,
    /// It takes in all the rest that can be flown.
    is_whole: bool,
}

impl Flight {
    fn flown_m(&self) -> f64 {
        self.plan.course().lines.iter().map(|line| line.length_m).sum()
    }

    fn end_m(&self) -> f64 {
        self.plan
            .course()
            .lines
            .iter()
            .zip(&self.starts_m)
            .map(|(line, start_m)| start_m + line.length_m)
            .fold(0.0, f64::max)
    }
}

impl Route {
    pub(super) fn new(points: &[Vec2]) -> Self {
        let (line_starts_m, missed) = (Vec::new(), Vec::new());
        Self {
            points: points.to_vec(),
            line_starts_m,
            reached_m: vec![0.0],
            last_line: None,
            missed,
            missed_m: 0.0,
            is_exhausted: false,
        }
    }

    fn length_m(&self) -> f64 {
        self.points.windows(2).map(|leg| (leg[1] - leg[0]).norm()).sum()
    }

    /// A new course takes up from the one that got least far, so a lost diver's stretch is flown again.
    fn done_m(&self) -> f64 {
        self.reached_m.iter().copied().fold(f64::INFINITY, f64::min).min(self.length_m())
    }

    /// The place this far along it, and the divers' depth there if the route has its own.
    fn at(&self, step: &Step, mut distance_m: f64) -> (Vec2, Option<f64>) {
        for (i, leg) in self.points.windows(2).enumerate() {
            let length_m = (leg[1] - leg[0]).norm();
            if distance_m <= length_m || i + 2 == self.points.len() {
                let share = (distance_m / length_m.max(1e-9)).clamp(0.0, 1.0);
                let depth_m = step.route_depths_m.get(i..i + 2).map(|ends| ends[0] + share * (ends[1] - ends[0]));
                return (leg[0].lerp(&leg[1], share), depth_m);
            }
            distance_m -= length_m;
        }
        (Vec2::zeros(), None)
    }

    fn with_depths(&self, step: &Step, (line, start_m): (Line, f64)) -> Line {
        let [first, last] = [start_m, start_m + line.length_m].map(|distance_m| self.at(step, distance_m).1);
        Line { depths_m: first.zip(last).map(Into::into), ..line }
    }

    fn in_the_open(&self, request: &Request) -> Option<Flight> {
        let lines = |course: &Course| {
            self.all_lines(course)
                .into_iter()
                .take(Course::MAX_LINES)
                .map(|line| self.with_depths(request.step, line))
                .collect()
        };
        let plan = fly_in_the_open(request, lines)?;
        let (all, lines) = (self.all_lines(plan.course()), &plan.course().lines);
        let is_whole = all.len() == lines.len() && (all.last()?.0.length_m - lines.last()?.length_m).abs() < 1.0;
        Some(Flight { starts_m: all.into_iter().map(|(_, start_m)| start_m).collect(), is_whole, plan })
    }

    /// Flies the parts of the legs that are in bounds, in their order, and goes round the rest.
    fn inshore(&self, request: &Request, pilotage: &Pilotage) -> Option<Flight> {
        let parts = |(leg, start_m): (Line, f64), must_turn: bool| {
            let parts = if pilotage.fits(&leg) && !must_turn { vec![leg] } else { pilotage.clip(&leg) };
            let start_m =
                move |part: &Line| start_m + (part.start.position - leg.start.position).dot(&along(leg.start.heading));
            parts.into_iter().map(move |part| (part, start_m(&part)))
        };
        // A leg is kept whole if it can be. Failing that, each is cut back to where there is room to turn.
        let mut flights = [false, true].into_iter().filter_map(|must_turn| {
            let (mut draft, mut starts_m, mut is_whole) = (None::<Draft>, Vec::new(), true);
            for part in self.all_lines(pilotage.course()).into_iter().flat_map(|leg| parts(leg, must_turn)) {
                let line = self.with_depths(request.step, part);
                match &mut draft {
                    None => draft = pilotage.begin(line),
                    Some(draft) => is_whole = !draft.is_full() && draft.add(line),
                }
                if !is_whole {
                    break;
                }
                let lines = draft.as_ref().map_or(&[][..], Draft::lines);
                starts_m.resize(lines.len(), part.1 + line.length_m - lines.last().map_or(0.0, |flown| flown.length_m));
            }
            Some(Flight { plan: draft?.finish()?, starts_m, is_whole })
        });
        let first = flights.next()?;
        if first.is_whole {
            return Some(first);
        }
        Some(flights.next().filter(|cut| cut.flown_m() > first.flown_m()).unwrap_or(first))
    }

    /// Notes what the flight passes far from, apart from what is out of bounds.
    fn note_missed(&mut self, request: &Request, flight: &Flight) {
        let (course, waters) = (flight.plan.course(), request.bounds.afloat(request.mission));
        let path = flight.plan.trace(&course.members[0].slot);
        let allowed_m = request.step.swath_m / 2.0 + 2.0 * (course.turn_radius_m + request.mission.site.margin_m);
        let is_missed = |place: &Vec2| {
            waters.room_m(*place) > 0.0
                && path.windows(2).all(|leg| (nearest_on_segment(*place, leg[0], leg[1]) - place).norm() > allowed_m)
        };
        let (from_m, to_m) = (self.done_m(), if flight.is_whole { self.length_m() } else { flight.end_m() });
        let places: Vec<Vec2> = (0..=((to_m - from_m) / SAMPLE_M) as u32)
            .map(|i| self.at(request.step, from_m + f64::from(i) * SAMPLE_M).0)
            .collect();
        for run in places.split(|place| !is_missed(place)).filter(|run| !run.is_empty()) {
            let (at, length_m) = (run[run.len() / 2], run.len() as f64 * SAMPLE_M);
            // A course that is laid again finds the same stretches.
            if !self.missed.iter().any(|known| known.outline.iter().any(|place| (place - at).norm() < allowed_m)) {
                self.missed.push(Patch {
                    at,
                    area_m2: length_m * request.step.swath_m,
                    outline: run.iter().chain(run.iter().rev()).copied().collect(),
                });
                self.missed_m += length_m;
            }
        }
        self.missed.sort_by(|a, b| b.area_m2.total_cmp(&a.area_m2));
    }

    /// Each line, with where on the route it begins.
    fn all_lines(&self, course: &Course) -> Vec<(Line, f64)> {
        let (legs, radius_m) = (self.legs_left(course.turn_radius_m), course.turn_radius_m);
        let allowance = |leg: &Line, settle_m: f64| match leg.length_m >= LONG_LEG_M {
            true => MAX_CUT * leg.length_m - settle_m,
            false => leg.length_m / 2.0,
        };
        let cut = |pair: &[(Line, f64)]| {
            let turn = wrap(pair[1].0.start.heading - pair[0].0.start.heading).abs();
            let needed_m = (radius_m * (turn / 2.0).tan() + SLACK_M).max(2.0 * SLACK_M);
            if needed_m <= allowance(&pair[0].0, 0.0).min(allowance(&pair[1].0, course.settle_m)) {
                needed_m
            } else {
                0.0
            }
        };
        let cuts: Vec<f64> = [0.0].into_iter().chain(legs.windows(2).map(cut)).chain([0.0]).collect();
        let line = |(&(leg, start_m), cuts): (&(Line, f64), &[f64])| {
            let (straight_m, settle_m) =
                (leg.length_m - cuts[0] - cuts[1], if cuts[0] > 0.0 { course.settle_m } else { 0.0 });
            let (skipped_m, length_m) = match straight_m - settle_m {
                length_m if length_m > SLACK_M => (cuts[0] + settle_m, length_m),
                _ => (cuts[0] + straight_m / 2.0, 0.0),
            };
            (Line::new(leg.at(skipped_m), length_m), start_m + skipped_m)
        };
        legs.iter().zip(cuts.windows(2)).map(line).collect()
    }

    /// What is left, with the points thinned to a turning radius apart: the formation cannot follow finer detail.
    fn legs_left(&self, radius_m: f64) -> Vec<(Line, f64)> {
        let (done_m, mut walked_m, mut marks) = (self.done_m(), 0.0, Vec::<(Vec2, f64)>::new());
        for leg in self.points.windows(2) {
            let length_m = (leg[1] - leg[0]).norm();
            if marks.is_empty() && done_m < walked_m + length_m - SLACK_M {
                let from_m = (done_m - walked_m).max(0.0);
                marks.push((leg[0] + (leg[1] - leg[0]) * from_m / length_m, walked_m + from_m));
            }
            walked_m += length_m;
            marks.extend((!marks.is_empty()).then_some((leg[1], walked_m)));
        }
        let (mut kept, count) = (Vec::<(Vec2, f64)>::new(), marks.len());
        for (i, &mark) in marks.iter().enumerate() {
            let far = |other: &(Vec2, f64)| (other.0 - mark.0).norm() >= radius_m;
            let long = |other: &(Vec2, f64)| (other.0 - mark.0).norm() >= LONG_LEG_M;
            if i + 1 == count || kept.last().is_none_or(far) || marks.get(i + 1).is_some_and(long) {
                kept.push(mark);
            }
        }
        let leg = |ends: &[(Vec2, f64)]| {
            let span = ends[1].0 - ends[0].0;
            (Line::new(Pose { position: ends[0].0, heading: bearing(span) }, span.norm()), ends[0].1)
        };
        let legs: Vec<_> = kept.windows(2).map(leg).collect();
        // A short step between two long legs is left to the turn that joins them.
        let is_step = |i: usize| legs[i].0.length_m < 2.0 * (radius_m + SLACK_M) && i > 0 && i + 1 < legs.len();
        let between_long = |i: usize| legs[i - 1].0.length_m.min(legs[i + 1].0.length_m) >= LONG_LEG_M;
        (0..legs.len())
            .filter(|&i| !(is_step(i) && legs[i].0.length_m < LONG_LEG_M && between_long(i)))
            .map(|i| legs[i])
            .collect()
    }
}

impl Planner for Route {
    fn share_done(&self) -> f64 {
        (self.done_m() - self.missed_m).max(0.0) / self.length_m().max(1e-9)
    }

    fn is_done(&self) -> bool {
        self.length_m() - self.done_m() < 1.0
    }

    fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    fn gaps(&self) -> Vec<Patch> {
        self.missed.clone()
    }

    fn plan(&mut self, request: &Request) -> Option<Plan> {
        let flight =
            self.in_the_open(request).or_else(|| {
                let flights = formations(request)
                    .into_iter()
                    .filter_map(|members| self.inshore(request, &Pilotage::new(request, members)));
                let flight = flights.reduce(|wider, narrower| {
                    if narrower.flown_m() > NARROWING_GAIN * wider.flown_m() { narrower } else { wider }
                })?;
                self.note_missed(request, &flight);
                Some(flight)
            });
        self.is_exhausted = flight.is_none();
        let Flight { plan, starts_m, is_whole } = flight?;
        self.last_line = plan.course().lines.last().copied().filter(|_| is_whole);
        self.reached_m = vec![self.done_m(); surveyors(&plan.course().members).count().max(1)];
        self.line_starts_m = starts_m;
        Some(plan)
    }

    fn credit(&mut self, _: &Step, plan: &Plan, member: &Member, progress_s: Range<f64>) {
        let surveyor = surveyors(&plan.course().members).position(|one| one == member);
        let Some(reached_m) = surveyor.and_then(|surveyor| self.reached_m.get_mut(surveyor)) else { return };
        for (line, stretch) in plan.stretches(&member.slot, progress_s) {
            *reached_m =
                self.line_starts_m.get(line).map_or(*reached_m, |start_m| reached_m.max(start_m + stretch.end));
        }
    }

    /// A route is not flown again for what one vehicle missed.
    fn close(&mut self, plan: &Plan) {
        let course = plan.course();
        let end_m =
            course.lines.iter().zip(&self.line_starts_m).map(|(line, start_m)| start_m + line.length_m).next_back();
        self.reached_m = vec![end_m.filter(|_| self.last_line.is_none()).unwrap_or(self.length_m())];
    }
}
