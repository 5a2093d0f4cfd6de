//! Sea states: the named sets of `[sim]` keys, and the keys that describe waves, hulls and the radio.

use schemars::JsonSchema;
use serde::Deserialize;
use shoal_protocol::flaw::{Flaw, within};
use toml::{Table, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SeaState {
    #[default]
    Calm,
    Moderate,
    Rough,
}

impl SeaState {
    /// The keys that it stands for, with those that the scenario gives laid over them.
    pub(super) fn under(self, given: Table) -> Table {
        let text = match self {
            Self::Calm => "",
            Self::Moderate => include_str!("../../seas/moderate.toml"),
            Self::Rough => include_str!("../../seas/rough.toml"),
        };
        overlay(text.parse().unwrap_or_default(), given)
    }
}

fn overlay(mut base: Table, over: Table) -> Table {
    for (key, value) in over {
        let merged = match (base.remove(&key), value) {
            (Some(Value::Table(base)), Value::Table(over)) => Value::Table(overlay(base, over)),
            (_, value) => value,
        };
        base.insert(key, merged);
    }
    base
}

/// They run with the wind.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Waves {
    /// The significant height.
    pub(crate) height_m: f64,
    /// The peak period.
    pub(crate) period_s: f64,
}

impl Default for Waves {
    fn default() -> Self {
        Self { height_m: 0.0, period_s: 5.0 }
    }
}

/// How each hull differs from its model file.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Hulls {
    /// Drag, added mass and the thrusters' lag are off by up to this share.
    pub(crate) drag_error: f64,
    /// Mass, thrust and the battery's capacity are off by up to this share.
    pub(crate) mass_error: f64,
    /// From a sensor's reading to the thrust that answers it.
    pub(crate) delay_s: f64,
    /// A thruster gives nothing for a command under this share of full.
    pub(crate) dead_band: f64,
}

/// Between each vehicle and the ship.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Radio {
    pub(crate) range_m: f64,
    /// The share of the time that it is down, in bursts of a few seconds.
    pub(crate) loss: f64,
}

impl Default for Radio {
    fn default() -> Self {
        // Between small masts, the horizon.
        Self { range_m: 8000.0, loss: 0.0 }
    }
}

/// One value, or the least and the most of a range that values are drawn from.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write a number, or the least and the most, such as [0.1, 0.4]")]
pub(crate) enum Spread {
    One(f64),
    Between([f64; 2]),
}

impl Spread {
    pub(crate) fn ends(self) -> [f64; 2] {
        match self {
            Self::One(value) => [value; 2],
            Self::Between(ends) => ends,
        }
    }

    pub(super) fn check(self, key: &str, min: f64, max: f64) -> Result<(), Flaw> {
        let [least, most] = self.ends();
        within(key, most, min, max)?;
        within(key, least, min, most)
    }
}

/// Which instruments the vehicles have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outfit {
    /// Each has a speed log, a wet sensor, and thrusters that report their thrust.
    #[default]
    Full,
    /// None has the last two, and a speed log only if its model says so.
    Real,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_that_the_scenario_gives_wins_and_its_neighbours_stay() {
        let keys = SeaState::Rough.under("radio = { loss = 0.0 }".parse().unwrap());
        assert_eq!((keys["radio"]["loss"].as_float(), keys["radio"]["range_m"].as_integer()), (Some(0.0), Some(200)));
    }
}
