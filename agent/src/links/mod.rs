//! The vehicle's end of the acoustic link: speaks in its turn, and makes a range of every frame that it can.

mod round_trip;

use shoal_protocol::acoustic::{
    Channel, Fragment, Fragmenter, Frame, Listener, Outbox, Reassembled, Reassembly, Reception, ReplayFilter, Section,
    Station, Subject, TdmaSlot, Transmission, UsblFix,
};
use shoal_protocol::forecast::SUBMERGED_M;
use shoal_protocol::message::{Course, ShortEpoch, Sighting, Status};
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::modem::Ranging;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::clock::FleetClock;
use crate::fleet::Fleet;
use crate::navigation::{Fix, FixSource, Range, SHIP_BEACON, Timing};
use crate::navigator::{NavState, Navigator};
use round_trip::RoundTrips;

/// The noise of an arrival time, as a distance, unless the mission states it.
const RANGE_SD_M: f64 = 0.35;
/// A ship's GPS, and the few metres between its antenna and its transducer, unless the vehicle's own GPS is worse.
const SHIP_SD_M: f64 = 1.0;

/// A vehicle less sure of itself than this is no beacon.
const BEACON_RADIUS_M: f64 = 15.0;
/// No GPS that is believed leaves a vehicle as unsure as this.
const ASKING_RADIUS_M: f64 = 8.0;
/// A 95% radius on the plane, in standard deviations.
const SIGMAS_95: f64 = 2.45;

/// One section of each kind.
const OUTBOX_CAPACITY: usize = 16;

pub(crate) struct AcousticLink {
    me: VehicleId,
    channel: Channel,
    filter: ReplayFilter,
    order: Reassembly,
    outbox: Outbox<Subject, Section>,
    /// For relaying the order, while the oldest epoch in its team is behind it.
    fragmenter: Fragmenter,
    teams_epoch: Option<u32>,
    round_trips: RoundTrips,
    used: Option<TdmaSlot>,
    ship_heard: Time,
    pinged: Time,
}

/// What a frame brings besides its sender's status.
#[derive(Default)]
pub(crate) struct Heard {
    /// What is known of the order, if the frame adds to that.
    pub(crate) order: Option<Reassembled>,
    /// Users' data: its sender, when it was sent, and its bytes.
    pub(crate) bundle: Option<(Station, Time, Vec<u8>)>,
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
            outbox: Outbox::new(OUTBOX_CAPACITY),
            fragmenter: channel.fragmenter(Station::Vehicle(me)),
            teams_epoch: None,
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

    pub(crate) fn note_teams_epoch(&mut self, oldest: Option<u32>) {
        self.teams_epoch = oldest;
    }

    /// The next piece of the order, if the radio shows that this boat has the latest and that a teammate has not.
    fn relay(&mut self, fleet: &Fleet, now: Time) -> Option<Fragment> {
        let order = fleet.order();
        let is_latest =
            fleet.has_radio(now) && fleet.deck(now).is_some_and(|ship| ship.epoch == ShortEpoch::of(order.epoch));
        let oldest = self.teams_epoch.filter(|oldest| is_latest && *oldest < order.epoch)?;
        self.fragmenter.next(order, |team| team == fleet.team() && oldest < fleet.assignment().revision).ok()
    }

    pub(crate) fn channel(&self) -> &Channel {
        &self.channel
    }

    /// When this vehicle's turn starts, if its frame is due at the modem now.
    pub(crate) fn due(&mut self, now: Time, course: Option<&Course>) -> Option<(TdmaSlot, Time)> {
        let tdma_slot = self.channel.schedule().due(Station::Vehicle(self.me), course, now, self.used)?;
        self.used = Some(tdma_slot);
        Some((tdma_slot, self.channel.schedule().start(tdma_slot)))
    }

