//! The ship: planning, roles, the deck, the journal and the console.
//!
//! [`Coordinator`] is a state machine: time and an input go in, outputs come out, and it touches no socket, clock or file.

pub mod actor;
mod archive;
mod bounds;
mod commands;
pub mod console;
mod coordinator;
mod deck;
mod director;
mod estimate;
mod io;
mod links;
mod logbook;
mod operator;
mod payload;
mod planners;
mod planning;
mod position;
mod roster;
mod state;
mod tickets;
mod vessels;
mod view;

pub use coordinator::Coordinator;
pub use director::StepState;
pub use estimate::{Estimate, StepEstimate, estimate};
pub use io::{DeckRequest, DeckWord, Input, Output, ShipFix, Usbl, VesselReport};
pub use operator::Operator;
pub use payload::{Arrival, Sample};
pub use planners::Patch;
#[cfg(fuzzing)]
pub use position::fuzz as fuzz_position;
pub use tickets::{Delivery, Ticket};
pub use view::{Chart, View};
