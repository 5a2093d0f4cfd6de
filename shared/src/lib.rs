//! What the ship and the vehicles agree on.

pub mod files;
pub mod geodesy;
pub mod plane;
pub mod problem;
pub mod sound;
pub mod time;
