//! The seam between the coordinator and the ship's modem, position and deck: each driven, or else played by the ocean.

use std::convert::Infallible;

use serde::{Deserialize, Serialize};
use shoal_io::driver::{Inlet, Outlet, supervise};
use shoal_io::keys::COORDINATOR;
use shoal_io::link::ocean::{Answer, OceanLink};
use shoal_io::modems::{self, Fitting, Sight};
use shoal_io::port::{Device, FaultWatch, Line, Protocol};
use shoal_protocol::acoustic::{Reception, Schedule, Transmission};
use shoal_protocol::message::{Event, Stage};
use shoal_protocol::mission::Mission;
use shoal_protocol::modem::Ranging;
use shoal_protocol::plane::along;
use shoal_protocol::time::Time;

use crate::io::{DeckRequest, Input, Usbl};
use crate::position::ShipPosition;

/// No USBL fix is trusted further than this, whatever the head claims.
const MIN_USBL_SD_M: f64 = 0.1;

/// At sea the deck is people, who read the console and answer with the `launched` and `recovered` commands.
pub struct Devices {
    /// The address of `shoal ocean`. It is then the clock and the deck, and plays each device that has no driver.
    pub ocean: Option<String>,
    pub modem: Option<Fitting>,
    /// GPS disciplines the system's clock.
    pub pps: bool,
    pub position: Option<Device>,
    /// Where vehicles are launched and caught: forward and to starboard of the position's antenna.
    pub station_m: [f64; 2],
}

pub(super) type News = shoal_io::link::ocean::News<Input>;

/// What the coordinator tells the ocean.
#[derive(Serialize, Deserialize)]
pub enum Effect {
    Transmit(Transmission),
    AskDeck(DeckRequest),
    /// The stage, and the chart as JSON. For the run's record, as are the rest.
    Show(Stage, String),
    Tell(Event),
    Receive(Vec<crate::Arrival>),
}

/// The running devices.
pub(super) struct Attached {
    modem: Option<modems::Fitted>,
    position: Option<(Line, Protocol, ShipPosition)>,
    pps: bool,
    coordinator_actor: FaultWatch,
    pub(super) deck: Outlet<DeckRequest>,
    pub(super) ocean: Outlet<Answer<Effect>>,
    pub(super) at_sea: bool,
    /// A line is kept open for as long as there is a way to it.
    _lines: Vec<Outlet<Infallible>>,
}

impl Devices {
    pub(super) fn attach(self, mission: &Mission, core: Inlet<News>) -> Attached {
        let at_sea = self.ocean.is_none();
        let link = |address| Box::new(OceanLink { address, name: COORDINATOR.to_owned() });
        let ocean = self.ocean.map_or_else(Outlet::nowhere, |address| supervise(link(address), core.clone()));
        let reader = || ShipPosition::new(mission.site.origin, self.station_m);
        let position = self.position.map(|device| (Line::new(device.port), device.protocol, reader()));
        let modem = self.modem.map(modems::Fitted::new);
        let lines = modem.iter().map(modems::Fitted::line).chain(position.iter().map(|(line, ..)| line.clone()));
        Attached {
            _lines: lines.map(|line| supervise(Box::new(line), core.clone())).collect(),
            deck: ocean.of(Answer::Effect).of(Effect::AskDeck),
            coordinator_actor: FaultWatch::default(),
            pps: self.pps,
            modem,
            position,
            ocean,
            at_sea,
        }
    }
}

/// A direction alone becomes a position by the frame's time of flight, which only one-way clocks give.
fn locate(mission: &Mission, reception: &Reception, sight: Sight) -> Option<Usbl> {
    let (offset_m, sd_m) = match sight {
        Sight::Position { offset_m, sd_m } => (offset_m, sd_m),
        Sight::Direction { .. } if mission.acoustic.ranging == Ranging::TwoWay => return None,
        Sight::Direction { bearing, elevation, sd } => {
            let schedule = Schedule::new(mission);
            let flight_s = reception.at - schedule.start(schedule.slot_at(reception.at));
            let slant_m = flight_s * mission.acoustic.sound.speed_at(0.0);
            (along(bearing) * slant_m * elevation.cos(), slant_m * sd)
        }
    };
    (offset_m.norm() < mission.acoustic.range_m()).then(|| Usbl { offset_m, sd_m: sd_m.max(MIN_USBL_SD_M) })
}

impl Attached {
    /// What the devices have said, and any alarm about them.
    pub(super) fn listen(&mut self, now: Time, mission: &Mission) -> Vec<Input> {
        let mut inputs = Vec::new();
        if let Some((line, protocol, position)) = &mut self.position
            && let Some((fresh, bytes)) = line.read(now)
        {
            line.write(if fresh && *protocol == Protocol::Gpsd { ShipPosition::WATCH } else { &[] });
            inputs.extend(line.guard(|| position.receive(now, &bytes)).flatten().map(Input::Ship));
            inputs.extend(position.vessels.drain(..).map(Input::Vessel));
        }
        if let Some(driver) = self.modem.as_mut().and_then(modems::Fitted::driver) {
            driver.expect_sights(mission.acoustic.usbl);
        }
        for news in self.modem.iter_mut().flat_map(|modem| modem.service(now)) {
            if let modems::News::Heard(reception, sight) = news {
                inputs
                    .push(Input::Heard { usbl: sight.and_then(|sight| locate(mission, &reception, sight)), reception });
            }
        }
        let fault = self.fault(now, mission);
        inputs.extend(
            self.coordinator_actor.review(now, fault.as_deref()).map(|word| Input::Alarm(format!("the ship: {word}"))),
        );
        inputs
    }

    fn fault(&self, now: Time, mission: &Mission) -> Option<String> {
        let position = self.position.as_ref().and_then(|(line, _, position)| {
            Some(format!("its position on {}: {}", line.port(), line.fault().or_else(|| position.fault(now))?))
        });
        let modem = match &self.modem {
            Some(modem) => {
                modem.fault(Some(mission)).or_else(|| modems::clock_fault(mission, self.pps || !self.at_sea))
            }
            None if self.at_sea && mission.has_divers() => {
                Some("no order reaches a diver without a --modem".to_owned())
            }
            None => None,
        };
        position.into_iter().chain(modem).reduce(|first, second| format!("{first}; {second}"))
    }

    pub(super) fn note_clock_step(&mut self) {
        self.modem.iter_mut().for_each(modems::Fitted::set_up_afresh);
    }

    pub(super) fn transmit(&mut self, now: Time, transmission: Transmission) {
        match &mut self.modem {
            Some(modem) => modem.send(now, transmission),
            None => self.ocean.send(Answer::Effect(Effect::Transmit(transmission))),
        }
    }
}

#[cfg(test)]
mod tests {
    use shoal_files::source::Source;

    use super::*;

    #[test]
    fn a_direction_is_placed_by_the_frames_time_of_flight() {
        let mission =
            shoal_files::mission::read(&Source::from_text("test", include_str!("../../../scenarios/arrowhead.toml")))
                .unwrap();
        // 0.1 s after the first turn began is 150 m, and 60° below the horizontal halves that.
        let sight = Sight::Direction { bearing: 90f64.to_radians(), elevation: -60f64.to_radians(), sd: 0.02 };
        let fix = locate(&mission, &Reception { at: Time(0.1), bytes: Vec::new() }, sight).unwrap();
        assert!(fix.offset_m.x.hypot(fix.offset_m.y - 75.0) < 1e-6 && (fix.sd_m - 3.0).abs() < 1e-6);
    }
}
