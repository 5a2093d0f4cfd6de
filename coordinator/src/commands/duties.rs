//! The commands that change what vehicles do now: hold, resume, go to, surface, recall and abort.

use shoal_protocol::message::{Duty, Stage};
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::time::Time;

use super::reading::{Command, Target, places};
use crate::links::AcousticLink;
use crate::roster::Whereabouts;
use crate::state::State;

impl State {
    /// `afloat` are the target's vehicles that are in the water and may be given the command.
    pub(super) fn direct(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        command: &Command,
        target: Target,
        afloat: &[VehicleId],
        now: Time,
    ) -> Result<(), String> {
        let stage = self.director.order.stage;
        let duty = match (command, target) {
            (Command::Abort {}, Target::All) => {
                self.director.go_home(Stage::Abort, &mut self.log, now);
                return Ok(());
            }
            (Command::Recall {}, Target::All) => {
                self.director.go_home(if stage == Stage::Abort { stage } else { Stage::Recovery }, &mut self.log, now);
                Duty::Home
            }
            (Command::Recall {} | Command::Abort {}, Target::Team(team)) => {
                for id in self.director.order.members(mission, team) {
                    self.roster[id].withheld |= self.roster[id].whereabouts == Whereabouts::Aboard;
                }
                Duty::Home
            }
            (Command::Hold {}, Target::All | Target::Team(_)) if !stage.is_homeward() => {
                self.hold(mission, target, now);
                return Ok(());
            }
            (Command::Recall {} | Command::Abort {} | Command::Hold {} | Command::Resume {}, Target::Vehicle(one))
                if self.roster[one].whereabouts == Whereabouts::Aboard =>
            {
                self.roster[one].withheld = !matches!(command, Command::Resume {});
                return Ok(());
            }
            (_, Target::Vehicle(one)) if afloat.is_empty() => {
                return Err(format!("{} is not in the water.", mission.name_of(one)));
            }
            (Command::GoTo { point, keep_depth }, Target::Vehicle(_)) => {
                let place = places(mission, link, std::slice::from_ref(point))?[0].map(|m| (m * 10.0).round() / 10.0);
                self.check_goal(mission, place)?;
                if *keep_depth { Duty::GoToAtDepth(place) } else { Duty::GoTo(place) }
            }
            (Command::GoTo { .. }, _) => {
                return Err("they cannot all go to one point. Name one vehicle, or load a route.".to_owned());
            }
            (Command::Hold {}, _) => Duty::Hold,
            (Command::Surface {}, _) => Duty::Surface,
            (Command::Resume {}, _) => Duty::Work,
            _ => Duty::Home,
        };
        if stage == Stage::Abort && duty != Duty::Home {
            return Err("the mission is aborted, and vehicles obey only a recall.".to_owned());
        }
        if duty == Duty::Work {
            let teams: Vec<_> = afloat.iter().map(|&id| self.director.order.team_of(mission, id)).collect();
            teams.into_iter().for_each(|team| self.director.teams[team.index()].wait.renew());
        }
        self.director.amend(|order| {
            if duty == Duty::Work && target.vehicle().is_none() {
                // A team that resumes leaves the others holding, each on its own account.
                let all_held = std::mem::take(&mut order.hold);
                for (team, assignment) in mission.team_ids().zip(&mut order.assignments) {
                    assignment.hold =
                        (assignment.hold || all_held) && ![Target::All, Target::Team(team)].contains(&target);
                }
            }
            afloat.iter().for_each(|vehicle| order.duties[vehicle.index()] = duty);
        });
        Ok(())
    }

    /// Holds a team, or all of them.
    fn hold(&mut self, mission: &Mission, target: Target, now: Time) {
        let (director, mut held) = (&self.director, Vec::new());
        for team in mission.team_ids().filter(|&team| [Target::All, Target::Team(team)].contains(&target)) {
            // A formation that is gathering has no pace to stop, so each is held where it is. That would make way for any
            // that are aboard, and a new course would be laid for them alone.
            let (state, members) = (&director.teams[team.index()], director.order.members(mission, team));
            let is_out =
                |&id: &VehicleId| self.roster[id].whereabouts != Whereabouts::Aboard || !self.roster[id].is_sound(now);
            let each = members.iter().all(is_out) && (state.progress_s(now) <= 0.0 || state.stale.is_some());
            held.extend(members.into_iter().filter(|&id| match director.order.duty(id) {
                Duty::GoTo(_) | Duty::GoToAtDepth(_) => true,
                duty => each && duty == Duty::Work,
            }));
        }
        self.director.amend(|order| {
            match target {
                Target::Team(team) => order.assignments[team.index()].hold = true,
                _ => order.hold = true,
            }
            held.iter().for_each(|id| order.duties[id.index()] = Duty::Hold);
        });
    }
}
