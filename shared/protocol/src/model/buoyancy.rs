//! The parts of vehicles that move by changing their buoyancy.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::flaw::{Flaw, within};

/// A glider, in the plane: it flies straight at its top speed between turns, and saws up and down as it goes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Glide {
    pub sink_mps: f64,
    pub top_m: f64,
    pub bottom_m: f64,
}

/// An oil pump that runs one way, the other, or not at all. Its level is in per cent; a higher one is more buoyant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pump {
    /// The change of buoyancy from 0 to 100%.
    pub force_n: f64,
    pub neutral_pct: f64,
    pub least_pct: f64,
    pub most_pct: f64,
    /// It stands still for this long when it changes direction.
    pub reverse_s: f64,
    /// Seconds for each per cent: inward at any depth, and outward at the surface.
    pub s_per_pct: f64,
    /// Outward at `deep_m`, the seconds to go from level 0 to level B are c₁B + c₂B² + c₃B³.
    pub deep_s: [f64; 3],
    pub deep_m: f64,
    pub power_w: f64,
    pub power_w_per_m: f64,
    /// Two pairs of wings, for gliding forward and sideways: N per (m/s)² per radian.
    pub wing_lift: f64,
    pub wing_throw_deg: f64,
    /// How far above the centre of mass their force acts.
    pub wing_height_m: f64,
}

impl Glide {
    pub(super) fn check(&self, max_depth_m: f64) -> Result<(), Flaw> {
        within("glide.sink_mps", self.sink_mps, 0.01, 1.0)?;
        within("glide.bottom_m", self.bottom_m, 20.0, max_depth_m)?;
        within("glide.top_m", self.top_m, 10.0, self.bottom_m - 10.0)
    }
}

impl Pump {
    pub fn newtons_per_pct(&self) -> f64 {
        self.force_n / 100.0
    }

    /// The time to pump out from one level to a higher one, linear in depth (Choyekh 2016, equations 19 and 20).
    pub fn seconds_out(&self, from_pct: f64, to_pct: f64, depth_m: f64) -> f64 {
        let deep = |level: f64| level * (self.deep_s[0] + level * (self.deep_s[1] + level * self.deep_s[2]));
        let (shallow_s, share) = (self.s_per_pct * (to_pct - from_pct), (depth_m - 1.0).max(0.0) / (self.deep_m - 1.0));
        (shallow_s + share * (deep(to_pct) - deep(from_pct) - shallow_s)).max(shallow_s / 2.0)
    }

    /// Per cent for each second.
    pub fn rate(&self, outward: bool, level_pct: f64, depth_m: f64) -> f64 {
        if outward { 0.01 / self.seconds_out(level_pct, level_pct + 0.01, depth_m) } else { 1.0 / self.s_per_pct }
    }

    pub fn power_at(&self, depth_m: f64) -> f64 {
        self.power_w + self.power_w_per_m * depth_m
    }

    pub(super) fn check(&self) -> Result<(), Flaw> {
        let limits = [
            ("force_n", self.force_n, 1.0, 1e4),
            ("least_pct", self.least_pct, 0.0, 90.0),
            ("most_pct", self.most_pct, self.least_pct + 10.0, 100.0),
            ("neutral_pct", self.neutral_pct, self.least_pct + 5.0, self.most_pct - 5.0),
            ("reverse_s", self.reverse_s, 0.0, 30.0),
            ("s_per_pct", self.s_per_pct, 0.1, 100.0),
            ("deep_s", self.deep_s.iter().map(|term| term.abs()).sum(), 0.0, 1e4),
            ("deep_m", self.deep_m, 10.0, 11_000.0),
            ("power_w", self.power_w, 0.0, 1e4),
            ("power_w_per_m", self.power_w_per_m, 0.0, 10.0),
            ("wing_lift", self.wing_lift, 0.0, 1e4),
            ("wing_throw_deg", self.wing_throw_deg, 0.0, 45.0),
            ("wing_height_m", self.wing_height_m, -10.0, 10.0),
        ];
        limits.into_iter().try_for_each(|(key, value, least, most)| within(&format!("pump.{key}"), value, least, most))
    }
}

#[cfg(test)]
mod tests {

    #[test]
    fn the_pump_takes_the_times_that_choyekh_measured() {
        let pump = crate::testing::model("profiler").pump.unwrap();
        assert!((pump.seconds_out(20.0, 85.0, 700.0) - 1274.0).abs() < 20.0);
        assert!((74.0 / pump.rate(false, 50.0, 0.0) - 1121.0).abs() < 3.0);
    }
}
