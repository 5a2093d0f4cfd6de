//! What the ship and the vehicles agree on.

pub mod acoustic;
pub mod binary;
pub mod clock;
pub mod driver;
pub mod files;
pub mod forecast;
pub mod geodesy;
pub mod keys;
pub mod link;
pub mod log;
pub mod message;
pub mod mission;
pub mod model;
pub mod modems;
pub mod outline;
pub mod plan;
pub mod plane;
pub mod port;
pub mod problem;
pub mod retry;
pub mod seawater;
pub mod sound;
pub mod store;
pub mod stored;
pub mod time;
