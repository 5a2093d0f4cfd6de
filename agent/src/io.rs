//! All that an agent is told, and all that it can do.

use serde::{Deserialize, Serialize};
use shoal_files::payload::{Request, Samples};
use shoal_files::stored::Stored;
use shoal_protocol::acoustic::{Reception, Transmission};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::message::{Event, Phase};
use shoal_protocol::mission::{StepId, TeamId, VehicleId};
use shoal_protocol::payload::Delivery;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::{ClockState, Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "nearly every input is the large one")]
pub enum Input {
    /// Due every `Mission::tick_s` (five times a second, except under ice), even when every device is silent: it is the agent's clock. Each is answered with exactly
    /// one [`Output::Drive`].
    Sensors(Sensors),
    Heard(Reception),
    /// A message from the coordinator, whose certificate the link has checked.
    Radio(Vec<u8>),
    /// Only at sea: first of all, and again whenever the process's clock moves. In a simulation every clock has been set.
    Clock(ClockState),
    /// Only at sea: the vehicle's own clock as the next [`Input::Radio`] arrives.
    RadioAt(Time),
    /// What payload programs have asked since the last sample. Each `Send` is answered, in order, with one [`Output::Accepted`].
    Payload(Vec<Request>),
}

impl Stored for Input {
    const FORMAT_1_NAME: &'static str = "AgentInput";
}

/// How near people are to the vehicle, for its driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Handling {
    Aboard,
    Afloat,
    /// In the water, but to be disarmed at once: for the crew, or because the agent is stopping.
    InHand,
}

/// What the devices have said since the last sample. Angles are radians.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sensors {
    /// The vehicle's own clock.
    pub time: Time,
    /// GPS has just set that clock.
    pub clock_set: bool,
    /// Roll, pitch and compass heading.
    pub attitude: Option<[f64; 3]>,
    /// About the body's axes.
    pub rates: Option<[f64; 3]>,
    pub depth_m: Option<f64>,
    /// Forward, through the water.
    pub water_speed_mps: Option<f64>,
    /// Its autopilot holds a speed over the ground by the GPS. So `dvl` is the receiver's velocity, and the agent's own
    /// commands to the thrusters say nothing of the speed through the water.
    #[serde(default)]
    pub speed_by_gps: bool,
    pub dvl: Option<Dvl>,
    pub gps: Option<GpsFix>,
    /// Above the seabed. False echoes included.
    pub altitude_m: Option<f64>,
    /// Instead: the ranges of four beams 30° from the hull's vertical, to port, starboard, ahead and astern, as a DVL
    /// gives them, scaled to that vertical.
    pub beams_m: Option<[Option<f64>; 4]>,
    pub pump_pct: Option<f64>,
    pub sonar: Option<SonarImage>,
    /// The range, and the angle from the bow, of each point of the dock's feature that is in view.
    pub landmarks: Vec<[f64; 2]>,
    /// The tether's pull, for as long as there is a tether.
    pub tether_n: Option<f64>,
    pub water: Option<WaterSample>,
    pub battery_pct: Option<f64>,
    pub leak: bool,
    /// Whether the hull is in the water. Without this, the agent takes the coordinator's word.
    pub wet: Option<bool>,
    /// The thrust of each thruster, as its controller estimates it. Empty where none reports.
    pub thrust_n: Vec<f64>,
    /// A pilot, or the autopilot's own failsafe, has taken the vehicle over.
    pub piloted: bool,
    /// What is wrong with a device. It keeps the vehicle aboard.
    pub unfit: Option<String>,
    /// What a device is still getting ready for. It keeps the vehicle aboard too, but is no fault unless it lasts.
    pub waiting: Option<String>,
    /// Named numbers for the users, in the order that they came.
    #[serde(default)]
    pub samples: Vec<(String, f64)>,
}

/// One ping of a forward multibeam.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SonarImage {
    /// Of the whole fan.
    pub width: f64,
    pub range_m: f64,
    pub beams: u16,
    /// Echo amplitudes: the port beam's from near to far, then the next beam's.
    pub cells: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct WaterSample {
    pub temperature_c: f64,
    pub conductivity_ms_cm: f64,
    /// Of whatever the mission looks for, in its sensor's own unit.
    pub tracer: f64,
}

/// What a vehicle has measured for its users.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reading {
    Range {
        time_s: Time,
        beacon: VehicleId,
        range_m: f64,
    },
    /// `through_water_mps` is the vehicle's own velocity, north and east: the rest of its motion is the current's.
    Water {
        time_s: Time,
        temperature_c: f64,
        salinity: f64,
        density_kg_m3: f64,
        tracer: f64,
        through_water_mps: Vec2,
    },
}

