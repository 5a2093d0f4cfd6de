//! What each kind of modem can carry.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Modem {
    /// EvoLogics S2C, instant messages.
    #[default]
    Evologics,
    /// Succorfish Delphis or Nanomodem v3.
    Nanomodem,
    /// WHOI Micromodem 2.
    Micromodem,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Ranging {
    /// From a frame's time of flight. Clocks are set by GPS on the surface.
    #[default]
    OneWay,
    /// From the round trip between a diver's frame and a beacon's answer.
    TwoWay,
}

impl Modem {
    pub fn name(self) -> &'static str {
        match self {
            Self::Evologics => "evologics",
            Self::Nanomodem => "nanomodem",
            Self::Micromodem => "micromodem",
        }
    }

    pub fn max_bytes(self) -> usize {
        match self {
            Self::Evologics | Self::Nanomodem => 64,
            Self::Micromodem => 32,
        }
    }

    pub fn airtime_s(self, bytes: usize) -> f64 {
        match self {
            Self::Evologics => 0.16 + 0.011 * bytes as f64,
            Self::Nanomodem => 0.305 + 0.0125 * bytes as f64,
            Self::Micromodem => 3.2,
        }
    }

    /// A Micromodem can time a frame only to the edge of its own second.
    pub fn sends_on_the_second(self) -> bool {
        self == Self::Micromodem
    }

    /// About where half the frames are lost in a moderate sea.
    pub fn range_m(self) -> f64 {
        match self {
            Self::Evologics => 3500.0,
            Self::Nanomodem => 2200.0,
            Self::Micromodem => 4000.0,
        }
    }

    pub fn carrier_khz(self) -> f64 {
        match self {
            Self::Evologics => 26.0,
            Self::Nanomodem => 28.0,
            Self::Micromodem => 25.0,
        }
    }
}
