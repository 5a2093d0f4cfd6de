//! What an autopilot is set up with: its parameters, and the air and water that its sensors are in.

use std::collections::BTreeMap;

use shoal_protocol::geodesy::LatLon;
use shoal_protocol::mission::VehicleId;
use shoal_protocol::model::Model;

use super::frame;
use crate::Scenario;

pub(super) const SEA_LEVEL_PA: f64 = 101_325.0;
pub(super) const GRAVITY_MPS2: f64 = 9.806_65;

/// The parameters that Blue Robotics ships a BlueBoat with for ArduRover 4.7, where they differ from the firmware's
/// defaults and matter here.
const BLUEBOAT: [(&str, f64); 22] = [
    ("FRAME_CLASS", 2.0),
    ("FS_ACTION", 6.0),
    ("FS_TIMEOUT", 5.0),
    ("FS_GCS_ENABLE", 2.0),
    ("FS_GCS_TIMEOUT", 5.0),
    ("FS_THR_ENABLE", 0.0),
    ("FS_EKF_ACTION", 0.0),
    ("ATC_ACCEL_MAX", 0.7),
    ("ATC_DECEL_MAX", 1.0),
    ("ATC_SPEED_P", 1.0),
    ("ATC_SPEED_I", 0.2),
    ("ATC_STR_ACC_MAX", 30.0),
    ("ATC_STR_ANG_P", 1.2),
    ("ATC_STR_RAT_FF", 0.8),
    ("ATC_STR_RAT_P", 1.0),
    ("ATC_STR_RAT_I", 0.0),
    ("ATC_STR_RAT_MAX", 30.0),
    ("ATC_TURN_MAX_G", 0.1),
    ("LOIT_RADIUS", 1.0),
    ("MOT_SLEWRATE", 200.0),
    ("MOT_SPD_SCA_BASE", 0.0),
    ("RTL_SPEED", 1.0),
];
/// The same for a BlueROV2 Heavy and ArduSub, with the firmware's own failsafes.
const BLUEROV: [(&str, f64); 9] = [
    ("FRAME_CONFIG", 2.0),
    ("EK3_SRC1_POSXY", 0.0),
    ("SCHED_LOOP_RATE", 200.0),
    ("RNGFND1_TYPE", 10.0),
    ("FS_PILOT_INPUT", 2.0),
    ("FS_PILOT_TIMEOUT", 3.0),
    ("FS_GCS_ENABLE", 2.0),
    ("FS_LEAK_ENABLE", 1.0),
    ("BARO_SPEC_GRAV", 1.0),
];

#[derive(Clone)]
pub(super) struct Setup {
    pub(super) model: Model,
    pub(super) parameters: BTreeMap<String, f64>,
    pub(super) origin: LatLon,
    /// The altitude of the water's surface, as a GPS gives it.
    pub(super) altitude_m: f64,
    pub(super) density_kg_m3: f64,
    pub(super) gps_sd_m: f64,
}

impl Setup {
    pub(super) fn new(scenario: &Scenario, id: VehicleId) -> Self {
        let (mission, sim) = (scenario.mission(), &scenario.sim);
        let model = mission.model_of(id).clone();
        let dives = model.max_depth_m > 0.0;
        let (shipped, own) =
            if dives { (&BLUEROV[..], &sim.autopilot.ardusub) } else { (&BLUEBOAT[..], &sim.autopilot.ardurover) };
        let cruise_throttle = 100.0 * frame::command_for(model.hull.drag(0, 1.0) / model.full_force_n(0, 1.0));
        let for_hull =
            [("CRUISE_SPEED", 1.0), ("CRUISE_THROTTLE", cruise_throttle.round()), ("WP_SPEED", model.top_speed_mps)];
        let all =
            shipped.iter().copied().chain(for_hull.into_iter().filter(|_| !dives)).chain([("MAV_GCS_SYSID", 255.0)]);
        Self {
            parameters: all.map(|(name, value)| (name.to_owned(), value)).chain(own.clone()).collect(),
            model,
            origin: mission.site.origin,
            altitude_m: sim.water.altitude_m,
            density_kg_m3: sim.water.density_kg_m3(mission),
            gps_sd_m: sim.sensors.gps_sd_m,
        }
    }

    pub(super) fn dives(&self) -> bool {
        self.model.max_depth_m > 0.0
    }

    pub(super) fn parameter(&self, name: &str) -> f64 {
        self.parameters.get(name).copied().unwrap_or(0.0)
    }

    /// The air pressure at the surface, by the standard atmosphere.
    pub(super) fn air_pa(&self) -> f64 {
        SEA_LEVEL_PA * (1.0 - 2.255_77e-5 * self.altitude_m).powf(5.255_88)
    }
}
