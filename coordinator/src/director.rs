//! Keeps the order true to the situation: who has which slot, on what course, and when it is time to come home.

use serde::{Deserialize, Serialize};
use shoal_protocol::acoustic::Schedule;
use shoal_protocol::message::{Course, Duty, Kept, Order, Sighting, Stage};
use shoal_protocol::mission::{Mission, VehicleId, Work};
use shoal_protocol::plan::Plan;
use shoal_protocol::plan_clock::PlanClock;
use shoal_protocol::plane::{Pose, Vec2};
use shoal_protocol::time::Time;

use crate::logbook::Logbook;
use crate::planning::{self, Candidate, Ledger, Request, Settings};
use crate::roster::{Roster, Whereabouts};

/// After the start, the first course waits this long for vehicles that have not yet reported fit.
const ROLL_CALL_S: f64 = 30.0;
/// With too few vehicles to go on, the ship waits this long for a silent one to come back.
const SHORT_HANDED_S: f64 = 420.0;
/// A vehicle that has come back is worth a new course only if this much of the old one is left.
const WORTH_REFORMING_S: f64 = 600.0;
/// At the end of a course, the ship waits so many cycles for each diver's last word.
const LAST_WORD_CYCLES: f64 = 8.0;
/// The fleet goes back for gaps until so many courses in a row have gained next to nothing.
const MAX_FRUITLESS: u32 = 2;
const FRUITLESS_SHARE: f64 = 0.001;
/// A current this much over the allowance calls for slower, wider turns.
const CURRENT_EXCESS_MPS: f64 = 0.12;

#[derive(Serialize, Deserialize)]
pub(crate) struct Director {
    pub(crate) order: Order,
    pub(crate) settings: Settings,
    pub(crate) work: Work,
    pub(crate) ledger: Ledger,
    pub(crate) started: Option<Time>,
    /// Why the course must be laid again.
    pub(crate) stale: Option<String>,
    /// How far the formation is, by the latest word.
    pub(crate) plan_clock: Option<PlanClock>,
    next_line: u32,
    share_at_start: f64,
    fruitless: u32,
    flown: Option<Time>,
    short_handed: Option<Time>,
    #[serde(skip)]
    pub(crate) plan: Option<Plan>,
}

pub(crate) struct Bridge<'a> {
    pub(crate) mission: &'a Mission,
    pub(crate) schedule: &'a Schedule,
    pub(crate) roster: &'a mut Roster,
    pub(crate) log: &'a mut Logbook,
    pub(crate) ship: Vec2,
    pub(crate) now: Time,
}

/// Whether the operator has taken a vehicle from its work.
fn is_operators(duty: Duty) -> bool {
    matches!(duty, Duty::Hold | Duty::Surface | Duty::GoTo(_) | Duty::Pilot | Duty::Dock | Duty::Disarm)
}

impl Director {
    pub(crate) fn new(mission: &Mission) -> Self {
        Self {
            order: Order::all_aboard(mission.vehicles.len()),
            settings: Settings::of(mission),
            work: mission.work.clone(),
            ledger: Ledger::new(mission, &mission.work),
            started: None,
            stale: None,
            plan_clock: None,
            next_line: 1,
            share_at_start: 0.0,
            fruitless: 0,
            flown: None,
            short_handed: None,
            plan: None,
        }
    }

    /// Every change to the order goes through here, and is a new epoch.
    pub(crate) fn amend(&mut self, change: impl FnOnce(&mut Order)) {
        let before = self.order.clone();
        change(&mut self.order);
        self.order.epoch += u32::from(self.order != before);
    }

    pub(crate) fn load(&mut self, mission: &Mission, work: Work) {
        (self.ledger, self.fruitless) = (Ledger::new(mission, &work), 0);
        // What the fleet flies of the old course until the new one reaches it must not be credited to the new work.
        (self.work, self.plan, self.stale) = (work, None, Some("there is new work".to_owned()));
    }

    pub(crate) fn go_home(&mut self, stage: Stage) {
        self.amend(|order| (order.stage, order.hold, order.course) = (stage, false, None));
        (self.plan, self.plan_clock, self.stale) = (None, None, None);
    }

    /// Takes what a status says of the formation's progress and of the work done.
    pub(crate) fn note(&mut self, mission: &Mission, schedule: &Schedule, seen: &Sighting, epoch: u32) {
        let Some(plan) = self.plan.as_ref().filter(|plan| epoch >= plan.course().id) else { return };
        let Some(member) = plan.course().members.iter().find(|member| member.vehicle == seen.status.vehicle) else {
            return;
        };
        let plan_clock = PlanClock::new(schedule, seen.time, seen.status.progress);
        if seen.status.leading || seen.status.progress.next.is_some() {
            self.plan_clock = Some(plan_clock);
        }
        if let Some(streak_s) = seen.status.keeping.streak_s() {
            let progress_s = plan_clock.seconds(seen.time).min(plan.duration_s());
            self.ledger.credit(mission, plan, member, progress_s - streak_s..progress_s);
        }
    }

