//! Lays the steps out in time: each after those that it waits for, with one deck for all the teams.

use crate::bounds::Bounds;
use shoal_protocol::flaw::Flaw;
use shoal_protocol::mission::{Mission, Step, StepId, TeamId, VehicleId, in_dependency_order};

use super::Estimate;
use super::courses::StepEstimate;
use super::step::Team;
use crate::planning;

/// The whole mission, as flown by these vehicles alone.
pub(super) fn fly(mission: &Mission, bounds: &Bounds, fleet: &[VehicleId]) -> Result<Estimate, Flaw> {
    let of_team = |team: TeamId| fleet.iter().copied().filter(|id| mission.vehicles[id.index()].team == team).collect();
    let mut teams: Vec<Team> = mission.team_ids().map(|team| Team::new(mission, bounds, of_team(team))).collect();
    let listed: Vec<_> = (0..).map(StepId).zip(&mission.steps).collect();
    let mut steps = vec![StepEstimate::default(); listed.len()];
    let mut launches_end_s: f64 = 0.0;
    for id in in_dependency_order(&listed).unwrap_or_default() {
        let (step, team) = (&mission.steps[id.index()], &mut teams[mission.steps[id.index()].team.index()]);
        let ready_s = step.after.iter().flatten().map(|other| steps[other.index()].end_s).fold(team.time_s, f64::max);
        if !team.is_launched() {
            let begins_s = ready_s.max(launches_end_s);
            launches_end_s = begins_s + team.size() * mission.ship.launch_interval_s;
            team.launch(begins_s, begins_s.max(launches_end_s - mission.ship.launch_interval_s));
        }
        let mut flown = team.plan(step).map_err(|flaw| step.blame(flaw))?;
        let shares_water = |(other, earlier): &(usize, &StepEstimate)| {
            mission.steps[*other].team != step.team
                && planning::is_shared(mission, &flown.footprint, &earlier.footprint)
        };
        let free_s =
            steps.iter().enumerate().filter(shares_water).map(|(_, earlier)| earlier.end_s).fold(ready_s, f64::max);
        team.wait_until(free_s);
        team.fly(step, &mut flown);
        steps[id.index()] = flown;
    }
    teams.iter_mut().for_each(Team::go_home);
    teams.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    let (mut total_s, mut used_pct) = (launches_end_s, vec![0.0; mission.vehicles.len()]);
    for team in &mut teams {
        total_s = total_s.max(team.time_s) + team.recovery_s();
        team.wait_until(total_s);
        team.used_pct().for_each(|(id, pct)| used_pct[id.index()] = pct);
    }
    let survey_s = teams.iter().map(|team| team.work_s).fold(0.0, f64::max);
    Ok(Estimate {
        bound_s: bound_s(mission, &steps).min(total_s),
        steps,
        survey_s,
        total_s,
        used_pct,
        warnings: Vec::new(),
    })
}

/// The longest that any one team needs.
fn bound_s(mission: &Mission, steps: &[StepEstimate]) -> f64 {
    let (deck, ship) = (&mission.ship, mission.ship.position());
    let deck_s =
        |vehicles: usize| vehicles.saturating_sub(1) as f64 * (deck.launch_interval_s + deck.recovery_interval_s);
    let of_team = |team: TeamId| {
        let own = || mission.steps.iter().zip(steps).filter(move |(step, it)| step.team == team && !it.is_skipped);
        let least_s = |(step, it): (&Step, &StepEstimate)| {
            if step.task.has_lines() { it.lines_s.min(it.work_s) } else { it.work_s }
        };
        let nearest_m = |(step, _): (&Step, _)| {
            step.task.points(mission).iter().map(|point| (point - ship).norm()).reduce(f64::min).unwrap_or(0.0)
        };
        let members = mission.members(team);
        let speeds = members.iter().map(|&id| mission.model_of(id).top_speed_mps).filter(|speed_mps| *speed_mps > 0.0);
        let passage_s = 2.0 * own().map(nearest_m).fold(0.0, f64::max) / speeds.fold(f64::INFINITY, f64::min);
        own().map(least_s).sum::<f64>() + passage_s + deck_s(members.len())
    };
    mission.team_ids().map(of_team).fold(0.0, f64::max)
}
