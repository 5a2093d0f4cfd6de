//! The ship's end of the acoustic link: its status every round, with a piece of the order, a stick or a USBL fix.

use shoal_shared::acoustic::{
    Channel, CodecError, Doorman, Extra, Fragment, Frame, Outbox, Reception, Schedule, Station, Transmission, Turn,
    UsblFix,
};
use shoal_shared::message::{Order, ShipStatus, Sighting, Stick, VehicleId};
use shoal_shared::plane::Vec2;
use shoal_shared::time::Time;

/// The longest order's fragments, and a fix for every vehicle.
const OUTBOX_CAPACITY: usize = 768;
/// Nobody has been heard without the order for so many of its repetitions: the ship stops until somebody is.
const REPETITIONS: f64 = 12.0;
/// An older fix is of little use to a diver.
const FIX_LIFE_S: f64 = 60.0;

#[derive(PartialEq)]
enum Subject {
    Order(usize),
    Fix(VehicleId),
    Stick(VehicleId),
}

#[derive(Clone)]
enum Waiting {
    Order(Fragment),
    Stick(Time, Stick),
    Fix { vehicle: VehicleId, position: Vec2, sd_m: f64, time: Time },
}

pub(crate) struct AcousticLink {
    channel: Channel,
    doorman: Doorman,
    outbox: Outbox<Subject, Waiting>,
    used: Option<Turn>,
    /// The epoch whose fragments are in the outbox, and whether in brief.
    posted: Option<(u32, bool)>,
    pub(crate) sent: u32,
    pub(crate) received: u32,
}

impl AcousticLink {
    /// No turn up to `spoken_until` is used.
    pub(crate) fn new(channel: Channel, spoken_until: Option<Time>) -> Self {
        let (used, outbox) = (spoken_until.map(|time| channel.schedule().turn_at(time)), Outbox::new(OUTBOX_CAPACITY));
        Self { channel, doorman: Doorman::default(), outbox, used, posted: None, sent: 0, received: 0 }
    }

    pub(crate) fn schedule(&self) -> &Schedule {
        self.channel.schedule()
    }

    pub(crate) fn can_state(&self, position: Vec2) -> bool {
        self.channel.can_state(position)
    }

    pub(crate) fn refused(&self) -> u32 {
        self.doorman.refused()
    }

    pub(crate) fn hear(&mut self, reception: &Reception) -> Option<Sighting> {
        let (turn, Frame::Vehicle(status, _)) = self.doorman.admit(&self.channel, reception.at, &reception.bytes)?
        else {
            return None;
        };
        self.received = self.received.saturating_add(1);
        Some(Sighting { time: self.schedule().start(turn), status, by_radio: false })
    }

    /// Repeats the order from now on, unless that is already in hand. `brief` if all who lack it hold its course.
    pub(crate) fn press(&mut self, order: &Order, brief: bool, now: Time) -> Result<(), CodecError> {
        if self.posted == Some((order.epoch, brief))
            && self.outbox.holds(|subject| matches!(subject, Subject::Order(_)))
        {
            return Ok(());
        }
        self.rest();
        self.posted = Some((order.epoch, brief));
        let split = |brief| Fragment::split(&order.pack(brief)?, self.channel.fragment_bytes());
        let (whole, short) = (split(false)?, split(brief)?);
        // Only their count tells the pieces of the two forms apart.
        let fragments = if short.len() < whole.len() { short } else { whole };
        let expires = now + REPETITIONS * fragments.len() as f64 * self.schedule().round_s();
        for (index, fragment) in fragments.into_iter().enumerate() {
            self.outbox.repeat(Subject::Order(index), Waiting::Order(fragment), 2, expires);
        }
        Ok(())
    }

    /// Everyone has the order, or it is out of date.
    pub(crate) fn rest(&mut self) {
        self.outbox.withdraw(|subject| matches!(subject, Subject::Order(_)));
    }

    pub(crate) fn post_fix(&mut self, vehicle: VehicleId, position: Vec2, sd_m: f64, time: Time) {
        if self.can_state(position) {
            self.outbox.post(
                Subject::Fix(vehicle),
                Waiting::Fix { vehicle, position, sd_m, time },
                0,
                time + FIX_LIFE_S,
            );
        }
    }

    pub(crate) fn post_stick(&mut self, time: Time, stick: Stick) {
        self.outbox.post(Subject::Stick(stick.vehicle), Waiting::Stick(time, stick), 1, time + Stick::LIFE_S);
    }

    /// The ship's frame, if its turn is near. `status` is as of `now`.
    pub(crate) fn speak(&mut self, now: Time, status: ShipStatus) -> Option<Result<Transmission, CodecError>> {
        let turn = self.schedule().due(Station::Ship, None, now, self.used)?;
        self.used = Some(turn);
        let at = self.schedule().start(turn);
        let extra = self.outbox.next(at).map(|waiting| match waiting {
            Waiting::Order(fragment) => Extra::Order(fragment),
            Waiting::Stick(time, stick) => Extra::Stick(stick, at - time),
            Waiting::Fix { vehicle, position, sd_m, time } => {
                Extra::Usbl(UsblFix { vehicle, position, sd_m, age_s: at - time })
            }
        });
        let status = ShipStatus { position: status.position + status.velocity * (at - now), ..status };
        self.sent = self.sent.saturating_add(1);
        Some(self.channel.seal(turn, &Frame::Ship(status, extra)).map(|(kind, bytes)| Transmission { at, kind, bytes }))
    }
}
