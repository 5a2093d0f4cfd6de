//! Setpoints in the forms that ArduSub and ArduRover act on. Both silently ignore any other form.

use mavlink::dialects::ardupilotmega::{
    AttitudeTargetTypemask, GPS_INPUT_DATA, GPS_RAW_INT_DATA, GpsFixType, GpsInputIgnoreFlags, MavFrame, MavMessage,
    PositionTargetTypemask, RC_CHANNELS_OVERRIDE_DATA, SET_ATTITUDE_TARGET_DATA, SET_POSITION_TARGET_GLOBAL_INT_DATA,
    SET_POSITION_TARGET_LOCAL_NED_DATA,
};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::model::Model;
use shoal_protocol::plane::along;
use shoal_protocol::time::Time;

use super::AUTOPILOT;
use crate::io::{Belief, Setpoint};

/// A `type_mask`, in which a set bit means "ignore".
const VELOCITY_AND_YAW: u16 = 2535;
/// All three position bits are clear, which ArduSub before 4.1 needs even for a depth alone.
const POSITION: u16 = 3576;
/// The quaternion alone: no rates, and no thrust, which leaves the depth to the depth hold.
const ATTITUDE_ALONE: u8 = 0b0100_0111;
const NEUTRAL_US: f64 = 1500.0;
const THROW_US: f64 = 400.0;
/// A propeller's thrust goes about as this power of its command.
const THRUST_CURVE: f64 = 1.5;
/// Shoal's position goes in as the second GPS, so that the first remains the vehicle's own receiver.
const FEED_GPS: u8 = 1;
/// The HDOP, VDOP and satellite count of that feed. They are poorer than a real fix's, and identify the feed if the
/// autopilot reports it back.
const FEED_MARK: (f32, f32, u8) = (1.25, 2.5, 7);
/// A 95% radius on the plane, in standard deviations.
const SIGMAS_95: f64 = 2.45;

/// ArduRover takes the vector's length as the speed and the sign of `vx` as ahead or astern, whatever the frame. A true
/// velocity to the south would back the boat, so `vx` carries the signed speed and the yaw carries the direction.
pub(super) fn rover(system: u8, setpoint: Option<&Setpoint>, heading: f64) -> MavMessage {
    MavMessage::SET_POSITION_TARGET_LOCAL_NED(SET_POSITION_TARGET_LOCAL_NED_DATA {
        vx: setpoint.map_or(0.0, |it| it.ground_mps.dot(&along(heading)).max(it.forward_mps.min(0.0) - 0.5)) as f32,
        yaw: setpoint.map_or(heading, |it| it.heading) as f32,
        type_mask: PositionTargetTypemask::from_bits_retain(VELOCITY_AND_YAW),
        coordinate_frame: MavFrame::MAV_FRAME_LOCAL_NED,
        target_system: system,
        target_component: AUTOPILOT,
        ..Default::default()
    })
}

/// For ArduSub's depth hold. `altitude_m` is negative under water.
pub(super) fn heading_and_depth(system: u8, heading: f64, altitude_m: f64) -> [MavMessage; 2] {
    let (sin, cos) = (heading as f32 / 2.0).sin_cos();
    [
        MavMessage::SET_ATTITUDE_TARGET(SET_ATTITUDE_TARGET_DATA {
            q: [cos, 0.0, 0.0, sin],
            type_mask: AttitudeTargetTypemask::from_bits_retain(ATTITUDE_ALONE),
            target_system: system,
            target_component: AUTOPILOT,
            ..Default::default()
        }),
        MavMessage::SET_POSITION_TARGET_GLOBAL_INT(SET_POSITION_TARGET_GLOBAL_INT_DATA {
            alt: altitude_m as f32,
            type_mask: PositionTargetTypemask::from_bits_retain(POSITION),
            coordinate_frame: MavFrame::MAV_FRAME_GLOBAL_RELATIVE_ALT,
            target_system: system,
            target_component: AUTOPILOT,
            ..Default::default()
        }),
    ]
}

