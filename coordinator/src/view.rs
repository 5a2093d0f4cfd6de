//! What the ship knows, laid out for the operator. Positions are `[north_m, east_m]`.

use std::ops::Range;

use serde::Serialize;
use shoal_protocol::forecast::{Guess, RADIO_LATE_S};
use shoal_protocol::geodesy::LatLon;
use shoal_protocol::message::{Answer, Duty, Pace, Phase, Stage, Trouble};
use shoal_protocol::mission::{Role, Slot, VehicleId, Work};
use shoal_protocol::plan_clock::PlanClock;
use shoal_protocol::plane::{Pose, Vec2, bearing};
use shoal_protocol::time::Time;

use crate::commands::Ticket;
use crate::coordinator::{Coordinator, forecast};
use crate::deck::DeckContext;
use crate::io::DeckRequest;
use crate::logbook::Alarm;
use crate::planning::surveyors;
use crate::roster::{Record, Whereabouts};

/// So many of the latest commands are shown.
const SHOWN_TICKETS: usize = 20;

/// What changes from second to second.
#[derive(Clone, Debug, Serialize)]
pub struct View {
    time_s: Time,
    stage: Stage,
    started: bool,
    finished: bool,
    hold: bool,
    epoch: u32,
    /// The number of the course that is being flown.
    course: Option<u32>,
    speed_mps: f64,
    /// The share of the work that vehicles have reported flying.
    done: f64,
    /// Until the end of the course, at full pace.
    remaining_s: Option<f64>,
    pace: Option<f64>,
    current_mps: Vec2,
    ship: ShipView,
    vehicles: Vec<VehicleView>,
    deck: DeckView,
    channel: ChannelView,
    alarms: Vec<Alarm>,
    commands: Vec<Ticket>,
}

#[derive(Clone, Debug, Serialize)]
struct ShipView {
    position: Vec2,
    velocity_mps: Vec2,
    heading_deg: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
struct VehicleView {
    name: String,
    model: String,
    /// A phase's name, or `absent` before it has reported, or `lost`.
    phase: &'static str,
    role: &'static str,
    whereabouts: Whereabouts,
    duty: Duty,
    tethered: bool,
    can_dock: bool,
    /// `radio`, `acoustic` or `none`.
    link: &'static str,
    last_heard_s: Option<f64>,
    /// Between its turns to speak by sound.
    report_period_s: f64,
    /// Its predicted place, with the radius that should hold it. For a lost vehicle, the drift and the area to search.
    position: Option<Vec2>,
    radius95_m: Option<f64>,
    reported_position: Option<Vec2>,
    velocity_mps: Option<Vec2>,
    course_deg: Option<f64>,
    depth_m: Option<f64>,
    battery_pct: Option<f64>,
    slot: Option<Slot>,
    slot_position: Option<Vec2>,
    trouble: Option<Trouble>,
    /// Why its self-test fails.
    unfit: Option<String>,
    /// What its self-test, or its leaving for the work, still waits for.
    waiting: Option<String>,
    awaits_sound: bool,
    /// A pilot, or its autopilot's failsafe, has it.
    piloted: bool,
    /// It lies within the crew's reach.
    alongside: bool,
    /// The operator has said that it stays aboard.
    withheld: bool,
    refused_frames: u32,
}

#[derive(Clone, Debug, Serialize)]
struct DeckView {
    open: bool,
    /// The vehicle to put over the side now, and the one that is coming alongside.
    launch: Option<String>,
    recover: Option<String>,
    /// Those that are ready for each, in order.
    to_launch: Vec<String>,
    to_recover: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
struct ChannelView {
    modem: &'static str,
    round_s: f64,
    cycle_s: f64,
    /// Counted since the coordinator last started.
    sent: u32,
    received: u32,
    refused_frames: u32,
    refused_messages: u32,
}

/// What changes only with the course.
#[derive(Clone, Debug, Serialize)]
pub struct Chart {
    name: String,
    origin: LatLon,
    area: Option<Vec<Vec2>>,
    route: Option<Vec<Vec2>>,
    fence: Option<Vec<Vec2>>,
    keep_out: Vec<Vec<Vec2>>,
    swath_m: f64,
    ship_clearance_m: f64,
    course: Option<u32>,
    /// The path of each member's slot.
    tracks: Vec<Track>,
}

#[derive(Clone, Debug, Serialize)]
struct Track {
    vehicle: String,
    role: Role,
    points: Vec<Vec2>,
}

/// A stretch of a line that a surveyor says that it flew in its slot.
pub(crate) struct Sweep {
    pub(crate) vehicle: VehicleId,
    pub(crate) line: u32,
    /// Where the line begins for this vehicle.
    pub(crate) start: Pose,
    pub(crate) along_m: Range<f64>,
}

impl View {
    pub(crate) fn places(&self) -> impl Iterator<Item = (&str, Vec2)> {
        self.vehicles.iter().filter_map(|vehicle| Some((vehicle.name.as_str(), vehicle.position?)))
    }
}

impl Coordinator {
    /// What the latest reports vouch for. Nothing predicted counts as seen.
    pub(crate) fn sweeps(&self) -> Vec<Sweep> {
        let Some(plan) = self.plan() else { return Vec::new() };
        let (course, mut sweeps) = (plan.course(), Vec::new());
        for member in surveyors(&course.members) {
            let record = &self.state.roster[member.vehicle];
            let Some(seen) = record.sighting.filter(|_| record.epoch >= course.id) else { continue };
            let Some(streak_s) = seen.status.keeping.streak_s() else { continue };
            let plan_clock = PlanClock::new(self.link.schedule(), seen.time, seen.status.progress);
            let until_s = plan_clock.seconds(seen.time).min(plan.duration_s());
            sweeps.extend(plan.stretches(&member.slot, until_s - streak_s..until_s).map(|(index, along_m)| {
                let start = course.lines[index].start;
                let start = Pose { position: start.offset(0.0, member.slot.starboard_m), ..start };
                Sweep { vehicle: member.vehicle, line: course.first_line + index as u32, start, along_m }
            }));
        }
        sweeps
    }

