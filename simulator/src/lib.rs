//! The simulated sea: dynamics, sensors, the acoustic channel, faults and scoring.
//!
//! Only this crate knows the truth. The agent and the coordinator cannot depend on it, so they cannot peek.

pub mod campaign;
mod capacity;
mod capsule;
mod emulation;
pub mod fit;
pub mod ocean;
mod packet;
mod report;
mod run;
mod scenario;
mod scoring;
mod summary;
mod world;

pub use capacity::Capacity;
pub use report::{Debrief, debrief};
pub use run::{run, run_recorded};
pub use scenario::Scenario;
pub use scoring::RunFolder;
pub use summary::{StepSummary, Summary};
