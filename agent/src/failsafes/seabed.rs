//! Finds the seabed in an altimeter's readings. Fish, weed and the surface give false echoes, but seldom twice alike.

const BEAM_DEG: f64 = 30.0;
const WINDOW: usize = 5;
/// So many of the window's echoes must put the seabed within `AGREE_M` of each other.
const AGREEING: usize = 4;
const AGREE_M: f64 = 0.5;
/// After so many samples without an echo, the seabed is out of the altimeter's range.
const FORGET_AFTER: u32 = 50;

#[derive(Default)]
pub(crate) struct Seabed {
    echoes_m: [Option<f64>; WINDOW],
    depth_m: Option<f64>,
    misses: u32,
}

impl Seabed {
    pub(super) fn sample(&mut self, echo_depth_m: Option<f64>) {
        let Some(echo_m) = echo_depth_m else {
            self.misses = self.misses.saturating_add(1);
            if self.misses == FORGET_AFTER {
                *self = Self { misses: FORGET_AFTER, ..Self::default() };
            }
            return;
        };
        self.misses = 0;
        self.echoes_m.rotate_right(1);
        self.echoes_m[0] = Some(echo_m);
        if self.echoes_m.iter().flatten().filter(|other| (*other - echo_m).abs() < AGREE_M).count() >= AGREEING {
            self.depth_m = Some(echo_m);
        }
    }

    pub(crate) fn depth_m(&self) -> Option<f64> {
        self.depth_m
    }
}

/// The altitude from four beams, corrected for tilt (Choyekh 2016, equations 22 to 26). It is the third least, so that
/// the seabed is near only if three beams say so: false echoes come in one or two.
pub(super) fn altitude_m(beams_m: [Option<f64>; 4], roll: f64, pitch: f64) -> Option<f64> {
    let (lean, upright) =
        (BEAM_DEG.to_radians().tan(), (1.0 - roll.sin().powi(2) - pitch.sin().powi(2)).max(0.0).sqrt());
    let leans = [-roll.sin(), roll.sin(), -pitch.sin(), pitch.sin()];
    let mut altitudes: [f64; 4] =
        std::array::from_fn(|i| beams_m[i].map_or(f64::INFINITY, |range| range * (upright + lean * leans[i])));
    altitudes.sort_by(f64::total_cmp);
    Some(altitudes[2]).filter(|altitude| altitude.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rolled_vehicles_beams_agree_and_two_false_ones_are_outvoted() {
        // Rolled 10° to starboard, 9 m up: the port beam is 40° from the vertical and the starboard one 20°.
        let scaled = |cos: f64| Some(9.0 / cos * 30f64.to_radians().cos());
        let [port, starboard, ten, thirty] = [40.0, 20.0, 10.0, 30.0].map(|degrees: f64| degrees.to_radians().cos());
        for beams in
            [[scaled(port), scaled(starboard), scaled(ten * thirty), None], [scaled(port), Some(0.4), Some(0.9), None]]
        {
            assert!((altitude_m(beams, 10f64.to_radians(), 0.0).unwrap() - 9.0).abs() < 1e-9);
        }
        assert_eq!(altitude_m([Some(0.4), None, Some(0.7), None], 0.0, 0.0), None);
    }

    #[test]
    fn false_echoes_are_ignored_and_a_real_ledge_is_not() {
        let mut seabed = Seabed::default();
        let mut after = |echoes: &[f64]| {
            echoes.iter().for_each(|&echo| seabed.sample(Some(echo)));
            seabed.depth_m()
        };
        assert_eq!(after(&[30.0, 30.0, 30.0, 30.0, 12.4, 12.5, 12.6]), Some(30.0));
        assert_eq!(after(&[30.0, 20.0, 20.0, 20.0, 20.0]), Some(20.0));
    }
}
