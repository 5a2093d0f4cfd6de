//! A modem's driver on its line.

use std::time::Duration;

use shoal_protocol::acoustic::Transmission;
use shoal_protocol::mission::Mission;
use shoal_protocol::modem::Modem;
use shoal_protocol::time::Time;

use super::{Driver, News};
use crate::port::{Line, Port};

/// The period of calls to [`Fitted::service`] at sea: a small part of the time available to retry a frame.
pub const SERVICE_PERIOD: Duration = Duration::from_millis(10);

/// How a station's modem is installed.
#[derive(Clone, Debug)]
pub struct Fitting {
    pub modem: Modem,
    pub port: Port,
    /// How long after a frame's true arrival the modem timestamps it, including any delay at the sender.
    pub delay_s: f64,
}

pub struct Fitted {
    fitting: Fitting,
    line: Line,
    /// Recreated each time that the line is opened, since the modem may have been replaced or restarted.
    driver: Option<Driver>,
    /// The caller's clock minus the driver's. A modem that sends on whole seconds is driven on the fleet's time.
    ahead_s: f64,
}

/// Why a station's clock will not do for this mission, if it will not. `pps` is whether GPS disciplines it.
pub fn clock_fault(mission: &Mission, pps: bool) -> Option<String> {
    let text = "one-way ranging needs a clock that GPS disciplines, since 1 ms is 1.5 m. If this one is, add --pps. \
                If not, set ranging = \"two-way\"";
    (!pps && mission.needs_pps()).then(|| text.to_owned())
}

impl Fitted {
    pub fn new(fitting: Fitting) -> Self {
        Self { line: Line::new(fitting.port.clone()), fitting, driver: None, ahead_s: 0.0 }
    }

    /// The line to the modem, which the caller must keep open.
    pub fn line(&self) -> Line {
        self.line.clone()
    }

    pub fn driver(&mut self) -> Option<&mut Driver> {
        self.driver.as_mut()
    }

    /// Sets how far the caller's clock is ahead of the fleet's.
    pub fn follow_fleet_time(&mut self, ahead_s: f64) {
        if self.fitting.modem.sends_on_the_second() && std::mem::replace(&mut self.ahead_s, ahead_s) != ahead_s {
            self.set_up_afresh();
        }
    }

    /// To be called when the caller's clock has been stepped.
    pub fn set_up_afresh(&mut self) {
        self.driver = None;
    }

    /// Exchanges bytes with the modem, and returns its events. To be called at least five times a second.
    pub fn service(&mut self, now: Time) -> Vec<News> {
        let Some((fresh, bytes)) = self.line.read(now) else {
            self.driver = None;
            return Vec::new();
        };
        self.driver.take_if(|_| fresh);
        let now = now - self.ahead_s;
        let driver = self.driver.get_or_insert_with(|| Driver::new(self.fitting.modem, self.fitting.port.baud(), now));
        self.line.guard(|| if bytes.is_empty() { driver.poll(now) } else { driver.receive(now, &bytes) });
        self.line.write(&driver.take_output());
        let mut news = driver.take_news();
        for item in &mut news {
            if let News::Heard(reception, _) = item {
                reception.at = reception.at + self.ahead_s - self.fitting.delay_s;
            }
        }
        news
    }

    pub fn send(&mut self, now: Time, transmission: Transmission) {
        if let Some(driver) = &mut self.driver {
            let at = transmission.at - self.ahead_s;
            self.line.guard(|| driver.send(now - self.ahead_s, Transmission { at, ..transmission }));
            self.line.write(&driver.take_output());
        }
    }

    pub fn fault(&self, mission: Option<&Mission>) -> Option<String> {
        let why = self.line.fault().or_else(|| self.driver.as_ref()?.fault(mission));
        let unready =
            self.driver.as_ref().and_then(Driver::ready).is_none().then(|| "it has not answered yet".to_owned());
        why.or(unready).map(|why| format!("the modem on {}: {why}", self.fitting.port))
    }
}
