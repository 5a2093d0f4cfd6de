//! The parts of a step's work that are not done, for drawing and for naming.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use shoal_protocol::plane::Vec2;

/// A step that has nothing more within reach is done only with this share of it.
pub(crate) const WHOLE_SHARE: f64 = 0.99;
/// So many are named. The chart shows the rest.
const MAX_NAMED: usize = 4;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Patch {
    /// A place in its middle.
    #[schemars(with = "[f64; 2]")]
    pub(crate) at: Vec2,
    /// For a piece of a route, its length times the swath.
    pub(crate) area_m2: f64,
    #[schemars(with = "Vec<[f64; 2]>")]
    pub(crate) outline: Vec<Vec2>,
}

/// Such as "1200 m² at 340 m north, -20 m east, and 300 m² in 2 smaller patches". The largest must come first.
pub(crate) fn describe_gaps(patches: &[Patch]) -> String {
    let (named, rest) = patches.split_at(patches.len().min(MAX_NAMED));
    let name =
        |patch: &Patch| format!("{:.0} m² at {:.0} m north, {:.0} m east", patch.area_m2, patch.at.x, patch.at.y);
    let rest_m2: f64 = rest.iter().map(|patch| patch.area_m2).sum();
    let rest = (!rest.is_empty()).then(|| format!("and {rest_m2:.0} m² in {} smaller patches", rest.len()));
    named.iter().map(name).chain(rest).collect::<Vec<_>>().join("; ")
}
