//! The work, the planned tracks and the water swept, for drawing.

use crate::director::StepRecord;
use crate::planners::Patch;
use std::ops::Range;

use schemars::JsonSchema;
use serde::Serialize;
use shoal_files::log::foxglove::{Shape, ShapeKind};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::message::Member;
use shoal_protocol::mission::{Role, StepId, Task, VehicleId};
use shoal_protocol::plan::Plan;
use shoal_protocol::plan_clock::PlanClock;
use shoal_protocol::plane::{Pose, Vec2};

use super::steps::StepView;
use crate::coordinator::Coordinator;
use crate::planning::surveyors;

/// What changes only with a course or a step.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Chart {
    name: String,
    origin: LatLon,
    /// These two and the swath are of the first step that a team is on. `steps` has them all.
    #[schemars(with = "Option<Vec<[f64; 2]>>")]
    area: Option<Vec<Vec2>>,
    #[schemars(with = "Option<Vec<[f64; 2]>>")]
    route: Option<Vec<Vec2>>,
    #[schemars(with = "Option<Vec<[f64; 2]>>")]
    fence: Option<Vec<Vec2>>,
    #[schemars(with = "Vec<Vec<[f64; 2]>>")]
    keep_out: Vec<Vec<Vec2>>,
    /// The edge of the water that is charted as too shallow to float in, as straight pieces.
    #[schemars(with = "Vec<[[f64; 2]; 2]>")]
    shallows: Vec<[Vec2; 2]>,
    swath_m: f64,
    ship_clearance_m: f64,
    /// The latest that any team has been given.
    course: Option<u32>,
    /// The path of each member's slot.
    tracks: Vec<Track>,
    /// The mission's own, and then those that were added.
    steps: Vec<ChartedStep>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
struct Track {
    vehicle: String,
    role: Role,
    /// 0 for one that only pings for the divers.
    swath_m: f64,
    #[schemars(with = "Vec<[f64; 2]>")]
    points: Vec<Vec2>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
struct ChartedStep {
    #[serde(flatten)]
    view: StepView,
    /// A survey's outline, a route, or a single place.
    #[schemars(with = "Vec<[f64; 2]>")]
    points: Vec<Vec2>,
    /// The other outlines of an area that is in several pieces.
    #[schemars(with = "Vec<Vec<[f64; 2]>>")]
    more: Vec<Vec<Vec2>>,
    /// What it will not reach or, once it has ended, what it has left undone.
    gaps: Vec<Patch>,
}

/// A stretch of a line that a surveyor says that it flew in its slot.
pub(crate) struct Sweep {
    pub(crate) vehicle: VehicleId,
    pub(crate) line: u32,
    /// Where the line begins for this vehicle.
    pub(crate) start: Pose,
    pub(crate) along_m: Range<f64>,
    pub(crate) swath_m: f64,
}

impl Chart {
    /// What a map shows of it, from the bottom up.
    pub(crate) fn shapes(&self) -> Vec<Shape<'_>> {
        let fence = self.fence.iter().map(|points| Shape { kind: ShapeKind::Fence, name: "fence", points });
        let keep_outs = self.keep_out.iter().map(|points| Shape { kind: ShapeKind::KeepOut, name: "keep-out", points });
        let work = self.steps.iter().flat_map(|ChartedStep { view, points, more, .. }| {
            let kind = if view.task == "survey" { ShapeKind::Area } else { ShapeKind::Work };
            [points].into_iter().chain(more).map(move |points| Shape { kind, name: &view.name, points })
        });
        let tracks = self.tracks.iter().map(|track| Shape {
            kind: ShapeKind::Track,
            name: &track.vehicle,
            points: &track.points,
        });
        fence.chain(keep_outs).chain(work).chain(tracks).collect()
    }
}

impl Coordinator {
    /// What the latest reports vouch for. Nothing predicted counts as seen.
    pub(crate) fn sweeps(&self) -> Vec<Sweep> {
        let (director, mut sweeps) = (&self.state.director, Vec::new());
        for (plan, step) in director.teams.iter().filter_map(|team| team.plan.as_ref().zip(team.step)) {
            let (course, swath_m) = (plan.course(), director.steps[step.index()].step.swath_m);
            for member in surveyors(&course.members) {
                let record = &self.state.roster[member.vehicle];
                let on_course =
                    record.sighting.filter(|seen| record.epoch >= course.id && seen.status.course_mark == course.mark);
                let Some((seen, streak_s)) = on_course.and_then(|seen| Some((seen, seen.status.keeping.streak_s()?)))
                else {
                    continue;
                };
                let plan_clock = PlanClock::new(self.link.schedule(), seen.time, seen.status.progress);
                let until_s = plan_clock.seconds(seen.time).min(plan.duration_s());
                let stretches = plan.stretches(&member.slot, until_s - streak_s..until_s);
                sweeps.extend(stretches.filter(|(index, _)| course.lines[*index].length_m > 0.0).map(
                    |(index, along_m)| {
                        let start = course.lines[index].start;
                        let start = Pose { position: start.offset(0.0, member.slot.starboard_m), ..start };
                        Sweep {
                            vehicle: member.vehicle,
                            line: course.first_line + index as u32,
                            start,
                            along_m,
                            swath_m,
                        }
                    },
                ));
            }
        }
        sweeps
    }

    pub fn chart(&self) -> Chart {
        let (mission, director, step) = (&self.mission, &self.state.director, self.foremost_step());
        let plans = || director.teams.iter().filter_map(|team| team.plan.as_ref());
        let track = |plan: &Plan, member: &Member| Track {
            vehicle: mission.name_of(member.vehicle).to_owned(),
            role: member.slot.role,
            swath_m: match director.team_of(mission, member.vehicle).step {
                Some(id) if surveyors(&plan.course().members).any(|one| one == member) => {
                    director.steps[id.index()].step.swath_m
                }
                _ => 0.0,
            },
            points: plan
                .trace(&member.slot)
                .into_iter()
                .map(|point| point.map(|m| (m * 10.0).round() / 10.0))
                .collect(),
        };
        let first_piece = |task: &Task| task.pieces().into_iter().next().unwrap_or_else(|| task.points(mission));
        let charted = |id: StepId| {
            let StepRecord { step, gaps, .. } = &director.steps[id.index()];
            ChartedStep {
                view: self.step_view(id),
                points: first_piece(&step.task),
                more: step.task.pieces().into_iter().skip(1).collect(),
                gaps: gaps.as_ref().or(self.foreseen_gaps.get(id.index())).cloned().unwrap_or_default(),
            }
        };
        let (points, is_area) = (first_piece(&step.task), matches!(step.task, Task::Survey { .. }));
        Chart {
            name: mission.name.clone(),
            origin: mission.site.origin,
            area: is_area.then(|| points.clone()),
            route: (!is_area && !points.is_empty()).then_some(points),
            fence: mission.site.fence.clone(),
            keep_out: mission.site.keep_out.iter().chain(&self.state.bounds.keep_outs).cloned().collect(),
            shallows: self.state.bounds.shallows(mission),
            swath_m: step.swath_m,
            ship_clearance_m: mission.ship.clearance_m,
            course: plans().map(|plan| plan.course().id).max(),
            tracks: plans()
                .flat_map(|plan| plan.course().members.iter().map(move |member| track(plan, member)))
                .collect(),
            steps: (0..director.steps.len() as u16).map(StepId).map(charted).collect(),
        }
    }
}
