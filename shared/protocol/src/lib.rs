//! What the ship and the vehicles agree on. Nothing here touches a file, a socket or a clock.

pub mod acoustic;
pub mod binary;
pub mod expression;
pub mod flaw;
pub mod forecast;
pub mod geodesy;
pub mod message;
pub mod mission;
pub mod model;
pub mod modem;
pub mod outline;
pub mod patience;
pub mod payload;
pub mod plan;
pub mod plan_clock;
pub mod plane;
pub mod problem;
pub mod seabed;
pub mod seawater;
pub mod sound;
pub mod time;
pub mod vessel;
pub mod waters;

#[cfg(test)]
mod testing;
