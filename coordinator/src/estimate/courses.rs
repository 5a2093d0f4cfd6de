//! Lays all of a step's courses on paper, and refuses work that cannot be reached.

use std::collections::BTreeMap;

use shoal_protocol::flaw::Flaw;
use shoal_protocol::message::Member;
use shoal_protocol::mission::{Mission, Step, Task, VehicleId};
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::Vec2;

use crate::bounds::Bounds;
use crate::planners::{AnyPlanner, Patch, WHOLE_SHARE};
use crate::planning::{self, Request};

/// No battery outlasts this many courses of nine hours.
const MAX_COURSES: usize = 100;
const POWER_SAMPLES: u32 = 300;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StepEstimate {
    /// Its first course. Very long work has more, and work that each vehicle does alone has none.
    pub plan: Option<Plan>,
    pub lines: usize,
    /// From the first launch.
    pub start_s: f64,
    pub end_s: f64,
    /// Of that, the time at work.
    pub work_s: f64,
    /// Its `when` cannot hold by then.
    pub is_skipped: bool,
    /// It has no length of its own, and its `until` would not hold before a battery is empty. It is counted as no time.
    pub is_endless: bool,
    /// How much of it the courses reach, from 0 to 1, and the parts that they do not.
    pub share: f64,
    pub gaps: Vec<Patch>,
    /// The area that is to be surveyed.
    pub(super) area_m2: f64,
    /// The passages to it and between its courses, and how many of those there are.
    pub(super) passages_m: f64,
    pub(super) courses: u32,
    /// What each member uses on its courses' lines and turns, and how long those take.
    pub(super) used_j: BTreeMap<VehicleId, f64>,
    pub(super) flown_s: f64,
    /// The time on its lines alone.
    pub(super) lines_s: f64,
    pub(super) ends_at: Vec2,
    /// The outline of the water that it keeps other teams out of.
    pub(super) footprint: Vec<Vec2>,
}

impl StepEstimate {
    pub(super) fn line_watts(&self, vehicle: VehicleId) -> Option<f64> {
        Some(self.used_j.get(&vehicle)? / self.flown_s)
    }

    /// Whether next to nothing of it is out of reach.
    pub fn is_whole(&self) -> bool {
        self.share >= WHOLE_SHARE
    }
}

/// For a team that sets out from the ship.
pub(crate) fn plan_ahead(
    mission: &Mission,
    bounds: &Bounds,
    step: &Step,
    team: &[VehicleId],
    ship: Vec2,
) -> Result<StepEstimate, Flaw> {
    plan_from(mission, bounds, step, team, ship, ship)
}

pub(super) fn plan_from(
    mission: &Mission,
    bounds: &Bounds,
    step: &Step,
    team: &[VehicleId],
    from: Vec2,
    ship: Vec2,
) -> Result<StepEstimate, Flaw> {
    let (mut any, models) = (AnyPlanner::new(mission, step), || team.iter().map(|&id| mission.model_of(id)));
    let planner = any.get_mut();
    let stated_s = models().filter_map(|model| planner.duration_s(mission, &step.task, model)).reduce(f64::max);
    let area_m2 = if matches!(step.task, Task::Survey { .. }) {
        planner.gaps().iter().map(|patch| patch.area_m2).sum()
    } else {
        0.0
    };
    let mut estimate =
        StepEstimate { ends_at: from, work_s: stated_s.unwrap_or(0.0), share: 1.0, area_m2, ..StepEstimate::default() };
    if !step.task.has_lines() {
        check_places(mission, bounds, step, ship)?;
    }
    if step.is_solo() {
        return Ok(StepEstimate { ends_at: ship, ..estimate });
    }
    let members = planning::casting(mission, step, team);
    members.first().ok_or_else(|| Flaw::new(step.task.key(), "its team cannot make the formation. Add vehicles."))?;
    let current_mps = mission.site.current_mps;
    let mut request = Request {
        mission,
        step,
        bounds,
        current_mps,
        radius95_m: 0.0,
        members,
        from,
        ship,
        taken: &[],
        id: 1,
        mark: 1,
        first_line: 1,
    };
    let endurance_s =
        models().map(|model| 3600.0 * model.battery_wh / model.power_w(step.speed_mps, false)).fold(0.0, f64::max);
    for _ in 0..MAX_COURSES {
        let Some(plan) = planner.plan(&request) else { break };
        estimate.passages_m += bounds.passage_m(mission, request.from, plan.course().start.position).unwrap_or(0.0);
        estimate.courses += 1;
        estimate.lines_s += plan.course().lines.iter().map(|line| line.length_m).sum::<f64>() / step.speed_mps;
        estimate.lines += plan.course().lines.iter().filter(|line| line.length_m > 0.0).count();
        request.from = plan.target(&plan.course().members[0].slot, plan.duration_s()).position;
        let plan = if estimate.plan.is_none() { &*estimate.plan.insert(plan) } else { &plan };
        if stated_s.is_some() {
            break;
        }
        plan.course().members.iter().for_each(|member| planner.credit(step, plan, member, 0.0..plan.duration_s()));
        planner.close(plan);
        estimate.work_s += plan.duration_s();
        estimate.flown_s = estimate.work_s;
        for member in &plan.course().members {
            *estimate.used_j.entry(member.vehicle).or_default() +=
                mean_watts(mission, plan, member) * plan.duration_s();
        }
        if planner.is_done() || estimate.work_s > endurance_s {
            break;
        }
    }
    match stated_s {
        None if planner.is_done() || planner.is_exhausted() => {
            (estimate.share, estimate.gaps) = (planner.share_done(), planner.gaps())
        }
        None => estimate.work_s /= planner.share_done().max(1e-6),
        Some(_) => {}
    }
    let first = estimate.plan.as_ref().ok_or_else(|| Flaw::new(step.task.key(), why_not(&request)))?;
    let holds_water = mission.teams.len() > 1 && !step.task.is_anywhere();
    let footprint = if holds_water { first.footprint(mission) } else { Vec::new() };
    Ok(StepEstimate { ends_at: request.from, footprint, ..estimate })
}

