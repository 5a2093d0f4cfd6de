//! The agent from outside: asks for a briefing until it has one, then hands every input to the sortie.

use shoal_files::payload::{Request, Samples};
use shoal_protocol::acoustic::{Channel, FleetKey};
use shoal_protocol::binary::{self, DecodeError};
use shoal_protocol::message::{Briefing, Event, FromShip, FromVehicle, Identity};
use shoal_protocol::mission::Mission;
use shoal_protocol::model::Model;
use shoal_protocol::payload::Stamp;
use shoal_protocol::time::{ClockState, Time};

use crate::clock::FleetClock;
use crate::io::{Belief, Handling, Input, Output};
use crate::memory::Memory;
use crate::sortie::Sortie;

/// No clock reads further from its zero: some 30,000 years.
const MAX_TIME_S: f64 = 1e12;
const UNBRIEFED: &str = "the vehicle has yet to be briefed by the ship. Send it again once the port gives a position.";

pub struct Agent {
    identity: Identity,
    key: FleetKey,
    sortie: Option<Box<Sortie>>,
    /// By its own clock.
    now: Time,
    /// At sea: its clock's state, and when the next radio message arrived.
    clock: Option<ClockState>,
    radio_at: Option<Time>,
    greeted: Time,
    complained: bool,
}

impl Agent {
    pub fn new(identity: Identity, key: FleetKey) -> Self {
        Self {
            identity,
            key,
            sortie: None,
            now: Time(0.0),
            clock: None,
            radio_at: None,
            greeted: Time::LONG_AGO,
            complained: false,
        }
    }

    /// Carries on from the last [`Output::Remember`].
    pub fn resume(identity: Identity, key: FleetKey, remembered: &[u8]) -> Result<Self, DecodeError> {
        let (briefing, memory) = Memory::read(remembered)?;
        let mut agent = Self::new(identity, key);
        agent.vet(&briefing).map_err(DecodeError::Damaged)?;
        let channel = Channel::new(&briefing.mission, briefing.sortie, &agent.key);
        agent.now = memory.stored + memory.clock_ahead_s;
        agent.sortie = Some(Box::new(Sortie::resume(briefing, memory, channel)));
        Ok(agent)
    }

    pub fn handle(&mut self, input: &Input, out: &mut Vec<Output>) {
        match (input, &mut self.sortie) {
            (Input::Sensors(sensors), _) if !(-MAX_TIME_S..MAX_TIME_S).contains(&sensors.time.0) => {
                out.push(Output::Drive(None));
            }
            (Input::Sensors(sensors), Some(sortie)) => {
                self.now = sensors.time;
                sortie.tick(&sensors.plausible(), out);
            }
            (Input::Sensors(sensors), None) => {
                self.now = sensors.time;
                if (self.now - self.greeted).abs() >= 1.0 {
                    self.greeted = self.now;
                    out.push(Output::Radio(binary::encode(&FromVehicle::Hello(self.identity.clone()))));
                }
                out.push(Output::Drive(None));
            }
            (Input::Heard(reception), Some(sortie)) if reception.at.0.abs() < MAX_TIME_S => sortie.hear(reception),
            (Input::Heard(_), _) => {}
            (Input::Payload(requests), Some(sortie)) => sortie.take_requests(requests, out),
            (Input::Payload(requests), None) => out.extend(requests.iter().filter_map(|request| match request {
                Request::Samples { age_s, values } => Some(Output::Sampled(Samples {
                    stamp: Stamp { time: self.now - *age_s, place: None },
                    values: values.clone(),
                })),
                Request::Send { .. } => Some(Output::Accepted(Err(UNBRIEFED.to_owned()))),
                Request::Taken(_) => None,
            })),
            (Input::Clock(state), sortie) => {
                self.clock = Some(*state);
                sortie.iter_mut().for_each(|sortie| sortie.clock.note(state));
            }
            (Input::RadioAt(time), _) => self.radio_at = Some(*time).filter(|time| time.0.abs() < MAX_TIME_S),
            (Input::Radio(bytes), _) => {
                if let Err(why) = self.radio(bytes)
                    && !std::mem::replace(&mut self.complained, true)
                {
                    let text = format!("a message from the ship was refused: {why}");
                    out.push(Output::Event(Event::new(
                        self.fleet_time(self.now),
                        &self.identity.name,
                        Event::ALARM,
                        text,
                    )));
                }
            }
        }
    }

