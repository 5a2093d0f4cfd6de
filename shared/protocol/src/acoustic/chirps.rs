//! Low-frequency pings (RAFOS) that reach 100 km under ice but carry no data. Only their timing speaks.
//!
//! Each float has its own window in every period. The one in the middle pings twice, and the gap is its signal.

use super::{FrameKind, Transmission};
use crate::message::Signal;
use crate::mission::{Circle, Mission, VehicleId};
use crate::time::Time;

#[derive(Clone, Debug)]
pub struct Chirps {
    period_s: f64,
    floats: Vec<VehicleId>,
}

impl Chirps {
    pub const RANGE_M: f64 = 100_000.0;
    pub const CARRIER_KHZ: f64 = 1.56;

    pub fn new(mission: &Mission, circle: &Circle) -> Self {
        let floats = mission.ids().filter(|id| mission.vehicles[id.index()].moored.is_some()).collect();
        Self { period_s: circle.ping_period_s, floats }
    }

    fn window_s(&self) -> f64 {
        self.period_s / self.floats.len().max(1) as f64
    }

    /// The pings of `float` whose window opens after `from`, and no later than `until`.
    pub fn due(&self, float: VehicleId, signal: Option<Signal>, from: Time, until: Time) -> Vec<Transmission> {
        let offset_s = self.floats.iter().position(|&other| other == float).unwrap_or(0) as f64 * self.window_s();
        let start = Time(((until.0 - offset_s) / self.period_s).floor() * self.period_s + offset_s);
        let steps = signal.map(|signal| if let Signal::Ring(ring) = signal { f64::from(ring) + 2.0 } else { 1.0 });
        let times = [Some(start), steps.map(|steps| start + steps * Circle::GAP_STEP_S)].into_iter().flatten();
        times
            .filter(|_| start > from)
            .map(|at| Transmission { at, kind: FrameKind::Chirp, bytes: Vec::new() })
            .collect()
    }

    /// Whose window a ping arrived in, and when that opened.
    pub fn window(&self, arrived: Time) -> Option<(VehicleId, Time)> {
        let number = ((arrived.0 + Circle::EARLY_S) / self.window_s()).floor();
        let float = self.floats.get(number.rem_euclid(self.floats.len() as f64) as usize)?;
        Some((*float, Time(number * self.window_s())))
    }

    pub fn signal(gap_s: f64) -> Option<Signal> {
        match (gap_s / Circle::GAP_STEP_S).round() as usize {
            0 => None,
            1 => Some(Signal::ComeIn),
            steps => (steps - 2 < Circle::MAX_RINGS).then(|| Signal::Ring((steps - 2) as u8)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_second_float_signals_the_third_ring_by_a_gap_of_eighty_seconds() {
        let chirps = Chirps { period_s: 1200.0, floats: vec![VehicleId(4), VehicleId(7), VehicleId(9)] };
        let times = |from, until| {
            chirps
                .due(VehicleId(7), Some(Signal::Ring(2)), Time(from), Time(until))
                .iter()
                .map(|ping| ping.at.0)
                .collect::<Vec<_>>()
        };
        assert_eq!((times(1500.0, 1800.0), times(1800.0, 2100.0)), (vec![1600.0, 1680.0], vec![]));
        assert_eq!(chirps.window(Time(1598.0)), Some((VehicleId(7), Time(1600.0))));
        assert_eq!(Chirps::signal(86.6), Some(Signal::Ring(2)));
    }
}
