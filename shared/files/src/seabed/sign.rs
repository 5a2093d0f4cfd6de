//! Decides whether a file's values are depths or elevations.

use std::str::FromStr;

use schemars::JsonSchema;
use serde::Deserialize;

/// Unnamed values are elevations if this share of them is negative. A model of land and water has that much water,
/// while a survey of depths has little land.
const NEGATIVE_SHARE: f64 = 0.2;
/// No tide is higher. A greater water level is a lake's height above the sea, so its bed is given as elevations.
const MAX_TIDE_M: f64 = 17.0;

/// The direction in which a file's values grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Positive {
    Down,
    Up,
}

impl FromStr for Positive {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "down" => Ok(Self::Down),
            "up" => Ok(Self::Up),
            _ => Err("write down for depths, or up for elevations"),
        }
    }
}

/// The likelier direction, and a warning that gives the reason. `named` is what the column's name suggests.
pub(super) fn infer(values: &[f32], named: Option<Positive>, water_level_m: f64) -> (Positive, String) {
    let count = |test: fn(f32) -> bool| values.iter().filter(|&&value| test(value)).count() as f64;
    // Zeros are often land or padding, and say nothing either way.
    let negative = count(|value| value < 0.0) / count(|value| value.abs() > 0.0).max(1.0);
    let (positive, reason) = match named {
        // Echo sounders often write depths with a minus sign.
        Some(Positive::Down) if negative > 0.5 => (Positive::Up, "most are negative, despite the column's name".into()),
        Some(named) => (named, "the column's name suggests it".into()),
        None if water_level_m.abs() > MAX_TIDE_M => (Positive::Up, "water_level_m is more than a tide".into()),
        None => (
            if negative >= NEGATIVE_SHARE { Positive::Up } else { Positive::Down },
            format!("{:.0}% are negative", 100.0 * negative),
        ),
    };
    let read_as = if positive == Positive::Up { "elevations (positive up)" } else { "depths (positive down)" };
    (
        positive,
        format!("The values were assumed to be {read_as}: {reason}. Give positive = \"down\" or \"up\" to be sure."),
    )
}
