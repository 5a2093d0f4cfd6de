//! Turns what a four-beam (Janus) head records into velocities east, north and up.

use std::f64::consts::{PI, SQRT_2};

use nalgebra::{Rotation3, Vector3};

use super::ensemble::{Attitude, Frame, Head, Setup};

/// Where one ensemble's beams pointed, and what is left to do to its velocities.
pub(super) struct Geometry {
    head: Head,
    setup: Setup,
    instrument_to_earth: Rotation3<f64>,
    /// Undoes the rotation that the instrument applied.
    recorded_to_instrument: Rotation3<f64>,
}

/// A turn about the upward axis, clockwise as a heading is.
fn yaw(angle: f64) -> Rotation3<f64> {
    Rotation3::from_axis_angle(&Vector3::z_axis(), -angle)
}

fn roll(angle: f64) -> Rotation3<f64> {
    Rotation3::from_axis_angle(&Vector3::y_axis(), angle)
}

impl Geometry {
    /// `declination` is added to the recorded heading.
    pub(super) fn new(head: Head, setup: Setup, attitude: Attitude, declination: f64) -> Self {
        // The instrument's own sensor is a pendulum, whose pitch reads high when it is also rolled.
        let pitch =
            if head.own_tilt_sensor { (attitude.pitch.tan() * attitude.roll.cos()).atan() } else { attitude.pitch };
        let tilt = Rotation3::from_axis_angle(&Vector3::x_axis(), pitch) * roll(attitude.roll);
        let (heading, alignment) = (yaw(attitude.heading), yaw(head.alignment));
        let facing = roll(if head.faces_up { PI } else { 0.0 });
        // Its own sensor measures tilt about the instrument's axes, and a vehicle's about the vehicle's.
        let levelled = if head.own_tilt_sensor { alignment * tilt * facing } else { tilt * alignment * facing };

        let to_ship = if setup.tilts_applied { levelled } else { alignment * facing };
        let already_applied = match setup.frame {
            Frame::Beam | Frame::Instrument => Rotation3::identity(),
            Frame::Ship => to_ship,
            Frame::Earth => heading * to_ship,
        };
        let instrument_to_earth = yaw(declination) * heading * levelled;
        Self { head, setup, instrument_to_earth, recorded_to_instrument: already_applied.inverse() }
    }

    /// How far a beam's direction leans along the instrument's x or y axis.
    fn spread(&self) -> f64 {
        self.head.beam_angle.sin() * if self.head.convex { 1.0 } else { -1.0 }
    }

    /// The cosine of the angle between a direction and the vertical that the head faces.
    fn steepness(&self, direction: Vector3<f64>) -> f64 {
        let up = (self.instrument_to_earth * direction).z;
        if self.head.faces_up { up } else { -up }
    }

    /// The cosine of the instrument's tilt.
    pub(super) fn axis_cosine(&self) -> f64 {
        self.steepness(-Vector3::z())
    }

    /// For each beam, the vertical metres that it covers in a metre of its length.
    pub(super) fn beam_cosines(&self) -> [f64; 4] {
        let (spread, axial) = (self.spread(), self.head.beam_angle.cos());
        [(-spread, 0.0), (spread, 0.0), (0.0, spread), (0.0, -spread)]
            .map(|(x, y)| self.steepness(Vector3::new(x, y, -axial)))
    }

    /// East, north and up, from the four values as recorded, in m/s. `None` if too few are good, or the beams disagree.
    pub(super) fn recorded_in_earth(&self, recorded: [Option<f64>; 4]) -> Option<Vector3<f64>> {
        if self.setup.frame == Frame::Beam {
            return self.beams_in_earth(recorded);
        }
        let [x, y, z, error_mps] = recorded;
        let velocity = self.instrument_to_earth * (self.recorded_to_instrument * Vector3::new(x?, y?, z?));
        // A velocity that the instrument solved from three beams has no error velocity.
        error_mps.is_none_or(|error_mps| self.accepts(error_mps)).then_some(velocity)
    }

    /// The same from the velocity along each beam.
    pub(super) fn beams_in_earth(&self, beams: [Option<f64>; 4]) -> Option<Vector3<f64>> {
        let (velocity, error_mps) = self.solve_beams(beams)?;
        self.accepts(error_mps).then(|| self.instrument_to_earth * velocity)
    }

    fn accepts(&self, error_mps: f64) -> bool {
        self.setup.max_error_mps == 0.0 || error_mps.abs() <= self.setup.max_error_mps
    }

    /// The velocity along each beam, with the instrument's own transformation undone.
    pub(super) fn recorded_along_beams(&self, recorded: [Option<f64>; 4]) -> [Option<f64>; 4] {
        match (self.setup.frame, recorded) {
            (Frame::Beam, beams) => beams,
            (_, [Some(x), Some(y), Some(z), error_mps]) => {
                let velocity = self.recorded_to_instrument * Vector3::new(x, y, z);
                let (across, axial) = (velocity * self.spread(), velocity.z * self.head.beam_angle.cos());
                let excess = error_mps.unwrap_or(0.0) * self.head.beam_angle.sin() / SQRT_2;
                let (first_pair, second_pair) = (axial + excess, axial - excess);
                [first_pair + across.x, first_pair - across.x, second_pair - across.y, second_pair + across.y].map(Some)
            }
            _ => [None; 4],
        }
    }

    /// The velocity in the instrument's axes, and the error velocity.
    fn solve_beams(&self, beams: [Option<f64>; 4]) -> Option<(Vector3<f64>, f64)> {
        // Each pair of opposite beams measures the same axial velocity, so b1 + b2 = b3 + b4 gives one missing beam.
        let [b1, b2, b3, b4] = match beams {
            [Some(b1), Some(b2), Some(b3), Some(b4)] => [b1, b2, b3, b4],
            [None, Some(b2), Some(b3), Some(b4)] => [b3 + b4 - b2, b2, b3, b4],
            [Some(b1), None, Some(b3), Some(b4)] => [b1, b3 + b4 - b1, b3, b4],
            [Some(b1), Some(b2), None, Some(b4)] => [b1, b2, b1 + b2 - b4, b4],
            [Some(b1), Some(b2), Some(b3), None] => [b1, b2, b3, b1 + b2 - b3],
            _ => return None,
        };
        let across = 2.0 * self.spread();
        let axial = (b1 + b2 + b3 + b4) / (4.0 * self.head.beam_angle.cos());
        let error_mps = (b1 + b2 - b3 - b4) / (SQRT_2 * across.abs());
        Some((Vector3::new((b1 - b2) / across, (b4 - b3) / across, axial), error_mps))
    }
}
