//! What will work, but not well.

use crate::planners::describe_gaps;
use shoal_protocol::acoustic::{Channel, Schedule};
use shoal_protocol::mission::{Mission, Slot, Step};
use shoal_protocol::modem::Ranging;
use shoal_protocol::payload::Bundle;

use super::{Estimate, StepEstimate};
use crate::planning::fouls_ship;

pub(super) fn cautions(mission: &Mission, estimate: &Estimate) -> Vec<String> {
    let of_steps = mission.steps.iter().zip(&estimate.steps).flat_map(|(step, estimate)| {
        let name = move |text| if step.entry.is_some() { format!("step {}: {text}", step.name) } else { text };
        applying(of_step(mission, step, estimate)).map(name)
    });
    let has_formation = !mission.steps.iter().all(Step::is_solo);
    of_steps
        .chain(applying(of_fleet(mission, estimate)).filter(|_| has_formation))
        .chain(applying([of_clocks(mission), of_channels(mission)]))
        .collect()
}

fn of_clocks(mission: &Mission) -> (bool, String) {
    let floats = mission.vehicles.iter().filter(|vehicle| vehicle.moored.is_some()).count();
    let text = "with under three floats a glider cannot learn its clock's drift, and 0.1 ppm moves its circle by 4.6 km in a \
                year. Add floats, or give it an atomic clock.";
    (mission.is_under_ice() && floats < 3, text.to_owned())
}

fn of_channels(mission: &Mission) -> (bool, String) {
    let (room, dives) =
        (Channel::usual_payload_room(mission), mission.models.iter().any(|model| model.max_depth_m > 0.0));
    let needed = Bundle::needed_for_readings(mission, Schedule::new(mission).cycle_s());
    let text = format!(
        "the channels need about {needed} bytes of each frame, and {room} are spare, so under water some values will only be \
         logged. Raise every_s, or set [acoustic] payload_bytes = {}.",
        needed.min(64)
    );
    (dives && !mission.is_under_ice() && needed > room, text)
}

fn applying(cautions: impl IntoIterator<Item = (bool, String)>) -> impl Iterator<Item = String> {
    cautions.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text)
}

fn of_step(mission: &Mission, step: &Step, estimate: &StepEstimate) -> [(bool, String); 8] {
    let boats = step.slots.iter().filter(|slot| !slot.dives()).count();
    let pairs = step.slots.iter().enumerate().flat_map(|(i, a)| step.slots[..i].iter().map(move |b| a.distance_m(b)));
    let nearest_m = pairs.fold(f64::INFINITY, f64::min);
    let width_m =
        |slots: &mut dyn Iterator<Item = &Slot>| 2.0 * slots.map(|slot| slot.starboard_m.abs()).fold(0.0, f64::max);
    let flown_m =
        estimate.plan.as_ref().map(|plan| width_m(&mut plan.course().members.iter().map(|member| &member.slot)));
    let narrowed_m =
        flown_m.filter(|flown_m| step.task.has_lines() && *flown_m < width_m(&mut step.slots.iter()) - 1.0);
    [
        (
            !estimate.is_whole(),
            format!(
                "{:.1}% of the work cannot be reached: {}.",
                100.0 * (1.0 - estimate.share),
                describe_gaps(&estimate.gaps)
            ),
        ),
        (
            narrowed_m.is_some(),
            match narrowed_m {
                Some(width_m) if width_m > 0.0 => format!("the formation narrows to {width_m:.0} m, to fit the water."),
                _ => "the formation narrows to a file, to fit the water. Divers have a weaker fix in one.".to_owned(),
            },
        ),
        (estimate.is_skipped, "its `when` is not expected to hold, so it is left out of the estimate.".to_owned()),
        (
            estimate.is_endless,
            "its `until` is not expected to hold, so it lasts until it is skipped or a battery is low. Give for_s too."
                .to_owned(),
        ),
        (
            step.has_divers() && boats == 0,
            "no boat pings for the diver, so it surfaces whenever it needs a fix. A boat would keep it down."
                .to_owned(),
        ),
        (
            step.has_divers() && boats == 1,
            "one boat alone gives the divers a weak fix, so they may surface often. Add a beacon.".to_owned(),
        ),
        (
            nearest_m < mission.min_separation_m + 2.0,
            format!(
                "two slots are {nearest_m:.1} m apart, which leaves little over the separation for navigation error."
            ),
        ),
        (
            estimate.plan.as_ref().is_some_and(|plan| fouls_ship(mission, plan, mission.ship.position())),
            "the course passes the ship, so boats will leave their slots to keep clear of it.".to_owned(),
        ),
    ]
}

fn of_fleet(mission: &Mission, estimate: &Estimate) -> [(bool, String); 4] {
    let (cycle_s, acoustic) = (Schedule::new(mission).cycle_s(), &mission.acoustic);
    [
        (
            estimate.total_s > mission.safety.mission_timer_s,
            "the mission timer runs out before the end. Raise mission_timer_s.".to_owned(),
        ),
        (
            Schedule::reach_m(mission) > 0.7 * acoustic.range_m(),
            format!(
                "parts of the work are near the {} m that {} reaches, so the ship may not hear the fleet.",
                acoustic.range_m(),
                acoustic.modem.name()
            ),
        ),
        (
            mission.has_divers() && cycle_s > 120.0,
            format!(
                "one acoustic channel is crowded: each diver reports only every {cycle_s:.0} s, and a silent one is missed late."
            ),
        ),
        (
            mission.has_divers() && acoustic.ranging == Ranging::TwoWay && cycle_s > 40.0,
            format!(
                "with two-way ranging each diver gets a fix only every {cycle_s:.0} s. Use one-way if the clocks allow."
            ),
        ),
    ]
}
