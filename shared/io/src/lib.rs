//! What reaches outside a process: the radio and its keys, ports, modems, the disk and the clock.

pub mod clock;
pub mod driver;
pub mod keys;
pub mod link;
pub mod modems;
pub mod port;
pub mod retry;
pub mod store;
