//! A profiler's behaviour: sink on the pump alone to a depth or to a height above the seabed, stay, and come back up.

use serde::{Deserialize, Serialize};
use shoal_protocol::message::Phase;
use shoal_protocol::mission::{Profile, Task};
use shoal_protocol::plan::Berth;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::{Behaviour, Intent, Transit};
use crate::fleet::Stance;
use crate::guidance::Reference;
use crate::news::News;
use crate::situation::Situation;

/// Between the places where profilers dive.
const SPACING_M: f64 = 60.0;
/// The hold begins within this of the depth.
const THERE_M: f64 = 0.9;
/// The beams are sure to have found a seabed that is nearer than this.
const SURE_RANGE_M: f64 = 30.0;
/// Above this it is on its way home, with thrusters to keep it clear of others.
const NEAR_SURFACE_M: f64 = 15.0;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) enum Profiling {
    #[default]
    Transit,
    Descent,
    Holding(Time),
    Ascent,
    Done,
}

impl Profiling {
    fn profile(
        &mut self,
        at: &Situation,
        transit: &mut Transit,
        profile: &Profile<Vec2>,
        news: &mut Vec<News>,
    ) -> Intent {
        let depth_m = at.own.depth_m;
        // Choyekh's steps 1 to 3: fast to the certain depth, then never faster than it can stop in what the beams see,
        // then to the depth that the seabed gives. Step 4 is the hold.
        let seabed_m = at.bottom.depth_m().unwrap_or(profile.certain_depth_m.max(depth_m + SURE_RANGE_M));
        let wanted_m = profile.altitude_m.map(|altitude_m| seabed_m - altitude_m).or(profile.depth_m).unwrap_or(0.0);
        let target_m = at.reachable(wanted_m.min(at.model.max_depth_m - SURE_RANGE_M));
        let drifting = |phase, depth_m| {
            Intent::new(phase, Reference { drifts: true, ..Reference::moving(at.own.current, depth_m) })
        };
        match *self {
            Self::Transit => {
                let place = profile.at + Vec2::y() * SPACING_M * at.fleet.place_in_team().0 as f64;
                let intent = transit.to(at, Berth::at(place, at.model), Vec2::zeros(), 0.0, [Phase::Transit; 2]);
                *self = if intent.stance == Stance::InPlace { Self::Descent } else { *self };
                intent
            }
            Self::Descent => {
                if (target_m - depth_m).abs() < THERE_M {
                    news.push(News {
                        kind: "profile",
                        text: format!("holds at {target_m:.1} m for {} s", profile.hold_s),
                    });
                    *self = Self::Holding(at.now);
                }
                Intent { to_go_m: Some(at.model.max_depth_m - depth_m), ..drifting(Phase::Dive, target_m) }
            }
            Self::Holding(since) => {
                // A little over, so that the hold is not short by the time that it took to notice the arrival.
                *self = if at.now - since > profile.hold_s + 10.0 { Self::Ascent } else { *self };
                drifting(Phase::Survey, target_m)
            }
            Self::Ascent | Self::Done => {
                *self = if depth_m < NEAR_SURFACE_M { Self::Done } else { *self };
                drifting(Phase::Ascent, 0.0)
            }
        }
    }
}

impl Behaviour for Profiling {
    fn intent(&mut self, at: &Situation, transit: &mut Transit, news: &mut Vec<News>) -> Intent {
        let Some(Task::Profile(profile)) = at.fleet.task(at.mission) else { return transit.surface(at, Phase::Hold) };
        self.profile(at, transit, profile, news)
    }

    fn role(&self) -> Option<&'static str> {
        Some("profiler")
    }

    fn is_done(&self) -> bool {
        matches!(self, Self::Done)
    }
}