    pub fn view(&self) -> View {
        let (mission, state, schedule) = (&self.mission, &self.state, self.link.schedule());
        let (director, (position, velocity_mps)) = (&state.director, self.ship());
        let forecast = forecast(mission, schedule, &state.roster, self.now);
        let scene = DeckContext { forecast, roster: &state.roster, order: &director.order, ship: position };
        let name = |id: VehicleId| mission.name_of(id).to_owned();
        View {
            time_s: self.now,
            stage: director.order.stage,
            started: director.started.is_some(),
            finished: self.is_finished(),
            hold: director.order.hold,
            epoch: director.order.epoch,
            course: self.plan().map(|plan| plan.course().id),
            speed_mps: director.settings.speed_mps,
            done: director.ledger.share_done(),
            remaining_s: self.plan().map(|plan| (plan.duration_s() - director.progress_s(self.now)).max(0.0)),
            pace: director.plan_clock.map(|plan_clock| plan_clock.pace(self.now)).map(Pace::rate),
            current_mps: forecast.current.velocity,
            ship: ShipView {
                position,
                velocity_mps,
                heading_deg: state.ship.and_then(|(_, fix)| fix.heading).map(degrees),
            },
            vehicles: state.roster.iter().map(|(id, record)| self.vehicle_view(&scene, id, record)).collect(),
            deck: DeckView {
                open: state.deck.open,
                launch: if let DeckRequest::Launch(id) = state.deck.request { Some(name(id)) } else { None },
                recover: state.deck.called().map(name),
                to_launch: scene.launch_order().into_iter().map(name).collect(),
                to_recover: state.deck.queue(&scene).into_iter().map(name).collect(),
            },
            channel: ChannelView {
                modem: mission.acoustic.modem.name(),
                round_s: schedule.round_s(),
                cycle_s: schedule.cycle_s(),
                sent: self.link.sent,
                received: self.link.received,
                refused_frames: self.link.refused(),
                refused_messages: self.refused_messages,
            },
            alarms: state.log.alarms.clone(),
            commands: state.tickets.all.iter().rev().take(SHOWN_TICKETS).cloned().collect(),
        }
    }