/// At its slot's own speed, with the climbs that the chart or the route calls for. The current's direction is not known, so
/// half of the strongest that is allowed for is taken to be ahead as often as astern.
fn mean_watts(mission: &Mission, plan: &Plan, Member { vehicle, slot }: &Member) -> f64 {
    let (model, current_mps) = (mission.model_of(*vehicle), mission.site.current_mps / 2.0);
    let depth_m = |progress_s: f64| match plan.course().altitude_m.filter(|_| slot.dives()) {
        Some(altitude_m) => {
            mission.site.depth_m(plan.target(slot, progress_s).position).map_or(0.0, |seabed_m| seabed_m - altitude_m)
        }
        None => plan.depth_m(slot, progress_s),
    };
    let watts = |progress_s: f64| {
        let (speed_mps, sink_mps) =
            (plan.target(slot, progress_s).velocity.norm(), (depth_m(progress_s + 4.0) - depth_m(progress_s)) / 4.0);
        let level_w =
            [-current_mps, current_mps].map(|extra_mps| model.power_w((speed_mps + extra_mps).abs(), slot.dives()));
        (level_w[0] + level_w[1]) / 2.0
            + model.climbing_w(sink_mps.clamp(-model.control.max_sink_mps, model.control.max_sink_mps))
    };
    (0..POWER_SAMPLES).map(|i| watts(plan.duration_s() * (f64::from(i) + 0.5) / f64::from(POWER_SAMPLES))).sum::<f64>()
        / f64::from(POWER_SAMPLES)
}

/// For work at a place: that it is in bounds, that there is a way to it, and that the water is deep enough.
fn check_places(mission: &Mission, bounds: &Bounds, step: &Step, ship: Vec2) -> Result<(), Flaw> {
    let depth_m = match &step.task {
        Task::Inspect(inspect) => inspect.depth_m,
        Task::Profile(profile) => profile.depth_m.unwrap_or(0.0),
        _ => 0.0,
    };
    step.task.points(mission).into_iter().filter(|_| !mission.is_under_ice()).try_for_each(|place| {
        let charted_m = mission
            .site
            .depth_m(place)
            .filter(|water_m| depth_m > 0.0 && *water_m < depth_m + mission.safety.seabed_keep_out_m);
        let why = match charted_m {
            _ if bounds.afloat(mission).room_m(place) < mission.site.margin_m => {
                "is out of bounds, or within margin_m of the edge. Move it".to_owned()
            }
            _ if bounds.passage_m(mission, ship, place).is_none() => {
                "has no way to it from the ship that stays in bounds. Move the ship, or open a way".to_owned()
            }
            Some(water_m) => format!("has only {water_m:.1} m of water by the chart. Give a smaller depth_m"),
            None => return Ok(()),
        };
        Err(Flaw::new(step.task.key(), format!("the work at {:.0} m north, {:.0} m east {why}.", place.x, place.y)))
    })
}

/// Why no course at all can be laid, with the remedy.
fn why_not(Request { mission, step, bounds, ship, .. }: &Request) -> String {
    let (afloat, points) = (bounds.afloat(mission), step.task.points(mission));
    let (low, high) =
        points.iter().fold((Vec2::repeat(f64::INFINITY), Vec2::repeat(f64::NEG_INFINITY)), |(low, high), at| {
            (low.inf(at), high.sup(at))
        });
    let grid =
        (0..400).map(|i| low + (high - low).component_mul(&Vec2::new(f64::from(i / 20), f64::from(i % 20))) / 19.0);
    let pieces = step.task.pieces();
    let within = grid.filter(|&place| pieces.iter().any(|piece| shoal_protocol::outline::contains(piece, place)));
    let wet: Vec<Vec2> = within.chain(points.iter().copied()).filter(|&place| afloat.room_m(place) > 0.0).collect();
    let (margin_m, deep) = (mission.site.margin_m, bounds.for_work(mission, step, None));
    match () {
        () if !step.task.has_lines() => "the boats that stand round it have no room. Move it further from the shore.".to_owned(),
        () if wet.is_empty() => "all of the work is out of bounds: outside the fence, or in keep-outs or shallows. Move it, or redraw them.".to_owned(),
        () if wet.iter().step_by(wet.len().div_ceil(20)).all(|&place| bounds.passage_m(mission, *ship, place).is_none()) => {
            format!("there is no way from the ship to the work that keeps {margin_m} m within bounds. Move the ship, or open a way.")
        }
        () if wet.iter().all(|&place| deep.room_m(place) < margin_m) && mission.site.seabed.is_some() => {
            format!("by the chart, none of the work has the {:.1} m of water that the divers need. Fly them shallower.", step.needed_depth_m(mission))
        }
        () => "even in a file, the formation has no room to gather and turn there. Use fewer vehicles or ones that can stop, fly shallower, or give a smaller site.margin_m.".to_owned(),
    }
}
