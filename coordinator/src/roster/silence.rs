//! Decides when a vehicle that is not heard is missing, and when it is lost.

use shoal_protocol::acoustic::Schedule;
use shoal_protocol::forecast::{RADIO_LATE_S, SUBMERGED_M};
use shoal_protocol::message::{Order, Phase, Sighting};
use shoal_protocol::mission::{Mission, VehicleId};
use shoal_protocol::plane::Vec2;
use shoal_protocol::time::Time;

use super::{Record, Roster, UNFIT_S, Whereabouts};
use crate::logbook::Logbook;

/// A boat is lost after missing so many of its turns, if its radio is silent too while others' work.
const LOST_ON_RADIO_TURNS: f64 = 11.0;
/// By sound alone it takes so many of the usual gaps between frames heard, which lengthen in bad water. A new plan
/// costs more than the wait, and the fleet replaces a leader by itself.
const LOST_BY_SOUND_GAPS: f64 = 21.0;
/// With one or two vehicles, turns come so fast that a single fade can take that many.
const LOST_BY_SOUND_MIN_S: f64 = 110.0;
/// Silence counts for only this share where the ship is further off than the schedule or the modem allows for.
const OUT_OF_REACH_WEIGHT: f64 = 0.25;
/// A modem can be relied on to this share of the range at which it loses half its frames.
const SURE_RANGE: f64 = 0.7;
/// The fleet is told of a vehicle that has missed so many turns.
const MISSED_TURNS: f64 = 4.0;
/// On a roll call a diver is missing once its turns that nobody heard, times those who were listening, come to this.
const MISSING_CHANCES: f64 = 8.0;
/// A vehicle whose first so many frames all miss the ship has more than bad luck.
const UNHEARD_TURNS: f64 = 15.0;
/// On deck there is only the radio.
const LOST_ABOARD_S: f64 = 45.0;

pub(crate) struct Listening<'a> {
    pub(crate) mission: &'a Mission,
    pub(crate) schedule: &'a Schedule,
    pub(crate) order: &'a Order,
    pub(crate) ship: Vec2,
    pub(crate) now: Time,
}

impl Listening<'_> {
    /// Whether to tell the fleet that this vehicle is not heard, so that those who do not hear it either steer round it.
    pub(crate) fn misses(&self, id: VehicleId, record: &Record) -> bool {
        let is_overdue = |seen: Sighting| self.now - seen.time > MISSED_TURNS * self.period_s(id);
        record.lost
            || record.missing
            || (record.sighting.is_some_and(is_overdue) && self.distance_m(record) < self.reach_m())
    }

    fn period_s(&self, id: VehicleId) -> f64 {
        self.schedule.period_s(id, self.order.assignment(self.mission, id).course())
    }

    fn sure_range_m(&self) -> f64 {
        SURE_RANGE * self.mission.acoustic.range_m()
    }

    fn reach_m(&self) -> f64 {
        self.schedule.ships_reach_m().min(self.sure_range_m())
    }

    fn distance_m(&self, record: &Record) -> f64 {
        record.placed.map_or(0.0, |(_, position)| (position - self.ship).norm())
    }
}

