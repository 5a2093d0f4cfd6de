//! A profiler's share of a plume survey: up and down its arc of the cylinder, then up and down where the ship sends it.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};
use shoal_protocol::message::{Aim, Finding, Phase};
use shoal_protocol::mission::{Plume, Task};
use shoal_protocol::plan::Berth;
use shoal_protocol::plane::{Vec2, along};
use shoal_protocol::time::Time;

use super::{Behaviour, Intent, Transit};
use crate::fleet::Stance;
use crate::news::News;
use crate::situation::Situation;

/// A leg ends this near its depth: the last metres are the slowest.
const TURN_M: f64 = 4.0;
/// The precise survey spans this much above and below its spot.
const PRECISE_M: f64 = 25.0;
/// With its rough survey in, a profiler waits this long for the ship's word.
const PATIENCE_S: f64 = 3600.0;
/// The tracer is averaged over about this, so that one wild reading is no finding.
const AVERAGE_S: f64 = 8.0;
/// Weaker than this is not worth its bits.
const MIN_TRACER: f64 = 0.02;
const MAX_TRACER: f64 = 9e5;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
enum Step {
    #[default]
    Transit,
    /// Leg 0 is the way to the first end.
    Rough(u32),
    Waiting(Time),
    Precise(u32),
    Done,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sampling {
    step: Step,
    tracer: f64,
    strongest: Option<Finding>,
}

impl Sampling {
    fn sample(&mut self, at: &Situation, transit: &mut Transit, plume: &Plume<Vec2>, news: &mut Vec<News>) -> Intent {
        self.sniff(at);
        let ((index, count), legs) = (at.fleet.place_in_team(), plume.legs.round() as u32);
        let (index, count) = (index as f64, count as f64);
        let on_cylinder = |leg: u32| {
            let share = (index + f64::from(leg.clamp(1, legs) - 1) / f64::from(legs)) / count;
            (
                plume.source + along(TAU * share) * plume.radius_m,
                if leg.is_multiple_of(2) { plume.top_m } else { plume.bottom_m },
            )
        };
        let spot = if let Some(Aim::Spot { place, depth_m }) = at.fleet.assignment().aim {
            Some((place, depth_m))
        } else {
            None
        };
        let ((place, depth_m), phase) = match (self.step, spot) {
            (Step::Transit, _) => ((on_cylinder(0).0, 0.0), Phase::Transit),
            (Step::Rough(leg), _) => (on_cylinder(leg), if leg == 0 { Phase::Dive } else { Phase::Survey }),
            (Step::Precise(leg), Some((place, depth_m))) => {
                // Round the spot, as near to each other as keeping clear allows.
                let apart_m = if count > 1.0 {
                    (at.mission.min_separation_m + 14.0) / (2.0 * (TAU / 2.0 / count).sin())
                } else {
                    0.0
                };
                let depth_m = (depth_m + if leg.is_multiple_of(2) { -PRECISE_M } else { PRECISE_M })
                    .clamp(plume.top_m, plume.bottom_m);
                ((place + along(TAU * index / count) * apart_m, depth_m), Phase::Survey)
            }
            _ => (on_cylinder(legs), Phase::Hold),
        };
        let intent = transit.to(at, Berth::at(place, at.model), Vec2::zeros(), depth_m, [phase; 2]);
        let (to_climb_m, in_place) = ((at.reachable(depth_m) - at.own.depth_m).abs(), intent.stance == Stance::InPlace);
        let near = in_place || intent.to_go_m.is_some_and(|to_go_m| to_go_m < 20.0);
        self.step = match self.step {
            Step::Transit if in_place => Step::Rough(0),
            Step::Rough(_) | Step::Waiting(_) if spot.is_some() => Step::Precise(0),
            Step::Rough(leg) if to_climb_m < TURN_M && leg >= legs => {
                news.push(News { kind: "plume", text: "has finished its part of the rough survey".to_owned() });
                Step::Waiting(at.now)
            }
            Step::Rough(leg) if to_climb_m < TURN_M => Step::Rough(leg + 1),
            Step::Waiting(since) if at.now - since > PATIENCE_S => Step::Done,
            Step::Precise(leg) if to_climb_m < TURN_M && leg >= legs => Step::Done,
            Step::Precise(leg) if to_climb_m < TURN_M && (near || leg > 0) => Step::Precise(leg + 1),
            step => step,
        };
        Intent { to_go_m: intent.to_go_m.filter(|_| to_climb_m < TURN_M && !near), ..intent }
    }

    fn sniff(&mut self, at: &Situation) {
        let Some((tracer, place)) = at.tracer else { return };
        self.tracer += (tracer - self.tracer) / AVERAGE_S;
        if self.tracer > self.strongest.map_or(MIN_TRACER, |found| found.tracer)
            && matches!(self.step, Step::Rough(1..))
        {
            // The average lags, and the profiler has moved on since.
            let depth_m = (place.depth_m - at.own.sink_mps * AVERAGE_S).max(0.0);
            self.strongest = Some(Finding { position: place.position, depth_m, tracer: self.tracer.min(MAX_TRACER) });
        }
    }
}

impl Behaviour for Sampling {
    fn intent(&mut self, at: &Situation, transit: &mut Transit, news: &mut Vec<News>) -> Intent {
        let Some(Task::Plume(plume)) = at.fleet.task(at.mission) else { return transit.surface(at, Phase::Hold) };
        self.sample(at, transit, plume, news)
    }

    fn role(&self) -> Option<&'static str> {
        Some(if matches!(self.step, Step::Precise(1..)) { "sampler" } else { "profiler" })
    }

    fn is_done(&self) -> bool {
        matches!(self.step, Step::Done)
    }

    fn finding(&self) -> Option<Finding> {
        self.strongest
    }
}
