//! Chooses the second of its plan at which a formation stops when the operator holds it, or takes its members away.

use shoal_protocol::acoustic::Schedule;
use shoal_protocol::message::{Course, Member, Progress};
use shoal_protocol::mission::Mission;
use shoal_protocol::time::Time;

use super::{Director, is_operators};

/// A member may miss this many of the ship's frames, and still stop short of the one ahead of it.
const MISSED_FRAMES: f64 = 3.0;
/// For a frame to cross the water, after its airtime.
const FLIGHT_S: f64 = 0.5;

impl Director {
    pub(crate) fn review_stops(&mut self, mission: &Mission, schedule: &Schedule, now: Time) {
        for team in mission.team_ids() {
            let (state, assignment) = (&self.teams[team.index()], self.assignment(team));
            let is_stopped = |course: &&Course| {
                let has_lost_one = course.members.iter().any(|member| is_operators(self.order.duty(member.vehicle)));
                self.order.hold || assignment.hold || has_lost_one
            };
            let soonest_s = |course| state.progress_s(now + notice_s(mission, schedule, course, now)).ceil();
            let stop_s = assignment.course().filter(is_stopped).map(|course| {
                assignment.stop_s.unwrap_or_else(|| soonest_s(course).min(Progress::MAX_S.into()) as u16)
            });
            if stop_s != assignment.stop_s {
                self.amend(|order| order.assignments[team.index()].stop_s = stop_s);
            }
        }
    }
}

/// Until the ship's next frame has been heard, and longer where members follow each other closely.
fn notice_s(mission: &Mission, schedule: &Schedule, course: &Course, now: Time) -> f64 {
    let (round_s, separation_m) = (schedule.round_s(), mission.min_separation_m);
    let next_frame_s = ((now.0 + Schedule::NOTICE_S) / round_s).ceil() * round_s - now.0;
    let room_m = |(one, other): (&Member, &Member)| {
        let (one, other) = (one.slot, other.slot);
        let is_in_file = (one.starboard_m - other.starboard_m).hypot(one.depth_m - other.depth_m) < 2.0 * separation_m;
        is_in_file.then(|| (one.forward_m - other.forward_m).abs() - 2.0 * separation_m)
    };
    let members = &course.members;
    let pairs = members.iter().enumerate().flat_map(|(i, one)| members[..i].iter().map(move |other| (one, other)));
    let least_m = pairs.filter_map(room_m).fold(f64::INFINITY, f64::min).max(0.0);
    let for_stragglers_s = (MISSED_FRAMES * round_s - least_m / course.speed_mps).max(0.0);
    next_frame_s + mission.acoustic.airtime_s(0) + FLIGHT_S + for_stragglers_s
}
