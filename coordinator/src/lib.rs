//! The ship: planning, roles, the deck, the journal and the console.
//!
//! [`Coordinator`] is a state machine: time and an input go in, outputs come out, and it touches no socket, clock or file.

pub mod actor;
mod commands;
pub mod console;
mod coordinator;
mod deck;
mod director;
mod io;
mod links;
mod logbook;
mod operator;
mod planning;
mod position;
mod roster;
mod tasks;
mod view;

pub use commands::{Delivery, Ticket};
pub use coordinator::Coordinator;
pub use io::{DeckRequest, DeckWord, Input, Output, ShipFix, Usbl};
pub use operator::Operator;
pub use planning::{Estimate, estimate};
#[cfg(fuzzing)]
pub use position::fuzz as fuzz_position;
pub use view::{Chart, View};
