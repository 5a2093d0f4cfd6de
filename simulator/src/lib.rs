//! The simulated sea: dynamics, sensors, the acoustic channel, faults and scoring.
//!
//! Only this crate knows the truth. The agent and the coordinator cannot depend on it, so they cannot peek.

pub mod campaign;
mod capacity;
mod capsule;
mod emulation;
pub mod ocean;
mod packet;
mod record;
mod report;
mod run;
mod scenario;
mod sea;
mod summary;

pub use capacity::Capacity;
pub use record::RunFolder;
pub use report::{Debrief, debrief};
pub use run::{run, run_recorded};
pub use scenario::Scenario;
pub use summary::Summary;
