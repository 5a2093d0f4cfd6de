//! A glider's flight.

use shoal_agent::Setpoint;
use shoal_protocol::plane::{Vec2, along, wrap};

use super::noise::normal;
use super::vehicle::Vehicle;

/// The error that a glider's gyro makes in each turn.
const TURN_SD_DEG: f64 = 2.0;
/// The depth of the underside of the ice.
const ICE_M: f64 = 3.0;

impl Vehicle {
    /// Moves a glider by one tick. Its turn, measured by its gyro, takes under a minute and is modelled as instant. It
    /// then flies straight (Sliwka and others, 2012, equation 1).
    pub(crate) fn glide(&mut self, setpoint: Option<Setpoint>, current: Vec2, dt: f64) {
        let (body, instruments) = (&mut self.body, &mut self.instruments);
        let (top_mps, sink_mps) =
            (body.model().top_speed_mps, body.model().glide.as_ref().map_or(0.0, |glide| glide.sink_mps));
        let setpoint = setpoint.filter(|setpoint| (setpoint.heading + setpoint.depth_m).is_finite());
        let turn = setpoint.map_or(0.0, |setpoint| wrap(setpoint.heading - body.attitude.z - instruments.compass_bias));
        if turn.abs() > 1e-6 {
            let error = normal(&mut instruments.rng, TURN_SD_DEG.to_radians());
            body.attitude.z = wrap(body.attitude.z + turn + error);
            instruments.compass_bias = wrap(instruments.compass_bias - error);
        }
        let to_sink_m = setpoint.map_or(0.0, |setpoint| setpoint.depth_m).max(ICE_M) - body.position.z;
        let speed_mps = if setpoint.is_some() { top_mps } else { 0.0 };
        body.velocity =
            (along(body.attitude.z) * speed_mps + current).push((to_sink_m / dt).clamp(-sink_mps, sink_mps));
        body.position += body.velocity * dt;
    }
}
