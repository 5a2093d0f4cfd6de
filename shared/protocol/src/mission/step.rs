//! A step: one task, for one team, with the conditions on when it is flown.

use serde::{Deserialize, Serialize};

use super::formation::{Figure, ring};
use super::rules::MIN_DIVE_M;
use super::{Mission, Slot, Task, TeamId, VehicleId, check_slots, check_speed};
use crate::expression::Expression;
use crate::flaw::{Flaw, within};

/// In a mission, with those that the operator adds.
pub const MAX_STEPS: usize = 1000;

/// A step's place in [`Mission::steps`]. Those that the operator adds are numbered on from there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct StepId(pub u16);

impl StepId {
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub name: String,
    pub team: TeamId,
    pub task: Task,
    /// Over the ground, on lines.
    pub speed_mps: f64,
    pub swath_m: f64,
    pub overlap_m: f64,
    /// What the slots are laid out from, unless they were given one by one.
    pub figure: Option<Figure>,
    /// The leader's comes first. There are none for work that each vehicle does alone.
    pub slots: Vec<Slot>,
    /// The divers keep this height over the seabed. Their slots then have the greatest depth that they may go to.
    #[serde(default)]
    pub altitude_m: Option<f64>,
    /// The divers' depth at each point of a route that has its own. Their slots then have the greatest.
    #[serde(default)]
    pub route_depths_m: Vec<f64>,
    /// The steps that must have ended first. `None` stands for all of its team's earlier steps.
    pub after: Option<Vec<StepId>>,
    /// Unless this holds when its turn comes, the step is skipped.
    pub when: Option<Expression>,
    /// The step ends as soon as this holds.
    pub until: Option<Expression>,
    /// Which `[[step]]` of the file it came from.
    pub entry: Option<usize>,
}

impl Step {
    /// Lays the slots out for a team of these vehicles.
    pub fn lay_out(&mut self, mission: &Mission, members: &[VehicleId]) -> Result<(), Flaw> {
        self.check_numbers().map_err(|flaw| self.blame(flaw))?;
        if let Some(slots) = self.station_slots(mission, members) {
            self.slots = slots;
        } else if let Some(figure) = self.figure {
            self.slots =
                figure.slots(mission, members, self.swath_m - self.overlap_m).map_err(|flaw| self.blame(flaw))?;
        }
        Ok(())
    }

    /// The slots of a task that stays at one place. Whoever is there takes one.
    pub fn station_slots(&self, mission: &Mission, members: &[VehicleId]) -> Option<Vec<Slot>> {
        self.task.station_depth_m(mission, members.len()).map(|depth_m| ring(mission, members, depth_m))
    }

    /// Whether each vehicle does it by itself, outside any formation.
    pub fn is_solo(&self) -> bool {
        self.slots.is_empty()
    }

    /// The least depth of water in which its lines can be flown. A route's own depths give way to the seabed instead.
    pub fn needed_depth_m(&self, mission: &Mission) -> f64 {
        let deepest_m = self.slots.iter().map(|slot| slot.depth_m).fold(0.0, f64::max);
        let needed_m = match self.altitude_m {
            _ if !self.has_divers() => 0.0,
            Some(altitude_m) => altitude_m + MIN_DIVE_M,
            None if self.route_depths_m.is_empty() => deepest_m + mission.safety.seabed_keep_out_m,
            None => MIN_DIVE_M + mission.safety.seabed_keep_out_m,
        };
        needed_m.max(mission.floating_depth_m())
    }

    pub fn has_divers(&self) -> bool {
        self.slots.iter().any(Slot::dives)
    }

    /// Whether a team of these vehicles can fly it.
    pub fn check(&self, mission: &Mission, members: &[VehicleId]) -> Result<(), Flaw> {
        self.check_for(mission, members).map_err(|flaw| self.blame(flaw))
    }

