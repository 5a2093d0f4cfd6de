//! All that Shoal reads from files and writes to them: missions, models, charts, casts, logs and stored state.

pub mod adcp;
pub mod ais;
pub mod export;
pub mod inspection;
pub mod log;
pub mod mission;
pub mod models;
pub mod payload;
pub mod places;
pub mod readers;
pub mod seabed;
pub mod source;
pub mod stored;
