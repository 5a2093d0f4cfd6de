//! The commands that change the list of steps, and who is in which team.

use shoal_files::mission::{StepTable, Surroundings};
use shoal_protocol::flaw::suggest;
use shoal_protocol::mission::{
    MAX_STEPS, Mission, Step, StepId, TeamId, VehicleId, check_name, describe_cycle, in_dependency_order,
};
use shoal_protocol::time::Time;

use super::reading::{Command, Target, check_places, said};
use crate::director::{StepRecord, StepState};
use crate::links::AcousticLink;
use crate::roster::Whereabouts;
use crate::state::State;

impl State {
    /// Returns the teams that must hear of it now. After an error, nothing has changed.
    pub(super) fn edit_steps(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        command: &Command,
        target: Target,
        now: Time,
    ) -> Result<Vec<TeamId>, String> {
        if mission.is_under_ice() {
            return Err("under ice, no command reaches a glider but abort.".to_owned());
        }
        let named_team = if let Target::Team(team) = target { Some(team) } else { None };
        match (command, target) {
            (Command::JoinTeam { team }, Target::Vehicle(vehicle)) => self.join_team(mission, vehicle, team),
            (Command::JoinTeam { .. }, _) => Err("name the vehicle that is to move as the target.".to_owned()),
            (_, Target::Vehicle(_)) => {
                Err("a step is a whole team's. Name the team as the target, or none.".to_owned())
            }
            (Command::AddStep { step, before, .. }, _) => {
                self.add_step(mission, link, step, named_team, before.as_deref(), now).map(|()| Vec::new())
            }
            (Command::MoveStep { step, before }, _) => {
                let id = self.find_open_step(step, named_team)?;
                let StepRecord { step: moved, state, .. } = &self.director.steps[id.index()];
                if *state == StepState::Running {
                    return Err(format!("step {step} is being flown. Skip it, or move another."));
                }
                self.director.sequence = self.sequence_with(id, moved, before.as_deref())?;
                Ok(Vec::new())
            }
            (Command::SkipStep { step: Some(name) }, _) => {
                Ok(self.skip_step(self.find_open_step(name, named_team)?, now))
            }
            _ => {
                let only_team = (mission.teams.len() == 1).then(TeamId::default);
                let team = named_team.or(only_team).ok_or("name the step, or the team whose present step it is.")?;
                Ok(self.skip_step(self.director.present_step(team).ok_or("it has no step left.")?, now))
            }
        }
    }

    /// `team`, if given, must be the one that has it.
    fn find_open_step(&self, name: &str, team: Option<TeamId>) -> Result<StepId, String> {
        let names: Vec<&str> = self.director.steps.iter().map(|record| record.step.name.as_str()).collect();
        let index = names.iter().position(|known| *known == name);
        let index = index.ok_or_else(|| format!("there is no step `{name}`. {}", suggest(name, &names)))?;
        match &self.director.steps[index] {
            record if !record.state.is_open() => Err(format!("step {name} has ended. To fly it again, add another.")),
            record if team.is_some_and(|team| team != record.step.team) => {
                Err(format!("step {name} is another team's. Each team's steps are ordered among themselves."))
            }
            _ => Ok(StepId(index as u16)),
        }
    }

    fn skip_step(&mut self, id: StepId, now: Time) -> Vec<TeamId> {
        let StepRecord { step: Step { team, .. }, state, .. } = self.director.steps[id.index()];
        self.director.end_step(id, StepState::Skipped, "the operator's order", &mut self.log, now);
        if state != StepState::Running {
            return Vec::new();
        }
        self.director.teams[team.index()].stale = Some("the operator has skipped its step".to_owned());
        vec![team]
    }

