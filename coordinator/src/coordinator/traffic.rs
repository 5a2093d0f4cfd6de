//! Chooses whom a vehicle on the radio is told of.

use shoal_protocol::forecast::RADIO_LATE_S;
use shoal_protocol::message::Sighting;
use shoal_protocol::mission::VehicleId;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::roster::Roster;

/// With no more than so many afloat, everyone is told of everyone.
const FEW: usize = 20;
/// Avoidance looks about this far.
const NEAR_M: f64 = 80.0;
/// One whose word is old may have come nearer at this speed, by this much at most. Its frames tell of it as well.
const CLOSING_MPS: f64 = 2.0;
const MAX_CLOSED_M: f64 = 150.0;

/// The sightings that matter to `of`, and the vehicles that are known to be too far off to.
pub(super) fn surroundings(
    roster: &Roster,
    of: VehicleId,
    now: Time,
    is_teammate: impl Fn(VehicleId) -> bool,
) -> (Vec<Sighting>, Vec<VehicleId>) {
    let own = roster[of].sighting.map(|seen| seen.status);
    let leads = own.is_some_and(|own| own.leading);
    let here: Option<Vec2> = own.filter(|_| roster.afloat().count() > FEW).and_then(|own| own.position);
    let (mut sightings, mut elsewhere) = (Vec::new(), Vec::new());
    for (id, record) in roster.afloat().filter(|(id, _)| *id != of) {
        let Some(seen) = &record.sighting else { continue };
        let reach_m = NEAR_M + (CLOSING_MPS * (now - seen.time)).min(MAX_CLOSED_M);
        let far = here.zip(seen.status.position).is_some_and(|(here, there)| (there - here).norm() > reach_m);
        // A leader waits for every member of its team, and each of them follows it.
        if !far || record.lost || ((leads || seen.status.leading) && is_teammate(id)) {
            sightings.push(*seen);
        } else if seen.by_radio && now - seen.time < RADIO_LATE_S {
            elsewhere.push(id);
        }
    }
    (sightings, elsewhere)
}
