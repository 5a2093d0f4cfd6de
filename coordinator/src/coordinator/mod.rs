//! The coordinator from outside: takes each input to the part that it concerns, and remembers before it speaks.

mod carriage;
mod clock;
mod lookout;
mod radio;
mod traffic;

use std::collections::BTreeMap;

use serde::Deserialize;
use shoal_files::stored::{self, Stored};
use shoal_protocol::acoustic::{Channel, FleetKey, FrameKind, Reception, Schedule};
use shoal_protocol::binary::{self, DecodeError};
use shoal_protocol::forecast::{Forecast, SUBMERGED_M};
use shoal_protocol::message::{Duty, FromShip, Phase, ShipStatus, ShortEpoch, Sighting, Stage};
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::modem::Ranging;
use shoal_protocol::payload::Link;
use shoal_protocol::plan::Plan;
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::{Boot, Time};
use uuid::Uuid;

use crate::deck::DeckContext;
use crate::director::Context;
use crate::estimate::Estimate;
use crate::io::{DeckRequest, DeckWord, Input, Output, Usbl};
use crate::links::AcousticLink;
use crate::planners::Patch;
use crate::roster::{Listening, Record, Roster};
use crate::state::State;
use crate::vessels;
use clock::LostClock;

const REVIEW_PERIOD_S: f64 = 0.99;
/// The state is stored this often, besides whenever an order, a command or the deck changes it.
const REMEMBER_PERIOD_S: f64 = 10.0;
/// A command expires after so many cycles, and never under the seconds after.
const COMMAND_CYCLES: f64 = 12.0;
const COMMAND_MIN_S: f64 = 180.0;
/// The ship is taken to have stopped when its last fix is this old.
const FIX_LIFE_S: f64 = 30.0;

pub struct Coordinator {
    pub(crate) mission: Mission,
    pub(crate) link: AcousticLink,
    pub(crate) state: State,
    pub(crate) now: Time,
    reviewed: Option<Time>,
    /// What was last stored, and what the deck was last asked.
    stored: Option<(Time, u32)>,
    asked: Option<DeckRequest>,
    /// Radio messages that made no sense or came from a stranger.
    pub(crate) refused_messages: u32,
    mute: bool,
    key: FleetKey,
    lost_clock: Option<LostClock>,
    /// Encoded once, for every journal entry: with a seabed or a long shore it is most of one.
    mission_bytes: Vec<u8>,
    /// For each of the mission's steps, what its estimate found to be out of reach.
    pub(crate) foreseen_gaps: Vec<Vec<Patch>>,
    /// When each vessel was last told of by sound, by its number.
    vessels_told: BTreeMap<u8, Time>,
}

/// When it was stored, the mission, and the state.
#[derive(Deserialize)]
struct Journal(Time, Mission, State);

impl Stored for Journal {
    const FORMAT_1_NAME: &'static str = "StoredJournal";
}

impl Coordinator {
    /// `sortie` must be new for every run of a mission: it is what keeps one day's frames from another's.
    pub fn new(mission: Mission, sortie: Uuid, key: &FleetKey) -> Self {
        let state = State::new(&mission, sortie);
        Self::with(mission, state, key, None)
    }

    /// Carries on from the last [`Output::Remember`], with the mission that was stored in it.
    pub fn resume(remembered: &[u8], key: &FleetKey) -> Result<Self, DecodeError> {
        let Journal(stored, mission, mut state) = stored::decode(remembered)?;
        mission.check().map_err(|flaw| DecodeError::Damaged(flaw.message().to_owned()))?;
        let fits = state.director.restore(&mission).filter(|()| state.roster.iter().count() == mission.vehicles.len());
        fits.ok_or(DecodeError::Damaged("its order does not fit its mission".to_owned()))?;
        Ok(Self::with(mission, state, key, Some(stored)))
    }

    fn with(mission: Mission, state: State, key: &FleetKey, stored: Option<Time>) -> Self {
        let spoken_until = stored.map(|stored| stored + REMEMBER_PERIOD_S + 2.0 * Schedule::NOTICE_S);
        let link = AcousticLink::new(Channel::new(&mission, state.sortie, key), spoken_until);
        let now = stored.unwrap_or_default();
        Self {
            mission_bytes: stored::encode(&mission),
            foreseen_gaps: Vec::new(),
            vessels_told: BTreeMap::new(),
            mission,
            link,
            state,
            now,
            reviewed: None,
            stored: None,
            asked: None,
            refused_messages: 0,
            mute: false,
            key: key.clone(),
            lost_clock: None,
        }
    }