impl Roster {
    /// `dt` has passed since the last call.
    pub(crate) fn detect_losses(&mut self, listening: &Listening, dt: f64, log: &mut Logbook) {
        let Listening { mission, schedule, now, .. } = *listening;
        self.review_reach(listening, log);
        self.detect_missing(listening, log);
        let radio = now - self.radio_heard < RADIO_LATE_S;
        let sound = now - self.sound_heard < 3.0 * schedule.round_s();
        let only_one_out = self.afloat().filter(|(_, record)| !record.lost).count() == 1;
        for (id, record) in mission.ids().zip(&mut self.records) {
            let Some(seen) = record.sighting else { continue };
            let (name, period_s, distance_m) =
                (mission.name_of(id), listening.period_s(id), listening.distance_m(record));
            if let Some((why, _)) =
                record.unfit.as_ref().filter(|(_, since)| (UNFIT_S..UNFIT_S + dt).contains(&(now - *since)))
            {
                log.alarm(now, format!("{name} fails its self-test and stays aboard: {why}"));
            }
            if record.whereabouts == Whereabouts::Afloat && record.sound_heard == Time::LONG_AGO && mission.has_divers()
            {
                record.unheard_s += dt;
                let patience_s = UNHEARD_TURNS * period_s;
                if (patience_s..patience_s + dt).contains(&record.unheard_s) && !record.lost {
                    log.alarm(now, format!("the ship has not heard {name} by sound since its launch. See both modems"));
                }
            }
            let below = seen.status.is_below();
            // A boat that was last heard by sound had no radio already, so the radio's silence says nothing more of it.
            let was_on_radio = seen.time - record.radio_heard < RADIO_LATE_S;
            let (is_listening, patience_s) = match record.whereabouts {
                Whereabouts::Recovered => continue,
                // A glider under ice is not expected to be heard. A float's satellite link is, every so often.
                Whereabouts::Afloat if mission.is_under_ice() => {
                    (mission.model_of(id).is_moored(), 12.0 * mission.tick_s())
                }
                Whereabouts::Aboard => (radio, LOST_ABOARD_S),
                Whereabouts::Afloat if radio && was_on_radio && !below => {
                    (true, (LOST_ON_RADIO_TURNS * period_s).max(55.0))
                }
                Whereabouts::Afloat => {
                    let patience_s = (LOST_BY_SOUND_GAPS * self.gap_turns * period_s).max(LOST_BY_SOUND_MIN_S);
                    let weight = if distance_m > listening.reach_m() { OUT_OF_REACH_WEIGHT } else { 1.0 };
                    (sound || only_one_out, patience_s / weight)
                }
            };
            record.silent_s += if is_listening { dt } else { 0.0 };
            if record.silent_s > patience_s && !std::mem::replace(&mut record.lost, true) {
                log.alarm(now, format!("{name} is lost: nothing has been heard from it for {:.0} s", now - seen.time));
            }
        }
    }

    /// Tells the operator when the ship has moved, or drifted, further from the fleet than sound serves.
    fn review_reach(&mut self, listening: &Listening, log: &mut Logbook) {
        // The lost count only when all are, since distance may be why.
        let all_lost = self.afloat().all(|(_, record)| record.lost);
        let is_due = |record: &Record| all_lost || !(record.lost || record.phase() == Some(Phase::Drift));
        let distances_m = self.afloat().filter(|(_, it)| is_due(it)).map(|(_, record)| listening.distance_m(record));
        let nearest_m = distances_m.reduce(f64::min).filter(|_| !listening.mission.is_under_ice()).unwrap_or(0.0);
        self.nearest_m = nearest_m;
        let (was_out, reach_m) = (self.is_out_of_reach, listening.sure_range_m());
        self.is_out_of_reach = nearest_m > if was_out { 0.8 * reach_m } else { reach_m };
        if self.is_out_of_reach && !was_out && !all_lost {
            let text =
                format!("the ship is {nearest_m:.0} m from the fleet, too far for orders to be sure. Steam closer");
            log.alarm(listening.now, text);
        }
    }

    /// The ship and every boat on the radio listen to each turn of a roll call, so one turn can be enough to miss a diver by.
    fn detect_missing(&mut self, listening: &Listening, log: &mut Logbook) {
        let Listening { mission, schedule, ship, now, .. } = *listening;
        if !schedule.has_roll_call() || now - self.sound_heard > schedule.round_s() {
            return;
        }
        let on_radio = self.afloat().filter(|(_, record)| now - record.radio_heard < RADIO_LATE_S);
        let listeners: Vec<Vec2> = on_radio.filter_map(|(_, record)| record.position(now)).chain([ship]).collect();
        for (id, record) in mission.ids().zip(&mut self.records) {
            let Some((seen, (_, place))) = record.sighting.zip(record.placed) else { continue };
            let is_below = record.whereabouts == Whereabouts::Afloat && seen.status.depth_m > SUBMERGED_M;
            // A frame takes a few seconds to be heard and relayed.
            let turns = ((now - seen.time - 2.0 * RADIO_LATE_S) / listening.period_s(id)).floor();
            let near = || listeners.iter().filter(|at| (*at - place).norm() < listening.sure_range_m()).count();
            if is_below && !record.missing && turns > 0.0 && turns * near() as f64 >= MISSING_CHANCES {
                record.missing = true;
                let text =
                    format!("{} is missing: nobody has heard it for {:.0} s", mission.name_of(id), now - seen.time);
                log.alarm(now, text);
            }
        }
    }
}
