//! Finds the seabed in an altimeter's readings. Fish, weed and the surface give false echoes, but seldom twice alike.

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

#[cfg(test)]
mod tests {
    use super::*;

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
