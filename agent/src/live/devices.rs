//! The seam between an agent and its devices: a vehicle and a modem, each a driver of its own or played by the ocean.

use serde::{Deserialize, Serialize};
use shoal_shared::acoustic::Transmission;
use shoal_shared::driver::{Driver, Fault, Inlet, Outlet, supervise};
use shoal_shared::link::ocean::{Answer, FromOcean, OceanLink};
use shoal_shared::message::Event;

use crate::io::{Belief, Drive, Input, Sensors};

#[derive(Default)]
pub struct Devices {
    /// The address of `shoal ocean`. It is then the clock, and plays each device that has no driver.
    pub ocean: Option<String>,
    pub vehicle: Option<Box<dyn Driver<Option<Drive>, News>>>,
    pub modem: Option<Box<dyn Driver<Transmission, News>>>,
}

/// What a device tells the agent.
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "nearly all news is the large one")]
pub enum News {
    /// [`Input::Sensors`] may come in parts and at any rate: they are gathered into the next sample, and their time is
    /// not used. Any other input goes to the core at once.
    Input(Input),
    Ocean(FromOcean<Input>),
    Fault(Fault),
}

impl From<Fault> for News {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// What an agent tells the ocean.
#[derive(Serialize, Deserialize)]
pub enum Deed {
    Drive(Option<Drive>),
    Transmit(Transmission),
    /// For the run's record, as is the next.
    Believe(Belief),
    Tell(Event),
}

/// The ways to the running devices.
pub(super) struct Attached {
    pub(super) vehicle: Outlet<Option<Drive>>,
    pub(super) modem: Outlet<Transmission>,
    pub(super) ocean: Outlet<Answer<Deed>>,
    pub(super) at_sea: bool,
}

impl Devices {
    pub(super) fn attach(self, name: &str, core: Inlet<News>) -> Attached {
        let at_sea = self.ocean.is_none();
        let link = |address| Box::new(OceanLink { address, name: name.to_owned(), news: News::Ocean });
        let ocean = self.ocean.map_or_else(Outlet::nowhere, |address| supervise(link(address), core.clone()));
        let deeds = ocean.of(Answer::Deed);
        Attached {
            vehicle: self.vehicle.map_or_else(|| deeds.of(Deed::Drive), |driver| supervise(driver, core.clone())),
            modem: self.modem.map_or_else(|| deeds.of(Deed::Transmit), |driver| supervise(driver, core.clone())),
            ocean,
            at_sea,
        }
    }
}

/// Adds newer readings to those that wait for the next sample.
pub(super) fn gather(older: Sensors, newer: Sensors) -> Sensors {
    Sensors {
        clock_set: newer.clock_set || older.clock_set,
        attitude: newer.attitude.or(older.attitude),
        rates: newer.rates.or(older.rates),
        depth_m: newer.depth_m.or(older.depth_m),
        water_speed_mps: newer.water_speed_mps.or(older.water_speed_mps),
        dvl: newer.dvl.or(older.dvl),
        gps: newer.gps.or(older.gps),
        altitude_m: newer.altitude_m.or(older.altitude_m),
        battery_pct: newer.battery_pct.or(older.battery_pct),
        leak: newer.leak || older.leak,
        wet: newer.wet.or(older.wet),
        thrust_n: if newer.thrust_n.is_empty() { older.thrust_n } else { newer.thrust_n },
        ..newer
    }
}
