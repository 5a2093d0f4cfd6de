//! How another member can be reached: by which link, and from how far off its own frames come.

use shoal_protocol::acoustic::Station;
use shoal_protocol::forecast::RADIO_LATE_S;
use shoal_protocol::message::Duty;
use shoal_protocol::mission::Mission;
use shoal_protocol::payload::Link;
use shoal_protocol::time::Time;

use super::Fleet;
use crate::navigator::NavState;

/// For the ship's GPS, and for wherever its transducer hangs.
const SHIP_DOUBT_M: f64 = 30.0;

impl Fleet {
    /// The radio reaches another vehicle by way of the ship, so both must have it.
    pub(crate) fn link_to(&self, station: Station, has_radio: bool, now: Time) -> Link {
        let is_up = |id| {
            self.order.duty(id) == Duty::Aboard
                || now - self.elsewhere[id.index()] < RADIO_LATE_S
                || self.sighting(id).is_some_and(|seen| seen.by_radio && now - seen.time < RADIO_LATE_S)
        };
        let reaches = has_radio && if let Station::Vehicle(id) = station { is_up(id) } else { true };
        if reaches { Link::Radio } else { Link::Sound }
    }

    /// The furthest from this vehicle that a member can be at `time`, whatever it has done since it was last heard.
    pub(crate) fn furthest_m(&self, mission: &Mission, station: Station, own: &NavState, time: Time) -> Option<f64> {
        let (position, depth_m, doubt_m) = match station {
            Station::Ship => (self.ship(mission, time).0, 0.0, SHIP_DOUBT_M + self.ship_unheard_m(time)),
            Station::Vehicle(id) => {
                let (seen, speed_mps) =
                    (self.sighting(id)?, mission.model_of(id).top_speed_mps + mission.site.current_mps);
                (
                    seen.status.position?,
                    seen.status.depth_m,
                    seen.status.radius95_m + speed_mps * (time - seen.time).abs(),
                )
            }
        };
        Some((position - own.position).norm().hypot(depth_m - own.depth_m) + doubt_m + own.radius95_m)
    }
}
