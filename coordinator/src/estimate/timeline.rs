//! Lays the steps out in time: each after those that it waits for, with one deck for all the teams.

use crate::bounds::Bounds;
use shoal_protocol::flaw::Flaw;
use shoal_protocol::mission::{Mission, StepId, TeamId, VehicleId, in_dependency_order};

use super::Estimate;
use super::courses::StepEstimate;
use super::step::Team;
use crate::planning;

/// The least that a capture takes, from the call.
const CAPTURE_S: f64 = 45.0;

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
            team.launch(begins_s, launches_end_s);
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
        total_s = total_s.max(team.time_s) + team.size() * mission.ship.recovery_interval_s.max(CAPTURE_S);
        team.wait_until(total_s);
        team.used_pct().for_each(|(id, pct)| used_pct[id.index()] = pct);
    }
    let survey_s = teams.iter().map(|team| team.work_s).fold(0.0, f64::max);
    Ok(Estimate { steps, survey_s, total_s, used_pct, warnings: Vec::new() })
}
