//! Gives out the slots at the least total cost (the Hungarian method), and decides which to leave empty when short.

use pathfinding::kuhn_munkres::kuhn_munkres_min;
use pathfinding::matrix::Matrix;
use shoal_protocol::message::Member;
use shoal_protocol::mission::{Mission, Role, Slot, Step, Task, VehicleId, may_dive};
use shoal_protocol::plane::{Pose, Vec2};

/// Costs are in metres of travel.
const UNABLE: f64 = 1e9;
/// A vehicle that is pinned to a role has it before any that is not.
const PINNED: f64 = -1e8;
const CHOSEN_LEADER: f64 = -1e7;
/// A vehicle that has a slot keeps one, and if it can the same: so a spare fills a gap before anyone is moved.
const KEEPS_A_SLOT: f64 = -20_000.0;
const KEEPS_ITS_SLOT: f64 = -2000.0;
const KEEPS_ITS_MEDIUM: f64 = -1000.0;
/// A boat on the surface leaves a vehicle that can dive free to do so.
const BOAT_ON_SURFACE: f64 = -200.0;
/// Fins on a wing widen every turn.
const FINNED_PER_M_ABEAM: f64 = 2.0;
/// Divers are given up before the pinging boats fall below this, but for the last pair.
const MIN_BOATS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub(crate) vehicle: VehicleId,
    pub(crate) position: Vec2,
    pub(crate) battery_pct: f64,
    pub(crate) slot: Option<Slot>,
}

impl Candidate {
    /// As the mission expects it: on deck, with the charge that it states.
    pub(crate) fn as_planned(mission: &Mission, vehicle: VehicleId) -> Self {
        let battery_pct = mission.vehicles[vehicle.index()].battery_pct;
        Self { vehicle, position: mission.ship.position(), battery_pct, slot: None }
    }
}

/// Who has which slot of a step while nothing fails. `shoal check` prints this, and the step begins with it at sea.
pub(crate) fn casting(mission: &Mission, step: &Step, team: &[VehicleId]) -> Vec<Member> {
    let candidates: Vec<Candidate> = team.iter().map(|&id| Candidate::as_planned(mission, id)).collect();
    let around = Pose { position: mission.ship.position(), heading: 0.0 };
    assign(mission, &step.task, &slots_for(mission, step, &candidates), &candidates, around, None)
}

/// The slots of a step that these vehicles can fill. None, if they cannot do the work at all.
pub(crate) fn slots_for(mission: &Mission, step: &Step, candidates: &[Candidate]) -> Vec<Slot> {
    let ids: Vec<VehicleId> = candidates.iter().map(|one| one.vehicle).collect();
    step.station_slots(mission, &ids).unwrap_or_else(|| fillable(mission, &step.slots, candidates))
}

