//! The vehicle's end of the acoustic link: speaks in its turn, and makes a range of every frame that it can.

mod round_trip;

use shoal_protocol::acoustic::{
    Channel, Extra, Frame, Listener, Reassembled, Reassembly, Reception, ReplayFilter, Station, TdmaSlot, Transmission,
};
use shoal_protocol::forecast::SUBMERGED_M;
use shoal_protocol::message::{Order, Sighting, Status};
use shoal_protocol::mission::{MAX_VEHICLES, Mission, VehicleId};
use shoal_protocol::modem::Ranging;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::clock::FleetClock;
use crate::fleet::Fleet;
use crate::navigation::{Fix, FixSource, Range, Timing};
use crate::navigator::{NavState, Navigator};
use round_trip::RoundTrips;

/// The noise of an arrival time, as a distance, that a modem is taken to have.
const RANGE_SD_M: f64 = 0.35;
/// A ship's GPS, and the few metres between its antenna and its transducer.
const SHIP_SD_M: f64 = 1.0;
const SHIP_BEACON: u16 = MAX_VEHICLES as u16;
/// A vehicle less sure of itself than this is no beacon.
const BEACON_RADIUS_M: f64 = 10.0;
/// A 95% radius on the plane, in standard deviations.
const SIGMAS_95: f64 = 2.45;

pub(crate) struct AcousticLink {
    me: VehicleId,
    channel: Channel,
    filter: ReplayFilter,
    order: Reassembly,
    round_trips: RoundTrips,
    used: Option<TdmaSlot>,
    ship_heard: Time,
    pinged: Time,
}

/// The sender of a frame, as a place to range from.
#[derive(Clone, Copy)]
struct Beacon {
    number: u16,
    position: Vec2,
    velocity: Vec2,
    sd_m: f64,
    depth_m: f64,
}

impl Beacon {
    fn of(status: &Status) -> Option<Self> {
        let sound = status.depth_m <= SUBMERGED_M && status.radius95_m <= BEACON_RADIUS_M;
        Some(Self {
            number: status.vehicle.0.into(),
            position: status.position.filter(|_| sound)?,
            velocity: status.velocity,
            sd_m: status.radius95_m / SIGMAS_95,
            depth_m: status.depth_m,
        })
    }

    fn range(&self, time: Time, own: &NavState, slant_m: f64, sd_m: f64, timing: Timing) -> Range {
        let vertical_m = (own.depth_m - self.depth_m).abs();
        let (beacon, beacon_position, beacon_sd_m) = (self.number, self.position, self.sd_m);
        Range { time, beacon, beacon_position, beacon_sd_m, vertical_m, slant_m, sd_m, timing }
    }
}

impl AcousticLink {
    pub(crate) fn new(me: VehicleId, channel: Channel) -> Self {
        Self {
            me,
            channel,
            filter: ReplayFilter::default(),
            order: Reassembly::default(),
            round_trips: RoundTrips::new(),
            used: None,
            ship_heard: Time::LONG_AGO,
            pinged: Time::LONG_AGO,
        }
    }

    /// Frames may have been sent in any turn up to `spoken_until`, so none of those turns is used again.
    pub(crate) fn restore(&mut self, stored: Time, spoken_until: Time) {
        self.pinged = stored;
        self.used = Some(self.channel.schedule().slot_at(spoken_until));
    }

    /// When sound last told the vehicle where it is.
    pub(crate) fn pinged(&self) -> Time {
        self.pinged
    }

    pub(crate) fn refused(&self) -> u32 {
        self.filter.refused()
    }

    pub(crate) fn take_alarm(&mut self) -> Option<String> {
        self.filter.take_alarm()
    }

    pub(crate) fn has_heard_ship(&self) -> bool {
        self.ship_heard > Time::LONG_AGO
    }

    pub(crate) fn channel(&self) -> &Channel {
        &self.channel
    }

    /// When this vehicle's turn starts, if its frame is due at the modem now.
    pub(crate) fn due(&mut self, now: Time, order: &Order) -> Option<(TdmaSlot, Time)> {
        let tdma_slot =
            self.channel.schedule().due(Station::Vehicle(self.me), order.course.as_ref(), now, self.used)?;
        self.used = Some(tdma_slot);
        Some((tdma_slot, self.channel.schedule().start(tdma_slot)))
    }

    pub(crate) fn speak(
        &mut self,
        tdma_slot: TdmaSlot,
        status: Status,
        clock: &FleetClock,
    ) -> Result<Transmission, String> {
        let start = self.channel.schedule().start(tdma_slot);
        let at = start + clock.ahead_s();
        // Its frames leave at the wrong time for a range, so it claims too little of its position to be a beacon.
        let radius95_m =
            if clock.keeps_pps() { status.radius95_m } else { status.radius95_m.max(1.5 * BEACON_RADIUS_M) };
        let status = Status { radius95_m, ..status };
        let replies = self.round_trips.speak(start, at, self.channel.max_replies());
        let status =
            Status { position: status.position.filter(|&position| self.channel.can_state(position)), ..status };
        let status =
            Status { obstacle: status.obstacle.filter(|seen| self.channel.can_state(seen.position)), ..status };
        let (kind, bytes) =
            self.channel.seal(tdma_slot, &Frame::Vehicle(status, replies)).map_err(|error| error.to_string())?;
        Ok(Transmission { at, kind, bytes })
    }