    /// Takes a vehicle's own account of the work that it did.
    pub(crate) fn credit(&mut self, mission: &Mission, vehicle: VehicleId, kept: &Kept) {
        let Some(plan) = self.plan.as_ref().filter(|plan| plan.course().id == kept.course) else { return };
        let Some(member) = plan.course().members.iter().find(|member| member.vehicle == vehicle) else { return };
        for &[from_s, to_s] in kept.stretches_s.iter().take(Kept::MAX_STRETCHES).filter(|[from, to]| from <= to) {
            self.ledger.credit(mission, plan, member, from_s..to_s);
        }
    }

    pub(crate) fn progress_s(&self, now: Time) -> f64 {
        self.plan_clock.map_or(0.0, |plan_clock| plan_clock.seconds(now))
    }

    pub(crate) fn review(&mut self, bridge: &mut Bridge) {
        let Some(started) = self.started.filter(|_| !self.order.stage.is_homeward()) else {
            return self.review_abort(bridge);
        };
        let candidates = self.candidates(bridge);
        if self.order.stage == Stage::Preparing {
            let all_there = candidates.len() == bridge.mission.vehicles.len();
            if !all_there && (bridge.now - started < ROLL_CALL_S || candidates.is_empty()) {
                return;
            }
            self.stale = Some("the mission starts".to_owned());
        }
        if let Some(task) = bridge.mission.task() {
            self.stale = None;
            return self.review_task(task, started, bridge);
        }
        if self.order.stage == Stage::Launch && self.progress_s(bridge.now) > 0.0 {
            bridge.log.note(bridge.now, "stage", "the formation is complete, and the survey begins");
            self.amend(|order| order.stage = Stage::Survey);
        }
        if self.is_flown(bridge) && self.stale.is_none() {
            self.plan.iter().for_each(|plan| self.ledger.close(plan));
            let share = self.ledger.share_done();
            self.fruitless = if share - self.share_at_start < FRUITLESS_SHARE { self.fruitless + 1 } else { 0 };
            self.stale = Some(format!("{:.1}% of the work is left", 100.0 * (1.0 - share)));
        }
        let Some(why) = self.stale.clone().or_else(|| self.grounds(bridge, &candidates)) else {
            self.short_handed = None;
            return;
        };
        if self.ledger.is_done() {
            bridge.log.note(bridge.now, "stage", "the work is done; recovery begins");
            self.begin_recovery(bridge);
        } else if self.fruitless >= MAX_FRUITLESS {
            self.give_up(bridge, "going back for the gaps gains nothing");
        } else if !self.lay_course(bridge, &candidates, &why) {
            let since = *self.short_handed.get_or_insert(bridge.now);
            let may_return = |(id, record): (VehicleId, &crate::roster::Record)| {
                let out_for_good =
                    record.in_trouble() || record.withheld || record.whereabouts == Whereabouts::Recovered;
                !out_for_good && self.order.duty(id) != Duty::Home && candidates.iter().all(|one| one.vehicle != id)
            };
            let operator_holds = self.order.duties.iter().copied().any(is_operators);
            let patient = bridge.now - since < SHORT_HANDED_S || self.order.stage == Stage::Preparing || operator_holds;
            if !(patient && bridge.roster.iter().any(may_return)) {
                self.give_up(bridge, "too few vehicles are left");
            }
        }
    }

    fn give_up(&mut self, bridge: &mut Bridge, why: &str) {
        let left_pct = 100.0 * (1.0 - self.ledger.share_done());
        bridge.log.alarm(bridge.now, format!("recovery begins with {left_pct:.1}% of the work undone: {why}"));
        self.begin_recovery(bridge);
    }

    pub(crate) fn begin_recovery(&mut self, bridge: &mut Bridge) {
        self.go_home(Stage::Recovery);
        // One that was sent to the dock comes home by itself when it has been there.
        let stays_out = |&id: &VehicleId| is_operators(self.order.duty(id)) && self.order.duty(id) != Duty::Dock;
        for name in bridge.mission.ids().filter(stays_out).map(|id| bridge.mission.name_of(id)) {
            bridge.log.alarm(bridge.now, format!("{name} stays out on the operator's order: resume or recall it"));
        }
    }

    fn candidates(&self, bridge: &Bridge) -> Vec<Candidate> {
        let at_work = |id| matches!(self.order.duty(id), Duty::Work | Duty::Aboard);
        let sound = bridge.roster.iter().filter(|(id, record)| at_work(*id) && record.is_sound(bridge.now));
        let candidate = |(vehicle, record): (VehicleId, &crate::roster::Record)| {
            let status = record.sighting?.status;
            let (position, battery_pct) = (status.position?, status.battery_pct);
            Some(Candidate { vehicle, position, battery_pct, slot: self.order.slot(vehicle) })
        };
        sound.filter_map(candidate).collect()
    }

