//! The ship's end of the radio: admits a vehicle, takes its report, and answers with what it lacks.

use shoal_protocol::binary;
use shoal_protocol::message::{Briefing, Event, FromShip, FromVehicle, Identity, Report, Sighting, TrafficUpdate};
use shoal_protocol::mission::VehicleId;
use shoal_protocol::time::Time;
use shoal_protocol::vessel::Vessel;

use super::{Coordinator, traffic};
use crate::io::Output;

/// No event waits longer than this for its vehicle to surface.
const MAX_EVENT_AGE_S: f64 = 2.0 * 86_400.0;

impl Coordinator {
    pub(super) fn radio(&mut self, from: &Identity, bytes: &[u8], out: &mut Vec<Output>) {
        if let Err(why) = self.answer(from, bytes, out) {
            self.refused_messages = self.refused_messages.saturating_add(1);
            if self.refused_messages.is_power_of_two() {
                let name: String = from.name.chars().take(40).collect();
                self.state.log.alarm(
                    self.now,
                    format!("a radio message from {name} was refused ({} so far): {why}", self.refused_messages),
                );
            }
            out.push(Output::Refuse { who: from.clone(), why });
        }
    }

    fn answer(&mut self, from: &Identity, bytes: &[u8], out: &mut Vec<Output>) -> Result<(), String> {
        let message: FromVehicle = binary::decode(bytes).map_err(|error| error.to_string())?;
        let claim = || Err("it claims to be another vehicle than its certificate says".to_owned());
        if matches!(&message, FromVehicle::Hello(claimed) if claimed != from) {
            return claim();
        }
        let to = self.state.roster.admit(&self.mission, from, self.now, &mut self.state.log)?;
        if let FromVehicle::Report(report) = &message
            && (report.sortie, report.status.vehicle) == (self.state.sortie, to)
        {
            self.take_time_by_radio(report, out);
        }
        let mut send = |message: &FromShip| out.push(Output::Radio { to, bytes: binary::encode(message) });
        match message {
            FromVehicle::Report(report) if report.sortie == self.state.sortie => {
                if report.status.vehicle != to {
                    return claim();
                }
                self.take_report(&report);
                let order = &self.state.director.order;
                if report.keep_outs != order.keep_outs {
                    send(&FromShip::KeepOuts(self.state.bounds.keep_outs.clone()));
                }
                if report.epoch < order.epoch {
                    send(&FromShip::Order(order.for_team(order.team_of(&self.mission, to))));
                    self.state.tickets.sent(order.epoch, Some(&from.name));
                }
                send(&FromShip::TrafficUpdate(self.traffic(to, report.time)));
            }
            FromVehicle::Hello(_) | FromVehicle::Report(_) => {
                send(&FromShip::Briefing(Box::new(Briefing {
                    sortie: self.state.sortie,
                    you: to,
                    mission: self.mission.clone(),
                    time: self.now,
                })));
            }
            FromVehicle::Payload(carried) => self.take_carried(to, carried, out),
            FromVehicle::Event(event) if event.source != from.name => return claim(),
            FromVehicle::Event(event) => {
                let [kind, text] = [&event.kind, &event.text].map(|text| text.chars().take(300).collect::<String>());
                // Before its briefing a vehicle has only its computer's clock, which may say anything.
                let time =
                    if (-1.0..MAX_EVENT_AGE_S).contains(&(self.now - event.time_s)) { event.time_s } else { self.now };
                let event = Event::new(time, &from.name, &kind, text);
                if event.kind == Event::ALARM {
                    self.state.log.stand(Event::new(time, &from.name, &kind, format!("{}: {}", from.name, event.text)));
                }
                out.push(Output::Relayed(event));
            }
        }
        Ok(())
    }

    fn take_report(&mut self, report: &Report) {
        // A vehicle ahead of the ship means that the journal lost its end. A later epoch makes the order count again.
        let order = &mut self.state.director.order;
        if (order.epoch + 1..order.epoch.saturating_add(1000)).contains(&report.epoch) {
            order.epoch = report.epoch + 1;
            let under_way = self.state.director.teams.iter_mut().filter(|team| team.plan.is_some());
            under_way.for_each(|team| team.stale = Some("the journal was behind the fleet".to_owned()));
        }
        self.state.roster.take_report(&self.mission, report, self.now, &mut self.state.log);
        let time = if report.readiness.clock_lost { self.now } else { report.time };
        self.sight(Sighting { time, status: report.status, by_radio: true }, Some(report.epoch));
        self.state.director.credit(&self.mission, report.status.vehicle, &report.kept);
        for &seen in report.relayed.iter().filter(|seen| !seen.by_radio && !report.readiness.clock_lost) {
            self.state.roster.sound_heard = self.now;
            self.sight(seen, None);
        }
    }

    fn traffic(&self, of: VehicleId, answers: Time) -> TrafficUpdate {
        let order = &self.state.director.order;
        let team = order.team_of(&self.mission, of);
        let (sightings, elsewhere) =
            traffic::surroundings(&self.state.roster, of, self.now, |id| order.team_of(&self.mission, id) == team);
        let schedule = self.link.schedule();
        let relays = schedule.has_roll_call()
            && schedule.period_s(of, order.assignments[team.index()].course()) < schedule.cycle_s();
        let place = self.state.roster[of].sighting.and_then(|seen| seen.status.position).unwrap_or(self.ship().0);
        TrafficUpdate {
            vessels: self
                .state
                .vessels
                .near(place, self.now)
                .iter()
                .take(Vessel::MAX_TOLD)
                .map(|known| known.vessel)
                .collect(),
            time: self.now,
            ship: self.ship_status(),
            current: self.state.roster.current(),
            sightings,
            elsewhere,
            answers,
            team_epoch: relays.then(|| self.oldest_epochs()[team.index()]),
            clock_lost: !self.has_fleet_time(),
        }
    }
}
