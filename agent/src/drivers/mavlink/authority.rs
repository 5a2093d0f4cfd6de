//! Decides who controls the vehicle: Shoal, a pilot, or nobody. Only the autopilot's heartbeat counts as confirmation.
//!
//! One rule covers every case. A disarm or a change of mode that Shoal did not ask for is taken to be a person's, and
//! Shoal yields until it is ordered to take the vehicle back. The only exception is a change that is shown to be the
//! autopilot's failsafe on losing Shoal itself.

use serde::{Deserialize, Serialize};
use shoal_protocol::time::Time;

use super::firmware::Firmware;
use crate::io::Handling;

/// The agent must want the thrusters stopped for this long before the vehicle is disarmed. Aboard or in the crew's
/// hands, it is disarmed at once.
const RELEASE_S: f64 = 1.0;
/// By this time a command has either shown in a heartbeat or been refused.
const SETTLE_S: f64 = 2.0;
/// An unconfirmed command is repeated at this period.
const REPEAT_S: f64 = 0.99;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Heartbeat {
    pub(super) mode: u32,
    pub(super) armed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Control {
    Idle,
    /// Setting the mode and arming, since the given time.
    Taking(Time),
    Driving,
    /// Disarming, since the given time.
    Releasing(Time),
    Yielded,
}

/// A request to the autopilot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Request {
    Mode(u32),
    Arm,
    Disarm,
}

/// The autopilot's state when the agent last ran. A difference found after a restart is judged like any other change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct AutopilotMemory {
    pub(super) heartbeat: Option<Heartbeat>,
    pub(super) engaged: bool,
    /// The vehicle had been launched, and not recovered.
    pub(super) afloat: bool,
}

pub(super) struct Authority {
    firmware: Firmware,
    pub(super) control: Control,
    /// The latest heartbeat given to `hear`.
    pub(super) heartbeat: Option<Heartbeat>,
    pub(super) afloat: bool,
    wanted: Time,
    /// When each request was last sent: mode, arm, and disarm.
    requested: [Time; 3],
}

impl Authority {
    pub(super) fn new(firmware: Firmware, now: Time, memory: &AutopilotMemory, piloted: bool) -> Self {
        let control = match (piloted, memory.engaged) {
            (true, _) => Control::Yielded,
            (false, true) => Control::Taking(now),
            (false, false) => Control::Idle,
        };
        let (heartbeat, afloat) = (memory.heartbeat, memory.afloat);
        Self { firmware, control, heartbeat, afloat, wanted: now, requested: [Time::LONG_AGO; 3] }
    }

    pub(super) fn memory(&self) -> AutopilotMemory {
        AutopilotMemory { heartbeat: self.heartbeat, engaged: self.is_engaged(), afloat: self.afloat }
    }

    pub(super) fn is_engaged(&self) -> bool {
        !matches!(self.control, Control::Idle | Control::Yielded)
    }

    /// `is_failsafe` is whether this heartbeat is shown to come from the autopilot's failsafe on losing Shoal. Returns
    /// a line for the log if somebody else has changed the mode or the arming.
    pub(super) fn hear(&mut self, now: Time, new: Heartbeat, is_failsafe: bool) -> Option<String> {
        // With no earlier heartbeat, a vehicle that is found armed is taken to have been armed by somebody else.
        let before = self.heartbeat.replace(new).unwrap_or(Heartbeat { armed: false, ..new });
        let ours = Heartbeat { mode: self.firmware.working_mode(), armed: true };
        // A request may have been sent just before a restart, so one that Shoal would now be making counts as made.
        let [set_mode, armed, disarmed] = self.requested.map(|time| now - time < SETTLE_S);
        let taking = matches!(self.control, Control::Taking(_));
        let mode_is_ours = new.mode == before.mode || (new.mode == ours.mode && (set_mode || taking));
        let arming_is_ours = match (before.armed, new.armed) {
            (false, true) => armed || taking,
            (true, false) => disarmed || matches!(self.control, Control::Releasing(_)),
            _ => true,
        };
        let is_ours = mode_is_ours && arming_is_ours;
        let is_undone = !is_ours && is_failsafe;
        self.control = match self.control {
            Control::Releasing(_) if is_ours && !new.armed => Control::Idle,
            Control::Idle if is_ours && new.armed && !before.armed => Control::Releasing(now),
            Control::Taking(_) if is_ours && new == ours => Control::Driving,
            unchanged if is_ours => unchanged,
            Control::Idle if is_undone => Control::Idle,
            _ if is_undone => Control::Taking(now),
            _ if !self.afloat && !new.armed => Control::Idle,
            _ => Control::Yielded,
        };
        let state = if new.armed { "armed" } else { "disarmed" };
        let by = if is_undone { "its failsafe, on losing Shoal" } else { "somebody else" };
        (!is_ours).then(|| format!("is left {state} in {} by {by}", self.firmware.mode_name(new.mode)))
    }

    /// Called when a pilot moves a stick, which changes neither the mode nor the arming.
    pub(super) fn yield_to_pilot(&mut self) {
        self.control = Control::Yielded;
    }

    pub(super) fn hand_back(&mut self, now: Time) {
        if self.control == Control::Yielded {
            (self.control, self.wanted) = (Control::Taking(now), now);
        }
    }

    /// `wanted` is whether the agent wants to move. Returns what is due to be sent.
    pub(super) fn tick(&mut self, now: Time, wanted: bool, handling: Option<Handling>) -> Option<Request> {
        self.wanted = if wanted { now } else { self.wanted };
        self.afloat = handling.map_or(self.afloat, |handling| handling != Handling::Aboard);
        let Heartbeat { mode, armed } = self.heartbeat?;
        let at_once = matches!(handling, Some(Handling::Aboard | Handling::InHand));
        self.control = match self.control {
            Control::Yielded if !self.afloat && !armed => Control::Idle,
            Control::Idle if wanted => Control::Taking(now),
            Control::Releasing(since) if wanted && now - since > SETTLE_S => Control::Taking(now),
            Control::Taking(_) | Control::Driving if at_once || now - self.wanted > RELEASE_S => {
                Control::Releasing(now)
            }
            unchanged => unchanged,
        };
        // The mode comes first, so that the vehicle is never armed in another.
        let (request, kind) = match self.control {
            Control::Taking(_) if !wanted => return None,
            Control::Taking(_) if mode != self.firmware.working_mode() => {
                (Request::Mode(self.firmware.working_mode()), 0)
            }
            Control::Taking(_) if !armed => (Request::Arm, 1),
            Control::Releasing(_) => (Request::Disarm, 2),
            _ => return None,
        };
        (now - self.requested[kind] >= REPEAT_S).then(|| {
            self.requested[kind] = now;
            request
        })
    }
}
