//! The operator's console.

mod assets;

pub use assets::{MAP_MODULES, THEME};
