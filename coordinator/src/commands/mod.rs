//! The operator's commands: carried out on the order, and followed until each vehicle has them.

mod close_work;
mod duties;
mod parcels;
mod plans;
mod reading;
mod steps;
mod waters;

use shoal_protocol::message::{Answer, Duty, Phase};
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::time::Time;

use crate::io::DeckWord;
use crate::links::AcousticLink;
use crate::roster::Whereabouts;
use crate::state::State;
use crate::tickets::{Delivery, Ticket};
pub(crate) use parcels::Refinement;
pub(crate) use reading::{Command, MAX_BYTES};
use reading::{Parsed, Target, parse};

const MAX_NOTE_CHARS: usize = 300;

impl State {
    pub(crate) fn command(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        json: &str,
        now: Time,
    ) -> Result<Ticket, String> {
        let Parsed { command, text, target, id } = parse(mission, json)?;
        let parcel = match &command {
            Command::Send(letter) => Some(self.send_message(mission, letter, id.clone(), now)?),
            Command::Refine(asked) => Some(self.ask_for_picture(mission, asked, now)?),
            _ => None,
        };
        if let Some(number) = parcel {
            return Ok(Ticket { number, id, ..Ticket::unfiled(text, now, self.director.order.epoch) });
        }
        if let Some(earlier) = id.as_deref().and_then(|id| self.tickets.find(id)) {
            return Ok(earlier.clone());
        }
        if let Command::Stick { forward, starboard, down, turn } = command {
            self.move_stick(mission, target.vehicle(), [forward, starboard, down, turn], now)?;
            return Ok(Ticket::unfiled(text, now, self.director.order.epoch));
        }
        let addressed = self.with_keep_outs(mission, &command.keep_outs(), now, |state| {
            state.carry_out(mission, link, &command, target, now)
        })?;
        self.director.review_stops(mission, link.schedule(), now);
        match &command {
            Command::Note { text } => self.log.note(now, "note", format!("the operator notes: {text}")),
            _ => self.log.note(now, "command", format!("the operator orders {text}")),
        }
        // A vehicle in trouble obeys only what brings it home.
        let homeward = matches!(
            command,
            Command::Recall {}
                | Command::Abort {}
                | Command::CarryOn {}
                | Command::Release {}
                | Command::Disarm {}
                | Command::KeepOut { .. }
        );
        let delivery = |&vehicle: &VehicleId| {
            let refuses = self.roster[vehicle].in_trouble() && !homeward;
            (vehicle, if refuses { Delivery::Refused } else { Delivery::Queued })
        };
        let deliveries = addressed.iter().map(delivery).collect();
        let awaits_course = command.changes_plan() && self.director.teams.iter().any(|team| team.stale.is_some());
        let epoch = self.director.order.epoch + u32::from(awaits_course);
        Ok(self.tickets.issue(mission, id, text, now, epoch, deliveries))
    }

