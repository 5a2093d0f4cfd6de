//! Decides who has the vehicle: Shoal, a pilot, or nobody. Only the autopilot's heartbeat counts as confirmation.

use shoal_shared::time::Time;

use super::Firmware;

/// The autopilot's failsafes act after 3 s without input, or more.
const LAPSE_S: f64 = 2.5;
/// For this long after a lapse, what looks like a failsafe's doing is taken for it.
const EXCUSE_S: f64 = 10.0;
/// The agent must want the thrusters stopped for this long before the vehicle is disarmed.
const RELEASE_S: f64 = 1.0;
/// By this time a disarming has either shown in a heartbeat or been refused.
const SETTLE_S: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Beat {
    pub(super) mode: u32,
    pub(super) armed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Control {
    Idle,
    Taking(Time),
    Driving,
    Releasing(Time),
    Piloted,
}

pub(super) struct Authority {
    firmware: Firmware,
    pub(super) control: Control,
    pub(super) beat: Beat,
    pub(super) heard: Time,
    ticked: Time,
    wanted: Time,
    lapsed: Time,
}

impl Authority {
    /// A vehicle found armed in a pilot's mode is that pilot's. In a failsafe's mode, it has lost an earlier agent.
    pub(super) fn new(firmware: Firmware, now: Time, beat: Beat) -> Self {
        let piloted = beat.armed && !firmware.is_unattended(beat.mode);
        let control = if piloted { Control::Piloted } else { Control::Idle };
        Self { firmware, control, beat, heard: now, ticked: now, wanted: Time::LONG_AGO, lapsed: Time::LONG_AGO }
    }

    pub(super) fn note_lapse(&mut self, now: Time) {
        self.lapsed = now;
    }

    pub(super) fn hear(&mut self, now: Time, beat: Beat) {
        if now - std::mem::replace(&mut self.heard, now) > LAPSE_S || now - self.ticked > LAPSE_S {
            self.note_lapse(now);
        }
        let before = std::mem::replace(&mut self.beat, beat);
        let (switched, newly_armed) = (beat.mode != before.mode, beat.armed && !before.armed);
        let in_our_mode = beat.mode == self.firmware.working_mode();
        let handed_over = beat.mode == self.firmware.guided() && (switched || newly_armed);
        let excused = now - self.lapsed < EXCUSE_S && (!beat.armed || self.firmware.is_unattended(beat.mode));
        self.control = match self.control {
            Control::Piloted | Control::Idle if handed_over => Control::Idle,
            Control::Idle if newly_armed => Control::Piloted,
            Control::Taking(_) | Control::Driving if beat.armed && in_our_mode => Control::Driving,
            Control::Driving if excused || (handed_over && beat.armed) => Control::Taking(now),
            Control::Driving => Control::Piloted,
            Control::Releasing(_) if !beat.armed => Control::Idle,
            _ if beat.armed && (switched || newly_armed) && !in_our_mode && !excused => Control::Piloted,
            unchanged => unchanged,
        };
    }

    /// `wanted` is whether the agent wants to move.
    pub(super) fn tick(&mut self, now: Time, wanted: bool) {
        if now - std::mem::replace(&mut self.ticked, now) > LAPSE_S {
            self.note_lapse(now);
        }
        self.wanted = if wanted { now } else { self.wanted };
        self.control = match self.control {
            Control::Idle if wanted => Control::Taking(now),
            Control::Releasing(since) if wanted && now - since > SETTLE_S => Control::Taking(now),
            Control::Taking(_) | Control::Driving if now - self.wanted > RELEASE_S => Control::Releasing(now),
            unchanged => unchanged,
        };
    }
}
