//! What the ship knows of each vehicle: whether it is admitted, where it is, and whether it has fallen silent.

mod silence;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use shoal_protocol::forecast::RADIO_LATE_S;
use shoal_protocol::message::{Current, Identity, Phase, Readiness, Report, Sighting};
use shoal_protocol::mission::{Mission, Role, VehicleId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;
use uuid::Uuid;

use crate::logbook::Logbook;
pub(crate) use silence::Listening;

/// The usual gap is a running mean over about so many, none counted as longer than the turns after.
const GAPS_AVERAGED: f64 = 60.0;
const LONGEST_GAP_TURNS: f64 = 10.0;
/// Longer than a restarted agent takes to report its position again.
const UNPLACED_S: f64 = 60.0;
/// A self-test must fail for this long before the plan does without the vehicle.
const UNFIT_S: f64 = 20.0;
/// The vehicles share a sea and a method, so pooling their estimates gains no more than this.
const POOLING_GAIN: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Whereabouts {
    Aboard,
    Afloat,
    Recovered,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    /// The first certificate to claim the name holds it for the sortie.
    pub(crate) uuid: Option<Uuid>,
    pub(crate) whereabouts: Whereabouts,
    pub(crate) sighting: Option<Sighting>,
    /// The latest order that it is known to hold.
    pub(crate) epoch: u32,
    pub(crate) radio_heard: Time,
    pub(crate) unfit: Option<(String, Time)>,
    /// As of its last report by radio.
    #[serde(default)]
    pub(crate) readiness: Readiness,
    pub(crate) lost: bool,
    /// Many listeners have missed its last turn, though it is not yet given up for lost.
    #[serde(default)]
    pub(crate) missing: bool,
    /// The operator has said that it stays aboard.
    pub(crate) withheld: bool,
    /// The operator's last order to it in the water was to come home.
    #[serde(default)]
    pub(crate) was_recalled: bool,
    /// The last position that it reported, and when. A report just after a restart may have none.
    #[serde(default)]
    placed: Option<(Time, Vec2)>,
    pub(crate) last_role: Option<Role>,
    pub(crate) refused_frames: u32,
    /// Counted only while the ship can hear others.
    silent_s: f64,
    sound_heard: Time,
    /// How long it has been in the water without the ship's modem ever having heard it.
    #[serde(default)]
    unheard_s: f64,
    current: Current,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Roster {
    records: Vec<Record>,
    pub(crate) radio_heard: Time,
    pub(crate) sound_heard: Time,
    /// How many turns pass, on average, between the frames that the ship itself hears from one vehicle.
    gap_turns: f64,
    /// The operator has been told that the ship is too far from the fleet.
    #[serde(default)]
    is_out_of_reach: bool,
    /// From the ship to the nearest vehicle that is expected to hear it.
    #[serde(skip)]
    pub(crate) nearest_m: f64,
}

impl Record {
    pub(crate) fn phase(&self) -> Option<Phase> {
        self.sighting.map(|seen| seen.status.phase)
    }

    /// Whether it says, in a report that is still fresh, that the crew can reach it.
    pub(crate) fn is_alongside(&self, now: Time) -> bool {
        self.readiness.alongside && now - self.radio_heard < RADIO_LATE_S
    }

    pub(crate) fn is_piloted(&self, now: Time) -> bool {
        self.readiness.piloted && self.whereabouts == Whereabouts::Afloat && now - self.radio_heard < RADIO_LATE_S
    }

    pub(crate) fn position(&self, now: Time) -> Option<Vec2> {
        let earlier = self.placed.filter(|(time, _)| now - *time < UNPLACED_S).map(|(_, position)| position);
        self.sighting?.status.position.or(earlier)
    }

    /// Whether it has claimed the lead within this time.
    pub(crate) fn has_led_within(&self, seconds: f64, now: Time) -> bool {
        self.sighting.is_some_and(|seen| seen.status.leading && now - seen.time < seconds)
    }

    pub(crate) fn in_trouble(&self) -> bool {
        self.sighting.is_some_and(|seen| seen.status.trouble.is_some())
    }

    /// Whether it may be given a slot.
    pub(crate) fn is_sound(&self, now: Time) -> bool {
        let unfit = self.unfit.as_ref().is_some_and(|(_, since)| now - *since >= UNFIT_S || self.last_role.is_none());
        self.sighting.is_some()
            && self.whereabouts != Whereabouts::Recovered
            && !(self.lost || self.withheld || unfit || self.in_trouble())
    }
}

impl Roster {
    pub(crate) fn new(vehicles: usize) -> Self {
        let record = Record {
            uuid: None,
            whereabouts: Whereabouts::Aboard,
            sighting: None,
            epoch: 0,
            radio_heard: Time::LONG_AGO,
            unfit: None,
            readiness: Readiness::default(),
            unheard_s: 0.0,
            lost: false,
            missing: false,
            withheld: false,
            was_recalled: false,
            placed: None,
            last_role: None,
            refused_frames: 0,
            silent_s: 0.0,
            sound_heard: Time::LONG_AGO,
            current: Current::UNKNOWN,
        };
        let never = Time::LONG_AGO;
        Self {
            records: vec![record; vehicles],
            radio_heard: never,
            sound_heard: never,
            gap_turns: 1.5,
            is_out_of_reach: false,
            nearest_m: 0.0,
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (VehicleId, &Record)> {
        (0..=u8::MAX).map(VehicleId).zip(&self.records)
    }

    pub(crate) fn afloat(&self) -> impl Iterator<Item = (VehicleId, &Record)> {
        self.iter().filter(|(_, record)| record.whereabouts == Whereabouts::Afloat)
    }

    pub(crate) fn admit(
        &mut self,
        mission: &Mission,
        who: &Identity,
        now: Time,
        log: &mut Logbook,
    ) -> Result<VehicleId, String> {
        let id = mission.find(&who.name).ok_or("the mission has no vehicle of that name")?;
        let record = &mut self[id];
        if record.uuid.is_none() {
            log.note(now, "admitted", format!("{} is admitted", who.name));
        }
        match *record.uuid.get_or_insert(who.uuid) == who.uuid {
            true => Ok(id),
            false => Err("another vehicle has been admitted under that name".to_owned()),
        }
    }

    pub(crate) fn take_report(&mut self, mission: &Mission, report: &Report, now: Time, log: &mut Logbook) {
        self.radio_heard = now;
        let (id, current) = (report.status.vehicle, report.current);
        let record = &mut self[id];
        (record.radio_heard, record.refused_frames) = (now, report.refused_frames);
        let waiting = report.readiness.waiting.as_ref().map(|what| what.chars().take(200).collect());
        record.readiness = Readiness { waiting, ..report.readiness };
        if current.velocity.norm() < 10.0 && current.sd_mps > 0.0 && report.status.phase.is_afloat() {
            record.current = current;
        }
        match (&report.unfit, &record.unfit) {
            (Some(why), Some((_, since))) => record.unfit = Some((why.chars().take(200).collect(), *since)),
            (Some(why), None) => record.unfit = Some((why.chars().take(200).collect(), now)),
            (None, Some((_, since))) => {
                if now - *since >= UNFIT_S {
                    log.note(now, "self_test", format!("{} passes its self-test now", mission.name_of(id)));
                }
                record.unfit = None;
            }
            (None, None) => {}
        }
    }

    /// The ship's own modem has heard a vehicle that speaks every `period_s`.
    pub(crate) fn hear(&mut self, vehicle: VehicleId, period_s: f64, now: Time) {
        self.sound_heard = now;
        let gap_turns = (now - std::mem::replace(&mut self[vehicle].sound_heard, now)) / period_s;
        if gap_turns < 3.0 * LONGEST_GAP_TURNS {
            self.gap_turns += (gap_turns.clamp(1.0, LONGEST_GAP_TURNS) - self.gap_turns) / GAPS_AVERAGED;
        }
    }

    /// Whether the sighting was news.
    pub(crate) fn sight(
        &mut self,
        mission: &Mission,
        sighting: Sighting,
        epoch: u32,
        now: Time,
        log: &mut Logbook,
    ) -> bool {
        let (id, status) = (sighting.status.vehicle, sighting.status);
        let Some(record) = self.records.get_mut(id.index()) else { return false };
        if !status.is_finite() || record.sighting.is_some_and(|known| known.time >= sighting.time) {
            return false;
        }
        let name = mission.name_of(id);
        if std::mem::take(&mut record.lost) | std::mem::take(&mut record.missing) {
            log.note(now, "found", format!("{name} is heard again"));
        }
        if let Some(trouble) =
            status.trouble.filter(|_| record.sighting.and_then(|seen| seen.status.trouble) != status.trouble)
        {
            log.alarm(now, format!("{name} leaves the mission because of {}", trouble.describe()));
        }
        match status.phase {
            phase if record.phase() == Some(phase) => {}
            Phase::Blocked => {
                log.alarm(now, format!("{name} has stopped for an obstacle: pilot it, or tell it to carry on"))
            }
            Phase::Snagged => log.alarm(now, format!("{name}'s tether pulls too hard: release it, pilot, or carry on")),
            Phase::Work => {
                log.note(now, "dock", format!("{name} is at the dock: tell it to carry on when the payload is done"))
            }
            _ => {}
        }
        (record.sighting, record.epoch, record.silent_s) = (Some(sighting), epoch, 0.0);
        record.placed = status.position.map(|position| (now, position)).or(record.placed);
        true
    }

    /// The median of the 95% radii that these vehicles last claimed.
    pub(crate) fn usual_radius_m(&self, vehicles: impl Iterator<Item = VehicleId>) -> f64 {
        let mut radii_m: Vec<f64> = vehicles.filter_map(|id| Some(self[id].sighting?.status.radius95_m)).collect();
        radii_m.sort_by(f64::total_cmp);
        radii_m.get(radii_m.len() / 2).copied().unwrap_or(0.0)
    }

    pub(crate) fn current(&self) -> Current {
        let estimates = || self.afloat().filter(|(_, record)| !record.lost).map(|(_, record)| record.current);
        let weight = |current: &Current| current.sd_mps.powi(-2);
        let total: f64 = estimates().map(|current| weight(&current)).sum();
        let best = estimates().map(|current| current.sd_mps).fold(f64::INFINITY, f64::min);
        if !total.is_normal() {
            return Current::UNKNOWN;
        }
        let velocity = estimates().map(|current| current.velocity * weight(&current) / total).sum();
        Current { velocity, sd_mps: total.powf(-0.5).max(best / POOLING_GAIN) }
    }
}

impl std::ops::Index<VehicleId> for Roster {
    type Output = Record;

    fn index(&self, vehicle: VehicleId) -> &Record {
        &self.records[vehicle.index()]
    }
}

impl std::ops::IndexMut<VehicleId> for Roster {
    fn index_mut(&mut self, vehicle: VehicleId) -> &mut Record {
        &mut self.records[vehicle.index()]
    }
}