    fn vehicle_view(&self, scene: &DeckContext, id: VehicleId, record: &Record) -> VehicleView {
        let (status, slot) = (record.sighting.map(|seen| seen.status), scene.order.slot(id));
        let plan = self.plan().filter(|plan| record.epoch >= plan.course().id);
        let guess: Option<Guess> =
            record.sighting.filter(|_| record.whereabouts == Whereabouts::Afloat).and_then(|seen| {
                scene
                    .forecast
                    .dead(&seen, plan, 0)
                    .filter(|_| record.lost)
                    .or_else(|| scene.forecast.alive(&seen, plan))
            });
        let last_heard_s = record.sighting.map(|seen| (self.now - seen.time).max(0.0));
        // Its own claim grows while it is unheard, as dead reckoning would.
        let radius = |guess: Guess| {
            guess.doubt_m + status.map_or(0.0, |status| status.radius95_m) + 0.05 * last_heard_s.unwrap_or(0.0)
        };
        let period_s = self.link.schedule().period_s(id, scene.order.course.as_ref());
        VehicleView {
            name: self.mission.name_of(id).to_owned(),
            model: self.mission.model_of(id).name.clone(),
            phase: match record.whereabouts {
                Whereabouts::Recovered => Phase::Recovered.name(),
                _ if record.lost => "lost",
                _ => record.phase().map_or("absent", Phase::name),
            },
            role: match slot.map(|slot| slot.role) {
                _ if status.is_some_and(|status| status.leading) && !record.lost => Role::Leader.name(),
                Some(Role::Leader)
                    if self.now - self.state.roster.leader_heard < period_s
                        && record.whereabouts == Whereabouts::Afloat =>
                {
                    Role::Beacon.name()
                }
                role => {
                    role.or(record.last_role.filter(|_| scene.order.stage.is_homeward())).map_or("spare", Role::name)
                }
            },
            whereabouts: record.whereabouts,
            duty: scene.order.duty(id),
            tethered: self.mission.vehicles[id.index()].tether.is_some()
                && !scene.order.has_reply(id, Answer::Release, 0),
            can_dock: self.mission.dock.as_ref().is_some_and(|dock| dock.suits(self.mission.model_of(id))),
            link: match last_heard_s {
                _ if self.now - record.radio_heard < RADIO_LATE_S => "radio",
                Some(age_s) if age_s < 4.0 * period_s => "acoustic",
                _ => "none",
            },
            last_heard_s,
            report_period_s: period_s,
            position: guess.map(|guess| guess.position),
            radius95_m: guess.map(radius),
            reported_position: status.and_then(|status| status.position),
            velocity_mps: guess.map(|guess| guess.velocity),
            course_deg: guess.map(|guess| degrees(bearing(guess.velocity))),
            depth_m: status.map(|status| status.depth_m),
            battery_pct: status.map(|status| status.battery_pct),
            slot,
            slot_position: self
                .plan()
                .zip(slot)
                .map(|(plan, slot)| plan.target(&slot, self.state.director.progress_s(self.now)).position),
            trouble: status.and_then(|status| status.trouble),
            unfit: record.unfit.as_ref().map(|(why, _)| why.clone()),
            waiting: match record.whereabouts {
                Whereabouts::Afloat => record.readiness.awaits_sound.then(|| "to hear the ship by sound".to_owned()),
                _ => record.readiness.waiting.clone(),
            },
            awaits_sound: record.readiness.awaits_sound,
            piloted: record.readiness.piloted,
            alongside: record.is_alongside(self.now),
            withheld: record.withheld,
            refused_frames: record.refused_frames,
        }
    }

    pub fn chart(&self) -> Chart {
        let (mission, work) = (&self.mission, &self.state.director.work);
        let tracks = self
            .plan()
            .iter()
            .flat_map(|plan| {
                let track = |member: &shoal_protocol::message::Member| Track {
                    vehicle: mission.name_of(member.vehicle).to_owned(),
                    role: member.slot.role,
                    points: plan
                        .trace(&member.slot)
                        .into_iter()
                        .map(|point| point.map(|m| (m * 10.0).round() / 10.0))
                        .collect(),
                };
                plan.course().members.iter().map(track).collect::<Vec<_>>()
            })
            .collect();
        Chart {
            name: mission.name.clone(),
            origin: mission.site.origin,
            area: matches!(work, Work::Area { .. }).then(|| work.points().to_vec()),
            route: matches!(work, Work::Route(_) | Work::Task(..)).then(|| work.points().to_vec()),
            fence: mission.site.fence.clone(),
            keep_out: mission.site.keep_out.clone(),
            swath_m: mission.swath_m,
            ship_clearance_m: mission.ship.clearance_m,
            course: self.plan().map(|plan| plan.course().id),
            tracks,
        }
    }
}

fn degrees(heading: f64) -> f64 {
    heading.to_degrees().rem_euclid(360.0)
}
