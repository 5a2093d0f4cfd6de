//! The ship's end of the acoustic link: its status every round, with pieces of the order, sticks and USBL fixes.

use shoal_protocol::acoustic::{
    Answers, Channel, CodecError, Fragmenter, Frame, Listener, Outbox, Reception, ReplayFilter, Schedule, Section,
    Station, Subject, TdmaSlot, Transmission, UsblFix,
};
use shoal_protocol::message::{Order, Phase, ShipStatus, Sighting, Stick};
use shoal_protocol::mission::{MAX_VEHICLES, Mission, TeamId, VehicleId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;
use shoal_protocol::vessel::Vessel;

/// A fix and a stick for every vehicle, some vessels, and a piece of the order.
const OUTBOX_CAPACITY: usize = 2 * MAX_VEHICLES + Vessel::MAX_TOLD + 1;
/// An older fix is of little use to a diver.
const FIX_LIFE_S: f64 = 60.0;
/// One round in so many.
const LISTENING_ROUND: f64 = 3.0;
/// So many ranging answers fit in the smallest modem's frame, with room for a fix or a stick.
const MAX_ANSWERS: usize = 4;

pub(crate) struct AcousticLink {
    channel: Channel,
    filter: ReplayFilter,
    outbox: Outbox<Subject, Section>,
    answers: Answers,
    used: Option<TdmaSlot>,
    fragmenter: Fragmenter,
    pub(crate) sent: u32,
    pub(crate) received: u32,
}

impl AcousticLink {
    /// No turn up to `spoken_until` is used.
    pub(crate) fn new(channel: Channel, spoken_until: Option<Time>) -> Self {
        let (used, outbox) = (spoken_until.map(|time| channel.schedule().slot_at(time)), Outbox::new(OUTBOX_CAPACITY));
        Self {
            fragmenter: channel.fragmenter(Station::Ship),
            channel,
            filter: ReplayFilter::default(),
            outbox,
            answers: Answers::default(),
            used,
            sent: 0,
            received: 0,
        }
    }

    pub(crate) fn schedule(&self) -> &Schedule {
        self.channel.schedule()
    }

    pub(crate) fn is_on_site(&self, position: Vec2) -> bool {
        self.channel.is_on_site(position)
    }

    pub(crate) fn refused(&self) -> u32 {
        self.filter.refused()
    }

    /// With the sender's status comes its bundle of users' data, which may be empty.
    pub(crate) fn hear(&mut self, reception: &Reception) -> Option<(Sighting, Vec<u8>)> {
        let (tdma_slot, frame) = self.filter.admit(&self.channel, reception.at, &reception.bytes)?;
        let status = frame.vehicle_status()?;
        self.received = self.received.saturating_add(1);
        Some((
            Sighting { time: self.schedule().start(tdma_slot), status, by_radio: false },
            frame.payload().unwrap_or_default().to_vec(),
        ))
    }

    /// For two-way ranging. Without the ship's answers, a boat would have nothing to check its GPS against.
    pub(crate) fn answer(&mut self, seen: &Sighting, arrived: Time) {
        let is_urgent = seen.status.phase == Phase::Approach;
        self.answers.heard(seen.status.vehicle, seen.time, arrived, self.channel.schedule(), is_urgent);
    }

    pub(crate) fn take_alarm(&mut self) -> Option<String> {
        self.filter.take_alarm()
    }

    /// How slow the ship's clock is, where this frame shows it to be. To a clock that is `lost`, any frame does.
    pub(crate) fn find_time(
        &mut self,
        mission: &Mission,
        reception: &Reception,
        ship: Vec2,
        lost: bool,
    ) -> Option<f64> {
        let listener = Listener { sound: &mission.acoustic.sound, place: Some((ship, 0.0)), clock_lost: lost };
        self.filter.find_time(&self.channel, reception.at, &reception.bytes, &listener)
    }

    pub(crate) fn post_fix(&mut self, vehicle: VehicleId, position: Vec2, sd_m: f64, time: Time) {
        if self.channel.can_state(position) {
            self.outbox.post_section(Section::Usbl(UsblFix { vehicle, position, sd_m, time }), time + FIX_LIFE_S);
        }
    }

    pub(crate) fn post_vessel(&mut self, vessel: Vessel, expires: Time) {
        self.outbox.post_section(Section::Vessel(vessel), expires);
    }

    pub(crate) fn post_stick(&mut self, time: Time, stick: Stick) {
        self.outbox.post_section(Section::Stick(time, stick), time + Stick::LIFE_S);
    }

    /// How long before its turn the ship must speak to a fleet this far off. From beyond the schedule's reach, a frame that
    /// left on time would arrive on top of the next.
    pub(crate) fn lead_s(&self, mission: &Mission, distance_m: f64) -> f64 {
        let reach_m = self.schedule().ships_reach_m();
        let lead_s =
            (distance_m.min(mission.acoustic.range_m()) - reach_m / 2.0) / mission.acoustic.sound.speed_at(0.0);
        match () {
            () if distance_m <= reach_m || reach_m >= mission.acoustic.range_m() => 0.0,
            () if mission.acoustic.modem.sends_on_the_second() => lead_s.round(),
            () => lead_s,
        }
    }

    /// The ship's turn, if its frame is due at the modem now.
    pub(crate) fn due(&mut self, now: Time, lead_s: f64) -> Option<TdmaSlot> {
        let slot = self.schedule().due(Station::Ship, None, now + lead_s, self.used)?;
        self.used = Some(slot);
        // A far fleet's last frames of the round arrive while the ship speaks, so now and then it only listens.
        let round = (self.schedule().start(slot).0 / self.schedule().round_s()).round();
        (lead_s == 0.0 || round % LISTENING_ROUND != 0.0).then_some(slot)
    }

    /// `status` is as of `now`. `oldest` is, for each team, the earliest epoch that a vehicle within hearing holds.
    pub(crate) fn compose(
        &mut self,
        (tdma_slot, lead_s): (TdmaSlot, f64),
        now: Time,
        status: ShipStatus,
        order: &Order,
        oldest: &[u32],
    ) -> Result<Frame, CodecError> {
        let at = self.schedule().start(tdma_slot);
        if oldest.iter().any(|&epoch| epoch < order.epoch) {
            let lacks = |team: TeamId| oldest[team.index()] < order.assignments[team.index()].revision;
            self.outbox.post_section(Section::Order(self.fragmenter.next(order, lacks)?), at);
        } else if let answers @ [_, ..] = &self.answers.take(at, at, MAX_ANSWERS)[..] {
            self.outbox.post_section(Section::Ranging(answers.to_vec()), at);
        }
        let sections = self.channel.fill(tdma_slot, &mut self.outbox);
        let status =
            ShipStatus { position: status.position + status.velocity * (at - now), early: lead_s > 0.0, ..status };
        Ok(Frame::Ship(status, sections))
    }

    /// The ship's slot is as long as the modem's largest frame, whoever speaks next.
    pub(crate) fn payload_room(&self, mission: &Mission, tdma_slot: TdmaSlot, frame: &Frame) -> usize {
        self.channel.payload_room(mission, tdma_slot, frame, f64::INFINITY)
    }

    pub(crate) fn speak(
        &mut self,
        (tdma_slot, lead_s): (TdmaSlot, f64),
        frame: &Frame,
    ) -> Result<Transmission, CodecError> {
        self.sent = self.sent.saturating_add(1);
        let at = self.schedule().start(tdma_slot) - lead_s;
        self.channel.seal(tdma_slot, frame).map(|(kind, bytes)| Transmission { at, kind, bytes })
    }
}
