//! One vehicle: navigation, guidance, control and safety.
//!
//! [`Agent`] is a state machine: inputs go in, outputs come out, and it touches no socket, clock or file.

pub mod actor;
mod agent;
mod arbiter;
mod behaviours;
mod bottom;
mod bounds;
mod clock;
mod control;
pub mod drivers;
mod failsafes;
mod fleet;
mod guidance;
mod io;
mod links;
mod memory;
pub mod navigation;
mod navigator;
mod news;
mod obstacles;
mod payload;
mod query;
mod situation;
mod sortie;

pub use agent::Agent;
pub use io::{Belief, Drive, Dvl, GpsFix, Input, Output, Reading, Sensors, Setpoint, SonarImage, WaterSample};
