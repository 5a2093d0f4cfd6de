//! The seabed under the vehicle and ahead of it: the chart gives its shape, and the altimeter its depth.

use shoal_protocol::forecast::CLIMB_MPS;
use shoal_protocol::mission::Site;
use shoal_protocol::model::Model;

use crate::navigator::NavState;

/// The seabed is looked at so many times ahead, this far apart.
const LOOKS: usize = 7;
const LOOK_STEP_S: f64 = 3.0;
/// The trend of the altimeter's difference from the chart is taken over this long.
const TREND_S: f64 = 4.0;
/// A greater change in that difference is a ledge or a false echo, and no trend.
const LEDGE_M: f64 = 3.0;
/// A hull that changes depth by its fins follows a slope about this far behind.
const FINNED_LAG_S: f64 = 10.0;

#[derive(Clone, Copy, Default)]
pub(crate) struct Bottom {
    /// Here, by the altimeter or else the chart.
    depth_m: Option<f64>,
    /// How much deeper it is at each look ahead. The first is where the vehicle will be once it has answered.
    ahead_m: [f64; LOOKS],
    /// The altimeter's difference from the chart, smoothed. Off the chart, that is the depth itself.
    smoothed_m: Option<(bool, f64)>,
}

/// How long after it is asked for a depth a vehicle is there, on a steady slope.
pub(crate) fn depth_lag_s(model: &Model) -> f64 {
    if model.can_stop() { 1.0 / model.control.depth_bandwidth } else { FINNED_LAG_S }
}

impl Bottom {
    /// `measured_m` is the depth of the seabed by the altimeter.
    pub(crate) fn update(&mut self, site: &Site, model: &Model, own: &NavState, measured_m: Option<f64>, dt: f64) {
        let chart = |ahead_s: f64| site.seabed.as_ref()?.depth_m(own.position + own.velocity * ahead_s);
        let (charted_m, lag_s) = (chart(0.0), depth_lag_s(model));
        let difference = measured_m.map(|measured_m| (charted_m.is_some(), measured_m - charted_m.unwrap_or(0.0)));
        self.smoothed_m = difference.map(|(is_charted, new_m)| match self.smoothed_m {
            Some((was_charted, old_m)) if was_charted == is_charted && (new_m - old_m).abs() < LEDGE_M => {
                (is_charted, old_m + (new_m - old_m) * dt / TREND_S)
            }
            _ => (is_charted, new_m),
        });
        let trend_mps =
            difference.zip(self.smoothed_m).map_or(0.0, |((_, new_m), (_, old_m))| (new_m - old_m) / TREND_S);
        self.depth_m = measured_m.or(charted_m);
        self.ahead_m = std::array::from_fn(|look| {
            let by_chart_m = chart(lag_s + look as f64 * LOOK_STEP_S)
                .zip(charted_m)
                .map_or(0.0, |(there_m, here_m)| there_m - here_m);
            by_chart_m + trend_mps * lag_s
        });
    }

    pub(crate) fn depth_m(&self) -> Option<f64> {
        self.depth_m
    }

    /// The depth to ask for now, to be `altitude_m` over the seabed and to have time to climb for what lies ahead.
    pub(crate) fn depth_for_m(&self, altitude_m: f64, climb_mps: f64) -> Option<f64> {
        let allowed_m =
            self.ahead_m.iter().enumerate().map(|(look, deeper_m)| deeper_m + climb_mps * look as f64 * LOOK_STEP_S);
        Some(self.depth_m? + allowed_m.fold(f64::INFINITY, f64::min) - altitude_m)
    }

    /// The greatest depth that keeps `keep_out_m` from the seabed, here and ahead.
    pub(crate) fn floor_m(&self, keep_out_m: f64) -> f64 {
        let floors_m = self.depth_m.zip(self.depth_for_m(keep_out_m, CLIMB_MPS));
        floors_m.map_or(f64::INFINITY, |(depth_m, ahead_m)| ahead_m.min(depth_m - keep_out_m).max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use shoal_protocol::plane::Vec2;
    use shoal_protocol::seabed::Seabed;

    use super::*;

    #[test]
    fn the_chart_gives_the_slope_ahead_and_the_altimeter_overrules_its_depth() {
        let mission = crate::sortie::tests::mission();
        let seabed = Seabed::from_fn(Vec2::repeat(-100.0), Vec2::repeat(100.0), 5.0, |at| Some(20.0 - at.x / 5.0));
        let (site, mut bottom) = (Site { seabed: Some(seabed), ..mission.site }, Bottom::default());
        bottom.update(
            &site,
            &mission.models[0],
            &NavState { velocity: Vec2::x(), ..NavState::default() },
            Some(17.0),
            0.2,
        );
        // In the 4 s that it takes to answer, the seabed rises by 0.8 m.
        assert!((bottom.depth_for_m(4.0, 0.35).unwrap() - 12.2).abs() < 0.01);
    }
}