    pub fn mission(&self) -> &Mission {
        &self.mission
    }

    /// Has the chart show what the mission will not reach, before anything is launched. It changes no decision.
    pub fn show_ahead(&mut self, estimate: &Estimate) {
        self.foreseen_gaps = estimate.steps.iter().map(|step| step.gaps.clone()).collect();
    }

    pub fn sortie(&self) -> Uuid {
        self.state.sortie
    }

    /// What the process's clock goes on from, after a restart.
    pub(crate) fn boot(&self) -> Option<Boot> {
        self.state.boot
    }

    pub(crate) fn has_fleet_time(&self) -> bool {
        self.lost_clock.is_none()
    }

    pub fn stage(&self) -> Stage {
        self.state.director.order.stage
    }

    /// Changes whenever the chart does.
    pub fn chart_revision(&self) -> (Uuid, u32) {
        (self.state.sortie, self.state.director.changes)
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.state.is_finished()
    }

    pub fn handle(&mut self, now: Time, input: &Input, out: &mut Vec<Output>) {
        self.now = if now.0.is_finite() { now } else { self.now };
        let (now, first) = (self.now, out.len());
        match input {
            Input::Tick => self.tick(out),
            Input::Radio { from, bytes } => self.radio(from, bytes, out),
            Input::Heard { reception, usbl } => {
                if !self.take_time_by_sound(reception, out) {
                    self.hear(reception, *usbl);
                }
            }
            Input::Clock(state) => self.note_clock(state),
            Input::ClockNote(text) => self.state.log.note(now, "clock", format!("the ship: {text}")),
            Input::Ship(fix) if fix.position.norm() < 1e6 && fix.velocity.norm() < 25.0 => {
                self.state.ship = Some((now, *fix))
            }
            Input::Ship(_) => {}
            Input::Vessel(report) => {
                let (ship, velocity) = self.ship();
                if !vessels::is_own(report, ship, velocity) {
                    self.state.vessels.take(report, ship, now);
                }
            }
            Input::Deck(word) => self.state.take_word(&self.mission, *word, now),
            Input::Archived(serials) => self.state.payloads.post.note_taken(serials),
            Input::Alarm(text) => self.state.log.alarm(now, text),
            Input::Command(json) => {
                let (sortie, answer) = (self.state.sortie, self.state.command(&self.mission, &self.link, json, now));
                if self.state.sortie != sortie {
                    self.link = AcousticLink::new(Channel::new(&self.mission, self.state.sortie, &self.key), None);
                }
                match self.state.stick.take() {
                    Some((time, stick)) => {
                        out.push(Output::Radio {
                            to: stick.vehicle,
                            bytes: binary::encode(&FromShip::Stick(time, stick)),
                        });
                        self.link.post_stick(time, stick);
                    }
                    None => self.stored = self.stored.filter(|_| answer.is_err()),
                }
                out.push(Output::Answer(answer));
            }
        }
        let request = self.state.deck.request;
        if self.asked.replace(request) != Some(request) {
            self.stored = None;
            out.push(Output::Deck(request));
        }
        let State { payloads, log, .. } = &mut self.state;
        payloads.review(&self.mission, self.now, log);
        if payloads.post.take_change() {
            self.stored = None;
        }
        out.extend((!payloads.arrivals.is_empty()).then(|| Output::Arrived(std::mem::take(&mut payloads.arrivals))));
        out.extend(self.state.log.unread.drain(..).map(Output::Event));
        let (now, epoch) = (self.now, self.state.director.order.epoch);
        let period_s = REMEMBER_PERIOD_S.max(20.0 * self.mission.tick_s());
        if self.stored.is_none_or(|(time, stored)| stored != epoch || (now - time).abs() >= period_s) {
            self.stored = Some((now, epoch));
            // A clock that is lost is no better after a restart than a new boot's.
            let boot = self.state.boot.take_if(|_| self.lost_clock.is_some());
            out.insert(first, Output::Remember(stored::encode_around(&now, &self.mission_bytes, &self.state)));
            self.state.boot = self.state.boot.or(boot);
        }
    }

