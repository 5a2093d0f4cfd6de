//! The seam between an agent and its devices: a vehicle and a modem, each driven or else played by the ocean.

use std::convert::Infallible;

use serde::{Deserialize, Serialize};
use shoal_files::payload::Samples;
use shoal_files::stored;
use shoal_io::driver::{Inlet, Outlet, supervise};
use shoal_io::link::ocean::{Answer, OceanLink};
use shoal_io::modems::{self, Fitting};
use shoal_io::port::{Device, FaultWatch};
use shoal_io::store::Committer;
use shoal_protocol::acoustic::Transmission;
use shoal_protocol::message::Event;
use shoal_protocol::mission::Mission;
use shoal_protocol::payload::Delivery;
use shoal_protocol::time::Time;

use super::storage::Storage;
use crate::Agent;
use crate::drivers::{self, Demand, DriverMemory};
use crate::io::{Belief, Drive, Handling, Input, Sensors};

/// The driver's memory is stored this often while only its readings change.
const STORE_PERIOD_S: f64 = 5.0;

pub struct Devices {
    /// The address of `shoal ocean`. It is then the clock, and plays each device that has no driver.
    pub ocean: Option<String>,
    pub vehicle: Option<Device>,
    pub modem: Option<Fitting>,
    /// GPS disciplines the system's clock whenever it has a fix.
    pub pps: bool,
}

pub(super) type News = shoal_io::link::ocean::News<Input>;

/// What an agent tells the ocean.
#[derive(Serialize, Deserialize)]
pub enum Effect {
    Drive(Option<Drive>),
    Transmit(Transmission),
    /// For the run's record, as are the rest.
    Believe(Belief),
    Tell(Event),
    Sample(Vec<Samples>),
    Deliver(Vec<Delivery>),
}

/// The running devices.
pub(super) struct Attached {
    vehicle: Option<drivers::Fitted>,
    /// The driver's memory as it was last stored, and when. If the disk fails, the agent's own memory says so.
    driver_store: Option<(Committer<Infallible>, DriverMemory, Time)>,
    modem: Option<modems::Fitted>,
    pps: bool,
    name: String,
    watch: FaultWatch,
    pub(super) ocean: Outlet<Answer<Effect>>,
    pub(super) at_sea: bool,
    /// A line is kept open for as long as there is a way to it.
    _lines: Vec<Outlet<Infallible>>,
}

impl Devices {
    pub(super) fn attach(
        self,
        name: &str,
        driver_store: Option<(Storage, DriverMemory)>,
        core: Inlet<News>,
    ) -> Attached {
        let link = |address| Box::new(OceanLink { address, name: name.to_owned() });
        let remembered = driver_store.as_ref().map(|(_, memory)| memory.clone()).unwrap_or_default();
        let vehicle = self.vehicle.map(|device| drivers::Fitted::new(device, remembered));
        let modem = self.modem.map(modems::Fitted::new);
        let lines = vehicle.iter().map(drivers::Fitted::line).chain(modem.iter().map(modems::Fitted::line));
        Attached {
            _lines: lines.map(|line| supervise(Box::new(line), core.clone())).collect(),
            at_sea: self.ocean.is_none(),
            ocean: self.ocean.map_or_else(Outlet::nowhere, |address| supervise(link(address), core.clone())),
            vehicle,
            driver_store: driver_store.map(|(mut storage, memory)| {
                (Committer::new(move |bytes| storage.write(bytes), drop), memory, Time::LONG_AGO)
            }),
            modem,
            pps: self.pps,
            name: name.to_owned(),
            watch: FaultWatch::default(),
        }
    }
}

/// Why a vehicle so fitted cannot get its ranges on this mission, if it cannot.
pub fn ranging_fault(mission: &Mission, has_modem: bool, pps: bool) -> Option<String> {
    match has_modem {
        false if mission.has_divers() => Some("the mission has divers, so it needs a --modem".to_owned()),
        _ => modems::clock_fault(mission, pps),
    }
}

