//! The operator's commands: carried out on the order, and followed until each vehicle has them.

mod close_work;
mod reading;
mod tickets;

use shoal_files::places::{Point, open_ring};
use shoal_protocol::flaw::Flaw;
use shoal_protocol::message::{Answer, Duty, Phase, Stage};
use shoal_protocol::mission::{self, Mission, Role, VehicleId, Work};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::coordinator::State;
use crate::io::DeckWord;
use crate::links::AcousticLink;
use crate::roster::Whereabouts;
pub(crate) use reading::MAX_BYTES;
use reading::{Command, Parsed, parse};
pub(crate) use tickets::Tickets;
pub use tickets::{Delivery, Ticket};

const MAX_NOTE_CHARS: usize = 300;

fn said(flaw: Flaw) -> String {
    flaw.message().to_owned()
}

impl State {
    pub(crate) fn command(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        json: &str,
        now: Time,
    ) -> Result<Ticket, String> {
        let Parsed { command, text, target, id } = parse(mission, json)?;
        if let Some(earlier) = id.as_deref().and_then(|id| self.tickets.find(id)) {
            return Ok(earlier.clone());
        }
        if let Command::Stick { forward, starboard, down, turn } = command {
            self.move_stick(mission, target, [forward, starboard, down, turn], now)?;
            return Ok(Ticket::unfiled(text, now, self.director.order.epoch));
        }
        let addressed = self.carry_out(mission, link, &command, target, now)?;
        match &command {
            Command::Note { text } => self.log.note(now, "note", format!("the operator notes: {text}")),
            _ => self.log.note(now, "command", format!("the operator orders {text}")),
        }
        // A vehicle in trouble obeys only what brings it home.
        let homeward = matches!(
            command,
            Command::Recall {} | Command::Abort {} | Command::CarryOn {} | Command::Release {} | Command::Disarm {}
        );
        let delivery = |&vehicle: &VehicleId| {
            let refuses = self.roster[vehicle].in_trouble() && !homeward;
            (vehicle, if refuses { Delivery::Refused } else { Delivery::Queued })
        };
        let deliveries = addressed.iter().map(delivery).collect();
        let epoch = self.director.order.epoch + u32::from(command.changes_plan() && self.director.stale.is_some());
        Ok(self.tickets.issue(mission, id, text, now, epoch, deliveries))
    }

