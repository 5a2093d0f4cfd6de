//! Joins the users' data to the sortie: to its position, and to its two links.

use shoal_files::payload::Request;
use shoal_protocol::acoustic::{Station, TdmaSlot, Transmission};
use shoal_protocol::binary;
use shoal_protocol::message::{Carried, FromVehicle, Phase};
use shoal_protocol::payload::{Bundle, Link, Place};
use shoal_protocol::time::Time;

use super::Sortie;
use crate::io::{Output, Sensors};
use crate::navigator::NavState;
use crate::payload::Outlook;

/// So many bundles that were heard for the ship wait for the next tick.
const MAX_RELAYED: usize = 8;

impl Sortie {
    pub(crate) fn take_requests(&mut self, requests: &[Request], out: &mut Vec<Output>) {
        let first = out.len();
        for request in requests {
            self.payload.request(&self.briefing.mission, self.briefing.you, self.now, request, out);
        }
        if self.payload.post.take_change() {
            self.remember(first, out);
        }
    }

    /// Keeps what waited for its users from the sortie before, and tells them of what was never sent.
    pub(crate) fn succeed(&mut self, last: Self) {
        self.payload.post.succeed(last.payload.post, self.now);
    }

    pub(crate) fn take_carried(&mut self, carried: &Carried) {
        let (mission, me) = (&self.briefing.mission, self.briefing.you);
        if carried.sortie == self.briefing.sortie && carried.from.is_none_or(|id| id.index() < mission.vehicles.len()) {
            let from = carried.from.map_or(Station::Ship, Station::Vehicle);
            self.payload.receive(mission, me, from, &carried.bytes, (Link::Radio, carried.sent), self.now);
        }
    }

    pub(super) fn hear_bundle(&mut self, from: Station, sent: Time, bytes: Vec<u8>) {
        let (mission, me) = (&self.briefing.mission, self.briefing.you);
        let is_for_ship = self.payload.receive(mission, me, from, &bytes, (Link::Sound, sent), self.now);
        if let (Station::Vehicle(id), true) = (from, is_for_ship && self.relaying.len() < MAX_RELAYED) {
            self.relaying.push(Carried { sortie: self.briefing.sortie, from: Some(id), sent, is_relayed: true, bytes });
        }
    }

    /// Logs what the vehicle's own devices have measured. `dt` has passed since the last tick.
    pub(super) fn take_samples(&mut self, afloat: bool, sensors: &Sensors, dt: f64, out: &mut Vec<Output>) {
        let mission = &self.briefing.mission;
        if let Some(&NavState { position, depth_m, radius95_m, .. }) = self.navigator.own().filter(|_| afloat) {
            // A payload may well switch itself off between lines.
            let is_at_work =
                self.intent.line.is_some() || (self.intent.phase == Phase::Survey && !self.arbiter.is_in_formation());
            let place = Place { position, depth_m: depth_m.max(0.0), radius95_m };
            self.payload.follow(mission, self.now, place, is_at_work.then_some(dt), &mut self.news);
        }
        if !sensors.samples.is_empty() {
            self.payload.sample(mission, self.now, 0.0, &sensors.samples, out);
        }
    }

    /// Its frame for a turn that begins at `start`, with as much of its users' data as there is room for.
    pub(super) fn speak(&mut self, own: &NavState, turn: TdmaSlot, start: Time) -> Result<Transmission, String> {
        let (status, has_radio) = (self.status(own, start), self.has_radio(own));
        let (mission, fleet, now) = (&self.briefing.mission, &self.fleet, self.now);
        self.link.speak(turn, status, fleet, &self.clock, |channel, frame| {
            if !self.payload.has_traffic() {
                return Vec::new();
            }
            let next = fleet.schedule().owner(turn.shifted(1), fleet.course());
            let next_m = next.and_then(|next| fleet.furthest_m(mission, next, own, start)).unwrap_or(f64::INFINITY);
            let link_to = &|to| fleet.link_to(to, has_radio, now);
            let outlook = Outlook { mission, schedule: fleet.schedule(), link_to, now: start };
            self.payload.bundle(
                Link::Sound,
                channel.payload_room(mission, turn, frame, next_m),
                &outlook,
                &mut self.news,
            )
        })
    }

    /// Sends what is due by radio, and hands over what has come.
    pub(super) fn carry(&mut self, own: &NavState, out: &mut Vec<Output>) {
        let (mission, fleet, now, has_radio) = (&self.briefing.mission, &self.fleet, self.now, self.has_radio(own));
        if has_radio {
            let outlook =
                Outlook { mission, schedule: fleet.schedule(), link_to: &|to| fleet.link_to(to, true, now), now };
            let bytes = self.payload.bundle(Link::Radio, Bundle::RADIO_BYTES, &outlook, &mut self.news);
            let (sortie, from) = (self.briefing.sortie, Some(self.briefing.you));
            let own = (!bytes.is_empty()).then_some(Carried { sortie, from, sent: now, is_relayed: false, bytes });
            let carried = self.relaying.drain(..).chain(own);
            out.extend(carried.map(|carried| Output::Radio(binary::encode(&FromVehicle::Payload(carried)))));
        }
        self.relaying.clear();
        self.payload.deliver(now, &mut self.news, out);
    }

    fn has_radio(&self, own: &NavState) -> bool {
        self.is_antenna_up(own) && self.now - self.traffic_received < 2.0 + self.briefing.mission.tick_s()
    }
}
