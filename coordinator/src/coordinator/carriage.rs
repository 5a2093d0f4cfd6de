//! Joins the users' data to the ship's two links.

use shoal_protocol::acoustic::{Schedule, Station};
use shoal_protocol::binary;
use shoal_protocol::forecast::RADIO_LATE_S;
use shoal_protocol::message::{Carried, FromShip};
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::payload::{Bundle, Link};
use shoal_protocol::time::Time;

use super::Coordinator;
use crate::io::Output;
use crate::payload::addressees;
use crate::state::State;

impl State {
    /// Fills so many bytes with what is due on a link.
    pub(super) fn bundle(
        &mut self,
        mission: &Mission,
        schedule: &Schedule,
        link: Link,
        room: usize,
        now: Time,
    ) -> Vec<u8> {
        let (post, mut bundle) = (&mut self.payloads.post, Bundle::new(mission, room));
        let link_to = |to| match to {
            Station::Vehicle(id)
                if id.index() < mission.vehicles.len() && now - self.roster[id].radio_heard < RADIO_LATE_S =>
            {
                Link::Radio
            }
            _ => Link::Sound,
        };
        post.answer(&mut bundle, link, link_to);
        post.fill(&mut bundle, link, link_to, schedule, now);
        bundle.finish()
    }
}

impl Coordinator {
    /// Takes a bundle that `sender` has sent by radio, and forwards it to the vehicles that it is for.
    pub(super) fn take_carried(&mut self, sender: VehicleId, carried: Carried, out: &mut Vec<Output>) {
        let is_known =
            |from: &VehicleId| from.index() < self.mission.vehicles.len() && (carried.is_relayed || *from == sender);
        let Some(from) = carried.from.filter(is_known).filter(|_| carried.sortie == self.state.sortie) else { return };
        let link = if carried.is_relayed { Link::Sound } else { Link::Radio };
        let others = self.state.payloads.receive(&self.mission, from, &carried.bytes, (link, carried.sent), self.now);
        if !carried.is_relayed {
            send(carried, others, out);
        }
    }

    pub(super) fn carry_by_radio(&mut self, out: &mut Vec<Output>) {
        if self.state.payloads.post.has_traffic() {
            let bytes =
                self.state.bundle(&self.mission, self.link.schedule(), Link::Radio, Bundle::RADIO_BYTES, self.now);
            let to = addressees(&Bundle::unpack(&self.mission, self.now, &bytes).unwrap_or_default());
            send(Carried { sortie: self.state.sortie, from: None, sent: self.now, is_relayed: false, bytes }, to, out);
        }
    }
}

fn send(carried: Carried, to: Vec<VehicleId>, out: &mut Vec<Output>) {
    let bytes = binary::encode(&FromShip::Payload(carried));
    out.extend(to.into_iter().map(|to| Output::Radio { to, bytes: bytes.clone() }));
}