impl Attached {
    /// What the modem has heard.
    pub(super) fn listen(&mut self, now: Time, core: &Agent) -> Vec<Input> {
        self.modem.iter_mut().for_each(|modem| modem.follow_fleet_time(core.clock_ahead_s()));
        let heard = |news| match news {
            modems::News::Heard(reception, _) => Some(Input::Heard(reception)),
            modems::News::Pinged(_) => None,
        };
        self.modem.iter_mut().flat_map(|modem| modem.service(now)).filter_map(heard).collect()
    }

    /// Completes a sample that holds the time, and whatever the ocean plays. With it comes any word for the operator.
    pub(super) fn sense(&mut self, mut sensors: Sensors, core: &Agent) -> (Sensors, Option<String>) {
        let (now, demand) = (sensors.time, Demand::idle(core.mission(), &self.name));
        if let Some(read) = self.vehicle.as_mut().map(|vehicle| vehicle.sense(now)) {
            let clock_set = sensors.clock_set || (self.at_sea && self.pps && read.gps.is_some());
            sensors = Sensors { time: now, clock_set, ..read };
        }
        let fitted = demand.mission.filter(|_| self.at_sea);
        sensors.unfit = (self.vehicle.as_ref().and_then(|vehicle| vehicle.fault(now, &demand)))
            .or_else(|| self.modem.as_ref()?.fault(demand.mission))
            .or_else(|| ranging_fault(fitted?, self.modem.is_some(), self.pps));
        if self.at_sea && self.vehicle.is_none() {
            sensors.unfit = Some("it has nothing to drive. Give it a --vehicle, or --ocean to rehearse".to_owned());
        }
        let word = self.watch.review(now, sensors.unfit.as_deref());
        (sensors, word)
    }

    /// `None` stops the thrusters.
    pub(super) fn drive(&mut self, now: Time, drive: Option<Drive>, core: &Agent) {
        self.demand(now, drive, core.handling(), core);
    }

    /// For an agent that is stopping. Returns whether the vehicle is known to be disarmed, or is not Shoal's to disarm.
    pub(super) fn release(&mut self, now: Time, core: &Agent) -> bool {
        self.vehicle.iter_mut().for_each(|vehicle| drop(vehicle.sense(now)));
        self.demand(
            now,
            None,
            Some(core.handling().filter(|it| *it == Handling::Aboard).unwrap_or(Handling::InHand)),
            core,
        );
        self.vehicle.as_ref().is_none_or(|vehicle| !vehicle.is_engaged())
    }

    fn demand(&mut self, now: Time, drive: Option<Drive>, handling: Option<Handling>, core: &Agent) {
        let Some(vehicle) = &mut self.vehicle else { return self.ocean.send(Answer::Effect(Effect::Drive(drive))) };
        let (belief, idle) = (core.belief(), Demand::idle(core.mission(), &self.name));
        vehicle.drive(now, &Demand { drive: drive.as_ref(), belief: belief.as_ref(), handling, ..idle });
        if let Some((committer, last, stored_at)) = &mut self.driver_store {
            let memory = vehicle.memory();
            if memory.differs_urgently(last) || (memory != last && now - *stored_at >= STORE_PERIOD_S) {
                committer.remember(stored::encode(memory));
                (*last, *stored_at) = (memory.clone(), now);
            }
        }
    }

    /// Returns once the driver's memory is on disk, so that a clean stop is never taken for a crash.
    pub(super) fn close(&mut self) {
        self.driver_store.take().into_iter().for_each(|(committer, ..)| committer.finish());
    }

    pub(super) fn hand_back(&mut self) {
        self.vehicle.iter_mut().for_each(drivers::Fitted::hand_back);
    }

    /// The vehicle driver's lines for the log.
    pub(super) fn take_news(&mut self) -> Vec<String> {
        self.vehicle.as_mut().map(drivers::Fitted::take_news).unwrap_or_default()
    }

    pub(super) fn transmit(&mut self, now: Time, transmission: Transmission) {
        match &mut self.modem {
            Some(modem) => modem.send(now, transmission),
            None => self.ocean.send(Answer::Effect(Effect::Transmit(transmission))),
        }
    }
}