    /// Returns the vehicles that must hear of it.
    fn carry_out(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        command: &Command,
        target: Option<VehicleId>,
        now: Time,
    ) -> Result<Vec<VehicleId>, String> {
        let one = || target.ok_or("name one vehicle as the target.".to_owned());
        let afloat: Vec<VehicleId> =
            self.roster.afloat().map(|(id, _)| id).filter(|&id| target.is_none_or(|one| one == id)).collect();
        match command {
            Command::Start {} if self.director.order.stage.is_homeward() => {
                return Err("the mission is over. Start the coordinator for a new one.".to_owned());
            }
            Command::Start {} => self.director.started = self.director.started.or(Some(now)),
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
                addressed.retain(|&id| target.is_some() || for_all || order.duty(id) != Duty::Home);
                // Nor does any other arm one that people may be handling.
                addressed.retain(|&id| target.is_some() || order.duty(id) != Duty::Disarm);
                self.direct(mission, link, command, target, &addressed, now)?;
                if let (Command::Resume {} | Command::Recall {}, Some(vehicle)) = (command, target) {
                    self.hand_back(vehicle);
                }
                return Ok(addressed);
            }
            _ => {
                self.replan(mission, link, command, target)?;
                return Ok(self.roster.afloat().map(|(id, _)| id).collect());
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

    /// Changes what vehicles do now.
    fn direct(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        command: &Command,
        target: Option<VehicleId>,
        afloat: &[VehicleId],
        now: Time,
    ) -> Result<(), String> {
        let (stage, director) = (self.director.order.stage, &mut self.director);
        let duty = match (command, target) {
            (Command::Abort {}, None) => {
                director.go_home(Stage::Abort);
                return Ok(());
            }
            (Command::Recall {}, None) => {
                director.go_home(if stage == Stage::Abort { stage } else { Stage::Recovery });
                Duty::Home
            }
            (Command::Hold {}, None) if !stage.is_homeward() => {
                // A formation that is gathering has no pace to stop, so each is held where it is. That would make way
                // for any that are aboard, and a new course would be laid for them alone.
                let gathering = director.plan_clock.is_none_or(|plan_clock| plan_clock.seconds(now) <= 0.0);
                let all_out =
                    self.roster.iter().all(|(_, one)| one.whereabouts != Whereabouts::Aboard || !one.is_sound(now));
                let each = all_out && (gathering || director.stale.is_some());
                director.amend(|order| {
                    order.hold = true;
                    for duty in &mut order.duties {
                        if matches!(duty, Duty::GoTo(_)) || (each && *duty == Duty::Work) {
                            *duty = Duty::Hold;
                        }
                    }
                });
                return Ok(());
            }
            (Command::Recall {} | Command::Abort {} | Command::Hold {} | Command::Resume {}, Some(one))
                if self.roster[one].whereabouts == Whereabouts::Aboard =>
            {
                self.roster[one].withheld = !matches!(command, Command::Resume {});
                return Ok(());
            }
            (_, Some(one)) if afloat.is_empty() => {
                return Err(format!("{} is not in the water.", mission.name_of(one)));
            }
            (Command::GoTo { .. }, None) => {
                return Err("they cannot all go to one point. Name one vehicle, or load a route.".to_owned());
            }
            (Command::GoTo { point }, Some(_)) => {
                Duty::GoTo(places(mission, link, std::slice::from_ref(point))?[0].map(|m| (m * 10.0).round() / 10.0))
            }
            (Command::Hold {}, _) => Duty::Hold,
            (Command::Surface {}, _) => Duty::Surface,
            (Command::Resume {}, _) => Duty::Work,
            _ => Duty::Home,
        };
        if stage == Stage::Abort && duty != Duty::Home {
            return Err("the mission is aborted, and vehicles obey only a recall.".to_owned());
        }
        director.amend(|order| {
            order.hold &= !(duty == Duty::Work && target.is_none());
            afloat.iter().for_each(|vehicle| order.duties[vehicle.index()] = duty);
        });
        Ok(())
    }

    /// Changes what the next course is laid from.
    fn replan(
        &mut self,
        mission: &Mission,
        link: &AcousticLink,
        command: &Command,
        target: Option<VehicleId>,
    ) -> Result<(), String> {
        let director = &mut self.director;
        if director.order.stage.is_homeward() {
            return Err("the fleet is coming home, and takes no new plan.".to_owned());
        }
        if let Some(task) = mission.task() {
            return Err(format!("[{}] is not done in formation, and takes no new plan.", task.key()));
        }
        match (command, target) {
            (Command::Leader {}, None) => return Err("name the vehicle that is to lead as the target.".to_owned()),
            (Command::Leader {}, Some(one)) => {
                let record = &self.roster[one];
                if record.lost
                    || record.in_trouble()
                    || !matches!(director.order.duty(one), Duty::Work | Duty::Aboard)
                    || record.whereabouts == Whereabouts::Recovered
                {
                    return Err(format!("{} is not at work, and cannot lead.", mission.name_of(one)));
                }
                director.settings.leader = Some(one);
            }
            (_, Some(_)) => return Err("this is for the whole formation. Use the target `all`.".to_owned()),
            (Command::Speed { speed_mps }, _) => {
                mission::check_speed(mission, *speed_mps).map_err(said)?;
                director.settings.speed_mps = *speed_mps;
            }
            (Command::Formation { shape: Some(shape), spacing_m, depth_m, slots: None }, _) => {
                let slots = &director.settings.slots;
                let depth_m = depth_m.or(Some(slots.iter().map(|slot| slot.depth_m).fold(0.0, f64::max)));
                director.settings.slots =
                    shape.slots(mission, *spacing_m, depth_m, mission.vehicles.len() - slots.len()).map_err(said)?;
            }
            (Command::Formation { shape: None, spacing_m: None, depth_m: None, slots: Some(slots) }, _) => {
                mission::check_slots(mission, slots).map_err(said)?;
                director.settings.slots = slots.clone();
                director.settings.slots.sort_by_key(|slot| slot.role != Role::Leader);
            }
            (Command::Area { points, line_heading_deg }, _) => {
                let outline = open_ring(places(mission, link, points)?);
                mission::check_area("points", &outline).map_err(said)?;
                let line_heading = line_heading_deg.map(|degrees| degrees.rem_euclid(360.0).to_radians());
                director.load(mission, Work::Area { outline, line_heading });
            }
            (Command::Route { points }, _) => {
                let mut route = places(mission, link, points)?;
                route.dedup();
                mission::check_route("points", &route).map_err(said)?;
                director.load(mission, Work::Route(route));
            }
            _ => return Err("give either a shape, or slots alone.".to_owned()),
        }
        if director.order.stage != Stage::Preparing {
            director.stale.get_or_insert("the operator has changed the plan".to_owned());
        }
        Ok(())
    }
}

fn places(mission: &Mission, link: &AcousticLink, points: &[Point]) -> Result<Vec<Vec2>, String> {
    let place = |(i, point): (usize, &Point)| match point.resolve("point", mission.site.origin).map_err(said)? {
        place if mission.site.room_m(place) < crate::planning::FENCE_MARGIN_M => {
            Err(format!("point {} is out of bounds. Keep within the fence.", i + 1))
        }
        place if !link.can_state(place) => Err(format!(
            "point {} is too far from this mission's work for a frame to state. Start a new mission there.",
            i + 1
        )),
        place => Ok(place),
    };
    points.iter().enumerate().map(place).collect()
}
