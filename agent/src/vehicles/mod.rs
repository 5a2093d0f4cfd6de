//! The drivers of real vehicles. Each is a state machine: bytes and time in, samples and bytes out.

mod json;
mod mavlink;

use shoal_shared::mission::Mission;
use shoal_shared::model::Model;
use shoal_shared::port::{Device, Line, Protocol};
use shoal_shared::time::Time;

use crate::io::{Belief, Drive, Sensors};
pub use json::Readings;
pub use mavlink::{MavlinkWire, THRUST_CURVE};

/// What the agent wants and knows. Before its briefing, nothing.
#[derive(Default)]
pub struct Wish<'a> {
    pub(crate) drive: Option<&'a Drive>,
    pub(crate) belief: Option<&'a Belief>,
    pub(crate) mission: Option<&'a Mission>,
    pub(crate) model: Option<&'a Model>,
}

impl<'a> Wish<'a> {
    /// To lie still, as the vehicle of this name.
    pub fn idle(mission: Option<&'a Mission>, name: &str) -> Self {
        let model = mission.and_then(|mission| Some(mission.model_of(mission.find(name)?)));
        Self { mission, model, ..Self::default() }
    }

    pub fn dives(&self) -> bool {
        self.model.is_some_and(|model| model.max_depth_m > 0.0)
    }
}

trait Vehicle {
    fn receive(&mut self, now: Time, bytes: &[u8]);
    /// What has been measured since the last call.
    fn sense(&mut self, now: Time) -> Sensors;
    /// Due five times a second. Returns what to write.
    fn drive(&mut self, now: Time, wish: &Wish) -> Vec<u8>;
    fn fault(&self, now: Time, wish: &Wish) -> Option<String>;
    /// What is at the other end, once that is known.
    fn describe(&self) -> Option<String>;
}

/// A vehicle's driver on its line. The driver outlives a break in the line, so a pilot keeps the vehicle through one.
pub struct Fitted {
    line: Line,
    protocol: Protocol,
    driver: Box<dyn Vehicle>,
}

fn driver_for(protocol: Protocol) -> Box<dyn Vehicle> {
    match protocol {
        Protocol::Mavlink => Box::new(mavlink::Mavlink::default()),
        _ => Box::new(json::JsonLines::default()),
    }
}

impl Fitted {
    pub fn new(Device { protocol, port }: Device) -> Self {
        Self { line: Line::new(port), protocol, driver: driver_for(protocol) }
    }

    fn guarded<T: Default>(&mut self, act: impl FnOnce(&mut dyn Vehicle) -> T) -> T {
        self.line.guard(|| act(self.driver.as_mut())).unwrap_or_else(|| {
            self.driver = driver_for(self.protocol);
            T::default()
        })
    }

    /// To be kept open by the caller.
    pub fn line(&self) -> Line {
        self.line.clone()
    }

    pub fn sense(&mut self, now: Time) -> Sensors {
        let (_, bytes) = self.line.read(now).unwrap_or_default();
        self.guarded(|driver| {
            driver.receive(now, &bytes);
            driver.sense(now)
        })
    }

    pub fn drive(&mut self, now: Time, wish: &Wish) {
        let bytes = self.guarded(|driver| driver.drive(now, wish));
        self.line.write(&bytes);
    }

    pub fn fault(&self, now: Time, wish: &Wish) -> Option<String> {
        let why = self.line.fault().or_else(|| self.driver.fault(now, wish))?;
        Some(format!("the vehicle on {}: {why}", self.line.port()))
    }

    pub fn describe(&self) -> Option<String> {
        self.driver.describe()
    }
}

#[cfg(fuzzing)]
pub fn fuzz<'a>(reads: impl Iterator<Item = (Time, &'a [u8])>) -> Vec<Sensors> {
    let mut drivers: [Box<dyn Vehicle>; 2] = [Box::<mavlink::Mavlink>::default(), Box::<json::JsonLines>::default()];
    let mut samples = Vec::new();
    for (now, bytes) in reads {
        for driver in &mut drivers {
            driver.receive(now, bytes);
            samples.push(driver.sense(now));
            driver.drive(now, &Wish::default());
        }
    }
    samples
}
