//! Brings a vehicle's logs and payload files to the ship, in the background, whenever it has the radio.
//!
//! It has a connection of its own, and waits for each answer before it asks again, so it never fills a slow link's queue.
//! Neither end keeps a record of how far a file has got. The ship gives a digest of each block that it holds, and the vehicle
//! sends those that differ. So an upload resumes after any cut, and follows a log that is still growing.

mod exchange;
mod prune;
mod ship;
mod vehicle;

pub(super) use exchange::GREETING;
#[cfg(fuzzing)]
pub use ship::fuzz;
pub(super) use ship::receive;
pub use vehicle::{Shelves, Uploader};

#[cfg(test)]
mod tests;
