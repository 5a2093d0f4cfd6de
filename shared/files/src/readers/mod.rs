//! Reads the files that users bring: routes, areas, fences and sound-speed casts.

pub(crate) mod crs;
pub(crate) mod number;
pub(crate) mod table;
pub(crate) mod text;

mod archive;
mod casts;
mod charts;
mod contents;
mod file;
mod format;
mod json;
mod position;
mod xml;
mod yaml;

#[cfg(test)]
mod damage;

pub(crate) use casts::columns::is_surely_a_cast;
pub use contents::{Contents, Fence, Place, Waypoint};
pub use file::read;
pub(crate) use file::{in_file, read_contents};
pub use position::parse_position;
pub(crate) use position::{parse_latitude, parse_longitude};
pub use table::{Column, Row, Table};
pub use text::{decode, read_text};

use shoal_protocol::problem::Problem;

/// The deepest nesting allowed in JSON, XML and YAML, whose parsers recurse. Real files nest about ten deep.
const NESTING_MAX: usize = 100;

/// A problem in the file being read. [`read`] fills in the file's name.
pub(crate) fn fault(line: impl Into<Option<usize>>, message: impl Into<String>) -> Problem {
    Problem::new("", line.into(), message)
}

fn nested_too_deep(line: usize) -> Problem {
    fault(line, format!("this is nested deeper than the limit of {NESTING_MAX} levels. Export it again, flatter."))
}