    /// Nothing until it has been briefed and knows where it is.
    pub fn belief(&self) -> Option<Belief> {
        self.sortie.as_ref()?.belief()
    }

    /// The fleet's time, as far as it knows, when its own clock reads `own`.
    pub(crate) fn fleet_time(&self, own: Time) -> Time {
        own - self.clock_ahead_s()
    }

    pub(crate) fn clock_ahead_s(&self) -> f64 {
        self.sortie.as_ref().map_or(0.0, |sortie| sortie.clock.ahead_s())
    }

    pub(crate) fn has_fleet_time(&self) -> bool {
        self.sortie.as_ref().is_some_and(|sortie| !sortie.clock.is_lost())
    }

    pub(crate) fn handling(&self) -> Option<Handling> {
        self.sortie.as_ref()?.handling()
    }

    pub(crate) fn model(&self) -> Option<&Model> {
        self.sortie.as_ref().map(|sortie| sortie.briefing().mission.model_of(sortie.briefing().you))
    }

    pub fn mission(&self) -> Option<&Mission> {
        self.sortie.as_ref().map(|sortie| &sortie.briefing().mission)
    }

    /// Acoustic frames that were noise, forged, replayed or another sortie's.
    pub fn refused_frames(&self) -> u32 {
        self.sortie.as_ref().map_or(0, |sortie| sortie.refused_frames())
    }

    fn radio(&mut self, bytes: &[u8]) -> Result<(), String> {
        let arrived = self.radio_at.take();
        match (binary::decode(bytes).map_err(|error| error.to_string())?, &mut self.sortie) {
            (FromShip::Briefing(briefing), Some(sortie)) if briefing.sortie == sortie.briefing().sortie => {}
            (FromShip::Briefing(briefing), _) => {
                self.vet(&briefing)?;
                let channel = Channel::new(&briefing.mission, briefing.sortie, &self.key);
                let guess = arrived.map(|arrived| FleetClock::from_briefing(&briefing.mission, briefing.time, arrived));
                let last = self.sortie.take();
                let sortie = self.sortie.insert(Box::new(Sortie::new(*briefing, channel)));
                last.into_iter().for_each(|last| sortie.succeed(*last));
                sortie.clock = guess.unwrap_or(sortie.clock);
                self.clock.iter().for_each(|state| sortie.clock.note(state));
            }
            (FromShip::Order(order), Some(sortie)) => sortie.obey(&order)?,
            (FromShip::TrafficUpdate(traffic), Some(sortie)) => {
                arrived.into_iter().for_each(|arrived| sortie.take_time_by_radio(&traffic, arrived));
                sortie.take_traffic(&traffic);
            }
            (FromShip::Stick(time, stick), Some(sortie)) => sortie.take_stick(time, stick),
            (FromShip::KeepOuts(keep_outs), Some(sortie)) => sortie.take_keep_outs(keep_outs)?,
            (FromShip::Payload(carried), Some(sortie)) => sortie.take_carried(&carried),
            (_, None) => {}
        }
        Ok(())
    }

    fn vet(&self, briefing: &Briefing) -> Result<(), String> {
        briefing.mission.check().map_err(|flaw| flaw.message().to_owned())?;
        if !(-MAX_TIME_S..MAX_TIME_S).contains(&briefing.time.0) {
            return Err("its briefing's time makes no sense".to_owned());
        }
        match briefing.mission.find(&self.identity.name) == Some(briefing.you) {
            true => Ok(()),
            false => Err(format!("its briefing is not for {}", self.identity.name)),
        }
    }
}
