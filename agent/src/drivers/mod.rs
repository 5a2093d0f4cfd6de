//! The drivers of real vehicles. Each is a state machine: bytes and time in, samples and bytes out.

mod json;
mod mavlink;

use shoal_io::port::{Device, Line, Protocol};
use shoal_protocol::mission::Mission;
use shoal_protocol::model::Model;
use shoal_protocol::time::Time;

use crate::io::{Belief, Drive, Handling, Sensors};
pub use json::Readings;
pub use mavlink::DriverMemory;
pub use mavlink::MavlinkWire;

/// The most named numbers that a vehicle may give in one tick.
const MAX_SAMPLES: usize = 1024;

/// The agent's commands and state, as a driver needs them. All `None` before the agent is briefed.
#[derive(Default)]
pub struct Demand<'a> {
    pub(crate) drive: Option<&'a Drive>,
    pub(crate) belief: Option<&'a Belief>,
    pub(crate) mission: Option<&'a Mission>,
    pub(crate) model: Option<&'a Model>,
    pub(crate) handling: Option<Handling>,
}

impl<'a> Demand<'a> {
    /// A demand to lie still, for the vehicle of this name.
    pub fn idle(mission: Option<&'a Mission>, name: &str) -> Self {
        let model = mission.and_then(|mission| Some(mission.model_of(mission.find(name)?)));
        Self { mission, model, ..Self::default() }
    }

    pub fn dives(&self) -> bool {
        self.model.is_some_and(|model| model.max_depth_m > 0.0)
    }
}

/// A line for `shoal doctor`: a topic, and what is right or wrong with it.
pub type Finding = (&'static str, Result<String, String>);

trait Vehicle {
    fn receive(&mut self, now: Time, bytes: &[u8]);
    /// What has been measured since the last call.
    fn sense(&mut self, now: Time) -> Sensors;
    /// To be called five times a second. Returns the bytes to write.
    fn drive(&mut self, now: Time, demand: &Demand) -> Vec<u8>;
    fn fault(&self, now: Time, demand: &Demand) -> Option<String>;
    /// A description of the connected device, once it is known.
    fn describe(&self) -> Option<String>;
    fn memory(&self, now: Time) -> DriverMemory;
    /// The operator's order to take the vehicle back from a pilot.
    fn hand_back(&mut self);

    /// Lines for the log since the last call.
    fn take_news(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// Whether Shoal has armed the vehicle, and has yet to see it disarmed.
    fn is_engaged(&self) -> bool {
        false
    }

    /// Checks of the vehicle's own settings, such as what its failsafes will do.
    fn findings(&self) -> Vec<Finding> {
        Vec::new()
    }
}

/// A vehicle's driver and its line. The driver outlives a break in the line, so a pilot keeps control through one.
pub struct Fitted {
    line: Line,
    protocol: Protocol,
    driver: Box<dyn Vehicle>,
    /// The driver's memory as of the last `drive`. A driver that panics is recreated from it.
    memory: DriverMemory,
}

fn driver_for(protocol: Protocol, memory: &DriverMemory) -> Box<dyn Vehicle> {
    match protocol {
        Protocol::Mavlink => Box::new(mavlink::Mavlink::new(memory.clone())),
        _ => Box::new(json::JsonLines::new(memory)),
    }
}

impl Fitted {
    pub fn new(Device { protocol, port }: Device, memory: DriverMemory) -> Self {
        Self { line: Line::new(port), protocol, driver: driver_for(protocol, &memory), memory }
    }

    fn guarded<T: Default>(&mut self, act: impl FnOnce(&mut dyn Vehicle) -> T) -> T {
        self.line.guard(|| act(self.driver.as_mut())).unwrap_or_else(|| {
            self.driver = driver_for(self.protocol, &self.memory);
            T::default()
        })
    }

    /// The line to the vehicle, which the caller must keep open.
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

    pub fn drive(&mut self, now: Time, demand: &Demand) {
        let bytes = self.guarded(|driver| driver.drive(now, demand));
        self.line.write(&bytes);
        self.memory = self.driver.memory(now);
    }

    pub fn fault(&self, now: Time, demand: &Demand) -> Option<String> {
        let why = self.line.fault().or_else(|| self.driver.fault(now, demand))?;
        Some(format!("the vehicle on {}: {why}", self.line.port()))
    }

    pub fn describe(&self) -> Option<String> {
        self.driver.describe()
    }

    pub fn findings(&self) -> Vec<Finding> {
        self.driver.findings()
    }

    pub(crate) fn memory(&self) -> &DriverMemory {
        &self.memory
    }

    pub(crate) fn hand_back(&mut self) {
        self.driver.hand_back();
    }

    pub(crate) fn take_news(&mut self) -> Vec<String> {
        self.driver.take_news()
    }

    pub(crate) fn is_engaged(&self) -> bool {
        self.driver.is_engaged()
    }
}

#[cfg(fuzzing)]
pub fn fuzz<'a>(reads: impl Iterator<Item = (Time, &'a [u8])>) -> Vec<Sensors> {
    let mut drivers = [Protocol::Mavlink, Protocol::Json].map(|it| driver_for(it, &DriverMemory::default()));
    let mut samples = Vec::new();
    for (now, bytes) in reads {
        for driver in &mut drivers {
            driver.receive(now, bytes);
            samples.push(driver.sense(now));
            driver.drive(now, &Demand::default());
        }
    }
    samples
}