    fn add_step(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        table: &StepTable,
        team: Option<TeamId>,
        before: Option<&str>,
        now: Time,
    ) -> Result<(), String> {
        let (records, id) = (&self.director.steps, StepId(self.director.steps.len() as u16));
        if records.len() >= MAX_STEPS {
            return Err(format!("a mission has {MAX_STEPS} steps at most. Leave this one for the next sortie."));
        }
        let team = table.team(mission, team).map_err(said)?;
        let mut members = self.director.order.members(mission, team);
        members.retain(|&id| self.roster[id].whereabouts != Whereabouts::Recovered && !self.roster[id].lost);
        members.first().ok_or(format!("team {} has no vehicle left to fly it.", mission.teams[team.index()]))?;
        let names: Vec<String> = records.iter().map(|record| record.step.name.clone()).collect();
        let own = || records.iter().map(|record| &record.step).filter(|step| step.team == team);
        let like = own().rfind(|step| step.task.has_lines()).or(own().next()).unwrap_or(&records[0].step);
        let step = table
            .resolve_added(&Surroundings { mission, names: &names, team, members: &members }, like)
            .map_err(said)?;
        check_name("step", &step.name, |name| names.iter().any(|known| known == name))?;
        if !step.task.is_carried() {
            return Err(format!(
                "vehicles must be briefed on deck for the task {}. Put it in the mission file.",
                step.task.name()
            ));
        }
        if step.has_divers() && !mission.has_divers() {
            return Err("the fleet was not checked for diving, since this mission has no divers. Keep to the surface."
                .to_owned());
        }
        step.check(mission, &members).map_err(said)?;
        check_places(link, &step.task.points(mission))?;
        let sequence = self.sequence_with(id, &step, before)?;
        let mut record = StepRecord::new(mission, step);
        record.gaps = Some(self.foresee(mission, &record.step, &members, now)?);
        self.director.sequence = sequence;
        self.director.steps.push(record);
        Ok(())
    }

    /// The order of the steps with this one put `before` another of its team's, or else last.
    fn sequence_with(&self, id: StepId, step: &Step, before: Option<&str>) -> Result<Vec<StepId>, String> {
        let before = before.map(|name| self.find_open_step(name, Some(step.team))).transpose()?;
        let mut sequence: Vec<StepId> = self.director.sequence.iter().copied().filter(|other| *other != id).collect();
        sequence.insert(sequence.iter().position(|other| Some(*other) == before).unwrap_or(sequence.len()), id);
        let look_up = |other: StepId| if other == id { step } else { &self.director.steps[other.index()].step };
        let is_pending =
            |other: &StepId| *other == id || self.director.steps[other.index()].state == StepState::Pending;
        let pending: Vec<_> =
            sequence.iter().copied().filter(is_pending).map(|other| (other, look_up(other))).collect();
        let flown = in_dependency_order(&pending)
            .map_err(|cycle| describe_cycle(cycle.iter().map(|&id| look_up(id).name.as_str())))?;
        match before {
            Some(other) if other == id => Err("a step cannot go before itself.".to_owned()),
            Some(other) if !is_pending(&other) => {
                Err(format!("step {} is being flown. Name the one after it.", look_up(other).name))
            }
            Some(other) if flown.iter().find(|one| [id, other].contains(one)) != Some(&id) => Err(format!(
                "the `after` of step {} would still make it later than {}.",
                step.name,
                look_up(other).name
            )),
            _ => Ok(sequence),
        }
    }

    fn join_team(&mut self, mission: &Mission, vehicle: VehicleId, name: &str) -> Result<Vec<TeamId>, String> {
        let names: Vec<&str> = mission.teams.iter().map(String::as_str).collect();
        let to =
            mission.find_team(name).ok_or_else(|| format!("there is no team `{name}`. {}", suggest(name, &names)))?;
        let (from, director) = (self.director.order.team_of(mission, vehicle), &mut self.director);
        if from == to {
            return Err(format!("{} is in team {name} already.", mission.name_of(vehicle)));
        }
        let mut joined = director.order.members(mission, to);
        joined.push(vehicle);
        for step in director.open_steps(to).map(|id| &director.steps[id.index()].step) {
            let takes = step.task.takes(mission.model_of(vehicle));
            takes.map_err(|fitting| {
                format!("a {} cannot do step {}, which needs {fitting}.", mission.model_of(vehicle).name, step.name)
            })?;
            if step.task.has_lines() {
                shoal_protocol::mission::check_speed(mission, &joined, step.speed_mps)
                    .map_err(|flaw| said(step.blame(flaw)))?;
            }
        }
        director.amend(|order| {
            order.moved.retain(|(id, _)| *id != vehicle);
            order.moved.extend((to != mission.vehicles[vehicle.index()].team).then_some((vehicle, to)));
        });
        for team in [from, to] {
            let members = director.order.members(mission, team);
            for id in director.open_steps(team).collect::<Vec<_>>() {
                // A shape that no longer fits keeps its slots. The team fills what it can, or else the step passes on.
                let mut step = director.steps[id.index()].step.clone();
                if step.lay_out(mission, &members).is_ok()
                    && step.has_divers() == director.steps[id.index()].step.has_divers()
                {
                    director.steps[id.index()].step = step;
                }
            }
            director.lay_again(team, &format!("{} has joined team {name}", mission.name_of(vehicle)));
        }
        Ok(vec![from, to])
    }
}