    fn tick(&mut self, out: &mut Vec<Output>) {
        self.review_clock(out);
        let dt = self.now - *self.reviewed.get_or_insert(self.now);
        if dt.abs() >= REVIEW_PERIOD_S {
            self.reviewed = Some(self.now);
            self.review(dt.clamp(0.0, 2.0 + self.mission.tick_s()));
        }
        self.carry_by_radio(out);
        let lead_s = self.link.lead_s(&self.mission, self.state.roster.nearest_m);
        let Some(turn) =
            self.link.due(self.now, lead_s).filter(|_| !self.mission.is_under_ice() && self.has_fleet_time())
        else {
            return;
        };
        self.warn_divers();
        let (order, status) = (&self.state.director.order, self.ship_status());
        let oldest = self.oldest_epochs();
        let spoken = self.link.compose((turn, lead_s), self.now, status, order, &oldest).and_then(|frame| {
            let (mission, schedule) = (&self.mission, self.link.schedule());
            let payload = match self.state.payloads.post.has_traffic() {
                true => self.state.bundle(
                    mission,
                    schedule,
                    Link::Sound,
                    self.link.payload_room(mission, turn, &frame),
                    self.now,
                ),
                false => Vec::new(),
            };
            self.link.speak((turn, lead_s), &frame.with_payload(payload))
        });
        if let (false, Err(error)) = (std::mem::replace(&mut self.mute, spoken.is_err()), &spoken) {
            self.state.log.alarm(self.now, format!("the ship cannot speak by sound: {error}"));
        }
        if let Ok(transmission) = spoken {
            if transmission.kind == FrameKind::Order || status.abort {
                self.state.tickets.sent(self.state.director.order.epoch, None);
            }
            out.push(Output::Transmit(transmission));
        }
    }

    fn review(&mut self, dt: f64) {
        let (ship, _) = self.ship();
        self.review_moorings(ship);
        let (mission, schedule, now) = (&self.mission, self.link.schedule(), self.now);
        let State { roster, director, deck, tickets, log, bounds, vessels, payloads, .. } = &mut self.state;
        roster.detect_losses(&Listening { mission, schedule, order: &director.order, ship, now }, dt, log);
        director.review(dt, &mut Context { mission, schedule, roster, log, bounds, vessels, payloads, ship, now });
        if director.order.stage == Stage::Survey {
            payloads.note_work(mission, schedule.cycle_s(), dt, now, log);
        }
        tickets.review(mission, roster, now, (COMMAND_CYCLES * schedule.cycle_s()).max(COMMAND_MIN_S));

        let before = deck.request;
        deck.review(&DeckContext {
            forecast: forecast(mission, schedule, roster, now),
            roster,
            director,
            vessels,
            ship,
        });
        match deck.request {
            request if request == before => {}
            DeckRequest::Launch(id) => {
                log.note(now, "deck", format!("{} has passed its self-test: launch it", mission.name_of(id)))
            }
            DeckRequest::Recover(id) => log.note(now, "deck", format!("{} is called alongside", mission.name_of(id))),
            DeckRequest::Secure => {
                let out: Vec<&str> = roster.afloat().map(|(id, _)| mission.name_of(id)).collect();
                let text =
                    if out.is_empty() { "all are aboard".to_owned() } else { format!("still out: {}", out.join(", ")) };
                log.note(now, "stage", format!("the mission is over; {text}"));
            }
            DeckRequest::Wait => {}
        }
    }

    fn hear(&mut self, reception: &Reception, usbl: Option<Usbl>) {
        let seen = self.link.hear(reception);
        self.link.take_alarm().into_iter().for_each(|text| self.state.log.alarm(self.now, format!("the ship {text}")));
        let Some((seen, bundle)) = seen else { return };
        self.state.payloads.receive(&self.mission, seen.status.vehicle, &bundle, (Link::Sound, seen.time), self.now);
        let period_s = self.link.schedule().period_s(
            seen.status.vehicle,
            self.state.director.order.assignment(&self.mission, seen.status.vehicle).course(),
        );
        self.state.roster.hear(seen.status.vehicle, period_s, self.now);
        if self.mission.acoustic.ranging == Ranging::TwoWay {
            self.link.answer(&seen, reception.at);
        }
        self.sight(seen, None);
        if let Some(usbl) = usbl.filter(|_| self.mission.acoustic.usbl && seen.status.depth_m > SUBMERGED_M) {
            let (ship, velocity) = self.ship();
            let position = ship - velocity * (self.now - reception.at) + usbl.offset_m;
            self.link.post_fix(seen.status.vehicle, position, usbl.sd_m, seen.time);
        }
    }