    /// Whether the course has run out, and every surveyor that can be heard has said what it flew.
    fn is_flown(&mut self, bridge: &Bridge) -> bool {
        let Some(plan) = self.plan.as_ref().filter(|plan| self.progress_s(bridge.now) >= plan.duration_s()) else {
            self.flown = None;
            return false;
        };
        let since = *self.flown.get_or_insert(bridge.now);
        let said = |id: VehicleId| {
            bridge.roster[id].sighting.is_some_and(|seen| seen.time > since && seen.status.keeping.streak_s().is_some())
        };
        let all_said = planning::surveyors(&plan.course().members).all(|member| said(member.vehicle));
        all_said
            || self.ledger.is_done()
            || bridge.now - since > (LAST_WORD_CYCLES * bridge.schedule.cycle_s()).max(90.0)
    }

    /// Why the present course will no longer do.
    fn grounds(&mut self, bridge: &Bridge, candidates: &[Candidate]) -> Option<String> {
        let plan = self.plan.as_ref()?;
        let members = &plan.course().members;
        if let Some(gone) = members.iter().find(|member| candidates.iter().all(|one| one.vehicle != member.vehicle)) {
            return Some(format!("{} is out", bridge.mission.name_of(gone.vehicle)));
        }
        let progress_s = self.progress_s(bridge.now);
        let worth_it = progress_s == 0.0 || plan.duration_s() - progress_s > WORTH_REFORMING_S;
        let short = members.len() < self.settings.slots.len() && candidates.len() > members.len();
        if worth_it
            && short
            && planning::fillable(bridge.mission, &self.settings.slots, candidates).len() > members.len()
        {
            return Some("another vehicle is available".to_owned());
        }
        let current = bridge.roster.current();
        let current_mps = current.velocity.norm();
        if worth_it && current_mps - 2.0 * current.sd_mps > self.settings.current_mps + CURRENT_EXCESS_MPS {
            self.settings.current_mps = (current_mps + CURRENT_EXCESS_MPS / 2.0).min(3.0);
            return Some(format!("the current is {current_mps:.2} m/s, more than was planned for"));
        }
        None
    }

    /// Whether the vehicles at hand could make a formation.
    fn lay_course(&mut self, bridge: &mut Bridge, candidates: &[Candidate], why: &str) -> bool {
        let Bridge { mission, ship, now, .. } = *bridge;
        let slots = planning::fillable(mission, &self.settings.slots, candidates);
        let around = self.plan.as_ref().zip(slots.first()).map(|(plan, slot)| plan.target(slot, self.progress_s(now)));
        let members_at: Vec<Vec2> =
            candidates.iter().filter(|one| one.slot.is_some()).map(|one| one.position).collect();
        let from = if members_at.is_empty() { ship } else { members_at.iter().sum::<Vec2>() / members_at.len() as f64 };
        let around = around
            .map_or(Pose { position: from, heading: 0.0 }, |at| Pose { position: at.position, heading: at.heading });
        // Whoever has taken the lead keeps it.
        let leading = |one: &&Candidate| bridge.roster[one.vehicle].sighting.is_some_and(|seen| seen.status.leading);
        let chosen = candidates.iter().find(|one| Some(one.vehicle) == self.settings.leader);
        let leader = chosen.or_else(|| candidates.iter().find(leading)).map(|one| one.vehicle);
        let members = planning::assign(mission, &slots, candidates, around, leader);
        let (id, first_line) = (self.order.epoch + 1, self.next_line);
        let mark = self.order.course.as_ref().map_or(1, |course| (course.mark + 1) % Course::MARKS);
        let request = Request { mission, settings: &self.settings, members, from, ship, id, mark, first_line };
        let plan = if request.members.is_empty() { None } else { planning::plan(&request, &mut self.ledger) };
        let Some(plan) = plan else { return false };

        let course = plan.course().clone();
        let named = |member: &shoal_protocol::message::Member| {
            format!("{} {}", mission.name_of(member.vehicle), member.slot.role.name())
        };
        let roles = match course.members.len() {
            ..=8 => course.members.iter().map(named).collect::<Vec<_>>().join(", "),
            count => format!("{} and {} more", named(&course.members[0]), count - 1),
        };
        let (lines, minutes) =
            (course.lines.iter().filter(|line| line.length_m > 0.0).count(), plan.duration_s() / 60.0);
        bridge.log.note(now, "plan", format!("{why}: {lines} lines in {minutes:.0} min, with {roles}"));
        if planning::trespass(mission, &plan).is_some() {
            bridge
                .log
                .alarm(now, "the new course comes near the fence; vehicles will leave their slots to stay within it");
        }
        course.members.iter().for_each(|member| bridge.roster[member.vehicle].last_role = Some(member.slot.role));
        self.next_line += course.lines.len() as u32;
        self.amend(|order| {
            order.stage = if order.stage == Stage::Preparing { Stage::Launch } else { order.stage };
            order.course = Some(course);
        });
        (self.plan, self.plan_clock, self.stale, self.short_handed) = (Some(plan), None, None, None);
        self.share_at_start = self.ledger.share_done();
        true
    }
}
