//! The narrower formations that a team falls back on where its own does not fit.

use shoal_protocol::message::Member;
use shoal_protocol::mission::Slot;

use crate::planning::Request;

/// Beyond twice the separation, between one row and the next: for those that hover, and where some have fins.
const PITCH_MARGIN_M: [f64; 2] = [2.0, 10.0];
/// Beyond the separation, from the path to a pair of boats. Nearer to it they would give no fix across it.
const ABEAM_MARGIN_M: f64 = 3.0;

/// The team's own formation; then its divers in their own lanes, with the boats tucked in astern; and last a file. Each is
/// narrower than the one before.
pub(crate) fn formations(request: &Request) -> Vec<Vec<Member>> {
    let (members, separation_m) = (&request.members, request.mission.min_separation_m);
    let pitch_m = 2.0 * separation_m + PITCH_MARGIN_M[usize::from(request.has_fins())];
    let mut formations = vec![members.clone()];
    for narrower in
        [tucked_in(members, pitch_m, separation_m + ABEAM_MARGIN_M), Some(file(members, pitch_m))].into_iter().flatten()
    {
        if half_width_m(&narrower) < half_width_m(&formations[formations.len() - 1]) - 1.0 {
            formations.push(narrower);
        }
    }
    formations
}

fn half_width_m(members: &[Member]) -> f64 {
    members.iter().map(|member| member.slot.starboard_m.abs()).fold(0.0, f64::max)
}

/// `None` where nobody dives.
fn tucked_in(members: &[Member], pitch_m: f64, abeam_m: f64) -> Option<Vec<Member>> {
    let mut tucked = members.to_vec();
    let (mut divers, mut boats): (Vec<_>, Vec<_>) =
        tucked.iter_mut().skip(1).map(|member| &mut member.slot).partition(|slot| slot.dives());
    divers.first()?;
    for i in 0..divers.len() {
        let is_in_its_lane = |other: &&&mut Slot| (other.starboard_m - divers[i].starboard_m).abs() < pitch_m;
        divers[i].forward_m =
            divers[..i].iter().filter(is_in_its_lane).map(|other| other.forward_m).fold(0.0, f64::min) - pitch_m;
    }
    let rear_m = divers.iter().map(|slot| slot.forward_m).fold(0.0, f64::min);

    for (i, slot) in boats.iter_mut().enumerate() {
        (slot.forward_m, slot.starboard_m) =
            (rear_m - pitch_m * (i / 2 + 1) as f64, if i.is_multiple_of(2) { -abeam_m } else { abeam_m });
    }
    Some(tucked)
}

/// Behind the leader, divers and boats take turns, so that each diver has a boat near it.
fn file(members: &[Member], pitch_m: f64) -> Vec<Member> {
    let rank = |i: usize| members[1..i].iter().filter(|other| other.slot.dives() == members[i].slot.dives()).count();
    let mut followers: Vec<usize> = (1..members.len()).collect();
    followers.sort_by_key(|&i| (rank(i), !members[i].slot.dives()));
    let mut file = members.to_vec();
    for (row, i) in (1..).zip(followers) {
        (file[i].slot.forward_m, file[i].slot.starboard_m) = (-pitch_m * f64::from(row), 0.0);
    }
    file
}
