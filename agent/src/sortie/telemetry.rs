//! What a vehicle says of itself: its status by sound, its report by radio, and its belief for the record.

use shoal_protocol::binary;
use shoal_protocol::message::{Event, FromVehicle, Readiness, Report, ShortEpoch, Sighting, Status};
use shoal_protocol::mission::{Role, Slot};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::Sortie;
use crate::io::{Belief, Output};
use crate::navigator::NavState;
use crate::news::News;

const REPORT_PERIOD_S: f64 = 0.99;
/// So many events wait for the radio; older ones are then only in the vehicle's own log.
const MAX_UNSENT: usize = 32;
/// Longer than an autopilot takes to find its position after it is switched on.
const MAX_WAIT_S: f64 = 90.0;

impl Sortie {
    /// As it will be at `time`, a moment from now.
    pub(super) fn status(&self, own: &NavState, time: Time) -> Status {
        Status {
            vehicle: self.briefing.you,
            position: self.navigator.own().map(|own| own.position + own.velocity * (time - self.now)),
            depth_m: own.depth_m.max(0.0),
            radius95_m: own.radius95_m,
            velocity: own.velocity,
            phase: self.intent.phase,
            battery_pct: self.vitals.battery_pct.unwrap_or(0.0),
            trouble: self.arbiter.failsafes.verdict(&self.briefing.mission.safety).map(|(trouble, _)| trouble),
            epoch: ShortEpoch::of(self.fleet.order().epoch),
            leading: self.fleet.is_leading(),
            hears_leader: self.fleet.hears_leader(self.now),
            course_mark: self.fleet.plan().map_or(0, |plan| plan.course().mark),
            progress: self.fleet.plan_clock().progress(time),
            keeping: self.intent.keeping,
            obstacle: self.arbiter.obstacles.news(time),
            finding: self.arbiter.task.behaviour().finding(),
        }
    }

    pub(super) fn report(&mut self, own: &NavState, out: &mut Vec<Output>) {
        let (mission, now) = (&self.briefing.mission, self.now);
        for News { kind, text } in self.news.drain(..) {
            let event = Event::new(now, mission.name_of(self.briefing.you), kind, text);
            self.unsent.truncate(MAX_UNSENT - 1);
            self.unsent.push_front(event.clone());
            out.push(Output::Event(event));
        }
        if !self.is_antenna_up(own) || (now - self.reported).abs() < REPORT_PERIOD_S {
            return;
        }
        let since = std::mem::replace(&mut self.reported, now) - self.fleet.schedule().round_s();
        let is_news = |seen: &Sighting| {
            seen.status.depth_m > mission.model_of(seen.status.vehicle).antenna_m && seen.time > since.max(self.relayed)
        };
        let relayed: Vec<Sighting> = self.fleet.afloat().map(|(seen, _)| *seen).filter(is_news).collect();
        self.relayed = relayed.iter().map(|seen| seen.time).fold(self.relayed, Time::max);
        let off_ship = self.navigator.own().map(|own| own.position - self.fleet.ship(mission, now).0);
        let aboard = self.launched.is_none();
        let (unfit, waiting) = if aboard { self.self_test(off_ship) } else { (None, None) };
        let readiness = Readiness {
            waiting,
            clock_lost: self.clock.is_lost(),
            awaits_sound: self.awaits_sound,
            piloted: self.vitals.piloted,
            alongside: self.arbiter.is_alongside() && self.intent.phase.is_afloat(),
        };
        self.clock.note_report(now);
        let report = Report {
            sortie: self.briefing.sortie,
            time: now,
            epoch: self.fleet.order().epoch,
            status: self.status(own, now),
            current: self.navigator.current(),
            unfit,
            readiness,
            refused_frames: self.link.refused(),
            relayed,
            kept: self.kept.clone(),
            keep_outs: self.bounds.count(),
        };
        out.push(Output::Radio(binary::encode(&FromVehicle::Report(report))));
        if now - self.traffic_received < 2.0 + self.briefing.mission.tick_s() {
            out.extend(
                self.unsent.drain(..).rev().map(|event| Output::Radio(binary::encode(&FromVehicle::Event(event)))),
            );
        }
    }

    /// A tether carries the radio link at any depth.
    pub(super) fn is_antenna_up(&self, own: &NavState) -> bool {
        own.depth_m <= self.model.antenna_m || self.vitals.tether_n().is_some()
    }

    /// Why it must stay aboard, and what it is still waiting for. A wait that lasts is a fault.
    fn self_test(&mut self, off_ship: Option<Vec2>) -> (Option<String>, Option<String>) {
        let for_time = self.clock.is_lost().then(|| "the radio has not yet given it the ship's time".to_owned());
        let waiting = self.vitals.waiting.clone().or(for_time);
        self.waiting_since = waiting.as_ref().map(|_| self.waiting_since.unwrap_or(self.now));
        let overdue = waiting.clone().filter(|_| self.waiting_since.is_some_and(|since| self.now - since > MAX_WAIT_S));
        let off_pps = (!self.clock.is_lost() && !self.clock.keeps_pps()).then(|| {
            let error_s = (self.clock.ahead_s() - self.clock.ahead_s().round()).abs();
            format!("its second is {error_s:.3} s from the ship's, so one has no PPS. Mend that, or range two-way")
        });
        (self.vitals.self_test(self.now, &self.briefing.mission, off_ship).or(off_pps).or(overdue), waiting)
    }

    fn slot(&self) -> Option<Slot> {
        self.fleet.slot().filter(|_| self.arbiter.is_in_formation() || self.launched.is_none())
    }

    /// A vehicle keeps its role for the way home at the mission's end, and loses it if it leaves before.
    pub(super) fn review_role(&mut self) {
        self.role = match self.slot() {
            None if self.fleet.is_aborted() || self.fleet.is_homeward() => self.role,
            None => self.briefing.mission.pinned_role(self.briefing.you).filter(|_| self.fleet.slot().is_some()),
            Some(slot) if slot.role == Role::Diver => Some(Role::Diver),
            Some(_) if self.fleet.is_leading() => Some(Role::Leader),
            Some(_) => Some(Role::Beacon),
        };
    }

    pub(crate) fn belief(&self) -> Option<Belief> {
        let own = self.navigator.own()?;
        let slot = self.slot();
        let leaders = self.fleet.leader().and_then(|leader| self.fleet.plan()?.slot(leader));
        Some(Belief {
            phase: self.intent.phase,
            role: self.arbiter.role().or(self.role.map(Role::name)).unwrap_or("spare").into(),
            line: self.intent.line,
            team: self.fleet.team(),
            step: self.fleet.step().filter(|_| self.arbiter.is_at_work()),
            slot_m: slot
                .zip(leaders)
                .map(|(slot, lead)| [slot.forward_m - lead.forward_m, slot.starboard_m - lead.starboard_m]),
            position: own.position,
            velocity: own.velocity,
            radius95_m: own.radius95_m,
            depth_m: own.depth_m,
            heading: own.heading,
            reading: self.reading,
            buoyancy_centre_m: self.controller.buoyancy_centre_m(),
            battery_pct: self.vitals.battery_pct.unwrap_or(0.0),
        })
    }
}
