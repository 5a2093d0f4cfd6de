//! Doing what the operator's stick says, and stopping when it falls silent.

use shoal_protocol::message::{Phase, Stick};
use shoal_protocol::plane::{along, starboard_of, wrap};

use super::{Intent, Transit};
use crate::guidance::{Reference, cruise_mps};
use crate::situation::Situation;

const TURN_RATE: f64 = 0.25;
const SIDLE_MPS: f64 = 0.3;
/// The depth that is asked for leads the vehicle by this at full stick, which makes about 0.3 m/s.
const DEPTH_LEAD_M: f64 = 1.2;

/// What a centred stick holds.
#[derive(Default)]
pub(crate) struct Pilot {
    held: Option<(f64, f64)>,
}

impl Pilot {
    pub(crate) fn intent(&mut self, at: &Situation, transit: &mut Transit) -> Intent {
        let own = at.own;
        let (heading, depth_m) =
            self.held.get_or_insert((own.heading, if at.is_submerged() { own.depth_m } else { 0.0 }));
        let stick = at.fleet.stick().filter(|(time, _)| at.now - *time < Stick::LIFE_S);
        let Some((_, Stick { axes: [forward, starboard, down, turn], .. })) = stick else {
            *heading = own.heading;
            return transit.stay(at, *depth_m, Phase::Hold);
        };
        transit.reset();
        *heading = if turn == 0.0 { *heading } else { wrap(own.heading + 0.1 * turn) };
        *depth_m =
            if down == 0.0 { *depth_m } else { (own.depth_m + DEPTH_LEAD_M * down).clamp(0.0, at.model.max_depth_m) };
        let ahead = along(*heading);
        let speed_mps = forward * if forward < 0.0 { SIDLE_MPS } else { cruise_mps(at.model) };
        let velocity = ahead * speed_mps + starboard_of(ahead) * starboard * SIDLE_MPS;
        let reference =
            Reference { turn_rate: turn * TURN_RATE, facing: Some(*heading), ..Reference::moving(velocity, *depth_m) };
        Intent::new(Phase::Transit, Reference { faces: forward <= 0.3, ..reference })
    }
}