    fn check_for(&self, mission: &Mission, members: &[VehicleId]) -> Result<(), Flaw> {
        self.check_numbers()?;
        // The ship judges conditions, so they see only the channels that are sent to it.
        let sent: Vec<(&str, f64)> =
            mission.channels.iter().filter(|it| it.is_sent()).map(|it| (it.name.as_str(), 0.0)).collect();
        for (key, condition) in [("mission.when", &self.when), ("mission.until", &self.until)] {
            condition.iter().try_for_each(|condition| condition.check(&sent)).map_err(|why| Flaw::new(key, why))?;
        }
        for &id in members {
            if let Err(fitting) = self.task.takes(mission.model_of(id)) {
                let (model, entry) = (&mission.model_of(id).name, mission.vehicles[id.index()].entry);
                let key =
                    if self.entry.is_some() { "mission.task".to_owned() } else { format!("vehicle.{entry}.model") };
                return Err(Flaw::new(key, format!("a {model} cannot do this work. Use {fitting}.")));
            }
        }
        self.task.check(mission, members, self.until.is_some())?;
        if let Some(altitude_m) = self.altitude_m {
            within("formation.altitude_m", altitude_m, mission.safety.seabed_keep_out_m, 50.0)?;
        }
        self.route_depths_m.iter().try_for_each(|&depth_m| within("mission.route", depth_m, MIN_DIVE_M, 6500.0))?;
        if self.task.has_lines() {
            check_slots(mission, members, &self.slots)?;
            check_speed(mission, members, self.speed_mps)?;
        }
        Ok(())
    }

    fn check_numbers(&self) -> Result<(), Flaw> {
        within("mission.speed_mps", self.speed_mps, 0.1, 10.0)?;
        within("mission.swath_m", self.swath_m, 1.0, 2000.0)?;
        within("mission.overlap_m", self.overlap_m, 0.0, 0.9 * self.swath_m)
    }

    /// Checks name their keys as `[mission]` and `[formation]` do. This moves such a flaw to the step's own table.
    pub fn blame(&self, flaw: Flaw) -> Flaw {
        Self::blame_entry(self.entry, &self.name, flaw)
    }

    pub fn blame_entry(entry: Option<usize>, name: &str, flaw: Flaw) -> Flaw {
        let Some(entry) = entry else { return flaw };
        let key = match flaw.key().strip_prefix("mission") {
            Some(rest) => format!("step.{entry}{rest}"),
            None if flaw.key().starts_with("formation") => format!("step.{entry}.{}", flaw.key()),
            None => flaw.key().to_owned(),
        };
        Flaw::new(key, format!("step {name}: {}", flaw.message()))
    }
}

/// The steps in an order in which each follows all that it waits for. `steps` are in the order that teams take them.
/// If some wait for each other, the error lists the cycle.
pub fn in_dependency_order(steps: &[(StepId, &Step)]) -> Result<Vec<StepId>, Vec<StepId>> {
    let mut placed = vec![true; MAX_STEPS];
    steps.iter().filter_map(|(id, _)| placed.get_mut(id.index()).map(|it| *it = false)).count();
    let blocker = |placed: &[bool], position: usize| {
        let (is_open, step) = (|id: &StepId| placed.get(id.index()) == Some(&false), steps[position].1);
        match &step.after {
            Some(after) => after.iter().copied().find(is_open),
            None => steps[..position]
                .iter()
                .rev()
                .filter(|(_, other)| other.team == step.team)
                .map(|(id, _)| *id)
                .find(is_open),
        }
    };
    let (mut ordered, mut left): (Vec<StepId>, Vec<usize>) = (Vec::new(), (0..steps.len()).collect());
    while let Some(&first) = left.first() {
        let before = ordered.len();
        left.retain(|&position| {
            let (id, is_ready) = (steps[position].0, blocker(&placed, position).is_none());
            if is_ready {
                ordered.push(id);
                placed.get_mut(id.index()).into_iter().for_each(|it| *it = true);
            }
            !is_ready
        });
        if ordered.len() == before {
            // Every step that is left waits for another that is left, so following them must come round.
            let mut path = vec![steps[first].0];
            loop {
                let position = steps.iter().position(|(id, _)| Some(id) == path.last()).unwrap_or(first);
                let next = blocker(&placed, position).unwrap_or(path[0]);
                match path.iter().position(|id| *id == next) {
                    Some(start) => return Err(path.split_off(start)),
                    None => path.push(next),
                }
            }
        }
    }
    Ok(ordered)
}
