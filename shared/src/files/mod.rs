//! Reads the files that users bring: routes, areas, fences and sound-speed casts.

mod number;
mod table;
mod text;

pub use table::{Column, Row, Table};
pub use text::{decode, read_text};
