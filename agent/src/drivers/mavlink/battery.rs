//! The battery's charge. ArduPilot counts down from full each time that it boots, so a reboot looks like a new pack.

use serde::{Deserialize, Serialize};

/// A newly charged pack's resting voltage exceeds that of the pack it replaces by at least this factor.
const NEW_PACK_VOLTS: f64 = 1.015;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ChargeMemory {
    reported_pct: f64,
    /// The charge that had been used before the autopilot's count last restarted.
    hidden_pct: f64,
    /// The voltage, recorded only while disarmed, since a pack sags under load.
    rest_volts: Option<f64>,
}

pub(super) struct Battery {
    pub(super) last: Option<ChargeMemory>,
    /// The autopilot has rebooted since the last reading, or may have.
    doubted: bool,
}

impl Battery {
    pub(super) fn new(last: Option<ChargeMemory>) -> Self {
        Self { last, doubted: true }
    }

    pub(super) fn note_reboot(&mut self) {
        self.doubted = true;
    }

    /// Returns the charge that is truly left.
    pub(super) fn hear(&mut self, reported_pct: f64, volts: Option<f64>, armed: bool, afloat: bool) -> f64 {
        let doubted = std::mem::take(&mut self.doubted);
        let hidden_pct = match self.last {
            Some(last) if reported_pct >= last.reported_pct && doubted => {
                let is_new_pack = match last.rest_volts.zip(volts) {
                    Some((before, now)) => now > before * NEW_PACK_VOLTS,
                    None => !afloat,
                };
                if is_new_pack { 0.0 } else { last.hidden_pct + reported_pct - last.reported_pct }
            }
            // With no reboot, a rise to full is somebody resetting the count on purpose.
            Some(last) if reported_pct > last.reported_pct && reported_pct >= 100.0 => 0.0,
            last => last.map_or(0.0, |last| last.hidden_pct),
        };
        self.last = Some(ChargeMemory { reported_pct, hidden_pct, rest_volts: volts.filter(|_| !armed) });
        (reported_pct - hidden_pct).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reboot_refills_the_battery_only_if_the_voltage_at_rest_shows_a_new_pack() {
        let after_reboot = |armed: bool, volts: f64| {
            let mut battery = Battery::new(None);
            battery.hear(70.0, Some(15.0), armed, armed);
            battery.note_reboot();
            [100.0, 95.0].map(|reported_pct| battery.hear(reported_pct, Some(volts), false, armed))
        };
        assert_eq!(after_reboot(true, 15.8), [70.0, 65.0]);
        assert_eq!(after_reboot(false, 15.1), [70.0, 65.0]);
        assert_eq!(after_reboot(false, 16.7), [100.0, 95.0]);
    }
}
