//! The links that run over IP: QUIC between each vehicle and the ship, and TCP from each to `shoal ocean`.
//!
//! A vehicle opens one QUIC stream and keeps it. Its first frame is the fingerprint of its acoustic key, and each later
//! one a message. The ship's frames are messages too, except that an empty frame acknowledges that one more of the
//! vehicle's frames has been handled.

mod antenna;
mod caller;
pub mod frames;
mod listener;
pub mod ocean;
mod tls;
pub mod upload;

pub use antenna::Air;
pub use caller::{Call, Caller, Reply};
pub use listener::{Arrival, Listener, Peer};