    fn sight(&mut self, seen: Sighting, epoch: Option<u32>) {
        let (ship, _) = self.ship();
        let (State { roster, director, log, bounds, vessels, payloads, .. }, id) =
            (&mut self.state, seen.status.vehicle);
        // No vehicle is ahead of the ship, so the short form is read as far back as it reaches.
        let latest = director.order.epoch;
        let epoch = epoch.unwrap_or_else(|| seen.status.epoch.at_most(latest)).min(latest);
        if seen.time - self.now < 5.0 && roster.sight(&self.mission, seen, epoch, self.now, log) {
            let (mission, schedule, now) = (&self.mission, self.link.schedule(), self.now);
            director.note(
                &seen,
                epoch,
                &mut Context { mission, schedule, roster, log, bounds, vessels, payloads, ship, now },
            );
            // A vehicle may say that it is in the water; only the deck may say that it is out again.
            if seen.status.phase.is_afloat() {
                self.state.take_word(&self.mission, DeckWord::Launched(id), self.now);
            }
        }
    }

    /// Position and velocity.
    pub(crate) fn ship(&self) -> (Vec2, Vec2) {
        self.state.ship.map_or((self.mission.ship.position(), Vec2::zeros()), |(time, fix)| {
            let age_s = self.now - time;
            (
                fix.position + fix.velocity * age_s.min(FIX_LIFE_S),
                if age_s < FIX_LIFE_S { fix.velocity } else { Vec2::zeros() },
            )
        })
    }

    /// For each team, the earliest epoch that any of its vehicles within hearing holds.
    fn oldest_epochs(&self) -> Vec<u32> {
        let order = &self.state.director.order;
        let mut oldest = vec![order.epoch; self.mission.teams.len()];
        for (id, record) in self.state.roster.afloat().filter(|(_, record)| !record.lost) {
            let of_team = &mut oldest[order.team_of(&self.mission, id).index()];
            *of_team = record.epoch.min(*of_team);
        }
        oldest
    }

    fn ship_status(&self) -> ShipStatus {
        let ((position, velocity), State { director, deck, roster, .. }) = (self.ship(), &self.state);
        let vouching_s = self.link.schedule().vouching_s();
        let is_led = |plan: &Plan| plan.course().succession().any(|id| roster[id].has_led_within(vouching_s, self.now));
        let (mission, schedule) = (&self.mission, self.link.schedule());
        let listening = Listening { mission, schedule, order: &director.order, ship: position, now: self.now };
        let is_unaware = |id, record: &Record| {
            let is_homing = record.phase().is_some_and(Phase::is_homing);
            director.order.duty(id) == Duty::Home && record.epoch < director.order.epoch && !is_homing && !record.lost
        };
        // Where there are several, each frame names the next.
        let in_turn = |which: &dyn Fn(VehicleId, &Record) -> bool| {
            let ids = || roster.afloat().filter(|(id, record)| which(*id, record)).map(|(id, _)| id);
            ids().nth(self.link.sent as usize % ids().count().max(1))
        };
        ShipStatus {
            position,
            velocity,
            epoch: ShortEpoch::of(director.order.epoch),
            abort: director.order.stage == Stage::Abort,
            hears_leader: director.teams.iter().filter_map(|team| team.plan.as_ref()).all(is_led),
            called: deck.called(),
            next: deck.next,
            early: false,
            recalled: in_turn(&is_unaware),
            missing: in_turn(&|id, record| listening.misses(id, record)),
        }
    }
}

pub(crate) fn forecast<'a>(mission: &'a Mission, schedule: &'a Schedule, roster: &Roster, now: Time) -> Forecast<'a> {
    let (current, radio_heard) = (roster.current(), roster.radio_heard);
    Forecast { mission, schedule, current, now, radio_heard, anyone_heard: radio_heard.max(roster.sound_heard) }
}

#[cfg(test)]
pub(crate) mod tests;