    /// `payload` gives the users' data that is to follow all else in the frame.
    pub(crate) fn speak(
        &mut self,
        tdma_slot: TdmaSlot,
        status: Status,
        fleet: &Fleet,
        clock: &FleetClock,
        payload: impl FnOnce(&Channel, &Frame) -> Vec<u8>,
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
        let relayed = self.channel.schedule().is_long_slot(tdma_slot).then(|| self.relay(fleet, start)).flatten();
        let sections = [
            (!replies.is_empty()).then_some(Section::Ranging(replies)),
            relayed.map(Section::Order),
            status.obstacle.map(Section::Obstacle),
            status.finding.map(Section::Finding),
        ];
        // Each is made afresh for every frame, so none outlives this one.
        sections.into_iter().flatten().for_each(|section| self.outbox.post_section(section, start));
        let frame = Frame::Vehicle(status, self.channel.fill(tdma_slot, &mut self.outbox));
        let payload = payload(&self.channel, &frame);
        let (kind, bytes) =
            self.channel.seal(tdma_slot, &frame.with_payload(payload)).map_err(|error| error.to_string())?;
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

    pub(crate) fn hear(
        &mut self,
        mission: &Mission,
        reception: &Reception,
        fleet: &mut Fleet,
        navigator: &mut Navigator,
        clock: &mut FleetClock,
    ) -> Option<Heard> {
        let arrived = clock.fleet_time(reception.at);
        let (tdma_slot, frame) = self.filter.admit(&self.channel, arrived, &reception.bytes)?;
        let sent = self.channel.schedule().start(tdma_slot);
        let (beacon, keeps_time) = match &frame {
            Frame::Vehicle(status, _) if status.vehicle == self.me => return None,
            Frame::Vehicle(status, _) => {
                fleet.hear(Sighting { time: sent, status: frame.vehicle_status()?, by_radio: false });
                // One on the surface is answered only if it is unsure of itself, as when it doubts its GPS.
                let asks = status.depth_m > SUBMERGED_M || status.radius95_m > ASKING_RADIUS_M;
                if self.channel.max_replies() > 0 && asks {
                    self.round_trips.answers.heard(status.vehicle, sent, reception.at, self.channel.schedule(), false);
                }
                let ship_silent = sent - self.ship_heard > 10.0 * self.channel.schedule().round_s();
                (Beacon::of(status), status.leading && ship_silent)
            }
            Frame::Ship(ship, _) => {
                fleet.hear_ship(sent, *ship);
                self.order.follow(ship.epoch);
                self.ship_heard = sent;
                let (position, velocity) = (ship.position, ship.velocity);
                let sd_m = navigator.gps_sd_m().max(SHIP_SD_M);
                ((!ship.early).then_some(Beacon { number: SHIP_BEACON, position, velocity, sd_m, depth_m: 0.0 }), true)
            }
        };
        let rounded =
            |beacon: Beacon| Beacon { sd_m: beacon.sd_m.max(self.channel.rounding_m(beacon.position)), ..beacon };
        if let Some((beacon, own)) = beacon.map(rounded).zip(navigator.own().copied()) {
            let sound = &mission.acoustic.sound;
            let slant = |travel_s| sound.slant_range(beacon.depth_m, own.depth_m, travel_s);
            let range_sd_m = mission.acoustic.tuning.range_sd_m.unwrap_or(RANGE_SD_M);
            let range = match mission.acoustic.ranging {
                Ranging::OneWay if !clock.keeps_pps() => None,
                Ranging::OneWay => Some(beacon.range(arrived, &own, slant(arrived - sent), range_sd_m, Timing::OneWay)),
                Ranging::TwoWay => {
                    let reply = frame.sections().iter().find_map(|section| match section {
                        Section::Ranging(replies) => replies.iter().find(|reply| reply.vehicle == self.me),
                        _ => None,
                    });
                    reply.and_then(|reply| self.round_trips.complete(reply, sent, reception.at)).map(|trip| {
                        let (slant_m, sd_m) = trip.range_now(
                            slant(trip.one_way_s),
                            &own,
                            beacon.position,
                            beacon.velocity,
                            beacon.depth_m,
                        );
                        beacon.range(arrived, &own, slant_m, sd_m.hypot(range_sd_m), Timing::RoundTrip)
                    })
                }
            };
            if let Some(range) = range {
                navigator.range(&range);
            }
            // A boat is seldom answered by another, so for it to hear a beacon is enough.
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
        let mut reassembled = None;
        for section in frame.sections() {
            match *section {
                Section::Order(ref fragment) => {
                    reassembled = self.order.add(fragment.clone(), mission, self.me, fleet.order())
                }
                Section::Stick(time, stick) => fleet.take_stick(time, stick),
                Section::Vessel(vessel) => fleet.hear_of(vessel, sent),
                Section::Usbl(UsblFix { vehicle, position, sd_m, time }) if vehicle == self.me => {
                    navigator.fix(&Fix { time, position, sd_m, source: FixSource::Usbl });
                    self.pinged = arrived;
                }
                _ => {}
            }
        }
        let from =
            if let Frame::Vehicle(status, _) = &frame { Station::Vehicle(status.vehicle) } else { Station::Ship };
        Some(Heard { order: reassembled, bundle: frame.payload().map(|bytes| (from, sent, bytes.to_vec())) })
    }
}