/// The shares of full thrust, forward and to starboard, that these commands to a model's thrusters add up to.
pub(super) fn thrust_shares(model: &Model, actuators: &[f64]) -> [f64; 2] {
    [0, 1].map(|axis| {
        let thrusts =
            model.thrusters.iter().zip(actuators).map(|(it, &command)| it.wrench()[axis] * it.thrust_n(command));
        let force_n: f64 = thrusts.sum();
        let max_n = model.full_force_n(axis, force_n.signum());
        if max_n > 1e-6 { (force_n / max_n).clamp(-1.0, 1.0) } else { 0.0 }
    })
}

/// What Shoal does with ArduSub's sticks. Each of these resets the pilot-input failsafe's timer; a setpoint does not.
#[derive(Clone, Copy)]
pub(super) enum Sticks {
    /// Shares of full thrust, forward and to starboard, with the other sticks centred.
    Thrust([f64; 2]),
    Released,
    /// Left as they are, whoever has them.
    Untouched,
}

/// The forward and lateral sticks that give these shares of full thrust.
///
/// ArduSub mixes sticks, not forces: one diagonal pair of thrusters gets their sum and the other their difference, and
/// only then does each propeller's curve act. So the curve is undone for each pair, not for each axis.
fn deflections([forward, starboard]: [f64; 2]) -> [f64; 2] {
    let command = |share: f64| share.abs().min(1.0).powf(1.0 / THRUST_CURVE).copysign(share);
    let (sum, difference) = (command(forward + starboard), command(forward - starboard));
    [(sum + difference) / 2.0, (sum - difference) / 2.0]
}

/// Unlike `MANUAL_CONTROL`, an override is not scaled by the pilot's gain.
pub(super) fn sticks(system: u8, sticks: Sticks) -> MavMessage {
    let [centre, forward, lateral] = match sticks {
        Sticks::Thrust(shares) => {
            let [forward, lateral] = deflections(shares);
            [0.0, forward, lateral].map(|deflection| (NEUTRAL_US + THROW_US * deflection).round() as u16)
        }
        Sticks::Released => [0; 3],
        Sticks::Untouched => [u16::MAX; 3],
    };
    MavMessage::RC_CHANNELS_OVERRIDE(RC_CHANNELS_OVERRIDE_DATA {
        chan1_raw: centre,
        chan2_raw: centre,
        chan3_raw: centre,
        chan4_raw: centre,
        chan5_raw: forward,
        chan6_raw: lateral,
        chan7_raw: u16::MAX,
        chan8_raw: u16::MAX,
        target_system: system,
        target_component: AUTOPILOT,
        ..Default::default()
    })
}

pub(super) fn feed(now: Time, belief: &Belief, origin: LatLon) -> MavMessage {
    use GpsInputIgnoreFlags as Ignore;
    let place = LatLon::from_plane(belief.position, origin);
    MavMessage::GPS_INPUT(GPS_INPUT_DATA {
        time_usec: (now.0 * 1e6) as u64,
        gps_id: FEED_GPS,
        ignore_flags: Ignore::GPS_INPUT_IGNORE_FLAG_VEL_VERT
            | Ignore::GPS_INPUT_IGNORE_FLAG_SPEED_ACCURACY
            | Ignore::GPS_INPUT_IGNORE_FLAG_VERTICAL_ACCURACY,
        fix_type: GpsFixType::GPS_FIX_TYPE_3D_FIX,
        lat: (place.lat * 1e7).round() as i32,
        lon: (place.lon * 1e7).round() as i32,
        alt: -belief.depth_m as f32,
        hdop: FEED_MARK.0,
        vdop: FEED_MARK.1,
        satellites_visible: FEED_MARK.2,
        vn: belief.velocity.x as f32,
        ve: belief.velocity.y as f32,
        horiz_accuracy: (belief.radius95_m / SIGMAS_95) as f32,
        ..Default::default()
    })
}

pub(super) fn is_own_feed(gps: &GPS_RAW_INT_DATA) -> bool {
    (f32::from(gps.eph) / 100.0, f32::from(gps.epv) / 100.0, gps.satellites_visible) == FEED_MARK
}
