//! A ship and a vehicle that have met, so that what the fuzzer makes reaches the cores and not only the decoders.

use std::sync::LazyLock;

use shoal_agent::{Agent, Sensors};
use shoal_coordinator::{Coordinator, Input, Output};
use shoal_files::source::Source;
use shoal_protocol::acoustic::FleetKey;
use shoal_protocol::binary::encode;
use shoal_protocol::message::{FromVehicle, Identity};
use shoal_protocol::mission::Mission;
use shoal_protocol::time::Time;
use uuid::Uuid;

pub const KEY: FleetKey = FleetKey([7; 32]);
pub const SORTIE: Uuid = Uuid::from_u128(1);

/// Its vehicles have sonars and it has a channel, so its frames have most of the optional fields.
pub static MISSION: LazyLock<Mission> = LazyLock::new(|| {
    let channel = "[[channel]]\nname = \"t\"\nrange = [0, 100]\nresolution = 0.5";
    let text = format!("{}\n{channel}", include_str!("../../scenarios/wrecks.toml"));
    shoal_files::mission::read(&Source::from_text("wrecks", &text)).unwrap()
});

pub fn identity() -> Identity {
    Identity { name: "x1".to_owned(), uuid: Uuid::from_u128(2) }
}

pub struct Pair {
    ship: Coordinator,
    agent: Agent,
    pub now: Time,
}

impl Pair {
    pub fn briefed() -> Self {
        let ship = Coordinator::new(MISSION.clone(), SORTIE, &KEY);
        let mut pair = Self { ship, agent: Agent::new(identity(), KEY), now: Time(100.0) };
        pair.tell_ship(&Input::Radio { from: identity(), bytes: encode(&FromVehicle::Hello(identity())) });
        assert!(pair.agent.mission().is_some());
        pair
    }

    pub fn tell_agent(&mut self, input: &shoal_agent::Input) {
        self.agent.handle(input, &mut Vec::new());
    }

    pub fn tell_ship(&mut self, input: &Input) {
        let mut out = Vec::new();
        self.ship.handle(self.now, input, &mut out);
        for output in out {
            if let Output::Radio { bytes, .. } = output {
                self.tell_agent(&shoal_agent::Input::Radio(bytes));
            }
        }
    }

    /// Lets both act on what they have been told.
    pub fn act(&mut self) {
        for _ in 0..6 {
            self.now = self.now + 0.2;
            self.tell_ship(&Input::Tick);
            self.tell_agent(&shoal_agent::Input::Sensors(Sensors { time: self.now, ..Sensors::default() }));
        }
    }
}
