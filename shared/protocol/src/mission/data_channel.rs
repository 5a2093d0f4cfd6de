//! A `[[channel]]`: a named number that users' instruments measure, and how it is packed to go by sound.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::expression::Variables;
use crate::flaw::{Flaw, within};
use crate::time::Time;

pub(super) const MAX_CHANNELS: usize = 64;
/// The longest name of any sampled number, whether or not the mission declares it.
pub const MAX_CHANNEL_NAME_CHARS: usize = 64;
/// So that a value takes 32 bits at most.
const MAX_STEPS: f64 = 4e9;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DataChannel {
    /// As payloads, conditions and exports call it, such as turbidity_ntu.
    pub name: String,
    /// The least and the greatest value that a frame can carry. One beyond them is flagged as such.
    pub range: [f64; 2],
    /// The step to which a value is rounded on its way to the ship. The log aboard keeps it whole.
    pub resolution: f64,
    /// How often a value is sent to the ship. Defaults to 30; with 0, none is.
    #[serde(default = "default_every_s")]
    pub every_s: f64,
    /// The instrument's delay: a reading is of the water that it met so long before.
    #[serde(default)]
    pub lag_s: f64,
}

fn default_every_s() -> f64 {
    30.0
}

/// A value as a frame carries it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    Below,
    /// So many of the channel's resolution above its least value.
    Steps(u32),
    Above,
}

impl DataChannel {
    pub fn is_sent(&self) -> bool {
        self.every_s > 0.0
    }

    /// Whether a reading goes to the ship: the first in each `every_s` of the fleet's clock does, so channels go together.
    pub fn is_due(&self, last_read: Option<Time>, read: Time) -> bool {
        let period = |time: Time| (time.0 / self.every_s).floor();
        self.is_sent() && last_read.is_none_or(|last| period(last) != period(read))
    }

    /// The steps from the least value to the greatest.
    pub(crate) fn steps(&self) -> u32 {
        ((self.range[1] - self.range[0]) / self.resolution).round() as u32
    }

    pub fn level(&self, value: f64) -> Level {
        match value {
            _ if value < self.range[0] => Level::Below,
            _ if value > self.range[1] => Level::Above,
            _ => Level::Steps(((value - self.range[0]) / self.resolution).round() as u32),
        }
    }

    /// For a level out of range, one step beyond that end: all that is known is that the value lies past it.
    pub fn value(&self, level: Level) -> f64 {
        let value = match level {
            Level::Below => self.range[0] - self.resolution,
            Level::Steps(steps) => self.range[0] + f64::from(steps) * self.resolution,
            Level::Above => self.range[1] + self.resolution,
        };
        // Rounded well within the resolution, so that three steps of 0.1 read 0.3.
        let scale = 10f64.powi(4 - self.resolution.log10().floor() as i32);
        (value * scale).round() / scale
    }

    /// A reading older than this no longer counts in a condition. `period_s` is the time between a vehicle's frames.
    pub fn life_s(&self, period_s: f64) -> f64 {
        self.lag_s + 4.0 * self.every_s.max(period_s).max(15.0)
    }

    pub(super) fn check_all(channels: &[Self]) -> Result<(), Flaw> {
        if channels.len() > MAX_CHANNELS {
            let why = format!("a mission has {MAX_CHANNELS} channels at most. Others are logged aboard without one.");
            return Err(Flaw::new(format!("channel.{MAX_CHANNELS}"), why));
        }
        channels.iter().enumerate().try_for_each(|(index, channel)| channel.check(index, &channels[..index]))
    }

    fn check(&self, index: usize, earlier: &[Self]) -> Result<(), Flaw> {
        let (key, name, [least, most]) = (|key: &str| format!("channel.{index}.{key}"), &self.name, self.range);
        let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && name.len() <= MAX_CHANNEL_NAME_CHARS;
        let why = match () {
            () if !is_word => {
                Some("it goes into conditions. Use up to 64 letters, digits and _, starting with a letter")
            }
            () if Variables::is_reserved(name) => Some("conditions use that word already. Choose another name"),
            () if earlier.iter().any(|other| other.name == *name) => Some("another has that name. Rename one"),
            () => None,
        };
        if let Some(why) = why {
            return Err(Flaw::new(key("name"), format!("a channel cannot be called {name:?}: {why}.")));
        }
        self.range.iter().try_for_each(|&end| within(&key("range"), end, -1e15, 1e15))?;
        if least >= most {
            return Err(Flaw::new(
                key("range"),
                format!("[{least}, {most}] holds nothing. Put the least value first."),
            ));
        }
        within(&key("resolution"), self.resolution, ((most - least) / MAX_STEPS).max(1e-30), most - least)?;
        within(&key("every_s"), self.every_s, if self.every_s == 0.0 { 0.0 } else { 1.0 }, 86_400.0)?;
        within(&key("lag_s"), self.lag_s, 0.0, 600.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_rounded_to_its_resolution_and_flagged_beyond_its_range() {
        let channel = DataChannel { name: "t".into(), range: [-1.0, 2.0], resolution: 0.1, every_s: 1.0, lag_s: 0.0 };
        let levels = [-1.01, -1.0, 0.26, 2.0, 2.01, 1e300].map(|value| channel.level(value));
        assert_eq!(
            levels,
            [Level::Below, Level::Steps(0), Level::Steps(13), Level::Steps(30), Level::Above, Level::Above]
        );
        assert_eq!(channel.value(Level::Steps(13)), 0.3);
    }
}
