//! The seam between the coordinator and the ship's modem, position and deck: each a driver, or played by the ocean.

use std::convert::Infallible;

use serde::{Deserialize, Serialize};
use shoal_shared::acoustic::Transmission;
use shoal_shared::driver::{Driver, Fault, Inlet, Outlet, supervise};
use shoal_shared::keys::COORDINATOR;
use shoal_shared::link::ocean::{Answer, FromOcean, OceanLink};
use shoal_shared::message::{Event, Stage};

use crate::io::{DeckRequest, Input};

/// At sea the deck is people, who read the console and answer with the `launched` and `recovered` commands.
#[derive(Default)]
pub struct Devices {
    /// The address of `shoal ocean`. It is then the clock and the deck, and plays each device that has no driver.
    pub ocean: Option<String>,
    pub modem: Option<Box<dyn Driver<Transmission, News>>>,
    pub position: Option<Box<dyn Driver<Infallible, News>>>,
}

/// What a device tells the coordinator.
#[non_exhaustive]
pub enum News {
    Input(Input),
    Ocean(FromOcean<Input>),
    Fault(Fault),
}

impl From<Fault> for News {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// What the coordinator tells the ocean.
#[derive(Serialize, Deserialize)]
pub enum Deed {
    Transmit(Transmission),
    AskDeck(DeckRequest),
    /// The stage, and the chart as JSON. For the run's record, as is the next.
    Show(Stage, String),
    Tell(Event),
}

/// The ways to the running devices.
pub(super) struct Attached {
    pub(super) modem: Outlet<Transmission>,
    pub(super) deck: Outlet<DeckRequest>,
    pub(super) ocean: Outlet<Answer<Deed>>,
    pub(super) at_sea: bool,
    /// A driver is supervised for as long as there is a way to it.
    _position: Option<Outlet<Infallible>>,
}

impl Devices {
    pub(super) fn attach(self, core: Inlet<News>) -> Attached {
        let at_sea = self.ocean.is_none();
        let link = |address| Box::new(OceanLink { address, name: COORDINATOR.to_owned(), news: News::Ocean });
        let ocean = self.ocean.map_or_else(Outlet::nowhere, |address| supervise(link(address), core.clone()));
        let deeds = ocean.of(Answer::Deed);
        Attached {
            modem: self.modem.map_or_else(|| deeds.of(Deed::Transmit), |driver| supervise(driver, core.clone())),
            _position: self.position.map(|driver| supervise(driver, core)),
            deck: deeds.of(Deed::AskDeck),
            ocean,
            at_sea,
        }
    }
}