    /// Returns the vehicles that must hear of it.
    fn carry_out(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        command: &Command,
        target: Target,
        now: Time,
    ) -> Result<Vec<VehicleId>, String> {
        let one = || target.vehicle().ok_or("name one vehicle as the target.".to_owned());
        let afloat: Vec<VehicleId> = self
            .roster
            .afloat()
            .map(|(id, _)| id)
            .filter(|&id| target.includes(mission, &self.director.order, id))
            .collect();
        match command {
            Command::Start {} | Command::NextSortie {} if matches!(target, Target::Team(_)) => {
                return Err("a sortie is the whole fleet's. Use the target `all`, and `hold` a team that is to wait."
                    .to_owned());
            }
            Command::NextSortie {} => self.begin_next_sortie(mission, now)?,
            Command::Start {} => {
                if self.director.order.stage.is_homeward() {
                    self.begin_next_sortie(mission, now)?;
                }
                self.director.started.get_or_insert(now);
            }
            Command::OpenDeck {} => self.deck.open = true,
            Command::CloseDeck {} => self.deck.open = false,
            Command::Launched {} if self.roster[one()?].whereabouts != Whereabouts::Aboard => {
                return Err("it has already been launched.".to_owned());
            }
            Command::Launched {} => self.take_word(mission, DeckWord::Launched(one()?), now),
            Command::Recovered {} if afloat.is_empty() => return Err("it is not in the water.".to_owned()),
            Command::Recovered {} => self.take_word(mission, DeckWord::Recovered(one()?), now),
            Command::Disarm {} => {
                let vehicle = one()?;
                afloat.first().ok_or(format!("{} is not in the water.", mission.name_of(vehicle)))?;
                self.director.amend(|order| order.duties[vehicle.index()] = Duty::Disarm);
                return Ok(afloat);
            }
            // It may be given on deck too, for a vehicle that is to do without sound.
            Command::CarryOn {} if self.roster[one()?].readiness.awaits_sound => {
                let vehicle = one()?;
                self.director.amend(|order| order.reply(vehicle, Answer::CarryOn));
                return Ok(vec![vehicle]);
            }
            Command::Pilot {} | Command::Dock {} | Command::CarryOn {} | Command::Release {} => {
                let vehicle = one()?;
                afloat.first().ok_or(format!("{} is not in the water.", mission.name_of(vehicle)))?;
                self.work_closely(mission, command, vehicle)?;
                return Ok(afloat);
            }
            Command::Acknowledge { alarm, up_to } => self.log.alarms.retain(|standing| {
                alarm.is_some_and(|number| standing.number != number)
                    || up_to.is_some_and(|last| standing.number > last)
            }),
            Command::Note { text } if text.chars().count() > MAX_NOTE_CHARS || text.contains(char::is_control) => {
                return Err(format!("a note is one line of at most {MAX_NOTE_CHARS} characters."));
            }
            Command::Note { .. } => {}
            Command::KeepOut { .. } if command.keep_outs().is_empty() => {
                return Err("give the outline's `points`.".to_owned());
            }
            Command::KeepOut { .. } => return Ok(self.roster.afloat().map(|(id, _)| id).collect()),
            Command::Vessel(mark) => self.mark_vessel(mission, mark, now)?,
            Command::Hold {}
            | Command::Resume {}
            | Command::GoTo { .. }
            | Command::Surface {}
            | Command::Recall {}
            | Command::Abort {} => {
                // Amid the work, only an order to that very vehicle takes back its recall.
                let order = &self.director.order;
                let for_all = matches!(command, Command::Recall {} | Command::Abort {}) || order.stage.is_homeward();
                let mut addressed = afloat;
                addressed.retain(|&id| one().is_ok() || for_all || order.duty(id) != Duty::Home);
                // Nor does any other arm one that people may be handling.
                addressed.retain(|&id| one().is_ok() || order.duty(id) != Duty::Disarm);
                self.direct(mission, link, command, target, &addressed, now)?;
                if let (Command::Resume {} | Command::Recall {}, Target::Vehicle(vehicle)) = (command, target) {
                    self.hand_back(vehicle);
                }
                return Ok(addressed);
            }
            _ => {
                if self.director.order.stage.is_homeward() {
                    return Err(
                        "the fleet is coming home, and takes no new plan. Once it is in, order next_sortie.".to_owned()
                    );
                }
                let teams = match command {
                    Command::AddStep { .. }
                    | Command::SkipStep { .. }
                    | Command::MoveStep { .. }
                    | Command::JoinTeam { .. } => self.edit_steps(mission, link, command, target, now)?,
                    _ => self.replan(mission, link, command, target, now)?,
                };
                self.director.note_edit();
                let is_concerned = |id: &VehicleId| teams.contains(&self.director.order.team_of(mission, *id));
                return Ok(self.roster.afloat().map(|(id, _)| id).filter(is_concerned).collect());
            }
        }
        Ok(Vec::new())
    }

    /// Orders a vehicle taken back from its pilot, if it may have one. By sound, all that shows of that is a drift.
    fn hand_back(&mut self, vehicle: VehicleId) {
        let record = &self.roster[vehicle];
        if record.readiness.piloted || record.unfit.is_some() || record.phase() == Some(Phase::Drift) {
            self.director.amend(|order| order.reply(vehicle, Answer::HandBack));
        }
    }
}
