//! A submersible's depth, from water pressure alone, and the target that takes ArduSub there.
//!
//! No altitude that ArduSub reports will serve as a depth. `relative_alt` has meant three things across its releases,
//! one of them with the GPS's altitude added, and its depth target is in another frame again.

use shoal_protocol::time::Time;

const GRAVITY_MPS2: f64 = 9.806_65;
/// The surface pressure is taken from readings smoothed over about this long.
const SMOOTHING_S: f64 = 2.0;
/// Before launch, the surface pressure follows a falling reading at once, but a rising one only as fast as weather
/// changes. So it stays the pressure in air while the vehicle floats alongside, waiting for the order to launch.
const WEATHER_HPA_PER_S: f64 = 0.002;
/// No vehicle floats with its sensor this far under, so a greater rise is in the air pressure, as when the vehicle is
/// carried down a hill.
const FLOATING_HPA: f64 = 40.0;
/// Above any air pressure: the vehicle is under water, even if it is not known to be launched.
const MAX_AIR_HPA: f64 = 1090.0;

/// The target runs at most this far ahead of the vehicle, so that it never has far to overshoot.
const MAX_LEAD_M: f64 = 1.5;
/// A steady error is trimmed out with this time constant, once the vehicle has stopped rising or sinking.
const TRIM_S: f64 = 8.0;
/// The error is trimmed faster once the vehicle is this far from its target depth and still moving away.
const RUNAWAY_M: f64 = 0.4;
const RUNAWAY_TRIM_S: f64 = 1.5;
const SETTLED_MPS: f64 = 0.05;
const MAX_TRIM_M: f64 = 10.0;
/// A target depth no greater than this means floating at the surface.
const SURFACE_M: f64 = 0.1;

#[derive(Default)]
pub(super) struct DepthGauge {
    pub(super) surface_hpa: Option<f64>,
    /// The latest reading's time, its pressure, and the smoothed pressure.
    latest: Option<(Time, f64, f64)>,
}

impl DepthGauge {
    pub(super) fn new(surface_hpa: Option<f64>) -> Self {
        Self { surface_hpa, latest: None }
    }

    /// `in_air` is whether the vehicle is disarmed and has not been launched.
    pub(super) fn hear(&mut self, now: Time, pressure_hpa: f64, in_air: bool) {
        let (before, _, smooth_hpa) = self.latest.unwrap_or((now, pressure_hpa, pressure_hpa));
        let dt = (now - before).clamp(0.0, SMOOTHING_S);
        let smooth_hpa = smooth_hpa + (pressure_hpa - smooth_hpa) * dt / SMOOTHING_S;
        if in_air && smooth_hpa < MAX_AIR_HPA {
            // A surface pressure stored by an earlier run may be another day's, so it is replaced.
            let zero_hpa = self.surface_hpa.filter(|_| self.latest.is_some()).unwrap_or(smooth_hpa);
            let carried_down = smooth_hpa - zero_hpa > FLOATING_HPA;
            self.surface_hpa =
                Some(if carried_down { smooth_hpa } else { smooth_hpa.min(zero_hpa + WEATHER_HPA_PER_S * dt) });
        }
        self.latest = Some((now, pressure_hpa, smooth_hpa));
    }

    pub(super) fn pressure_hpa(&self) -> Option<f64> {
        self.latest.map(|(_, pressure_hpa, _)| pressure_hpa)
    }

    /// `boot_hpa` is the autopilot's own surface pressure, used if the agent has never measured one in air.
    pub(super) fn depth_m(&self, density_kg_m3: f64, boot_hpa: Option<f64>) -> Option<f64> {
        let above_hpa = self.pressure_hpa()? - self.surface_hpa.or(boot_hpa)?;
        Some(above_hpa * 100.0 / (density_kg_m3 * GRAVITY_MPS2))
    }
}

/// Finds the altitude target at which ArduSub's depth hold puts the vehicle at a given depth. The two differ because
/// ArduSub has its own surface pressure and its own setting for water density.
#[derive(Default)]
pub(super) struct DepthTarget {
    /// The autopilot's altitude plus the true depth.
    offset_m: f64,
    /// The last sample's time, its depth, and the sink rate.
    last: Option<(Time, f64, f64)>,
}

