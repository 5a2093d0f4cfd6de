//! Directs work outside a formation. The vehicles do it by themselves; the ship only aims them, and knows when it is over.

use shoal_protocol::message::{Aim, Duty, Phase, Sighting, Signal, Stage};
use shoal_protocol::mission::{Plume, Task};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use crate::director::{Bridge, Director};
use crate::planning::Ledger;
use crate::roster::{Record, Whereabouts};

impl Director {
    pub(crate) fn review_task(&mut self, task: &Task, started: Time, bridge: &mut Bridge) {
        let now = bridge.now;
        let waiting = |record: &Record| record.whereabouts == Whereabouts::Aboard && record.is_sound(now);
        let all_out = !bridge.roster.iter().any(|(_, record)| waiting(record));
        match self.order.stage {
            Stage::Preparing => {
                bridge.log.note(now, "stage", "the mission starts");
                self.amend(|order| order.stage = Stage::Launch);
            }
            Stage::Launch if all_out && bridge.roster.afloat().next().is_some() => {
                self.amend(|order| order.stage = Stage::Survey)
            }
            _ => {}
        }
        // One that has fallen silent works on alone, so an outage must not end its dive.
        let long_silent = |seen: Sighting| now - seen.time > bridge.mission.safety.silence_s;
        let homeward = |record: &Record| {
            (record.lost && record.sighting.is_none_or(long_silent))
                || matches!(record.phase(), Some(Phase::Return | Phase::Queue | Phase::Approach))
        };
        let mut over =
            self.order.stage == Stage::Survey && all_out && bridge.roster.afloat().all(|(_, record)| homeward(record));
        match task {
            Task::Circle(circle) => {
                let ring = circle.ring_at(now - started);
                let aim = Some(Aim::Signal(Signal::Ring(ring as u8)));
                if self.order.aim != aim {
                    bridge.log.note(
                        now,
                        "plan",
                        format!("{} signals a radius of {} m", circle.float, circle.radii_m[ring]),
                    );
                    self.amend(|order| order.aim = aim);
                }
                self.ledger = Ledger::Task(((now - started) / circle.duration_s).min(1.0));
                over = now - started >= circle.duration_s;
            }
            Task::Plume(plume) if self.order.aim.is_none() && all_out => over |= !self.aim_at_plume(plume, bridge),
            Task::Plume(_) | Task::Profile(_) | Task::Dock => {}
        }
        if over {
            bridge.log.note(now, "stage", "the work is over; recovery begins");
            self.ledger = Ledger::Task(1.0);
            self.begin_recovery(bridge);
        }
    }

    /// An aborted mission under ice ends when it would have: until then its gliders are called in.
    pub(crate) fn review_abort(&mut self, bridge: &Bridge) {
        let (Some(Task::Circle(circle)), Some(started)) = (bridge.mission.task(), self.started) else { return };
        if self.order.stage == Stage::Abort && bridge.now - started >= circle.duration_s {
            self.go_home(Stage::Recovery);
        }
    }

    /// Once the rough survey is in, sends everyone to its strongest reading. False if there was none worth the trip.
    fn aim_at_plume(&mut self, plume: &Plume<Vec2>, bridge: &mut Bridge) -> bool {
        let at_work = |(id, record): &(_, &Record)| self.order.duty(*id) == Duty::Work && record.is_sound(bridge.now);
        let mut working = bridge.roster.afloat().filter(at_work).peekable();
        if working.peek().is_none() || !working.all(|(_, record)| record.phase() == Some(Phase::Hold)) {
            return true;
        }
        let findings = bridge.roster.iter().filter_map(|(id, record)| Some((id, record.sighting?.status.finding?)));
        let strongest = findings.max_by(|a, b| a.1.tracer.total_cmp(&b.1.tracer));
        let Some((id, found)) = strongest.filter(|(_, found)| found.tracer >= plume.least_tracer) else {
            bridge.log.note(bridge.now, "plan", "the rough survey found no plume");
            return false;
        };
        let (place, depth_m) =
            (found.position.map(f64::round), found.depth_m.round().clamp(plume.top_m, plume.bottom_m));
        let text = format!(
            "{} read {:.1} at {} m north, {} m east and {depth_m} m down: the precise survey goes there",
            bridge.mission.name_of(id),
            found.tracer,
            place.x,
            place.y
        );
        bridge.log.note(bridge.now, "plan", text);
        self.ledger = Ledger::Task(0.5);
        self.amend(|order| order.aim = Some(Aim::Spot { place, depth_m }));
        true
    }
}