    /// How slow the vehicle's clock is, where this frame shows it to be.
    pub(crate) fn find_time(
        &mut self,
        mission: &Mission,
        reception: &Reception,
        own: Option<&NavState>,
        clock: &FleetClock,
    ) -> Option<f64> {
        let place = own.map(|own| (own.position, own.depth_m));
        let listener = Listener { sound: &mission.acoustic.sound, place, clock_lost: clock.is_lost() };
        self.filter.find_time(&self.channel, clock.fleet_time(reception.at), &reception.bytes, &listener)
    }

    /// Returns what is known of the order, if this frame adds to that.
    pub(crate) fn hear(
        &mut self,
        mission: &Mission,
        reception: &Reception,
        fleet: &mut Fleet,
        navigator: &mut Navigator,
        clock: &mut FleetClock,
    ) -> Option<Reassembled> {
        let arrived = clock.fleet_time(reception.at);
        let (tdma_slot, frame) = self.filter.admit(&self.channel, arrived, &reception.bytes)?;
        let sent = self.channel.schedule().start(tdma_slot);
        let (beacon, keeps_time) = match &frame {
            Frame::Vehicle(status, _) if status.vehicle == self.me => return None,
            Frame::Vehicle(status, _) => {
                fleet.hear(Sighting { time: sent, status: *status, by_radio: false });
                if self.channel.max_replies() > 0 && status.depth_m > SUBMERGED_M {
                    self.round_trips.heard(status.vehicle, sent, reception.at, self.channel.schedule());
                }
                let ship_silent = sent - self.ship_heard > 10.0 * self.channel.schedule().round_s();
                (Beacon::of(status), status.leading && ship_silent)
            }
            Frame::Ship(ship, _) => {
                fleet.hear_ship(sent, *ship);
                self.order.follow(ship.epoch);
                self.ship_heard = sent;
                let (position, velocity) = (ship.position, ship.velocity);
                (Some(Beacon { number: SHIP_BEACON, position, velocity, sd_m: SHIP_SD_M, depth_m: 0.0 }), true)
            }
        };
        if let Some((beacon, own)) = beacon.zip(navigator.own().copied()) {
            let sound = &mission.acoustic.sound;
            let slant = |travel_s| sound.slant_range(beacon.depth_m, own.depth_m, travel_s);
            let range = match (mission.acoustic.ranging, &frame) {
                (Ranging::OneWay, _) if !clock.keeps_pps() => None,
                (Ranging::OneWay, _) => {
                    Some(beacon.range(arrived, &own, slant(arrived - sent), RANGE_SD_M, Timing::OneWay))
                }
                (Ranging::TwoWay, Frame::Vehicle(_, replies)) => {
                    let reply = replies.iter().find(|reply| reply.vehicle == self.me);
                    reply.and_then(|reply| self.round_trips.complete(reply, sent, reception.at)).map(|trip| {
                        let (slant_m, sd_m) = trip.range_now(
                            slant(trip.one_way_s),
                            &own,
                            beacon.position,
                            beacon.velocity,
                            beacon.depth_m,
                        );
                        beacon.range(arrived, &own, slant_m, sd_m.hypot(RANGE_SD_M), Timing::RoundTrip)
                    })
                }
                (Ranging::TwoWay, Frame::Ship(..)) => None,
            };
            if let Some(range) = range {
                navigator.range(&range);
            }
            // A boat is answered by nobody, so for it to hear a beacon is enough.
            let afloat = mission.acoustic.ranging == Ranging::TwoWay && own.depth_m <= SUBMERGED_M;
            if (range.is_some() || afloat) && (beacon.number != SHIP_BEACON || own.depth_m > SUBMERGED_M) {
                self.pinged = arrived;
            }
            if mission.acoustic.ranging == Ranging::TwoWay
                && keeps_time
                && !mission.acoustic.modem.sends_on_the_second()
            {
                let flight_s = sound.travel_time(beacon.depth_m, own.depth_m, (beacon.position - own.position).norm());
                clock.follow(arrived - sent - flight_s);
            }
        }
        match frame {
            Frame::Ship(_, Some(Extra::Order(fragment))) => self.order.add(fragment, fleet.order()),
            Frame::Ship(_, Some(Extra::Stick(stick, age_s))) => {
                fleet.take_stick(sent - age_s, stick);
                None
            }
            Frame::Ship(_, Some(Extra::Usbl(fix))) if fix.vehicle == self.me => {
                navigator.fix(&Fix {
                    time: sent - fix.age_s,
                    position: fix.position,
                    sd_m: fix.sd_m,
                    source: FixSource::Usbl,
                });
                self.pinged = arrived;
                None
            }
            _ => None,
        }
    }
}