/// Forward and starboard.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dvl {
    pub over_ground_mps: Option<[f64; 2]>,
    pub through_water_mps: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GpsFix {
    pub place: LatLon,
    /// On each axis, as the receiver states it.
    pub sd_m: f64,
    /// How long before the sample the vehicle was there.
    #[serde(default)]
    pub age_s: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Output {
    /// `None` stops the thrusters.
    Drive(Option<Drive>),
    Transmit(Transmission),
    /// For the coordinator. Dropped if the link is down.
    Radio(Vec<u8>),
    /// To be stored in place of the last, and given to [`crate::Agent::resume`] after a restart.
    Remember(Vec<u8>),
    Event(Event),
    /// The operator orders the vehicle taken back from its pilot.
    HandBack,
    /// For the log.
    Sampled(Samples),
    /// A parcel's number, or why it is refused.
    Accepted(Result<u32, String>),
    /// For the payload programs. Each is given again after a restart, unless it has been reported as taken.
    Deliver(Vec<Delivery>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Drive {
    /// For a vehicle with an autopilot of its own.
    pub setpoint: Setpoint,
    /// For one without: the model's thrusters, then its fins, then any pump and its two wings, each from -1 to 1.
    pub actuators: Vec<f64>,
    pub release_tether: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setpoint {
    /// By the vehicle's own compass, in radians.
    pub heading: f64,
    /// Through the water, by the vehicle's own log.
    pub forward_mps: f64,
    pub starboard_mps: f64,
    pub depth_m: f64,
    /// The same motion over the ground, north and east.
    pub ground_mps: Vec2,
}

/// What an agent thinks that it is doing, and where.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Belief {
    pub phase: Phase,
    pub role: std::borrow::Cow<'static, str>,
    pub line: Option<u32>,
    #[serde(default)]
    pub team: TeamId,
    /// The step that it is at work on.
    pub step: Option<StepId>,
    /// Forward and starboard of the leader.
    pub slot_m: Option<[f64; 2]>,
    pub position: Vec2,
    /// Over the ground.
    pub velocity: Vec2,
    pub radius95_m: f64,
    pub depth_m: f64,
    pub heading: f64,
    pub battery_pct: f64,
    /// The latest.
    pub reading: Option<Reading>,
    /// Forward, to starboard and above the centre of mass, once a hover has found it.
    pub buoyancy_centre_m: Option<[f64; 3]>,
}

impl Sensors {
    /// Drops every reading that no working device could give, so that it counts as silence.
    pub(crate) fn plausible(&self) -> Self {
        let within = |most: f64| move |value: &f64| value.abs() <= most;
        let all = |most: f64| move |values: &[f64; 3]| values.iter().all(within(most));
        let pair = |speeds: Option<[f64; 2]>| speeds.filter(|speeds| speeds.iter().all(within(15.0)));
        let on_earth = |fix: &GpsFix| fix.place.lat.abs() <= 90.0 && fix.place.lon.abs() <= 360.0;
        Self {
            attitude: self.attitude.filter(all(7.0)),
            rates: self.rates.filter(all(20.0)),
            depth_m: self.depth_m.filter(|depth| (-20.0..12_000.0).contains(depth)),
            water_speed_mps: self.water_speed_mps.filter(within(15.0)),
            dvl: self.dvl.map(|dvl| Dvl {
                over_ground_mps: pair(dvl.over_ground_mps),
                through_water_mps: pair(dvl.through_water_mps),
            }),
            gps: self
                .gps
                .filter(|fix| on_earth(fix) && (0.0..1000.0).contains(&fix.sd_m) && (0.0..5.0).contains(&fix.age_s)),
            altitude_m: self.altitude_m.filter(|altitude| (0.0..12_000.0).contains(altitude)),
            beams_m: self.beams_m.map(|beams| beams.map(|range| range.filter(|range| (0.0..1000.0).contains(range)))),
            sonar: self.sonar.clone().filter(|image| {
                (0.1..3.0).contains(&image.width)
                    && (5.0..500.0).contains(&image.range_m)
                    && image.cells.len() <= 1 << 20
            }),
            landmarks: self
                .landmarks
                .iter()
                .copied()
                .filter(|sight| sight.iter().all(within(1000.0)))
                .take(16)
                .collect(),
            tether_n: self.tether_n.filter(within(1e6)),
            pump_pct: self.pump_pct.filter(|level| (-5.0..105.0).contains(level)),
            water: self
                .water
                .filter(|one| [one.temperature_c, one.conductivity_ms_cm, one.tracer].iter().all(within(1e9))),
            battery_pct: self
                .battery_pct
                .filter(|charge| (0.0..=110.0).contains(charge))
                .map(|charge| charge.min(100.0)),
            thrust_n: if self.thrust_n.iter().all(within(1e6)) { self.thrust_n.clone() } else { Vec::new() },
            unfit: self.unfit.clone(),
            waiting: self.waiting.clone(),
            samples: self.samples.clone(),
            ..*self
        }
    }
}
