//! The commands that change a team's present step: its leader, speed, formation, area or route.

use shoal_files::places::{Point, open_ring};
use shoal_protocol::message::Duty;
use shoal_protocol::mission::{self, Figure, Mission, Role, Step, StepId, Task, TeamId, VehicleId};
use shoal_protocol::time::Time;

use super::reading::{Command, Target, places, said};
use crate::links::AcousticLink;
use crate::roster::Whereabouts;
use crate::state::State;

impl State {
    /// Returns the teams whose plan has changed. After an error, none has.
    pub(super) fn replan(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        command: &Command,
        target: Target,
        now: Time,
    ) -> Result<Vec<TeamId>, String> {
        let teams: Vec<TeamId> = match (command, target) {
            (Command::Leader {}, Target::Vehicle(one)) => {
                return self.appoint_leader(mission, one).map(|team| vec![team]);
            }
            (Command::Leader {}, _) => return Err("name the vehicle that is to lead as the target.".to_owned()),
            (_, Target::Vehicle(_)) => {
                return Err("this is for the whole formation. Use the target `all`, or a team.".to_owned());
            }
            (Command::Area { .. } | Command::Route { .. }, Target::All) if mission.teams.len() > 1 => {
                return Err(format!(
                    "teams cannot all do the same work. Name one as the target: {}.",
                    mission.teams.join(", ")
                ));
            }
            (_, Target::All) => mission.team_ids().collect(),
            (_, Target::Team(team)) => vec![team],
        };
        let step = |id: StepId| &self.director.steps[id.index()].step;
        let present: Vec<StepId> = teams.iter().filter_map(|&team| self.director.present_step(team)).collect();
        let first = *present.first().ok_or("it has no step left. Give it one with add_step.")?;
        let on_lines = present.into_iter().filter(|&id| step(id).task.has_lines());
        let edited = on_lines
            .map(|id| Ok((id, self.edited(mission, link, command, step(id))?)))
            .collect::<Result<Vec<_>, String>>()?;
        if edited.is_empty() {
            let Step { name, task, .. } = step(first);
            return Err(format!(
                "step {name} is a task ({}) that is not done in formation on lines, and takes no new plan.",
                task.name()
            ));
        }
        let is_new_work = matches!(command, Command::Area { .. } | Command::Route { .. });
        let teams = edited.iter().map(|(_, step)| step.team).collect();
        for (id, step) in edited {
            if is_new_work {
                let members = self.director.order.members(mission, step.team);
                self.director.steps[id.index()].gaps = Some(self.foresee(mission, &step, &members, now)?);
            }
            self.director.replace_step(mission, id, step, is_new_work);
        }
        Ok(teams)
    }

    fn appoint_leader(&mut self, mission: &Mission, vehicle: VehicleId) -> Result<TeamId, String> {
        let (record, order, name) = (&self.roster[vehicle], &self.director.order, mission.name_of(vehicle));
        let (team, is_free) =
            (order.team_of(mission, vehicle), matches!(order.duty(vehicle), Duty::Work | Duty::Aboard));
        let is_pinned_leader = |id: &VehicleId| {
            *id != vehicle
                && mission.pinned_role(*id) == Some(Role::Leader)
                && self.roster[*id].is_sound(self.roster.radio_heard)
        };
        if self.director.present_step(team).is_some_and(|id| self.director.steps[id.index()].step.is_solo()) {
            return Err("this work is not done in formation, and has no leader.".to_owned());
        }
        if record.lost || record.in_trouble() || !is_free || record.whereabouts == Whereabouts::Recovered {
            return Err(format!("{name} is not at work, and cannot lead."));
        }
        if let Some(role) = mission.pinned_role(vehicle).filter(|role| *role != Role::Leader) {
            return Err(format!("the mission pins {name} to the role of {}. Name another.", role.name()));
        }
        if let Some(other) = order.members(mission, team).into_iter().find(is_pinned_leader) {
            return Err(format!("the mission pins {} to the lead. Recall it first.", mission.name_of(other)));
        }
        self.director.teams[team.index()].leader = Some(vehicle);
        self.director.lay_again(team, "the operator has changed the plan");
        Ok(team)
    }

    /// A step that is flown on lines, as the command would have it.
    fn edited(&self, mission: &Mission, link: &AcousticLink, command: &Command, step: &Step) -> Result<Step, String> {
        let (mut step, members) = (step.clone(), self.director.order.members(mission, step.team));
        match command {
            Command::Speed { speed_mps } => {
                mission::check_speed(mission, &members, *speed_mps).map_err(said)?;
                step.speed_mps = *speed_mps;
            }
            Command::Formation { shape: Some(shape), spacing_m, depth_m, slots: None } => {
                if depth_m.is_some() {
                    (step.altitude_m, step.route_depths_m) = (None, Vec::new());
                }
                let depth_m = depth_m.or(Some(step.slots.iter().map(|slot| slot.depth_m).fold(0.0, f64::max)));
                let spares = members.len().saturating_sub(step.slots.len());
                step.figure = Some(Figure { shape: *shape, spacing_m: *spacing_m, depth_m, spares });
                step.lay_out(mission, &members).map_err(said)?;
            }
            Command::Formation { shape: None, spacing_m: None, depth_m: None, slots: Some(slots) } => {
                mission::check_slots(mission, &members, slots).map_err(said)?;
                (step.figure, step.slots, step.altitude_m, step.route_depths_m) =
                    (None, slots.clone(), None, Vec::new());
                step.slots.sort_by_key(|slot| slot.role != Role::Leader);
            }
            Command::Area { points, line_heading_deg, more, .. } => {
                let piece = |points: &Vec<Point>| {
                    let outline = open_ring(places(mission, link, points)?);
                    mission::check_area("points", &outline).map(|()| outline).map_err(said)
                };
                let line_heading = line_heading_deg.map(|degrees| degrees.rem_euclid(360.0).to_radians());
                step.task = Task::Survey {
                    outline: piece(points)?,
                    line_heading,
                    more: more.iter().map(piece).collect::<Result<_, _>>()?,
                };
                step.route_depths_m.clear();
            }
            Command::Route { points, depths_m, .. } => {
                if !depths_m.is_empty() && depths_m.len() != points.len() {
                    return Err("give one of depths_m for each point, or none.".to_owned());
                }
                let depths_m = depths_m.iter().map(Some).chain(std::iter::repeat(None));
                let mut route: Vec<_> = places(mission, link, points)?.into_iter().zip(depths_m).collect();
                route.dedup_by_key(|(place, _)| *place);
                let (route, depths_m): (Vec<_>, Vec<_>) = route.into_iter().unzip();
                mission::check_route("points", &route).map_err(said)?;
                step.task = Task::Route(route);
                step.route_depths_m = depths_m.into_iter().flatten().copied().filter(|_| step.has_divers()).collect();
                if let Some(deepest_m) = step.route_depths_m.iter().copied().reduce(f64::max) {
                    step.slots.iter_mut().filter(|slot| slot.dives()).for_each(|slot| slot.depth_m = deepest_m);
                    (step.figure, step.altitude_m) =
                        (step.figure.map(|figure| Figure { depth_m: Some(deepest_m), ..figure }), None);
                    step.check(mission, &members).map_err(said)?;
                }
            }
            _ => return Err("give either a shape, or slots alone.".to_owned()),
        }
        Ok(step)
    }
}
