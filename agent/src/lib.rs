//! One vehicle: navigation, guidance, control and safety.
//!
//! [`Agent`] is a state machine: inputs go in, outputs come out, and it touches no socket, clock or file.

mod agent;
mod clock;
mod control;
mod fleet;
mod guidance;
mod io;
mod jobs;
mod ladder;
mod links;
pub mod live;
mod memory;
pub mod navigation;
mod news;
mod obstacles;
mod outing;
mod query;
mod reckoning;
mod safety;
mod situation;
pub mod vehicles;

pub use agent::Agent;
pub use io::{Belief, Drive, Dvl, GpsFix, Input, Output, Reading, Sensors, Setpoint, SonarImage, WaterSample};