fn fillable(mission: &Mission, slots: &[Slot], candidates: &[Candidate]) -> Vec<Slot> {
    let (mut divers, mut boats): (Vec<Slot>, Vec<Slot>) = slots.iter().partition(|slot| slot.role == Role::Diver);
    let (count, dives) = (candidates.len(), !divers.is_empty());
    // The outermost go first, so that the swaths that remain still adjoin.
    divers.sort_by(|a, b| {
        (a.starboard_m.abs(), -a.starboard_m)
            .partial_cmp(&(b.starboard_m.abs(), -b.starboard_m))
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    let mut kept: Vec<Slot> = Vec::new();
    for slot in divers {
        let able = |depth_m: f64| candidates.iter().filter(|one| may_dive(mission, one.vehicle, depth_m)).count();
        kept.push(slot);
        if kept
            .iter()
            .any(|slot| kept.iter().filter(|other| other.depth_m >= slot.depth_m).count() > able(slot.depth_m))
        {
            kept.pop();
        }
    }
    let pinned_divers = candidates.iter().filter(|one| mission.pinned_role(one.vehicle) == Some(Role::Diver)).count();
    let pair = kept.first_chunk().filter(|[one, other]| one.starboard_m * other.starboard_m < 0.0);
    if let Some(&[one, other]) = pair.filter(|_| count == MIN_BOATS + 1 && count < slots.len() && boats.len() > 1) {
        // One diver would take twice as long over the rest. Two boats will do for two, with the beacon as far astern of them as
        // the leader is ahead, so that neither is in line with both.
        let beacon = Slot { forward_m: one.forward_m + other.forward_m, starboard_m: 0.0, ..boats[1] };
        let divers = slots.iter().copied().filter(|slot| [one, other].contains(slot));
        if beacon.distance_m(&boats[0]) > 3.0 * mission.min_separation_m {
            return [boats[0], beacon].into_iter().chain(divers).collect();
        }
    }
    let min_boats = MIN_BOATS.min(count.saturating_sub(usize::from(dives))).max(1);
    boats.truncate(count.saturating_sub(kept.len()).max(min_boats).min((count - pinned_divers).max(1)));
    kept.truncate(count.saturating_sub(boats.len()));
    if count == 0 || (dives && kept.is_empty()) {
        return Vec::new();
    }
    boats.into_iter().chain(slots.iter().copied().filter(|slot| kept.contains(slot))).collect()
}

/// `around` is about where the formation will be. Members come in the order of `slots`. A slot that nobody suits stays
/// empty, and there are no members at all if that leaves no leader, or no diver where there should be one.
pub(crate) fn assign(
    mission: &Mission,
    task: &Task,
    slots: &[Slot],
    candidates: &[Candidate],
    around: Pose,
    leader: Option<VehicleId>,
) -> Vec<Member> {
    let cost = |slot: &Slot, candidate: &Candidate| {
        let model = mission.model_of(candidate.vehicle);
        let when = |condition: bool, cost: f64| if condition { cost } else { 0.0 };
        // For each per cent that the battery lacks: a diver works hardest, and the leader is the worst to lose.
        let per_pct = match slot.role {
            Role::Diver => 12.0,
            Role::Leader => 10.0,
            Role::Beacon => 8.0,
        };
        (around.offset(slot.forward_m, slot.starboard_m) - candidate.position).norm().min(10_000.0)
            + per_pct * (100.0 - candidate.battery_pct)
            + when(
                !task.suits(mission, candidate.vehicle, slot),
                if slot.role == Role::Beacon { UNABLE } else { 2.0 * UNABLE },
            )
            + when(mission.pinned_role(candidate.vehicle).is_some(), PINNED)
            + when(slot.role == Role::Leader && leader == Some(candidate.vehicle), CHOSEN_LEADER)
            + when(candidate.slot.is_some(), KEEPS_A_SLOT)
            + when(candidate.slot.is_some_and(|held| held.distance_m(slot) < 0.1), KEEPS_ITS_SLOT)
            + when(
                candidate.slot.is_some_and(|held| (held.role == Role::Diver) == (slot.role == Role::Diver)),
                KEEPS_ITS_MEDIUM,
            )
            + when(model.max_depth_m == 0.0, BOAT_ON_SURFACE)
            + when(!model.can_stop(), FINNED_PER_M_ABEAM * slot.starboard_m.abs())
    };
    if slots.is_empty() || slots.len() > candidates.len() {
        return Vec::new();
    }
    let costs = Matrix::from_fn(slots.len(), candidates.len(), |(row, column)| {
        cost(&slots[row], &candidates[column]).round() as i64
    });
    let (_, chosen) = kuhn_munkres_min(&costs);
    let members = slots.iter().zip(chosen).map(|(&slot, column)| Member { vehicle: candidates[column].vehicle, slot });
    let members: Vec<Member> = members.filter(|member| task.suits(mission, member.vehicle, &member.slot)).collect();
    let has_leader = members.first().is_some_and(|first| first.slot == slots[0]);
    let has_divers = members.iter().any(|member| member.slot.dives()) == slots.iter().any(Slot::dives);
    if has_leader && has_divers { members } else { Vec::new() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coordinator::tests::mission_with;

    fn aboard(charges: &[f64]) -> Vec<Candidate> {
        let candidate =
            |(id, &battery_pct)| Candidate { vehicle: VehicleId(id), position: Vec2::zeros(), battery_pct, slot: None };
        (0..).zip(charges).map(candidate).collect()
    }

    #[test]
    fn boats_stay_up_the_fullest_dive_and_the_emptiest_is_the_spare() {
        let mission = mission_with("count = 5 ", "model = \"usv\"\ncount = 2\n[[vehicle]]\nname = \"y\"\ncount = 4 ");
        let members = assign(
            &mission,
            &mission.steps[0].task,
            &mission.steps[0].slots,
            &aboard(&[100.0, 90.0, 40.0, 95.0, 60.0, 99.0]),
            Pose::default(),
            None,
        );
        let mut vehicles: Vec<u8> = members.iter().map(|member| member.vehicle.0).collect();
        vehicles[1..3].sort();
        vehicles[3..].sort();
        assert_eq!(vehicles, [0, 1, 4, 3, 5]);
    }

    #[test]
    fn one_short_it_keeps_both_divers_and_alone_it_gives_up() {
        let mission = mission_with("", "");
        let roles = |count| {
            fillable(&mission, &mission.steps[0].slots, &aboard(&vec![100.0; count]))
                .iter()
                .map(|slot| slot.role)
                .collect::<Vec<_>>()
        };
        assert_eq!(roles(4), [Role::Leader, Role::Beacon, Role::Diver, Role::Diver]);
        assert_eq!(roles(2), [Role::Leader, Role::Diver]);
        assert_eq!(roles(1), []);
    }
}