impl DepthTarget {
    /// Learns the offset directly, near the surface, from the autopilot's own altitude. The autopilot reports that only
    /// while it has a position.
    pub(super) fn compare(&mut self, altitude_m: f64, depth_m: f64) {
        if (altitude_m + depth_m).is_finite() && depth_m < MAX_LEAD_M {
            self.offset_m += (altitude_m + depth_m - self.offset_m) / 4.0;
        }
    }

    pub(super) fn altitude_for(&mut self, now: Time, wanted_m: f64, depth_m: f64) -> f64 {
        let (before, was_m, sink_mps) =
            self.last.filter(|(time, ..)| now - *time < 1.0).unwrap_or((now, depth_m, (wanted_m - depth_m).signum()));
        let dt = now - before;
        let sink_mps = sink_mps + (depth_m - was_m) - sink_mps * dt;
        self.last = Some((now, depth_m, sink_mps));
        let error_m = (wanted_m - depth_m).clamp(-MAX_LEAD_M, MAX_LEAD_M);
        let floats = wanted_m <= SURFACE_M && depth_m < 4.0 * SURFACE_M;
        // If the offset is wrong by more than `MAX_LEAD_M`, the autopilot would chase the target down for ever.
        let runs_away = sink_mps * error_m < 0.0 && error_m.abs() > RUNAWAY_M;
        if (sink_mps.abs() < SETTLED_MPS || runs_away) && !floats {
            let trim_s = if runs_away { RUNAWAY_TRIM_S } else { TRIM_S };
            let limit_m = self.offset_m.abs().max(MAX_TRIM_M + 0.05 * depth_m);
            self.offset_m = (self.offset_m - error_m * dt / trim_s).clamp(-limit_m, limit_m);
        }
        self.offset_m - depth_m - error_m
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_for(gauge: &mut DepthGauge, seconds: std::ops::Range<u32>, pressure_hpa: f64, in_air: bool) {
        (5 * seconds.start..5 * seconds.end)
            .for_each(|tick| gauge.hear(Time(f64::from(tick) / 5.0), pressure_hpa, in_air));
    }

    #[test]
    fn ten_metres_of_a_mountain_lake_are_read_from_a_zero_that_floating_alongside_did_not_spoil() {
        let mut gauge = DepthGauge::new(Some(1020.0));
        read_for(&mut gauge, 0..10, 966.0, true);
        read_for(&mut gauge, 10..70, 986.0, true);
        // 10 m of fresh water weigh 999 × 9.80665 × 10 Pa.
        read_for(&mut gauge, 70..80, 966.0 + 979.7, false);
        assert!((gauge.depth_m(999.0, None).unwrap() - 10.0).abs() < 0.005);
    }

    #[test]
    fn an_agent_that_starts_under_water_takes_no_zero_there() {
        let mut gauge = DepthGauge::new(None);
        read_for(&mut gauge, 0..10, 1516.1, true);
        assert_eq!(gauge.depth_m(1026.0, None), None);
        assert!((gauge.depth_m(1026.0, Some(1013.0)).unwrap() - 5.0).abs() < 0.005);
    }

    #[test]
    fn the_target_finds_the_depth_though_the_autopilots_zero_and_density_are_both_wrong() {
        for zero_m in [-1.0, 0.0, 3.0] {
            let (mut target, mut depth_m) = (DepthTarget::default(), 0.0);
            for tick in 0..1500 {
                let held_m = (zero_m - target.altitude_for(Time(f64::from(tick) / 5.0), 20.0, depth_m)) / 1.026;
                depth_m = (depth_m + ((held_m - depth_m) / 5.0).clamp(-0.1, 0.1)).max(0.0);
                assert!(depth_m < 23.0, "{zero_m}");
            }
            assert!((depth_m - 20.0).abs() < 0.05, "{zero_m}: {depth_m}");
        }
    }
}
